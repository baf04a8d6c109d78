"""Counts of other traffic, by street name and direction."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import shapely

from ropp_geo.errors import InputError
from ropp_geo.files import PathLike
from ropp_geo.graph.arrays import open_arcs, today_directions
from ropp_geo.ingest.event.gazetteer import Gazetteer, plain
from ropp_geo.ingest.signals.sites import Sites
from ropp_geo.ingest.source import naming
from ropp_geo.ingest.tables import records
from ropp_geo.ingest.tables.coordinates import Point
from ropp_geo.ingest.tables.headers import as_text, role_of
from ropp_geo.ingest.tables.numbers import Counts
from ropp_geo.ingest.tables.records import Record, bound_of, key_of, read_records, report_matches, role_by
from ropp_geo.ingest.tables.sheets import Cell
from ropp_geo.model import Network
from ropp_geo.model.plane import bearings, plane_of, wrap_degrees
from ropp_geo.report import log

_ROLES = {
    "street": f"{records.STREET_WORDS}|name|streetid",
    "direction": records.DIRECTION_WORDS,
    "from": "from(street)?|start|起點|起",
    "to": "to(street)?|end|終點|迄點|迄",
    "junction": records.JUNCTION_WORDS,
    "minutes": "minutes|durationmin|分鐘",
    "count": "(count|background)?vph|(hourly|peakhour|traffic)?(counts?|volume|flow)(vph)?|"
    "(cars|veh(icles)?|pcu)(per|an)?(h|hr|hour)|尖峰小時(交通量|流量)",
}
_BOTH = "|both(ways|directions)?|(two|2)way|total|all|combined|雙向"
_DAILY = re.compile(r"(?i)\b(a?adt|aa?wdt|vpd|day|daily|24 ?h\w*)\b|/\s*d\b|日")
_MOST_VPH = 50_000
_NEAR_M = 100
_ASKEW = 70  # degrees between a piece of street and a bound, past which neither way along it is clearly meant


class _Count(NamedTuple):
    record: Record
    heading: int | None
    vph: float


def with_counts(network: Network, path: PathLike, encoding: str | None = None) -> Network:
    """A copy with a table's counts in `count_vph_forward`, `count_vph_backward` and `background_vph`."""
    sheet, rows = read_records(path, encoding, _role, _lacking)
    cells = (cell for row in rows for role, cell in row.cells.items() if role.startswith("count"))
    numbers = Counts(cells, (row.cells.get("lat", "") for row in rows), sheet.delimiter)
    finder, matched, unmatched = _Finder(network, rows), [], []
    found: dict[tuple[frozenset[int], bool], _Count] = {}
    for count in [count for row in rows for count in _counts_in(row, numbers)]:
        try:
            arcs, both = finder.arcs(count)
        except InputError as error:
            unmatched.append(f"{count.record.where.removeprefix(sheet.name).strip()}: {error}")
            continue
        if (earlier := found.setdefault((frozenset(arcs), both), count)).vph != count.vph:
            raise InputError(
                f"{count.record.where} counts the same place as {earlier.record.where.removeprefix(sheet.name).strip()}"
                ". Give one count for each place and direction, for the hour after the event."
            )
        matched.append(count.record.text("street") or count.record.text("junction") or count.record.point)
    report_matches(sheet.name, "counts", matched, unmatched)

    columns = ["count_vph_forward", "count_vph_backward", "background_vph"]
    vph = network.streets.reindex(columns=columns).to_numpy(float, copy=True)
    # The count of a whole street gives way to that of a part of it, and a total to the count of a direction.
    for (place, both), count in sorted(found.items(), key=lambda item: (not item[0][1], -len(item[0][0]))):
        rows_of, sides = np.divmod(list(place), 2)
        if both:
            vph[rows_of] = np.nan
            vph[rows_of, 2] = np.multiply(count.vph, finder.shares(list(place)))
        else:
            vph[rows_of, sides] = count.vph
    # A total says nothing more where each open direction has a count.
    vph[(np.isfinite(vph[:, :2]) | ~finder.is_open.reshape(-1, 2)).all(axis=1), 2] = np.nan
    return network.with_streets(network.streets.assign(**dict(zip(columns, vph.T, strict=True))))


def _role(heading: Cell) -> str | None:
    """A column for one direction, or for one of its turns, has a role such as "count nbl"."""
    if _DAILY.search(as_text(heading)):
        return None
    key = re.sub("vph|volume|count", "", key_of(heading))
    bound = re.sub("(?<=.)(left|right|thru|through|[lru]|(?<!s)t)$", "", key)
    if len(bound) + (not bound.isascii()) > 1 and bound_of(bound) is not None:
        return f"count {bound} {key}"
    return role_by(_ROLES, heading) or ("count" if role_of(key_of(heading)) == "vehicles" else None)


def _lacking(roles: Collection[str]) -> str:
    if not any(role.startswith("count") for role in roles):
        return "cars an hour. A day's count will not do. The usual header is street,direction,vph."
    return "" if {"street", "junction", "lat", "point", "point_xy"} & set(roles) else "the street. Head it street."


