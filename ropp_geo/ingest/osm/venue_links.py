"""Choosing the roads that a network keeps: the public or main ones, and what joins each venue to them."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from ropp_geo.errors import InputError
from ropp_geo.graph.arrays import Flags, Floats, Indices
from ropp_geo.ingest.osm.segments import Segments
from ropp_geo.ingest.osm.tags import FAST_ROADS, Access
from ropp_geo.ingest.places.area import Area
from ropp_geo.ingest.places.junction_choice import FRAGMENT_M, WARN_SNAP_M
from ropp_geo.model.roads import MAIN_ROAD_RANK
from ropp_geo.report import log

MOST_WAYS_OUT = 4
_WORTH_A_LINK_M = 40  # how much nearer to the venue a lesser road must come
_WORTH_A_JUNCTION_M = 150  # how much nearer the middle of a street must be than any junction


def choose_roads(
    segments: Segments, area: Area, driveways: Flags, gates: list[int], *, main_only: bool
) -> tuple[Flags, list[int]]:
    """The segments to keep, and the nodes beside venues that must be junctions. Both include the car parks'."""
    public = segments.access == Access.PUBLIC
    keep, starts = public | driveways, []
    by_service = RoadLinks(segments, public, segments.access <= Access.SERVICE)
    by_private = None
    for venue, xy in zip(area.venues, area.venues_xy, strict=True):
        links, (start, gap_m) = by_service, by_service.nearest(xy)
        if gap_m > WARN_SNAP_M:
            by_private = by_private or RoadLinks(segments, public, np.ones_like(public))
            other, other_gap_m = by_private.nearest(xy)
            if other_gap_m < gap_m - _WORTH_A_JUNCTION_M:
                log.warning("%s is joined to the streets by private roads. Check that they will be open.", venue.name)
                links, start = by_private, other
        if start is not None:
            keep |= links.between(start)
            starts.append(start)
    if main_only:
        main = public & (segments.column("rank") <= MAIN_ROAD_RANK)
        if not main.any():
            raise InputError(f"There is no main road {area}. Use --roads all, or a larger radius.")
        by_street, keep = RoadLinks(segments, main, keep), main.copy()
        for xy in area.venues_xy:
            if (start := by_street.nearest(xy)[0]) is not None:
                keep |= by_street.between(start)
                starts.append(start)
        for gate in gates:
            keep |= by_street.between(gate)
    degrees = segments.degrees(keep)
    junctions = segments.xy[(degrees > 2) & at_street_level(segments, keep)]
    lonely = (np.hypot(*(junctions - segments.xy[start]).T).min(initial=np.inf) for start in starts)
    return keep, gates + [start for start, gap_m in zip(starts, lonely, strict=True) if gap_m > _WORTH_A_JUNCTION_M]


def at_street_level(segments: Segments, which: Flags) -> Flags:
    """Per node, whether a car could join the chosen segments there from the roadside."""
    fast = segments.roads["highway"].isin(FAST_ROADS).to_numpy()[segments.road]
    return segments.degrees(which & ~fast & ~segments.column("tunnel")) > 0


class RoadLinks:
    """Shortest ways over the `usable` segments to and from the connected body of the `base` ones."""

    def __init__(self, segments: Segments, base: Flags, usable: Flags) -> None:
        self.segments = segments
        self.usable = np.flatnonzero(usable)
        whole = self._matrix(usable)
        self.body = self._body(base, whole)
        body = np.flatnonzero(self.body)
        # A way out ends where it first meets the body.
        self.outward = csr_array(whole.multiply(~self.body[:, None]))
        self.outward.eliminate_zeros()
        self.way_in = dijkstra(whole, indices=body, min_only=True, return_predecessors=True)[1] if len(body) else body
        self.to_body_m = (
            dijkstra(whole.T, indices=body, min_only=True) if len(body) else np.full(len(self.body), np.inf)
        )
        leaves = np.isfinite(self.to_body_m)
        on_the_ground = at_street_level(segments, usable & ~segments.column("bridge"))
        self.starts = np.flatnonzero(leaves & on_the_ground & ~segments.outside)

    def nearest(self, xy: Floats) -> tuple[int | None, float]:
        """The node to leave a venue by, and its distance from it."""
        if not len(self.starts):
            return None, np.inf
        gaps_m = np.hypot(*(self.segments.xy[self.starts] - xy).T)
        best = np.argmin(gaps_m + _WORTH_A_LINK_M * ~self.body[self.starts])
        return int(self.starts[best]), float(gaps_m[best])

    def between(self, start: int) -> Flags:
        """The segments of a few short ways from `start` to the body, and of the shortest way back."""
        if not 0 < self.to_body_m[start] < np.inf:
            return self.along([])
        metres, before = dijkstra(self.outward, indices=start, return_predecessors=True)
        mouths = np.flatnonzero(self.body & (metres <= 1.5 * metres[self.body].min() + 200))
        steps = list(steps_to(self.way_in, start))
        for mouth in mouths[np.argsort(metres[mouths], kind="stable")][:MOST_WAYS_OUT]:
            steps += steps_to(before, mouth)
        return self.along(steps)

    def along(self, steps: list[tuple[int, int]]) -> Flags:
        """The segments that lead from the first node of a step to its second."""
        found, key = np.zeros(len(self.segments.ends), np.bool_), [len(self.body), 1]
        ends, wanted = self.segments.ends[self.usable], np.array(steps, np.intp).reshape(-1, 2) @ key
        two_way = ~self.segments.column("one_way")[self.usable]
        found[self.usable] = np.isin(ends @ key, wanted) | (two_way & np.isin(ends[:, ::-1] @ key, wanted))
        return found

    def _matrix(self, which: Flags) -> csr_array:
        segments, back = self.segments, which & ~self.segments.column("one_way")
        tails, heads = np.concatenate([segments.ends[which], segments.ends[back, ::-1]]).T
        metres = np.concatenate([segments.length_m[which], segments.length_m[back]]) + 0.01  # 0 would mean no arc
        return csr_array((metres, (tails, heads)), shape=(len(segments.xy),) * 2)

    def _body(self, base: Flags, whole: csr_array) -> Flags:
        """The nodes of the longest strongly connected part of the base on each island, fragments aside."""
        count, part = connected_components(self._matrix(base), connection="strong")
        starts, ends = part[self.segments.ends[base]].T
        metres = np.bincount(starts, self.segments.length_m[base] * (starts == ends), count)
        island = np.zeros(count, np.intp)
        island[part] = connected_components(whole, directed=False)[1]
        longest = np.zeros(count)
        np.maximum.at(longest, island, metres)
        return ((metres > 0) & (metres == longest[island]) & (metres >= min(FRAGMENT_M, metres.max())))[part]


def steps_to(before: Indices, node: int) -> Iterator[tuple[int, int]]:
    while before[node] >= 0:
        yield before[node], node
        node = before[node]
