import math

import networkx as nx
import pytest

from ropp_geo.errors import InputError
from ropp_geo.ingest.osm.fetch import fetch_network
from ropp_geo.ingest.places.spread import spread_demand
from ropp_geo.model import Place
from tests.ingest.towns import Town
from tests.support import digraph, shared


@pytest.fixture
def town(tmp_path):
    return Town(tmp_path).grid()


def test_ways_between_two_junctions_become_one_street(town):
    first = town.way((400, 0), (500, 0), (700, 0), name="Long Lane", lanes="4", maxspeed="60")
    second = town.way((800, 0), (700, 0), maxspeed="20", lanes="3", **{"lanes:forward": "2"})
    street = town.street(town.fetch(), (400, 0), (800, 0))
    assert (street.name, street.length_m, street.speed_kmh) == ("Long Lane", 400, 40)
    assert (street.lanes, street.lanes_forward, street.lanes_backward) == (3, 1, 2)
    assert (street.osm_way_ids, len(street.geometry.coords)) == (f"{first};{second}", 4)


def test_a_one_way_street_is_drawn_with_its_traffic_and_ends_where_that_changes(town):
    town.way((0, 0), (100, 100), oneway="-1")
    town.way((100, 100), (200, 200))
    network = town.fetch()
    street = town.street(network, (0, 0), (100, 100))
    assert (street.from_node, street.today, street.rule) == (town.node(100, 100), "one_way", "forward")
    assert street.geometry.coords[0] == town.point(100, 100)[::-1]
    assert town.street(network, (100, 100), (200, 200)).rule == "free"


def test_parallel_streets_and_loops_are_kept_apart(town):
    town.way((0, 0), (100, 30), (200, 0))
    town.way((0, 0), (50, 50), (20, 80), (0, 0))
    network = town.fetch()
    assert sorted(town.streets(network, (0, 0), (200, 0)).length_m) == [200, 208.8]
    assert len(town.streets(network, (0, 0), (0, 0))) == 1


def test_a_ring_with_no_junction_is_kept(tmp_path):
    town = Town(tmp_path)
    town.way((0, 0), (100, 0), (100, 100), (0, 100), (0, 0))
    assert list(town.fetch().streets.length_m) == [400]


def test_free_oneways_leave_some_streets_fixed(town):
    town.block((0, 0), (0, 200), oneway="yes")
    town.block((0, 0), (200, 0), junction="roundabout")
    town.block((0, 0), (-200, 0), highway="motorway_link")
    town.block((200, 200), (200, 0), oneway="alternating")
    town.way((400, 0), (700, 0), oneway="yes")
    town.way((-700, 0), (-400, 0), oneway="yes")
    network = town.fetch(oneways="free")
    assert town.street(network, (0, 0), (0, 200)).rule == "free"
    assert network.streets.rule.value_counts().drop("free").to_dict() == {"forward": 4, "two_way": 1}


def test_ids_survive_another_radius_and_roads_that_leave_are_exits(tmp_path):
    town = Town(tmp_path).grid(1000)
    small, large = town.fetch(radius_m=500), town.fetch((50, 50), radius_m=900)
    inner = small.streets[~small.streets.exit_from & ~small.streets.exit_to]
    assert len(inner) > 20
    assert set(inner.street_id) <= set(large.streets.street_id)
    beyond = {town.node(*spot) for spot in list(town.ids) if math.hypot(*spot) > 500} & set(small.junctions.index)
    assert set(small.junctions.index[small.junctions.exit]) == beyond


def test_several_venues_give_one_area_with_what_lies_between(tmp_path):
    town = Town(tmp_path).grid(1200)
    network = town.fetch((-1000, 0), (1000, 0), radius_m=250)
    assert nx.is_strongly_connected(digraph(network))
    assert town.node(0, 200) in network.junctions.index
    assert town.node(0, 600) not in network.junctions.index


