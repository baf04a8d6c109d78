"""An event's constants fitted to its counts and its observed times."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ropp_geo.graph.arrays import Floats
from ropp_geo.graph.order import in_order
from ropp_geo.graph.problem import build_problem
from ropp_geo.model.conditions import MAX_BACKGROUND
from ropp_geo.model.event import Event
from ropp_geo.model.event_keys import OBSERVED
from ropp_geo.model.measures import Measure
from ropp_geo.model.roads import MAIN_ROAD_RANK, road_class
from ropp_geo.model.scenario import Scenario
from ropp_geo.study.calibration.fit import FACTORS, WITHIN, fit_times
from ropp_geo.study.calibration.page import findings, overview
from ropp_geo.traffic.counts import counts_of
from ropp_geo.traffic.evaluate import evaluate
from ropp_geo.traffic.everyday import counted_and_modelled
from ropp_geo.traffic.simulator import Simulator

_NEVER_MIN = 1440  # stands for a run in which the cars do not get out
_FEWEST_COUNTS = 5  # that weigh as much as the default does


class Day(NamedTuple):
    """An entry of `[[observed]]`, with the measures that were in force."""

    entry: Mapping[str, Any]
    measures: tuple[Measure, ...]


@dataclass(frozen=True)
class Calibration:
    """The result of `calibrate`: the fitted `event`, and a `summary` of observed beside modelled."""

    event: Event
    summary: dict[str, Any]

    def _repr_html_(self) -> str:
        return overview(self.summary)


def calibrate(scenario: Scenario, event: Event, days: Sequence[Day]) -> Calibration:
    """A key that the planner has set is not fitted."""
    scenario, start = replace(scenario, network=in_order(scenario.network)), event
    if "background" not in event.given and (level := _background(scenario)) is not None:
        event = event.with_changes(background=level)
    rows = [(day, key) for day in days for key in OBSERVED if key in day.entry]
    total = float(scenario.demand.trips["vehicles"].sum())

    def minutes(keys: Mapping[str, float]) -> Floats:
        found, conditions = {}, event.with_changes(**keys).conditions
        for day in days:
            cars = day.entry.get("vehicles", total) / total
            demand = scenario.demand._scaled(cars=cars, gates=keys.get("exit_flow", event.exit_flow) / event.exit_flow)
            found[id(day)] = evaluate(replace(scenario, demand=demand, conditions=conditions), day.measures).summary
        return np.array([found[id(day)][key] or _NEVER_MIN for day, key in rows])

    # A curve of departures, and the gates' flows in a table of trips, are the planner's too.
    fixed = {*event.given, *["leave_minutes"] * bool(event.leave), *["exit_flow"] * bool(event.trips)}
    usual = {key: float(getattr(event, key)) for factor in FACTORS for key in factor.keys if key not in fixed}
    observed = np.array([day.entry[key] for day, key in rows], float)
    fit = fit_times(minutes, observed, usual) if rows else None
    event = event.with_changes(**fit.keys) if fit else event
    times = zip(rows, fit.before.tolist(), fit.after.tolist(), strict=True) if fit else ()
    counts = counted_and_modelled(Simulator(build_problem(scenario.network, scenario.demand), event.conditions))
    summary: dict[str, Any] = {
        "name": event.name,
        "changed": {
            key: {"from": getattr(start, key), "to": value}
            for key, value in event.given.items()
            if key not in start.given
        },
        "observed": [
            {
                "what": key,
                "plan": day.entry.get("plan"),
                "observed_min": day.entry[key],
                "before_min": round(before, 2) if before < _NEVER_MIN - 1 else None,
                "after_min": round(after, 2) if after < _NEVER_MIN - 1 else None,
                "met": abs(after / day.entry[key] - 1) <= WITHIN,
            }
            for (day, key), before, after in times
        ],
        "counts": counts.round(1).to_dict("records"),
        "cannot_tell": fit.untold if fit else [],
        "strained": bool(fit and fit.strained),
        "kept": sorted({key for factor in FACTORS for key in factor.keys} & start.given.keys()),
    }
    return Calibration(event, summary | {"findings": findings(summary)})


def _background(scenario: Scenario) -> float | None:
    """For the main roads that nobody counted: the median of those that were, drawn towards the default."""
    streets, counts = scenario.network.streets, counts_of(scenario.network)
    rows = counts.arc >> 1
    each_way = streets[["lanes_forward", "lanes_backward"]].to_numpy().ravel()[counts.arc]
    lanes = np.where(counts.both, streets["lanes"].to_numpy()[rows], each_way)
    is_main = np.array([road_class(kind).rank <= MAIN_ROAD_RANK for kind in streets["highway"].iloc[rows]], bool)
    per_lane = (counts.vph / np.maximum(lanes, 1))[is_main & (lanes > 0)]
    if not len(per_lane):
        return None
    weight = len(per_lane) / (len(per_lane) + _FEWEST_COUNTS)
    return min(
        round(weight * float(np.median(per_lane)) + (1 - weight) * scenario.conditions.background), MAX_BACKGROUND
    )
