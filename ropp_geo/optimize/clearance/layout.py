"""The shape of each junction, and the lanes and right of way that a choice of directions gives it.

A junction's arms are its streets, numbered anticlockwise (clockwise where traffic keeps left, so that
one set of rules serves both). With `d` arms, the turn from arm `i` to arm `j` is `first_turn + i * d + j`.
"""

from typing import NamedTuple

import numpy as np
import shapely

from ropp_geo.graph.arrays import Floats, Ints, open_arcs
from ropp_geo.graph.compile import kernel
from ropp_geo.graph.problem import Problem
from ropp_geo.model import Network
from ropp_geo.model.directions import TWO_WAY, Directions
from ropp_geo.model.roads import road_class
from ropp_geo.optimize.clearance.traffic import TrafficModel

STRAIGHT_DEGREES = 45.0
# So short a street from a gate or a signal has no room for a queue, and each green at its end finds few cars ready.
SHORT_STREET_M, SHORT_STREET_SLOWDOWN = 30.0, 3.5
_BEARING_OVER_M = 10.0


class Layout(NamedTuple):
    """`lanes`, `major`, `turn_lanes` and `headway` follow the directions. The rest is fixed."""

    first: Ints  # per node: its arms are `arms[first[node]:first[node + 1]]`
    arms: Ints  # each as the arc that leaves by it
    arm: Ints  # per arc, its number at its tail
    head: Ints
    first_turn: Ints
    bend: Floats  # per turn, in degrees; positive across the oncoming traffic
    rank: Floats  # per arc: by road class, then speed
    signal: Ints  # per node
    minutes: Floats
    length_m: Floats
    lanes: Ints  # per arc; 0 where closed
    major: Ints  # per arc, whether it has the right of way at its head
    turn_lanes: Ints  # 0 where the turn cannot be made
    headway: Floats  # per turn, the minutes that a car takes of one lane
    lane_min: float
    yield_min: float
    signal_min: float
    gate_min: float
    conflict_factor: float
    extra_lane_share: float


def drives_on_left(network: Network) -> bool:
    return bool((network.streets["driving_side"] == "left").mean() > 0.5)


def street_priorities(network: Network) -> Ints:
    """Higher goes first: roundabouts, then by road class, with a slip road just below its road."""
    highways = network.streets["highway"]
    by_class = {kind: 2 * (9 - road_class(kind).rank) - kind.endswith("_link") for kind in highways.unique()}
    return np.where(network.streets["roundabout"], 20, highways.map(by_class)).astype(np.int32)


