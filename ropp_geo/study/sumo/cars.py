"""The cars of one run: the event's and everybody else's."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, parse

import numpy as np

from ropp_geo.errors import InputError
from ropp_geo.graph.arrays import Flags, Floats, Indices, Ints
from ropp_geo.graph.problem import Problem
from ropp_geo.model.columns import THROUGHOUT_MIN
from ropp_geo.model.conditions import Conditions
from ropp_geo.optimize.solution import ArcRoute
from ropp_geo.study.sumo.programs import add_element
from ropp_geo.study.sumo.roadmap import Roadmap
from ropp_geo.traffic.background import other_trips
from ropp_geo.traffic.cars import (
    WARM_UP_S,
    draw_others,
    first_second,
    held_s,
    queue_of_cars,
    ready_times_s,
    through_gates,
)
from ropp_geo.traffic.constants import PROFILES, DriverParameters
from ropp_geo.traffic.fleet import BUSES, CARS, SCOOTERS, fleet_of, timetable
from ropp_geo.traffic.walking import walks_of

MAX_SIMULATED_VEHICLES = 200_000
LEAST_HOURS, MOST_HOURS = 3, 24
# Cars an hour, from one gate and in all, below which streets count as locked up.
_SLOWEST_GATE_FLOW, _SLOWEST_FLOW = 500, 3000
_OTHER_DESTINATIONS = 300
_LEAST_GAP_M = 2.5  # between standing cars
_LIKE_A_CAR = {"length": 5.0, "accel": 2.6, "decel": 4.5}
_DEPARTURE = {"departLane": "best", "departSpeed": "max"}


class Cars(NamedTuple):
    """Car `i` is `i` in SUMO's files. The event's cars come first, and times are on SUMO's clock."""

    trips: Ints  # per car of the event
    origins: Indices
    destinations: Indices
    depart_s: Floats
    end_s: int  # when a run is given up
    zero_s: int  # minute 0
    by_habit: Flags
    drivers: DriverParameters
    kind: Ints  # per car: `CARS`, `SCOOTERS` or `BUSES`
    legs: np.ndarray  # the shuttles' timetable. They are the last cars


def refuse_unless_simulable(problem: Problem) -> None:
    driving = problem.vehicles[problem.origins != problem.destinations].sum()
    if not 1 <= driving <= MAX_SIMULATED_VEHICLES:
        raise InputError(
            f"The demand puts {driving:,.10g} cars on the road, but 1 to {MAX_SIMULATED_VEHICLES:,} can be simulated."
        )


def replicate(problem: Problem, conditions: Conditions, seed: int, carried: float = 1.0) -> Cars:
    """`carried` is the share of the other traffic that the model found the streets to carry."""
    fleet = fleet_of(problem, conditions)
    fleet[BUSES] = problem.buses  # SUMO has buses of their real size
    kind, trips = queue_of_cars(problem, fleet, np.random.default_rng(seed))
    profile, walks = PROFILES[conditions.profile], walks_of(problem, conditions.crowd)
    gates, zero_s = problem.origins[trips], WARM_UP_S - first_second(conditions.curve)
    depart_s = zero_s + through_gates(
        problem, trips, ready_times_s(trips, conditions.curve, walks.to_trip_s if walks else None)
    )
    hours = max(LEAST_HOURS, np.bincount(gates).max() / _SLOWEST_GATE_FLOW, len(trips) / _SLOWEST_FLOW)
    closed_min = problem.network.streets["closed_until_min"]
    latest_s = max(depart_s.max(), zero_s + 60 * closed_min.where(closed_min < THROUGHOUT_MIN, 0).max())
    end_s = int(min(latest_s + 3600 * hours, zero_s + 3600 * MOST_HOURS))
    rng = np.random.default_rng([seed, 1])
    streams = other_trips(problem.network, problem.graph, conditions.background * carried, rng, _OTHER_DESTINATIONS)
    stream, others_s = draw_others(streams.vph, 0, end_s, rng)
    legs = timetable(problem.network, conditions, end_s - zero_s)
    origins = np.concatenate([gates, streams.origins[stream], legs["start"]])
    destinations = np.concatenate([problem.destinations[trips], streams.destinations[stream], legs["end"]])
    depart_s = np.concatenate([depart_s, others_s, zero_s + legs["depart_s"]]).round(1)
    kind = np.concatenate([kind, np.full(len(stream), CARS), np.full(len(legs), BUSES)])
    habit = profile.habit if conditions.habit is None else conditions.habit
    by_habit = np.random.default_rng([seed, 2]).random(len(origins)) < habit
    return Cars(trips, origins, destinations, depart_s, end_s, zero_s, by_habit, profile.drivers, kind, legs)


