"""A first demand from nothing but venues and a number of cars."""

import logging
from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import dijkstra

from ropp_geo.errors import InputError
from ropp_geo.graph.arrays import Flags, Floats, Indices
from ropp_geo.ingest.places.area import BESIDE_STADIUM_M, Venues, as_places, describe, distance_text, is_unnamed
from ropp_geo.ingest.places.exits import choose_exits, least_angle
from ropp_geo.ingest.places.junction_choice import MAX_SNAP_M, WARN_SNAP_M, JunctionChoice
from ropp_geo.ingest.places.parking import (
    MOST_LISTED,
    Origin,
    car_park_origins,
    check_parking,
    kerb_origins,
    scooter_origins,
    whole_shares,
)
from ropp_geo.ingest.places.snap import Notes, demand_between, report, snap_demand, venue_note
from ropp_geo.model import Demand, Network, Place, as_network
from ropp_geo.model.roads import bars_scooters

MOST_GATES = 4
_GATE_ANGLE = 60  # degrees between gates, seen from the venue
_GATE_GAP_M = 50
_GATE_SLACK_M = 150  # how much further from the venue than the first gate the others may be


def spread_demand(network: Network, venues: Venues, vehicles: float, *, walk_m: float = 800) -> Demand:
    """A snapped demand of `vehicles` cars in all, to be edited where more is known.

    The cars are shared equally among the venues. They fill the network's car parks within `walk_m`, the nearest first,
    and then the kerbs. A venue with no car park has up to four gates round it instead. The cars head for up to eight
    main-road exits in different directions, in proportion to each road's lanes and class 1 km from the venue.

    Parameters
    ----------
    network
        For its car parks' driveways, fetch it with the same `vehicles` and `walk_m`.
    venues
        Places or `(lat, lon)` pairs, or one of those.
    vehicles
        Cars in all.
    walk_m
        How far from a venue its visitors park, in metres in a straight line.

    Returns
    -------
    Demand
        One row for each gate and exit.

    Raises
    ------
    InputError
        An argument cannot be used, or a venue is too far from any street.

    Examples
    --------
    >>> network, _ = rg.helsinki_sample()
    >>> int(rg.spread_demand(network, (60.1716, 24.9427), 800).trips["vehicles"].sum())
    800
    """
    return spread_fleet(as_network(network), venues, vehicles, walk_m)


def spread_fleet(
    network: Network, venues: Venues, vehicles: float, walk_m: float, scooters: int = 0, buses: int = 0
) -> Demand:
    """The same with scooters, which have their own parking and keep to the exits that admit them, and with buses."""
    if network.branches is not None:
        return snap_demand(network, spread_fleet(network.uncut(), venues, vehicles, walk_m, scooters, buses))
    check_parking(vehicles, walk_m)
    choice = JunctionChoice(network)
    places = [_named(choice, place) for place in as_places(venues)]
    gates: list[list[int]] = []
    gate_notes: list[Notes] = [{} for _ in places]
    for place, its_notes in zip(places, gate_notes, strict=True):
        gates.append(_gates(choice, place, [gate for own in gates for gate in own], its_notes))
    # Venues that share their streets share their exits.
    component = [choice.component[own[0]] for own in gates]
    venues_xy, exits = choice.plane.xy(*np.array([place[1:] for place in places]).T), {}
    for label in dict.fromkeys(component):
        own = [number for number, its in enumerate(component) if its == label]
        exits[label] = choose_exits(choice, venues_xy[own], [gate for number in own for gate in gates[number]])
    for place, label in zip(places, component, strict=True):
        if exits[label].empty:
            raise InputError(f"No street leads away from {describe(place)}. Use a larger radius.")
    drive_m = {label: choice.metres_to(table["node"].to_numpy()) for label, table in exits.items()}
    can_leave = [
        (np.isfinite(drive_m[label]) & (drive_m[label] > 0)).all(axis=0) & ~choice.is_exit for label in component
    ]
    notes: Notes = {}
    parked = car_park_origins(choice, places, vehicles, walk_m, can_leave, notes)
    free = np.ones(len(choice.xy), np.bool_)
    free[[gate for origins in parked for origin in origins for gate in origin.gates]] = False

    rows: list[dict[str, object]] = []
    shares = (whole_shares(total, np.ones(len(places))).tolist() for total in (vehicles, scooters, buses))
    for number, (cars, own_scooters, own_buses) in enumerate(zip(*shares, strict=True)):
        place, origins, label = places[number], parked[number], component[number]
        if origins:
            origins = origins + _overflow(choice, place, cars, origins, walk_m, can_leave[number] & free, notes)
        else:
            text = f"No car park with room is known within {distance_text(walk_m)} of {place.name}"
            text += ", so its cars start from the junctions round it."
            notes |= {text: logging.INFO, **gate_notes[number]}
        if rest := cars - sum(origin.cars for origin in origins):
            origins = [*origins, Origin(place.name, rest, gates[number])]
        rows += _trips("vehicles", origins, exits[label], drive_m[label])
        if own_scooters:
            origins = scooter_origins(choice, place, own_scooters, walk_m, can_leave[number] & free)
            origins = [*origins, Origin(place.name, own_scooters - sum(each.cars for each in origins), gates[number])]
            admits = _admit_scooters(choice, gates[number], exits[label]["node"].to_numpy())
            rows += _trips("scooters", origins, exits[label][admits], drive_m[label][admits])
        if own_buses:
            rows += _trips("buses", [Origin(place.name, own_buses, gates[number])], exits[label], drive_m[label])
    for table in exits.values():
        if not choice.is_exit[table["node"]].all():
            notes["The network marks no road out of the area, so the cars head for its rim."] = logging.WARNING
        notes[f"Cars leave the area by {', '.join(table['name'])}."] = logging.INFO
    report(notes)
    trips = pd.DataFrame(rows).astype({"gate_flow": float})
    return demand_between(network, trips.assign(gate_flow=trips.groupby("venue_node")["gate_flow"].transform("max")))


