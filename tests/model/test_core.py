"""The bridgeless core, against networkx."""

import json
import random

import networkx as nx
import pytest

import ropp_geo as rg
from ropp_geo.graph.connectivity import network_counts
from tests.support import digraph, make_demand, make_network, random_network, shared, with_bans

# A square with a diagonal; a lane from 6 to a loop at 8; a one-way road out from 5 to 13; and a closed way to 3.
TOWN = [
    *((1, 2, 100, "forward", "one_way"), (2, 6, 100), (6, 5, 100), (5, 1, 100), (1, 6, 140, "two_way")),
    *((6, 7, 100), (7, 8, 100), (8, 12, 100), (12, 7, 140)),
    *((5, 9, 100, "forward", "one_way"), (9, 13, 100, "forward", "one_way"), (2, 3, 100, "closed")),
]
VENUES = {
    "tainan.osm.pbf": (22.9971, 120.2027),
    "columbus.osm.pbf": (40.00151, -83.01975),
    "portland.osm.pbf": (45.53216, -122.66734),
    "baltimore.osm.pbf": (39.27777, -76.57138),
    "monaco.osm.pbf": (43.72751, 7.41555),
    "milan.osm.pbf": (45.47628, 9.12350),
    "malta.osm.pbf": (35.89499, 14.41534),
    "chiang_mai.osm.gz": (18.79717, 98.95646),
    "porto.osm.pbf": (41.1618, -8.5837),
    "heidelberg.osm.pbf": (49.3932, 8.6740),
    "newport.osm.pbf": (51.5880, -2.9878),
    "tempe.osm.pbf": (33.42451, -111.93101),
}


def town():
    streets = with_bans(make_network(TOWN), [("s1", "6", "s2")]).streets
    return rg.Network(streets.assign(exit_to=streets["to_node"] == "13"))


def test_each_street_has_its_part():
    network = town()
    assert network.streets["part"].tolist() == ["core"] * 5 + ["only_link"] + ["branch"] * 6
    counts = network_counts(network)
    assert counts["parts"] == {"core": 5, "only_link": 1, "branch": 6}
    assert [counts[key] for key in ("streets", "core_streets", "only_links", "other_streets")] == [12, 8, 1, 3]


def test_the_core_is_free_and_its_exits_move_in(caplog):
    core = town().core()
    assert core.streets["street_id"].tolist() == ["s0", "s1", "s2", "s3", "s4"]
    assert core.streets[["rule", "banned_turns", "part"]].drop_duplicates().to_numpy().tolist() == [
        ["free", "", "core"]
    ]
    assert core.junctions.query("exit").index.tolist() == ["5"]
    assert core.core().uncut().junctions.query("exit").index.tolist() == ["13"]
    assert "not for the field" in caplog.text


def test_the_core_is_the_largest_part_that_no_street_splits():
    rng = random.Random(1)
    for _ in range(40):
        network = random_network(rng, junctions=9, streets=rng.randint(8, 14))
        streets = network.streets.query("rule != 'closed'")
        twin = nx.MultiGraph(streets[["from_node", "to_node", "street_id"]].itertuples(index=False))
        twin.remove_edges_from(list(nx.bridges(twin)))
        blocks = [twin.subgraph(nodes) for nodes in nx.connected_components(twin)]
        largest = max((len(block) for block in blocks if block.edges), default=0)
        wanted = [{key for *_, key in block.edges} for block in blocks if len(block) == largest and block.edges]
        assert set(streets.query("part == 'core'")["street_id"]) in (wanted or [set()])


def test_a_venue_chooses_its_island_and_drives_on_from_a_loop():
    network = make_network([*TOWN, (14, 15, 100), (15, 14, 120), (15, 16, 100)])
    at = network.junctions[["lat", "lon"]].apply(tuple, axis=1)
    for venues in (at["16"], [rg.Place("Hall", *at["16"])], make_demand([(16, 14, 1)])):
        assert network.core(venues).junctions.index.tolist() == ["14", "15"]
    assert len(network.core(at["8"]).streets) == len(network.core().streets) == 5


@pytest.mark.parametrize(("side", "kept"), [(6, "city"), (8, "town")])
def test_a_venue_stays_in_its_town_unless_that_is_a_suburb(side, kept):
    def blocks(name, side):
        return [(f"{name} {one}", f"{name} {other}", 100) for one, other in nx.grid_2d_graph(side, side).edges]

    network = rg.Network([*blocks("town", side), *blocks("city", 10), ("town (0, 0)", "city (0, 0)", 500)])
    core = network.core(make_demand([("town (2, 2)", "city (5, 5)", 1)]))
    assert {junction[:4] for junction in core.junctions.index} == {kept}


def test_places_move_to_where_their_way_joins():
    core, trips = town().core(), make_demand([(8, 13, 5), (12, 1, 7), (2, 1, 1)]).trips
    moved = core.moved_onto_core(rg.Demand(trips.assign(gate_flow=[300, 500, 100]))).trips
    assert moved[["venue_node", "destination_node", "gate_flow"]].to_numpy().tolist() == [
        *(["6", "5", 800], ["6", "1", 800], ["2", "1", 100])
    ]
    with pytest.raises(rg.InputError, match="No open street joins D3 to the core"):
        core.moved_onto_core(make_demand([(1, 3, 5)]))


def test_a_core_from_a_file_takes_the_original_demand(tmp_path, caplog):
    rg.write_network(town().core(), path := tmp_path / "core.geojson")
    far_south = make_demand([(8, 13, 5)]).trips.assign(destination_lat=22.9, destination_lon=120.2, destination_node="")
    assert rg.solve(rg.read_network(path), far_south, minutes=False).routes[0].junctions == ("6", "5")
    path.write_text(path.read_text("utf-8").replace("LINESTRING", "LINE"), "utf-8")
    assert rg.read_network(path).branches is None
    assert "cut off its core is damaged" in caplog.text
    rg.write_network(make_network(TOWN[:5]).core(), path)
    assert rg.solve(rg.read_network(path), make_demand([(1, 2, 5)]), minutes=False).network.branches.empty


def test_bad_input_is_refused():
    with pytest.raises(rg.InputError, match="no bridgeless core"):
        make_network([(1, 2, 100), (2, 3, 100)]).core()
    for venues in ("23,120", 5, [], (120.2, 23.0), [("a", "b")]):
        with pytest.raises(rg.InputError, match="venues is"):
            town().core(venues)


def test_part_is_worked_out_anew_and_a_users_own_is_kept(tmp_path):
    rg.write_network(town(), path := tmp_path / "network.geojson")
    document = json.loads(path.read_text("utf-8"))
    document["features"][1]["properties"]["rule"] = "closed"
    path.write_text(json.dumps(document), "utf-8")
    assert rg.read_network(path).streets["part"].tolist()[:3] == ["branch", "branch", "core"]
    assert set(rg.Network(town().streets.assign(part="north")).streets["part_"]) == {"north"}


@pytest.mark.parametrize("extract", VENUES)
def test_a_plan_for_a_real_core_is_all_one_way_and_strongly_connected(extract):
    network = rg.fetch_network(VENUES[extract], osm=shared(f"data/{extract}"), radius_m=900)
    core = network.core(VENUES[extract])
    plan = rg.solve(core, rg.spread_demand(network, VENUES[extract], 30), time_limit_s=0.2, minutes=False)
    assert set(plan.streets["direction"]) == {"one_way"}
    assert nx.is_strongly_connected(digraph(core, plan.directions))
    assert set(core.streets["street_id"]) == set(network.streets.query("part == 'core'")["street_id"])
