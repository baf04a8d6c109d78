"""The streets under one regime, as the tables that the kernels read.

A link is an arc of `graph/`. Every link and every pair of arms has its row whether it is open or not, so a plan's
tables are today's with the rows of a few intersections replaced.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ropp_geo.graph.arrays import Flags, Floats, Graph, Ints, open_arcs, today_directions
from ropp_geo.model import Network
from ropp_geo.model.conditions import TrafficModel
from ropp_geo.model.directions import TWO_WAY, Directions
from ropp_geo.model.roads import MAIN_ROAD_RANK, road_class
from ropp_geo.traffic.constants import DriverParameters
from ropp_geo.traffic.control import U_TURN_DEGREES, Arm, Movement, lay_out
from ropp_geo.traffic.effects import ArcTurn as ArcTurn
from ropp_geo.traffic.effects import Regime as Regime
from ropp_geo.traffic.intersections import JOIN_M, find_intersections

Table = Any  # an array of records, whose fields kernels read as attributes

LINK = np.dtype(
    [(name, "i4") for name in ("lanes", "first_lane", "storage", "intersection", "first_arm", "arms", "first_move")]
    + [("first_conflict", "i8")]
    + [(name, "f4") for name in ("travel_s", "wave_s", "headway_s", "gate_headway_s", "toll_s")]
    + [(name, "f4") for name in ("green_wave", "merge_factor", "gap_factor")],
    align=True,
)
MOVE = np.dtype(
    [("first_lane", "i1"), ("lanes", "i1"), ("phases", "u1"), ("minor", "?"), ("turns_round", "?")]
    + [(name, "f4") for name in ("headway_s", "delay_s", "toll_s")],
    align=True,
)
SIGNAL = np.dtype([("phases", "i4"), ("first_arm", "i4"), ("arms", "i4"), ("longest_green_s", "f4")], align=True)

MOST_LANES = 8
SIGNAL_GREEN_S, OFFICER_GREEN_S = 50.0, 120.0
_LAST_RESORT_S = 900.0  # what navigation adds for turning round, and for a street that is for residents only
_INTERSECTION_M = 6.0  # of a street's length, that lie within the junctions at its ends
_TIMED_TOGETHER_M = 29.0
_TURN_DEGREES = [25, 75, 105, 155]  # where going straight ends, a turn begins and ends, and a hairpin begins
_RING_M = [10, 25]  # the radii of a roundabout that is driven slowest, and of one that slows nobody
_UNPOSTED_KMH = {"motorway": 100.0, "motorway_link": 60.0, "living_street": 10.0, "service": 10.0}
_URBAN_KMH = 50.0


class Roads(NamedTuple):
    """The movement from link `a` into the exit of arm `k` is `moves[links[a].first_move + k]`.

    It gives way to the exits, as bits, in `conflicts[links[a].first_conflict + k * arms + i]` of arm `i`'s approach.
    """

    links: Table
    moves: Table
    conflicts: Ints
    approach: Ints  # per arm
    signals: Table  # per intersection


class _Local(NamedTuple):
    """A regime at one intersection."""

    lanes: tuple[int, ...]  # of the arcs that arrive at its nodes, then of those that leave
    bans: frozenset[ArcTurn]
    signal: bool


class RoadBuilder:
    """Builds the `Roads` of any regime on one network."""

    def __init__(self, network: Network, graph: Graph, traffic: TrafficModel, drivers: DriverParameters) -> None:
        self.graph, self.traffic, self.drivers = graph, traffic, drivers
        self.intersections = intersections = find_intersections(network, graph)
        streets = network.streets
        self._today = today_directions(network)
        self._all_lanes = np.repeat(streets["lanes"].to_numpy().clip(1, MOST_LANES), 2)
        self._split_lanes = streets[["lanes_forward", "lanes_backward"]].to_numpy().clip(1, MOST_LANES).ravel()
        halves = np.column_stack([(self._all_lanes[::2] + 1) // 2, np.maximum(self._all_lanes[::2] // 2, 1)]).ravel()
        self._split_lanes = np.where(np.repeat(self._today == TWO_WAY, 2), self._split_lanes, halves)
        self.speed_kmh = np.repeat(free_speeds_kmh(network), 2)
        self._rank = np.repeat(np.where(streets["roundabout"], -1, streets["highway"].map(_importance)), 2)
        self.at = intersections.of_node[graph.head]  # per arc, the intersection that it arrives at
        self.has_signal = np.bincount(intersections.of_node, network.junctions["signal"]) > 0
        self._arriving = np.split(np.argsort(self.at, kind="stable"), np.cumsum(np.bincount(self.at))[:-1])
        private = streets["destination_only"].to_numpy() if "destination_only" in streets else 0 * self._today
        self._blank = self._blank_roads(np.repeat(private, 2) * _LAST_RESORT_S)
        self._rows = lru_cache(maxsize=20_000)(self._intersection_rows)

    def lanes(self, directions: Directions) -> NDArray[np.int64]:
        """Per arc. A one-way street gives all its lanes to its direction."""
        return np.where(np.repeat(directions == TWO_WAY, 2), self._split_lanes, self._all_lanes) * open_arcs(directions)

    def build(self, regime: Regime, like: tuple[Regime, Roads] | None = None) -> Roads:
        """Given the roads of a similar regime, only the intersections that differ are worked out."""
        old = like[1] if like else self._blank
        roads = old._replace(**{name: getattr(old, name).copy() for name in ("links", "moves", "conflicts", "signals")})
        lanes, of_node = self.lanes(regime.directions), self.intersections.of_node
        roads.links["lanes"] = lanes * ~self.intersections.inside
        worth = 1 + (lanes - 1).clip(0) * self.traffic.extra_lane_share
        roads.links["gate_headway_s"] = 3600 / self.traffic.gate_flow * lanes / worth
        changed: Iterable[int] = range(len(roads.signals))
        if like:
            changed = {
                *self.at[np.repeat(regime.directions != like[0].directions, 2)].tolist(),
                *(int(self.at[arc]) for arc, _ in regime.bans ^ like[0].bans),
                *(int(of_node[node]) for node in regime.officers ^ like[0].officers),
            }
        posts, bans_at = {int(of_node[node]) for node in regime.officers}, self._by_intersection(regime.bans)
        for intersection in changed:
            arcs, signal = self._arriving[intersection], intersection in posts or bool(self.has_signal[intersection])
            local = _Local((*lanes[arcs].tolist(), *lanes[arcs ^ 1].tolist()), frozenset(bans_at[intersection]), signal)
            moves, conflicts, phases = self._rows(intersection, local)
            if len(moves):
                link = roads.links[roads.approach[self.intersections.first[intersection]]]
                roads.moves[link["first_move"] :][: len(moves)] = moves
                roads.conflicts[link["first_conflict"] :][: len(conflicts)] = conflicts
            roads.signals["phases"][intersection] = phases
            roads.signals["longest_green_s"][intersection] = (
                OFFICER_GREEN_S if intersection in posts else SIGNAL_GREEN_S
            )
        return roads

    def _by_intersection(self, bans: Iterable[ArcTurn]) -> dict[int, list[ArcTurn]]:
        found = defaultdict(list)
        for ban in bans:
            found[int(self.at[ban[0]])].append(ban)
        return found

    def _blank_roads(self, toll_s: Floats) -> Roads:
        intersections, drivers = self.intersections, self.drivers
        arms = np.diff(intersections.first).astype(np.int64)
        links, signals = np.zeros(len(self.at), LINK), np.zeros(len(arms), SIGNAL)
        signals["first_arm"], signals["arms"] = intersections.first[:-1], arms
        links["intersection"], links["first_arm"], links["arms"] = self.at, intersections.first[self.at], arms[self.at]
        links["first_lane"] = np.cumsum(self._all_lanes) - self._all_lanes
        per_arm = arms[self.at[intersections.approach]]
        in_conflict = np.where(per_arm > 31, 0, per_arm**2)
        links["first_move"][intersections.approach] = np.cumsum(per_arm) - per_arm
        links["first_conflict"][intersections.approach] = np.cumsum(in_conflict) - in_conflict
        speed = self.speed_kmh / 3.6
        links["travel_s"] = np.maximum(self.graph.length_m / speed / drivers.cruise_share, 0.5)
        links["storage"] = np.round((self.graph.length_m - _INTERSECTION_M) / drivers.jam_spacing_m).clip(2, 2000)
        # Signals that are only just too far apart to be one intersection are timed together: this share meets no red.
        paired = self.has_signal[self.at] & self.has_signal[self.at[np.arange(len(links)) ^ 1]]
        closeness = ((_TIMED_TOGETHER_M - self.graph.length_m) / (_TIMED_TOGETHER_M - JOIN_M)).clip(0, 1)
        links["green_wave"] = paired * closeness
        # A car needs its reaction time, and the time to drive its own spacing: so a slow street passes fewer.
        links["headway_s"] = 3600 / self.traffic.lane_flow * np.maximum(1, 0.46 + 6.9 / speed)
        links["headway_s"] *= np.interp(
            _ring_radii_m(self.graph, self._rank < 0), _RING_M, [drivers.roundabout_factor, 1]
        )
        # In a triangular fundamental diagram, the link then passes its saturation flow exactly when it is full.
        links["wave_s"] = (links["storage"] * links["headway_s"] - links["travel_s"] - drivers.yield_delay_s).clip(0)
        # The longer gap to join a stream is for getting up to its speed, which on a ring or a slow street is low.
        factors = [1, drivers.merge_factor, drivers.motorway_merge_factor]
        links["merge_factor"] = np.interp(self.speed_kmh * (self._rank >= 0), [20, _URBAN_KMH, 90], factors)
        links["toll_s"], links["gap_factor"] = toll_s, 1
        moves, conflicts = np.zeros(per_arm.sum(), MOVE), np.zeros(in_conflict.sum(), np.int32)
        return Roads(links, moves, conflicts, intersections.approach, signals)

    def _intersection_rows(self, intersection: int, local: _Local) -> tuple[Table, Ints, int]:
        arriving = self._arriving[intersection].tolist()
        lanes = dict(zip(arriving + [arc ^ 1 for arc in arriving], local.lanes, strict=True))
        approaches = self.intersections.approach[
            self.intersections.first[intersection] : self.intersections.first[intersection + 1]
        ].tolist()
        bearing, count = self.intersections.bearing, len(approaches)
        arms = [
            Arm(bearing[a].item(), lanes[a], lanes[a ^ 1], self._rank[a].item(), self.speed_kmh[a].item())
            for a in approaches
        ]
        pairs = []
        for index, arc in enumerate(approaches):
            exits = self.ways_through(arc, lanes, local.bans) if lanes[arc] else {}
            pairs += [(index, arm) for arm, other in enumerate(approaches) if other ^ 1 in exits]
        movements, phases = lay_out(arms, pairs, signal=local.signal)
        moves, conflicts = np.zeros(count**2, MOVE), np.zeros(count**3 if count <= 31 else 0, np.int32)
        for move in movements:
            row = move.approach * count + move.exit
            moves[row] = self._move_row(move, arms, phases)
            for other in move.gives_way_to:
                conflicts[row * count + other.approach] |= 1 << other.exit
        return moves, conflicts, phases

    def _move_row(self, move: Movement, arms: list[Arm], phases: int) -> tuple[Any, ...]:
        traffic, drivers = self.traffic, self.drivers
        headway_s = 3600 / (traffic.signal_flow if phases > 1 else traffic.lane_flow)
        headway_s *= np.interp(
            abs(move.turn), _TURN_DEGREES, [1, drivers.turn_factor, drivers.turn_factor, drivers.hairpin_factor]
        )
        delay_s = 0.0 if move.straight else drivers.turn_delay_s
        if move.minor:
            headway_s, delay_s = max(headway_s, 3600 / traffic.yield_flow), drivers.yield_delay_s
        worth = drivers.through_lane_share if move.straight else drivers.turn_lane_share
        worth = drivers.ring_lane_share if arms[move.exit].rank < 0 else worth
        headway_s *= len(move.lanes) / (1 + (len(move.lanes) - 1) * worth)
        if phases > 1 and any(arm.rank < 0 for arm in arms):
            headway_s *= drivers.stopped_ring_factor
        turns_round = abs(move.turn) > U_TURN_DEGREES
        toll_s = delay_s + _LAST_RESORT_S * (turns_round and len(arms) > 1)
        return move.lanes.start, len(move.lanes), move.phases, move.minor, turns_round, headway_s, delay_s, toll_s

    def ways_through(self, arc: int, is_open: Any, bans: frozenset[ArcTurn]) -> dict[int, list[int]]:
        """The exits that a car on `arc` can legally reach at its intersection, each with the arcs inside on the way."""
        graph, ways, paths = self.graph, dict[int, list[int]](), [[arc]]
        seen = {arc}
        for path in paths:
            last, node = path[-1], graph.head[path[-1]]
            leaving = graph.out[graph.first[node] : graph.first[node + 1]].tolist()
            legal = [onward for onward in leaving if is_open[onward] and (last, onward) not in bans]
            for onward in [other for other in legal if other >> 1 != last >> 1] or legal:
                if not self.intersections.inside[onward]:
                    ways.setdefault(onward, path[1:])
                elif onward not in seen:
                    seen.add(onward)
                    paths.append([*path, onward])
        return ways


def free_speeds_kmh(network: Network) -> Floats:
    """Per street. One that has only its class's usual speed has no posted limit, and the general limit holds."""
    highway, speed_kmh = network.streets["highway"], network.streets["speed_kmh"]
    usual = highway.map({kind: road_class(kind).speed_kmh for kind in highway.unique()})
    return np.where(speed_kmh == usual, highway.map(_UNPOSTED_KMH).astype(float).fillna(_URBAN_KMH), speed_kmh)


def _ring_radii_m(graph: Graph, on_ring: Flags) -> Floats:
    """Per arc, the radius of its roundabout. Infinite where it is on none."""
    ends = graph.tail[on_ring], graph.head[on_ring]
    ring = connected_components(csr_array((np.ones(on_ring.sum()), ends), shape=(graph.node_count,) * 2))[1][graph.head]
    return np.where(on_ring, np.bincount(ring, graph.length_m * on_ring)[ring] / (4 * np.pi), np.inf)


def _importance(highway: str) -> int:
    """The order of the right of way. Slip roads give way to every main road, and side streets to them."""
    rank = road_class(highway).rank
    return rank + (MAIN_ROAD_RANK + 1) * (highway.endswith("_link") or rank > MAIN_ROAD_RANK)
