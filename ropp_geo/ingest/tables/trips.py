"""The two shapes of a demand table, a list and a matrix, as trips that still remember their row."""

import math
import re
from itertools import pairwise
from typing import NamedTuple

from ropp_geo.errors import InputError
from ropp_geo.ingest.source import naming
from ropp_geo.ingest.tables.coordinates import Point, parse_pair, read_point
from ropp_geo.ingest.tables.headers import Header, as_text, columns_by_role, is_total, plain, role_of
from ropp_geo.ingest.tables.numbers import Counts, is_missing
from ropp_geo.ingest.tables.places import Places
from ropp_geo.ingest.tables.sheets import HEADER_WITHIN_ROWS, Cell, Row, Sheet
from ropp_geo.model.demand import ENDS
from ropp_geo.report import log


class End(NamedTuple):
    name: str = ""
    point: Point | None = None
    junction: str = ""


class Trip(NamedTuple):
    where: str
    venue: End
    destination: End
    vehicles: float


def listed_trips(sheet: Sheet, header: Header, places: Places | None) -> list[Trip]:
    """One trip for each row, but for totals, notes and repeats of the header."""
    columns = columns_by_role(sheet, header)
    heading, body = sheet.rows[header.index], _body(sheet, header.index)
    width = max(len(heading.cells), max(columns.values()) + 1)
    degrees = [column for role, column in columns.items() if re.search("_(lat|lon|point)", role)]
    counts = Counts(
        (row.cell(columns["vehicles"]) for row in body),
        (row.cell(column) for row in body for column in degrees),
        sheet.delimiter,
    )
    trips: list[Trip] = []
    sums, filled_down = _Sums(), []
    for row in body:
        count = row.cell(columns["vehicles"])
        if _is_totals_row(row, columns, places):
            sums.check(sheet.at(row), count, counts)
            continue
        with naming(sheet.at(row)):
            sheet.check_width(row, width)
            venue, destination = (_read_end(row, columns, end) for end in ENDS)
            if venue == destination == End():
                if is_missing(count) or sums.match(counts.read(count)):
                    continue
                raise InputError("it has a count but no venue or destination, and is not the total of the rows above.")
            if venue == End() and trips:  # merged cells, or a pivot table
                venue = trips[-1].venue
                filled_down.append(row.number)
            trips.append(Trip(sheet.at(row), venue, destination, counts.read(count)))
            sums.add(trips[-1].vehicles)
    if filled_down:
        log.warning("%s: where the venue is blank (%s), took the one above.", sheet.name, _some_rows(filled_down))
    return trips


def matrix_header(rows: list[Row], places: Places) -> int | None:
    """The index of the row of names across the top of a matrix, below which the places have counts."""
    for index, (row, below) in enumerate(pairwise(rows[:HEADER_WITHIN_ROWS])):
        named = [cell for cell in row.cells[1:] if cell in places]
        if named and any(re.search(r"\d", as_text(cell)) and cell not in places for cell in below.cells[1:]):
            return index
        if named and len(named) == len(row.cells) - 1:
            return index
    return None


def matrix_trips(sheet: Sheet, index: int, places: Places) -> list[Trip]:
    """One trip for each count. Venues run down the side, unless the corner says that destinations do."""
    heading, body = sheet.rows[index], _body(sheet, index)
    side = min((next(column for column, cell in enumerate(row.cells) if cell != "") for row in body), default=0)
    if body and heading.cell(side) in places and all(len(row.cells) == len(heading.cells) + 1 for row in body):
        heading = Row(heading.number, ["", *heading.cells])  # R leaves out the corner
    corner = [role_of(word) for word in re.split(r"[\\/|]", plain(heading.cell(side)))]
    transposed = corner[0] == "destination"
    across = range(side + 1, max(len(row.cells) for row in [heading, *body]))
    totals = [column for column in across if is_total(heading.cell(column)) and heading.cell(column) not in places]
    counts = Counts((cell for row in body for cell in row.cells[side + 1 :]), (), sheet.delimiter)
    trips, blanks = [], []
    for row in body:
        if is_total(row.cell(side)) and row.cell(side) not in places:
            continue
        with naming(sheet.at(row)):
            sheet.check_width(row, len(heading.cells))
        sums = _Sums()
        for column in across:
            cell, name = row.cell(column), as_text(heading.cell(column))
            if column in totals:
                sums.check(sheet.at(row), cell, counts)
            elif is_missing(cell):
                blanks += [row.number] * bool(name)
            else:
                where = f"{sheet.at(row)}, column {name or column + 1!r}"
                with naming(where):
                    ends = End(as_text(row.cell(side))), End(name)
                    trips.append(Trip(where, ends[transposed], ends[not transposed], counts.read(cell)))
                    sums.add(trips[-1].vehicles)
    if blanks:
        log.warning("%s: counts are missing in %s. Took them as 0.", sheet.name, _some_rows(sorted(set(blanks))))
    down, along = ENDS[::-1] if transposed else ENDS
    log.info("%s: read as a matrix, with %ss down the side and %ss across the top.", sheet.name, down, along)
    return trips


