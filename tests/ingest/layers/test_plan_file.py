import json
import random
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from ropp_geo.errors import InputError
from ropp_geo.export.formats import export_plan
from ropp_geo.export.gis.geojson import write_network, write_plan
from ropp_geo.ingest.layers.network_file import read_network, read_plan_or_network
from ropp_geo.ingest.layers.plan_file import read_plan
from ropp_geo.ingest.tables.demand_file import read_demand
from ropp_geo.model import Measures, Network, Plan, Route, Turn
from tests.ingest.layer_edits import assert_same_streets, reshape, reverse, save, split
from tests.optimize.solving import solve
from tests.support import ROOT, digraph, grid, random_demand, random_network

VERSION_1 = Path(__file__).parents[1] / "version_1"  # never written again: every release must open these


def random_plan(seed):
    rng = random.Random(seed)
    network = random_network(rng, 8, 14)
    return solve(network, random_demand(rng, network))


def arcs(plan):
    return sorted(digraph(plan.network, plan.directions).edges(data="weight"))


@pytest.fixture
def edited(tmp_path):
    """The version 1 plan, changed in place so that its `ropp` member survives."""

    def edited(edit):
        document = json.loads((VERSION_1 / "plan.geojson").read_text("utf-8"))
        edit(document["features"], document["ropp"])
        (tmp_path / "plan.geojson").write_text(json.dumps(document))
        return read_plan(tmp_path / "plan.geojson")

    return edited


@pytest.mark.parametrize("seed", range(6))
def test_a_plan_comes_back_whole(tmp_path, seed):
    plan = random_plan(seed)
    plan.history = (3.5, 2.0)
    write_plan(plan, tmp_path / "plan.geojson")
    found = read_plan(tmp_path / "plan.geojson")
    assert_same_streets(found.streets, plan.streets)
    pd.testing.assert_frame_equal(found.demand.trips, plan.demand.trips)
    assert (found.routes, found.summary, found.history) == (plan.routes, plan.summary, plan.history)
    write_plan(found, tmp_path / "again.geojson")
    assert (tmp_path / "again.geojson").read_bytes() == (tmp_path / "plan.geojson").read_bytes()


@pytest.mark.parametrize("seed", range(6))
def test_a_reversed_line_is_a_reversed_street_and_today_stays(tmp_path, seed):
    plan, rng = random_plan(seed), np.random.default_rng(seed)
    rows = rng.random(len(plan.streets)) < 0.4
    found = read_plan(save(reverse(plan.streets, rows), tmp_path / ("plan.gpkg" if seed % 2 else "plan.geojson"), 3826))
    directions = np.where(rows, np.array([0, 2, 1, 3])[plan.directions], plan.directions)
    assert arcs(found) == sorted(digraph(plan.network, directions).edges(data="weight"))
    today = [
        sorted(digraph(n, n.streets["today"].map({"one_way": 1, "two_way": 3})).edges())
        for n in (found.network, plan.network)
    ]
    assert today[0] == today[1]
    assert sorted(digraph(found.network).edges()) == sorted(digraph(plan.network).edges())
    assert (found.demand, found.routes, found.summary) == (None, (), {"objective_name": "distance"})


def test_the_required_columns_are_enough(tmp_path):
    plan = random_plan(0)
    columns = ["street_id", "from_node", "to_node", "direction", "today", "status", "length_m", "geometry"]
    streets = plan.streets[columns].assign(direction=plan.streets["direction"].str.replace("_", "-").str.title())
    assert arcs(read_plan(save(streets, tmp_path / "plan.geojson"))) == arcs(plan)


@pytest.mark.parametrize(
    "edit",
    [
        lambda features, _: features[0]["geometry"]["coordinates"].reverse(),
        lambda features, _: features[0]["properties"].update(direction="closed"),
        lambda features, _: features[0]["properties"].update(lanes=6),
        lambda features, _: features.pop(),
    ],
)
def test_edited_streets_make_routes_and_figures_stale(edited, caplog, edit):
    plan = edited(edit)
    assert (plan.demand, plan.routes, plan.summary) == (None, (), {})
    assert "its streets were edited" in caplog.text


def test_names_notes_and_order_do_not(edited):
    def edit(features, _):
        features.reverse()
        features[0]["properties"].update(name="Renamed", note="cones here")

    assert len(edited(edit).routes) == 3


