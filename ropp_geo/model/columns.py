"""The columns of a table of streets: their defaults, their checks, and how they change when a line is turned round."""

import re
from collections.abc import Iterable
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from ropp_geo.errors import InputError
from ropp_geo.model.datums import to_wgs84
from ropp_geo.model.directions import ALLOWED_BY_RULE, DIRECTION_TODAY
from ropp_geo.model.hours import is_well_formed
from ropp_geo.model.plane import distances_m
from ropp_geo.model.roads import road_class

ID_COLUMNS = ("street_id", "from_node", "to_node")
TEXT_DEFAULTS = {
    "name": "",
    "highway": "unclassified",
    "today": "two_way",
    "rule": "free",
    "banned_turns": "",  # "junction>street;junction>street": the turns that a car on this street may not take
    "osm_way_ids": "",  # "id;id"
    "driving_side": "right",
    "control_from": "",
    "control_to": "",
}
FLAG_COLUMNS = ("roundabout", "tunnel", "signal_from", "signal_to", "exit_from", "exit_to")
CONTROLS = ("stop", "give_way", "mini_roundabout")
SOURCES = ("tagged", "assumed", "given")
THROUGHOUT_MIN = 1440
# Lanes that widen the street for cars arriving at that end: on the driver's left and right, and their length.
POCKET_COLUMNS = tuple(f"pocket_{what}_{end}" for end in ("from", "to") for what in "lrm")
HOURS_COLUMNS = ("hours_forward", "hours_backward", "hours_turns")  # see `model.hours`
_ENDS, _SIDES = ("from", "to"), ("forward", "backward")
# Numbers that are blank where they are not known, with their least and greatest values.
_OPTIONAL_NUMBERS = {
    "background_vph": (0, 50_000),
    **{f"count_vph_{side}": (0, 50_000) for side in _SIDES},
    **{f"cycle_s_{end}": (10, 600) for end in _ENDS},
    **{f"{what}_{end}": (0, 600) for what in ("signal_green_s", "green_start_s") for end in _ENDS},
}
OPTIONAL_COLUMNS = (
    *_OPTIONAL_NUMBERS,
    *("bus_routes", "tram_routes", "destination_only", "no_scooters", "side_exits", *POCKET_COLUMNS, *HOURS_COLUMNS),
)
COLUMNS = (
    *ID_COLUMNS,
    *("length_m", "name", "highway", "lanes", "today", "rule", "speed_kmh", "lanes_forward", "lanes_backward"),
    *FLAG_COLUMNS,
    *("banned_turns", "osm_way_ids", "driving_side"),
    *("ref", "control_from", "control_to", "closed_until_min"),
    *("lanes_source", "speed_source", "lanes_was", "speed_was"),
)
_CHOICES = {"today": tuple(DIRECTION_TODAY), "rule": tuple(ALLOWED_BY_RULE), "driving_side": ("right", "left")}
_TRUE, _FALSE = ("true", "t", "yes", "y", "1", "1.0"), ("false", "f", "no", "n", "0", "0.0", "")
_OF_AN_END = (
    "signal",
    "exit",
    "control",
    "pocket_l",
    "pocket_r",
    "pocket_m",
    "cycle_s",
    "signal_green_s",
    "green_start_s",
)
# The columns that change places when a line is turned round. A network has both of a pair, or neither.
PAIRED_COLUMNS = (
    ("from_node", "to_node"),
    *((f"{what}_from", f"{what}_to") for what in _OF_AN_END),
    *((f"{what}_forward", f"{what}_backward") for what in ("lanes", "count_vph", "hours")),
)


