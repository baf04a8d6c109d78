"""A plan's lost directions as road closures in Waze's Closure and Incident Feed Specification, CIFS."""

import hashlib
import json
import re
from collections.abc import Callable, Iterator
from datetime import datetime, timezone
from itertools import groupby
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import shapely

from ropp_geo.errors import InputError
from ropp_geo.export.briefing.content import build_briefing
from ropp_geo.export.briefing.corridors import number_corridors
from ropp_geo.export.briefing.site import Site, join_arcs
from ropp_geo.export.briefing.timeline import SET_UP_MIN
from ropp_geo.files import PathLike, write_text
from ropp_geo.graph.arrays import Floats
from ropp_geo.graph.faults import verified
from ropp_geo.model import Plan
from ropp_geo.model.columns import THROUGHOUT_MIN, line_lengths_m
from ropp_geo.model.display import counted, in_words
from ropp_geo.model.plane import distances_m
from ropp_geo.model.words import moment, speaking
from ropp_geo.report import log

_SHORTEST_M, _LONGEST_M = 30, 20_000
_EXAMPLE = "2027-05-01T22:00+02:00"
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_Incident = dict[str, str]


class _Closure(NamedTuple):
    arc: int  # the first of its run
    points: Floats
    end: datetime


def write_feed(plan: Plan, path: PathLike, *, start: datetime | str | None, end: datetime | str | None) -> None:
    """Write each direction that a plan or its event takes away as a road closure, for Waze (CIFS).

    Parameters
    ----------
    plan
        Its turn bans, officers and opened directions cannot be expressed, and are counted in a warning. Closures
        under 30 m are left out, and named in one.
    path
        Its suffix chooses the format: `.json` or `.xml`.
    start, end
        When the closures hold, each with its time zone: a `datetime`, or text such as `2027-05-01T22:00+02:00`.
        If the plan's event says when it `ends`, None stands for the briefing's time.

    Raises
    ------
    InputError
        For another suffix, a time that is missing or has no zone, or an end that is not after the start.
    ServiceError
        If the file cannot be written.
    """
    encode = {".json": _as_json, ".xml": _as_xml}.get(Path(path).suffix.lower())
    if encode is None:
        raise InputError(f"Cannot write a feed to {path}: end the name with .json or .xml.")
    plan = verified(plan)
    with speaking(plan.event):
        first, last = closure_times(start or _on_the_clock(-SET_UP_MIN, "start"), end or _all_clear(plan))
        minutes = plan.network.streets["closed_until_min"].tolist()
        reopens = {until: moment(until) for until in set(minutes) if 0 < until < THROUGHOUT_MIN}
    if plan.summary.get("valid") is False:
        log.warning("%s is the feed of a plan that is not valid. Do not submit it.", path)
    site = Site(plan)

    def shut_until(arc: int) -> datetime | None:
        """The later of the plan's time and the event's own."""
        until, times = minutes[arc >> 1], [last] * site.is_lost(arc)
        times += [reopens.get(until) or last] if until and site.is_open_usually[arc] else []
        return max((time for time in times if time > first), default=None)

    closures = list(_closures(site, shut_until))
    short = [closure for closure in closures if _from_m(closure.points, 0)[-1] < _SHORTEST_M]
    closures = [closure for closure in closures if _from_m(closure.points, 0)[-1] >= _SHORTEST_M]
    write_text(path, encode([_incident(site, closure, first.isoformat()) for closure in closures]))
    _say_what_is_missing(site, closures, short)


def closure_times(start: datetime | str, end: datetime | str) -> tuple[datetime, datetime]:
    """Both to the second, with their offset from UTC."""
    first, last = _moment(start, "start"), _moment(end, "end")
    if last.timestamp() <= first.timestamp():
        raise InputError(f"The closures' end, {end}, is not after their start, {start}. Do they run past midnight?")
    return first, last


def _all_clear(plan: Plan) -> datetime:
    return _on_the_clock(build_briefing(plan).end_min if moment(0) else None, "end")


def _on_the_clock(minute: float | None, which: str) -> datetime:
    if minute is None or (time := moment(minute)) is None:
        raise InputError(
            f"A feed needs --{which}, such as {_EXAMPLE}, unless the event file says when the event `ends` "
            "and the plan has its minutes."
        )
    return time


def _moment(given: datetime | str, which: str) -> datetime:
    try:
        time = given if isinstance(given, datetime) else datetime.fromisoformat(str(given).strip().upper())
    except ValueError:
        raise InputError(f"The closures' {which} is {given!r}, but must be a time such as {_EXAMPLE}.") from None
    if (offset := time.utcoffset()) is None:
        raise InputError(
            f"The closures' {which}, {given}, has no time zone. Add the offset from UTC, as in {_EXAMPLE}."
        )
    return time.replace(microsecond=0, tzinfo=timezone(offset))


