"""From a problem to the plans that are offered: search, take back what does not pay, and refuse what is not sure."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import joblib
import numpy as np

from ropp_geo.errors import InfeasibleError
from ropp_geo.graph.arrays import arc_costs
from ropp_geo.graph.paths import trip_costs, trip_paths
from ropp_geo.graph.problem import Problem
from ropp_geo.model import Plan
from ropp_geo.model.directions import TWO_WAY
from ropp_geo.model.limits import Limits
from ropp_geo.optimize.clearance.bound import lower_bound_min
from ropp_geo.optimize.clearance.offering import offered
from ropp_geo.optimize.clearance.schemes import Rules, Scheme
from ropp_geo.optimize.clearance.search import MemeticSearch
from ropp_geo.optimize.clearance.trials import Trials
from ropp_geo.optimize.obstacles import round_up
from ropp_geo.optimize.routes import quickest_legal_routes
from ropp_geo.optimize.solution import ArcRoute, Clock, Solution
from ropp_geo.report import progress
from ropp_geo.traffic.journeys import Journeys
from ropp_geo.traffic.simulator import Simulator

Judge = Callable[[list[Plan]], list[float | None]]  # the 95th percentile of today, then of each plan

_CAP_ATTEMPTS = 20
_TRIALS_PER_MEASURE, _TRIALS_TO_JUDGE = 10, 100  # that follow the search, and that it leaves time for
_TRIALS_TO_POLISH = 2500
PLANS_FOR_SUMO = 6


def solve_clearance(simulator: Simulator, limits: Limits, seed: int, clock: Clock, plans: int = 1) -> list[Solution]:
    """At most so many plans, the best first, and then the one that changes least, for SUMO to choose from."""
    rules = Rules(simulator, limits)
    least = _least_scheme(rules)
    simulator.run(simulator.roads(simulator.today), simulator.replication((1, seed, 0)), most_minutes=0)
    clock.restart()
    bound, found_s = lower_bound_min(simulator), 0.0

    def improved() -> None:
        nonlocal found_s
        found_s = clock.elapsed_s

    with ThreadPoolExecutor(joblib.cpu_count()) as pool:
        trials, samples = (
            Trials(rules, each, least, pool, (1, seed, 0)) for each in (simulator.shortened, simulator.sample)
        )
        search = MemeticSearch(trials, samples, _first_scheme(rules, least, trials, seed), seed)
        started = time.perf_counter()

        def leaves(more_trials: int, most_share: float) -> bool:
            """Whether there is room for so many trials, beside those that prune and judge the plan."""
            trial_s = (time.perf_counter() - started) / max(trials.finished + samples.finished / 2, 1)
            after = more_trials + _TRIALS_PER_MEASURE * len(rules.measures(search.best)) + _TRIALS_TO_JUDGE
            return search.count < limits.most_trials and clock.left_s > min(trial_s * after, most_share * clock.limit_s)

        trials.out_of_time = samples.out_of_time = lambda: clock.left_s <= clock.limit_s / 20
        converged = search.explore(lambda: not leaves(_TRIALS_TO_POLISH, 0.55), improved)
        progress("Improving the best plan on the whole event")
        converged &= search.polish(lambda: not leaves(0, 1 / 6))
        spent = "iterations" if search.count >= limits.most_trials else "time_limit"
        progress("Taking back the measures that do not pay")
        trials.out_of_time = lambda: clock.left_s == 0
        search.prune()
    stopped_by = "converged" if converged else "interrupt" if clock.interrupted else spent

    progress("Judging the plan on other traffic")
    if limits.convert == "all":
        schemes = search.shortlist()[:plans]
    else:
        schemes = [*offered(rules, search.shortlist(), least, plans, converged=converged), least]
    routes = _ways_in_use(rules, search.best) if limits.convert == "all" else None
    details = {"trials": search.count}
    return [
        Solution(
            scheme.directions, np.nan, bound, stopped_by, found_s, routes, details=details, measures=rules.named(scheme)
        )
        for scheme in schemes
    ]


def _ways_in_use(rules: Rules, scheme: Scheme) -> list[ArcRoute]:
    """The quickest ways and those that the event's cars take: the streets that residents' wishes must leave alone."""
    simulator, regime = rules.simulator, rules.regime(scheme)
    trips = np.flatnonzero(rules.problem.vehicles).tolist()
    journeys = Journeys(simulator, regime, simulator.judge([regime], replications=1)[0][0])
    taken = [ArcRoute(trip, share, arcs) for trip in trips for share, arcs in journeys.routes(trip, np.inf)]
    return taken + quickest_legal_routes(rules.problem, scheme.directions, rules.in_force(scheme), trips)


def _least_scheme(rules: Rules) -> Scheme:
    """The fewest changes. If those break the cap, the way is cleared for the slowest trips first."""
    problem, changes, limits = rules.problem, rules.changes, rules.limits
    if changes.excess(changes.least):
        raise InfeasibleError(
            f"The rules alone change {np.count_nonzero(changes.least != problem.today)} streets from today, which is "
            f"more than --max-changes {limits.max_changes}. Raise it, or change the rules."
        )
    scheme, attainable, urgent = replace(rules.kept, directions=changes.least), (np.inf, 0), list[int]()
    for _ in range(_CAP_ATTEMPTS):
        if found := rules.legal(scheme):
            return found
        cost = arc_costs(problem.minutes, scheme.directions)
        minutes = trip_costs(problem.graph, cost, problem.origins, problem.destinations) * (problem.vehicles > 0)
        paths = trip_paths(problem.graph, cost, problem.origins, problem.destinations)
        for trips in (rules.stranded(scheme.directions, rules.in_force(scheme)), np.flatnonzero(problem.vehicles)):
            driven = [turn for trip in trips for turn in problem.turns.along(paths[trip]).tolist()]
            if found := rules.legal(replace(scheme, lifted=frozenset(t for t in driven if problem.turns.standing[t]))):
                return found
        if limits.max_trip_minutes is None:
            raise InfeasibleError("The measures that are to be kept cut somebody off. `check` says whom.")
        slowest = int(minutes.argmax())
        if not changes.excess(scheme.directions):
            attainable = min(attainable, (minutes[slowest], slowest))
        urgent, directions = [slowest, *(trip for trip in urgent if trip != slowest)], changes.widest
        for trip in urgent:
            cost = arc_costs(problem.minutes, directions)
            (path,) = trip_paths(problem.graph, cost, problem.origins[[trip]], problem.destinations[[trip]])
            may_stay = (problem.today[path >> 1] == TWO_WAY) & (not changes.convert_all)
            directions = changes.one_way(directions, path[~may_stay])
        scheme = replace(scheme, directions=changes.settle(directions))
    raise InfeasibleError(
        f"No plan was found that keeps every trip within {limits.max_trip_minutes:g} minutes. In the best one, the "
        f"trip from {problem.trip_name(attainable[1])} takes {round_up(attainable[0])} minutes: "
        "that much is attainable."
    )


def _first_scheme(rules: Rules, least: Scheme, trials: Trials, seed: int) -> Scheme:
    simulator, changes, others = rules.simulator, rules.changes, []
    if rules.limits.start:
        given = rules.scheme_of(rules.limits.start)
        differ = np.flatnonzero(changes.free & (given.directions != least.directions) & (given.directions > 0))
        directions = changes.adopt(least.directions, differ.astype(np.int32), given.directions[differ])
        others.append(rules.legal(replace(given, directions=directions)))
    elif changes.convert_all:
        roads = simulator.roads(simulator.today._replace(directions=changes.widest))
        tallies = simulator.run(roads, simulator.replication((1, seed, 0))).run.state.tallies
        others.append(
            rules.legal(replace(least, directions=changes.follow(tallies["event_cars"] + tallies["cars"] / 10)))
        )
    schemes = [least, *filter(None, others)]
    return schemes[int(trials.scores(schemes, [(1, seed, 0)]).argmin())] if len(schemes) > 1 else least


def choose_in_sumo(problem: Problem, solutions: list[Solution], judge: Judge) -> tuple[Solution, dict[str, Any]]:
    """The solution that SUMO finds quickest, and its minutes beside today's. The last one changes least."""
    plans = [Plan(problem.network, each.directions, problem.only_link, measures=each.measures) for each in solutions]
    is_today = not any(solutions[-1].measures) and (solutions[-1].directions == problem.today).all()
    today, *minutes = judge(plans[:-1] if is_today else plans)
    minutes += [today] * bool(is_today)
    best = min(range(len(minutes))[::-1], key=lambda index: minutes[index] or np.inf)
    return solutions[best], {"today": today, "plan": minutes[best]}
