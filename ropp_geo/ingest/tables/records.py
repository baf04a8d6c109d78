"""A table with one header row, such as counts or signal timings, whose rows name places on the map."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from ropp_geo.errors import InputError
from ropp_geo.files import PathLike
from ropp_geo.ingest.layers.codes import COMPASS
from ropp_geo.ingest.source import naming
from ropp_geo.ingest.tables.coordinates import Point, read_point
from ropp_geo.ingest.tables.headers import Header, as_text, columns_by_role, is_total, plain, role_of
from ropp_geo.ingest.tables.numbers import is_missing
from ropp_geo.ingest.tables.sheets import HEADER_WITHIN_ROWS, Cell, Row, Sheet, read_sheet
from ropp_geo.ingest.tables.trips import table_body
from ropp_geo.report import log

JUNCTION_WORDS = "junction|intersection|at|crossstreet|路口(名稱)?|交叉路?口"
STREET_WORDS = "(on)?(street|road|route)(name)?|stname|路名|道路(名稱)?|路段(名稱)?"
DIRECTION_WORDS = "dir|(travel)?direction(oftravel)?|bound|heading|(行車)?方向"
BOUND_WORDS = "(n|s|north|south)?(e|w|east|west)?(?<=[a-z])(b|bound)?|[往向]?[東西]?[北南]?(?<=[東西南北])[向行上下]?"

_MOST_LISTED = 10


class Record(NamedTuple):
    where: str
    cells: dict[str, Cell]  # by role; blanks are left out
    lat_lon: Point | None

    @property
    def point(self) -> str:
        """As places are named: "LAT,LON", or empty."""
        return "{:.7f},{:.7f}".format(*self.lat_lon) if self.lat_lon else ""

    def text(self, role: str) -> str:
        return as_text(self.cells.get(role, ""))


def key_of(cell: Cell) -> str:
    """A heading or a word without its spacing, its punctuation and its unit in brackets."""
    return re.sub(r"[(\[][^)\]]*[)\]]|[\W_]", "", plain(cell)[:200])


def bound_of(cell: Cell) -> int | None:
    """The heading in degrees that a word such as NB, east, "South-bound" or 往北 stands for."""
    if not re.fullmatch(BOUND_WORDS, key := key_of(cell)):
        return None
    letters = re.sub("orth|outh|ast|est|bound|b|[往向行上下]", "", key).translate(str.maketrans("北南東西", "nsew"))
    return COMPASS.get(letters, COMPASS.get(letters[::-1]))


def read_records(
    path: PathLike,
    encoding: str | None,
    role: Callable[[Cell], str | None],
    lacking: Callable[[Collection[str]], str],
) -> tuple[Sheet, list[Record]]:
    """The rows below the header. `role` reads a heading, and `lacking` says what some roles lack, or ""."""

    def role_or_point(heading: Cell) -> str | None:
        return role(heading) or (found if (found := role_of(heading)) in ("lat", "lon", "point", "point_xy") else None)

    def header_of(rows: list[Row]) -> Header:
        headers = (
            Header(index, [(found, column) for column, cell in enumerate(row.cells) if (found := role_or_point(cell))])
            for index, row in enumerate(rows[:HEADER_WITHIN_ROWS])
        )
        return max(
            headers, key=lambda each: (not lacking(dict(each.columns)), len(each.columns)), default=Header(0, [])
        )

    sheet = read_sheet(path, encoding, lambda rows: not lacking(dict(header_of(rows).columns)))
    header = header_of(sheet.rows)
    heading = sheet.rows[header.row_index]
    if fault := lacking(dict(header.columns)):
        found = ", ".join(repr(as_text(cell)[:30]) for cell in heading.cells[:12])
        raise InputError(f"{sheet.at(heading)}: among {found} there is no column for {fault}")
    columns, records = columns_by_role(sheet, header), []
    for row in table_body(sheet, header.row_index):
        if is_total(next(cell for cell in row.cells if cell != "")):
            log.info("%s: skipped as a total.", sheet.at(row))
            continue
        with naming(sheet.at(row)):
            sheet.check_width(row, len(heading.cells))
            row.check_computed(columns.values())
            cells = {name: row.cell(column) for name, column in columns.items() if not is_missing(row.cell(column))}
            if "point" in cells and re.search(r"[^\W\d]{2}", as_text(cells["point"])):  # `location`, in words
                records.append(Record(sheet.at(row), {"junction": cells.pop("point"), **cells}, None))
            else:
                records.append(Record(sheet.at(row), cells, read_point(row, columns)))
    if not records:
        raise InputError(f"{sheet.name} has no rows below its header.")
    return sheet, records


def role_by(patterns: Mapping[str, str], heading: Cell) -> str | None:
    """The first role whose pattern fits a heading."""
    return next((role for role, pattern in patterns.items() if re.fullmatch(pattern, key_of(heading))), None)


def report_matches(source: PathLike, what: str, matched: list[str], unmatched: list[str]) -> None:
    """Say which rows were found on the map, and why each other was not. A city's table has many beyond the area."""
    listed = "".join(f"\n  {fault}" for fault in unmatched[:_MOST_LISTED])
    listed += f"\n  and {len(unmatched) - _MOST_LISTED:,} more" * (len(unmatched) > _MOST_LISTED)
    if not matched:
        raise InputError(f"{source}: none of its {what} was matched to the map.{listed}")
    log.info("%s: matched %d %s to the map: %s.", source, len(matched), what, "; ".join(dict.fromkeys(matched)))
    if unmatched:
        log.warning(
            "%s: could not match %d of its %s to the map, and left them out:%s", source, len(unmatched), what, listed
        )
