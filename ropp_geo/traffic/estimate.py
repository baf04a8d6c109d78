"""A plan's minutes beside today's, and what holds it back."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ropp_geo.graph.arrays import Floats
from ropp_geo.model.naming import locate_junction, street_name
from ropp_geo.model.words import sentences, tr
from ropp_geo.traffic.cars import WARM_UP_S, gate_flows
from ropp_geo.traffic.simulator import HEADLINE_SHARE, Outcome, Simulator

_TIMES = ("clearance_min", "unguided_clearance_min", "p95_arrival_min", "mean_arrival_min", "others_delay_h")
_OTHER_KEYS = (
    "gain",
    "gain_low",
    "gain_high",
    "limited_by",
    "not_arrived",
    "gridlocks",
    "clearance_routes",
    "background_carried",
)
NO_ESTIMATE: dict[str, Any] = dict.fromkeys([*_TIMES, *(f"today_{key}" for key in _TIMES), *_OTHER_KEYS])
_MOST_BOTTLENECKS = 5
_DRIVE_HOME_MIN = 6  # a queue costs less than this where the headline follows the gates so closely


def estimate(simulator: Simulator, planned: Sequence[Outcome], today: Sequence[Outcome]) -> dict[str, Any]:
    """The summary's keys, from runs of a plan and of today's streets on the same replications."""
    summary = NO_ESTIMATE | _times(planned) | {f"today_{key}": value for key, value in _times(today).items()}
    if summary["p95_arrival_min"] is not None and summary["today_p95_arrival_min"]:
        gains = [1 - new.p95_min / old.p95_min for new, old in zip(planned, today, strict=True)]
        gain = 1 - np.mean([run.p95_min for run in planned]) / np.mean([run.p95_min for run in today])
        summary |= {"gain": round(float(gain), 3), "gain_low": round(min(gains), 3), "gain_high": round(max(gains), 3)}
    return summary | {
        "clearance_routes": "navigated",
        "background_carried": round(float(np.mean([run.replication.carried for run in today])), 2),
        "not_arrived": max(int(np.isinf(run.minutes).sum()) for run in planned),
        "gridlocks": round(float(np.mean([run.gridlocks for run in planned])), 1),
        "bottlenecks": _bottlenecks(simulator, planned),
        "limited_by": _limited_by(simulator, planned),
    }


def _times(runs: Sequence[Outcome]) -> dict[str, float | None]:
    figures = [[run.minutes[-1], run.minutes[-1], run.p95_min, run.minutes.mean(), run.others_delay_h] for run in runs]
    for row, run in zip(figures, runs, strict=True):
        row[-1] = np.inf if run.locked_up else row[-1]
    means = np.mean(figures, axis=0).tolist() if runs else []
    return {key: round(value, 2) if np.isfinite(value) else None for key, value in zip(_TIMES, means, strict=False)}


def _mean(runs: Sequence[Outcome], tally: str) -> Floats:
    return np.mean([run.run.state.tallies[tally] for run in runs], axis=0, dtype=float)


def _busy_minutes(runs: Sequence[Outcome]) -> Floats:
    """Per link, for how long its own junction, and no queue beyond, held up a lane of the event's cars."""
    share = _mean(runs, "event_cars") / np.maximum(_mean(runs, "cars"), 1)
    return _mean(runs, "busy_s") * share / np.maximum(runs[0].run.roads.links["lanes"], 1) / 60


def _bottlenecks(simulator: Simulator, runs: Sequence[Outcome]) -> list[dict[str, Any]]:
    network, graph = simulator.problem.network, simulator.problem.graph
    minutes, cars, found = _busy_minutes(runs), _mean(runs, "event_cars"), dict[str, dict[str, Any]]()
    for arc in np.argsort(-_pressure(runs), kind="stable")[: 4 * _MOST_BOTTLENECKS].tolist():
        street, junction = network.streets.iloc[arc >> 1], network.junctions.iloc[graph.head[arc]]
        if minutes[arc] > 0 and len(found) < _MOST_BOTTLENECKS and street["street_id"] not in found:
            found[street["street_id"]] = {
                "street_id": street["street_id"],
                "name": street_name(street["name"], street["highway"]),
                "vehicles": round(float(cars[arc]), 1),
                "minutes": round(float(minutes[arc]), 1),
                "lat": float(junction["lat"]),
                "lon": float(junction["lon"]),
            }
    return sorted(found.values(), key=lambda bottleneck: -bottleneck["minutes"])


