"""Signals, measures, closures and the other rules that act on a car at a junction."""

import numpy as np
import pytest

import ropp_geo as rg
from ropp_geo.graph.problem import build_problem
from ropp_geo.model.conditions import Conditions
from ropp_geo.model.measures import Green, Hold, Officer, OneWay
from ropp_geo.model.scenario import Scenario
from ropp_geo.traffic.cars import WARM_UP_S
from ropp_geo.traffic.constants import PROFILES
from ropp_geo.traffic.evaluate import evaluate
from ropp_geo.traffic.loading import advance
from ropp_geo.traffic.simulator import Simulator
from ropp_geo.traffic.uncertainty import with_quirks
from tests.support import grid, make_demand
from tests.traffic.streets import CROSSROADS, PLACES, SATURATED, TRAFFIC, flows, town

LOST_S = PROFILES["field"].drivers.intergreen_s
BOTH = {"WE": SATURATED, "SN": SATURATED}


def signal(**own):
    streets = {name: columns | own.get(name, {}) for name, columns in CROSSROADS.items()}
    return town(streets | {"WC": streets["WC"] | {"signal_to": True}}, speed_kmh=50, lanes=2)


def evaluated(network, trips, measures=(), window=15, background=0, **conditions):
    demand = trips if isinstance(trips, rg.Demand) else make_demand(trips)
    return evaluate(Scenario(network, demand, Conditions(window, background, TRAFFIC, **conditions)), measures)


def entries_s(outcome, link):
    """When the event's cars entered a link, from minute 0."""
    state = outcome.run.state
    log = state.log[: state.clock[0]["logged"]]
    return log["time_s"][log["link"] == link] - WARM_UP_S


def test_a_timer_keeps_its_split_though_nobody_comes_from_the_side():
    alone, both = (flows(signal(), streams, hours=1) for streams in ({"WE": SATURATED}, BOTH))
    assert alone["WE"] == pytest.approx(both["WE"], rel=0.02)
    assert both["WE"] > 1.3 * both["SN"]
    assert sum(both.values()) == pytest.approx(TRAFFIC.signal_flow * (90 - 2 * LOST_S) / 90, rel=0.04)


@pytest.mark.parametrize("how", [{"signal_timing": "actuated"}, {"measures": [Officer("C")]}])
def test_a_phase_that_nobody_waits_for_is_not_served(how):
    assert flows(signal(), {"WE": SATURATED}, hours=1, **how)["WE"] == pytest.approx(TRAFFIC.signal_flow, rel=0.01)
    assert flows(signal(), {"WE": SATURATED, "SN": 60}, hours=1, **how)["SN"] == pytest.approx(60, rel=0.15)


def test_given_greens_hold_to_the_second_in_either_profile():
    timings = {"WC": (30, 17), "SC": (55, 52)}
    own = {
        name: {"cycle_s_to": 110, "signal_green_s_to": g, "green_start_s_to": at} for name, (g, at) in timings.items()
    }
    for profile in PROFILES:
        outcome = evaluated(signal(**own), [("W", "E", 400), ("S", "N", 400)], window=0, profile=profile).today[0]
        for link, (green_s, start_s) in zip((2, 6), timings.values(), strict=True):
            into_s = (entries_s(outcome, link) + WARM_UP_S - start_s) % 110
            assert green_s - 3 < into_s.max() <= green_s


@pytest.mark.parametrize("timing", ["timers", "actuated"])
def test_an_event_timing_gives_its_approach_that_green(timing):
    before, after = (flows(signal(), BOTH, own, signal_timing=timing) for own in ([], [Green("SC", "C", 100)]))
    main_s = 50 if timing == "actuated" else before["WE"] / TRAFFIC.signal_flow * 90
    assert after["SN"] == pytest.approx(TRAFFIC.signal_flow * 100 / (100 + main_s + 2 * LOST_S), rel=0.04)


