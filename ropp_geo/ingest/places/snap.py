"""Putting each end of each trip on a junction."""

import logging

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from ropp_geo.errors import InputError
from ropp_geo.graph.arrays import Indices
from ropp_geo.ingest.places.area import describe, distance_text
from ropp_geo.ingest.places.junction_choice import MAX_SNAP_M, WARN_SNAP_M, JunctionChoice
from ropp_geo.model import Demand, Network, Place, as_demand, as_network
from ropp_geo.model.demand import ENDS, OTHER_VEHICLES
from ropp_geo.model.roads import MAIN_ROAD_RANK
from ropp_geo.report import log

MOST_REPORTED = 40
_SAME_SPOT_M = 1  # more than rounding to five decimals moves a point
_ROUNDED_M = 8  # and to four
_BESIDE_M = 100  # a destination this near a junction is at it, even just outside the network
_METRES_PER_RANK = 75  # how much further from the destination an exit may be for each class of road that it is better
_NEARER_M = 25  # by so much a street that was left out must beat the network's to be the destination's own
_FAR_M = 300_000

Notes = dict[str, int]  # message -> logging level


def snap_demand(network: Network, demand: Demand) -> Demand:
    """The demand with a junction at both ends of every trip, and one row per pair of junctions.

    Each end takes its junction's coordinates, so snapping twice changes nothing. Every move is logged.

    Parameters
    ----------
    network
        The streets, with their rules.
    demand
        Its places may have coordinates, junctions or both. Coordinates win.

    Returns
    -------
    Demand
        A new one, with `venue_node` and `destination_node` filled.

    Raises
    ------
    InputError
        A venue is too far from any street, or a junction is not in the network.
    """
    network, demand = as_network(network), as_demand(demand)
    if network.branches is not None:
        demand = network.moved_onto_core(snap_demand(network.uncut(), demand))
    trips = demand.trips
    choice = JunctionChoice(network)
    notes: Notes = {}
    origins, destinations = (_recorded(choice, trips, end) for end in ENDS)
    # A junction's gate is one gate, however its rows' coordinates are rounded.
    spots = trips[["venue_lat", "venue_lon"]].mask(pd.Series(origins >= 0), axis=0)
    for venue, rows in _rows_by_place(trips[origins < 0], "venue").items():
        origins[rows], metres = choice.gate_at(venue) or choice.start_for(venue)
        notes.update(venue_note(choice, venue, origins[rows[0]], metres))
    # All junctions of one component reach the same places.
    for component in np.unique(choice.component[origins[destinations < 0]]):
        open_rows = (destinations < 0) & (choice.component[origins] == component)
        arrivals = _Arrivals(choice, origins[open_rows][0])
        for place, rows in _rows_by_place(trips[open_rows], "destination").items():
            destinations[rows] = arrivals.junction_for(place, notes)
    for row in trips[(origins == destinations) & (trips["vehicles"] > 0)].itertuples():
        notes[f"{row.venue} and {row.destination} are at one junction, so that trip uses no street."] = logging.WARNING
    report(notes)
    if "gate_flow" in trips:
        trips = trips.assign(gate_flow=_gate_flows(trips.assign(**spots), origins))
    return demand_between(network, trips.assign(venue_node=origins, destination_node=destinations))


def demand_between(network: Network, trips: pd.DataFrame) -> Demand:
    """A demand from trips whose `_node` columns hold rows of `network.junctions`. Trips that coincide add up."""
    pair = ["venue_node", "destination_node"]
    merged = trips.drop_duplicates(pair).set_index(pair)
    counts = trips.columns.intersection(["vehicles", *OTHER_VEHICLES])
    merged[counts] = trips.groupby(pair)[counts].sum()
    for end in ENDS:
        named = trips.drop_duplicates([*pair, end])
        shared = named[named.duplicated(pair, keep=False)].groupby(pair)[end].agg(_joint_name)
        if len(shared):
            merged.loc[shared.index, end] = shared
    merged = merged.reset_index()
    for end in ENDS:
        at = network.junctions.iloc[merged[f"{end}_node"]]
        merged[f"{end}_node"] = at.index
        merged[f"{end}_lat"], merged[f"{end}_lon"] = at["lat"].to_numpy(), at["lon"].to_numpy()
    return Demand(merged)


def venue_note(choice: JunctionChoice, venue: Place, node: int, metres: float) -> Notes:
    text = f"{venue.name} starts at {choice.locate(node)}, {distance_text(metres)} away."
    if metres > WARN_SNAP_M:
        return {f"{text} That is far: check that its cars really leave there.": logging.WARNING}
    return {text: logging.INFO}


def report(notes: Notes) -> None:
    """Log the notes. Of very many, the later ones go to the debug level."""
    for level, kind in ((logging.INFO, "snaps"), (logging.WARNING, "warnings about snaps")):
        texts = [text for text, its_level in notes.items() if its_level == level]
        for number, text in enumerate(texts):
            log.log(level if number < MOST_REPORTED else logging.DEBUG, "%s", text)
        if len(texts) > MOST_REPORTED:
            log.log(level, "And %s more %s.", f"{len(texts) - MOST_REPORTED:,}", kind)


