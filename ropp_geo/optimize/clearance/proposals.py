"""What to try next. Each proposal follows one of the late cars, and acts where that car lost its time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ropp_geo.graph.arrays import Floats
from ropp_geo.model.plane import wrap_degrees
from ropp_geo.optimize.clearance.schemes import Edit, Part, Rules, Scheme
from ropp_geo.traffic.control import STRAIGHT_DEGREES
from ropp_geo.traffic.journeys import Journeys

_LATENESS = 3  # the power of its time by which a car is picked
_SAME_SIGNAL_M = 25.0  # an officer this near to a signal or another officer would work against them


class Proposer:
    def __init__(self, rules: Rules, scheme: Scheme, journeys: Sequence[Journeys], rng: np.random.Generator) -> None:
        self.rules, self.scheme, self.runs, self.rng = rules, scheme, journeys, rng
        self.simulator, self.graph = rules.simulator, rules.problem.graph
        self.measures = rules.measures(scheme)
        self.roads = journeys[0].outcome.run.roads
        states = [run.outcome.run.state for run in journeys]
        busy_s, blocked_s = (sum(state.tallies[name] for state in states) for name in ("busy_s", "blocked_s"))
        self.blocked: Any = blocked_s / (busy_s + blocked_s + 1)
        open_s = sum(state.clock[0]["now"] for state in states) * np.maximum(self.roads.links["lanes"], 1)
        self.saturated: Any = np.minimum(busy_s / open_s, 1)
        self.moved: Any = sum(state.moved for state in states) / len(states)
        self.late = [self._lateness(run) for run in journeys]
        limits = rules.limits
        self.ways = {
            self._corridor: 3.0,
            self._road: 1.5,
            self._officer: 3.0 * (limits.officers > 0),
            self._ban: 2.5 * (limits.turn_bans > 0 and limits.convert != "all"),
            self._lift: 0.3 * rules.problem.turns.standing.any(),
        }

    def propose(self) -> Edit:
        if self.measures and self.rng.random() < 0.12:
            return self._take_back()
        run = int(self.rng.integers(len(self.runs)))
        self.journeys = self.runs[run]
        self.links, self.lost_s = self._follow(self._pick(self.late[run]))
        if not self.links:
            return Edit()
        add: list[Part] = []
        # Measures along one way out often pay only together.
        for _ in range(1 + self._pick([0.55, 0.3, 0.15])):
            add += list(self.ways)[self._pick(list(self.ways.values()))](self._pick(self.lost_s))
        return self.within_limits(Edit(tuple(dict.fromkeys(add))))

    def within_limits(self, edit: Edit) -> Edit:
        """The edit, with as many of the present measures taken back as its own need room."""
        limits, drop = self.rules.limits, list(edit.drop)
        for kind, present, most in (
            ("officer", self.scheme.officers, limits.officers),
            ("turn_ban", self.scheme.banned, limits.turn_bans),
        ):
            wanted = present.union(*(where for each, where in edit.add if each == kind))
            own = [measure for measure in self.measures if measure.kind == kind and measure not in drop]
            over = len(wanted) - sum(each == kind for each, _ in drop) - most
            drop += [own[index] for index in self.rng.permutation(len(own))[: max(over, 0)]]
        return edit._replace(drop=tuple(drop))

    def _pick(self, weights: Sequence[float] | Floats) -> int:
        totals = np.cumsum(np.asarray(weights, float) + 1e-12)
        return int(np.searchsorted(totals, self.rng.random() * totals[-1]))

    def _lateness(self, journeys: Journeys) -> Floats:
        state = journeys.outcome.run.state
        started = np.diff(journeys.first) > 0
        return (np.minimum(state.arrival_s / state.clock[0]["now"], 1)) ** _LATENESS * started

    def _follow(self, car: int) -> tuple[list[int], Floats]:
        """A car's links, and per junction on its way, the first included, the time lost there or because of it."""
        links, entered_s = self.journeys.of_car(car)
        state = self.journeys.outcome.run.state
        if not len(links):
            return [], entered_s
        left_s = np.append(entered_s[1:], min(state.arrival_s[car], state.clock[0]["now"]))
        delay_s = np.maximum(left_s - entered_s - self.roads.links["travel_s"][links], 0)
        own = np.append(entered_s[0] - self.journeys.outcome.ready_s[car], delay_s)
        caused, carried = own.copy(), 0.0
        for index, blocked in enumerate([0.75, *self.blocked[links].tolist()]):
            carried += own[index]
            caused[index], carried = carried * (1 - blocked), carried * blocked
        weights = np.maximum(0.7 * caused + 0.3 * own, 0) ** 0.75
        # A long queue loses time at many junctions, but the one at its head never has a moment without a waiting car.
        weights *= 0.1 + np.append(0.5, self.saturated[links]) ** 2
        return links.tolist(), weights[:-1]

    def _intersection(self, spot: int) -> int:
        return int(self.simulator.builder.at[self.links[spot] ^ 1])

    def _arms(self, intersection: int) -> list[int]:
        intersections = self.simulator.intersections
        return intersections.approach[
            intersections.first[intersection] : intersections.first[intersection + 1]
        ].tolist()

    def _officer(self, spot: int) -> list[Part]:
        intersection, xy = self._intersection(spot), self.simulator.intersections.xy
        arms = self._arms(intersection)
        near = np.hypot(*(xy[self.roads.signals["phases"] > 1] - xy[intersection]).T)
        if len(arms) < 3 or ((near > 0) & (near < _SAME_SIGNAL_M)).any():
            return []
        return [Part("officer", (int(self.graph.head[arms].min()),))]

    def _ban(self, spot: int) -> list[Part]:
        """Ban one busy turn at the junction, or all that join the car's own stream."""
        simulator, arms = self.simulator, self._arms(self._intersection(spot))
        moves = self.roads.links["first_move"][arms[0]] + np.arange(len(arms) ** 2)
        froms, intos = simulator.move_from[moves], simulator.move_into[moves]
        cars = self.moved[moves].sum(axis=1)
        cars *= ~self.rules.too_fast[froms] & ~self.rules.follows_main_road(froms, intos)
        # The last way on from an approach is not for banning.
        cars *= np.repeat((self.roads.moves["lanes"][moves] > 0).reshape(len(arms), -1).sum(axis=1) > 1, len(arms))
        # Nor is a way through several nodes of one intersection: its ban would stand in the middle of the intersection.
        cars *= self.graph.head[froms] == self.graph.tail[intos]
        joins = (intos == self.links[spot]) & (froms != (self.links[spot - 1] if spot else -1)) & (cars > 0)
        if not cars.any():
            return []
        chosen = np.flatnonzero(joins) if joins.any() and self.rng.random() < 0.25 else [self._pick(np.sqrt(cars))]
        ways = (np.array([froms[index], intos[index]], np.int32) for index in chosen)
        return [Part("turn_ban", tuple(self.rules.problem.turns.along(way).tolist())) for way in ways]

    def _lift(self, spot: int) -> list[Part]:
        turns = self.rules.problem.turns
        standing = np.flatnonzero(turns.standing)
        found = standing[np.isin(turns.arc[standing], self.links[: spot + 1])]
        return [Part("lifted_turn", (int(self.rng.choice(found)),))] if len(found) else []

    def _corridor(self, spot: int) -> list[Part]:
        """A stretch of the car's own way, round the junction."""
        start = max(spot - self._reach(), 0)
        arcs = self.journeys.arcs(self.links[start : spot + self._reach()])
        return [Part("corridor", tuple(arcs))] if arcs else []

    def _reach(self) -> int:
        return int(self.rng.geometric(self.rng.choice([0.5, 0.2, 0.05]))) - 1

    def _road(self, spot: int) -> list[Part]:
        """A road from the junction, straight on for some blocks: another way out, or a stream less that comes in."""
        graph, bearing = self.graph, self.simulator.intersections.bearing
        arcs = [int(self.rng.choice(self._arms(self._intersection(spot)))) ^ 1]
        for _ in range(self._reach() + 1):
            node = graph.head[arcs[-1]]
            onward = graph.out[graph.first[node] : graph.first[node + 1]]
            turn = np.abs(wrap_degrees(bearing[onward ^ 1] - bearing[arcs[-1]] - 180))
            if (turn.min() > STRAIGHT_DEGREES and len(onward) > 2) or onward[turn.argmin()] >> 1 == arcs[-1] >> 1:
                break
            arcs.append(int(onward[turn.argmin()]))
        inward = self.rng.random() < 0.2
        return [Part("corridor", tuple(arc ^ 1 for arc in arcs[::-1]) if inward else tuple(arcs))]

    def _take_back(self) -> Edit:
        kind, where = self.measures[self.rng.integers(len(self.measures))]
        if len(where) > 1 and self.rng.random() < 0.7:
            cut = self.rng.integers(1, len(where))
            where = where[:cut] if self.rng.random() < 0.5 else where[cut:]
        return Edit(drop=(Part(kind, where),))
