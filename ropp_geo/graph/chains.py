"""Arcs in driving order."""

from collections.abc import Sequence

from ropp_geo.graph.arrays import Graph


def chains(graph: Graph, arcs: Sequence[int]) -> list[tuple[int, ...]]:
    """As runs in which each arc leads into the next. Where they fork, one run goes on."""
    leaving: dict[int, list[int]] = {}
    for arc in arcs:
        leaving.setdefault(int(graph.tail[arc]), []).append(arc)
    onward = {arc: waiting.pop(0) for arc in arcs if (waiting := leaving.get(int(graph.head[arc])))}
    followers, done, found = set(onward.values()), set(), []
    for start in sorted(arcs, key=followers.__contains__):  # rings come last, and start anywhere
        chain, arc = [], start
        while arc >= 0 and arc not in done:
            done.add(arc)
            chain.append(arc)
            arc = onward.get(arc, -1)
        found += [tuple(chain)] * bool(chain)
    return found
