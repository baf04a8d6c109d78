"""What an event says of its streets, put into the network: closures, corrections and car parks."""

from collections.abc import Callable, Mapping
from typing import Any

import geopandas as gpd
import numpy as np

from ropp_geo.errors import InputError
from ropp_geo.graph.arrays import Indices
from ropp_geo.ingest.event.gazetteer import Gazetteer
from ropp_geo.ingest.places.parking import named_car_parks
from ropp_geo.model import Network
from ropp_geo.model.columns import THROUGHOUT_MIN, turn_round
from ropp_geo.model.context import Landmark
from ropp_geo.model.event import Event
from ropp_geo.model.naming import distance, locate_street
from ropp_geo.model.roads import bars_scooters
from ropp_geo.report import log

Entry = Mapping[str, Any]


def with_facts(network: Network, event: Event) -> Network:
    """The network with the event's `[[street]]` and `[[closure]]`. Doing it twice changes nothing more."""

    def close(streets: gpd.GeoDataFrame, arcs: Indices, entry: Entry) -> gpd.GeoDataFrame:
        until_min = event.minute(entry["until"]) if "until" in entry else THROUGHOUT_MIN
        streets.loc[arcs >> 1, "closed_until_min"] = streets["closed_until_min"][arcs >> 1].clip(lower=until_min)
        if "until" not in entry:
            streets.loc[arcs >> 1, "rule"] = "closed"
        return streets

    steps: dict[str, Callable[..., gpd.GeoDataFrame]] = {"street": _correct, "closure": close, "measure": _free}
    places = None
    for name, step in steps.items():
        for index, entry in enumerate(getattr(event, name)):
            if "street" not in entry:
                continue
            if places is None:
                places, streets = Gazetteer(network), network.streets.copy()
            try:
                arcs = np.array(places.stretch(entry["street"], entry.get("from"), entry.get("to")))
                streets = step(streets, arcs, entry)
            except InputError as error:
                raise event.fault(error.args[0], name, index) from None
            found = distance(streets["length_m"][arcs >> 1].sum())
            log.info("[[%s]] %d is %s of %s.", name, index + 1, found, locate_street(network, arcs[0] >> 1))
            if "oneway" in entry:  # it may have turned lines round
                places = Gazetteer(network.with_streets(streets))
    return network.with_streets(streets) if places else network


def changed_car_parks(network: Network, event: Event) -> dict[Landmark, Landmark]:
    """Each of the map's car parks that `[[car_park]]` names, and what it makes of it."""
    changed = {}
    for index, entry in enumerate(event.car_park):
        try:
            park = named_car_parks(network)[Gazetteer(network).car_park(entry["name"])]
        except InputError as error:
            raise event.fault(error.args[0], "car_park", index) from None
        spaces = entry.get("spaces", park.capacity)
        changed[park] = park._replace(open=entry.get("open", True) and spaces > 0, capacity=spaces)
    return changed


def _correct(streets: gpd.GeoDataFrame, arcs: Indices, entry: Entry) -> gpd.GeoDataFrame:
    rows, along = arcs >> 1, arcs & 1 == 0
    if "from" not in entry and (entry.get("oneway") or entry.get("rule") == "one_way" or "control" in entry):
        raise InputError("that needs a direction: give from and to.")
    if "oneway" in entry:
        is_turned = np.isin(streets.index, rows[~along]) & entry["oneway"]
        streets, along = turn_round(streets, is_turned), along | entry["oneway"]
        today = "one_way" if entry["oneway"] else "two_way"
        changes = rows[(streets["today"][rows] != today) | is_turned[rows]]
        streets.loc[changes, "today"] = today
        streets.loc[changes, "rule"] = "forward" if entry["oneway"] else "free"
        if not entry["oneway"]:
            streets.loc[changes, "lanes"] = streets["lanes"][changes].clip(lower=2)
    one_way = (streets["today"][rows] == "one_way").to_numpy()
    if "lanes" in entry:
        # Where the road has a carriageway for each direction, they share its lanes.
        divided = one_way & _has_opposite(streets, rows)
        streets.loc[rows, "lanes"] = np.where(divided, np.maximum((entry["lanes"] + along) // 2, 1), entry["lanes"])
        streets.loc[rows, "lanes_source"] = "given"
    if "speed_kmh" in entry:
        streets.loc[rows, ["speed_kmh", "speed_source"]] = float(entry["speed_kmh"]), "given"
    if "scooters" in entry:
        streets["no_scooters"] = bars_scooters(streets).mask(streets.index.isin(rows), not entry["scooters"])
    if "rule" in entry:
        special = {
            "as_today": np.where(one_way, "forward", "two_way"),
            "one_way": np.where(along, "forward", "backward"),
        }
        streets.loc[rows, "rule"] = special.get(entry["rule"], entry["rule"])
    if "control" in entry:
        _set_control(streets, rows, along, entry["control"])
    return streets


def _has_opposite(streets: gpd.GeoDataFrame, rows: Indices) -> Any:
    """Per piece, whether a one-way piece of the same stretch runs the other way beside it."""
    lines = streets.geometry[rows]
    steps = np.array([np.subtract(line.coords[-1], line.coords[0]) for line in lines])
    opposed = (steps @ steps.T < 0) & (streets["today"][rows] == "one_way").to_numpy()
    beside = 0.0006  # degrees: some 60 m
    middles = [line.interpolate(0.5, normalized=True) for line in lines]
    return [
        any(middle.distance(other) < beside for other in lines[others])
        for middle, others in zip(middles, opposed, strict=True)
    ]


def _set_control(streets: gpd.GeoDataFrame, rows: Indices, along: Any, control: str) -> None:
    """At the stretch's `to`. A signal is the whole junction's, and a sign this street's alone."""
    starts, ends = (
        np.where(along, streets[one][rows], streets[other][rows])
        for one, other in (("from_node", "to_node"), ("to_node", "from_node"))
    )
    last = set(ends) - set(starts)
    for end in ("from", "to"):
        there = streets[f"{end}_node"].isin(last)
        streets.loc[there, f"signal_{end}"] = control == "signal"
        streets.loc[there & (streets.index.isin(rows) | (control == "signal")), f"control_{end}"] = control * (
            control in ("stop", "give_way")
        )


def _free(streets: gpd.GeoDataFrame, arcs: Indices, entry: Entry) -> gpd.GeoDataFrame:
    """A one-way that the planner asks for overrules the street's own rule, but is still held to the guarantee."""
    rules = streets["rule"][arcs >> 1]
    if (rules == "closed").any():
        raise InputError(f"{entry['street']} is closed there, so it cannot run one way.")
    streets.loc[rules.index[rules != np.where(arcs & 1, "backward", "forward")], "rule"] = "free"
    return streets
