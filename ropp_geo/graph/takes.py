"""What a plan takes, counted once: the summary, the map and the papers all have it from here."""

from typing import Any

import numpy as np

from ropp_geo.graph.arrays import Graph, build_graph, today_directions
from ropp_geo.graph.corridors import Run, join_streets
from ropp_geo.graph.signable import Signing
from ropp_geo.graph.turns import TurnTable
from ropp_geo.model import Plan
from ropp_geo.model.directions import BACKWARD, CLOSED, FORWARD, TWO_WAY
from ropp_geo.model.kinds import WORDINGS
from ropp_geo.model.measures import Green, Hold
from ropp_geo.model.words import tr

_ROADS = {"one_way": (FORWARD, BACKWARD), "closed": (CLOSED,), "two_way": (TWO_WAY,)}


def counts(plan: Plan, turns: TurnTable | None = None) -> dict[str, Any]:
    """The summary's keys for what the plan takes. Pass the network's `turns` if they are at hand."""
    turns, measures = turns or TurnTable(plan.network, build_graph(plan.network)), plan.measures
    gates = [each.junction for each in measures.of_kind(Hold)]
    found = {kind: len(corridors) for kind, corridors in changed_roads(plan, turns.graph).items()} | {
        "turn_ban": len(measures.banned),
        "lifted_ban": len(measures.lifted),
        "green": len({each.junction for each in measures.of_kind(Green)}),
        "hold": len({car_park_at(plan, gate, "") or gate for gate in gates}),
        "officer": len(measures.officers) + len(unposted_officers(plan, turns)),
        "steward": len(gates),
    }
    return {WORDINGS[kind].key: count for kind, count in found.items()} | {
        "officers": len(measures.officers),
        "staff": found["officer"] + found["steward"],
        "core": plan.network.branches is not None,
    }


def shown_summary(plan: Plan) -> dict[str, Any]:
    """The summary as a page shows it: counted anew, since an earlier release did not count everybody."""
    return {**plan.summary, **counts(plan)}


def changed_roads(plan: Plan, graph: Graph) -> dict[str, list[list[Run]]]:
    """By kind, the corridors that the plan makes one-way, closes or opens, each as its legs."""
    network, directions = plan.network, plan.directions
    changed = directions != today_directions(network)
    return {
        kind: join_streets(network, graph, directions, np.flatnonzero(changed & np.isin(directions, ways)).tolist())
        for kind, ways in _ROADS.items()
    }


def unposted_officers(plan: Plan, turns: TurnTable | None = None) -> list[str]:
    """The junctions at which the plan's contraflow needs an officer whom it does not post. Nobody stands on a core."""
    if plan.network.branches is not None:
        return []
    junctions = plan.network.junctions.index
    posted = junctions.get_indexer(sorted(plan.measures.officers))
    signing = Signing(turns or TurnTable(plan.network, build_graph(plan.network)))
    return list(junctions[list(signing.posts_needed(plan.directions, posted[posted >= 0].tolist()))])


def car_park_at(plan: Plan, gate: str, unknown: str | None = None) -> str:
    """The name of the car park that has a gate at this junction."""
    names = [] if plan.demand is None else plan.demand.trips["venue"][plan.demand.trips["venue_node"] == gate].unique()
    return " / ".join(names) or (tr("the car park") if unknown is None else unknown)
