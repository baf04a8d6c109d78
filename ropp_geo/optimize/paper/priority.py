"""An encoding that reaches every plan: a sequence ranks the directions, and each street gets the first that it can.

The k-th free street has the genes 2k - 1, along its line, and 2k, against it. One of the two always keeps everyone
connected (Boesch and Tindell, 1980), and any valid plan comes from a sequence that lists its own directions first.
"""

from typing import NamedTuple

import numpy as np

from ropp_geo.graph.arrays import Ints, Unsigned
from ropp_geo.graph.compile import kernel, step
from ropp_geo.model.directions import TWO_WAY, Directions
from ropp_geo.optimize.paper.layout import Layout


class _Sides(NamedTuple):
    """Both sides of a search from two ends, as one graph: vertex `2 * node` is that node on the way out from the
    start, and `2 * node + 1` on the way back from the goal. The arcs of vertex `v` are `first[v]:first[v + 1]`."""

    first: Unsigned
    onward: Unsigned  # per slot: the next vertex, or the spare one after the last while the arc is closed
    all_open: Unsigned  # what `onward` is at the start
    slots: Unsigned  # per arc, its slot on each side
    seen: Unsigned  # per vertex, the last search that reached it
    queues: Unsigned  # per side


class Priority:
    """The decoder of `priority`."""

    genes = "two genes per free street that is no only link"

    def __init__(self, layout: Layout) -> None:
        self._layout, nodes = layout, len(layout.first) - 1
        self.arcs: Ints = np.flatnonzero(np.repeat(layout.free, 2)).astype(np.int32)  # of gene 1, 2, ...
        self.size = len(self.arcs)
        ends = np.column_stack([2 * layout.arc_tail[layout.arc], 2 * layout.head + 1]).ravel()
        order = np.argsort(ends, kind="stable")
        first = np.searchsorted(ends[order], np.arange(2 * nodes + 1)).astype(np.uint32)
        onward = (ends[order ^ 1] ^ 1).astype(np.uint32)
        slots = np.zeros((len(layout.arc_tail), 2), np.uint32)
        slots[layout.arc] = np.argsort(order).reshape(-1, 2)
        seen, queues = np.zeros(2 * nodes + 2, np.uint32), np.zeros((2, nodes + 1), np.uint32)
        self._sides = _Sides(first, onward, onward.copy(), slots, seen, queues)

    def fill(self, sequences: Ints, plans: Directions) -> None:
        _settle_rows(self._layout, self.arcs, self._sides, sequences, plans)


@kernel
def _settle_rows(layout: Layout, arcs: Ints, sides: _Sides, sequences: Ints, plans: Directions) -> None:
    onward, all_open, slots, seen = sides.onward, sides.all_open, sides.slots, sides.seen
    spare = len(seen) - 2
    for row in range(len(sequences)):
        directions = plans[row]
        for street in range(len(directions)):
            directions[street] = layout.allowed[street]
        for slot in range(len(onward)):
            onward[slot] = all_open[slot]
        for vertex in range(len(seen)):
            seen[vertex] = 0
        for place in range(sequences.shape[1]):
            arc = arcs[sequences[row, place] - 1]
            if directions[arc >> 1] != TWO_WAY:
                continue
            for side in range(2):
                onward[slots[arc ^ 1, side]] = spare
            if not _reaches(sides, layout.arc_tail[arc ^ 1], layout.arc_tail[arc], place + 1):
                arc ^= 1
                for side in range(2):
                    onward[slots[arc, side]], onward[slots[arc ^ 1, side]] = all_open[slots[arc, side]], spare
            directions[arc >> 1] = 1 << (arc & 1)


@step
def _reaches(sides: _Sides, start: int, goal: int, search: int) -> bool:
    """Breadth first from both ends in turn. A way round a block is soon found, and a small dead end soon exhausted."""
    first, onward, _, _, seen, queues = sides
    queues[0, 0], queues[1, 0] = 2 * start, 2 * goal + 1
    seen[2 * start] = seen[2 * goal + 1] = seen[len(seen) - 2] = search
    done, out_count, back_count, met = 0, 1, 1, start == goal
    while not met and done < out_count and done < back_count:
        vertex = queues[0, np.uint32(done)]
        for slot in range(first[vertex], first[vertex + np.uint32(1)]):
            other = onward[slot]
            queues[0, np.uint32(out_count)] = other
            out_count += seen[other] != search  # no branch: the processor could not predict it
            seen[other] = search
            met |= seen[other ^ np.uint32(1)] == search
        vertex = queues[1, np.uint32(done)]
        for slot in range(first[vertex], first[vertex + np.uint32(1)]):
            other = onward[slot]
            queues[1, np.uint32(back_count)] = other
            back_count += seen[other] != search
            seen[other] = search
            met |= seen[other ^ np.uint32(1)] == search
        done += 1
    return met
