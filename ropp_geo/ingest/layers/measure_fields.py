"""A plan's officers, turns, greens and holds, carried through the edits that a GIS made to its streets."""

import re
from collections.abc import Iterator
from operator import itemgetter

import geopandas as gpd
import pandas as pd

from ropp_geo.errors import InputError
from ropp_geo.files import PathLike
from ropp_geo.ingest.layers.attributes import flags_of, numbers_of, refuse_values, text_of
from ropp_geo.ingest.source import some
from ropp_geo.model import Measures, Turn
from ropp_geo.model.columns import THROUGHOUT_MIN, parse_banned_turns
from ropp_geo.model.measures import Green, Hold, Measure, Officer
from ropp_geo.report import log

AS_SAVED = "as saved"  # a column of each street's row and ids, as its fields had them
_TURN_COLUMNS = ("new_banned_turns", "lifted_turns")
_MOST_GREEN_S = 600
_TURN = r"\s*[^>;\s][^>;]*>\s*[^>;\s][^>;]*"


def tidy_measures(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The columns present and well formed, and `AS_SAVED`."""
    for column in _TURN_COLUMNS:
        frame[column] = text_of(frame[column]).replace("NULL", "") if column in frame else ""
        sound = [all(re.fullmatch(f"{_TURN}|\\s*", part) for part in text.split(";")) for text in frame[column]]
        refuse_values(frame, column, ~pd.Series(sound), "junction>street_id, with ; between turns")
    for column in Officer.columns:
        frame[column] = flags_of(frame, column)
    for column in (*Green.columns, *Hold.columns):
        given = numbers_of(frame[column]) if column in frame else pd.Series(0, frame.index)
        given = given.map(lambda value: 0 if pd.isna(value) else value)
        amounts, most = (
            pd.to_numeric(given, errors="coerce"),
            _MOST_GREEN_S if column in Green.columns else THROUGHOUT_MIN,
        )
        refuse_values(frame, column, ~amounts.between(0, most), f"a number from 0 to {most}")
        frame[column] = amounts.astype(float)
    frame[AS_SAVED] = list(zip(frame.index, frame["street_id"], frame["from_node"], frame["to_node"], strict=True))
    return frame


def measures_of(streets: gpd.GeoDataFrame, path: PathLike) -> Measures:
    """The measures of connected streets. Each stays at its junction, on whichever piece of a street ends there."""
    rows = list(zip(streets[AS_SAVED], streets["street_id"], streets["from_node"], streets["to_node"], strict=True))
    saved_ends = {was: (start, end) for (_, was, start, end), *_ in rows}
    # A piece that was given an id of its own still has the junctions of the whole street in its fields.
    new_pieces = {
        (junction, saved[2:]): now for saved, now, *ends in rows if saved[2:] != tuple(ends) for junction in ends
    }
    piece_at = {(junction, saved[1] or now): now for saved, now, *ends in rows for junction in ends}
    junctions, lost = {junction for junction, _ in piece_at}, []

    def marked(columns: tuple[str, ...]) -> Iterator[tuple[str, str | None, float]]:
        """The junction that each value was saved for, the piece of its street that now ends there, and the value."""
        for side, column in enumerate(columns):
            for ((_, was, *was_ends), now, *ends), value in zip(rows, streets[column], strict=True):
                if value:
                    junction = was_ends[side] or ends[side]
                    piece = piece_at.get((junction, was or now)) or new_pieces.get((junction, tuple(was_ends)))
                    yield junction, piece, value

    officers = {junction for junction, *_ in marked(Officer.columns)}
    lost += [f"the officer at {junction}" for junction in sorted(officers - junctions)]
    # Where a junction's streets disagree, or a street's pieces, the longest counts.
    holds = {junction: minutes for junction, _, minutes in sorted(marked(Hold.columns), key=itemgetter(2))}
    greens = {(piece, at): seconds for at, piece, seconds in sorted(marked(Green.columns), key=itemgetter(2))}
    lost += [f"the hold at {junction}" for junction in sorted(holds.keys() - junctions)]
    lost += [f"a green at {junction}" for piece, junction in greens if not piece]
    timed: list[Measure] = [Hold(junction, minutes) for junction, minutes in holds.items() if junction in junctions]
    timed += [Green(piece, junction, seconds) for (piece, junction), seconds in greens.items() if piece]

    found = []
    for column in _TURN_COLUMNS:
        turns = set()
        for ((row, was, *was_ends), now, *ends), text in zip(rows, streets[column], strict=True):
            for junction, to in parse_banned_turns(text):
                onward = piece_at.get((junction, to)) or new_pieces.get((junction, saved_ends.get(to)))
                source = piece_at.get((junction, was or now)) or new_pieces.get((junction, tuple(was_ends)))
                where = f"Street {was or now} (row {row + 1}): {column} has {junction[:60]}>{to[:60]}"
                if source and onward:
                    turns.add(Turn(source, junction, onward))
                elif not source and junction not in was_ends:
                    raise InputError(f"{where}, but this street's junctions are {ends[0]} and {ends[1]}.")
                elif not onward and junction not in saved_ends.get(to, ()):
                    fault = "does not end at that junction" if to in saved_ends else "is not in the plan"
                    raise InputError(f"{where}, but the street {to[:60]} {fault}. Correct or delete the turn.")
                else:
                    lost.append(f"the turn from {was} into {to}")
        found.append(frozenset(turns))
    if lost:
        log.warning("%s: left out measures whose streets no longer end at their junction: %s.", path, some(lost))
    return Measures(frozenset(officers & junctions), *found, records=timed)
