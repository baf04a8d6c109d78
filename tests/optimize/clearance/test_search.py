import itertools
import random

import networkx as nx
import numpy as np
import pytest

import ropp_geo as rg
from ropp_geo.errors import InfeasibleError, InputError
from ropp_geo.graph.problem import build_problem
from ropp_geo.model import Measures, Plan, Turn
from ropp_geo.model.conditions import Conditions
from ropp_geo.model.limits import Limits
from ropp_geo.optimize.clearance.all_one_way import AllOneWay
from ropp_geo.optimize.clearance.bound import lower_bound_min
from ropp_geo.optimize.clearance.schemes import Rules
from ropp_geo.traffic.simulator import Simulator
from tests.optimize.solving import solve as solve_snapped
from tests.support import (
    digraph,
    grid,
    independent_check,
    make_demand,
    make_network,
    random_demand,
    random_network,
    reachable_pairs,
)

QUICK = {"leave_minutes": 3, "background": 0}


def solve(problem, convert="needed", **options):
    options = QUICK | {"most_trials": 150} | options
    return solve_snapped(problem.network, problem.demand, objective="clearance", convert=convert, **options)


def assert_valid(problem, plan, convert="needed"):
    network, directions = problem.network, plan.directions
    twin = digraph(network, directions)
    assert reachable_pairs(twin) == reachable_pairs(digraph(network))
    assert all(bits in choices for bits, choices in zip(directions, street_choices(problem, convert), strict=True))
    shares, trips = np.zeros(len(problem.vehicles)), problem.demand.trips
    for trip, share, streets, junctions in plan.routes:
        assert (junctions[0], junctions[-1]) == (trips["venue_node"][trip], trips["destination_node"][trip])
        assert nx.is_path(twin, junctions)
        assert plan.measures.banned.isdisjoint(zip(streets, junctions[1:], streets[1:], strict=False))
        shares[trip] += share
    assert shares == pytest.approx(1)
    assert np.bincount([route.trip for route in plan.routes]).max() <= 3
    assert plan.summary["lower_bound"] <= plan.summary["p95_arrival_min"] + 0.01


def street_choices(problem, convert):
    return [
        [allowed] if not free else [1, 2, 3] if (today, convert) == (3, "needed") else [1, 2]
        for allowed, today, free in zip(problem.allowed, problem.today, problem.free, strict=True)
    ]


def crowded(rng, trips, **size):
    network = random_network(rng, **size)
    demand = random_demand(rng, network, trips)
    demand.trips["vehicles"] *= 30
    return build_problem(network, demand)


@pytest.mark.parametrize("convert", ["needed", "all"])
@pytest.mark.parametrize("seed", range(6))
def test_plans_are_valid_under_all_five_rules(tmp_path, seed, convert):
    problem = crowded(random.Random(seed), 4, junctions=8, streets=15)
    plan = solve(problem, convert)
    assert_valid(problem, plan, convert)
    rg.write_network(problem.network, tmp_path / "network.geojson")
    rg.write_demand(problem.demand, tmp_path / "demand.csv")
    rg.write_plan(plan, tmp_path / "plan.geojson")
    files = (tmp_path / name for name in ("network.geojson", "demand.csv", "plan.geojson"))
    assert independent_check(*files, "--partial", "--turns")["valid"]


@pytest.mark.parametrize("seed", range(4))
def test_no_directions_beat_the_bound_and_none_near_the_plan_is_much_better(seed):
    problem = crowded(random.Random(seed), 2, junctions=4, streets=5)
    found = solve(problem, officers=0, turn_bans=0)
    choices = (np.array(choice, np.int8) for choice in itertools.product(*street_choices(problem, "needed")))
    simulator = Simulator(problem, Conditions(**QUICK))
    regimes = [simulator.regime(each, Measures()) for each in choices if problem.keeps_guarantee(each)]
    minutes = np.array([np.mean([run.p95_min for run in runs]) for runs in simulator.judge(regimes)])
    assert lower_bound_min(simulator) <= minutes.min()
    # A local search may miss three changes that pay only together.
    near = [np.count_nonzero(each.directions != found.directions) <= 2 for each in regimes]
    assert found.summary["p95_arrival_min"] <= 1.15 * minutes[near].min()


@pytest.mark.parametrize(("cars", "window", "minutes"), [(2000, 0, 0.95 * 2000 / 4 / 1850 * 60), (20, 60, 57.5)])
def test_the_bound_is_the_narrowest_cut_or_the_window_and_the_drive(cars, window, minutes):
    simulator = Simulator(build_problem(grid(3, 3), make_demand([(1, 9, cars)])), Conditions(window, 0))
    assert lower_bound_min(simulator) == pytest.approx(minutes, rel=0.05)


@pytest.fixture(scope="module")
def avenue():
    """A trip along the middle row of a grid."""
    return build_problem(grid(3, 6), make_demand([(7, 12, 800)]))


