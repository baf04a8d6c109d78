"""The streets under one regime, as the tables that the kernels read.

A link is an arc of `graph/`. Every link and every pair of arms has its row whether it is open or not, so a plan's
tables are today's with the rows of a few intersections replaced.
"""

from collections import defaultdict
from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ropp_geo.graph.arrays import Flags, Floats, Graph, Ints, opposite
from ropp_geo.model.conditions import TrafficModel
from ropp_geo.model.directions import TWO_WAY, Directions
from ropp_geo.traffic.capacity import pace_of
from ropp_geo.traffic.cities import City
from ropp_geo.traffic.constants import DriverParameters
from ropp_geo.traffic.control import Arm, JunctionLayout, Movement, is_u_turn, lay_out
from ropp_geo.traffic.effects import ArcTurn, Regime
from ropp_geo.traffic.intersections import JOIN_M, Intersections
from ropp_geo.traffic.streets import ALL_WAY, STOP, URBAN_KMH, Counts, with_all_way_stops
from ropp_geo.traffic.streets import free_speeds_kmh as free_speeds_kmh
from ropp_geo.traffic.timing import OFFICER_GREEN_S, SIGNAL_GREEN_S, Timer, longest_greens, time_movements

Table = Any  # an array of records, whose fields kernels read as attributes


def _record(**kinds: str) -> np.dtype:
    return np.dtype([(name, kind) for kind, names in kinds.items() for name in names.split()], align=True)


# A link's pockets follow its lanes. `slowdown` multiplies the headways at its stop line.
LINK = _record(
    i8="first_conflict",
    i4="lanes pockets first_lane storage pocket_storage intersection first_arm arms first_move",
    f4="travel_s wave_s headway_s gate_headway_s toll_s green_wave merge_factor gap_factor slowdown passing_s closed_s",
)
# At an all-way stop cars go `in_turn`. `green_s` is the green on a timer, and the longest if actuated.
MOVE = _record(
    i1="first_lane lanes first_pocket pockets",
    u1="phases",
    b1="minor turns_round stops in_turn",
    f4="headway_s gap_s delay_s toll_s green_from_s green_s",
)
SIGNAL = _record(i4="phases first_arm arms directed", f8="cycle_s")  # the cycle is 0 if actuated

LAST_RESORT_S = 900.0  # what navigation adds for turning round, and for a street that is for residents only
_INTERSECTION_M = 6.0  # of a street's length, that lie within the junctions at its ends
_TIMED_TOGETHER_M = 29.0
_RING_M = [10, 25]  # the radii of a roundabout that is driven slowest, and of one that slows nobody
_REMEMBERED = 30_000  # layouts


class Roads(NamedTuple):
    """The movement from link `a` into the exit of arm `k` is `moves[links[a].first_move + k]`.

    It gives way to the exits, as bits, in `conflicts[links[a].first_conflict + k * arms + i]` of arm `i`'s approach.
    """

    links: Table
    moves: Table
    conflicts: Ints
    approach: Ints  # per arm
    signals: Table  # per intersection
    holds: Floats  # rows of a node and its minute


class Built(NamedTuple):
    city: City
    regime: Regime
    roads: Roads


class _Local(NamedTuple):
    """A regime at one intersection."""

    intersection: int
    lanes: tuple[int, ...]  # of the arcs that arrive at its nodes, then of those that leave
    bans: frozenset[ArcTurn]
    signal: bool


