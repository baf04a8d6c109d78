"""Scooters, buses and shuttles. The model moves units of one car: several scooters are one, and a bus is two."""

from itertools import pairwise

import numpy as np

from ropp_geo.graph.arrays import Floats
from ropp_geo.graph.problem import Problem
from ropp_geo.model import Network
from ropp_geo.model.conditions import Conditions
from ropp_geo.model.context import named_place
from ropp_geo.model.crowd import Shuttle
from ropp_geo.model.plane import distances_m

CARS, SCOOTERS, BUSES = range(3)
BUS_SIZE = 2
_TIMETABLE_M_S = 4.0  # in a straight line
# One bus from the node of one stop to the next. Its time is from minute 0.
LEG = np.dtype([*((name, "i8") for name in ("shuttle", "run", "start", "end")), ("depart_s", "f8"), ("stood_s", "f8")])


def fleet_of(problem: Problem, conditions: Conditions) -> Floats:
    """[class, trip], in cars."""
    return np.array([problem.vehicles, problem.scooters * conditions.scooter_size, problem.buses * BUS_SIZE])


def nodes_at(network: Network, text: str) -> list[int]:
    """Of a place that the event names. There are none if the network lacks it."""
    place = named_place(network.context, text)
    return [node for node in network.junctions.index.get_indexer(place.gates).tolist() if node >= 0] if place else []


def stops_of(network: Network, shuttle: Shuttle) -> list[int]:
    return [node for stop in shuttle.stops for node in nodes_at(network, stop)[:1]]


def timetable(network: Network, conditions: Conditions, until_s: float) -> np.ndarray:
    """Shuttles run from when the first people leave. At a stop they stand clear of the lanes."""
    legs = []
    for number, shuttle in enumerate(conditions.crowd.shuttles):
        depart_s = np.arange(60.0 * conditions.curve[0][0], until_s, 60 * shuttle.every_min)
        for leg, (start, end) in enumerate(pairwise(stops_of(network, shuttle))):
            legs += [
                (number, run, start, end, second, shuttle.stop_s * bool(leg)) for run, second in enumerate(depart_s)
            ]
            metres = distances_m(*network.junctions[["lat", "lon"]].to_numpy()[[start, end]].ravel())[0]
            depart_s = depart_s + metres / _TIMETABLE_M_S + shuttle.stop_s
    return np.array(legs, LEG)
