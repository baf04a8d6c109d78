"""A demand as a matrix of venues by destinations."""

import re

from ropp_geo.errors import InputError
from ropp_geo.ingest.source import naming
from ropp_geo.ingest.tables.headers import as_text, is_total, plain, report_unused, role_of
from ropp_geo.ingest.tables.numbers import Counts, is_missing
from ropp_geo.ingest.tables.places import Places
from ropp_geo.ingest.tables.sheets import HEADER_WITHIN_ROWS, MAX_ROWS, UNCOMPUTED, Row, Sheet
from ropp_geo.ingest.tables.trips import End, Sums, Trip, some_rows, table_body
from ropp_geo.model.demand import ENDS
from ropp_geo.report import log

_MOST_MATRIX_CELLS = 4 * MAX_ROWS  # blanks and totals are no trips
_ROW_NUMBERS = ("", "#", "no", "id", "index", "unnamed: 0", "編號", "序號", "項次")


def matrix_header(rows: list[Row], places: Places) -> int | None:
    """The index of the row of names across the top of a matrix."""
    for index, row in enumerate(rows[:HEADER_WITHIN_ROWS]):
        if any(cell in places for cell in row.cells[1:]) or (row.cells[0] in places and _names_alone(row)):
            return index
    return None


def matrix_trips(sheet: Sheet, index: int, places: Places) -> list[Trip]:
    """One trip for each count. Venues run down the side, unless the corner says that destinations do."""
    heading, body = sheet.rows[index], table_body(sheet, index)
    if heading.cells[0] in places and all(row.width == heading.width + 1 for row in body):
        heading = heading._replace(cells=["", *heading.cells])  # R leaves out the corner
    side, across = _matrix_columns(sheet, heading, body, places)
    # Where zones have numbers, a trip in a list whose header is not understood looks like a row of names.
    if re.fullmatch(r"[\d.,]*[1-9][\d.,]*", as_text(heading.cell(side))):
        first = sheet.rows[max(index - 1, 0)]
        found = ", ".join(repr(as_text(cell)[:30]) for cell in first.cells[:12])
        raise InputError(
            f"{sheet.at(first)}: this looks like a list of trips, but {found} do not say which column is which. "
            "Head them venue, destination and vehicles. If it is a matrix, leave its corner blank."
        )
    transposed = role_of(re.split(r"[\\/|]", plain(heading.cell(side)))[0]) == "destination"
    totals = [column for column in across if is_total(heading.cell(column)) and heading.cell(column) not in places]
    counts = Counts((row.cell(column) for row in body for column in across), (), sheet.delimiter)
    trips, blanks = [], []
    for row in body:
        if any(map(is_total, row.cells[: side + 1])) and row.cell(side) not in places:
            continue
        with naming(sheet.at(row)):
            sheet.check_width(row, len(heading.cells))
        sums = Sums()
        for column in across:
            cell, name = row.cell(column), as_text(heading.cell(column))
            if column in totals:
                sums.check(sheet.at(row), cell, counts)
            elif is_missing(cell) and cell != UNCOMPUTED:
                blanks += [row.number] * bool(name)
            else:
                where = f"{sheet.at(row)}, column {name or column + 1!r}"
                with naming(where):
                    ends = End(as_text(row.cell(side))), End(name)
                    trips.append(Trip(where, ends[transposed], ends[not transposed], counts.read(cell)))
                    sums.add(trips[-1].vehicles)
    if blanks:
        log.warning("%s: counts are missing in %s. Took them as 0.", sheet.name, some_rows(sorted(set(blanks))))
    down, along = ENDS[::-1] if transposed else ENDS
    log.info("%s: read as a matrix, with %ss down the side and %ss across the top.", sheet.name, down, along)
    return trips


def _names_alone(row: Row) -> bool:
    return len(row.cells) > 1 and not any(re.fullmatch(r"[\d.,]+", as_text(cell)) for cell in row.cells[1:])


def _matrix_columns(sheet: Sheet, heading: Row, body: list[Row], places: Places) -> tuple[int, list[int]]:
    """The column of names, and those of counts. One with a misspelt name stays among these, to be refused."""
    columns = range(max(len(row.cells) for row in [heading, *body]))
    if len(columns) * len(body) > _MOST_MATRIX_CELLS:
        raise InputError(f"{sheet.name} is past the limit of {MAX_ROWS:,} trips.")
    others = [column for column in columns if heading.cell(column) not in places]
    side = max(others, key=lambda column: sum(row.cell(column) in places for row in body), default=None)
    if side is None:
        raise InputError(f"{sheet.at(heading)}: the matrix has no column of names down its side.")

    def is_aside(column: int) -> bool:
        numbering = column < side and plain(heading.cell(column)).rstrip(".") in _ROW_NUMBERS
        return numbering or not any(re.match(r"-?\d", as_text(row.cell(column))) for row in body)

    aside = [column for column in others if column != side and is_aside(column)]
    report_unused(sheet, [heading.cell(column) for column in aside])
    return side, [column for column in columns if column != side and column not in aside]
