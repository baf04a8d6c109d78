"""The ways that other drivers are likely to take today, guessed without running the model, to fit them to counts."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ropp_geo.graph.arrays import Flags, Floats, Graph, Indices, Ints, build_graph, open_arcs, today_directions
from ropp_geo.graph.turns import TurnTable
from ropp_geo.model import Network
from ropp_geo.model.plane import wrap_degrees
from ropp_geo.model.roads import MAIN_ROAD_RANK, road_class
from ropp_geo.traffic.control import U_TURN_DEGREES
from ropp_geo.traffic.intersections import Intersections, find_intersections
from ropp_geo.traffic.streets import free_speeds_kmh

_GUESSES, _SPREAD = 6, 0.2  # ways that are nearly as quick share a stream
_SIGNAL_S, _JUNCTION_S = 10.0, 1.0
_LAST_RESORT_S = 1e5  # for turning round, and for a street that is no way through
_MOST_ARCS_INSIDE = 3
# Cars an hour for each lane, past which counts elsewhere do not load a street that has none.
_MOTORWAY_VPH, _MAIN_ROAD_VPH, _SIDE_STREET_VPH = 1800.0, 700.0, 300.0


class _Tree(NamedTuple):
    """The quickest ways to one destination, by each guess at the times."""

    to_go_s: Floats  # [guess, arc], from its start
    onward: Ints  # [guess, arc]; past the last arc at the destination
    first: Indices  # [guess, node]: the arc to leave by, or below 0


class Ways:
    """As in the model, a trip runs between intersections, and the arcs inside one are no part of it."""

    def __init__(self, network: Network, graph: Graph, rng: np.random.Generator) -> None:
        streets, intersections = network.streets, intersections_of(network)
        self.graph, self.is_open = graph, open_arcs(today_directions(network)) & ~intersections.inside
        self._at, self._is_exit = intersections.of_node, network.junctions["exit"].to_numpy()
        self._trees: dict[int, _Tree] = {}
        self._arc, self._onto, self._toll_s = _movements(network, graph, intersections)

        rank = np.repeat([road_class(highway).rank for highway in streets["highway"]], 2)
        per_lane = np.select([rank == 0, rank <= MAIN_ROAD_RANK], [_MOTORWAY_VPH, _MAIN_ROAD_VPH], _SIDE_STREET_VPH)
        self.capacity_vph = per_lane * streets[["lanes_forward", "lanes_backward"]].to_numpy().ravel()

        def by_arc(*columns: str) -> Floats:
            return streets.reindex(columns=columns).to_numpy(float).ravel()

        cycle_s, green_s = by_arc("cycle_s_to", "cycle_s_from"), by_arc("signal_green_s_to", "signal_green_s_from")
        untimed_s = np.where(network.junctions["signal"].to_numpy()[graph.head], _SIGNAL_S, _JUNCTION_S)
        wait_s = np.where(green_s > 0, (cycle_s - green_s) ** 2 / (2 * cycle_s), untimed_s)
        seconds = graph.length_m * 3.6 / np.repeat(free_speeds_kmh(network), 2) + np.nan_to_num(wait_s) + 1e-3
        private = np.repeat(by_arc("destination_only") == 1, 2)
        self._seconds = seconds * rng.lognormal(0, _SPREAD, (_GUESSES, len(seconds))) + _LAST_RESORT_S * private

    def leads_to(self, arcs: Indices, ends: Indices) -> Flags:
        """[end, arc]: whether a car that starts where the arc does may take it to get there."""
        found = [(tree.first[:, self.graph.tail[arcs]] == arcs).any(axis=0) for tree in self._to(ends)]
        return np.array(found, bool).reshape(len(ends), len(arcs))

    def minutes(self, origins: Ints, destinations: Ints) -> Floats:
        """Infinite where there is no way, or no way to go."""
        minutes = np.full(len(origins), np.inf)
        for end, tree in zip(ends := np.unique(destinations), self._to(ends), strict=True):
            streams = np.flatnonzero((destinations == end) & (tree.first[0, origins] >= 0))
            minutes[streams] = tree.to_go_s[0, tree.first[0, origins[streams]]] % _LAST_RESORT_S / 60
        return minutes

    def uses(self, origins: Ints, destinations: Ints, reach_s: float) -> csr_array:
        """[stream, arc]: the share of its cars that drive it. Those for a door park up to `reach_s` before it."""
        ends, end = np.unique(destinations, return_inverse=True)
        to_go_s, onward, first = (np.concatenate(part) for part in zip(*self._to(ends), strict=True))
        stream, guess = np.divmod(np.arange(len(origins) * _GUESSES), _GUESSES)
        tree = end[stream] * _GUESSES + guess
        steps, arc, left_s = [], first[tree, origins[stream]], np.full(len(stream), np.inf)
        while len(arc):
            steps.append((stream, arc, left_s))
            left_s, arc = to_go_s[tree, arc], onward[tree, arc]  # a car that parks in a street drives to its end
            stream, tree, arc, left_s = (each[arc < len(self.is_open)] for each in (stream, tree, arc, left_s))
        stream, arc, left_s = map(np.concatenate, zip(*steps, strict=True))
        share = np.where(self._is_exit[destinations[stream]], 1, np.minimum(left_s / max(reach_s, 1e-3), 1))
        return csr_array((share / _GUESSES, (stream, arc)), shape=(len(origins), len(self.is_open)))

    def _to(self, ends: Indices) -> list[_Tree]:
        count, goals = len(self.is_open), self._at[ends].tolist()
        if new := [goal for goal in dict.fromkeys(goals) if goal not in self._trees]:
            tail, head, size = self._at[self.graph.tail], self._at[self.graph.head], int(self._at.max()) + 1
            # Searched backwards: from an intersection as a goal, through the arcs, to each intersection as a start.
            arcs = np.flatnonzero(self.is_open)
            later = np.concatenate([self._onto, count + head[arcs], arcs])
            earlier = np.concatenate([self._arc, arcs, count + size + tail[arcs]])
            parts = []
            for seconds in self._seconds:
                steps_s = np.concatenate([seconds[self._arc] + self._toll_s, seconds[arcs], np.ones(len(arcs))])
                inward = csr_array((steps_s, (later, earlier)), shape=(count + 2 * size,) * 2)
                to_go_s, onward = dijkstra(inward, indices=count + np.array(new), return_predecessors=True)
                first = np.where(self._at == np.array(new)[:, None], -1, onward[:, count + size + self._at])
                parts.append((to_go_s[:, :count], onward[:, :count], first))
            by_goal = (np.stack(part, axis=1) for part in zip(*parts, strict=True))
            self._trees |= dict(zip(new, map(_Tree, *by_goal), strict=True))
        return [self._trees[goal] for goal in goals]


@lru_cache(maxsize=1)
def intersections_of(network: Network) -> Intersections:
    return find_intersections(network, build_graph(network))


def _movements(network: Network, graph: Graph, intersections: Intersections) -> tuple[Ints, Ints, Floats]:
    """The arcs by which a car may enter and leave an intersection, and the seconds that deter it from turning round."""
    turns, inside, count = TurnTable(network, graph), intersections.inside, len(graph.head)
    legal = turns.legal(today_directions(network), turns.standing)
    reached = step = csr_array((np.ones(legal.sum()), (turns.arc[legal], turns.onto[legal])), shape=(count, count))
    for _ in range(_MOST_ARCS_INSIDE):
        reached = step + csr_array(reached * inside) @ step
    arc, onto = reached.nonzero()
    arc, onto = (each[~inside[arc] & ~inside[onto]] for each in (arc, onto))
    degrees = 180 - np.abs(wrap_degrees(intersections.bearing[arc] - intersections.bearing[onto ^ 1]))
    has_choice = np.diff(graph.first)[graph.head[arc]] > 1
    return arc, onto, _LAST_RESORT_S * ((degrees > U_TURN_DEGREES) & has_choice)
