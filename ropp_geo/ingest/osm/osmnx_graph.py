"""A network from an osmnx graph that a user already has."""

import math
from array import array
from collections.abc import Hashable, Iterator
from itertools import count
from typing import Any, NamedTuple

import geopandas as gpd
import networkx as nx
import numpy as np
import shapely
from pyproj.exceptions import CRSError

from ropp_geo.errors import InputError
from ropp_geo.graph.arrays import Floats
from ropp_geo.ingest.osm.attribute_tags import OTHER_LINES, tags_from, warn_of_merged
from ropp_geo.ingest.osm.build import build_network, check_choice
from ropp_geo.ingest.osm.data import OsmData, Way
from ropp_geo.ingest.osm.segments import cut_segments
from ropp_geo.ingest.osm.tags import Access, read_road
from ropp_geo.ingest.source import some
from ropp_geo.model import Network
from ropp_geo.model.datums import to_wgs84
from ropp_geo.model.street_tables import is_backward, line_between
from ropp_geo.report import log

MAX_EDGES = 600_000

Values = dict[str, Any]


class _Street(NamedTuple):
    start: Hashable
    end: Hashable
    values: Values
    tags: dict[str, str]  # as of an OSM way that is drawn from `start` to `end`


def network_from_osmnx(graph: nx.Graph, *, oneways: str = "keep") -> Network:
    """The public streets of an osmnx graph: simplified or not, projected or not, directed or not.

    Tags are read as in `fetch_network`. A warning names what the graph cannot hold, such as turn restrictions.
    A graph from `bridgeless_core` comes back with every column of its streets.

    Parameters
    ----------
    graph
        Its nodes have `x` and `y`, in `graph.graph["crs"]` or else in WGS 84. An edge's `length` is in metres.
    oneways
        "keep" holds today's one-way streets as they are; "free" lets a plan reverse them.

    Returns
    -------
    Network
        Its junctions have the ids of the graph's nodes.

    Raises
    ------
    InputError
        If the graph has no public street, is too large, or no longer says which way a one-way edge runs.
    """
    check_choice("oneways", oneways, ("keep", "free"))
    if not isinstance(graph, nx.Graph) or not graph.number_of_edges():
        raise InputError("Expected an osmnx graph with at least one edge.")
    if graph.number_of_edges() > MAX_EDGES:
        raise InputError(
            f"The graph has {graph.number_of_edges():,} edges, past the limit of {MAX_EDGES:,}. "
            "Cut it to the event's area with osmnx.truncate."
        )
    if any("from_node" in values for *_, values in graph.edges(data=True)):
        if oneways == "free":
            log.warning("The graph's edges have their own rules, so --oneways free is not used. Edit `rule` instead.")
        return Network(graph)
    nodes = sorted(graph, key=lambda node: (len(str(node)), str(node)))
    number = {node: index for index, node in enumerate(nodes)}
    data = OsmData(
        node_tags={number[node]: tags_from(graph.nodes[node]) for node in nodes},
        labels={number[node]: str(node).replace(">", "_").replace(";", "_") for node in nodes},
    )
    xy, bends = _node_points(graph, nodes), count(len(nodes))
    streets = list(_streets(graph, dict(zip(nodes, xy, strict=True))))
    lines = [line_between(xy[[number[each.start], number[each.end]]], each.values.get("geometry")) for each in streets]
    for index, ((start, end, values, tags), points) in enumerate(zip(streets, _in_degrees(graph, lines), strict=True)):
        if not (np.abs(points) <= (180, 90)).all():
            raise InputError(f"The graph's edge {start}-{end} is not on the globe. Is graph.graph['crs'] right?")
        ids = array("q", [number[start], *(next(bends) for _ in points[2:]), number[end]])
        way_id = tags.get("osmid", "")
        data.ways[index] = Way(way_id, tags, ids, array("d", points.ravel()), _length_m(values.get("length")))
    segments = cut_segments(data, None)
    if segments is None or segments.access.all():
        raise InputError("The graph has no public street for cars. Fetch it with network_type='drive'.")
    simplified = str(graph.graph.get("simplified")) == "True"
    _report(streets)
    if any("osmid" in street.tags for street in streets):
        _warn_of_losses(data, simplified)
    # The user knows every node as a junction, unless osmnx made the graph and has not simplified it yet.
    raw = "created_with" in graph.graph and not simplified
    junctions = [] if raw else np.flatnonzero(segments.osm_ids < len(nodes)).tolist()
    return build_network(segments, segments.access == Access.PUBLIC, junctions, data, oneways=oneways)