def kept_back(problem: Problem, cars: Cars, roadmap: Roadmap) -> Cars:
    """With the plan's holds. A car that a closure leaves no way waits too, or SUMO would lift it past."""
    depart_s, count = cars.depart_s - cars.zero_s, len(cars.trips)
    if roadmap.holds:
        depart_s[:count] = through_gates(
            problem, cars.trips, held_s(problem, cars.trips, depart_s[:count], roadmap.holds)
        )
    depart_s = np.maximum(depart_s, 60 * roadmap.opens_min(cars.origins, cars.destinations))
    return cars._replace(depart_s=(cars.zero_s + depart_s).round(1))


def closure_file(cars: Cars, roadmap: Roadmap, net: Path) -> Element:
    """Until it opens, a closed street has next to no speed, so that navigation avoids it."""
    root = Element("additional")
    for edge in parse(net).iterfind("edge[@from]"):
        if minute := roadmap.closed_min[int(edge.attrib["id"][1:])]:
            lanes = " ".join(lane.attrib["id"] for lane in edge.iter("lane"))
            sign = add_element(root, "variableSpeedSign", id=edge.get("id"), lanes=lanes)
            add_element(sign, "step", time=0, speed=0.01)
            add_element(sign, "step", time=cars.zero_s + 60 * minute)
    return root


def route_file(cars: Cars, driving: Flags, roadmap: Roadmap, routes: Sequence[ArcRoute]) -> Element:
    """A car whose trip has routes takes the one that is furthest behind its share. Others navigate, or go by habit."""
    root, ways = Element("routes"), defaultdict(list)
    body = {"length": cars.drivers.jam_spacing_m - _LEAST_GAP_M} if cars.drivers.by_the_manual else {}
    _, guided, habit = (add_element(root, "vType", id=kind, **body) for kind in ("DEFAULT_VEHTYPE", "guided", "habit"))
    add_element(guided, "param", key="has.rerouting.device", value="false")
    add_element(habit, "param", key="device.rerouting.period", value=cars.drivers.habit_s)
    add_element(habit, "param", key="device.rerouting.pre-period", value=0)
    starts, ends, usual = roadmap.joined[cars.origins], roadmap.joined[cars.destinations], driving & cars.by_habit
    if (cars.kind == BUSES).any():
        add_element(root, "vType", id="bus", vClass="bus")
    if (rides := driving & (cars.kind == SCOOTERS)).any():
        # Without lanes within lanes, SUMO's scooter takes nearly a car's headway. So here too several are one car.
        add_element(root, "vType", id="scooters", vClass="motorcycle", **_LIKE_A_CAR | body)
        # Those who have no way that admits them go as cars.
        rides[rides] = roadmap.for_scooters().connects(cars.origins[rides], cars.destinations[rides])
    for start in np.unique(starts[usual]).tolist():
        for end, edges in roadmap.usual_ways(start, np.unique(ends[usual & (starts == start)]).tolist()).items():
            add_element(root, "route", id=f"h{start}_{end}", edges=" ".join(f"e{arc}" for arc in edges))
    for number, (trip, share, arcs) in enumerate(routes):
        if share > 0 and (along := roadmap.edges_along(arcs)):
            ways[trip].append(number)
            add_element(root, "route", id=f"r{number}", edges=" ".join(f"e{arc}" for arc in along))
    sent, order = [0] * len(routes), np.argsort(cars.depart_s, kind="stable")
    for car in order[driving[order]].tolist():
        facts = {"id": car, "depart": cars.depart_s[car], **_DEPARTURE}
        if rides[car] or cars.kind[car] == BUSES:
            kind = "scooters" if rides[car] else "bus"
            add_element(root, "trip", **facts, type=kind, fromTaz=f"j{starts[car]}", toTaz=f"j{ends[car]}")
        elif car < len(cars.trips) and (own := ways.get(int(cars.trips[car]))):
            number = min(own, key=lambda way: (sent[way] + 0.5) / routes[way].share)
            sent[number] += 1
            add_element(root, "vehicle", **facts, type="guided", route=f"r{number}")
        elif usual[car]:
            add_element(root, "vehicle", **facts, type="habit", route=f"h{starts[car]}_{ends[car]}")
        else:
            # From a district and not from a junction, so that a waiting car may change the street that it leaves by.
            add_element(root, "trip", **facts, fromTaz=f"j{starts[car]}", toTaz=f"j{ends[car]}")
    return root
