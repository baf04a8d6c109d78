"""Making a plan's routes and its turn bans agree: by lifting bans, or by driving round them."""

from collections.abc import Sequence

import numpy as np

from ropp_geo.graph.arrays import Flags
from ropp_geo.graph.problem import Problem
from ropp_geo.model import Measures
from ropp_geo.model.directions import Directions
from ropp_geo.optimize.routes import route_costs
from ropp_geo.optimize.solution import ArcRoute
from ropp_geo.report import progress

_SAME_LENGTH_M = 1e-6


def lift_bans(
    problem: Problem, directions: Directions, routes: Sequence[ArcRoute], measures: Measures
) -> tuple[list[ArcRoute], Measures]:
    """Legal routes that are as short as these, and the measures with the bans lifted that they and the guarantee need.

    Where lifting cannot restore the guarantee, only the routes' bans are lifted.
    """
    turns, length_m = problem.turns, problem.graph.length_m
    banned = turns.banned_under(measures)
    if not banned.any():
        return list(routes), measures
    progress("Finding the turn bans to lift")
    driven = [route for route in routes if problem.vehicles[route.trip] > 0]
    slowest_min = max((problem.minutes[route.arcs].sum() for route in driven), default=0)
    others = _ways_round(problem, directions, banned, routes)
    kept, taken = [], np.zeros_like(banned)
    for index, route in enumerate(routes):
        other = others.get(index)
        # A legal route that is as short saves a lifted ban. It must not be the slowest, which a cap may bind.
        if (
            other is not None
            and length_m[other.arcs].sum() <= length_m[route.arcs].sum() + _SAME_LENGTH_M
            and problem.minutes[other.arcs].sum() <= slowest_min
        ):
            route = other
        taken[turns.along(route.arcs)] |= problem.vehicles[route.trip] > 0
        kept.append(route)
    lifted = turns.names(taken & banned & turns.standing)
    more = problem.guarantee.lifts(directions, banned & ~turns.flags(lifted))
    measures = measures._replace(lifted=measures.lifted | lifted | (frozenset() if more is None else turns.names(more)))
    return legal_routes(problem, directions, turns.banned_under(measures), kept), measures


def legal_routes(problem: Problem, directions: Directions, banned: Flags, routes: Sequence[ArcRoute]) -> list[ArcRoute]:
    """The routes, with the shortest legal way in place of each that is not legal. One that has none is left out."""
    others = _ways_round(problem, directions, banned, routes)
    return [route for index, given in enumerate(routes) if (route := others.get(index, given)) is not None]


def _ways_round(
    problem: Problem, directions: Directions, banned: Flags, routes: Sequence[ArcRoute]
) -> dict[int, ArcRoute | None]:
    """By its place in `routes`, the shortest legal way for each route that makes an illegal turn."""
    turns, cost = problem.turns, route_costs(problem, directions)
    legal = turns.legal(directions, banned)
    by_origin: dict[int, list[int]] = {}
    for index, route in enumerate(routes):
        if not legal[turns.along(route.arcs)].all():
            by_origin.setdefault(int(problem.origins[route.trip]), []).append(index)
    matrix, found = turns.matrix(legal, cost[turns.arc]), {}
    for origin, indices in by_origin.items():
        ends = [problem.destinations[routes[index].trip] for index in indices]
        paths = turns.cheapest_paths(matrix, turns.leaving(origin, directions), cost, ends)
        for index, arcs in zip(indices, paths, strict=True):
            found[index] = routes[index]._replace(arcs=arcs) if len(arcs) else None
    return found
