"""The model: for how many minutes each approach to a junction, and each gate, is busy."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ropp_geo.graph.arrays import Floats, Ints
from ropp_geo.graph.compile import as_bool, as_int, kernel
from ropp_geo.optimize.clearance.layout import (
    SHORT_STREET_M,
    SHORT_STREET_SLOWDOWN,
    STRAIGHT_DEGREES,
    Layout,
    gives_way,
    set_rules,
)

# A stream of this many cars waits for half of the traffic that it gives way to; a long one for all of it.
HALF_WAIT_VEHICLES = 20.0
# The search lowers the sum of busy times to this power, which stands in for the largest and is smooth.
POWER = 8
# While a stream waits, its other bottlenecks stand idle too. This share of that time is never made up.
STALL_SHARE = 0.5
# So the search counts each wait once more, this many times as long.
WAIT_WEIGHT = 2.0
CAR_SPACE_M = 7.5  # a gate's street that holds no car takes them one at a time, however wide it is
NO_PATH = np.empty(0, np.int32)
_EMPTY = 1e-7


class Queues(NamedTuple):
    on_arc: Floats  # vehicles
    on_turn: Floats
    starting: Floats  # per arc, the vehicles that enter it from a venue
    on_side: Floats  # two per arc: those of them that need its kerb lane, and its far lane
    busy_min: Floats  # per arc, at its head
    gate_busy_min: Floats  # per arc, at its tail
    wait_min: Floats  # per arc, the part of `busy_min` that is spent waiting for other streams
    gate_wait_min: Floats
    strain: Floats  # per node, the sum of its busy times and weighted waits, each to `POWER`


def empty_queues(layout: Layout) -> Queues:
    on_arc, starting, busy_min, gate_min, wait_min, gate_wait_min = np.zeros((6, len(layout.arms)))
    on_turn, on_side, strain = map(np.zeros, (len(layout.bend), 2 * len(layout.arms), len(layout.signal)))
    return Queues(on_arc, on_turn, starting, on_side, busy_min, gate_min, wait_min, gate_wait_min, strain)


@kernel
def turn_between(layout: Layout, arc: int, onward: int) -> int:
    node = layout.head[arc]
    count = layout.first[node + 1] - layout.first[node]
    return layout.first_turn[node] + layout.arm[arc ^ 1] * count + layout.arm[onward]


@kernel
def side_of_turn(layout: Layout, turn: int) -> int:
    """0 if a turn is made from the kerb lane alone, 1 if from the far lane alone, and -1 if it has several."""
    return -1 if layout.turn_lanes[turn] > 1 else 1 if layout.bend[turn] >= STRAIGHT_DEGREES else 0


@kernel
def _worth(layout: Layout, lanes: int) -> float:
    """Cars bunch in one lane where they can, so some lanes count for fewer."""
    return 1 + layout.extra_lane_share * max(lanes - 1, 0)


@kernel
def _gate_wait_min(layout: Layout, queues: Queues, arc: int) -> float:
    passing = queues.on_arc[arc] - queues.starting[arc]
    return passing * layout.conflict_factor * layout.lane_min / _worth(layout, layout.lanes[arc])


@kernel
def gate_busy_min(layout: Layout, queues: Queues, arc: int, more: float, side: int) -> float:
    """A gate's busy time with `more` cars, which need the lane on that `side`, or any lane if it is -1."""
    length_m, starting = layout.length_m[arc], queues.starting[arc]
    lanes = _worth(layout, layout.lanes[arc]) if length_m >= CAR_SPACE_M else 1.0
    slowdown = SHORT_STREET_SLOWDOWN if length_m < SHORT_STREET_M and layout.signal[layout.head[arc]] else 1.0
    kerb, far = queues.on_side[2 * arc] + more * (side == 0), queues.on_side[2 * arc + 1] + more * (side == 1)
    return max((starting + more) / lanes, kerb, far) * layout.gate_min * slowdown + _gate_wait_min(layout, queues, arc)


@kernel
def _take_side(layout: Layout, queues: Queues, path: Ints, vehicles: float) -> None:
    """Drivers leave a gate in the lane for the first turn on their way that has only one."""
    for step in range(len(path) - 1):
        side = side_of_turn(layout, turn_between(layout, path[step], path[step + 1]))
        if side >= 0:
            queues.on_side[2 * path[0] + side] += vehicles
            return


