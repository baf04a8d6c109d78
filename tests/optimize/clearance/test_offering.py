"""Which plans are offered."""

import numpy as np
import pytest
from scipy import stats

import ropp_geo as rg
from ropp_geo.optimize.clearance import planning
from ropp_geo.optimize.clearance.offering import is_sure, lower_bound
from tests.optimize.solving import solve
from tests.support import grid, make_demand


def test_the_bound_is_that_of_a_paired_t_test():
    gains = np.random.default_rng(0).normal(0.1, 0.08, 16)
    assert lower_bound(gains) == pytest.approx(
        stats.ttest_1samp(gains, 0, alternative="greater").confidence_interval().low
    )


def test_a_plan_may_do_nothing_in_some_cities_but_large_gains_do_not_excuse_losses():
    idle, losing = np.array([0, 0.3] * 8), np.array([-0.1, 0.2, 0.2, 0.3] * 4)
    assert idle.mean() == pytest.approx(losing.mean())
    assert lower_bound(losing) > 0.05
    assert is_sure(idle)
    assert not is_sure(losing)


@pytest.mark.parametrize(("gains", "offered"), [([0.05, 0.07], True), ([0.01, 0.02], False), ([0.4, -0.2], False)])
def test_a_gain_that_is_small_or_could_be_chance_is_not_offered(monkeypatch, caplog, gains, offered):
    monkeypatch.setattr(planning, "gains", lambda *_: np.array(gains * 8))
    options = {"objective": "clearance", "convert": "needed", "leave_minutes": 3, "background": 0, "most_trials": 100}
    plan = solve(rg.Network(grid(2, 3).streets.assign(lanes_source="given")), make_demand([(1, 3, 500)]), **options)
    assert bool(plan.summary["measures"]) is offered
    assert ("gains about 10%, but anything from -20% to 40%" in caplog.text) is (gains[0] == 0.4)
