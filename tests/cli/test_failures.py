"""Exit statuses and messages."""

from pathlib import Path

import pytest
from click.testing import CliRunner
from ropp_geo_cli import main

import ropp_geo as rg
from tests.cli.run import EVENT, STREETS, edit_streets, run
from tests.ingest.stand_in import Reply, stand_in

SOLVE = ("solve", "network.geojson", "demand.csv")
PLAN = ("plan", *EVENT, "-o", "new")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("fetch", "-o", "new.geojson"), "--venue LAT,LON"),
        (("fetch", *STREETS, "-o", "new.shp"), "must end with .geojson"),
        (("fetch", *STREETS, "--write-demand", "new.csv", "-o", "new.geojson"), "needs --vehicles"),
        (("fetch", *STREETS, "--overpass-url", "http://127.0.0.1", "-o", "new.geojson"), "only one"),
        (("plan", *STREETS, "-o", "new"), "add --vehicles"),
        (("plan", *EVENT, "-o", "demand.csv"), "is a file, not a folder"),
        ((*PLAN, "demand.csv"), "its own vehicles"),
        ((*PLAN, "--radius", "nan"), "not a number above 0"),
        ((*PLAN, "--time-limit", "0"), "not a number above 0"),
        ((*PLAN, "--objective", "distance", "--max-changes", 3), "--max-changes goes with"),
        ((*PLAN, "--objective", "clearance", "--algorithm", "ga"), "minimise distance"),
        ((*PLAN, "--algorithm", "ga", "--set", "wolves=3"), "no parameter 'wolves'"),
        ((*PLAN, "--set", "population"), "NAME=VALUE"),
        ((*PLAN, "--traffic", "flow=3"), "It has"),
        ((*PLAN, "--traffic", "lane_flow=fast"), "must be a number"),
        ((*PLAN, "--tiles", "Positronn"), "No basemap"),
        (("solve", "absent.geojson", "demand.csv", "-o", "new.geojson"), "does not exist"),
        (("map", "plan.geojson", "-o", "new.svg"), "must end with"),
        (("export", "plan.geojson", "-o", "new.xlsx"), "must end with"),
    ],
)
def test_bad_usage_is_refused_before_any_work(planned, monkeypatch, arguments, message):
    for reader in ("fetch_network", "read_network", "read_plan"):
        monkeypatch.setattr(rg, reader, lambda *_, **__: pytest.fail("The work began"))
    result = run(*arguments, status=2)
    assert message in result.stderr
    assert result.stdout == ""
    assert not list(planned.glob("new*"))


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (("solve", "demand.csv", "network.geojson", "-o", "new.geojson"), "network.geojson"),
        (("solve", "plan.html", "demand.csv", "-o", "new.geojson"), "plan.html"),
        (("check", "network.geojson", "demand.csv", "network.geojson"), "network.geojson"),
        (("map", "demand.csv", "-o", "new.html"), "demand.csv"),
        (("fetch", "--venue", "60.17,24.95", "--osm", "demand.csv", "-o", "new.geojson"), "demand.csv"),
    ],
)
def test_the_wrong_file_is_named(planned, arguments, named):
    assert named in run(*arguments, status=2).stderr.rpartition("Error: ")[2]


def test_an_impossible_trip_is_status_1_and_leaves_the_earlier_plan(planned):
    earlier = Path("plan.geojson").read_bytes()
    edit_streets(planned / "network.geojson", lambda feature: feature["properties"].update(rule="closed"))
    Path("trip.csv").write_text(rg.read_demand("demand.csv").trips.filter(regex="node|vehicles").to_csv(index=False))
    result = run("solve", "network.geojson", "trip.csv", "-o", "plan.geojson", status=1)
    assert "closed" in result.stderr
    assert Path("plan.geojson").read_bytes() == earlier


def test_a_failing_service_is_status_1(tmp_path):
    with stand_in(replies=[Reply("<html>Out of order</html>")]) as server:
        result = run("fetch", *STREETS[:2], "--overpass-url", server.url, "-o", tmp_path / "network.geojson", status=1)
    assert "--osm" in result.stderr
    assert list(tmp_path.iterdir()) == []


def _interrupted_import():
    error = ImportError("initialization failed")
    error.__context__ = KeyboardInterrupt()
    return error


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (KeyboardInterrupt(), 130, "Interrupted"),
        (_interrupted_import(), 130, "Interrupted"),
        (MemoryError(), 1, "Out of memory"),
        (PermissionError(13, "Permission denied", "demand.csv"), 1, "demand.csv: Permission denied"),
        (ZeroDivisionError("by zero"), 1, "That is a bug"),
    ],
)
def test_nothing_ends_in_a_traceback(planned, monkeypatch, error, status, message):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("ropp_geo.ingest.tables.demand_file.read_demand", fail)
    result = CliRunner().invoke(main, [*SOLVE, "-o", "new.geojson"], catch_exceptions=False)
    assert result.exit_code == status
    assert message in result.stderr


def test_debug_lets_the_traceback_through(planned):
    with pytest.raises(rg.InputError):
        run("--debug", *SOLVE, "-o", "new.shp")
