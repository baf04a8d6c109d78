"""Real SUMO on small networks."""

import importlib.util
import json
from xml.etree import ElementTree

import numpy as np
import pytest

import ropp_geo as rg
from ropp_geo.errors import InfeasibleError, InputError, ServiceError
from ropp_geo.model import Measures, Network, Plan, Turn
from ropp_geo.model.conditions import Conditions
from ropp_geo.model.directions import FORWARD
from ropp_geo.study.sumo.outcome import CASES
from ropp_geo.study.sumo.programs import require_sumo
from ropp_geo.study.sumo.simulate import simulate
from ropp_geo.study.sumo.verify import judge_plans
from tests.cli.run import run
from tests.study.sumo.towns import crossroads
from tests.support import grid, make_demand, make_network
from tests.traffic.streets import town
from tests.traffic.test_whole_crowd import BLOCK, RING, trips

AWKWARD = '<a b="c">&amp; --\x07 中山路'


@pytest.fixture(scope="module")
def avenue(tmp_path_factory):
    """The middle row of a grid runs one way, with both its lanes, from the venue to the destination."""
    streets = grid(3, 5).streets
    network = Network(streets.assign(name=AWKWARD, street_id=streets["street_id"] + AWKWARD, highway="tertiary"))
    demand = make_demand([(6, 10, 300), (6, 6, 3)])
    directions = np.where(streets["street_id"].isin(["s4", "s5", "s6", "s7"]), FORWARD, 3).astype(np.int8)
    drawn = Plan(network, directions, np.zeros(len(streets), bool))
    plan = rg.check(network, demand, drawn, leave_minutes=1, background=20)
    folder = tmp_path_factory.mktemp("a, b; $c")
    return network, demand, plan, folder, simulate(network, demand, plan, seeds=2, output_dir=folder, jobs=1)


def test_the_plan_clears_sooner_and_near_its_estimate(avenue):
    *_, folder, simulation = avenue
    summary = simulation.summary
    assert [[summary[case][key] for key in ("arrived", "locked_up")] for case in CASES] == [[303, None]] * 4
    assert summary["gain"] > 0.1
    assert summary["plan"]["estimate_min"] == pytest.approx(summary["plan"]["last_arrival_min"], rel=0.3)
    assert json.loads((folder / "summary.json").read_text()) == summary
    assert (folder / "arrivals.png").read_bytes().startswith(b"\x89PNG")
    assert "The plan on top of guidance" in simulation._repr_html_()


def test_every_case_has_the_same_cars_under_the_conditions_that_the_plan_remembers(avenue):
    def departures(case, seed):
        cars = ElementTree.parse(avenue[3] / "sumo" / f"{case}-{seed}.rou.xml").findall("*[@depart]")
        return {int(car.get("id")): (float(car.get("depart")), car.get("fromTaz")) for car in cars}

    today = departures("today", 1)
    assert today == departures("plan", 1) != departures("plan", 0)
    assert [car[0] for car in departures("plan_guided", 1).values()] == [car[0] for car in today.values()]
    assert np.ptp([depart for car, (depart, _) in today.items() if car < 303]) == pytest.approx(60, abs=1)
    assert max(today) > 303
    assert (avenue[4].summary["leave_minutes"], avenue[4].summary["background"]) == (1, 20)


def test_a_verdict_is_what_simulate_finds(avenue):
    network, demand, plan, _, simulation = avenue
    verdicts = judge_plans(network, demand, [plan], Conditions(1, 20))
    for verdict, case in zip(verdicts, ("today", "plan"), strict=True):
        assert verdict._asdict().items() <= simulation.summary[case].items()


def test_each_candidate_gets_its_own_verdict():
    network, demand = crossroads(), make_demand([("s", "n", 20)])
    today, no_links = np.full(4, 3, np.int8), np.zeros(4, bool)
    bans = frozenset({Turn("sx", "x", "nx")})
    plans = [Plan(network, today, no_links, measures=Measures(banned=bans)), Plan(network, today, no_links)]
    plans.append(Plan(network, np.array([0, 3, 3, 3], np.int8), no_links))
    now, detour, same, closed = judge_plans(network, demand, plans, Conditions(0, 0), seeds=1)
    assert same == now
    assert detour.p95_arrival_min > now.p95_arrival_min + 0.3
    assert (closed.p95_arrival_min, closed.not_arrived) == (None, 20)


