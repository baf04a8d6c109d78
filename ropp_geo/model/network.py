"""The streets that a plan is made for."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from copy import copy
from typing import Any, TypeAlias

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely

from ropp_geo.errors import InputError
from ropp_geo.model.columns import HOURS_COLUMNS, complete_streets
from ropp_geo.model.context import Landmark
from ropp_geo.model.demand import ENDS, Demand
from ropp_geo.model.edits import is_unedited
from ropp_geo.model.parts import PARTS, Start, joins, parts_of
from ropp_geo.model.street_tables import street_table
from ropp_geo.report import Shown, log

OSM_CREDIT = "© OpenStreetMap contributors, ODbL 1.0"
DIAGRAM_CREDIT = "A diagram: the junctions' positions are made up from the streets' lengths"
_JUNCTION_COLUMNS = ("from_node", "to_node", "exit_from", "exit_to", "signal_from", "signal_to")
_SIDES = ("from", "to")
_MOST_NAMED = 12

Streets: TypeAlias = pd.DataFrame | nx.Graph | Iterable[Any]


class Network(Shown):
    """Streets between junctions, each with today's direction and a rule.

    Parameters
    ----------
    streets
        A GeoDataFrame with one line per street, drawn from `from_node` to `to_node`, and a unique `street_id`.
        Every other column has a default. Of a plan's `streets`, they are taken as they are today.

        Or edges with lengths: a list of `(junction, junction, length_m)`, a table of `from_node`, `to_node` and
        `length_m`, or a networkx graph whose edges have a `length` or a `weight`. With no lines, and no `x` and `y` on
        the nodes, they are laid out as a diagram. In a directed graph, an edge with no opposite stays one-way.
        A graph that osmnx made is read by `network_from_osmnx`.
    credit
        Whose data this is. Maps and files repeat it.
    context
        The venue's outline, car parks, water, railways, hospitals and fire stations, where they are known.

    Examples
    --------
    >>> rg.Network([(1, 2, 300), (2, 3, 400), (3, 1, 500)])
    <Network: 3 streets, 3 junctions>
    """

    streets: gpd.GeoDataFrame

    def __init__(
        self, streets: Network | Streets, *, credit: str = OSM_CREDIT, context: Iterable[Landmark] = ()
    ) -> None:
        self.credit = credit
        self.context = tuple(context)
        self.branches: gpd.GeoDataFrame | None = None  # the streets that were cut off; None unless this is a core
        if isinstance(streets, Network):
            self.credit = streets.credit if credit == OSM_CREDIT else credit
            self.context, self.branches, streets = self.context or streets.context, streets.branches, streets.streets
        elif isinstance(streets, nx.Graph):
            self.credit = streets.graph.get("credit", credit) if credit == OSM_CREDIT else credit
            self.context = self.context or tuple(m for m in streets.graph.get("context", ()) if isinstance(m, Landmark))
            if _is_from_osmnx(streets):
                streets = Network._from_osmnx(streets).streets
        table, made_up = street_table(streets)
        if made_up and self.credit == OSM_CREDIT:
            self.credit = DIAGRAM_CREDIT
        # `streets` is the user's to edit. `_seen` is what it held when it was last `_checked`; neither is handed out.
        self._seen = self._checked = _with_parts(complete_streets(table), self._known_venues())
        self.streets = self._checked.copy()
        self._junctions: pd.DataFrame | None = None
        self._is_snapshot = False

    @property
    def junctions(self) -> pd.DataFrame:
        """One row per junction, by ascending id: `lat`, `lon`, and whether it is an `exit` or has a `signal`."""
        if not self._is_snapshot:
            self._check_edits(_JUNCTION_COLUMNS)
        if self._junctions is None:
            self._junctions = _junctions(self._checked)
        return self._junctions

    def with_rules(self, rules: Mapping[str, str]) -> Network:
        """A copy in which the streets given by `street_id` have new rules, such as `{"123-456": "closed"}`."""
        streets = as_network(self).streets
        unknown = sorted(set(rules) - set(streets["street_id"]), key=str)
        if unknown:
            raise InputError(f"The network has no street with the street_id {unknown[0]!r}.")
        changed = streets["street_id"].map(dict(rules)).astype(object).fillna(streets["rule"])
        return self.with_streets(streets.assign(rule=changed))

    def with_streets(self, streets: gpd.GeoDataFrame) -> Network:
        """A network of these streets, with this one's credit and landmarks."""
        network = Network(streets, credit=self.credit, context=self.context)
        network.branches = self.branches
        return network

    def core(self, venues: Any = None) -> Network:
        """The paper's network: one bridgeless part, in which every street is `free` and no turn is banned.

        Today's directions play no part, and closed streets are left out. A plan for it is not for the field.
        It remembers the streets that were cut off, so that a venue or a destination on one of them is snapped to where
        its way joins the core. Exits move there too.

        Parameters
        ----------
        venues
            A demand, or places or `(lat, lon)` pairs, or one of those. The core is the part that they lead to. By
            default it is the streets whose `part` is `core`: the part that the network's own venues lead to, or else
            the largest.
        """
        whole = as_network(self)
        kept = parts_of(whole.streets, self._known_venues() if venues is None else self._starts(venues)) == "core"
        if not kept.any():
            raise InputError("The network has no bridgeless core: its open streets form no loop. Use a larger radius.")
        streets = (
            whole.streets[kept].assign(rule="free", banned_turns="").drop(columns=list(HOURS_COLUMNS), errors="ignore")
        )
        exits = joins(whole.streets, pd.Index([*streets["from_node"], *streets["to_node"]]))
        exits = exits[whole.junctions["exit"][exits.index]]
        core = self.with_streets(streets.assign(**{f"exit_{e}": streets[f"{e}_node"].isin(exits) for e in _SIDES}))
        core.branches = pd.concat([whole.streets[~kept], self.branches], ignore_index=True)
        log.warning(
            "Kept the bridgeless core: %s of %s streets, each free to turn, with no turn ban. That is the paper's "
            "problem: a plan for it is not for the field.",
            *(f"{kept.sum():,}", f"{len(kept):,}"),
        )
        return core

    def uncut(self) -> Network:
        """A core with its `branches` back on, and its exits where they were: what its places are snapped to."""
        if self.branches is None or self.branches.empty:
            return Network(self.streets, credit=self.credit, context=self.context)
        branches = self.branches[~self.branches["street_id"].isin(self.streets["street_id"])]
        cuts, streets = {*branches["from_node"], *branches["to_node"]}, self.streets
        exits = {f"exit_{side}": streets[f"exit_{side}"] & ~streets[f"{side}_node"].isin(cuts) for side in _SIDES}
        return Network(pd.concat([streets.assign(**exits), branches]), credit=self.credit, context=self.context)

    def moved_onto_core(self, demand: Demand) -> Demand:
        """A demand that is snapped to `uncut()`, with each end on a branch moved to where its way joins this core."""
        trips, moved = demand.trips.copy(), []
        joined = joins(self.uncut().streets, self.junctions.index)
        if "gate_flow" in trips:  # gates that land on one junction add up, and one without a limit lifts it
            flows = trips.groupby("venue_node")["gate_flow"].max()
            at_joins = flows.groupby(joined).agg(lambda own: own.sum(skipna=False))
            trips["gate_flow"] = trips["venue_node"].map(joined).map(at_joins)
        for end in ENDS:
            nodes = trips[f"{end}_node"].map(joined)
            if len(lost := trips[end][nodes.isna()]):
                raise InputError(
                    f"No open street joins {lost.iloc[0]} to the core. Leave it out, or do not use --core."
                )
            moved += [*trips[end][nodes != trips[f"{end}_node"]].unique()]
            trips[f"{end}_node"] = nodes
            trips[[f"{end}_lat", f"{end}_lon"]] = self.junctions.loc[nodes, ["lat", "lon"]].to_numpy()
        if moved:
            more = f" and {len(moved) - _MOST_NAMED:,} more" * (len(moved) > _MOST_NAMED)
            log.info("Moved to where their way joins the core: %s%s.", ", ".join(moved[:_MOST_NAMED]), more)
        return Demand(trips)

    def _check_edits(self, columns: Iterable[str] | None = None) -> None:
        if not is_unedited(self.streets, self._seen, columns):
            self._checked = self.with_streets(self.streets)._checked
            self._seen, self._junctions = self.streets.copy(), None

    def _known_venues(self) -> list[Start]:
        return [landmark.lat_lon for landmark in self.context if landmark.kind == "venue"]

    def _starts(self, venues: Any) -> list[Start]:
        if isinstance(venues, Demand):
            named = venues.trips["venue_node"][venues.trips["venue_lat"].isna()].unique()
            return [*(place[1:] for place in venues.venues), *(node for node in named if node in self.junctions.index)]
        try:
            several = list(venues) if not np.isscalar(venues[0]) else [venues]
            points: list[Start] = [(float(venue[-2]), float(venue[-1])) for venue in several]
            if not isinstance(venues, str) and (np.abs(np.array(points)) <= (90, 180)).all():
                return points
        except (TypeError, ValueError, LookupError):
            pass
        raise InputError(f"venues is {venues!r:.80}, but must be a demand, places or (latitude, longitude) pairs.")

    def __repr__(self) -> str:
        return f"<Network: {len(self.streets):,} streets, {len(self.junctions):,} junctions>"


