"""The path on which some more cars add least to the queues: A* search over turns."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ropp_geo.graph.arrays import Floats, Ints
from ropp_geo.graph.compile import as_bool, as_int, kernel
from ropp_geo.graph.paths import drop_least, push
from ropp_geo.optimize.clearance.layout import Layout
from ropp_geo.optimize.clearance.queues import POWER, Queues, gate_busy_min, junction_strain, side_of_turn

# A path may not return to a junction this few streets back. Longer loops are rare, and are cut out afterwards.
_LOOK_BACK = 10


class Labels(NamedTuple):
    """Scratch arrays. Between searches `cost` is infinite."""

    cost: Floats  # per arc
    minutes: Floats
    before: Ints
    gate: Ints  # the arm by which the way here left its origin, or -1 once it has needed one lane
    touched: Ints
    mark: Ints  # per node
    keys: Floats
    items: Ints
    path: Ints


def new_labels(layout: Layout) -> Labels:
    arcs, room = len(layout.arms), len(layout.bend) + len(layout.arms) + 1
    before, gate, touched, path = np.zeros((4, arcs), np.int32)
    mark = np.full(len(layout.signal), -1, np.int32)
    return Labels(
        np.full(arcs, np.inf),
        np.zeros(arcs),
        before,
        gate,
        touched,
        mark,
        np.empty(room),
        np.empty(room, np.int32),
        path,
    )


@kernel
def _side_strain(layout: Layout, queues: Queues, origin: int, vehicles: float) -> Floats:
    """Per arm of the origin and side, the strain that `vehicles` add to the gate by needing that side's lane."""
    arms = layout.arms[layout.first[origin] : layout.first[origin + 1]]
    strain = np.empty((len(arms), 2))
    for go in range(len(arms)):
        in_any_lane = gate_busy_min(layout, queues, as_int(arms[go]), vehicles, as_int(-1)) ** POWER
        for side in range(2):
            strain[go, side] = gate_busy_min(layout, queues, as_int(arms[go]), vehicles, side) ** POWER - in_any_lane
    return strain


@kernel
def cheapest_path(
    layout: Layout,
    queues: Queues,
    labels: Labels,
    origin: int,
    destination: int,
    to_go_min: NDArray[np.float32],
    limit_min: float,
    vehicles: float,
    strain_min: float,
) -> tuple[int, int]:
    """The number of arcs of the path, which is left in `labels.path` (0 if none is found), and the work done.

    A path costs its free-flow minutes plus `strain_min` for each unit of strain that `vehicles` add to it.
    `to_go_min` never overestimates the minutes from a node. No path longer than `limit_min` is returned.
    """
    first, arms, head, lanes, turn_lanes = layout.first, layout.arms, layout.head, layout.lanes, layout.turn_lanes
    cost, minutes, before, gate, touched, mark, keys, items, path = labels
    on_arc, on_turn, starting, strain = queues.on_arc, queues.on_turn, queues.starting, queues.strain
    size, seen, work, last, least = 0, 0, 0, -1, np.inf
    arc, node, so_far, driven = -1, origin, 0.0, 0.0
    side_strain = _side_strain(layout, queues, origin, vehicles)
    while True:
        work += 1
        count, had = first[node + 1] - first[node], 0.0
        if arc >= 0:
            had, on_arc[arc] = on_arc[arc], on_arc[arc] + vehicles
        back, mark[origin] = arc, arc
        for _ in range(_LOOK_BACK):
            if back >= 0:
                mark[head[back]], back = arc, before[back]
        if node == destination:
            total = so_far + strain_min * (junction_strain(layout, queues, node, as_bool(False)) - strain[node])
            if total < least:
                last, least = arc, total
        for go in range(0 if node == destination else count):
            onward = arms[first[node] + go]
            further, reached = so_far + layout.minutes[onward], driven + layout.minutes[onward]
            if lanes[onward] == 0 or further >= cost[onward] or reached + to_go_min[head[onward]] > limit_min:
                continue
            if head[onward] == node or (arc >= 0 and mark[head[onward]] == arc):
                continue
            turn = layout.first_turn[node] + layout.arm[max(arc, 0) ^ 1] * count + go
            if strain_min == 0:
                added = 0.0
            elif arc >= 0 and strain[node] == 0:
                added = (vehicles * layout.headway[turn] / turn_lanes[turn]) ** POWER
            else:
                loads, at = (on_turn, turn) if arc >= 0 else (starting, as_int(onward))
                old, old_onward = loads[at], on_arc[onward]
                loads[at], on_arc[onward] = old + vehicles, old_onward + vehicles
                added = max(0.0, junction_strain(layout, queues, node, as_bool(False)) - strain[node])
                loads[at], on_arc[onward] = old, old_onward
                work += 1
            own_gate, side = gate[arc] if arc >= 0 else np.int32(go), side_of_turn(layout, as_int(turn))
            if arc >= 0 and own_gate >= 0 and side >= 0:
                added, own_gate = added + side_strain[own_gate, side], np.int32(-1)
            further += strain_min * added
            if further + 1e-6 < cost[onward] and size < len(keys) - 1:
                if cost[onward] == np.inf:
                    touched[seen], seen = onward, seen + 1
                cost[onward], minutes[onward], before[onward], gate[onward] = further, reached, arc, own_gate
                size = push(keys, items, size, further + to_go_min[head[onward]], as_int(onward))
        if arc >= 0:
            on_arc[arc] = had
        while size > 0 and keys[0] > cost[items[0]] + to_go_min[head[items[0]]]:
            size = drop_least(keys, items, size)
        if size == 0 or keys[0] >= least:
            break
        arc = as_int(items[0])
        size = drop_least(keys, items, size)
        node, so_far, driven = as_int(head[arc]), cost[arc], minutes[arc]

    for index in range(seen):
        cost[touched[index]], mark[head[touched[index]]] = np.inf, -1
    mark[origin] = -1
    if last < 0:
        return 0, work
    # Leaving each junction by the last arc that does so cuts any loop out.
    while last >= 0:
        if mark[head[last ^ 1]] < 0:
            mark[head[last ^ 1]] = last
        last = before[last]
    steps, node = 0, origin
    while node != destination:
        path[steps], steps = mark[node], steps + 1
        mark[node], node = -1, head[mark[node]]
    return steps, work
