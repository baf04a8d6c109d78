"""The venue, water, railways and the emergency services, from OSM's tags and lines."""

from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import shapely

from ropp_geo.ingest.osm.data import Feature, OsmData, Tags
from ropp_geo.ingest.places.area import BESIDE_STADIUM_M, Area, is_unnamed
from ropp_geo.model import Place
from ropp_geo.model.context import Landmark
from ropp_geo.model.plane import Plane

_TAGS = {
    "car_park": {"amenity": "parking"},
    "entrance": {"amenity": "parking_entrance"},
    "hospital": {"amenity": "hospital"},
    "fire_station": {"amenity": "fire_station"},
    "venue": {
        "leisure": "stadium sports_centre sports_hall ice_rink",
        "amenity": "theatre arts_centre events_venue conference_centre exhibition_centre concert_hall",
        "tourism": "theme_park",
        "building": "stadium",
    },
    "institution": {"amenity": "school kindergarten clinic nursing_home police prison"},
    "campus": {"amenity": "university college"},
    "water": {"natural": "water", "waterway": "riverbank dock", "landuse": "reservoir"},
    "river": {"waterway": "river canal"},
    "coast": {"natural": "coastline"},
    "railway": {"railway": "rail light_rail subway narrow_gauge monorail"},
    "station": {"railway": "station halt tram_stop", "amenity": "bus_station"},
    "bus_stop": {"highway": "bus_stop"},
    "scooter_park": {"amenity": "motorcycle_parking"},
}
_KINDS = {(key, value): kind for kind, tags in _TAGS.items() for key, text in tags.items() for value in text.split()}
_FOR_A_CROWD = ("station", "bus_stop", "scooter_park")
FOOTWAYS = ("footway", "pedestrian", "path", "steps", "cycleway", "track")

_LINES = ("river", "coast", "railway")
_TOLERANCE_M = 1.0
_BESIDE_VENUE_M = 30  # for anything but a stadium


class Shape(NamedTuple):
    """A landmark as it is mapped, on the area's plane."""

    kind: str
    tags: Tags
    flat: Any
    whole: bool = True  # the source has all its nodes

    @property
    def name(self) -> str:
        return " ".join((self.tags.get("name") or self.tags.get("name:en", "")).split())

    @property
    def is_on_the_ground(self) -> bool:
        return all(self.tags.get(key, "no") == "no" for key in ("tunnel", "bridge")) and "location" not in self.tags


def landmark_tags(*, on_foot: bool) -> dict[str, list[str]]:
    """The values to look for, by key."""
    wanted = [pair for pair, kind in _KINDS.items() if on_foot or kind not in _FOR_A_CROWD]
    return {key: [value for its_key, value in wanted if its_key == key] for key, _ in wanted}


def kind_of(tags: Tags) -> str | None:
    kinds = {_KINDS.get(pair) for pair in tags.items()}
    return next((kind for kind in _TAGS if kind in kinds), None) if kinds else None


def flat_shapes(data: OsmData, plane: Plane) -> list[Shape]:
    shapes = []
    for _, feature in sorted(data.features.items()):
        kind = kind_of(feature.tags) or ""
        if not (flat := _assemble(feature, plane, closed=kind not in _LINES)).is_empty:
            shapes.append(Shape(kind, feature.tags, flat, all(lon == lon for part in feature.parts for lon, _ in part)))
    return shapes


def landmark(kind: str, name: str, flat: Any, plane: Plane) -> Landmark:
    simple = shapely.simplify(flat, _TOLERANCE_M)
    return Landmark(kind, name, shapely.transform(simple, lambda xy: plane.degrees(xy).round(7)))


def surroundings(shapes: list[Shape], area: Area) -> list[Landmark]:
    """The water and railways in the area's box, and the hospitals and fire stations in the area."""
    frame = area.outline.envelope
    found = [("water", "", _sea([shape.flat for shape in shapes if shape.kind == "coast"], frame))]
    for shape in shapes:
        hidden = shape.tags.get("tunnel", "no") != "no" or shape.tags.get("location") == "underground"
        hidden |= shape.kind == "railway" and "service" in shape.tags  # yards and sidings
        if shape.kind in ("water", "river", "railway") and not hidden and shape.flat.length:
            kind = "railway" if shape.kind == "railway" else "water"
            found.append((kind, shape.name, _clip(shape.flat, frame)))
        elif shape.kind in ("hospital", "fire_station") and shape.flat.intersects(area.outline):
            found.append((shape.kind, shape.name, shape.flat))
    return [landmark(kind, name, flat, area.plane) for kind, name, flat in found if not flat.is_empty]


def venue_outline(shapes: list[Shape], venue: Place, plane: Plane) -> Shape:
    """The stadium, hall or theatre at a venue's point; failing that, the point itself."""
    point = shapely.Point(plane.xy(venue.lat, venue.lon)[0])

    def is_stadium(shape: Shape) -> bool:
        return "stadium" in (shape.tags.get("leisure"), shape.tags.get("building"))

    def rank(shape: Shape) -> tuple[Any, ...]:
        gap_m = shape.flat.distance(point)
        return shape.name != venue.name, gap_m > 0, not is_stadium(shape), not shape.name, gap_m, shape.flat.area

    near = [
        shape
        for shape in shapes
        if shape.kind == "venue"
        and shape.flat.distance(point) <= (BESIDE_STADIUM_M if is_stadium(shape) else _BESIDE_VENUE_M)
    ]
    best = min(near, key=rank, default=Shape("venue", {}, point))
    return best if best.name or is_unnamed(venue) else best._replace(tags={"name": venue.name})


def _assemble(feature: Feature, plane: Plane, *, closed: bool) -> Any:
    """Polygons with their holes where the lines close. Else the lines, broken at missing nodes; else points."""
    runs = [
        plane.metres(np.array(list(run)))
        for part in feature.parts
        for missing, run in groupby(part, lambda point: point[0] != point[0])
        if not missing
    ]
    lines = [shapely.linestrings(run) for run in runs if np.ptp(run, axis=0).any()]
    if not lines:
        return shapely.union_all([shapely.points(run[0]) for run in runs])
    if closed and not (polygons := shapely.build_area(shapely.union_all(lines))).is_empty:
        return shapely.make_valid(polygons)
    return lines[0] if len(lines) == 1 else shapely.multilinestrings(lines)


def _clip(flat: Any, frame: Any) -> Any:
    """What lies in the frame, without the lines and points at which it merely touches."""
    parts = shapely.get_parts(flat.intersection(frame))
    return shapely.union_all(parts[shapely.get_dimensions(parts) == shapely.get_dimensions(flat)])


def _sea(coasts: list[Any], frame: Any) -> Any:
    """The parts of the frame to the right of the coastline; the line itself if an extract has too little of it."""
    lines = [line for line in shapely.get_parts(coasts) if line.length]
    if not lines:
        return shapely.Polygon()
    points, owner = shapely.get_coordinates(lines, return_index=True)
    steps = np.flatnonzero((owner[:-1] == owner[1:]) & np.diff(points, axis=0).any(axis=1))
    ahead, middle = points[steps + 1] - points[steps], (points[steps + 1] + points[steps]) / 2
    right = 0.05 * ahead[:, ::-1] * (1, -1) / np.hypot(*ahead.T)[:, None]
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all([*lines, frame.exterior])]))
    wet = [
        face
        for face in faces
        if shapely.contains_xy(face, middle + right).sum() > 100 * shapely.contains_xy(face, middle - right).sum()
    ]
    return _clip(shapely.union_all(wet or lines), frame)
