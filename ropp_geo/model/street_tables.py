"""A table of streets from whatever a user has: a networkx graph, a list of edges, or a plan's streets."""

from collections.abc import Iterable, Mapping
from typing import Any

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj.exceptions import CRSError

from ropp_geo.errors import InputError
from ropp_geo.model.columns import FLAG_COLUMNS, turn_round
from ropp_geo.model.layout import lay_out
from ropp_geo.model.measures import MEASURE_COLUMNS

PLAN_COLUMNS = ("direction", "status", "vehicles", "planned_for", *MEASURE_COLUMNS)
_END_NAMES = (("from_node", "to_node"), ("u", "v"), ("source", "target"), ("from", "to"))
_LENGTH_NAMES = ("length_m", "length", "weight")
_TAKES = "a Network, a table of streets, a networkx graph, or a list of (junction, junction, length in metres)"


def street_table(given: Any) -> tuple[gpd.GeoDataFrame, bool]:
    """The streets as `complete_streets` takes them, and whether their lines are made up."""
    if isinstance(given, nx.Graph):
        given = _graph_table(given)
    elif not isinstance(given, pd.DataFrame):
        given = _edge_table(given)
    if len(given) == 0:
        raise InputError("The network has no streets.")
    if given.columns.has_duplicates:
        raise InputError(f"The streets have two columns {given.columns[given.columns.duplicated()][0]}.")
    made_up = False
    if not isinstance(given, gpd.GeoDataFrame) or given.active_geometry_name not in given:
        given, made_up = _with_lines(_with_ids(pd.DataFrame(given)))
    if {"direction", "status", "planned_for", "today"} <= set(given.columns):
        given = as_today(given)
    return given, made_up


