"""Edits of the tables that we hand out, which pandas invites: telling that there are any, and what they mean."""

from collections.abc import Iterable
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from ropp_geo.errors import InputError
from ropp_geo.model.columns import ID_COLUMNS, turn_round
from ropp_geo.model.directions import BACKWARD, CLOSED, FORWARD, TWO_WAY, Directions
from ropp_geo.model.measures import Measures, measure_columns, measures_in
from ropp_geo.model.street_tables import as_today

_DIRECTIONS = {"one_way": FORWARD, "two_way": TWO_WAY, "closed": CLOSED}
_SAME_DEGREES = 1e-7


def is_unedited(table: Any, original: gpd.GeoDataFrame, columns: Iterable[str] | None = None) -> bool:
    """Whether `table`, which began as a copy of `original`, still has its rows and lines, and these columns or all."""
    if not isinstance(table, gpd.GeoDataFrame) or not table.columns.equals(original.columns):
        return False
    lines = original.active_geometry_name
    if lines not in table or table.active_geometry_name != lines:
        return False
    if table.crs != original.crs or not table.index.equals(original.index):
        return False
    # Shapes cannot change, and a copy shares them, so comparing their addresses is enough.
    if np.asarray(table.geometry.array).tobytes() != np.asarray(original.geometry.array).tobytes():
        return False
    return all(table[column].equals(original[column]) for column in columns or original.columns if column != lines)


def read_edited(
    table: Any, original: gpd.GeoDataFrame, network_streets: gpd.GeoDataFrame
) -> tuple[gpd.GeoDataFrame, dict[str, Any]]:
    """A plan's edited streets, read as its file would be: its network's streets, and the other arguments of `Plan`."""
    needed = {*ID_COLUMNS, "direction", "today", "rule"}
    if not (isinstance(table, gpd.GeoDataFrame) and needed <= set(table) and table.active_geometry_name in table):
        raise InputError(f"`plan.streets` must stay a GeoDataFrame with the columns {', '.join(sorted(needed))}.")
    table = table.reset_index(drop=True).astype(dict.fromkeys(ID_COLUMNS, object))
    table = table.to_crs(4326) if table.crs else table.set_crs(4326)
    rows = pd.Index(original["street_id"]).get_indexer(table["street_id"])
    # A street is reversed by turning its line round, or by exchanging its two junctions, or both.
    ends, lines = table[["from_node", "to_node"]].to_numpy(copy=True), table.geometry.to_numpy().copy()
    were, drawn = original[["from_node", "to_node"]].to_numpy()[rows], original.geometry.to_numpy()[rows]
    swapped = (rows >= 0) & (ends == were[:, ::-1]).all(axis=1) & (were[:, 0] != were[:, 1])
    redrawn = (rows >= 0) & shapely.equals_exact(shapely.reverse(lines), drawn, _SAME_DEGREES)
    redrawn &= ~shapely.equals_exact(lines, drawn, _SAME_DEGREES)
    ends[swapped], lines[redrawn] = were[swapped], drawn[redrawn]
    table[["from_node", "to_node"]] = ends
    table[table.active_geometry_name] = gpd.GeoSeries(lines, crs=4326)
    for column in table.columns.intersection(["rule", "status"]):  # saying "closed" in any column closes a street
        newly = (table[column] == "closed").to_numpy(bool) & (original[column] != "closed").to_numpy()[rows]
        table["direction"] = table["direction"].mask(newly, "closed")
    streets, directions = as_today(table), _directions(table, swapped | redrawn)
    # Back to the lines of the network, which `with_changes` speaks of.
    starts = network_streets.set_index("street_id")["from_node"]
    back = (streets["street_id"].map(starts) == streets["to_node"]) & (streets["today"] == "two_way")
    back = (back & (streets["from_node"] != streets["to_node"])).to_numpy(bool)
    for column, blank in measure_columns(table, Measures()).items():
        given, blank = table.get(column, blank), pd.Series(blank)
        try:
            table[column] = pd.Series(given).astype(object).fillna(blank).astype(blank.dtype)
        except (TypeError, ValueError):
            raise InputError(f"`plan.streets` has a value in {column} that is not of its kind.") from None
    return turn_round(streets, back), {
        "directions": turn_directions(directions, back),
        "only_links": (rows >= 0) & (original["status"] == "only_link").to_numpy()[rows],
        "measures": measures_in(table),
    }


def turn_directions(directions: Directions, which: NDArray[np.bool_]) -> Directions:
    """The same directions, for lines of which some are turned round."""
    return np.where(which & np.isin(directions, (FORWARD, BACKWARD)), directions ^ TWO_WAY, directions).astype(np.int8)


def _directions(plan_streets: pd.DataFrame, turned: NDArray[np.bool_]) -> Directions:
    """Along the lines of `as_today`. A one-way street that is `turned` runs against its line in the table."""
    directions = plan_streets["direction"].map(_DIRECTIONS)
    if len(bad := plan_streets[directions.isna()]):
        raise InputError(
            f"Street {bad['street_id'].iloc[0]}: direction is {bad['direction'].iloc[0]!r}, but must be one of "
            f"{', '.join(_DIRECTIONS)}. To reverse a street, call `plan.with_changes`."
        )
    against = (plan_streets["today"] == "one_way_against").to_numpy(bool)
    return np.where((directions == FORWARD) & (turned != against), BACKWARD, directions).astype(np.int8)
