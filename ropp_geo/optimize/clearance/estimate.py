"""The clearance figures of a plan's summary."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ropp_geo.graph.arrays import Floats
from ropp_geo.graph.problem import Problem
from ropp_geo.model.directions import TWO_WAY, Directions
from ropp_geo.optimize.clearance.traffic import TrafficModel
from ropp_geo.optimize.routes import shortest_routes
from ropp_geo.optimize.search import ArcRoute


def estimate(
    problem: Problem, directions: Directions, routes: Sequence[ArcRoute], traffic: TrafficModel
) -> tuple[float, Floats, Floats]:
    streets = problem.network.streets
    split = np.maximum(streets[["lanes_forward", "lanes_backward"]].to_numpy(), 1).ravel()
    lanes = np.where(np.repeat(directions == TWO_WAY, 2), split, np.repeat(streets["lanes"].to_numpy(), 2))
    load = np.zeros(len(lanes))
    for trip, share, arcs in routes:
        load[arcs] += share * problem.vehicles[trip]
    busy = load / lanes / traffic.lane_flow * 60
    return float(max(problem.minutes[arcs].sum() + busy[arcs].max(initial=0) for *_, arcs in routes)), load, busy


def clearance_summary(
    problem: Problem, directions: Directions, routes: Sequence[ArcRoute], traffic: TrafficModel, *, guided: bool = False
) -> dict[str, Any]:
    minutes, load, busy = estimate(problem, directions, routes, traffic)
    today = None
    if np.isfinite(problem.total_distance_m(problem.today)):
        today = estimate(problem, problem.today, shortest_routes(problem, problem.today), traffic)[0]
    bottlenecks = []
    for arc in np.argsort(-busy)[:5]:
        street = problem.network.streets.iloc[arc >> 1]
        point = street.geometry.interpolate(0.5, normalized=True)
        place = {"street_id": street["street_id"], "name": street["name"], "lat": point.y, "lon": point.x}
        bottlenecks.append({**place, "vehicles": float(load[arc]), "minutes": float(busy[arc])})
    return {"clearance_min": minutes, "today_clearance_min": today, "bottlenecks": bottlenecks}
