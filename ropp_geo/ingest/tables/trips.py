"""A demand as a list of trips, each of which remembers its row."""

import math
import re
from functools import partial
from typing import NamedTuple

from ropp_geo.errors import InputError
from ropp_geo.ingest.source import naming
from ropp_geo.ingest.tables.coordinates import Point, parse_pair, read_point
from ropp_geo.ingest.tables.headers import Header, as_text, columns_by_role, is_total, plain
from ropp_geo.ingest.tables.numbers import Counts, is_missing
from ropp_geo.ingest.tables.places import Places
from ropp_geo.ingest.tables.sheets import UNCOMPUTED, Cell, Row, Sheet
from ropp_geo.model.demand import ENDS, OTHER_VEHICLES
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
    gate_flow: float | None = None
    others: tuple[float, ...] = (0.0,) * len(OTHER_VEHICLES)


def listed_trips(sheet: Sheet, header: Header, places: Places | None) -> list[Trip]:
    """One trip for each row, but for totals, notes and repeats of the header."""
    columns = columns_by_role(sheet, header)
    heading, body = sheet.rows[header.row_index], table_body(sheet, header.row_index)
    width = max(len(heading.cells), max(columns.values()) + 1)
    degrees = [column for role, column in columns.items() if re.search("_(lat|lon|point)", role)]
    counts, flows, *other_counts = (
        Counts(
            (row.cell(columns.get(role)) for row in body),
            (row.cell(column) for row in body for column in degrees),
            sheet.delimiter,
        )
        for role in ("vehicles", "gate_flow", *OTHER_VEHICLES)
    )
    usual_width = min([heading.width, *(row.width for row in body if len(row.cells) >= len(columns) - 2)])
    trips: list[Trip] = []
    sums, filled_down = Sums(), []
    located = {(end, row.cell(columns.get(end))) for row in body for end in ENDS if _is_located(row, columns, end)}
    for row in body:
        count = row.cell(columns["vehicles"])
        if _is_totals_row(row, columns, places, located, sums.is_sum(count, counts)):
            sums.check(sheet.at(row), count, counts)
            continue
        with naming(sheet.at(row)):
            sheet.check_width(row, width)
            if sheet.delimiter == ",":
                _refuse_split_count(row, columns["vehicles"], usual_width)
            row.check_computed(column for role, column in columns.items() if role != "vehicles")
            venue, destination = (_read_end(row, columns, end) for end in ENDS)
            if venue == destination == End():
                if is_missing(count) or sums.is_sum(count, counts):
                    sums.check(sheet.at(row), count, counts)
                    continue
                raise InputError("it has a count but no venue or destination, and is not the total of the rows above.")
            if venue == End() and trips:  # merged cells, or a pivot table
                venue = trips[-1].venue
                filled_down.append(row.number)
            flow = _read_flow(row.cell(columns.get("gate_flow")), flows)
            others = tuple(map(partial(_read_other, row, columns), OTHER_VEHICLES, other_counts))
            cars = 0.0 if any(others) and is_missing(count) else counts.read(count)
            trips.append(Trip(sheet.at(row), venue, destination, cars, flow, others))
            sums.add(trips[-1].vehicles)
    if filled_down:
        log.warning("%s: where the venue is blank (%s), took the one above.", sheet.name, some_rows(filled_down))
    return trips


class Sums:
    """The running totals that a totals row may state: of everything, and since the last such row."""

    def __init__(self) -> None:
        self._all = self._part = 0.0

    def add(self, count: float) -> None:
        self._all += count
        self._part += count

    def is_sum(self, cell: Cell, counts: Counts) -> bool:
        try:
            return any(math.isclose(counts.read(cell), total, abs_tol=0.5) for total in (self._part, self._all))
        except InputError:
            return False

    def check(self, where: str, cell: Cell, counts: Counts) -> None:
        if is_missing(cell):
            return
        if not self.is_sum(cell, counts):
            message = "%s: the total is %s, but the counts before it add up to %g. The row is not counted as a trip."
            log.warning(message, where, as_text(cell), self._all)
        self._part = 0.0


