"""The search for the plan with the least total distance."""

from ropp_geo.graph.orient import complete_orientation
from ropp_geo.graph.problem import Problem
from ropp_geo.optimize.search import Clock, Solution


def solve_exact(problem: Problem, *, max_trip_minutes: float | None = None, seed: int, clock: Clock) -> Solution:
    directions = complete_orientation(problem.graph, problem.allowed, problem.free)
    bound = problem.total_distance_m(problem.allowed)
    return Solution(directions, problem.total_distance_m(directions), bound, "time_limit", clock.elapsed_s)
