"""Cities' own fields and codes. Each layer is a square, drawn anticlockwise from its south-west corner."""

import logging
from functools import partial

import geopandas as gpd
import pytest
import shapely

import ropp_geo as rg
from ropp_geo.ingest.layers.network_file import read_network
from tests.cli.run import run
from tests.ingest.layer_edits import save

SQUARE = [[(0, 0), (1, 0)], [(1, 0), (1, 1)], [(1, 1), (0, 1)], [(0, 1), (0, 0)]]
BERN, OHIO, LONDON, TORONTO = (7.4, 46.9), (-83, 40), (-0.1, 51.5), (-79.4, 43.7)


def write(folder, lines=SQUARE, at=BERN, suffix="geojson", **columns):
    shapes = gpd.GeoSeries(map(shapely.LineString, lines), crs=4326).scale(0.001, 0.001, origin=(0, 0)).translate(*at)
    return save(gpd.GeoDataFrame({**columns, "row": range(len(lines))}, geometry=shapes), folder / f"city.{suffix}")


@pytest.fixture
def read(tmp_path):
    return lambda fields=None, **layer: read_network(write(tmp_path, **layer), fields=fields).streets


def runs(streets):
    """Per side of the square: > along its line, < against it, = both ways, and . if it is left out."""
    marks = ["."] * 4
    corner = streets.total_bounds[:2]
    for street in streets.itertuples():
        start = tuple(
            round((degrees - least) * 1000) for degrees, least in zip(street.geometry.coords[0], corner, strict=True)
        )
        marks[street.row] = "=" if street.today == "two_way" else ">" if start == SQUARE[street.row][0] else "<"
    return "".join(marks)


@pytest.mark.parametrize(
    ("expected", "columns"),
    [
        ("><==", {"ONEWAY": list("YYNN"), "ONEWAYDIR": ["FT", "TF", None, None]}),
        ("><==", {"ONE_WAY": [1, 1, 0, 0], "FLOW_DIR": ["With", "Against", "With", "Both"]}),
        ("><==", {"ONEWAY": list("YYNN"), "DIR": ["E", "S", None, None]}),
        ("><==", {"One_Way": ["EB", "Southbound", "Two-way", "No"]}),
        ("<>==", {"ONEWAY": ["W", "N", "B", None]}),
        ("=>==", {"ONEWAY": list("NYNN"), "ONEWAYDIR": [None, "N", None, None]}),
        ("><==", {"ONEWAY": list("YYNN"), "ONEWAY_DIR": ["F", "T", None, None]}),
        ("==..", {"DESCR": ["Local", "Collector", "Stairway", "Major Railway"], "OWNER": ["City", "Private", "", ""]}),
        ("><==", {"Direction": [1, -1, 0, 0]}),
        ("><==", {"DIR_TRAVEL": list("FTBB"), "DIR": list("NSEW")}),
        ("><=.", {"TrafDir": list("WATP")}),
        ("><=.", {"trafdir": ["FT", "TF", "TW", "NV"]}),
        ("><==", {"directionality": ["In Direction", "inOppositeDirection", "bothDirections", "both directions"]}),
        ("><=.", {"SENS": ["Sens direct", "Sens inverse", "Double sens", "Sans objet"]}),
        ("><==", {"RIJRICHTNG": list("HTBB")}),
        (
            "><==",
            {"OPERATION": ["One Way (Digitizing direction)", "One way (Against digitizing direction)", "Two way", ""]},
        ),
        ("><==", {"KODE7": ["FT", "TF", "B", "B"]}),
        (">>==", {"TWO_WAY": list("NNYY")}),
        ("====", {"PRE_DIR": list("NSEW"), "ST_DIR": ["N", "", "SW", ""], "BIKE_DIR": ["FT", "TF", "", ""]}),
        ("====", {"CLASS": ["Freeway", "Ramp", "Major Arterial", "Local"], "ACCESS": [0, 1, 0, 0]}),
        ("==..", {"CLASS": ["Local", "Collector", "Stairs", "Proposed Collector"]}),
        ("==..", {"TYPE": ["Street", "Street", "Trail", "Railroad"]}),
        ("====", {"ST_TYPE": ["Ave", "St", "Trail", "Walk"]}),
        ("==..", {"MTFCC": ["S1400", "S1200", "S1720", "S1740"]}),
        ("==..", {"STATUS": ["Active", "Built", "Planned", "Open"], "PRIVATE": list("NNNY")}),
        ("==..", {"highway": ["primary", None, "via_ferrata", None], "railway": [None, None, None, "rail"]}),
    ],
)
def test_the_usual_fields_and_codes(read, expected, columns):
    assert runs(read(**columns)) == expected


