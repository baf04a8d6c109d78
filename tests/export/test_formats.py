import csv
import io

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest
import shapely

from ropp_geo import read_plan, write_plan
from ropp_geo.errors import InputError, ServiceError
from ropp_geo.export.formats import export_plan
from ropp_geo.model import Demand, Plan
from tests.export.briefing.plans import HOSTILE, busy_plan, draw, town, with_columns, with_measures

LAYERS = ("streets", "routes", "places", "control_points")


def layers(plan, folder):
    export_plan(plan, folder / "plan.gpkg")
    return {name: gpd.read_file(folder / "plan.gpkg", layer=name) for name in LAYERS}


def table(plan, folder):
    export_plan(plan, folder / "briefing.csv")
    data = (folder / "briefing.csv").read_bytes()
    assert data.startswith(b"\xef\xbb\xbf")
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline="")))


def test_an_unknown_suffix_is_refused_with_the_choices(tmp_path):
    with pytest.raises(InputError, match=r"\.gpkg.*\.html.*\.csv"):
        export_plan(busy_plan(), tmp_path / "plan.shp")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["a.gpkg", "a.HTML", "a.csv"])
def test_a_place_that_cannot_be_written_is_a_clear_error(tmp_path, name):
    (tmp_path / "file").touch()
    with pytest.raises(ServiceError, match="Cannot write"):
        export_plan(busy_plan(), tmp_path / "file" / name)


def test_the_geopackage_holds_the_plan(tmp_path):
    plan = busy_plan()
    found = layers(plan, tmp_path)
    streets, routes, places, points = found.values()
    assert streets.geometry.geom_equals_exact(plan.streets.geometry, 0).all()
    assert (streets.corridor != "").tolist() == (plan.streets.status != "unchanged").tolist()
    at = plan.network.junctions
    assert (
        shapely.get_coordinates(routes.geometry[0]).tolist()
        == at.loc[["5", "6", "7", "8", "12", "16"], ["lon", "lat"]].to_numpy().tolist()
    )
    assert routes[["vehicles", "share"]].to_numpy().tolist() == [[300, 0.75], [100, 0.25]]
    assert places[["name", "kind", "junction", "vehicles"]].to_numpy().tolist() == [
        ["V5", "venue", "5", 400],
        ["D16", "destination", "16", 400],
    ]
    assert points[["no_entry", "one_way", "road_closed", "two_way", "turns_to_suspend"]].sum().tolist() == [
        7,
        7,
        2,
        2,
        1,
    ]
    assert (
        pyogrio.read_info(tmp_path / "plan.gpkg", layer="streets")["layer_metadata"]["DESCRIPTION"]
        == plan.network.credit
    )
    assert [path.name for path in tmp_path.iterdir()] == ["plan.gpkg"]


def test_a_plan_with_nothing_in_it_replaces_the_layers_with_empty_ones_of_the_same_types(tmp_path):
    def schemas():
        infos = [pyogrio.read_info(tmp_path / "plan.gpkg", layer=name) for name in LAYERS]
        return [(info["geometry_type"], list(info["fields"]), list(info["dtypes"])) for info in infos]

    layers(busy_plan(), tmp_path)
    full = schemas()
    assert [len(layer) for layer in layers(draw(town()), tmp_path).values()] == [24, 0, 0, 0]
    assert schemas() == full


def test_a_users_columns_survive_whatever_their_names(tmp_path):
    network = with_columns(town(), fid="x", NAME="y", geom=1, Ward="z")
    streets = layers(draw(network), tmp_path)["streets"]
    assert streets.loc[0, ["name", "fid_", "NAME_", "geom_", "Ward"]].tolist() == ["North Road", "x", "y", 1, "z"]


@pytest.mark.parametrize("dtype", [object, "UInt64", "uint64"])
def test_whole_numbers_beyond_64_bits_keep_every_digit(tmp_path, dtype):
    large = [2**63, 2**64 - 1, 7] if dtype == "uint64" else [2**63, None, -(10**30) if dtype is object else 7]
    network = with_columns(
        town(), Large=pd.Series(large * 8, dtype=dtype), fits=pd.Series([2**63 - 1] * 24, dtype="uint64")
    )
    write_plan(draw(network), tmp_path / "plan.geojson")
    for plan in (draw(network), read_plan(tmp_path / "plan.geojson")):
        streets = layers(plan, tmp_path)["streets"]
        assert [None if pd.isna(text) else int(text) for text in streets["Large"][:3]] == large
        assert streets["fits"][0] == 2**63 - 1


