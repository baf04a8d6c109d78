import networkx as nx
import osmnx
import pytest

from ropp_geo.errors import InputError
from ropp_geo.ingest.layers.network_file import read_network
from ropp_geo.ingest.osm import osmnx_graph
from ropp_geo.ingest.osm.osmnx_graph import network_from_osmnx
from tests.ingest.layer_edits import steps
from tests.ingest.towns import Town

COMPARED = ["street_id", "name", "highway", "lanes", "today", "rule", "speed_kmh", "roundabout", "signal_to"]


@pytest.fixture
def town(tmp_path):
    town = Town(tmp_path).grid()
    for _, tags in town.ways:
        tags["name"] = "Grid"  # osmnx joins ways of two names at a corner, and we do not
    town.block((0, 0), (0, 200), oneway="-1", lanes="3", maxspeed="20 mph")
    town.node(0, 0, highway="traffic_signals")
    town.way((0, 0), (100, 10), (200, 0), oneway="yes")
    town.way((200, 0), (100, -10), (0, 0), oneway="yes")
    town.way((0, 0), (-50, 50), (-20, 80), (0, 0))
    town.way((400, 0), (450, 20), (500, 0), (450, -20), (400, 0), junction="roundabout")
    town.way((-400, 0), (-500, 0), (-500, 90), name="Bent Lane")
    town.way((0, 0), (-200, -200), highway="footway")
    town.way((0, 0), (200, -200), access="no")
    return town


def saved(graph, folder):
    osmnx.save_graphml(graph, folder / "town.graphml")
    return osmnx.load_graphml(folder / "town.graphml")


@pytest.mark.parametrize("form", ["raw", "simplified", "projected", "undirected", "saved"])
def test_a_graph_gives_the_network_that_its_file_does(town, tmp_path, form):
    expected = town.fetch().streets.sort_values("street_id", ignore_index=True)
    graph = osmnx.graph_from_xml(town.path, simplify=form != "raw")
    changes = {"projected": osmnx.project_graph, "undirected": osmnx.convert.to_undirected}
    graph = saved(graph, tmp_path) if form == "saved" else changes.get(form, lambda same: same)(graph)
    streets = network_from_osmnx(graph).streets.sort_values("street_id", ignore_index=True)
    assert streets.street_id.tolist() == expected.street_id.tolist()
    assert streets[COMPARED].equals(expected[COMPARED])
    assert streets.length_m.tolist() == pytest.approx(expected.length_m.tolist(), rel=0.005)
    assert streets.geometry.normalize().geom_equals_exact(expected.geometry.normalize(), 1e-6).all()


def test_a_graph_made_by_hand_keeps_its_nodes_and_lengths():
    graph = nx.DiGraph([("a", "b", {"length": 500}), ("b", "a", {"length": 500}), ("b", "c"), ("c", "a")])
    nx.set_node_attributes(graph, {"a": {"x": 0, "y": 0}, "b": {"x": 0.001, "y": 0}, "c": {"x": 0, "y": 0.001}})
    streets = network_from_osmnx(graph, oneways="free").streets.set_index("street_id")
    assert streets.today.to_dict() == {"a-b": "two_way", "b-c": "one_way", "c-a": "one_way"}
    assert streets.length_m["a-b"] == 500
    assert set(streets.rule) == {"free"}


def test_a_graph_in_taiwans_old_datum_is_shifted():
    """TWD97 puts a point about 828 m further east and 207 m further south than TWD67."""
    found = []
    for crs, x, y in ((3828, 168_000, 2_544_000), (3826, 168_828, 2_543_793)):
        graph = nx.DiGraph([(1, 2), (2, 1)], crs=crs)
        nx.set_node_attributes(graph, {1: {"x": x, "y": y}, 2: {"x": x + 100, "y": y}})
        found.append(network_from_osmnx(graph).junctions.loc["1", ["lat", "lon"]].tolist())
    assert found[0] == pytest.approx(found[1], abs=2e-4)