def _pressure(runs: Sequence[Outcome]) -> Floats:
    """Every street that a saturated stream passes is as busy, but only at the head of the queue do its cars wait."""
    links = runs[0].run.roads.links
    wait_s = _mean(runs, "event_delay_s") / np.maximum(_mean(runs, "event_cars"), 1)
    return _busy_minutes(runs) * np.minimum(wait_s / (links["storage"] * links["headway_s"]), 1)


def _limited_by(simulator: Simulator, runs: Sequence[Outcome]) -> str:
    problem, first = simulator.problem, runs[0]
    network, graph = problem.network, problem.graph

    def place(node: int) -> str:
        return locate_junction(network, network.junctions.index[node])

    def street(arc: int) -> str:
        return street_name(*network.streets.iloc[arc >> 1][["name", "highway"]])

    def slow_gate() -> str:
        """Nothing, unless the last cars are late only because their car park lets them out so slowly."""
        ready = np.flatnonzero(first.replication.cars["event"] >= 0)
        late = first.replication.cars[ready[int(HEADLINE_SHARE * len(ready))]]
        trip = first.replication.trip[late["event"]]
        flow, cars = gate_flows(problem)[trip], problem.vehicles[problem.origins == problem.origins[trip]].sum()
        prompt = min(first.p95_min, first.minutes_run) < ready_min + _DRIVE_HOME_MIN * 2 and not first.locked_up
        if not (prompt and 60 * cars / flow > simulator.conditions.curve[-1][0] + 1):
            return ""
        name, where = problem.demand.trips["venue"].iloc[trip], place(problem.origins[trip])
        said = tr("{name} lets out only {flow} cars an hour, at {place}.", name=name, flow=f"{flow:,.0f}", place=where)
        if cars > 2 * flow:
            said += " " + tr("Its cars need {hours} hours.", hours=f"{cars / flow:,.0f}")
        return sentences(said, tr("Open more of its exits."))

    ready_min = (np.sort(first.ready_s)[int(HEADLINE_SHARE * len(first.ready_s))] - WARM_UP_S) / 60
    unfinished = "" if all(np.isfinite(run.minutes[-1]) for run in runs) else tr("Not all cars get out.")
    if said := slow_gate():
        return sentences(unfinished, said)
    if (rings := _mean(runs, "gridlocks")).sum() >= 1:
        where = place(graph.head[rings.argmax()])
        said = tr("Traffic locks up round {place}: queues block each other in a ring.", place=where)
        return sentences(said, tr("Keep that junction clear, or ban a turn into the ring."))
    pressure, arc = _pressure(runs), int(_pressure(runs).argmax())
    lanes = np.maximum(first.run.roads.links["lanes"], 1)
    at_gates = _mean(runs, "gate_cars") * first.run.roads.links["gate_headway_s"] / lanes / 60
    if not unfinished and first.p95_min - ready_min < _DRIVE_HOME_MIN + np.median(first.minutes[:20]).clip(0):
        said = tr("No queue lasts: the time is that of the leaving window and the drive.")
        return sentences(said, tr("Only leaving sooner would help."))
    if at_gates.max() > pressure[arc]:
        gate = int(at_gates.argmax())
        where = place(graph.tail[gate])
        said = tr("Cars enter {street} at {place} as fast as it takes them.", street=street(gate), place=where)
        return sentences(unfinished, said, tr("More exits from there would help."))
    signal = first.run.roads.signals[simulator.builder.at[arc]]
    if signal["directed"]:
        remedy = tr("Another lane through it, or parking fewer cars behind it, may help.")
    elif signal["phases"] > 1:
        remedy = tr("A longer green, or parking fewer cars behind it, may help.")
    else:
        remedy = tr("Another lane, an officer, or parking fewer cars behind it, may help.")
    said = tr("The longest-lasting queue is on {street}, at {place}.", street=street(arc), place=place(graph.head[arc]))
    return sentences(unfinished, said, remedy)
