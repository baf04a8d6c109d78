"""Lines that are drawn twice. Routing layers and transport models hold a two-way street as one link each way."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ropp_geo.files import PathLike
from ropp_geo.graph.arrays import Flags, Indices
from ropp_geo.model.columns import PAIRED_COLUMNS
from ropp_geo.model.roads import road_class
from ropp_geo.report import log

_MOST = 2 / 3


def is_directed(frame: gpd.GeoDataFrame) -> bool:
    """Whether most lines have a twin that runs the other way, so that a line is one direction of a street."""
    street, along = _streets(frame)
    return bool((np.isin(street, street[along]) & np.isin(street, street[~along])).mean() > _MOST)


def without_twins(frame: gpd.GeoDataFrame, path: PathLike) -> gpd.GeoDataFrame:
    """Each street once. Two one-way lines against each other make a two-way street with the lanes of both."""
    street, along = _streets(frame)
    keys = pd.DataFrame({"street": street, "rule": frame["rule"].to_numpy(), "m": frame["length_m"].to_numpy()})
    group = keys.groupby([*keys], dropna=False, sort=False).ngroup().to_numpy()
    if group.max() + 1 == len(frame):
        return frame
    log.info("%s: %d lines repeat another, and count as one street with it.", path, len(frame) - group.max() - 1)
    one_way = (frame["today"] == "one_way").to_numpy()
    order = np.lexsort((one_way, group))  # a two-way line says all that there is to say
    first = order[np.unique(group[order], return_index=True)[1]]
    against = np.flatnonzero(one_way[first[group]] & (along != along[first[group]]))
    opened, index = np.unique(group[against], return_index=True)
    frame, ours, theirs = frame.copy(), first[opened], against[index]

    def put(column: str, values: object) -> None:
        frame[column] = frame[column].astype(object) if column in frame else None
        frame.iloc[ours, frame.columns.get_loc(column)] = values

    stated = frame["lanes"].to_numpy(float)
    lanes = np.where(stated > 0, stated, [road_class(highway).lanes_each_way for highway in frame["highway"]])
    put("today", "two_way")
    put("lanes_forward", lanes[ours])
    put("lanes_backward", lanes[theirs])
    put("lanes", np.where((stated[ours] > 0) | (stated[theirs] > 0), lanes[ours] + lanes[theirs], np.nan))
    sources = frame["lanes_source"].to_numpy()
    put("lanes_source", np.where(sources[theirs] == "assumed", "assumed", sources[ours]))
    for one, other in PAIRED_COLUMNS:  # what a link knows of its own direction, or of the junction that it runs into
        source, target = (one, other) if one.endswith("_forward") else (other, one)
        if source in frame and not source.startswith(("lanes", "to_node")):
            known, own = frame.reindex(columns=[source, target]).to_numpy(object).T
            put(target, np.where(pd.Series(known[theirs]).isin([None, np.nan, "", False]), own[ours], known[theirs]))
    return frame.iloc[np.sort(first)]


def _streets(frame: gpd.GeoDataFrame) -> tuple[Indices, Flags]:
    """A number for each line, which its twins share, and which way round it is drawn."""
    lines = shapely.transform(frame.geometry.to_numpy(), lambda points: points.round(7))
    along, against = (
        np.array([wkb or b"" for wkb in shapely.to_wkb(way)], object) for way in (lines, shapely.reverse(lines))
    )
    return pd.factorize(np.minimum(along, against))[0], along <= against
