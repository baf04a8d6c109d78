"""The event's entries as lines of a list, in the reader's language and units, with names in place of ids."""

import re
from collections.abc import Iterator
from typing import Any

from ropp_geo.editor.draft import STRETCH, Entry, arcs_of
from ropp_geo.ingest.event.gazetteer import Gazetteer
from ropp_geo.model.event import Event
from ropp_geo.model.kinds import WORDINGS
from ropp_geo.model.naming import junction_name, street_name, street_names_at
from ropp_geo.model.words import MILE_M, N_, clock, ngettext, reader, retold, tr

_ARM = re.compile(r"(.+) (north|east|south|west)bound")
_LISTS = {
    "closure": N_("Closure"),
    "street": N_("Correction"),
    "protect": N_("Protected way"),
    "shuttle": N_("Shuttle"),
}
_FACTS: dict[str, dict[Any, str]] = {
    "oneway": {True: N_("one-way today"), False: N_("two-way today")},
    "control": {
        "signal": N_("with signals"),
        "stop": N_("a stop sign at its end"),
        "give_way": N_("a give-way sign at its end"),
        "none": N_("with no signals"),
    },
    "rule": {
        "free": N_("may be changed"),
        "as_today": N_("stays as today"),
        "one_way": N_("always one-way"),
        "two_way": N_("always two-way"),
        "closed": N_("closed under the plan only"),
    },
}


def entry_words(places: Gazetteer, event: Event, name: str, entry: Entry) -> str:
    """`name` is the event's list that it stands in."""
    label = tr(_LISTS.get(name) or WORDINGS[entry["kind"]].label)
    words, *details = [*_whereabouts(places, entry), *_amounts(event, entry)]
    for detail in details:
        words = tr("{label}, {value}", label=words, value=detail)
    label = tr("{measure} (forbidden)", measure=label) if name == "forbid" else label
    return tr("{label}: {value}", label=label, value=words)


def _whereabouts(places: Gazetteer, entry: Entry) -> Iterator[str]:
    def street(text: str) -> str:
        if text in places.street_ids:
            return street_name(*places.network.streets[["name", "highway"]].iloc[places.street_ids.index(text)])
        if arm := _ARM.fullmatch(text):
            return tr("{road} {bound}", road=arm[1], bound=tr("{compass}bound", compass=tr(arm[2])))
        return text

    def spot(text: str) -> str:
        return junction_name(places.network, text) if text in places.junction_ids else retold(text)

    def end(text: str) -> str:
        if "street" not in entry or text not in places.junction_ids:
            return spot(text)
        others = [name for name in street_names_at(places.network, text) if name != street(entry["street"])]
        return " / ".join(others[:2]) or tr("unnamed junction")

    if entry.get("control") in ("signal", "none") and entry.keys() == {*STRETCH, "control"}:  # the whole junction's
        yield spot(places.junction_ids[places.graph.head[arcs_of(places, entry)[-1]]])
        return
    if "at" in entry:
        yield spot(entry["at"])
        if "from" in entry:
            yield tr("from {road}", road=street(entry["from"]))
        if "to" in entry:
            yield tr("into {road}", road=street(entry["to"]))
        return
    yield from map(spot, entry.get("stops", ()))
    if "car_park" in entry:
        yield spot(entry["car_park"])
    if "street" in entry:
        yield street(entry["street"])
    if "from" in entry:
        yield tr("from {start} to {end}", start=end(entry["from"]), end=end(entry["to"]))


def _amounts(event: Event, entry: Entry) -> Iterator[str]:
    if "until" in entry:
        yield tr("until {time}", time=clock(event.minute(entry["until"])))
    if "seconds" in entry:
        yield tr("{seconds} s", seconds=round(entry["seconds"]))
    if "lanes" in entry:
        yield ngettext("{count} lane", "{count} lanes", entry["lanes"])
    if "speed_kmh" in entry:
        unit, km = speed_unit()
        yield f"{entry['speed_kmh'] / km:.0f} {unit}"
    yield from (tr(words[entry[key]]) for key, words in _FACTS.items() if key in entry)


def speed_unit() -> tuple[str, float]:
    """The reader's, and how many km/h one of it is."""
    return ("mph", MILE_M / 1000) if reader().units == "us" else ("km/h", 1)
