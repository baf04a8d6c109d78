"""A network and a snapped demand in the form that every solver works on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ropp_geo.errors import InputError
from ropp_geo.graph.arrays import (
    Flags,
    Floats,
    Graph,
    Ints,
    allowed_directions,
    arc_costs,
    build_graph,
    today_directions,
)
from ropp_geo.graph.connectivity import only_links, strong_components
from ropp_geo.graph.guarantee import Guarantee
from ropp_geo.graph.paths import trip_costs
from ropp_geo.graph.turns import TurnTable
from ropp_geo.model import Demand, Network, Route
from ropp_geo.model.demand import OTHER_VEHICLES
from ropp_geo.model.directions import Directions


@dataclass(frozen=True, eq=False)
class Problem:
    network: Network
    demand: Demand
    graph: Graph
    minutes: Floats  # per arc, at free flow
    allowed: Directions
    today: Directions
    only_link: Flags
    free: Flags  # the solver chooses: the rule is `free` and the street is no only link
    component_count: int
    origins: Ints  # per trip
    destinations: Ints
    vehicles: Floats  # cars
    scooters: Floats
    buses: Floats

    @cached_property
    def turns(self) -> TurnTable:
        return TurnTable(self.network, self.graph)

    @cached_property
    def guarantee(self) -> Guarantee:
        return Guarantee(self.turns)

    @cached_property
    def nodes(self) -> dict[str, int]:
        """By the junction's id."""
        return {junction: node for node, junction in enumerate(self.network.junctions.index)}

    @cached_property
    def street_ids(self) -> list[str]:
        return list(self.network.streets["street_id"])

    def trip_lengths_m(self, directions: Directions) -> Floats:
        return trip_costs(self.graph, arc_costs(self.graph.length_m, directions), self.origins, self.destinations)

    def total_distance_m(self, directions: Directions) -> float:
        """The paper's objective; infinite if a trip cannot be made."""
        lengths_m = self.trip_lengths_m(directions)
        return float(self.vehicles @ lengths_m) if np.isfinite(lengths_m).all() else np.inf

    def keeps_guarantee(self, directions: Directions) -> bool:
        """Whether directions that follow the rules leave everyone connected, turn bans aside."""
        return strong_components(self.graph, directions)[0] == self.component_count

    def route(self, trip: int, share: float, arcs: Ints) -> Route:
        """A path of arcs, in the ids that users see."""
        nodes = [self.origins[trip], *self.graph.head[arcs]]
        street_ids = self.network.streets["street_id"].array[arcs >> 1]
        return Route(int(trip), float(share), tuple(street_ids), tuple(self.network.junctions.index[nodes]))

    def trip_name(self, trip: int) -> str:
        row = self.demand.trips.iloc[trip]
        return f"{row['venue']} to {row['destination']}"


def build_problem(network: Network, demand: Demand) -> Problem:
    """The array form. The demand must be snapped: only its `_node` columns are read."""
    graph, allowed = build_graph(network), allowed_directions(network)
    only_link = only_links(graph, allowed)
    return Problem(
        network=network,
        demand=demand,
        graph=graph,
        minutes=graph.length_m / np.repeat(network.streets["speed_kmh"].to_numpy(), 2) * 0.06,
        allowed=allowed,
        today=today_directions(network),
        only_link=only_link,
        free=(network.streets["rule"] == "free").to_numpy() & ~only_link,
        component_count=strong_components(graph, allowed)[0],
        origins=_nodes(network, demand, "venue"),
        destinations=_nodes(network, demand, "destination"),
        vehicles=np.array(demand.trips["vehicles"], dtype=np.float64),
        **{name: np.zeros(len(demand.trips)) + np.asarray(demand.trips.get(name, 0)) for name in OTHER_VEHICLES},
    )


def _nodes(network: Network, demand: Demand, end: str) -> Ints:
    nodes = network.junctions.index.get_indexer(demand.trips[f"{end}_node"])
    if (nodes < 0).any():
        row = demand.trips.iloc[int(np.argmin(nodes))]
        raise InputError(f"The {end} {row[end]} names the junction {row[f'{end}_node']!r}, which the network lacks.")
    return nodes.astype(np.int32)