def as_network(given: Network | Streets) -> Network:
    """A checked snapshot, which later edits of what was given do not reach. Every public function begins with this."""
    network = given if isinstance(given, Network) else Network(given)
    network._check_edits()
    if network._is_snapshot and network._seen is network._checked:
        return network
    snapshot = copy(network)
    snapshot._seen, snapshot._junctions, snapshot._is_snapshot = network._checked, None, True
    snapshot.streets = network._checked.copy()
    return snapshot


def as_demand(given: Demand | pd.DataFrame) -> Demand:
    """A checked copy, which later edits of what was given do not reach."""
    if not isinstance(given, Demand | pd.DataFrame):
        raise InputError(f"Expected a Demand or a table of trips, not a {type(given).__name__}. See `read_demand`.")
    return Demand(given.trips if isinstance(given, Demand) else given)


def _is_from_osmnx(graph: nx.Graph) -> bool:
    """Whether a graph's edges have OpenStreetMap's tags, and not the columns of a network."""
    edges = [facts for *_, facts in graph.edges(data=True)]
    return any("osmid" in facts for facts in edges) and not any("from_node" in facts for facts in edges)


def _junctions(streets: gpd.GeoDataFrame) -> pd.DataFrame:
    lines = streets.geometry.to_numpy()
    points = shapely.get_coordinates(np.concatenate([shapely.get_point(lines, 0), shapely.get_point(lines, -1)]))
    ends = pd.DataFrame(
        {
            "junction": np.concatenate([streets["from_node"], streets["to_node"]]),
            "lat": points[:, 1],
            "lon": points[:, 0],
            "exit": np.concatenate([streets["exit_from"], streets["exit_to"]]),
            "signal": np.concatenate([streets["signal_from"], streets["signal_to"]]),
        }
    )
    table = ends.groupby("junction", sort=False).agg({"lat": "first", "lon": "first", "exit": "max", "signal": "max"})
    # Length first puts whole numbers in numeric order, which the paper's encoding relies on.
    return table.loc[sorted(table.index, key=lambda junction: (len(junction), junction))]


def _with_parts(streets: gpd.GeoDataFrame, venues: list[Start]) -> gpd.GeoDataFrame:
    """A user's own column `part` stays, with an underscore after its name."""
    if "part" in streets and not streets["part"].dropna().astype(str).isin([*PARTS, ""]).all():
        free = next(name for count in range(1, 999) if (name := "part" + "_" * count) not in streets)
        streets = streets.rename(columns={"part": free})
    streets["part"] = parts_of(streets, venues)
    return streets
