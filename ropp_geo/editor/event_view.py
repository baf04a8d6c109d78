"""The event as the page shows it: its settings, the planner's own entries, and the assumptions to check."""

from typing import Any, get_args

from ropp_geo.editor.assumptions import answerable
from ropp_geo.editor.draft import Groundwork, arcs_of
from ropp_geo.editor.edits import SETTINGS, Listed
from ropp_geo.editor.folder import Journal
from ropp_geo.editor.opening import is_fixed
from ropp_geo.editor.wording import entry_words, speed_unit
from ropp_geo.model.conditions import LEAVE_PRESETS
from ropp_geo.model.crowd import MODES
from ropp_geo.model.event_keys import KEYS
from ropp_geo.model.limits import COUNTED
from ropp_geo.model.measures import Hold, Officer, OneWay
from ropp_geo.model.words import moment, retold, speaking

_ENDS_OF_WAYS = ("hospital", "fire_station", "venue")


def event_view(ground: Groundwork, journal: Journal) -> dict[str, Any]:
    draft, made_with = journal.draft, ground.event(journal.made_with)
    event, places, limits = ground.event(draft), ground.places(draft), ground.limits(draft)
    assert places.demand is not None

    def ids(entry: dict[str, Any]) -> list[str]:
        return [places.street_ids[arc >> 1] for arc in arcs_of(places, entry)]

    def setting(name: str) -> dict[str, Any]:
        key, value = KEYS[name], draft.event.get(name)
        usual = limits.most(name) if name in COUNTED.values() else key.default
        if name == "vehicles":
            usual = round(places.demand.trips["vehicles"].sum()) if places.demand else None
        if name == "leave_minutes" and event.leave:
            value = usual = None
        facts = {"name": name, "table": key.table, "about": key.about, "kind": key.kind.__name__}
        return facts | {
            "choices": list(LEAVE_PRESETS) if name == "leave" else key.choices,
            "usual": usual,
            "value": value,
        }

    own = [each.street for each in (*limits.keep, *limits.forbid) if isinstance(each, OneWay)]
    own += [street for entry in event.street if "rule" in entry for street in ids(entry)]
    held = {each.junction: each.until_min for each in draft.records if isinstance(each, Hold)}
    gates = places.demand.trips[["venue", "venue_node"]].to_numpy().tolist()
    answers = [(each, answerable(places, event, each)) for each in journal.step.assumptions]
    with speaking(event):
        return {
            "own": own,
            "closures": [
                [street, _to_type(event.minute(entry["until"])) if "until" in entry else ""]
                for entry in event.closure
                for street in ids(entry)
            ],
            "noPosts": [each.junction for each in limits.forbid if isinstance(each, Officer)],
            "holds": [[name, _to_type(held[gate])] for name, gate in gates if gate in held],
            "speedUnit": speed_unit(),
            "speeds": (places.network.streets["speed_kmh"] / speed_unit()[1]).round().tolist(),
            "carParks": [[name, retold(name)] for name in dict.fromkeys([*ground.car_parks, *dict(gates)])],
            "reader": [event.language, event.units],
            "laterOnTheClock": event.ends and _to_type(45),
            "settings": [*map(setting, SETTINGS)],
            "shares": event.attendance and {mode: event.shares.get(mode, 0) for mode in MODES},
            "hasOwnTrips": bool(event.trips),
            "landmarks": [each.name for each in ground.network.context if each.kind in _ENDS_OF_WAYS and each.name],
            "entries": [
                {
                    "list": name,
                    "entry": entry,
                    "words": entry_words(places, event, name, entry),
                    "fixed": name == "street" and is_fixed(entry, made_with),
                }
                for name in get_args(Listed)
                for entry in getattr(event, name)
            ],
            "assumptions": [
                said | answer | {key: retold(said[key]) for key in ("name", "assumed")}
                for said, answer in answers
                if answer
            ],
        }


def _to_type(minute: float) -> float | str:
    """A time as the planner would enter it."""
    return f"{then:%H:%M}" if (then := moment(minute)) else minute
