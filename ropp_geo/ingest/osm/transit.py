"""The bus and tram routes along each street."""

from collections.abc import Iterable

import geopandas as gpd
import numpy as np
import shapely

from ropp_geo.ingest.osm.data import OsmData
from ropp_geo.ingest.osm.segments import Segments
from ropp_geo.ingest.osm.simplify import Chains
from ropp_geo.model.plane import plane_of

IN_STREET_M = 3.5  # a track further from a street's centre line has a bed of its own
_CROSSING_M = 15  # a track that crosses a street is near it for less than this
_ALONG_M = 50


def bus_routes(streets: gpd.GeoDataFrame, data: OsmData) -> list[str]:
    """Per street, its `bus_routes`."""
    return [_listed(way_ids.split(";"), data.bus_routes) for way_ids in streets["osm_way_ids"]]


def tram_routes(streets: gpd.GeoDataFrame, segments: Segments, chains: Chains, data: OsmData) -> list[str]:
    """Per street, its `tram_routes`: "unnamed" where it has rails and the map has no route on them."""
    rails = np.logical_or.reduceat(segments.column("tram")[chains.halves >> 1], chains.first[:-1])
    ways = [way_ids.split(";") for way_ids in streets["osm_way_ids"]]
    for row, track in _tracks_along(streets, data):
        ways[row].append(track)
        rails[row] = True
    return [_listed(own, data.tram_routes) or "unnamed" * bool(has) for own, has in zip(ways, rails, strict=True)]


def _listed(way_ids: Iterable[str], routes: dict[str, set[str]]) -> str:
    found = {route for way_id in way_ids for route in routes.get(way_id, ())}
    return ";".join(sorted(found, key=lambda route: (len(route), route)))


def _tracks_along(streets: gpd.GeoDataFrame, data: OsmData) -> Iterable[tuple[int, str]]:
    """Most tracks are ways of their own, which only their position puts in a street."""
    known = {track: [point for point in points if point[0] == point[0]] for track, points in data.tram_tracks.items()}
    tracks = {track: shapely.linestrings(points) for track, points in known.items() if len(points) > 1}
    if not tracks:
        return
    plane, names = plane_of(streets.geometry.to_numpy()), list(tracks)
    lines = plane.project(streets.geometry.to_numpy())
    beds = shapely.buffer(plane.project(np.array(list(tracks.values()))), IN_STREET_M, cap_style="flat")
    bed, row = shapely.STRtree(lines).query(beds, "intersects")
    shared = shapely.intersection(lines[row], beds[bed])
    for street in np.unique(row[~streets["tunnel"].to_numpy()[row]]).tolist():
        pairs = np.flatnonzero(row == street)
        metres = shapely.length(shapely.intersection(lines[street], shapely.union_all(beds[bed[pairs]])))
        if metres >= max(_CROSSING_M, min(_ALONG_M, lines[street].length / 2)):
            lengths_m = shapely.length(shared[pairs])
            yield from ((street, names[each]) for each in bed[pairs[lengths_m >= min(_CROSSING_M, lengths_m.max())]])