@pytest.mark.parametrize(
    "edit",
    [
        lambda _, ropp: ropp["routes"][0].update(trip=9),
        lambda _, ropp: ropp["routes"][0]["street_ids"].reverse(),
        lambda _, ropp: ropp.update(trips=7),
        lambda _, ropp: ropp.pop("routes"),
    ],
)
def test_a_damaged_member_leaves_the_streets(edited, caplog, edit):
    assert edited(edit).routes == ()
    assert "member is damaged" in caplog.text


def test_a_direction_is_never_guessed(edited):
    with pytest.raises(InputError, match=r"plan.geojson: Street s0 \(row 1\): direction is '', but must be one of"):
        edited(lambda features, _: features[0]["properties"].update(direction=None))


def test_plans_and_networks_are_told_apart(tmp_path):
    write_network(grid(2, 2), tmp_path / "network.geojson")
    with pytest.raises(InputError, match="is not a plan"):
        read_plan(tmp_path / "network.geojson")
    assert isinstance(read_plan_or_network(tmp_path / "network.geojson"), Network)
    assert isinstance(read_plan_or_network(VERSION_1 / "plan.geojson"), Plan)
    assert sorted(digraph(read_network(VERSION_1 / "plan.geojson")).edges()) == sorted(
        digraph(read_network(VERSION_1 / "network.geojson")).edges()
    )


def test_version_1_files_open_whole():
    network, demand = read_network(VERSION_1 / "network.geojson"), read_demand(VERSION_1 / "demand.csv")
    plan = read_plan(VERSION_1 / "plan.geojson")
    for streets, name in ((network.streets, "network"), (plan.streets, "plan")):
        features = json.loads((VERSION_1 / f"{name}.geojson").read_text("utf-8"))["features"]
        for (_, street), feature in zip(streets.iterrows(), features, strict=True):
            assert street.drop("geometry").dropna().to_dict().items() >= {
                (key, value) for key, value in feature["properties"].items() if value is not None
            }
            assert [list(point) for point in street.geometry.coords] == feature["geometry"]["coordinates"]
    assert network.credit == plan.network.credit == "A made-up town"
    assert demand.trips.to_numpy().tolist() == [
        ["棒球場", 23.0, 120.2, "=North", 22.999101, 120.201954, 1200, "1", "7"],
        ["棒球場", 23.0, 120.2, "Pier", 23.0, 120.202931, 12.125, "1", "4"],
    ]
    pd.testing.assert_frame_equal(plan.demand.trips, demand.trips)
    assert plan.routes == (
        Route(0, 0.75, ("s0", "s1", "s6"), ("1", "2", "3", "7")),
        Route(0, 0.25, ("s0", "s5", "s3"), ("1", "2", "6", "7")),
        Route(1, 1.0, ("s0", "s1", "s7"), ("1", "2", "3", "4")),
    )
    assert plan.summary["total_distance_m"] == 1212.125 * 300
    assert plan.history == (400000.0, 363637.5)


@pytest.mark.parametrize("objective", ["distance", "clearance"])
def test_a_solved_plan_of_version_1_opens_whole(objective):
    path = VERSION_1 / f"{objective}-plan.geojson"
    document, plan = json.loads(path.read_text("utf-8")), read_plan(path)
    for (_, street), feature in zip(plan.streets.iterrows(), document["features"], strict=True):
        assert street.to_dict().items() >= {pair for pair in feature["properties"].items() if pair[1] is not None}
    assert plan.summary == document["ropp"]["summary"]
    assert plan.summary["objective_name"] == objective
    assert plan.demand.trips.to_dict("records") == document["ropp"]["trips"]
    assert [list(route.street_ids) for route in plan.routes] == [r["street_ids"] for r in document["ropp"]["routes"]]


def test_a_geopackage_of_version_1_holds_the_same_plan():
    packed, plan = (read_plan(VERSION_1 / f"clearance-plan.{suffix}") for suffix in ("gpkg", "geojson"))
    assert_same_streets(packed.network.streets[plan.network.streets.columns], plan.network.streets)
    assert packed.directions.tolist() == plan.directions.tolist()
    assert packed.summary["objective_name"] == "clearance"


