"""The most that a plan lengthens anybody's shortest legal way, without a search from every junction.

A way that gets longer has a first turn that the plan takes away, or starts on an arc that it closes. Up to there it is
as today. So it grows by no more than the way from that place does, and only the ends of those long ways are suspect.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ropp_geo.graph.arrays import Flags, Floats, Indices, open_arcs, ruled_today_directions
from ropp_geo.graph.turns import TurnTable
from ropp_geo.model.directions import Directions

_AT_ONCE = 200  # searches, whose rows are in memory together
_MOST_PAIRS = 2000**2  # of junctions, that `surely_within` measures: a few seconds
_NO_LENGTH_M = 1e-9  # a sparse matrix has no edge of length 0


class Detour(NamedTuple):
    extra_m: float
    start: int  # nodes
    end: int


class Detours:
    """Its graph has a vertex for the end of each arc, one to set off from each node, and one to arrive there."""

    def __init__(self, turns: TurnTable) -> None:
        self.turns, graph, today = turns, turns.graph, ruled_today_directions(turns.network)
        self._set_off = len(graph.head) + np.arange(graph.node_count)
        self._arrive = self._set_off + graph.node_count
        self._open, self._legal = open_arcs(today), turns.legal(today, turns.standing)
        self._today = self._matrix(self._open, self._legal)

    def longest(self, directions: Directions, banned: Flags, beyond_m: float = 0) -> Detour | None:
        """Of the pairs of junctions that are joined both today and under the plan. None if it is within `beyond_m`."""
        return self._longest(*self._bounds(directions, banned), beyond_m)

    def surely_within(self, directions: Directions, banned: Flags, most_m: float) -> bool:
        """For a search. It is also False where much of a whole city is suspect, which would take a minute to clear."""
        plan, bound_m = self._bounds(directions, banned)
        pairs = np.count_nonzero(bound_m > most_m + 1e-3) * len(bound_m)
        return bool(pairs <= _MOST_PAIRS) and self._longest(plan, bound_m, most_m) is None

    def _bounds(self, directions: Directions, banned: Flags) -> tuple[csr_array, Floats]:
        """The plan's graph, and for each node the most that a way to it can have grown."""
        turns, is_open, legal = self.turns, open_arcs(directions), self.turns.legal(directions, banned)
        cut = np.unique(turns.arc[self._legal & ~legal & is_open[turns.arc]])
        sources = np.append(cut, self._set_off[np.unique(turns.graph.tail[self._open & ~is_open])]).astype(np.intp)
        plan, bound_m = self._matrix(is_open, legal), np.zeros(len(self._arrive))
        for first in range(0, len(sources), _AT_ONCE):
            extra_m = _extra_m(self._today, plan, sources[first : first + _AT_ONCE], self._arrive)
            bound_m = np.maximum(bound_m, extra_m.max(axis=0))
        return plan, bound_m

    def _longest(self, plan: csr_array, bound_m: Floats, beyond_m: float) -> Detour | None:
        longest, ends = None, np.argsort(-bound_m, kind="stable")
        # The worst suspect is mostly the culprit, and then clears the others.
        count = 1
        while len(ends := ends[bound_m[ends] > beyond_m + 1e-3]):
            extra_m = _extra_m(self._today.T, plan.T, self._arrive[ends[:count]], self._set_off)
            extra_m[np.isinf(extra_m)] = 0
            row, start = divmod(int(extra_m.argmax()), extra_m.shape[1])
            if extra_m[row, start] > beyond_m + 1e-3:
                beyond_m = float(extra_m[row, start])
                longest = Detour(beyond_m, start, int(ends[row]))
            ends, count = ends[count:], min(4 * count, _AT_ONCE)
        return longest

    def _matrix(self, is_open: Flags, legal: Flags) -> csr_array:
        turns, graph, arcs = self.turns, self.turns.graph, np.flatnonzero(is_open)
        tails: list[np.ndarray] = [turns.arc[legal], self._set_off[graph.tail[arcs]], arcs, self._set_off]
        heads: list[np.ndarray] = [turns.onto[legal], arcs, self._arrive[graph.head[arcs]], self._arrive]
        length_m = np.append(graph.length_m, np.zeros(2 * graph.node_count)) + _NO_LENGTH_M
        ends = np.concatenate(tails).astype(np.int32), np.concatenate(heads).astype(np.int32)
        return csr_array((length_m[ends[1]], ends), shape=(len(length_m),) * 2)


def _extra_m(today: csr_array, plan: csr_array, sources: Indices, ends: Indices) -> Floats:
    """[source, end]. It is 0 where there is no way today, and infinite where only the plan has none."""
    before, after = (dijkstra(matrix, indices=sources)[:, ends] for matrix in (today, plan))
    return np.subtract(after, before, out=np.zeros_like(before), where=np.isfinite(before))
