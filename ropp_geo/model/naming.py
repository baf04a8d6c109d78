"""Streets and junctions in the words that a planner would use."""

import re
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from ropp_geo.model.network import Network
from ropp_geo.model.plane import Plane, bearings

_names_at: WeakKeyDictionary[Network, dict[str, list[str]]] = WeakKeyDictionary()
_landmarks: WeakKeyDictionary[Network, tuple[Plane, list[str], shapely.STRtree]] = WeakKeyDictionary()
_NEARBY_M = 300
_MAIN_POINTS = ("north", "east", "south", "west")
_POINTS_BETWEEN = ("north-east", "south-east", "south-west", "north-west")
_STRAIGHT_DEGREES, _U_TURN_DEGREES = 35, 155
_NOT_IN_A_NAME = re.compile(r"[<>{}=\\]|&\w+;")


def first_name(name: str) -> str:
    """OSM lists a road's names with `;` between them, the usual one first. Text that is no such list stays whole."""
    if ";" not in name or _NOT_IN_A_NAME.search(name):
        return name
    return next((part.strip() for part in name.split(";") if any(map(str.isalnum, part))), name)


def street_name(name: str, highway: str) -> str:
    """A street's name, or what kind of unnamed street it is."""
    if name:
        return first_name(name)
    if highway.endswith("_link"):
        return "unnamed slip road"
    plain = highway in ("", "unclassified", "road", "living_street")
    return "unnamed street" if plain else f"unnamed {highway.replace('_', ' ')} road"


def street_names_at(network: Network, junction: str) -> list[str]:
    """The distinct names of the streets that meet at a junction."""
    if network not in _names_at:
        found: dict[str, list[str]] = {}
        named = network.streets.loc[network.streets["name"] != "", ["name", "from_node", "to_node"]]
        for names, *ends in named.to_numpy().tolist():
            name = first_name(names)
            for end in ends:
                if name not in found.setdefault(end, []):
                    found[end].append(name)
        _names_at[network] = found
    return _names_at[network].get(junction, [])


def junction_name(network: Network, junction: str) -> str:
    """Such as "High Street / Mill Lane", or else by the nearest street or landmark that has a name, or else its id."""
    if name := " / ".join(street_names_at(network, junction)[:3]):
        return f"junction on road {name}" if name.isdigit() else name
    plane, names, tree = _named_shapes(network)
    point = shapely.Point(plane.xy(*network.junctions.loc[junction, ["lat", "lon"]])[0])
    for nearest in tree.query_nearest(point, all_matches=False):
        (step,) = np.diff(shapely.get_coordinates(shapely.shortest_line(tree.geometries[nearest], point)), axis=0)
        gap_m = float(np.hypot(*step))
        where = "near" if gap_m <= _NEARBY_M else f"{distance(gap_m)} {compass(float(bearings(step)))} of"
        return f"junction {where} {'road ' * names[nearest].isdigit()}{names[nearest]}"
    return f"junction {junction}"


def _named_shapes(network: Network) -> tuple[Plane, list[str], shapely.STRtree]:
    if network not in _landmarks:
        streets = network.streets[network.streets["name"] != ""]
        places = [each for each in network.context if each.name and each.kind in ("venue", "car_park")]
        plane = Plane(network.junctions["lat"], network.junctions["lon"])
        shapes = plane.project(np.array([*streets.geometry, *(each.shape for each in places)], object))
        names = [*map(first_name, streets["name"]), *(each.name for each in places)]
        _landmarks[network] = plane, names, shapely.STRtree(shapes)
    return _landmarks[network]


def locate_junction(network: Network, junction: str) -> str:
    """A junction's name with its `lat, lon`, for a message."""
    point = network.junctions.loc[junction]
    return f"{junction_name(network, junction)} ({point['lat']:.5f}, {point['lon']:.5f})"


def locate_street(network: Network, row: int) -> str:
    """A street's name, id and `lat, lon`, for a message."""
    street = network.streets.iloc[row]
    middle = street.geometry.interpolate(0.5, normalized=True)
    return f"{street_name(street['name'], street['highway'])} ({street['street_id']} at {middle.y:.5f}, {middle.x:.5f})"


def turn_kind(degrees: float) -> str:
    """What drivers call a turn through so many degrees, positive to the right."""
    side = "right turn" if degrees > 0 else "left turn"
    return "straight on" if abs(degrees) < _STRAIGHT_DEGREES else "U-turn" if abs(degrees) > _U_TURN_DEGREES else side


def compass(heading: float) -> str:
    """One of eight points. The four main ones reach 30 degrees either way, as people use them in a street grid."""
    quarter, offset = divmod((heading + 30) % 360, 90)
    points = _MAIN_POINTS if offset <= 60 else _POINTS_BETWEEN
    return points[int(quarter) % 4]


def distance(length_m: float) -> str:
    """A length as precise as an officer can use."""
    if length_m >= 995:
        return f"{length_m / 1000:,.1f} km"
    return f"{round(length_m, -1) if length_m >= 10 else length_m:.0f} m"
