"""The briefing as one flat table, a row per order, to sort and filter in a spreadsheet."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from ropp_geo.export.briefing.cards import timings
from ropp_geo.export.briefing.content import Briefing
from ropp_geo.export.briefing.corridors import CLOSURE
from ropp_geo.export.briefing.signs import SIGNS, ControlPoint
from ropp_geo.export.briefing.site import Site
from ropp_geo.export.briefing.timeline import SET_UP_MIN
from ropp_geo.model.display import assumed
from ropp_geo.model.figures import entries, figure
from ropp_geo.model.kinds import WORDINGS
from ropp_geo.model.naming import credit
from ropp_geo.model.words import clock, moment, retold, sentences, speaking, tr

COLUMNS = (
    *("section", "ref", "sector", "place", "street", "instruction", "note"),
    *("count", "length_m", "vehicles", "share", "lat", "lon", "street_ids", "from_min", "until_min"),
    *("from_time", "until_time"),
)
_WHOLE_NUMBERS = ("sector", "count", "length_m", "vehicles", "from_min", "until_min")
_Row = dict[str, Any]


def briefing_table(briefing: Briefing) -> pd.DataFrame:
    with speaking(briefing.plan.event):
        table = pd.DataFrame(_rows(briefing), columns=COLUMNS)
        for column in _WHOLE_NUMBERS:
            table[column] = table[column].astype(float).round().astype("Int64")
        for end in ("from", "until"):
            moments = (None if pd.isna(minute) else moment(int(minute)) for minute in table[f"{end}_min"])
            table[f"{end}_time"] = [each and each.isoformat(timespec="minutes") for each in moments]
    return table


def _rows(briefing: Briefing) -> Iterator[_Row]:
    site = briefing.site
    if briefing.news and briefing.news.good:
        yield {"section": "headline", "instruction": briefing.news.text}
    for warning in briefing.warnings:
        yield {"section": "note", "instruction": warning}
    for leg in briefing.legs:
        yield {
            "section": CLOSURE if leg.kind == CLOSURE else "corridor",
            "ref": leg.label,
            "street": leg.name,
            "instruction": leg.sentence,
            "note": leg.remark,
            "length_m": leg.length_m,
            "vehicles": leg.vehicles if briefing.routes else None,
            "from_min": None if leg.kind == CLOSURE else -SET_UP_MIN,
            "until_min": briefing.until["road", leg.corridor],
            **_where(site, site.tail[leg.arcs[0]], leg.arcs),
        }
    yield from _people_rows(briefing)
    for point in briefing.points:
        yield from _point_rows(briefing, point)
    for way in briefing.ways_round:
        row = {"ref": way.leg.label, "street": way.shut}
        yield {"section": "way_round", "instruction": way.text, **row, **_where(site, site.tail[way.lost[0]], way.arcs)}
        for sign in way.signs:
            yield {"section": sign.kind, "instruction": sign.words, "count": 1, **row, **_where(site, sign.node, ())}
    for section, counts in (("total", briefing.signs), ("needs", briefing.needs)):
        yield from (
            {"section": section, "instruction": what, "count": count} for what, count in counts.items() if count
        )
    for route in briefing.routes:
        yield {
            "section": "route",
            "ref": route.label,
            "place": tr("{start} to {end}", start=route.journey.venue, end=route.journey.destination),
            "instruction": route.text,
            "note": "" if route.main else tr("Some drivers go this way. It need not be given out."),
            "length_m": route.length_m,
            "vehicles": route.journey.vehicles,
            "share": round(route.share, 3),
            **_where(site, route.journey.start, ()),
        }
    yield from _service_rows(briefing)
    for each in entries(briefing.summary, "assumptions"):
        spot = {key: figure(each, key) for key in ("lat", "lon")}
        yield {"section": "assumption", "place": retold(str(each.get("name"))), "instruction": assumed(each), **spot}
    if not briefing.corridors:
        yield {"section": "note", "instruction": tr("No street changes.")}
    yield {"section": "credit", "note": credit(site.plan.network)}


def _people_rows(briefing: Briefing) -> Iterator[_Row]:
    for post in briefing.posts:
        allows = (tr("Allow: {turn}", turn=words) for words in post.allows)
        yield {
            "section": "officer",
            "instruction": tr("Favour: {favour} Stand: {stand}", favour=post.favour, stand=post.stand),
            "note": sentences(post.point.duty, *post.stops, *allows, post.expect, post.on_foot),
            "vehicles": sum(stream.event_in for stream in post.streams) if post.streams else None,
            "from_min": post.start_min,
            "until_min": briefing.until["officer", str(post.point.number)],
            **_at(briefing.site, post.point, post.arms),
        }
    for gate in briefing.gates:
        yield {
            "section": "hold",
            "instruction": tr(WORDINGS["hold"].order, car_park=gate.car_park, until=clock(gate.until_min)),
            "vehicles": gate.vehicles or None,
            "from_min": 0,
            "until_min": gate.until_min,
            **_at(briefing.site, gate.point, ()),
        }


def _point_rows(briefing: Briefing, point: ControlPoint) -> Iterator[_Row]:
    site = briefing.site

    def times(kind: str) -> _Row:
        return {"from_min": -SET_UP_MIN, "until_min": briefing.until[kind, str(point.number)]}

    for mouth in point.mouths:
        for sign in mouth.signs:
            row = {"section": "sign", "street": mouth.name, "instruction": tr(SIGNS[sign][1])}
            yield row | _at(site, point, [mouth.arm])
    for ban in point.bans:
        row = {"section": "ban", "street": site.road(ban.turn[0]), "instruction": ban.order}
        yield row | times("ban") | _at(site, point, ban.turn)
    for suspension in point.suspensions:
        yield {
            "section": "turn",
            "street": site.road(suspension.turn[0]),
            "instruction": tr("Allow {movement}", movement=suspension.movement),
            "note": suspension.reason,
            "vehicles": suspension.vehicles or None,
            **times("suspension"),
            **_at(site, point, suspension.turn),
        }
    for timing in timings(site, point, briefing.loads) if point.greens else ():
        if timing.seconds:
            order = tr(WORDINGS["green"].order, street=timing.name, seconds=timing.seconds)
            green: _Row = {"section": "green", "street": timing.name, "instruction": order, "vehicles": timing.cars}
            yield green | times("green") | _at(site, point, [timing.arm])


def _service_rows(briefing: Briefing) -> Iterator[_Row]:
    site = briefing.site
    for diversion in briefing.diversions:
        where = _where(site, site.tail[diversion.lost[0]], diversion.lost)
        for route in diversion.routes:
            row = {"section": "bus", "ref": route, "instruction": tr("Divert: {stretch}", stretch=diversion.shut)}
            yield {**row, "note": diversion.way_round, **where}
    for callout in briefing.callouts:
        yield {
            "section": "emergency",
            "place": callout.title,
            "instruction": sentences(*(step.sentence for step in callout.steps)),
            "note": tr("Today: {today}. Under the plan: {plan}.", today=callout.today.text, plan=callout.plan.text),
            "length_m": callout.plan.length_m or None,
        }


def _at(site: Site, point: ControlPoint, arcs: Sequence[int]) -> _Row:
    common = {"ref": str(point.number), "sector": point.sector, "place": point.name, "count": 1}
    return common | _where(site, point.node, arcs)


def _where(site: Site, node: int, arcs: Sequence[int]) -> _Row:
    street_ids = ";".join(site.street_ids[arc >> 1] for arc in arcs)
    return {"lat": round(site.lat[node], 6), "lon": round(site.lon[node], 6), "street_ids": street_ids}
