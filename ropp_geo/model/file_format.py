"""What the writers and the readers of our own files must agree on. Files in users' hands depend on all of it."""

import hashlib
import json
import re
from dataclasses import astuple
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely
from shapely.errors import ShapelyError

from ropp_geo.model.columns import COLUMNS, complete_streets
from ropp_geo.model.measures import Measures, measures_in
from ropp_geo.report import log

FORMAT_VERSION = 1

# All that routes and figures depend on. Names, shapes and users' own columns may change freely.
_DIGEST_TEXT = ("street_id", "from_node", "to_node", "direction", "today", "rule", "highway")
_DIGEST_NUMBERS = ("length_m", "lanes", "speed_kmh", "signal_from", "signal_to")
_DIGEST_WHERE_SET = ("closed_until_min", "control_from", "control_to")

# Apostrophes that are already there count as part of the start, so that the guard can be taken off exactly.
_FORMULA = re.compile(r"'*\s*[=+\-@＝＋－＠]")
_NEGATIVE_NUMBER_OR_ID = re.compile(r"-\d\w*(\.\d+)?", re.ASCII)


def streets_digest(plan_streets: pd.DataFrame) -> str:
    """A fingerprint of a plan's streets, in any order, that shows whether they were edited since."""
    columns = [plan_streets[column].tolist() for column in _DIGEST_TEXT]
    columns += [
        (plan_streets[column].astype(float) * 1000).round().astype("int64").tolist() for column in _DIGEST_NUMBERS
    ]
    # A plan with no measure at any junction has the digest of its streets alone, as in files that lack those columns.
    measures = measures_in(plan_streets)
    sets = [sorted(kind) for kind in measures]
    rows: list[Any] = [*sorted(zip(*columns, strict=True)), *(sets if any(sets) else ())]
    # So too for all that format 1 lacked at first: it counts only where it is set.
    for each in sorted({*measures.records} - {*Measures(*measures).records}, key=measures.records.index):
        rows.append([each.kind, *(part if isinstance(part, str) else f"{part:.3f}" for part in astuple(each))])
    for column in _DIGEST_WHERE_SET:
        stated = zip(plan_streets["street_id"].tolist(), plan_streets[column].tolist(), strict=True)
        rows += sorted((column, *pair) for pair in stated if pair[1])
    return hashlib.sha256(json.dumps(rows).encode()).hexdigest()[:32]


def branch_records(branches: gpd.GeoDataFrame) -> dict[str, list[Any]]:
    """The streets that were cut off a core, by column. The lines are WKT, so that no GIS takes them for streets."""
    columns = {column: branches[column].tolist() for column in branches.columns if column in COLUMNS}
    return columns | {"line": shapely.to_wkt(branches.geometry.to_numpy(), rounding_precision=7).tolist()}


def branches_in(member: dict[str, Any]) -> gpd.GeoDataFrame | None:
    """The inverse of `branch_records`, from a file's `ropp` member. Damaged ones are left out, with a warning."""
    if "branches" not in member:
        return None
    try:
        table = pd.DataFrame(member["branches"])
        lines = shapely.from_wkt(table.pop("line").tolist())
        if (abs(shapely.get_coordinates(lines)) <= (180, 90)).all():
            branches = gpd.GeoDataFrame(table, geometry=lines, crs=4326)
            return complete_streets(branches) if len(branches) else branches
    except (ShapelyError, ValueError, TypeError, LookupError, NotImplementedError):
        pass
    log.warning("The file's record of what was cut off its core is damaged: places go to the nearest junction instead.")
    return None


def guard_formula(text: str) -> str:
    """The text, behind an apostrophe if a spreadsheet would otherwise run it."""
    return f"'{text}" if _FORMULA.match(text) and not _NEGATIVE_NUMBER_OR_ID.fullmatch(text) else text


def unguard_formula(text: str) -> str:
    """The inverse of `guard_formula`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
