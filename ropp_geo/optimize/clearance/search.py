"""Choosing directions and routes for the least clearance time."""

from ropp_geo.graph.orient import complete_orientation
from ropp_geo.graph.problem import Problem
from ropp_geo.optimize.clearance.estimate import estimate
from ropp_geo.optimize.clearance.traffic import TrafficModel
from ropp_geo.optimize.restore import restore_today
from ropp_geo.optimize.routes import shortest_routes
from ropp_geo.optimize.search import Clock, Solution


def solve_clearance(
    problem: Problem,
    *,
    convert: str,
    max_changes: int | None,
    max_trip_minutes: float | None,
    traffic: TrafficModel,
    seed: int,
    clock: Clock,
) -> Solution:
    directions = restore_today(problem, problem.allowed, problem.free)
    if convert == "all":
        directions = complete_orientation(problem.graph, directions, problem.free)
    routes = shortest_routes(problem, directions)
    minutes = estimate(problem, directions, routes, traffic)[0]
    return Solution(directions, minutes, 0.0, "converged", clock.elapsed_s, routes)
