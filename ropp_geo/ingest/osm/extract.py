"""Taking the area's roads, turns, bus and tram routes and landmarks out of a source."""

import math
from typing import Any

import shapely
from osmium.filter import KeyFilter, TagFilter

from ropp_geo.ingest.osm.data import Feature, OsmData, Relation, osm_label
from ropp_geo.ingest.osm.landmarks import FOOTWAYS, kind_of, landmark_tags
from ropp_geo.ingest.osm.source import Point, Source
from ropp_geo.ingest.places.area import Area
from ropp_geo.model.plane import wrap_degrees
from ropp_geo.model.roads import ROAD_CLASSES

RESTRICTIONS = ("restriction", "restriction:motorcar", "restriction:motor_vehicle", "restriction:vehicle")
BUSES = ("bus", "trolleybus")
TRAMS = ("tram", "light_rail")
SHAPES = ("multipolygon", "site")
# No way strays further than this per node from the line between its ends.
_DEGREES_PER_NODE = 0.01


def read_area(source: Source, area: Area, *, on_foot: bool = False) -> OsmData:
    """All that touches the area's box."""
    data, window = OsmData(), _Window(source, area)
    for node in source.nodes(KeyFilter("barrier", "highway", "ford", "amenity", "leisure", *["railway"] * on_foot)):
        if node.location.valid() and window.near([point := (node.lon, node.lat)], _DEGREES_PER_NODE):
            tags = dict(node.tags)
            if "barrier" in tags or "highway" in tags or "ford" in tags:
                data.node_tags[node.id] = tags
            if kind_of(tags) and window.near([point]):
                data.features["n", node.id] = Feature(tags, [[point]])
    wanted = [("highway", ROAD_CLASSES), ("railway", ["tram"]), *landmark_tags(on_foot=on_foot).items()]
    wanted += [("highway", FOOTWAYS)] * on_foot
    for way in source.ways(TagFilter(*((key, value) for key, values in wanted for value in values))):
        if points := window.points_if_touching(way):
            tags = dict(way.tags)
            if tags.get("highway") in ROAD_CLASSES:
                flat = (degrees for point in points for degrees in point)
                data.add_way(way.id, tags, (node.ref for node in way.nodes), flat)
            elif on_foot and tags.get("highway") in FOOTWAYS:
                data.footways.append(Feature(tags, [points]))
            elif tags.get("railway") == "tram" and tags.get("tunnel", "no") in ("no", "building_passage"):
                data.tram_tracks[osm_label(way.id)] = points
            if kind_of(tags):
                data.features["w", way.id] = Feature(tags, [points])
    _add_shapes(data, _read_relations(source, data), source, window)
    return data


def _read_relations(source: Source, data: OsmData) -> dict[int, Relation]:
    """Add the restrictions and routes of the roads, and return every landmark that is a relation."""
    shapes = {}
    wanted = [*(("type", kind) for kind in (*RESTRICTIONS, *SHAPES)), *(("route", kind) for kind in (*BUSES, *TRAMS))]
    for relation in source.relations(TagFilter(*wanted)):
        tags = dict(relation.tags)
        if tags.get("type") in SHAPES and not kind_of(tags):
            continue
        members = [(member.type, member.ref, member.role) for member in relation.members]
        roads = [ref for kind, ref, role in members if kind == "w" and ref in data.ways and "platform" not in role]
        if tags.get("type") in SHAPES:
            shapes[relation.id] = Relation(tags, members)
        elif tags.get("type") in RESTRICTIONS:
            data.restrictions += [Relation(tags, members)] * bool(roads)
        else:
            route = " ".join((tags.get("ref") or tags.get("name") or "unnamed").replace(";", "/").split())
            routes = data.tram_routes if tags.get("route") in TRAMS else data.bus_routes
            tracks = [ref for kind, ref, _ in members if kind == "w" and osm_label(ref) in data.tram_tracks]
            for number in roads + tracks * (routes is data.tram_routes):
                routes.setdefault(osm_label(number), set()).add(route)
    return shapes


def _add_shapes(data: OsmData, shapes: dict[int, Relation], source: Source, window: "_Window") -> None:
    def members(relation: Relation, kind: str) -> list[int]:
        return [number for its_kind, number, _ in relation.members if its_kind == kind]

    every = {number for relation in shapes.values() for number in members(relation, "w")}
    lines = {way.id: points for way in source.ways_by_id(every) if (points := window.points_if_touching(way))}
    dots = {key: [[source.point_of(number)] for number in members(shape, "n")] for key, shape in shapes.items()}
    here = [
        key
        for key, relation in shapes.items()
        if any(number in lines for number in members(relation, "w")) or any(map(window.near, dots[key]))
    ]
    beyond = {number for key in here for number in members(shapes[key], "w")} - lines.keys()
    lines |= {way.id: [source.point(node) for node in way.nodes] for way in source.ways_by_id(beyond)}
    for key in here:
        roles = {number: role for kind, number, role in shapes[key].members if kind == "w"}
        # Without the whole shore round it, an island would be taken for the lake.
        whole = all(number in lines for number, role in roles.items() if role != "inner")
        parts = [lines[number] for number, role in roles.items() if number in lines and (whole or role != "inner")]
        data.features["r", key] = Feature(shapes[key].tags, parts + dots[key])


class _Window:
    """The area's box, with longitudes counted from its middle so that it has no seam."""

    def __init__(self, source: Source, area: Area) -> None:
        self._source, self._lon = source, area.plane.lon
        self._south, west, self._north, east = area.box
        self._west, self._east = west - self._lon, east - self._lon
        self._stretch = math.cosh(area.plane.northing)

    def near(self, points: list[Point], margin: float = 0) -> bool:
        """Whether the points' own box comes within `margin` degrees of latitude of the window."""
        lats = [lat for _, lat in points]
        if not (min(lats) <= self._north + margin and max(lats) >= self._south - margin):
            return False
        lons, margin = [wrap_degrees(lon - self._lon) for lon, _ in points], margin * self._stretch
        return min(lons) <= self._east + margin and max(lons) >= self._west - margin and max(lons) - min(lons) < 180

    def points_if_touching(self, way: Any) -> list[Point]:
        """A way's points if it has one in the window or runs across it, and otherwise none."""
        nodes, point = way.nodes, self._source.point
        count = len(nodes)
        if count < 2 or way.deleted:
            return []
        ends = [point(nodes[0]), point(nodes[count - 1])]
        if not math.isnan(ends[0][0] + ends[1][0]) and not self.near(ends, count * _DEGREES_PER_NODE):
            return []
        points = [point(node) for node in nodes]
        known = [point for point in points if not math.isnan(point[0])]
        if known and self.near(known[:1]):
            return points
        if not (known and self.near(known)):
            return []
        line = shapely.linestrings([(wrap_degrees(lon - self._lon), lat) for lon, lat in [known[0], *known]])
        return points if line.intersects(shapely.box(self._west, self._south, self._east, self._north)) else []
