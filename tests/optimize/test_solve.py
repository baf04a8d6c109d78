import json
import logging
import random
import signal

import networkx as nx
import pytest

from ropp_geo.errors import InfeasibleError, InputError
from ropp_geo.model import Network
from ropp_geo.optimize import solve as solve_module
from ropp_geo.optimize.distance.exact.relaxation import Relaxation
from ropp_geo.optimize.solution import Solution
from tests.optimize.solving import solve
from tests.support import digraph, grid, make_demand, make_network, random_demand, random_network, reachable_pairs

RING = [(1, 2, 100), (2, 6, 100), (6, 5, 100), (5, 1, 100)]


@pytest.mark.parametrize("seed", range(20))
def test_needed_keeps_the_optimum_and_changes_only_what_trips_or_the_guarantee_need(seed):
    rng = random.Random(seed)
    network = random_network(rng, 9, 17)
    demand = random_demand(rng, network, 3)
    every, needed = solve(network, demand), solve(network, demand, convert="needed")
    pairs = reachable_pairs(digraph(network))
    for plan in (every, needed):
        assert reachable_pairs(digraph(network, plan.directions)) == pairs
        assert plan.summary["proven_optimal"]
        assert plan.streets.vehicles @ plan.streets.length_m == plan.summary["objective"]
        json.dumps(plan.summary, allow_nan=False)
    assert needed.summary["objective"] <= every.summary["objective"]
    streets = needed.streets
    idle = streets[(streets.rule == "free") & (streets.vehicles == 0) & streets.status.isin(["converted", "reversed"])]
    assert set(idle.status) <= {"reversed"}
    for row in idle.index:
        as_today = needed.directions.copy()
        as_today[row] = 1
        assert reachable_pairs(digraph(network, as_today)) != pairs


def test_the_summary_of_a_ring():
    summary = solve(make_network(RING), make_demand([(1, 2, 3), (2, 1, 1)])).summary
    assert (summary["total_distance_m"], summary["today_total_distance_m"]) == (600, 400)
    assert (summary["lower_bound"], summary["gap"], summary["stopped_by"]) == (600, 0, "proof")
    assert (summary["streets_changed"], summary["mean_detour"], summary["longest_trip_min"]) == (4, 1.5, 0.6)


def test_a_plan_opens_in_networkx_with_its_own_distances():
    plan = solve(grid(3, 3), make_demand([(1, 9, 2), (9, 2, 1)]))
    graph = plan.to_networkx()
    lengths = [nx.shortest_path_length(graph, *ends, weight="length") for ends in (("1", "9"), ("9", "2"))]
    assert 2 * lengths[0] + lengths[1] == plan.summary["objective"]
    assert all(line.coords[0][0] == graph.nodes[start]["x"] for start, _, line in graph.edges(data="geometry"))


def test_an_impossible_trip_is_named_with_the_street_in_its_way():
    network = make_network([*RING, (2, 3, 100, "closed"), (6, 7, 100, "backward")])
    with pytest.raises(InfeasibleError) as refusal:
        solve(network, make_demand([(1, 3, 1), (1, 7, 1), (1, 6, 1)]))
    assert "V1 to D3 cannot be made: unnamed street (s4 at 23.00000, 120.20147) is closed" in str(refusal.value)
    assert "V1 to D7 cannot be made: unnamed street (s5 at" in str(refusal.value)
    assert "D6" not in str(refusal.value)


@pytest.mark.parametrize("today", ["two_way", "one_way"])
def test_a_rule_that_cuts_someone_off_is_allowed_counted_and_located(caplog, today):
    network = make_network([*RING, (2, 3, 100, "closed", today), (3, 4, 100)])
    with caplog.at_level(logging.WARNING):
        summary = solve(network, make_demand([(1, 6, 1)])).summary
    assert summary["junctions_cut_off"] == 2
    assert "2 at junction 3 (23.00000, 120.20195)" in caplog.text


def test_a_cap_below_the_quickest_way_says_what_it_takes():
    with pytest.raises(InfeasibleError, match=r"V1 to D6 takes 0\.4 minutes"):
        solve(make_network(RING), make_demand([(1, 6, 1)]), max_trip_minutes=0.3)


@pytest.mark.parametrize("convert", ["all", "needed"])
def test_a_cap_keeps_a_short_slow_street_turned_against_the_trip(convert):
    streets = make_network([(1, 2, 100), (1, 2, 150), (1, 2, 400)]).streets
    network = Network(streets.assign(speed_kmh=[5, 60, 60]))
    plan = solve(network, make_demand([(1, 2, 1)]), max_trip_minutes=0.5, convert=convert)
    assert (plan.summary["objective"], plan.routes[0].street_ids) == (150, ("s1",))


def test_ctrl_c_returns_the_best_plan_so_far(monkeypatch):
    improve, handler = Relaxation.improve, signal.getsignal(signal.SIGINT)

    def interrupted(self, clock):
        if not clock.interrupted:
            signal.raise_signal(signal.SIGINT)
        return improve(self, clock)

    monkeypatch.setattr(Relaxation, "improve", interrupted)
    summary = solve(make_network(RING), make_demand([(1, 2, 3), (2, 1, 1)])).summary
    assert (summary["stopped_by"], summary["objective"], summary["lower_bound"]) == ("interrupt", 600, 400)
    assert not summary["proven_optimal"]
    assert signal.getsignal(signal.SIGINT) is handler


def test_a_search_that_breaks_the_guarantee_is_refused(monkeypatch):
    def careless(problem, *_, **__):
        directions = problem.allowed.copy()
        directions[:] = [1, 1, 1, 2]
        return Solution(directions, 100, 100, "iterations", 0)

    monkeypatch.setattr(solve_module, "solve_encoded", careless)
    with pytest.raises(InfeasibleError, match="cuts someone off"):
        solve(make_network(RING), make_demand([(1, 2, 1)]), algorithm="gwo")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "speed"}, "distance or clearance"),
        ({"convert": "some"}, "all or needed"),
        ({"max_changes": 3}, "goes with `objective=.clearance.`"),
        ({"objective": "clearance", "algorithm": "gwo"}, "minimise distance"),
        ({"time_limit_s": float("nan")}, "above 0"),
        ({"max_trip_minutes": -1}, "above 0"),
        ({"seed": -1}, "0 or more"),
        ({"parameters": {"population": 5}}, "no parameters"),
    ],
)
def test_options_that_cannot_work_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(make_network(RING), make_demand([(1, 2, 1)]), **options)
