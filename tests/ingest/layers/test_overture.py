"""Overture's segments: a main road from west to east, crossed in its middle, within a frame of two side roads."""

import io
import json

import geopandas as gpd
import pytest
import shapely
from arro3.core import Array, DataType
from arro3.io import infer_json_schema, read_json, write_parquet

import ropp_geo as rg
from ropp_geo.ingest.layers import geoparquet, reading
from ropp_geo.model.measures import turns_in

POINTS = {"w": (0, 0), "c": (1, 0), "e": (2, 0), "n": (1, 1), "s": (1, -1)}


def segment(name, through, **properties):
    line = shapely.LineString([(8 + x / 1000, y / 1000) for x, y in map(POINTS.get, through)])
    connectors = [{"connector_id": node, "at": at / (len(through) - 1)} for at, node in enumerate(through)]
    about = {"theme": "transportation", "type": "segment", "version": 1, "subtype": "road", "class": "primary"}
    about |= {"names": {"primary": name}, "connectors": connectors, **properties}
    return {"type": "Feature", "id": name, "geometry": line.__geo_interface__, "properties": about}


def town(**main):
    return [segment("Main", "wce", **main), segment("Cross", "scn"), segment("Top", "wne"), segment("Foot", "wse")]


def write(folder, features, form="geojson"):
    path = folder / f"segments.{form}"
    if form == "geojsonseq":
        path.write_text("".join(f"{json.dumps(feature)}\n" for feature in features))
    elif form == "parquet":
        rows = "\n".join(json.dumps({"id": feature["id"], **feature["properties"]}) for feature in features).encode()
        table = read_json(io.BytesIO(rows), infer_json_schema(io.BytesIO(rows))).read_all()
        shapes = Array([shapely.geometry.shape(feature["geometry"]).wkb for feature in features], DataType.binary())
        about = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": {"encoding": "WKB"}}}
        write_parquet(table.append_column("geometry", shapes), path, key_value_metadata={"geo": json.dumps(about)})
    elif form == "gpkg":
        as_text = [
            {k: json.dumps(v) if isinstance(v, list | dict) else v for k, v in f["properties"].items()}
            for f in features
        ]
        lines = [shapely.geometry.shape(feature["geometry"]) for feature in features]
        gpd.GeoDataFrame(as_text, geometry=lines, crs=4326).assign(id=[f["id"] for f in features]).to_file(path)
    else:
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def main_road(network):
    """The steps that a car may take along it, such as "wc"."""
    streets = network.streets[network.streets["name"] == "Main"]
    steps = [*(streets.from_node + streets.to_node), *(streets.to_node + streets.from_node)[streets.today == "two_way"]]
    return " ".join(sorted(steps))


def rule(access_type, between=None, **when):
    return {"access_type": access_type, **({"when": when} if when else {}), **({"between": between} if between else {})}


def ban(*sequence, final_heading, **when):
    steps = [{"connector_id": node, "segment_id": road} for node, road in sequence]
    return {"sequence": steps, "final_heading": final_heading, "when": when}


@pytest.mark.parametrize("form", ["geojson", "geojsonseq", "parquet", "gpkg"])
def test_every_form_gives_direction_speed_and_turns(tmp_path, form):
    features = town(
        access_restrictions=[rule("denied", heading="backward")],
        speed_limits=[
            {"max_speed": {"value": 35, "unit": "mph"}},
            {"max_speed": {"value": 30, "unit": "km/h"}, "between": [0.5, 1.0]},
            {"max_speed": {"value": 10, "unit": "km/h"}, "when": {"mode": ["hgv"]}},
        ],
        road_flags=[{"values": ["is_tunnel"], "between": [0.0, 0.5]}],
        prohibited_transitions=[
            ban(("c", "Cross"), final_heading="forward", heading="forward"),
            ban(("c", "Cross"), final_heading="backward", heading="forward", mode=["hgv"]),
            ban(("c", "Beyond the box"), final_heading="forward", heading="forward"),
        ],
    )
    features += [
        segment("Stairs", "ns", **{"class": "steps"}),
        segment("Line", "we", subtype="rail", **{"class": "unknown"}),
    ]
    network = rg.read_network(write(tmp_path, features, form))
    streets = network.streets.set_index("street_id")
    assert (main_road(network), len(streets)) == ("ce wc", 8)
    assert streets.loc[["w-c", "c-e"], ["speed_kmh", "tunnel"]].to_numpy().tolist() == [[56.3, True], [30, False]]
    assert turns_in(network.streets) == {("w-c", "c", "c-n")}
    assert "Overture" in network.credit and "OpenStreetMap" in network.credit


BOTH = "ce cw ec wc"


@pytest.mark.parametrize(
    ("expected", "rules"),
    [
        ("cw ec", [rule("denied", heading="forward")]),
        ("ce wc", [rule("denied", heading="backward"), rule("allowed", heading="backward", mode=["bus", "bicycle"])]),
        ("ce wc", [rule("denied", heading="backward"), rule("designated", mode=["motor_vehicle"])]),
        ("ce wc", [rule("denied", heading="backward"), rule("allowed", using=["at_destination"])]),
        ("ce cw wc", [rule("denied", [0.5, 1], heading="backward")]),
        ("", [rule("denied", mode=["motor_vehicle"]), rule("allowed", mode=["bus"])]),
        ("", [rule("allowed", recognized=["as_private"])]),
        (BOTH, [rule("denied"), rule("allowed", mode=["car"])]),
        (BOTH, [rule("denied", mode=["hgv", "foot"]), rule("denied", during="Su 10:00-12:00")]),
        (
            BOTH,
            [rule("denied", vehicle=[{"dimension": "weight", "comparison": "greater_than", "value": 7, "unit": "t"}])],
        ),
    ],
)
def test_access(tmp_path, expected, rules):
    assert main_road(rg.read_network(write(tmp_path, town(access_restrictions=rules)))) == expected