def as_today(plan_streets: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A plan's streets as they are today, with their rules."""
    against = (plan_streets["today"] == "one_way_against").to_numpy(bool)
    streets = turn_round(plan_streets, against).assign(today=plan_streets["today"].mask(against, "one_way"))
    return streets.drop(columns=list(PLAN_COLUMNS), errors="ignore")


def _edge_table(edges: Any) -> pd.DataFrame:
    if isinstance(edges, str | bytes | Mapping) or not isinstance(edges, Iterable):
        advice = " Read a file with `read_network`." * (isinstance(edges, str) or hasattr(edges, "suffix"))
        advice += " A plan's own is its `network`." * hasattr(edges, "network")
        raise InputError(f"Expected {_TAKES}, not a {type(edges).__name__}.{advice}")
    rows = []
    for number, edge in enumerate(edges, 1):
        if isinstance(edge, Mapping):
            rows.append(dict(edge))
        elif isinstance(edge, tuple | list | np.ndarray) and len(edge) == 3:
            facts = edge[2] if isinstance(edge[2], Mapping) else {"length_m": edge[2]}
            rows.append({**facts, "from_node": _id(edge[0]), "to_node": _id(edge[1])})
        else:
            raise InputError(f"Edge {number} is {edge!r:.60}, but must be (junction, junction, length in metres).")
    return pd.DataFrame(rows)


def _id(node: Any) -> str | None:
    """`>` and `;` part the turns of `banned_turns`. An array that holds lengths makes floats of whole numbers."""
    if node is None or (isinstance(node, float) and np.isnan(node)):
        return None
    whole = isinstance(node, float) and node.is_integer()
    return str(int(node) if whole else node).replace(">", "_").replace(";", "_")


def _with_ids(table: pd.DataFrame) -> pd.DataFrame:
    ends = next((pair for pair in _END_NAMES if set(pair) <= set(table.columns)), None)
    if ends is None:
        raise InputError(f"The streets have no columns from_node and to_node. Expected {_TAKES}.")
    table = table.reset_index(drop=True).rename(columns=dict(zip(ends, _END_NAMES[0], strict=True)))
    for column in _END_NAMES[0]:
        table[column] = [_id(node) for node in table[column].tolist()]
        if table[column].isna().any():
            raise InputError(f"Edge {int(table[column].isna().argmax()) + 1}: {column} is empty.")
    if length := next((name for name in _LENGTH_NAMES if name in table), None):
        table = table.rename(columns={length: "length_m"})
    pair = table["from_node"] + "-" + table["to_node"]
    again = pair.groupby(pair).cumcount()
    ids = pair.mask(again > 0, pair + "-" + (again + 1).astype(str))
    return table.assign(street_id=table["street_id"].astype(object).fillna(ids) if "street_id" in table else ids)


def _with_lines(table: pd.DataFrame) -> tuple[gpd.GeoDataFrame, bool]:
    if "geometry" in table and table["geometry"].notna().any():
        if not shapely.is_valid_input(table["geometry"].to_numpy()).all():
            raise InputError("The column geometry must hold shapely's lines. For text, call `shapely.from_wkt` first.")
        return gpd.GeoDataFrame(table, geometry="geometry"), False
    lengths_m = pd.to_numeric(table.get("length_m", pd.Series(np.nan, table.index)), errors="coerce").astype(float)
    if len(bad := table[~lengths_m.between(0, 1e6)]):
        raise InputError(
            f"Street {bad['street_id'].iloc[0]} has no line, so it needs a length_m from 0 to 1,000,000. "
            "A graph's edge may call it length or weight."
        )
    lines = lay_out(table["from_node"], table["to_node"], lengths_m.to_numpy())
    return gpd.GeoDataFrame(table.drop(columns="geometry", errors="ignore"), geometry=lines, crs=4326), True


def _graph_table(graph: nx.Graph) -> pd.DataFrame:
    """One row per street, drawn where the nodes have `x` and `y` in a known system."""
    if len({_id(node) for node in graph}) < len(graph):
        raise InputError("Two of the graph's nodes have the same id as text. Relabel them.")
    if not graph.number_of_edges():
        return pd.DataFrame()
    edges = _directed_streets(graph) if graph.is_directed() else graph.edges(data=True)
    table = _with_ids(_edge_table(_along_own_line(*edge) for edge in edges))
    if "length_m" in table and "length" in table:  # the one that networkx routes by is the one that gets edited
        table["length_m"] = table.pop("length").fillna(table["length_m"])
    for column in table.columns.intersection(list(FLAG_COLUMNS)):  # GraphML makes text of them
        table[column] = table[column].isin([True, "True"])
    if "speed_kmh" not in table:
        table = table.rename(columns={"speed_kph": "speed_kmh"})
    try:
        at = {_id(node): (float(facts["x"]), float(facts["y"])) for node, facts in graph.nodes(data=True)}
    except (KeyError, TypeError, ValueError):
        return table
    if "crs" not in graph.graph and not (np.abs(list(at.values())) <= (180, 90)).all():
        raise InputError("The nodes' x and y are not degrees. Name their system in graph.graph['crs'].")
    given = table["geometry"] if "geometry" in table else [None] * len(table)
    ends = np.array([[at[node] for node in table[column]] for column in _END_NAMES[0]]).swapaxes(0, 1)
    lines = [shapely.linestrings(line_between(*each)) for each in zip(ends, given, strict=True)]
    try:
        return gpd.GeoDataFrame(table.assign(geometry=lines), crs=graph.graph.get("crs", 4326))
    except CRSError as error:
        raise InputError(f"The graph's crs, {graph.graph['crs']!r:.80}, is not a known coordinate system.") from error


def _along_own_line(start: Any, end: Any, facts: dict[str, Any]) -> tuple[Any, Any, dict[str, Any]]:
    """An undirected graph gives an edge from either end, while a street's columns speak of its own line."""
    return (end, start, facts) if _id(facts.get("from_node")) == _id(end) else (start, end, facts)


def _directed_streets(graph: nx.Graph) -> list[tuple[Any, Any, dict[str, Any]]]:
    """Two opposite edges of one length are a two-way street. Any other stays one-way, unless it has a rule."""
    unpaired: dict[tuple[Any, ...], list[dict[str, Any]]] = {}
    streets = []
    for start, end, facts in graph.edges(data=True):
        same = str([facts.get(name) for name in ("street_id", *_LENGTH_NAMES)])
        if twins := unpaired.get((end, start, same)):
            streets.append((end, start, twins.pop()))
        else:
            unpaired.setdefault((start, end, same), []).append(facts)
    one_way = {"today": "one_way", "rule": "forward"}
    return streets + [(start, end, one_way | facts) for (start, end, _), own in unpaired.items() for facts in own]


def is_backward(line: NDArray[np.float64], ends: NDArray[np.float64]) -> bool:
    return bool(np.abs(line[[-1, 0]] - ends).sum() < np.abs(line[[0, -1]] - ends).sum())


def line_between(ends: NDArray[np.float64], geometry: Any) -> NDArray[np.float64]:
    """An edge's points from its start to its end. In an undirected graph the geometry may run either way."""
    if not isinstance(geometry, shapely.LineString) or geometry.is_empty:
        return ends
    line = shapely.get_coordinates(geometry)
    if is_backward(line, ends):
        line = line[::-1]
    return np.concatenate([ends[:1], line[1:-1], ends[1:]])
