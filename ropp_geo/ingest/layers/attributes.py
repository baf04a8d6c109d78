"""A layer's fields as our columns, whatever a GIS or a typist has made of their names, types and spellings."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ropp_geo.errors import InputError
from ropp_geo.model.columns import (
    COLUMNS,
    CONTROLS,
    FLAG_COLUMNS,
    ID_COLUMNS,
    OPTIONAL_COLUMNS,
    PAIRED_COLUMNS,
    SOURCES,
)
from ropp_geo.model.street_tables import PLAN_COLUMNS

YES = ("1", "-1", "true", "t", "yes", "y", "是")  # -1 is true in Access and some Shapefiles
NO = ("", "0", "false", "f", "no", "n", "否")

SHAPEFILE_LETTERS = 10  # in a field's name
_OURS = ("credit", *COLUMNS, *OPTIONAL_COLUMNS, *PLAN_COLUMNS)
# Of a pair that is alike in a Shapefile, GDAL numbers the second.
_CUT_PAIRS = {
    (one[:SHAPEFILE_LETTERS], f"{other[: SHAPEFILE_LETTERS - 2]}_1"): (one, other)
    for one, other in PAIRED_COLUMNS
    if one[:SHAPEFILE_LETTERS] == other[:SHAPEFILE_LETTERS]
}
_NAMES = {
    name[:cut].replace("_", ""): name
    for name in _OURS
    for cut in (None, SHAPEFILE_LETTERS)
    if not any(name[:cut] in cut_pair for cut_pair in _CUT_PAIRS)
}
# Columns that a user's older file, or a city's, may have with another meaning.
_COMMON_NAMES = {"lanes_source": SOURCES, "speed_source": SOURCES, "control_from": CONTROLS, "control_to": CONTROLS}
_SPELLINGS = {
    "two_way": "twoway 2way both bothways 雙向",
    "one_way": "oneway 1way 單行 單向 單行道",
    "one_way_against": "onewayagainst",
    "only_link": "onlylink",
    "closed": "close 封閉",
    "forward": "forwards",
    "backward": "backwards",
    "": "null",
}
_CHOICES = {spelling: choice for choice, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_NUMBER_COLUMNS = (
    *("length_m", "lanes", "speed_kmh", "lanes_forward", "lanes_backward"),
    *("closed_until_min", "lanes_was", "speed_was"),
)
_AS_A_CITYS = ("name", "highway", "lanes", "speed_kmh", "ref")


def key_of(name: str) -> str:
    """A name's letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", name.casefold())


def is_ours(field: str) -> bool:
    """Whether a field is a column of a network that says none of what a city's own fields do."""
    return _NAMES.get(key_of(field)) in {*COLUMNS, *OPTIONAL_COLUMNS}.difference(_AS_A_CITYS)


