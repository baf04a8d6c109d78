import json
import shutil
from pathlib import Path

import filelock
import networkx as nx
import pytest

import ropp_geo as rg
from tests.cli.run import edit_streets, run, run_json
from tests.ingest.event.town import keys_for, named_town
from tests.support import independent_check

FILE = """[area]
venue = "48.0009,11.0"
osm = "town.osm"
radius_m = 650
[demand]
vehicles = 300
leave_minutes = 5  # a quick crowd
[traffic]
background = 0
[limits]
officers = 2
[search]
time_limit_s = 0.5
[[closure]]
street = "Back Ln"
from = "High St"
to = "North Rd"
[[measure]]
kind = "officer"
at = "Elm Street / High Street"
[[measure]]
kind = "one_way"
street = "Elm Street"
from = "North Road"
to = "High Street"
"""
FILES = ("out/network.geojson", "out/demand.csv", "out/plan.geojson")


@pytest.fixture(scope="module")
def _work(tmp_path_factory):
    folder = tmp_path_factory.mktemp("work")
    town = named_town(folder)
    (folder / "event.toml").write_text(FILE)
    return town, run_json("plan", folder / "event.toml", "--turn-bans", 1, "-o", folder / "out")


@pytest.fixture
def work(_work, tmp_path, monkeypatch):
    """A moved copy of a folder with an event file, its extract, and its plan in `out`."""
    monkeypatch.chdir(shutil.copytree(_work[0].path.parent, tmp_path / "moved"))
    return _work


def test_the_plan_has_the_files_measures_and_the_closure_holds_today_too(work):
    town, summary = work
    plan = rg.read_plan("out/plan.geojson")
    assert town.node(-200, 0) in plan.measures.officers
    street = town.street(plan, (-200, 200), (-200, 0))
    assert (street.direction, street.from_node) == ("one_way", town.node(-200, 200))
    assert summary["streets_changed"] == plan.streets["status"].isin(["converted", "reversed"]).sum()
    assert independent_check(*FILES, "--partial", "--turns")["valid"]
    assert summary["event"]["limits"]["turn_bans"] == plan.event.turn_bans == 1
    assert {"limits.turn_bans", "closure"} <= set(summary["event_given"]) and "demand.walk_m" not in summary[
        "event_given"
    ]
    assert "# a quick crowd" in Path("out/event.toml").read_text("utf-8")


def test_a_closure_is_in_todays_minutes_and_a_closing_rule_is_not_and_says_so(tmp_path, caplog):
    town, stretch = named_town(tmp_path), {"street": "High Street", "from": "Mill Lane", "to": "Back Lane"}
    keys = keys_for(town, vehicles=100, objective="distance", convert="needed")
    usual, closure = (rg.plan(rg.Event(**keys, closure=each)).summary for each in (None, [stretch]))
    assert closure["today_total_distance_m"] > usual["today_total_distance_m"]
    assert "under the plan only" not in caplog.text
    ruled = rg.plan(rg.Event(**keys, street=[{**stretch, "rule": "closed"}])).summary
    assert ruled["today_total_distance_m"] < ruled["total_distance_m"]
    assert "A rule closes High Street" in caplog.text


@pytest.mark.parametrize("with_inputs", [True, False])
def test_the_written_file_plans_the_same_event_after_a_move(work, tmp_path, monkeypatch, with_inputs):
    out = Path("out").absolute() if with_inputs else shutil.move("out", tmp_path / "alone")
    monkeypatch.chdir(tmp_path)
    again = run_json("plan", out / "event.toml", "-o", "again")
    assert again["today_p95_arrival_min"] == work[1]["today_p95_arrival_min"]
    assert again["event_given"] == work[1]["event_given"]
    assert Path("again/demand.csv").read_bytes() == (out / "demand.csv").read_bytes()


def test_an_edited_file_is_planned_in_place_and_is_never_overwritten_by_flags(work):
    path = Path("out/event.toml")
    path.write_text(path.read_text("utf-8").replace("vehicles = 300", "# fewer, says Mei\nvehicles = 100"), "utf-8")
    assert run_json("plan", path, "--officers", 3, "-o", "out")["event"]["demand"]["vehicles"] == 100
    assert rg.read_event(path).officers == 3 and "says Mei" in path.read_text("utf-8")
    flags = ("--venue", "48,11", "--osm", "town.osm", "--vehicles", 10)
    assert "event.toml was edited" in run("plan", *flags, "-o", "out", status=2).stderr


@pytest.mark.parametrize("through_qgis", [False, True])
def test_check_needs_nothing_repeated(work, through_qgis):
    if through_qgis:
        edit_streets(Path(FILES[2]), lambda feature: None)
    summary = run_json("check", *FILES)
    assert (summary["leave_minutes"], summary["event"]["limits"]["officers"]) == (5, 2)
    assert summary["today_p95_arrival_min"] == work[1]["today_p95_arrival_min"]
    assert run_json("check", *FILES, "--leave-minutes", 20)["leave_minutes"] == 20