def test_a_green_of_two_minutes_does_not_make_an_officer():
    simulator = evaluated(signal(), [("W", "E", 1)], profile="sumo").simulator
    quirks = np.ones((2, 8))

    def spread(measure):
        roads = simulator.roads(evaluated(signal(), [("W", "E", 1)], [measure], profile="sumo").regime)
        quirky = with_quirks(roads, quirks, simulator.move_from, simulator.drivers)
        used = (roads.moves["lanes"] > 0) & ~roads.moves["turns_round"]
        return np.log(quirky.moves["headway_s"][used] / roads.moves["headway_s"][used])

    assert spread(Green("WC", "C", 120)) == pytest.approx(simulator.drivers.headway_uncertainty)
    assert spread(Officer("C")) == pytest.approx(simulator.drivers.plain_uncertainty)


@pytest.mark.parametrize("how", [{"profile": "sumo"}, {}, {"signal_timing": "actuated"}])
def test_a_green_wave_takes_its_time_from_the_cross_street(how):
    places = PLACES | {"D": (22.5, 0), "M": (22.5, 400), "L": (22.5, -400)}
    inner = {"signal_from": True, "signal_to": True, "length_m": 22.5}
    network = town({"WC": {}, "CD": inner, "DE": {}, "SC": {}, "DM": {}, "LD": {}}, places, speed_kmh=50)
    found = flows(network, {"WE": SATURATED, "LM": SATURATED}, hours=1, **how)
    assert 0.6 * TRAFFIC.signal_flow < sum(found.values()) <= TRAFFIC.signal_flow
    assert min(found.values()) > 200


def test_a_pocket_lets_others_pass_until_it_overflows():
    def through_vph(turning_vph, **pocket):
        network = town(CROSSROADS | {"WC": CROSSROADS["WC"] | pocket}, speed_kmh=50, lanes=2)
        return flows(network, {"WE": 1400, "WN": turning_vph, "EW": 1100}, hours=1)["WE"]

    pocket = {"pocket_l_to": 1, "pocket_m_to": 40}
    assert through_vph(200) < 1200 < 1350 < through_vph(200, **pocket)
    assert through_vph(200, pocket_r_to=1, pocket_m_to=40) == through_vph(200)
    assert through_vph(1200, **pocket) < 900


def test_the_two_directions_of_a_single_track_road_take_turns():
    network = town({"WC": {}, "CE": {"lanes": 1}, "EF": {}}, speed_kmh=50)
    both = flows(network, {"WF": SATURATED, "FW": SATURATED}, hours=1)
    assert 400 < both["WF"] == pytest.approx(both["FW"], rel=0.1)
    assert sum(both.values()) < 0.8 * TRAFFIC.lane_flow
    assert flows(network, {"WF": SATURATED}, hours=1)["WF"] == pytest.approx(TRAFFIC.lane_flow, rel=0.01)


def test_a_contraflow_lane_is_worth_less_than_a_usual_one():
    def minutes(measures, **columns):
        return evaluated(town({"WC": {}, "CE": {}}, **columns), [("W", "E", 2000)], measures, 0).planned[0].p95_min

    made = minutes([OneWay("WC", True), OneWay("CE", True)], lanes=2)
    assert minutes([], lanes=2, today="one_way") / made == pytest.approx(1.8 / 2, abs=0.02)


@pytest.mark.parametrize("profile", PROFILES)
def test_no_car_enters_a_street_before_it_opens(profile):
    shut = {"WC": {}, "CE": {"closed_until_min": 25}}
    outcome = evaluated(town(shut), [("W", "E", 200)], profile=profile).today[0]
    assert entries_s(outcome, 2).min() == pytest.approx(25 * 60, abs=1)
    assert np.isfinite(outcome.minutes).all()
    round_it = evaluated(town(shut | {"CN": {}, "NE": {}}), [("W", "E", 200)], window=50, profile=profile).today[0]
    assert 22 * 60 < entries_s(round_it, 2).min() < 29 * 60
    assert round_it.p95_min < 52
    assert 80 < len(entries_s(round_it, 4)) < 150