def test_a_ban_over_two_segments_holds_where_it_stops_no_other_car(tmp_path):
    one_way = {"access_restrictions": [rule("denied", heading="backward")]}
    banned = [ban(("c", "Link"), ("n", "Top"), final_heading="backward", heading="forward")]
    features = [segment("Main", "wce", prohibited_transitions=banned, **one_way), segment("Link", "cn", **one_way)]
    network = rg.read_network(write(tmp_path, [*features, segment("Top", "wne"), segment("Foot", "wse")]))
    assert turns_in(network.streets) == {("c-n", "n", "w-n")}


def test_connectors_alone_make_junctions(tmp_path):
    features = town(**{"class": "motorway", "subclass": "link"})
    del features[0]["properties"]["connectors"][1]  # it passes over the vertex that it shares
    network = rg.read_network(write(tmp_path, features))
    assert main_road(network) == "ew we"
    assert "motorway_link" in set(network.streets["highway"])


def test_a_rule_that_starts_between_two_vertices_cuts_the_street_there(tmp_path):
    streets = rg.read_network(write(tmp_path, town(access_restrictions=[rule("denied", [0.75, 1])]))).streets
    assert sorted(streets.loc[streets["name"] == "Main", "length_m"]) == pytest.approx([55.7, 111.3], abs=0.1)


@pytest.mark.parametrize(
    "damage",
    [
        {"access_restrictions": [{"access_type": "maybe"}]},
        {"access_restrictions": "[{"},
        {"connectors": [{"connector_id": "w", "at": 7}]},
        {"speed_limits": [3]},
        {"prohibited_transitions": [{"sequence": []}]},
    ],
)
def test_a_damaged_segment_is_named(tmp_path, damage):
    with pytest.raises(rg.InputError, match=r"segments\.geojson: Feature 1\b"):
        rg.read_network(write(tmp_path, town(**damage)))


def test_limits_and_a_download_cut_short(tmp_path, monkeypatch):
    path = write(tmp_path, town(), "parquet")
    for module, limit, message in (
        (reading, "MAX_FEATURES", "limit of 0 features"),
        (geoparquet, "MAX_UNPACKED_MB", "unpacks"),
    ):
        with monkeypatch.context() as patch, pytest.raises(rg.InputError, match=message):
            patch.setattr(module, limit, 0)
            rg.read_network(path)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(rg.InputError, match=r"segments\.parquet: It is damaged"):
        rg.read_network(path)


def test_a_road_of_unknown_class_is_left_out_with_a_warning(tmp_path, caplog):
    assert main_road(rg.read_network(write(tmp_path, town(**{"class": "unknown"})))) == ""
    assert "left out 1 segments of the class unknown" in caplog.text


def test_each_road_that_leaves_the_box_is_an_exit_and_a_dead_end_inside_it_is_not(tmp_path, monkeypatch):
    """A download for a box round 4 by 4 junctions. One road runs on for 5 km, and the others for a block."""
    points = {f"{x}_{y}": (x, y) for x in range(-1, 5) for y in range(-1, 5)} | {"4_1": (45, 1), "end": (1.5, 1.5)}
    monkeypatch.setitem(globals(), "POINTS", points)
    pairs = [(f"{a}_{b}", f"{a + 1}_{b}") for a in range(-1, 4) for b in range(4)]
    pairs += [(f"{b}_{a}", f"{b}_{a + 1}") for a in range(-1, 4) for b in range(4)]
    features = [segment("".join(pair), pair, **{"class": "residential"}) for pair in [*pairs, ("1_1", "end")]]
    junctions = rg.read_network(write(tmp_path, features)).junctions
    beyond = {node for pair in pairs for node in pair if "-" in node or "4" in node}
    assert set(junctions.index[junctions["exit"]]) == beyond and len(beyond) == 16


def test_routes_widths_and_hours(tmp_path, caplog):
    features = town(
        routes=[{"ref": "7", "network": "CH:national"}],
        width_rules=[{"value": 3.2, "between": [0.0, 0.5]}],
        speed_limits=[{"max_speed": {"value": 50, "unit": "km/h"}}],
        access_restrictions=[rule("denied", heading="backward", during="Su 10:00-12:00")],
        prohibited_transitions=[
            ban(("c", "Cross"), final_heading="forward", heading="forward", during="Mo 16:00-18:00")
        ],
    )
    network = rg.read_network(write(tmp_path, features))
    (street,) = network.streets.query("name == 'Main' and lanes == 1").itertuples()
    assert (street.ref, street.lanes_source, street.speed_source) == ("7", "assumed", "tagged")
    westward = street.hours_backward if street.to_node == "c" else street.hours_forward
    assert westward == street.hours_forward + street.hours_backward == "no @ (Su 10:00-12:00)"
    assert street.hours_turns.endswith("@ (Mo 16:00-18:00)") and not turns_in(network.streets)
    assert "Su 10:00-12:00" in caplog.text
