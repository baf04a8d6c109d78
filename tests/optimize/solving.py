"""Solving without the public call's snapping."""

from dataclasses import replace

from ropp_geo.model.event import Event
from ropp_geo.model.scenario import Scenario
from ropp_geo.optimize.solve import Request, solve_scenario


def solve(network, demand, **options):
    """For a snapped demand, with the keywords of `rg.solve`, and a budget of `most_trials` in place of the clock."""
    own = {name: options.pop(name) for name in ("algorithm", "encoding") if name in options}
    extra = {name: options.pop(name) for name in ("most_trials", "keep", "start", "forbid") if name in options}
    calls = {name: options.pop(name) for name in ("judge", "should_stop") if name in options}
    implied = options.get("max_changes") is not None or options.get("keep_buses") or options.get("verify")
    event = Event(objective="distance", convert="needed" if implied else "all").overridden(**options)
    scenario = Scenario(network, demand, event.conditions, replace(event.limits, **extra))
    plan = solve_scenario(scenario, Request.of(event, **own), **calls)
    plan.summary |= event.summary()
    return plan
