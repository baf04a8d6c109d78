"""Each command as a planner uses it, on the bundled streets."""

import csv
import json
from pathlib import Path

import networkx as nx
import pytest

import ropp_geo as rg
from tests.cli.run import EVENT, STREETS, edit_streets, run, run_json
from tests.support import digraph, independent_check

INPUTS = ("network.geojson", "demand.csv")
CONTRACT_KEYS = {
    *("objective_name", "convert", "stopped_by", "objective", "lower_bound", "gap", "proven_optimal"),
    *("total_distance_m", "today_total_distance_m", "mean_detour", "mean_detour_vs_today", "junctions_cut_off"),
    *("clearance_min", "today_clearance_min", "streets_changed", "algorithm", "seed", "seconds", "seconds_to_best"),
}


def streets(path):
    return json.loads(Path(path).read_text("utf-8"))["features"]


def trips(path):
    with Path(path).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_plan_is_fetch_then_solve(planned):
    run("fetch", *EVENT, "-o", "apart/network.geojson", status=0)
    run("solve", "apart/network.geojson", "apart/demand.csv", "-o", "apart/plan.geojson", status=0)
    assert trips("apart/demand.csv") == trips("demand.csv")
    assert sum(int(trip["vehicles"]) for trip in trips("demand.csv")) == 900
    assert streets("apart/network.geojson") == streets("network.geojson")
    assert streets("apart/plan.geojson") == streets("plan.geojson")


def test_solve_prints_one_json_object_that_an_outside_checker_agrees_with(planned):
    summary = run_json("solve", *INPUTS, "-o", "plan.geojson")
    assert summary.keys() >= CONTRACT_KEYS
    assert (summary["objective_name"], summary["convert"], summary["proven_optimal"]) == ("distance", "all", True)
    report = independent_check(*INPUTS, "plan.geojson")
    assert report["valid"]
    assert report["objective"] == pytest.approx(summary["objective"])


@pytest.mark.parametrize(
    ("options", "solved"),
    [
        ((), ("clearance", "needed")),
        (("--objective", "distance"), ("distance", "all")),
        (("--objective", "distance", "--convert", "needed"), ("distance", "needed")),
        (("--algorithm", "pso", "--set", "iterations=3"), ("distance", "all")),
    ],
)
def test_plans_defaults(tmp_path, options, solved):
    summary = run_json("plan", *EVENT, *options, "--time-limit", 2, "-o", tmp_path)
    assert (summary["objective_name"], summary["convert"]) == solved
    assert {path.name for path in tmp_path.iterdir()} >= {*INPUTS, "plan.geojson", "plan.html"}


def test_settings_reach_the_solver(planned):
    solve = ("solve", *INPUTS, "-o", "plan.geojson")
    usual = run_json(*solve, "--algorithm", "gwo", "--set", "iterations=4", "--set", "population=7", "--seed", 5)
    assert (usual["parameters"]["iterations"], usual["parameters"]["population"], usual["seed"]) == (4, 7, 5)
    slow = run_json("check", *INPUTS, "plan.geojson", "--traffic", "gate_flow=60")
    assert slow["clearance_min"] > 2 * usual["clearance_min"]
    few = run_json(*solve, "--objective", "clearance", "--max-changes", 2, "--time-limit", 2)
    assert few["streets_changed"] <= 2


def test_fetch_counts_what_networkx_counts(tmp_path):
    counts = run_json("fetch", *STREETS, "-o", tmp_path / "network.geojson")
    network = rg.read_network(tmp_path / "network.geojson")
    district = {node: k for k, part in enumerate(nx.strongly_connected_components(digraph(network))) for node in part}
    ends = network.streets[["from_node", "to_node"]].to_numpy()
    core = nx.MultiGraph([(start, end) for start, end in ends if district[start] == district[end]])
    bridges = list(nx.bridges(core))
    core.remove_edges_from(bridges)
    core.remove_nodes_from(list(nx.isolates(core)))
    assert bridges
    assert [counts[key] for key in ("junctions", "streets", "only_links", "core_junctions", "core_streets")] == [
        *(len(district), len(ends), len(bridges), len(core), core.number_of_edges())
    ]


def test_two_points_are_two_venues(tmp_path):
    run("fetch", *EVENT, "--venue", "60.1672, 24.9434", "-o", tmp_path / "network.geojson", status=0)
    assert {trip["venue"] for trip in trips(tmp_path / "demand.csv")} == {"Venue 1", "Venue 2"}


def test_a_matrix_with_places_in_another_encoding(planned):
    Path("matrix.csv").write_text("venue,Север\nАрена,120\n", "cp1251")
    Path("places.csv").write_text("name,lat,lon\nАрена,60.1695,24.9523\nСевер,60.19,24.95\n", "cp1251")
    options = ("--places", "places.csv", "--encoding", "cp1251", "--objective", "distance")
    run("plan", "matrix.csv", *STREETS[2:], *options, "-o", "out", status=0)
    [trip] = trips("out/demand.csv")
    assert (trip["venue"], trip["destination"], trip["vehicles"]) == ("Арена", "Север", "120")


