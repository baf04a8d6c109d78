"""A direction for every street, the routes that event traffic takes, and the figures that describe both."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ropp_geo.errors import InputError
from ropp_geo.model.columns import turn_round
from ropp_geo.model.demand import OTHER_VEHICLES, Demand
from ropp_geo.model.directions import ALLOWED_BY_RULE, BACKWARD, CLOSED, DIRECTION_TODAY, FORWARD, TWO_WAY, Directions
from ropp_geo.model.edits import is_unedited, read_edited, turn_directions
from ropp_geo.model.event import Event
from ropp_geo.model.file_format import streets_digest
from ropp_geo.model.measures import Measures, Turn, measure_columns, turns_in
from ropp_geo.model.network import Network, as_network
from ropp_geo.model.plan_graphs import osmnx_graph, plain_graph
from ropp_geo.report import Shown, log

CHANGED_STATUSES = ("converted", "reversed", "opened", "closed")
DIRECTION_NAMES = {FORWARD: "forward", BACKWARD: "backward", TWO_WAY: "two_way", CLOSED: "closed"}
# What a plan is scored under.
_REMEMBERED = ("objective_name", "leave_minutes", "background", "traffic", "event", "event_given", "profile")
_FIELDS = ("network", "directions", "only_links", "demand", "routes", "summary", "history", "measures")


class Route(NamedTuple):
    """The way that some of one trip's vehicles take."""

    trip: int  # row of `Demand.trips`
    share: float  # of that trip's vehicles; a trip's shares add up to 1
    street_ids: tuple[str, ...]  # in driving order
    junctions: tuple[str, ...]  # from the venue to the destination: one more than the streets


class Summary(dict[str, Any], Shown):
    """A plan's figures, as plain JSON values. One that does not exist is None."""


class _Made(NamedTuple):
    """What a plan's figures were worked out for."""

    streets: gpd.GeoDataFrame
    directions: Directions
    trips: list[Any] | None


class _Handed(NamedTuple):
    """`Plan.streets`, a copy from before any edit, and what it was made of."""

    table: gpd.GeoDataFrame
    original: gpd.GeoDataFrame
    of: tuple[Any, ...]


