"""Single runs of real SUMO."""

from collections import Counter
from threading import Event
from xml.etree import ElementTree

import numpy as np
import pytest

from ropp_geo.errors import ServiceError
from ropp_geo.graph.problem import build_problem
from ropp_geo.model import Demand, Network
from ropp_geo.model.conditions import Conditions
from ropp_geo.optimize.solution import ArcRoute
from ropp_geo.study.sumo import runs
from ropp_geo.study.sumo.cars import replicate
from ropp_geo.study.sumo.outcome import case_summary
from ropp_geo.study.sumo.programs import run_program
from ropp_geo.traffic.cars import queue_of_cars
from tests.study.sumo.towns import Built, crossroads, dual_intersection, town
from tests.support import grid, make_demand


def busy_grid():
    return Network(grid(3, 3).streets.assign(highway="secondary"))


def test_minutes_count_from_the_start_of_the_window(tmp_path):
    arrivals_min = Built(tmp_path, crossroads(speed_kmh=48), [("s", "n", 10)]).run(leave_minutes=20).arrivals_min
    assert arrivals_min == pytest.approx(np.arange(0, 20, 2) + 0.4 / 48 * 60, abs=0.2)


def test_a_gate_lets_out_no_more_than_its_flow():
    trips = make_demand([(1, 4, 30), (1, 2, 30), (3, 4, 60)]).trips.assign(gate_flow=[120, 120, None])
    cars = replicate(build_problem(grid(2, 2), Demand(trips)), Conditions(5, 0), 0)
    assert np.diff(cars.depart_s[cars.origins == 0]) == pytest.approx([30] * 59)
    assert np.ptp(cars.depart_s[cars.origins == 2]) < 300


def test_fractions_of_cars_add_up():
    problem = build_problem(grid(2, 2), make_demand([(1, 2, 0.4), (1, 3, 0.4), (1, 4, 2.2)]))
    assert np.bincount(queue_of_cars(problem, problem.vehicles[None], np.random.default_rng(0))[1]).tolist() == [
        1,
        0,
        2,
    ]


def test_a_waiting_car_may_leave_by_another_street(tmp_path):
    """Every car gets ready while the short way is still empty."""
    points = {"g": (0, 0), "a": (200, 0), "b": (260, 0), "c": (0, 400), "z": (500, 0)}
    built = Built(tmp_path, town(points, "", "ga ab bz gc cz", speed_kmh={"ab": 5}), [("g", "z", 200)])
    built.run()
    assert Counter(built.street[trip.get("departLane")[:-2]] for trip in built.trips())["gc"] > 50


def test_guided_cars_keep_to_their_shares_through_a_joined_junction(tmp_path):
    points = {"x": (0, 0), "y": (0, 9), "s": (0, -200), "n": (0, 200), "a": (-200, 0), "b": (200, 0)}
    network = town(points | {"c": (200, 9), "d": (-200, 9)}, "sx xy yn", "ax xb cy yd dn")
    built = Built(tmp_path, network, [("s", "n", 20)])
    built.run(routes=[ArcRoute(0, 0.25, np.array([0, 2, 4])), ArcRoute(0, 0.75, np.array([0, 2, 12, 14]))])
    assert Counter(built.street[trip.get("arrivalLane")[:-2]] for trip in built.trips()) == {"yn": 5, "dn": 15}


def test_a_trip_within_one_joined_junction_is_over_when_it_starts(tmp_path):
    assert Built(tmp_path, dual_intersection(), [("x", "y", 2)]).run(leave_minutes=4).arrivals_min.tolist() == [0, 2]


def test_cars_do_not_collide_on_a_street_of_no_length(tmp_path):
    network = crossroads(length_m={"wx": 0}, signal_to={"nx": True})
    run = Built(tmp_path, network, [*(("w", end, 15) for end in "nes"), ("n", "s", 30)]).run()
    assert (len(run.arrivals_min), run.teleports) == (75, 0)


def test_stopping_early_changes_no_figure(tmp_path):
    built = Built(tmp_path, busy_grid(), [(1, 9, 100)])
    run = built.run(leave_minutes=1, background=150, end_s=1800)
    run_program("sumo", tmp_path / "whole.sumocfg", whole_run(tmp_path / "plan-0.sumocfg"))
    trips = [trip.attrib for trip in ElementTree.parse(tmp_path / "whole.xml").iter("tripinfo")]
    arrivals_s = sorted(float(trip["arrival"]) for trip in trips if int(trip["id"]) < 100)
    due = {
        trip.get("id"): float(trip.get("depart"))
        for trip in ElementTree.parse(tmp_path / "plan-0.rou.xml").iter("trip")
    }
    others = [trip for trip in trips if int(trip["id"]) >= 100 and due[trip["id"]] < arrivals_s[-1]]
    assert len(built.trips()) < 0.7 * len(trips)
    assert 60 * run.arrivals_min + 300 == pytest.approx(arrivals_s)
    lost_s = sum(float(trip["timeLoss"]) + float(trip["departDelay"]) for trip in others)
    assert 3600 * run.others_delay_h == pytest.approx(lost_s) and lost_s > 0


def whole_run(configuration):
    options = {option.tag: option.get("value") for option in ElementTree.parse(configuration).getroot()}
    return options | {"tripinfo-output": "whole.xml"}


def test_a_run_that_cannot_finish_gives_no_time_and_says_where(tmp_path):
    network = crossroads(name={"sx": "Stadium Way"})
    summary = case_summary(network, [Built(tmp_path, network, [("s", "n", 200)]).run(end_s=420)])
    assert [summary[f"{key}_arrival_min"] for key in ("last", "p95", "mean")] == [None] * 3
    assert summary["last_arrival_range_min"] == [None, None]
    assert 0 < summary["arrived"] == 200 - summary["not_arrived"] < 100
    assert "had not arrived by the end, most of them from Stadium Way" in summary["locked_up"]


def test_a_lock_up_that_sumo_hides_is_named(tmp_path):
    names, main = {"sx": "Side Street", "wx": "Main Road"}, dict.fromkeys(("wx", "ex"), "primary")
    network = crossroads(name=names, highway=main, speed_kmh={"ex": 1})
    run = Built(tmp_path, network, [("w", "e", 80), ("s", "e", 10), ("n", "e", 10)]).run()
    assert (len(run.arrivals_min), set(run.stuck)) == (100, {network.junctions.index.get_loc("x")})
    assert "locked up at Side Street / Main Road" in case_summary(network, [run])["locked_up"]


def test_an_interrupted_run_is_not_taken_for_a_finished_one():
    cars = replicate(build_problem(grid(2, 2), make_demand([(1, 4, 2)])), Conditions(0, 0), 0)
    lines = iter(["Interrupt signal received, trying to exit gracefully.\n", '<tripinfo id="0" arrival="-1.00"/>\n'])
    with pytest.raises(ServiceError, match="stopped"):
        list(runs._trips_that_count(lines, cars, np.ones(2, bool), Event()))


def test_sumos_own_error_is_passed_on(tmp_path):
    with pytest.raises(ServiceError, match=r"missing\.net\.xml"):
        run_program("sumo", tmp_path / "x.sumocfg", {"net-file": "missing.net.xml"})
