"""Completing a partial plan without cutting anyone off."""

import numpy as np

from ropp_geo.graph.arrays import Flags, Graph, Ints
from ropp_geo.graph.compile import kernel
from ropp_geo.graph.connectivity import inner_streets, only_links
from ropp_geo.model.directions import TWO_WAY, Directions


def complete_orientation(graph: Graph, directions: Directions, wanted: Flags) -> Directions:
    """A copy in which each `wanted` two-way street that is no only link is one-way, with the same districts.

    That is always possible (Boesch and Tindell, 1980), and takes linear time (Chung, Garey and Tarjan, 1985).
    """
    result = directions.copy()
    undecided = wanted & (directions == TWO_WAY) & ~only_links(graph, directions)
    _orient(graph, inner_streets(graph, directions), undecided, result, np.zeros((4, graph.node_count), np.int32))
    return result


@kernel
def _orient(graph: Graph, usable: Flags, undecided: Flags, directions: Directions, scratch: Ints) -> None:
    """Direct each street as a depth-first search first drives it; turn it round if nothing else leads back out."""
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
                if undecided[arc >> 1] and low[node] == order[node]:
                    directions[arc >> 1] ^= TWO_WAY
                parent = graph.tail[arc]
                low[parent] = min(low[parent], low[node])
                node = parent
