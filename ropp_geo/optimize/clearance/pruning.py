"""Taking back each measure that does not pay, in cities that the search never saw."""

from collections.abc import Sequence

import numpy as np

from ropp_geo.optimize.clearance.schemes import Edit, Part, Rules, Scheme
from ropp_geo.optimize.clearance.search import scores
from ropp_geo.optimize.clearance.trials import TrialCase, Trials

_LEAST_MIN = 0.1  # that is printed as a saving


def prune(rules: Rules, trials: Trials, scheme: Scheme, cases: Sequence[TrialCase]) -> tuple[Scheme, dict[Part, float]]:
    """The scheme in which every measure earns its price and saves minutes, and those minutes for each.

    Measures go one at a time, since two may stand in for each other. One that the rest cannot do without has no figure.
    """
    lost_min, before = dict[Part, float](), dict[Part, float]()
    waiting = rules.parts(scheme)
    while waiting:
        part = waiting.pop(0)
        if (leaner := rules.apply(scheme, Edit(drop=(part,)))) is None:
            continue
        with_it, without = trials.minutes([rules.regime(scheme), rules.regime(leaner)], cases).mean(axis=1)
        level, score = scores(rules, trials, [scheme, leaner], cases)
        lost_min[part] = before[part] = float(without - with_it)
        # Taking a corridor back may bring others or their posts, which would never end.
        if (score <= level or lost_min[part] < _LEAST_MIN) and _size(rules, leaner) < _size(rules, scheme):
            scheme, lost_min = leaner, {}
            # Those that have not been tried come first, and those that surely pay are run again last.
            waiting = sorted(rules.parts(scheme), key=lambda each: before.get(each, -np.inf))
    return scheme, lost_min


def _size(rules: Rules, scheme: Scheme) -> int:
    return sum(map(len, rules.parts(scheme)))
