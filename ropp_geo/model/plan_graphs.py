"""A plan's open directions as a networkx graph."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import geopandas as gpd
import networkx as nx
import pandas as pd
import shapely

_WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]*")


def plain_graph(streets: gpd.GeoDataFrame, junctions: pd.DataFrame) -> nx.MultiDiGraph:
    graph = nx.MultiDiGraph(crs="epsg:4326", simplified=True)
    for junction in junctions.itertuples():
        graph.add_node(junction.Index, x=junction.lon, y=junction.lat)
    for _, _, ends, facts in _edges(streets):
        graph.add_edge(*ends, **facts)
    return graph


def osmnx_graph(streets: gpd.GeoDataFrame, junctions: pd.DataFrame) -> nx.MultiDiGraph:
    """A street that is on no OSM way gets a negative `osmid`, since osmnx tells streets apart by it."""
    graph = nx.MultiDiGraph(crs="epsg:4326", simplified=True)
    is_open = streets[streets["direction"] != "closed"]
    arms = Counter([*is_open["from_node"], *is_open["to_node"]])
    for at in junctions.itertuples():
        signal = {"highway": "traffic_signals"} if at.signal else {}
        graph.add_node(_number(at.Index), x=at.lon, y=at.lat, street_count=arms[at.Index], **signal)
    for street, against, ends, facts in _edges(streets):
        ways = [_number(way) for way in street.osm_way_ids.split(";") if way] or [-1 - street.Index]
        facts |= {
            "osmid": ways if len(ways) > 1 else ways[0],
            "reversed": against,
            "lanes": str(street.lanes),
            "maxspeed": f"{street.speed_kmh:g}",
            "travel_time": street.length_m / street.speed_kmh * 3.6,
            "ref": street.ref,
            "junction": "roundabout" * street.roundabout,
            "tunnel": "yes" * street.tunnel,
        }
        graph.add_edge(*map(_number, ends), **{key: value for key, value in facts.items() if value != ""})
    return graph


def _edges(streets: gpd.GeoDataFrame) -> Iterator[tuple[Any, bool, tuple[str, str], dict[str, Any]]]:
    """Per open direction: its street, whether it runs against that one's line, its ends, and its attributes."""
    is_open = streets[streets["direction"] != "closed"]
    for street, line in zip(is_open.itertuples(), is_open.geometry, strict=True):
        facts = {key: getattr(street, key) for key in ("street_id", "name", "highway", "status", "vehicles")}
        facts |= {"length": street.length_m, "speed_kph": street.speed_kmh, "oneway": street.direction == "one_way"}
        yield street, False, (street.from_node, street.to_node), {"geometry": line, **facts}
        if street.direction == "two_way":
            yield street, True, (street.to_node, street.from_node), {"geometry": shapely.reverse(line), **facts}


def _number(name: str) -> int | str:
    return int(name) if _WHOLE_NUMBER.fullmatch(name) else name
