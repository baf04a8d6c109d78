"""What the search varies: a set of measures, the limits that it must keep, and its price."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ropp_geo.graph.arrays import Flags, Ints, arc_costs, open_arcs, ruled_today_directions
from ropp_geo.model import Measures, Turn
from ropp_geo.model.directions import Directions
from ropp_geo.model.limits import Limits
from ropp_geo.model.measures import Measure
from ropp_geo.model.plane import wrap_degrees
from ropp_geo.model.roads import MAIN_ROAD_RANK, road_class
from ropp_geo.model.scenario import directions_under
from ropp_geo.optimize.clearance.changes import Changes
from ropp_geo.optimize.routes import quickest_legal_routes
from ropp_geo.traffic.control import STRAIGHT_DEGREES
from ropp_geo.traffic.roads import Regime
from ropp_geo.traffic.simulator import Simulator

_FASTEST_KMH = 85  # no turn is banned on a faster road
# What each must save, as a share of today's time.
PRICES = {"officer": 0.002, "turn_ban": 0.003, "lifted_turn": 0.002, "corridor": 0.002, "street": 0.0002}
PRICES["fast_road"] = 0.005  # on top, for an officer there: it takes a patrol car and a lane closure


class Part(NamedTuple):
    kind: str  # corridor, officer, turn_ban or lifted_turn
    where: tuple[int, ...]  # arcs in driving order, a node, or turns


class Edit(NamedTuple):
    add: tuple[Part, ...] = ()
    drop: tuple[Part, ...] = ()


@dataclass(frozen=True, eq=False)
class Scheme:
    directions: Directions
    officers: frozenset[int]
    banned: frozenset[int]  # new bans, as turns
    lifted: frozenset[int]  # by choice
    needed: frozenset[int]  # lifted for the guarantee

    @property
    def key(self) -> tuple[bytes, frozenset[int], frozenset[int], frozenset[int]]:
        return self.directions.tobytes(), self.officers, self.banned, self.lifted


class Rules:
    """Makes schemes, and only such as keep the guarantee and the limits."""

    def __init__(self, simulator: Simulator, limits: Limits) -> None:
        self.simulator, self.limits = simulator, limits
        self.problem = problem = simulator.problem
        streets = problem.network.streets
        buses = streets["bus_routes"] if limits.keep_buses and "bus_routes" in streets else [""] * len(streets)
        self._buses = [set(filter(None, text.split(";"))) for text in buses]
        self.too_fast = (simulator.builder.speed_kmh > _FASTEST_KMH) | np.repeat(
            streets["highway"].to_numpy() == "motorway", 2
        )
        self._fast_nodes = set(problem.graph.head[self.too_fast].tolist())
        self._is_main = np.array([road_class(kind).rank <= MAIN_ROAD_RANK for kind in streets["highway"]])
        self._dead_ends = problem.turns.dead_ends(problem.destinations)
        self.kept = self.scheme_of(limits.keep)
        # The guarantee does not cover a trip that today's own bans rule out.
        self._unowed = self.stranded(ruled_today_directions(problem.network), problem.turns.standing)
        fixed = np.where(self.kept.directions != ruled_today_directions(problem.network), self.kept.directions, 0)
        fixed = np.where((fixed == 0) & np.array([bool(routes) for routes in self._buses]), problem.today, fixed)
        self.changes = Changes(problem, limits.convert == "all", limits.max_changes, fixed.astype(np.int8))

    def follows_main_road(self, arcs: Ints, onto: Ints) -> Flags:
        """To ban going straight on along a main road is to close it, and that is the analyst's decision."""
        bearing = self.simulator.intersections.bearing
        straight = np.abs(wrap_degrees(bearing[onto ^ 1] - bearing[arcs] - 180)) < STRAIGHT_DEGREES
        return straight & self._is_main[arcs >> 1] & self._is_main[onto >> 1]

    def scheme_of(self, records: Sequence[Measure]) -> Scheme:
        """As it is, unchecked."""
        problem, measures = self.problem, Measures(records=records)
        officers = problem.network.junctions.index.get_indexer(sorted(measures.officers))
        banned, lifted = (_members(problem.turns.flags(turns)) for turns in (measures.banned, measures.lifted))
        directions = directions_under(problem.network, records)
        return Scheme(directions, frozenset(officers[officers >= 0].tolist()), banned, lifted, frozenset())

    def legal(self, scheme: Scheme) -> Scheme | None:
        """The scheme with the lifts that it needs, or None if it cannot be allowed."""
        problem, limits, directions = self.problem, self.limits, scheme.directions
        turns, is_open = problem.turns, np.isfinite(arc_costs(problem.minutes, directions))
        # A ban on a turn that can no longer be driven is no measure.
        banned, lifted = (
            frozenset(turn for turn in chosen if is_open[turns.arc[turn]] and is_open[turns.onto[turn]]) | kept
            for chosen, kept in ((scheme.banned, self.kept.banned), (scheme.lifted, self.kept.lifted))
        )
        scheme = Scheme(directions, scheme.officers | self.kept.officers, banned, lifted, frozenset())
        if (
            self.changes.excess(directions)
            or len(scheme.officers) > max(limits.officers, len(self.kept.officers))
            or len(banned) > max(limits.turn_bans, len(self.kept.banned))
            or any(self._buses[turns.arc[t] >> 1] & self._buses[turns.onto[t] >> 1] for t in banned - self.kept.banned)
            or (needed := problem.guarantee.lifts(directions, self.in_force(scheme))) is None
        ):
            return None
        scheme = Scheme(directions, scheme.officers, banned, lifted, _members(needed))
        in_force = self.in_force(scheme)
        if banned != self.kept.banned and any(problem.guarantee.traps(directions, in_force)):
            return None
        if self._unowed and self.stranded(directions, in_force):
            return None
        if limits.max_trip_minutes is not None and self.slowest_min(scheme) > limits.max_trip_minutes:
            return None
        return scheme

    def stranded(self, directions: Directions, banned: Flags) -> list[int]:
        """The trips with cars that cannot be made without a banned turn."""
        trips = np.flatnonzero(self.problem.vehicles).tolist()
        made = {route.trip for route in quickest_legal_routes(self.problem, directions, banned, trips)}
        return [trip for trip in trips if trip not in made]

    def slowest_min(self, scheme: Scheme) -> float:
        """The time of the longest trip on empty streets."""
        problem, trips = self.problem, np.flatnonzero(self.problem.vehicles).tolist()
        routes = quickest_legal_routes(problem, scheme.directions, self.in_force(scheme), trips)
        return max(problem.minutes[route.arcs].sum() for route in routes) if len(routes) == len(trips) else np.inf

    def apply(self, scheme: Scheme, edit: Edit) -> Scheme | None:
        """None if the edit changes nothing, or is not allowed."""
        directions = scheme.directions
        sets = {"officer": set(scheme.officers), "turn_ban": set(scheme.banned), "lifted_turn": set(scheme.lifted)}
        for kind, where in edit.drop:
            if kind == "corridor":
                directions = self.changes.give_back(directions, np.array(where, np.int32) >> 1)
            else:
                sets[kind].difference_update(where)
        for kind, where in edit.add:
            if kind == "corridor":
                directions = self.changes.one_way(directions, np.array(where, np.int32))
            elif kind != "officer" or self._is_new_post(where[0], sets[kind]):
                sets[kind].update(where)
        officers, banned, lifted = map(frozenset, sets.values())
        edited = Scheme(self.changes.without_scraps(directions), officers, banned, lifted, frozenset())
        if edited.key == scheme.key or (edit.add and self.cornered(edited) - self.cornered(scheme)):
            return None
        return self.legal(edited)

    def cornered(self, scheme: Scheme) -> set[int]:
        """The open arcs with a new ban whose cars can only go on into a dead end. Such a ban closes the street."""
        turns, found = self.problem.turns, set()
        is_open, banned = open_arcs(scheme.directions), self.in_force(scheme)
        for arc in {int(turns.arc[turn]) for turn in scheme.banned if is_open[turns.onto[turn]]}:
            own = slice(turns.first[arc], turns.first[arc + 1])
            leads_on = is_open[turns.onto[own]] & ~self._dead_ends[turns.onto[own]]
            if is_open[arc] and not (leads_on & ~banned[own] & ~turns.turns_round[own]).any():
                found.add(arc)
        return found

    def measures(self, scheme: Scheme) -> list[Part]:
        """Those that the search is free to take back."""
        found = [Part("corridor", chain) for chain in self.changes.corridors(scheme.directions)]
        found += [Part("officer", (node,)) for node in sorted(scheme.officers - self.kept.officers)]
        found += [Part("turn_ban", (turn,)) for turn in sorted(scheme.banned - self.kept.banned)]
        return found + [Part("lifted_turn", (turn,)) for turn in sorted(scheme.lifted - self.kept.lifted)]

    def price(self, scheme: Scheme) -> float:
        measures = self.measures(scheme)
        streets = sum(len(where) for kind, where in measures if kind == "corridor")
        extras = PRICES["street"] * streets + PRICES["lifted_turn"] * len(scheme.needed)
        extras += PRICES["fast_road"] * len(scheme.officers & self._fast_nodes)
        return sum(PRICES[kind] for kind, _ in measures) + extras

    def in_force(self, scheme: Scheme) -> Flags:
        banned = self.problem.turns.standing.copy()
        banned[list(scheme.lifted | scheme.needed)] = False
        banned[list(scheme.banned)] = True
        return banned

    def regime(self, scheme: Scheme) -> Regime:
        return self.simulator.regime_of(scheme.directions, self.in_force(scheme), scheme.officers)

    def named(self, scheme: Scheme) -> Measures:
        def names(turns: Iterable[int]) -> frozenset[Turn]:
            return frozenset(map(self.problem.turns.name, turns))

        officers = frozenset(self.problem.network.junctions.index[sorted(scheme.officers)])
        return Measures(officers, names(scheme.banned), names(scheme.lifted | scheme.needed))

    def _is_new_post(self, node: int, officers: Iterable[int]) -> bool:
        of_node = self.simulator.intersections.of_node
        return all(of_node[other] != of_node[node] for other in officers)


def _members(flags: Flags) -> frozenset[int]:
    return frozenset(np.flatnonzero(flags).tolist())
