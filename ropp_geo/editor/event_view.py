"""The event as the page shows it: its settings, the planner's own entries, and the assumptions to check."""

from typing import Any, get_args

from ropp_geo.editor.draft import Ground
from ropp_geo.editor.edits import SETTINGS, Listed
from ropp_geo.editor.entries import STRETCH, entry_words
from ropp_geo.editor.folder import Journal
from ropp_geo.editor.opening import is_fixed
from ropp_geo.errors import InputError
from ropp_geo.ingest.event.gazetteer import Gazetteer
from ropp_geo.model.event import Event
from ropp_geo.model.event_keys import KEYS
from ropp_geo.model.measures import Hold, Officer, OneWay

_SETTING_OF = {"habit": "habit", "background": "background", "timer": "signal_timing"}


def event_view(ground: Ground, journal: Journal) -> dict[str, Any]:
    draft, made_with = journal.draft, ground.event(journal.made_with)
    event, places, limits = ground.event(draft), ground.places(draft), ground.limits(draft)
    assert places.demand is not None

    def ids(entry: dict[str, Any]) -> list[str]:
        return [places.street_ids[arc >> 1] for arc in places.stretch(*map(entry.get, STRETCH))]

    own = [each.street for each in (*limits.keep, *limits.forbid) if isinstance(each, OneWay)]
    own += [street for entry in event.street if "rule" in entry for street in ids(entry)]
    held = {each.junction: each.until_min for each in draft.records if isinstance(each, Hold)}
    gates = places.demand.trips[["venue", "venue_node"]].to_numpy().tolist()
    assumptions = (_assumption(places, event, each) for each in journal.steps[journal.position].assumptions)
    return {
        "own": own,
        "closures": [[street, entry.get("until", "")] for entry in event.closure for street in ids(entry)],
        "noPosts": [each.junction for each in limits.forbid if isinstance(each, Officer)],
        "holds": [[name, held[gate]] for name, gate in gates if gate in held],
        "speedsKmh": places.network.streets["speed_kmh"].round().tolist(),
        "carParks": list(ground.car_parks),
        "onTheClock": bool(event.ends),
        "settings": [_setting(event, name) for name in SETTINGS],
        "entries": [
            {
                "list": name,
                "entry": entry,
                "words": entry_words(places, name, entry),
                "fixed": name == "street" and is_fixed(entry, made_with),
            }
            for name in get_args(Listed)
            for entry in getattr(event, name)
        ],
        "assumptions": list(filter(None, assumptions)),
    }


def _setting(event: Event, name: str) -> dict[str, Any]:
    key = KEYS[name]
    usual = "a curve" if name == "leave_minutes" and event.leave else key.default
    facts = {"name": name, "about": key.about, "kind": key.kind.__name__, "choices": key.choices, "usual": usual}
    return facts | {"value": None if usual == "a curve" else event.given.get(name)}


def _assumption(places: Gazetteer, event: Event, said: dict[str, Any]) -> dict[str, Any] | None:
    """With what answers it: a road's lanes, a junction's signal, or a setting. None if its place is gone."""
    point, streets, shown = f"{said['lat']:.7f},{said['lon']:.7f}", places.network.streets, dict(said)
    if setting := _SETTING_OF.get(said.get("kind", "")):
        return shown | {"setting": setting, "given": setting in event.given}
    try:
        if said.get("kind") == "signal":
            (node,) = places.junction(point)
            told = (places.stretch(*map(each.get, STRETCH))[-1] for each in event.street if "control" in each)
            return shown | {"junction": places.junction_ids[node], "given": any(places.graph.head[[*told]] == node)}
        (row,) = places.street(point)
    except InputError:
        return None
    facts = {"lanes": int(streets["lanes"].iat[row]), "given": streets["lanes_source"].iat[row] == "given"}
    return shown | facts | {"streets": [places.street_ids[each] for each in _road_like(places, row)]}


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
