import io
import random

import networkx as nx
import pandas as pd
import pytest

from ropp_geo import read_demand, read_network, solve, write_network
from ropp_geo.errors import InputError
from ropp_geo.ingest.places.snap import snap_demand
from ropp_geo.model import Demand, Network
from ropp_geo.model.demand import DEMAND_COLUMNS
from tests.ingest.towns import Town
from tests.support import digraph, grid, make_demand, random_network, shared


@pytest.fixture
def town(tmp_path, caplog):
    caplog.set_level("INFO", "ropp_geo")
    return Town(tmp_path).grid()


def demand_of(*trips):
    """From (venue point, destination point)."""
    rows = [(f"V{n}", *venue, f"D{n}", *destination, 10) for n, (venue, destination) in enumerate(trips)]
    return Demand(pd.DataFrame(rows, columns=DEMAND_COLUMNS[:7]))


def snap(town, venue, destination, network=None):
    """The two points, in metres, that a trip is snapped to."""
    trip = snap_demand(network or town.fetch(), demand_of((town.point(*venue), town.point(*destination)))).trips.iloc[0]
    spots = {str(number): spot for spot, number in town.ids.items()}
    assert (trip.venue_lat, trip.venue_lon) == town.point(*spots[trip.venue_node])
    return spots[trip.venue_node], spots[trip.destination_node]


def test_every_snap_is_reported(town, caplog):
    assert snap(town, (30, 40), (190, -200)) == ((0, 0), (200, -200))
    assert "V0 starts at Avenue 0 / Street 0 (48.00000, 11.00000), 50 m away." in caplog.text
    assert "D0 is reached at" in caplog.text
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize(("tip", "start"), [(480, 400), (900, 900)])
def test_the_core_is_preferred_where_it_is_near(town, tip, start):
    town.way((400, 0), (tip, 0))
    assert snap(town, (tip + 5, 0), (0, 0))[0] == (start, 0)


@pytest.mark.parametrize("tags", [{"highway": "motorway"}, {"highway": "trunk_link"}, {"tunnel": "yes"}])
def test_a_venue_never_starts_on_a_motorway_or_underground(town, tags):
    town.way((-400, 0), (80, 80), (400, 0), **tags)
    town.way((80, 80), (0, 400), **tags)
    assert snap(town, (80, 80), (200, 200))[0] == (0, 0)


def test_a_venue_never_starts_where_it_cannot_leave(town):
    town.way((400, 0), (650, 0), oneway="yes")
    assert snap(town, (650, 0), (0, 0))[0] == (400, 0)


def test_a_far_venue_is_warned_of_and_then_refused(town, caplog):
    snap(town, (750, 0), (0, 0))
    assert [r.levelname for r in caplog.records if "350 m away. That is far" in r.message] == ["WARNING"]
    with pytest.raises(InputError, match=r"V0 .* is 1,100 m from the nearest junction"):
        snap(town, (1500, 0), (0, 0))


@pytest.mark.parametrize("end", [0, 1])
def test_swapped_coordinates_are_named(town, end):
    points = [town.point(0, 0), town.point(200, 0)]
    points[end] = points[end][::-1]
    with pytest.raises(InputError, match="swapped"):
        snap_demand(town.fetch(), demand_of(points))


def test_a_destination_outside_gets_a_main_road_that_leads_out(town, caplog):
    town.way((400, 0), (2000, 0), highway="primary", oneway="yes")
    town.way((2000, 50), (400, 0), highway="primary", oneway="yes")
    town.way((400, 200), (2000, 200))
    town.way((-400, 0), (-2000, 0), highway="primary")
    assert snap(town, (0, 0), (6000, 900))[1] == (2000, 0)
    assert snap(town, (0, 0), (2000, 50))[1] == (2000, 0)
    assert snap(town, (0, 0), (-6000, 3000))[1] == (-2000, 0)
    assert "D0 lies outside the area" in caplog.text


def test_without_exit_flags_the_rim_serves(town):
    bare = Network(town.fetch().streets.drop(columns=["exit_from", "exit_to"]))
    assert snap(town, (0, 0), (5000, 1000), bare)[1] == (400, 0)


def test_a_destination_on_another_island_is_warned_of(town, caplog):
    network = town.grid(200, x=2000).fetch((0, 0), (2000, 0))
    assert snap(town, (0, 0), (2000, 0), network)[1] == (400, 0)
    assert "cannot be reached from the venue" in caplog.text


def test_closures_move_nothing(town):
    network = town.fetch()
    closed = network.with_rules(
        dict.fromkeys(network.streets.street_id[network.streets.highway == "primary"], "closed")
    )
    assert snap(town, (10, 10), (190, 10), closed) == ((0, 0), (200, 0))


def test_trips_between_one_pair_of_junctions_add_up(town):
    demand = demand_of(*((town.point(x, 0), town.point(200, 200)) for x in (5, 200, -5)))
    trips = snap_demand(town.fetch(), demand).trips
    assert trips[["venue", "vehicles"]].to_numpy().tolist() == [["V0 + V2", 20], ["V1", 10]]


