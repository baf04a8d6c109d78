"""The model against figures worked out by hand, on a crossroads: 5 in the middle, 2 north, 4 west, 6 east, 8 south."""

import pytest

from ropp_geo.errors import InputError
from ropp_geo.graph.problem import build_problem
from ropp_geo.model import Network
from ropp_geo.model.directions import FORWARD
from ropp_geo.optimize.clearance import TrafficModel, clearance_summary
from ropp_geo.optimize.routes import shortest_routes
from tests.support import grid, make_demand, make_network

# Minutes per car: 0.05 with the right of way, 0.1 without, 0.12 at a signal and 0.02 at a gate.
TRAFFIC = TrafficModel(lane_flow=1200, yield_flow=600, signal_flow=500, gate_flow=3000, conflict_factor=2)
DRIVE_MIN = 2.0
WAITS = 180 / 200  # the share of a rival stream that 180 cars wait for


def crossroads(**columns):
    streets = make_network([(4, 5, 500), (5, 6, 500), (2, 5, 500), (5, 8, 500)], columns=3).streets
    highways = ["secondary", "secondary", "residential", "residential"]
    return Network(streets.assign(highway=highways, name=["West", "East", "North", "South"], **columns))


def summarise(network, trips, one_way=(), traffic=TRAFFIC):
    problem = build_problem(network, make_demand(trips))
    directions = problem.today.copy()
    directions[list(one_way)] = FORWARD
    return clearance_summary(problem, directions, shortest_routes(problem, directions), traffic)


@pytest.mark.parametrize(
    ("trips", "queue_min"),
    [
        ([(4, 6, 180)], 9),
        ([(4, 8, 180)], 9),  # off the main road, on the near side
        ([(4, 2, 180)], 18),  # across the oncoming lane
        ([(2, 8, 180)], 18),
        ([(4, 6, 180), (6, 4, 180)], 9),
        ([(2, 8, 180), (4, 6, 100)], 18 + 10 * WAITS),  # crossing
        ([(2, 6, 180), (4, 6, 100)], 18 + 10 * WAITS),  # merging
        ([(2, 4, 180), (4, 6, 100)], 18),  # never meeting
        ([(4, 2, 180), (6, 4, 100)], 18 + 10 * WAITS),
    ],
)
def test_streams_at_a_crossroads(trips, queue_min):
    assert summarise(crossroads(), trips)["clearance_min"] == pytest.approx(DRIVE_MIN + queue_min)


def test_left_hand_traffic_mirrors_the_turns():
    network = crossroads(driving_side="left")
    assert summarise(network, [(4, 2, 180)])["clearance_min"] == pytest.approx(DRIVE_MIN + 9)
    assert summarise(network, [(4, 8, 180)])["clearance_min"] == pytest.approx(DRIVE_MIN + 18)


def test_a_signal_shares_its_time_between_the_roads():
    summary = summarise(crossroads(signal_to=[True, False, True, False]), [(4, 6, 180), (2, 4, 100)])
    assert summary["clearance_min"] == pytest.approx(DRIVE_MIN + 180 * 0.12 + 100 * 0.12 * WAITS)


def test_a_converted_street_gives_all_its_lanes_but_a_turn_has_one():
    straight = summarise(crossroads(), [(4, 6, 180)], one_way=[0, 1])
    assert (straight["clearance_min"], straight["today_clearance_min"]) == pytest.approx((6.5, 11))
    assert summarise(crossroads(), [(4, 8, 180)], one_way=[0, 3])["clearance_min"] == pytest.approx(11)
    assert summarise(crossroads(), [(4, 6, 180)], one_way=[0])["clearance_min"] == pytest.approx(11)


def test_a_slow_gate_sets_the_pace():
    summary = summarise(crossroads(), [(4, 6, 180)], traffic=TrafficModel(gate_flow=300))
    assert summary["clearance_min"] == pytest.approx(DRIVE_MIN + 36)
    assert [street["name"] for street in summary["bottlenecks"]] == ["West"]


SLOW_GATE = TrafficModel(lane_flow=1200, yield_flow=600, gate_flow=300, conflict_factor=2, extra_lane_share=0.5)


def test_a_second_lane_at_a_gate_helps_in_part_and_not_at_all_if_everyone_turns_off():
    straight, turning = (summarise(crossroads(), [(4, end, 180)], [0, 1, 3], SLOW_GATE) for end in (6, 8))
    assert straight["clearance_min"] == pytest.approx(DRIVE_MIN + 36 / 1.5)
    assert turning["clearance_min"] == pytest.approx(DRIVE_MIN + 36)


def test_a_wait_stalls_a_slow_gate_behind_it():
    summary = summarise(crossroads(), [(2, 8, 180), (4, 6, 100)], traffic=SLOW_GATE)
    assert summary["clearance_min"] == pytest.approx(DRIVE_MIN + 36 + 10 * WAITS / 2)


def test_a_gate_just_before_a_signal_is_slow():
    network = Network(make_network([(1, 2, 25), (2, 3, 475)]).streets.assign(signal_to=[True, False]))
    assert summarise(network, [(1, 3, 180)], traffic=SLOW_GATE)["clearance_min"] == pytest.approx(1 + 3.5 * 36)


@pytest.mark.parametrize(("apart_m", "slowdown"), [(25, 3.5), (40, 1)])
def test_two_signals_close_together_are_slow(apart_m, slowdown):
    streets = make_network([(1, 2, 500), (2, 3, apart_m), (3, 4, 500 - apart_m)]).streets
    summary = summarise(Network(streets.assign(signal_to=[True, True, False])), [(1, 4, 180)])
    assert summary["clearance_min"] == pytest.approx(DRIVE_MIN + slowdown * 180 * 0.12)


def test_the_bottleneck_is_the_street_that_waits():
    worst = summarise(crossroads(), [(2, 8, 180), (4, 6, 100)])["bottlenecks"][0]
    assert (worst["street_id"], worst["name"], worst["vehicles"], worst["minutes"]) == ("s2", "North", 180, 27)
    assert (worst["lat"], worst["lon"]) == pytest.approx((23 - 0.75 * 0.000899, 120.200977), abs=1e-6)


def test_a_change_that_no_route_meets_gains_nothing():
    for guided in (False, True):
        problem = build_problem(grid(4, 4), make_demand([(1, 2, 10)]))
        directions = problem.today.copy()
        directions[11] = FORWARD
        summary = clearance_summary(problem, directions, shortest_routes(problem, directions), TRAFFIC, guided=guided)
        assert summary["today_clearance_min"] <= summary["clearance_min"]
        assert summary["clearance_routes"] == ("guided" if guided else "shortest")


def test_today_is_null_where_it_cannot_make_a_trip():
    network = make_network([(1, 2, 100, "backward", "one_way")])
    problem = build_problem(network, make_demand([(2, 1, 5)]))
    summary = clearance_summary(problem, problem.allowed, shortest_routes(problem, problem.allowed), TRAFFIC)
    assert summary["today_clearance_min"] is None
    assert summary["clearance_min"] > 0


@pytest.mark.parametrize("value", [0, -1, float("nan"), float("inf"), "fast"])
def test_a_bad_constant_is_named(value):
    with pytest.raises(InputError, match="gate_flow"):
        TrafficModel(gate_flow=value)