class _Sums:
    """The running totals that a totals row may state: of everything, and since the last such row."""

    def __init__(self) -> None:
        self._all = self._part = 0.0

    def add(self, count: float) -> None:
        self._all += count
        self._part += count

    def match(self, count: float) -> bool:
        part, self._part = self._part, 0.0
        return any(math.isclose(count, total, abs_tol=0.5) for total in (part, self._all))

    def check(self, where: str, cell: Cell, counts: Counts) -> None:
        try:
            stated = counts.read(cell)
        except InputError:
            return  # a total is only a cross-check, so a blank or a formula's text does no harm
        if not self.match(stated):
            log.warning("%s: the total is %g, but the counts before it add up to %g.", where, stated, self._all)


def _body(sheet: Sheet, index: int) -> list[Row]:
    heading = [plain(cell) for cell in sheet.rows[index].cells]

    def is_note(row: Row) -> bool:
        return len(row.cells) == 1 and isinstance(row.cells[0], str)

    def is_furniture(row: Row) -> bool:
        repeats_header = plain(row.cells[0]) == heading[0] and [plain(cell) for cell in row.cells] == heading
        is_rule = all(re.fullmatch(r"[-=:+ ]*", as_text(cell)) for cell in row.cells)
        return repeats_header or is_rule or (is_note(row) and as_text(row.cells[0]).startswith("#"))

    body = [row for row in sheet.rows[index + 1 :] if not is_furniture(row)]
    # A last row whose cells ran together is not a note.
    while body and is_note(body[-1]) and len(re.findall(r"[,;\t]\s*-?\d", as_text(body[-1].cells[0]))) < 3:
        note = body.pop()
        log.warning("%s: skipped %r as a note.", sheet.at(note), as_text(note.cells[0])[:60])
    return body


def _is_totals_row(row: Row, columns: dict[str, int], places: Places | None) -> bool:
    """A place may be called Total too, but then the row says where it is."""
    located = [
        any(
            re.search(r"\d", as_text(row.cell(column)))
            or (role.endswith("_node") and not is_total(row.cell(column)) and row.cell(column) != "")
            for role, column in columns.items()
            if role.startswith(f"{end}_")
        )
        or (places is not None and row.cell(columns.get(end)) in places)
        for end in ENDS
    ]
    if all(located):
        return False
    spoken_for = {columns.get(end) for end, found in zip(ENDS, located, strict=True) if found}
    named = all(row.cell(columns.get(end)) != "" for end in ENDS)
    labels = {columns.get(end) for end in ENDS} if named else set(range(len(row.cells)))
    return any(is_total(row.cell(column)) for column in labels - spoken_for)


def _read_end(row: Row, columns: dict[str, int], end: str) -> End:
    name, junction = row.cell(columns.get(end)), row.cell(columns.get(f"{end}_node"))
    try:
        point = read_point(row, columns, f"{end}_")
        if point is None and re.search(r"\d[.°]", as_text(name)):
            point = parse_pair(name)
    except InputError as error:
        raise InputError(f"{end}: {error}") from None
    text = re.sub(r"^(-?\d+)[.,]0+$", r"\1", as_text(junction))
    if re.fullmatch(r"\d[.,]\d+E\+\d+", text, re.IGNORECASE):
        if point is None:
            raise InputError(f"{end}_node is {text}: a spreadsheet has rounded the id. Format that column as text.")
        text = ""
    return End(as_text(name), point, text)


def _some_rows(numbers: list[int]) -> str:
    more = f" and {len(numbers) - 5} more" if len(numbers) > 5 else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:5]))}{more}"
