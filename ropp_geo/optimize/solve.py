"""Solving: choose the search, finish its plan for everyone else, verify it and score it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ropp_geo.errors import InfeasibleError, InputError
from ropp_geo.graph.obstacles import require_possible_trips, round_up
from ropp_geo.graph.order import in_order, reordered, street_rows
from ropp_geo.graph.problem import Problem, build_problem
from ropp_geo.model import Plan
from ropp_geo.model.directions import CLOSED, TWO_WAY, Directions
from ropp_geo.model.event import Event
from ropp_geo.model.event_keys import METHOD
from ropp_geo.model.limits import Limits
from ropp_geo.model.measures import OneWay
from ropp_geo.model.naming import locate_street
from ropp_geo.model.scenario import Scenario, directions_under
from ropp_geo.optimize.clearance.planning import PLANS_FOR_SUMO, Judge, choose_in_sumo, solve_clearance
from ropp_geo.optimize.distance.detour.reduction import warm_up
from ropp_geo.optimize.distance.exact.branch_and_price import solve_exact
from ropp_geo.optimize.distance.unused import settle_unused_streets
from ropp_geo.optimize.lifting import lift_bans
from ropp_geo.optimize.paper.runner import set_up, solve_encoded
from ropp_geo.optimize.routes import shortest_routes
from ropp_geo.optimize.score import score_plan, warn_if_no_sooner
from ropp_geo.optimize.solution import PROOF_GAP, Clock, Solution, relative_gap
from ropp_geo.report import log
from ropp_geo.traffic.simulator import Simulator
from ropp_geo.traffic.steadiness import warn_if_unsteady

# The part of the time limit that a search without a proof leaves for the residents' streets.
RESIDENTS_SHARE = 0.15


@dataclass(frozen=True)
class Request:
    """How a scenario is to be solved: the keys of `[search]`, and what only a call can give."""

    objective: str = "distance"
    algorithm: Any = "exact"
    encoding: Any = "dfs"
    parameters: Mapping[str, Any] | None = None
    minutes: bool = True
    verify: bool = False
    time_limit_s: float = 60
    seed: int = 0
    scheduler: str | None = None

    @classmethod
    def of(cls, event: Event, **own: Any) -> "Request":
        """Checked before any long work. `own` may hold the caller's algorithm or decoder."""
        request = cls(**{each.name: getattr(event, each.name) for each in fields(cls) if each.name in METHOD} | own)
        if request.algorithm != "exact":
            set_up(request.algorithm, request.parameters, encoding=request.encoding)
        for_event = (request.objective, event.convert) == ("clearance", "needed")
        for name, given in (
            ("--max-changes", event.max_changes is not None),
            ("--keep-buses", event.keep_buses),
            ("--verify", request.verify),
            ("[[measure]]", event.measure),
            ("[[forbid]]", event.forbid),
        ):
            if given and not for_event:
                raise InputError(f"{name} goes with --objective clearance and --convert needed only.")
        return request

    def __post_init__(self) -> None:
        for name in ("time_limit_s", "seed"):
            if demand := METHOD[name].demand(value := getattr(self, name)):
                raise InputError(
                    f"{'The seed' if name == 'seed' else 'The time limit'} is {value!r}, but must be {demand}."
                )
        if self.objective == "clearance" and self.algorithm != "exact":
            raise InputError("The paper's algorithms minimise distance. Use --objective distance or --algorithm exact.")
        if self.objective == "clearance" and not self.minutes:
            raise InputError("A clearance plan is made of minutes. --no-minutes goes with --objective distance.")
        if self.objective != "clearance" and self.scheduler:
            raise InputError(
                "--scheduler goes with --objective clearance. `compare` runs the paper's algorithms on Dask."
            )
        if self.parameters and self.algorithm == "exact":
            raise InputError("The default algorithm has no parameters. They go with --algorithm gwo, ia, ga or pso.")
        if self.encoding != "dfs" and self.algorithm == "exact":
            raise InputError("The default algorithm has no encoding. That goes with --algorithm gwo, ia, ga or pso.")


