import pytest

import ropp_geo as rg
from tests.ingest.towns import Town
from tests.support import shared


@pytest.fixture
def town(tmp_path):
    return Town(tmp_path).grid()


def parks(network):
    return [(mark.name, mark.capacity, mark.open) for mark in network.context if mark.kind == "car_park"]


def case(name):
    """The network of a shared case, and the names of the streets at its cars' gates."""
    network = rg.fetch_network((47, 8), osm=shared(f"cases/streets/{name}.osm"), vehicles=300)
    gates, streets = rg.spread_demand(network, (47, 8), 300).trips.venue_node, network.streets
    return network, streets[streets.from_node.isin(gates) | streets.to_node.isin(gates)]


def test_staff_bays():
    assert parks(case("staff-bays")[0]) == [("Arena Park", pytest.approx(1150, abs=15), True)]


def test_garage_entrance():
    network, streets = case("garage-entrance")
    assert (parks(network), set(streets.highway)) == ([("Arena Garage", 600, True)], {"service"})


def test_under_viaduct():
    assert set(case("under-viaduct")[1].name) == {"High Street"}


@pytest.mark.parametrize("tags", [{"highway": "motorway"}, {"highway": "", "railway": "rail"}])
def test_no_gate_is_guessed_beyond_a_barrier(town, tags):
    town.car_park(20, 20, 100, 150, capacity="100")
    town.way((10, 100), (10, 10), (100, 10), **tags)
    network = town.fetch(vehicles=50)
    assert [mark.gates for mark in network.context if mark.kind == "car_park"] == [(town.node(0, 200),)]


@pytest.mark.parametrize(
    ("owner", "tags", "is_open"),
    [
        *(({"amenity": kind}, {"access": "yes"}, False) for kind in ("hospital", "school", "police", "university")),
        ({"amenity": "marketplace"}, {}, True),
        ({}, {"name": "St Mary's Hospital Visitors"}, False),
        ({}, {"name": "成大醫院停車場"}, False),
        ({}, {"operator": "Universitätsklinikum"}, False),
        ({}, {"name": "Hospital Road car park"}, True),
        ({}, {"name": "Stafford Park"}, True),
    ],
)
def test_a_hospital_or_school_keeps_its_car_parks(town, owner, tags, is_open):
    town.outline(210, 210, 390, 390, **owner)
    town.car_park(220, 220, 290, 260, **tags)
    assert parks(town.fetch()) == [(tags.get("name", ""), 100, is_open)]


@pytest.mark.parametrize(("tags", "is_open"), [({}, False), ({"fee": "yes"}, True)])
def test_a_school_with_no_grounds_keeps_what_is_beside_it(town, tags, is_open):
    town.node(300, 240, amenity="school")
    town.car_park(220, 220, 290, 260, **tags)
    assert parks(town.fetch()) == [("", 100, is_open)]


def test_the_host_opens_its_own_but_its_hospital_does_not(town):
    town.outline(-390, -390, 390, 390, amenity="university")
    town.outline(-380, -380, -210, -210, amenity="hospital")
    town.car_park(220, 220, 290, 260, name="Campus")
    town.car_park(-370, -370, -300, -330, name="Ward")
    assert parks(town.fetch()) == [("Campus", 100, True), ("Ward", 100, False)]


@pytest.mark.parametrize(
    ("whole", "part", "found"),
    [
        ({}, {"access": "private"}, {(500, True), (100, False)}),
        ({"access": "private"}, {}, {(500, False), (100, True)}),
        ({}, {}, {(600, True)}),
    ],
)
def test_a_part_with_other_access_counts_by_itself(town, whole, part, found):
    town.car_park(220, 220, 360, 340, **whole)
    town.car_park(230, 230, 300, 270, **part)
    assert {park[1:] for park in parks(town.fetch())} == found


@pytest.mark.parametrize("tags", [{"access": "private"}, {"capacity": "4"}, {"capacity": "4", "hgv": "designated"}])
def test_a_point_for_a_few_bays_does_not_speak_for_the_car_park(town, tags):
    town.car_park(220, 220, 360, 340, name="All")
    town.node(250, 250, amenity="parking", **tags)
    assert [park for park in parks(town.fetch()) if park[2]] == [("All", 600, True)]


def test_entrances_make_one_garage_and_only_where_none_is_mapped(town):
    door = {"amenity": "parking_entrance", "parking": "underground"}
    town.node(20, 20, **door, name="Deep", capacity="300")
    town.node(180, 20, **door, name="Deep")
    town.node(-100, 20, **door)
    town.car_park(220, 220, 290, 260, parking="underground", name="Mapped")
    town.node(210, 210, **door, capacity="200")
    assert parks(town.fetch()) == [("Deep", 300, True), ("Mapped", 200, True)]
