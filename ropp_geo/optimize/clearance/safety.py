"""What comes before the cars' minutes: an officer at each busy crossing, and the ways that ambulances need."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ropp_geo.graph.arrays import Floats
from ropp_geo.graph.signable import count_by_limit
from ropp_geo.model.limits import Limits
from ropp_geo.model.measures import Officer
from ropp_geo.optimize.clearance.schemes import Edit, Rules, Scheme
from ropp_geo.optimize.clearance.starts import least_scheme
from ropp_geo.report import log
from ropp_geo.traffic.crowd_report import crossings_met, ways_min
from ropp_geo.traffic.simulator import Simulator

_PENALTY = 0.1  # for each minute over, as a share of the time without a plan
_AIM = 0.5  # of the limit: the search's cities are not the one that the plan is judged in


def with_crossing_officers(simulator: Simulator, limits: Limits) -> Limits:
    """The limits, keeping an officer at each of today's busy crossings, the busiest first, while officers last."""
    if not (simulator.crossings and limits.officers and limits.convert == "needed"):
        return limits
    rules = Rules(simulator, limits)
    least = least_scheme(rules)
    scheme = _with_posts(rules, least)
    posts = sorted(scheme.chosen - least.chosen, key=repr)
    if posts and count_by_limit(scheme.records)["officers"] >= limits.officers:
        log.warning("The busy crossings take every officer, so none is left to speed the cars. Raise --officers.")
    return replace(limits, keep=(*limits.keep, *posts))


def _with_posts(rules: Rules, scheme: Scheme) -> Scheme:
    """With an officer at each crossing that is busy under it, unless that would slow a protected way."""
    simulator, excused = rules.simulator, _overrun_min(rules, scheme)
    for each in crossings_met(simulator, simulator.judge([rules.regime(scheme)])[0]) if simulator.crossings else ():
        if each["busy"] and each["junction"] and not each["officer"]:
            posted = rules.apply(scheme, Edit(((Officer(each["junction"]),),)))
            scheme = posted if posted and _overrun_min(rules, posted) <= excused else scheme
    return scheme


def slowing_penalty(simulator: Simulator, planned: Sequence[Any], before: Sequence[Any]) -> float:
    """For the search's objective, from the results of trials in the same cities."""
    return _PENALTY * _over(simulator, ways_min(planned), ways_min(before), _AIM) if simulator.protected else 0.0


def within_protection(rules: Rules, scheme: Scheme, least: Scheme) -> Scheme:
    """The scheme less the measures that slow a protected way beyond its limit, by the summary's own figures.

    What the planner keeps is allowed whatever it slows. Officers who are left go to the crossings that it makes busy.
    """
    excused = _overrun_min(rules, least)
    while _overrun_min(rules, scheme) > excused:
        leaner = (rules.apply(scheme, Edit(drop=(part,))) for part in rules.parts(scheme))
        fewer = [each for each in leaner if each and rules.size(each) < rules.size(scheme)]
        scheme = min(fewer, key=lambda each: _overrun_min(rules, each), default=least)
    return _with_posts(rules, scheme)


def _overrun_min(rules: Rules, scheme: Scheme) -> float:
    simulator = rules.simulator
    if not simulator.protected:
        return 0.0
    planned, today = simulator.judge([rules.regime(scheme), simulator.today])
    return _over(simulator, ways_min(planned), ways_min(today), 1)


def _over(simulator: Simulator, new: Floats, old: Floats, share: float) -> float:
    """The minutes beyond a share of the limits, in all. The protected ways are the first that are timed."""
    limits = np.array([way.max_delay_min for way in simulator.protected], float)
    new, old = (each[: len(limits)].clip(max=1e4) for each in (new, old))
    return float((new - old - share * limits).clip(0).sum())
