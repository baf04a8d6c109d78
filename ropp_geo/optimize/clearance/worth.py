"""What each measure of a plan is called, and the minutes that are lost without it."""

from typing import Any

import numpy as np

from ropp_geo.model import Plan
from ropp_geo.model.limits import Limits
from ropp_geo.model.naming import junction_name, street_name
from ropp_geo.model.scenario import measures_of
from ropp_geo.optimize.clearance.schemes import Edit, Part, Rules
from ropp_geo.traffic.simulator import Simulator


def worth_of_measures(simulator: Simulator, convert: str, plan: Plan) -> list[dict[str, Any]]:
    """Each measure of a plan by name, with the minutes that the 95th percentile loses without it."""
    stretch = simulator.problem.vehicles.sum() / simulator.shortened.problem.vehicles.sum()
    rules = Rules(simulator, Limits(convert, officers=len(plan.measures.officers), turn_bans=len(plan.measures.banned)))
    scheme = rules.scheme_of(measures_of(plan))
    measures = [measure for measure in rules.measures(scheme) if measure.kind != "lifted_turn"]
    without = [rules.apply(scheme, Edit(drop=(measure,))) for measure in measures]
    whole, *rest = (
        float(stretch * np.mean([run.p95_min for run in simulator.shortened.judge([rules.regime(each)])[0]]))
        if each
        else np.inf
        for each in (scheme, *without)
    )
    return [
        _describe(rules, measure)
        | {"minutes_lost_without": round(minutes - whole, 1) if np.isfinite(minutes - whole) else None}
        for measure, minutes in zip(measures, rest, strict=True)
    ]


def _describe(rules: Rules, measure: Part) -> dict[str, Any]:
    problem, (kind, where) = rules.problem, measure
    network, graph = problem.network, problem.graph
    if kind == "officer":
        arcs, node = [], where[0]
    else:
        arcs = list(where) if kind == "corridor" else [problem.turns.arc[where[0]], problem.turns.onto[where[0]]]
        node = graph.head[arcs[(len(arcs) - 1) // 2]]
    streets = network.streets.iloc[[arc >> 1 for arc in arcs]]
    names = [street_name(*row) for row in streets[["name", "highway"]].to_numpy().tolist()]
    junction = network.junctions.iloc[node]
    words = {
        "officer": junction_name(network, junction.name),
        "turn_ban": " into ".join(names),
        "corridor": ", ".join(dict.fromkeys(names)),
    }
    return {
        "kind": kind,
        "name": words[kind],
        "lat": float(junction["lat"]),
        "lon": float(junction["lon"]),
        "street_ids": streets["street_id"].tolist(),
        "junction": None if kind == "corridor" else junction.name,
    }
