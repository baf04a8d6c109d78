"""Which junctions a car can reach, in the graph whose vertices are arcs and whose edges are legal turns.

In a city nearly all of it is one strongly connected component, so only the few others are looked at one by one. A set
of junctions is an integer, with bit `i` for node `i`.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from ropp_geo.graph.arrays import Flags, Indices, open_arcs
from ropp_geo.graph.turns import TurnTable
from ropp_geo.model.directions import Directions

Link = tuple[int, int]  # from one component to another


class Reach:
    """The components of the `legal` turns, and the junctions that each leads to."""

    def __init__(self, turns: TurnTable, directions: Directions, legal: Flags) -> None:
        graph = turns.graph
        self.turns, self.directions, self.legal, self.is_open = turns, directions, legal, open_arcs(directions)
        count, self.component = connected_components(turns.matrix(legal), connection="strong")
        self.main = int(np.bincount(self.component, self.is_open).argmax())
        self.in_main = self.is_open & (self.component == self.main)
        self.others = self.is_open & ~self.in_main
        self.heads = [0] * count  # per component, where its own arcs end
        self.heads[self.main] = _as_set(np.bincount(graph.head[self.in_main], minlength=graph.node_count) > 0)
        for component, node in zip(self.component[self.others].tolist(), graph.head[self.others].tolist(), strict=True):
            self.heads[component] |= 1 << node

    @cached_property
    def crossing(self) -> Flags:
        """Per turn, legal or not, whether it leaves its component."""
        return self.component.take(self.turns.arc) != self.component.take(self.turns.onto)

    def links(self, turns: Indices) -> list[Link]:
        ones, others = self.component[self.turns.arc[turns]], self.component[self.turns.onto[turns]]
        return list(zip(ones.tolist(), others.tolist(), strict=True))

    @cached_property
    def of_component(self) -> list[int]:
        reached = self.heads.copy()
        spread(reached, sorted(self.links(np.flatnonzero(self.legal & self.crossing))))
        return reached

    def of_arc(self, arc: int) -> int:
        return self.of_component[self.component[arc]]

    def starts(self, nodes: Flags) -> dict[int, list[int]]:
        """For each of these nodes, the components of the open arcs that leave it."""
        tail = self.turns.graph.tail
        arcs = np.flatnonzero(self.is_open & nodes[tail])
        found: dict[int, list[int]] = {node: [] for node in np.flatnonzero(nodes).tolist()}
        for node, component in zip(tail[arcs].tolist(), self.component[arcs].tolist(), strict=True):
            found[node].append(component)
        return found

    def of_nodes(self, nodes: Flags) -> Iterator[tuple[int, int]]:
        """Each of these nodes, with what can be reached from it by any first arc."""
        for node, components in self.starts(nodes).items():
            reached = 0
            for component in components:
                reached |= self.of_component[component]
            yield node, reached

    def tails(self, arcs: Flags) -> Flags:
        return np.bincount(self.turns.graph.tail[arcs], minlength=self.turns.graph.node_count) > 0


def spread(reached: list[int] | dict[int, int], links: list[Link]) -> None:
    """Add to each component's junctions those of the components that it leads to.

    scipy numbers components in reverse topological order, so one pass over sorted links does it, if they form no cycle.
    """
    before = None
    while reached != before:
        before = reached.copy()
        for one, other in links:
            reached[one] |= reached[other]


def members(junctions: int, node_count: int) -> Flags:
    """A set of junctions as a flag per node."""
    packed = np.frombuffer(junctions.to_bytes(node_count // 8 + 1, "little"), np.uint8)
    return np.unpackbits(packed, count=node_count, bitorder="little").astype(np.bool_)


def _as_set(nodes: Flags) -> int:
    return int.from_bytes(np.packbits(nodes, bitorder="little").tobytes(), "little")
