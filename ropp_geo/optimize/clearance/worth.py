"""What each measure is worth, by a Bayesian linear regression over trials that differ in several measures at once."""

from collections import deque
from collections.abc import Collection, Sequence

import numpy as np

from ropp_geo.graph.arrays import Floats
from ropp_geo.model.measures import Measure, OneWay
from ropp_geo.optimize.clearance.schemes import Part
from ropp_geo.optimize.clearance.trials import LATENESS

# All as shares of the time without a plan.
_NOISE = 0.04  # the standard deviation of one trial
_MEASURE, _STREET = 0.025, 0.01  # that of the worth of a measure, and of one street of a corridor, before any trial
_OUTLIER = 0.15  # from its city's median: a gridlock counts as no more
_HALF_LIFE = 20  # in cities: a measure's worth changes with the rest of the plan


class Worth:
    def __init__(self) -> None:
        self._cities: deque[tuple[list[Measure], Floats, Floats, float]] = deque(maxlen=3 * _HALF_LIFE)
        self._columns: dict[Measure, int] = {}
        self._mean, self._covariance = np.zeros(0), np.zeros((0, 0))

    def learn(self, plans: Sequence[frozenset[Measure]], scores: Floats) -> None:
        """From the trials of one city. Only their differences count, since cities differ far more than plans."""
        varied = sorted(frozenset().union(*plans) - frozenset.intersection(*plans), key=repr)
        has = np.array([[each in plan for each in varied] for plan in plans], float)
        level = float(np.median(scores))
        has, saved = has - has.mean(axis=0), np.clip(level - scores, -_OUTLIER, _OUTLIER)
        self._cities.append((varied, has.T @ has / _NOISE**2, has.T @ saved / _NOISE**2, level))

    def fit(self) -> None:
        known = dict.fromkeys(each for varied, *_ in self._cities for each in varied)
        self._columns = {each: column for column, each in enumerate(known)}
        precision, evidence = np.diag([1 / _prior_variance(each) for each in known]), np.zeros(len(known))
        # As in the objective, the cities where the plan gains least count most.
        stakes = np.array([level for *_, level in self._cities]).clip(0.1, 1.2) ** (LATENESS - 1)
        weights = stakes / stakes.mean() * 0.5 ** (np.arange(len(stakes))[::-1] / _HALF_LIFE)
        for weight, (varied, own_precision, own_evidence, _) in zip(weights, self._cities, strict=True):
            columns = np.array([self._columns[each] for each in varied], int)
            precision[np.ix_(columns, columns)] += weight * own_precision
            evidence[columns] += weight * own_evidence
        self._covariance = np.linalg.inv(precision)
        self._mean = self._covariance @ evidence

    def of(self, added: Collection[Measure], dropped: Collection[Measure] = ()) -> tuple[float, float]:
        """What a change saves, and the standard error of that."""
        signs = dict.fromkeys(added, 1.0) | dict.fromkeys(dropped, -1.0)
        tried = sorted((self._columns[each], sign) for each, sign in signs.items() if each in self._columns)
        columns, sign = np.array([column for column, _ in tried], int), np.array([sign for _, sign in tried])
        untried = sum(sorted(_prior_variance(each) for each in signs if each not in self._columns))
        variance = sign @ self._covariance[np.ix_(columns, columns)] @ sign + untried
        return float(sign @ self._mean[columns]), float(np.sqrt(variance))

    def rising(self, parts: Sequence[Part]) -> list[Part]:
        return sorted(parts, key=lambda part: self.of(part)[0])


def _prior_variance(measure: Measure) -> float:
    return (_STREET if isinstance(measure, OneWay) else _MEASURE) ** 2
