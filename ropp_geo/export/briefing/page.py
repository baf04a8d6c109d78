"""The briefing and the permit, each as one printable page with no script and nothing to fetch."""

from functools import cache
from itertools import groupby
from pathlib import Path
from string import ascii_lowercase, ascii_uppercase
from typing import Any, NamedTuple

import jinja2

from ropp_geo.export import palette
from ropp_geo.export.briefing.cards import timings
from ropp_geo.export.briefing.content import Briefing
from ropp_geo.export.briefing.corridors import CLOSURE
from ropp_geo.export.briefing.permit import access, attendance, kerbs, other_vehicles
from ropp_geo.export.briefing.posts import about
from ropp_geo.export.briefing.services import SERVICES, transit_routes
from ropp_geo.export.briefing.signs import CONES, COVERS, SIGNS, count_signs
from ropp_geo.export.briefing.site import Site
from ropp_geo.export.briefing.sketch import Sketcher
from ropp_geo.export.briefing.timeline import SET_UP_MIN, lifting_orders, ranges
from ropp_geo.export.briefing.ways import MOST_WAYS_ROUND, WAY_SIGNS
from ropp_geo.export.drawing.marks import MARK_COLOURS, MARK_LABELS, MEASURE_MARKS
from ropp_geo.export.templates import environment
from ropp_geo.model.crowd_words import crossing_lines, crowded_lines, people_by_mode, place_name, timed_ways
from ropp_geo.model.display import staff, summary_rows
from ropp_geo.model.file_format import streets_digest
from ropp_geo.model.naming import credit
from ropp_geo.model.words import commas, speaking, tr

MAX_DRAWN_POINTS = 1_500  # beyond this, every order is still listed, but without sector maps and junction diagrams
_LEAST_ARM_GAP = 42  # degrees between two arms of a diagram, so that their signs do not overlap
_MOST_VENUES_NAMED = 4
_CHANGES = {kind: look for kind, look in palette.STATUS_LOOKS.items() if look.bold} | {CLOSURE: palette.EVENT_CLOSURE}
_COLOURS = {
    **{"venue": palette.VENUE, "route": palette.ROUTE, "way": palette.CHOSEN_ROUTE, "site": palette.SITE_INK},
    **{"service": palette.EMERGENCY, **MARK_COLOURS, **{kind: look.colour for kind, look in _CHANGES.items()}},
}


class _Spoke(NamedTuple):
    """One arm in a junction's diagram."""

    kind: str  # its status if it changes
    heading: int
    flow: str  # "out", "in", or "" for both ways or neither
    letter: str  # by which the words beside it refer to it


def briefing_html(briefing: Briefing) -> str:
    with speaking(briefing.plan.event):
        site = briefing.site
        return (
            templates()
            .get_template("page.jinja")
            .render(
                **page_values(briefing),
                sectors=[list(group) for _, group in groupby(briefing.points, key=lambda point: point.sector)],
                drawn=len(briefing.points) <= MAX_DRAWN_POINTS,
                point_spokes=lambda point: _spokes(site, site.arms[point.node], [mouth.arm for mouth in point.mouths]),
                lettered_spokes=lambda arms: _spokes(site, arms, arms, capitals=True),
                timings=lambda point: timings(site, point, briefing.loads),
            )
        )


def permit_html(briefing: Briefing) -> str:
    """The traffic management plan that a city is asked to approve."""
    with speaking(briefing.plan.event):
        values = {"attendance": attendance(briefing.plan), "kerbs": kerbs, "access": access}
        return templates().get_template("permit.jinja").render(**page_values(briefing), **values)


def page_values(briefing: Briefing) -> dict[str, Any]:
    """What the macros of `parts.jinja` know of one plan."""
    plan = briefing.plan
    venues = [landmark.name for landmark in plan.network.context if landmark.kind == "venue" and landmark.name]
    venues = venues or _gate_names(briefing)
    where = commas(venues[:_MOST_VENUES_NAMED])
    where = tr("{names} and others", names=where) if venues[_MOST_VENUES_NAMED:] else where
    drawn = {_kind(briefing.site, row) for row in range(len(briefing.site.status))}
    return {
        "b": briefing,
        "site": briefing.site,
        "where": where,
        "title": plan.event.name or where,
        "credit": credit(plan.network),
        "legend": {kind: tr(look.label) for kind, look in _CHANGES.items() if kind in drawn},
        "fingerprint": streets_digest(plan.streets)[:6].upper(),
        "sketcher": Sketcher(briefing),
        "shuttles": plan.event.conditions.crowd.shuttles,
        "parked": other_vehicles(plan),
    }


@cache
def templates(*folders: Path) -> jinja2.Environment:
    """This folder's templates, after those of other `folders` that build on them."""
    found = environment(*folders, Path(__file__).parent)
    found.filters |= {"ranges": ranges, "about": about, "place": place_name}
    found.globals |= {"SIGNS": SIGNS, "COVERS": COVERS, "CONES": CONES, "WAY_SIGNS": WAY_SIGNS, "SERVICES": SERVICES}
    found.globals |= {"SET_UP_MIN": SET_UP_MIN, "MOST_WAYS_ROUND": MOST_WAYS_ROUND, "COLOURS": _COLOURS}
    found.globals |= {"MARK_LABELS": MARK_LABELS, "MEASURE_MARKS": MEASURE_MARKS}
    found.globals |= {
        each.__name__: each for each in (count_signs, lifting_orders, transit_routes, staff, summary_rows)
    }
    found.globals |= {each.__name__: each for each in (crossing_lines, crowded_lines, people_by_mode, timed_ways)}
    return found


def _gate_names(briefing: Briefing) -> list[str]:
    """A venue that was given as a point is called "Venue", which says nothing: its first gate stands for it."""
    names: dict[str, str] = {}
    for stop in (stop for stop in briefing.stops if stop.kind == "venue"):
        nameless = stop.name.rstrip(" 0123456789") == tr("Venue")
        names.setdefault(stop.name, briefing.site.spot(stop.node) if nameless else stop.name)
    return list(names.values())


def _kind(site: Site, row: int) -> str:
    """The class by which a street is drawn."""
    return site.status[row] if site.changed[row] else CLOSURE if site.closed_until[row] else "minor"


def _spokes(site: Site, arms: list[int], lettered: list[int], *, capitals: bool = False) -> dict[int, _Spoke]:
    alphabet = ascii_uppercase if capitals else ascii_lowercase
    letters = {arm: alphabet[index] if index < 26 else str(index + 1) for index, arm in enumerate(lettered)}
    arms = sorted(arms, key=lambda arm: site.heading[arm])
    return {
        arm: _Spoke(
            _kind(site, arm >> 1),
            round(heading),
            "" if site.is_open[arm] == site.is_open[arm ^ 1] else "out" if site.is_open[arm] else "in",
            letters.get(arm, ""),
        )
        for arm, heading in zip(arms, _spread([site.heading[arm] for arm in arms]), strict=True)
    }


def _spread(headings: list[float]) -> list[float]:
    """Ascending headings, with neighbours that lie too close pushed apart."""
    least = min(_LEAST_ARM_GAP, 360 / len(headings))
    for _ in range(8):
        for index in range(len(headings)):
            lack = least - (headings[index] - headings[index - 1] + (0 if index else 360))
            if lack > 0:
                headings[index - 1] -= lack / 2
                headings[index] += lack / 2
    return headings
