"""One replication of the traffic: every car, with its time, its start and the table that it navigates by."""

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ropp_geo.graph.arrays import Floats, Ints
from ropp_geo.graph.problem import Problem
from ropp_geo.model.conditions import Conditions
from ropp_geo.traffic.background import other_trips
from ropp_geo.traffic.intersections import Intersections
from ropp_geo.traffic.navigation import TICKS, WIDTH
from ropp_geo.traffic.roads import Table
from ropp_geo.traffic.uncertainty import draw_quirks

Seed = tuple[int, ...]

WARM_UP_S = 300  # of other traffic, before the event ends
HORIZON_S = 12 * 3600  # after the window
MOST_CARS = 2_000_000
CAR = np.dtype([("ready_s", "f4"), *((name, "i4") for name in ("origin", "table", "column", "stop", "event"))])

_TABLES = 4  # drivers look at their phones at different times, so a destination stands in this many tables
_FEWEST_HUBS = 32
_MOST_ENTRIES = 2**23  # links times destinations, beyond which small destinations share those of their neighbours
_FEWEST_DESTINATIONS = 32


class Replication(NamedTuple):
    """A car arrives at its target, or as soon as its time to go is `stop` or less."""

    cars: Table  # by `ready_s`; `event` numbers the event's cars, and is -1 for others
    targets: Ints  # [table, column]: the intersection, or -1
    trip: Ints  # per event car
    end_s: int
    quirks: Floats


def replicate(
    problem: Problem, intersections: Intersections, conditions: Conditions, seed: Seed, scale: float = 1.0
) -> Replication:
    """`scale` multiplies the event's cars."""
    rng = np.random.default_rng(seed)
    # Rounding the running total keeps the sum, also where every trip has less than one car.
    totals = np.ceil(np.cumsum(problem.vehicles * scale) - 1e-6).astype(np.int64)
    trip = rng.permutation(np.repeat(np.arange(len(totals), dtype=np.int32), np.diff(totals, prepend=0)))
    event = np.zeros(len(trip), CAR)
    event["event"], event["origin"] = np.arange(len(trip)), intersections.of_node[problem.origins[trip]]
    event["ready_s"] = WARM_UP_S + through_gates(problem, trip, conditions.leave_minutes * 60)
    most = max(_FEWEST_DESTINATIONS, _MOST_ENTRIES // len(problem.graph.head))
    goals, goal = np.unique(
        _pool(intersections, intersections.of_node[problem.destinations[trip]], most), return_inverse=True
    )
    copies = int(np.clip(2 * WIDTH // max(len(goals), 1), 1, _TABLES))
    own = len(goals) * copies
    tables = max(_TABLES, -(-(own + _FEWEST_HUBS) // WIDTH))
    place = goal * copies + rng.integers(copies, size=len(trip))
    event["table"], event["column"] = place % tables, place // tables

    end_s = int(WARM_UP_S + conditions.leave_minutes * 60 + HORIZON_S)
    streams = other_trips(problem.network, problem.graph, conditions.background, rng, tables * WIDTH - own)
    hubs, hub = np.unique(streams.destinations, return_inverse=True)
    vph = streams.vph.sum()
    others = np.zeros(min(round(vph * end_s / 3600), MOST_CARS), CAR)
    if len(others):
        stream = rng.choice(len(hub), len(others), p=streams.vph / vph)
        others["ready_s"], others["event"] = np.arange(len(others)) * (3600 / vph), -1
        others["origin"] = intersections.of_node[streams.origins[stream]]
        others["table"], others["column"] = (own + hub[stream]) % tables, (own + hub[stream]) // tables
        # A hub that is no exit stands for its neighbourhood, and its cars park on their way in.
        reach_s = 60 * streams.minutes.mean() / np.sqrt(len(hubs))
        is_exit = problem.network.junctions["exit"].to_numpy()[streams.destinations[stream]]
        others["stop"] = TICKS * reach_s * rng.random(len(others)) * ~is_exit
    targets = np.full(tables * WIDTH, -1, np.int32)
    targets[: own + len(hubs)] = np.concatenate([np.repeat(goals, copies), intersections.of_node[hubs]])
    cars = np.concatenate([event, others])
    cars = cars[np.argsort(cars["ready_s"], kind="stable")]
    return Replication(
        cars, targets.reshape(WIDTH, -1).T.copy(), trip, end_s, draw_quirks(len(problem.graph.head), seed)
    )


def gate_flows(problem: Problem) -> Floats:
    """Per trip, the cars an hour that its car park lets out: the least that any trip from that junction states."""
    trips = problem.demand.trips
    if "gate_flow" not in trips:
        return np.full(len(trips), np.inf)
    return trips["gate_flow"].groupby(problem.origins).transform("min").fillna(np.inf).to_numpy()


def through_gates(problem: Problem, trip: Ints, window_s: float) -> Floats:
    """When each car is at the street: ready evenly over the window, then let out one by one."""
    ready_s: Any = np.arange(len(trip)) * (window_s / max(len(trip), 1))
    headway_s, origin = 3600 / gate_flows(problem)[trip], problem.origins[trip]
    for gate in np.unique(origin[headway_s > 0]):
        cars = np.flatnonzero(origin == gate)
        served_s = np.arange(len(cars)) * headway_s[cars[0]]
        ready_s[cars] = served_s + np.maximum.accumulate(ready_s[cars] - served_s)
    return ready_s


def _pool(intersections: Intersections, goal: Ints, most: int) -> Ints:
    """Per car, its destination if that is among the `most` largest, and else the nearest of those."""
    goals, cars = np.unique(goal, return_counts=True)
    if len(goals) <= most:
        return goal
    kept = goals[np.argsort(-cars, kind="stable")[:most]]
    return kept[KDTree(intersections.xy[kept]).query(intersections.xy[goal])[1]]
