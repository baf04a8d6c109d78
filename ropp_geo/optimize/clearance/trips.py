"""The demand as the search sees it: pairs of junctions, cut into parcels of cars that share a route."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ropp_geo.graph.arrays import Floats, Ints, arc_costs
from ropp_geo.graph.paths import shortest_tree
from ropp_geo.graph.problem import Problem
from ropp_geo.model.directions import Directions

PARCELS = 120
MOST_EXTRA_MIN = 6.0  # nobody is sent on a route that takes this much longer than the quickest
_LEAST_EXTRA_MIN = 1.0
_MOST_JUNCTIONS_SEARCHED = 3000


class Trips(NamedTuple):
    pair_of_trip: Ints  # -1 for a trip that has no vehicles or goes nowhere
    origin: Ints  # per pair
    destination: Ints
    vehicles: Floats
    extra_min: Floats
    to_go_min: list[NDArray[np.float32]]  # per pair and node; never an overestimate
    pair: Ints  # per parcel
    size: Floats


def gather_trips(problem: Problem, directions: Directions) -> Trips:
    """The trips, for plans that open no more than `directions` does."""
    graph, cost = problem.graph, arc_costs(problem.minutes, directions)
    moving = (problem.vehicles > 0) & (problem.origins != problem.destinations)
    ends, which = np.unique(
        np.column_stack([problem.origins, problem.destinations])[moving], axis=0, return_inverse=True
    )
    pair_of_trip = np.full(len(moving), -1, np.int32)
    pair_of_trip[moving] = which.ravel()
    origin, destination = ends[:, 0].copy(), ends[:, 1].copy()
    vehicles = np.bincount(which.ravel(), problem.vehicles[moving]).astype(np.float64)
    tables = {
        node: (shortest_tree(graph, cost, node, inward=True)[0] * (1 - 1e-6)).astype(np.float32)
        for node in np.unique(destination)
    }
    to_go_min = [tables[node] for node in destination]

    # In a large city the detours on offer shrink, so that one search costs no more than in a district.
    extra_min = np.full(len(origin), MOST_EXTRA_MIN)
    for node in np.unique(origin) if graph.node_count > _MOST_JUNCTIONS_SEARCHED else ():
        so_far_min = shortest_tree(graph, cost, node)[0]
        for index in np.flatnonzero(origin == node):
            via_min = np.partition(so_far_min + to_go_min[index], _MOST_JUNCTIONS_SEARCHED)[_MOST_JUNCTIONS_SEARCHED]
            extra_min[index] = np.clip(via_min - to_go_min[index][node], _LEAST_EXTRA_MIN, MOST_EXTRA_MIN)

    counts = np.maximum(1, np.minimum(np.round(vehicles / vehicles.sum() * PARCELS), vehicles)).astype(np.int64)
    pair = np.repeat(np.arange(len(origin), dtype=np.int32), counts)
    return Trips(pair_of_trip, origin, destination, vehicles, extra_min, to_go_min, pair, (vehicles / counts)[pair])
