"""The briefing as one printable page, with no script and nothing to fetch."""

from itertools import groupby
from pathlib import Path
from string import ascii_lowercase, ascii_uppercase
from typing import NamedTuple

import jinja2

from ropp_geo.export import palette
from ropp_geo.export.briefing.content import Briefing
from ropp_geo.export.briefing.itineraries import Itinerary
from ropp_geo.export.briefing.posts import about
from ropp_geo.export.briefing.services import SERVICES, records_buses
from ropp_geo.export.briefing.signs import CONES, COVERS, SIGNS, count_signs
from ropp_geo.export.briefing.site import Site
from ropp_geo.export.briefing.sketch import Sketcher
from ropp_geo.export.briefing.timeline import lifting_orders, ranges
from ropp_geo.model.display import counted, figure, in_words, summary_rows
from ropp_geo.model.file_format import streets_digest
from ropp_geo.model.naming import distance

MAX_DRAWN_POINTS = 1_500  # beyond this, every order is still listed, but without sector maps and junction diagrams
_LEAST_ARM_GAP = 42  # degrees between two arms of a diagram, so that their signs do not overlap
_COLOURS = {
    **{"venue": palette.VENUE, "route": palette.ROUTE, "way": palette.CHOSEN_ROUTE, "site": palette.SITE_INK},
    **{"officer": palette.OFFICER, "ban": palette.BAN, "lifted": palette.LIFTED, "service": palette.EMERGENCY},
}


class _Spoke(NamedTuple):
    """One arm in a junction's diagram."""

    kind: str  # its status if it changes
    heading: int
    flow: str  # "out", "in", or "" for both ways or neither
    letter: str  # by which the words beside it refer to it


def briefing_html(briefing: Briefing) -> str:
    site, points = briefing.site, briefing.points
    sectors = [list(group) for _, group in groupby(points, key=lambda point: point.sector)]
    drawn = len(points) <= MAX_DRAWN_POINTS
    sketcher = Sketcher(briefing)
    changes = {kind: look for kind, look in palette.STATUS_LOOKS.items() if look.bold}
    venues: dict[str, dict[str, list[Itinerary]]] = {}
    for route in briefing.routes:
        venues.setdefault(route.journey.venue, {}).setdefault(route.journey.destination, []).append(route)

    # Names are only ever the template's data, and escaped, so none is read as markup or as a template.
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"distance": distance, "number": "{:,.0f}".format, "percent": percent}
    environment.filters |= {"ranges": ranges, "about": about, "in_words": in_words}
    environment.globals |= {"SIGNS": SIGNS, "COVERS": COVERS, "CONES": CONES, "counted": counted, "figure": figure}
    events = [landmark.name for landmark in site.plan.network.context if landmark.kind == "venue"]
    origins = list(dict.fromkeys(stop.name for stop in briefing.stops if stop.kind == "venue"))
    return environment.get_template("page.jinja").render(
        **briefing._asdict(),
        needs=briefing.needs,
        colours={kind: look.colour for kind, look in changes.items()} | _COLOURS,
        legend={kind: look.label for kind, look in changes.items() if kind in site.status},
        venue_names=list(filter(None, events)) if events else origins,
        venues=venues,
        fingerprint=streets_digest(site.plan.streets)[:6].upper(),
        summary_rows=summary_rows(site.plan.summary),
        timeline=lifting_orders(briefing.lifts),
        sectors=sectors,
        drawn=drawn,
        sketcher=sketcher,
        point_spokes=lambda point: _spokes(site, site.arms[point.node], [mouth.arm for mouth in point.mouths]),
        post_spokes=lambda post: _spokes(site, post.arms, post.arms, capitals=True),
        count_signs=count_signs,
        records_buses=records_buses(site),
        unreached=[noun for kind, noun in SERVICES.items() if all(each.kind != kind for each in briefing.callouts)],
        bans=[(point, ban) for point in points for ban in point.bans],
        suspensions=[(point, suspension) for point in points for suspension in point.suspensions],
    )


def percent(share: float) -> str:
    return "under 1%" if share < 0.005 else f"{share:.0%}"


def _spokes(site: Site, arms: list[int], lettered: list[int], *, capitals: bool = False) -> dict[int, _Spoke]:
    alphabet = ascii_uppercase if capitals else ascii_lowercase
    letters = {arm: alphabet[index] if index < 26 else str(index + 1) for index, arm in enumerate(lettered)}
    arms = sorted(arms, key=lambda arm: site.heading[arm])
    return {
        arm: _Spoke(
            site.status[arm >> 1] if site.changed[arm >> 1] else "minor",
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
