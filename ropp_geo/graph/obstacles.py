"""Saying which trips cannot be made and which junctions are cut off, where, and by what."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ropp_geo.errors import InfeasibleError
from ropp_geo.graph.arrays import Flags, Graph, Ints, arc_costs, open_arcs
from ropp_geo.graph.connectivity import strong_components
from ropp_geo.graph.paths import shortest_tree, trip_costs, trip_paths
from ropp_geo.graph.problem import Problem
from ropp_geo.model.directions import Directions
from ropp_geo.model.naming import junction_name, locate_junction, locate_street

MOST_NAMED = 5


def require_possible_trips(problem: Problem, max_trip_minutes: float | None) -> None:
    """Raise where the rules alone make a trip impossible or too slow."""
    if faults := impossible_trips(problem, problem.allowed):
        raise InfeasibleError(" ".join([*faults, "Change those rules, or move the venue or the destination."]))
    if max_trip_minutes is None:
        return
    cost = arc_costs(problem.minutes, problem.allowed)
    quickest = trip_costs(problem.graph, cost, problem.origins, problem.destinations) * (problem.vehicles > 0)
    if quickest.max() > max_trip_minutes:
        raise InfeasibleError(
            f"No plan keeps every trip within {max_trip_minutes:g} minutes: the quickest way from "
            f"{problem.trip_name(int(quickest.argmax()))} takes {round_up(quickest.max())} minutes with every "
            "allowed direction open. No lower cap is attainable."
        )


def round_up(minutes: float) -> float:
    """To two decimals, such that the figure works when typed back in as a cap."""
    return float(np.ceil(minutes * 100) / 100)


def impossible_trips(problem: Problem, directions: Directions) -> list[str]:
    """A sentence for each trip that cannot be made, with the fewest streets that stand in its way."""
    graph, network = problem.graph, problem.network
    trips = np.flatnonzero(np.isinf(problem.trip_lengths_m(directions)))
    # A venue's gates share its name, so its trips to one destination are told once.
    by_name = problem.demand.trips.iloc[trips].duplicated(["venue", "destination"]).to_numpy()
    trips = trips[~by_name]
    named, shut = trips[:MOST_NAMED], ~open_arcs(directions)
    # Blame what has changed since today before what has always been one-way.
    penalty = graph.length_m.sum() * np.where(open_arcs(problem.today), 1, 100)
    paths = trip_paths(
        graph, graph.length_m + shut * (penalty + 1), problem.origins[named], problem.destinations[named]
    )
    faults = []
    for trip, path in zip(named, paths, strict=True):
        blocking = [
            f"{locate_street(network, street)} {'is one-way against it' if directions[street] else 'is closed'}"
            for street in path[shut[path]][:MOST_NAMED] >> 1
        ]
        ends = network.junctions.index[[problem.origins[trip], problem.destinations[trip]]]
        cause = "; ".join(blocking) or "no street joins " + " and ".join(locate_junction(network, end) for end in ends)
        faults.append(f"The trip from {problem.trip_name(trip)} cannot be made: {cause}.")
    if len(trips) > MOST_NAMED:
        faults.append(f"Nor can {len(trips) - MOST_NAMED} more.")
    return faults


def cut_off(problem: Problem, before: Directions, after: Directions) -> list[dict[str, Any]]:
    """The groups of adjoining junctions that lose their connection, largest first.

    A junction is cut off when it leaves the largest remaining part of its component, or when it could reach
    the main component or be reached from it, as on a road out of the area, and no longer can.
    """
    graph = problem.graph
    was, now = strong_components(graph, before)[1], strong_components(graph, after)[1]
    parts, part_of, sizes = np.unique(was.astype(np.int64) * len(was) + now, return_inverse=True, return_counts=True)
    by_size = np.argsort(-sizes, kind="stable")
    kept = by_size[np.unique(parts[by_size] // len(was), return_index=True)[1]]
    lost = ~np.isin(part_of, kept)
    hub = int(np.argmax(part_of == by_size[0]))
    for inward in (False, True):
        lost |= _reach(graph, before, hub, inward) & ~_reach(graph, after, hub, inward)
    return junction_groups(problem, lost, graph.tail[np.repeat(before != after, 2)])


def junction_groups(problem: Problem, lost: Flags, causes: Ints) -> list[dict[str, Any]]:
    """The `lost` junctions in adjoining groups, largest first, each named after one of the `causes` if it has one."""
    junctions, group = problem.network.junctions, _adjoining(problem.graph, lost)
    groups, counts = np.unique(group[lost], return_counts=True)
    touched = np.isin(np.arange(len(lost)), causes)
    nodes = np.flatnonzero(lost)[np.argsort(~touched[lost], kind="stable")]
    first = nodes[np.unique(group[nodes], return_index=True)[1]]
    return [
        {
            "junctions": int(counts[index]),
            "name": junction_name(problem.network, junctions.index[first[index]]),
            "lat": float(junctions["lat"].iloc[first[index]]),
            "lon": float(junctions["lon"].iloc[first[index]]),
        }
        for index in sorted(range(len(groups)), key=lambda index: -counts[index])
    ]


def describe_cut_off(groups: list[dict[str, Any]]) -> str:
    """Such as "3 junctions: 2 at High Street (51.5, -0.1); 1 at ..."."""
    total = sum(group["junctions"] for group in groups)
    places = [f"{g['junctions']} at {g['name']} ({g['lat']:.5f}, {g['lon']:.5f})" for g in groups[:MOST_NAMED]]
    more = f"; and {len(groups) - MOST_NAMED} more places" if len(groups) > MOST_NAMED else ""
    return f"{total} junction{'s' * (total != 1)}: {'; '.join(places)}{more}"


def _reach(graph: Graph, directions: Directions, node: int, inward: bool) -> Flags:
    return np.isfinite(shortest_tree(graph, arc_costs(graph.length_m, directions), node, inward=inward)[0])


def _adjoining(graph: Graph, nodes: Flags) -> Ints:
    within = nodes[graph.tail] & nodes[graph.head]
    matrix = csr_array((np.ones(within.sum()), (graph.tail[within], graph.head[within])), shape=(len(nodes),) * 2)
    return connected_components(matrix, directed=False)[1]
