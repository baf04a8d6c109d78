"""What a run of the traffic model comes to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ropp_geo.graph.arrays import Floats
from ropp_geo.traffic.cars import WARM_UP_S, Replication
from ropp_geo.traffic.roads import LAST_RESORT_S
from ropp_geo.traffic.state import NEVER, World

HEADLINE_SHARE = 0.95
_LOCKED_SLOWDOWN = 3


@dataclass(frozen=True, eq=False)
class Outcome:
    """A run that has ended."""

    run: World
    replication: Replication
    others_delay_h: float = 0.0
    locked_up: bool = False  # for good, so that it was stopped
    ways_min: tuple[float, ...] = ()  # the worst of each way that was timed

    @cached_property
    def minutes(self) -> Floats:
        """When the event's cars arrived, in rising order. Infinite for those that had not by the end."""
        return np.sort(self.arrival_min)

    @property
    def arrival_min(self) -> Floats:
        """Per event car."""
        return (self.run.state.arrival_s - WARM_UP_S) / 60

    @property
    def start_minutes(self) -> Floats:
        """Per event car, when it entered its first street."""
        return (self.run.state.start_s - WARM_UP_S) / 60

    @cached_property
    def ready_s(self) -> Floats:
        cars = self.replication.cars[self.replication.cars["event"] >= 0]
        return cars["ready_s"][np.argsort(cars["event"])]

    @property
    def end_s(self) -> int:
        return int(self.run.state.clock[0]["now"])

    @property
    def minutes_run(self) -> float:
        return (self.end_s - WARM_UP_S) / 60

    @property
    def p95_min(self) -> float:
        return float(self.minutes[int(HEADLINE_SHARE * len(self.minutes))])

    @property
    def gridlocks(self) -> int:
        """How often a car had to be taken out of a ring of streets whose queues blocked each other."""
        return int(self.run.state.tallies["gridlocks"].sum())

    @property
    def turned_round(self) -> float:
        """U-turns, per event car."""
        return float(self.run.state.moved[self.run.roads.moves["turns_round"], 1].sum() / len(self.replication.trip))


def others_delay_h(run: World) -> float:
    """So far. Those who still wait count with what they have lost, and one who stays away with a quarter hour."""
    state, cars = run.state, run.cars
    tallies, clock = state.tallies, state.clock[0]
    lost_s = tallies["delay_s"] - tallies["event_delay_s"] + tallies["gate_delay_s"] - tallies["event_gate_delay_s"]
    waiting = state.waiting[: clock["waiting"]]
    waiting = waiting[(state.gate_of[waiting] >= 0) & (cars["event"][waiting] < 0)]
    queued = state.places[(state.places["vacant_s"] > NEVER / 2) & (state.places["due_s"] < clock["now"])]
    since_s = np.append(cars["ready_s"][waiting], queued["due_s"][cars["event"][queued["car"]] < 0])
    total_s = lost_s.sum(dtype=float) + (clock["now"] - since_s).sum(dtype=float) + clock["cut_off"] * LAST_RESORT_S
    return float(total_s) / 3600


class LockWatch:
    """Tells when a run has locked up for good, so that nobody waits for twelve hours of standing traffic."""

    PERIOD_S = 1800

    def __init__(self, run: World) -> None:
        self._run, self._best = run, 0
        self._last = self._progress()

    def _progress(self) -> tuple[int, int, int]:
        state = self._run.state
        return int(state.clock[0]["now"]), int(state.clock[0]["arrived"]), int(state.tallies["gridlocks"].sum())

    def is_locked(self) -> bool:
        """Rings of queues have stood throughout the last period, and the event's cars only trickle out.

        They trickle if they arrive at a third of their best rate, and those who are ready would need two more periods.
        """
        run, now = self._run, self._progress()
        seconds, arrived, gridlocks = np.subtract(now, self._last).tolist()
        if seconds < self.PERIOD_S:
            return False
        self._last, self._best = now, max(self._best, arrived)
        if gridlocks * run.drivers.stuck_s < seconds or _LOCKED_SLOWDOWN * arrived > self._best:
            return False
        clock = run.state.clock[0]
        return bool(np.count_nonzero(run.cars["event"][: clock["released"]] >= 0) - now[1] > 2 * arrived)
