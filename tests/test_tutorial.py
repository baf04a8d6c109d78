"""The tutorial works as written, and what it tells the reader to look for is there."""

import json
import re
import shutil
from importlib.util import find_spec

import ropp_geo as rg
from tests.support import ROOT, need
from tests.tutorial import PAGE, follow


def test_the_table_that_it_shows_is_the_start_of_the_one_that_it_copies():
    shown = re.search(r"```csv\n(.*?)```", PAGE, re.DOTALL)[1]
    assert (ROOT / "examples/helsinki/car-parks.csv").read_text("utf-8").startswith(shown)


def test_its_steps_lead_from_a_name_to_a_permit(tmp_path):
    need(find_spec("sumo") and shutil.which("bash"), "bash and the extra sumo")
    printed = dict(follow(tmp_path, search_s=3))
    assert list(printed) == [1, 2, 3, 4, 5, 6]
    assert [line for line in ("matched Kasarmitori", "95% of the cars", "Held back by") if line not in printed[1]] == []
    assert ["Rules for some hours only" in printed[step] for step in (1, 3)] == [True, False]
    assert "is valid" in printed[6]
    assert [path for path in re.findall(r"`(event/[\w.]+)`", PAGE) if not (tmp_path / path).exists()] == []

    plan = rg.read_plan(tmp_path / "event/plan.geojson")
    assert set(plan.demand.trips["venue"]) == {"Square", "Garage", "Offices"}
    assert set(plan.streets.query("lanes_source == 'given'")[["name", "lanes"]].itertuples(False)) == {
        ("Kasarmikatu", 3)
    }
    assert plan.streets["closed_until_min"].max() == 30
    assert "22:30" in (tmp_path / "event/permit.html").read_text("utf-8")
    assert rg.read_plan(tmp_path / "no-officers/plan.geojson").summary["officers"] == 0
    assert json.loads((tmp_path / "event/sumo/summary.json").read_text("utf-8"))["gain"] is not None