class Plan(Shown):
    """The result of `solve`: see `streets`, `routes` and `summary`.

    `demand` is the demand as snapped to junctions. It is None, and `routes` is empty, for a plan read
    from a file that holds the streets alone. `network` is the plan's own copy: later edits of the one that was
    solved do not reach it.
    """

    def __init__(
        self,
        network: Network,
        directions: Directions,
        only_links: NDArray[np.bool_],
        *,
        demand: Demand | None = None,
        routes: Sequence[Route] = (),
        summary: Mapping[str, Any] | None = None,
        history: Sequence[float] = (),
        measures: Measures | None = None,
    ) -> None:
        self.network = as_network(network)
        self.directions = directions  # per row of `network.streets`, relative to its line there
        self.only_links = only_links
        self.measures = measures or Measures()
        self.states_lifts = measures is not None  # if not, `check` lifts the bans that it must
        self.demand = demand
        self.routes = tuple(routes)
        self.summary = Summary(summary or {})
        self.history = tuple(history)  # the best objective after each iteration of the paper's algorithms
        self._made = _Made(self.network._checked, np.array(directions), _trips(demand))
        self._handed: _Handed | None = None

    @property
    def event(self) -> Event:
        """The event that it was planned for."""
        return Event.of_summary(self.summary)

    @property
    def streets(self) -> gpd.GeoDataFrame:
        """Every street, in the network's order. A one-way street's line runs in the direction of travel.

        An edit of this table is an edit of the plan, for `check` and for all that is written or drawn.
        """
        return self._hand_out().table

    @streets.setter
    def streets(self, table: gpd.GeoDataFrame) -> None:
        self._handed = self._hand_out()._replace(table=table)

    def _hand_out(self) -> _Handed:
        # In a column, since a GIS drops all else on saving, and `check` must know how to route an edited plan.
        planned_for, handed = str(self.summary.get("objective_name") or ""), self._handed
        of = (self.network, self.directions.tobytes(), self.measures, self.demand, self.routes, planned_for)
        if handed is None or (handed.of != of and is_unedited(handed.table, handed.original)):
            network, directions, only_links = self._aligned()
            vehicles = network.streets["street_id"].map(self._vehicles_by_street()).astype(float).fillna(0.0).round(2)
            table = _describe(
                network.streets, directions, only_links, self.measures, vehicles=vehicles, planned_for=planned_for
            )
            self._handed = handed = _Handed(table, table.copy(), of)
        return handed

    def with_changes(
        self,
        *,
        directions: Mapping[str, str] | None = None,
        officers: Mapping[str, bool] | None = None,
        turns: Mapping[tuple[str, str, str], bool] | None = None,
    ) -> Plan:
        """A changed copy, with no routes or figures until `check` has scored it on the copy's own `network`.

        Parameters
        ----------
        directions
            By `street_id`: "forward" or "backward" along its line in `network.streets`, "two_way" or "closed".
            A rule that forbids the new direction gives way, in the copy's `network`.
        officers
            By junction: True posts an officer, and False takes one away.
        turns
            By (street, junction, onward street): True allows the turn, and False bans it.
        """
        if (edited := as_plan(self)) is not self:
            return edited.with_changes(directions=directions, officers=officers, turns=turns)
        network, new_directions = self._directed(directions or {})
        officers = officers or {}
        if unknown := [junction for junction in officers if junction not in self.network.junctions.index]:
            raise InputError(f"The network has no junction {unknown[0]!r} for an officer to stand at.")
        posted = self.measures.officers.union(officers) - {each for each, wanted in officers.items() if not wanted}
        allowed = {self._turn(turn): wanted for turn, wanted in (turns or {}).items()}
        standing = turns_in(network.streets)
        banned = self.measures.banned.difference(allowed) | {turn for turn in allowed if not allowed[turn]} - standing
        lifted = self.measures.lifted.difference(allowed) | {turn for turn in allowed if allowed[turn]} & standing
        measures = self.measures._replace(officers=posted, banned=banned, lifted=lifted)
        copy = self._unscored(network=network, directions=new_directions, measures=measures)
        copy.states_lifts = self.states_lifts or bool(turns)
        return copy

    def _directed(self, wanted: Mapping[str, str]) -> tuple[Network, Directions]:
        streets, directions, rules = self.network.streets, self.directions.copy(), {}
        rows = pd.Index(streets["street_id"]).get_indexer(list(wanted))
        facts = streets[["rule", "today"]].to_numpy()
        for row, (street_id, name) in zip(rows, wanted.items(), strict=True):
            if row < 0:
                raise InputError(f"The network has no street with the street_id {street_id!r}.")
            if name not in DIRECTION_NAMES.values():
                raise InputError(f"Street {street_id} cannot be {name!r}: say forward, backward, two_way or closed.")
            directions[row], (rule, today) = ALLOWED_BY_RULE[name], facts[row]
            if name == "closed" or (name == "two_way" and today == "one_way"):
                rules[street_id] = name  # only a rule closes a street, or opens a one-way street
            elif rule not in ("free", name):
                # A rule is exempt from the guarantee, so a new direction must not become one.
                rules[street_id] = name if directions[row] == DIRECTION_TODAY[today] else "free"
        return self.network.with_rules(rules) if rules else self.network, directions

    def _turn(self, given: tuple[str, str, str]) -> Turn:
        if not isinstance(given, tuple) or len(given) != len(Turn._fields):
            raise InputError(f"The turn {given!r} must be a tuple of a street_id, a junction and the onward street_id.")
        turn, streets = Turn(*given), self.network.streets
        arms = streets["street_id"][(streets["from_node"] == turn.junction) | (streets["to_node"] == turn.junction)]
        if not {turn.street, turn.onward} <= set(arms):
            raise InputError(f"The streets {turn.street!r} and {turn.onward!r} do not meet at {turn.junction!r}.")
        return turn

    def to_networkx(self) -> nx.MultiDiGraph:
        """The open directions as a graph with `length` in metres, whose nodes are the junctions' ids, as text."""
        plan = as_plan(self)
        return plain_graph(plan.streets, plan.network.junctions)

    def to_osmnx(self) -> nx.MultiDiGraph:
        """The open directions as osmnx has them, with each `osmid`, and whole-number node ids where they were so."""
        plan = as_plan(self)
        return osmnx_graph(plan.streets, plan.network.junctions)

    def _replace(self, **changes: Any) -> Plan:
        """A copy with other values for some of the constructor's arguments."""
        copy = Plan(**{name: getattr(self, name) for name in _FIELDS} | changes)
        copy.states_lifts = self.states_lifts
        return copy

    def _unscored(self, **changes: Any) -> Plan:
        summary = {key: self.summary[key] for key in _REMEMBERED if key in self.summary}
        return self._replace(**changes, summary=summary, routes=(), history=())

    def _aligned(self) -> tuple[Network, Directions, NDArray[np.bool_]]:
        """The network as it is now, with `directions` and `only_links` on its rows and along its lines."""
        network, was = as_network(self.network), self._made.streets
        if network._checked is was:
            return network, self.directions, self.only_links
        now, rows = network.streets, pd.Index(was["street_id"]).get_indexer(network.streets["street_id"])
        if len(rows) != len(was) or (rows < 0).any():
            raise InputError("Streets were added to the plan's own network, or taken out. Edit `plan.streets` instead.")
        turned = now["from_node"].to_numpy() != was["from_node"].to_numpy()[rows]
        return network, turn_directions(self.directions[rows], turned), self.only_links[rows]

    def _vehicles_by_street(self) -> dict[str, float]:
        load: dict[str, float] = {}
        if self.demand is not None:
            vehicles = self.demand.trips["vehicles"].to_numpy()
            for route in self.routes:
                for street_id in route.street_ids:
                    load[street_id] = load.get(street_id, 0.0) + route.share * vehicles[route.trip]
        return load

    def __repr__(self) -> str:
        status = as_plan(self).streets["status"]
        return f"<Plan: {status.isin(CHANGED_STATUSES).sum():,} of {len(status):,} streets changed>"