@pytest.mark.parametrize(
    ("tags", "passable"),
    [
        ({"barrier": "bollard"}, False),
        ({"barrier": "bus_trap"}, False),
        ({"barrier": "gate", "access": "private"}, False),
        ({"barrier": "gate", "locked": "yes"}, False),
        ({"barrier": "gate"}, True),
        ({"barrier": "toll_booth"}, True),
        ({"barrier": "bollard", "motor_vehicle": "yes"}, True),
    ],
)
def test_barriers(town, tags, passable):
    town.way((0, 0), (100, 100), (200, 200))
    town.node(100, 100, **tags)
    network = town.fetch()
    metres = nx.shortest_path_length(digraph(network), town.node(0, 0), town.node(200, 200), "weight")
    assert metres == pytest.approx(282.8 if passable else 400)
    assert network.streets.length_m.sum() == pytest.approx(8282.8)
    assert not network.junctions.duplicated(["lat", "lon"]).any()


def test_only_the_service_roads_that_join_a_venue_are_kept(town):
    town.way((400, 0), (1000, 0), (1600, 0), highway="service", oneway="yes")
    town.way((1600, 0), (1600, 200), (400, 200), highway="service", oneway="yes")
    town.way((1000, 0), (1000, -100), highway="service", service="parking_aisle")
    town.way((0, 0), (100, 100), highway="service", service="driveway")
    network = town.fetch((1610, 0), oneways="free")
    service = network.streets[network.streets.highway == "service"]
    assert (sorted(service.length_m), set(service.rule)) == ([1200, 1400], {"forward"})
    assert set(spread_demand(network, town.point(1610, 0), 10).trips.venue_node) == {town.node(1600, 0)}
    assert "service" not in set(town.fetch().streets.highway)


@pytest.mark.parametrize(("end", "used"), [(600, False), (1200, True)])
def test_private_roads_are_a_last_resort(town, caplog, end, used):
    town.way((400, 0), (450, 0), (end, 0), highway="service")
    town.node(450, 0, barrier="gate", access="private")
    network = town.fetch((end, 0))
    assert (town.node(end, 0) in network.junctions.index) == ("private roads" in caplog.text) == used


def test_a_venue_beside_a_long_road_gets_a_junction(tmp_path):
    town = Town(tmp_path)
    town.way(*((x, 0) for x in range(-2000, 2001, 250)), highway="secondary")
    demand = spread_demand(town.fetch((0, 40)), town.point(0, 40), 100)
    assert list(demand.trips.venue_node) == [town.node(0, 0)] * 2
    assert list(demand.trips.vehicles) == [50, 50]


def test_main_roads_come_with_what_it_takes_to_reach_the_venue(tmp_path):
    town = Town(tmp_path).grid(800)
    network = town.fetch((600, 400), roads="main", radius_m=2000)
    assert nx.is_strongly_connected(digraph(network))
    assert town.node(600, 400) in network.junctions.index
    kept = [town.ways[int(way) - 1][1]["highway"] for way in ";".join(network.streets.osm_way_ids).split(";")]
    assert kept.count("primary") == 16
    assert 2 <= kept.count("residential") <= 12


def test_a_venue_on_an_island_keeps_its_island(tmp_path, caplog):
    town = Town(tmp_path).grid(800, x=2200).grid(200)
    assert len(town.fetch(radius_m=3500).streets) == 12
    assert nx.number_weakly_connected_components(digraph(town.fetch((0, 0), (2200, 0)))) == 2
    assert "No street in the area joins Venue 1 and Venue 2" in caplog.text


def test_a_fragment_beside_the_venue_is_dropped(town):
    town.way((90, 90), (110, 110))
    assert len(town.fetch((100, 100)).streets) == 40


