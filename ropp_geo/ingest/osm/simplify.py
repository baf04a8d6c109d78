"""Joining segments into one street between each two junctions."""

from collections import defaultdict
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from ropp_geo.graph.arrays import Flags, Indices
from ropp_geo.ingest.osm.segments import Segments


class Chains(NamedTuple):
    """Street `i` enters its segments by the halves `halves[first[i]:first[i + 1]]`, in order."""

    halves: Indices
    first: Indices
    ends: Indices  # per street: its two nodes

    @property
    def street(self) -> Indices:
        """Per entry of `halves`, its street."""
        return np.repeat(np.arange(len(self.ends)), np.diff(self.first))

    @property
    def end_halves(self) -> Indices:
        """The half at each end of each street. Street `s` has the ends `2 * s` and `2 * s + 1`."""
        return np.column_stack([self.halves[self.first[:-1]], self.halves[self.first[1:] - 1] ^ 1]).ravel()

    def ends_at(self) -> dict[int, list[int]]:
        """By node, the ends of streets that meet there."""
        found = defaultdict(list)
        for end, node in enumerate(self.ends.ravel().tolist()):
            found[node].append(end)
        return dict(found)


def join_segments(segments: Segments, keep: Flags, pinned: Flags) -> Chains:
    """Chains that end where streets meet, where the direction, name, hours or kind change, and at `pinned` nodes.

    A one-way chain runs with its traffic, any other from its lower OSM id, whatever the order of the source.
    """
    chains = _join(segments, keep, pinned)
    # A part with no name belongs to the name before it.
    names = segments.column("name")[chains.halves >> 1]
    named = np.flatnonzero(names != "")
    renamed = named[1:][(names[named[1:]] != names[named[:-1]]) & (np.diff(chains.street[named]) == 0)]
    if not len(renamed):
        return chains
    pinned = pinned.copy()
    pinned[segments.ends.ravel()[chains.halves[renamed]]] = True
    pinned[chains.ends[chains.street[renamed], 0]] = True  # a ring keeps its start
    return _join(segments, keep, pinned)


def _join(segments: Segments, keep: Flags, pinned: Flags) -> Chains:
    node, one_way = segments.ends.ravel(), segments.column("one_way")
    halves = np.flatnonzero(np.repeat(keep, 2))
    halves = halves[np.lexsort((node[halves ^ 1], node[halves]))]
    one, other = halves[((segments.degrees(keep) == 2) & ~pinned)[node[halves]]].reshape(-1, 2).T
    kind = one_way + 2 * segments.column("fixed") + 4 * segments.column("roundabout") + 8 * (segments.access > 0)
    through = (kind[one >> 1] == kind[other >> 1]) & (~one_way[one >> 1] | (one & 1 != other & 1))
    hours = np.column_stack([segments.column("hours_forward"), segments.column("hours_backward")]).ravel()
    through &= (hours[one] == hours[other ^ 1]) & (hours[one ^ 1] == hours[other])
    partner = np.full(len(node), -1)
    partner[one[through]], partner[other[through]] = other[through], one[through]

    entries = halves[~(one_way[halves >> 1] & (halves & 1 == 1))]
    onward, taken = partner.tolist(), bytearray(len(keep))
    walked: list[int] = []
    first = [0]
    # What is left after the chains that start at junctions is rings, which start at their lowest node.
    for half in np.concatenate([entries[partner[entries] < 0], entries]).tolist():
        if taken[half >> 1]:
            continue
        while half >= 0 and not taken[half >> 1]:
            taken[half >> 1] = True
            walked.append(half)
            half = onward[half ^ 1]
        first.append(len(walked))
    order, bounds = np.array(walked), np.array(first)
    return Chains(order, bounds, np.column_stack([node[order[bounds[:-1]]], node[order[bounds[1:] - 1] ^ 1]]))


def street_table(segments: Segments, chains: Chains) -> gpd.GeoDataFrame:
    """One row per chain, with what its ways' tags say but for lanes and speeds. `fixed` is no column of a network."""
    segment, starts, street = chains.halves >> 1, chains.first[:-1], chains.street
    roads, road, metres = segments.roads, segments.road[segment], segments.length_m[segment]

    def along(column: str) -> NDArray[Any]:
        return roads[column].to_numpy()[road]

    def longest(column: str) -> NDArray[Any]:
        """The value that holds for most of the street's length; an empty one only if there is no other."""
        codes, values = pd.factorize(roads[column].to_numpy())
        pairs, pair = np.unique(street * len(values) + codes[road], return_inverse=True)
        owner, code = np.divmod(pairs, len(values))
        order = np.lexsort((-np.bincount(pair, metres + 0.01) * (values != "")[code], owner))
        return values[code[order[np.unique(owner[order], return_index=True)[1]]]]

    new_way = np.flatnonzero((np.diff(road, prepend=-1) != 0) | (np.diff(street, prepend=-1) != 0))

    def listed(column: str) -> list[str]:
        """Each value along the street once, with semicolons."""
        found: list[dict[str, None]] = [{} for _ in starts]
        for row, text in zip(street[new_way].tolist(), along(column)[new_way], strict=True):
            found[row].update(dict.fromkeys(text.split(";")))
        return [";".join(filter(None, each)) for each in found]

    hours = np.column_stack([along("hours_forward")[starts], along("hours_backward")[starts]])
    hours = np.where(chains.halves[starts, None] & 1, hours[:, ::-1], hours)
    nodes = np.insert(segments.ends.ravel()[chains.halves], chains.first[1:], chains.ends[:, 1])
    owners = np.repeat(np.arange(len(starts)), np.diff(chains.first) + 1)
    from_nodes, to_nodes = ([segments.label(node) for node in side] for side in chains.ends.T.tolist())
    columns = {
        "street_id": _street_ids(from_nodes, to_nodes, along("way_id")[starts]),
        "from_node": from_nodes,
        "to_node": to_nodes,
        "length_m": np.maximum(np.add.reduceat(metres, starts).round(1), 0.1),
        "name": longest("name"),
        "highway": longest("highway"),
        "today": np.where(along("one_way")[starts], "one_way", "two_way"),
        "roundabout": along("roundabout")[starts],
        "tunnel": np.logical_or.reduceat(along("tunnel"), starts),
        "osm_way_ids": listed("way_id"),
        "ref": listed("ref"),
        "destination_only": np.logical_or.reduceat(along("destination_only") | (segments.access[segment] > 0), starts),
        "hours_forward": hours[:, 0],
        "hours_backward": hours[:, 1],
        "fixed": along("fixed")[starts] | (segments.access[segment[starts]] > 0),
    }
    lines = shapely.linestrings(segments.lon_lat[nodes].round(7), indices=owners)
    return gpd.GeoDataFrame(columns, geometry=lines, crs=4326)


def _street_ids(from_nodes: list[str], to_nodes: list[str], way_ids: NDArray[Any]) -> pd.Series:
    """ "from-to"; parallel streets add their first way, and a count where even that is shared."""
    ids = pd.Series([f"{start}-{end}" for start, end in zip(from_nodes, to_nodes, strict=True)], dtype=object)
    parallel = ids.duplicated(keep=False)
    ids[parallel] += ["-w" + way_id.partition(";")[0] for way_id in way_ids[parallel]]
    count = ids.groupby(ids).cumcount()
    return ids.mask(count > 0, ids + "-" + (count + 1).astype(str).astype(object))