def arc_lanes(network: Network, directions: Directions) -> Ints:
    """A one-way street gives all its lanes to its direction. A two-way street has at least one each way."""
    total = network.streets["lanes"].to_numpy()
    split = network.streets[["lanes_forward", "lanes_backward"]].to_numpy()
    halves = np.column_stack([(total + 1) // 2, np.maximum(total // 2, 1)])
    two_way = np.where(split[:, 1:] == 0, halves, split).ravel()
    lanes = np.where(np.repeat(directions == TWO_WAY, 2), two_way, np.repeat(total, 2))
    return (lanes * open_arcs(directions)).astype(np.int32)


def build_layout(problem: Problem, traffic: TrafficModel) -> Layout:
    """The layout with every street closed. `set_lanes` opens them."""
    graph, network = problem.graph, problem.network
    bearing = _bearings(problem) * (-1 if drives_on_left(network) else 1)
    arms = np.lexsort((bearing, graph.tail)).astype(np.int32)
    arm = np.empty_like(arms)
    arm[arms] = np.arange(len(arms)) - graph.first[graph.tail[arms]]
    degree = np.diff(graph.first)
    first_turn = np.concatenate([[0], np.cumsum(degree**2)]).astype(np.int32)
    node = np.repeat(np.arange(graph.node_count), degree**2)
    come, go = np.divmod(np.arange(len(node)) - first_turn[node], degree[node])
    bend = (bearing[arms[graph.first[node] + go]] - bearing[arms[graph.first[node] + come]]) % 360 - 180
    rank = np.repeat(street_priorities(network) * 1e6 + network.streets["speed_kmh"].to_numpy().round() * 100, 2)
    signal = network.junctions["signal"].to_numpy().astype(np.int32)
    flows = (traffic.lane_flow, traffic.yield_flow, traffic.signal_flow, traffic.gate_flow)
    lane_min, yield_min, signal_min, gate_min = (60 / float(flow) for flow in flows)
    return Layout(
        *(graph.first, arms, arm, graph.head, first_turn, bend, rank, signal, problem.minutes, graph.length_m),
        *(np.zeros_like(arms), np.zeros_like(arms), np.zeros(len(bend), np.int32), np.zeros(len(bend))),
        *(lane_min, yield_min, signal_min, gate_min, float(traffic.conflict_factor), float(traffic.extra_lane_share)),
    )


def _bearings(problem: Problem) -> Floats:
    """Per arc, the way it leaves its tail, in degrees anticlockwise from east."""
    lines = problem.network.streets.geometry.to_numpy()
    part = np.minimum(0.5, _BEARING_OVER_M / np.maximum(problem.graph.length_m[::2], 1))
    bearings = []
    for end, near in ((0, part), (-1, 1 - part)):
        start = shapely.get_coordinates(shapely.get_point(lines, end))
        step = shapely.get_coordinates(shapely.line_interpolate_point(lines, near, normalized=True)) - start
        bearings.append(np.degrees(np.arctan2(step[:, 1], step[:, 0] * np.cos(np.radians(start[:, 1])))))
    return np.column_stack(bearings).ravel()


@kernel
def gives_way(count: int, come: int, go: int, other_come: int, other_go: int, ahead: int, bends: float) -> bool:
    """Whether a turn waits for one from another arm, at a junction with `count` arms.

    `ahead` is positive if the other arm has the right of way, negative if this one has, and 0 between
    equals, where the turn that `bends` further across the traffic waits.
    """
    if ahead < 0 or (ahead == 0 and (bends < 0 or (bends == 0 and come < other_come))):
        return False
    # Round the junction, each arm has its way out and then its way in. Two turns cross if their ends alternate.
    start, size = 2 * come + 1, 2 * count
    span = (2 * go - start) % size
    return go == other_go or ((2 * other_come + 1 - start) % size < span) != ((2 * other_go - start) % size < span)


@kernel
def set_rules(layout: Layout, node: int) -> None:
    """Work out a junction's right of way, turning lanes and headways from `layout.lanes`."""
    arms, lanes, major, bend = layout.arms, layout.lanes, layout.major, layout.bend
    base, count, turns = layout.first[node], layout.first[node + 1] - layout.first[node], layout.first_turn[node]
    # The major road is the highest-ranking approach, and the one opposite if there is one.
    best, one, other, approaches = -1.0, -1, -1, 0
    for come in range(count):
        arc = arms[base + come] ^ 1
        major[arc] = 0
        approaches += lanes[arc] > 0
        for facing in range(count):
            oncoming = arms[base + facing] ^ 1
            if lanes[arc] > 0 and (lanes[oncoming] > 0 or facing == come):
                off, rank = abs(bend[turns + come * count + facing]), layout.rank[arc] + lanes[arc]
                equal = layout.rank[oncoming] + lanes[oncoming] == rank and facing != come
                merit = rank + 0.5 * equal - off / 1000
                if merit > best:
                    best, one, other = merit, arc, oncoming if equal or off < STRAIGHT_DEGREES else arc
    if one >= 0:
        major[one] = major[other] = 1

    for come in range(count):
        arc, row = arms[base + come] ^ 1, turns + come * count
        exits, straight, least = 0, -1, STRAIGHT_DEGREES
        for go in range(count):
            if go != come and lanes[arms[base + go]] > 0:
                exits += 1
                if abs(bend[row + go]) < least:
                    straight, least = go, abs(bend[row + go])
        for go in range(count):
            share = lanes[arc] if go == straight else max(1, lanes[arc] // max(exits, 1)) if straight < 0 else 1
            layout.turn_lanes[row + go] = 0 if go == come else min(share, lanes[arc], lanes[arms[base + go]])
    for turn in range(count * count):
        come, go, waits = turn // count, turn % count, False
        for rival in range(count * count if layout.turn_lanes[turns + turn] else 0):
            if layout.turn_lanes[turns + rival] and rival // count != come:
                ahead = major[arms[base + rival // count] ^ 1] - major[arms[base + come] ^ 1]
                bends = bend[turns + turn] - bend[turns + rival]
                waits = gives_way(count, come, go, rival // count, rival % count, ahead, bends)
                if waits:
                    break
        headway = layout.yield_min if waits else layout.lane_min
        if layout.signal[node] and approaches > 1:
            back = arms[base + come]
            cramped = layout.length_m[back] < SHORT_STREET_M and layout.signal[layout.head[back]]
            headway = layout.signal_min * (SHORT_STREET_SLOWDOWN if cramped else 1.0)
        layout.headway[turns + turn] = headway
