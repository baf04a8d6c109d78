"""Reading a demand from a table."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ropp_geo.errors import InputError
from ropp_geo.files import PathLike
from ropp_geo.ingest.source import naming
from ropp_geo.ingest.tables.coordinates import Point
from ropp_geo.ingest.tables.headers import Header, as_text, plain, trip_header
from ropp_geo.ingest.tables.matrix import matrix_header, matrix_trips
from ropp_geo.ingest.tables.places import Places
from ropp_geo.ingest.tables.sheets import MAX_ROWS, Row, Sheet, read_sheet
from ropp_geo.ingest.tables.trips import End, Trip, listed_trips
from ropp_geo.model import Demand, Place
from ropp_geo.model.demand import DEMAND_COLUMNS, ENDS, OTHER_VEHICLES
from ropp_geo.report import log

_NEAR_DEGREES, _FAR_DEGREES = 1, 5


def read_demand(
    path: PathLike, *, places: PathLike | Iterable[Place] | None = None, encoding: str | None = None
) -> Demand:
    """Read trips from a CSV, TSV or xlsx table: one row per trip, or a matrix of venues by destinations.

    Parameters
    ----------
    path
        The table. Coordinates are in WGS 84 degrees, and `gate_flow` in cars an hour. `scooters` and `buses` may
        stand beside `vehicles`.
    places
        Where the names lie that the table gives no coordinates for: a table with `name`, `lat` and `lon`,
        a point layer with a `name` field, or a list of `Place`. A matrix needs it.
    encoding
        Of a text table that is not Unicode, Big5 or Windows-1252, such as "gbk".

    Returns
    -------
    Demand
        With repeated trips added up.

    Raises
    ------
    InputError
        The file cannot be read, or a value could mean two things. The message gives the row.

    Examples
    --------
    >>> rg.write_demand(rg.helsinki_sample()[1], "demand.csv")
    >>> rg.read_demand("demand.csv").trips[["venue", "destination", "vehicles"]].shape
    (..., 3)
    """
    known = None if places is None else Places(places, encoding)

    def fit(rows: list[Row]) -> int:
        header = trip_header(rows)
        if header and not _lacking(header):
            return len(header.columns)
        return known is not None and matrix_header(rows, known) is not None

    sheet = read_sheet(path, encoding, fit)
    trips = _locate(_read_trips(sheet, known), known)
    _refuse_swapped(trips)
    totals: dict[tuple[End, End], np.ndarray] = {}
    for trip in trips:
        totals[trip.venue, trip.destination] = totals.get((trip.venue, trip.destination), 0) + np.array(
            [trip.vehicles, *trip.others]
        )
    if len(totals) < len(trips):
        log.info("%s: added up repeated trips, leaving %d of %d.", sheet.name, len(totals), len(trips))
    rows = [
        {
            **_cells("venue", start),
            **_cells("destination", end),
            **dict(zip(("vehicles", *OTHER_VEHICLES), counts, strict=True)),
        }
        for (start, end), counts in totals.items()
    ]
    flows = _gate_flows(trips)
    with naming(sheet.name):
        return Demand(pd.DataFrame(rows).assign(gate_flow=[flows.get(start) for start, _ in totals]))


def _gate_flows(trips: list[Trip]) -> dict[End, float]:
    """A flow belongs to the venue's gate, so one of its rows is enough to state it."""
    flows: dict[End, float] = {}
    for trip in trips:
        if trip.gate_flow and flows.setdefault(trip.venue, trip.gate_flow) != trip.gate_flow:
            raise InputError(
                f"{trip.where}: the gate_flow of {trip.venue.name} is {trip.gate_flow:g}, but {flows[trip.venue]:g} "
                "further up. It counts all cars through that gate: give one value, or leave the other rows blank."
            )
    return flows


def _cells(role: str, end: End) -> dict[str, object]:
    lat, lon = end.point or (None, None)
    return {role: end.name, f"{role}_lat": lat, f"{role}_lon": lon, f"{role}_node": end.junction}


def _lacking(header: Header | None) -> list[str]:
    found = {role.partition("_")[0] for role, _ in header.columns} if header else set()
    return [role for role in (*ENDS, "vehicles") if role not in found]


