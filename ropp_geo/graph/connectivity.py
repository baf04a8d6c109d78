"""Strongly connected components, only links, and directing streets so that nobody is cut off.

Streets between components are never free. So, turn bans aside, a plan keeps the guarantee exactly when it has as many
components as the rules leave.
"""

from typing import Any

import networkx as nx
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ropp_geo.graph.arrays import Flags, Graph, Ints, allowed_directions, build_graph, open_arcs
from ropp_geo.graph.compile import kernel
from ropp_geo.model import Network, as_network
from ropp_geo.model.directions import CLOSED, TWO_WAY, Directions
from ropp_geo.model.parts import PARTS


def strong_components(graph: Graph, directions: Directions) -> tuple[int, Ints]:
    """The number of components, and each node's."""
    is_open = open_arcs(directions)
    ends = (graph.tail[is_open], graph.head[is_open])
    matrix = csr_array((np.ones(len(ends[0])), ends), shape=(graph.node_count, graph.node_count))
    count, labels = connected_components(matrix, connection="strong")
    return int(count), labels.astype(np.int32)


def inner_streets(graph: Graph, directions: Directions) -> Flags:
    """Per street, whether it is open and has both ends in one component."""
    component = strong_components(graph, directions)[1]
    return (directions != CLOSED) & (component[graph.tail[::2]] == component[graph.head[::2]])


def only_links(graph: Graph, directions: Directions) -> Flags:
    """Per street, whether it is all that joins two parts of its component."""
    inner = inner_streets(graph, directions)
    return _search(graph, inner, np.full_like(directions, TWO_WAY), inner)


def complete_orientation(graph: Graph, directions: Directions, wanted: Flags) -> Directions:
    """A copy in which each `wanted` two-way street that is no only link is one-way, with the same components.

    That is always possible (Boesch and Tindell, 1980), and takes linear time (Chung, Garey and Tarjan, 1985).
    """
    result = directions.copy()
    undecided = wanted & (directions == TWO_WAY) & ~only_links(graph, directions)
    result[undecided & _search(graph, inner_streets(graph, directions), result, undecided)] ^= TWO_WAY
    return result


def network_counts(network: Network) -> dict[str, Any]:
    """What `fetch` reports. `parts` counts the column `part`, and adds up to `streets`.

    So do `core_streets`, `only_links` and `other_streets`, which go by the rules, as `bridgeless_core` does.
    """
    graph, allowed, streets = build_graph(network), allowed_directions(network), network.streets
    inner, only_link = inner_streets(graph, allowed), only_links(graph, allowed)
    core = streets[inner & ~only_link]
    return {
        "junctions": len(network.junctions),
        "streets": len(streets),
        "only_links": int(only_link.sum()),
        "core_junctions": len({*core["from_node"], *core["to_node"]}),
        "core_streets": len(core),
        "other_streets": int((~inner).sum()),
        "free_streets": int((core["rule"] == "free").sum()),
        "parts": {part: int((streets["part"] == part).sum()) for part in PARTS},
    }


def bridgeless_core(network: Network) -> nx.MultiGraph:
    """The streets that are neither closed, nor only links, nor one-way roads into or out of the area.

    Parameters
    ----------
    network
        Its rules decide what is open, not today's directions. For the paper's own network, see `Network.core`.

    Returns
    -------
    networkx.MultiGraph
        Undirected and keyed by `street_id`, with `x` and `y` in degrees and `length` in metres, as in osmnx. It has
        several components where only links join several bridgeless parts. Each edge has all the columns of its street,
        so `Network` and `solve` take it back.
    """
    network = as_network(network)
    graph, allowed = build_graph(network), allowed_directions(network)
    core = nx.MultiGraph(crs="epsg:4326", credit=network.credit, context=network.context)
    for street in network.streets[inner_streets(graph, allowed) & ~only_links(graph, allowed)].to_dict("records"):
        core.add_edge(street["from_node"], street["to_node"], street["street_id"])
        core[street["from_node"]][street["to_node"]][street["street_id"]].update(street, length=street["length_m"])
    nx.set_node_attributes(core, network.junctions["lon"].to_dict(), "x")
    nx.set_node_attributes(core, network.junctions["lat"].to_dict(), "y")
    return core


def _search(graph: Graph, usable: Flags, directions: Directions, undecided: Flags) -> Flags:
    no_way_back, scratch = np.zeros(len(directions), np.bool_), np.zeros((4, graph.node_count), np.int32)
    _low_points(graph, usable, undecided, directions, no_way_back, scratch)
    return no_way_back


@kernel
def _low_points(
    graph: Graph, usable: Flags, undecided: Flags, directions: Directions, no_way_back: Flags, scratch: Ints
) -> None:
    """Tarjan's depth-first search. It directs each `undecided` street as it first drives it, so parallel streets count.

    A street of its tree has `no_way_back` if no other arc leads out of what the search found beyond it.
    """
    order, low, entered_by, next_slot = scratch[0], scratch[1], scratch[2], scratch[3]
    clock = 0
    for root in range(len(order)):
        if order[root]:
            continue
        node, clock = root, clock + 1
        order[node], low[node], next_slot[node] = clock, clock, graph.first[node]
        while True:
            if next_slot[node] < graph.first[node + 1]:
                arc = graph.out[next_slot[node]]
                next_slot[node] += 1
                street, bit, other = arc >> 1, 1 << (arc & 1), graph.head[arc]
                if not (usable[street] and directions[street] & bit):
                    continue
                if undecided[street]:
                    directions[street] = bit
                if order[other]:
                    low[node] = min(low[node], order[other])
                else:
                    node, clock = other, clock + 1
                    order[node], low[node], entered_by[node], next_slot[node] = clock, clock, arc, graph.first[node]
            elif node == root:
                break
            else:
                arc = entered_by[node]
                no_way_back[arc >> 1] = low[node] == order[node]
                parent = graph.tail[arc]
                low[parent] = min(low[parent], low[node])
                node = parent
