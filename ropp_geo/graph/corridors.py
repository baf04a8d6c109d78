"""Changed streets joined end to end into corridors, which a plan counts and its papers number."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import shapely

from ropp_geo.graph.arrays import Floats, Graph, open_arcs
from ropp_geo.model import Network
from ropp_geo.model.directions import BACKWARD, FORWARD, Directions
from ropp_geo.model.naming import first_name
from ropp_geo.model.plane import Lines, bearings, plane_of

_HEADING_REACH_M = 20  # past the flare of a junction, and short of the street's first bend
_SAME_ROAD_TURN = 100  # degrees; a sharper turn between namesakes leads onto the other carriageway
_STRAIGHT_ON = 35

Run = list[int]  # arcs end to end, in the direction of travel if they are one-way


def headings(lines: Lines) -> Floats:
    """Per arc of some lines in metres, the heading with which it leaves its junction."""
    length_m = shapely.length(lines)
    reach_m = np.minimum(_HEADING_REACH_M, length_m / 3)
    start, after, before, end = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, along_m))
        for along_m in (0, reach_m, length_m - reach_m, length_m)
    )
    return np.column_stack([bearings(after - start), bearings(before - end)]).ravel() % 360


def join_streets(network: Network, graph: Graph, directions: Directions, rows: Sequence[int]) -> list[list[Run]]:
    """Each of some streets once, in corridors, and each corridor in legs that keep to one road.

    A one-way corridor goes on for as long as a car can, round corners too. Any other is a single leg.
    """
    if not len(rows):
        return []
    lines = network.streets.geometry.to_numpy()[rows]
    arcs = [arc for row in rows for arc in (2 * row, 2 * row + 1)]
    heading = dict(zip(arcs, headings(plane_of(lines).project(lines)).tolist(), strict=True))
    name = dict(zip(rows, map(first_name, network.streets["name"].to_numpy()[rows]), strict=True))
    tail, is_open = graph.tail.tolist(), open_arcs(directions).tolist()
    one_way, degree = np.isin(directions, (FORWARD, BACKWARD)).tolist(), np.diff(graph.first).tolist()
    arms: dict[int, list[int]] = defaultdict(list)
    for arc in arcs:
        arms[tail[arc]].append(arc)

    # At each junction, which arm continues which: the same road first, then the straightest.
    onward: dict[int, int] = {}
    corners = set()
    for node, here in arms.items():
        offers = []
        for one, other in combinations(here, 2):
            if one >> 1 != other >> 1 and is_open[one ^ 1] == is_open[other] and is_open[one] == is_open[other ^ 1]:
                named, turn = (
                    bool(name[one >> 1] and name[other >> 1]),
                    abs((heading[other] - heading[one]) % 360 - 180),
                )
                keeps_on = degree[node] == 2 or turn <= (_SAME_ROAD_TURN if named else _STRAIGHT_ON)
                leaves_road = not keeps_on or (named and name[one >> 1] != name[other >> 1])
                if one_way[one >> 1] or not leaves_road:
                    offers.append((leaves_road, leaves_road or not named, turn, one, other))
        for leaves_road, _, _, one, other in sorted(offers):
            if one not in onward and other not in onward:
                onward[one], onward[other] = other, one
                corners |= {one, other} if leaves_road else set()

    found, seen = [], set()
    # What is left after the corridors that have a beginning is rings.
    for first in sorted((arc for arc in arcs if is_open[arc] or not is_open[arc ^ 1]), key=onward.__contains__):
        run, arc = [], first
        while arc >> 1 not in seen:
            seen.add(arc >> 1)
            run.append(arc)
            arc = onward.get(arc ^ 1, arc)
        if run and first in onward:
            start = max(range(len(run)), key=lambda i: (run[i] in corners, degree[tail[run[i]]]))
            run = run[start:] + run[:start]
        if legs := list(_legs(run, name, corners)):
            found += [legs] if one_way[first >> 1] else [[leg] for leg in legs]
    return found


def _legs(run: Run, name: dict[int, str], corners: set[int]) -> Iterator[Run]:
    """Unnamed streets go with the road that they continue, but do not make two roads one."""
    start, road = 0, ""
    for index, arc in enumerate(run):
        own = name[arc >> 1]
        if index and (arc in corners or (own and road and own != road)):
            yield run[start:index]
            start, road = index, ""
        road = own or road
    if run:
        yield run[start:]