@pytest.mark.parametrize(("attributes", "message"), [({}, "x and y"), ({"x": 500_000, "y": 5e6}, "not on the globe")])
def test_unusable_graphs(attributes, message):
    graph = nx.path_graph(2, nx.MultiDiGraph)
    nx.set_node_attributes(graph, dict.fromkeys(graph, attributes))
    with pytest.raises(InputError, match=message):
        network_from_osmnx(graph)


@pytest.mark.parametrize("form", ["raw", "simplified", "undirected", "there and back", "all_oneway"])
def test_tags_that_imply_a_direction_or_shut_cars_out(town, tmp_path, monkeypatch, form):
    town.way((0, 400), (50, 450), (0, 500), (-50, 450), (0, 400), junction="circular")
    town.way((0, 500), (0, 600))
    town.way((-400, 400), (-450, 450), (-400, 200), highway="motorway_link")
    town.way((200, 200), (300, 300), (400, 400), highway="", railway="rail")
    expected = steps(town.fetch())
    monkeypatch.setattr(osmnx.settings, "all_oneway", form == "all_oneway")
    graph = osmnx.graph_from_xml(town.path, simplify=form not in ("raw", "all_oneway"))
    if form in ("undirected", "there and back"):
        graph = osmnx.convert.to_undirected(graph)
    graph = graph.to_directed() if form == "there and back" else graph
    osmnx.save_graphml(graph, tmp_path / "town.graphml")
    assert steps(network_from_osmnx(graph)) == steps(read_network(tmp_path / "town.graphml")) == expected


@pytest.mark.parametrize(
    ("first", "second"),
    [({}, {"highway": "steps"}), ({}, {"highway": "service"}), ({"access": "yes"}, {"access": "private"})],
)
def test_a_merged_edge_is_open_only_if_all_of_it_is(town, first, second):
    town.way((200, 200), (300, 300), name="Half", **first)
    town.way((300, 300), (400, 400), name="Half", **second)
    assert "Half" not in set(network_from_osmnx(osmnx.graph_from_xml(town.write())).streets.name)


def test_networkx_undirected_is_read_by_its_lines_or_refused(town, caplog):
    graph = osmnx.graph_from_xml(town.write())
    with pytest.raises(InputError, match=r"no longer says which way.*osmnx\.convert\.to_undirected"):
        network_from_osmnx(graph.to_undirected())
    with_lines = osmnx.graph_from_gdfs(*osmnx.graph_to_gdfs(graph))
    found, expected = steps(network_from_osmnx(with_lines.to_undirected())), steps(town.fetch())
    assert found <= expected and len(found) >= len(expected) - 4  # the steps of the two opposite one-way streets
    assert "keeps only one of two opposite" in caplog.text


def test_what_a_graph_lacks_is_named_and_what_it_has_is_read(town, monkeypatch, caplog):
    town.way((200, 200), (300, 300), (400, 400))
    town.node(300, 300, barrier="bollard")
    town.block((200, 0), (200, 200), motor_vehicle="no")
    expected = steps(town.fetch())
    assert steps(network_from_osmnx(osmnx.graph_from_xml(town.path))) != expected
    assert all(lost in caplog.text for lost in ("turn restrictions", "barriers", "traffic lights", "motor_vehicle"))
    caplog.clear()
    monkeypatch.setattr(osmnx.settings, "useful_tags_node", ["highway", "barrier"])
    monkeypatch.setattr(osmnx.settings, "useful_tags_way", [*osmnx.settings.useful_tags_way, "motor_vehicle"])
    assert steps(network_from_osmnx(osmnx.graph_from_xml(town.path, simplify=False))) == expected
    assert "turn restrictions" in caplog.text and "barriers" not in caplog.text


def test_too_many_edges(monkeypatch):
    monkeypatch.setattr(osmnx_graph, "MAX_EDGES", 2)
    with pytest.raises(InputError, match="3 edges, past the limit of 2"):
        network_from_osmnx(nx.path_graph(4))
