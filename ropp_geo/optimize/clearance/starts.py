"""Where a search begins: the scheme that changes least, or the planner's own."""

import numpy as np

from ropp_geo.errors import InfeasibleError
from ropp_geo.graph.arrays import arc_costs
from ropp_geo.graph.obstacles import round_up
from ropp_geo.graph.paths import trip_costs, trip_paths
from ropp_geo.model.measures import LiftedBan, OneWay
from ropp_geo.model.scenario import directions_under
from ropp_geo.optimize.clearance.schemes import Edit, Rules, Scheme

_CAP_ATTEMPTS = 20


def least_scheme(rules: Rules) -> Scheme:
    """The fewest changes. If those break the cap, the way is cleared for the slowest trips first."""
    problem, changes, limits, turns = rules.problem, rules.changes, rules.limits, rules.problem.turns
    directions, kept, most = rules.kept.directions, rules.kept.chosen, limits.most("max_changes")
    if (forced := np.count_nonzero(directions != problem.today)) > most:
        raise InfeasibleError(
            f"The rules alone change {forced} streets from today, which is "
            f"more than --max-changes {limits.max_changes}. Raise it, or change the rules."
        )
    attainable, urgent = (np.inf, 0), list[int]()
    for _ in range(_CAP_ATTEMPTS):
        cost = arc_costs(problem.minutes, directions)
        minutes = trip_costs(problem.graph, cost, problem.origins, problem.destinations) * (problem.vehicles > 0)
        paths = trip_paths(problem.graph, cost, problem.origins, problem.destinations)
        for trips in ([], rules.stranded(directions, rules.banned(kept)), np.flatnonzero(problem.vehicles)):
            driven = [turn for trip in trips for turn in turns.along(paths[trip]).tolist()]
            lifts = {LiftedBan(*turns.name(turn)) for turn in driven if turns.standing[turn]}
            if found := rules.legal(Scheme(directions, kept | lifts)):
                return found
        if limits.max_trip_minutes is None:
            raise InfeasibleError("The measures that are to be kept cut somebody off. `check` says whom.")
        slowest = int(minutes.argmax())
        if minutes[slowest] > limits.max_trip_minutes or np.isinf(attainable[0]):
            attainable = min(attainable, (minutes[slowest], slowest))
        urgent, directions = [slowest, *(trip for trip in urgent if trip != slowest)], changes.widest
        for trip in urgent:
            cost = arc_costs(problem.minutes, directions)
            (path,) = trip_paths(problem.graph, cost, problem.origins[[trip]], problem.destinations[[trip]])
            directions = changes.clear_way(directions, path)
        directions = changes.settle(directions)
        if np.count_nonzero(directions != problem.today) > most:
            break
    raise InfeasibleError(
        f"No plan was found that keeps every trip within {limits.max_trip_minutes:g} minutes. In the best one, the "
        f"trip from {problem.trip_name(attainable[1])} takes {round_up(attainable[0])} minutes: "
        "that much is attainable."
    )


def given_scheme(rules: Rules, least: Scheme) -> Scheme:
    """The measures that the planner starts from, or as many of them as are allowed."""
    start, changes = rules.limits.start, rules.changes
    if not start:
        return least
    given = directions_under(rules.problem.network, start)
    changed = [rules.corridor(arcs) for arcs in changes.corridors(given)]
    parts = [*changed, *((each,) for each in start if not isinstance(each, OneWay))]
    # Reversals may work only together, so the corridors are first tried as one.
    whole = rules.apply(least, Edit(tuple(filter(None, [sum(changed, ()), *parts[len(changed) :]]))))
    for part in () if whole else parts:
        least = rules.apply(least, Edit((part,))) or least
    return whole or least
