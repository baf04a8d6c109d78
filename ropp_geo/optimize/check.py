"""Judging a plan from anywhere against a network and a demand."""

from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ropp_geo.errors import InputError
from ropp_geo.graph.arrays import Flags, open_arcs
from ropp_geo.graph.faults import MOST_CUT_OFF_LISTED, direction_faults, name_streets, without_trips
from ropp_geo.graph.obstacles import MOST_NAMED, cut_off, impossible_trips
from ropp_geo.graph.order import in_order, reordered
from ropp_geo.graph.problem import Problem, build_problem
from ropp_geo.graph.turn_faults import cut_off_by_turns, real_measures, warn_of_traps
from ropp_geo.model import Demand, Measures, Network, Plan, as_plan
from ropp_geo.model.directions import BACKWARD, CLOSED, FORWARD, TWO_WAY, Directions
from ropp_geo.model.event import Event
from ropp_geo.model.limits import Limits
from ropp_geo.model.scenario import Scenario
from ropp_geo.optimize.clearance.offering import gain_range
from ropp_geo.optimize.lifting import legal_routes, lift_bans
from ropp_geo.optimize.routes import shortest_routes
from ropp_geo.optimize.score import score_plan, warn_if_no_sooner
from ropp_geo.optimize.solution import PROOF_GAP, ArcRoute, relative_gap
from ropp_geo.report import log
from ropp_geo.traffic.evaluate import evaluate
from ropp_geo.traffic.simulator import simulator_for

_OPPOSITE = np.array([CLOSED, BACKWARD, FORWARD, TWO_WAY], np.int8)


class _Verdict(NamedTuple):
    routes: list[ArcRoute]
    measures: Measures
    faults: list[str]
    cut_off: list[dict[str, Any]]


def check(
    network: Network,
    demand: Demand,
    plan: Plan,
    *,
    event: Event | None = None,
    limits: Limits | None = None,
    minutes: bool = True,
    in_cities: bool = False,
    **keywords: Any,
) -> Plan:
    """The plan scored afresh on `network` for a snapped demand, with `valid` and `faults` in its summary.

    No figure of the plan's own is trusted. A clearance plan keeps its routes if they still serve this demand,
    and else gets new ones. A plan that does not say which bans it lifts is taken to lift those that it must.
    The event is by default the plan's own, `keywords` override it, and `limits` are its own with their places found.
    `in_cities` takes the range of the gain from many possible cities, as the search does, at ten times the cost.
    """
    event = (event or Event.of_summary(plan.summary)).overridden(**keywords)
    if minutes and not plan.summary.keys() & {"event", "leave_minutes"} and "leave_minutes" not in event.given:
        log.info(
            "The plan does not say over how long its cars set off: assuming %g minutes. --leave-minutes sets that.",
            event.leave_minutes,
        )
    # The cap binds a search. It takes no route from a plan that is being judged.
    scenario = Scenario(network, demand, event.conditions, replace(limits or event.limits, max_trip_minutes=None))
    problem = build_problem(in_order(network), demand)
    directions, faults = _judge_streets(problem, plan)
    streets_hold = not faults
    faults += impossible_trips(problem, directions) if directions.any() else []

    routes = own_routes(problem, directions, plan)
    for_clearance = plan.summary.get("objective_name") == "clearance"
    # A clearance plan that has lost its routes owes no lifted ban to the shortest ways.
    given = routes or ([] if for_clearance and not plan.states_lifts else shortest_routes(problem, directions))
    verdict = _judge_turns(problem, directions, given, plan, streets_hold)
    faults += verdict.faults
    unchanged = routes and all(new is old for new, old in zip(verdict.routes, routes, strict=False))
    kept = verdict.routes if unchanged or not for_clearance else None
    convert = "needed" if (directions[problem.free] == TWO_WAY).any() else "all"
    for_event = for_clearance and streets_hold and plan.summary.get("convert") != "all"
    scored = score_plan(scenario, problem, directions, kept, verdict.measures, minutes=minutes, for_event=for_event)
    summary = scored.summary
    if in_cities and for_event and not faults and summary["gain"] is not None:
        simulator = simulator_for(problem, scenario.conditions)
        summary |= gain_range(
            simulator, evaluate(scenario, verdict.measures.records, directions=directions, simulator=simulator).regime
        )
    if faults:
        against_today = cut_off(problem, problem.today, directions) + verdict.cut_off
        summary["junctions_cut_off"] = sum(group["junctions"] for group in against_today)
        summary["cut_off"] = against_today[:MOST_CUT_OFF_LISTED]
    objective = summary["clearance_min" if for_clearance else "total_distance_m"]
    bound = None if for_clearance or faults else problem.total_distance_m(problem.allowed)
    gap = None if bound is None else relative_gap(objective, bound)
    summary |= {
        "valid": not faults,
        "faults": faults,
        "objective_name": "clearance" if for_clearance else "distance",
        "convert": convert,
        "objective": objective,
        "lower_bound": bound,
        "gap": gap,
        "proven_optimal": gap is not None and gap <= PROOF_GAP,
        **dict.fromkeys(("stopped_by", "algorithm", "seed", "seconds", "seconds_to_best")),
        **event.summary(),
    }
    if not faults:
        warn_if_no_sooner(summary)
    return reordered(scored, network)


