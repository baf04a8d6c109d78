"""Turn restrictions that run over one or more ways, as bans at single junctions where those say the same."""

from collections import defaultdict
from itertools import groupby, pairwise

import numpy as np

from ropp_geo.ingest.osm.segments import Segments
from ropp_geo.ingest.osm.simplify import Chains

Ban = tuple[int, int]  # the arcs before and after a junction; street `s` has the arcs `2 * s` and `2 * s + 1`


class ViaWays:
    """`bans` holds the turns that are banned already."""

    def __init__(self, segments: Segments, chains: Chains, bans: set[Ban]) -> None:
        self._bans, self._node, self._end = bans, segments.ends.ravel().tolist(), chains.ends.ravel().tolist()
        self._halves: dict[str, list[int]] = defaultdict(list)  # per way, the halves by which it may be entered
        self._arc: dict[int, int] = {}
        way_ids, one_way = segments.column("way_id"), segments.column("one_way")
        for half, street in zip(chains.halves.tolist(), chains.street.tolist(), strict=True):
            for back in range(1 if one_way[half >> 1] else 2):
                for way_id in way_ids[half >> 1].split(";"):
                    self._halves[way_id].append(half ^ back)
                self._arc[half ^ back] = 2 * street + back
        self._leaving: dict[int, list[int]] = defaultdict(list)
        self._arriving: dict[int, list[int]] = defaultdict(list)
        for arc in np.unique(list(self._arc.values())).tolist():
            self._leaving[self._end[arc]].append(arc)
            self._arriving[self._end[arc ^ 1]].append(arc)

    def bans_for(self, kind: str, sources: set[str], vias: set[str], targets: set[str]) -> set[Ban] | None:
        """None where a ban at one junction would also stop cars that the restriction lets by."""
        paths = self._paths(sources, vias, targets)
        if len(paths) != 1:
            return None
        turns = list(pairwise(paths[0]))
        # Up to this turn, every car on the path has come along all of it.
        last_own = next((n for n, (arc, onward) in enumerate(turns) if self._before(onward) - {arc}), len(turns) - 1)
        branches = [{(arc, other) for other in self._after(arc) - {onward}} for arc, onward in turns]
        if any(branches[last_own + 1 :]):
            return None
        if kind == "only":
            return set().union(*branches)
        return {turns[last_own]} if turns else None

    def _paths(self, sources: set[str], vias: set[str], targets: set[str]) -> list[list[int]]:
        """Each sequence of arcs that comes off a source, runs along the via ways and enters a target."""
        halves = [[half for way in ways for half in self._halves[way]] for ways in (sources, vias, targets)]
        paths = []
        for first in halves[0]:
            walked = [first]
            while len(onward := self._next(walked, halves[1])) == 1:
                walked += onward
                if all(set(self._halves[way]) & set(walked) for way in vias):
                    for last in self._next(walked[-1:], halves[2]):
                        paths.append([arc for arc, _ in groupby(self._arc[half] for half in [*walked, last])])
        return paths

    def _next(self, walked: list[int], halves: list[int]) -> list[int]:
        here, taken = self._node[walked[-1] ^ 1], {half >> 1 for half in walked}
        return [half for half in halves if self._node[half] == here and half >> 1 not in taken]

    def _after(self, arc: int) -> set[int]:
        return {other for other in self._leaving[self._end[arc ^ 1]] if (arc, other) not in self._bans} - {arc ^ 1}

    def _before(self, arc: int) -> set[int]:
        return {other for other in self._arriving[self._end[arc]] if (other, arc) not in self._bans} - {arc ^ 1}
