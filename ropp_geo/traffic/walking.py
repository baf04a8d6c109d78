"""People on foot, as flows from the venue's doors to where they ride on, along footways and pavements.

Each point of a street is split into its corners, the wedges between the streets that meet there. A pavement joins two
corners along one side, and a crossing joins two neighbours across a street. So a walk says which streets it crosses.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from ropp_geo.graph.arrays import Flags, Floats, Indices
from ropp_geo.graph.problem import Problem
from ropp_geo.model import Network
from ropp_geo.model.conditions import Curve
from ropp_geo.model.context import Landmark, named_place
from ropp_geo.model.crowd import Crowd
from ropp_geo.model.plane import Plane

WALK_M_S = 1.2
_GUESSES, _SPREAD = 8, 0.25  # ways that are nearly as short share a flow
_UNMAPPED = 1.2  # what a metre of pavement that is only assumed counts as, against a footway's
_KERB_M, _LANE_M = 15.0, 3.5  # what a crossing counts as: for the wait, and for each lane
_AT_JUNCTION_M = 30.0  # a crossing further from both ends of its street is mid-block
_BESIDE_M = 15.0  # a footway so near to a street is its pavement, and one so near to a building leads to it
_STEP_M = 0.5
_HOME_M = 1000.0  # how far those who walk home are followed
_STATION_STOPS, _HALF_AS_MANY_M = 20, 300.0  # a station draws as many as so many bus stops, and less with distance
_EVENED_MIN = 5  # people walk at different speeds


class Footfall(NamedTuple):
    """The people who pass each of some places, and how long after they left the doors."""

    people: Floats
    after_s: Floats

    def per_hour(self, curve: Curve, minutes: Floats) -> Floats:
        """[minute, place], for people who leave the doors by the curve."""
        left = minutes[:, None] - self.after_s / 60
        before, after = (np.interp(left + half * _EVENED_MIN, *np.array(curve, float).T) for half in (-0.5, 0.5))
        return self.people * (after - before) * 60 / _EVENED_MIN


class Walks(NamedTuple):
    to_trip_s: Floats  # per trip: from the doors to its vehicles
    crossed: Indices  # per crossing, the arc that arrives at its street's nearer end
    mid_block: Flags
    spots: Floats  # per crossing, its longitude and latitude
    across: Footfall  # per crossing
    along: Footfall  # per street, on both its pavements
    lines: Any  # WGS 84: the pieces of footway and street that anybody walks
    on_lines: Floats

    def minutes(self, curve: Curve) -> Floats:
        """Each minute from before anybody walks until after everybody has."""
        longest_min = max(self.across.after_s.max(initial=0), self.along.after_s.max(initial=0)) / 60
        return np.arange(np.floor(curve[0][0]) - _EVENED_MIN, curve[-1][0] + longest_min + _EVENED_MIN)


class _Paths(NamedTuple):
    """The graph that people walk on. An edge has its lesser node first, and the edges are in that order."""

    xy: Floats  # per node
    aside: Floats  # the same, with each corner a step into its wedge
    ends: Indices  # per edge
    metres: Floats
    line: Indices  # a street's row, or past those a footway's number
    at_m: Floats  # of a crossing, how far along its street. NaN for any other edge

    def matrix(self, weights: Floats) -> csr_array:
        return csr_array((weights, tuple(self.ends.T)), shape=(len(self.xy),) * 2)

    def edges(self, one: Indices, other: Indices) -> Indices:
        keys = self.ends @ [len(self.xy), 1]
        return np.searchsorted(keys, np.minimum(one, other) * len(self.xy) + np.maximum(one, other))


def walks_of(problem: Problem, crowd: Crowd) -> Walks | None:
    """None without an attendance. No measure changes where people walk."""
    network, junctions = problem.network, problem.network.junctions
    plane = Plane(junctions["lat"], junctions["lon"])
    if not any(crowd.people) or (paths := _paths(network, plane)) is None:
        return None
    part = connected_components(paths.matrix(paths.metres), directed=False)[1]
    usable = np.flatnonzero(part == np.bincount(part).argmax())
    tree = shapely.STRtree(shapely.points(paths.aside[usable]))
    roads = shapely.STRtree(plane.project(network.streets.geometry[network.streets["highway"] != "service"].to_numpy()))

    def beside(shape: Any) -> Indices:
        """The nodes next to a shape, on its own side of the street."""
        gap_m = tree.query_nearest(shape, return_distance=True)[1][0]
        near = np.sort(tree.query(shape, "dwithin", gap_m + (_BESIDE_M if shape.area else 2 * _STEP_M)))
        own = np.delete(near, roads.query(shapely.shortest_line(tree.geometries[near], shape), "crosses")[0])
        return usable[own if len(own) else near]

    venues = [mark.shape for door in crowd.doors if (mark := named_place(network.context, door))]
    venues = plane.project(np.array(venues or venue_shapes(problem)))
    doors = np.unique(np.concatenate([beside(each) for each in venues]))
    from_door_m = dijkstra(paths.matrix(paths.metres), False, doors, min_only=True)

    gates, gate = np.unique(problem.origins, return_inverse=True)
    goals = [*_parked(problem, crowd, plane, gates), *_onward(problem, crowd, plane, shapely.union_all(venues))]
    nodes, walk_m = np.zeros(len(goals), np.intp), np.zeros(len(goals))
    for index, (shape, _) in enumerate(goals):
        near = beside(shape)
        metres = from_door_m[near] + np.hypot(*(paths.xy[near] - shapely.get_coordinates(shape.centroid)).T)
        nodes[index], walk_m[index] = near[metres.argmin()], metres.min()
    people = _load(paths, doors, nodes, np.array([count for _, count in goals]), len(network.streets))
    after_s = from_door_m[paths.ends].min(axis=1) / WALK_M_S
    return _by_street(problem, plane, paths, Footfall(people, after_s), walk_m[gate] / WALK_M_S)


def venue_shapes(problem: Problem) -> list[Any]:
    """The map's venues, or else the junction that most cars leave from."""
    busiest = problem.network.junctions.iloc[int(np.bincount(problem.origins, problem.vehicles).argmax())]
    marks = [mark.shape for mark in problem.network.context if mark.kind == "venue"]
    return marks or [shapely.Point(busiest["lon"], busiest["lat"])]