def test_a_held_car_park_opens_at_its_minute_and_keeps_its_pace():
    demand = rg.Demand(make_demand([("W", "E", 100), ("S", "N", 100)]).trips.assign(gate_flow=[600, None]))
    outcome = evaluated(town(CROSSROADS), demand, [Hold("W", 20)]).planned[0]
    held, free = entries_s(outcome, 0) / 60, entries_s(outcome, 4) / 60
    assert (held.min(), held.max(), free.min(), free.max()) == pytest.approx((20, 30, 0, 15), abs=0.6)


def test_drivers_of_habit_stay_in_the_queue_that_others_go_round():
    network = town({"WC": {}, "CE": {}, "EF": {"speed_kmh": 6, "length_m": 20}, "CN": {}, "NF": {}}, speed_kmh=50)
    round_it = [len(entries_s(evaluated(network, [("W", "F", 400)], habit=h).today[0], 6)) for h in (0, 0.5, 1)]
    assert round_it[0] > round_it[1] > 5 * round_it[2]


@pytest.mark.parametrize(
    ("leave", "shares"), [("game", (0.11, 0.31, 0.8)), ([[-30, 0], [15, 0.9], [60, 1]], (0, 0.6, 0.9))]
)
def test_cars_set_off_by_the_curve(leave, shares):
    found = evaluated(town({"WC": {}}, lanes=4), [("W", "C", 500)], leave=leave)
    assert [(found.today[0].start_minutes < minute).mean() for minute in (-30, 0, 15)] == pytest.approx(
        shares, abs=0.01
    )
    assert found.forecast.arrived[[0, -1]] == pytest.approx([500 * shares[1], 500], abs=12)


@pytest.mark.parametrize(
    "leave", ["gala", [], [[0, 0], [10, 50]], [[10, 0], [0, 1]], [[0, "a"]], [[-500, 0], [0, 1]], 5]
)
def test_a_bad_curve_is_refused(leave):
    with pytest.raises(rg.InputError, match="leave is"):
        Conditions(leave=leave)


def test_a_quicker_plan_is_charged_for_others_delay_over_as_long_as_today():
    """The event has a street of its own, so the plan changes nothing for the others."""
    streets = grid(3, 3).streets.assign(highway="tertiary")
    apart = town({"WC": {}}, {"W": (5000, 0), "C": (5400, 0)}, highway="service", speed_kmh=50).streets
    network = rg.Network(type(streets)([*streets.to_dict("records"), *apart.to_dict("records")], crs=4326))
    summary = evaluated(network, [("W", "C", 1500)], [OneWay("WC", True)], 0, 250).summary
    assert summary["gain"] > 0.3
    assert summary["others_delay_h"] == summary["today_others_delay_h"] > 0


def test_a_car_that_has_no_way_does_not_arrive_and_others_do_not_vanish():
    network = rg.Network(grid(4, 2).streets.assign(highway="tertiary"))
    simulator = Simulator(build_problem(network, make_demand([(1, 8, 50)])), Conditions(10, 200))
    at_8 = (network.streets[["from_node", "to_node"]] == "8").any(axis=1).to_numpy()
    (cut,), (today,) = simulator.judge(
        [simulator.today._replace(directions=simulator.today.directions * ~at_8), simulator.today], replications=1
    )
    assert np.isinf(cut.minutes).all()
    assert today.run.state.clock[0]["cut_off"] == 0
    assert cut.others_delay_h > today.others_delay_h + 1

    run = simulator.start(simulator.roads(simulator.today), simulator.replication((0, 0)))
    advance(run, WARM_UP_S + 61, 50)
    arrived = run.state.clock[0]["arrived"]
    run.roads.moves["lanes"] = 0  # those who are on their way lose it
    advance(run, WARM_UP_S + 3000, 50)
    assert run.state.clock[0]["stranded"] > 40
    assert np.isfinite(run.state.arrival_s).sum() <= arrived + 3


def test_a_large_event_has_several_replications_that_differ():
    found = evaluated(signal(), [("W", "E", 10_500)], signal_timing="actuated")
    assert len({run.p95_min for run in found.today}) > 2