def rename_fields(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Our names for fields that differ from them in case or spacing, or that a Shapefile cut short."""
    names: dict[str, str] = {}
    for field in frame.columns:
        ours = _NAMES.get(key_of(field))
        if ours and ours not in frame and ours not in names.values():
            names[field] = ours
    lower = {field.lower(): field for field in frame.columns}
    for cut, whole in _CUT_PAIRS.items():
        if all(name in lower for name in cut) and not any(name in frame for name in whole):
            names |= {lower[name]: ours for name, ours in zip(cut, whole, strict=True)}
    frame = frame.rename(columns=names)
    theirs = [] if "lanes_was" in frame else [column for column in _COMMON_NAMES if _means_other(frame, column)]
    # QGIS adds `fid`, and GDAL takes either name for a row number that must be unique.
    return frame.drop(columns="fid", errors="ignore").pipe(set_aside, ["id", *theirs])


def _means_other(frame: pd.DataFrame, column: str) -> bool:
    words = set(map(key_of, text_of(frame[column]))) if column in frame else set()
    return bool(words - {"", "null", *map(key_of, _COMMON_NAMES[column])})


def set_aside(frame: gpd.GeoDataFrame, fields: Any) -> gpd.GeoDataFrame:
    """Keep a user's fields whose names we need, with an underscore after the name."""
    for field in fields:
        if field in frame:
            free = next(field + "_" * n for n in range(1, 999) if field + "_" * n not in frame)
            frame = frame.rename(columns={field: free})
    return frame


def tidy_values(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Every column of ours present and spelt our way. Blanks stay blank, and `Network` refuses what is still wrong."""
    frame = frame.reset_index(drop=True)
    for column in frame.columns.difference([*COLUMNS, "geometry"]):
        # Beside a blank, some releases of pandas would round a long whole number to a float.
        if frame[column].dtype == object and not any(type(v) is int and abs(v) >= 2**63 for v in frame[column]):
            frame[column] = frame[column].infer_objects()
    for column in COLUMNS:
        given = frame[column] if column in frame else pd.Series(None, index=frame.index, dtype=object)
        if column in _NUMBER_COLUMNS:
            frame[column] = numbers_of(given)
        elif column in FLAG_COLUMNS:
            frame[column] = flags_of(frame, column)
        elif column in ("today", "rule", "driving_side"):
            frame[column] = choice_of(given)
        elif column in ID_COLUMNS:
            frame[column] = _each(given, lambda value: _text(value).strip()).replace("NULL", "")
        else:
            frame[column] = text_of(given)
    return frame


def flags_of(frame: pd.DataFrame, column: str) -> pd.Series:
    """A column of true and false, which is all false where the layer lacks it."""
    words = word_of(frame[column]) if column in frame else pd.Series("", index=frame.index)
    refuse_values(frame, column, ~words.isin(YES + NO), "true or false")
    return words.isin(YES)


def text_of(column: pd.Series) -> pd.Series:
    """Each value as text: 12.0 is "12" again, and NULL is ""."""
    return _each(column, _text)


def numbers_of(column: pd.Series) -> pd.Series:
    """Each value with a decimal point, and None for a blank. What is no number stays, to be refused by its row."""
    return _each(column, _number)


def word_of(column: pd.Series) -> pd.Series:
    """Each value in lower case, without surrounding spaces."""
    return _each(column, word)


def choice_of(column: pd.Series) -> pd.Series:
    """Each value in our spelling, such as "two_way" for "Two-way"."""
    return _each(column, choice_word)


def choice_word(value: Any) -> str:
    return _CHOICES.get(key_of(found := word(value)) or found, found)


def refuse_values(frame: pd.DataFrame, column: str, bad: pd.Series, wanted: str) -> None:
    """Raise for the first of the `bad` rows. The index is the row's place in the file."""
    if bad.any():
        row = frame.loc[bad].iloc[0]
        street = _text(row.get("street_id"))
        where = f"Street {street} (row {row.name + 1})" if street else f"Row {row.name + 1}"
        more = f" ({bad.sum() - 1} more like it)" if bad.sum() > 1 else ""
        raise InputError(f"{where}: {column} is {_text(row[column])[:60]!r}, but must be {wanted}{more}.")


def _each(column: pd.Series, read: Callable[[Any], Any]) -> pd.Series:
    """Read each distinct value once."""
    try:
        codes, values = pd.factorize(column)
    except TypeError:  # lists, which osmnx writes where it joined several ways
        flat = [";".join(map(str, value)) if isinstance(value, list | dict | np.ndarray) else value for value in column]
        codes, values = pd.factorize(pd.Series(flat, dtype=object))
    results = np.array([*map(read, values.tolist()), read(None)], dtype=object)
    return pd.Series(results[codes], index=column.index, dtype=object)


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if pd.isna(value) is True else str(value)


def word(value: Any) -> str:
    """A value in lower case, without surrounding spaces."""
    return unicodedata.normalize("NFKC", _text(value)).strip().casefold()


def _number(value: Any) -> Any:
    if type(value) is float:
        return value
    text = _text(value).strip()
    if re.fullmatch(r"\d+,(\d{1,2}|\d{4,})", text):  # 1,200 could be either, and is refused
        return text.replace(",", ".")
    return None if text.upper() in ("", "NULL") else text