def _streets(graph: nx.Graph, xy: dict[Hashable, Floats]) -> Iterator[_Street]:
    """Each street once, with the tags that its way must have had."""
    edges = [_Street(start, end, values, tags_from(values)) for start, end, values in graph.edges(data=True)]
    classed = any("highway" in edge.tags for edge in edges)
    # With `settings.all_oneway`, osmnx keeps the tag as it is, and gives each way one edge, turned where it is -1.
    as_tagged = all("reversed" in edge.tags and edge.tags.get("oneway") not in ("True", "False") for edge in edges)
    for (start, end, values, tags), shape in _paired(edges) if graph.is_directed() else ((e, "line") for e in edges):
        # An edge with no class and no OSM id is one that the user added.
        if not any(key in tags for key in OTHER_LINES) and not (classed and "osmid" in tags):
            tags.setdefault("highway", "unclassified")
        along = _runs_along(values, start, end, xy) if shape == "line" else True
        if shape == "single" and not as_tagged and not (start == end and tags.get("oneway") == "False"):
            tags["oneway"] = "yes"
        elif tags.get("oneway") == "False" and tags.get("reversed") in ("True", "False"):
            # osmnx also says False of a way with no tag, which its class or `junction=circular` may make one-way.
            del tags["oneway"]
            along = along if along is None else along == (tags["reversed"] == "False")
        elif as_tagged and tags.get("oneway") in ("-1", "reverse"):
            tags["oneway"] = "yes"
        elif shape == "pair":
            tags["oneway"] = "no"
        if along is None and (road := read_road(tags)) and road.one_way:
            raise InputError(
                f"The graph's edge {start}-{end} is one-way, but no longer says which way, as after networkx's own "
                "to_undirected. Give the directed graph, or use osmnx.convert.to_undirected."
            )
        yield _Street(*((end, start) if along is False else (start, end)), values, tags)
    if not graph.is_directed() and any(e.tags.get("oneway") == "True" and "from" not in e.tags for e in edges):
        log.warning(
            "networkx's to_undirected keeps only one of two opposite one-way streets between the same junctions. "
            "Give the directed graph, or use osmnx.convert.to_undirected."
        )


def _paired(edges: list[_Street]) -> Iterator[tuple[_Street, str]]:
    """One edge of each street, which is a "single" edge, a "pair" of opposite ones, or a "line" that was copied."""
    unpaired: dict[tuple[Hashable, Hashable], list[_Street]] = {}
    for edge in edges:
        others = unpaired.get((edge.end, edge.start), [])
        twin = next((index for index, other in enumerate(others) if _are_twins(edge, other)), None)
        if twin is None:
            unpaired.setdefault((edge.start, edge.end), []).append(edge)
        else:
            other = others.pop(twin)
            copied = edge.tags.get("oneway") == "True" or edge.tags.get("reversed", 0) == other.tags.get("reversed")
            yield edge, "line" if copied and "osmid" in edge.tags else "pair"
    yield from ((edge, "single") for found in unpaired.values() for edge in found)


