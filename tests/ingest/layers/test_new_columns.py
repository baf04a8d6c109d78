"""What belongs to an end or a direction of a street keeps to it through a GIS, and released files open whole."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import ropp_geo as rg
from ropp_geo.model.measures import Green, Hold, Measures
from tests.ingest.layer_edits import assert_same_streets, reverse, save, split
from tests.support import grid

pytestmark = pytest.mark.filterwarnings("ignore:.*(Column names|Normalized)")

RELEASED = Path(__file__).parents[1] / "version_1" / "event"  # as `ropp-geo plan` and `export` wrote them
AT_2 = {"control_to": "stop", "pocket_l_to": 1, "pocket_m_to": 30.5, "cycle_s_to": 90}
AT_2 |= {"signal_green_s_to": 41.5, "green_start_s_to": 7}
ALONG = {"ref": "A1;7", "closed_until_min": 12.5, "lanes_source": "given", "tram_routes": "4"}
ALONG |= {"count_vph_forward": 500, "count_vph_backward": 0, "hours_backward": "no @ (22:00-06:00)"}


@pytest.fixture
def plan():
    """In a grid of 2 by 3, s0 is 1-2, s1 is 2-3 and s5 is 2-5. s0 has something in every column."""
    streets = grid(2, 3).streets.assign(signal_green_s_from=np.nan, green_start_s_from=np.nan)
    for column, value in (AT_2 | ALONG).items():
        streets.loc[0, column] = value
    streets.loc[5, "hours_turns"] = "no 2>s0 @ (Mo-Fr 16:00-18:00)"
    measures = Measures(records=[Green("s0", "2", 60), Green("s5", "2", 12.5), Hold("1", 20)])
    return rg.Plan(rg.Network(streets), np.array([2, 1, 3, 3, 3, 3, 3], np.int8), np.zeros(7, bool), measures=measures)


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp"])
def test_they_come_back_from_a_network_and_from_a_plan(plan, tmp_path, suffix):
    streets = plan.network.streets
    assert_same_streets(rg.read_network(save(streets, tmp_path / f"n.{suffix}")).streets[streets.columns], streets)
    found = rg.read_plan(save(plan.streets, tmp_path / f"p.{suffix}"))
    assert_same_streets(found.streets[plan.streets.columns], plan.streets)
    assert found.measures == plan.measures


@pytest.mark.parametrize("write", [rg.write_plan, rg.export_plan])
def test_they_come_back_from_our_own_files(plan, tmp_path, write):
    write(plan, path := tmp_path / ("p.geojson" if write is rg.write_plan else "p.gpkg"))
    assert_same_streets(rg.read_plan(path).streets[plan.streets.columns], plan.streets)


def test_they_keep_to_their_junction_and_direction_when_a_line_is_reversed(plan, tmp_path):
    street = rg.read_network(save(reverse(plan.network.streets, [0]), tmp_path / "n.geojson")).streets.iloc[0]
    assert [street[column.replace("_to", "_from")] for column in AT_2] == [*AT_2.values()]
    assert (street.from_node, street.control_to, street.count_vph_backward) == ("2", "", 500)
    assert street.hours_forward == ALONG["hours_backward"]
    assert rg.read_plan(save(reverse(plan.streets, [0, 5]), tmp_path / "p.geojson")).measures == plan.measures


def test_they_keep_to_their_junction_when_a_street_is_split(plan, tmp_path):
    streets = rg.read_network(save(split(plan.network.streets, 0, 0.5), tmp_path / "n.geojson")).streets
    streets = streets.set_index("street_id")
    assert streets.loc["s0~2", [*AT_2, *ALONG]].to_dict() == AT_2 | ALONG
    assert not streets.loc["s0", [*AT_2]].dropna().any()
    assert streets.loc["s5", "hours_turns"] == "no 2>s0~2 @ (Mo-Fr 16:00-18:00)"
    found = rg.read_plan(save(split(plan.streets, 0, 0.5), tmp_path / "p.geojson"))  # drawn from 2 to 1
    assert found.measures == plan.measures


@pytest.mark.parametrize(("column", "value"), [("green_s_to", "long"), ("green_s_to", 601), ("hold_min_from", -1)])
def test_a_malformed_green_or_hold_is_refused(plan, tmp_path, column, value):
    with pytest.raises(rg.InputError, match=rf"Street s0 \(row 1\): {column} is '{value}', but must be a number"):
        rg.read_plan(save(plan.streets.assign(**{column: value}), tmp_path / "p.geojson"))


def test_an_edited_plan_keeps_its_event(plan, tmp_path):
    plan.summary |= {"leave_minutes": 40.0, "gain": 0.5}
    rg.write_plan(plan, path := tmp_path / "plan.geojson")
    path.write_text(path.read_text().replace('"direction":"two_way"', '"direction":"one_way"'))
    assert rg.read_plan(path).summary == {"leave_minutes": 40}
    (tmp_path / "event.toml").write_text("[demand]\nleave_minutes = 25\n")
    assert rg.read_plan(save(plan.streets, tmp_path / "copy.gpkg")).summary["event"]["demand"]["leave_minutes"] == 25


def test_a_users_older_columns_of_the_same_names_are_kept(tmp_path):
    document = json.loads((RELEASED / "network.geojson").read_text("utf-8"))
    for feature in document["features"]:
        feature["properties"] |= {"lanes_source": "survey", "control_to": "county", "part": "north"}
    (tmp_path / "n.geojson").write_text(json.dumps(document))
    street = rg.read_network(tmp_path / "n.geojson").streets.iloc[0]
    assert street[["lanes_source_", "control_to_", "part_"]].tolist() == ["survey", "county", "north"]


def test_a_released_folder_opens_whole():
    network, plan = rg.read_network(RELEASED / "network.geojson"), rg.read_plan(RELEASED / "plan.geojson")
    for streets, name in ((network.streets, "network"), (plan.streets, "plan")):
        document = json.loads((RELEASED / f"{name}.geojson").read_text("utf-8"))
        for (_, street), feature in zip(streets.iterrows(), document["features"], strict=True):
            assert street.to_dict().items() >= feature["properties"].items()
            assert [list(point) for point in street.geometry.coords] == feature["geometry"]["coordinates"]
    assert plan.summary.items() >= document["ropp"]["summary"].items()
    assert [list(route.street_ids) for route in plan.routes] == [r["street_ids"] for r in document["ropp"]["routes"]]
    assert "Arena Park" in [landmark.name for landmark in network.context]
    sources = network.streets.groupby("name")[["lanes_source", "speed_source"]].first()
    assert sources.loc[["中山路", "High Street"]].to_numpy().tolist() == [["tagged", "assumed"], ["assumed", "tagged"]]

    trips = rg.read_demand(RELEASED / "demand.csv").trips
    assert trips[["vehicles", "gate_flow"]].to_numpy().tolist() == [[900, 3000], [20, 3000]]
    assert trips["destination_node"].tolist() == plan.demand.trips["destination_node"].tolist()
    packed = rg.read_plan(RELEASED / "plan.gpkg")
    with closing(sqlite3.connect(f"{(RELEASED / 'plan.gpkg').as_uri()}?immutable=1", uri=True)) as database:
        stored = [row[1] for row in database.execute("pragma table_info(streets)")]
    kept = [*plan.streets.columns.intersection(stored).difference(["vehicles"]), "geometry"]
    assert_same_streets(packed.streets[kept], plan.streets[kept])