def test_measures_are_in_the_geopackage_and_the_table(tmp_path):
    plan = with_measures(busy_plan(), officers=[12], banned=[(1, 5, 9)], lifted=[(7, 8, 12)])
    found, rows = layers(plan, tmp_path), table(plan, tmp_path)
    points = found["control_points"].set_index("junction")
    kinds = ("officer", "no_turn", "turns_to_suspend")
    assert [points.index[points[kind] > 0].tolist() for kind in kinds] == [["12"], ["5"], ["8"]]
    assert read_plan(tmp_path / "plan.gpkg").measures == plan.measures
    orders = {row["section"]: (int(row["ref"]), row["instruction"]) for row in rows if row["ref"].isdigit()}
    assert orders["ban"] == (
        points.point["5"],
        "No going straight on from First Avenue southbound onto First Avenue southbound",
    )
    assert orders["officer"][0] == points.point["12"]
    needs = {row["instruction"]: int(row["count"]) for row in rows if row["section"] == "needs"}
    along = sum(row["section"] in ("advance", "diversion") for row in rows)
    assert needs == {
        "Officers": 1,
        "Signs": 19 + along,
        "Covers for today's signs": 5,
        "Cones": points.cones.sum() + 10,
    }


def test_a_plan_of_version_1_is_written_again_without_saying_that_it_lifts_nothing(tmp_path):
    write_plan(busy_plan(), tmp_path / "plan.geojson")
    export_plan(busy_plan(), tmp_path / "plan.gpkg")
    assert not any(read_plan(tmp_path / name).states_lifts for name in ("plan.geojson", "plan.gpkg"))


def test_the_table_has_a_row_per_order_and_totals_that_add_up(tmp_path):
    plan = busy_plan()
    rows = table(plan, tmp_path)

    def column(section, name):
        return [row[name] for row in rows if row["section"] == section]

    assert column("corridor", "instruction")[0] == "High Street, from First Avenue to Fourth Avenue: eastbound only"
    assert sorted(";".join(column("corridor", "street_ids")).split(";")) == sorted(
        plan.streets.street_id[plan.streets.status != "unchanged"]
    )
    totals = dict(zip(column("total", "instruction"), map(int, column("total", "count")), strict=True))
    assert totals["No entry"] == column("sign", "instruction").count("No entry") == 7
    assert sum(totals.values()) == sum(len(column(each, "count")) for each in ("sign", "turn", "advance", "diversion"))
    assert column("turn", "vehicles") == ["300"]
    assert column("route", "share") == ["0.75", "0.25"]
    assert column("credit", "note") == [plan.network.credit]


def test_no_name_is_a_formula_in_the_table(tmp_path):
    for turn in range(len(HOSTILE)):
        names = HOSTILE[turn:] + HOSTILE[:turn]
        plan = busy_plan(names)
        plan.demand = Demand(plan.demand.trips.assign(venue=names[0]))
        cells = [cell for row in table(plan, tmp_path) for cell in row.values()]
        texts = [cell for cell in cells if not cell.removeprefix("-").isdigit()]  # setting up is at minute -30
        assert not [cell for cell in texts if cell.startswith(("=", "+", "-", "@", "\t", "\r"))]
        assert all(any(name in cell for cell in cells) for name in names)


def test_the_table_says_when_nothing_changes_or_the_plan_is_invalid(tmp_path):
    plan = draw(town())
    summary = {"valid": False, "faults": ["Somebody is cut off."], "cut_off": [7, {"junctions": "edited"}]}
    rows = table(Plan(plan.network, plan.directions, plan.only_links, summary=summary), tmp_path)
    notes = [row["instruction"] for row in rows if row["section"] == "note"]
    assert "streets alone" in notes[0]
    assert notes[1:] == ["This plan is not valid. Do not use it.", "Somebody is cut off.", "No street changes."]