@kernel
def junction_strain(layout: Layout, queues: Queues, node: int, keep: bool) -> float:
    """A junction's strain under the present loads. With `keep`, it is stored, and so are its busy times."""
    arms, on_arc, on_turn, headway = layout.arms, queues.on_arc, queues.on_turn, layout.headway
    lanes, turn_lanes, bend, major = layout.lanes, layout.turn_lanes, layout.bend, layout.major
    base, count, turns = layout.first[node], layout.first[node + 1] - layout.first[node], layout.first_turn[node]
    strain = 0.0
    for come in range(count):
        arc, row, busy, wait, gate_busy = arms[base + come] ^ 1, turns + come * count, 0.0, 0.0, 0.0
        if on_arc[arc] > _EMPTY:
            ending, shared = on_arc[arc], 0.0
            for go in range(count):
                if on_turn[row + go] > _EMPTY:
                    ending -= on_turn[row + go]
                    shared += on_turn[row + go] * headway[row + go]
                    busy = max(busy, on_turn[row + go] * headway[row + go] / max(turn_lanes[row + go], 1))
            busy = max(busy, (shared + ending * layout.lane_min) / max(lanes[arc], 1))
            for other in range(count):
                if other == come or on_arc[arms[base + other] ^ 1] <= _EMPTY:
                    continue
                # At a signal, approaches that do not face each other take turns, whether their cars meet or not.
                takes_turns = layout.signal[node] > 0 and abs(bend[row + other]) >= STRAIGHT_DEGREES
                ahead = 0 if layout.signal[node] else major[arms[base + other] ^ 1] - major[arc]
                for other_go in range(count):
                    rival, waiting = turns + other * count + other_go, 0.0
                    if on_turn[rival] <= _EMPTY:
                        continue
                    for go in range(count):
                        if on_turn[row + go] > _EMPTY and (
                            takes_turns
                            or gives_way(count, come, go, other, other_go, ahead, bend[row + go] - bend[rival])
                        ):
                            waiting += on_turn[row + go]
                    each = headway[rival] if takes_turns else layout.conflict_factor * layout.lane_min
                    each /= _worth(layout, turn_lanes[rival])
                    wait += on_turn[rival] * each * waiting / (waiting + HALF_WAIT_VEHICLES)
        busy += wait
        gate_wait = 0.0
        if queues.starting[arc ^ 1] > _EMPTY:
            gate_wait = _gate_wait_min(layout, queues, as_int(arc ^ 1))
            gate_busy = gate_busy_min(layout, queues, as_int(arc ^ 1), 0.0, as_int(-1))
        strain += busy**POWER + gate_busy**POWER + (WAIT_WEIGHT * wait) ** POWER + (WAIT_WEIGHT * gate_wait) ** POWER
        if keep:
            queues.busy_min[arc], queues.gate_busy_min[arc ^ 1] = busy, gate_busy
            queues.wait_min[arc], queues.gate_wait_min[arc ^ 1] = wait, gate_wait
    if keep:
        queues.strain[node] = strain
    return strain


@kernel
def add_path(layout: Layout, queues: Queues, path: Ints, vehicles: float) -> None:
    """Send vehicles along a path of at least one arc, or take them off it with a negative number."""
    queues.starting[path[0]] += vehicles
    _take_side(layout, queues, path, vehicles)
    for step in range(len(path)):
        queues.on_arc[path[step]] += vehicles
        if step + 1 < len(path):
            queues.on_turn[turn_between(layout, path[step], path[step + 1])] += vehicles
    for step in range(-1, len(path)):
        node = layout.head[path[step] if step >= 0 else path[0] ^ 1]
        junction_strain(layout, queues, as_int(node), as_bool(True))


@kernel
def _refresh(layout: Layout, queues: Queues, nodes: Ints, arcs: Ints, ends: Ints, vehicles: Floats) -> None:
    """Bring junctions up to date after their lanes have changed. Path `i` is `arcs[ends[i]:ends[i + 1]]`."""
    for node in nodes:
        set_rules(layout, node)
    queues.on_side[:] = 0
    for path in range(len(vehicles)):
        _take_side(layout, queues, arcs[ends[path] : ends[path + 1]], vehicles[path])
    for node in nodes:
        junction_strain(layout, queues, as_int(node), as_bool(True))
    for path in range(len(vehicles)):
        if ends[path] < ends[path + 1]:
            junction_strain(layout, queues, as_int(layout.head[arcs[ends[path]] ^ 1]), as_bool(True))


def set_lanes(layout: Layout, queues: Queues, lanes: Ints, paths: Sequence[Ints], vehicles: Floats) -> None:
    """Change the lanes under the `paths` that are loaded, each with so many `vehicles`."""
    changed = np.flatnonzero(lanes != layout.lanes)
    layout.lanes[changed] = lanes[changed]
    nodes = np.unique(layout.head[np.concatenate([changed, changed ^ 1])])
    ends = np.cumsum([0, *map(len, paths)], dtype=np.int32)
    _refresh(layout, queues, nodes, np.concatenate([NO_PATH, *paths]), ends, vehicles)


@kernel
def last_arrival_min(layout: Layout, queues: Queues, path: Ints) -> float:
    """The last car on a route drives it at free flow, and waits out its longest queue and the stalls.

    Waits at different junctions partly overlap in time, so they add as squares.
    """
    busy, wait, driving = queues.gate_busy_min[path[0]], queues.gate_wait_min[path[0]], 0.0
    passing, squares = busy - wait, wait**2
    for arc in path:
        busy, squares = max(busy, queues.busy_min[arc]), squares + queues.wait_min[arc] ** 2
        passing, driving = max(passing, queues.busy_min[arc] - queues.wait_min[arc]), driving + layout.minutes[arc]
    return driving + busy + STALL_SHARE * (passing + np.sqrt(squares) - busy)
