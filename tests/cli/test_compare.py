import shutil

import pandas as pd
import pytest

from tests.cli.run import run, run_json
from tests.support import ROOT

NETWORK, DEMAND = ROOT / "examples/tainan/schematic.geojson", ROOT / "examples/tainan/schematic-2-venues.csv"
SMALL = "--trials", 2, "--iterations", 5, "--jobs", 1


def test_it_writes_the_study_and_resumes_it(tmp_path):
    arguments = (
        "compare",
        NETWORK,
        DEMAND,
        *SMALL,
        "--algorithms",
        "GA, pso",
        "--set",
        "ga.mutation=0.5",
        "-o",
        tmp_path,
    )
    summary = run_json(*arguments)
    assert list(summary["algorithms"]) == ["ga", "pso", "random"]
    assert summary["algorithms"]["ga"]["parameters"]["mutation"] == 0.5
    assert pd.read_csv(tmp_path / "trials.csv")["objective"].min() == summary["best_trial"] >= summary["optimum"]
    assert [len(pd.read_csv(tmp_path / f"{name}.csv")) for name in ("results", "tests", "convergence")] == [3, 6, 5]
    assert all((tmp_path / name).read_bytes().startswith(b"\x89PNG") for name in ("boxes.png", "convergence.png"))
    assert "not for field use" in (tmp_path / "report.html").read_text("utf-8")

    again = run(*arguments, status=0)
    assert "6 of 6 trials are saved" in again.stderr
    assert f"The proven optimum is {summary['optimum']:,.0f}" in again.stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [(("--set", "mutation=1"), "name the algorithm"), (("--algorithms", "exact"), "one of gwo")],
)
def test_bad_options(tmp_path, options, message):
    assert message in run("compare", NETWORK, DEMAND, *options, "-o", tmp_path, status=2).stderr


def test_it_does_not_write_over_its_demand(tmp_path):
    demand = shutil.copy(DEMAND, tmp_path / "trials.csv")
    assert "is an input" in run("compare", NETWORK, demand, *SMALL, "-o", tmp_path, status=2).stderr
