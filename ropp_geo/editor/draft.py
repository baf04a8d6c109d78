"""A plan in the making, as plain values: what the search found, and what the planner chose on top of that."""

from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from msgspec import Meta, Struct
from msgspec.structs import asdict, replace

import ropp_geo as rg
from ropp_geo.graph.arrays import ruled_today_directions
from ropp_geo.model import Measures
from ropp_geo.model.context import Landmark
from ropp_geo.model.directions import DIRECTION_TODAY
from ropp_geo.model.plan import DIRECTION_NAMES

Direction = Literal["forward", "backward", "two_way", "closed"]
Count = Annotated[int, Meta(ge=0, le=1000)]


class Values(Struct, frozen=True, forbid_unknown_fields=True):
    """Comes from a request or from the disk, and is checked as it is decoded."""


class Choices(Values, frozen=True):
    """As for `Plan.with_changes`. A turn is a street, a junction, the onward street, and whether it is allowed."""

    directions: dict[str, Direction] = {}
    officers: dict[str, bool] = {}
    turns: tuple[tuple[str, str, str, bool], ...] = ()

    def then(self, later: "Choices") -> "Choices":
        turns = {turn[:3]: turn for turn in (*self.turns, *later.turns)}
        return Choices(self.directions | later.directions, self.officers | later.officers, tuple(turns.values()))

    def made_on(self, plan: rg.Plan) -> rg.Plan:
        turns = {turn[:3]: turn[3] for turn in self.turns}
        return plan.with_changes(directions=self.directions, officers=self.officers, turns=turns)


class Settings(Values, frozen=True):
    """The keywords of `plan_event` that the page offers. The first two also go to `check`."""

    leave_minutes: float = 15
    background: float = 100
    officers: Count = 8
    turn_bans: Count = 12
    keep_buses: bool = False


class DraftEdit(Values, frozen=True):
    choices: Choices = Choices()
    unlock: tuple[str, ...] = ()  # streets that the search may change again
    cars: dict[str, Annotated[int, Meta(ge=0, le=200_000)]] = {}
    settings: Settings | None = None


class Draft(Values, frozen=True):
    found: Choices
    settings: Settings
    own: Choices = Choices()
    cars: dict[str, int] = {}  # by car park, where the planner has set them
    constants: dict[str, float] = {}  # of the traffic model, as the plan remembers them

    def edited(self, edit: DraftEdit) -> "Draft":
        own = self.own.then(edit.choices)
        kept = {street: direction for street, direction in own.directions.items() if street not in edit.unlock}
        unlocked = Choices({street: direction for street, direction in own.directions.items() if street not in kept})
        found, own, settings = self.found.then(unlocked), replace(own, directions=kept), edit.settings or self.settings
        return replace(self, found=found, own=own, settings=settings, cars=self.cars | edit.cars)


