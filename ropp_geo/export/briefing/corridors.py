"""The plan's corridors and the event's closures in words, with one order for each road that they run along."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import groupby
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np
import shapely

from ropp_geo.export.briefing.site import Site, join_arcs
from ropp_geo.graph.corridors import Run, join_streets
from ropp_geo.graph.takes import changed_roads
from ropp_geo.model.kinds import WORDINGS
from ropp_geo.model.naming import bound, compass
from ropp_geo.model.plane import bearings
from ropp_geo.model.words import capital, distance, sentences, tr

CLOSURE = "closure"  # the kind of corridor that the event shuts, with a plan or without
_CLOSURE_LETTER = "E"
_BEND = 0.25  # of a leg's length: a smaller swerve does not change the word for its direction
_CONE_GAP_M = 10


class Leg(NamedTuple):
    """The part of a corridor that keeps to one road."""

    label: str  # "C1", or "C1a" if its corridor has several
    corridor: str
    kind: str  # "one_way", "closed", "two_way" or CLOSURE
    arcs: Run
    name: str
    extent: str  # "from A Street to B Street"
    order: str  # "northbound only"
    remark: str
    length_m: float
    lanes: str  # a number, or a range
    lanes_assumed: bool
    cones: int  # down the middle of a street that is opened to two-way traffic
    vehicles: float  # on its busiest street
    points: list[int]  # the control points along it

    @property
    def sentence(self) -> str:
        return tr("{road}, {extent}: {order}", road=self.name, extent=self.extent, order=self.order)


class Corridor(NamedTuple):
    label: str  # "C1"
    kind: str
    runs: list[Run]

    @property
    def arcs(self) -> Run:
        return [arc for run in self.runs for arc in run]


def number_corridors(site: Site) -> list[Corridor]:
    """Within each kind the busiest comes first, then the longest."""
    network, shut = site.plan.network, np.zeros_like(site.plan.directions)
    closures = []
    for until in sorted(set(filter(None, site.closed_until))):
        closures += join_streets(network, site.graph, shut, np.flatnonzero(np.equal(site.closed_until, until)).tolist())

    def rank(runs: list[Run]) -> tuple[float, float]:
        return -max(_vehicles(site, run) for run in runs), -sum(map(site.length_of, runs))

    return [
        Corridor(f"{WORDINGS[kind].letter if kind in WORDINGS else _CLOSURE_LETTER}{number}", kind, runs)
        for kind, corridors in (changed_roads(site.plan, site.graph) | {CLOSURE: closures}).items()
        for number, runs in enumerate(sorted(corridors, key=rank), 1)
    ]


def join_changed_streets(site: Site) -> list[Run]:
    """Every street that the plan changes once, in runs that keep to one road."""
    return [run for corridor in number_corridors(site) if corridor.kind != CLOSURE for run in corridor.runs]


def describe_legs(site: Site, corridor: Corridor, point_at: Mapping[int, int]) -> Iterator[Leg]:
    """`point_at` gives the number of the control point at a node."""
    kind, sources = corridor.kind, site.plan.network.streets["lanes_source"]
    for index, arcs in enumerate(corridor.runs):
        nodes, lanes = [site.tail[arcs[0]], *(site.head[arc] for arc in arcs)], {site.lanes[arc >> 1] for arc in arcs}
        if kind == "one_way":
            order = tr("{bound} only", bound=_sense(site, arcs))
        elif kind == CLOSURE:
            order = tr("closed for the event")
        else:
            order = tr("closed") if kind == "closed" else tr("open in both directions")
        yield Leg(
            label=corridor.label + (letter(index) if corridor.runs[1:] else ""),
            corridor=corridor.label,
            kind=kind,
            arcs=arcs,
            name=_title(site, arcs),
            extent=_extent(site, arcs, point_at),
            order=order,
            remark="" if kind == CLOSURE else _remark(site, arcs),
            length_m=site.length_of(arcs),
            lanes=f"{min(lanes)}–{max(lanes)}" if len(lanes) > 1 else str(min(lanes)),
            lanes_assumed=any(sources.iat[arc >> 1] == "assumed" for arc in arcs),
            cones=math.ceil(site.length_of(arcs) / _CONE_GAP_M) if kind == "two_way" else 0,
            vehicles=_vehicles(site, arcs),
            points=list(dict.fromkeys(point_at[node] for node in nodes if node in point_at)),
        )


def lost_runs(site: Site, leg: Leg, also: Callable[[int], bool] = lambda arc: True) -> Iterator[Run]:
    """The stretches of a leg that can be driven on other days and not now, each in its driving order."""

    def is_lost(arc: int) -> bool:
        return (site.is_open_usually[arc] if leg.kind == CLOSURE else site.is_lost(arc)) and also(arc)

    for arcs in (leg.arcs, _back(leg.arcs)):
        yield from (list(run) for lost, run in groupby(arcs, is_lost) if lost)


def stretch(site: Site, arcs: Run, point_at: Mapping[int, int]) -> str:
    """Such as "High Street eastbound, from A Street to B Street"."""
    values = {"road": _title(site, arcs), "bound": _sense(site, arcs), "extent": _extent(site, arcs, point_at)}
    return tr("{road} {bound}, {extent}", **values)


def letter(index: int) -> str:
    """a to z, then aa, ab and so on."""
    return (letter(index // 26 - 1) if index >= 26 else "") + ascii_lowercase[index % 26]


def _back(arcs: Run) -> Run:
    return [arc ^ 1 for arc in reversed(arcs)]


def _name(site: Site, arcs: Run) -> str:
    return next((site.names[arc >> 1] for arc in arcs if site.names[arc >> 1]), "")


def _title(site: Site, arcs: Run) -> str:
    return max((site.roads[arc >> 1] for arc in arcs), key=len) or capital(site.labels[arcs[0] >> 1])


def _extent(site: Site, arcs: Run, point_at: Mapping[int, int]) -> str:
    first, last = site.tail[arcs[0]], site.head[arcs[-1]]
    start, end = (_end_name(site, run, _name(site, arcs), point_at) for run in (arcs, _back(arcs)))
    if first == last:
        return tr("the whole ring from {start}", start=start)
    if start == end and first in point_at and last in point_at:
        start, end = (tr("{place} (point {number})", place=start, number=point_at[node]) for node in (first, last))
    return tr("from {start} to {end}", start=start, end=end)


def _end_name(site: Site, inward: Run, own_name: str, point_at: Mapping[int, int]) -> str:
    """The junction at which some arcs begin: by its cross street, or else by how far it is from the first one."""
    node = site.tail[inward[0]]
    if road := _crossing(site, inward[0], own_name):
        return road
    if len(site.arms[node]) == 1:
        return tr("the edge of the area") if site.is_exit[node] else tr("its dead end")
    for count, arc in enumerate(inward, 1):
        if road := _crossing(site, arc ^ 1, own_name):
            side = compass(float(bearings(site.points[node] - site.points[site.head[arc]])))
            length = distance(site.length_of(inward[:count]))
            return tr("{length} {compass} of {road}", length=length, compass=side, road=road)
    if node in point_at:
        return tr("point {number}", number=point_at[node])
    return tr("the junction at {position}", position=site.position(node))


def _crossing(site: Site, arm: int, own_name: str) -> str:
    """The other named road that crosses most squarely where `arm` begins, if there is one."""
    others = [other for other in site.arms[site.tail[arm]] if site.roads[other >> 1] not in ("", site.roads[arm >> 1])]
    others = [other for other in others if not own_name or site.names[other >> 1] != own_name]
    return site.road(min(others, key=lambda other: abs(abs(site.turn(arm ^ 1, other)) - 90))) if others else ""


def _sense(site: Site, arcs: Run) -> str:
    points = join_arcs(site.lines, arcs)
    if site.tail[arcs[0]] == site.head[arcs[-1]]:
        east, north = points.T
        return tr("anticlockwise") if east[:-1] @ north[1:] > east[1:] @ north[:-1] else tr("clockwise")
    line = shapely.linestrings(points)
    corners = shapely.get_coordinates(shapely.simplify(line, _BEND * line.length, preserve_topology=False))
    # Translators: between the headings of a road that bends, as in "eastbound then southbound".
    return tr(" then ").join(word for word, _ in groupby(map(bound, bearings(np.diff(corners, axis=0)))))


def _remark(site: Site, arcs: Run) -> str:
    remarks = []
    turned = [arc for arc in arcs if site.status[arc >> 1] == "reversed"]
    if turned == arcs:
        remarks.append(tr("Runs against today's one-way."))
    elif turned:
        remarks.append(tr("Runs against today's one-way for {length}.", length=distance(site.length_of(turned))))
    if _name(site, arcs) and (unnamed := [arc for arc in arcs if not site.names[arc >> 1]]):
        remarks.append(tr("Includes {length} with no name.", length=distance(site.length_of(unnamed))))
    return sentences(*remarks)


def _vehicles(site: Site, arcs: Run) -> float:
    return max(site.vehicles[arc >> 1] for arc in arcs)
