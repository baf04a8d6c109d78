"""From streets and measures to the entries that an event would have for them."""

from collections.abc import Collection, Iterator
from contextlib import suppress

import numpy as np

import ropp_geo as rg
from ropp_geo.editor.draft import STRETCH, Entry
from ropp_geo.graph.chains import chains
from ropp_geo.ingest.event.gazetteer import Gazetteer
from ropp_geo.ingest.event.measures import entry_for
from ropp_geo.model.measures import Measure, OneWay
from ropp_geo.model.naming import first_name, street_names_at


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


def entries_for(places: Gazetteer, records: Collection[Measure]) -> list[Entry]:
    """The blocks of one road are one entry."""
    arcs = [2 * places.street_ids.index(it.street) + (not it.forward) for it in records if isinstance(it, OneWay)]
    entries = [
        {"kind": OneWay.kind} | each for run in chains(places.graph, sorted(arcs)) for each in stretches(places, [*run])
    ]
    return entries + [entry_for(places, each) for each in sorted(records, key=repr) if not isinstance(each, OneWay)]