@pytest.mark.parametrize(
    ("field", "values", "meaning", "expected"),
    [
        ("Direction", [1, 2, 3, 3], "1:forward,2:backward,3:two-way", "><=="),
        ("Direction", [1, 0, 0, 0], "direction", ">==="),
        ("DIR", list("NSEW"), "ignore", "===="),
        ("TRAVEL_DIR", ["I", "D", "B", "X"], {"i": "forward", "D": "backward", "*": "closed"}, "><=."),
        ("FUNC_CLASS", [1, 2, 9, 9], {1: "primary", 2: "residential", 9: "closed"}, "==.."),
        ("RW_TYPE", [1, 1, 3, 7], "7:closed,*:residential", "===."),
        ("CLASS", ["Local", "Local", "Local, gated", "Minor trail"], "Minor trail:closed", "===."),
    ],
)
def test_an_unsure_field_stops_the_reading_until_it_is_explained(read, field, values, meaning, expected):
    with pytest.raises(rg.InputError, match=rf'city.geojson: Row \d: {field} is .*`fields={{"{field}": ".*:MEANING'):
        read(**{field: values})
    assert runs(read({field.lower(): meaning}, **{field: values})) == expected


@pytest.mark.parametrize(
    ("message", "columns"),
    [
        ("DIRCODE is '2'", {"ONEWAY": list("YYNN"), "DIRCODE": [2, 3, 1, 1]}),
        ("Row 2: ONEWAY and TRAF_DIR disagree", {"ONEWAY": ["FT", "FT", "", ""], "TRAF_DIR": ["FT", "TF", "", ""]}),
        ("Row 1: ONEWAY is 'NB', but the line runs across", {"ONEWAY": ["NB", "NB", "", ""]}),
        ("None of its lines .*CLASS=Alley", {"CLASS": ["Alley"] * 4}),
        ("names 'X', which the layer lacks. It has A, row", {"A": [1] * 4, "fields": {"X": "name"}}),
        ("says that A is 'speed'", {"A": [1] * 4, "fields": {"A": "speed"}}),
        ("must all be directions", {"A": [1] * 4, "fields": {"A": "1:forward,2:primary"}}),
        ("takes names with their meanings", {"A": [1] * 4, "fields": ["A"]}),
    ],
)
def test_refusals(read, message, columns):
    with pytest.raises(rg.InputError, match=message):
        read(**columns)


@pytest.mark.parametrize(
    ("speed_kmh", "warns", "layer"),
    [
        (56.3, False, {"SPEED_MPH": [35] * 4}),
        (30, False, {"SPD_KMH": [30] * 4, "at": OHIO}),
        (30, False, {"maxspeed": [30] * 4, "at": OHIO}),
        (48.3, False, {"SPEED": ["30 mph"] * 4}),
        (48.3, False, {"SPEED": [30] * 4, "SPEED_UNIT": ["MPH"] * 4}),
        (48.3, False, {"V": [30] * 4, "fields": {"V": "speed_mph"}}),
        (48.3, True, {"SPEED_LIMIT": [30] * 4, "AVG_SPEED": [12] * 4, "at": OHIO}),
        (48.3, True, {"SpeedLimit": [30] * 4, "at": LONDON}),
        (40.2, True, {"POSTED_SPD": [25, 25, 35, 30]}),
        (40, True, {"SPEED_LIMIT": [40] * 4, "SPEED_HUMPS": [3] * 4, "at": TORONTO}),
    ],
)
def test_speeds_and_their_units(read, caplog, speed_kmh, warns, layer):
    assert read(**layer)["speed_kmh"][0] == speed_kmh
    assert ("names no unit" in caplog.text) == warns


def test_class_lanes_name_and_side_and_where_each_came_from(read, caplog):
    classes = ["Principal Arterial", "Minor Arterial", "Major Collector", "Residential Street"]
    with caplog.at_level(logging.INFO):
        streets = read(
            at=LONDON, suffix="shp", RDCLASS=classes, FT_LANES=[2] * 4, TF_LANES=[1] * 4, FULLNAME=list("ABCD")
        )
    assert streets["highway"].tolist() == ["primary", "secondary", "tertiary", "residential"]
    assert streets.loc[0, ["name", "lanes", "lanes_forward", "driving_side"]].tolist() == ["A", 3, 2, "left"]
    for line in (
        "class from 'RDCLASS' (major collector: tertiary",
        "lanes from 'FT_LANES' and",
        "name from 'FULLNAME'",
    ):
        assert line in caplog.text


