"""A plan in the making: an event and a list of measures, and the streets and trips that they are scored on."""

import json
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import astuple, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import pandas as pd

import ropp_geo as rg
from ropp_geo.ingest.event.gazetteer import Gazetteer
from ropp_geo.ingest.event.resolve import DEMAND_FILE, NETWORK_FILE, limits_of, prepared, spread_for
from ropp_geo.ingest.places.parking import named_car_parks
from ropp_geo.model import Measures
from ropp_geo.model.context import Landmark
from ropp_geo.model.event import EventSource
from ropp_geo.model.event_keys import KEYS
from ropp_geo.model.limits import Limits
from ropp_geo.model.measures import KINDS, Measure, OneWay
from ropp_geo.model.network import as_network
from ropp_geo.model.scenario import directions_under
from ropp_geo.optimize.check import check

Entry = dict[str, Any]
STRETCH = ("street", "from", "to")
SPREAD_BY = ("vehicles", "attendance", "shares", "occupancy", "walk_m", "exit_flow")
_OF_THE_SEARCH = {"measure", "forbid", *(name for name, key in KEYS.items() if key.table in ("limits", "search"))}


class Values(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Comes from a request or from the disk, and is checked as it is decoded."""


class Recount(Values, frozen=True):
    """How the trips differ from those that the work began with."""

    spread: dict[str, Any] = {}  # the event, when its vehicles or its attendance were last set
    by_car_park: dict[str, int] = {}  # set since then


class Draft(Values, frozen=True):
    """As JSON has it, so that it is equal to itself after a restart."""

    event: dict[str, Any]  # the keys that are given. The planner's own choices are its entries
    measures: list[list[Any]] = []  # the whole plan: each record's kind, then its fields
    cars: Recount = Recount()

    @classmethod
    def of(cls, event: rg.Event, records: Iterable[Measure] = (), cars: Recount | None = None) -> "Draft":
        rows = sorted([each.kind, *astuple(each)] for each in set(records))
        keys, rows = msgspec.json.decode(msgspec.json.encode([event.given, rows], enc_hook=np.generic.item))
        return cls(keys, rows, cars or Recount())

    @property
    def records(self) -> list[Measure]:
        return [KINDS[kind](*fields) for kind, *fields in self.measures]


class Groundwork:
    """The streets and the trips that every draft starts from."""

    def __init__(self, folder: Path, network: rg.Network, trips: rg.Demand, text: str = "") -> None:
        """`network` has none of the event's closures or rules, and `text` is the event file's, for its comments."""
        self.folder, self.network, self._trips, self._text = folder.resolve(), network, trips, text
        self._snapped = rg.snap_demand(network, trips)
        self.car_parks = self._name_car_parks()
        self._spread, self._places = lru_cache(4)(self._spread_anew), lru_cache(4)(self._resolve)
        self._limits = lru_cache(4)(self._find_limits)

    def event(self, draft: Draft) -> rg.Event:
        return rg.Event.of_file(draft.event, self.folder, EventSource(text=self._text))

    def places(self, draft: Draft) -> Gazetteer:
        """Its `network` has the event's facts, and its `demand` is on that network's junctions."""
        facts = {name: value for name, value in draft.event.items() if name not in _OF_THE_SEARCH}
        places = self._places(msgspec.json.encode(Draft(facts, cars=draft.cars)))
        # Only a one-way that overrules a street's rule makes another network, on which today must be run anew.
        one_ways = [each for each in draft.event.get("measure", ()) if each["kind"] == OneWay.kind]
        with suppress(rg.InputError):  # which is raised again below, with the entry that is at fault
            rows = [arc >> 1 for each in one_ways for arc in arcs_of(places, each)]
            if (places.network.streets["rule"].iloc[rows] == "free").all():
                return places
        return self._places(msgspec.json.encode(Draft(facts | {"measure": one_ways}, cars=draft.cars)))

    def limits(self, draft: Draft) -> Limits:
        return self._limits(msgspec.json.encode(Draft(draft.event, cars=draft.cars)))

    def settled(self, draft: Draft) -> Draft:
        """With all that its event asks for, and nothing that the event forbids or a rule does not allow."""
        limits, streets = self.limits(draft), self.places(draft).network.streets
        free = set(streets["street_id"][streets["rule"] == "free"])
        taken = {*limits.forbid, *(each.place for each in limits.keep)}
        taken |= {replace(each, forward=not each.forward) for each in limits.keep if isinstance(each, OneWay)}
        others = (each for each in draft.records if not isinstance(each, OneWay) or each.street in free)
        return Draft.of(self.event(draft), [*limits.keep, *(it for it in others if it.place not in taken)], draft.cars)

    def scored(self, draft: Draft, *, in_cities: bool = False) -> rg.Plan:
        """`in_cities` gives the gain the range that `rg.check` gives it, which takes too long for a click."""
        places, records = self.places(draft), draft.records
        assert places.demand is not None
        directions, summary = directions_under(places.network, records), {"objective_name": "clearance"}
        only_links = np.zeros(len(directions), np.bool_)
        plan = rg.Plan(places.network, directions, only_links, summary=summary, measures=Measures(records=records))
        event, limits = self.event(draft), self.limits(draft)
        return check(places.network, places.demand, plan, event=event, limits=limits, in_cities=in_cities)

    def searched(self, draft: Draft, start: rg.Plan, seconds: float, should_stop: Callable[[], bool]) -> rg.Plan:
        """What a search from the draft's scored plan finds."""
        return rg.plan_event(
            self.network,
            self.trips(draft.cars),
            event=self.event(draft),
            start=start if start.summary["valid"] else None,
            time_limit_s=seconds,
            verify=False,
            should_stop=should_stop,
        )

    def trips(self, cars: Recount) -> rg.Demand:
        """A car park's cars keep their destinations' shares. One that had none takes those of the whole event."""
        if cars == Recount():
            return self._trips
        trips = (self._spread(json.dumps(cars.spread)) if cars.spread else self._snapped).trips
        parts = [trips[~trips["venue"].isin(cars.by_car_park)]]
        for name, total in cars.by_car_park.items():
            own = trips[trips["venue"] == name]
            if not own["vehicles"].any():
                parts.append(own[own.filter(["scooters", "buses"]).any(axis=1)])
                own = self._first_trips(trips, name, own)
            shares = own["vehicles"].cumsum() / own["vehicles"].sum()
            parts.append(own.assign(vehicles=np.diff((total * shares).round(), prepend=0)))
        table = pd.concat(parts).sort_index(kind="stable").fillna({"scooters": 0, "buses": 0})
        return rg.snap_demand(self.network, rg.Demand(table))

    def _spread_anew(self, keys: str) -> rg.Demand:
        event = self.event(Draft(json.loads(keys)))
        return spread_for(event, prepared(self.network, event, self._trips))

    def _resolve(self, facts: bytes) -> Gazetteer:
        draft = msgspec.json.decode(facts, type=Draft)
        trips = self.trips(draft.cars)
        network = as_network(prepared(self.network, self.event(draft), trips))
        return Gazetteer(network, rg.snap_demand(network, trips))

    def _find_limits(self, event: bytes) -> Limits:
        draft = msgspec.json.decode(event, type=Draft)
        places = self.places(draft)
        assert places.demand is not None
        return limits_of(self.event(draft), places.network, places.demand)

    def _first_trips(self, trips: pd.DataFrame, name: str, idle: pd.DataFrame) -> pd.DataFrame:
        if len(idle):
            gate = idle.filter(regex="^(venue|gate_flow)").iloc[0].to_dict()
        elif landmark := self.car_parks.get(name):
            junctions = self.network.junctions
            gates = junctions[junctions.index.isin(landmark.gates)]
            lat, lon = gates[["lat", "lon"]].iloc[0] if len(gates) else landmark.lat_lon
            gate = {"venue": name, "venue_lat": lat, "venue_lon": lon}
        else:
            raise rg.InputError(f"Neither the demand nor the map has a car park called {name!r}.")
        ends = ["destination", "destination_lat", "destination_lon", "destination_node"]
        totals = trips.groupby(ends, sort=False)["vehicles"].sum().reset_index()
        return totals.assign(**gate).set_axis(totals.index + len(trips))

    def _name_car_parks(self) -> dict[str, Landmark]:
        """Each of the map's car parks, under the demand's name for it, or else under the gazetteer's."""
        trips, parks, named = self._snapped.trips, named_car_parks(self.network), {}
        for name, landmark in parks.items():
            used = trips["venue"][trips["venue_node"].isin(landmark.gates)].tolist()
            others = (each for each in used if name not in used and each not in named and each not in parks)
            named[next(others, name)] = landmark
        return named


def arcs_of(places: Gazetteer, entry: Entry) -> list[int]:
    return places.stretch(entry["street"], entry.get("from"), entry.get("to"))


def with_own_trips(event: rg.Event) -> rg.Event:
    """The event with its folder's trips. Streets that were fetched round other trips must then be the folder's too."""
    event = event.with_changes(trips=event.folder / DEMAND_FILE, places=None, text_encoding=None, car_park=None)
    return event if event.network else event.with_changes(network=event.folder / NETWORK_FILE)


def names_own(event: rg.Event, key: str) -> bool:
    """Whether its `network` or its `trips` are its folder's file, and not what that file was made from."""
    return event.path(key) == event.folder / {"network": NETWORK_FILE, "trips": DEMAND_FILE}[key]
