"""Where to act: the way of one of a run's late cars, and the junctions at the head of its queues."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ropp_geo.graph.arrays import Floats
from ropp_geo.optimize.clearance.schemes import Rules
from ropp_geo.optimize.clearance.trials import LATENESS
from ropp_geo.traffic.journeys import Journeys

_BLOCKED_AT_GATE = 0.75  # the share of the wait at a gate that is laid to the streets beyond
_ANY_JUNCTION = 0.1  # the weight of one with no queue of its own, against 1 for one that is never without


class LateCar:
    """Call `follow` for the next one. Its junction `spot` is that at the start of `links[spot]`."""

    def __init__(self, rules: Rules, journeys: Journeys, rng: np.random.Generator) -> None:
        self.rules, self.journeys, self.rng = rules, journeys, rng
        self.simulator, self.graph = journeys.simulator, rules.problem.graph
        self.roads, self.state = journeys.outcome.run.roads, journeys.outcome.run.state
        busy_s, blocked_s = self.state.tallies["busy_s"], self.state.tallies["blocked_s"]
        self._now_s = float(self.state.clock[0]["now"])
        self._blocked: Any = blocked_s / (busy_s + blocked_s + 1)
        self._saturated: Any = np.minimum(busy_s / (self._now_s * np.maximum(self.roads.links["lanes"], 1)), 1)
        started = np.diff(journeys.first) > 0
        self._lateness = np.minimum(self.state.arrival_s / self._now_s, 1) ** (LATENESS - 1) * started
        self.number, self.links, self._blame = 0, list[int](), np.zeros(0)

    def follow(self) -> bool:
        """Pick a car by what it adds to the objective. Returns whether it drove at all."""
        self.number = self.pick(self._lateness)
        links, entered_s = self.journeys.of_car(self.number)
        if not len(links):
            return False
        left_s = np.append(entered_s[1:], min(self.state.arrival_s[self.number], self._now_s))
        delay_s = np.maximum(left_s - entered_s - self.roads.links["travel_s"][links], 0)
        lost_s = np.append(max(entered_s[0] - self.journeys.outcome.ready_s[self.number], 0), delay_s)
        # Time lost behind a full street is carried on to the junction that filled it.
        carried = 0.0
        for index, blocked in enumerate([_BLOCKED_AT_GATE, *self._blocked[links].tolist()]):
            carried += lost_s[index]
            lost_s[index], carried = carried * (1 - blocked), carried * blocked
        # A long queue loses time at many junctions, but the one at its head never has a moment without a waiting car.
        saturated = np.append(1 - _BLOCKED_AT_GATE, self._saturated[links])
        self.links, self._blame = links.tolist(), (np.sqrt(lost_s) * (_ANY_JUNCTION + saturated**2))[:-1]
        return True

    def spot(self) -> int:
        """One of its junctions, by the time that it lost there or because of it."""
        return self.pick(self._blame)

    def intersection(self, spot: int) -> int:
        return int(self.simulator.builder.at[self.links[spot] ^ 1])

    def arms(self, spot: int) -> list[int]:
        """The arcs that arrive at a junction, open or not."""
        first, intersection = self.simulator.intersections.first, self.intersection(spot)
        return list(self.simulator.intersections.approach[first[intersection] : first[intersection + 1]].tolist())

    def reach(self) -> int:
        """A number of blocks, from 0 to the length of its way, evenly on a scale of logarithms."""
        return int((len(self.links) + 1) ** self.rng.random()) - 1

    def pick(self, weights: Sequence[float] | Floats) -> int:
        totals = np.cumsum(np.asarray(weights, float) + 1e-12)
        return int(np.searchsorted(totals, self.rng.random() * totals[-1]))
