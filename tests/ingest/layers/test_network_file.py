import json
import random

import geopandas as gpd
import numpy as np
import pytest
import shapely

from ropp_geo.errors import InputError
from ropp_geo.export.gis.geojson import write_network
from ropp_geo.ingest.layers import reading
from ropp_geo.ingest.layers.network_file import read_network
from ropp_geo.model import Network
from ropp_geo.model.network import OSM_CREDIT
from tests.ingest.layer_edits import add, assert_same_streets, reshape, reverse, save, split
from tests.support import bench_instance, grid, make_network, random_network, shared

# 1 - 2 - 3
# |   |   |
# 4 - 5 - 6
TOWN = Network(grid(2, 3).streets.assign(name=["中山路", "2024-01-01", *"CDEFG"], signal_to=True), credit="Drawn")


def at(junction, east_m=0, north_m=0):
    lat, lon = TOWN.junctions.loc[junction, ["lat", "lon"]]
    return lon + east_m / 102_470, lat + north_m / 111_320


def ends(network):
    return network.streets[["from_node", "to_node"]].to_numpy().tolist()


@pytest.fixture
def reread(tmp_path):
    return lambda streets, name="n.geojson", crs=4326: read_network(save(streets, tmp_path / name, crs))


def test_round_trip(tmp_path):
    write_network(TOWN, tmp_path / "n.geojson")
    network = read_network(tmp_path / "n.geojson")
    assert_same_streets(network.streets, TOWN.streets)
    assert network.credit == "Drawn"


@pytest.mark.parametrize("name", ["monaco-3x8-keep", "tainan-3x4"])
def test_a_file_with_the_required_columns_alone(name):
    network = read_network(shared(f"bench/{name}/network.geojson"))
    assert_same_streets(network.streets, bench_instance(name)[0].streets)
    assert network.credit == OSM_CREDIT


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
@pytest.mark.parametrize(("name", "crs"), [("n.geojson", 3826), ("n.gpkg", 3857), ("n.shp", 3826), ("n.shp.zip", 4326)])
def test_any_format_in_any_crs(reread, name, crs):
    assert_same_streets(reread(TOWN.streets, name, crs).streets, TOWN.streets)


def test_fields_as_a_gis_or_a_typist_leaves_them(reread):
    streets = TOWN.streets.astype({"from_node": int, "to_node": float, "signal_to": int, "lanes": str})
    streets = streets.assign(rule=["Closed", "two-way", " Forward", "TWO WAY", None, "backward", ""], fid=range(7))
    streets = streets.assign(tunnel="false", exit_to=None, banned_turns=None, length_m="100,0", driving_side="Right")
    streets = streets.set_geometry(
        shapely.force_3d([shapely.MultiLineString([line]) for line in streets.geometry]), crs=4326
    )
    rules = ["closed", "two_way", "forward", "two_way", "free", "backward", "free"]
    expected = TOWN.with_streets(TOWN.streets.assign(rule=rules))
    assert_same_streets(reread(streets.rename(columns={"rule": "RULE"})).streets, expected.streets)


def test_a_one_way_street_with_no_rule_keeps_its_direction(reread):
    assert set(reread(TOWN.streets.assign(today="One-way", rule=None)).streets["rule"]) == {"forward"}


def test_own_columns_are_kept(reread):
    streets = reread(TOWN.streets.assign(ward=7, status="paved", direction="NE", id=3)).streets
    assert streets.loc[0, ["ward", "status_", "direction_", "id_"]].tolist() == [7, "paved", "NE", 3]


def test_the_layer_called_streets_is_chosen(tmp_path):
    path = save(TOWN.streets[:2], tmp_path / "n.gpkg", layer="rivers")
    save(TOWN.streets[:3], path, layer="rails")
    with pytest.raises(InputError, match="several LineString layers: rivers, rails"):
        read_network(path)
    assert len(read_network(save(TOWN.streets, path, layer="streets")).streets) == 7


@pytest.mark.parametrize("seed", range(12))
def test_the_line_wins_however_many_are_reversed(reread, seed):
    rng = random.Random(seed)
    streets = random_network(rng, 9, rng.choice([8, 10, 16])).streets.assign(exit_to=True)
    rows = np.array([rng.random() < (0.2, 0.5, 1)[seed % 3] for _ in streets.index])
    rows &= (streets["from_node"] != streets["to_node"]).to_numpy()
    found = reread(reverse(streets, rows), crs=rng.choice([4326, 3826])).streets
    assert found["from_node"].tolist() == streets["from_node"].mask(rows, streets["to_node"]).tolist()
    assert found["to_node"].tolist() == streets["to_node"].mask(rows, streets["from_node"]).tolist()
    assert found["exit_from"].tolist() == rows.tolist()
    assert found[["rule", "today", "length_m"]].equals(streets[["rule", "today", "length_m"]])
    assert shapely.equals_exact(found.geometry.to_numpy(), reverse(streets, rows).geometry.to_numpy(), 1e-7).all()


