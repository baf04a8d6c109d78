"""The orders that are not an officer's: a timing sheet for each signal, and a line or a card for each car park."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ropp_geo.export.briefing.posts import Loads
from ropp_geo.export.briefing.signs import ControlPoint
from ropp_geo.export.briefing.site import Journey, Site
from ropp_geo.graph.takes import car_park_at
from ropp_geo.model.words import in_words, retold

_MOST_NAMED = 3


class Timing(NamedTuple):
    """One approach to a retimed signal."""

    arm: int
    name: str
    seconds: float | None  # None where its green stays as it is
    cars: int | None  # the event's


class Gate(NamedTuple):
    """Where a steward stands."""

    point: ControlPoint
    car_park: str
    until_min: float
    vehicles: float


class CarParkLine(NamedTuple):
    name: str
    vehicles: float
    gates: str  # where its cars join a named road
    way_out: str  # the roads by which most of its cars set off
    held_min: float | None
    empty_min: int | None


def timings(site: Site, point: ControlPoint, loads: Loads | None) -> list[Timing]:
    """Every approach to the point's intersection, clockwise from north."""
    nodes, greens = site.intersection(point.node), {site.row_of[each.street]: each.seconds for each in point.greens}
    arms = [arm for node in nodes for arm in site.arms[node] if site.head[arm] not in nodes and site.is_open[arm ^ 1]]
    arms += [arm for arm in site.arms[point.node] if arm >> 1 in greens and arm not in arms]
    return [
        Timing(arm, site.approach_name(arm ^ 1), greens.get(arm >> 1), loads and int(loads.event[:, arm ^ 1].sum()))
        for arm in sorted(arms, key=lambda arm: (site.heading[arm] + 30) % 360)
    ]


def held_gates(site: Site, points: Sequence[ControlPoint]) -> Iterator[Gate]:
    for point in points:
        if point.hold:
            cars = sum(journey.vehicles for journey in site.journeys if journey.start == point.node)
            yield Gate(point, retold(car_park_at(site.plan, point.hold.junction)), point.hold.until_min, cars)


def car_park_lines(site: Site, gates: Sequence[Gate], loads: Loads | None) -> Iterator[CarParkLine]:
    own: dict[str, list[Journey]] = defaultdict(list)
    for journey in site.journeys:
        own[journey.venue].append(journey)
    for name, journeys in own.items():
        starts, mouths, ways = {journey.start for journey in journeys}, Counter[int](), Counter[str]()
        for journey in journeys:
            # A driveway has no name, and every car takes it.
            first = [arc for arc in journey.arcs if site.roads[arc >> 1]][:1] or journey.arcs[:1]
            mouths[site.tail[first[0]] if first else journey.start] += round(journey.vehicles)
            for arc in first:
                ways[site.onward_name(arc)] += round(journey.vehicles)
        places = list(dict.fromkeys(site.spot(node) for node, _ in mouths.most_common()))
        empty = np.nan if loads is None else loads.emptied.reindex([site.junction_ids[node] for node in starts]).max()
        yield CarParkLine(
            name=name,
            vehicles=sum(journey.vehicles for journey in journeys),
            gates=in_words(places[:_MOST_NAMED]) + "…" * (len(places) > _MOST_NAMED),
            way_out=in_words([way for way, _ in ways.most_common(_MOST_NAMED)]),
            held_min=max((gate.until_min for gate in gates if gate.point.node in starts), default=None),
            empty_min=Loads.rounded_up(empty) if loads and loads.all_out and np.isfinite(empty) else None,
        )