def _gate_flows(trips: pd.DataFrame, origins: Indices) -> pd.Series:
    """Per trip, the flow at its junction. Gates that land on one junction add up, and one without a limit lifts it."""
    gates = trips.assign(origin=origins).groupby(["origin", "venue_lat", "venue_lon"], dropna=False)["gate_flow"].max()
    return pd.Series(origins).map(gates.groupby("origin").agg(lambda flows: flows.sum(skipna=False)))


def _joint_name(names: pd.Series) -> str:
    return " + ".join(names.iloc[:3]) + (f" + {len(names) - 3} more" if len(names) > 3 else "")


def _rows_by_place(trips: pd.DataFrame, end: str) -> dict[Place, list[int]]:
    rows: dict[Place, list[int]] = {}
    for row, *place in trips[[end, f"{end}_lat", f"{end}_lon"]].itertuples():
        rows.setdefault(Place(*place), []).append(row)
    return rows


def _recorded(choice: JunctionChoice, trips: pd.DataFrame, end: str) -> Indices:
    """Per trip, the junction that it names, if it has no coordinates or they are that junction's, rounded; else -1."""
    nodes = choice.network.junctions.index.get_indexer(trips[f"{end}_node"])
    no_point = trips[f"{end}_lat"].isna().to_numpy()
    if (unknown := np.flatnonzero(no_point & (nodes < 0))).size:
        trip = trips.iloc[unknown[0]]
        raise InputError(
            f"Trip {unknown[0] + 1} of the demand: {end}_node {trip[f'{end}_node']!r} is no junction of the network. "
            f"Correct it, or give the coordinates of {trip[end]}."
        )
    points = trips[[f"{end}_lat", f"{end}_lon"]].to_numpy()
    gaps_m = np.hypot(*(choice.plane.xy(*points.T) - choice.xy[nodes]).T)
    coarse = (points.round(4) == points).all(axis=1)
    return np.where(no_point | (gaps_m <= np.where(coarse, _ROUNDED_M, _SAME_SPOT_M)), nodes, -1)


class _Arrivals:
    """The junctions at which trips from one origin can end."""

    def __init__(self, choice: JunctionChoice, origin: int) -> None:
        self.choice = choice
        reachable = np.isfinite(choice.metres_from([origin]))
        ordinary = reachable & (choice.at_street_level | choice.is_exit)
        self.nodes = np.flatnonzero(ordinary if ordinary.any() else reachable)
        self.tree = KDTree(choice.xy[self.nodes])
        self.exits = choice.exits(reachable)
        self.area = choice.area
        if self.area.is_empty:  # as in a city's own layer
            self.area = shapely.convex_hull(shapely.multipoints(choice.xy[reachable]))
        self.elsewhere = KDTree(choice.xy[~reachable])
        self.unjoined = choice.landmarks("unjoined")
        self.streets = choice.plane.project(choice.network.streets.geometry.to_numpy())

    def junction_for(self, place: Place, notes: Notes) -> int:
        choice = self.choice
        xy = choice.plane.xy(place.lat, place.lon)[0]
        metres, nearest = self.tree.query(xy)
        if metres <= _BESIDE_M or shapely.intersects_xy(self.area, *xy):
            node, doubt = self.nodes[nearest], "That is far: check its coordinates." if metres > MAX_SNAP_M else ""
            text = f"{place.name} is reached at {choice.locate(node)}, {distance_text(metres)} away."
        else:
            if choice.looks_swapped(place):
                raise InputError(
                    f"{describe(place)} is {distance_text(choice.gap_m(place, self.nodes[nearest]))} from the streets. "
                    "Are latitude and longitude swapped?"
                )
            gaps_m = np.hypot(*(choice.xy[self.exits] - xy).T)
            best = np.argmin(gaps_m + _METRES_PER_RANK * choice.arrival_rank[self.exits].clip(2, MAIN_ROAD_RANK + 2))
            node, metres = self.exits[best], choice.gap_m(place, self.exits[best])
            doubt = "That is very far: check its coordinates." if metres > _FAR_M else ""
            text = (
                f"{place.name} lies outside the area: its cars leave by {choice.locate(node)}, "
                f"{distance_text(metres)} short of it."
            )
        if metres > WARN_SNAP_M > self.elsewhere.query(xy)[0] and not choice.is_exit[node]:
            doubt = "The streets nearer to it cannot be reached from the venue."
        apart_m = self.unjoined.distance(point := shapely.Point(xy))
        if apart_m <= WARN_SNAP_M and apart_m + _NEARER_M < shapely.distance(self.streets, point).min():
            doubt = "No road in the area joins the streets at it to the venue. A larger radius may."
        notes[f"{text} {doubt}".strip()] = logging.WARNING if doubt else logging.INFO
        return int(node)
