"""What is wrong with a plan's directions, whatever its summary says."""

from typing import Any

import numpy as np
import pandas as pd

from ropp_geo.graph.arrays import Flags
from ropp_geo.graph.obstacles import cut_off, describe_cut_off, impossible_trips
from ropp_geo.graph.problem import Problem, build_problem
from ropp_geo.graph.turn_faults import cut_off_by_turns
from ropp_geo.model import Demand, Network, Plan, as_plan
from ropp_geo.model.directions import BACKWARD, CLOSED, FORWARD, TWO_WAY, Directions
from ropp_geo.model.display import figure
from ropp_geo.model.naming import locate_street
from ropp_geo.report import log

MOST_STREETS_NAMED = 10
MOST_CUT_OFF_LISTED = 100
_IN_WORDS = {CLOSED: "closed", FORWARD: "one-way", BACKWARD: "one-way against the network's line", TWO_WAY: "two-way"}


def verified(plan: Plan) -> Plan:
    """The plan as its user has left it, with a summary that tells of any fault and of everybody who is cut off.

    Every export calls this first. The plan is held to its own network, and a verdict of `check` against it stands.
    """
    plan = as_plan(plan)
    if plan.summary.get("valid") is False:
        return plan
    problem, directions = with_trips(plan) or without_trips(plan.network), plan.directions
    faults = direction_faults(problem, directions, np.ones(len(directions), np.bool_))
    lost: list[dict[str, Any]] = []
    if not faults and plan.states_lifts:
        lost, faults = cut_off_by_turns(problem, directions, problem.turns.banned_under(plan.measures))
    faults += impossible_trips(problem, directions) if directions.any() else []
    lost = cut_off(problem, problem.today, directions if faults else problem.allowed) + lost
    count = sum(group["junctions"] for group in lost)
    if not faults and count == (figure(plan.summary, "junctions_cut_off") or 0):
        return plan
    found = {"junctions_cut_off": count, "cut_off": lost[:MOST_CUT_OFF_LISTED]}
    if faults:
        log.warning("This plan is not valid. %s", " ".join(faults))
        found |= {"valid": False, "faults": faults, "proven_optimal": False}
    return plan._replace(summary=plan.summary | found)


def without_trips(network: Network) -> Problem:
    junction = network.junctions.index[0]
    stay = {"venue": "-", "venue_node": junction, "destination": "-", "destination_node": junction, "vehicles": 1}
    return build_problem(network, Demand(pd.DataFrame([stay])))


def direction_faults(problem: Problem, directions: Directions, matched: Flags) -> list[str]:
    """The rules that the `matched` streets break, and who is cut off, turn bans aside."""
    rules = problem.network.streets["rule"].to_numpy()
    opened = (directions == TWO_WAY) & (problem.today != TWO_WAY) & problem.free
    broken = matched & np.where(rules == "free", directions == CLOSED, directions != problem.allowed)
    faults = name_streets(problem.network, opened, "is one-way today, and needs the rule two_way to be opened")
    for bits, words in _IN_WORDS.items():
        for rule in np.unique(rules[broken]):
            streets = broken & (directions == bits) & (rules == rule)
            advice = ". To close it, give it the rule closed in the network" if bits == CLOSED else ""
            faults += name_streets(problem.network, streets, f"is {words}, but its rule is {rule}{advice}")
    if lost := cut_off(problem, problem.allowed, directions):
        faults.append(f"The plan cuts off {describe_cut_off(lost)}.")
    return faults


def name_streets(network: Network, streets: Flags, fault: str) -> list[str]:
    rows = np.flatnonzero(streets)
    faults = [f"{locate_street(network, row)} {fault}." for row in rows[:MOST_STREETS_NAMED]]
    return faults + [f"So for {len(rows) - MOST_STREETS_NAMED} more streets."] * (len(rows) > MOST_STREETS_NAMED)


def with_trips(plan: Plan) -> Problem | None:
    if plan.demand is None:
        return None
    ends = plan.demand.trips[["venue_node", "destination_node"]].to_numpy().ravel()
    return build_problem(plan.network, plan.demand) if pd.Index(ends).isin(plan.network.junctions.index).all() else None
