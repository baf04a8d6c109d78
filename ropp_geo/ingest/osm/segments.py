"""Roads as the straight pieces between consecutive OSM nodes, cut at the area's edge and at barriers."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from ropp_geo.graph.arrays import Flags, Floats, Indices
from ropp_geo.ingest.osm.data import OsmData, Tags, Way, osm_label
from ropp_geo.ingest.osm.tags import ROAD_KEYS, Access, Road, barrier_access, is_unreliable, name_of, read_road
from ropp_geo.ingest.osm.timed_tags import opens_at_times
from ropp_geo.ingest.places.area import Area
from ropp_geo.ingest.source import some
from ropp_geo.model.plane import Plane, distances_m, wrap_degrees
from ropp_geo.model.roads import road_class
from ropp_geo.report import log

_BARRIER_GAP_M = 1.0


@dataclass
class Segments:
    """Segment `s` has the half `2 * s` at its start and `2 * s + 1` at its end. One-way ones run start to end."""

    roads: pd.DataFrame  # per way: the fields of `Road`, `rank` and `way_id`, which may be several with ";"
    road: Indices  # per segment: its row of `roads`
    ends: Indices  # per segment: two nodes
    length_m: Floats
    access: NDArray[np.int8]
    osm_ids: NDArray[np.int64]  # per node, ascending; the nodes that we add follow these and have none
    lon_lat: Floats
    xy: Floats
    outside: Flags  # the node lies beyond the area
    goes_on: Flags  # a public road leaves the node for somewhere unknown
    way_ends: Flags  # the node is on one way only, and ends it
    labels: dict[int, str]  # junction ids that are not OSM ids

    def column(self, name: str) -> NDArray[Any]:
        """A column of `roads`, per segment."""
        return self.roads[name].to_numpy()[self.road]

    def tagged_nodes(self, data: OsmData) -> list[tuple[int, Tags]]:
        """The nodes that have tags, in order."""
        ids = np.fromiter(data.node_tags, np.int64, len(data.node_tags))
        nodes = np.flatnonzero(np.isin(self.osm_ids, ids)).tolist()
        return [(node, data.node_tags[int(self.osm_ids[node])]) for node in nodes]

    def label(self, node: int) -> str:
        return self.labels.get(node) or osm_label(int(self.osm_ids[node]))

    def node_of(self, osm_id: int) -> int | None:
        node = int(np.searchsorted(self.osm_ids, osm_id))
        return node if node < len(self.osm_ids) and self.osm_ids[node] == osm_id else None

    def add_nodes(self, starts: Indices, towards: Indices, share: Floats) -> None:
        """Append nodes that lie a share of the way between two others."""
        lon_lat, xy, share = self.lon_lat, self.xy, share[:, None]
        moved = wrap_degrees(lon_lat[starts] + share * wrap_degrees(lon_lat[towards] - lon_lat[starts]))
        self.lon_lat = np.concatenate([lon_lat, moved])
        self.xy = np.concatenate([xy, xy[starts] + share * (xy[towards] - xy[starts])])
        self.outside, self.way_ends, self.goes_on = (
            np.pad(flags, (0, len(starts))) for flags in (self.outside, self.way_ends, self.goes_on)
        )

    def degrees(self, which: Flags) -> Indices:
        """Per node, how many of the chosen segments end there."""
        return np.bincount(self.ends[which].ravel(), minlength=len(self.xy))


def cut_segments(data: OsmData, area: Area | None) -> Segments | None:
    """The drivable segments that end in the area or cross it; None if there are none."""
    ways = [way for _, way in sorted(data.ways.items())]
    if not ways:
        return None
    owner = np.repeat(np.arange(len(ways)), [len(way.nodes) for way in ways])
    ids = np.frombuffer(b"".join(way.nodes for way in ways), np.int64)
    osm_ids, first, node = np.unique(ids, return_index=True, return_inverse=True)
    lon_lat = np.frombuffer(b"".join(way.points for way in ways)).reshape(-1, 2)[first]
    known = ~np.isnan(lon_lat[:, 0])
    xy = (area.plane if area else Plane(*lon_lat[known].T[::-1])).metres(lon_lat)
    inside = area.holds(xy) if area else known

    steps = np.flatnonzero((owner[:-1] == owner[1:]) & (node[:-1] != node[1:]))
    ends = np.column_stack([node[steps], node[steps + 1]])
    touches = inside[ends[:, 0]] | inside[ends[:, 1]]
    if area:
        beyond = ~touches & known[ends].all(axis=1)
        touches[beyond] = shapely.intersects(area.outline, shapely.linestrings(xy[ends[beyond]]))
    # A way that misses the area is ignored altogether, since sources differ in which of those they send.
    present = np.bincount(owner[steps], touches, len(ways)) > 0
    read = _read_roads(ways, present)
    drivable = np.array([road is not None for road in read])
    way_ends = np.bincount(ends[present[owner[steps]]].ravel(), minlength=len(xy)) == 1
    driven = drivable[owner[steps]]
    ends, road = ends[driven], (np.cumsum(drivable) - 1)[owner[steps[driven]]]
    kept = known[ends].all(axis=1) & touches[driven]
    if not kept.any():
        return None

    _warn_of_part_time(
        way for way, road, here in zip(ways, read, present, strict=True) if here and not (road and road.access == 0)
    )
    ways = [way for way, open_to_cars in zip(ways, drivable, strict=True) if open_to_cars]
    roads = pd.DataFrame([road for road in read if road], columns=Road._fields)
    roads["way_id"] = [way.id for way in ways]
    roads["rank"] = [road_class(highway).rank for highway in roads["highway"]]
    access = roads["access"].to_numpy(np.int8)[road]
    goes_on = np.bincount(ends[~kept & (access == Access.PUBLIC)].ravel(), minlength=len(xy)) > 0

    ends, road = ends[kept], road[kept]
    ends = np.where(roads["drawn_backward"].to_numpy()[road, None], ends[:, ::-1], ends)
    length_m = _lengths_m(lon_lat[ends], road, np.array([way.length_m for way in ways], dtype=float))
    segments = Segments(roads, road, ends, length_m, access[kept], osm_ids, lon_lat, xy, ~inside, goes_on, way_ends, {})
    segments.labels = {n: label for number, label in data.labels.items() if (n := segments.node_of(number)) is not None}
    _merge_copies(segments)
    _apply_barriers(segments, data)
    if area:
        _split_beside_venues(segments, area)
    return segments


def _read_roads(ways: list[Way], wanted: Flags) -> list[Road | None]:
    """Many ways have the same tags, which are read once."""
    keys, read = frozenset(ROAD_KEYS), cache(lambda tags: read_road(dict(tags)))
    return [
        read(tuple(tag for tag in way.tags.items() if tag[0] in keys)) if here else None
        for way, here in zip(ways, wanted, strict=True)
    ]


def _lengths_m(points: Floats, road: Indices, stated_m: Floats) -> Floats:
    length_m = distances_m(*points[:, 0].T[::-1], *points[:, 1].T[::-1])
    scale = stated_m / np.maximum(np.bincount(road, length_m, len(stated_m)), 1e-9)
    return length_m * np.nan_to_num(scale, nan=1)[road]


def _warn_of_part_time(left_out: Iterable[Way]) -> None:
    names = [
        name_of(way.tags) or f"way {way.id}"
        for way in left_out
        if way.tags.get("highway") != "service" and (is_unreliable(way.tags) or opens_at_times(way.tags))
    ]
    if names:
        log.warning("Left out roads that cars can use only at some hours or seasons: %s.", some(names, 20))


def _merge_copies(segments: Segments) -> None:
    """Of the segments that are drawn on the same two nodes, keep the best, with the way ids of all."""
    pair = np.sort(segments.ends, axis=1) @ [len(segments.xy), 1]
    copies = np.flatnonzero(pd.Series(pair).duplicated(keep=False))
    if not len(copies):
        return
    one_way, way_ids = segments.column("one_way"), segments.column("way_id")
    worth = (segments.road, ~segments.column("lanes_tagged"), segments.column("rank"), one_way, segments.access)
    kept: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    merged: dict[int, str] = {}
    keep = np.ones(len(pair), np.bool_)
    for row in copies[np.lexsort([key[copies] for key in worth])].tolist():
        # A graph's edges with no line are straight, and only their lengths tell them apart.
        others = kept[pair[row], round(segments.length_m[row])]
        same = [o for o in others if not one_way[o] or (one_way[row] and segments.ends[o, 0] == segments.ends[row, 0])]
        if same:
            merged[same[0]], keep[row] = f"{merged.get(same[0], way_ids[same[0]])};{way_ids[row]}", False
        else:
            others.append(row)
    rows = list(merged)
    added = segments.roads.iloc[segments.road[rows]].assign(way_id=list(merged.values()))
    segments.road[rows] = len(segments.roads) + np.arange(len(rows))
    segments.roads = pd.concat([segments.roads, added], ignore_index=True) if rows else segments.roads
    segments.road, segments.ends = segments.road[keep], segments.ends[keep]
    segments.length_m, segments.access = segments.length_m[keep], segments.access[keep]


def _apply_barriers(segments: Segments, data: OsmData) -> None:
    """End each segment a step short of a barrier. A gate into private ground makes what lies behind it private."""
    access = np.zeros(len(segments.xy), np.int8)
    for node, tags in segments.tagged_nodes(data):
        access[node] = barrier_access(tags)
    access[segments.outside] = Access.PUBLIC
    public = segments.access == Access.PUBLIC
    shut = (access == Access.NONE) | ((access == Access.PRIVATE) & (segments.degrees(public) > 1))
    segments.access = np.where(public, 0, np.maximum(segments.access, (access * ~shut)[segments.ends].max(axis=1)))

    flat = segments.ends.reshape(-1)
    halves = np.flatnonzero((shut & (segments.degrees(np.ones_like(public)) > 1))[flat])
    barriers, neighbours = flat[halves], flat[halves ^ 1]
    stubs = len(segments.xy) + np.arange(len(halves))
    names: dict[str, int] = {}
    for stub, barrier, neighbour in zip(stubs.tolist(), barriers, neighbours, strict=True):
        name = f"{segments.label(barrier)}_{segments.label(neighbour)}"
        segments.labels[stub] = name
        flat[halves[stub - stubs[0]]] = names.setdefault(name, stub)
    segments.ends = flat.reshape(-1, 2)

    gaps = _BARRIER_GAP_M / np.maximum(segments.length_m[halves >> 1], 3 * _BARRIER_GAP_M)
    segments.add_nodes(barriers, neighbours, gaps)


def _split_beside_venues(segments: Segments, area: Area) -> None:
    """Give a road that crosses the area in one stride a node, where it is the nearest thing to a venue."""
    for venue in shapely.points(area.venues_xy):
        strides = np.flatnonzero(segments.outside[segments.ends].all(axis=1) & (segments.access == Access.PUBLIC))
        if not len(strides):
            return
        lines = shapely.linestrings(segments.xy[segments.ends[strides]])
        nearest = shapely.distance(lines, venue).argmin()
        others = segments.xy[segments.degrees(segments.access == Access.PUBLIC) > 0]
        if venue.distance(lines[nearest]) >= venue.distance(shapely.multipoints(others)):
            continue
        row, node, share = strides[nearest], len(segments.xy), lines[nearest].project(venue, normalized=True)
        start, end = segments.ends[row].tolist()
        segments.labels[node] = f"{segments.label(start)}_{segments.label(end)}"
        segments.add_nodes(np.array([start]), np.array([end]), np.array([share]))
        segments.road, segments.access = (np.append(each, each[row]) for each in (segments.road, segments.access))
        segments.ends = np.vstack([segments.ends, [node, end]])
        segments.length_m = np.append(segments.length_m, segments.length_m[row] * (1 - share))
        segments.ends[row, 1], segments.length_m[row] = node, segments.length_m[row] * share
