"""The ways out of a car park, from inside it to the public streets."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra

from ropp_geo.errors import InputError
from ropp_geo.graph.arrays import Flags, Floats, Indices
from ropp_geo.ingest.osm.car_parks import CarPark, car_parks
from ropp_geo.ingest.osm.landmarks import Shape, landmark
from ropp_geo.ingest.osm.segments import Segments
from ropp_geo.ingest.osm.tags import FAST_ROADS, Access
from ropp_geo.ingest.osm.venue_links import MOST_WAYS_OUT, RoadLinks, at_street_level, steps_to
from ropp_geo.ingest.places.area import Area
from ropp_geo.ingest.places.parking import FROM_STREET_M, fill
from ropp_geo.model.context import Landmark

_SPACES_PER_DRIVEWAY = 150  # a smaller car park keeps only its shortest driveway
_SPACES_PER_GUESS = 500  # where no driveway is mapped
_LONGEST_M, _LONGEST_PRIVATE_M = 1000, 200
_DETOUR_M = 100  # how much longer than the shortest a driveway may be
_ROOM_M = 20  # between a gate and the street, for a few cars to wait in
_APART_M = 40  # between two mouths
_WORTH_A_JUNCTION_M = 10  # how much nearer the middle of a street must be than a junction


class Parking(NamedTuple):
    """What the car parks add to a network."""

    landmarks: list[Landmark]
    driveways: Flags  # per segment
    gates: list[int]  # nodes that must be junctions


def connect_car_parks(
    segments: Segments,
    shapes: list[Shape],
    grounds: list[Shape],
    area: Area,
    vehicles: float,
    walk_m: float,
    changed: Iterable[Landmark] = (),
) -> Parking:
    """The area's car parks, and the ways out of those that the cars fill. `changed` ones are opened, shut or sized."""
    parks, given = car_parks(shapes, grounds, area.outline), list(changed)
    marks = [
        landmark("car_park", park.name, park.flat, area.plane)._replace(capacity=park.spaces, open=park.open)
        for park in parks
    ]
    for change in given:
        rows = [row for row, mark in enumerate(marks) if _is_of(change, mark)]
        if not rows:
            raise InputError(f"car_parks holds {change!r:.80}, which is no car park of the map {area}.")
        marks[rows[0]] = marks[rows[0]]._replace(capacity=change.capacity, open=change.open)
    if not (parks and vehicles):
        return Parking(marks, np.zeros(len(segments.ends), np.bool_), [])
    driveways, gates = Driveways(segments, shapes), dict[int, list[int]]()

    def usable(_: int, row: int) -> bool:
        if row not in gates:
            gates[row] = driveways.connect(parks[row]._replace(spaces=marks[row].capacity))
            marks[row] = marks[row]._replace(gates=tuple(map(segments.label, gates[row])))
        return bool(gates[row])

    spaces = [mark.capacity * mark.open for mark in marks]
    fill([area.plane.project(mark.shape) for mark in marks], spaces, area.venues_xy, vehicles, walk_m, usable)
    return Parking(marks, driveways.keep, [gate for own in gates.values() for gate in own])


def _is_of(change: object, mark: Landmark) -> bool:
    return isinstance(change, Landmark) and change.name == mark.name and change.shape.equals_exact(mark.shape, 1e-6)


class Driveways:
    """`keep` gains the driveways of each car park that is connected."""

    def __init__(self, segments: Segments, shapes: list[Shape]) -> None:
        self.segments, public = segments, segments.access == Access.PUBLIC
        self.keep: Flags = np.zeros_like(public)
        self._service = RoadLinks(segments, public, segments.access <= Access.SERVICE)
        self._private = RoadLinks(segments, public, np.ones_like(public))
        self._roadside = self._service.body & at_street_level(segments, public) & ~segments.outside
        self._on_street, self._mid_street = segments.degrees(public) > 0, segments.degrees(public) == 2
        self._nodes = shapely.STRtree(shapely.points(segments.xy))
        aloft = segments.column("bridge")
        self._kerbside = self._roadside & at_street_level(segments, public & ~aloft)
        fast = np.isin(segments.column("highway"), FAST_ROADS) & ~aloft & ~segments.column("tunnel")
        barriers = [shape.flat for shape in shapes if shape.kind in ("river", "railway") and shape.is_on_the_ground]
        self._barriers = shapely.STRtree([*barriers, *shapely.linestrings(segments.xy[segments.ends[fast]])])

    def connect(self, park: CarPark) -> list[int]:
        """The nodes at which a car park's cars start; none if no street is near."""
        reach = shapely.union(park.flat.buffer(3 if park.flat.area else 30), park.entrances.buffer(1))
        inside = np.sort(self._nodes.query(reach, "contains"))
        inside = inside[~self._on_street[inside] & ~self.segments.outside[inside]]
        return (
            self._mapped(park, inside, self._service, _LONGEST_M)
            or self._mapped(park, inside, self._private, _LONGEST_PRIVATE_M)  # as behind its own barrier
            or self._guessed(park)
        )

    def _mapped(self, park: CarPark, inside: Indices, links: RoadLinks, longest_m: float) -> list[int]:
        inside = inside[links.to_body_m[inside] <= longest_m]
        if not len(inside):
            return []
        deep = inside[links.to_body_m[inside] >= min(_ROOM_M, links.to_body_m[inside].max())]
        metres, before, gate_of = dijkstra(
            links.outward, indices=deep, min_only=True, return_predecessors=True, limit=longest_m
        )
        mouths = np.flatnonzero(self._roadside & np.isfinite(metres))
        chosen = self._spaced(mouths, metres[mouths], _DETOUR_M, park.spaces / _SPACES_PER_DRIVEWAY)
        self.keep |= links.along([step for mouth in chosen for step in steps_to(before, mouth)])
        return list(dict.fromkeys(gate_of[chosen].tolist()))

    def _guessed(self, park: CarPark) -> list[int]:
        """The streets at its entrances, or else at its edge: none overhead, or beyond a river, railway or motorway."""
        edge = park.flat if park.entrances.is_empty else park.entrances
        near = np.sort(self._nodes.query(edge, "dwithin", FROM_STREET_M))
        near = near[self._kerbside[near]]
        barred = self._barriers.query(shapely.shortest_line(edge, self._nodes.geometries[near]), "crosses")[0]
        near = np.delete(near, barred) if len(set(barred)) < len(near) else near
        metres = shapely.distance(self._nodes.geometries[near], edge) + _WORTH_A_JUNCTION_M * self._mid_street[near]
        return self._spaced(near, metres, _APART_M, park.spaces / _SPACES_PER_GUESS)

    def _spaced(self, nodes: Indices, metres: Floats, slack_m: float, count: float) -> list[int]:
        """The nearest few nodes that lie apart."""
        xy, chosen = self.segments.xy, list[int]()
        for row in np.argsort(metres.round(2), kind="stable"):
            if len(chosen) >= min(math.ceil(count), MOST_WAYS_OUT) or metres[row] > metres.min() + slack_m:
                break
            if np.hypot(*(xy[chosen] - xy[nodes[row]]).T).min(initial=np.inf) >= _APART_M:
                chosen.append(int(nodes[row]))
        return chosen
