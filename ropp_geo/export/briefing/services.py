"""What a plan does to buses, ambulances and fire engines."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import groupby, product
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ropp_geo.export.briefing.corridors import Corridor, stretch
from ropp_geo.export.briefing.itineraries import Step, steps_along
from ropp_geo.export.briefing.restrictions import TurnOrder
from ropp_geo.export.briefing.site import Site
from ropp_geo.graph.arrays import Flags, Floats, today_directions
from ropp_geo.model.context import Landmark
from ropp_geo.model.directions import Directions
from ropp_geo.model.display import in_words, minutes
from ropp_geo.model.naming import distance

SERVICES = {"hospital": "hospital", "fire_station": "fire station"}
_REACH_M = 300  # a building further than this from every street lies outside the area
_BESIDE_M = 40  # further than its nearest junction: large grounds have several ways in
_MOST_WAYS_ROUND = 200
_NARROW = {"service": 10, "living_street": 10, "residential": 2}  # how much a bus would rather not


class Drive(NamedTuple):
    arcs: tuple[int, ...]
    length_m: float
    minutes: float  # on empty streets
    via: str  # "A Street and B Street"

    @property
    def text(self) -> str:
        if self is _NO_WAY:
            return "No legal way within the area"
        return f"{distance(self.length_m)}, {minutes(self.minutes)}{f', by {self.via}' if self.via else ''}"


_NO_WAY = Drive((), 0.0, np.inf, "")


class Diversion(NamedTuple):
    routes: list[str]
    shut: str  # what they can no longer do
    lost: tuple[int, ...]  # the arcs
    way_round: str


class Callout(NamedTuple):
    """One direction between the venue and a hospital or fire station."""

    kind: str  # a key of SERVICES
    title: str  # "From the hospital St Mary's to the venue"
    today: Drive
    plan: Drive
    steps: list[Step]  # under the plan
    points: list[int]  # the control points on it


class _Router:
    """The quickest legal ways, under one set of directions and bans."""

    def __init__(self, site: Site, directions: Directions, banned: Flags, dislike: Floats | float = 1.0) -> None:
        self.site, self.directions = site, directions
        speed_kmh = np.repeat(site.plan.network.streets["speed_kmh"].to_numpy(), 2)
        self._minutes = np.maximum(site.graph.length_m, 0.1) * 0.06 / speed_kmh
        self._cost = self._minutes * dislike
        self.matrix: csr_array = site.turns.matrix(site.turns.legal(directions, banned), self._cost[site.turns.arc])

    def way(self, starts: Collection[int], ends: Collection[int], *, first: int | None = None) -> Drive:
        """From any of some nodes to any of others, if need be by a given first arc."""
        site, turns = self.site, self.site.turns
        if first is None and set(starts) & set(ends):
            return Drive((), 0.0, 0.0, "")
        firsts = np.concatenate(
            [turns.leaving(node, self.directions) for node in starts] if first is None else [[first]]
        )
        paths = turns.cheapest_paths(self.matrix, firsts, self._cost, ends) if len(firsts) else []
        found: list[list[int]] = [path.tolist() for path in paths if len(path)]
        if not found:
            return _NO_WAY
        arcs = min(found, key=lambda path: self._cost[path].sum())
        via = in_words([name for name, _ in groupby(filter(None, (site.names[arc >> 1] for arc in arcs)))])
        return Drive(tuple(arcs), site.length_of(arcs), float(self._minutes[arcs].sum()), via)


def records_buses(site: Site) -> bool:
    return bool(np.any(site.plan.network.streets.get("bus_routes", "") != ""))


def find_diversions(
    site: Site, corridors: Sequence[Corridor], bans: Sequence[TurnOrder], banned: Flags, point_at: Mapping[int, int]
) -> list[Diversion]:
    """The data gives a route's streets and not its direction, so each lost direction and turn on them is listed."""
    if not records_buses(site):
        return []
    streets = site.plan.network.streets
    served = [set(filter(None, text.split(";"))) for text in streets["bus_routes"].tolist()]
    hit: dict[tuple[tuple[int, ...], str], list[str]] = defaultdict(list)
    for corridor in corridors:
        for route in set().union(*(served[arc >> 1] for arc in corridor.arcs)):
            for arcs in (corridor.arcs, [arc ^ 1 for arc in reversed(corridor.arcs)]):
                lost = {arc for arc in arcs if site.is_lost(arc) and route in served[arc >> 1]}
                for run in (list(run) for is_lost, run in groupby(arcs, lost.__contains__) if is_lost):
                    hit[tuple(run), f"{stretch(site, run, point_at)} ({corridor.label})"].append(route)
    for ban in bans:
        for route in served[ban.turn[0] >> 1] & served[ban.turn[1] >> 1]:
            hit[ban.turn, f"{ban.sign} {ban.streets} (point {point_at[ban.node]})"].append(route)

    dislike = np.repeat(np.where([bool(routes) for routes in served], 1, streets["highway"].map(_NARROW).fillna(1)), 2)
    router = _Router(site, site.plan.directions, banned, dislike)
    return [
        Diversion(
            sorted(routes, key=lambda route: (len(route), route)),
            shut,
            arcs,
            _way_round(site, router, arcs) if number < _MOST_WAYS_ROUND else "",
        )
        for number, ((arcs, shut), routes) in enumerate(sorted(hit.items(), key=lambda item: item[0][1]))
    ]