def solve_scenario(
    scenario: Scenario, request: Request, *, judge: Judge | None = None, should_stop: Callable[[], bool] | None = None
) -> Plan:
    """The plan, with all of its summary but the event. `verify` needs a `judge`."""
    limits, problem = scenario.limits, build_problem(in_order(scenario.network), scenario.demand)
    require_possible_trips(problem, limits.max_trip_minutes)
    for_clearance = request.objective == "clearance"
    simulator = Simulator(problem, scenario.conditions) if for_clearance else None
    for_residents = request.algorithm == "exact" and limits.convert == "all"
    if for_residents:
        warm_up()

    clock = Clock(request.time_limit_s * (1 - RESIDENTS_SHARE * for_residents), should_stop)
    seed, cap = request.seed, limits.max_trip_minutes
    with clock.catching_interrupts():
        if simulator:
            plans = PLANS_FOR_SUMO if request.verify else 1
            solution, *others = solve_clearance(simulator, limits, seed, clock, plans, request.scheduler)
        elif request.algorithm == "exact":
            solution = solve_exact(problem, max_trip_minutes=cap, seed=seed, clock=clock)
        else:
            solution = _by_the_paper(scenario, problem, request, clock)
        clock.limit_s = request.time_limit_s
        if for_residents or (not for_clearance and limits.convert == "needed"):
            solution = settle_unused_streets(problem, solution, limits.convert, cap, seed, clock)
    seconds, verified = clock.elapsed_s, None
    if judge and request.verify:
        solution, verified = choose_in_sumo(problem, [solution, *others], judge)

    directions = solution.directions
    _verify_streets(problem, directions, limits)
    routes = (solution.routes or []) if for_clearance else shortest_routes(problem, directions)
    routes, measures = lift_bans(problem, directions, routes, solution.measures)
    if not problem.guarantee.holds(directions, problem.turns.banned_under(measures)):
        raise InfeasibleError("The search returned a plan whose turn bans cut someone off, so it was refused.")
    taken = None if for_clearance else routes
    if hurried := bool(simulator and clock.interrupted and simulator.shortened is not simulator):
        log.warning("The search was stopped, and so large a plan is written without minutes. `check` gives them.")
    how: dict[str, Any] = {
        "minutes": request.minutes and not hurried,
        "for_event": for_clearance and limits.convert == "needed",
    }
    plan = score_plan(scenario, problem, directions, taken, measures, simulator=simulator, **how)
    _verify_routes(problem, plan, cap)
    value = plan.summary["clearance_min" if for_clearance else "total_distance_m"]
    lower_bound = solution.lower_bound if value is None else min(solution.lower_bound, value)
    gap = None if value is None else float(relative_gap(value, lower_bound))
    plan.history = tuple(solution.history)
    algorithm = request.algorithm
    plan.summary |= {
        "objective_name": request.objective,
        "convert": limits.convert,
        "algorithm": algorithm if isinstance(algorithm, str) else getattr(algorithm, "__name__", repr(algorithm)),
        "seed": int(seed),
        "objective": None if value is None else float(value),
        "lower_bound": float(lower_bound),
        "gap": gap,
        "proven_optimal": gap is not None and gap <= PROOF_GAP,
        "stopped_by": solution.stopped_by,
        "seconds": round(seconds, 3),
        "seconds_to_best": round(solution.seconds_to_best, 3),
        "verified": verified,
        **solution.details,
    }
    if simulator and not clock.interrupted:
        warn_if_unsteady(simulator, plan.summary["today_p95_arrival_min"])
    warn_if_no_sooner(plan.summary)
    return reordered(plan, scenario.network)


def _by_the_paper(scenario: Scenario, problem: Problem, request: Request, clock: Clock) -> Solution:
    """A sequence is defined on the caller's own rows, so the search runs on those, and not on the problem's."""
    own = problem if problem.network is scenario.network else build_problem(scenario.network, scenario.demand)
    found = solve_encoded(
        own, request.algorithm, parameters=request.parameters, encoding=request.encoding, seed=request.seed, clock=clock
    )
    return replace(found, directions=found.directions[street_rows(problem.network, scenario.network)])


def _verify_streets(problem: Problem, directions: Directions, limits: Limits) -> None:
    """The last line of defence: no search is trusted to have kept the rules and everyone connected."""
    free = problem.free
    may_be_two_way = (problem.today == TWO_WAY) & (limits.convert == "needed")
    broken = np.where(free, (directions == CLOSED) | ((directions == TWO_WAY) & ~may_be_two_way), False)
    if (broken | (~free & (directions != problem.allowed))).any() or not problem.keeps_guarantee(directions):
        raise InfeasibleError("The search returned a plan that breaks a rule or cuts someone off, so it was refused.")
    kept = [each for each in limits.keep if isinstance(each, OneWay)]
    is_kept = problem.network.streets["street_id"].isin([each.street for each in kept]).to_numpy()
    for row in np.flatnonzero(is_kept & (directions != directions_under(problem.network, kept))).tolist():
        raise InfeasibleError(
            f"{locate_street(problem.network, row)} cannot run one way as you ask: that would cut somebody off."
        )


def _verify_routes(problem: Problem, plan: Plan, max_trip_minutes: float | None) -> None:
    """The same for the trips, and for the cap."""
    if set(np.flatnonzero(problem.vehicles).tolist()) - {route.trip for route in plan.routes}:
        raise InfeasibleError("The search returned a plan whose turn bans cut someone off, so it was refused.")
    if max_trip_minutes is not None:
        street_min = dict(zip(problem.network.streets["street_id"], problem.minutes[::2].tolist(), strict=True))
        driven = (route for route in plan.routes if problem.vehicles[route.trip] > 0)
        minutes, trip = max((sum(map(street_min.__getitem__, route.street_ids)), route.trip) for route in driven)
        if minutes > max_trip_minutes + 1e-9:
            raise InfeasibleError(
                f"In the best plan found, the trip from {problem.trip_name(trip)} takes {round_up(minutes)} minutes, "
                f"over the cap of {max_trip_minutes:g}. That much is attainable; --algorithm exact searches for less."
            )
