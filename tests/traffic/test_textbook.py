"""Small cases whose answers traffic engineering knows, with the drivers of the `sumo` profile."""

import math
import random

import numpy as np
import pytest

import ropp_geo as rg
from ropp_geo.graph.problem import build_problem
from ropp_geo.model import Measures, Turn
from ropp_geo.model.conditions import Conditions
from ropp_geo.traffic.constants import DriverParameters
from ropp_geo.traffic.forecast import observe
from ropp_geo.traffic.simulator import Simulator
from tests.support import make_demand, random_demand, random_network
from tests.traffic.streets import CROSSROADS, PLACES, TRAFFIC, town


def watch(network, trips, window=0, measures=None, traffic=TRAFFIC, gate_flow=None):
    demand = rg.Demand(make_demand(trips).trips.assign(gate_flow=gate_flow))
    simulator = Simulator(build_problem(network, demand), Conditions(window, 0, traffic, "sumo"))
    return observe(simulator, simulator.regime(simulator.problem.today, measures or Measures()))


def vph(network, seen, street, minutes=slice(5, 25)):
    arc = 2 * network.streets["street_id"].tolist().index(street)
    return seen.flow[minutes, arc].mean() * 60


@pytest.mark.parametrize("lanes", [1, 2, 3])
def test_a_lane_discharges_at_its_saturation_flow(lanes):
    network = town({"WC": {}, "CE": {}}, lanes=2 * lanes)
    seen = watch(network, [("W", "E", 1000 * lanes)])
    worth = 1 + (lanes - 1) * DriverParameters().through_lane_share
    assert vph(network, seen, "CE") == pytest.approx(worth * TRAFFIC.lane_flow, rel=0.01)


@pytest.mark.parametrize(("officers", "green_s"), [((), 50), (("C",), 120)])
def test_a_saturated_signal_passes_its_share_of_green(officers, green_s):
    network = town(CROSSROADS | {"WC": {"signal_to": True}})
    seen = watch(network, [("W", "E", 1500), ("S", "N", 1500)], measures=Measures(frozenset(officers)))
    capacity = TRAFFIC.signal_flow * green_s / (2 * (green_s + DriverParameters().intergreen_s))
    assert [vph(network, seen, street, slice(5, 85)) for street in ("WC", "SC")] == pytest.approx(
        [capacity] * 2, rel=0.03
    )


def test_an_actuated_signal_gives_the_green_to_whoever_comes():
    network = town(CROSSROADS | {"WC": {"signal_to": True}})
    assert vph(network, watch(network, [("W", "E", 1000)]), "WC") == pytest.approx(
        TRAFFIC.signal_flow * 50 / (55 + 2 * DriverParameters().intergreen_s), rel=0.05
    )


@pytest.mark.parametrize("main_vph", [0, 300, 600, 900])
def test_a_side_street_has_tanners_capacity_against_a_random_main_stream(main_vph):
    """The side street's cars crowd at the stop line, and the main road's are ready at random times."""
    network = town(CROSSROADS, lanes=2)
    problem = build_problem(network, make_demand([("S", "N", 5000), ("W", "E", 3 * main_vph)]))
    simulator = Simulator(problem, Conditions(0, 0, TRAFFIC, "sumo"), DriverParameters().without_uncertainty())
    replication = simulator.replication((0,))
    on_main = replication.trip[replication.cars["event"]] == 1
    replication.cars["ready_s"][on_main] += np.random.default_rng(0).uniform(0, 3 * 3600, on_main.sum())
    replication.cars.sort(order="ready_s")
    outcome = simulator.run(simulator.roads(simulator.today), replication, most_minutes=180)
    q, follow_up_s = max(main_vph, 1e-6) / 3600, 3600 / TRAFFIC.yield_flow
    critical_s = TRAFFIC.conflict_factor * 3600 / TRAFFIC.lane_flow
    least_s = 3600 / TRAFFIC.lane_flow
    tanner = 3600 * q * (1 - q * least_s) * math.exp(-q * (critical_s - least_s)) / (1 - math.exp(-q * follow_up_s))
    assert outcome.run.state.tallies["cars"][4] / 3 == pytest.approx(tanner, rel=0.1)


def test_a_queue_fills_its_street_and_holds_up_those_who_only_pass_its_end():
    streets = {"WC": {}, "CE": {}, "EF": {"speed_kmh": 5}, "CN": {}}
    network, trips = town(streets), [("W", "F", 600), ("W", "N", 600)]
    seen, free = watch(network, trips), watch(town(streets | {"EF": {}}), trips)
    assert 0.5 * seen.storage[2] < seen.queue[30:50, 2].mean() <= seen.storage[2] == pytest.approx(400 / 7.5, abs=2)
    late = slice(30, 90)
    assert vph(network, seen, "CN", late) == pytest.approx(vph(network, seen, "EF", late), rel=0.15)
    assert vph(network, seen, "CN", late) < vph(network, free, "CN") / 2