def _named(choice: JunctionChoice, venue: Place) -> Place:
    """A bare point takes the name of the stadium or hall that it is at."""
    point = shapely.Point(choice.plane.xy(venue.lat, venue.lon)[0])
    marks = [mark for mark in choice.network.context if mark.kind == "venue" and is_unnamed(venue)]
    gap_m, name = min(
        ((choice.plane.project(mark.shape).distance(point), mark.name) for mark in marks), default=(0, "")
    )
    return venue._replace(name=name) if name and gap_m <= BESIDE_STADIUM_M else venue


def _overflow(
    choice: JunctionChoice, venue: Place, cars: int, parks: list[Origin], walk_m: float, free: Flags, notes: Notes
) -> list[Origin]:
    """The kerbs that take what the car parks cannot, and the notes on both."""
    parked = sum(park.cars for park in parks)
    largest = sorted(parks, key=lambda park: -park.cars)
    listed = ", ".join(f"{park.name} ({park.cars:,})" for park in largest[:MOST_LISTED])
    more = f" and {len(parks) - MOST_LISTED} smaller ones" * (len(parks) > MOST_LISTED)
    notes[f"{parked:,} cars of {venue.name} start from car parks: {listed}{more}."] = logging.INFO
    if parked == cars:
        return []
    text = (
        f"{cars - parked:,} cars do not fit in the car parks within {distance_text(walk_m)} of {venue.name}, and start "
        "from the kerbs round about. If OpenStreetMap lacks a car park, add it to the demand."
    )
    notes[text] = logging.WARNING
    return kerb_origins(choice, venue, cars - parked, walk_m, free)


def _admit_scooters(choice: JunctionChoice, gates: list[int], exits: Indices) -> Flags:
    """The exits that a scooter can reach, or all if it can reach none."""
    allowed = choice.open & ~np.repeat(bars_scooters(choice.network.streets).to_numpy(), 2)
    reached = np.isfinite(dijkstra(choice.matrix(allowed), indices=gates, min_only=True)[exits])
    return reached if reached.any() else ~reached


def _trips(counted: str, origins: list[Origin], exits: pd.DataFrame, drive_m: Floats) -> Iterator[dict[str, object]]:
    """Rows in which every origin sends its cars to the exits in the same proportions, and the totals come out whole."""
    left = whole_shares(sum(origin.cars for origin in origins), exits["size"].to_numpy())
    for name, cars, gates, flows in origins:
        room = whole_shares(cars, np.array(flows or [1] * len(gates)))
        counts = np.zeros((len(gates), len(exits)), np.intp)
        if flows:
            counts = _by_nearest_gate(room, whole_shares(cars, left), drive_m[:, gates].T)
        else:
            for row in np.flatnonzero(room).tolist():
                counts[row] = whole_shares(room[row], left - counts.sum(axis=0))
        left = left - counts.sum(axis=0)
        for row, column in np.argwhere(counts).tolist():
            end = exits.iloc[column]
            ends = {
                "venue": name,
                "venue_node": gates[row],
                "destination": end["name"],
                "destination_node": end["node"],
            }
            yield {**ends, counted: counts[row, column], "gate_flow": flows[row] if flows else None}


def _by_nearest_gate(room: Indices, wanted: Indices, drive_m: Floats) -> Indices:
    """Cars per gate and exit of one car park. Drivers take the gate that faces their way until it has its share."""
    counts = np.zeros(drive_m.shape, np.intp)
    for pair in np.argsort(drive_m - drive_m.mean(axis=0), axis=None, kind="stable").tolist():
        gate, end = divmod(pair, len(wanted))
        counts[gate, end] = min(room[gate] - counts[gate].sum(), wanted[end] - counts[:, end].sum())
    return counts


def _gates(choice: JunctionChoice, venue: Place, taken: list[int], notes: Notes) -> list[int]:
    """The venue's own junction, and the nearest on its other sides that are as good to leave by."""
    first, first_m = choice.start_for(venue)
    notes.update(venue_note(choice, venue, first, first_m))
    offsets = choice.xy - choice.plane.xy(venue.lat, venue.lon)
    metres = np.hypot(*offsets.T)
    near = (metres <= min(max(first_m + _GATE_SLACK_M, WARN_SNAP_M), MAX_SNAP_M)) & ~choice.is_exit
    near &= (choice.handicap_m <= choice.handicap_m[first]) & (choice.component == choice.component[first])
    near[taken] = False
    gates = [first]
    for node in np.flatnonzero(near)[np.argsort(metres[near], kind="stable")].tolist():
        apart = np.hypot(*(offsets[gates] - offsets[node]).T).min() >= _GATE_GAP_M
        if len(gates) < MOST_GATES and apart and least_angle(offsets[node], offsets[gates]) >= _GATE_ANGLE:
            gates.append(node)
            text = f"{venue.name} has another gate at {choice.locate(node)}, {distance_text(metres[node])} away."
            notes[text] = logging.WARNING if metres[node] > WARN_SNAP_M >= first_m else logging.INFO
    return gates