class Event:
    """The streets and the demand that every draft starts from."""

    def __init__(self, network: rg.Network, demand: rg.Demand) -> None:
        self.network, self.demand = network, rg.snap_demand(network, demand)
        self._today = dict(network.streets[["street_id", "today"]].to_numpy().tolist())
        self._free = set(network.streets["street_id"][network.streets["rule"] == "free"])
        self.car_parks = self._name_car_parks()

    def first_draft(self, plan: rg.Plan) -> Draft:
        """What a plan from a file does, less whatever breaks the network's rules."""
        plan = rg.check(self.network, self.demand, plan)
        found = self._differences(plan)
        lawful = {
            street: direction
            for street, direction in found.directions.items()
            if street in self._free and direction in ("forward", "backward")
        }
        settings = Settings(
            plan.summary["leave_minutes"],
            plan.summary["background"],
            officers=max(Settings().officers, len(found.officers)),
            turn_bans=max(Settings().turn_bans, len(plan.measures.banned)),
        )
        return Draft(replace(found, directions=lawful), settings, constants=plan.summary["traffic"])

    def scored(self, draft: Draft) -> rg.Plan:
        plan, settings = self._plan(draft, draft.found.then(draft.own)), draft.settings
        demand = self._demand(draft.cars)
        return rg.check(
            plan.network, demand, plan, leave_minutes=settings.leave_minutes, background=settings.background
        )

    def improved(self, draft: Draft, plan: rg.Plan, seconds: float, should_stop: Callable[[], bool]) -> Draft:
        """The draft with what a search from its scored `plan` finds. The planner's own choices stay on top."""
        keep = self._plan(draft, draft.own)
        budget = replace(
            draft.settings,
            officers=max(draft.settings.officers, len(keep.measures.officers)),
            turn_bans=max(draft.settings.turn_bans, len(keep.measures.banned)),
        )
        best = rg.plan_event(
            plan.network,
            self._demand(draft.cars),
            start=plan if plan.summary["valid"] else None,
            keep=keep,
            traffic=rg.TrafficModel(**draft.constants),
            time_limit_s=seconds,
            should_stop=should_stop,
            **asdict(budget),
        )
        return replace(draft, found=self._differences(best))

    def _plan(self, draft: Draft, choices: Choices) -> rg.Plan:
        # A street that the planner wants as it is today is no change for `keep` to hold, so it gets a rule.
        locks = {
            street: direction
            for street, direction in draft.own.directions.items()
            if street in self._free and direction == DIRECTION_NAMES[DIRECTION_TODAY[self._today[street]]]
        }
        network = self.network.with_rules(locks) if locks else self.network
        directions, summary = (
            ruled_today_directions(network),
            {"objective_name": "clearance", "traffic": draft.constants},
        )
        only_links = np.zeros(len(directions), np.bool_)
        return choices.made_on(rg.Plan(network, directions, only_links, summary=summary, measures=Measures()))

    def _differences(self, plan: rg.Plan) -> Choices:
        changed = plan.directions != ruled_today_directions(self.network)
        names = [DIRECTION_NAMES[direction] for direction in plan.directions[changed].tolist()]
        officers, banned, lifted = plan.measures.officers, plan.measures.banned, plan.measures.lifted
        return Choices(
            dict(zip(self.network.streets["street_id"][changed], names, strict=True)),  # type: ignore[arg-type]
            dict.fromkeys(sorted(officers), True),
            tuple((*turn, turn not in banned) for turn in sorted(banned | lifted)),
        )

    def _demand(self, cars: dict[str, int]) -> rg.Demand:
        """A car park's cars keep their destinations' shares. One that had none takes those of the whole event."""
        if not cars:
            return self.demand
        trips = self.demand.trips
        parts = [trips[~trips["venue"].isin(cars)]]
        for name, total in cars.items():
            own = trips[trips["venue"] == name]
            if not own["vehicles"].any():
                own = self._first_trips(name, own)
            shares = own["vehicles"].cumsum() / own["vehicles"].sum()
            parts.append(own.assign(vehicles=np.diff((total * shares).round(), prepend=0)))
        return rg.snap_demand(self.network, rg.Demand(pd.concat(parts).sort_index(kind="stable")))

    def _first_trips(self, name: str, idle: pd.DataFrame) -> pd.DataFrame:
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
        totals = self.demand.trips.groupby(ends, sort=False)["vehicles"].sum().reset_index()
        return totals.assign(**gate).set_axis(totals.index + len(self.demand.trips))

    def _name_car_parks(self) -> dict[str, Landmark]:
        """Each of the map's car parks, under the demand's name for it, or else under a name of its own."""
        trips, named = self.demand.trips, {}
        used = set(trips["venue"])
        for number, landmark in enumerate((each for each in self.network.context if each.kind == "car_park"), 1):
            names = [*trips["venue"][trips["venue_node"].isin(landmark.gates)]]
            name = next((each for each in names if each not in named), landmark.name)
            while not name or name in named or (name in used and name not in names):
                name = f"{name or 'Unnamed car park'} ({number})"
            named[name] = landmark
        return named
