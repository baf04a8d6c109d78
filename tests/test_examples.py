import networkx as nx
import pandas as pd
import pytest

import ropp_geo as rg
from tests.cli.run import run_json
from tests.support import ROOT, independent_check

FOLDER = ROOT / "examples/tainan"


@pytest.mark.parametrize("venues", [2, 3])
def test_the_schematic_solves_as_the_papers_problem(tmp_path, venues):

    network, demand = FOLDER / "schematic.geojson", FOLDER / f"schematic-{venues}-venues.csv"
    summary = run_json("solve", network, demand, "--algorithm", "gwo", "-o", tmp_path / "plan.geojson")
    plan = rg.read_plan(tmp_path / "plan.geojson")
    assert set(plan.streets["direction"]) == {"one_way"} and nx.is_strongly_connected(plan.to_networkx())
    assert "not for field use" in plan.network.credit and "OpenStreetMap" not in plan.network.credit
    checked = independent_check(network, demand, tmp_path / "plan.geojson")
    assert checked["valid"] and checked["objective"] == summary["objective"]


@pytest.mark.parametrize("venues", [2, 3])
def test_each_scenario_has_the_same_trips_on_the_schematic_and_on_real_streets(venues):
    real, schematic = (pd.read_csv(FOLDER / f"{prefix}{venues}-venues.csv") for prefix in ("", "schematic-"))
    assert real[["venue", "destination", "vehicles"]].equals(schematic[["venue", "destination", "vehicles"]])
    assert (real["venue"].nunique(), len(real)) == (venues, 4 * venues)


def test_the_festival_has_scooters_a_shuttle_and_a_protected_way():
    crowd = rg.read_event(FOLDER / "event.toml").conditions.crowd
    assert (crowd.vehicles("car"), crowd.vehicles("scooter")) == (1800, 5481)
    assert len(crowd.shuttles) == len(crowd.protected) == 1
