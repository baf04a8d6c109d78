"""Overture Maps' road segments, turned into the ways, tags and restrictions of OSM that most of them came from."""

import json
from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ropp_geo.errors import InputError
from ropp_geo.files import PathLike
from ropp_geo.graph.arrays import Flags
from ropp_geo.ingest.osm.build import build_network
from ropp_geo.ingest.osm.data import OsmData, Relation
from ropp_geo.ingest.osm.segments import cut_segments
from ropp_geo.ingest.osm.tags import Access, read_road
from ropp_geo.model import Network
from ropp_geo.model.hours import Timed, format_timed
from ropp_geo.model.plane import Lines, Plane, Points, distances_m
from ropp_geo.model.roads import ROAD_CLASSES
from ropp_geo.report import log

OVERTURE_CREDIT = "© OpenStreetMap contributors, Overture Maps Foundation, ODbL 1.0"

_RULES = ("access_restrictions", "speed_limits", "road_flags", "subclass_rules", "width_rules", "routes")
_NESTED = (*_RULES, "names", "connectors", "prohibited_transitions")
_CAR_MODES = {"vehicle", "motor_vehicle", "car"}
_AS_ACCESS = {"at_destination": "destination", "as_customer": "customers", "to_farm": "no", "for_forestry": "no"}
_SAME_M = 0.2
_SIDES = 16  # of the outline that stands for the area of a download: a box, or a circle

Segment = dict[str, Any]
Point = tuple[float, float]


class _Piece(NamedTuple):
    """A stretch of a segment with no connector inside it, and one set of rules."""

    way: int
    start: int
    end: int


def is_overture(frame: pd.DataFrame) -> bool:
    """Whether a layer holds Overture's segments."""
    marked = {"subtype", "class"} <= set(frame.columns) and frame["subtype"].astype(str).eq("road").any()
    marked = marked and any(
        field.startswith(("names", "connector", "access_res", "version")) for field in frame.columns
    )
    return bool(marked) or ("class" in frame and bool({"access_restrictions", "connectors"} & set(frame.columns)))


def network_from_overture(frame: gpd.GeoDataFrame, path: PathLike) -> Network:
    """The public streets, joined at their connectors, with today's one-way streets kept."""
    if "access_res" in frame or ("road" in frame and "access_restrictions" not in frame):
        raise InputError(
            "Its Overture rules are cut short by a Shapefile, or in the form of an early release. "
            "Download the segments again, as GeoJSON or GeoParquet."
        )
    ways, segments = _Ways(), list(_roads(frame))
    # Those with connectors first, so that a line that has none finds them at its vertices.
    steps = [(ways.add, found) for found in sorted(segments, key=lambda found: not found[1]["connectors"])]
    for step, (row, segment) in [*steps, *((ways.restrict, found) for found in segments)]:
        try:
            step(segment)
        except InputError:
            raise
        except (TypeError, ValueError, LookupError, AttributeError) as error:
            raise InputError(f"Feature {row + 1} does not follow Overture's schema for a segment.") from error
    cut = cut_segments(ways.data, None)
    if cut is None or cut.access.all():
        raise InputError("None of its Overture segments is a public street for cars.")
    log.info(
        "%s: read as Overture segments: took %s. Left out %d features that are no public street for cars.",
        path,
        ", ".join(field for field in ("class", *_NESTED) if field in frame),
        len(frame) - ways.public,
    )
    if "access_restrictions" not in frame:
        log.warning("%s has no field access_restrictions: took every street as two-way and open today.", path)
    log.warning(
        "%s: Overture has no lanes, traffic lights, barriers or right of way on roundabouts. Fill in `lanes`, "
        "`signal_from`, `signal_to` and `roundabout` in a written copy, or take OSM's streets with `ropp-geo fetch`.",
        path,
    )
    if unknown := int((frame["class"].eq("unknown") & (frame.get("subtype", "road") == "road")).sum()):
        message = "%s: left out %d segments of the class unknown. To keep one that is a public road, give it a class."
        log.warning(message, path, unknown)
    public = cut.access == Access.PUBLIC
    stops = np.flatnonzero(cut.degrees(public) == 1)
    cut.outside[stops] = _beyond_download(cut.lon_lat[stops], frame.geometry.to_numpy())
    network = build_network(cut, public, [], ways.data, oneways="keep")
    log.info("%s: took %d roads that end beyond the download as exits.", path, network.junctions["exit"].sum())
    return Network(network.streets.assign(osm_way_ids=""), credit=OVERTURE_CREDIT)


