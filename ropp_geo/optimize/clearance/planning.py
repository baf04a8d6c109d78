"""From a problem to the plans that are offered: search, take back what does not pay, and refuse what is not sure."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ropp_geo.graph.problem import Problem
from ropp_geo.model import Measures, Plan
from ropp_geo.model.limits import Limits
from ropp_geo.optimize.clearance.all_one_way import AllOneWay
from ropp_geo.optimize.clearance.bound import lower_bound_min
from ropp_geo.optimize.clearance.explaining import assumptions, describe_measures, gain_by_officers
from ropp_geo.optimize.clearance.offering import LEAST_GAIN, gains, is_sure, range_of
from ropp_geo.optimize.clearance.pruning import prune
from ropp_geo.optimize.clearance.safety import with_crossing_officers, within_protection
from ropp_geo.optimize.clearance.schemes import Rules, Scheme
from ropp_geo.optimize.clearance.search import LocalSearch
from ropp_geo.optimize.clearance.starts import given_scheme, least_scheme
from ropp_geo.optimize.clearance.trials import TrialCase, Trials
from ropp_geo.optimize.clearance.workers import Interrupted, workers_for
from ropp_geo.optimize.solution import Clock, Solution
from ropp_geo.report import log, progress
from ropp_geo.traffic.simulator import Simulator

Judge = Callable[[list[Plan]], list[float | None]]  # the 95th percentile of today, then of each plan
Offer = tuple[Scheme, dict[str, Any]]  # with its keys of the summary

PLANS_FOR_SUMO = 6
_TRIALS_PER_CITY = 100  # the measures are valued in 4 to 16 cities, in proportion to the search that found them


def solve_clearance(
    simulator: Simulator, limits: Limits, seed: int, clock: Clock, plans: int = 1, scheduler: str | None = None
) -> list[Solution]:
    """At most so many plans, the best first, and then the one that changes least, for SUMO to choose from."""
    limits = with_crossing_officers(simulator, limits)
    rules = (AllOneWay if limits.convert == "all" else Rules)(simulator, limits)
    least = least_scheme(rules)
    simulator.run(simulator.roads(simulator.today), simulator.replication(simulator.judging_seeds[0]), most_minutes=0)
    bound = lower_bound_min(simulator, lambda: clock.interrupted)
    found_s, stopped_by, offers = 0.0, "interrupt", list[Offer]()

    def note_time() -> None:
        nonlocal found_s
        found_s = clock.elapsed_s

    with workers_for(simulator, scheduler, lambda: clock.interrupted) as workers:
        clock.restart()
        trials = Trials(workers, rules.regime(least))
        search = LocalSearch(rules, trials, given_scheme(rules, least), seed, note_time)
        try:
            converged = search.run(lambda: clock.elapsed_s >= clock.limit_s or trials.count >= limits.most_trials)
            count, spent = trials.count, "iterations" if trials.count >= limits.most_trials else "time_limit"
            offers += _offers(search, least, plans, converged=converged)
            stopped_by = "converged" if converged else spent
        except Interrupted:
            count = trials.count
            if simulator.protected:
                log.warning("The search was stopped before its plan was timed on the protected ways, so it is dropped.")
            elif search.best.key != least.key:
                log.warning("The search was stopped, so its plan has not been pruned or judged in other cities.")
                offers = [(search.best, {"measures": describe_measures(rules, trials, search.best, (), {})})]
        if rules.may_stay_as_today or not offers:
            details: dict[str, Any] = {"measures": describe_measures(rules, trials, least, (), {})}
            with suppress(Interrupted):
                details["measures"] = describe_measures(rules, trials, least, _valuing_cases(count, seed), {})
                details |= range_of(trials, trials.before) if rules.may_stay_as_today and not offers else {}
            offers.append((least, details))
    return [
        Solution(
            *(scheme.directions, np.nan, bound, stopped_by, found_s, rules.routes(scheme)),
            details={"trials": count, **details},
            measures=Measures(records=scheme.records),
        )
        for scheme, details in offers
    ]


def _valuing_cases(trials: int, seed: int) -> list[TrialCase]:
    return [TrialCase((2, seed, number)) for number in range(min(max(trials // _TRIALS_PER_CITY // 4 * 4, 4), 16))]


def _offers(search: LocalSearch, least: Scheme, plans: int, *, converged: bool) -> Iterator[Offer]:
    rules, trials, seen = search.rules, search.trials, {least.key}
    cases = _valuing_cases(trials.count, search.seed)
    for rank, end in enumerate(search.shortlist(plans)):
        progress("Taking back the measures that do not pay")
        scheme, lost_min = prune(rules, trials, end, cases, search.by_worth)
        scheme = within_protection(rules, scheme, least) if rules.may_stay_as_today else scheme
        details: dict[str, Any] = {"measures": describe_measures(rules, trials, scheme, cases, lost_min)}
        if not rules.may_stay_as_today:
            yield scheme, details
            continue
        progress("Judging the plan in other cities")
        regime = rules.regime(scheme)
        paired = np.zeros(2) if scheme.key in seen else gains(trials, regime, trials.before)
        seen.add(scheme.key)
        if is_sure(paired):
            progress("Finding what the plan leans on")
            details["gain_by_officers"] = gain_by_officers(rules, trials, scheme, lost_min)
            details["assumptions"] = assumptions(trials, regime, min(len(cases) // 2, 4))
            yield scheme, details | range_of(trials, regime)
        elif rank == 0 and paired.mean() > LEAST_GAIN:
            log.warning(
                f"The best plan gains about {paired.mean():.0%}, but anything from {paired.min():.0%} to "
                f"{paired.max():.0%} by what the map does not say, so it is not offered. "
                "Confirm lanes and signals in the event file" + ("." if converged else ", or raise --time-limit.")
            )
        elif rank == 0 and not converged:
            log.warning("The search was cut short before it found a plan that is clearly better. Raise --time-limit.")


def choose_in_sumo(problem: Problem, solutions: list[Solution], judge: Judge) -> tuple[Solution, dict[str, Any]]:
    """The solution that SUMO finds quickest, and its minutes beside today's. The last one changes least."""
    plans = [Plan(problem.network, each.directions, problem.only_link, measures=each.measures) for each in solutions]
    is_today = not solutions[-1].measures.records and (solutions[-1].directions == problem.today).all()
    today, *minutes = judge(plans[:-1] if is_today else plans)
    minutes += [today] * bool(is_today)
    best = min(range(len(minutes))[::-1], key=lambda index: minutes[index] or np.inf)
    return solutions[best], {"today": today, "plan": minutes[best]}