def _are_twins(one: _Street, other: _Street) -> bool:
    """Whether two opposite edges are one street, and not the halves of a dual carriageway or of a ring."""
    lengths_m = [_length_m(edge.values.get("length")) or 0 for edge in (one, other)]
    if one.tags.get("osmid") != other.tags.get("osmid") or not math.isclose(*lengths_m, abs_tol=0.5):
        return False
    if "True" in (one.tags.get("oneway"), other.tags.get("oneway")):  # `to_directed` copies an undirected edge
        return "osmid" in one.tags and one.values.get("geometry") == other.values.get("geometry")
    return True


def _runs_along(values: Values, start: Hashable, end: Hashable, xy: dict[Hashable, Floats]) -> bool | None:
    """Whether an undirected edge ran from `start` to `end`, if osmnx's `from` or the line still shows it."""
    if str(values.get("from")) in (str(start), str(end)):
        return str(values["from"]) == str(start)
    geometry = values.get("geometry")
    if not isinstance(geometry, shapely.LineString) or geometry.is_empty:
        return None
    return not is_backward(shapely.get_coordinates(geometry), np.array([xy[start], xy[end]]))


def _report(streets: list[_Street]) -> None:
    roads = [read_road(street.tags) for street in streets]
    public = [(s, road) for s, road in zip(streets, roads, strict=True) if road and road.access == Access.PUBLIC]
    unfit = [s for s, road in zip(streets, roads, strict=True) if not road or road.access != Access.PUBLIC]
    if unfit:
        log.info("Left out %d edges that are no public road: paths, railways, service or private roads.", len(unfit))
    warn_of_merged(street.values for street in unfit)
    if implied := [street for street, road in public if road.one_way and str(street.values.get("oneway")) == "False"]:
        log.warning(
            "Took edges as one-way by their other tags, such as junction=circular or highway=motorway, since osmnx "
            "does not record whether they have oneway=no: %s.",
            some(street.tags.get("name") or f"{street.start}-{street.end}" for street in implied),
        )
    if any(street.tags.get("highway") == "footway" for street in streets) and not any(r.one_way for _, r in public):
        log.warning("The graph has footways and no one-way street. With network_type='walk', osmnx drops one-way tags.")


def _warn_of_losses(data: OsmData, simplified: bool) -> None:
    node_keys = {key for tags in data.node_tags.values() for key in tags}
    way_keys = {key for way in data.ways.values() for key in way.tags}
    lost = ["turn restrictions", "oneway=reversible"]
    if simplified:
        lost.append("the barriers and traffic lights between junctions (kept by simplify=False)")
    if "barrier" not in node_keys:
        lost.append("barriers (kept if osmnx.settings.useful_tags_node has 'barrier')")
    if not way_keys & {"motorcar", "motor_vehicle", "vehicle"}:
        lost.append("bans by motor_vehicle, motorcar or vehicle, and bus lanes (kept if useful_tags_way has them)")
    log.warning("An osmnx graph lacks %s. `ropp-geo fetch` and fetch_network read all of these.", "; ".join(lost))


def _length_m(value: Any) -> float | None:
    try:
        return float(value) if 0 < float(value) < math.inf else None
    except (TypeError, ValueError):
        return None


def _node_points(graph: nx.Graph, nodes: list[Hashable]) -> Floats:
    try:
        return np.array([(float(graph.nodes[node]["x"]), float(graph.nodes[node]["y"])) for node in nodes])
    except (KeyError, TypeError, ValueError) as error:
        raise InputError("Every node of the graph needs the numbers x and y, as osmnx gives them.") from error


def _in_degrees(graph: nx.Graph, lines: list[Floats]) -> list[Floats]:
    try:
        points = gpd.GeoDataFrame(geometry=shapely.points(np.concatenate(lines)), crs=graph.graph.get("crs") or 4326)
        degrees = shapely.get_coordinates(to_wgs84(points, "The graph").geometry.to_numpy())
        return np.split(degrees, np.cumsum([len(line) for line in lines])[:-1])
    except CRSError as error:
        raise InputError(f"The graph's crs, {graph.graph['crs']!r:.80}, is not a known coordinate system.") from error