@pytest.fixture(scope="module")
def lane():
    """A road whose second lane only contraflow can use. Others can go back by a long way round."""
    streets = [
        (1, 2, 200),
        (2, 3, 200),
        (3, 4, 200),
        (4, 8, 900, "forward", "one_way"),
        (8, 1, 900, "forward", "one_way"),
    ]
    return build_problem(
        rg.Network(make_network(streets).streets.assign(lanes_source="given")), make_demand([(1, 4, 600)])
    )


def test_contraflow_halves_the_time_and_says_what_it_is_worth(lane):
    plan = solve(lane, most_trials=np.inf)
    summary = plan.summary
    assert plan.directions.tolist() == [1, 1, 1, 1, 1]
    assert plan.measures == Measures()
    assert summary["gain_low"] <= summary["gain"] == pytest.approx(0.48, abs=0.03)
    (corridor,) = summary["measures"]
    assert (corridor["kind"], corridor["street_ids"], summary["corridors"]) == ("corridor", ["s0", "s1", "s2"], 1)
    lost = summary["today_p95_arrival_min"] - summary["p95_arrival_min"]
    assert corridor["minutes_lost_without"] == pytest.approx(lost, rel=0.2)
    assert summary["gain_by_officers"] == [{"officers": count, "gain": summary["gain"]} for count in (2, 4, 6, 8)]
    assert summary["gain_worst"] > 0.2
    assert summary["stopped_by"] == "converged"


def test_lanes_that_are_only_assumed_widen_the_range_and_head_the_assumptions(lane):
    network = rg.Network(lane.network.streets.assign(name=["Mill Lane"] * 3 + [""] * 2, lanes_source="assumed"))
    summary = solve(build_problem(network, lane.demand)).summary
    first = summary["assumptions"][0]
    assert first["assumed"].startswith("Mill Lane is taken to have two lanes. With one lane, the plan gains nothing")
    assert first["minutes_at_stake"] == pytest.approx(
        summary["today_p95_arrival_min"] - summary["p95_arrival_min"], rel=0.15
    )
    assert summary["gain_worst"] <= summary["gain_low"] < 0.05 < 0.3 < summary["gain"]


def test_where_nothing_is_allowed_to_help_the_limit_is_named(lane):
    plan = solve(lane, max_changes=0)
    assert plan.summary["streets_changed"] == plan.summary["gain"] == 0
    assert "junction 1" in plan.summary["limited_by"]


def test_buses_keep_their_direction(lane):
    network = rg.Network(lane.network.streets.assign(bus_routes=["", "7;9", "", "", ""]))
    assert rg.plan_event(network, lane.demand, keep_buses=True, **QUICK).summary["streets_changed"] == 0
    assert (
        rg.solve(network, lane.demand, objective="clearance", keep_buses=True, **QUICK).summary["convert"] == "needed"
    )
    assert rg.plan_event(network, lane.demand, **QUICK).summary["streets_changed"] == 3


@pytest.fixture(scope="module")
def side_street():
    """Cars that must cross a busy main road."""
    streets = make_network([(2, 6, 300), (6, 10, 300), (5, 6, 300), (6, 7, 300), (7, 8, 300)]).streets
    streets = streets.assign(
        highway=["residential"] * 2 + ["secondary"] * 3, background_vph=[0, None, 1100, None, None]
    )
    streets = streets.assign(exit_from=streets["from_node"] == "5", exit_to=streets["to_node"] == "8")
    return rg.Network(streets), make_demand([(2, 10, 300)])


def test_an_officer_lets_a_side_street_out(side_street):
    network, demand = side_street
    plan = solve(build_problem(network, demand), leave_minutes=5, background=100)
    assert plan.measures.officers == {"6"}
    assert plan.summary["gain"] > 0.3
    assert rg.check(network, demand, plan).summary["p95_arrival_min"] == plan.summary["p95_arrival_min"]
    assert rg.plan_event(network, demand, leave_minutes=5, officers=0, time_limit_s=1).measures.officers == set()


def test_a_planners_own_measures_stay(avenue):
    directions = avenue.today.copy()
    directions[0] = 2
    own = Measures(frozenset({"2"}), frozenset({Turn("s1", "3", "s2")}))
    keep = Plan(avenue.network, directions, avenue.only_link, measures=own)
    plan = rg.plan_event(avenue.network, avenue.demand, keep=keep, start=keep, time_limit_s=1, **QUICK)
    assert (plan.directions[0], "2" in plan.measures.officers, own.banned <= plan.measures.banned) == (2, True, True)
    assert_valid(avenue, plan)
    (post,) = (each for each in plan.summary["measures"] if (each["kind"], each["junction"]) == ("officer", "2"))
    assert post["minutes_lost_without"] is not None


@pytest.mark.parametrize(("in_sumo", "changed"), [(10.0, 3), (30.0, 0), (None, 0)])
def test_the_judge_has_the_last_word(lane, in_sumo, changed):
    summary = solve(lane, verify=True, judge=lambda plans: [20.0] + [in_sumo] * len(plans)).summary
    assert summary["streets_changed"] == changed
    assert summary["verified"] == {"today": 20.0, "plan": min(in_sumo or 20.0, 20.0)}


