"""A junction as a traffic engineer lists it: one place with one approach from each side, however the map draws it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy.optimize import linear_sum_assignment

from ropp_geo.graph.arrays import build_graph, open_arcs, today_directions
from ropp_geo.model import Network
from ropp_geo.model.plane import Plane, bearings, wrap_degrees
from ropp_geo.model.roads import road_class
from ropp_geo.traffic.intersections import find_intersections

_NEAR_M = 60  # between a listed position and its junction
ASKEW = 55  # degrees between an approach and its bound
_ACROSS_M = 40  # signals this near to each other on a divided road are one
_SIGHT_M = 40
_DEGREES_PER_RANK = 3  # of two approaches from one side, the more important is meant


class SignalSite(NamedTuple):
    nodes: tuple[int, ...]
    approaches: list[int]  # the arcs that are open today and arrive from outside
    within: list[int]  # the open arcs between its nodes on which cars may have to wait


class Sites:
    def __init__(self, network: Network) -> None:
        self.network, self.graph = network, build_graph(network)
        streets, junctions = network.streets, network.junctions
        self.plane = Plane(junctions["lat"], junctions["lon"])
        self.xy = self.plane.xy(junctions["lat"], junctions["lon"])
        self._intersections = find_intersections(network, self.graph)
        self._is_open = open_arcs(today_directions(network))
        self._signal = junctions["signal"].to_numpy()
        self.rank = np.repeat([road_class(highway).rank for highway in streets["highway"]], 2)
        self._on_motorway = np.bincount(self.graph.head, np.repeat(streets["highway"].eq("motorway"), 2)) > 0

    def around(self, nodes: Sequence[int]) -> SignalSite:
        """The whole junction that some nodes belong to."""
        graph, of_node = self.graph, self._intersections.of_node
        meets = np.diff(graph.first) > 2
        across = self._is_open & ~self._is_open[np.arange(len(graph.head)) ^ 1]
        divided = self._signal & meets & (np.bincount(graph.head, across) > 0)
        near = np.hypot(*(self.xy - self.xy[list(nodes)].mean(axis=0)).T) < _ACROSS_M
        own = np.isin(of_node, of_node[list(nodes)])
        for _ in range(2):  # to the far corner
            onward = graph.head[own[graph.tail] & divided[graph.tail] & (graph.length_m < _ACROSS_M)]
            own |= np.isin(of_node, of_node[onward[(divided & near)[onward]]])
        arriving = self._is_open & own[graph.head]
        within = arriving & own[graph.tail] & (graph.length_m < 2 * _ACROSS_M)
        found = (own, arriving & ~within, within & ~self._intersections.inside)
        nodes, approaches, waits = (np.flatnonzero(each).tolist() for each in found)
        return SignalSite(tuple(nodes), approaches, waits)

    def near(self, lat: float, lon: float) -> list[SignalSite]:
        """The junctions at which a signal that is listed at a point may stand: the map's signals first."""
        away_m = np.hypot(*(self.xy - self.plane.xy(lat, lon)).T)
        nodes = np.flatnonzero((away_m < _NEAR_M) & ~self._on_motorway).tolist()
        return [self.around([node]) for node in sorted(nodes, key=lambda node: (not self._signal[node], away_m[node]))]

    def heading(self, arc: int) -> float:
        """Degrees from north in which its cars arrive."""
        line = self.plane.project(self.network.streets.geometry.iloc[arc >> 1])
        line = line if arc & 1 else shapely.reverse(line)
        end, before = shapely.get_coordinates(shapely.line_interpolate_point(line, [0, _SIGHT_M]))
        return float(bearings(end - before))

    def by_heading(self, site: SignalSite, headings: Sequence[float]) -> dict[int, int]:
        """For each of the headings that has one, by its index, the approach that fits it."""
        off = np.abs(wrap_degrees(np.subtract.outer(headings, [self.heading(arc) for arc in site.approaches])))
        cost = np.where(off <= ASKEW, off + _DEGREES_PER_RANK * self.rank[site.approaches], 1000)
        pairs = zip(*linear_sum_assignment(cost), strict=True)
        return {int(index): site.approaches[arm] for index, arm in pairs if off[index, arm] <= ASKEW}