def _parked(problem: Problem, crowd: Crowd, plane: Plane, gates: Indices) -> Iterator[tuple[Any, float]]:
    """For each junction that vehicles start from, where they stand and their people."""
    network = problem.network
    people = np.bincount(
        problem.origins, crowd.occupancy @ np.array([problem.vehicles, problem.scooters, problem.buses])
    )
    parks = {gate: mark.shape for mark in network.context if mark.kind == "car_park" for gate in mark.gates}
    for gate, (name, lon, lat) in zip(gates, network.junctions[["lon", "lat"]].iloc[gates].itertuples(), strict=True):
        yield plane.project(parks.get(name) or shapely.Point(lon, lat)), people[gate]


def _onward(problem: Problem, crowd: Crowd, plane: Plane, venue: Any) -> Iterator[tuple[Any, float]]:
    """Where the others go. Those for whom the map has no stop walk away in all directions."""
    context, walkers = problem.network.context, crowd.by("walk")
    rate = sum(1 / each.every_min for each in crowd.shuttles)
    for each in crowd.shuttles:
        if stop := named_place(context, each.stops[0]):
            yield plane.project(stop.shape), crowd.by("shuttle") / each.every_min / rate
    if stops := [mark for mark in context if mark.kind in ("station", "bus_stop")]:
        shapes = plane.project(np.array([mark.shape for mark in stops]))
        draw = np.array([*map(_draw, stops)]) * 0.5 ** (shapely.distance(shapes, venue) / _HALF_AS_MANY_M)
        yield from zip(shapes, crowd.by("transit") * draw / draw.sum(), strict=True)
    else:
        walkers += crowd.by("transit")
    for way in _HOME_M * np.exp(2j * np.pi * np.arange(8) / 8):
        yield shapely.Point(venue.centroid.x + way.real, venue.centroid.y + way.imag), walkers / 8


def _draw(stop: Landmark) -> float:
    return _STATION_STOPS if stop.kind == "station" else 1


