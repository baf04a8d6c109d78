"""What a trial charges a plan with."""

import pytest

import ropp_geo as rg
from ropp_geo.graph.problem import build_problem
from ropp_geo.model.conditions import Conditions
from ropp_geo.model.limits import Limits
from ropp_geo.optimize.clearance.schemes import Edit, Rules
from ropp_geo.optimize.clearance.trials import TrialCase, Trials
from ropp_geo.optimize.clearance.workers import workers_for
from ropp_geo.traffic.simulator import Simulator
from tests.support import grid, make_demand


@pytest.mark.parametrize("watched", [False, True])
def test_a_plan_that_ends_sooner_is_charged_with_others_delay_for_as_long_as_today(watched):
    network = rg.Network(grid(2, 3, 300).streets.assign(highway="secondary", lanes_source="given"))
    simulator = Simulator(build_problem(network, make_demand([(1, 3, 1200)])), Conditions(3, 100))
    rules = Rules(simulator, Limits())
    regime = rules.regime(rules.apply(rules.kept, Edit((rules.corridor([0, 2]),))))
    case = TrialCase(simulator.judging_seeds[0], drawn=False)
    with workers_for(simulator, None, lambda: False) as workers:
        trials = Trials(workers, simulator.today)
        if watched:
            trials.watch(regime, case)
        (today,), (planned,) = trials.results([simulator.today, regime], [case])
    assert planned.p95_min < 0.8 * today.p95_min
    (reported,) = simulator.judge([regime], replications=1)[0]
    assert planned.others_h == pytest.approx(reported.others_delay_h, rel=0.01)