def _read_trips(sheet: Sheet, places: Places | None) -> list[Trip]:
    header = trip_header(sheet.rows)
    if header and not _lacking(header):
        return listed_trips(sheet, header, places)
    is_list = header is not None and len(_lacking(header)) == 1
    if places is not None and not is_list and (index := matrix_header(sheet.rows, places)) is not None:
        return matrix_trips(sheet, index, places)
    row = sheet.rows[header.row_index] if header else max(sheet.rows[:10], key=lambda row: len(row.cells))
    if as_text(sheet.rows[0].cells[0]).startswith("{"):
        raise InputError(f"{sheet.name} is JSON, not a table of trips. Are the network and the demand swapped?")
    found = ", ".join(repr(as_text(cell)[:30]) for cell in row.cells[:12])
    advice = "The usual header is " + ",".join(DEMAND_COLUMNS[:7]) + "."
    if not is_list and places is None:
        advice += " For a matrix of venues by destinations, give their coordinates with --places."
    elif not is_list and places is not None:
        advice += f" Nor is this a matrix: no row has the names in {places.source} across it."
    raise InputError(f"{sheet.at(row)}: found no column for {' or '.join(_lacking(header))} among {found}. {advice}")


def _locate(trips: list[Trip], places: Places | None) -> list[Trip]:
    """Give every end a name and a position, sharing a trip evenly where a name has several points in `places`."""
    stated: dict[tuple[str, str], dict[End, None]] = {}
    for trip in trips:
        for role, end in zip(ENDS, (trip.venue, trip.destination), strict=True):
            if end.point or end.junction:
                stated.setdefault((role, plain(end.name)), {})[end] = None
    numbers = {(role, end): n for role in ENDS for n, end in enumerate(stated.get((role, ""), ()), 1)}
    shared: set[str] = set()

    def options(role: str, end: End) -> list[End]:
        if end.point or end.junction:
            return [end if end.name else end._replace(name=f"{role.capitalize()} {numbers[role, end]}")]
        if not end.name:
            raise InputError(f"the {role} is missing.")
        elsewhere = list(stated.get((role, plain(end.name)), ()))
        if len(elsewhere) == 1 and (places is None or end.name not in places):
            return elsewhere
        if places is None:
            advice = "Other rows put it at several points." if elsewhere else "Or list the places with --places."
            raise InputError(f"the {role} {end.name!r} has no coordinates. Fill in {role}_lat and {role}_lon. {advice}")
        points = places.points(end.name)
        shared.update([end.name] * (len(points) > 1))
        return [End(end.name, point) for point in points]

    located: list[Trip] = []
    for trip in trips:
        with naming(trip.where):
            starts, ends = options("venue", trip.venue), options("destination", trip.destination)
            if len(located) + len(starts) * len(ends) > MAX_ROWS:
                raise InputError(f"the demand is past the limit of {MAX_ROWS:,} trips.")
        share = trip.vehicles / (len(starts) * len(ends))
        flow = trip.gate_flow and trip.gate_flow / len(starts)
        others = tuple(count / (len(starts) * len(ends)) for count in trip.others)
        located += [Trip(trip.where, start, end, share, flow, others) for start in starts for end in ends]
    if shared:
        log.info("Shared vehicles evenly between the points of %s.", ", ".join(sorted(shared)[:10]))
    return located


def _refuse_swapped(trips: list[Trip]) -> None:
    """Within 90 degrees of Greenwich a swapped point is a valid one, and only its company gives it away."""
    points = [(trip.where, end) for trip in trips for end in (trip.venue, trip.destination) if end.point]
    if not points:
        return
    by_latitude: list[Point] = sorted({end.point for _, end in points if end.point})
    usual = by_latitude[len(by_latitude) // 2]
    for where, end in points:
        lat, lon = end.point or usual
        if math.dist((lat, lon), usual) > _FAR_DEGREES and math.dist((lon, lat), usual) < _NEAR_DEGREES:
            raise InputError(
                f"{where}: {end.name} is at {lat:g}, {lon:g}, but other places are near {usual[0]:g}, {usual[1]:g}. "
                "Are latitude and longitude swapped?"
            )