def street_faults(network: Network, plan: Plan) -> list[str]:
    """What is wrong with a plan whatever the demand: it breaks a rule, or cuts someone off."""
    problem = without_trips(network)
    directions, faults = _judge_streets(problem, plan)
    return faults + _judge_turns(problem, directions, [], plan, not faults).faults


def on_network(network: Network, plan: Plan) -> Plan:
    """A plan's directions and measures on a network with the same streets, in whatever order and way round."""
    problem, plan = without_trips(network), as_plan(plan)
    directions, _, faults = _align(problem, plan)
    if faults:
        raise InputError(f"The plan is for other streets: {faults[0]}")
    return Plan(network, directions, problem.only_link, measures=plan.measures)


def _judge_turns(
    problem: Problem, directions: Directions, routes: list[ArcRoute], plan: Plan, streets_hold: bool
) -> _Verdict:
    """The plan's measures, with routes that obey them. Bans are blamed for nothing while the streets are at fault."""
    measures, faults = real_measures(problem, plan.measures)
    if not streets_hold:
        return _Verdict(routes, measures, faults, [])
    if not plan.states_lifts:
        routes, measures = lift_bans(problem, directions, routes, measures)
        if count := len(measures.lifted):
            log.warning(
                "The plan does not say which turn bans it lifts. It is taken to lift the %d that it must.", count
            )
    banned = problem.turns.banned_under(measures)
    lost, cuts = cut_off_by_turns(problem, directions, banned)
    if not lost:
        warn_of_traps(problem, directions, banned)
    legal = legal_routes(problem, directions, banned, routes)
    barred = {route.trip for route in routes if problem.vehicles[route.trip] > 0} - {route.trip for route in legal}
    names = list(dict.fromkeys(map(problem.trip_name, sorted(barred))))
    cuts += [f"The trip from {name} cannot be made without a banned turn." for name in names[:MOST_NAMED]]
    return _Verdict(legal, measures, faults + cuts, lost)


def _judge_streets(problem: Problem, plan: Plan) -> tuple[Directions, list[str]]:
    directions, matched, faults = _align(problem, plan)
    if not matched.any():
        return directions, ["The plan shares no street with the network. Was it made from another one?"]
    return directions, faults + direction_faults(problem, directions, matched)


def _align(problem: Problem, plan: Plan) -> tuple[Directions, Flags, list[str]]:
    """The plan's directions on the network's lines, and which streets match. The others count as closed."""
    network = problem.network
    ours, theirs = network.streets, plan.network.streets.set_index("street_id")
    rows = theirs.index.get_indexer(ours["street_id"])
    start, end = ours["from_node"].to_numpy(), ours["to_node"].to_numpy()
    their_start, their_end = theirs["from_node"].to_numpy()[rows], theirs["to_node"].to_numpy()[rows]
    along, against = (start == their_start) & (end == their_end), (start == their_end) & (end == their_start)
    given = plan.directions[rows]
    # A loop's ends say nothing of its direction, and its direction changes no distance.
    given = np.where((start == end) & np.isin(given, (FORWARD, BACKWARD)), _loop_directions(problem, given), given)
    directions = np.select([rows < 0, along, against], [CLOSED, given, _OPPOSITE[given]], CLOSED).astype(np.int8)

    faults = name_streets(network, rows < 0, "is missing from the plan")
    faults += name_streets(network, (rows >= 0) & ~along & ~against, "joins other junctions than in the network")
    faults += name_streets(plan.network, ~theirs.index.isin(ours["street_id"]), "is not in the network")
    return directions, (rows >= 0) & (along | against), faults


def _loop_directions(problem: Problem, given: Directions) -> Directions:
    return np.where(np.isin(problem.allowed, (FORWARD, BACKWARD)), problem.allowed, given)


def own_routes(problem: Problem, directions: Directions, plan: Plan) -> list[ArcRoute] | None:
    """The routes of a clearance plan, if each is still drivable and together they serve exactly this demand."""
    if plan.demand is None or plan.summary.get("objective_name") != "clearance":
        return None
    network, is_open = problem.network, open_arcs(directions)
    row_of = {street_id: row for row, street_id in enumerate(network.streets["street_id"])}
    node_of = {junction: node for node, junction in enumerate(network.junctions.index)}
    ways: dict[tuple[int, int], list[tuple[float, list[int]]]] = {}
    vehicles = plan.demand.trips["vehicles"].to_numpy()
    for route in plan.routes:
        if not (row_of.keys() >= set(route.street_ids) and node_of.keys() >= set(route.junctions)):
            return None
        nodes, arcs = [node_of[junction] for junction in route.junctions], []
        for street_id, ends in zip(route.street_ids, pairwise(nodes), strict=True):
            arc = 2 * row_of[street_id] + int(problem.graph.tail[2 * row_of[street_id]] != ends[0])
            if not is_open[arc] or (problem.graph.tail[arc], problem.graph.head[arc]) != ends:
                return None
            arcs.append(arc)
        ways.setdefault((nodes[0], nodes[-1]), []).append((route.share * (vehicles[route.trip] or 1), arcs))
    routes = []
    for trip, pair in enumerate(zip(problem.origins.tolist(), problem.destinations.tolist(), strict=True)):
        if pair not in ways:
            return None
        total = sum(weight for weight, _ in ways[pair])
        routes += [ArcRoute(trip, weight / total, np.array(arcs, np.int32)) for weight, arcs in ways[pair]]
    return routes
