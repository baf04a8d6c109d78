"""Signal timings from a plain table: a junction, its cycle and its greens."""

import math
import re
from collections.abc import Collection
from typing import NamedTuple

from ropp_geo.errors import InputError
from ropp_geo.files import PathLike
from ropp_geo.ingest.event.gazetteer import Gazetteer
from ropp_geo.ingest.signals.sites import SignalSite, Sites
from ropp_geo.ingest.signals.timings import LONGEST_CYCLE_S, SHORTEST_CYCLE_S, TimedSite, Window, with_timings
from ropp_geo.ingest.source import naming
from ropp_geo.ingest.tables import records
from ropp_geo.ingest.tables.headers import as_text
from ropp_geo.ingest.tables.numbers import tidy
from ropp_geo.ingest.tables.records import Record, bound_of, key_of, read_records, report_matches, role_by
from ropp_geo.ingest.tables.sheets import Cell
from ropp_geo.model import Network
from ropp_geo.model.plane import wrap_degrees
from ropp_geo.report import log

_SECONDS = "(time|length)?(s|sec|seconds|秒數?)?"
_GREEN = f"(greens?|綠燈(時間)?){_SECONDS}"
_ROLES = {
    "junction": f"{records.JUNCTION_WORDS}|signal|name",
    "cycle": f"(cycle|週期|周期){_SECONDS}",
    "offset": f"(offset|時差){_SECONDS}",
    "street": f"{records.STREET_WORDS}|approach|from",
    "direction": records.DIRECTION_WORDS,
    "green": _GREEN,
}
_AXES = {
    "ns": (0, 180),
    "northsouth": (0, 180),
    "南北": (0, 180),
    "ew": (90, 270),
    "eastwest": (90, 270),
    "東西": (90, 270),
}
_PLACES = {"1": 0, "a": 0, "main": 0, "major": 0, "2": 1, "b": 1, "side": 1, "minor": 1, "cross": 1, "3": 2, "4": 3}
_NUMBER = r"\d+(?:[.,]\d+)?"
_UNIT = r"\s*(?:s|sec|seconds|秒)?"


class _Green(NamedTuple):
    whose: str  # a street, a bound, an axis such as NS, or its place among the junction's streets, from "1"
    seconds: float


class _Signal(NamedTuple):
    record: Record
    cycle_s: float
    offset_s: float
    greens: list[_Green]


def with_signal_table(network: Network, path: PathLike, encoding: str | None) -> Network:
    """A copy with the table's timings. A junction has one row, or one for each of its approaches."""
    sheet, rows = read_records(path, encoding, _role, _lacking)
    names, sites = Gazetteer(network), Sites(network)
    timings: dict[tuple[int, ...], TimedSite] = {}
    matched, unmatched = [], []
    for place, signal in _signals(rows).items():
        try:
            site = _site(signal.record, names, sites)
            windows = _windows(signal, site, names, sites)
        except InputError as error:
            unmatched.append(f"{signal.record.where.removeprefix(sheet.name).strip()}: {error}")
            continue
        with naming(signal.record.where):
            if site.nodes in timings:
                raise InputError(f"{place} is listed further up under another name. Keep one.")
            _check_room(sites, windows, signal.cycle_s)
        timings[site.nodes] = TimedSite(site, signal.cycle_s, windows)
        matched.append(place)
        if any(all(_cross(sites, arc, other) for other in windows) for arc in site.approaches):
            log.warning("%s: a street at %s has no green, so the model gives it one.", signal.record.where, place)
    report_matches(sheet.name, "signals", matched, unmatched)
    return network.with_streets(with_timings(sites, list(timings.values())))


def _role(heading: Cell) -> str | None:
    if role := role_by(_ROLES, heading):
        return role
    whose = re.sub(
        f"^(green|綠燈)(time)?(?=.)|{_GREEN}$|(?<=..)_s$", "", key := key_of(re.sub("_s$", "", as_text(heading)))
    )
    is_side = whose in _AXES or (len(whose) > 1 and bound_of(whose) is not None)
    return f"green {whose}" if is_side or (whose != key and whose in _PLACES) else None


def _lacking(roles: Collection[str]) -> str:
    found = {role.split()[0] for role in roles} | ({"junction"} if {"lat", "point", "point_xy"} & set(roles) else set())
    missing = [f"the {role}" for role in ("junction", "cycle", "green") if role not in found]
    return f"{' or '.join(missing)}. The usual header is junction,cycle,greens." if missing else ""


def _signals(rows: list[Record]) -> dict[str, _Signal]:
    signals: dict[str, _Signal] = {}
    place = ""
    for row in rows:
        with naming(row.where):
            if not (place := row.text("junction") or row.point or place):  # blank under a merged cell
                raise InputError("it names no junction.")
            cycle_s, offset_s = (_seconds(row.cells.get(role), role) for role in ("cycle", "offset"))
            signal = signals.setdefault(place, _Signal(row, cycle_s, offset_s, []))
            if not SHORTEST_CYCLE_S <= signal.cycle_s <= LONGEST_CYCLE_S:
                given = row.text("cycle") or "missing"
                raise InputError(f"the cycle is {given}, but must be {SHORTEST_CYCLE_S} to {LONGEST_CYCLE_S} seconds.")
            greens = _greens(row)
            if abs(cycle_s - signal.cycle_s) > 0 or {green.whose for green in signal.greens} & {
                g.whose for g in greens
            }:
                raise InputError(f"{place} has another timing further up. Keep the one for the hour after the event.")
            if not greens or not all(0 < green.seconds <= signal.cycle_s for green in greens):
                raise InputError(f"it needs greens above 0 and within the cycle of {signal.cycle_s:g} s.")
            signal.greens.extend(greens)
    return signals