def test_the_antimeridian_is_no_edge(tmp_path, town):
    fiji = Town(tmp_path, -16.8, 179.9995).grid()
    network = fiji.fetch((-200, 0), (200, 0))
    assert sorted(network.streets.length_m) == sorted(town.fetch().streets.length_m)
    assert network.junctions.lon.abs().between(179.99, 180).all()
    assert len(spread_demand(network, fiji.point(100, 100), 100).venues) == 4


@pytest.mark.parametrize(
    ("venues", "options", "message"),
    [
        ((11, 48), {}, r"no public street for cars within 1,500 m of Venue \(11.0.*latitude comes first"),
        ((48.016, 11), {}, r"1,379 m from the nearest junction that cars can leave by, .*Street 400"),
        (Place("Arena", 120.2, 23), {}, "Arena: latitude 120.2 is out of range. Are latitude and longitude swapped"),
        ((math.nan, 11), {}, "out of range"),
        ([], {}, "No venue"),
        ("48,11", {}, "locate_venue"),
        ([(48, 11, 0)], {}, "pair"),
        ([(48, 11), (49, 11)], {}, "111.2 km from Venue 1"),
        *(((48, 11), {"radius_m": radius_m}, "radius") for radius_m in (0, -5, 1e6, math.nan)),
        ((48, 11), {"oneways": "yes"}, "keep or free"),
        ((48, 11), {"roads": "big"}, "all or main"),
        ((48.0036, 11.0054), {"roads": "main", "radius_m": 100}, "no main road"),
    ],
)
def test_refusals(town, venues, options, message):
    with pytest.raises(InputError, match=message):
        fetch_network(venues, osm=town.write(), **options)


def test_a_real_city_keeps_left_and_has_every_optional_column():
    streets = fetch_network((35.8989, 14.4950), osm=shared("data/malta.osm.pbf")).streets
    assert set(streets.driving_side) == {"left"}
    assert streets[["roundabout", "tunnel", "signal_to", "exit_to", "banned_turns"]].any().all()
    assert not streets.street_id.str.contains("[>;]").any()


def test_a_road_with_no_node_in_the_area_counts(tmp_path):
    town = Town(tmp_path)
    town.way((-9000, 100), (7000, 100), highway="secondary")
    town.way((7000, 100), (7000, 5000))
    network = town.fetch(radius_m=500)
    assert sorted(network.streets.length_m) == pytest.approx([7000, 9000], abs=1)
    trips = spread_demand(network, town.point(0, 0), 100).trips
    assert set(trips.destination_node) == {town.node(-9000, 100), town.node(7000, 100)}
    assert trips.venue_lon.tolist() == pytest.approx([11, 11], abs=1e-5)


def test_streets_for_access_only_are_marked_and_those_with_hours_are_named(town, caplog):
    town.block((0, 0), (0, 200), motor_vehicle="destination")
    town.block((0, 0), (200, 0), name="Night Street", **{"motor_vehicle:conditional": "no @ (22:00-06:00)"})
    network = town.fetch()
    assert list(network.streets.street_id[network.streets.destination_only]) == [
        town.street(network, (0, 0), (0, 200)).street_id
    ]
    assert [
        "Night Street (shut 22:00-06:00)" in record.message
        for record in caplog.records
        if record.levelname == "WARNING"
    ] == [True]


def test_bus_routes(town):
    north, east = town.block((0, 0), (0, 200)), town.block((0, 0), (200, 0))
    for ways, tags in [
        ([north, east], {"ref": "12"}),
        ([north], {"ref": "12"}),
        ([north], {"ref": "7"}),
        ([east], {"name": "A;B"}),
        ([east], {"ref": "T", "route": "tram"}),
    ]:
        town.relations.append(([("way", way, "") for way in ways], {"type": "route", "route": "bus", **tags}))
    network = town.fetch()
    assert [town.street(network, (0, 0), end).bus_routes for end in [(0, 200), (200, 0), (0, -200)]] == [
        "7;12",
        "12;A/B",
        "",
    ]