@pytest.mark.parametrize("seed", range(10))
def test_no_car_is_made_or_lost(seed):
    rng = random.Random(seed)
    network = random_network(rng, 8, 15)
    demand = random_demand(rng, network)
    demand.trips["vehicles"] *= 50
    problem = build_problem(network, demand)
    simulator = Simulator(problem, Conditions(2, 0))
    roads, replication = simulator.roads(simulator.regime(problem.allowed, Measures())), simulator.replication((seed,))
    halfway, end = simulator.run(roads, replication, most_minutes=3).run.state, simulator.run(roads, replication)
    assert halfway.lanes["cars"].sum() + np.isfinite(halfway.arrival_s).sum() == np.isfinite(halfway.start_s).sum()
    assert np.isfinite(end.minutes).sum() == demand.trips["vehicles"].sum()
    assert end.run.state.lanes["cars"].sum() == 0


@pytest.mark.parametrize("length_m", [10, 22, 24.75, 29, 30, 35])
def test_twenty_centimetres_between_two_signals_change_next_to_nothing(length_m):
    def minutes(length_m):
        places = PLACES | {"D": (length_m, 0), "M": (length_m, 400)}
        inner = {"signal_from": True, "signal_to": True, "length_m": length_m}
        network = town({"WC": {}, "CD": inner, "DE": {}, "SC": {}, "DM": {}}, places)
        return len(watch(network, [("W", "E", 900), ("S", "M", 300)]).arrived)

    assert minutes(length_m - 0.1) == pytest.approx(minutes(length_m + 0.1), rel=0.1)


@pytest.mark.parametrize(("side", "opposed", "free"), [("right", "N", "S"), ("left", "S", "N")])
def test_the_turn_across_oncoming_traffic_waits(side, opposed, free):
    network = town(CROSSROADS, driving_side=side)
    flows = [vph(network, watch(network, [("W", to, 900), ("E", "W", 450)], 30), "WC") for to in (opposed, free)]
    assert flows[0] < 0.6 * flows[1]


def test_a_roundabout_has_the_right_of_way_over_a_larger_road():
    network = town(CROSSROADS | {name: {"roundabout": True, "today": "one_way"} for name in ("SC", "CN")})
    seen = watch(network, [("W", "E", 1000), ("S", "N", 1000)])
    assert vph(network, seen, "WC") < 150 < 1300 < vph(network, seen, "SC")


def test_drivers_go_round_a_ban_and_round_a_queue():
    network = town({"WC": {}, "CE": {"speed_kmh": 20}, "CN": {}, "NE": {}}, lanes=2)
    banned = watch(network, [("W", "E", 100)], 15, Measures(banned=frozenset({Turn("WC", "C", "CE")})))
    assert banned.flow[:, 2].sum() == 0
    assert banned.turns[["street", "onward", "event_cars"]].to_numpy().tolist() == [
        ["CN", "NE", 100],
        ["WC", "CN", 100],
    ]
    network = town({"WC": {}, "CE": {}, "EF": {"speed_kmh": 6, "length_m": 20}, "CN": {}, "NF": {}})
    few, many = (watch(network, [("W", "F", cars)], 15).flow[:, 6].sum() / cars for cars in (30, 600))
    assert few == 0 < 0.3 < many


def test_a_car_park_lets_out_only_so_many():
    seen = watch(town({"WC": {}}), [("W", "C", 300)], 5, gate_flow=600)
    assert seen.emptied_min["W"] == pytest.approx(30, abs=0.2)


def test_a_side_streets_capacity_is_in_doubt_but_a_plain_roads_is_not():
    def minutes(streets, trip):
        simulator = Simulator(build_problem(town(streets), make_demand([trip])), Conditions(0, 0, TRAFFIC, "sumo"))
        return np.array(
            [simulator.run(simulator.roads(simulator.today), simulator.replication((7, n))).p95_min for n in range(40)]
        )

    plain, side = minutes({"WC": {}, "CE": {}}, ("W", "E", 600)), np.log(minutes(CROSSROADS, ("S", "N", 600)))
    assert plain.std() < 0.01 * plain.mean()
    assert side.std() == pytest.approx(DriverParameters().headway_uncertainty, rel=0.4)
    assert np.corrcoef(side[::2], side[1::2])[0, 1] < -0.8


def test_an_officer_passes_fewer_cars_on_a_roundabout_than_at_a_crossroads():
    def flow(**ring):
        network = town(CROSSROADS | {name: {"today": "one_way", **ring} for name in ("SC", "CN")})
        seen = watch(network, [("W", "E", 1500), ("S", "N", 1500)], measures=Measures(frozenset("C")))
        return vph(network, seen, "WC", slice(5, 85))

    assert flow() / flow(roundabout=True) == pytest.approx(DriverParameters().stopped_ring_factor, rel=0.05)


def test_nobody_goes_back_round_the_island_where_a_divided_road_ends():
    """From A to B, the way by the island's tip at C is a fifth as long as the one round the block."""
    places = PLACES | {"A": (-80, 30), "B": (-80, -30), "G": (-500, 30), "H": (-500, -30)}
    one_way = {"today": "one_way", "rule": "forward"}
    network = town({"AC": one_way, "CB": one_way, "CE": {}, "AG": {}, "GH": {}, "HB": {}}, places)
    seen = watch(network, [("A", "B", 20)], window=5)
    assert seen.flow[:, 2 * network.streets["street_id"].tolist().index("CB")].sum() == 0
    assert seen.flow[:, 2 * network.streets["street_id"].tolist().index("HB")].sum() == 20