class RoadBuilder:
    """Builds the `Roads` of any regime in one city."""

    def __init__(
        self,
        graph: Graph,
        intersections: Intersections,
        city: City,
        speed_kmh: Floats,
        traffic: TrafficModel,
        drivers: DriverParameters,
    ) -> None:
        self.graph, self.intersections, self.traffic, self.drivers = graph, intersections, traffic, drivers
        self.speed_kmh = np.repeat(speed_kmh, 2)
        self.at = intersections.of_node[graph.head]  # per arc, the intersection that it arrives at
        self._arriving = np.split(np.argsort(self.at, kind="stable"), np.cumsum(np.bincount(self.at))[:-1])
        self._sign = with_all_way_stops(city.streets, self.at, ~intersections.inside)
        self._layouts: dict[_Local, tuple[Table, Ints, JunctionLayout]] = {}
        self._move_to(city)

    def in_city(self, city: City) -> "RoadBuilder":
        """For another city of the same profile, which shares the layouts."""
        other = copy(self)
        other._move_to(city)
        return other

    def _move_to(self, city: City) -> None:
        self.city, self.has_signal = city, city.signals
        self._usual_lanes = self.lanes(city.streets.today)
        self._weight = city.green_weights()

    def lanes(self, directions: Directions) -> Counts:
        """Per arc."""
        return self.city.streets.lanes(directions)

    def build(self, regime: Regime, like: Built | None = None) -> Roads:
        """Given similar roads of the same profile, only the intersections that differ are worked out."""
        old = like.roads if like else self._blank_roads()
        roads = old._replace(**{name: getattr(old, name).copy() for name in ("links", "moves", "conflicts", "signals")})
        lanes, of_node = self.lanes(regime.directions), self.intersections.of_node
        self._fill_links(roads.links, regime.directions, lanes)
        posts, bans_at = {int(of_node[node]) for node in regime.officers}, defaultdict(list)
        for ban in regime.bans:
            bans_at[int(self.at[ban[0]])].append(ban)
        for intersection in self._changed(regime, lanes, like) if like else range(len(roads.signals)):
            arcs, signal = self._arriving[intersection], intersection in posts or bool(self.has_signal[intersection])
            own = (*lanes[arcs].tolist(), *lanes[arcs ^ 1].tolist())
            moves, conflicts, layout = self._rows(_Local(intersection, own, frozenset(bans_at[intersection]), signal))
            cycle_s = 0.0
            if len(layout.phases) > 1:
                cycle_s, moves = self._timed(intersection, layout, moves.copy(), regime, intersection in posts)
            if len(moves):
                link = roads.links[roads.approach[self.intersections.first[intersection]]]
                roads.moves[link["first_move"] :][: len(moves)] = moves
                roads.conflicts[link["first_conflict"] :][: len(conflicts)] = conflicts
            row = roads.signals[intersection]
            row["phases"], row["directed"], row["cycle_s"] = max(len(layout.phases), 1), intersection in posts, cycle_s
        return roads._replace(holds=np.array(sorted(regime.holds), float).reshape(-1, 2))

    def _changed(self, regime: Regime, lanes: Counts, like: Built) -> Iterable[int]:
        differs = lanes != like.city.streets.lanes(like.regime.directions)
        return {
            *self.at[differs | opposite(differs)].tolist(),
            *(int(self.at[arc]) for arc, _ in (regime.bans ^ like.regime.bans) | (regime.greens ^ like.regime.greens)),
            *(int(self.intersections.of_node[node]) for node in regime.officers ^ like.regime.officers),
            *(() if like.city is self.city else np.flatnonzero(self.has_signal | like.city.signals).tolist()),
        }

    def _fill_links(self, links: Table, directions: Directions, lanes: Counts) -> None:
        streets, traffic = self.city.streets, self.traffic
        links["lanes"] = lanes * ~self.intersections.inside
        links["pockets"] = streets.pockets.sum(axis=1) * (links["lanes"] > 0)
        width = links["lanes"] + links["pockets"]
        links["first_lane"] = np.cumsum(width) - width
        worth = 1 + (lanes - 1).clip(0) * traffic.extra_lane_share
        # Cars from beyond the map are on the road already.
        links["gate_headway_s"] = np.where(streets.entry, links["headway_s"], 3600 / traffic.gate_flow * lanes / worth)
        contraflow = (lanes - self._usual_lanes).clip(0) / lanes.clip(1)
        links["slowdown"] = 1 / (1 - contraflow * (1 - self.city.contraflow))
        single = streets.single_track & np.repeat(directions == TWO_WAY, 2)
        links["passing_s"] = single * np.minimum(links["travel_s"], self.drivers.passing_s)
        # Signals that are only just too far apart to be one intersection are timed together: this share meets no red.
        paired = self.has_signal[self.at] & opposite(self.has_signal[self.at]) & np.isnan(streets.timing[:, 0])
        closeness = ((_TIMED_TOGETHER_M - self.graph.length_m) / (_TIMED_TOGETHER_M - JOIN_M)).clip(0, 1)
        links["green_wave"] = paired * closeness

    def _blank_roads(self) -> Roads:
        intersections, drivers, streets = self.intersections, self.drivers, self.city.streets
        arms = np.diff(intersections.first).astype(np.int64)
        links, signals = np.zeros(len(self.at), LINK), np.zeros(len(arms), SIGNAL)
        signals["first_arm"], signals["arms"] = intersections.first[:-1], arms
        links["intersection"], links["first_arm"], links["arms"] = self.at, intersections.first[self.at], arms[self.at]
        per_arm = arms[self.at[intersections.approach]]
        in_conflict = np.where(per_arm > 31, 0, per_arm**2)
        links["first_move"][intersections.approach] = np.cumsum(per_arm) - per_arm
        links["first_conflict"][intersections.approach] = np.cumsum(in_conflict) - in_conflict
        speed = self.speed_kmh / 3.6
        links["travel_s"] = np.maximum(self.graph.length_m / speed / drivers.cruise_share, 0.5)
        links["storage"] = np.round((self.graph.length_m - _INTERSECTION_M) / drivers.jam_spacing_m).clip(2, 2000)
        links["pocket_storage"] = np.round(streets.pocket_m / drivers.jam_spacing_m).clip(1, links["storage"])
        # A car needs its reaction time, and the time to drive its own spacing: so a slow street passes fewer.
        least = np.where(streets.freeway, 1 / drivers.freeway_factor, 1)
        links["headway_s"] = (
            3600 / self.traffic.lane_flow * np.maximum(least, drivers.reaction + drivers.following_m / speed)
        )
        ring_m = _ring_radii_m(self.graph, streets.rank < 0)
        links["headway_s"] *= np.interp(ring_m, _RING_M, [drivers.roundabout_factor, 1])
        # In a triangular fundamental diagram, the link then passes its saturation flow exactly when it is full.
        links["wave_s"] = (links["storage"] * links["headway_s"] - links["travel_s"] - drivers.yield_delay_s).clip(0)
        # The longer gap to join a stream is for getting up to its speed, which on a ring or a slow street is low.
        factors = [1, drivers.merge_factor, drivers.motorway_merge_factor]
        links["merge_factor"] = np.interp(self.speed_kmh * (streets.rank >= 0), [20, URBAN_KMH, 90], factors)
        links["toll_s"], links["gap_factor"] = streets.private * LAST_RESORT_S, 1
        moves, conflicts = np.zeros(per_arm.sum(), MOVE), np.zeros(in_conflict.sum(), np.int32)
        return Roads(links, moves, conflicts, intersections.approach, signals, np.zeros((0, 2)))

    def _approaches(self, intersection: int) -> Ints:
        first = self.intersections.first
        return self.intersections.approach[first[intersection] : first[intersection + 1]]

    def _rows(self, local: _Local) -> tuple[Table, Ints, JunctionLayout]:
        if known := self._layouts.get(local):
            return known
        arriving, approaches = (
            self._arriving[local.intersection].tolist(),
            self._approaches(local.intersection).tolist(),
        )
        lanes = dict(zip(arriving + [arc ^ 1 for arc in arriving], local.lanes, strict=True))
        arms, pairs, count = [self._arm(arc, lanes) for arc in approaches], [], len(approaches)
        for index, arc in enumerate(approaches):
            exits = self.ways_through(arc, lanes, local.bans) if lanes[arc] else {}
            pairs += [(index, arm) for arm, other in enumerate(approaches) if other ^ 1 in exits]
        layout = lay_out(arms, pairs, signal=local.signal, ramps_merge=self.drivers.by_the_manual)
        moves, conflicts = np.zeros(count**2, MOVE), np.zeros(count**3 if count <= 31 else 0, np.int32)
        for move in layout.movements:
            row = move.approach * count + move.exit
            moves[row] = self._move_row(move, arms, len(layout.phases) > 1)
            for other in move.gives_way_to:
                conflicts[row * count + other.approach] |= 1 << other.exit
        if len(self._layouts) > _REMEMBERED:
            self._layouts.clear()
        # Only a signal needs its movements again, to be timed.
        self._layouts[local] = known = (
            moves,
            conflicts,
            layout if len(layout.phases) > 1 else JunctionLayout([], [], []),
        )
        return known

    def _arm(self, arc: int, lanes: dict[int, int]) -> Arm:
        streets = self.city.streets
        facts = streets.rank, self.speed_kmh, self._sign, streets.freeway, streets.ramp, streets.pockets
        return Arm(
            self.intersections.bearing[arc].item(), lanes[arc], lanes[arc ^ 1], *(f[arc].tolist() for f in facts)
        )

    def _move_row(self, move: Movement, arms: list[Arm], signal: bool) -> tuple[Any, ...]:
        headway_s, gap_s, delay_s = pace_of(move, arms, signal, self.traffic, self.drivers)
        turns_round, sign = is_u_turn(move, arms), None if signal else arms[move.approach].sign
        toll_s = delay_s + LAST_RESORT_S * (turns_round and len(arms) > 1)
        lanes = move.lanes.start, len(move.lanes), move.pockets.start, len(move.pockets)
        flags = move.minor, turns_round, sign in (STOP, ALL_WAY), sign == ALL_WAY and len(arms) <= 31
        return *lanes, move.phases, *flags, headway_s, gap_s, delay_s, toll_s, 0, 0

    def _timed(self, intersection: int, layout: JunctionLayout, moves: Table, regime: Regime, directed: bool) -> Any:
        """A signal's cycle, and its movements with their greens."""
        arcs, city, cycle_s = self._approaches(intersection), self.city, 0.0
        asked = {arm: green_s for arc, green_s in regime.greens for arm in np.flatnonzero(arcs == arc).tolist()}
        if directed or not city.timers[intersection]:
            windows = longest_greens(layout, *((OFFICER_GREEN_S, {}) if directed else (SIGNAL_GREEN_S, asked)))
        else:
            cycles, greens, starts = city.streets.timing[arcs].T
            aligned = np.abs(np.cos(np.radians(self.intersections.bearing[arcs] - city.axis)))
            cycle_s = city.cycle_s if np.isnan(cycles).all() else np.nanmax(cycles)
            timer = Timer(cycle_s, self._weight[arcs], aligned, greens, starts)
            cycle_s, windows = time_movements(layout, timer, asked, self.drivers.intergreen_s)
            # On a timer a turn's own phase is short, and most of its cars go in the gaps of the oncoming ones.
            for move in (move for move in layout.movements if move.protected):
                pace = pace_of(replace(move, protected=False), layout.arms, True, self.traffic, self.drivers)
                moves["headway_s"][move.approach * len(arcs) + move.exit] = pace.headway_s
        rows = [move.approach * len(arcs) + move.exit for move in layout.movements]
        moves["green_from_s"][rows], moves["green_s"][rows] = zip(*windows, strict=True)
        return cycle_s, moves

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


def _ring_radii_m(graph: Graph, on_ring: Flags) -> Floats:
    """Per arc, the radius of its roundabout. Infinite where it is on none."""
    ends = graph.tail[on_ring], graph.head[on_ring]
    ring = connected_components(csr_array((np.ones(on_ring.sum()), ends), shape=(graph.node_count,) * 2))[1][graph.head]
    return np.where(on_ring, np.bincount(ring, graph.length_m * on_ring)[ring] / (4 * np.pi), np.inf)
