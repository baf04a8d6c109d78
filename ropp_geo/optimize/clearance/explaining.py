"""What a planner is told of a plan: what each measure is worth, and what its officers buy."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from ropp_geo.graph.signable import count_by_limit
from ropp_geo.model.measures import LiftedBan, Officer, OneWay
from ropp_geo.model.naming import junction_name, street_name
from ropp_geo.optimize.clearance.schemes import Edit, Part, Rules, Scheme
from ropp_geo.optimize.clearance.trials import Case, Trials
from ropp_geo.traffic.effects import Regime

_STAFFS = (2, 4, 6, 8)


def describe_measures(rules: Rules, scheme: Scheme, lost_min: Mapping[Part, float]) -> list[dict[str, Any]]:
    """The summary's `measures`. An officer whom a contraflow needs has no figure of their own."""
    parts = [*rules.parts(scheme), *((each,) for each in sorted(rules.kept.chosen | scheme.needed, key=repr))]
    return [
        _describe(rules, part)
        | {"minutes_lost_without": round(lost_min[part], 1) if part in lost_min else None}
        | ({"needed": True} if part[0] in scheme.needed else {})
        for part in parts
        if not isinstance(part[0], LiftedBan)
    ]


def _describe(rules: Rules, part: Part) -> dict[str, Any]:
    network, kind, fields = rules.problem.network, part[0].kind, asdict(part[0])
    if isinstance(part[0], OneWay):
        arcs = rules.arcs(part)
        kind, ids = "corridor", [rules.street_ids[arc >> 1] for arc in arcs]
        junction = rules.junctions[rules.problem.graph.head[arcs[(len(arcs) - 1) // 2]]]
    else:
        ids, junction = [fields[key] for key in ("street", "onward") if key in fields], fields["junction"]
    streets = network.streets.iloc[[rules.rows[street] for street in ids]]
    names = [street_name(*row) for row in streets[["name", "highway"]].to_numpy().tolist()]
    trips = rules.problem.demand.trips
    words = {
        "corridor": ", ".join(dict.fromkeys(names)),
        "turn_ban": " into ".join(names),
        "hold": ", ".join(trips["venue"][trips["venue_node"] == junction].unique()[:1]),
    }
    return {
        "kind": kind,
        "name": words.get(kind) or junction_name(network, junction),
        **{key: float(network.junctions.at[junction, key]) for key in ("lat", "lon")},
        "street_ids": ids,
        "junction": None if kind == "corridor" else junction,
        **{key: value for key, value in fields.items() if key in ("seconds", "until_min")},
    }


def own_gain(trials: Trials, regime: Regime) -> float:
    """As in the headline: under the event's own profile."""
    simulator = trials.workers.simulator
    cases = [Case(seed, "whole", drawn=False) for seed in simulator.judging_seeds]
    new, old = trials.minutes([regime, simulator.today], cases).mean(axis=1)
    return round(float(1 - new / old), 3)


def gain_by_officers(rules: Rules, trials: Trials, scheme: Scheme, lost_min: Mapping[Part, float]) -> list[Any]:
    """With fewer officers, the plan gives up the post that saves least, or the contraflow that needs one."""

    def officers(some: Scheme) -> int:
        return count_by_limit(some.records).get("officers", 0)

    limit, found = rules.limits.officers, []
    for most in sorted({limit, *(staff for staff in _STAFFS if staff < limit)}, reverse=True):
        while officers(scheme) > most:
            parts = sorted(rules.parts(scheme), key=lambda part: lost_min.get(part, np.inf))
            without = (
                rules.apply(scheme, Edit(drop=(part,))) for part in parts if isinstance(part[0], Officer | OneWay)
            )
            if not (fewer := next((each for each in without if each and officers(each) < officers(scheme)), None)):
                return found[::-1]
            scheme = fewer
        found.append({"officers": int(most), "gain": own_gain(trials, rules.regime(scheme))})
    return found[::-1]
