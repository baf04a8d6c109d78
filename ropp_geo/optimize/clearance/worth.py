"""What each measure is worth, by a Bayesian linear regression over trials that differ in several measures at once."""

from collections import deque
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ropp_geo.graph.arrays import Floats
from ropp_geo.model.measures import Measure, OneWay
from ropp_geo.optimize.clearance.schemes import Part
from ropp_geo.optimize.clearance.trials import LATENESS

# All as shares of the time without a plan.
_NOISE = 0.02  # the standard deviation of one trial
_MEASURE, _STREET = 0.025, 0.012  # that of the worth of a measure, and of one street of a corridor, before any trial
_BY_CITY = 0.6  # times that: by how much its worth in one city differs from its mean
_OUTLIER = 0.15  # from its city's median: a gridlock counts as no more
_HALF_LIFE = 400  # in trials: a measure's worth changes with the rest of the plan


class _Lesson(NamedTuple):
    varied: list[Measure]
    precision: Floats
    evidence: Floats
    level: float  # the plan's objective in its city
    trials: int  # until then


class Worth:
    def __init__(self) -> None:
        self._lessons, self._trials = deque[_Lesson](), 0
        self._fit: tuple[dict[Measure, int], Floats, Floats] | None = None

    def learn(self, plans: Sequence[frozenset[Measure]], scores: Floats) -> None:
        """From the trials of one city. Only their differences from the first count: cities differ more than plans."""
        varied = sorted(frozenset().union(*plans) - frozenset.intersection(*plans), key=repr)
        has = np.array([[each in plan for each in varied] for plan in plans], float)
        has, saved = has[1:] - has[0], np.clip(scores[0] - scores[1:], -_OUTLIER, _OUTLIER)
        chance = _NOISE**2 * (np.eye(len(has)) + 1)
        weighed = np.linalg.solve(chance + _BY_CITY**2 * (has * [*map(_prior_variance, varied)]) @ has.T, has).T
        self._trials, self._fit = self._trials + len(has), None
        self._lessons.append(_Lesson(varied, weighed @ has, weighed @ saved, float(scores[0]), self._trials))
        while self._lessons[0].trials < self._trials - 2 * _HALF_LIFE:
            self._lessons.popleft()

    def of(self, added: Collection[Measure], dropped: Collection[Measure] = ()) -> tuple[float, float]:
        """What a change saves, and the standard error of that."""
        self._fit = known, mean, covariance = self._fit or self._fitted()
        signs = dict.fromkeys(added, 1.0) | dict.fromkeys(dropped, -1.0)
        tried = sorted((known[each], sign) for each, sign in signs.items() if each in known)
        columns, sign = np.array([column for column, _ in tried], int), np.array([sign for _, sign in tried])
        untried = sum(sorted(_prior_variance(each) for each in signs if each not in known))
        variance = sign @ covariance[np.ix_(columns, columns)] @ sign + untried
        return float(sign @ mean[columns]), float(np.sqrt(variance))

    def _fitted(self) -> tuple[dict[Measure, int], Floats, Floats]:
        measures = dict.fromkeys(each for lesson in self._lessons for each in lesson.varied)
        known = {each: column for column, each in enumerate(measures)}
        precision, evidence = np.diag([1 / _prior_variance(each) for each in known]), np.zeros(len(known))
        # As in the objective, the cities where the plan gains least count most.
        stakes = np.array([lesson.level for lesson in self._lessons]).clip(0.1, 1.2) ** (LATENESS - 1)
        for stake, lesson in zip(stakes * len(stakes) / (stakes.sum() or 1), self._lessons, strict=True):
            weight = stake * 0.5 ** ((self._trials - lesson.trials) / _HALF_LIFE)
            columns = np.array([known[each] for each in lesson.varied], int)
            precision[columns[:, None], columns] += weight * lesson.precision
            evidence[columns] += weight * lesson.evidence
        covariance = np.linalg.inv(precision)
        return known, covariance @ evidence, covariance

    def rising(self, parts: Sequence[Part]) -> list[Part]:
        return sorted(parts, key=lambda part: self.of(part)[0])


def _prior_variance(measure: Measure) -> float:
    return (_STREET if isinstance(measure, OneWay) else _MEASURE) ** 2
