import json
import logging
import random

import geopandas as gpd
import networkx as nx
import osmnx
import pytest
import shapely

from ropp_geo.errors import InputError
from ropp_geo.export.gis.geojson import write_network
from ropp_geo.ingest.layers.network_file import read_network, read_plan_or_network
from ropp_geo.model import Network
from tests.ingest.layer_edits import assert_same_streets, save
from tests.optimize.solving import solve
from tests.support import bench_instance, digraph, grid, make_demand

EAST, NORTH = 168_000, 2_544_000  # Tainan, in the metres of TWD97
SQUARE = [[(0, 0), (100, 0)], [(100, 0), (100, 100)], [(100, 100), (0, 100)], [(0, 100), (0, 0)]]


def layer(lines, **fields):
    shapes = [
        shapely.MultiLineString(line) if isinstance(line[0], list) else shapely.LineString(line) for line in lines
    ]
    return gpd.GeoDataFrame(fields, geometry=gpd.GeoSeries(shapes, crs=3826).translate(EAST, NORTH))


def size(network):
    return len(network.streets), len(network.junctions)


@pytest.fixture
def read(tmp_path):
    return lambda lines, name="roads.geojson", **fields: read_network(
        save(layer(lines, **fields), tmp_path / name, 3826)
    )


@pytest.mark.parametrize("name", ["roads.geojson", "roads.gpkg", "roads.shp"])
def test_whole_roads_are_cut_at_shared_vertices_and_solve_like_the_clean_grid(read, caplog, name):
    across = [[(x, -y) for x in (0, 100, 200)] for y in (0, 100, 200)]
    down = [[[(x, 0), (x, -100)], [(x, -100), (x, -200)]] for x in (0, 100, 200)]
    with caplog.at_level(logging.INFO):
        network = read(across + down, name, NAME=list("ABCDEF"))
    assert size(network) == (12, 9)
    corners = network.junctions.assign(key=lambda j: j.lon - j.lat).sort_values("key").index[[0, -1]]
    there_and_back = [(*corners, 10), (*corners[::-1], 1)]
    clean = solve(grid(3, 3), make_demand([(1, 9, 10), (9, 1, 1)])).summary["objective"]
    assert solve(network, make_demand(there_and_back)).summary["objective"] == pytest.approx(clean, rel=0.002)
    assert "every street as two-way" in caplog.text
    assert "6 lines have no junction ids" in caplog.text
    assert network.credit == f"Streets from {name}"


def test_real_streets_get_their_junctions_back_from_the_lines_alone(tmp_path):
    clean = bench_instance("monaco-3x8-keep")[0]
    bare = clean.streets[["name", "geometry"]].assign(oneway=clean.streets["today"] == "one_way")
    found = read_network(save(bare, tmp_path / "roads.gpkg", 32632))
    pairs = set(
        zip(
            [*clean.streets.from_node, *clean.streets.to_node],
            [*found.streets.from_node, *found.streets.to_node],
            strict=True,
        )
    )
    assert len(pairs) == len(clean.junctions) == len(found.junctions)
    assert found.streets["today"].equals(clean.streets["today"])


@pytest.mark.parametrize(
    ("extra", "expected"),
    [
        ([(50, 0), (50, 100)], (7, 6)),
        ([(50, 0.6), (50, 100.6)], (7, 6)),
        ([(0.5, 0.3), (100, 100)], (5, 4)),
        ([(50, -20), (50, 120)], (5, 6)),
        ([(50, 3), (50, 97)], (5, 6)),
        ([(100, 0), (0, 0)], (4, 4)),
        ([(0, 0), (50, -20), (100, 0)], (5, 4)),
        ([(0, 0), (-50, 0), (-50, -50), (0, 0)], (5, 4)),
        ([(0, 0), (-20, 0), (-50, 0), (-50, -50), (-20, 0)], (6, 5)),
        ([[(0, 0), (-50, 0)], [(100, 0), (150, 0)]], (6, 6)),
    ],
    ids=["T", "short and long", "gap", "bridge", "too far", "twin", "parallel", "loop", "lollipop", "two parts"],
)
def test_what_joins(read, extra, expected):
    assert size(read([*SQUARE, extra])) == expected


@pytest.mark.parametrize(
    "values",
    [
        ["yes", "-1", "no", None],
        [1, -1, 0, 0],
        ["F", "T", "B", "B"],
        ["FT", "TF", "", "B"],
        ["True", "reverse", "False", "N"],
    ],
)
def test_codes_for_one_way(read, values):
    streets = read(SQUARE, ONEWAY=values).streets
    assert streets["rule"].tolist() == ["forward", "forward", "free", "free"]
    assert streets["today"].tolist() == ["one_way", "one_way", "two_way", "two_way"]
    assert streets["to_node"][0] == streets["to_node"][1]


