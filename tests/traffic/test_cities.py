"""Possible cities, and single guesses."""

import pickle
from collections import Counter

import numpy as np
import pytest

import ropp_geo as rg
from ropp_geo.graph.problem import build_problem
from ropp_geo.model.conditions import Conditions
from ropp_geo.model.measures import OneWay
from ropp_geo.model.scenario import Scenario
from ropp_geo.traffic.evaluate import evaluate
from ropp_geo.traffic.guesses import guesses
from ropp_geo.traffic.simulator import Simulator
from tests.support import grid, make_demand
from tests.traffic.streets import CROSSROADS, town

SEEDS = [(5, n) for n in range(16)]


def simulator_of(network, trips, **conditions):
    return Simulator(build_problem(network, make_demand(trips)), Conditions(**conditions))


def main_crossroads(**columns):
    names = {"WC": "High Street", "CE": "High Street", "SC": "Mill Lane", "CN": "Mill Lane"}
    return town({street: {"name": name} for street, name in names.items()}, highway="secondary", **columns)


def test_any_four_cities_in_a_block_have_every_kind_and_both_fewer_and_more_cars():
    simulator = simulator_of(town(CROSSROADS), [("W", "E", 1000)])
    for first in range(0, 16, 4):
        cities = {seed: simulator.city(seed) for seed in SEEDS[first : first + 4]}
        cars = sorted(len(city.replication(seed).trip) for seed, city in cities.items())
        assert len({city.kind for city in cities.values()}) == 4
        assert 800 <= cars[0] <= cars[1] <= 1000 <= cars[2] <= cars[3] <= 1200


def test_in_no_possible_city_do_others_keep_driving_into_a_jam():
    def stayed_away(simulator):
        return simulator.judge([simulator.today], replications=1)[0][0].run.state.clock[0]["cut_off"]

    network = rg.Network(grid(4, 2).streets.assign(highway="tertiary"))
    simulator = simulator_of(network, [(1, 8, 3000)], background=200, profile="sumo", confirmed=frozenset({"profile"}))
    assert stayed_away(simulator) == 0
    assert min(stayed_away(simulator.city(seed)) for seed in SEEDS[:4]) > 0


def test_what_is_given_is_the_same_in_every_city():
    given = {"habit": 0.2, "signal_timing": "actuated", "confirmed": frozenset({"profile", "background"})}
    network = main_crossroads(lanes=3, control_to="stop")
    simulator = simulator_of(network, [("W", "E", 10)], **given)
    for city in (simulator.city(seed).facts for seed in SEEDS):
        assert (city.kind, city.habit, city.background) == ("field, actuated", 0.2, 1)
        assert (city.streets.all_lanes == 3).all()
        assert not city.signals.any()


def test_what_is_assumed_differs():
    simulator = simulator_of(main_crossroads(), [("W", "E", 10)])
    assert 4 <= sum(simulator.city(seed).facts.signals.any() for seed in SEEDS) <= 12
    simulator = simulator_of(grid(4, 4), [(1, 16, 10)])
    narrow = Counter((simulator.city(seed).facts.streets.all_lanes == 1).mean().round(3) for seed in SEEDS)
    assert min(narrow[0], narrow[1], len(narrow) - 2) >= 2


@pytest.mark.parametrize("seed", SEEDS[:4])
def test_roads_that_are_built_from_others_are_as_if_built_anew(seed):
    streets = grid(4, 4).streets
    network = rg.Network(streets.assign(highway="primary", signal_to=streets["to_node"].isin(["6", "11"])))
    city = simulator_of(network, [(1, 16, 10)]).city(seed)
    directions = np.where(np.arange(len(streets)) % 5 == 0, 1, city.today.directions).astype(np.int8)
    arc = int(np.flatnonzero(city.builder.has_signal[city.builder.at])[0])
    regime = city.today._replace(directions=directions, officers=frozenset({6}), greens=frozenset({(arc, 70.0)}))
    for ours, anew in zip(city.roads(regime), city.builder.build(regime), strict=True):
        assert np.array_equal(ours, anew)


def test_a_copy_for_another_process_gives_the_same_run():
    simulator = simulator_of(main_crossroads(), [("W", "E", 700), ("S", "N", 300)])
    simulator.judge([simulator.today])
    cities = [each.city(SEEDS[1]) for each in (simulator, pickle.loads(pickle.dumps(simulator)))]
    assert np.array_equal(*(city.run(city.roads(city.today), city.replication(SEEDS[1])).minutes for city in cities))


def test_a_guess_can_take_a_plans_gain_away():
    network = town({"WC": {}, "CE": {}}, name="Mill Lane")
    scenario = Scenario(network, make_demand([("W", "E", 1500)]), Conditions(background=0, habit=0))
    found = evaluate(scenario, [OneWay("WC", True), OneWay("CE", True)])
    (guess,) = guesses(found.simulator, found.regime, found.planned)
    assert (guess.name, guess.assumed, guess.other) == ("Mill Lane", "two lanes", "one lane")
    (planned,), (today,) = found.simulator.assuming(guess).judge([found.regime, found.simulator.today], replications=1)
    assert found.summary["gain"] > 0.4
    assert planned.p95_min == today.p95_min


def test_a_missing_signal_and_a_timer_are_guesses():
    def flipped(network):
        simulator = simulator_of(network, [("W", "E", 900)], background=0, habit=0)
        (runs,) = simulator.judge([simulator.today])
        (guess,) = guesses(simulator, simulator.today, runs)
        return (
            guess.kind,
            guess.name,
            simulator.assuming(guess).judge([simulator.today])[0][0].p95_min / runs[0].p95_min,
        )

    assert flipped(main_crossroads()) == ("signal", "High Street / Mill Lane", pytest.approx(1.9, abs=0.3))
    lit = main_crossroads().streets
    lit = rg.Network(lit.assign(signal_to=lit["to_node"] == "C"))
    assert flipped(lit) == ("timer", "High Street / Mill Lane", pytest.approx(0.53, abs=0.1))