def as_plan(given: Plan) -> Plan:
    """The plan as its user has left it. Every public function begins with this.

    After an edit that its routes and figures depend on, it has none, as with a file that was edited.
    """
    if not isinstance(given, Plan):
        advice = " Read a file with `read_plan`." if isinstance(given, str | PurePath) else " `solve` makes one."
        raise InputError(f"Expected a Plan, not a {type(given).__name__}.{advice}")
    made, handed = given._made, given._handed
    outdated = not np.array_equal(given.directions, made.directions) or (
        made.trips and _trips(given.demand) not in (None, made.trips)
    )
    if handed and not is_unedited(handed.table, handed.original):
        streets, others = read_edited(handed.table, handed.original, made.streets)
        plan = given._replace(network=given.network.with_streets(streets), **others)
    elif (aligned := given._aligned())[0]._checked is not made.streets or outdated:
        plan = given._replace(**dict(zip(_FIELDS, aligned, strict=False)))
    else:
        return given
    was = _describe(made.streets, made.directions, given.only_links, given.measures)
    if not outdated and streets_digest(plan.streets) == streets_digest(was):
        return plan
    if given.routes or given.summary.keys() - set(_REMEMBERED):
        log.warning("The plan was edited, so its routes and figures no longer hold. `check` works them out anew.")
    return plan._unscored()


def _describe(
    streets: gpd.GeoDataFrame, directions: Directions, only_links: NDArray[np.bool_], measures: Measures, **more: Any
) -> gpd.GeoDataFrame:
    turned = directions == BACKWARD
    frame = turn_round(streets, turned)
    was_one_way = (frame["today"] == "one_way").to_numpy()
    closed, two_way = directions == CLOSED, directions == TWO_WAY
    frame["today"] = frame["today"].mask(was_one_way & turned, "one_way_against")
    frame["direction"] = np.select([closed, two_way], ["closed", "two_way"], "one_way")
    frame["status"] = np.select(
        [closed, two_way & was_one_way, two_way & only_links, ~two_way & ~was_one_way, turned],
        ["closed", "opened", "only_link", "converted", "reversed"],
        "unchanged",
    )
    return frame.assign(**more, **measure_columns(frame, measures))


def _trips(demand: Demand | None) -> list[Any] | None:
    """What routes and figures depend on."""
    columns = "venue_node", "destination_node", "vehicles", *OTHER_VEHICLES
    return None if demand is None else [demand.trips[column].tolist() for column in columns if column in demand.trips]
