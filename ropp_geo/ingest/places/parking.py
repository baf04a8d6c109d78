"""Where an event's cars stand: in the nearest car parks, and along the kerbs when those are full."""

import logging
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from ropp_geo.errors import InputError
from ropp_geo.graph.arrays import Flags, Floats, Indices
from ropp_geo.ingest.osm.tags import FAST_ROADS
from ropp_geo.ingest.places.junction_choice import JunctionChoice
from ropp_geo.ingest.places.snap import Notes
from ropp_geo.model import Network, Place
from ropp_geo.model.context import Landmark
from ropp_geo.model.demand import EXIT_FLOW, MAX_VEHICLES
from ropp_geo.model.plane import COMPASS, Plane, bearings
from ropp_geo.model.roads import MAIN_ROAD_RANK
from ropp_geo.model.words import tr

MAX_WALK_M = 5000
MOST_LISTED = 6
FROM_STREET_M = 200  # a car park with no driveway is used if a street comes this near
_SPACES_PER_LANE = 500  # of a car park whose driveways are not mapped
_KERB_M_PER_CAR = 12  # a car takes 6 m, a street has two sides, and a quarter of them is free
_SCOOTERS_PER_SPACE = 5  # side by side, in one car's length of kerb
_CARS_PER_KERB = 400  # more from one direction start from several junctions


class Origin(NamedTuple):
    """Cars that stand together, and the junctions that they leave by."""

    name: str
    cars: int
    gates: list[int]
    flows: list[int] | None = None  # per gate, in cars an hour


def check_parking(vehicles: float, walk_m: float) -> None:
    if not (1 <= vehicles <= MAX_VEHICLES and vehicles == int(vehicles)):
        raise InputError(f"The number of vehicles is {vehicles}, but must be whole and from 1 to {MAX_VEHICLES:,}.")
    if not 0 <= walk_m <= MAX_WALK_M:
        raise InputError(f"The walk is {walk_m:g} m, but must be from 0 to {MAX_WALK_M:,} m.")


def whole_shares(total: float, weights: Floats | Indices) -> Indices:
    """Whole shares of `total` in proportion to `weights`, by largest remainder."""
    exact = total * weights / weights.sum()
    counts = np.floor(exact).astype(np.intp)
    counts[np.argsort(counts - exact, kind="stable")[: int(total) - counts.sum()]] += 1
    return counts


def fill(
    shapes: Sequence[Any],
    spaces: Sequence[int],
    venues_xy: Floats,
    vehicles: float,
    walk_m: float,
    usable: Callable[[int, int], bool],
) -> Indices:
    """Per venue and car park, the cars that stand there. The shortest walks fill first.

    `usable` is asked about a venue and a car park only when their turn has come.
    """
    flat, points = np.array(shapes, object), shapely.points(venues_xy)[:, None]
    venues, parks = np.nonzero((shapely.distance(points, flat) <= walk_m) & (walk_m > 0))
    walks_m = shapely.distance(points[venues, 0], shapely.centroid(flat[parks])).round()
    left, free = whole_shares(vehicles, np.ones(len(points))), list(spaces)
    cars = np.zeros((len(points), len(flat)), np.intp)
    for _, venue, park in sorted(zip(walks_m.tolist(), venues.tolist(), parks.tolist(), strict=True)):
        if (count := min(left[venue], free[park])) and usable(venue, park):
            cars[venue, park] = count
            left[venue] -= count
            free[park] -= count
    return cars


def named_car_parks(network: Network) -> dict[str, Landmark]:
    """Every car park, open or shut, under a name of its own: OSM's, or else after the nearest named street.

    Those that would share a name are numbered in the context's order, which a fetch makes the nearest first.
    """
    parks = [mark for mark in network.context if mark.kind == "car_park"]
    if not parks:
        return {}
    streets, plane = network.streets, Plane(network.junctions["lat"], network.junctions["lon"])
    fronts = streets[(streets["name"] != "") & ~streets["tunnel"] & ~streets["highway"].isin(FAST_ROADS)]
    fronts = fronts[fronts["highway"] != "service"]  # these come and go with the car parks that are filled
    tree = shapely.STRtree(plane.project(fronts.geometry.to_numpy()))
    named: dict[str, Landmark] = {}
    given = {park.name for park in parks}
    for park in parks:
        nearest = tree.query_nearest(plane.project(park.shape).centroid, FROM_STREET_M)
        street = min(fronts["name"].iloc[nearest], default="").partition(";")[0]
        name = stem = park.name or (tr("{street} car park", street=street) if street else tr("Car park"))
        number = 1
        while name in named or (name != park.name and name in given):
            number += 1
            name = f"{stem} {number}"
        named[name] = park
    return named


