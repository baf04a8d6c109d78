"""What a search assumed: how the planner can answer each guess, and whether they have."""

import re
from typing import Any

from ropp_geo.editor.draft import arcs_of
from ropp_geo.errors import InputError
from ropp_geo.ingest.event.gazetteer import Gazetteer
from ropp_geo.model.event import Event

Assumption = dict[str, Any]  # as a summary has it
_SETTING_OF = {"habit": "habit", "background": "background", "timer": "signal_timing"}
_WHAT_HANGS_ON_IT = re.compile(r"(?<=\.) With .*")


def answerable(places: Gazetteer, event: Event, said: Assumption) -> dict[str, Any] | None:
    """Whether it is `given`, and what answers it: a road's lanes, a junction's signal, or a setting.

    None if its place is gone.
    """
    point, streets = f"{said['lat']:.7f},{said['lon']:.7f}", places.network.streets
    if setting := _SETTING_OF.get(said.get("kind", "")):
        return {"setting": setting, "given": setting in event.given}
    try:
        if said.get("kind") == "signal":
            (node,) = places.junction(point)
            told = (arcs_of(places, each)[-1] for each in event.street if "control" in each)
            return {"junction": places.junction_ids[node], "given": any(places.graph.head[[*told]] == node)}
        (row,) = places.street(point)
    except InputError:
        return None
    return {
        "streets": [places.street_ids[each] for each in _road_like(places, row)],
        "lanes": int(streets["lanes"].iat[row]),
        "given": streets["lanes_source"].iat[row] == "given",
    }


def still_assumed(places: Gazetteer, event: Event, assumptions: list[Assumption]) -> list[Assumption]:
    """For the papers: those that are not given, without any minutes that were another plan's."""
    return [
        each if each.get("minutes_at_stake") is not None else _bare(each)
        for each in assumptions
        if (answer := answerable(places, event, each)) and not answer["given"]
    ]


def _bare(said: Assumption) -> Assumption:
    place = {key: said.get(key) for key in ("kind", "name", "lat", "lon", "minutes_at_stake")}
    return place | {"assumed": _WHAT_HANGS_ON_IT.sub("", said["assumed"])}


def _road_like(places: Gazetteer, row: int) -> list[int]:
    """The unbroken run of blocks with this one's name and lanes, in order."""
    graph, alike = places.graph, places.network.streets[["name", "highway", "today", "lanes", "lanes_source"]]
    same, arcs = (alike == alike.iloc[row]).all(axis=1).to_numpy(), [2 * row]
    for _ in range(2):
        while True:
            node, rows = graph.head[arcs[-1]], {arc >> 1 for arc in arcs}
            onward = [arc for arc in graph.out[graph.first[node] : graph.first[node + 1]].tolist() if same[arc >> 1]]
            if len(onward := [arc for arc in onward if arc >> 1 not in rows]) != 1:
                break
            arcs += onward
        arcs = [arc ^ 1 for arc in reversed(arcs)]
    return [arc >> 1 for arc in arcs]
