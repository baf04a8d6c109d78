"""Taking back each measure that does not pay, in cities that the search never saw."""

from collections.abc import Sequence

import numpy as np

from ropp_geo.optimize.clearance.kinds import price
from ropp_geo.optimize.clearance.schemes import Edit, Part, Rules, Scheme
from ropp_geo.optimize.clearance.trials import TrialCase, Trials
from ropp_geo.optimize.clearance.worth import Worth

_SURE = 0.5  # standard errors by which a measure must earn its price


def prune(
    rules: Rules, trials: Trials, scheme: Scheme, cases: Sequence[TrialCase], worth: Worth
) -> tuple[Scheme, dict[Part, float | None]]:
    """The scheme in which every measure earns its price and saves minutes, and those minutes for each.

    Measures go one at a time, the least promising first, since two may stand in for each other.
    """
    lost_min = dict[Part, float | None]()
    while waiting := [part for part in worth.rising(rules.parts(scheme)) if part not in lost_min]:
        leaner, minutes = without(rules, trials, scheme, waiting[0], cases)
        lost_min[waiting[0]] = minutes
        # Taking a corridor back may bring others or their posts.
        if not leaner or minutes is None or rules.size(leaner) >= rules.size(scheme):
            continue
        if minutes <= 0 or not _pays(rules, trials, scheme, leaner, cases, worth):
            scheme = leaner
            del lost_min[waiting[0]]
    return scheme, lost_min


def _pays(
    rules: Rules, trials: Trials, scheme: Scheme, leaner: Scheme, cases: Sequence[TrialCase], worth: Worth
) -> bool:
    """By these cities and by the search's own trials, each weighed by its precision."""
    regimes, has, keeps = [*map(rules.regime, (leaner, scheme))], rules.measures(scheme), rules.measures(leaner)
    fresh = np.subtract(*trials.objective(regimes, cases))
    variance = np.var([np.subtract(*trials.objective(regimes, [case])) for case in cases], ddof=1) / len(cases)
    searched, error = worth.of(has - keeps, keeps - has)
    share = variance / (variance + error**2)
    saved = share * searched + (1 - share) * fresh - price(rules, scheme) + price(rules, leaner)
    return bool(saved > _SURE * error * np.sqrt(share))


def without(
    rules: Rules, trials: Trials, scheme: Scheme, part: Part, cases: Sequence[TrialCase]
) -> tuple[Scheme | None, float | None]:
    """The scheme less one measure, and the minutes that this loses. Neither, if the rest cannot do without it."""
    if not cases or (leaner := rules.apply(scheme, Edit(drop=(part,)))) is None:
        return None, None
    with_it, less = trials.minutes([rules.regime(scheme), rules.regime(leaner)], cases).mean(axis=1)
    return leaner, round(float(less - with_it) / rules.simulator.shortened.time_share, 1)