def test_one_way_against_a_line_that_has_junction_ids(read):
    streets = read(SQUARE, from_node=[1, 2, 3, 4], to_node=[2, 3, 4, 1], oneway=[0, -1, 0, 0]).streets
    assert streets.loc[1, ["from_node", "to_node", "rule", "today"]].tolist() == ["3", "2", "forward", "one_way"]


@pytest.mark.parametrize("values", [["T", "F", "F", "F"], ["FT", "N", "", ""], ["northbound"] * 4, [2, 1, 0, 0]])
def test_an_unsure_code_for_one_way_is_refused(read, values):
    with pytest.raises(InputError, match=r"roads.geojson: Row \d: oneway is"):
        read(SQUARE, oneway=values)


def test_two_opposite_one_way_lines_are_one_street(read):
    network = read([*SQUARE, SQUARE[0][::-1]], oneway=[True] * 5)
    assert network.streets["today"].tolist() == ["two_way", "one_way", "one_way", "one_way"]


def test_osm_fields(read):
    streets = read(
        SQUARE,
        highway=["primary", "footway", "Local road", "tertiary"],
        lanes=["4;6", None, "0", None],
        maxspeed=["30 mph", None, "none", None],
        other_tags=[None, None, None, '"junction"=>"roundabout","surface"=>"asphalt"'],
    ).streets
    assert streets[["highway", "lanes", "today", "roundabout"]].to_numpy().tolist() == [
        ["primary", 4, "two_way", False],
        ["unclassified", 2, "two_way", False],
        ["tertiary", 1, "one_way", True],
    ]
    assert streets["speed_kmh"][0] == pytest.approx(48.3, abs=0.1)


@pytest.mark.parametrize("form", ["fields", "shapefile", "other_tags", "tags"])
@pytest.mark.filterwarnings("ignore:.*(Column names|Normalized)")
def test_tags_are_read_alike_wherever_a_layer_keeps_them(read, caplog, form):
    ways = [
        {"highway": "primary", "oneway": "yes", "lanes": "3", "lanes:bus": "1", "tunnel": "building_passage"},
        {"highway": "tertiary", "junction": "circular", "access": "destination"},
        {"highway": "residential", "lanes": "3", "lanes:backward": "2", "oneway:conditional": "yes @ (Su)"},
        *({"highway": "residential", key: "no"} for key in ("motor_vehicle", "vehicle")),
        *({"highway": "residential", "access": "private"}, {"highway": "service"}, {"waterway": "river"}),
    ]
    fields = {
        "other_tags": {"other_tags": [",".join(f'"{k}"=>"{v}"' for k, v in way.items()) for way in ways]},
        "tags": {"tags": [json.dumps(way) for way in ways]},
    }.get(form) or {key: [way.get(key) for way in ways] for way in ways for key in way}
    lines = [[(100 * n, 0), (100 * n + 100, 0)] for n in range(len(ways))]
    streets = read(lines, "roads.shp" if form == "shapefile" else "roads.gpkg", osm_id=range(8), **fields).streets
    assert streets[["today", "lanes", "lanes_backward", "destination_only"]].to_numpy().tolist() == [
        ["one_way", 2, 0, False],
        ["one_way", 1, 0, True],
        ["two_way", 3, 2, False],
    ]
    assert not streets[["tunnel", "roundabout"]].any(axis=None)
    assert "for some hours only" in caplog.text and "lacks barriers" in caplog.text


def test_the_edges_of_an_osmnx_graph_as_a_layer(read, caplog):
    streets = read(
        [SQUARE[0][::-1], *SQUARE],
        osmid=["1", "1", "[2, 3]", "4", "5"],
        highway=["primary", "primary", "['footway', 'residential']", "primary", "primary"],
        junction=["circular", "circular", None, None, None],
        oneway=[False, False, False, True, False],
        reversed=[True, False, False, False, False],
    ).streets
    assert streets["today"].tolist() == ["one_way", "one_way", "two_way"]
    assert streets["from_node"][0] == streets["to_node"][2]
    assert "merged with a way that cars may not use" in caplog.text


@pytest.mark.parametrize(("encoding", "name"), [("cp950", "中山路"), ("utf-8", "中山路"), ("cp1252", "Rue d’Été")])
def test_a_shapefile_that_does_not_name_its_encoding(tmp_path, encoding, name):
    path = save(layer(SQUARE, name=[name] * 4), tmp_path / "roads.shp", encoding=encoding)
    path.with_suffix(".cpg").unlink()
    assert set(read_network(path).streets["name"]) == {name}


