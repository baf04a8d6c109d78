"""networkx and osmnx, there and back, and networks with no geometry."""

import networkx as nx
import numpy as np
import osmnx as ox
import pandas as pd
import pytest

import ropp_geo as rg
from ropp_geo.model.columns import line_lengths_m
from tests.support import digraph, make_demand

EDGES = [(1, 2, 300), (2, 3, 400), (3, 1, 500), (3, 4, 200), (4, 3, 250), (4, 4, 90)]


@pytest.fixture(scope="module")
def helsinki():
    return rg.helsinki_sample()


@pytest.fixture(scope="module")
def plan(helsinki):
    return rg.solve(*helsinki, minutes=False)


def by_id(network):
    return network.streets.set_index("street_id").sort_index().drop(columns="part")


def weighted(kind):
    graph = kind()
    graph.add_weighted_edges_from(EDGES)
    return graph


@pytest.mark.parametrize(
    "given",
    [
        EDGES,
        rg.Network(EDGES),
        np.array(EDGES, float),
        pd.DataFrame(EDGES, columns=["u", "v", "length"]),
        weighted(nx.MultiGraph),
        weighted(nx.MultiGraph).to_directed(),
        weighted(nx.MultiGraph).edges(data=True),
    ],
)
def test_edges_with_lengths_are_a_network(given):
    network = rg.Network(given)
    assert nx.to_dict_of_dicts(nx.DiGraph(digraph(network)))["1"] == {"2": {"weight": 300}, "3": {"weight": 500}}
    assert sorted(network.streets["length_m"]) == [90, 200, 250, 300, 400, 500]
    assert network.junctions.index.tolist() == ["1", "2", "3", "4"]
    assert network.streets.geometry.normalize().is_unique
    assert "OpenStreetMap" not in network.credit


def test_they_are_solved_drawn_and_written(tmp_path):
    plan = rg.solve(EDGES, make_demand([(1, 4, 10), (4, 1, 1)]), minutes=False)
    assert plan.summary["total_distance_m"] == 10 * (500 + 200) + (250 + 400 + 300)
    rg.write_plan(plan, tmp_path / "plan.geojson")
    assert rg.read_plan(tmp_path / "plan.geojson").summary == plan.summary
    rg.write_map(plan, tmp_path / "plan.html")
    assert "diagram" in (tmp_path / "plan.html").read_text("utf-8")


@pytest.mark.parametrize("side", [4, 26])
def test_a_diagram_is_about_to_scale(side):
    streets = rg.Network([(*edge, 100) for edge in nx.grid_2d_graph(side, side).edges]).streets
    assert np.percentile(line_lengths_m(streets.geometry.to_numpy()), [10, 90]) == pytest.approx([100, 100], rel=0.5)
    assert not len(streets.sindex.query(streets.geometry, "crosses")[0])


def test_an_edge_with_no_opposite_stays_one_way():
    streets = rg.Network(weighted(nx.MultiDiGraph)).streets
    assert set(zip(streets["today"], streets["rule"], strict=True)) == {("one_way", "forward")}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("network.geojson", "read_network"),
        (None, "not a NoneType"),
        ([], "no streets"),
        (nx.Graph(), "no streets"),
        ([(1, 2)], "Edge 1 is"),
        ([(1, None, 5)], "to_node is empty"),
        ([(1, 2, "far")], "needs a length_m"),
        (nx.path_graph(3), "needs a length_m"),
        (nx.Graph([(1, "1")]), "same id"),
        (pd.DataFrame({"a": [1]}), "no columns from_node"),
        (pd.DataFrame({"u": [1], "v": [2], "geometry": ["LINESTRING (0 0, 1 1)"]}), "from_wkt"),
    ],
)
def test_anything_else_is_refused(given, message):
    with pytest.raises(rg.InputError, match=message):
        rg.Network(given)


def test_a_plans_streets_are_its_network(plan):
    assert "reversed" in set(plan.streets["status"])
    network = rg.Network(plan.streets)
    assert list(network.streets) == list(plan.network.streets)
    today = [digraph(each, each.streets["today"].map({"one_way": 1, "two_way": 3})) for each in (network, plan.network)]
    assert sorted(today[0].edges) == sorted(today[1].edges)


def test_the_bridgeless_core_comes_back_whole(helsinki):
    network, demand = helsinki
    graph = rg.bridgeless_core(network)
    for back in (rg.Network(graph), rg.network_from_osmnx(graph)):
        wanted = by_id(network).loc[sorted(key for *_, key in graph.edges)]
        pd.testing.assert_frame_equal(by_id(back), wanted, check_like=True)
        assert (back.credit, back.context) == (network.credit, network.context)
    assert rg.solve(graph, demand, minutes=False).summary["proven_optimal"]


def test_osmnx_works_on_a_plan(plan, tmp_path):
    graph, route = plan.to_osmnx(), plan.routes[0]
    path = ox.shortest_path(graph, int(route.junctions[0]), int(route.junctions[-1]))
    lengths = plan.streets.set_index("street_id")["length_m"]
    assert ox.routing.route_to_gdf(graph, path)["length"].sum() <= lengths[list(route.street_ids)].sum() + 1e-6
    assert ox.basic_stats(graph)["street_length_total"] == pytest.approx(lengths.sum())
    assert ox.convert.to_undirected(graph).number_of_edges() == len(lengths)
    ox.add_edge_travel_times(ox.add_edge_speeds(ox.project_graph(graph)))
    ox.save_graphml(graph, tmp_path / "plan.graphml")
    assert len(ox.load_graphml(tmp_path / "plan.graphml")) == len(graph)
    back = rg.network_from_osmnx(graph)
    assert len(rg.Network(graph).streets) == len(back.streets)
    assert sorted(digraph(back).edges) == sorted(plan.to_networkx().edges)
    ways = [{way for ids in each.streets["osm_way_ids"] for way in ids.split(";")} for each in (back, plan)]
    assert ways[0] == ways[1]
