"""From a folder's files to the ground and the first draft."""

from contextlib import suppress
from pathlib import Path

import numpy as np

import ropp_geo as rg
from ropp_geo.editor.draft import (
    SPREAD_BY,
    STRETCH,
    Draft,
    Entry,
    Groundwork,
    Recount,
    arcs_of,
    names_own,
    with_own_trips,
)
from ropp_geo.editor.edits import Direction, EditRequest, edited
from ropp_geo.ingest.event.file import EVENT_FILE
from ropp_geo.ingest.event.gazetteer import Gazetteer
from ropp_geo.ingest.event.resolve import DEMAND_FILE, NETWORK_FILE
from ropp_geo.model.event import EventSource
from ropp_geo.model.naming import street_name
from ropp_geo.model.plan import DIRECTION_NAMES
from ropp_geo.model.scenario import directions_under, measures_of
from ropp_geo.model.words import in_words, ngettext, sentences, speaking, tr
from ropp_geo.optimize.check import check

_OF_THE_PAPER = ("convert", "algorithm", "encoding", "parameters", "minutes", "core")


def read_ground(folder: Path, files: Path, made_with: Draft) -> tuple[Groundwork, rg.Network]:
    """The ground, and the network as its file has it. `files` is the folder, or the editor's copy of it."""
    event = rg.Event.of_file(made_with.event, folder.resolve(), EventSource())
    is_bare = names_own(event, "network")
    network = rg.read_network(files / NETWORK_FILE, fields=event.fields if is_bare else None)
    if names_own(event, "trips"):
        trips = rg.read_demand(files / DEMAND_FILE, places=event.path("places"), encoding=event.text_encoding)
    else:
        trips = rg.read_demand(files / DEMAND_FILE)
    text = rg.read_event(files / EVENT_FILE).origin.text if (files / EVENT_FILE).is_file() else ""
    return Groundwork(folder, network if is_bare else _reopened(network, event), trips, text), network


def is_fixed(entry: Entry, made_with: rg.Event) -> bool:
    """Whether a `[[street]]` cannot be taken back, since the network no longer knows what the map said."""
    is_in_the_file = not names_own(made_with, "network") and entry in made_with.street
    return "oneway" in entry or (is_in_the_file and bool(entry.keys() - {*STRETCH, "rule"}))


def first_draft(ground: Groundwork, event: rg.Event, plan: rg.Plan) -> tuple[Draft, str]:
    """What a plan from a file does, under the event, and a word on whatever had to change."""
    trips = ground.trips(Recount())
    if is_the_papers := (event.objective, event.convert) != ("clearance", "needed") or event.core:
        event = with_own_trips(event).with_changes(objective="clearance", **dict.fromkeys(_OF_THE_PAPER))
    is_edited = plan.demand and _cars(plan.demand) != _cars(rg.snap_demand(plan.network, trips))
    if not names_own(event, "trips") and (is_edited or not (event.vehicles or event.attendance or event.trips)):
        event = with_own_trips(event)
    is_recounted = not event.trips and any(getattr(event, key) != getattr(plan.event, key) for key in SPREAD_BY)
    draft = Draft.of(event, cars=Recount(Draft.of(event).event) if is_recounted else None)
    network, demand = ground.places(draft).network, ground.places(draft).demand
    assert demand is not None
    placed = check(network, demand, plan, event=event, minutes=False)

    # Where the plan breaks a rule that it knows, it was edited, and is followed. A rule that is newer wins.
    streets, known = network.streets, plan.network.streets.set_index("street_id")["rule"]
    sides = {"forward": "one_way", "backward": "one_way"}
    is_known = (streets["street_id"].map(known).replace(sides) == streets["rule"].replace(sides)).to_numpy()
    is_lawful = (streets["rule"] == "free").to_numpy() & np.isin(placed.directions, (1, 2))
    breaks = (placed.directions != directions_under(network, ())) & ~is_lawful
    followed: dict[str, Direction] = {
        streets["street_id"].iat[row]: DIRECTION_NAMES[placed.directions[row]]  # type: ignore[misc]
        for row in np.flatnonzero(breaks & is_known).tolist()
    }
    draft = edited(ground, Draft.of(event, measures_of(placed), draft.cars), EditRequest(directions=followed))
    differ = len(set(draft.records) ^ set(measures_of(placed))) + int((breaks & ~is_known).sum())
    notes, own = [], streets[breaks & is_known]
    with speaking(event):
        if is_the_papers:
            notes.append(tr("Here the aim is to get the cars out soonest, and Save makes that the event's objective."))
        if followed:
            names = in_words([*dict.fromkeys(map(street_name, own["name"], own["highway"]))][:5])
            notes.append(tr("The edits in plan.geojson are now your own choices: {roads}.", roads=names))
        if differ:
            notes.append(
                ngettext(
                    "The event and the network's rules overrule plan.geojson in {count} place.",
                    "The event and the network's rules overrule plan.geojson in {count} places.",
                    differ,
                )
            )
    return draft, sentences(*notes)


def _cars(demand: rg.Demand) -> dict[object, float]:
    return dict(demand.trips.groupby(["venue_node", "destination_node"])["vehicles"].sum().round(2).items())


def _reopened(network: rg.Network, event: rg.Event) -> rg.Network:
    """`plan` wrote the event's closures and rules into the network. Those streets get a fetched street's rule back."""
    entries = [(each, True) for each in event.closure]
    entries += [(each, False) for each in event.street if "rule" in each]
    entries += [(each, False) for each in event.measure if "street" in each]
    if not entries:
        return network
    places, streets = Gazetteer(network), network.streets.copy()
    usual = streets["today"].map({"one_way": "free" if event.oneways == "free" else "forward", "two_way": "free"})
    for entry, is_closure in entries:
        with suppress(rg.InputError):  # its street has been taken out of the file
            rows = np.array(arcs_of(places, entry)) >> 1
            if is_closure:
                streets.loc[rows, "closed_until_min"] = 0.0
            if "until" not in entry:
                streets.loc[rows, "rule"] = usual[rows]
    return network.with_streets(streets)