def _way_round(site: Site, router: _Router, arcs: tuple[int, ...]) -> str:
    start, end = site.tail[arcs[0]], site.head[arcs[-1]]
    way = router.way([start], [end], first=arcs[0] if site.is_open[arcs[0]] else None)
    if not way.arcs:
        return "None within the area."
    extra_m = way.length_m - site.length_of(arcs)
    return f"By {way.via or 'unnamed streets'}: {f'{distance(extra_m)} longer' if extra_m >= 10 else 'no longer'}."


def find_callouts(site: Site, banned: Flags, point_at: Mapping[int, int]) -> Iterator[Callout]:
    """The ways between each venue and the hospital and the fire station that reach it soonest today."""
    context = site.plan.network.context
    if not any(landmark.kind in SERVICES for landmark in context):
        return
    today = _Router(site, today_directions(site.plan.network), site.turns.standing)
    planned = _Router(site, site.plan.directions, banned)
    doors = list(_doors(site, today, [landmark for landmark in context if landmark.kind in ("venue", *SERVICES)]))

    def callout(kind: str, title: str, start: list[int], end: list[int]) -> Callout:
        way = planned.way(start, end)
        arcs = way.arcs
        nodes = dict.fromkeys(node for arc in arcs for node in (site.tail[arc], site.head[arc]))
        points = [point_at[node] for node in nodes if node in point_at]
        return Callout(kind, title, today.way(start, end), way, list(steps_along(site, arcs, point_at)), points)

    venues = [(landmark.name or "the venue", nodes) for landmark, nodes in doors if landmark.kind == "venue"]
    if not venues and site.journeys:
        busiest = max(site.journeys, key=lambda journey: journey.vehicles)
        venues = [(busiest.venue, [busiest.start])]
    for (venue, gate), (kind, noun) in product(venues, SERVICES.items()):
        ways = [(today.way(nodes, gate), landmark.name, nodes) for landmark, nodes in doors if landmark.kind == kind]
        if reached := [(way.minutes, name, nodes) for way, name, nodes in ways if way is not _NO_WAY]:
            _, name, door = min(reached)
            station = f"{name} ({noun})" if name else f"the {noun} at {site.place(door[0])}"
            yield callout(kind, f"From {station} to {venue}", door, gate)
            if kind == "hospital":
                yield callout(kind, f"From {venue} to {station}", gate, door)


def _doors(site: Site, today: _Router, landmarks: list[Landmark]) -> Iterator[tuple[Landmark, list[int]]]:
    """For each landmark in the area, the junctions beside it at street level that can be reached and left today."""
    streets, part = site.plan.network.streets, connected_components(today.matrix, connection="strong")[1]
    level = ~(streets["tunnel"] | streets["highway"].str.startswith("motorway") | (streets["rule"] == "closed"))
    usable = (part == np.bincount(part, site.is_open_today).argmax()) & np.repeat(level.to_numpy(), 2)
    nodes = np.unique(site.graph.head[usable])
    tree, shapes = shapely.STRtree(shapely.points(site.points[nodes])), [landmark.shape for landmark in landmarks]
    for landmark, shape in zip(landmarks, site.plane.project(np.array(shapes)), strict=True):
        reach_m = None if landmark.kind == "venue" else _REACH_M
        for nearest in tree.query_nearest(shape, reach_m, all_matches=False):
            beside = tree.query(shape, "dwithin", shape.distance(tree.geometries[nearest]) + _BESIDE_M)
            yield landmark, nodes[sorted(beside, key=lambda index: index != nearest)].tolist()