def car_park_origins(
    choice: JunctionChoice, venues: list[Place], vehicles: float, walk_m: float, can_leave: list[Flags], notes: Notes
) -> list[list[Origin]]:
    """Per venue, the car parks that its cars fill. `can_leave` marks, per venue, the junctions that reach its exits."""
    named = {name: park for name, park in named_car_parks(choice.network).items() if park.open}
    names, parks = list(named), list(named.values())
    flat = [choice.plane.project(park.shape) for park in parks]
    gates: dict[tuple[int, int], list[int]] = {}

    def usable(venue: int, park: int) -> bool:
        gates[venue, park] = _gates(choice, parks[park], flat[park], can_leave[venue])
        return bool(gates[venue, park])

    venues_xy = choice.plane.xy(*np.array([venue[1:] for venue in venues]).T)
    cars = fill(flat, [park.capacity for park in parks], venues_xy, vehicles, walk_m, usable)
    used = {park: own for (venue, park), own in gates.items() if cars[venue, park]}
    if lost := [names[park] for park in dict.fromkeys(park for _, park in gates) if park not in used]:
        more = f" and {len(lost) - MOST_LISTED} more" * (len(lost) > MOST_LISTED)
        text = f"No street in the area leads to its exits from {', '.join(lost[:MOST_LISTED])}{more}, so no cars park "
        notes[text + "there. A larger radius may find one, and change the minutes."] = logging.WARNING
    spaces_at = np.zeros(len(choice.xy))
    for park, own in used.items():
        spaces_at[own] += parks[park].capacity / len(own)
    origins: list[list[Origin]] = [[] for _ in venues]
    for (venue, park), own in gates.items():
        if cars[venue, park]:
            flows = [EXIT_FLOW * _exit_lanes(choice, gate, spaces_at[gate]) for gate in own]
            origins[venue].append(Origin(names[park], int(cars[venue, park]), own, flows))
    return origins


def scooter_origins(choice: JunctionChoice, venue: Place, scooters: int, walk_m: float, free: Flags) -> list[Origin]:
    """They fill the map's scooter parks, the nearest first, and then the kerbs."""
    parks = [mark for mark in choice.network.context if mark.kind == "scooter_park"]
    flat = [choice.plane.project(park.shape) for park in parks]
    gates = [_gates(choice, park, shape, free) for park, shape in zip(parks, flat, strict=True)]
    spaces, xy = [park.capacity for park in parks], choice.plane.xy(venue.lat, venue.lon)
    counts = fill(flat, spaces, xy, scooters, walk_m, lambda _, park: bool(gates[park]))[0].tolist()
    found = zip(parks, counts, gates, strict=True)
    origins = [Origin(park.name or tr("Scooter park"), count, own) for park, count, own in found if count]
    if rest := scooters - sum(counts):
        origins += kerb_origins(choice, venue, rest, walk_m, free, _SCOOTERS_PER_SPACE)
    return origins


def kerb_origins(
    choice: JunctionChoice, venue: Place, cars: int, walk_m: float, free: Flags, per_space: int = 1
) -> list[Origin]:
    """Cars along the nearest streets, gathered at a few of the `free` junctions on each side of the venue."""
    graph, streets = choice.graph, choice.network.streets
    has_kerb = (choice.rank >= MAIN_ROAD_RANK) & ~(streets["tunnel"] | (streets["highway"] == "service")).to_numpy()
    room = np.bincount(graph.tail, graph.length_m * np.repeat(has_kerb, 2), len(free)) / 2 / _KERB_M_PER_CAR * per_space
    offsets = choice.xy - choice.plane.xy(venue.lat, venue.lon)
    metres = np.hypot(*offsets.T)
    nodes = np.flatnonzero(free & choice.at_street_level & (room > 0) & (metres <= walk_m))
    nodes = nodes[np.argsort(metres[nodes], kind="stable")]
    nodes = nodes[: np.searchsorted(np.cumsum(room[nodes]), cars) + 1]
    if not len(nodes):
        return []
    side = np.round(bearings(offsets[nodes]) / 45).astype(int) % 8
    at_driveway = np.bincount(graph.tail, np.repeat(streets["highway"] == "service", 2), len(free)) > 0
    handicap_m = choice.handicap_m.clip(max=1000) + 150 * at_driveway
    name, origins = tr("the venue") if venue.name == "Venue" else venue.name, []
    for point, count in enumerate(whole_shares(cars, np.bincount(side, room[nodes], 8)).tolist()):
        if count:
            own = nodes[side == point]
            rings = np.array_split(own, min(math.ceil(count / per_space / _CARS_PER_KERB), len(own), 3))
            gates = [_middle(choice, ring, room[ring], handicap_m[ring]) for ring in rings]
            kerbs = tr("Kerbs {direction} of {venue}", direction=COMPASS[point], venue=name)
            origins.append(Origin(kerbs, count, gates))
    return origins


def _middle(choice: JunctionChoice, nodes: Indices, weights: Floats, handicap_m: Floats) -> int:
    """The most central junction, and where possible not one up a cul-de-sac or at the mouth of a driveway."""
    metres = np.hypot(*(choice.xy[nodes] - np.average(choice.xy[nodes], axis=0, weights=weights)).T)
    return int(nodes[np.argmin(metres + handicap_m)])


def _gates(choice: JunctionChoice, park: Landmark, flat: Any, can_leave: Flags) -> list[int]:
    """Its own gates, or the nearest junction where the network has none of them."""
    own = [node for node in choice.network.junctions.index.get_indexer(list(park.gates)) if node >= 0]
    if own := [int(node) for node in own if can_leave[node]]:
        return own
    nodes = np.flatnonzero(can_leave & choice.at_street_level)
    metres = shapely.distance(shapely.points(choice.xy[nodes]), flat)
    return [int(nodes[metres.argmin()])] if (metres <= FROM_STREET_M).any() else []


def _exit_lanes(choice: JunctionChoice, gate: int, spaces: float) -> int:
    """The lanes out of a driveway's inner end. At a street's junction, as many as such a car park usually has."""
    streets, arcs = choice.network.streets, np.flatnonzero(choice.graph.tail == gate)
    if (streets["highway"].iloc[arcs >> 1] != "service").any():
        return math.ceil(spaces / _SPACES_PER_LANE)
    lanes = streets[["lanes_forward", "lanes_backward"]].to_numpy().ravel()
    return max(int(lanes[arcs[choice.open[arcs]]].max()), 1)