def _beyond_download(points: Points, shapes: Lines) -> Flags:
    """Which points lie outside the area that was asked for.

    A download holds each segment that reaches into the area, whole, and does not say what the area was. But no segment
    lies wholly beyond its edge. So a point is outside if, in some direction, no whole segment lies further out.
    """
    vertices, owner = shapely.get_coordinates(shapes[shapely.length(shapes) > 0], return_index=True)
    plane, angles = Plane(*vertices.T[::-1]), np.linspace(0, 2 * np.pi, _SIDES, endpoint=False)
    outwards, xy = np.array([np.cos(angles), np.sin(angles)]), plane.metres(vertices)
    starts = np.flatnonzero(np.diff(owner, prepend=-1))
    edges_m = np.array([np.minimum.reduceat(xy @ outward, starts).max() for outward in outwards.T])
    return np.any(plane.metres(points) @ outwards > edges_m + _SAME_M, axis=1)


def _roads(frame: gpd.GeoDataFrame) -> Iterator[tuple[int, Segment]]:
    fields = [field for field in ("id", "subtype", "class", "subclass", "names.primary", *_NESTED) if field in frame]
    lines = frame.geometry.to_numpy().copy()
    several = shapely.get_type_id(lines) == shapely.GeometryType.MULTILINESTRING  # as a GeoPackage may have each
    lines[several] = shapely.line_merge(lines[several], directed=True)
    for row, (line, values) in enumerate(zip(lines, frame[fields].to_numpy(object).tolist(), strict=True)):
        segment = {field: value for field, value in zip(fields, values, strict=True) if pd.isna(value) is not True}
        is_road = segment.get("subtype", "road") == "road" and str(segment.get("class")) in ROAD_CLASSES
        if is_road and isinstance(line, shapely.LineString) and line.length > 0:
            for field in _NESTED:
                try:  # a GIS saves what is nested as text
                    given = segment.get(field)
                    segment[field] = (json.loads(given or "null") if isinstance(given, str) else given) or []
                except (ValueError, RecursionError):
                    raise InputError(f"Feature {row + 1}: {field} is not JSON. Use the file as downloaded.") from None
            yield row, {**segment, "points": shapely.get_coordinates(line)}


class _Ways:
    """Segments cut at their connectors and wherever a rule starts or ends."""

    def __init__(self) -> None:
        self.data = OsmData()
        self.public = 0
        self._nodes: dict[Hashable, int] = {}  # by a connector's id, or by a point
        self._count = 0
        self._pieces: dict[str, list[_Piece]] = defaultdict(list)

    def add(self, segment: Segment) -> None:
        points = segment["points"]
        along_m = np.concatenate([[0], np.cumsum(distances_m(*points[:-1].T[::-1], *points[1:].T[::-1]))])
        stops = [(float(each["at"]) * along_m[-1], str(each["connector_id"])) for each in segment["connectors"]]
        if not all(0 <= at_m <= along_m[-1] for at_m, _ in stops):
            raise ValueError
        joins_at_vertices = not stops
        edges = [float(at) for field in _RULES for rule in segment[field] for at in rule.get("between") or ()]
        for at_m in np.clip([0, 1, *edges], 0, 1) * along_m[-1]:
            if all(abs(at_m - other_m) > _SAME_M for other_m, _ in stops) or (len(stops) == 1 and at_m):
                stops.append((at_m, ""))
        ends = []
        for at_m, connector in sorted(stops):
            nearest = np.abs(along_m - at_m).argmin()
            on_vertex = abs(along_m[nearest] - at_m) <= _SAME_M
            x, y = points[nearest] if on_vertex else (np.interp(at_m, along_m, axis) for axis in points.T)
            ends.append((at_m, self._node((x, y), connector), (x, y)))
        is_public = False
        for (from_m, start, first), (to_m, end, last) in pairwise(ends):
            bends = [(x, y) for x, y in points[(along_m > from_m + _SAME_M) & (along_m < to_m - _SAME_M)].tolist()]
            nodes = [start, *(self._node(bend) if joins_at_vertices else self._new_node() for bend in bends), end]
            way, tags = len(self.data.ways) + 1, _tags(segment, (from_m + to_m) / 2 / along_m[-1])
            self.data.add_way(way, tags, nodes, np.ravel([first, *bends, last]).tolist())
            self._pieces[str(segment.get("id"))].append(_Piece(way, start, end))
            is_public |= (road := read_road(tags)) is not None and road.access == Access.PUBLIC
        self.public += is_public

    def restrict(self, segment: Segment) -> None:
        """A restriction for each sequence of segments that no car may follow from this one."""
        for rule in segment["prohibited_transitions"] if "id" in segment else ():
            when = rule.get("when") or {}
            if not _binds_cars(when) or any(when.get(scope) for scope in ("using", "recognized")):
                continue
            nodes = [self._nodes.get(str(step["connector_id"])) for step in rule["sequence"]]
            roads = [self._pieces.get(str(step["segment_id"]), []) for step in rule["sequence"]]
            between = [_between(road, *ends) for road, ends in zip(roads, pairwise(nodes), strict=False)]
            if nodes[0] is None or not all(between):
                continue
            via = [("w", way, "via") for ways in between for way in ways] or [("n", nodes[0], "via")]
            own, heading = self._pieces[str(segment["id"])], when.get("heading")
            sources = [piece.way for piece in own if heading != "backward" and piece.end == nodes[0]]
            sources += [piece.way for piece in own if heading != "forward" and piece.start == nodes[0]]
            onward = rule["final_heading"] == "forward"
            targets = [piece.way for piece in roads[-1] if (piece.start if onward else piece.end) == nodes[-1]]
            during = when.get("during")
            ban = {"restriction:conditional": f"no_turn @ ({during})"} if during else {"restriction": "no_turn"}
            self.data.restrictions += [
                Relation({"type": "restriction", **ban}, [("w", one, "from"), *via, ("w", other, "to")])
                for one in sources
                for other in targets
            ]

    def _new_node(self) -> int:
        self._count += 1
        return self._count

    def _node(self, point: Point, connector: str = "") -> int:
        spot = round(point[0], 7), round(point[1], 7)
        if (key := connector or spot) not in self._nodes:
            self._nodes[key] = self._new_node()
            self._nodes.setdefault(spot, self._nodes[key])
            if connector:
                self.data.labels[self._nodes[key]] = connector.replace(">", "_").replace(";", "_")
        return self._nodes[key]


