"""Runs of the traffic model in possible cities, each made once, and the objective that they give a scheme."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ropp_geo.graph.arrays import Floats
from ropp_geo.optimize.clearance.safety import slowing_penalty
from ropp_geo.optimize.clearance.workers import Workers
from ropp_geo.traffic.cars import Seed
from ropp_geo.traffic.effects import Regime
from ropp_geo.traffic.guesses import Guess
from ropp_geo.traffic.outcome import HEADLINE_SHARE, Outcome
from ropp_geo.traffic.simulator import Simulator

LATENESS = 4  # the power of the mean over cars and cities: the late cars count most, and the cities that gain least
_ENOUGH = 0.98  # of the cars: a trial ends when these have arrived
_GIVE_UP = 1.3  # times the minutes without a plan
_UNFAIR, _UNFAIR_PENALTY = 1.4, 0.1  # times today's delay for everybody else, and the cost of each further time
_U_TURN_PENALTY = 0.3  # per further car that turns round: a dead end of the map is no place for a stream to do so


class TrialCase(NamedTuple):
    """What a regime is run in: a possible city, or else the event's own with at most one guess changed."""

    seed: Seed
    size: str = "shortened"  # or "sample", or "whole"
    drawn: bool = True
    guess: Guess | None = None

    def simulator(self, event: Simulator) -> Simulator:
        city = event.city(self.seed) if self.drawn else event.assuming(self.guess) if self.guess else event
        return city if self.size == "whole" else getattr(city, self.size)


class Result(NamedTuple):
    """Cars that had not arrived by the end are taken to follow at half the rate of those that had."""

    late_min: float  # the power mean of the cars' minutes
    p95_min: float
    last_min: float
    event_h: float
    others_h: float
    turned_round: float
    end_s: int
    ways_min: tuple[float, ...]  # per protected way


def result_of(outcome: Outcome) -> Result:
    minutes = outcome.minutes[: int(_ENOUGH * len(outcome.minutes)) + 1]
    done = int(np.isfinite(minutes).sum())
    later = outcome.minutes_run * (1 + outcome.locked_up + 2 * np.arange(1, len(minutes) - done + 1) / max(done, 1))
    minutes = np.maximum(np.append(minutes[:done], later), 1e-3)
    return Result(
        late_min=float(np.mean(minutes**LATENESS) ** (1 / LATENESS)),
        p95_min=float(minutes[int(HEADLINE_SHARE * len(outcome.minutes))]),
        last_min=float(minutes[-1]),
        event_h=float(minutes.sum() / 60),
        others_h=outcome.others_delay_h,
        turned_round=outcome.turned_round,
        end_s=outcome.end_s,
        ways_min=outcome.ways_min,
    )


def run(event: Simulator, case: TrialCase, regime: Regime, **until: Any) -> tuple[Simulator, Outcome]:
    simulator = case.simulator(event)
    roads, replication = simulator.roads(regime), simulator.replication(case.seed)
    return simulator, simulator.run(roads, replication, share=_ENOUGH, **until)


def _trial(event: Simulator, case: TrialCase, regime: Regime, **until: Any) -> Result:
    return result_of(run(event, case, regime, **until)[1])


class Trials:
    """Everything is measured against the regime `before`. Waiting raises `Interrupted` once the user says stop."""

    def __init__(self, workers: Workers, before: Regime) -> None:
        self.workers, self.before, self.count = workers, before, 0
        self._begun: dict[tuple[Any, TrialCase], Any] = {}

    def begin(self, regime: Regime, case: TrialCase) -> Any:
        if (key := (regime.key, case)) not in self._begun:
            self._begun[key] = self.workers.submit(_trial, case, regime, **self._until(regime, case))
            self.count += 1
        return self._begun[key]

    def _until(self, regime: Regime, case: TrialCase) -> dict[str, float]:
        """Everybody else's delay is summed for as long as without the plan, or a quick plan would hide its harm."""
        if case.size == "whole" or regime.key in (self.before.key, self.workers.simulator.today.key):
            return {}
        before = self.results([self.before], [case])[0][0]
        return {"most_minutes": _GIVE_UP * before.last_min + 1, "others_until_s": before.end_s}

    def watch(self, regime: Regime, case: TrialCase) -> tuple[Simulator, Outcome]:
        """A run on this machine, to see where its cars wait."""
        watched: tuple[Simulator, Outcome] = self.workers.call(run, case, regime, **self._until(regime, case))
        self._begun[regime.key, case] = result_of(watched[1])
        self.count += 1
        return watched

    def results(self, regimes: Sequence[Regime], cases: Sequence[TrialCase]) -> list[list[Result]]:
        """[regime][case]"""
        for case in cases:
            self.begin(self.before, case)
        begun = {(regime.key, case): self.begin(regime, case) for case in cases for regime in regimes}
        if running := {key: future for key, future in begun.items() if not isinstance(future, Result)}:
            self._begun.update(zip(running, self.workers.results(list(running.values())), strict=True))
        return [[self._begun[regime.key, case] for case in cases] for regime in regimes]

    def minutes(self, regimes: Sequence[Regime], cases: Sequence[TrialCase]) -> Floats:
        """[regime, case]: until 95% have arrived."""
        return np.array([[each.p95_min for each in row] for row in self.results(regimes, cases)])

    def objective(self, regimes: Sequence[Regime], cases: Sequence[TrialCase]) -> Floats:
        """Per regime, its time as a share of that without it, with what it costs everybody else. Less is better."""
        before, *rows = self.results([self.before, *regimes], cases)
        event = self.workers.simulator
        return np.array([_objective(row, before) + slowing_penalty(event, row, before) for row in rows])


def _objective(planned: Sequence[Result], before: Sequence[Result]) -> float:
    new, old = (np.rec.fromrecords([each[:-1] for each in own], names=Result._fields[:-1]) for own in (planned, before))  # type: ignore[call-overload]
    late = np.mean((new.late_min / old.late_min) ** LATENESS) ** (1 / LATENESS)
    others = (new.others_h - old.others_h).sum() / old.event_h.sum()
    unfair = _UNFAIR_PENALTY * (new.others_h / (old.others_h + 1) - _UNFAIR).clip(0).mean()
    return float(late + others + unfair + _U_TURN_PENALTY * max((new.turned_round - old.turned_round).mean(), 0))
