"""Taking back each measure that does not pay, in cities that the search never saw."""

from collections.abc import Callable, Sequence

import numpy as np

from ropp_geo.graph.arrays import Floats
from ropp_geo.optimize.clearance.kinds import price
from ropp_geo.optimize.clearance.schemes import Edit, Part, Rules, Scheme
from ropp_geo.optimize.clearance.trials import TrialCase, Trials


def prune(
    rules: Rules, trials: Trials, scheme: Scheme, cases: Sequence[TrialCase], by_worth: Callable[[Scheme], list[Part]]
) -> tuple[Scheme, dict[Part, float | None]]:
    """The scheme in which every measure earns its price and saves minutes, and those minutes for each.

    Measures go one at a time, the least promising first, since two may stand in for each other.
    A corridor that pays as a whole may still lose a half that does not.
    """
    lost_min = dict[Part, float | None]()
    while waiting := [part for part in by_worth(scheme) if part not in lost_min]:
        part, middle = waiting[0], len(waiting[0]) // 2
        for piece in (part, part[:middle], part[middle:]) if middle else (part,):
            leaner, minutes = without(rules, trials, scheme, piece, cases)
            lost_min.setdefault(part, minutes)
            # Taking a corridor back may bring others or their posts.
            if not leaner or minutes is None or rules.size(leaner) >= rules.size(scheme):
                continue
            if minutes <= 0 or savings(rules, trials, leaner, [scheme], cases)[0] <= 0:
                scheme = leaner
                del lost_min[part]
                break
    return scheme, lost_min


def savings(rules: Rules, trials: Trials, old: Scheme, new: Sequence[Scheme], cases: Sequence[TrialCase]) -> Floats:
    """What each new scheme saves in these cities, less its higher price, as a share of the time without a plan."""
    costs = trials.objective([*map(rules.regime, (old, *new))], cases) + [price(rules, each) for each in (old, *new)]
    return np.array(costs[0] - costs[1:])


def without(
    rules: Rules, trials: Trials, scheme: Scheme, part: Part, cases: Sequence[TrialCase]
) -> tuple[Scheme | None, float | None]:
    """The scheme less one measure, and the minutes that this loses. Neither, if the rest cannot do without it."""
    if not cases or (leaner := rules.apply(scheme, Edit(drop=(part,)))) is None:
        return None, None
    with_it, less = trials.minutes([rules.regime(scheme), rules.regime(leaner)], cases).mean(axis=1)
    return leaner, round(float(less - with_it) / rules.simulator.shortened.time_share, 1)
