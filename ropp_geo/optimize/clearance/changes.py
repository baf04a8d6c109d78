"""Changing directions without cutting anyone off."""

import numpy as np

from ropp_geo.graph.arrays import Ints, arc_costs
from ropp_geo.graph.chains import chains
from ropp_geo.graph.problem import Problem
from ropp_geo.model.directions import BACKWARD, FORWARD, TWO_WAY, Directions
from ropp_geo.optimize.distance.exact.routing import can_close, new_workspace
from ropp_geo.optimize.distance.unused import restore_today

_SHORTEST_BLOCK_M = 100.0  # that may be a corridor by itself, unless it is all of its street


class Changes:
    """The directions that a search may choose. It counts its changes from `least`."""

    def __init__(self, problem: Problem, fixed: Directions) -> None:
        """A free street with a direction in `fixed` keeps that."""
        self.problem = problem
        self._workspace = new_workspace(problem.graph)
        self._names = problem.network.streets["name"].tolist()
        held = np.flatnonzero(problem.free & (fixed > 0)).astype(np.int32)
        self.free = problem.free & (fixed == 0)
        self.widest = self.adopt(problem.allowed, held, fixed[held])
        self.least = self.settle(self.widest)

    def settle(self, directions: Directions) -> Directions:
        """Directions in which the free streets that are still open both ways are as today."""
        return restore_today(self.problem, directions, self.free & (directions == TWO_WAY))

    def clear_way(self, directions: Directions, arcs: Ints) -> Directions:
        """A copy in which these arcs stay open when the rest is settled."""
        return self.one_way(directions, arcs[self.problem.today[arcs >> 1] != TWO_WAY])

    def one_way(self, directions: Directions, arcs: Ints) -> Directions:
        """A copy in which, in this order, each arc's street runs its way alone if it is free and that is safe."""
        arcs = arcs[self.free[arcs >> 1]]
        arcs = arcs[np.sort(np.unique(arcs >> 1, return_index=True)[1])]
        return self.adopt(directions, arcs >> 1, (1 << (arcs & 1)).astype(np.int8))

    def give_back(self, directions: Directions, streets: Ints) -> Directions:
        """A copy in which these streets are as today, where that is safe."""
        return self.adopt(directions, streets, self.least[streets])

    def adopt(self, directions: Directions, streets: Ints, wanted: Directions) -> Directions:
        """Streets are opened both ways first and closed one by one, since reversals may only work together."""
        graph, result = self.problem.graph, directions.copy()
        result[streets] |= wanted
        cost = arc_costs(graph.length_m, result)
        for street, bits in zip(streets.tolist(), wanted.tolist(), strict=True):
            if result[street] == bits or result[street] != TWO_WAY:
                continue
            unwanted = 2 * street + (bits & 1)
            if can_close(graph, cost, unwanted, self._workspace):
                result[street], cost[unwanted] = bits, np.inf
            elif directions[street] != TWO_WAY:
                # A street that is no only link works in at least one direction (Boesch and Tindell, 1980).
                result[street], cost[unwanted ^ 1] = bits ^ TWO_WAY, np.inf
        return result

    def corridors(self, directions: Directions) -> list[tuple[int, ...]]:
        """The changed streets, but for those that a rule forces."""
        streets = np.flatnonzero((directions != self.least) & ((directions == FORWARD) | (directions == BACKWARD)))
        return chains(self.problem.graph, (2 * streets + (directions[streets] >> 1)).tolist())

    def without_scraps(self, directions: Directions) -> Directions:
        """Give back each short block that is changed alone, in a street that goes on two-way."""
        graph, names, scraps = self.problem.graph, self._names, []
        for first, *rest in self.corridors(directions):
            ends = (
                graph.out[graph.first[node] : graph.first[node + 1]] for node in (graph.tail[first], graph.head[first])
            )
            if not rest and graph.length_m[first] < _SHORTEST_BLOCK_M:
                beside = (np.concatenate(list(ends)) >> 1).tolist()
                if any(directions[other] == TWO_WAY and names[other] == names[first >> 1] for other in beside):
                    scraps.append(first >> 1)
        return self.give_back(directions, np.array(scraps, np.int32)) if scraps else directions
