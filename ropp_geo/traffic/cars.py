"""One replication of the traffic: every car, with its time, its start and the table that it navigates by."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ropp_geo.graph.arrays import Floats, Indices, Ints
from ropp_geo.graph.problem import Problem
from ropp_geo.model.conditions import Conditions, Curve
from ropp_geo.model.roads import bars_scooters
from ropp_geo.traffic.background import other_trips
from ropp_geo.traffic.cities import City
from ropp_geo.traffic.cities import Seed as Seed
from ropp_geo.traffic.fleet import BUS_SIZE, SCOOTERS, fleet_of, timetable
from ropp_geo.traffic.intersections import Intersections
from ropp_geo.traffic.navigation import TICKS, WIDTH
from ropp_geo.traffic.ordinary import Streams
from ropp_geo.traffic.roads import Table
from ropp_geo.traffic.uncertainty import draw_quirks

WARM_UP_S = 300  # of other traffic, before the first event car is ready. It is also minute 0 on the clock
HORIZON_S = 12 * 3600  # after the window
MOST_CARS = 2_000_000
CAR = np.dtype(
    [("ready_s", "f4"), *((name, "i4") for name in ("origin", "table", "column", "stop", "event")), ("habit", "?")],
    align=True,
)

_TABLES = 4  # drivers look at their phones at different times, so a destination stands in this many tables
_JITTER = 20  # another car sets off within so many of their mean intervals after its even time
_FEWEST_HUBS = 32
_MOST_ENTRIES = 2**23  # links times destinations, beyond which small destinations share those of their neighbours
_FEWEST_DESTINATIONS = 32


class Replication(NamedTuple):
    """A car arrives at its target, or as soon as its time to go is `stop` or less."""

    cars: Table  # by `ready_s`; `event` numbers the event's cars, and is -1 for others
    targets: Ints  # [table, column]: the intersection, or -1
    trip: Ints  # per event car
    start_s: int  # below 0 if some cars leave before the event ends
    end_s: int
    quirks: Floats
    carried: float = 1.0  # of the other traffic that was asked for
    kind: Ints = np.zeros(0, np.int32)  # per event car: `CARS`, `SCOOTERS` or `BUSES`
    scooter_tables: int = 0  # the last of `targets`, which keep off the roads that bar scooters


def replicate(
    problem: Problem,
    intersections: Intersections,
    conditions: Conditions,
    city: City,
    carry: Callable[[Streams, Ints], Floats],
    seed: Seed,
    scale: float = 1.0,
    *,
    walk_s: Floats | None = None,
) -> Replication:
    """`carry` gives what the streets take of the other traffic. `scale` multiplies the event's cars."""
    rng = np.random.default_rng(seed)
    kind, trip = queue_of_cars(problem, fleet_of(problem, conditions) * (scale * city.cars), rng)
    event = np.zeros(len(trip), CAR)
    event["event"], event["origin"] = np.arange(len(trip)), intersections.of_node[problem.origins[trip]]
    event["ready_s"] = WARM_UP_S + through_gates(problem, trip, ready_times_s(trip, conditions.curve, walk_s))
    most = max(_FEWEST_DESTINATIONS, _MOST_ENTRIES // len(problem.graph.head))
    goals, goal = np.unique(
        _pool(intersections, intersections.of_node[problem.destinations[trip]], most), return_inverse=True
    )
    copies = int(np.clip(2 * WIDTH // max(len(goals), 1), 1, _TABLES))
    own = len(goals) * copies
    tables = max(_TABLES, -(-(own + _FEWEST_HUBS) // WIDTH))
    place = goal * copies + rng.integers(copies, size=len(trip))
    event["table"], event["column"] = place % tables, place // tables

    start_s, end_s = first_second(conditions.curve), int(WARM_UP_S + conditions.curve[-1][0] * 60 + HORIZON_S)
    streams = other_trips(
        problem.network, problem.graph, conditions.background * city.background, rng, tables * WIDTH - own
    )
    hubs, hub = np.unique(streams.destinations, return_inverse=True)
    targets: Ints = np.full(tables * WIDTH, -1, np.int32)
    targets[: own + len(hubs)] = np.concatenate([np.repeat(goals, copies), intersections.of_node[hubs]])
    targets, others, carried = targets.reshape(WIDTH, -1).T.copy(), np.zeros(0, CAR), 1.0
    if streams.vph.any():
        origin, (column, table) = intersections.of_node[streams.origins], np.divmod(own + hub, tables)
        # A hub that is no exit stands for its neighbourhood, and its cars park on their way in.
        reach = TICKS * streams.reach_s * ~problem.network.junctions["exit"].to_numpy()[streams.destinations]
        vph = carry(Streams(origin, table, column, reach / 2, streams.vph), targets)
        stream, ready_s = draw_others(vph, start_s, end_s, rng)
        others, carried = np.zeros(len(stream), CAR), float(vph.sum() / streams.vph.sum())
        others["ready_s"], others["event"], others["stop"] = ready_s, -1, reach[stream] * rng.random(len(stream))
        others["origin"], others["table"], others["column"] = origin[stream], table[stream], column[stream]
    if len(legs := np.repeat(timetable(problem.network, conditions, end_s - WARM_UP_S), BUS_SIZE)):
        buses = np.zeros(len(legs), CAR)
        buses["ready_s"], buses["event"] = WARM_UP_S + legs["depart_s"], -1
        targets, buses["table"], buses["column"] = _with_tables(targets, intersections.of_node[legs["end"]])
        buses["origin"] = intersections.of_node[legs["start"]]
        others = np.concatenate([others, buses])
    shared = len(targets)
    if (rides := kind == SCOOTERS).any() and bars_scooters(problem.network.streets).any():
        targets, event["table"][rides], event["column"][rides] = _with_tables(targets, goals[goal[rides]])
    cars = np.concatenate([event, others])
    cars["habit"] = rng.random(len(cars)) < city.habit
    cars = cars.take(np.argsort(cars["ready_s"], kind="stable"))
    quirks = draw_quirks(len(problem.graph.head), seed)
    return Replication(cars, targets, trip, start_s, end_s, quirks, carried, kind, len(targets) - shared)


def _with_tables(targets: Ints, goal: Ints) -> tuple[Ints, Indices, Indices]:
    """The targets with further tables for some cars' intersections, and each car's table and column."""
    goals, place = np.unique(goal, return_inverse=True)
    more = np.pad(goals, (0, -len(goals) % WIDTH), constant_values=-1).reshape(-1, WIDTH)
    return np.vstack([targets, more]).astype(np.int32), len(targets) + place // WIDTH, place % WIDTH


def queue_of_cars(problem: Problem, fleet: Floats, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Each event car's class and trip, in the order in which they get ready, whatever that of the demand's rows."""
    order = np.lexsort((problem.destinations, problem.origins)).astype(np.int32)
    # Rounding the running total keeps the sum, also where every trip has less than one car.
    totals = np.ceil(np.cumsum(fleet[:, order], axis=1) - 1e-6).astype(np.int64)
    rows = np.repeat(np.arange(fleet.size, dtype=np.int32), np.diff(totals, prepend=0).ravel())
    kind, place = np.divmod(rng.permutation(rows), len(order))
    return kind, order[place]


def ready_times_s(trip: Ints, curve: Curve, walk_s: Floats | None) -> Floats:
    """From minute 0. With an attendance the curve is of the doors, and each trip's people still have to walk."""
    minutes, gone = np.array(curve, float).T
    return 60 * np.interp(np.arange(len(trip)) / max(len(trip), 1), gone, minutes) + (
        0 if walk_s is None else walk_s[trip]
    )


def first_second(curve: Curve) -> int:
    """When other traffic starts, on a clock that has minute 0 at `WARM_UP_S`."""
    return 60 * int(np.floor(min(curve[0][0], 0)))


def draw_others(vph: Floats, start_s: int, end_s: int, rng: np.random.Generator) -> tuple[Indices, Floats]:
    """Each other car's stream and time. A later end only adds cars."""
    total = vph.sum()
    count = min(round(total * (end_s - start_s) / 3600), MOST_CARS)
    if not count:
        return np.zeros(0, np.int64), np.zeros(0)
    pick, jitter = rng.random((count, 2)).T
    stream = np.searchsorted(np.cumsum(vph), pick * total, side="right").clip(max=len(vph) - 1)
    # Cars at even intervals would leave a side street either every gap or none.
    return stream, start_s + (np.arange(count) + _JITTER * jitter) * (3600 / total)


def with_holds(problem: Problem, replication: Replication, holds: Floats) -> Table:
    """The cars, with those of each held car park kept until its minute, and then let out at its gate's pace."""
    if not len(holds):
        return replication.cars
    cars = replication.cars.copy()
    rows = np.flatnonzero(cars["event"] >= 0)
    trip = replication.trip[cars["event"][rows]]
    ready_s = held_s(problem, trip, cars["ready_s"][rows] - WARM_UP_S, holds)
    cars["ready_s"][rows] = ready_s = WARM_UP_S + through_gates(problem, trip, ready_s)
    early = cars[: max(rows.max(initial=0) + 1, np.count_nonzero(cars["ready_s"] <= ready_s.max(initial=0)))]
    early[:] = early[np.argsort(early["ready_s"], kind="stable")]
    return cars


def held_s(problem: Problem, trip: Ints, ready_s: Floats, holds: Iterable[Any]) -> Floats:
    """`holds` are pairs of a node and its minute."""
    until_s = np.full(problem.graph.node_count, -np.inf)
    for node, minute in holds:
        until_s[int(node)] = max(until_s[int(node)], 60 * minute)
    return np.maximum(ready_s, until_s[problem.origins[trip]])


def gate_flows(problem: Problem) -> Floats:
    """Per trip, the cars an hour that its car park lets out: the least that any trip from that junction states."""
    trips = problem.demand.trips
    if "gate_flow" not in trips:
        return np.full(len(trips), np.inf)
    return trips["gate_flow"].groupby(problem.origins).transform("min").fillna(np.inf).to_numpy()


def through_gates(problem: Problem, trip: Ints, ready_s: Floats) -> Floats:
    """When each car is at the street, if its car park lets them out one by one in this order."""
    ready_s = np.array(ready_s, float)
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
