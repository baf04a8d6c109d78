"""The model: for how many minutes each approach to a junction, and each gate, is busy."""

from typing import NamedTuple

import numpy as np

from ropp_geo.graph.arrays import Floats, Ints
from ropp_geo.graph.compile import kernel
from ropp_geo.optimize.clearance.layout import STRAIGHT_DEGREES, Layout, gives_way, set_rules

# A stream of this many cars waits for half of the traffic that it gives way to; a long one for all of it.
HALF_WAIT_VEHICLES = 20.0
# The search lowers the sum of busy times to this power, which stands in for the largest and is smooth.
POWER = 8
_EMPTY = 1e-7


class Queues(NamedTuple):
    on_arc: Floats  # vehicles
    on_turn: Floats
    starting: Floats  # per arc, the vehicles that enter it from a venue
    busy_min: Floats  # per arc, at its head
    gate_busy_min: Floats  # per arc, at its tail
    strain: Floats  # per node, the sum of its busy times to `POWER`


def empty_queues(layout: Layout) -> Queues:
    on_arc, starting, busy_min, gate_busy_min = np.zeros((4, len(layout.arms)))
    return Queues(on_arc, np.zeros(len(layout.bend)), starting, busy_min, gate_busy_min, np.zeros(len(layout.signal)))


@kernel
def junction_strain(layout: Layout, queues: Queues, node: int, keep: bool) -> float:
    """A junction's strain under the present loads. With `keep`, it is stored, and so are its busy times."""
    arms, on_arc, on_turn, headway = layout.arms, queues.on_arc, queues.on_turn, layout.headway
    lanes, turn_lanes, bend, major = layout.lanes, layout.turn_lanes, layout.bend, layout.major
    base, count, turns = layout.first[node], layout.first[node + 1] - layout.first[node], layout.first_turn[node]
    strain = 0.0
    for come in range(count):
        arc, row, busy, gate_busy = arms[base + come] ^ 1, turns + come * count, 0.0, 0.0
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
                    busy += on_turn[rival] * each / max(turn_lanes[rival], 1) * waiting / (waiting + HALF_WAIT_VEHICLES)
        starting = queues.starting[arc ^ 1]
        if starting > _EMPTY:
            passing = (on_arc[arc ^ 1] - starting) * layout.conflict_factor * layout.lane_min
            gate_busy = (starting * layout.gate_min + passing) / max(lanes[arc ^ 1], 1)
        strain += busy**POWER + gate_busy**POWER
        if keep:
            queues.busy_min[arc], queues.gate_busy_min[arc ^ 1] = busy, gate_busy
    if keep:
        queues.strain[node] = strain
    return strain


@kernel
def add_path(layout: Layout, queues: Queues, path: Ints, vehicles: float) -> None:
    """Send vehicles along a path of at least one arc, or take them off it with a negative number."""
    queues.starting[path[0]] += vehicles
    for step in range(len(path)):
        arc, node = path[step], layout.head[path[step]]
        queues.on_arc[arc] += vehicles
        if step + 1 < len(path):
            count = layout.first[node + 1] - layout.first[node]
            turn = layout.first_turn[node] + layout.arm[arc ^ 1] * count + layout.arm[path[step + 1]]
            queues.on_turn[turn] += vehicles
    for step in range(-1, len(path)):
        node = layout.head[path[step] if step >= 0 else path[0] ^ 1]
        junction_strain(layout, queues, np.int64(node), np.bool_(True))


@kernel
def refresh(layout: Layout, queues: Queues, nodes: Ints) -> None:
    """Bring junctions up to date after their streets' lanes have changed."""
    for node in nodes:
        set_rules(layout, node)
        junction_strain(layout, queues, np.int64(node), np.bool_(True))


def set_lanes(layout: Layout, queues: Queues, lanes: Ints) -> None:
    changed = np.flatnonzero(lanes != layout.lanes)
    layout.lanes[changed] = lanes[changed]
    refresh(layout, queues, np.unique(layout.head[np.concatenate([changed, changed ^ 1])]))


def last_arrival_min(layout: Layout, queues: Queues, path: Ints) -> float:
    """The last car on a route waits out the route's longest queue, and drives it at free flow."""
    return float(layout.minutes[path].sum() + max(queues.busy_min[path].max(), queues.gate_busy_min[path[0]]))