def table_body(sheet: Sheet, index: int) -> list[Row]:
    """The rows below a header, without its repeats, rules, comments and footnotes."""
    heading = [plain(cell) for cell in sheet.rows[index].cells]

    def is_note(row: Row) -> bool:
        return len(row.cells) == 1 and isinstance(row.cells[0], str) and row.cells[0] != UNCOMPUTED

    def is_furniture(row: Row) -> bool:
        repeats_header = plain(row.cells[0]) == heading[0] and [plain(cell) for cell in row.cells] == heading
        is_rule = all(re.fullmatch(r"[-=:+ ]*", as_text(cell)) for cell in row.cells)
        return repeats_header or is_rule or (is_note(row) and as_text(row.cells[0]).startswith("#"))

    body = [row for row in sheet.rows[index + 1 :] if not is_furniture(row)]
    # A name may begin with #, as in "#2 car park", but hardly with a space after it.
    if commented := {row.number for row in body if re.match(r"#+(\s|$)", as_text(row.cells[0]))}:
        log.warning("%s: skipped %s as commented out with #.", sheet.name, some_rows(sorted(commented)))
        body = [row for row in body if row.number not in commented]
    # A last row whose cells ran together is not a note.
    while body and is_note(body[-1]) and len(re.findall(r"[,;\t]\s*-?\d", as_text(body[-1].cells[0]))) < 3:
        note = body.pop()
        log.warning("%s: skipped %r as a note.", sheet.at(note), as_text(note.cells[0])[:60])
    return body


def _read_other(row: Row, columns: dict[str, int], role: str, counts: Counts) -> float:
    with naming(role):
        return 0.0 if is_missing(cell := row.cell(columns.get(role))) else counts.read(cell)


def _read_flow(cell: Cell, flows: Counts) -> float | None:
    if is_missing(cell):
        return None
    with naming("gate_flow"):
        if not (flow := flows.read(re.sub(r"\s*(/\s*h\w*|vph)$", "", cell) if isinstance(cell, str) else cell)):
            raise InputError("it is 0, so no car could leave. Leave it blank for no limit.")
    return flow


def _is_located(row: Row, columns: dict[str, int], end: str) -> bool:
    cells = [row.cell(column) for role, column in columns.items() if role.startswith(f"{end}_")]
    return any(not is_missing(cell) and not is_total(cell) for cell in cells)


def _is_totals_row(
    row: Row, columns: dict[str, int], places: Places | None, located: set[tuple[str, Cell]], adds_up: bool
) -> bool:
    """A place may be called Total too, but then this row, another or the places say where it is."""
    names = {end: row.cell(columns.get(end)) for end in ENDS}

    def is_located(end: str) -> bool:
        listed = (places is not None and names[end] in places) or (names[end] != "" and (end, names[end]) in located)
        return listed or _is_located(row, columns, end)

    if all(name != "" for name in names.values()):
        return any(is_total(name) and not is_located(end) for end, name in names.items())
    # A sum that was dragged across the whole row adds up the coordinates as well.
    return any(map(is_total, row.cells)) and (adds_up or not all(map(is_located, ENDS)))


def _refuse_split_count(row: Row, column: int, usual_width: int) -> None:
    """1,200 without quotation marks is two cells, and the second may land in a column that is blank."""
    text = f"{as_text(row.cell(column))},{as_text(row.cell(column + 1))}"
    if row.width > usual_width and re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        raise InputError(f"it has a cell too many. If {text} is one number, write {text.replace(',', '')}.")


def _read_end(row: Row, columns: dict[str, int], end: str) -> End:
    name, junction = row.cell(columns.get(end)), row.cell(columns.get(f"{end}_node"))
    try:
        point = read_point(row, columns, f"{end}_")
        if point is None and re.search(r"\d[.°]", as_text(name)):
            point = parse_pair(name)
    except InputError as error:
        raise InputError(f"{end}: {error}") from None
    text = as_text(junction)
    if re.fullmatch(r"[1-9]\d{0,2}([,. '\xa0\u202f]\d{3})+", text):  # a spreadsheet took the id for an amount
        text = re.sub(r"\D", "", text)
    text = re.sub(r"^(-?\d+)[.,]0+$", r"\1", text)
    if re.fullmatch(r"\d[.,]\d+E\+\d+", text, re.IGNORECASE):
        if point is None:
            raise InputError(f"{end}_node is {text}: a spreadsheet has rounded the id. Format that column as text.")
        text = ""
    return End(as_text(name), point, text)


def some_rows(numbers: list[int]) -> str:
    """Such as "rows 3, 4", for a message."""
    more = f" and {len(numbers) - 5} more" if len(numbers) > 5 else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:5]))}{more}"
