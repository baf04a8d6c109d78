"""Which column is which, from the many ways of heading one."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from ropp_geo.errors import InputError
from ropp_geo.ingest.tables.sheets import HEADER_WITHIN_ROWS, Cell, Row, Sheet
from ropp_geo.report import log

_END_WORDS = {
    "venue": "venue venues origin origins orig source src from start o "
    "場館 場地 會場 場所 活動地點 活動場地 起點 起始點 出發地 出發點 來源 起 场馆 起点 出发地",
    "destination": "destination destinations dest dst to target end community d 目的地 終點 迄點 訖點 社區 迄 訖 终点",
}
_PART_WORDS = {
    "name": "name label title place site 名稱 名 地點 地名 地點名稱 名称",
    "lat": "lat latitude y ycoord northing 緯度 北緯 y座標 y坐標 纬度",
    "lon": "lon lng long longitude x xcoord easting 經度 東經 x座標 x坐標 经度",
    "point": "location latlon latlng latlong latitudelongitude coordinates coordinate coords coord point position gps "
    "座標 坐標 經緯度 緯經度 緯度經度 位置",
    "point_xy": "lonlat lnglat longlat longitudelatitude xy wkt geometry 經度緯度",
    "node": "node nodeid junction junctionid 節點 路口編號",
}
_VEHICLE_WORDS = (
    "vehicles vehicle veh cars car autos count demand trips volume flow pcu vehiclecount carcount numvehicles numcars "
    "nvehicles ncars numberofvehicles numberofcars noofvehicles noofcars totalvehicles totalcars "
    "車輛 車輛數 車輛數量 車數 車流量 車流 交通量 流量 數量 汽車 汽車數 輛數 需求 需求量 旅次 旅次數 车辆 车辆数"
)
_GATE_FLOW_WORDS = "gateflow gateflowvph gatecapacity exitflow exitcapacity exitrate 出口流量 出口容量"
_SCOOTER_WORDS = "scooters scooter motorcycles motorcycle motorbikes mopeds 機車 機車數 機踏車 摩托車 机车 摩托车"
_BUS_WORDS = "buses busses bus coaches shuttles 大客車 大客車數 公車 巴士 遊覽車 接駁車"
_ENDS = {word: end for end, words in _END_WORDS.items() for word in words.split()}
_PARTS = {word: part for part, words in _PART_WORDS.items() for word in words.split()}
_ROLES = {
    **_ENDS,
    **_PARTS,
    **dict.fromkeys(_VEHICLE_WORDS.split(), "vehicles"),
    **dict.fromkeys(_GATE_FLOW_WORDS.split(), "gate_flow"),
    **dict.fromkeys(_SCOOTER_WORDS.split(), "scooters"),
    **dict.fromkeys(_BUS_WORDS.split(), "buses"),
    **{
        word: end if part == "name" else f"{end}_{part}"
        for end_word, end in _ENDS.items()
        for part_word, part in _PARTS.items()
        for word in (end_word + part_word, part_word + end_word)
    },
    **{word: end for own, end in _ENDS.items() for zone in ("taz", "zone") for word in (own + zone, zone + own)},
}
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_SCALED = re.compile(r"000|100|thousand|hundred|percent|\bk\b|[%千百萬]|/\s*h|per h")
_PER_HOUR = re.compile(r"vph|(cars?|veh\w*\.?|pcu|輛)? ?(/|per|an) ?(h|hr|hour|小時)")
_TOTAL = re.compile(
    r"(grand |sub ?)?totals?\b.*|.* (sub)?total|sum|all|σ|(.* )?(合計|總計|小計|總和|總數|共計|加總|合计|总计)"
)


class Header(NamedTuple):
    row_index: int  # among the sheet's rows
    columns: list[tuple[str, int]]  # each role, such as "venue_lat", with its column


def plain(cell: Cell) -> str:
    """A text without what varies between two typings of it: case, spacing, full-width forms, and 臺 or 台."""
    return " ".join(unicodedata.normalize("NFKC", as_text(cell)).casefold().split()).replace("臺", "台")


def as_text(cell: Cell) -> str:
    """A cell as it was typed, where a workbook made a number of it."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def is_total(cell: Cell) -> bool:
    """Whether a cell is a label such as "Total:" or "合計"."""
    return bool(_TOTAL.fullmatch(re.sub(r"(?<=[^\x00-\x7f]) (?=計)", "", plain(cell)).rstrip(": ")))