def test_the_judge_chooses_among_different_plans_that_all_gain():
    offered = []

    def judge(plans):
        offered.extend(plans)
        return [30.0, *(20.0 - index for index in range(len(plans)))]

    network = rg.Network(grid(3, 4).streets.assign(lanes_source="given"))
    problem = build_problem(network, make_demand([(1, 12, 900)]))  # from corner to corner, many ways are as good
    plan = solve(problem, verify=True, judge=judge, most_trials=700)
    assert 1 < len({(each.directions.tobytes(), each.measures) for each in offered}) == len(offered) <= 6
    assert (plan.directions.tolist(), plan.measures) == (offered[-1].directions.tolist(), offered[-1].measures)
    assert plan.summary["gain"] > 0.03


@pytest.mark.parametrize(
    "bad", [{"leave_minutes": -1}, {"background": float("nan")}, {"officers": -1}, {"turn_bans": 1.5}]
)
def test_a_bad_option_is_named(lane, bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        rg.plan_event(lane.network, lane.demand, **bad)


def test_clearance_with_no_convert_warns_of_one_way_everywhere(lane, caplog):
    assert rg.solve(lane.network, lane.demand, objective="clearance", **QUICK).summary["convert"] == "all"
    assert "plan_event" in caplog.text


def test_a_few_cars_change_nothing():
    problem = build_problem(grid(3, 6), make_demand([(7, 12, 1), (3, 3, 4), (1, 18, 0)]))
    solution = solve(problem)
    assert_valid(problem, solution)
    assert (solution.directions == problem.today).all()


def test_a_budget_below_what_the_rules_force_is_refused():
    problem = build_problem(grid(3, 3).with_rules({"s0": "closed", "s3": "forward"}), make_demand([(1, 9, 100)]))
    with pytest.raises(InfeasibleError, match="rules alone change 2 streets"):
        solve(problem, max_changes=1)


@pytest.mark.parametrize("convert", ["needed", "all"])
def test_the_cap_keeps_cars_off_the_detours(avenue, convert):
    solution = solve(avenue, convert, max_trip_minutes=1.0)
    assert_valid(avenue, solution, convert)
    assert [len(route.street_ids) for route in solution.routes] == [5]


def ring(trips):
    streets = [(start, end, 500, "free", "one_way") for start, end in [(1, 2), (2, 6), (6, 5), (5, 1)]]
    return build_problem(make_network(streets), make_demand(trips))


def test_a_cap_can_reverse_a_ring():
    assert solve(ring([(2, 1, 10)]), max_trip_minutes=1.5).directions.tolist() == [2, 2, 2, 2]


def test_a_cap_that_two_trips_cannot_both_meet_says_what_is_attainable():
    with pytest.raises(InfeasibleError, match=r"V\d to D\d takes 3.0 minutes"):
        solve(ring([(2, 1, 10), (1, 2, 10)]), max_trip_minutes=1.5)


def test_the_same_seed_gives_the_same_plan():
    problem = build_problem(grid(4, 4), make_demand([(6, 16, 150), (7, 13, 100)]))
    one, other = (solve(problem, seed=3, most_trials=200) for _ in range(2))
    assert (one.directions.tolist(), one.measures, one.routes) == (
        other.directions.tolist(),
        other.measures,
        other.routes,
    )


@pytest.mark.parametrize("convert", ["needed", "all"])
def test_an_interrupted_search_returns_a_valid_plan(avenue, convert):
    solution = solve(avenue, convert, should_stop=lambda: True)
    assert_valid(avenue, solution, convert)
    assert solution.summary["stopped_by"] == "interrupt"


@pytest.mark.parametrize("seed", range(30))
def test_no_change_of_directions_cuts_anyone_off(seed):
    rng = random.Random(seed)
    problem = crowded(rng, 1, junctions=7, streets=12)
    convert = ("needed", "all")[seed % 2]
    changes = (AllOneWay if convert == "all" else Rules)(Simulator(problem, Conditions(**QUICK)), Limits()).changes
    directions, choices = changes.least, street_choices(problem, convert)
    for _ in range(10):
        arcs = np.array([2 * street + rng.randrange(2) for street in rng.sample(range(12), 5)], np.int32)
        directions = changes.one_way(directions, arcs)
        if convert == "needed":
            directions = changes.give_back(directions, np.flatnonzero(directions != changes.least)[::2])
        assert problem.keeps_guarantee(directions)
        assert all(bits in allowed for bits, allowed in zip(directions, choices, strict=True))


def test_a_trip_that_todays_bans_rule_out_gets_the_lift_that_it_needs():
    streets = make_network([(start, start + 1, 200, "forward", "one_way") for start in (1, 2, 3)]).streets
    network = rg.Network(streets.assign(banned_turns=["2>s1", "", ""]))
    plan = rg.plan_event(network, make_demand([(1, 4, 50), (3, 4, 50)]), **QUICK)
    assert plan.measures == Measures(lifted=frozenset({Turn("s0", "2", "s1")}))
    assert rg.check(network, plan.demand, plan).summary["valid"]
