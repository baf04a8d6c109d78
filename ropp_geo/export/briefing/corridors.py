"""Changed streets joined into corridors, each with one order that holds from end to end."""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations, groupby
from typing import NamedTuple

import numpy as np
import shapely

from ropp_geo.export.briefing.site import Site, join_arcs
from ropp_geo.model.naming import compass, distance
from ropp_geo.model.plane import bearings

_SAME_ROAD_TURN = 100  # degrees; a sharper turn between namesakes leads onto the other carriageway
_STRAIGHT_ON = 35
_BEND = 0.25  # of a corridor's length: a smaller swerve does not change the word for its direction
_CONE_GAP_M = 10
_ORDER_KINDS = {"converted": "one_way", "reversed": "one_way", "opened": "two_way", "closed": "closed"}


class Corridor(NamedTuple):
    label: str  # "C1"
    arcs: list[int]  # end to end, and in the direction of travel if one-way
    name: str
    extent: str  # "from A Street to B Street"
    order: str  # "northbound only"
    remark: str
    length_m: float
    lanes: str  # a number, or a range
    cones: int  # down the middle of a street that is opened to two-way traffic
    vehicles: float  # on its busiest street
    points: list[int]  # the control points along it

    @property
    def sentence(self) -> str:
        return f"{self.name}, {self.extent}: {self.order}"


def join_changed_streets(site: Site) -> list[list[int]]:
    """Every changed street once, in chains of arcs: the busiest chain first, then the longest."""
    onward = _pair_arms(site)
    firsts = [
        arc
        for arc in range(len(site.tail))
        if site.changed[arc >> 1] and (site.is_open[arc] or not site.is_open[arc ^ 1])
    ]
    chains: list[list[int]] = []
    seen = set()
    # What is left after the chains that have a beginning is rings.
    for first in sorted(firsts, key=lambda arc: arc in onward):
        chain, arc = [], first
        while arc >> 1 not in seen:
            seen.add(arc >> 1)
            chain.append(arc)
            arc = onward.get(arc ^ 1, arc)
        if chain:
            chains.extend(_split_by_name(site, _start_ring(site, chain) if first in onward else chain))
    return sorted(chains, key=lambda arcs: (-_vehicles(site, arcs), -site.length_of(arcs)))


def describe_corridor(site: Site, number: int, arcs: list[int], point_at: Mapping[int, int]) -> Corridor:
    """`point_at` gives the number of the control point at a node."""
    kind, nodes = _ORDER_KINDS[site.status[arcs[0] >> 1]], [site.tail[arcs[0]], *(site.head[arc] for arc in arcs)]
    lanes = sorted({site.lanes[arc >> 1] for arc in arcs})
    return Corridor(
        label=f"C{number}",
        arcs=arcs,
        name=_name(site, arcs) or site.labels[arcs[0] >> 1].capitalize(),
        extent=_extent(site, arcs, point_at),
        order={"closed": "closed", "two_way": "open in both directions"}.get(kind) or f"{_sense(site, arcs)} only",
        remark=_remark(site, arcs),
        length_m=site.length_of(arcs),
        lanes=f"{lanes[0]}–{lanes[-1]}" if len(lanes) > 1 else str(lanes[0]),
        cones=math.ceil(site.length_of(arcs) / _CONE_GAP_M) if kind == "two_way" else 0,
        vehicles=_vehicles(site, arcs),
        points=list(dict.fromkeys(point_at[node] for node in nodes if node in point_at)),
    )


def stretch(site: Site, arcs: list[int], point_at: Mapping[int, int]) -> str:
    """Such as "High Street eastbound, from A Street to B Street"."""
    name = _name(site, arcs) or site.labels[arcs[0] >> 1].capitalize()
    return f"{name} {_sense(site, arcs)}, {_extent(site, arcs, point_at)}"


def _name(site: Site, arcs: list[int]) -> str:
    return next((site.names[arc >> 1] for arc in arcs if site.names[arc >> 1]), "")


def _extent(site: Site, arcs: list[int], point_at: Mapping[int, int]) -> str:
    first, last = site.tail[arcs[0]], site.head[arcs[-1]]
    start, end = (_end_name(site, arm, _name(site, arcs), point_at) for arm in (arcs[0], arcs[-1] ^ 1))
    if first == last:
        return f"the whole ring from {start}"
    if start == end and first in point_at and last in point_at:
        start, end = f"{start} (point {point_at[first]})", f"{end} (point {point_at[last]})"
    return f"from {start} to {end}"


