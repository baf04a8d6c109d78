"""What a planner is told about a plan: why it cannot be saved, and what a search has made of it."""

import re
from collections.abc import Iterable

import numpy as np

import ropp_geo as rg
from ropp_geo.editor.draft import Entry
from ropp_geo.editor.edits import stretches
from ropp_geo.graph.faults import without_trips
from ropp_geo.graph.signable import Signing
from ropp_geo.ingest.event.gazetteer import Gazetteer
from ropp_geo.ingest.event.measures import entry_for
from ropp_geo.model.limits import Limits
from ropp_geo.model.measures import Measure, OneWay, TurnBan
from ropp_geo.model.naming import junction_name, street_name
from ropp_geo.model.scenario import measures_of

_FOR_FILES = re.compile(r"\s*(Add to lifted_turns|Take the ban that does it).*", re.DOTALL)
_KINDS = {
    "one_way": "one-way",
    "turn_ban": "turn ban",
    "lifted_ban": "lifted ban",
    "green": "green time",
}
_KEYS = {
    "street": "on {}",
    "at": "at {}",
    "car_park": "of {}",
    "from": "from {}",
    "to": "to {}",
    "until": "until {}",
    "seconds": "for {} s",
}


def for_the_page(words: str) -> str:
    """The library's advice names a file's columns."""
    return _FOR_FILES.sub(" Undo it, or tick a turn at the junction where the way ends.", words)


def objections(plan: rg.Plan) -> list[str]:
    """Why it cannot be saved: it is not valid, or it leaves a car with no way on."""
    if not plan.summary["valid"] or plan.summary["signable"]:
        return [*map(for_the_page, plan.summary["faults"])]
    turns = without_trips(plan.network).turns
    trapped, _ = Signing(turns).blocked(plan.directions, turns.banned_under(plan.measures))
    streets = plan.network.streets.iloc[np.flatnonzero(trapped) >> 1]
    names = dict.fromkeys(map(street_name, streets["name"], streets["highway"]))
    return [f"A car on {name} is trapped: it has no way on. Undo it, or tick a turn at its end." for name in names]


def is_within(plan: rg.Plan, limits: Limits) -> bool:
    """Whether a search could have offered it."""
    streets = plan.network.streets
    if not (plan.summary["valid"] and plan.summary["signable"]):
        return False
    if not (limits.keep_buses and "bus_routes" in streets):
        return True
    buses = {street: {*text.split(";")} - {""} for street, text in streets[["street_id", "bus_routes"]].to_numpy()}
    return not any(
        (isinstance(each, OneWay) and buses[each.street])
        or (isinstance(each, TurnBan) and buses[each.street] & buses[each.onward])
        for each in set(measures_of(plan)) - set(limits.keep)
    )


def differences(places: Gazetteer, old: Iterable[Measure], new: Iterable[Measure]) -> list[str]:
    """A line for each measure that came or went. The blocks of one road are told as one."""
    lines = []
    for word, records in (("Added", set(new) - set(old)), ("Taken away", set(old) - set(new))):
        arcs = [2 * places.street_ids.index(it.street) + (not it.forward) for it in records if isinstance(it, OneWay)]
        entries = [{"kind": OneWay.kind} | each for each in stretches(places, _in_driving_order(places, arcs))]
        entries += [entry_for(places, each) for each in sorted(records, key=repr) if not isinstance(each, OneWay)]
        lines += [f"{word}: {entry_words(places, 'measure', entry)}" for entry in entries]
    return lines


def entry_words(places: Gazetteer, name: str, entry: Entry) -> str:
    """An entry of the event as a line of a list, with a name in place of any id."""

    def told(key: str, value: object) -> str:
        if (
            key in ("street", "from", "to")
            and value in places.street_ids
            and not (key != "street" and "street" in entry)
        ):
            value = street_name(*places.network.streets[["name", "highway"]].iloc[places.street_ids.index(value)])
        elif key in ("at", "from", "to") and value in places.junction_ids:
            value = junction_name(places.network, value)
        elif isinstance(value, float | int) and not isinstance(value, bool):
            value = f"minute {value:g}" if key == "until" else f"{value:g}"
        return _KEYS.get(key, f"with {key.replace('_kmh', ' in km/h')} {{}}").format(value)

    kind = _KINDS.get(entry.get("kind", ""), entry.get("kind", ""))
    head = {"closure": "closure", "street": "correction", "measure": kind, "forbid": f"no {kind}"}[name]
    return " ".join([head, *(told(key, value) for key, value in entry.items() if key != "kind")])


def _in_driving_order(places: Gazetteer, arcs: list[int]) -> list[int]:
    graph, left, ordered = places.graph, sorted(arcs), list[int]()
    while left:
        heads = {graph.head[arc] for arc in left}
        onward = [arc for arc in left if ordered and graph.tail[arc] == graph.head[ordered[-1]]]
        ordered.append((onward or [arc for arc in left if graph.tail[arc] not in heads] or left)[0])
        left.remove(ordered[-1])
    return ordered
