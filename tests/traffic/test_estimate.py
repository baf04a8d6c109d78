import networkx as nx
import numpy as np
import pytest

import ropp_geo as rg
from ropp_geo.graph.arrays import build_graph, today_directions
from ropp_geo.model import Measures
from ropp_geo.traffic.background import other_trips
from ropp_geo.traffic.forecast import forecast
from tests.support import grid, make_demand, make_network


def as_today(network, demand, **conditions):
    plan = rg.Plan(network, today_directions(network), np.zeros(len(network.streets), bool), measures=Measures())
    return rg.check(network, demand, plan, **conditions)


@pytest.fixture(scope="module")
def main_roads():
    """No two ways are equally quick."""
    streets = grid(5, 5).streets
    return rg.Network(
        streets.assign(highway="tertiary", length_m=np.random.default_rng(0).uniform(80, 120, len(streets)))
    )


def street_flows(network, per_lane):
    trips = other_trips(network, build_graph(network), per_lane, np.random.default_rng(0), 20)
    twin, names = nx.from_pandas_edgelist(network.streets, "from_node", "to_node", True), network.junctions.index
    flows = dict.fromkeys(network.streets["street_id"], 0.0)
    for origin, destination, vph, _ in zip(*trips, strict=True):
        for edge in nx.utils.pairwise(nx.shortest_path(twin, names[origin], names[destination], "length_m")):
            flows[twin.edges[edge]["street_id"]] += vph
    return np.array(list(flows.values()))


def test_other_traffic_loads_the_main_roads_as_asked(main_roads):
    assert np.average(street_flows(main_roads, 150), weights=main_roads.streets["length_m"]) == pytest.approx(2 * 150)


def test_a_plan_remembers_its_conditions(main_roads, tmp_path):
    demand = make_demand([(1, 25, 400)])
    plan = as_today(main_roads, demand, leave_minutes=40, background=0, traffic=rg.TrafficModel(gate_flow=900))
    rg.write_plan(plan, tmp_path / "plan.geojson")
    plan = rg.read_plan(tmp_path / "plan.geojson")
    again, busy = rg.check(main_roads, demand, plan).summary, rg.check(main_roads, demand, plan, background=200).summary
    assert (again["others_delay_h"], again["traffic"]) == (0, {"gate_flow": 900})
    assert 38 < again["p95_arrival_min"] == plan.summary["p95_arrival_min"] < 40
    assert "leaving window" in again["limited_by"]
    assert busy["others_delay_h"] > 0
    assert np.searchsorted(forecast(plan).arrived, 381) == np.ceil(again["p95_arrival_min"])


def test_a_run_that_cannot_finish_says_so_and_gives_no_time(caplog):
    demand = rg.Demand(make_demand([(1, 2, 500)]).trips.assign(gate_flow=10))
    summary = as_today(make_network([(1, 2, 100)]), demand).summary
    assert [summary[key] for key in ("clearance_min", "p95_arrival_min", "mean_arrival_min", "gain")] == [None] * 4
    assert summary["not_arrived"] == 500 - 123
    assert "Not all cars get out. V1 lets out only 10 cars an hour, at junction 1" in caplog.text


def test_a_ring_of_queues_is_reported_as_a_gridlock():
    ring = [(start, end, 60, "forward", "one_way") for start, end in [(6, 7), (7, 11), (11, 10), (10, 6)]]
    network = make_network([*ring, (5, 6, 300), (3, 7, 300), (12, 11, 300), (14, 10, 300)])
    network = rg.Network(network.streets.assign(highway=["residential"] * 4 + ["secondary"] * 4))
    demand = make_demand([(5, 14, 100), (3, 5, 100), (12, 3, 100), (14, 12, 100)])
    summary = as_today(network, demand, leave_minutes=0, background=0).summary
    assert summary["gridlocks"] >= 1
    assert summary["limited_by"].startswith("Traffic locks up round junction")


@pytest.mark.parametrize(
    "name", ["lane_flow", "yield_flow", "signal_flow", "gate_flow", "conflict_factor", "extra_lane_share"]
)
def test_each_constant_counts_and_is_checked(name):
    streets = grid(3, 3).streets
    network = rg.Network(streets.assign(lanes=4, signal_to=streets["to_node"] == "6", highway="tertiary"))
    demand, usual = make_demand([(1, 9, 900), (7, 3, 900), (4, 6, 900)]), getattr(rg.TrafficModel(), name)
    worse = rg.TrafficModel(**{name: usual * (4 if name == "conflict_factor" else 0.2)})
    minutes = [
        as_today(network, demand, leave_minutes=0, traffic=each).summary["mean_arrival_min"] for each in (None, worse)
    ]
    assert minutes[1] > 1.05 * minutes[0]
    with pytest.raises(rg.InputError, match=name):
        rg.TrafficModel(**{name: 0})


def test_a_share_above_one_is_refused():
    with pytest.raises(rg.InputError, match="extra_lane_share"):
        rg.TrafficModel(extra_lane_share=1.1)


def test_a_street_that_is_edited_in_place_is_simulated_anew():
    network, demand = make_network([(1, 2, 300)]), make_demand([(1, 2, 900)])
    before = as_today(network, demand).summary["p95_arrival_min"]
    network.streets[["lanes", "lanes_forward", "lanes_backward"]] *= 2
    assert as_today(network, demand).summary["p95_arrival_min"] == pytest.approx(before / 2, rel=0.1)
