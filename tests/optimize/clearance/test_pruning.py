"""Taking back what does not pay."""

import pytest

import ropp_geo as rg
from ropp_geo.graph.problem import build_problem
from ropp_geo.model.conditions import Conditions
from ropp_geo.model.limits import Limits
from ropp_geo.optimize.clearance.pruning import prune
from ropp_geo.optimize.clearance.schemes import Edit, Rules
from ropp_geo.optimize.clearance.starts import least_scheme
from ropp_geo.optimize.clearance.trials import TrialCase, Trials
from ropp_geo.optimize.clearance.workers import workers_for
from ropp_geo.traffic.simulator import Simulator
from tests.support import make_demand, make_network


@pytest.mark.parametrize(("trip", "driven"), [((1, 3), ["s0", "s1"]), ((3, 5), ["s2", "s3"])])
def test_a_corridor_loses_the_half_that_no_car_of_the_event_drives(trip, driven):
    way_back = [(5, 8, 600, "forward", "one_way"), (8, 1, 600, "forward", "one_way")]
    streets = make_network([*((n, n + 1, 200) for n in (1, 2, 3, 4)), *way_back]).streets.assign(lanes_source="given")
    simulator = Simulator(build_problem(rg.Network(streets), make_demand([(*trip, 600)])), Conditions(3, 0))
    rules = Rules(simulator, Limits())
    whole = rules.apply(least_scheme(rules), Edit((rules.corridor([0, 2, 4, 6]),)))
    assert rules.size(whole) == 4
    with workers_for(simulator, None, lambda: False) as workers:
        cases = [TrialCase((2, 0, number)) for number in range(4)]
        pruned, lost_min = prune(rules, Trials(workers, simulator.today), whole, cases, rules.parts)
    (corridor,) = rules.parts(pruned)
    assert [each.street for each in corridor] == driven
    assert lost_min[corridor] > 5