def test_levels_keep_a_flyover_apart(tmp_path):
    cross = [[(-1, 0), (0, 0)], [(0, 0), (1, 0)], [(0, -1), (0, 0)], [(0, 0), (0, 1)]]
    layer = partial(write, tmp_path, cross, oneway=["TF", "TF", "", ""])
    assert len(read_network(layer()).junctions) == 5
    streets = read_network(layer(F_ZLEV=[0, 1, 0, 0], T_ZLEV=[1, 0, 0, 0])).streets
    assert streets.from_node[0] == streets.to_node[1] != streets.to_node[2] == streets.from_node[3]


def test_the_command_names_its_flag_and_takes_it(tmp_path):
    arguments = ["map", write(tmp_path, DIR=[1, 2, 3, 3]), "-o", tmp_path / "map.html"]
    assert '--field "DIR=1:MEANING,2:MEANING,3:MEANING"' in run(*arguments, status=2).stderr
    done = run(*arguments, "--field", "DIR=1:forward,2:backward", "--field", "DIR=3:both", status=0)
    assert "took direction from 'DIR' (1: forward, 2: backward, 3: both)" in done.stderr


ELMS = ["Elm St", "Elm Pl", "Old Stone St", "Broadway"]
BARE = ["Elm", "Elm", "Old Stone", "Broadway"]


@pytest.mark.parametrize(
    ("expected", "columns"),
    [
        (ELMS, {"ST_NAME": BARE, "ST_TYPE": ["St", "Pl", "St", None]}),
        (ELMS, {"NAME": BARE, "SUFFIX": ["St", "Pl", "St", ""]}),
        (ELMS, {"NAME": BARE, "FULL_NAME": ELMS, "TYPE": ["St", "Pl", "St", ""]}),
        (ELMS, {"NAME": ELMS, "TYPE": ["Street", "Place", "Street", ""]}),
        (BARE, {"NAME": BARE, "TYPE": ["Local", "Local", "Collector", "Street"]}),
        (
            ["N Elm St", "S Elm St NW", "Via Old Stone", "Broadway"],
            {"St_PreDir": ["N", "S", "", ""], "St_PreTyp": ["", "", "Via", ""], "St_Name": BARE}
            | {"St_PosTyp": ["St", "St", "", ""], "St_PosDir": ["", "NW", "", ""]},
        ),
        (["North Elm Street"] * 4, {"NAME": ["North Elm Street"] * 4, "PREFIX": ["N"] * 4, "SUFFIX": ["ST"] * 4}),
    ],
)
def test_a_name_in_parts_is_put_together(read, expected, columns):
    assert read(**columns).sort_values("row")["name"].tolist() == expected


def test_a_citys_lanes_and_speeds_are_tagged_where_it_has_them(read):
    columns = {"LANES": [2, None, 4, 0], "SPEED_KMH": [None, 30, 50, 0], "ROUTE_NUM": [7, None, 0, 7]}
    streets = read(**columns, WIDTH=[3] * 4, SEASONAL=["N"] * 4).sort_values("row")
    assert streets["lanes"].tolist() == [2, 2, 4, 2] and "hours_forward" not in streets
    assert streets["lanes_source"].tolist() == ["tagged", "assumed", "tagged", "assumed"]
    assert streets["speed_source"].tolist() == ["assumed", "tagged", "tagged", "assumed"]
    assert streets["ref"].tolist() == ["7", "", "", "7"]


def test_a_sign_stays_at_its_junction_on_a_line_that_is_drawn_against_its_traffic(read):
    streets = read(ONEWAY=["FT", "TF", "B", "B"], control_from=["stop"] * 4).sort_values("row")
    assert streets["control_to"].tolist() == ["", "stop", "", ""]


def test_osms_lines_give_widths_trams_and_hours(read, caplog):
    tags = ['"width"=>"3.2"', '"embedded_rails"=>"tram"', '"ref"=>"A1"', '"access:conditional"=>"no @ (22:00-06:00)"']
    streets = read(osm_id=[1, 2, 3, 4], highway=["tertiary"] * 4, other_tags=tags).sort_values("row")
    assert (streets["lanes"].iloc[0], streets["lanes_source"].iloc[0]) == (1, "assumed")
    assert (streets["rule"].iloc[1], streets["tram_routes"].iloc[1], streets["ref"].iloc[2]) == (
        "two_way",
        "unnamed",
        "A1",
    )
    assert streets["hours_backward"].iloc[3] == "no @ (22:00-06:00)" and "22:00-06:00" in caplog.text
