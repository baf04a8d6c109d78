"""The event's entries: naming a run of streets for one, and telling one in words."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

import ropp_geo as rg
from ropp_geo.editor.draft import Entry
from ropp_geo.ingest.event.gazetteer import Gazetteer
from ropp_geo.ingest.event.measures import entry_for
from ropp_geo.model.measures import Measure, OneWay
from ropp_geo.model.naming import first_name, junction_name, street_name, street_names_at

STRETCH = ("street", "from", "to")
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


def stretches(places: Gazetteer, arcs: list[int]) -> Iterator[Entry]:
    """A `street`, `from` and `to` for each run of these arcs along one road, that mean those arcs and no others."""
    graph, names = places.graph, places.network.streets["name"]
    if len(arcs) > 1 and graph.head[arcs[1]] == graph.tail[arcs[0]]:
        arcs = arcs[::-1]
    breaks = [
        index
        for index in range(1, len(arcs))
        if graph.head[arcs[index - 1]] != graph.tail[arcs[index]]
        or names.iat[arcs[index - 1] >> 1] != names.iat[arcs[index] >> 1]
    ]
    for run in (each.tolist() for each in np.split(np.array(arcs), breaks) if len(each)):
        if len(run) > 1 and (whole := _by_name(places, run)):
            yield whole
            continue
        for arc in run:
            entry = entry_for(places, OneWay(places.street_ids[arc >> 1], not arc & 1))
            yield {key: entry[key] for key in STRETCH}


def _by_name(places: Gazetteer, run: list[int]) -> Entry | None:
    name = first_name(places.network.streets["name"].iat[run[0] >> 1])
    ends = (places.junction_ids[node] for node in (places.graph.tail[run[0]], places.graph.head[run[-1]]))
    start, end = (next((it for it in street_names_at(places.network, each) if it != name), each) for each in ends)
    with suppress(rg.InputError):
        if name and set(places.stretch(name, start, end)) == set(run):
            return dict(zip(STRETCH, (name, start, end), strict=True))
    return None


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

    def told(key: str, value: Any) -> str:
        if key in (("street",) if "street" in entry else ("from", "to")) and value in places.street_ids:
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
