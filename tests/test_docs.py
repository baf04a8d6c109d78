"""The docs describe today's product."""

import re
from importlib import import_module
from pathlib import Path

import folium
import networkx as nx
import pytest

import ropp_geo as rg
from tests.ingest.stand_in import stand_in
from tests.ingest.towns import Town
from tests.optimize.solving import solve
from tests.support import ROOT, grid, make_demand

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *ROOT.glob("examples/*/README.md")]


def text(page):
    return (ROOT / page).read_text("utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"


def test_the_contents_list_every_page():
    pages = {page.name for page in ROOT.glob("docs/*.md")} - {"README.md"}
    assert [name for name in pages if f"({name}) |" not in text("docs/README.md")] == []


def test_the_limits_are_those_of_the_code():
    rows = re.findall(r"\| ([\d,]+)[^|]*\| `([\w.]+)\.(\w+)` \|", text("docs/limits.md"))
    assert len(rows) == text("docs/limits.md").count("MAX_")
    for stated, module, constant in rows:
        assert getattr(import_module(f"ropp_geo.{module}"), constant) == int(stated.replace(",", "")), constant


def test_every_summary_key_is_explained():
    network, demand = grid(3, 4), make_demand([(1, 12, 500), (4, 9, 300)])
    searches = [{}, {"objective": "clearance"}, {"algorithm": "ga", "parameters": {"iterations": 2}}]
    plans = [rg.solve(network, demand, time_limit_s=1, **options) for options in searches]
    event = {"objective": "clearance", "convert": "needed", "leave_minutes": 3, "background": 0, "most_trials": 100}
    plans.append(
        solve(rg.Network(grid(2, 3).streets.assign(lanes_source="given")), make_demand([(1, 3, 500)]), **event)
    )
    keys = {key for plan in [*plans, rg.check(network, demand, plans[0])] for key in plan.summary}
    table = text("docs/commands.md").partition("## Summary keys")[2]
    explained = {
        key for row in table.splitlines() if row.startswith("|") for key in re.findall(r"`(\w+)`", row.split("|")[1])
    }
    assert explained == keys


def test_the_python_pages_script_runs_as_written(tmp_path, monkeypatch):
    script = re.search(r"```python\n(.*?)```", text("docs/python.md"), re.DOTALL)[1]
    monkeypatch.chdir(tmp_path)
    header = "venue,venue_lat,venue_lon,destination,destination_lat,destination_lon,vehicles"
    Path("demand.csv").write_text(f"{header}\nArena,48.0,11.0,Home,48.05,11.03,400\n")
    town = Town(tmp_path).grid()
    town.write()
    names = {}
    with stand_in(town.path) as server:
        monkeypatch.setenv("ROPP_OVERPASS_URL", server.url)
        exec(script, names)
    plan = names["plan"]
    route_m = nx.shortest_path_length(plan.to_networkx(), *plan.demand.trips.filter(like="_node").iloc[0], "length")
    assert plan.summary["objective"] == pytest.approx(400 * route_m)
    assert isinstance(rg.draw_map(plan), folium.Map)
