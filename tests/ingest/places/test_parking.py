import math

import networkx as nx
import pytest

import ropp_geo as rg
from ropp_geo.ingest.places.parking import named_car_parks
from tests.ingest.towns import Town
from tests.support import digraph, shared


@pytest.fixture
def town(tmp_path, caplog):
    """Near has two driveways, Middle has one of two lanes out, and Far has none."""
    caplog.set_level("INFO", "ropp_geo")
    town = Town(tmp_path).grid(1000)
    town.outline(-180, 20, -20, 180, leisure="stadium", name="The Bowl")
    town.car_park(30, 30, 170, 170, name="Near", capacity="400")
    town.way((0, 0), (50, 50), (150, 150), (200, 200), highway="service")
    town.car_park(230, -170, 370, -30, name="Middle", capacity="300")
    town.way((300, -100), (400, -200), highway="service", oneway="yes", lanes="2")
    town.car_park(-590, 410, -500, 500, capacity="200")
    return town


def plan_for(town, vehicles, **options):
    walk = {"walk_m": options["walk_m"]} if "walk_m" in options else {}
    network = town.fetch((-100, 100), radius_m=850, vehicles=vehicles, **options)
    demand = rg.spread_demand(network, town.point(-100, 100), vehicles, **walk)
    twin = digraph(network)
    assert all(nx.has_path(twin, trip.venue_node, trip.destination_node) for trip in demand.trips.itertuples())
    assert demand.trips.vehicles.sum() == vehicles
    assert rg.snap_demand(network, demand).trips.equals(demand.trips)
    return network, demand.trips


def cars(trips):
    return trips.groupby("venue").vehicles.sum().to_dict()


def test_the_nearest_fill_first_and_only_their_driveways_are_added(town):
    network, trips = plan_for(town, 150)
    assert cars(trips) == {"Near": 150}
    assert town.node(300, -100) not in network.junctions.index
    assert cars(plan_for(town, 500)[1]) == {"Near": 400, "Middle": 100}


@pytest.mark.parametrize("roads", ["all", "main"])
def test_each_car_park_leaves_by_its_own_driveways(town, roads):
    network, trips = plan_for(town, 900, roads=roads)
    gates = trips.groupby(["venue", "venue_node", "gate_flow"]).vehicles.sum().to_dict()
    far = next(name for name in trips.venue if name.endswith(" car park"))
    assert gates == {
        ("Near", town.node(50, 50), 900): 200,
        ("Near", town.node(150, 150), 900): 200,
        ("Middle", town.node(300, -100), 1800): 300,
        (far, town.node(-600, 400), 900): 200,
    }
    driveway = town.street(network, (0, 0), (50, 50))
    assert (driveway.rule, driveway.destination_only) == ("two_way", True)
    assert town.streets(network, (50, 50), (150, 150)).empty


def test_drivers_take_the_gate_that_faces_their_way(town):
    trips = plan_for(town, 400)[1]
    ways = {gate: {name.split("(")[1] for name in rows.destination} for gate, rows in trips.groupby("venue_node")}
    assert ways == {town.node(50, 50): {"south)", "west)"}, town.node(150, 150): {"north)", "east)"}}


def test_cars_that_do_not_fit_start_from_the_kerbs(town, caplog):
    trips = plan_for(town, 2000, walk_m=500)[1]
    kerbs = trips[trips.venue.str.fullmatch("Kerbs .* of The Bowl")]
    assert cars(trips.drop(kerbs.index)) == {"Near": 400, "Middle": 300}
    assert "1,300 cars do not fit in the car parks within 500 m of The Bowl" in caplog.text
    spots = {str(number): spot for spot, number in town.ids.items()}
    assert all(math.dist(spots[node], (-100, 100)) <= 500 for node in kerbs.venue_node)
    assert kerbs.venue.nunique() >= 4
    assert kerbs.gate_flow.isna().all()


def test_with_no_car_park_in_reach_the_venue_has_gates_and_its_own_name(town, caplog):
    trips = plan_for(town, 400, walk_m=100)[1]
    assert (cars(trips), trips.venue_node.nunique(), "gate_flow" in trips) == ({"The Bowl": 400}, 4, False)
    assert "No car park with room is known within 100 m of The Bowl" in caplog.text