@pytest.mark.parametrize(("suffix", "message"), [(".prj", "projected"), (".dbf", "needs roads.dbf")])
def test_a_shapefile_with_a_part_missing(tmp_path, suffix, message):
    path = save(layer(SQUARE), tmp_path / "roads.shp", 3826)
    path.with_suffix(suffix).unlink()
    with pytest.raises(InputError, match=message):
        read_network(path)


def test_across_the_antimeridian(tmp_path):
    lines = [[(179.999, -16.8), (180, -16.8)], [(-180, -16.8), (-179.999, -16.8)]]
    network = read_network(
        save(gpd.GeoDataFrame(geometry=shapely.linestrings(lines), crs=4326), tmp_path / "r.geojson")
    )
    assert size(network) == (2, 3)
    assert network.streets["length_m"].tolist() == pytest.approx([106.6, 106.6], abs=0.2)


@pytest.mark.parametrize("crs", [None, 3826])
def test_osmnx_graphml(tmp_path, crs):
    clean = grid(2, 3).with_rules({"s0": "forward"})
    graph = nx.MultiDiGraph(crs="epsg:4326", simplified=True)
    graph.add_nodes_from((int(j.Index), {"x": j.lon, "y": j.lat}) for j in clean.junctions.itertuples())
    for start, end in digraph(clean).edges():
        one_way = {start, end} == {"1", "2"}
        graph.add_edge(
            int(start), int(end), osmid=int(start) * int(end), length=100.0, oneway=one_way, highway="tertiary"
        )
    osmnx.save_graphml(osmnx.project_graph(graph, to_crs=crs) if crs else graph, tmp_path / "g.graphml")
    network = read_network(tmp_path / "g.graphml")
    assert sorted(digraph(network).edges(data="weight")) == sorted(digraph(clean).edges(data="weight"))
    (tmp_path / "g.graphml").write_bytes((tmp_path / "g.graphml").read_bytes()[:900])
    with pytest.raises(InputError, match=r"g\.graphml is damaged"):
        read_network(tmp_path / "g.graphml")


JUNK = [
    None,
    "",
    0,
    1,
    -1,
    2.5,
    10**400,
    True,
    "yes",
    "one_way",
    "closed",
    "x",
    [1, "a"],
    {"a": 1},
    "\ud800",
    float("nan"),
]
FIELDS = ["street_id", "from_node", "to_node", "today", "rule", "oneway", "lanes", "length_m", "name", "highway"]
FIELDS += ["direction", "status", "tunnel", "banned_turns", "geometry", "Name", "id", "other_tags", "speed_kmh", ""]


def generated_layer(rng):
    def point():
        return [120 + rng.randint(0, 3) / 1000 + rng.choice([0, 0, 0, 3e-7, 5e-6]), 23 + rng.randint(0, 3) / 1000]

    def line():
        return [point() for _ in range(rng.choice([2, 2, 2, 3, 5]))]

    def geometry():
        odd = [None, {"type": "Point", "coordinates": point()}, {"type": "LineString", "coordinates": [point()]}]
        odd += [{"type": "MultiLineString", "coordinates": [line() for _ in range(rng.randint(0, 3))]}] * 4
        odd += [{"type": rng.choice(["LineString", "Polygon", "?"]), "coordinates": rng.choice(JUNK)}]
        return rng.choice(odd) if rng.random() < 0.15 else {"type": "LineString", "coordinates": line()}

    usual = {"today": ["two_way", "one_way"], "direction": ["two_way", "one_way"], "rule": ["free"], "tunnel": [0, 1]}
    usual |= {"oneway": [0, 1, -1], **{field: [None, *range(1, 7)] for field in FIELDS[:3]}}
    fields = rng.sample(FIELDS, rng.randint(0, 5)) + FIELDS[: rng.choice([0, 3, 4])] + ["direction"] * rng.randint(0, 1)
    return [
        {
            "type": "Feature",
            "geometry": geometry(),
            "properties": {f: rng.choice(JUNK if rng.random() < 0.04 else usual.get(f, [1, 2])) for f in fields},
        }
        for _ in range(rng.randint(1, 9))
    ]


@pytest.mark.parametrize("seed", range(4))
def test_generated_layers_give_a_network_that_reads_back_or_a_refusal(tmp_path, seed):
    rng, path, accepted = random.Random(seed), tmp_path / "roads.geojson", 0
    for _ in range(15):
        path.write_text(json.dumps({"type": "FeatureCollection", "features": generated_layer(rng)}))
        try:
            found = read_plan_or_network(path)
        except InputError as error:
            assert "roads.geojson" in str(error)
            continue
        network = found if isinstance(found, Network) else found.network
        write_network(network, path)
        ours = [*network.streets.columns[:21], "geometry"]
        assert_same_streets(read_network(path).streets[ours], network.streets[ours])
        accepted += 1
    assert accepted >= 5
