"""Whether a plan is offered, and the range of its gain. Both come from cities that had no say in the plan."""

import numpy as np
from scipy.special import stdtrit

from ropp_geo.graph.arrays import Floats
from ropp_geo.optimize.clearance.explaining import own_gain
from ropp_geo.optimize.clearance.trials import TrialCase, Trials
from ropp_geo.optimize.clearance.workers import workers_for
from ropp_geo.traffic.effects import Regime
from ropp_geo.traffic.simulator import Simulator

FRESH = [TrialCase((3, number), "whole") for number in range(16)]
LEAST_GAIN = 0.03  # a smaller one may be all the model's error
_CONFIDENCE = 0.95
_LOSS_WEIGHT = 3  # a large gain in some cities does not make up for a loss in others
_RANGE_DEVIATIONS = 1.28  # either side of the mean: four cities in five
_MODEL_ERROR = 0.07  # the standard deviation of what no drawn city shows, since all share one model


def gains(trials: Trials, regime: Regime, before: Regime) -> Floats:
    new, old = trials.minutes([regime, before], FRESH)
    return np.array(1 - new / old)


def lower_bound(paired: Floats) -> float:
    """Of the mean, by Student's t."""
    return float(paired.mean() - stdtrit(len(paired) - 1, _CONFIDENCE) * paired.std(ddof=1) / np.sqrt(len(paired)))


def is_sure(paired: Floats) -> bool:
    """The one rule for offering a plan, from its gain in each city."""
    return lower_bound(np.minimum(paired, _LOSS_WEIGHT * paired)) > LEAST_GAIN


def range_of(trials: Trials, regime: Regime) -> dict[str, float]:
    """The summary's `gain_low`, `gain_high` and `gain_worst`."""
    today = trials.workers.simulator.today
    if regime.key == today.key:
        return dict.fromkeys(("gain_low", "gain_high", "gain_worst"), 0.0)
    found, own = gains(trials, regime, today), own_gain(trials, regime)
    spread = _RANGE_DEVIATIONS * np.hypot(found.std(ddof=1), _MODEL_ERROR)
    low, high = min(found.mean() - spread, own), max(found.mean() + spread, own)
    figures = {"gain_low": low, "gain_high": high, "gain_worst": min(found.min(), low)}
    return {key: round(float(value), 3) for key, value in figures.items()}


def gain_range(simulator: Simulator, regime: Regime) -> dict[str, float]:
    """The same for any plan."""
    with workers_for(simulator, None, lambda: False) as workers:
        return range_of(Trials(workers, simulator.today), regime)