def _pair_arms(site: Site) -> dict[int, int]:
    """At each junction, which changed arm continues which: namesakes first, then the straightest."""
    onward: dict[int, int] = {}
    for arms in site.arms:
        offers = []
        for one, other in combinations([arm for arm in arms if site.changed[arm >> 1]], 2):
            same_kind = _ORDER_KINDS[site.status[one >> 1]] == _ORDER_KINDS[site.status[other >> 1]]
            if not same_kind or site.is_open[one ^ 1] != site.is_open[other] or one >> 1 == other >> 1:
                continue
            name, other_name = site.names[one >> 1], site.names[other >> 1]
            named, turn = bool(name and other_name), abs(site.turn(one ^ 1, other))
            if named and name != other_name:
                continue
            if len(arms) == 2 or turn <= (_SAME_ROAD_TURN if named else _STRAIGHT_ON):
                offers.append((not named, turn, one, other))
        for _, _, one, other in sorted(offers):
            if one not in onward and other not in onward:
                onward[one], onward[other] = other, one
    return onward


def _start_ring(site: Site, ring: list[int]) -> list[int]:
    """The ring, begun where its name changes, or else where another street meets it."""
    named = [(index, site.names[arc >> 1]) for index, arc in enumerate(ring) if site.names[arc >> 1]]
    changes = [index for place, (index, name) in enumerate(named) if name != named[place - 1][1]]
    tails = [site.tail[arc] for arc in ring]
    most_met = max(range(len(ring)), key=lambda i: (len(site.names_at(tails[i])), len(site.arms[tails[i]])))
    start = changes[0] if changes else most_met
    return ring[start:] + ring[:start]


def _split_by_name(site: Site, chain: list[int]) -> Iterator[list[int]]:
    """Unnamed streets go with the road that they continue, but do not make two roads one."""
    start, current = 0, ""
    for index, arc in enumerate(chain):
        name = site.names[arc >> 1]
        if name and current and name != current:
            yield chain[start:index]
            start = index
        current = name or current
    yield chain[start:]


def _end_name(site: Site, arm: int, own_name: str, point_at: Mapping[int, int]) -> str:
    """The junction that `arm` leaves, by the named street that crosses it most squarely."""
    node = site.tail[arm]
    if others := [other for other in site.arms[node] if site.names[other >> 1] not in ("", own_name)]:
        return site.names[min(others, key=lambda other: abs(abs(site.turn(arm ^ 1, other)) - 90)) >> 1]
    if len(site.arms[node]) == 1:
        return "the edge of the area" if site.is_exit[node] else "its dead end"
    if node in point_at:
        return f"point {point_at[node]}"
    return f"the junction at {site.position(node)}"


def _sense(site: Site, arcs: list[int]) -> str:
    points = join_arcs(site.lines, arcs)
    if site.tail[arcs[0]] == site.head[arcs[-1]]:
        east, north = points.T
        return "anticlockwise" if east[:-1] @ north[1:] > east[1:] @ north[:-1] else "clockwise"
    line = shapely.linestrings(points)
    corners = shapely.get_coordinates(shapely.simplify(line, _BEND * line.length, preserve_topology=False))
    words = [word for word, _ in groupby(map(compass, bearings(np.diff(corners, axis=0))))]
    return " then ".join(f"{word}bound" for word in words)


def _remark(site: Site, arcs: list[int]) -> str:
    remarks = []
    if turned := [arc for arc in arcs if site.status[arc >> 1] == "reversed"]:
        part = "" if len(turned) == len(arcs) else f" for {distance(site.length_of(turned))}"
        remarks.append(f"Runs against today's one-way{part}.")
    if _name(site, arcs) and (unnamed := [arc for arc in arcs if not site.names[arc >> 1]]):
        remarks.append(f"Includes {distance(site.length_of(unnamed))} with no name.")
    return " ".join(remarks)


def _vehicles(site: Site, arcs: list[int]) -> float:
    return max(site.vehicles[arc >> 1] for arc in arcs)
