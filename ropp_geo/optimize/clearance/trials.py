"""Scoring schemes in the traffic model, on every core."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from typing import Any

import numpy as np

from ropp_geo.graph.arrays import Floats
from ropp_geo.optimize.clearance.schemes import Rules, Scheme
from ropp_geo.traffic.cars import Seed
from ropp_geo.traffic.simulator import Outcome, Simulator

_ENOUGH = 0.975  # of the cars: a trial ends when these have arrived
_TAIL = 0.88  # from this share of the cars on, their times stand in for the 95th percentile, and vary less
_MEAN_WEIGHT = 0.25
_OTHERS_WEIGHT = 0.5  # of an hour of everybody else's delay, against an hour of an event car's time
_GRIDLOCK_PENALTY = 0.02
_U_TURN_PENALTY = 0.3  # per further car that turns round: a dead end of the map is no place for a stream to do so
_GIVE_UP = 1.15  # times the best scheme's minutes


class Trials:
    """A score is a share of the first scheme's time, with everybody else's delay and the measures' price added."""

    def __init__(self, rules: Rules, simulator: Simulator, first: Scheme, pool: Executor, seed: Seed) -> None:
        self.rules, self.simulator, self.pool = rules, simulator, pool
        self.count = self.finished = 0
        self.out_of_time: Callable[[], bool] = lambda: False
        self._known: dict[tuple[Any, Seed], Future[float]] = {}
        self._most_minutes = np.inf
        outcome = self.run(first, seed)
        self._minutes, self._turned_round = max(self._time(outcome), 1e-3), outcome.turned_round
        self._longest_min = _GIVE_UP * outcome.minutes_run + 1
        self._event_h = max(self._arrivals(outcome).sum() / 60, 1e-3)

    def run(self, scheme: Scheme, seed: Seed) -> Outcome:
        roads, replication = self.simulator.roads(self.rules.regime(scheme)), self.simulator.replication(seed)
        return self.simulator.run(roads, replication, share=_ENOUGH, most_minutes=self._most_minutes, shake=seed)

    def begin(self, scheme: Scheme, seed: Seed) -> Future[float]:
        """No trial is run twice. One whose turn comes when the time is up scores infinity."""

        def trial() -> float:
            if self.out_of_time():
                return np.inf
            score = self._score(self.run(scheme, seed))
            self.finished += 1
            return score

        known = self._known.get((scheme.key, seed))
        if known is None or (known.done() and known.result() == np.inf):
            known = self._known[scheme.key, seed] = self.pool.submit(trial)
            self.count += 1
        return known

    def scores(self, schemes: Sequence[Scheme], seeds: Sequence[Seed]) -> Floats:
        """[scheme, seed]"""
        begun = [self.begin(scheme, seed) for scheme in schemes for seed in seeds]
        prices = np.array([*map(self.rules.price, schemes)])
        return np.reshape([trial.result() for trial in begun], (-1, len(seeds))) + prices[:, None]

    def watch(self, scheme: Scheme, seeds: Sequence[Seed]) -> list[Outcome]:
        """Run the best scheme so far, to see where its cars wait. Later trials give up well after its time."""
        self._most_minutes = np.inf
        outcomes = list(self.pool.map(lambda seed: self.run(scheme, seed), seeds))
        for seed, outcome in zip(seeds, outcomes, strict=True):
            self._known[scheme.key, seed] = self.pool.submit(self._score, outcome)
        self.count += len(seeds)
        self.finished += len(seeds)
        self._most_minutes = _GIVE_UP * max(outcome.minutes_run for outcome in outcomes) + 1
        return outcomes

    def give_up_later(self) -> None:
        """For comparing schemes that are not edits of the one last watched."""
        self._most_minutes = self._longest_min

    def _arrivals(self, outcome: Outcome) -> Floats:
        """Those who had not arrived are taken to follow at half the rate of those who had."""
        minutes = outcome.minutes[: int(_ENOUGH * len(outcome.minutes)) + 1]
        done = int(np.isfinite(minutes).sum())
        later = 1 + 2 * np.arange(1, len(minutes) - done + 1) / max(done, 1)
        return np.append(minutes[:done], outcome.minutes_run * later)

    def _time(self, outcome: Outcome) -> float:
        minutes = self._arrivals(outcome)
        tail = minutes[int(_TAIL * len(outcome.minutes)) :].mean()
        return float((1 - _MEAN_WEIGHT) * tail + _MEAN_WEIGHT * 2 * minutes.mean())

    def _score(self, outcome: Outcome) -> float:
        others = _OTHERS_WEIGHT * outcome.others_delay_h / self._event_h
        turned_round = max(outcome.turned_round - self._turned_round, 0)
        faults = _GRIDLOCK_PENALTY * min(outcome.gridlocks, 5) + _U_TURN_PENALTY * turned_round
        return self._time(outcome) / self._minutes + others + faults
