"""A plan as someone standing at a junction sees it: arms, their headings and their names.

An arm is an arc of the network's graph, taken at the junction that it leaves, whether or not it may be driven.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from ropp_geo.graph.arrays import Floats, Ints, build_graph, open_arcs, today_directions
from ropp_geo.graph.corridors import headings
from ropp_geo.graph.turns import TurnTable
from ropp_geo.model import Plan, Route
from ropp_geo.model.directions import DIRECTION_TODAY
from ropp_geo.model.naming import bound, compass, first_name, junction_name, road_name, street_name, street_names_at
from ropp_geo.model.plane import Plane
from ropp_geo.model.words import retold, tr
from ropp_geo.traffic.intersections import find_intersections


class Journey(NamedTuple):
    """A route that some vehicles take."""

    venue: str
    destination: str
    start: int  # node
    end: int
    arcs: tuple[int, ...]
    vehicles: float


class Site:
    """Plain lists by street, by arc and by junction, since a briefing reads them one item at a time."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.graph = plan, build_graph(plan.network)
        self.turns = TurnTable(plan.network, self.graph)
        streets, junctions = plan.network.streets, plan.network.junctions

        self.street_ids: list[str] = streets["street_id"].tolist()
        self.row_of = {street_id: row for row, street_id in enumerate(self.street_ids)}
        self.names = [first_name(name) for name in streets["name"].tolist()]
        self.labels = [street_name(*pair) for pair in zip(self.names, streets["highway"].tolist(), strict=True)]
        self.roads = [road_name(*pair) for pair in zip(self.names, streets["ref"].tolist(), strict=True)]
        self.length_m: list[float] = streets["length_m"].tolist()
        self.lanes: list[int] = streets["lanes"].tolist()
        self.speed_kmh: list[float] = streets["speed_kmh"].tolist()
        self.roundabout: list[bool] = streets["roundabout"].tolist()
        self.closed_until: list[float] = streets["closed_until_min"].tolist()  # by the event, and not by the plan
        self.status: list[str] = plan.streets["status"].tolist()
        self.changed: list[bool] = (plan.directions != today_directions(plan.network)).tolist()
        self.vehicles: list[float] = plan.streets["vehicles"].tolist()

        self.junction_ids: list[str] = junctions.index.tolist()
        self.node_of = {junction: node for node, junction in enumerate(self.junction_ids)}
        self.lat: list[float] = junctions["lat"].tolist()
        self.lon: list[float] = junctions["lon"].tolist()
        self.is_exit: list[bool] = junctions["exit"].tolist()
        self.has_signal: list[bool] = junctions["signal"].tolist()
        self.plane = Plane(self.lat, self.lon)
        self.points = self.plane.xy(self.lat, self.lon)
        self.lines = self.plane.project(streets.geometry.to_numpy())

        self.tail: list[int] = self.graph.tail.tolist()
        self.head: list[int] = self.graph.head.tolist()
        self.is_open: list[bool] = open_arcs(plan.directions).tolist()
        self.is_open_today: list[bool] = open_arcs(today_directions(plan.network)).tolist()
        # On a day with no event, and so with none of its closures.
        self.is_open_usually: list[bool] = open_arcs(np.array(streets["today"].map(DIRECTION_TODAY), np.int8)).tolist()
        self.heading: list[float] = headings(self.lines).tolist()
        leaving = self.graph.out.tolist()
        self.arms: list[list[int]] = [leaving[first:last] for first, last in pairwise(self.graph.first.tolist())]

    def turn(self, arc: int, onto: int) -> float:
        """Degrees turned from the end of one arc onto the next: positive to the right."""
        return (self.heading[onto] - self.heading[arc ^ 1]) % 360 - 180

    def is_lost(self, arc: int) -> bool:
        return self.is_open_today[arc] and not self.is_open[arc]

    def is_usable(self, arc: int) -> bool:
        """Open under the plan, and not closed by the event at any time."""
        return self.is_open[arc] and not self.closed_until[arc >> 1]

    def ways_on(self, arc: int) -> list[int]:
        """The arcs open to a driver at the end of `arc`, without turning back."""
        return [arm for arm in self.arms[self.head[arc]] if self.is_open[arm] and arm != arc ^ 1]

    @cached_property
    def journeys(self) -> list[Journey]:
        """The plan's routes that carry vehicles, with those that are alike in all else added up."""
        if self.plan.demand is None:
            return []
        table = self.plan.demand.trips[["venue", "destination", "vehicles"]].to_numpy().tolist()
        trips = [(retold(venue), retold(destination), vehicles) for venue, destination, vehicles in table]
        loads: dict[Journey, float] = {}
        for route in self.plan.routes:
            venue, destination, vehicles = trips[route.trip]
            start, end = self.node_of[route.junctions[0]], self.node_of[route.junctions[-1]]
            journey = Journey(venue, destination, start, end, tuple(self._route_arcs(route)), 0.0)
            loads[journey] = loads.get(journey, 0.0) + route.share * vehicles
        return [journey._replace(vehicles=vehicles) for journey, vehicles in loads.items() if vehicles > 0]

    def intersection(self, node: int) -> list[int]:
        """The nodes that make one intersection with this one, as where dual carriageways meet."""
        return np.flatnonzero(self._intersection_of == self._intersection_of[node]).tolist()

    def names_at(self, node: int) -> list[str]:
        return street_names_at(self.plan.network, self.junction_ids[node])

    def place(self, node: int) -> str:
        return junction_name(self.plan.network, self.junction_ids[node])

    def position(self, node: int) -> str:
        return f"{self.lat[node]:.5f}, {self.lon[node]:.5f}"

    def spot(self, node: int) -> str:
        """Its place, with its position where one street's name is not enough to find it by."""
        return self.place(node) if len(self.names_at(node)) > 1 else f"{self.place(node)} ({self.position(node)})"

    def road(self, arc: int) -> str:
        """By its name and number, or else by its kind."""
        return self.roads[arc >> 1] or self.labels[arc >> 1]

    def arm_name(self, arm: int) -> str:
        return tr("{road}, {compass} arm", road=self.road(arm), compass=compass(self.heading[arm]))

    def approach_name(self, arc: int) -> str:
        """Such as "High Street southbound", by the heading at its end."""
        return tr("{road} {bound}", road=self.road(arc), bound=bound(self.heading[arc ^ 1] + 180))

    def onward_name(self, arc: int) -> str:
        """The same, by the heading at its start."""
        return tr("{road} {bound}", road=self.road(arc), bound=bound(self.heading[arc]))

    def length_of(self, arcs: Sequence[int]) -> float:
        return sum(self.length_m[arc >> 1] for arc in arcs)

    @cached_property
    def _intersection_of(self) -> Ints:
        return find_intersections(self.plan.network, self.graph).of_node

    def _route_arcs(self, route: Route) -> Iterator[int]:
        for street_id, start in zip(route.street_ids, route.junctions, strict=False):
            along = 2 * self.row_of[street_id]
            yield along if self.junction_ids[self.tail[along]] == start else along + 1


def join_arcs(lines: NDArray[np.object_], arcs: Sequence[int]) -> Floats:
    """The points along consecutive arcs, from the lines of the network's streets."""
    return np.concatenate([shapely.get_coordinates(lines[arc >> 1])[:: -1 if arc & 1 else 1] for arc in arcs])