def _greens(row: Record) -> list[_Green]:
    sides = [(role.split()[1], cell) for role, cell in row.cells.items() if role.startswith("green ")]
    if sides or "green" not in row.cells:
        # The order of columns says nothing, and an offset is as a rule that of the main road.
        listed = (_Green(whose, _seconds(cell, "green")) for whose, cell in sides)
        return sorted(listed, key=lambda green: (_PLACES.get(green.whose, 0), -green.seconds, green.whose))
    if whose := row.text("direction") or row.text("street"):
        return [_Green(whose, _seconds(row.cells["green"], "green"))]
    text = tidy(row.text("green"))
    parts = re.split(r"\s*(?:[;/|+、]|,(?!\d\b)|(?<=[\ds秒])\s+(?=[\d.]+s?(?:\s|$)))\s*", text)
    greens = []
    for place, part in enumerate(filter(None, parts), 1):
        if not (found := re.fullmatch(rf"(?:(.+?)\s*[\s:=]\s*)?({_NUMBER}){_UNIT}", part)):
            raise InputError(f"the greens are {text[:60]!r}. Write 45;35, or 'Mill Lane: 45; High Street: 35'.")
        greens.append(_Green(found[1] or str(place), float(found[2].replace(",", "."))))
    return greens


def _seconds(cell: Cell | None, what: str) -> float:
    if cell is None or isinstance(cell, float):
        return math.nan if cell is None else cell
    if not (found := re.fullmatch(rf"({_NUMBER}(?:[eE][+-]?0?\d)?){_UNIT}", tidy(cell))):
        raise InputError(f"the {what} is {cell[:40]!r}, which is not a number of seconds.")
    return float(found[1].replace(",", "."))


def _site(row: Record, names: Gazetteer, sites: Sites) -> SignalSite:
    if not row.lat_lon:
        return sites.around(names.junction(row.text("junction")))
    if not (near := sites.near(*row.lat_lon)):
        raise InputError(f"no junction lies near {row.point}.")
    return near[0]


def _windows(signal: _Signal, site: SignalSite, names: Gazetteer, sites: Sites) -> dict[int, Window]:
    """The greens follow each other as they are listed, but that facing approaches begin together."""
    stages: list[dict[int, float]] = []
    for whose, seconds in signal.greens:
        if not (arcs := _approaches(whose, signal.record.text("junction"), site, names, sites)):
            continue
        stage = next((each for each in stages if not _cross(sites, arcs[0], next(iter(each)))), None)
        if stage is None:
            stages.append(stage := {})
        stage |= dict.fromkeys(arcs, seconds)
    if not stages:
        raise InputError("none of its approaches is on the map.")
    between_s = (signal.cycle_s - sum(max(stage.values()) for stage in stages)) / len(stages)
    windows, start_s = dict[int, Window](), signal.offset_s
    for stage in stages:
        windows |= {arc: Window(seconds, start_s % signal.cycle_s) for arc, seconds in stage.items()}
        start_s += max(stage.values()) + between_s
    return windows


def _approaches(whose: str, junction: str, site: SignalSite, names: Gazetteer, sites: Sites) -> list[int]:
    bound = bound_of(whose)
    if headings := _AXES.get(key_of(whose), () if bound is None else (bound,)):
        return list(sites.by_heading(site, headings).values())
    if whose in _PLACES:
        streets = re.split("[/／&與]| and ", junction)
        if len(streets) == 1:  # a point or an id: the main road, and then the other
            main = min(site.approaches, key=sites.rank.__getitem__, default=0)
            return [arc for arc in site.approaches if _cross(sites, arc, main) == _PLACES[whose]]
        if _PLACES[whose] >= len(streets):
            raise InputError(f"it has more greens than {junction} has streets. Say whose each is, as in 'NB: 45'.")
        whose = streets[_PLACES[whose]].strip()
    return [arc for arc in names.approaches(list(site.nodes), whose) if arc in site.approaches]


def _cross(sites: Sites, one: int, other: int) -> bool:
    return bool(45 < abs(wrap_degrees(sites.heading(one) - sites.heading(other))) < 135)


def _check_room(sites: Sites, windows: dict[int, Window], cycle_s: float) -> None:
    for one, (green_s, _) in windows.items():
        for other, (other_s, _) in windows.items():
            if green_s + other_s > cycle_s and _cross(sites, one, other):
                raise InputError(
                    f"greens of {green_s:g} and {other_s:g} s on crossing streets do not fit a cycle of {cycle_s:g} s."
                )