def test_solve_and_check_put_the_events_facts_into_a_bare_network(work):
    run(
        "fetch",
        "--venue",
        "48.0009,11.0",
        "--osm",
        "town.osm",
        "--radius",
        650,
        "--vehicles",
        300,
        "-o",
        "bare.geojson",
        status=0,
    )
    summary = run_json("solve", "bare.geojson", "demand.csv", "--event", "event.toml", "-o", "solved/plan.geojson")
    checked = run_json("check", "bare.geojson", "demand.csv", "solved/plan.geojson")
    assert summary["officers"] >= 1 and checked["valid"]
    assert checked["today_total_distance_m"] == summary["today_total_distance_m"] == work[1]["today_total_distance_m"]


def test_a_search_from_a_plan_takes_its_event_unless_told_otherwise(work):
    start = rg.read_plan("out/plan.geojson")
    plan = rg.plan_event(start.network, start.demand, start=start, time_limit_s=0.1)
    assert (plan.summary["leave_minutes"], plan.summary["background"], plan.event.officers) == (5, 0, 2)
    assert work[0].node(-200, 0) in plan.measures.officers
    plan = rg.plan_event(start.network, start.demand, start=start, time_limit_s=0.1, leave_minutes=15)
    assert plan.summary["leave_minutes"] == 15


@pytest.mark.parametrize(
    ("old", "new", "message", "status"),
    [
        (
            "Back Ln",
            "Bak Lane",
            "event.toml line 14, [[closure]] 1: No street is called 'Bak Lane'. The nearest: Back",
            2,
        ),
        ("town.osm", "gone.osm", "line 3: osm is", 2),
        ("vehicles = 300", "", "say how many cars leave", 2),
        ("[[measure]]", '[[forbid]]\nkind = "one_way"\nstreet = "Elm St"\n[[measure]]', "both [[measure]] and", 2),
        (
            '"Elm Street"\nfrom = "North Road"\nto = "High Street"',
            '"Back Ln"\nfrom = "North Rd"\nto = "High St"',
            "closed there",
            2,
        ),
    ],
)
def test_an_event_that_cannot_be_planned_says_why(work, old, new, message, status):
    Path("event.toml").write_text(FILE.replace(old, new, 1))
    assert message in run("plan", "event.toml", "-o", "other", status=status).stderr


def test_a_one_way_that_would_cut_somebody_off_is_refused(tmp_path):
    town = named_town(tmp_path)
    town.way((400, 400), (500, 400), name="The Close")
    town.write()
    entry = {
        "kind": "one_way",
        "street": "The Close",
        "from": "Bahnhofstr",
        "to": "{},{}".format(*town.point(500, 400)),
    }
    with pytest.raises(rg.InfeasibleError, match=r"The Close.*cut somebody off"):
        rg.plan(rg.Event(**keys_for(town, vehicles=20, time_limit_s=0.1, measure=[entry])))


def test_a_car_park_is_shut_or_sized_by_name(tmp_path):
    town = named_town(tmp_path)

    def cars(**entry):
        event = rg.Event(**keys_for(town, vehicles=300, minutes=False, car_park=[entry]))
        return rg.plan(event).demand.trips.groupby("venue")["vehicles"].sum().to_dict()

    assert cars(name="mill garage", open=False) == {"Elm Lot": 300}
    assert cars(name="Mill Garage", spaces=50) == {"Mill Garage": 50, "Elm Lot": 250}


def test_a_second_run_into_one_folder_is_refused_while_the_first_runs(work):
    before = Path(FILES[2]).read_bytes()
    with filelock.FileLock("out/.ropp-lock"):
        assert "Another run is writing into out" in run("plan", "event.toml", "-o", "out", status=2).stderr
    assert Path(FILES[2]).read_bytes() == before


def test_the_papers_job_in_three_commands(work):
    streets = ("--venue", "48,11", "--osm", "town.osm", "--radius", 650, "--vehicles", 100)
    fetched = run("fetch", *streets, "--core", "-o", "core.geojson", status=0)
    assert "not for the field" in fetched.stderr
    method = ("--algorithm", "ga", "--set", "iterations=3", "--encoding", "priority", "--encoding", "utf-8")
    summary = run_json("solve", "core.geojson", "demand.csv", *method, "--no-minutes", "-o", "paper/plan.geojson")
    run("map", "paper/plan.geojson", "-o", "paper/plan.html", status=0)
    plan = rg.read_plan("paper/plan.geojson")
    assert set(plan.streets["direction"]) == {"one_way"} and nx.is_strongly_connected(plan.to_networkx())
    assert summary["p95_arrival_min"] is None and summary["encoding"] == "priority"
    total = rg.total_distance(rg.read_network("core.geojson"), plan.demand, summary["sequence"], encoding="priority")
    assert total == pytest.approx(summary["objective"])
    checked = run_json("check", "core.geojson", "demand.csv", "paper/plan.geojson", "--no-minutes")
    assert checked["valid"] and checked["p95_arrival_min"] is None
    assert json.loads(Path("paper/plan.geojson").read_text("utf-8"))["ropp"]["summary"]["sequence"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--encoding", "priorty"), "neither dfs nor priority"),
        (("--encoding", "priority"), "The default algorithm has no encoding"),
        (("--no-minutes", "--objective", "clearance"), "goes with --objective distance"),
    ],
)
def test_flags_that_do_not_go_together(work, flags, message):
    assert message in run("solve", *FILES[:2], *flags, "-o", "p.geojson", status=2).stderr
