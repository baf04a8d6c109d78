"""Where a car can drive on a network as netconvert built it."""

from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, dijkstra

from ropp_geo.graph.arrays import Flags, Floats, Indices, Ints
from ropp_geo.graph.problem import Problem
from ropp_geo.model.roads import bars_scooters

_LEAST_MIN = 1e-6  # scipy takes a weight of 0 for no link


class Roadmap:
    """The edges and turns of `name.net.xml`, as arcs. `joined` gives each node's junction there.

    `holds` are the plan's: pairs of a node and a minute.
    """

    def __init__(
        self,
        name: str,
        problem: Problem,
        joined: Ints,
        is_edge: Flags,
        turns: Sequence[tuple[int, int]],
        holds: Collection[tuple[int, float]] = (),
    ) -> None:
        self.name, self.joined, self._is_edge = name, joined, is_edge
        self.holds, self._problem = holds, problem
        self.closed_min = np.repeat(problem.network.streets["closed_until_min"].to_numpy(), 2) * is_edge
        graph, arcs = problem.graph, np.flatnonzero(is_edge)
        self._heads, self._arc_count = joined[graph.head], len(is_edge)
        # After the arcs comes one vertex for each junction, from which its edges start.
        starts, ends = np.array(turns, np.int32).reshape(-1, 2).T
        starts, ends = np.append(starts, len(is_edge) + joined[graph.tail[arcs]]), np.append(ends, arcs)
        size = len(is_edge) + len(joined)
        self._links = csr_array(
            ((problem.minutes + self.closed_min)[ends] + _LEAST_MIN, (starts, ends)), shape=(size, size)
        )
        self._turns = set(turns)

    def connects(self, origins: Indices, destinations: Indices) -> Flags:
        """Per pair of nodes, whether the first leads to the second."""
        origins, destinations = self.joined[origins], self.joined[destinations]
        found: Flags = origins == destinations
        for origin in np.unique(origins):
            arcs = breadth_first_order(self._links, self._arc_count + origin, return_predecessors=False)[1:]
            found[origins == origin] |= np.isin(destinations[origins == origin], self._heads[arcs])
        return found

    def opens_min(self, origins: Indices, destinations: Indices) -> Floats:
        """Per pair of nodes, the minute before which closures leave no way between them, if they do so."""
        opens, minutes = np.full(len(origins), -np.inf), np.unique([0, *self.closed_min])
        for minute, later in pairwise(minutes):
            opens[~self._within(self.closed_min <= minute).connects(origins, destinations)] = later
        return opens

    def for_scooters(self) -> "Roadmap":
        return self._within(~np.repeat(bars_scooters(self._problem.network.streets).to_numpy(), 2))

    def _within(self, arcs: Flags) -> "Roadmap":
        turns = [turn for turn in self._turns if arcs[turn[1]]]
        return Roadmap(self.name, self._problem, self.joined, self._is_edge & arcs, turns)

    def usual_ways(self, origin: int, destinations: Collection[int]) -> dict[int, list[int]]:
        """The quickest edges on empty streets from one junction to others that it leads to."""
        minutes, before = dijkstra(self._links, indices=self._arc_count + origin, return_predecessors=True)
        ways = {}
        for end in destinations:
            arriving = np.flatnonzero(self._heads == end)
            arcs = [int(arriving[minutes[arriving].argmin()])]
            while 0 <= before[arcs[-1]] < self._arc_count:
                arcs.append(int(before[arcs[-1]]))
            ways[end] = arcs[::-1]
        return ways

    def way(self, start: int, end: int) -> list[int] | None:
        """The quickest edges after `start`, up to and with `end`."""
        if (start, end) in self._turns:
            return [end]
        before, arcs = dijkstra(self._links, indices=start, return_predecessors=True)[1], []
        while end != start:
            if end < 0:
                return None
            arcs.append(end)
            end = int(before[end])
        return arcs[::-1]

    def edges_along(self, arcs: Indices) -> list[int] | None:
        """A route without its arcs inside junctions, and with a way round each turn that SUMO's network lacks."""
        wanted = arcs[self._is_edge[arcs]].tolist()
        edges = wanted[:1]
        for arc in wanted[1:]:
            if (way := self.way(edges[-1], arc)) is None:
                return None
            edges += way
        return edges
