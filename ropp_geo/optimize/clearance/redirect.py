"""Local search over directions and routes together."""

from collections.abc import Callable

import numpy as np

from ropp_geo.graph.arrays import Ints, arc_costs
from ropp_geo.graph.paths import path_to, shortest_tree
from ropp_geo.model.directions import Directions
from ropp_geo.optimize.clearance.assignment import Assignment
from ropp_geo.optimize.clearance.changes import Changes
from ropp_geo.optimize.clearance.guidance import patience, pick_arc, pick_parcels, spread

# 1% off the time of unguided drivers is worth this many per cent off the guided time.
UNGUIDED_WEIGHT = 0.3
_MOST_DISPLACED = 30


class Redirection:
    """Moves on one assignment. Each leaves it valid, and stops early once `going` turns false."""

    def __init__(
        self, assignment: Assignment, changes: Changes, rng: np.random.Generator, going: Callable[[], bool]
    ) -> None:
        self.assignment, self.changes, self.rng, self.going = assignment, changes, rng, going
        trips = assignment.trips
        whole = trips._replace(pair=np.arange(len(trips.origin), dtype=np.int32), size=trips.vehicles)
        self._unguided = Assignment(assignment.problem, whole, assignment.traffic)
        self._weighed: Directions | None = None
        self._weight = 1.0

    def score(self) -> float:
        return self.assignment.cost() * self.weight()

    def weight(self) -> float:
        """The factor on guided time that stands for the changes, and for drivers who just take the quickest way."""
        directions = self.assignment.directions
        if directions is not self._weighed:
            self._weight = self.changes.surcharge(directions) * self.unguided().cost() ** UNGUIDED_WEIGHT
            self._weighed = directions
        return self._weight

    def unguided(self) -> Assignment:
        """The present directions with every car on its quickest path."""
        unguided = self._unguided
        if unguided.directions is not self.assignment.directions:
            unguided.direct(self.assignment.directions)
            unguided.send_quickest()
        self.assignment.work, unguided.work = self.assignment.work + unguided.work, 0
        return unguided

    def start_afresh(self) -> bool:
        """Route as if each free street had all its lanes in both directions, then direct the streets by their use."""
        assignment, problem = self.assignment, self.assignment.problem
        assignment.direct(problem.allowed)
        true_lanes = assignment.layout.lanes.copy()
        total = np.repeat(problem.network.streets["lanes"].to_numpy(), 2)
        assignment.set_lanes(np.where(np.repeat(problem.free, 2), total, true_lanes))
        assignment.send_quickest()
        spread(assignment, self.rng, self.going)
        self.improve(30, routes_only=True)
        assignment.set_lanes(true_lanes)
        assignment.direct(self.changes.follow(problem.allowed, assignment.queues.on_arc, self.rng.uniform(0, 0.5)))
        if not (self.going() and assignment.reroute(self._stranded())):
            return assignment.send_quickest()
        spread(assignment, self.rng, self.going, 1)
        return True

    def widen_all(self) -> None:
        """Give every street that is used in one direction only to that direction."""
        assignment = self.assignment
        before = assignment.state()
        if not self._redirect(self.changes.follow(assignment.directions, assignment.queues.on_arc, 0.0)):
            assignment.restore(before)

    def improve(self, moves: int, *, routes_only: bool = False) -> None:
        """Try random moves, and keep those that lower the score without going further over the budget."""
        assignment, failures = self.assignment, 0
        score = self.score()
        for _ in range(moves):
            if not self.going() or failures > patience(assignment):
                return
            before, kind = assignment.state(), 1.0 if routes_only else self.rng.random()
            if kind < 0.35:
                done = self._widen()
            elif kind < 0.45 and not self.changes.convert_all:
                done = self._narrow()
            else:
                done = assignment.reroute(pick_parcels(assignment, self.rng))
            if done and (new := self.score()) < score * (1 - 1e-9):
                score, failures = new, 0
            else:
                assignment.restore(before)
                failures += 1

    def trim(self) -> None:
        """Give back the corridors, or their ends, that do not earn their price; then more, to meet the budget."""
        assignment, changes = self.assignment, self.changes
        if changes.convert_all:
            return
        on_street = assignment.queues.on_arc.reshape(-1, 2).sum(axis=1)
        chosen = changes.chosen(assignment.directions)
        self._try_giving_back(chosen[on_street[chosen] < 1e-6])
        gained = True
        while gained and self.going():
            gained = False
            for corridor in changes.corridors(assignment.directions):
                gained |= self.going() and any(map(self._try_giving_back, _pieces(corridor)))
        while (excess := changes.excess(assignment.directions)) and self.going():
            before, score = assignment.state(), self.score()
            losses = []
            for corridor in changes.corridors(before.directions):
                for piece in _pieces(corridor):
                    if self.going() and self._redirect(changes.give_back(before.directions, piece)):
                        saved = excess - changes.excess(assignment.directions)
                        losses += [((self.score() - score) / saved, assignment.state())] if saved > 0 else []
                    assignment.restore(before)
            if not losses:
                return
            assignment.restore(min(losses, key=lambda loss: loss[0])[1])

    def _try_giving_back(self, streets: Ints) -> bool:
        before, score = self.assignment.state(), self.score()
        if self._redirect(self.changes.give_back(before.directions, streets)) and self.score() < score * (1 - 1e-9):
            return True
        self.assignment.restore(before)
        return False

    def _widen(self) -> bool:
        """Make a stretch of a route through a bottleneck one-way, or another way for the same trip."""
        assignment, rng = self.assignment, self.rng
        drivers = self.unguided() if rng.random() < 0.3 else assignment
        arc = pick_arc(drivers, rng)
        path = drivers.paths[rng.choice(drivers.parcels_on(np.array([arc], np.int32)))]
        at = int(np.argmax(path == arc))
        back, ahead = (int(len(path) * rng.random() ** 2) for _ in range(2))
        stretch = path[max(0, at - back) : at + ahead + 2]
        if self.changes.convert_all or rng.random() < 0.15:
            stretch = self._way_round(stretch)
        directions = self.changes.one_way(assignment.directions, stretch)
        if (directions == assignment.directions).all() or self.changes.excess(directions):
            return False
        return self._redirect(directions, pick_parcels(assignment, rng)[:6])

    def _way_round(self, stretch: Ints) -> Ints:
        """The quickest way between the ends of a stretch, if streets may be turned and the stretch is shunned."""
        problem, graph = self.assignment.problem, self.assignment.problem.graph
        cost = arc_costs(problem.minutes * self.rng.uniform(1, 2, len(problem.minutes)), problem.allowed)
        cost[stretch] *= 4
        self.assignment.work += graph.node_count
        return path_to(graph, shortest_tree(graph, cost, graph.tail[stretch[0]])[1], graph.head[stretch[-1]])

    def _narrow(self) -> bool:
        corridors = self.changes.corridors(self.assignment.directions)
        if not corridors:
            return False
        directions = self.changes.give_back(self.assignment.directions, corridors[self.rng.integers(len(corridors))])
        return self._redirect(directions, pick_parcels(self.assignment, self.rng)[:6])

    def _redirect(self, directions: Directions, also: list[int] | None = None) -> bool:
        """Adopt directions, and reroute the parcels that they strand and `also` these."""
        self.assignment.direct(directions)
        stranded = self._stranded()
        return len(stranded) <= _MOST_DISPLACED and self.assignment.reroute(dict.fromkeys(stranded + (also or [])))

    def _stranded(self) -> list[int]:
        assignment = self.assignment
        shut = np.flatnonzero((assignment.layout.lanes == 0) & (assignment.queues.on_arc > 1e-6)).astype(np.int32)
        return self.rng.permutation(assignment.parcels_on(shut)).tolist() if len(shut) else []


def _pieces(corridor: Ints) -> list[Ints]:
    """A corridor, then ever shorter pieces from either end."""
    pieces, size = [corridor], len(corridor) // 2
    while size:
        pieces += [corridor[-size:], corridor[:size]]
        size //= 2
    return pieces
