"""From the features of a layer to single lines between named junctions."""

from collections import Counter

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from ropp_geo.errors import InputError
from ropp_geo.files import PathLike
from ropp_geo.ingest.layers.attributes import text_of
from ropp_geo.ingest.layers.noding import GAP_M, count_crossings, count_parts, cut_lines, end_vertices, name_ends
from ropp_geo.ingest.layers.reading import check_count
from ropp_geo.ingest.layers.stale_ids import compare_ids
from ropp_geo.ingest.source import some
from ropp_geo.model.columns import FLAG_COLUMNS, PAIRED_COLUMNS, format_banned_turns, line_lengths_m, parse_banned_turns
from ropp_geo.model.hours import Timed, format_timed, is_well_formed, parse_timed
from ropp_geo.model.plane import Lines, plane_of
from ropp_geo.report import log

_NODES = ["from_node", "to_node"]


def single_lines(frame: gpd.GeoDataFrame, path: PathLike) -> gpd.GeoDataFrame:
    """One row for each unbroken line. The index stays the feature's place in the file."""
    shapes = shapely.force_2d(frame.geometry.to_numpy())
    kinds = shapely.get_type_id(shapes)
    several = kinds == shapely.GeometryType.MULTILINESTRING
    broken = several & (shapely.get_num_geometries(shapes) > 1)
    shapes[broken] = shapely.line_merge(shapes[broken], directed=True)
    parts, rows = shapely.get_parts(shapes, return_index=True)
    is_line = (shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING) & (shapely.get_num_points(parts) > 1)
    is_line &= (shapely.length(parts) > 0) | (frame["from_node"].to_numpy()[rows] != "")
    if not is_line.any():
        raise InputError("It has no lines, and a network is a layer of lines.")
    skipped = np.setdiff1d(np.arange(len(frame)), rows[is_line])
    if len(skipped):
        first = frame.index[skipped[0]] + 1
        log.warning("%s: left out features that are not lines: %d, the first at row %d.", path, len(skipped), first)
    check_count(int(is_line.sum()))
    return with_lines(frame.iloc[rows[is_line]], parts[is_line])


def with_lines(frame: gpd.GeoDataFrame, lines: Lines) -> gpd.GeoDataFrame:
    """A copy with other lines."""
    return frame.set_geometry(gpd.array.from_shapely(lines, crs=4326))


def connect(frame: gpd.GeoDataFrame, path: PathLike) -> tuple[gpd.GeoDataFrame, NDArray[np.bool_]]:
    """Streets with unique ids, each drawn from `from_node` to `to_node`, and which of them the file draws reversed."""
    frame = _fill_street_ids(frame).reset_index(drop=True)
    lines, ids = frame.geometry.to_numpy().copy(), frame[_NODES].to_numpy(object)
    street = frame.groupby(["street_id", *_NODES], sort=False).ngroup().to_numpy()
    is_piece = np.bincount(street)[street] > 1
    _refuse_copies(frame[is_piece])
    stated_m = pd.to_numeric(frame["length_m"], errors="coerce").to_numpy(float)
    reshaped = np.abs(line_lengths_m(lines) - stated_m) > 1 + 0.01 * stated_m
    ends = plane_of(lines).metres(shapely.get_coordinates(lines)[end_vertices(lines)])
    turned, holds = compare_ids(ids, ends, street, reshaped)
    if turned.any():
        log.info("%s: lines that were reversed, and count as now drawn: %s.", path, some(frame["street_id"][turned]))
        lines[turned] = shapely.reverse(lines[turned])
    moved = ((ids != "") & ~holds).any(axis=1)
    if (moved & ~is_piece).any():
        which = some(frame["street_id"][moved & ~is_piece])
        log.warning("%s: streets that no longer end at their junctions, and are joined as drawn: %s.", path, which)
    frame = with_lines(frame, lines)
    frame.loc[moved | is_piece, "length_m"] = None
    if not holds.all():
        frame, source = _join_loose_ends(frame, holds, path)
        turned = turned[source]
    return _number_pieces(frame, path), turned


