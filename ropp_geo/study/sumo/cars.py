"""The cars of one run: the event's and everybody else's."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from ropp_geo.errors import InputError
from ropp_geo.graph.arrays import Flags, Floats, Indices, Ints
from ropp_geo.graph.problem import Problem
from ropp_geo.optimize.solution import ArcRoute
from ropp_geo.study.sumo.programs import add_element
from ropp_geo.study.sumo.roadmap import Roadmap
from ropp_geo.traffic.background import other_trips
from ropp_geo.traffic.cars import MOST_CARS, WARM_UP_S, ready_times_s, through_gates

MAX_SIMULATED_VEHICLES = 200_000
LEAST_HOURS, MOST_HOURS = 3, 24
# Cars an hour, from one gate and in all, below which streets count as locked up.
_SLOWEST_GATE_FLOW, _SLOWEST_FLOW = 500, 3000
_OTHER_DESTINATIONS = 300
_DEPARTURE = {"departLane": "best", "departSpeed": "max"}


class Cars(NamedTuple):
    """Car `i` is `i` in SUMO's files. The event's cars come first, and times are on SUMO's clock."""

    trips: Ints  # per car of the event
    origins: Indices
    destinations: Indices
    depart_s: Floats
    end_s: int  # when a run is given up


def refuse_unless_simulable(problem: Problem) -> None:
    driving = problem.vehicles[problem.origins != problem.destinations].sum()
    if not 1 <= driving <= MAX_SIMULATED_VEHICLES:
        raise InputError(
            f"The demand puts {driving:,.10g} cars on the road, but 1 to {MAX_SIMULATED_VEHICLES:,} can be simulated."
        )


def queue_of_cars(problem: Problem, seed: int) -> Ints:
    """Each car's trip, in the order in which they get ready. Rounding the running sum keeps the total."""
    counts = np.diff(np.round(np.cumsum(problem.vehicles)), prepend=0).astype(np.int64)
    return np.random.default_rng(seed).permutation(np.repeat(np.arange(len(counts), dtype=np.int32), counts))


def replicate(problem: Problem, leave_minutes: float, background: float, seed: int) -> Cars:
    trips = queue_of_cars(problem, seed)
    gates = problem.origins[trips]
    depart_s = WARM_UP_S + through_gates(problem, trips, ready_times_s(len(trips), ((0, 0), (leave_minutes, 1))))
    hours = max(LEAST_HOURS, np.bincount(gates).max() / _SLOWEST_GATE_FLOW, len(trips) / _SLOWEST_FLOW)
    end_s = int(min(depart_s.max() + 3600 * hours, WARM_UP_S + 3600 * MOST_HOURS))
    starts, ends, others_s = _other_cars(problem, background, end_s, seed)
    origins, destinations = np.append(gates, starts), np.append(problem.destinations[trips], ends)
    return Cars(trips, origins, destinations, np.append(depart_s, others_s).round(1), end_s)


def _other_cars(problem: Problem, background: float, end_s: int, seed: int) -> tuple[Indices, Indices, Floats]:
    """Origins, destinations and times. A run that is given up later only adds cars at the end."""
    rng = np.random.default_rng([seed, 1])
    streams = other_trips(problem.network, problem.graph, background, rng, _OTHER_DESTINATIONS)
    vph = streams.vph.sum()
    count = min(int(vph * end_s / 3600), MOST_CARS)
    chosen = rng.choice(len(streams.vph), count, p=streams.vph / vph) if count else np.zeros(0, np.int32)
    return streams.origins[chosen], streams.destinations[chosen], 3600 * np.arange(count) / vph


def route_file(cars: Cars, driving: Flags, roadmap: Roadmap, routes: Sequence[ArcRoute]) -> Element:
    """Cars navigate, but for those whose trip has routes: each takes the one that is furthest behind its share."""
    root, ways = Element("routes"), defaultdict(list)
    add_element(add_element(root, "vType", id="guided"), "param", key="has.rerouting.device", value="false")
    for number, (trip, share, arcs) in enumerate(routes):
        if share > 0 and (edges := roadmap.edges_along(arcs)):
            ways[trip].append(number)
            add_element(root, "route", id=f"r{number}", edges=" ".join(f"e{arc}" for arc in edges))
    sent, order = [0] * len(routes), np.argsort(cars.depart_s, kind="stable")
    for car in order[driving[order]].tolist():
        facts = {"id": car, "depart": cars.depart_s[car], **_DEPARTURE}
        if car < len(cars.trips) and (own := ways.get(int(cars.trips[car]))):
            number = min(own, key=lambda way: (sent[way] + 0.5) / routes[way].share)
            sent[number] += 1
            add_element(root, "vehicle", **facts, type="guided", route=f"r{number}")
        else:
            # From a district and not from a junction, so that a waiting car may change the street that it leaves by.
            start, end = roadmap.joined[cars.origins[car]], roadmap.joined[cars.destinations[car]]
            add_element(root, "trip", **facts, fromTaz=f"j{start}", toTaz=f"j{end}")
    return root