def _between(road: list[_Piece], one: int | None, other: int | None) -> list[int]:
    """The ways along a segment from one of its nodes to another."""
    nodes = [*(piece.start for piece in road[:1]), *(piece.end for piece in road)]
    if one is None or other is None or one not in nodes or other not in nodes:
        return []
    first, last = nodes.index(one), nodes.index(other)
    return [piece.way for piece in (road[first:last] if first < last else road[last:first][::-1])]


def _tags(segment: Segment, at: float) -> dict[str, str]:
    """OSM's tags for the place that lies a share `at` of the way along a segment."""
    access, speeds, flags, subclasses, widths, routes = (
        [rule for rule in segment[field] if not rule.get("between") or rule["between"][0] <= at <= rule["between"][1]]
        for field in _RULES
    )
    marks = {segment.get("subclass"), *(rule["value"] for rule in subclasses)}
    marks |= {flag for rule in flags for flag in rule["values"] or ()}
    highway = segment["class"]
    tags = {
        "highway": f"{highway}_link" if marks & {"link", "is_link"} and f"{highway}_link" in ROAD_CLASSES else highway,
        "name": str(dict(segment["names"]).get("primary") or segment.get("names.primary") or ""),
        "ref": ";".join(dict.fromkeys(str(route["ref"]) for route in routes if route.get("ref"))),
        "width": ";".join(str(rule["value"]) for rule in widths),
        "oneway": "no",  # the headings alone decide, on a motorway too
        "tunnel": "yes" if "is_tunnel" in marks else "no",
        "disused": "yes" if marks & {"is_under_construction", "is_abandoned"} else "no",
    }
    for heading in ("forward", "backward"):
        tags[f"motorcar:{heading}"] = _access(_for_cars(access, heading))
        for rule in _for_cars(speeds, heading):  # the last that fits holds
            when, limit = rule.get("when") or {}, rule.get("max_speed")
            if limit and not when.get("using") and not when.get("recognized"):
                tags[f"maxspeed:{heading}"] = f"{limit['value']} {limit.get('unit') or ''}"
        if timed := _for_cars(access, heading, timed=True):
            rules = (Timed(_access([rule]).partition(";")[0], rule["when"]["during"]) for rule in timed)
            tags[f"motorcar:{heading}:conditional"] = format_timed(rules)
    return tags


def _binds_cars(when: dict[str, Any]) -> bool:
    """A scope by size or weight is taken to be meant for larger vehicles."""
    return not when.get("vehicle") and bool(_CAR_MODES & set(when.get("mode") or _CAR_MODES))


def _for_cars(rules: list[dict[str, Any]], heading: str, *, timed: bool = False) -> list[dict[str, Any]]:
    """The rules that bind a car in one heading: at all hours, or with `timed` at some."""
    scopes = ((rule, rule.get("when") or {}) for rule in rules)
    return [
        rule
        for rule, when in scopes
        if _binds_cars(when) and bool(when.get("during")) == timed and (when.get("heading") or heading) == heading
    ]


def _access(rules: list[dict[str, Any]]) -> str:
    """As OSM's value. The last rule that fits holds, but leave to use a street does not undo its being one-way."""
    words: list[str] = []
    one_way = False
    for rule in rules:
        when, denied = (
            rule.get("when") or {},
            {"denied": True, "allowed": False, "designated": False}[rule["access_type"]],
        )
        only_for = [*(when.get("using") or ()), *(when.get("recognized") or ())]
        if (one_way and not when.get("heading")) or (only_for and denied):
            continue
        one_way = denied and bool(when.get("heading"))
        words = (
            [*words, *(_AS_ACCESS.get(who, "private") for who in only_for)] if only_for else ["no" if denied else "yes"]
        )
    return ";".join(words) or "yes"