def _fill_street_ids(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    taken, names = set(frame["street_id"]), frame["street_id"].tolist()
    for position, row in enumerate(frame.index.tolist()):
        if not names[position]:
            names[position] = f"s{row + 1}"
            while names[position] in taken:
                names[position] += "+"
    return frame.assign(street_id=names)


def _refuse_copies(pieces: gpd.GeoDataFrame) -> None:
    twice = pieces.assign(geometry_=shapely.to_wkb(pieces.geometry.to_numpy())).duplicated(["street_id", "geometry_"])
    if twice.any():
        raise InputError(f"Street {pieces['street_id'][twice].iloc[0]} is there twice, on the same line. Delete one.")


def _join_loose_ends(
    frame: gpd.GeoDataFrame, holds: NDArray[np.bool_], path: PathLike
) -> tuple[gpd.GeoDataFrame, NDArray[np.int64]]:
    given = frame[_NODES].to_numpy(object)
    drawn = (given == "").all(axis=1)
    lines, source = cut_lines(frame.geometry.to_numpy(), ~holds, drawn)
    check_count(len(lines))
    outer = np.column_stack([np.diff(source, prepend=-1) != 0, np.diff(source, append=-1) != 0])
    kept = holds[source] & outer
    lines, ids, gaps = name_ends(lines, np.where(kept, given[source], ""), set(given.ravel()))
    frame = with_lines(frame.iloc[source].reset_index(drop=True), lines)
    frame[_NODES] = ids
    frame.loc[~outer.all(axis=1), "length_m"] = None
    left = ~outer | (~kept & (given[source] != ""))  # a signal, a sign, a pocket or an exit stays with its junction
    for pair in (pair for pair in PAIRED_COLUMNS if pair[0].endswith("_from")):
        for side, column in enumerate(pair):
            if column in frame:
                frame[column] = frame[column].mask(left[:, side], False if column in FLAG_COLUMNS else np.nan)

    if drawn.any():
        log.info("%s: %d lines have no junction ids. Joined them where they end or share a vertex.", path, drawn.sum())
        if crossings := count_crossings(lines, drawn[source]):
            log.info("%s: took %d crossings with no shared vertex as bridges, not junctions.", path, crossings)
    if gaps:
        log.info("%s: closed %d gaps of up to %g m.", path, gaps, GAP_M)
    parts = count_parts(ids)
    if parts > count_parts(given[~drawn]) if not drawn.all() else parts > 1:
        log.warning("%s: the streets form %d separate parts. Snap the ends of lines that should meet.", path, parts)
    return frame, source


def _number_pieces(frame: gpd.GeoDataFrame, path: PathLike) -> gpd.GeoDataFrame:
    """The first line with an id keeps it, and the others get `id~2`, `id~3` and so on."""
    old = frame["street_id"].tolist()
    taken, new, seen = set(old), [], Counter[str]()
    if len(taken) == len(old):
        return frame
    for street_id in old:
        seen[street_id] += 1
        while seen[street_id] > 1 and f"{street_id}~{seen[street_id]}" in taken:
            seen[street_id] += 1
        new.append(street_id if seen[street_id] == 1 else f"{street_id}~{seen[street_id]}")
    split = [street_id for street_id, times in seen.items() if times > 1]
    log.info("%s: streets in several pieces, with ~2, ~3 added to their ids: %s.", path, some(split))
    ends = frame[_NODES].to_numpy().tolist()
    piece_at = {(junction, was): now for was, now, pair in zip(old, new, ends, strict=True) for junction in pair}
    banned = [
        format_banned_turns((at, piece_at.get((at, to), to)) for at, to in parse_banned_turns(text) if at in pair)
        for text, pair in zip(frame["banned_turns"], ends, strict=True)
    ]

    def timed(text: str, pair: list[str]) -> str:
        rules = []
        for value, when in parse_timed(text):
            word, _, turn = " ".join(value.split()).partition(" ")
            here = [(at, piece_at.get((at, to), to)) for at, to in parse_banned_turns(turn) if at in pair]
            rules += [Timed(f"{word} {format_banned_turns(here)}", when)] * bool(here)
        return format_timed(rules) if is_well_formed(text, turns=True) else text

    if "hours_turns" in frame:
        frame = frame.assign(hours_turns=[*map(timed, text_of(frame["hours_turns"]), ends)])
    return frame.assign(street_id=new, banned_turns=banned)
