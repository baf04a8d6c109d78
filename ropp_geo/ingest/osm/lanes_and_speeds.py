"""Each street's lanes, turn pockets and speed, and whether they are tagged or assumed."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from ropp_geo.graph.arrays import Flags, Floats, Indices
from ropp_geo.ingest.osm.segments import Segments
from ropp_geo.ingest.osm.simplify import Chains
from ropp_geo.model.roads import road_class

LEND_M = 1000  # how far along a road a tagged stretch stands in for untagged ones
TYPICAL_M = 100  # a shorter stretch may be a pocket, a narrow bridge or a school's gate, and stands in for nothing
_ANY = 98  # more lanes than any road has

Columns = dict[str, NDArray[Any]]


def lanes_and_speeds(segments: Segments, chains: Chains, streets: pd.DataFrame, driving_side: str) -> Columns:
    """The columns for lanes and speeds, and those for pockets if there are any."""
    parts = _Parts(segments, chains, streets)
    return {**_lanes(parts, driving_side), **_speeds(parts)}


class _Parts:
    """The segments of all streets, in the order of `Chains.halves`."""

    def __init__(self, segments: Segments, chains: Chains, streets: pd.DataFrame) -> None:
        self.chains, self.street, self.starts = chains, chains.street, chains.first[:-1]
        self._roads, self._road = segments.roads, segments.road[chains.halves >> 1]
        self.metres = segments.length_m[chains.halves >> 1] + 0.01
        # One road has one name and class, and is all one-way or all two-way. A street with no name is a road by itself.
        names = streets["name"].mask(streets["name"] == "", streets["street_id"])
        road = streets.groupby([names, "highway", "today"], sort=False).ngroup().to_numpy()[self.street]
        nodes = segments.ends[chains.halves >> 1] + len(segments.xy) * road[:, None]
        self._ends = np.unique(nodes.ravel(), return_inverse=True)[1].reshape(-1, 2)

    def column(self, name: str) -> NDArray[Any]:
        return self._roads[name].to_numpy()[self._road]

    def sided(self, values: NDArray[Any]) -> NDArray[Any]:
        """Values for each way's two directions, as the values for its street's."""
        turned = (self.chains.halves & 1 == 1).reshape(-1, *[1] * (values.ndim - 1))
        return np.where(turned, values[:, ::-1], values)

    def turn_lanes(self) -> Indices:
        """Per part and direction, the lanes only for turning left, and right."""
        return self.sided(np.array(self._roads["turn_lanes"].tolist()).reshape(-1, 2, 2)[self._road])

    def total(self, values: NDArray[Any]) -> Floats:
        return np.add.reduceat(values, self.starts)

    def least(self, values: NDArray[Any]) -> NDArray[Any]:
        return np.minimum.reduceat(values, self.starts)

    def mostly(self, which: Flags) -> Flags:
        """Per street, whether the chosen parts are half of its length or more."""
        return 2 * self.total(self.metres * which) >= self.total(self.metres)

    def lent(self, values: Floats, tagged: Flags, typical: Flags | bool = False) -> Floats:
        """Per part, the value of the nearest tagged part of its road that is `typical` or in a long stretch, or 0."""
        if not tagged.any():
            return np.zeros(len(values))
        # A stretch is a run of parts with one value.
        nodes = self._ends[tagged] + 2 * len(values) * pd.factorize(values[tagged])[0][:, None]
        runs = np.unique(nodes.ravel(), return_inverse=True)[1].reshape(-1, 2)
        stretch = connected_components(_matrix(runs, self.metres[tagged]), directed=False)[1][runs[:, 0]]
        lends = tagged & typical
        lends[tagged] |= np.bincount(stretch, self.metres[tagged])[stretch] >= TYPICAL_M
        return self._nearest(values, lends) if lends.any() else np.zeros(len(values))

    def _nearest(self, values: Floats, lends: Flags) -> Floats:
        matrix = _matrix(self._ends, self.metres)
        at_node = np.full(matrix.shape[0], np.inf)
        np.minimum.at(at_node, self._ends[lends], values[lends, None])
        sources = np.flatnonzero(np.isfinite(at_node))
        metres, _, source = dijkstra(matrix, False, sources, True, limit=LEND_M, min_only=True)
        near = np.where(metres[self._ends[:, 0]] <= metres[self._ends[:, 1]], *self._ends.T)
        return np.where(source[near] >= 0, at_node[source[near].clip(0)], 0)


def _matrix(ends: Indices, metres: Floats) -> csr_array:
    return csr_array((metres, tuple(ends.T)), shape=(ends.max() + 1,) * 2)


def _speeds(parts: _Parts) -> Columns:
    tagged, speed_kmh = parts.column("speed_tagged"), parts.column("speed_kmh").astype(float)
    lent = parts.lent(speed_kmh, tagged)
    speed_kmh = np.where(tagged | (lent == 0), speed_kmh, lent)
    metres = parts.metres * (tagged | ~parts.mostly(tagged)[parts.street])
    return {
        "speed_kmh": (parts.total(metres) / parts.total(metres / speed_kmh)).round(1),
        "speed_source": np.where(parts.mostly(tagged), "tagged", "assumed"),
    }


def _lanes(parts: _Parts, driving_side: str) -> Columns:
    """A street carries what its narrowest part does."""
    one_way, tagged, in_all = parts.column("one_way"), parts.column("lanes_tagged"), parts.column("lanes")
    own = parts.sided(np.column_stack([parts.column("lanes_forward"), parts.column("lanes_backward")]))
    turning, ways = parts.turn_lanes(), np.where(one_way, 1, 2)

    # A part lends the lanes that run straight on. Before a T there are none, and it cannot tell.
    through, has_turns = own - turning.sum(axis=2), turning.sum(axis=(1, 2)) > 0
    each_way = np.where(one_way, through[:, 0], through.min(axis=1))
    offered = np.where(in_all == 1, 1, each_way * ways).astype(float)
    lent = parts.lent(offered, tagged & (each_way > 0), has_turns).astype(np.int64)
    codes, classes = pd.factorize(parts.column("highway"))
    usual = np.array([road_class(highway).lanes_each_way for highway in classes])[codes] * ways
    # Where most of a street is tagged, and not as a pocket, the rest is taken to be no narrower.
    guess = np.select([parts.mostly(tagged & ~has_turns)[parts.street], lent > 0], [_ANY, lent], usual)
    guessed = np.column_stack([np.where(one_way, guess, (guess + 1) // 2), (guess + 1) // 2 * ~one_way])

    body = parts.least(np.where(in_all[:, None] > 0, own, guessed))
    lanes = np.where(parts.least(np.where(in_all > 0, in_all, guess)) == 1, 1, body.sum(axis=1))
    as_tagged = (parts.least(np.where(tagged[:, None], own, _ANY)) == body).all(axis=1)
    as_tagged &= (lanes > 1) | (parts.least(np.where(tagged, in_all, _ANY)) == 1)
    return {
        "lanes": lanes,
        "lanes_forward": body[:, 0],
        "lanes_backward": body[:, 1],
        "lanes_source": np.where(parts.mostly(tagged) & as_tagged, "tagged", "assumed"),
        **_pockets(parts, (own - body[parts.street]) * tagged[:, None], turning, driving_side),
    }


def _pockets(parts: _Parts, extra: Indices, turning: Indices, driving_side: str) -> Columns:
    """The lanes that a street gains on its way into a junction. Unmarked ones are for the turn across the traffic."""
    chains, columns, place = parts.chains, {}, np.arange(len(extra))
    at_junction = np.bincount(chains.ends.ravel())[chains.ends] > 2
    across, near = (0, 1) if driving_side == "right" else (1, 0)
    for end, direction, last in (("from", 1, chains.first[:-1]), ("to", 0, chains.first[1:] - 1)):
        back = np.abs(place - last[parts.street])
        reach = parts.least(np.where(extra[:, direction] > 0, len(place), back))
        gained, marked = extra[last, direction] * at_junction[:, 1 - direction], turning[last, direction]
        at_kerb = np.clip(gained - marked[:, across], 0, marked[:, near])
        columns[f"pocket_{'lr'[across]}_{end}"], columns[f"pocket_{'lr'[near]}_{end}"] = gained - at_kerb, at_kerb
        metres = parts.total(parts.metres * (back < reach[parts.street])) * (gained > 0)
        columns[f"pocket_m_{end}"] = np.minimum(metres, LEND_M).round(1)
    return dict(sorted(columns.items())) if any(values.any() for values in columns.values()) else {}
