"""Where an event's cars head for, and in what shares.

Roads are weighed where they cross a ring round the venue, and then followed to the edge of the area. Weighed at the
edge itself, they would change with every hundred metres of radius, and the minutes with them.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import dijkstra

from ropp_geo.graph.arrays import Flags, Floats, Indices
from ropp_geo.ingest.places.junction_choice import JunctionChoice
from ropp_geo.model.naming import street_name
from ropp_geo.model.plane import COMPASS, bearings, wrap_degrees
from ropp_geo.model.roads import MAIN_ROAD_RANK
from ropp_geo.model.words import tr

MOST_EXITS = 8
RING_M = 1000
_EXIT_ANGLE = 30
_SIZE_BY_RANK = (2.0, 1.75, 1.5, 1.25, 1.0)  # of one lane, from motorway to tertiary and below
_SIDE_STREET_COST = 3  # how much further a driver goes to stay on main roads


class _Road(NamedTuple):
    """A way out, from where it crosses the ring."""

    size: float
    nodes: list[int]  # beyond the ring. The last is its exit


def choose_exits(choice: JunctionChoice, venues_xy: Floats, gates: list[int]) -> pd.DataFrame:
    """The exits of the largest roads in different directions, clockwise from north: `node`, `name` and `size`."""
    sizes: dict[int, float] = {}
    for road in _Outskirts(choice, venues_xy, gates).roads():
        sizes[road.nodes[-1]] = sizes.get(road.nodes[-1], 0) + road.size
    rows: dict[str, tuple[int, float]] = {}
    offsets = choice.xy - venues_xy.mean(axis=0)
    for bearing, node in sorted((float(bearings(offsets[node])) % 360, node) for node in sizes):
        arriving = choice.network.streets.iloc[np.flatnonzero(choice.open & (choice.graph.head == node)) >> 1]
        street = min(zip(choice.rank[arriving.index], arriving["name"], arriving["highway"], strict=True))[1:]
        name = stem = tr("{road} ({direction})", road=street_name(*street), direction=COMPASS[round(bearing / 45) % 8])
        number = 1
        while name in rows:
            number += 1
            name = f"{stem} {number}"
        rows[name] = node, sizes[node]
    return pd.DataFrame([(name, *row) for name, row in rows.items()], columns=["name", "node", "size"])


def least_angle(offset: Floats, others: Floats) -> float:
    """The least angle in degrees between one direction and some others."""
    return float(np.abs(wrap_degrees(bearings(others) - bearings(offset))).min(initial=180))


class _Outskirts:
    """The streets from the ring to the exits. Where the area ends inside the ring, its edge stands for that."""

    def __init__(self, choice: JunctionChoice, venues_xy: Floats, gates: list[int]) -> None:
        self.choice, graph = choice, choice.graph
        self.offsets, self.drive_m = choice.xy - venues_xy.mean(axis=0), choice.metres_from(gates)
        self.from_venue_m = shapely.distance(shapely.points(choice.xy), shapely.MultiPoint(venues_xy).convex_hull)
        reached = np.isfinite(self.drive_m) & (self.drive_m > 0)
        self.exits = choice.exits(reached) if reached.any() else np.flatnonzero(reached)
        is_exit = np.isin(np.arange(len(reached)), self.exits)
        self.outside: Flags = ((self.from_venue_m > RING_M) & (self.drive_m > 0)) | is_exit
        self.beyond = choice.open & self.outside[graph.tail] & self.outside[graph.head] & ~choice.is_exit[graph.tail]
        rank = np.repeat(choice.rank, 2)
        lanes = choice.network.streets[["lanes_forward", "lanes_backward"]].to_numpy().ravel().clip(1, 3)
        lane_size = np.take(_SIZE_BY_RANK, rank, mode="clip")
        self.main, self.size = rank <= MAIN_ROAD_RANK, lanes * lane_size
        self.cost = graph.length_m * np.where(self.main, 1, _SIDE_STREET_COST) / lane_size

    def roads(self) -> list[_Road]:
        return [self._follow(arc) for arc in self._largest()] if len(self.exits) else []

    def _largest(self) -> list[int]:
        """The arcs by which the largest roads in different directions cross the ring."""
        choice, graph = self.choice, self.choice.graph
        to_exit = dijkstra(choice.matrix(self.beyond).T, indices=self.exits, min_only=True)
        crosses = choice.open & ~self.outside[graph.tail] & np.isfinite(self.drive_m[graph.tail] + to_exit[graph.head])
        arcs = _those(np.flatnonzero(crosses), self.main[crosses])
        tail, head = graph.tail[arcs], graph.head[arcs]
        outward_m = np.maximum(self.from_venue_m[head] - self.from_venue_m[tail], 1e-9)
        share = ((RING_M - self.from_venue_m[tail]) / outward_m).clip(0, 1)
        offsets = self.offsets[tail] + share[:, None] * (self.offsets[head] - self.offsets[tail])
        drive_m = self.drive_m[tail] + share * graph.length_m[arcs]
        order = np.lexsort((head, drive_m, -self.size[arcs]))
        chosen: list[int] = []
        # Nobody drives far round to a road when another leads there further out.
        for row in _those(order, (drive_m <= 2 * np.hypot(*offsets.T) + 500)[order]).tolist():
            if len(chosen) < MOST_EXITS and least_angle(offsets[row], offsets[chosen]) >= _EXIT_ANGLE:
                chosen.append(row)
        return arcs[chosen].tolist()

    def _follow(self, arc: int) -> _Road:
        """On to the nearest exit, by roads that are no smaller where there are such."""
        cost = self.cost * np.maximum(self.size[arc] / self.size, 1) ** 2
        start = self.choice.graph.head[arc]
        costs, before = dijkstra(self.choice.matrix(self.beyond, cost), indices=start, return_predecessors=True)
        nodes = [int(self.exits[costs[self.exits].argmin()])]
        while nodes[-1] != start:
            nodes.append(int(before[nodes[-1]]))
        return _Road(float(self.size[arc]), nodes[::-1])


def _those(items: Indices, wanted: Flags) -> Indices:
    """The wanted ones, or all if none is."""
    return items[wanted] if wanted.any() else items