def test_reversals_among_real_streets(reread):
    streets = bench_instance("monaco-3x8-keep")[0].streets
    rows = (np.random.default_rng(0).random(len(streets)) < 0.5) & (
        streets["from_node"] != streets["to_node"]
    ).to_numpy()
    found = reread(reverse(streets, rows), "n.gpkg", 32632).streets
    assert found["from_node"].tolist() == streets["from_node"].mask(rows, streets["to_node"]).tolist()
    assert found["to_node"].tolist() == streets["to_node"].mask(rows, streets["from_node"]).tolist()


def test_a_split_street(reread):
    streets = TOWN.streets.assign(banned_turns=["", "2>s0", "", "", "", "", ""])
    streets = split(streets, 0, 0.3, 0.5)
    streets.loc[7, "rule"] = "closed"
    found = reread(reverse(streets, [8])).streets.set_index("street_id")
    pieces = found.loc[["s0", "s0~2", "s0~3"]]
    assert pieces[["from_node", "to_node", "rule"]].to_numpy().tolist() == [
        ["1", "n1", "free"],
        ["n1", "n2", "closed"],
        ["2", "n2", "free"],
    ]
    assert pieces["length_m"].tolist() == pytest.approx([30, 20, 50], abs=0.2)
    assert pieces[["signal_from", "signal_to"]].to_numpy().tolist() == [[False, False], [False, False], [True, False]]
    assert found.loc["s1", "banned_turns"] == "2>s0~3"


def test_a_split_dead_end(reread):
    found = reread(split(make_network([(1, 2, 100), (2, 3, 100)], 3).streets, 1, 0.5))
    assert ends(found) == [["1", "2"], ["2", "n1"], ["n1", "3"]]


def test_a_new_street_joins_junctions_and_the_middle_of_streets(reread):
    found = reread(add(TOWN.streets, [at("1", 0.3), at("4", 40, 0.4)]), crs=3826)
    assert ends(found)[2:4] == [["4", "n1"], ["n1", "5"]]
    assert found.streets.iloc[-1][["street_id", "from_node", "to_node", "rule"]].tolist() == ["s8", "1", "n1", "free"]
    assert found.streets["length_m"].tolist()[2:4] == pytest.approx([40, 60], abs=0.2)


def test_a_new_street_that_touches_nothing_is_warned_of(reread, caplog):
    reread(add(TOWN.streets, [at("1", 5, 5), at("2", 5, 5)]))
    assert "2 separate parts" in caplog.text


@pytest.mark.parametrize(
    ("point", "junction"), [(("3", 2, 2), "3"), (("3", -40, 30), "n1"), (("6",), "6")], ids=["nudged", "away", "onto"]
)
def test_an_end_that_was_moved(reread, caplog, point, junction):
    found = reread(reshape(TOWN.streets, 1, [at("2"), at(*point)]))
    assert ends(found) == [*ends(TOWN)[:1], ["2", junction], *ends(TOWN)[2:]]
    assert ("no longer end at their junctions" in caplog.text) == (junction != "3")


@pytest.mark.parametrize("seed", range(20))
def test_after_any_edits_streets_meet_exactly_where_their_lines_do(reread, seed):
    rng = random.Random(seed)
    clean = grid(3, rng.choice([1, 2, 3]))
    streets, points = clean.streets, clean.junctions[["lon", "lat"]].to_numpy().tolist()
    for _ in range(rng.randint(1, 4)):
        row, target = rng.randrange(len(streets)), tuple(rng.choice(points))
        start, bend = streets.geometry[row].coords[0], (120.199 + rng.random() / 300, 22.997 + rng.random() / 300)
        streets = rng.choice(
            [
                reverse(streets, [row]),
                split(streets, row, rng.uniform(0.2, 0.8)),
                reshape(streets, row, [start, bend, target]),
                reshape(streets, row, [start, bend]),
                add(streets, [start, bend, target]),
            ]
        )
    found = reread(streets)
    lines = found.streets.geometry
    named = {
        (j, line.coords[end])
        for pair, line in zip(ends(found), lines, strict=True)
        for j, end in zip(pair, (0, -1), strict=True)
    }
    assert len(named) == len({junction for junction, _ in named}) == len({point for _, point in named})
    assert shapely.length(lines.to_numpy()).sum() == pytest.approx(
        shapely.length(streets.geometry.to_numpy()).sum(), rel=0.01
    )


