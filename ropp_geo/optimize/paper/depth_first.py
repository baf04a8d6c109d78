"""The encoding of Hsieh and You (2021): a sequence steers a depth-first search, and the directions follow its tree.

Junctions are numbered 1 to n in the order of `Network.junctions`, and a sequence is a permutation of those numbers.
"""

from typing import NamedTuple

import numpy as np

from ropp_geo.graph.arrays import Ints, Unsigned
from ropp_geo.graph.compile import kernel, step
from ropp_geo.model.directions import BACKWARD, FORWARD, TWO_WAY, Directions
from ropp_geo.optimize.paper.layout import Layout


class _Walk(NamedTuple):
    """Room for one depth-first search, per node."""

    label: Ints  # 1 for the first node visited
    entered_by: Ints  # the tree arc, or -1 at a root
    choices: Ints  # how many arcs that one was picked from
    low: Ints  # the least label that an arc from the node's subtree leads to
    candidates: Unsigned  # per slot


class DepthFirst:
    """The decoder of `dfs`. Its `walk` is that of the last sequence."""

    genes = "one gene per junction"

    def __init__(self, layout: Layout) -> None:
        self._layout, self.size = layout, len(layout.first) - 1
        label, entered_by, choices, low = np.zeros((4, self.size), np.int32)
        self.walk = _Walk(label, entered_by, choices, low, np.zeros(len(layout.arc) + 1, np.uint32))

    def fill(self, sequences: Ints, plans: Directions) -> None:
        _orient_rows(self._layout, self.walk, sequences, plans)


@kernel
def _orient_rows(layout: Layout, walk: _Walk, sequences: Ints, plans: Directions) -> None:
    for row in range(len(sequences)):
        _orient(layout, sequences[row], walk, plans[row])


@step
def _orient(layout: Layout, genes: Ints, walk: _Walk, directions: Directions) -> None:
    """Fill `walk` and `directions` for a permutation.

    Fixed one-ways can leave a subtree with no way out. Its tree street is then turned round, which keeps everyone
    connected (Chung, Garey and Tarjan, 1985). With every street free that never happens (Robbins, 1939).
    """
    first, arcs, head, arc_tail, free, allowed = layout
    label, entered_by, choices, low, candidates = walk
    for each in range(len(label)):
        label[each] = 0
    visited = taken = 0
    for gene in genes:
        node = np.uint32(gene - 1)
        if label[node]:
            continue
        visited += 1
        label[node], low[node], entered_by[node] = visited, visited, -1
        while True:
            count = 0
            for slot in range(first[node], first[node + 1]):
                candidates[np.uint32(count)] = slot
                count += label[head[slot]] == 0  # no branch: the processor could not predict it
            if count:
                slot = candidates[np.uint32(genes[taken]) % np.uint32(count)]
                node, taken, visited = head[slot], taken + 1, visited + 1
                label[node], low[node], entered_by[node], choices[node] = visited, visited, arcs[slot], count
                continue
            entry, least = entered_by[node], low[node]
            if entry < 0:
                break
            shut = entry ^ 1 if free[entry >> 1] else -1
            for slot in range(first[node], first[node + 1]):
                least = min(least, least if arcs[slot] == shut else label[head[slot]])
            low[node] = least
            node = arc_tail[entry]
            low[node] = min(low[node], least)

    for street in range(len(directions)):
        to_lower = FORWARD if label[arc_tail[2 * street]] >= label[arc_tail[2 * street + 1]] else BACKWARD
        directions[street] = to_lower if free[street] else allowed[street]
    for each in range(len(label)):
        entry = entered_by[each]
        if entry >= 0 and free[entry >> 1] and low[each] < label[each]:
            directions[entry >> 1] ^= TWO_WAY
