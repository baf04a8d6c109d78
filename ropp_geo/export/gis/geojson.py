"""Networks and plans as GeoJSON, one street to a line of text, each with a QGIS style beside it."""

import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ropp_geo.errors import InputError
from ropp_geo.export.gis.qgis_styles import layer_style
from ropp_geo.files import PathLike, all_or_none, atomic_path, write_text
from ropp_geo.model import Demand, Measures, Network, Plan, as_network
from ropp_geo.model.context import to_records
from ropp_geo.model.demand import ENDS
from ropp_geo.model.file_format import FORMAT_VERSION, branch_records, streets_digest
from ropp_geo.model.measures import Hold
from ropp_geo.model.network import OSM_CREDIT

DECIMALS = 7  # of a degree: about a centimetre, and all that OSM has
_STREETS_AT_ONCE = 2000
_OTHER_FORMATS = (".qml", ".gpkg", ".shp", ".csv", ".xlsx", ".html", ".graphml")
_to_json = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode


def write_network(network: Network, path: PathLike) -> None:
    """Write a network as GeoJSON, with a `.qml` beside it that gives QGIS its style and the list of rules.

    Parameters
    ----------
    network
        With its landmarks, and any columns of your own.
    path
        A file that is there is replaced whole, or not at all.

    Raises
    ------
    InputError
        The name ends in another format's suffix.
    ServiceError
        The file cannot be written.
    """
    network = as_network(network)
    _write(_credited(network.streets, network), "network", _about(network), path)


def write_plan(plan: Plan, path: PathLike) -> None:
    """Write a plan as GeoJSON, with a `.qml` beside it that gives QGIS its arrows. `read_plan` reads it back whole.

    Parameters
    ----------
    plan
        With its measures, trips, routes and summary.
    path
        A file that is there is replaced whole, or not at all.

    Raises
    ------
    InputError
        The name ends in another format's suffix.
    ServiceError
        The file cannot be written.
    """
    from ropp_geo.graph.faults import verified  # loads numba, which writing a network does not need

    plan = verified(plan)
    member = {
        **_about(plan.network),
        "streets_digest": streets_digest(plan.streets),
        "summary": _plain(plan.summary),
        "places": _places(plan.demand) if plan.demand else [],
        "trips": _trips(plan.demand, plan.measures) if plan.demand else [],
        "routes": [{**route._asdict(), "trip": int(route.trip), "share": float(route.share)} for route in plan.routes],
    }
    if plan.history:
        member["history"] = _plain(plan.history)
    _write(stated_streets(plan), "plan", member, path)


def _about(network: Network) -> dict[str, Any]:
    about: dict[str, Any] = {"credit": network.credit}
    if network.context:
        about["context"] = to_records(network.context)
    if network.branches is not None:
        about["branches"] = _plain(branch_records(network.branches))
    return about


def stated_streets(plan: Plan) -> gpd.GeoDataFrame:
    """An empty `lifted_turns` would say that no ban is lifted, where an older plan leaves that open."""
    return _credited(plan.streets if plan.states_lifts else plan.streets.drop(columns="lifted_turns"), plan.network)


def _credited(streets: gpd.GeoDataFrame, network: Network) -> gpd.GeoDataFrame:
    """A GIS saves the columns alone, and a layer of ours that names no other source is taken for OSM's."""
    return streets if network.credit == OSM_CREDIT or "credit" in streets else streets.assign(credit=network.credit)


def _write(streets: gpd.GeoDataFrame, kind: str, member: dict[str, Any], path: PathLike) -> None:
    target = Path(path)
    if target.suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"Cannot write {path}: a {kind} is written as GeoJSON, so end the name with .geojson.")
    head = _to_json({"version": FORMAT_VERSION, "kind": kind, **member})
    # backslashreplace turns half a surrogate pair, which UTF-8 cannot hold, into its JSON escape.
    with all_or_none():
        with (
            atomic_path(target) as scratch,
            scratch.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
        ):
            file.write('{"type":"FeatureCollection","features":[')
            for row, feature in enumerate(_features(streets)):
                file.write(f"{',' if row else ''}\n{feature}")
            file.write(f'\n],\n"ropp":{head}}}\n')
        write_text(target.with_suffix(".qml"), layer_style(kind))


def _features(streets: gpd.GeoDataFrame) -> Iterator[str]:
    table = pd.DataFrame(streets.drop(columns=streets.geometry.name))
    table = pd.DataFrame({name: _one_type(column) for name, column in table.items()})
    names, lines = [str(name) for name in table.columns], streets.geometry.to_numpy()
    for first in range(0, len(table), _STREETS_AT_ONCE):
        part = slice(first, first + _STREETS_AT_ONCE)
        columns = [_values(column) for _, column in table.iloc[part].items()]
        points = shapely.get_coordinates(lines[part]).round(DECIMALS).tolist()
        stops = np.cumsum(shapely.get_num_coordinates(lines[part])).tolist()
        for start, stop, values in zip([0, *stops], stops, zip(*columns, strict=True), strict=False):
            geometry = {"type": "LineString", "coordinates": points[start:stop]}
            yield _to_json(
                {"type": "Feature", "properties": dict(zip(names, values, strict=True)), "geometry": geometry}
            )


def _one_type(column: pd.Series) -> pd.Series:
    """A user's column of lists or of mixed types becomes text, as GIS programs need."""
    if pd.api.types.infer_dtype(column) in ("mixed", "mixed-integer"):
        return column.map(str, na_action="ignore")
    return column


def _values(column: pd.Series) -> list[Any]:
    numpy_numbers = isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf"
    if numpy_numbers and np.isfinite(column.to_numpy()).all():
        return column.tolist()
    return [value if type(value) is str else _plain(value) for value in column.tolist()]


def _plain(value: Any) -> Any:
    """A value as JSON has it, with null for whatever is missing or infinite."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if pd.isna(value) or (isinstance(value, float) and math.isinf(value)):
        return None
    return value if isinstance(value, str | int | float) else str(value)


def _trips(demand: Demand, measures: Measures) -> Any:
    trips, held = demand.trips, {hold.junction: hold.until_min for hold in measures.of_kind(Hold)}
    if held:
        trips = trips.assign(hold_min=trips["venue_node"].map(held).astype(float).fillna(0.0))
    return _plain(trips.to_dict("records"))


def _places(demand: Demand) -> list[Any]:
    places = []
    for end in ENDS:
        columns = {end: "name", f"{end}_lat": "lat", f"{end}_lon": "lon", f"{end}_node": "junction"}
        totals = demand.trips.groupby(list(columns), sort=False, dropna=False)["vehicles"].sum().reset_index()
        places += [{"kind": end, **place} for place in _plain(totals.rename(columns=columns).to_dict("records"))]
    return places
