"""The turns of a network as arrays, and which of them are legal.

A turn leads from an arc onto any arc that leaves its head, the way back included. A set of turns, such as the
banned ones, is a flag per turn.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ropp_geo.graph.arrays import Flags, Floats, Graph, Indices, Ints, open_arcs
from ropp_geo.model import Measures, Network, Turn
from ropp_geo.model.directions import Directions
from ropp_geo.model.measures import turns_in


class TurnTable:
    """Turn `t` leads from `arc[t]` onto `onto[t]`. Those from arc `a` are `first[a]` up to `first[a + 1]`."""

    def __init__(self, network: Network, graph: Graph) -> None:
        self.network, self.graph = network, graph
        choices = np.diff(graph.first)[graph.head]
        self.first: Ints = np.concatenate([[0], np.cumsum(choices)]).astype(np.int32)
        self.arc: Ints = np.repeat(np.arange(len(choices), dtype=np.int32), choices)
        self.onto: Ints = graph.out[graph.first[graph.head[self.arc]] + np.arange(len(self.arc)) - self.first[self.arc]]
        self.turns_round: Flags = self.arc >> 1 == self.onto >> 1
        self._rank = np.argsort(graph.out) - graph.first[graph.tail]  # of each arc among those that leave its tail
        self._street_ids = network.streets["street_id"].tolist()
        self._junction_ids = network.junctions.index.tolist()
        self.standing = self.flags(turns_in(network.streets))  # today's bans

    def legal(self, directions: Directions, banned: Flags) -> Flags:
        """The turns that a car may make. It turns round only where nothing else is open."""
        is_open = open_arcs(directions)
        usable = is_open.take(self.arc) & is_open.take(self.onto) & ~banned
        leads_on = np.zeros(len(is_open), np.bool_)
        leads_on[self.arc[usable & ~self.turns_round]] = True
        return usable & ~(self.turns_round & leads_on.take(self.arc))

    def dead_ends(self, goals: Ints) -> Flags:
        """Per arc, whether every way on from it ends in turning round, and passes none of the nodes in `goals`."""
        dead, at_goal = np.zeros(len(self.graph.head), np.bool_), np.isin(self.graph.head, goals)
        while True:
            ways_on = np.bincount(self.arc[~self.turns_round & ~dead[self.onto]], minlength=len(dead))
            before, dead = dead, (ways_on == 0) & ~at_goal
            if (dead == before).all():
                return dead

    def banned_under(self, measures: Measures) -> Flags:
        """Today's bans without those lifted, and with the new ones."""
        return self.standing & ~self.flags(measures.lifted) | self.flags(measures.banned)

    def between(self, arc: Indices | int, onto: Indices | int) -> Indices:
        """The turn from each `arc` onto the arc `onto`, which must leave its head."""
        return self.first[arc] + self._rank[onto]

    def along(self, arcs: Ints) -> Indices:
        """The turns of a path."""
        return self.between(arcs[:-1], arcs[1:])

    def find(self, turn: Turn) -> list[int]:
        """The turns that a `Turn` names: none if its streets do not meet there, and several if one is a loop."""
        row, onward = self._rows.get(turn.street), self._rows.get(turn.onward)
        if row is None or onward is None:
            return []
        arcs = [arc for arc in (2 * row, 2 * row + 1) if self._junction_ids[self.graph.head[arc]] == turn.junction]
        return [t for arc in arcs for t in range(self.first[arc], self.first[arc + 1]) if self.onto[t] >> 1 == onward]

    def name(self, turn: int) -> Turn:
        """A turn in the ids that users see."""
        arc, streets = self.arc[turn], self._street_ids
        return Turn(streets[arc >> 1], self._junction_ids[self.graph.head[arc]], streets[self.onto[turn] >> 1])

    def flags(self, turns: Iterable[Turn]) -> Flags:
        found = np.zeros(len(self.arc), np.bool_)
        found[[index for turn in turns for index in self.find(turn)]] = True
        return found

    def names(self, turns: Flags) -> frozenset[Turn]:
        """The inverse of `flags`."""
        return frozenset(map(self.name, np.flatnonzero(turns).tolist()))

    def matrix(self, turns: Flags, cost: Floats | None = None) -> csr_array:
        """The graph whose vertices are arcs and whose edges are these turns, each with its `cost`."""
        chosen, size = np.flatnonzero(turns), len(self.first) - 1
        starts = np.concatenate([[0], np.cumsum(np.bincount(self.arc[chosen], minlength=size))]).astype(np.int32)
        weights = np.ones(len(chosen)) if cost is None else cost[chosen]
        return csr_array((weights, self.onto[chosen], starts), shape=(size, size))

    def leaving(self, node: int, directions: Directions) -> Ints:
        """The open arcs from a node."""
        arcs = self.graph.out[self.graph.first[node] : self.graph.first[node + 1]]
        return arcs[directions[arcs >> 1] >> (arcs & 1) & 1 > 0]

    def cheapest_paths(self, matrix: csr_array, starts: Ints, last_cost: Floats, nodes: Iterable[int]) -> list[Ints]:
        """The arcs of a cheapest way from one of the arcs `starts` to each node; none where there is no way.

        A way costs its turns in `matrix`, and the `last_cost` of its last arc.
        """
        graph, paths = self.graph, []
        cost, before, _ = dijkstra(matrix, indices=starts, return_predecessors=True, min_only=True)
        cost += last_cost
        for node in nodes:
            arriving = graph.out[graph.first[node] : graph.first[node + 1]] ^ 1
            arc, arcs = arriving[cost[arriving].argmin()], []
            while arc >= 0 and np.isfinite(cost[arc]):
                arcs.append(arc)
                arc = before[arc]
            paths.append(np.array(arcs[::-1], np.int32))
        return paths

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {street_id: row for row, street_id in enumerate(self._street_ids)}