def test_check_accepts_a_plan_and_names_what_an_edit_cuts_off(planned):
    assert "is valid" in run("check", *INPUTS, "plan.geojson", status=0).stdout

    def close_only_links(feature):
        if feature["properties"]["status"] == "only_link":
            feature["properties"]["direction"] = "one_way"

    edit_streets(planned / "plan.geojson", close_only_links)
    summary = run_json("check", *INPUTS, "plan.geojson", status=1)
    assert not summary["valid"]
    assert any("cuts off" in fault for fault in summary["faults"])

    rebuild = ("plan.geojson", "--network", INPUTS[0], "--demand", INPUTS[1], "-o")
    assert "cuts off" in run("map", *rebuild, "edited.html", status=0).stderr
    assert "cuts off" in run("export", *rebuild, "briefing.html", status=1).stderr
    assert "cuts off" in run("export", "plan.geojson", "-o", "briefing.html", status=1).stderr
    assert not Path("briefing.html").exists()
    assert len(set(summary["faults"])) == len(summary["faults"])


def test_a_clearance_plan_stays_one_through_a_geopackage(planned):
    solved = run_json(
        "solve", *INPUTS, "--objective", "clearance", "--convert", "needed", "--time-limit", 2, "-o", "plan.geojson"
    )
    run("export", "plan.geojson", "-o", "plan.gpkg", status=0)
    checked = run_json("check", *INPUTS, "plan.gpkg")
    assert (checked["objective_name"], checked["clearance_routes"]) == ("clearance", "navigated")
    assert checked["today_clearance_min"] == solved["today_clearance_min"]
    assert checked["clearance_min"] == pytest.approx(solved["clearance_min"], rel=0.05)


def test_a_plan_of_another_network_is_one_fault(planned):
    def rename(feature):
        feature["properties"].update(street_id=str(id(feature)), lifted_turns="", banned_turns="")

    edit_streets(planned / "plan.geojson", rename)
    [fault] = run_json("check", *INPUTS, "plan.geojson", status=1)["faults"]
    assert "shares no street" in fault


def test_a_plan_saved_from_qgis_gets_its_routes_back(planned):
    edit_streets(planned / "plan.geojson", lambda _: None, to=planned / "saved.geojson")
    run("export", "plan.geojson", "-o", "original.csv", status=0)
    assert "add --network and --demand" in run("export", "saved.geojson", "-o", "bare.csv", status=0).stderr
    run("export", "saved.geojson", "--network", INPUTS[0], "--demand", INPUTS[1], "-o", "rebuilt.csv", status=0)
    assert trips("rebuilt.csv") == trips("original.csv") != trips("bare.csv")


def test_a_plan_saved_from_qgis_says_what_window_it_assumes_and_takes_another(planned):
    edit_streets(planned / "plan.geojson", lambda _: None, to=planned / "saved.geojson")
    again = ("export", "saved.geojson", "--network", INPUTS[0], "--demand", INPUTS[1])
    assert "Taking that of event.toml" in run(*again, "-o", "beside.html", status=0).stderr
    (planned / "event.toml").unlink()
    assert "assuming 15 minutes" in run(*again, "-o", "usual.html", status=0).stderr
    assert "assuming" not in run(*again, "--leave-minutes", "45", "-o", "long.html", status=0).stderr
    assert "cars set off over 45 min" in Path("long.html").read_text("utf-8")


def test_map_draws_a_bare_network(planned):
    run("map", "network.geojson", "-o", "network.html", status=0)
    assert "Unioninkatu" in Path("network.html").read_text("utf-8")


def test_plan_keeps_what_it_fetched_when_solving_fails(tmp_path):
    result = run("plan", *EVENT, "--max-trip-minutes", 0.01, "--json", "-o", tmp_path, status=1)
    assert result.stdout == ""
    assert "streets are kept" in result.stderr
    assert not (tmp_path / "plan.geojson").exists()
    run("solve", *(tmp_path / name for name in INPUTS), "-o", tmp_path / "plan.geojson", status=0)


def test_the_demo_shows_two_valid_plans_and_the_planners_is_sooner(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shown = run("demo", status=0).stdout
    assert any("The paper's plan" in line and "The planner's plan" in line for line in shown.splitlines())
    monkeypatch.chdir("ropp-geo-demo")
    paper, planner = (run_json("check", *INPUTS, name) for name in ("paper-plan.geojson", "plan.geojson"))
    assert planner["clearance_min"] < min(planner["today_clearance_min"], paper["clearance_min"])
    assert 0 < planner["streets_changed"] < paper["streets_changed"]
