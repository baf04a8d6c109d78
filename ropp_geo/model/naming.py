"""Streets and junctions in the words that a planner would use."""

import re
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from ropp_geo.model.network import OSM_CREDIT, Network
from ropp_geo.model.plane import Plane, bearings
from ropp_geo.model.words import N_, tr
from ropp_geo.model.words import distance as distance

_names_at: WeakKeyDictionary[Network, dict[str, list[str]]] = WeakKeyDictionary()
_landmarks: WeakKeyDictionary[Network, tuple[Plane, list[str], shapely.STRtree]] = WeakKeyDictionary()
_NEARBY_M = 300
_MAIN_POINTS = (N_("north"), N_("east"), N_("south"), N_("west"))
_POINTS_BETWEEN = (N_("north-east"), N_("south-east"), N_("south-west"), N_("north-west"))
# OpenStreetMap's classes of road, for the catalogue.
ROAD_KINDS = (
    *(N_("motorway"), N_("trunk"), N_("primary"), N_("secondary"), N_("tertiary"), N_("residential")),
    *(N_("service"), N_("unclassified"), N_("living street")),
)
N_("Venue")  # one that is given as a point
N_("Exit {number}: {road}")  # what the demand of an earlier release calls a destination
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
        return tr("unnamed slip road")
    plain = highway in ("", "unclassified", "road", "living_street")
    return tr("unnamed street") if plain else tr("unnamed {kind} road", kind=road_kind(highway))


def road_kind(highway: str) -> str:
    kind = highway.removesuffix("_link").replace("_", " ")
    kind = tr(kind) if kind in ROAD_KINDS else kind
    return tr("{kind} link", kind=kind) if highway.endswith("_link") else kind


def road_name(name: str, ref: str) -> str:
    """A road as its signs give it, such as "Olentangy Freeway (SR 315)". Nothing if it has neither name nor number."""
    name, numbers = first_name(name), " / ".join(filter(None, map(str.strip, ref.split(";"))))
    if not name:
        return tr("road {number}", number=numbers) if numbers.isdigit() else numbers
    return f"{name} ({numbers})" if numbers and numbers not in name else name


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
        return tr("junction on road {number}", number=name) if name.isdigit() else name
    plane, names, tree = _named_shapes(network)
    point = shapely.Point(plane.xy(*network.junctions.loc[junction, ["lat", "lon"]])[0])
    for nearest in tree.query_nearest(point, all_matches=False):
        (step,) = np.diff(shapely.get_coordinates(shapely.shortest_line(tree.geometries[nearest], point)), axis=0)
        gap_m = float(np.hypot(*step))
        place = tr("road {number}", number=names[nearest]) if names[nearest].isdigit() else names[nearest]
        if gap_m <= _NEARBY_M:
            return tr("junction near {place}", place=place)
        length, unit = distance(gap_m).split()
        where = {"length": length, "unit": unit, "compass": compass(float(bearings(step))), "place": place}
        return tr("junction {length} {unit} {compass} of {place}", **where)
    return tr("junction {id}", id=junction)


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
    """What drivers call a turn through so many degrees, positive to the right. `tr` translates it."""
    if abs(degrees) < _STRAIGHT_DEGREES:
        return N_("straight on")
    return N_("U-turn") if abs(degrees) > _U_TURN_DEGREES else N_("right turn") if degrees > 0 else N_("left turn")


def compass(heading: float) -> str:
    """One of eight points. The four main ones reach 30 degrees either way, as people use them in a street grid."""
    quarter, offset = divmod((heading + 30) % 360, 90)
    points = _MAIN_POINTS if offset <= 60 else _POINTS_BETWEEN
    return tr(points[int(quarter) % 4])


def bound(heading: float) -> str:
    return tr("{compass}bound", compass=compass(heading))


def credit(network: Network) -> str:
    return tr("© OpenStreetMap contributors, ODbL 1.0") if network.credit == OSM_CREDIT else network.credit