def test_two_junctions_at_one_point_stay_apart_unless_drawn_together(reread):
    blocked = add(TOWN.streets, [at("1"), at("5")], street_id="x", from_node="1", to_node="bollard", length_m=141)
    assert ends(reread(blocked))[-1] == ["1", "bollard"]
    assert ends(reread(reverse(blocked, [0, 7])))[-1] == ["bollard", "1"]
    blocked.loc[7, "length_m"] = 60
    assert ends(reread(blocked))[-1] == ["1", "5"]


def test_a_feature_with_no_line_is_left_out(reread, caplog):
    streets = TOWN.streets.copy()
    streets.loc[2, "geometry"] = None
    assert len(reread(streets).streets) == 6
    assert "not lines: 1, the first at row 3" in caplog.text


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda s: s.assign(rule="one-way"), r"Street s0 \(row 1\): rule is 'one_way', but must be one of free"),
        (lambda s: s.assign(tunnel="maybe"), "tunnel is 'maybe', but must be true or false"),
        (lambda s: s.assign(length_m="1,200"), "length_m is '1,200'"),
        (lambda s: s.iloc[[0, 1, 1]], "Street s1 is there twice"),
        (lambda s: s.set_geometry(s.to_crs(3826).geometry.set_crs(4326, allow_override=True)), "projected"),
        (lambda s: s.set_geometry(shapely.transform(s.geometry.to_numpy(), np.fliplr), crs=4326), "swapped"),
        (lambda s: s.set_geometry(shapely.centroid(s.geometry.to_numpy()), crs=4326), "no lines"),
        (lambda s: s[:0], "no features"),
    ],
)
def test_a_doubtful_layer_is_refused(reread, edit, message):
    with pytest.raises(InputError, match=f"n.geojson: .*{message}"):
        reread(edit(TOWN.streets))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (json.dumps({"features": [], "ropp": {"version": 2}}), "format version 2.*Upgrade"),
        (TOWN.streets.to_json()[:700], "cut short"),
        ("[" * 100_000, "too deeply nested"),
        ('{"elements": []}', "not a GeoJSON FeatureCollection"),
        ('<?xml version="1.0"?><osm></osm>', "fetch --osm"),
        ("<OGRVRTDataSource></OGRVRTDataSource>", "not a GeoJSON, GeoPackage or Shapefile"),
        ("SQLite format 3\0" + "x" * 500, "damaged"),
        ("", "is empty"),
    ],
    ids=range(8),
)
def test_other_files_are_named_for_what_they_are(tmp_path, content, message):
    (tmp_path / "n.geojson").write_text(content)
    with pytest.raises(InputError, match=f"n.geojson.*{message}"):
        read_network(tmp_path / "n.geojson")


def test_degrees_marked_as_a_projection_are_refused(tmp_path):
    gpd.GeoDataFrame(TOWN.streets).set_crs(3826, allow_override=True).to_file(tmp_path / "n.gpkg")
    with pytest.raises(InputError, match="look like degrees"):
        read_network(tmp_path / "n.gpkg")


def test_limits(reread, tmp_path, monkeypatch):
    with (tmp_path / "huge.geojson").open("wb") as file:
        file.truncate(reading.MAX_LAYER_MB * 1_000_000 + 1)
    with pytest.raises(InputError, match="limit of 300 MB"):
        read_network(tmp_path / "huge.geojson")
    monkeypatch.setattr(reading, "MAX_FEATURES", 6)
    for name in ("n.geojson", "n.gpkg"):
        with pytest.raises(InputError, match="7 features, past the limit of 6"):
            reread(TOWN.streets, name)


@pytest.mark.parametrize(
    ("written", "name"),
    [("A\ud83d", "A\ufffd"), ("\ude00B", "\ufffdB"), ("\U0001f600", "\U0001f600"), ("C\\ud83d", "C\\ud83d")],
    ids=["first half", "second half", "whole", "backslash"],
)
def test_half_a_character_is_replaced_and_nothing_else(tmp_path, written, name):
    line = {"type": "LineString", "coordinates": [[120, 23], [120.001, 23]]}
    feature = {"type": "Feature", "properties": {"name": written}, "geometry": line}
    (tmp_path / "a.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    assert read_network(tmp_path / "a.geojson").streets["name"].tolist() == [name]
