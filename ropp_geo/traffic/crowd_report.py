"""The summary's keys for all but the cars: ambulances, shuttles, scooters, crossings and crowded streets."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np

from ropp_geo.graph.arrays import Floats
from ropp_geo.model.crowd import MAX_DELAY_MIN, MODES
from ropp_geo.model.naming import first_name, junction_name, street_name, street_names_at
from ropp_geo.model.words import tr
from ropp_geo.report import log
from ropp_geo.traffic.fleet import SCOOTERS
from ropp_geo.traffic.simulator import HEADLINE_SHARE, Outcome, Simulator

BUSY_PEOPLE, BUSY_MEETINGS = 500, 50_000  # for a crossing to need an officer: people, and those times vehicles an hour
_PEOPLE_PER_M_MIN = 60
_MOST_CROSSINGS, _MOST_WARNED = 10, 5  # of the first, beside the busy ones
_SHORTEST_M = 30  # of a street that is worth closing
NO_CROWD: dict[str, Any] = dict.fromkeys(
    ("people", "protected", "shuttles", "crossings", "crowded_streets", "scooters_p95_min", "today_scooters_p95_min")
)


def crowd_summary(simulator: Simulator, planned: Sequence[Outcome], today: Sequence[Outcome]) -> dict[str, Any]:
    crowd, protected, shuttles = simulator.conditions.crowd, [], []
    for way, new, old in zip(simulator.timed_ways, ways_min(planned).tolist(), ways_min(today).tolist(), strict=True):
        entry = {"name": way.name, "today_min": _rounded(old), "plan_min": _rounded(new)}
        most = MAX_DELAY_MIN if way.max_delay_min is None else way.max_delay_min
        if way.stop_s is None:
            protected.append(entry | {"max_delay_min": way.max_delay_min, "slowed": new > old + most})
        else:
            shuttles.append(entry)
    return {
        "people": dict(zip(MODES, map(round, crowd.people), strict=True)) if any(crowd.people) else None,
        "protected": protected,
        "shuttles": shuttles,
        "crossings": crossings_met(simulator, planned),
        "crowded_streets": sorted(_crowded_streets(simulator), key=lambda each: -each["people_per_min"]),
        "scooters_p95_min": _scooters_min(planned),
        "today_scooters_p95_min": _scooters_min(today),
    }


def ways_min(runs: Sequence[Outcome]) -> Floats:
    """Per timed way, the mean of its worst times."""
    return np.mean([run.ways_min for run in runs], axis=0)


def crossings_met(simulator: Simulator, runs: Sequence[Outcome]) -> list[dict[str, Any]]:
    """Where most people meet most vehicles: for a junction, on its worst arm. A mid-block one has no `junction`."""
    if not (crossings := simulator.crossings):
        return []
    walks, network, roads = crossings.walks, simulator.problem.network, runs[0].run.roads
    moved = np.mean([run.run.state.moved[crossings.moves].sum(axis=1) for run in runs], axis=0)
    # An officer parts people from vehicles, which is no reason to call the crossing quiet.
    met = crossings.met(simulator.roads(simulator.today))
    vehicles = np.bincount(met.ravel() + 1, np.tile(moved, 2), len(walks.crossed) + 1)[1:]
    on_street = np.mean([run.run.state.tallies["cars"].reshape(-1, 2).sum(axis=1) for run in runs], axis=0)
    vehicles, people = np.where(walks.mid_block, on_street[walks.crossed >> 1], vehicles), walks.across.people
    vehicles = vehicles * 3600 / np.mean([run.end_s - run.replication.start_s for run in runs])
    is_busy, found = (people >= BUSY_PEOPLE) & (people * vehicles >= BUSY_MEETINGS), dict[int, dict[str, Any]]()
    for row in np.lexsort((-people * vehicles, ~is_busy)).tolist():
        arc, is_mid = int(walks.crossed[row]), bool(walks.mid_block[row])
        at, junction = int(simulator.builder.at[arc]), network.junctions.index[simulator.problem.graph.head[arc]]
        place = -1 - row if is_mid else at
        if place not in found and (
            is_busy[row] or (len(found) < _MOST_CROSSINGS and min(people[row], vehicles[row]) >= 1)
        ):
            name, street = (
                junction_name(network, junction),
                street_name(*network.streets.iloc[arc >> 1][["name", "highway"]]),
            )
            found[place] = {
                "name": tr("{street}, between junctions", street=street) if is_mid else name,
                "junction": None if is_mid else junction,
                "lat": round(float(walks.spots[row, 1]), 6),
                "lon": round(float(walks.spots[row, 0]), 6),
                "people": round(people[row]),
                "vehicles_per_hour": round(vehicles[row]),
                "busy": bool(is_busy[row]),
                "officer": not is_mid and bool(roads.signals["directed"][at]),
            }
    return list(found.values())


def _crowded_streets(simulator: Simulator) -> Iterator[dict[str, Any]]:
    """Each stretch whose pavements are too narrow while it is open to cars, with the closure that would cover that."""
    if not simulator.crossings:
        return
    walks, network, conditions = simulator.crossings.walks, simulator.problem.network, simulator.conditions
    streets, minutes = network.streets, walks.minutes(conditions.curve)
    per_min, room = (
        walks.along.per_hour(conditions.curve, minutes) / 60,
        2 * conditions.crowd.pavement_m * _PEOPLE_PER_M_MIN,
    )
    until = np.where(per_min > room, minutes[:, None] + 1, 0).max(axis=0)
    over = streets.assign(until=until, most=per_min.max(axis=0))
    over = over[(until > streets["closed_until_min"]) & (streets["highway"] != "service")]
    for _, own in over.groupby(over["name"].mask(over["name"] == "", over["street_id"])):
        graph = nx.from_pandas_edgelist(own, "from_node", "to_node")
        for nodes in nx.connected_components(graph):
            rows = own[own["from_node"].isin(nodes)]
            if rows["length_m"].sum() < _SHORTEST_M:
                continue
            ends = nx.periphery(graph.subgraph(nodes))
            ends = [
                min(ends),
                max(nx.single_source_shortest_path_length(graph, min(ends)).items(), key=lambda n: n[::-1])[0],
            ]
            street, middle = rows.iloc[0], rows.geometry.iloc[len(rows) // 2].interpolate(0.5, normalized=True)
            name = first_name(street["name"])
            crossing = [next((each for each in street_names_at(network, end) if each != name), "") for end in ends]
            closure = {"street": name, "from": ends[0], "to": ends[1]} if name else {"street": street["street_id"]}
            yield {
                "name": street_name(name, street["highway"]) + f" ({' – '.join(crossing)})" * all(crossing),
                "lat": round(middle.y, 6),
                "lon": round(middle.x, 6),
                "people_per_min": round(rows["most"].max()),
                "room_per_min": round(room),
                "closure": closure | {"until": int(rows["until"].max())},
            }


def _scooters_min(runs: Sequence[Outcome]) -> float | None:
    own = [np.sort(run.arrival_min[run.replication.kind == SCOOTERS]) for run in runs]
    return (
        _rounded(float(np.mean([each[int(HEADLINE_SHARE * len(each))] for each in own])))
        if all(map(len, own))
        else None
    )


def _rounded(minutes: float) -> float | None:
    return round(minutes, 2) if np.isfinite(minutes) else None


def warn_of_crowd(summary: Mapping[str, Any]) -> None:
    for way in summary["protected"] or ():
        if way["slowed"]:
            new = "has no way" if way["plan_min"] is None else f"takes {way['plan_min']:.1f} minutes"
            log.warning(
                "%s: at worst an ambulance %s under this plan, against %.1f today.", way["name"], new, way["today_min"]
            )
    unguarded = [each for each in summary["crossings"] or () if each["busy"] and not each["officer"]]
    for each in unguarded[:_MOST_WARNED]:
        log.warning(
            "%s people cross the way of %s vehicles an hour at %s (%.5f, %.5f), with no officer. %s",
            *(f"{each['people']:,}", f"{each['vehicles_per_hour']:,}", each["name"], each["lat"], each["lon"]),
            "Post one, or raise --officers." if each["junction"] else "It needs a steward, or a barrier.",
        )
    if len(unguarded) > _MOST_WARNED:
        log.warning("The summary's `crossings` has %d more like these.", len(unguarded) - _MOST_WARNED)
    for each in (summary["crowded_streets"] or ())[:_MOST_WARNED]:
        keys = (f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in each["closure"].items())
        log.warning(
            "%s has up to %d people a minute, and its pavements take %d. Consider a [[closure]] with %s.",
            *(each["name"], each["people_per_min"], each["room_per_min"], ", ".join(keys)),
        )
