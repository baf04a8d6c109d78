"""What the search varies: a set of measures that keeps the guarantee and the event's limits, and can be signed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ropp_geo.errors import InputError
from ropp_geo.graph.arrays import Flags, Ints, open_arcs, ruled_today_directions
from ropp_geo.graph.signable import Signing, count_by_limit, forbidden_streets
from ropp_geo.model.buses import KeptBuses
from ropp_geo.model.directions import Directions
from ropp_geo.model.limits import COUNTED, Limits
from ropp_geo.model.measures import Green, LiftedBan, Measure, Officer, OneWay, TurnBan
from ropp_geo.model.scenario import directions_under
from ropp_geo.optimize.clearance.changes import Changes
from ropp_geo.optimize.routes import quickest_legal_routes
from ropp_geo.optimize.solution import ArcRoute
from ropp_geo.traffic.effects import Regime, regime_under
from ropp_geo.traffic.intersections import JOIN_M
from ropp_geo.traffic.simulator import Simulator

Part = tuple[Measure, ...]  # what is added or taken back as one: a corridor in driving order, or a single record

QUEUE_ROOM_M = 40.0  # with less, a stream that an officer stops blocks the junction behind it


class Edit(NamedTuple):
    add: tuple[Part, ...] = ()
    drop: tuple[Part, ...] = ()


@dataclass(frozen=True, eq=False)
class Scheme:
    directions: Directions
    chosen: frozenset[Measure] = frozenset()
    needed: frozenset[Measure] = frozenset()  # by the rest: bans lifted for the guarantee, and contraflow's posts

    @cached_property
    def records(self) -> frozenset[Measure]:
        return self.chosen | self.needed

    @cached_property
    def key(self) -> tuple[bytes, frozenset[Measure]]:
        return self.directions.tobytes(), self.records


class Rules:
    """Makes schemes, and only such as are allowed.

    What the planner keeps, and what the network's rules force, is allowed whatever it breaks. The search adds no fault.
    """

    may_stay_as_today = True

    def __init__(self, simulator: Simulator, limits: Limits) -> None:
        self.simulator, self.limits = simulator, limits
        self.problem = problem = simulator.problem
        network = problem.network
        self.signing = Signing(problem.turns)
        self.street_ids, self.junctions = problem.street_ids, list(problem.nodes)
        self.rows = {street: row for row, street in enumerate(self.street_ids)}
        self.nodes = problem.nodes
        self._buses = KeptBuses(network, limits)
        self._dead_ends = problem.turns.dead_ends(problem.destinations)
        self._lights = np.flatnonzero(simulator.roads(simulator.today).signals["phases"] > 1).tolist()
        self._forbidden = {(each.kind, self._place(each)) for each in limits.forbid}
        if both := [each for each in limits.keep if (each.kind, self._place(each)) in self._forbidden]:
            raise InputError(f"The event both asks for and forbids the same {both[0].kind}. Take one of them out.")

        today, kept = ruled_today_directions(network), directions_under(network, limits.keep)
        held = forbidden_streets(network, limits) | self._buses.on_street | (kept != today)
        self.changes = self._changes((kept * held).astype(np.int8), self.signing.interchange)
        self.kept = Scheme(self.changes.least, frozenset(each for each in limits.keep if each.columns))
        self._taken = {self._place(each) for each in self.kept.chosen}
        # The guarantee does not cover a trip that today's own bans rule out.
        self._unowed = self.stranded(today, problem.turns.standing)
        self._lifts = lru_cache(1024)(self._lifts_needed)
        self.regime, self.measures = lru_cache(256)(self._regime), lru_cache(256)(self._measures)
        self._excused_posts = set[Officer]()
        posts = sorted(self._posts(self.kept.directions, self.kept.chosen), key=repr)
        room = max(limits.officers - count_by_limit(self.kept.chosen).get("officers", 0), 0)
        self._excused_posts = {*posts} - {*[*filter(self.allows, posts)][:room]}
        self._most = {name: max(limits.most(name), count) for name, count in self._used(self.kept).items()}

    def apply(self, scheme: Scheme, edit: Edit, spare: Sequence[Part] = (), *, to_sign: bool = True) -> Scheme | None:
        """None if it changes nothing, or is not allowed. Parts of `spare` go, in that order, to make room.

        A scheme that is only run to learn from need not be fit `to_sign`, which takes a while to tell.
        """
        directions, chosen = scheme.directions, {self._place(each): each for each in scheme.chosen}
        for part in edit.drop:
            if isinstance(part[0], OneWay):
                directions = self.changes.give_back(directions, self.arcs(part) >> 1)
            elif part[0] in scheme.chosen:
                chosen.pop(self._place(part[0]), None)
        for part in edit.add:
            if isinstance(part[0], OneWay):
                directions = self.changes.one_way(directions, self.arcs(part))
            elif self.allows(part[0]):
                chosen[self._place(part[0])] = part[0]
        directions, records = self.changes.without_scraps(directions), frozenset(chosen.values())
        edited = Scheme(directions, records, frozenset(self._posts(directions, records)))
        if over := self._over(edited):
            for index, part in enumerate(spare):
                if COUNTED.get(part[0].kind, "max_changes") in over and part not in edit.add:
                    return self.apply(scheme, Edit(edit.add, (*edit.drop, part)), spare[index + 1 :], to_sign=to_sign)
        found = self.legal(edited, to_sign=to_sign)
        if found is None or found.key == scheme.key or (edit.add and self._cornered(found) - self._cornered(scheme)):
            return None
        posts, new = self.regime(found).officers, found.needed - scheme.needed
        fits = (self.has_room(self.nodes[each.junction], posts) for each in new if isinstance(each, Officer))
        return found if all(fits) else None

    def has_room(self, node: int, posts: Iterable[int]) -> bool:
        """Whether a queue fits between an officer at a node and every other junction with a signal or a post."""
        xy, of_node = self.simulator.intersections.xy, self.simulator.intersections.of_node
        others = [*{*self._lights, *of_node[[*posts]].tolist()} - {of_node[node]}]
        return bool((np.hypot(*(xy[others] - xy[of_node[node]]).T) >= QUEUE_ROOM_M + JOIN_M).all())

    def legal(self, scheme: Scheme, *, to_sign: bool = True) -> Scheme | None:
        """The scheme with the posts and the lifted bans that it needs, or None if it cannot be allowed."""
        directions, is_open = scheme.directions, open_arcs(scheme.directions)
        # A ban on a turn that can no longer be driven is no measure.
        moot = {each for each in scheme.chosen if (turns := self._turns(each)) and not self._is_open(turns, is_open)}
        chosen = scheme.chosen - moot | self.kept.chosen
        posts = self._posts(directions, chosen)
        if self._over(Scheme(directions, chosen, frozenset(posts))) or not all(map(self.allows, posts)):
            return None
        lifts = self._lifts(directions.tobytes(), frozenset(filter(self._turns, chosen)), to_sign)
        return None if lifts is None else Scheme(directions, chosen, lifts | posts)

    def allows(self, record: Measure) -> bool:
        """Whether the search may add it."""
        place = self._place(record)
        if (record.kind, place) in self._forbidden or place in self._taken or self._buses.hindered_by(record):
            return False
        return not isinstance(record, Officer) or self.nodes[record.junction] not in self.signing.fast_nodes

    def parts(self, scheme: Scheme) -> list[Part]:
        """Those that the search is free to take back."""
        singles = [(each,) for each in sorted(scheme.chosen - self.kept.chosen, key=repr)]
        return [*map(self.corridor, self.changes.corridors(scheme.directions)), *singles]

    def size(self, scheme: Scheme) -> int:
        return sum(map(len, self.parts(scheme)))

    def _measures(self, scheme: Scheme) -> frozenset[Measure]:
        """Its records, and one for each street that it changes."""
        return scheme.records.union(*map(self.corridor, self.changes.corridors(scheme.directions)))

    def corridor(self, arcs: Iterable[int]) -> Part:
        return tuple(OneWay(self.street_ids[arc >> 1], not arc & 1) for arc in arcs)

    def arcs(self, corridor: Sequence[Any]) -> Ints:
        return np.array([2 * self.rows[each.street] + (not each.forward) for each in corridor], np.int32)

    def routes(self, scheme: Scheme) -> list[ArcRoute] | None:
        """Those that later steps must leave open, if any follow."""
        return None

    def banned(self, records: Iterable[Measure]) -> Flags:
        """The turns that are banned under some records."""
        banned = self.problem.turns.standing.copy()
        for each in sorted(records, key=lambda each: isinstance(each, TurnBan)):
            banned[self._turns(each)] = isinstance(each, TurnBan)
        return banned

    def stranded(self, directions: Directions, banned: Flags) -> list[int]:
        """The trips with cars that cannot be made without a banned turn."""
        trips = np.flatnonzero(self.problem.vehicles).tolist()
        made = {route.trip for route in quickest_legal_routes(self.problem, directions, banned, trips)}
        return [trip for trip in trips if trip not in made]

    def _regime(self, scheme: Scheme) -> Regime:
        return regime_under(self.problem, scheme.directions, scheme.records)

    def _changes(self, fixed: Directions, left_alone: Flags) -> Changes:
        changes = Changes(self.problem, fixed)
        changes.free &= ~left_alone
        return changes

    def _place(self, record: Measure) -> Any:
        """A scheme has one record for each. An intersection has an officer or an event timing, never both."""
        if isinstance(record, Officer | Green) and record.junction in self.nodes:
            return int(self.simulator.intersections.of_node[self.nodes[record.junction]])
        return record.street if isinstance(record, OneWay) else record.place

    def _turns(self, record: Measure) -> list[int]:
        return self.problem.turns.find(record.turn) if isinstance(record, TurnBan | LiftedBan) else []

    def _is_open(self, turns: list[int], is_open: Flags) -> bool:
        return bool((is_open[self.problem.turns.arc[turns]] & is_open[self.problem.turns.onto[turns]]).any())

    def _posts(self, directions: Directions, chosen: frozenset[Measure]) -> set[Officer]:
        officers = (self.nodes.get(each.junction) for each in chosen if isinstance(each, Officer))
        nodes = self.signing.posts_needed(directions, (node for node in officers if node is not None))
        return {Officer(self.junctions[node]) for node in nodes} - self._excused_posts

    def _used(self, scheme: Scheme) -> dict[str, float]:
        return {
            **dict.fromkeys(COUNTED.values(), 0),
            **count_by_limit(scheme.records),
            "max_changes": int(np.count_nonzero(scheme.directions != self.problem.today)),
            "contraflow_m": self.signing.contraflow_m(scheme.directions),
        }

    def _over(self, scheme: Scheme) -> set[str]:
        """The limits that it breaks. Both of those on streets go by the name of the first."""
        over = {name for name, count in self._used(scheme).items() if count > self._most[name]}
        return {name if name in COUNTED.values() else "max_changes" for name in over}

    def _lifts_needed(self, as_bytes: bytes, at_turns: frozenset[Measure], to_sign: bool) -> frozenset[Measure] | None:
        """The costly checks. They see directions and turns alone, so an edit at a junction need not repeat them."""
        problem, directions, cap = self.problem, np.frombuffer(as_bytes, np.int8).copy(), self.limits.max_trip_minutes
        banned = self.banned(at_turns)
        if (lifted := problem.guarantee.lifts(directions, banned)) is None:
            return None
        banned &= ~lifted
        lifts = frozenset(LiftedBan(*turn) for turn in problem.turns.names(lifted))
        has_new_ban = any(isinstance(each, TurnBan) for each in at_turns - self.kept.chosen)
        is_forced = not has_new_ban and (directions == self.kept.directions).all()
        if has_new_ban and any(problem.guarantee.traps(directions, banned)):
            return None
        if self._unowed and self.stranded(directions, banned):
            return None
        if cap is not None:
            trips = np.flatnonzero(problem.vehicles).tolist()
            routes = quickest_legal_routes(problem, directions, banned, trips)
            if len(routes) < len(trips) or max(problem.minutes[route.arcs].sum() for route in routes) > cap:
                return None
        if is_forced or not to_sign:
            return lifts
        return lifts if (all(map(self.allows, lifts)) and self._is_signable(directions, banned)) else None

    def _is_signable(self, directions: Directions, banned: Flags) -> bool:
        blocked, detour_m = self._excused
        if (np.logical_or(*self.signing.blocked(directions, banned)) & ~blocked).any():
            return False
        return self.signing.detours.surely_within(directions, banned, detour_m)

    @cached_property
    def _excused(self) -> tuple[Flags, float]:
        kept = self.kept.directions, self.banned(self.kept.chosen)
        detour = self.signing.detours.longest(*kept, self.limits.max_detour_m)
        return np.logical_or(*self.signing.blocked(*kept)), detour.extra_m if detour else self.limits.max_detour_m

    def _cornered(self, scheme: Scheme) -> set[int]:
        """The open arcs with a new ban whose cars can only go on into a dead end. Such a ban closes the street."""
        turns, found = self.problem.turns, set()
        is_open, banned = open_arcs(scheme.directions), self.banned(scheme.records)
        for arc in set(turns.arc[banned & ~turns.standing & is_open[turns.onto]].tolist()):
            own = slice(turns.first[arc], turns.first[arc + 1])
            leads_on = is_open[turns.onto[own]] & ~self._dead_ends[turns.onto[own]]
            if is_open[arc] and not (leads_on & ~banned[own] & ~turns.turns_round[own]).any():
                found.add(arc)
        return found
