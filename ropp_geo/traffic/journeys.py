"""The ways that the event's cars took in a run."""

from collections import Counter
from functools import cached_property

import numpy as np

from ropp_geo.graph.arrays import Floats, Ints
from ropp_geo.traffic.effects import Regime
from ropp_geo.traffic.simulator import Outcome, Simulator

MOST_ROUTES = 3
_LEAST_SHARE = 0.2  # of a trip's cars: nobody signposts a route for fewer


class Journeys:
    def __init__(self, simulator: Simulator, regime: Regime, outcome: Outcome) -> None:
        self.simulator, self.regime, self.outcome = simulator, regime, outcome
        state = outcome.run.state
        log = state.log[: state.clock[0]["logged"]]
        self.log = log[np.argsort(log["event"], kind="stable")]
        self.first = np.searchsorted(self.log["event"], np.arange(len(state.arrival_s) + 1))

    @cached_property
    def _lanes(self) -> list[int]:
        return self.simulator.builder.lanes(self.regime.directions).tolist()

    def of_car(self, car: int) -> tuple[Ints, Floats]:
        """The links that an event car entered, and when."""
        rows = self.log[self.first[car] : self.first[car + 1]]
        return rows["link"], rows["time_s"].astype(float)

    def through(self, arc: int, onto: int) -> list[int] | None:
        """The arcs inside an intersection between two links. None if a car cannot drive from the one into the other."""
        builder = self.simulator.builder
        if builder.at[arc] != builder.at[onto ^ 1]:
            return None
        return builder.ways_through(arc, self._lanes, self.regime.bans).get(onto)

    def arcs(self, links: list[int]) -> list[int] | None:
        """Links in a row, with the arcs inside their intersections put back."""
        arcs = links[:1]
        for onto in links[1:]:
            if (inside := self.through(arcs[-1], onto)) is None:
                return None
            arcs += [*inside, onto]
        return arcs

    def routes(self, trip: int, most_minutes: float) -> list[tuple[float, Ints]]:
        """A trip's commonest legal ways, each with the share of the cars whose own way is most like it."""
        problem = self.simulator.problem
        cars = np.flatnonzero((self.outcome.replication.trip == trip) & np.isfinite(self.outcome.run.state.arrival_s))
        taken = Counter(tuple(self.of_car(car)[0].tolist()) for car in cars.tolist())
        chosen: dict[frozenset[int], Ints] = {}
        for links, _ in taken.most_common(30):
            # Ways that differ in a block or two are one route to whoever reads of them.
            if (
                len(chosen) < MOST_ROUTES
                and links
                and all(len(way.intersection(links)) < 0.8 * len(links) for way in chosen)
            ):
                arcs = self._whole(trip, list(links))
                if arcs is not None and problem.minutes[arcs].sum() <= most_minutes:
                    chosen[frozenset(links)] = arcs
        while chosen:
            alike = dict.fromkeys(chosen, 0)
            for links, count in taken.items():
                alike[max(chosen, key=lambda way: len(way.intersection(links)) / len(way.union(links)))] += count
            rarest = min(alike, key=alike.__getitem__)
            if alike[rarest] >= _LEAST_SHARE * len(cars):
                return sorted(((alike[way] / len(cars), arcs) for way, arcs in chosen.items()), key=lambda r: -r[0])
            del chosen[rarest]
        return []

    def _whole(self, trip: int, links: list[int]) -> Ints | None:
        """The arcs from the trip's own junction to its destination, if they are legal and pass no junction twice."""
        problem = self.simulator.problem
        graph, arcs = problem.graph, self.arcs(links)
        if arcs is None:
            return None
        before = self._inside(int(problem.origins[trip]), int(graph.tail[arcs[0]]))
        after = self._inside(int(graph.head[arcs[-1]]), int(problem.destinations[trip]))
        if before is None or after is None:
            return None
        whole = np.array(before + arcs + after, np.int32)
        nodes = [problem.origins[trip], *graph.head[whole]]
        legal = self.regime.bans.isdisjoint(zip(whole.tolist(), whole[1:].tolist(), strict=False))
        return whole if legal and len(set(nodes)) == len(nodes) else None

    def _inside(self, start: int, end: int) -> list[int] | None:
        """The arcs between two nodes of one intersection."""
        graph, inside = self.simulator.problem.graph, self.simulator.intersections.inside
        ways, nodes = {start: list[int]()}, [start]
        for node in nodes:
            for arc in graph.out[graph.first[node] : graph.first[node + 1]].tolist():
                if inside[arc] and self._lanes[arc] and (onward := int(graph.head[arc])) not in ways:
                    ways[onward] = [*ways[node], arc]
                    nodes.append(onward)
        return ways.get(end)