def _counts_in(row: Record, numbers: Counts) -> Iterator[_Count]:
    by_heading: dict[int | None, float] = defaultdict(float)
    with naming(row.where):
        for role, cell in row.cells.items():
            if role.startswith("count "):
                by_heading[bound_of(role.split()[1])] += _number(cell, numbers)
        if not by_heading and "count" in row.cells:
            direction = row.text("direction")
            if bound_of(direction) is None and not re.fullmatch(_BOTH, key_of(direction)):
                raise InputError(f"the direction is {direction[:40]!r}. Write NB, SB, EB, WB, NE and so on, or both.")
            by_heading[bound_of(direction)] = _number(row.cells["count"], numbers)
        if not (minutes := _number(row.cells.get("minutes", 60.0), numbers)):
            raise InputError("it was counted for 0 minutes.")
        if max(by_heading.values(), default=0) * 60 / minutes > _MOST_VPH:
            raise InputError(f"the count is past the limit of {_MOST_VPH:,} cars an hour. Is it a day's?")
    if not by_heading:
        log.warning("%s has no count, and was skipped.", row.where)
    return (_Count(row, heading, cars * 60 / minutes) for heading, cars in by_heading.items())


def _number(cell: Cell, numbers: Counts) -> float:
    return numbers.read(re.sub(r"(?i)\s*(/\s*h\w*|vph|min\w*)$", "", cell) if isinstance(cell, str) else cell)


class _Finder:
    """The arcs that a count speaks of."""

    def __init__(self, network: Network, rows: list[Record]) -> None:
        self._names, self._sites = Gazetteer(network), Sites(network)
        self.is_open = open_arcs(today_directions(network))
        self._plane = plane_of(lines := network.streets.geometry.to_numpy())
        self._lines = self._plane.project(lines)
        starts, ends = (shapely.get_coordinates(shapely.get_point(self._lines, end)) for end in (0, -1))
        self._chord = np.stack([ends - starts, starts - ends], axis=1).reshape(-1, 2)
        self._stretches = {tuple(plain(row.text(role)) for role in ("street", "from", "to")) for row in rows}

    def arcs(self, count: _Count) -> tuple[list[int], bool]:
        """Those that are open today, and whether the count is of both directions together."""
        row, heading = count.record, count.heading
        street, start, end, junction = map(row.text, ("street", "from", "to", "junction"))
        if bool(start) != bool(end):
            raise InputError("it has one of from and to, but needs both or neither.")
        if start:
            arcs = self._names.stretch(street, start, end)
            if (
                heading is None
                and not row.text("direction")
                and (*map(plain, (street, end, start)),) in self._stretches
            ):
                heading = round(float(bearings(self._chord[arcs].sum(axis=0))))  # the table has a row each way
            off = 0 if heading is None else abs(wrap_degrees(bearings(self._chord[arcs].sum(axis=0)) - heading))
            arcs = arcs if off <= _ASKEW else [arc ^ 1 for arc in arcs if off >= 180 - _ASKEW]
        elif junction:
            arcs = self._arriving(street, junction, heading)
        else:
            arcs = [2 * piece + side for piece in self._pieces(street, row.point) for side in (0, 1)]
            if heading is not None:
                arcs = [arc for arc in arcs if abs(wrap_degrees(bearings(self._chord[arc]) - heading)) <= _ASKEW]
            if row.lat_lon:
                arcs = self._nearest([arc for arc in arcs if self.is_open[arc]], row.lat_lon, both=heading is None)
        arcs = [*arcs, *(arc ^ 1 for arc in arcs if heading is None)]
        if not (arcs := [arc for arc in dict.fromkeys(arcs) if self.is_open[arc]]):
            raise InputError(f"no traffic runs that way on {street or junction or row.point}.")
        return arcs, heading is None

    def shares(self, arcs: list[int]) -> list[float]:
        """Of a total for both directions, each carriageway of a divided road has half."""
        alone = [arc for arc in arcs if not self.is_open[arc ^ 1]]
        divided = {arc for arc in alone if (self._chord[alone] @ self._chord[arc] < 0).any()}
        return [0.5 if arc in divided else 1.0 for arc in arcs]

    def _arriving(self, street: str, junction: str, heading: int | None) -> list[int]:
        """At `A / B`, or where `street` meets a cross street."""
        whole = junction if not street or re.search("[/&與]| and ", junction) else f"{street} / {junction}"
        site = self._sites.around(self._names.junction(whole))
        if heading is not None:
            return list(self._sites.by_heading(site, [heading]).values())
        if not street:
            raise InputError("a count at a junction needs a street or a direction.")
        return [arc for arc in site.approaches if arc >> 1 in self._names.street(street)]

    def _pieces(self, street: str, point: str) -> list[int]:
        if not (street or point):
            raise InputError("it names no street.")
        if not point:
            return self._names.street(street)
        (nearest,) = self._names.street(point)  # refuses a point that is off the map
        name = street or self._names.network.streets["name"].iloc[nearest]
        return self._names.street(name) if name else [nearest]

    def _nearest(self, arcs: list[int], point: Point, *, both: bool) -> list[int]:
        """The arc at a point, and for a count of both directions the one that runs against it."""
        spot = shapely.Point(self._plane.xy(*point)[0])
        away_m = dict(zip(arcs, shapely.distance(self._lines[[arc >> 1 for arc in arcs]], spot), strict=True))
        near = sorted((arc for arc in arcs if away_m[arc] < _NEAR_M), key=away_m.__getitem__)
        return near[:1] + [arc for arc in near if both and self._chord[arc] @ self._chord[near[0]] < 0][:1]
