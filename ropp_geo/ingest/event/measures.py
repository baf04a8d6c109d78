"""Measures by name: from the entries of `[[measure]]` and `[[forbid]]` to records, and back."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import product
from typing import Any

from ropp_geo.errors import InputError
from ropp_geo.ingest.event.gazetteer import Gazetteer
from ropp_geo.model.event import Event
from ropp_geo.model.measures import Green, Hold, LiftedBan, Measure, Officer, OneWay, TurnBan, turns_in
from ropp_geo.model.naming import first_name, street_names_at

Entry = Mapping[str, Any]


def records_of(places: Gazetteer, event: Event, name: str) -> tuple[Measure, ...]:
    """The event's `measure`, or for `forbid` every place that its entries may mean."""
    found: list[Measure] = []
    for index, entry in enumerate(getattr(event, name)):
        until = {"until": event.minute(entry["until"])} if "until" in entry else {}
        try:
            found += records_in(places, entry | until, all_that_fit=name == "forbid")
        except InputError as error:
            raise event.fault(error.args[0], name, index) from None
    return tuple(dict.fromkeys(found))


def records_in(places: Gazetteer, entry: Entry, *, all_that_fit: bool = False) -> list[Measure]:
    """Of one entry, whose `until` is in minutes."""
    records = _BY_KIND[entry["kind"]][0](places, entry, all_that_fit)
    return [each.place if all_that_fit else each for each in records]


def entry_for(places: Gazetteer, record: Measure) -> dict[str, Any]:
    """An entry that means this record and no other: by names where they do, and else by ids."""
    for keys in _BY_KIND[record.kind][1](places, record):
        entry = {"kind": record.kind, **dict(zip(record.keys, keys, strict=True))}
        with suppress(InputError):
            if all(keys) and records_in(places, entry) == [record]:
                break
    return entry


def _one_ways(places: Gazetteer, entry: Entry, all_that_fit: bool) -> Iterable[Measure]:
    arcs = places.stretch(entry["street"], entry.get("from"), entry.get("to"))
    arcs += [arc ^ 1 for arc in arcs] * all_that_fit
    return (OneWay(places.street_ids[arc >> 1], not arc & 1) for arc in arcs)


def _turns(places: Gazetteer, entry: Entry, all_that_fit: bool) -> Iterable[Measure]:
    nodes, graph, ids = places.junction(entry["at"]), places.graph, places.street_ids
    kind = TurnBan if entry["kind"] == TurnBan.kind else LiftedBan
    turns = {
        kind(ids[arc >> 1], places.junction_ids[graph.head[arc]], ids[onto >> 1]): (arc, onto)
        for arc, onto in product(places.approaches(nodes, entry.get("from")), places.exits(nodes, entry.get("to")))
        if graph.head[arc] == graph.tail[onto] and (arc >> 1 != onto >> 1 or entry.get("to") == ids[arc >> 1])
    }
    if all_that_fit:
        return turns
    words, standing = f"from {entry['from']} into {entry['to']} at {entry['at']}", turns_in(places.network.streets)
    if not turns:
        raise InputError(f"there is no turn {words}.")
    if not (turns := {each: arcs for each, arcs in turns.items() if (each.turn in standing) == (kind is LiftedBan)}):
        raise InputError(f"the turn {words} is {'not banned' if kind is LiftedBan else 'banned already'} today.")
    choices = {
        f'from = "{places.arm_name(arc, arriving=True)}", to = "{places.arm_name(onto, arriving=False)}"'
        for arc, onto in turns.values()
    }
    if len(choices) > 1:
        raise InputError(f"there are {len(choices)} turns {words}. Say which: {'; or '.join(sorted(choices))}.")
    return turns


def _officers(places: Gazetteer, entry: Entry, all_that_fit: bool) -> Iterable[Measure]:
    nodes = places.junction(entry["at"])
    return (Officer(places.junction_ids[node]) for node in (nodes if all_that_fit else nodes[:1]))


def _greens(places: Gazetteer, entry: Entry, all_that_fit: bool) -> Iterable[Measure]:
    nodes, graph = places.junction(entry["at"]), places.graph
    if not (all_that_fit or places.network.junctions["signal"].iloc[nodes].any()):
        raise InputError(
            f'the map has no signal at {entry["at"]}. If there is one, a [[street]] with control = "signal" adds it.'
        )
    arcs = [arc for arc in places.approaches(nodes, entry.get("from")) if graph.tail[arc] not in nodes]
    ids, seconds = places.street_ids, entry.get("seconds", 0)
    return (Green(ids[arc >> 1], places.junction_ids[graph.head[arc]], seconds) for arc in arcs)


def _holds(places: Gazetteer, entry: Entry, all_that_fit: bool) -> Iterable[Measure]:
    assert places.demand is not None
    trips, name = places.demand.trips, entry["car_park"]
    if not len(gates := trips["venue_node"][trips["venue_node"] == name]):
        name = places.car_park(name)
        gates = trips["venue_node"][trips["venue"] == name]
    if not (len(gates) or all_that_fit):
        raise InputError(f"no cars start in {name}. They start in: {', '.join(trips['venue'].unique()[:12])}.")
    return (Hold(gate, entry.get("until", 0)) for gate in gates.unique())


def _junction_words(places: Gazetteer, junction: str) -> tuple[str, str]:
    return " / ".join(street_names_at(places.network, junction)[:2]), junction


def _arm_words(places: Gazetteer, street: str, junction: str, *, arriving: bool) -> tuple[str, str]:
    row = places.street_ids.index(street)
    arc = 2 * row + ((places.junction_ids[places.graph.head[2 * row]] == junction) != arriving)
    return places.arm_name(arc, arriving=arriving), street


def _one_way_words(places: Gazetteer, record: OneWay) -> Iterator[tuple[Any, ...]]:
    row = places.street_ids.index(record.street)
    name, arc = first_name(places.network.streets["name"].iloc[row]), 2 * row + (not record.forward)
    ends = [places.junction_ids[node] for node in (places.graph.tail[arc], places.graph.head[arc])]
    yield name, *(next((each for each in street_names_at(places.network, end) if each != name), end) for end in ends)
    yield record.street, *ends


def _turn_words(places: Gazetteer, record: TurnBan) -> Iterator[tuple[Any, ...]]:
    street, junction, onward = record.turn
    arms = _arm_words(places, street, junction, arriving=True), _arm_words(places, onward, junction, arriving=False)
    return product(_junction_words(places, junction), *arms)


def _green_words(places: Gazetteer, record: Green) -> Iterator[tuple[Any, ...]]:
    arm = _arm_words(places, record.street, record.junction, arriving=True)
    return product(_junction_words(places, record.junction), arm, [record.seconds])


def _hold_words(places: Gazetteer, record: Hold) -> Iterator[tuple[Any, ...]]:
    assert places.demand is not None
    trips = places.demand.trips
    return product([*trips["venue"][trips["venue_node"] == record.junction][:1], record.junction], [record.until_min])


# By kind: its records from an entry, and the ways to write one, the plainest first and the surest last.
_BY_KIND: dict[str, tuple[Callable[[Gazetteer, Entry, bool], Iterable[Measure]], Callable[..., Iterator[Any]]]] = {
    OneWay.kind: (_one_ways, _one_way_words),
    TurnBan.kind: (_turns, _turn_words),
    LiftedBan.kind: (_turns, _turn_words),
    Officer.kind: (_officers, lambda places, record: product(_junction_words(places, record.junction))),
    Green.kind: (_greens, _green_words),
    Hold.kind: (_holds, _hold_words),
}