@pytest.mark.parametrize("suffix", ["geojson", "gpkg"])
def test_officers_and_turns_come_back(tmp_path, suffix):
    old = read_plan(VERSION_1 / "plan.geojson")
    measures = Measures(frozenset({"3"}), frozenset({Turn("s0", "2", "s5")}), frozenset({Turn("s0", "2", "s8")}))
    plan = Plan(old.network, old.directions, old.only_links, demand=old.demand, summary=old.summary, measures=measures)
    (export_plan if suffix == "gpkg" else write_plan)(plan, tmp_path / f"plan.{suffix}")
    assert read_plan(tmp_path / f"plan.{suffix}").measures == measures
    assert old.measures == Measures()


def test_an_officer_on_one_street_is_enough_and_outdates_the_figures(edited):
    plan = edited(lambda features, _: features[0]["properties"].update(officer_to="yes"))
    assert plan.measures.officers == {"2"}
    assert plan.demand is None


@pytest.fixture
def measured():
    """In a grid of 2 by 3, s0 is 1-2, s1 is 2-3 and s5 is 2-5."""
    network = grid(2, 3)
    measures = Measures(frozenset({"2"}), frozenset({Turn("s0", "2", "s5")}), frozenset({Turn("s5", "2", "s0")}))
    return Plan(network, np.full(7, 3, np.int8), np.zeros(7, bool), measures=measures)


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp"])
@pytest.mark.filterwarnings("ignore:.*(Column names|Normalized)")
def test_measures_survive_reversed_lines_and_ids_that_became_numbers(measured, tmp_path, suffix):
    streets = reverse(measured.streets, [0, 1, 5]).astype({"from_node": float, "to_node": int, "officer_to": int})
    assert read_plan(save(streets[::-1], tmp_path / f"plan.{suffix}", 3826)).measures == measured.measures


@pytest.mark.parametrize(("given_id", "piece"), [("s0", "s0~2"), ("mine", "mine"), (None, "s8")])
def test_measures_move_to_the_piece_of_a_split_street_that_is_at_their_junction(measured, tmp_path, given_id, piece):
    streets = split(measured.streets, 0, 0.5)
    streets.loc[7, "street_id"] = given_id
    found = read_plan(save(streets, tmp_path / "plan.geojson")).measures
    assert found == ({"2"}, {(piece, "2", "s5")}, {("s5", "2", piece)})


def test_a_turn_whose_street_was_moved_away_is_left_out_with_a_warning(measured, tmp_path, caplog):
    lines = measured.streets.geometry
    streets = reshape(measured.streets, 5, [lines[0].coords[0], lines[5].coords[-1]])
    assert read_plan(save(streets, tmp_path / "plan.geojson")).measures == ({"2"}, set(), set())
    assert "the turn from s0 into s5" in caplog.text


@pytest.mark.parametrize("column", ["new_banned_turns", "lifted_turns"])
@pytest.mark.parametrize(
    ("text", "fault"),
    [
        *((text, "must be junction>street_id") for text in ("s5", "2>", "2>s5,2>s1", "2>s5;2")),
        ("3>s1", "this street's junctions are 1 and 2"),
        ("2>s99", "s99 is not in the plan"),
        ("2>s3", "s3 does not end at that junction"),
    ],
)
def test_a_malformed_turn_is_refused(measured, tmp_path, column, text, fault):
    streets = measured.streets.copy()
    streets.loc[0, column] = text
    with pytest.raises(InputError, match=rf"plan.geojson: Street s0 \(row 1\): {column} .*{fault}"):
        read_plan(save(streets, tmp_path / "plan.geojson"))


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp"])
@pytest.mark.filterwarnings("ignore:.*(Column names|Normalized)")
def test_the_credit_survives_a_gis(tmp_path, suffix):
    plan, schematic = read_plan(VERSION_1 / "plan.geojson"), ROOT / "examples/tainan/schematic.geojson"
    write_network(plan.network, tmp_path / "network.geojson")
    write_plan(plan, tmp_path / "plan.geojson")
    for path in (tmp_path / "network.geojson", tmp_path / "plan.geojson", schematic):
        before, after = read_network(path), read_network(save(gpd.read_file(path), tmp_path / f"saved.{suffix}"))
        assert after.credit == before.credit
        assert "OpenStreetMap" not in after.credit and "credit" not in after.streets