def test_without_sumo_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("SUMO_HOME", raising=False)
    with pytest.raises(ServiceError, match="pip install eclipse-sumo"):
        require_sumo()


def test_finished_runs_are_kept_unless_their_input_changed(avenue):
    network, demand, plan, folder, simulation = avenue
    trips = folder / "sumo" / "today-0.trips.xml"
    written = trips.stat().st_mtime_ns
    assert simulate(network, demand, plan, seeds=2, output_dir=folder).summary == simulation.summary
    assert trips.stat().st_mtime_ns == written
    fewer = simulate(network, make_demand([(6, 10, 20)]), plan, seeds=1, output_dir=folder.with_name("copy"))
    more = simulate(network, make_demand([(6, 10, 30)]), plan, seeds=1, output_dir=folder.with_name("copy"))
    assert (fewer.summary["today"]["arrived"], more.summary["today"]["arrived"]) == (20, 30)


def test_the_command_on_a_plan_that_today_cannot_drive(tmp_path):
    network = make_network([(1, 2, 100, "backward", "one_way"), (1, 1, 50), (1, 5, 0)])
    plan = rg.solve(network, make_demand([(2, 5, 10)]))
    files = [tmp_path / name for name in ("network.geojson", "demand.csv", "plan.geojson")]
    for write, content, path in zip(
        (rg.write_network, rg.write_demand, rg.write_plan), (network, plan.demand, plan), files, strict=True
    ):
        write(content, path)
    options = ("--seeds", 1, "--leave-minutes", 30, "--background", 0, "-o", tmp_path / "out")
    summary = json.loads(run("simulate", *files, *options, "--json").stdout)
    assert summary["plan"]["last_arrival_min"] == pytest.approx(27, abs=0.5)
    assert (summary["today"], summary["today_guided"], summary["plan"]["arrived"]) == (None, None, 10)
    assert "10 of 10" in run("simulate", *files, *options).stdout


def test_what_cannot_be_simulated_is_refused(avenue):
    network, demand, plan, *_ = avenue
    with pytest.raises(InputError, match="seeds"):
        simulate(network, demand, plan, seeds=0)
    with pytest.raises(InputError, match="200,000"):
        simulate(network, make_demand([(6, 10, 1e6)]), plan)
    with pytest.raises(InfeasibleError, match="not valid"):
        simulate(network, demand, Plan(network, np.ones_like(plan.directions), plan.only_links))
    with pytest.raises(InputError, match=r"leave.minutes"):
        rg.simulate(network, demand, plan, leave_minutes=-1)


def test_scooters_keep_off_the_road_that_bars_them_and_shuttles_run(tmp_path):
    network, demand = town(RING, BLOCK), trips(("VE", {"vehicles": 10, "scooters": 100, "buses": 2}))
    shuttle = {"stops": ["V", "D", "E"], "every_min": 1}
    barred = {"street": "AB Street", "scooters": False}
    event = rg.Event(background=0, leave_minutes=3, street=[barred], shuttle=[shuttle])
    plan = rg.solve(network, demand, convert="needed", minutes=False)
    summary = rg.simulate(network, demand, plan, event=event, seeds=1, output_dir=tmp_path, jobs=1).summary
    driven = {}
    for trip in ElementTree.parse(tmp_path / "sumo/plan-0.trips.xml").iter("tripinfo"):
        driven.setdefault(trip.get("vType"), []).append(float(trip.get("routeLength")))
    assert len(driven["scooters"]) == 30 and min(driven["scooters"]) > 2200 > max(driven["DEFAULT_VEHTYPE"])
    assert summary["plan"]["arrived"] == 42
    ours = rg.check(network, demand, plan, event=event).summary["shuttles"][0]["plan_min"]
    assert summary["plan"]["shuttles_min"] == [pytest.approx(ours, rel=0.25)]