def complete_streets(streets: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A checked copy in WGS 84 with every column present and typed. Columns of the user's own follow ours."""
    if len(streets) == 0:
        raise InputError("The network has no streets.")
    frame = streets.reset_index(drop=True)
    frame = frame.set_crs(4326) if frame.crs is None else to_wgs84(frame)
    _complete_ids(frame)
    lines = frame.geometry.to_numpy()
    _refuse(frame, (shapely.get_type_id(lines) != 1) | shapely.is_empty(lines), "its geometry is not a single line")
    _complete_text(frame)
    _complete_numbers(frame)
    for column in FLAG_COLUMNS:
        frame[column] = _column(frame, column).eq(True).fillna(False).astype(bool)
    _check_optional(frame)
    ours = [*COLUMNS, *(column for column in OPTIONAL_COLUMNS if column in frame)]
    return frame[[*ours, *(column for column in frame.columns if column not in ours)]]


def turn_round(streets: gpd.GeoDataFrame, which: NDArray[np.bool_]) -> gpd.GeoDataFrame:
    """A copy that describes the chosen streets from their other end. `today` is left to the caller."""
    frame = streets.copy()
    for pair in PAIRED_COLUMNS:
        if any(column in streets for column in pair):
            one, other = (_column(streets, column).to_numpy() for column in pair)
            for column, values in zip(pair, (np.where(which, other, one), np.where(which, one, other)), strict=True):
                alike = all(name in streets for name in pair) and streets[pair[0]].dtype == streets[pair[1]].dtype
                frame[column] = pd.Series(values, frame.index, streets[column].dtype if alike else None)
    frame["rule"] = streets["rule"].mask(which, streets["rule"].replace({"forward": "backward", "backward": "forward"}))
    lines = streets.geometry.to_numpy().copy()
    lines[which] = shapely.reverse(lines[which])
    return frame.set_geometry(gpd.GeoSeries(lines, index=frame.index, crs=streets.crs))


def line_lengths_m(lines: NDArray[Any]) -> NDArray[np.float64]:
    """The lengths of WGS 84 lines on the ellipsoid."""
    points, owner = shapely.get_coordinates(lines, return_index=True)
    steps = distances_m(*points[:-1].T[::-1], *points[1:].T[::-1])
    within = owner[:-1] == owner[1:]
    return np.bincount(owner[1:][within], steps[within], minlength=len(lines)).astype(np.float64)


def format_banned_turns(turns: Iterable[tuple[str, str]]) -> str:
    """The `banned_turns` text for pairs of (junction, street that may not be entered there)."""
    return ";".join(f"{junction}>{street}" for junction, street in sorted(set(turns)))


def parse_banned_turns(text: str) -> list[tuple[str, str]]:
    """The pairs of (junction, street that may not be entered there) in a `banned_turns` text."""
    parts = (turn.partition(">") for turn in text.split(";"))
    return [(junction.strip(), street.strip()) for junction, arrow, street in parts if arrow]


def _column(frame: pd.DataFrame, name: str) -> pd.Series:
    return frame[name] if name in frame else pd.Series(np.nan, index=frame.index)


def _text(frame: pd.DataFrame, name: str) -> pd.Series:
    values = _column(frame, name).astype(object)
    return values.astype(str).where(values.notna(), "")


def _refuse(frame: pd.DataFrame, bad: Any, fault: str, column: str | None = None) -> None:
    rows = np.flatnonzero(bad)
    if len(rows):
        value = f"{column} is {str(frame[column].iloc[rows[0]])!r}, " if column else ""
        more = f" ({len(rows) - 1} more like it)" if len(rows) > 1 else ""
        raise InputError(f"Street {frame['street_id'].iloc[rows[0]]} (row {rows[0] + 1}): {value}{fault}{more}.")


def _complete_ids(frame: pd.DataFrame) -> None:
    for column in ID_COLUMNS:
        if column not in frame:
            raise InputError(f"The streets have no column {column}.")
        _refuse(frame, frame[column].isna(), f"{column} is empty")
        frame[column] = frame[column].astype(str)
    _refuse(frame, frame["street_id"].duplicated(), "another street has the same street_id")


def _complete_text(frame: pd.DataFrame) -> None:
    for column, default in TEXT_DEFAULTS.items():
        text = _text(frame, column)
        frame[column] = text.mask(text == "", default)
    for column, choices in _CHOICES.items():
        _refuse(frame, ~frame[column].isin(choices), f"but must be one of {', '.join(choices)}", column)
    for column in ("control_from", "control_to"):
        frame[column] = _choice(frame, column, CONTROLS)
    frame["ref"] = _route_lists(frame, "ref")


def _choice(frame: pd.DataFrame, column: str, choices: tuple[str, ...]) -> pd.Series:
    """One of the choices or nothing, however it was typed."""
    text = _text(frame, column)
    words = text.map({typed: re.sub(r"[\s-]+", "_", typed.strip().lower()) for typed in text.unique()})
    words = words.mask(words == "null", "")
    _refuse(frame, ~words.isin([*choices, ""]), f"but must be {', '.join(choices)} or empty", column)
    return words


def _check_optional(frame: pd.DataFrame) -> None:
    """The columns that a network has only where its source knows them."""
    for group in (POCKET_COLUMNS, HOURS_COLUMNS, *PAIRED_COLUMNS):
        if any(column in frame for column in group):
            for column in group:
                frame[column] = _column(frame, column)
    for column in frame.columns.intersection(list(_OPTIONAL_NUMBERS)):
        frame[column] = _number(frame, column, *_OPTIONAL_NUMBERS[column])
    for column in frame.columns.intersection(["bus_routes", "tram_routes"]):
        frame[column] = _route_lists(frame, column)
    for column in frame.columns.intersection(["side_exits", *POCKET_COLUMNS]):
        is_length = column.startswith("pocket_m")
        values = _number(frame, column, 0, 10_000 if is_length else 30).fillna(0)
        frame[column] = values if is_length else values.astype(np.int64)
    for column in frame.columns.intersection(list(HOURS_COLUMNS)):
        frame[column] = text = _text(frame, column).str.strip().replace("NULL", "")
        turns = column == "hours_turns"
        bad = [rules for rules in text.unique() if not is_well_formed(rules, turns=turns)]
        _refuse(frame, text.isin(bad), f"but must be like 'no{' JUNCTION>STREET' * turns} @ (22:00-06:00)'", column)
    for column in frame.columns.intersection(["destination_only", "no_scooters"]):
        words = _text(frame, column).str.strip().str.lower()
        _refuse(frame, ~words.isin([*_TRUE, *_FALSE]), "but must be true or false", column)
        frame[column] = words.isin(_TRUE)


def _route_lists(frame: pd.DataFrame, column: str) -> pd.Series:
    def tidy(routes: Any) -> str:
        """A GIS turns a column in which no street has two routes into numbers."""
        text = f"{routes:.15g}" if isinstance(routes, float) else str(routes)
        return ";".join(dict.fromkeys(name for part in text.split(";") if (name := part.strip())))

    return pd.Series(
        ["" if routes == "" else tidy(routes) for routes in _column(frame, column).astype(object).fillna("")]
    ).astype(str)


def _number(frame: pd.DataFrame, column: str, least: float, most: float) -> pd.Series:
    given = _column(frame, column)
    if not pd.api.types.is_numeric_dtype(given):
        given = given.astype(object).mask(given.isin(["", "NULL"]))
    values = pd.to_numeric(given, errors="coerce").astype(float)
    _refuse(frame, given.notna() & ~values.between(least, most), f"not a number from {least:g} to {most:g}", column)
    return values


def _complete_numbers(frame: pd.DataFrame) -> None:
    classes = [road_class(highway) for highway in frame["highway"]]
    one_way = (frame["today"] == "one_way").to_numpy()
    length_m = _number(frame, "length_m", 0, 1e6)
    if length_m.isna().any():
        length_m = length_m.fillna(pd.Series(line_lengths_m(frame.geometry.to_numpy()).round(1)))
    frame["length_m"] = length_m
    frame["closed_until_min"] = _number(frame, "closed_until_min", 0, THROUGHOUT_MIN).fillna(0.0)
    usual_kmh = np.array([kind.speed_kmh for kind in classes], float)
    frame["speed_kmh"] = frame["speed_was"] = _sourced(frame, "speed", _number(frame, "speed_kmh", 1, 300), usual_kmh)

    usual = np.array([kind.lanes_each_way for kind in classes]) * np.where(one_way, 1, 2)
    lanes = _sourced(frame, "lanes", _number(frame, "lanes", 1, 30), usual).astype(np.int64)
    forward = _number(frame, "lanes_forward", 0, 30).fillna(0).to_numpy().astype(np.int64)
    backward = _number(frame, "lanes_backward", 0, 30).fillna(0).to_numpy().astype(np.int64)
    # `lanes` wins over the split, so that editing it alone takes effect.
    stated = (forward + backward == lanes) & (forward > 0) & (backward > 0)
    frame["lanes"] = frame["lanes_was"] = lanes
    frame["lanes_forward"] = np.where(one_way, lanes, np.where(stated, forward, (lanes + 1) // 2))
    frame["lanes_backward"] = np.where(one_way, 0, np.where(stated, backward, np.maximum(lanes // 2, 1)))


def _sourced(frame: pd.DataFrame, what: str, stated: pd.Series, usual: NDArray[Any]) -> NDArray[np.float64]:
    """The values, with the usual one for each blank. Sets their source.

    Editing a value in a GIS leaves its source alone, so `lanes_was` and `speed_was` hold the value that was meant.
    """
    source = _choice(frame, f"{what}_source", SOURCES).to_numpy(object)
    values, was = stated.to_numpy(), _number(frame, f"{what}_was", 0, 300).to_numpy()
    unsaid = source == ""
    # Where other streets have a source, one without was drawn by the planner.
    guess = np.where(values == usual, "assumed", "tagged") if unsaid.all() else "given"
    cases = [np.isnan(values), np.abs(values - was) > 0.05, unsaid]
    frame[f"{what}_source"] = pd.Series(np.select(cases, ["assumed", "given", guess], source)).astype(str)
    return np.where(np.isnan(values), usual, values)
