"""No command, kill or full disk costs a user their work."""

import json
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli.run import EVENT, STREETS, run, run_apart

PLAN = ("plan", *EVENT, "--objective", "distance", "-o", ".")
SOLVE = ("solve", "network.geojson", "demand.csv", "-o")
posix = pytest.mark.skipif(os.name != "posix", reason="needs limits on file size")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_an_unedited_plan_is_simply_rerun(planned):
    before = Path("network.geojson").read_bytes()
    run(*PLAN, "--radius", 400, status=0)
    run(*PLAN, status=0)
    assert Path("network.geojson").read_bytes() == before


@pytest.mark.parametrize(
    "arguments",
    [("export", "plan.geojson", "-o", "demand.csv"), ("solve", "plan.geojson", "demand.csv", "-o", SOLVE[1])],
)
def test_a_network_or_demand_is_not_replaced_by_another_kind_of_file(planned, arguments):
    before = contents(planned)
    assert "another kind of file" in run(*arguments, status=2).stderr
    assert contents(planned) == before


def test_the_command_that_a_refusal_suggests_runs(planned):
    with Path("demand.csv").open("a") as file:
        file.write("\n")
    suggested = run(*PLAN, status=2).stderr.partition("ropp-geo solve")[2]
    assert "shortest distance" in run("solve", *shlex.split(suggested), status=0).stdout


def test_a_new_plan_warns_of_the_old_briefing(planned):
    run("export", "plan.geojson", "-o", "briefing.html", status=0)
    assert "before this plan: briefing.html" in run(*PLAN, "--vehicles", "1,200", status=0).stderr


@pytest.mark.parametrize(
    ("edited", "arguments"),
    [
        ("network.geojson", PLAN),
        ("demand.csv", PLAN),
        ("plan.geojson", PLAN),
        ("network.geojson", ("demo", "-o", ".")),
        ("network.geojson", ("fetch", *STREETS, "-o", "network.geojson")),
        ("demand.csv", ("fetch", *EVENT, "-o", "other.geojson")),
        ("plan.geojson", (*SOLVE, "plan.geojson")),
        ("demand.csv", ("export", "plan.geojson", "-o", "demand.csv")),
    ],
)
def test_an_edited_file_stops_the_command_before_it_writes_anything(planned, edited, arguments):
    with Path(edited).open("a") as file:
        file.write("\n")
    before = contents(planned)
    assert f"{edited} was edited" in run(*arguments, status=2).stderr
    assert contents(planned) == before


@pytest.mark.parametrize(
    "arguments",
    [
        (*SOLVE, "../event/network.geojson"),
        ("plan", "demand.csv", *STREETS[2:], "--objective", "distance", "-o", "."),
        ("fetch", "demand.csv", *STREETS[2:], "--write-demand", "demand.csv", "-o", "other.geojson"),
        ("export", "plan.geojson", "--demand", "demand.csv", "-o", "demand.csv"),
    ],
)
def test_an_input_is_overwritten_only_by_force(planned, arguments):
    before = contents(planned)
    assert "is an input" in run(*arguments, status=2).stderr
    assert contents(planned) == before
    run(*arguments, "--force", status=0)


@posix
def test_a_full_disk_is_status_1_and_harms_nothing(planned):
    import resource

    before = contents(planned)
    result = run_apart(*SOLVE, "plan.geojson", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999)))
    assert result.returncode == 1
    assert "Error: Cannot write plan.geojson: " in result.stderr
    assert contents(planned) == before


@posix
def test_every_writer_survives_a_kill_and_a_full_disk(planned):
    script = Path(__file__).with_name("interrupted_writers.py")
    outcomes = json.loads(subprocess.run([sys.executable, script], stdout=subprocess.PIPE, check=True).stdout)
    assert len(outcomes) == 27
    # Per case: the exit status, whether each file there is as it was, and the scratch folders left.
    assert outcomes == {
        case: [-signal.SIGXFSZ, {name: True}, 1] if fault == "kill" else [1, {name: True}, 0]
        for case in outcomes
        for name, fault in [case.split(": ")]
    }
