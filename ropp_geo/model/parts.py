"""A network's bridgeless core, its only links and its branches."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, depth_first_order, dijkstra

from ropp_geo.model.directions import ALLOWED_BY_RULE, BACKWARD, FORWARD
from ropp_geo.model.plane import Plane

PARTS = ("core", "only_link", "branch")
# A bridgeless part below this size, or this share of the largest, is a loop or a suburb: cars drive on from it.
_TOWN_JUNCTIONS, _TOWN_SHARE = 30, 0.5

Flags = NDArray[np.bool_]
Nodes = NDArray[np.intp]
Start = str | tuple[float, float]  # a junction, or a latitude and longitude


class _Ends(NamedTuple):
    """Streets as pairs of numbered junctions."""

    ids: pd.Index
    one: Nodes
    other: Nodes
    length_m: NDArray[np.float64]
    allowed: NDArray[np.int8]


def parts_of(streets: gpd.GeoDataFrame, venues: Sequence[Start] = ()) -> NDArray[np.str_]:
    """Per street, one of `PARTS`. The core is the one that most venues lead to, and with no venue the largest."""
    ends = _ends(streets)
    one, other, count = ends.one, ends.other, len(ends.ids)
    is_open, along, against = ends.allowed > 0, ends.allowed & FORWARD > 0, ends.allowed & BACKWARD > 0
    block = _blocks(count, one[is_open], other[is_open])
    in_block = is_open & (block[one] == block[other])
    size = np.bincount(block) * (np.bincount(block[one], in_block, block.max() + 1) > 0)
    votes = _votes(ends, block, size, _nodes(streets, ends, venues)) if len(venues) and size.any() else size
    core = in_block & (block[one] == np.lexsort((size, votes))[-1])

    legal = _matrix(count, np.r_[one[along], other[against]], np.r_[other[along], one[against]])
    component = connected_components(legal, connection="strong")[1]
    inner = is_open & (component[one] == component[other])
    block = _blocks(count, one[inner], other[inner])
    return np.select([core, inner & (block[one] != block[other])], PARTS[:2], PARTS[2])


def joins(streets: gpd.GeoDataFrame, core: pd.Index) -> pd.Series:
    """By junction, the one of `core` at which its way joins them. Those that no open street joins are left out."""
    ends = _ends(streets)
    source = dijkstra(_open(ends), False, np.flatnonzero(ends.ids.isin(core)), True, min_only=True)[2]
    source = np.where(ends.ids.isin(core), np.arange(len(source)), source)
    return pd.Series(ends.ids[source[source >= 0]], ends.ids[source >= 0])


def _ends(streets: gpd.GeoDataFrame) -> _Ends:
    # Sorted, so that the order of the rows decides no tie.
    nodes, ids = pd.factorize(pd.concat([streets["from_node"], streets["to_node"]]), sort=True)
    allowed = streets["rule"].map(ALLOWED_BY_RULE).to_numpy(np.int8)
    return _Ends(ids, nodes[: len(streets)], nodes[len(streets) :], streets["length_m"].to_numpy(), allowed)


def _matrix(count: int, tails: Nodes, heads: Nodes, weights: Any = 1.0) -> csr_array:
    return csr_array((np.ones(len(tails)) * weights, (tails, heads)), shape=(count, count))


def _open(ends: _Ends) -> csr_array:
    is_open = ends.allowed > 0
    return _matrix(len(ends.ids), ends.one[is_open], ends.other[is_open], ends.length_m[is_open] + 0.01)


def _blocks(count: int, one: Nodes, other: Nodes) -> NDArray[np.int32]:
    """Per junction, a label shared by all that no single street can part.

    Driving a depth-first tree down, and every other street up, makes them strongly connected (Robbins, 1939).
    """
    roots = np.unique(connected_components(_matrix(count, one, other), directed=False)[1], return_index=True)[1]
    tails, heads = np.r_[one, roots[:-1]], np.r_[other, roots[1:]]  # chained, so that one search covers every island
    order, parent = depth_first_order(_matrix(count, tails, heads), 0, directed=False)
    rank = np.argsort(order)
    upper, lower = np.where(rank[one] < rank[other], (one, other), (other, one))
    to_parent = np.flatnonzero(parent[lower] == upper)
    tree = to_parent[np.unique(lower[to_parent], return_index=True)[1]]  # one of each set of parallel streets
    upper[tree], lower[tree] = lower[tree], upper[tree]
    return connected_components(_matrix(count, lower, upper), connection="strong")[1]


def _nodes(streets: gpd.GeoDataFrame, ends: _Ends, venues: Sequence[Start]) -> list[int]:
    """Each venue's own junction, or else the nearest that has an open street."""
    lines, is_open = streets.geometry.to_numpy(), ends.allowed > 0
    points, last = shapely.get_coordinates(lines), np.cumsum(shapely.get_num_coordinates(lines)) - 1
    points = points[np.r_[np.r_[0, last[:-1] + 1][is_open], last[is_open]]]
    plane, nodes = Plane(*points.T[::-1]), np.r_[ends.one[is_open], ends.other[is_open]]
    xy = plane.metres(points)
    return [
        ends.ids.get_loc(venue) if isinstance(venue, str) else nodes[np.hypot(*(xy - plane.xy(*venue)).T).argmin()]
        for venue in venues
    ]


def _votes(ends: _Ends, block: NDArray[np.int32], size: Nodes, venues: list[int]) -> Nodes:
    """Per bridgeless part, how many venues lead to it."""
    streets = _open(ends)
    island = connected_components(streets, directed=False)[1]
    largest = np.zeros(island.max() + 1, np.intp)
    np.maximum.at(largest, island, size[block])
    least = np.minimum(largest, np.maximum(_TOWN_JUNCTIONS, _TOWN_SHARE * largest))[island].clip(1)
    source = dijkstra(streets, False, np.flatnonzero(size[block] >= least), True, min_only=True)[2]
    reached = np.where(size[block] >= least, np.arange(len(block)), source)[venues]
    return np.bincount(block[reached[reached >= 0]], minlength=len(size))
