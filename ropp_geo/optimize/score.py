"""From directions to a plan with its routes and figures."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ropp_geo.graph.faults import MOST_CUT_OFF_LISTED
from ropp_geo.graph.obstacles import cut_off, describe_cut_off
from ropp_geo.graph.problem import Problem
from ropp_geo.graph.signable import Signing
from ropp_geo.graph.takes import counts
from ropp_geo.model import Measures, Plan
from ropp_geo.model.directions import CLOSED, Directions
from ropp_geo.model.display import counted
from ropp_geo.model.naming import locate_street
from ropp_geo.model.scenario import Scenario
from ropp_geo.optimize.distance.detour.measure import detour_summary
from ropp_geo.optimize.routes import quickest_legal_routes, slowest_route
from ropp_geo.optimize.solution import ArcRoute
from ropp_geo.report import log, progress
from ropp_geo.traffic.background import report_background
from ropp_geo.traffic.crowd_report import NO_CROWD, warn_of_crowd
from ropp_geo.traffic.estimate import NO_ESTIMATE
from ropp_geo.traffic.evaluate import evaluate
from ropp_geo.traffic.fleet import fleet_of
from ropp_geo.traffic.journeys import Journeys
from ropp_geo.traffic.simulator import MAX_EVENT_CARS, Simulator, simulator_for


def score_plan(
    scenario: Scenario,
    problem: Problem,
    directions: Directions,
    routes: Sequence[ArcRoute] | None,
    measures: Measures,
    *,
    simulator: Simulator | None = None,
    minutes: bool = True,
    for_event: bool = False,
) -> Plan:
    """The plan with every figure that follows from it. Without `routes`, it gets those that its cars take.

    `problem` is the scenario's, with its streets in any order. `for_event` asks whether it can be signed.
    """
    limits = scenario.limits
    progress("Scoring the plan")
    total_m = problem.total_distance_m(directions)
    lost = cut_off(problem, problem.today, problem.allowed)
    if lost:
        log.warning("Connected today, but cut off by the rules: %s.", describe_cut_off(lost))
    summary: dict[str, Any] = {
        "total_distance_m": _finite(total_m),
        "today_total_distance_m": _finite(problem.total_distance_m(problem.today)),
        **NO_ESTIMATE,
        **NO_CROWD,
        **scenario.conditions.summary(),
        "bottlenecks": [],
        "verified": None,
        "longest_trip_min": None,
        "streets_changed": int((directions != problem.today).sum()),
        "junctions_cut_off": sum(group["junctions"] for group in lost),
        "cut_off": lost[:MOST_CUT_OFF_LISTED],
        **detour_summary(problem, directions),
        **dict.fromkeys(("signable", "unsignable_because", "longest_detour_m")),
    }
    if for_event:
        summary |= Signing(problem.turns).verdict(directions, measures, limits)
    taken = routes is None
    if routes is None:
        trips = range(len(problem.vehicles))
        routes = quickest_legal_routes(problem, directions, problem.turns.banned_under(measures), trips)
    if {route.trip for route in routes} >= set(np.flatnonzero(problem.vehicles).tolist()) and np.isfinite(total_m):
        if minutes and fleet_of(problem, scenario.conditions).sum() > MAX_EVENT_CARS:
            log.warning("The plan has no minutes: the traffic model takes %s cars at most.", f"{MAX_EVENT_CARS:,}")
        elif minutes:
            _warn_of_closing_rules(problem)
            report_background(problem.network, problem.graph, scenario.conditions.background)
            simulator = simulator or simulator_for(problem, scenario.conditions)
            found = evaluate(scenario, measures.records, directions=directions, simulator=simulator)
            summary |= found.summary
            warn_of_crowd(summary)
            if taken:
                routes = _routes_taken(found.journeys, routes, limits.max_trip_minutes or np.inf)
        summary["longest_trip_min"] = round(slowest_route(problem, routes)[0], 2)
    named = [problem.route(*route) for route in routes]
    plan = Plan(
        problem.network,
        directions,
        problem.only_link,
        demand=problem.demand,
        routes=named,
        summary=summary,
        measures=measures,
    )
    plan.summary |= counts(plan, problem.turns)
    return plan


def _warn_of_closing_rules(problem: Problem) -> None:
    if len(rows := np.flatnonzero((problem.allowed == CLOSED) & (problem.today != CLOSED))):
        others = f" and {counted(len(rows) - 1, 'more street')}" * (len(rows) > 1)
        log.warning(
            "A rule closes %s%s under the plan only, so the gain is against a day without that closure. "
            "If the event closes it in any case, make it a [[closure]] in the event file.",
            *(locate_street(problem.network, rows[0]), others),
        )


def _routes_taken(journeys: Journeys, quickest: Sequence[ArcRoute], most_minutes: float) -> list[ArcRoute]:
    """A trip whose cars show no clear way keeps its quickest."""
    routes = []
    for route in quickest:
        # Some cars wander far to get round a queue, which is no route to write down.
        sensible_min = 2 * journeys.simulator.problem.minutes[route.arcs].sum() + 1
        ways = journeys.routes(route.trip, min(most_minutes, sensible_min))
        routes += [ArcRoute(route.trip, share, arcs) for share, arcs in ways] or [route]
    return routes


def warn_if_no_sooner(summary: dict[str, Any]) -> None:
    if summary["not_arrived"] or (summary["gridlocks"] or 0) >= 1:
        log.warning("%s", summary["limited_by"])
    minutes, today = summary["p95_arrival_min"], summary["today_p95_arrival_min"]
    idle = not any(
        summary[key] for key in ("streets_changed", "staff", "turns_banned", "turns_lifted", "signals_retimed")
    )
    if minutes is None or today is None or minutes < today or idle:
        return
    if summary["objective_name"] != "clearance":
        advice = " To get the cars out sooner, solve with --objective clearance and --convert needed."
    else:
        advice = " Making every street one-way costs time. Try --convert needed." * (summary["convert"] == "all")
    log.warning(
        "This plan is estimated to clear no sooner than today's streets: %.1f against %.1f minutes.%s",
        *(minutes, today, advice),
    )


def _finite(value: float) -> float | None:
    return value if np.isfinite(value) else None