def test_a_car_park_behind_its_own_barrier_still_has_its_driveway(town):
    town.ways[-2][1]["access"] = "private"
    assert town.node(300, -100) in set(plan_for(town, 700)[1].venue_node)


def test_a_network_without_driveways_uses_the_nearest_junctions(town):
    trips = rg.spread_demand(town.fetch((-100, 100), radius_m=850), town.point(-100, 100), 700).trips
    assert cars(trips) == {"Near": 400, "Middle": 300}


def test_two_venues_do_not_fill_one_space_twice(town):
    venues = [(100, 100), (300, -100)]
    network = town.fetch(*venues, radius_m=700, vehicles=1000)
    found = cars(rg.spread_demand(network, [town.point(*venue) for venue in venues], 1000, walk_m=400).trips)
    assert (found["Near"], found["Middle"], sum(found.values())) == (400, 300, 1000)


def test_the_files_give_the_same_demand(town, tmp_path):
    network, trips = plan_for(town, 1500)
    rg.write_network(network, tmp_path / "network.geojson")
    rg.write_demand(rg.Demand(trips), tmp_path / "demand.csv")
    read = rg.read_network(tmp_path / "network.geojson")
    assert rg.spread_demand(read, town.point(-100, 100), 1500).trips.equals(trips)
    assert rg.snap_demand(read, rg.read_demand(tmp_path / "demand.csv")).trips.equals(trips)


def test_a_planner_opens_shuts_and_sizes_car_parks(town, tmp_path):
    town.outline(210, -190, 390, -10, amenity="hospital")
    network, trips = plan_for(town, 600)
    parks = named_car_parks(network)
    assert (cars(trips).get("Middle"), parks["Middle"].open) == (None, False)
    rg.write_network(network, tmp_path / "network.geojson")
    assert rg.read_network(tmp_path / "network.geojson").context == network.context

    far = next(name for name in parks if name.endswith(" car park"))
    changes = {"Near": {"open": False}, "Middle": {"open": True, "capacity": 550}}
    changed = {parks[name]: parks[name]._replace(**change) for name, change in changes.items()}
    edited = rg.Network(network.streets, context=[changed.get(mark, mark) for mark in network.context])
    assert cars(rg.spread_demand(edited, town.point(-100, 100), 600).trips) == {"Middle": 550, far: 50}
    trips = plan_for(town, 600, car_parks=changed.values())[1]
    assert cars(trips) == {"Middle": 550, far: 50}
    assert town.node(300, -100) in set(trips.venue_node)
    with pytest.raises(rg.InputError, match="'Middle', which is no car park of the map"):
        plan_for(town, 600, car_parks=["Middle"])


def test_a_car_park_keeps_its_name_whichever_others_are_filled(town):
    for x, tags in ((-190, {}), (10, {"access": "private"}), (210, {}), (410, {"name": "Street 400 car park 2"})):
        town.car_park(x + 50, 405, x + 130, 445, **tags)
    few, many = ({name: park.shape for name, park in named_car_parks(plan_for(town, n)[0]).items()} for n in (9, 2000))
    assert few == many
    assert sorted(name for name in few if "400" in name) == [
        "Street 400 car park",
        *(f"Street 400 car park {n}" for n in "2345"),
    ]


@pytest.mark.parametrize("walk_m", [-1, math.nan, 1e6])
def test_a_bad_walk(town, walk_m):
    with pytest.raises(rg.InputError, match="The walk is"):
        plan_for(town, 100, walk_m=walk_m)


def test_ohio_stadium_empties_from_its_garages():
    venue = 40.00151, -83.01975
    network = rg.fetch_network(venue, osm=shared("data/columbus.osm.pbf"), vehicles=6000)
    found = cars(rg.spread_demand(network, venue, 6000).trips)
    hospital = ["12th Avenue Garage", "North Cannon Garage", "South Cannon Garage", "SAFEAUTO Hospitals Garage"]
    assert not set(hospital) & set(found)
    assert not any(named_car_parks(network)[name].open for name in hospital)
    assert named_car_parks(network)["12th Avenue Garage"].capacity == 642  # as tagged
    assert {"Tuttle Park Place Garage", "Northwest Garage"} <= set(found)
    assert not any(name.startswith("Kerbs") for name in found)