def _closures(site: Site, shut_until: Callable[[int], datetime | None]) -> Iterator[_Closure]:
    """Runs of arcs that are shut for one time, in driving order. A closure may name only one street."""
    lines, done = site.plan.network.streets.geometry.to_numpy(), set[int]()

    def order(arc: int) -> tuple[datetime | None, str]:
        return None if arc in done else shut_until(arc), site.labels[arc >> 1]

    for chain in (run for corridor in number_corridors(site) for run in corridor.runs):
        for arcs in (list(chain), [arc ^ 1 for arc in reversed(chain)]):
            for (end, _), (*run,) in groupby(arcs, order):
                if end:
                    line = shapely.remove_repeated_points(shapely.linestrings(join_arcs(lines, run)))
                    yield from (_Closure(run[0], part, end) for part in _open_parts(shapely.get_coordinates(line)))
            done.update(arcs)


def _open_parts(points: Floats) -> list[Floats]:
    """Waze takes neither a ring nor a very long line."""
    from_ends_m = np.minimum(_from_m(points, 0), _from_m(points, -1))
    is_ring = _from_m(points, 0)[-1] < _SHORTEST_M <= from_ends_m.max()
    if not from_ends_m.any() or not (is_ring or line_lengths_m(shapely.linestrings([points]))[0] > _LONGEST_M):
        return [points]
    middle = from_ends_m.argmax()
    return [*_open_parts(points[: middle + 1]), *_open_parts(points[middle:])]


def _from_m(points: Floats, end: int) -> Floats:
    return distances_m(*points[end, ::-1], *points.T[::-1])


def _polyline(points: Floats) -> str:
    return " ".join(f"{lat:.7f} {lon:.7f}" for lon, lat in points.tolist())


def _incident(site: Site, closure: _Closure, start: str) -> _Incident:
    row, polyline = closure.arc >> 1, _polyline(closure.points)
    name = _NOT_IN_XML.sub(" ", site.labels[row])
    # The same closure keeps its id when the plan is exported again, or its end is put off.
    identity = json.dumps([site.street_ids[row], polyline, start])
    return {
        "id": "ropp" + hashlib.sha256(identity.encode()).hexdigest()[:16],
        "type": "ROAD_CLOSED",
        "subtype": "ROAD_CLOSED_EVENT",
        "polyline": polyline,
        "direction": "ONE_DIRECTION",
        "street": name if len(name.strip()) > 1 else f"{name} Street".strip(),  # the schema asks for two characters
        "starttime": start,
        "endtime": closure.end.isoformat(),
        "description": "Event: one-way the other way" if site.is_usable(closure.arc ^ 1) else "Event: road closed",
    }


def _as_json(incidents: list[_Incident]) -> str:
    return json.dumps({"incidents": incidents}, ensure_ascii=False, indent=2) + "\n"


def _as_xml(incidents: list[_Incident]) -> str:
    root = ElementTree.Element("incidents")
    for incident in incidents:
        element = ElementTree.SubElement(root, "incident", id=incident["id"])
        for tag, text in incident.items():
            if tag != "id":
                ElementTree.SubElement(element, tag).text = text
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def _say_what_is_missing(site: Site, closures: list[_Closure], short: list[_Closure]) -> None:
    measures = site.plan.measures
    counts = {
        "reversed street": site.status.count("reversed"),
        "opened street": site.status.count("opened"),
        "turn ban": len(measures.banned),
        "lifted ban": len(measures.lifted),
        "officer": len(measures.officers),
    }
    if missing := in_words([counted(count, noun) for noun, count in counts.items() if count]):
        shut = " Apps will take a reversed street for closed." if counts["reversed street"] else ""
        log.warning("A feed can only close a direction. It cannot tell of the plan's %s.%s", missing, shut)
    if short:
        places = in_words([f"{site.labels[arc >> 1]} at {_polyline(points[:1])}" for arc, points, _ in short])
        message = "Waze asks that a closure span %d m, so the feed lacks those on %s. Tell its map editors of them."
        log.warning(message, _SHORTEST_M, places)
    if unnamed := sum(not site.names[closure.arc >> 1] for closure in closures):
        log.warning("No street name is known for %s, which Waze may hold for review.", counted(unnamed, "closure"))
    if closures:
        log.info("The feed holds %s. Only Waze's partners can submit one.", counted(len(closures), "closure"))
    elif not short:
        log.warning("The plan takes no direction away, so the feed is empty.")
