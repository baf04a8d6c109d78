"""Solving: choose the search, finish its plan for everyone else, verify it and score it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any

import numpy as np

from ropp_geo.errors import InfeasibleError, InputError
from ropp_geo.graph.problem import Problem, build_problem
from ropp_geo.model import Demand, Network, Plan
from ropp_geo.model.conditions import Conditions
from ropp_geo.model.directions import CLOSED, TWO_WAY, Directions
from ropp_geo.model.limits import Limits
from ropp_geo.optimize.clearance.planning import PLANS_FOR_SUMO, Judge, choose_in_sumo, solve_clearance
from ropp_geo.optimize.clearance.worth import worth_of_measures
from ropp_geo.optimize.distance.detour.reduction import warm_up
from ropp_geo.optimize.distance.exact.branch_and_price import solve_exact
from ropp_geo.optimize.distance.unused import settle_unused_streets
from ropp_geo.optimize.lifting import lift_bans
from ropp_geo.optimize.obstacles import require_possible_trips, round_up
from ropp_geo.optimize.paper.runner import solve_encoded
from ropp_geo.optimize.routes import shortest_routes
from ropp_geo.optimize.score import score_plan, warn_if_no_sooner
from ropp_geo.optimize.solution import PROOF_GAP, Clock, relative_gap
from ropp_geo.traffic.simulator import Simulator

# The part of the time limit that a search without a proof leaves for the residents' streets.
RESIDENTS_SHARE = 0.15


@dataclass(frozen=True)
class Request:
    """The options of `ropp_geo.solve`, checked before any long work."""

    objective: str = "distance"
    algorithm: Any = "exact"
    parameters: Mapping[str, Any] | None = None
    limits: Limits = field(default_factory=lambda: Limits("all"))
    conditions: Conditions = field(default_factory=Conditions)
    time_limit_s: float = 60
    seed: int = 0
    verify: bool = False

    def __post_init__(self) -> None:
        objective, limits = self.objective, self.limits
        if objective not in ("distance", "clearance"):
            raise InputError(f"The objective is {objective!r}, but must be distance or clearance.")
        if limits.convert not in ("all", "needed"):
            raise InputError(f"convert is {limits.convert!r}, but must be all or needed.")
        if objective == "clearance" and self.algorithm != "exact":
            raise InputError("The paper's algorithms minimise distance. Use --objective distance or --algorithm exact.")
        if self.parameters and self.algorithm == "exact":
            raise InputError("The exact solver has no parameters. They go with --algorithm gwo, ia, ga or pso.")
        for name, given in (
            ("--max-changes", limits.max_changes is not None),
            ("--keep-buses", limits.keep_buses),
            ("--verify", self.verify),
        ):
            if given and (objective, limits.convert) != ("clearance", "needed"):
                raise InputError(f"{name} goes with --objective clearance and --convert needed only.")
        counts = {
            "--max-changes": limits.max_changes or 0,
            "--officers": limits.officers,
            "--turn-bans": limits.turn_bans,
        }
        for name, count in (counts | {"The seed": self.seed}).items():
            if not isinstance(count, Integral) or count < 0:
                raise InputError(f"{name} is {count!r}, but must be a whole number, 0 or more.")
        for name, amount in (
            ("--max-trip-minutes", limits.max_trip_minutes),
            ("The time limit", self.time_limit_s or 0),
        ):
            if amount is not None and not (isinstance(amount, Real) and amount > 0):
                raise InputError(f"{name} is {amount!r}, but must be a number above 0.")


def default_convert(options: Mapping[str, Any]) -> str:
    """The options that go with "needed" alone imply it."""
    implied = options.get("max_changes") is not None or options.get("keep_buses") or options.get("verify")
    return "needed" if implied else "all"


def request_of(**options: Any) -> Request:
    """From keywords as `ropp_geo.solve` names them. None stands for the default."""
    options = {name: value for name, value in options.items() if value is not None}
    options.setdefault("convert", default_convert(options))
    limits, conditions = (
        {each.name: options.pop(each.name) for each in fields(kind) if each.name in options}
        for kind in (Limits, Conditions)
    )
    return Request(limits=Limits(**limits), conditions=Conditions(**conditions), **options)


def solve(
    network: Network,
    demand: Demand,
    *,
    judge: Judge | None = None,
    should_stop: Callable[[], bool] | None = None,
    **options: Any,
) -> Plan:
    """The plan for a snapped demand. The options are those of `ropp_geo.solve`, and `verify` needs a `judge`."""
    request = request_of(**options)
    limits, problem = request.limits, build_problem(network, demand)
    require_possible_trips(problem, limits.max_trip_minutes)
    for_clearance = request.objective == "clearance"
    simulator = Simulator(problem, request.conditions) if for_clearance else None
    for_residents = request.algorithm == "exact" and limits.convert == "all"
    if for_residents:
        warm_up()

    clock = Clock(request.time_limit_s * (1 - RESIDENTS_SHARE * for_residents), should_stop)
    seed, cap = request.seed, limits.max_trip_minutes
    with clock.catching_interrupts():
        if simulator:
            solution, *others = solve_clearance(simulator, limits, seed, clock, PLANS_FOR_SUMO if request.verify else 1)
        elif request.algorithm == "exact":
            solution = solve_exact(problem, max_trip_minutes=cap, seed=seed, clock=clock)
        else:
            solution = solve_encoded(problem, request.algorithm, parameters=request.parameters, seed=seed, clock=clock)
        clock.limit_s = request.time_limit_s
        if for_residents or (not for_clearance and limits.convert == "needed"):
            solution = settle_unused_streets(problem, solution, limits.convert, cap, seed, clock)
    seconds, verified = clock.elapsed_s, None
    if judge and request.verify:
        solution, verified = choose_in_sumo(problem, [solution, *others], judge)

    directions = solution.directions
    _verify_streets(problem, directions, limits.convert)
    routes = (solution.routes or []) if for_clearance else shortest_routes(problem, directions)
    routes, measures = lift_bans(problem, directions, routes, solution.measures)
    if not problem.guarantee.holds(directions, problem.turns.banned_under(measures)):
        raise InfeasibleError("The search returned a plan whose turn bans cut someone off, so it was refused.")
    taken = None if for_clearance else routes
    plan = score_plan(
        problem, directions, taken, measures, request.conditions, simulator=simulator, max_trip_minutes=cap
    )
    _verify_routes(problem, plan, cap)
    if simulator:
        plan.summary["measures"] = worth_of_measures(simulator, limits.convert, plan)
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
    warn_if_no_sooner(plan.summary)
    return plan


def _verify_streets(problem: Problem, directions: Directions, convert: str) -> None:
    """The last line of defence: no search is trusted to have kept the rules and everyone connected."""
    free = problem.free
    may_be_two_way = (problem.today == TWO_WAY) & (convert == "needed")
    broken = np.where(free, (directions == CLOSED) | ((directions == TWO_WAY) & ~may_be_two_way), False)
    if (broken | (~free & (directions != problem.allowed))).any() or not problem.keeps_guarantee(directions):
        raise InfeasibleError("The search returned a plan that breaks a rule or cuts someone off, so it was refused.")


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
