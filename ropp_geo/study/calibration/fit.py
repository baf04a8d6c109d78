"""The likeliest constants, given the observed times and a log-normal prior round each default (ridge regression)."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ropp_geo.graph.arrays import Floats
from ropp_geo.report import progress

WITHIN = 0.05  # an observed time is met if the model's is this near
_TIMING_ERROR = 0.01  # that the fit allows an observed time
_FARTHEST = 4.0  # standard deviations of the prior
_LONGEST_STEP = 1.5
_MOST_STEPS = 12
_NEAR_ENOUGH = 0.02
_LEAST_EFFECT = 0.02  # on a time, of one standard deviation: less is within the model's own noise
_TOLD = 0.7  # the data tell a factor if they leave less than this share of its spread


class Factor(NamedTuple):
    """Multiplies some keys of the event together."""

    words: str
    keys: tuple[str, ...]
    spread: float  # from city to city, as the standard deviation of its logarithm


FACTORS = (
    Factor("every flow", ("lane_flow", "yield_flow", "signal_flow", "gate_flow", "exit_flow"), 0.15),
    Factor("the flow out of the car parks", ("exit_flow",), 0.15),
    Factor("the flow at signals", ("signal_flow",), 0.05),
    Factor("the gaps that drivers need", ("conflict_factor",), 0.1),
    Factor("the time over which the cars leave", ("leave_minutes",), 0.2),
)


class Fit(NamedTuple):
    keys: dict[str, float]  # those that changed
    before: Floats  # per observed time
    after: Floats
    untold: list[str]  # the factors that changed, but that the data cannot tell from others
    strained: bool  # a factor is further from its default than real cities are


def fit_times(minutes: Callable[[Mapping[str, float]], Floats], observed: Floats, usual: Mapping[str, float]) -> Fit:
    """`minutes` gives the model's times under some keys, and only those of `usual` may change.

    The model is noisy and has kinks, so its slopes are taken once, over a whole standard deviation each way, and
    corrected after each step (Broyden, 1965). The best point that was seen wins.
    """
    factors = [each for each in FACTORS if usual.keys() & set(each.keys)]
    seen: list[tuple[Floats, Floats]] = []

    def misses(at: Floats) -> Floats:
        progress(f"Calibrating: run {len(seen) + 1}")
        seen.append((at, np.log(minutes(_keys(factors, at, usual)) / observed)))
        return seen[-1][1]

    at = np.zeros(len(factors))
    miss = first = misses(at)
    if not factors or np.abs(first).max() < _NEAR_ENOUGH:
        return Fit({}, observed * np.exp(first), observed * np.exp(first), [], False)
    slopes = np.column_stack([(misses(step) - misses(-step)) / 2 for step in np.eye(len(factors))])
    slopes *= np.abs(slopes).max(axis=0) >= _LEAST_EFFECT
    moves, spread = slopes.any(axis=0), np.sqrt(np.diag(_covariance(slopes)))
    for _ in range(_MOST_STEPS * bool(moves.any())):
        likeliest = _covariance(slopes) @ slopes.T @ (slopes @ at - miss) / _TIMING_ERROR**2
        step = likeliest.clip(-_FARTHEST, _FARTHEST) - at
        if np.abs(miss).max() < _NEAR_ENOUGH or np.abs(step).max() < 1e-3:
            break
        step *= min(1, _LONGEST_STEP / np.abs(step).max())
        at, before, miss = at + step, miss, misses(at + step)
        # Over a short step the change is mostly noise, and says little of the slope.
        slopes += np.outer(miss - before - slopes @ step, step) / (step @ step + 0.25)
    fair = [each for each in seen if not each[0][~moves].any()]
    at, miss = min(fair, key=lambda each: (each[1] ** 2).sum() / _TIMING_ERROR**2 + each[0] @ each[0])
    untold = [each.words for each, moved, left in zip(factors, at, spread, strict=True) if moved and left > _TOLD]
    strained = bool(np.abs(at).max() > 2)
    return Fit(_keys(factors, at, usual), observed * np.exp(first), observed * np.exp(miss), untold, strained)


def _covariance(slopes: Floats) -> Floats:
    return np.linalg.inv(slopes.T @ slopes / _TIMING_ERROR**2 + np.eye(slopes.shape[1])).astype(float)


def _keys(factors: Sequence[Factor], at: Floats, usual: Mapping[str, float]) -> dict[str, float]:
    """Rounded as the file will have them, so that the fitted event gives the very minutes that the report shows."""
    logs = {
        key: sum(each.spread * by for each, by in zip(factors, at, strict=True) if key in each.keys) for key in usual
    }
    values = {key: float(f"{usual[key] * np.exp(log):.3g}") for key, log in logs.items() if log}
    return {key: value for key, value in values.items() if value != usual[key]}
