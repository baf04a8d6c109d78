"""A text table or a workbook as rows of trimmed cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, repeat
from typing import Any, NamedTuple

from ropp_geo.errors import InputError
from ropp_geo.files import PathLike
from ropp_geo.ingest.source import ZIP_MAGIC, check_archive, decode, read_bytes, some
from ropp_geo.model.file_format import unguard_formula
from ropp_geo.report import log

MAX_TABLE_MB = 20
MAX_UNPACKED_MB = 40
MAX_ROWS = 50_000
MAX_COLUMNS = 1000
HEADER_WITHIN_ROWS = 50

Cell = str | float  # a float is a workbook's own number, which no locale can garble

UNCOMPUTED = "=\x00"  # stands for a formula that was saved without its value; no typed cell can be this
UNCOMPUTED_FAULT = (
    "a formula there has no stored value, as when a program wrote the workbook. "
    "Open the workbook in Excel or LibreOffice and save it."
)

_MOST_BLANK_ROWS = 1_048_576  # Excel's last row, which a stray format can reach
_MOST_CELLS = 30_000_000
_DELIMITERS = ",;\t|"
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e\u2060\x00\x1a]")
_OLD_EXCEL_MAGIC = b"\xd0\xcf\x11\xe0"


class Row(NamedTuple):
    number: int  # as a spreadsheet shows it
    cells: list[Cell]  # never blank throughout, and never blank at the end
    width: int  # with the blank cells at the end

    def cell(self, column: int | None) -> Cell:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    def check_computed(self, columns: Iterable[int]) -> None:
        if any(self.cell(column) == UNCOMPUTED for column in columns):
            raise InputError(UNCOMPUTED_FAULT)


class Sheet(NamedTuple):
    name: str  # for messages: the file, and the sheet if there are several
    rows: list[Row]
    delimiter: str  # empty for a workbook

    def at(self, row: Row) -> str:
        return f"{self.name} row {row.number}"

    def check_width(self, row: Row, width: int) -> None:
        """A text row that is wider than its header has had its cells pushed out of their columns."""
        if self.delimiter and len(row.cells) > width:
            raise InputError(
                f"it has {len(row.cells)} cells, but the header has {width}. "
                f"Put quotation marks round any name or number that holds {self.delimiter!r}."
            )


def read_sheet(path: PathLike, encoding: str | None, fit: Callable[[list[Row]], int]) -> Sheet:
    """The table in a file. `fit` rates first rows, to choose a delimiter or a sheet; 0 means not the table sought."""
    data = read_bytes(path, MAX_TABLE_MB)
    if data.startswith(_OLD_EXCEL_MAGIC):
        raise InputError(f"{path} is an old .xls workbook, or has a password. Save it as plain .xlsx or as CSV UTF-8.")
    if data.startswith(ZIP_MAGIC):
        sheet = _read_workbook(data, path, fit)
    else:
        sheet = _read_text(decode(data, path, encoding), path, fit)
    if not sheet.rows:
        raise InputError(f"{sheet.name} is empty.")
    return sheet


def _read_text(text: str, path: PathLike, fit: Callable[[list[Row]], int]) -> Sheet:
    def rate(delimiter: str) -> tuple[int, int]:
        records = csv.reader(io.StringIO(text[:100_000], newline=""), delimiter=delimiter, skipinitialspace=True)
        head = list(_rows((record[:MAX_COLUMNS] for record in islice(records, 500)), str(path)))[:HEADER_WITHIN_ROWS]
        return fit(head), sum(len(row.cells) > 1 for row in head)

    delimiter = max(_DELIMITERS, key=rate)
    return Sheet(str(path), list(_rows(_records(text, delimiter, path), str(path))), delimiter)


def _records(text: str, delimiter: str, path: PathLike) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    number = 0
    try:
        for number, record in enumerate(reader, 1):
            # A cell may span lines, but one that holds whole rows has swallowed them.
            if any(
                "\n" in cell.replace("\r", "\n") and cell.count(delimiter) >= max(2, len(record) - 1) for cell in record
            ):
                raise InputError(f"{path} row {number}: a quotation mark is opened and not closed.")
            yield record
    except csv.Error:
        raise InputError(f"{path} row {number + 1}: a quotation mark is not closed, or this is not a table.") from None


def _read_workbook(data: bytes, path: PathLike, fit: Callable[[list[Row]], int]) -> Sheet:
    import openpyxl  # slow to import, and most tables are text

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_archive(archive, path, MAX_UNPACKED_MB)
            sheets = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
            has_formulas = any(re.search(rb"<(\w+:)?f[ >/]", sheet) for sheet in sheets)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which do not matter here
            book, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)
                for values in (True, False)
            )
            title, sheet = _choose_sheet(book, formulas if has_formulas else None, path, fit)
            _warn_of_hidden(sheet, _sheet_xml(data, title))
            return sheet
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part causes
        raise InputError(f"{path} is damaged, or is not an .xlsx workbook. Save it as .xlsx or CSV UTF-8.") from error


def _choose_sheet(book: Any, formulas: Any, path: PathLike, fit: Callable[[list[Row]], int]) -> tuple[str, Sheet]:
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]

    def name(sheet: Any) -> str:
        return f"{path} sheet {sheet.title!r}" if len(visible) > 1 else str(path)

    def rows(sheet: Any) -> Iterator[Row]:
        sheet.reset_dimensions()  # some programs declare a range that is too small
        typed: Iterable[Any] = repeat(repeat(None))
        if formulas:
            formulas[sheet.title].reset_dimensions()
            typed = formulas[sheet.title].iter_rows()
        return _rows((list(map(_shown, *both)) for both in zip(sheet.iter_rows(), typed, strict=False)), name(sheet))

    fitting = [sheet for sheet in visible if fit(list(islice(rows(sheet), HEADER_WITHIN_ROWS)))]
    chosen = book.active if book.active in fitting else (fitting or visible)[0]
    if len(fitting) > 1:
        others = ", ".join(repr(sheet.title) for sheet in fitting if sheet is not chosen)
        log.warning("Read %s alone, not %s. To use another, save the workbook with it open.", name(chosen), others)
    return chosen.title, Sheet(name(chosen), list(rows(chosen)), "")


def _sheet_xml(data: bytes, title: str) -> bytes:
    from openpyxl.reader.excel import ExcelReader

    reader = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
    reader.read_manifest()
    reader.read_workbook()
    return reader.archive.read(next(part.target for sheet, part in reader.parser.find_sheets() if sheet.name == title))


def _warn_of_hidden(sheet: Sheet, xml: bytes) -> None:
    """What a filter or a fold hides is read like the rest. openpyxl does not tell of it in its read-only mode."""
    from openpyxl.utils import get_column_letter

    rows, spans, number = set(), [], 0
    for tag, text in re.findall(rb"<(?:\w+:)?(row|col)\b([^<>]*)>", xml):
        given = dict(re.findall(rb"(\w+)=[\"']([^\"']*)", text))
        number = int(float(given.get(b"r", number + 1))) if tag == b"row" else number
        if given.get(b"hidden") in (b"1", b"true") or b"0" in (given.get(b"ht"), given.get(b"width")):
            if tag == b"row":
                rows.add(number)
            else:
                spans.append(slice(int(given[b"min"]) - 1, int(given[b"max"])))
    width = max((len(row.cells) for row in sheet.rows if spans), default=0)
    filled = [any(row.cell(at) != "" for row in sheet.rows) for at in range(width)]
    hidden = {
        "rows": [str(row.number) for row in sheet.rows if row.number in rows],
        "columns": [get_column_letter(at + 1) for span in spans for at in range(width)[span] if filled[at]],
    }
    for what, which in hidden.items():
        if which:
            message = "%s: hidden %s were counted like the rest: %s. Delete any that should not count."
            log.warning(message, sheet.name, what, some(which))


def _shown(cell: Any, typed: Any) -> Any:
    """A cell's value, but a percentage as it is shown, so that 40% is not taken for 0.4 cars."""
    if typed is not None and typed.data_type == "f" and cell.value is None and cell.data_type == "n":
        return UNCOMPUTED  # a formula whose value is an empty text has another type
    is_share = type(cell.value) in (int, float) and "%" in cell.number_format
    return f"{cell.value * 100:g}%" if is_share else cell.value


def _rows(records: Iterable[Any], name: str) -> Iterator[Row]:
    filled = seen = 0
    for number, record in enumerate(records, 1):
        seen += len(record)
        if seen > _MOST_CELLS or number > _MOST_BLANK_ROWS:
            raise InputError(f"{name} has millions of empty cells. Copy the table to a new file.")
        if any(value not in (None, "") for value in record[MAX_COLUMNS:]):
            raise InputError(f"{name} row {number} is past the limit of {MAX_COLUMNS:,} columns.")
        last = max((column for column, value in enumerate(record[:MAX_COLUMNS]) if value not in (None, "")), default=-1)
        cells = [_cell(value) for value in record[: last + 1]]
        while cells and cells[-1] == "":
            cells.pop()
        filled += bool(cells)
        if filled > MAX_ROWS + HEADER_WITHIN_ROWS:
            raise InputError(f"{name} is past the limit of {MAX_ROWS:,} rows. Add up trips between the same places.")
        if cells:
            yield Row(number, cells, len(record))


def _cell(value: Any) -> Cell:
    if type(value) in (int, float):
        return float(value)
    if value is UNCOMPUTED:
        return value
    return "" if value is None else unguard_formula(_INVISIBLE.sub("", str(value)).strip())
