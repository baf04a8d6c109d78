"""`solve` and `check` keep the guarantee with turns, as the outside checker has it."""

import json
import random
import runpy

import numpy as np
import pytest

import ropp_geo as rg
from ropp_geo.graph.problem import build_problem
from ropp_geo.graph.turn_faults import real_measures
from ropp_geo.model import Measures, Plan, Turn
from ropp_geo.model.measures import Green, Hold
from ropp_geo.optimize.check import check, street_faults
from tests.optimize.solving import solve
from tests.support import all_turns, make_demand, make_network, random_demand, random_network, shared, with_bans

RING = make_network([(1, 2, 100), (2, 6, 100), (6, 5, 100), (5, 1, 100)])
CORNER = Turn("s0", "2", "s1")
TRIP = make_demand([(1, 6, 10)])


@pytest.fixture
def outside_verdict(tmp_path):
    judge = runpy.run_path(str(shared("tools/check_plan.py")))["check"]
    files = [tmp_path / name for name in ("network.geojson", "demand.csv", "plan.geojson")]

    def verdict(plan):
        rg.write_network(plan.network, files[0])
        rg.write_demand(plan.demand, files[1])
        rg.write_plan(plan, files[2])
        return judge(*files, partial=True, turns=True)

    return verdict


def on_ring(network, direction, measures):
    return Plan(network, np.full(4, direction, np.int8), np.zeros(4, bool), measures=measures)


@pytest.mark.parametrize("seed", range(16))
def test_solved_plans_pass_and_check_agrees_when_a_lift_is_taken_away(seed, outside_verdict):
    rng = random.Random(seed)
    free = random_network(rng, 7, 13)
    network, demand = (
        with_bans(free, [turn for turn in all_turns(free) if rng.random() < 0.3]),
        random_demand(rng, free),
    )
    options = [{}, {"convert": "needed"}, {}, {"objective": "clearance", "convert": "needed", "time_limit_s": 0.5}][
        seed % 4
    ]
    plan = solve(network, demand, **options)
    assert outside_verdict(plan)["valid"]
    assert plan.summary["turns_lifted"] == len(plan.measures.lifted)
    if "objective" not in options:
        assert plan.summary["objective"] == pytest.approx(solve(free, demand, **options).summary["objective"])
        assert sum(plan.streets.vehicles * plan.streets.length_m) == pytest.approx(plan.summary["objective"])
    again = check(network, demand, plan)
    assert (again.summary["faults"], again.measures) == ([], plan.measures)
    for spared in sorted(plan.measures.lifted)[:2]:
        fewer = Measures(lifted=plan.measures.lifted - {spared})
        checked = check(network, demand, Plan(network, plan.directions, plan.only_links, measures=fewer))
        cut_off = any("last legal way" in fault for fault in checked.summary["faults"])
        assert outside_verdict(checked)["valid"] != cut_off


def test_a_ban_on_the_only_shortest_route_is_lifted_but_not_where_a_legal_one_is_as_short():
    two_way = dict.fromkeys(RING.streets.street_id, "two_way")
    for turn in (CORNER, Turn("s3", "5", "s2")):
        plan = solve(with_bans(RING.with_rules(two_way), [turn]), TRIP)
        assert (plan.summary["objective"], plan.measures.lifted) == (2000, set())
    uneven = with_bans(make_network([(1, 2, 100), (2, 6, 100), (6, 5, 150), (5, 1, 100)]), [CORNER])
    plan = solve(uneven.with_rules(two_way), TRIP)
    assert (plan.summary["objective"], plan.measures.lifted) == (2000, {CORNER})


def test_whoever_a_ban_cuts_off_is_named_with_the_remedy():
    network = with_bans(RING, [CORNER])
    summary = check(network, TRIP, on_ring(network, 1, Measures())).summary
    assert summary["faults"][0].startswith("Banned turns cut off ")
    assert "(23.00000, 120.2" in summary["faults"][0]
    assert "Add to lifted_turns: '2>s1' on unnamed street (s0 at" in summary["faults"][0]
    assert summary["faults"][1] == "The trip from V1 to D6 cannot be made without a banned turn."
    assert summary["junctions_cut_off"] > 0
    assert street_faults(network, on_ring(network, 1, Measures())) == summary["faults"][:1]
    assert "out of new_banned_turns" in street_faults(RING, on_ring(RING, 1, Measures(banned={CORNER})))[0]


def test_measures_are_carried_and_routes_go_round_a_new_ban():
    for turn, junctions in ((CORNER, ("1", "5", "6")), (Turn("s3", "5", "s2"), ("1", "2", "6"))):
        measures = Measures(frozenset({"2"}), frozenset({turn}))
        plan = check(RING, TRIP, on_ring(RING, 3, measures))
        assert (plan.summary["valid"], plan.measures, plan.routes[0].junctions) == (True, measures, junctions)
        assert [plan.summary[key] for key in ("officers", "turns_banned", "turns_lifted")] == [1, 1, 0]


@pytest.mark.parametrize(
    ("measures", "fault"),
    [
        (Measures(officers=frozenset({"99"})), "officer stands at the junction '99'"),
        (Measures(records=[Hold("99", 10)]), "held at the junction '99'"),
        (Measures(records=[Green("s0", "6", 40)]), "green at the junction '6', but does not end there"),
        (Measures(banned=frozenset({Turn("s0", "99", "s1")})), "no junction '99'"),
        (Measures(banned=frozenset({Turn("s0", "2", "gone")})), "no street 'gone'"),
        (Measures(lifted=frozenset({Turn("s0", "2", "s2")})), "in lifted_turns, but those streets do not meet at"),
    ],
)
def test_a_measure_that_names_nothing_is_a_fault(measures, fault):
    plan = check(RING, TRIP, on_ring(RING, 3, measures))
    (found,) = plan.summary["faults"]
    assert fault in found
    assert plan.measures == Measures()


def test_greens_and_holds_in_real_places_are_kept():
    measures = Measures(records=[Green("s0", "2", 40), Hold("1", 10)])
    assert real_measures(build_problem(RING, TRIP), measures) == (measures, [])


def test_a_file_without_the_column_lifts_what_it_must_and_one_with_it_is_held_to_it(tmp_path, caplog):
    network, path = with_bans(RING, [CORNER]), tmp_path / "plan.geojson"
    rg.write_plan(on_ring(network, 1, Measures()), path)
    assert not check(network, TRIP, rg.read_plan(path)).summary["valid"]
    content = json.loads(path.read_text("utf-8"))
    for feature in content["features"]:
        del feature["properties"]["lifted_turns"]
    path.write_text(json.dumps(content))
    plan = check(network, TRIP, rg.read_plan(path))
    assert (plan.summary["valid"], plan.measures.lifted) == (True, {CORNER})
    assert "lift the 1 that it must" in caplog.text