def test_nodes_without_coordinates_stay_and_an_edited_coordinate_wins():
    network = grid(3, 3)
    snapped = snap_demand(network, make_demand([(1, 9, 5)]))
    assert snapped.trips.loc[0, ["venue_node", "destination_node"]].tolist() == ["1", "9"]
    edited = Demand(snapped.trips.assign(venue_lon=network.junctions.lon["2"]))
    assert snap_demand(network, edited).trips.venue_node[0] == "2"
    with pytest.raises(InputError, match="Trip 2 of the demand: destination_node '77' is no junction"):
        snap_demand(network, make_demand([(1, 9, 5), (1, 77, 5)]))


def test_two_junctions_at_one_spot_are_told_apart():
    streets = grid(3, 3).streets
    streets.loc[streets.street_id == "s0", "to_node"] = "twin"
    for junction in ("2", "twin"):
        once = snap_demand(Network(streets), make_demand([(9, junction, 5)]))
        assert snap_demand(Network(streets), once).trips.destination_node[0] == junction


@pytest.mark.parametrize("seed", range(25))
def test_snapped_trips_are_drivable_and_survive_a_csv(seed):
    rng = random.Random(seed)
    streets = random_network(rng, 12, 17).streets
    network = Network(streets.assign(rule=streets.today.map({"two_way": "free", "one_way": "forward"})))

    def point(reach):
        return 22.999 + rng.uniform(-reach, reach), 120.2015 + rng.uniform(-reach, reach)

    once = snap_demand(network, demand_of(*((point(0.002), point(rng.choice([0.002, 0.05]))) for _ in range(8))))
    assert once.trips.vehicles.sum() == 80
    twin = digraph(network)
    assert all(nx.has_path(twin, trip.venue_node, trip.destination_node) for trip in once.trips.itertuples())
    reread = Demand(pd.read_csv(io.StringIO(once.trips.to_csv(float_format="%.7f")), dtype=str))
    assert snap_demand(network, reread).trips.equals(once.trips)


def test_very_many_snaps_are_reported_briefly(town, caplog):
    network = town.fetch()
    caplog.clear()
    snap_demand(network, demand_of(*((town.point(0, y), town.point(400, y)) for y in range(100))))
    assert len(caplog.records) == 41
    assert caplog.messages[-1] == "And 160 more snaps."


def test_inside_the_radius_is_inside_the_area_and_streets_left_out_are_named(town, caplog, tmp_path):
    town.way((-400, 0), (-2000, 0), highway="primary")
    town.way((900, -200), (1000, 0), (900, 200))
    write_network(town.fetch(), tmp_path / "network.geojson")
    network = read_network(tmp_path / "network.geojson")
    assert snap(town, (0, 0), (0, 1000), network)[1] == (0, 400)
    assert "outside" not in caplog.text and "WARNING" not in caplog.text
    assert snap(town, (0, 0), (1000, 0), network)[1] == (400, 0)
    assert "No road in the area joins the streets at it to the venue" in caplog.text
    assert snap(town, (0, 0), (1600, 0), network)[1] == (-2000, 0)


@pytest.mark.parametrize(("second", "together"), [(500, 800), (None, -1)])
def test_the_flows_of_gates_at_one_junction_add_up(town, second, together):
    trips = demand_of(
        *((town.point(x, 0), town.point(400, y)) for x, y in [(5, 0), (5, 200), (-5, -200), (200, 0)])
    ).trips
    once = snap_demand(network := town.fetch(), Demand(trips.assign(gate_flow=[300, None, second, 100])))
    assert once.trips.gate_flow.fillna(-1).tolist() == [together] * 3 + [100]
    assert snap_demand(network, once).trips.equals(once.trips)


@pytest.mark.parametrize("point", [(-2000, 50), (-1990, 70), (-1500, 50), (-2600, 50)])
def test_a_trip_may_start_where_a_motorway_enters(town, point):
    town.way((-2000, 50), (-600, 50), highway="motorway")
    town.way((-600, 50), (-400, 0), highway="motorway_link")
    network, demand = town.fetch(), demand_of((town.point(*point), town.point(400, 0)))
    assert snap(town, point, (400, 0), network) == ((-2000, 50), (400, 0))
    assert solve(network, demand, convert="needed").summary["p95_arrival_min"] > 0


def test_a_point_at_the_end_of_a_driveway_starts_there():
    network, demand = read_network(shared("cases/town/town.geojson")), read_demand(shared("cases/town/lot-5dp.csv"))
    assert set(snap_demand(network, Demand(demand.trips.assign(venue_node=""))).trips.venue_node) == {"lot"}


@pytest.mark.parametrize("decimals", [4, 5, 6])
@pytest.mark.parametrize("event", ["columbus", "monaco"])
def test_rounding_a_real_demand_moves_nothing(event, decimals):
    network = read_network(shared(f"events/{event}/network.geojson"))
    once = snap_demand(network, read_demand(shared(f"events/{event}/demand.csv")))
    assert snap_demand(network, Demand(once.trips.round(decimals))).trips.equals(once.trips)


def test_a_gate_is_not_doubled_when_only_some_of_its_rows_are_rounded():
    network = read_network(shared("cases/town/town.geojson"))
    exact, rounded = (read_demand(shared(f"cases/town/lot-{n}dp.csv")).trips for n in (7, 5))
    mixed = Demand(pd.concat([exact[:1], rounded[1:]]).assign(gate_flow=300))
    assert snap_demand(network, mixed).trips.gate_flow.tolist() == [300, 300]
