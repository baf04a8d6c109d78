"""One event, written down in different ways."""

import json
import random

import numpy as np
import pytest

import ropp_geo as rg
from ropp_geo.graph.problem import build_problem
from ropp_geo.model.conditions import Conditions
from ropp_geo.traffic.forecast import forecast
from ropp_geo.traffic.simulator import Simulator
from ropp_geo.traffic.steadiness import warn_if_unsteady
from tests.ingest.towns import Town
from tests.support import shared


def today(network, demand, **conditions):
    simulator = Simulator(build_problem(network, rg.snap_demand(network, demand)), Conditions(**conditions))
    return simulator, np.mean([run.p95_min for run in simulator.judge([simulator.today])[0]])


def test_rounding_changes_no_minute():
    network = rg.read_network(shared("cases/town/town.geojson"))
    exact, rounded = (today(network, rg.read_demand(shared(f"cases/town/lot-{n}dp.csv")))[1] for n in (7, 5))
    assert exact == rounded > 30  # all leave by the one driveway


@pytest.mark.parametrize("options", [{"objective": "distance"}, {"objective": "clearance", "convert": "needed"}])
def test_the_order_of_a_file_changes_nothing(tmp_path, options):
    town = Town(tmp_path).grid(200)
    network, path = town.fetch(), tmp_path / "network.geojson"
    demand = rg.spread_demand(network, town.point(-200, -200), 500, walk_m=0)
    rg.write_network(network, path)
    file, plans = json.loads(path.read_text("utf-8")), []
    for seed in range(2):
        random.Random(seed).shuffle(file["features"])
        path.write_text(json.dumps(file), "utf-8")
        plans.append(plan := rg.solve(rg.read_network(path), demand, leave_minutes=3, time_limit_s=600, **options))
        assert plan.streets.street_id.tolist() == [feature["properties"]["street_id"] for feature in file["features"]]
    one, other = plans
    for key in ("today_p95_arrival_min", "p95_arrival_min", "bottlenecks"):
        assert one.summary[key] == other.summary[key]
    assert (one.measures, one.routes) == (other.measures, other.routes)
    assert one.streets.set_index("street_id").sort_index().equals(other.streets.set_index("street_id").sort_index())
    flows = [dict(zip(plan.streets.street_id, forecast(plan).flow.sum(axis=0)[::2], strict=True)) for plan in plans]
    assert flows[0] == flows[1]


def test_shares_are_those_of_the_roads_at_one_kilometre(tmp_path):
    town = Town(tmp_path).grid(1600)
    town.block((1200, 0), (1400, 0), lanes="2", name="Narrows")
    town.way((1200, 0), (1200, 700), (1500, 900), highway="secondary")
    for radius_m in (1100, 1300, 1500):
        network = town.fetch(radius_m=radius_m)
        trips = rg.spread_demand(network, town.point(0, 0), 400).trips
        assert trips.groupby("destination").vehicles.sum().tolist() == [100] * 4
        assert network.junctions.exit[trips.destination_node].all()


def test_the_radius_changes_little_at_a_real_venue():
    """Exits that are weighed at the edge differ by a third here. `benchmarks/radius.py` has the other venues."""
    venue, minutes = (43.72751, 7.41555), []
    for radius_m in (1100, 1300):
        network = rg.fetch_network(venue, osm=shared("data/monaco.osm.pbf"), radius_m=radius_m, vehicles=3000)
        minutes.append(today(network, rg.spread_demand(network, venue, 3000))[1])
    assert max(minutes) <= 1.2 * min(minutes)


@pytest.mark.parametrize(("background", "warned"), [(0, False), (10, False), (600, True)])
def test_minutes_that_hang_on_other_traffic_are_warned_of(tmp_path, caplog, background, warned):
    town = Town(tmp_path).grid(600)
    network = town.fetch(radius_m=500)
    demand = rg.spread_demand(network, town.point(200, 200), 900)
    warn_if_unsteady(*today(network, demand, background=background))
    assert ("radius" in caplog.text and "without other traffic" in caplog.text) == warned


def test_a_car_park_that_only_a_larger_radius_joins_is_warned_of(tmp_path, caplog):
    town = Town(tmp_path).grid(200)
    town.way((-2000, 0), (-200, 0), highway="primary")
    town.way((200, 0), (1400, 0), (1400, 600), (100, 600), (0, 600))
    town.car_park(0, 610, 100, 700, name="Beyond")
    for radius_m, is_used in ((1100, False), (1600, True)):
        caplog.clear()
        trips = rg.spread_demand(town.fetch(radius_m=radius_m, vehicles=99), town.point(0, 0), 99).trips
        assert ("Beyond" in set(trips.venue), "from Beyond" not in caplog.text) == (is_used, is_used)
