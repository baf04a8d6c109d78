import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import ropp_geo as rg
from ropp_geo.model.columns import COLUMNS, OPTIONAL_COLUMNS, PAIRED_COLUMNS, turn_round
from ropp_geo.model.hours import Timed, format_timed, parse_timed

FULL = {
    "lanes": [1, 4],
    "lanes_source": ["assumed", "tagged"],
    "speed_kmh": [48.3, None],
    "speed_source": ["assumed", ""],
    "ref": ["315", ""],
    "control_to": ["Give way", "stop"],
    "closed_until_min": [None, 45],
    "pocket_l_to": [1, 0],
    "pocket_m_to": [30.5, 0],
    "tram_routes": ["4", ""],
    "side_exits": [0, 1],
    "cycle_s_to": [90, None],
    "hours_forward": ["no @ (Mo-Fr 07:00-09:00; Sa 10:00-12:00)", None],
    "hours_turns": ["no b>bc @ (16:00-18:00)", ""],
}


def network(**columns):
    lines = [shapely.LineString([(8, 47), (8.001, 47)]), shapely.LineString([(8.001, 47), (8.001, 47.001)])]
    ids = {"street_id": ["ab", "bc"], "from_node": ["a", "b"], "to_node": ["b", "c"]}
    return rg.Network(gpd.GeoDataFrame({**ids, **columns}, geometry=lines, crs=4326))


def test_an_older_file_is_assumed_where_it_has_the_values_of_its_class():
    streets = network(lanes=[2, 3], speed_kmh=[50, 30]).streets
    assert streets["lanes_source"].tolist() == ["assumed", "tagged"]
    assert streets["speed_source"].tolist() == ["tagged", "assumed"]
    assert streets[["ref", "control_from", "closed_until_min"]].iloc[0].tolist() == ["", "", 0]
    assert list(streets.columns) == [*COLUMNS, "geometry", "part"]


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp"])
@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
def test_columns_survive_a_gis_and_what_is_edited_there_is_given(tmp_path, suffix):
    before = network(**FULL).streets
    edited = before.assign(lanes=[1, 5], speed_kmh=[40, 30])
    edited.to_file(tmp_path / f"edited.{suffix}")
    after = rg.read_network(tmp_path / f"edited.{suffix}").streets
    assert after["lanes_source"].tolist() == ["assumed", "given"]
    assert after["speed_source"].tolist() == ["given", "assumed"]
    same = [column for column in before.columns if not column.startswith(("lanes", "speed", "geometry"))]
    pd.testing.assert_frame_equal(after[same], before[same])
    assert rg.Network(after).streets["lanes_source"].tolist() == ["assumed", "given"]


def test_a_street_drawn_into_a_network_is_given():
    assert network(lanes=[2, 2], lanes_source=["assumed", None]).streets["lanes_source"][1] == "given"


def test_what_belongs_to_an_end_turns_round():
    streets = network(**FULL).streets
    turned = turn_round(streets, np.array([True, False]))
    assert turned.loc[0, ["control_from", "pocket_l_from", "pocket_m_from", "cycle_s_from"]].tolist() == [
        *("give_way", 1, 30.5, 90)
    ]
    assert turned.loc[0, "hours_backward"] == FULL["hours_forward"][0]
    pd.testing.assert_frame_equal(turn_round(turned, np.array([True, False])), streets)
    sided = {name for name in (*COLUMNS, *OPTIONAL_COLUMNS) if name.endswith(("_from", "_to", "ward", "_node"))}
    assert sided == {name for pair in PAIRED_COLUMNS for name in pair}


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("control_from", "lights"),
        ("lanes_source", "guess"),
        ("closed_until_min", 2000),
        ("pocket_l_to", -1),
        ("hours_forward", "22:00-06:00"),
        ("hours_turns", "no @ (Su)"),
    ],
)
def test_a_wrong_value_is_refused_by_name(column, value):
    with pytest.raises(rg.InputError, match=f"Street bc .*{column}"):
        network(**{column: [None, value]})


def test_timed_rules_keep_the_semicolons_of_their_hours():
    rules = parse_timed("no @ (Mo 07:00-09:00; Sa 10:00-12:00);delivery;yes @ Su; no @ wet")
    assert rules == [("no", "Mo 07:00-09:00; Sa 10:00-12:00"), ("delivery;yes", "Su"), Timed("no", "wet")]
    assert parse_timed(format_timed(rules)) == rules
