import random

import numpy as np
import pytest

from ropp_geo.model import Network, Plan
from ropp_geo.model.columns import turn_round
from ropp_geo.optimize.check import check
from tests.optimize.solving import solve
from tests.support import digraph, grid, make_demand, make_network, random_demand, random_network, reachable_pairs

RING = [(1, 2, 100), (2, 6, 100), (6, 5, 100), (5, 1, 100)]
TRIP = make_demand([(1, 2, 10)])


def plan_of(network, directions):
    return Plan(network, np.array(directions, np.int8), np.zeros(len(directions), bool))


@pytest.mark.parametrize("seed", range(30))
def test_a_random_plan_is_valid_exactly_when_networkx_finds_nobody_cut_off(seed):
    rng = random.Random(seed)
    network = random_network(rng, 5, 10)
    by_rule = {"forward": [1], "backward": [2], "two_way": [3], "closed": [0]}
    directions = [
        rng.choice(by_rule.get(rule, [1, 2, 3] if today == "two_way" else [1, 2]))
        for rule, today in zip(network.streets.rule, network.streets.today, strict=True)
    ]
    summary = check(network, random_demand(rng, network), plan_of(network, directions)).summary
    assert summary["valid"] == (reachable_pairs(digraph(network, directions)) == reachable_pairs(digraph(network)))


def test_today_is_a_valid_plan_that_gains_nothing():
    summary = check(make_network(RING), TRIP, plan_of(make_network(RING), [3, 3, 3, 3])).summary
    assert (summary["valid"], summary["streets_changed"], summary["total_distance_m"]) == (True, 0, 1000)
    assert summary["clearance_min"] == summary["today_clearance_min"]


def test_streets_match_by_id_whatever_their_order_and_the_way_they_are_drawn():
    network = make_network(RING)
    redrawn = Network(turn_round(network.streets, np.ones(4, bool)).iloc[::-1])
    assert check(network, TRIP, plan_of(redrawn, [1, 1, 1, 1])).summary["total_distance_m"] == 3000


def test_whoever_is_cut_off_is_named_and_located():
    network = make_network([*RING, (2, 3, 100)])
    network = Network(network.streets.assign(name=["", "", "", "", "Mill Lane"]))
    summary = check(network, make_demand([(3, 1, 1)]), plan_of(network, [1, 1, 1, 1, 1])).summary
    assert summary["faults"][0] == "The plan cuts off 1 junction: 1 at Mill Lane (23.00000, 120.20195)."
    assert "V3 to D1 cannot be made: Mill Lane (s4" in summary["faults"][1]
    assert (summary["valid"], summary["junctions_cut_off"], summary["total_distance_m"]) == (False, 1, None)


@pytest.mark.parametrize(
    ("extra", "direction", "fault"),
    [
        (("forward",), 2, "its rule is forward"),
        (("closed",), 3, "is two-way, but its rule is closed"),
        (("two_way",), 1, "is one-way, but its rule is two_way"),
        (("free",), 0, "is closed, but its rule is free"),
        (("free", "one_way"), 3, "is one-way today"),
    ],
)
def test_a_broken_rule_is_a_fault(extra, direction, fault):
    network = make_network([*RING, (1, 6, 140, *extra)])
    (found,) = check(network, TRIP, plan_of(network, [1, 1, 1, 1, direction])).summary["faults"]
    assert fault in found
    assert "(s4 at " in found


def test_a_street_on_one_side_only_is_one_fault():
    ring, more = make_network(RING), make_network([*RING, (1, 6, 140)])
    (missing,) = check(more, TRIP, plan_of(ring, [1] * 4)).summary["faults"]
    (unknown,) = check(ring, TRIP, plan_of(more, [1] * 5)).summary["faults"]
    assert missing.endswith("is missing from the plan.")
    assert unknown.endswith("is not in the network.")


@pytest.mark.parametrize("options", [{}, {"objective": "clearance", "convert": "needed"}])
def test_a_solved_plan_gets_the_same_figures_again(options):
    network, demand = grid(3, 4), make_demand([(6, 4, 900), (6, 12, 700)])
    plan = solve(network, demand, time_limit_s=1, **options)
    again = check(network, demand, plan).summary
    for key in ("objective_name", "total_distance_m", "clearance_min", "mean_detour", "streets_changed"):
        assert again[key] == pytest.approx(plan.summary[key])
