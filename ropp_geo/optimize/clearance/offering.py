"""Which schemes are offered: only those that beat the least change on replications that the search never saw."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import islice

import joblib
import numpy as np

from ropp_geo.graph.arrays import Floats
from ropp_geo.optimize.clearance.schemes import Rules, Scheme
from ropp_geo.report import log
from ropp_geo.traffic.roads import Regime
from ropp_geo.traffic.simulator import Outcome, Simulator

_CLEARLY = 0.03  # the least gain that is offered
_LEAST_MIN = 0.5
_FORGIVEN = 1 / 3  # of the mean gain: the most that a plan may lose on one replication
_SCALES = (0.8, 1.2)
_BEYOND_DOUBT = 0.15  # a smaller gain may be all the model's error, so it must also be steady
_STEADY_REPLICATIONS, _STEADY_DEVIATIONS = 16, 2
_FALLBACKS = 3  # that are judged if the best plan is refused


def offered(rules: Rules, shortlist: Sequence[Scheme], least: Scheme, plans: int, *, converged: bool) -> list[Scheme]:
    """At most so many. Several are for SUMO to choose from, which then has the last word on an unsteady gain."""
    simulator, before, unsteady = rules.simulator, rules.regime(least), []
    is_large = len(simulator.judging_seeds) == 1  # so large an event evens out within one replication

    @cache
    def minutes_before() -> Floats:
        return _minutes_on_more_replications(simulator, before)

    def passes(scheme: Scheme) -> bool:
        regime = rules.regime(scheme)
        if scheme.key == least.key or (gain := _clear_gain(simulator, regime, before)) is None:
            return False
        in_doubt = plans == 1 and gain < _BEYOND_DOUBT and not is_large
        if not in_doubt or is_steady(_minutes_on_more_replications(simulator, regime), minutes_before()):
            return True
        unsteady.append(gain)
        return False

    schemes = list(islice(filter(passes, shortlist[: plans + _FALLBACKS]), plans))
    if not schemes and unsteady:
        log.warning(
            f"The best plan gains about {unsteady[0]:.0%}, but so unsteadily that it may lose on the day, and is not "
            "offered. With --verify, SUMO judges it."
        )
    if not schemes and not converged:
        log.warning("The search was cut short before it found a plan that is clearly better. Raise --time-limit.")
    return schemes


def no_worse(new: Floats, old: Floats) -> bool:
    """Two runs differ by chance, so a large gain is not refused for a small loss on one replication."""
    done = np.isfinite(new) & np.isfinite(old)
    saved = (old[done] - new[done]).sum() / len(new)
    return bool(saved >= 0 and (new <= old + _FORGIVEN * saved).all())


def is_steady(new: Floats, old: Floats) -> bool:
    """Whether the minutes saved stand clear of their own scatter. Runs in which `old` never ends are left out."""
    if (np.isinf(new) & np.isfinite(old)).any():
        return False
    saved = old[np.isfinite(old)] - new[np.isfinite(old)]
    return len(saved) < 2 or bool(saved.mean() > _STEADY_DEVIATIONS * saved.std(ddof=1))


def _clear_gain(simulator: Simulator, regime: Regime, before: Regime) -> float | None:
    """None unless it is clearly better, and no worse with a fifth more and fewer cars."""
    gain = 0.0
    for scale in (1.0, *_SCALES):
        planned, unplanned = simulator.judge([regime, before], scale, None if scale == 1 else 2)
        new, old = (np.array([run.p95_min for run in runs]) for runs in (planned, unplanned))
        locks = sum(map(_locks_up, planned)) > sum(map(_locks_up, unplanned))
        clearly = scale != 1 or new.mean() < min((1 - _CLEARLY) * old.mean(), old.mean() - _LEAST_MIN)
        if locks or not clearly or not no_worse(new, old):
            return None
        if scale == 1:
            gain = float(1 - new.mean() / old.mean())
    return gain


def _minutes_on_more_replications(simulator: Simulator, regime: Regime) -> Floats:
    roads, replications = (
        simulator.roads(regime),
        [simulator.replication((0, replication)) for replication in range(_STEADY_REPLICATIONS)],
    )
    with ThreadPoolExecutor(joblib.cpu_count()) as pool:
        return np.array([*pool.map(lambda replication: simulator.run(roads, replication).p95_min, replications)])


def _locks_up(outcome: Outcome) -> bool:
    return outcome.gridlocks > 0 or not np.isfinite(outcome.minutes[-1])