def _paths(network: Network, plane: Plane) -> _Paths | None:
    streets = network.streets
    footways = shapely.get_parts([mark.shape for mark in network.context if mark.kind == "footway"])
    lon_lat, owner = shapely.get_coordinates([*streets.geometry, *footways], return_index=True)
    spots, point = np.unique(lon_lat.round(7), axis=0, return_inverse=True)
    xy, has_pavement = plane.metres(spots), ~(streets["tunnel"] | streets["highway"].str.startswith("motorway"))
    steps = np.flatnonzero((owner[:-1] == owner[1:]) & (point[:-1] != point[1:]))
    steps = steps[np.append(has_pavement, np.ones(len(footways), bool))[owner[steps]]]
    # A driveway may be both a street and a footway, and the street comes first.
    steps = steps[np.sort(np.unique(np.sort([point[steps], point[steps + 1]], axis=0), True, axis=1)[1])]
    # Each step has two halves, one from either end. A street's half also stands for the corner on its left.
    at, line = np.column_stack([point[steps], point[steps + 1]]).ravel(), np.repeat(owner[steps], 2)
    halves = np.arange(len(at))
    offsets = xy[at[halves ^ 1]] - xy[at]
    metres, order = np.hypot(*offsets.T), 8 * at + np.pi + np.arctan2(offsets[:, 1], offsets[:, 0])
    road, foot = halves[line < len(streets)], halves[line >= len(streets)]
    if not len(road):
        return None
    around = road[np.argsort(order[road], kind="stable")]
    arms = np.bincount(at[road], minlength=len(xy))
    last, before = np.cumsum(arms)[at] - 1, np.searchsorted(order[around], order) - 1
    corner = around[np.where(before > last - arms[at], before, last)]  # on each half's right
    corner = np.where(arms[at] > 0, corner, len(road) + at)
    cross = road[(arms[at[road]] > 2) | np.isin(at[road], at[foot])]
    driven_m = np.cumsum(metres * (halves & 1))
    ends = np.hstack([[road, corner[road ^ 1]], [corner[foot], corner[foot ^ 1]], [cross, corner[cross]]]).T
    metres = np.concatenate([metres[road], metres[foot], _KERB_M + _LANE_M * streets["lanes"].to_numpy()[line[cross]]])
    at_m = np.append(np.full(len(at), np.nan), driven_m[cross] - driven_m[np.searchsorted(line, line[cross])])
    by_length = np.argsort(metres, kind="stable")
    ends, kept = np.unique(np.sort(ends[by_length], axis=1), return_index=True, axis=0)
    kept = by_length[kept]
    ahead = _STEP_M * offsets[road] / np.hypot(*offsets[road].T)[:, None]
    nodes, aside = np.vstack([xy[at[road]], xy]), np.vstack([ahead + ahead[:, ::-1] * [-0.2, 0.2], 0 * xy])
    return _Paths(nodes, nodes + aside, ends, metres[kept], np.append(line, line[cross])[kept], at_m[kept])


def _load(paths: _Paths, doors: Indices, goals: Indices, people: Floats, streets: int) -> Floats:
    """Per edge, the people who pass."""
    rng, load = np.random.default_rng(0), np.zeros(len(paths.metres))
    metres = paths.metres * np.where(paths.line < streets, _UNMAPPED, 1)
    for luck in rng.lognormal(0, _SPREAD, (_GUESSES, paths.line.max() + 1)):
        before = dijkstra(paths.matrix(metres * luck[paths.line]), False, doors, True, min_only=True)[1].astype(np.intp)
        steps, nodes, walking = [], goals, people
        while len(nodes):
            nodes, walking = nodes[before[nodes] >= 0], walking[before[nodes] >= 0]
            steps.append((nodes, nodes := before[nodes], walking))
        one, other, walking = map(np.concatenate, zip(*steps, strict=True))
        load += np.bincount(paths.edges(one, other), walking / _GUESSES, len(load))
    return load


def _by_street(problem: Problem, plane: Plane, paths: _Paths, flows: Footfall, to_trip_s: Floats) -> Walks:
    lines = plane.project(problem.network.streets.geometry.to_numpy())
    length_m = shapely.length(lines).clip(1)
    crosses, walked = (np.flatnonzero((flows.people > 0) & (np.isnan(paths.at_m) == flag)) for flag in (False, True))

    def means(edges: Indices, group: Indices, weights: Floats, count: int, *values: Floats) -> list[Any]:
        total = np.bincount(group, weights, count)
        return [total, *(np.bincount(group, weights * each[edges], count) / total.clip(1e-9) for each in values)]

    row, at_m = paths.line[crosses], paths.at_m[crosses]
    is_mid = np.minimum(at_m, length_m[row] - at_m) > _AT_JUNCTION_M
    keys, group = np.unique(4 * row + np.where(is_mid, 1, 2 * (2 * at_m < length_m[row])), return_inverse=True)
    xy = paths.xy[paths.ends]
    *across, x, y = means(crosses, group, flows.people[crosses], len(keys), flows.after_s, *xy[:, 0].T)

    # A footway is the pavement of the nearest street, for as far as it runs along that.
    pieces = shapely.linestrings(xy[walked])
    near, row = shapely.STRtree(lines).query_nearest(shapely.centroid(pieces), _BESIDE_M, all_matches=False)
    start_m, end_m = (shapely.line_locate_point(lines[row], shapely.points(xy[walked[near], end])) for end in (0, 1))
    people = flows.people[walked[near]] * np.abs(end_m - start_m) / length_m[row]
    along = means(walked[near], row, people, len(lines), flows.after_s)

    both_sides, piece = np.unique(shapely.to_wkb(shapely.normalize(pieces)), return_inverse=True)
    return Walks(
        *(
            to_trip_s,
            keys >> 1,
            keys & 1 == 1,
            plane.degrees(np.column_stack([x, y])),
            Footfall(*across),
            Footfall(*along),
        ),
        lines=shapely.transform(shapely.from_wkb(both_sides), plane.degrees),
        on_lines=np.bincount(piece, flows.people[walked], len(both_sides)).astype(float),
    )
