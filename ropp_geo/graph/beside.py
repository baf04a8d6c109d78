"""The junctions from which a vehicle serves a building."""

from collections.abc import Sequence

import numpy as np
import shapely

from ropp_geo.graph.arrays import Graph, open_arcs, today_directions
from ropp_geo.graph.connectivity import strong_components
from ropp_geo.model import Network
from ropp_geo.model.plane import Plane

REACH_M = 300  # a building further than this from every junction lies outside the area
_BESIDE_M = 40  # further than its nearest junction: large grounds have several ways in


def nodes_beside(
    network: Network, graph: Graph, shapes: Sequence[shapely.Geometry], reach_m: float | None = REACH_M
) -> list[list[int]]:
    """For each WGS 84 shape, the nodes at street level that can be reached and left today, the nearest first."""
    streets, junctions, today = network.streets, network.junctions, today_directions(network)
    part, plane = strong_components(graph, today)[1], Plane(junctions["lat"], junctions["lon"])
    level = ~(streets["tunnel"] | streets["highway"].str.startswith("motorway") | (streets["rule"] == "closed"))
    usable = open_arcs(today) & np.repeat(level.to_numpy(), 2) & (part == np.bincount(part).argmax())[graph.head]
    nodes = np.unique(graph.head[usable])
    points, found = shapely.points(plane.xy(junctions["lat"], junctions["lon"])[nodes]), []
    for shape in shapes:
        away_m = shapely.distance(points, plane.project(shape))
        least_m = away_m.min(initial=np.inf)
        near = np.flatnonzero((away_m <= least_m + _BESIDE_M) & (least_m <= (reach_m or np.inf)))
        found.append(nodes[near[np.argsort(away_m[near], kind="stable")]].tolist())
    return found
