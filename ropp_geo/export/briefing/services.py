"""What a plan does to buses, trams, ambulances and fire engines."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from ropp_geo.export.briefing.corridors import Leg, lost_runs, stretch
from ropp_geo.export.briefing.itineraries import Step, steps_along
from ropp_geo.export.briefing.restrictions import TurnOrder
from ropp_geo.export.briefing.site import Site
from ropp_geo.export.briefing.ways import MOST_WAYS_ROUND, NO_WAY, Drive, Router, through_router
from ropp_geo.graph.arrays import Flags, today_directions
from ropp_geo.graph.beside import REACH_M, nodes_beside
from ropp_geo.model.context import Landmark
from ropp_geo.model.words import N_, tr

SERVICES = {"hospital": N_("hospital"), "fire_station": N_("fire station")}


class Diversion(NamedTuple):
    routes: list[str]  # a bus by its number, and a tram as "tram 4"
    shut: str  # what they can no longer do
    lost: tuple[int, ...]  # the arcs
    way_round: str


class Callout(NamedTuple):
    """One direction between the venue and a hospital or fire station."""

    kind: str  # a key of SERVICES
    title: str  # "From St Mary's (hospital) to the venue"
    today: Drive
    plan: Drive
    steps: list[Step]  # under the plan
    points: list[int]  # the control points on it


def transit_routes(site: Site) -> list[str]:
    """Every bus and tram that the street data records."""
    return [_route(mode, route) for mode in ("bus", "tram") for route in _sorted(set().union(*_served(site, mode)))]


def find_diversions(
    site: Site, legs: Sequence[Leg], bans: Sequence[TurnOrder], banned: Flags, point_at: Mapping[int, int]
) -> Iterator[Diversion]:
    """The data gives a route's streets and not its direction, so each lost direction and turn on them is listed."""
    for mode in ("bus", "tram"):
        served = _served(site, mode)
        hit = _hit(site, served, legs, bans, point_at) if any(served) else {}
        router = through_router(site, banned, list(map(bool, served))) if hit and mode == "bus" else None
        for number, ((arcs, shut), routes) in enumerate(sorted(hit.items(), key=lambda item: item[0][1])):
            if router is None:
                way_round = tr("A tram has none. Agree with the operator that it stops, or that it alone may pass.")
            else:
                way_round = router.way_round(arcs)[1] if number < MOST_WAYS_ROUND else ""
            yield Diversion([_route(mode, route) for route in _sorted(routes)], shut, arcs, way_round)


def _served(site: Site, mode: str) -> list[set[str]]:
    return [set(filter(None, text.split(";"))) for text in site.plan.network.streets.get(f"{mode}_routes", ())]


def _route(mode: str, route: str) -> str:
    if route == "unnamed":  # a bus lane or rails that belong to no route in the data
        return tr("an unnamed bus") if mode == "bus" else tr("an unnamed tram")
    return route if mode == "bus" else tr("tram {route}", route=route)


def _sorted(routes: set[str]) -> list[str]:
    return sorted(routes, key=lambda route: (len(route), route))


def _hit(
    site: Site, served: list[set[str]], legs: Sequence[Leg], bans: Sequence[TurnOrder], point_at: Mapping[int, int]
) -> dict[tuple[tuple[int, ...], str], set[str]]:
    hit: dict[tuple[tuple[int, ...], str], set[str]] = defaultdict(set)
    for leg in legs:
        for route in set().union(*(served[arc >> 1] for arc in leg.arcs)):
            own = {way for arc in leg.arcs if route in served[arc >> 1] for way in (arc, arc ^ 1)}
            for run in lost_runs(site, leg, own.__contains__):
                hit[tuple(run), f"{stretch(site, run, point_at)} ({leg.label})"].add(route)
    for ban in bans:
        for route in served[ban.turn[0] >> 1] & served[ban.turn[1] >> 1]:
            hit[ban.turn, tr("{place} (point {number})", place=ban.order, number=point_at[ban.node])].add(route)
    return hit


def find_callouts(site: Site, banned: Flags, point_at: Mapping[int, int]) -> Iterator[Callout]:
    """The ways between each venue and the hospital and the fire station that reach it soonest today."""
    context = site.plan.network.context
    if not any(landmark.kind in SERVICES for landmark in context):
        return
    today = Router(site, today_directions(site.plan.network), site.turns.standing)
    planned = Router(site, site.plan.directions, banned)
    doors = list(_doors(site, [landmark for landmark in context if landmark.kind in ("venue", *SERVICES)]))

    def callout(kind: str, names: tuple[str, str], start: list[int], end: list[int]) -> Callout:
        way, title = planned.way(start, end), tr("From {start} to {end}", start=names[0], end=names[1])
        nodes = dict.fromkeys(node for arc in way.arcs for node in (site.tail[arc], site.head[arc]))
        points = [point_at[node] for node in nodes if node in point_at]
        return Callout(kind, title, today.way(start, end), way, list(steps_along(site, way.arcs, point_at)), points)

    venues = [(landmark.name or tr("the venue"), nodes) for landmark, nodes in doors if landmark.kind == "venue"]
    if not venues and site.journeys:
        busiest = max(site.journeys, key=lambda journey: journey.vehicles)
        venues = [(busiest.venue, [busiest.start])]
    for (venue, gate), (kind, noun) in product(venues, SERVICES.items()):
        ways = [(today.way(nodes, gate), landmark.name, nodes) for landmark, nodes in doors if landmark.kind == kind]
        if reached := [(way.minutes, name, nodes) for way, name, nodes in ways if way is not NO_WAY]:
            _, name, door = min(reached)
            unnamed = tr("the {service} at {place}", service=tr(noun), place=site.place(door[0]))
            station = f"{name} ({tr(noun)})" if name else unnamed
            yield callout(kind, (station, venue), door, gate)
            if kind == "hospital":
                yield callout(kind, (venue, station), gate, door)


def _doors(site: Site, landmarks: list[Landmark]) -> Iterator[tuple[Landmark, list[int]]]:
    """Each landmark that lies in the area, with its junctions. A venue has some however far they are."""
    for landmark in landmarks:
        reach_m = None if landmark.kind == "venue" else REACH_M
        if nodes := nodes_beside(site.plan.network, site.graph, [landmark.shape], reach_m)[0]:
            yield landmark, nodes
