"""Timing ambulances and shuttles: the quickest way through each five minutes' queues, and of those times the worst."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ropp_geo.graph.arrays import Floats, Indices, Ints
from ropp_geo.graph.beside import nodes_beside
from ropp_geo.graph.problem import Problem
from ropp_geo.model import Network
from ropp_geo.model.crowd import Crowd
from ropp_geo.model.crowd_words import place_name
from ropp_geo.model.words import tr
from ropp_geo.traffic.fleet import nodes_at, stops_of
from ropp_geo.traffic.loading import advance
from ropp_geo.traffic.state import World
from ropp_geo.traffic.walking import venue_shapes

LAP_S = 300
_TURNING_ROUND_S = 30.0


class TimedWay(NamedTuple):
    """An ambulance queues like any car, but is let through a street that is closed for a while. A shuttle is not."""

    name: str
    stops: Sequence[Sequence[int]]  # the nodes at each
    max_delay_min: float | None = None
    stop_s: float | None = None  # a shuttle's


def protected_ways(network: Network, crowd: Crowd) -> Iterator[TimedWay]:
    for each in crowd.protected:
        stops = [nodes_at(network, text) for text in (each.start, each.end)]
        if all(stops):
            yield TimedWay(each.name or _between(each.start, each.end), stops, each.max_delay_min)


def other_ways(problem: Problem, crowd: Crowd) -> Iterator[TimedWay]:
    """Between the venue and its nearest hospital, and the shuttles."""
    network = problem.network
    if hospitals := [mark for mark in network.context if mark.kind == "hospital"]:
        venue = venue_shapes(problem)[0]
        hospitals.sort(key=lambda mark: mark.shape.distance(venue))
        here, *doors = nodes_beside(network, problem.graph, [venue, *(mark.shape for mark in hospitals)])
        for mark, there in [pair for pair in zip(hospitals, doors, strict=True) if pair[1] and here][:1]:
            names = mark.name or tr("the hospital"), "venue"
            yield TimedWay(_between(*names), [there, here])
            yield TimedWay(_between(*names[::-1]), [here, there])
    for each in crowd.shuttles:
        if len(stops := stops_of(network, each)) > 1:
            yield TimedWay(each.name, [[stop] for stop in stops], stop_s=each.stop_s)


def _between(start: str, end: str) -> str:
    return tr("From {start} to {end}", start=place_name(start), end=place_name(end))


class Stopwatch:
    """It only looks on, so that no run is changed by what is timed in it."""

    def __init__(self, run: World, ways: Sequence[TimedWay], of_node: Ints, move_from: Ints, move_into: Ints) -> None:
        self._run, self._ways, self.worst_min = run, ways, np.zeros(len(ways))
        links, moves = run.roads.links, run.roads.moves
        self._seen, self.next_s = self._counts(), int(run.state.clock[0]["now"]) + LAP_S
        # After the links comes a vertex for each leg, from which it may enter any link that leaves its start.
        legal, at, is_open = np.flatnonzero(moves["lanes"]), links["intersection"], links["lanes"] > 0
        leaves = at.reshape(-1, 2)[:, ::-1].ravel()
        edges: list[Any] = [
            (move_from[legal], move_into[legal], (moves["delay_s"] + _TURNING_ROUND_S * moves["turns_round"])[legal])
        ]
        self._legs: list[tuple[int, int, Indices]] = []
        for number, way in enumerate(ways):
            for start, end in pairwise(of_node[list(nodes)] for nodes in way.stops):
                if not np.isin(start, end).any():
                    first, vertex = np.flatnonzero(np.isin(leaves, start) & is_open), len(links) + len(self._legs)
                    edges.append((np.full(len(first), vertex), first, np.zeros(len(first))))
                    self._legs.append((number, vertex, np.flatnonzero(np.isin(at, end))))
        starts, ends, turn_s = map(np.concatenate, zip(*edges, strict=True))
        self._turns = csr_array((turn_s + 1e-3, (starts, ends)), shape=(len(links) + len(self._legs),) * 2)

    def advance(self, until_s: int, enough: int) -> None:
        """As `loading.advance`."""
        clock = self._run.state.clock[0]
        while clock["now"] < until_s and clock["arrived"] + clock["stranded"] < enough:
            advance(self._run, min(until_s, self.next_s), enough)
            if clock["now"] == self.next_s:
                self._lap()

    def _lap(self) -> None:
        """A link's wait is the mean of the cars that left it since the last lap, or all of the lap if none could."""
        links, (left, delay_s, held), now = self._run.roads.links, self._seen, self._counts()
        passed = now[0] - left
        seconds = links["travel_s"] + np.where(passed > 0, (now[1] - delay_s) / passed.clip(1), LAP_S * (held > 0))
        closed_s = (links["closed_s"] - self.next_s).clip(0)
        total_s = np.array([(way.stop_s or 0.0) * (len(way.stops) - 2) for way in self._ways])
        for number, vertex, last in self._legs:
            matrix = self._turns.copy()
            matrix.data += (seconds + closed_s * (self._ways[number].stop_s is not None))[matrix.indices]
            total_s[number] += dijkstra(matrix, indices=vertex)[last].min(initial=np.inf)
        self.worst_min, self._seen, self.next_s = np.maximum(self.worst_min, total_s / 60), now, self.next_s + LAP_S

    def _counts(self) -> Floats:
        tallies, lanes = self._run.state.tallies, self._run.state.lanes
        return np.array([tallies["cars"], tallies["delay_s"], np.bincount(lanes["link"], lanes["cars"], len(tallies))])