@lru_cache(maxsize=4096)
def role_of(heading: Cell) -> str | None:
    """Such as "venue", "venue_lat" or "vehicles", or a bare part such as "lat" where the heading names no end."""
    text = re.sub(r"\.\d$", "", plain(heading)[:200])  # pandas heads a second `lat` as `lat.1`
    notes = _BRACKETS.findall(text)
    if _ROLES.get(re.sub(r"[\W_]", "", _BRACKETS.sub("", text))) == "gate_flow":
        return "gate_flow" if all(_PER_HOUR.fullmatch(note) for note in notes) else None
    if any(_SCALED.search(note) for note in notes) or "%" in text:
        return None
    words = (re.sub(r"[\W_]", "", reading) for reading in (text, _BRACKETS.sub("", text), *notes[:1]))
    return next((_ROLES[word] for word in words if word in _ROLES), None)


def trip_header(rows: list[Row]) -> Header | None:
    """The row that heads most of a table of trips, alone or under a row of merged "Venue" and "Destination" cells."""
    best = None
    for index, row in enumerate(rows[:HEADER_WITHIN_ROWS]):
        readings = [[role_of(cell) for cell in row.cells]]
        if index and any(role in _PART_WORDS for role in readings[0]):
            readings.append(_under(rows[index - 1], readings[0]))
        for roles in readings:
            columns = _attach_parts(roles)
            if dict(columns).keys() >= set(_END_WORDS) and "vehicles" not in roles:
                columns += [("vehicles", column) for column, cell in enumerate(row.cells) if plain(cell) == "total"]
            if len(dict(columns)) > (len(dict(best.columns)) if best else 1):
                best = Header(index, columns)
    return best


def place_header(rows: list[Row]) -> Header | None:
    """The first row that heads a name and coordinates, and no trips."""
    for index, row in enumerate(rows[:HEADER_WITHIN_ROWS]):
        roles = [role_of(cell) or "" for cell in row.cells]
        columns = [("name" if role in _END_WORDS else role, column) for column, role in enumerate(roles)]
        if "name" not in dict(columns) and "lat" in roles:  # as in `location, lat, lon`
            columns = [("name" if role == "point" else role, column) for role, column in columns]
        found = {role: column for role, column in columns if role in _PART_WORDS}.keys()
        if found >= {"name", "lat", "lon"} or ("name" in found and found & {"point", "point_xy"}):
            is_trips = "vehicles" in roles and set(roles) >= set(_END_WORDS)
            return None if is_trips else Header(index, [pair for pair in columns if pair[0] in _PART_WORDS])
    return None


def columns_by_role(sheet: Sheet, header: Header) -> dict[str, int]:
    """One column for each role. Of two that claim a role, the one with our own name wins, or neither does."""
    row, chosen = sheet.rows[header.row_index], {}
    for role in dict(header.columns):
        rivals = [column for other, column in header.columns if other == role]
        ours = [column for column in rivals if plain(row.cell(column)).replace(" ", "_") == role]
        if len(ours or rivals) > 1:
            one, other = (as_text(row.cell(column)) for column in (ours or rivals)[:2])
            raise InputError(f"{sheet.at(row)}: both {one!r} and {other!r} could be the column {role}. Rename one.")
        chosen[role] = (ours or rivals)[0]
    report_unused(sheet, [cell for column, cell in enumerate(row.cells) if column not in chosen.values()])
    return chosen


def report_unused(sheet: Sheet, headings: list[Cell]) -> None:
    """Say which columns were passed over, in case one was meant to count."""
    if names := [repr(as_text(heading)) for heading in headings if heading != ""]:
        log.info("%s: columns not used: %s.", sheet.name, ", ".join(names[:10]))


def _under(above: Row, roles: list[str | None]) -> list[str | None]:
    joined, group = [], None
    for column in range(max(len(roles), len(above.cells))):
        role = roles[column] if column < len(roles) else None
        if above.cell(column) != "":
            group = role_of(above.cell(column))
            role = role or group
        joined.append(_of_end(group, role) if group in _END_WORDS and role in _PART_WORDS else role)
    return joined


def _attach_parts(roles: list[str | None]) -> list[tuple[str, int]]:
    """In `venue, lat, lon, destination, lat, lon` a bare part belongs to the end named before it."""
    columns, end = [], None
    known = [role for role in roles if role]
    leads = bool(known) and known[0] in _PART_WORDS and known[0] != "name"  # then the parts come before their end
    for column, role in enumerate(roles):
        if role in _END_WORDS:
            end = role
        elif role in _PART_WORDS:
            owner = next((later for later in roles[column:] if later in _END_WORDS), None) if leads else end
            role = _of_end(owner, role) if owner and role != "name" else None
        if role:
            columns.append((role, column))
    return columns


def _of_end(end: str | None, part: str | None) -> str | None:
    return end if part == "name" else f"{end}_{part}"
