"""Which plans are offered."""

from types import SimpleNamespace

import numpy as np
import pytest

from ropp_geo.optimize.clearance.offering import is_steady, no_worse, offered


@pytest.mark.parametrize(
    ("minutes", "passes"),
    [
        ([70, 102, 75, 80], True),
        ([70, 115, 75, 80], False),
        ([96, 102, 95, 95], False),
        ([100, 100, 100, 100], True),
        ([50, 50, 50, np.inf], False),
    ],
)
def test_a_loss_on_one_draw_is_forgiven_only_beside_a_far_larger_gain(minutes, passes):
    assert no_worse(np.array(minutes, float), np.full(4, 100.0)) is passes


@pytest.mark.parametrize(
    ("new", "old", "steady"),
    [
        ([95, 96, 94, 95], [100] * 4, True),
        ([80, 99, 85, 101], [100] * 4, False),
        ([55, 135, 75, 115], [60, 140, 80, 120], True),
        ([90, 90, 90, np.inf], [100] * 4, False),
        ([90, 90, 90, np.inf], [100, 100, 100, np.inf], True),
    ],
)
def test_a_gain_is_steady_if_it_stands_clear_of_its_scatter(new, old, steady):
    assert is_steady(np.array(new, float), np.array(old, float)) is steady


class Scripted:
    """Rules and a simulator in one. A scheme's key lists its minutes, replication by replication."""

    judging_seeds = tuple((0, replication) for replication in range(4))

    def __init__(self):
        self.simulator = self

    def regime(self, scheme):
        return scheme.key

    def roads(self, regime):
        return regime

    def replication(self, seed):
        return seed[1]

    def run(self, roads, replication):
        return SimpleNamespace(p95_min=roads[replication], minutes=[roads[replication]], gridlocks=0)

    def judge(self, regimes, scale, replications):
        return [
            [self.run(regime, replication) for _, replication in self.judging_seeds[:replications]]
            for regime in regimes
        ]


TODAY, STEADY, LUCKY, LARGE = (
    SimpleNamespace(key=minutes)
    for minutes in ([100] * 16, [94, 96] * 8, [90] * 4 + [82, 104] * 6, [70] * 4 + [40, 99] * 6)
)


@pytest.mark.parametrize(
    ("shortlist", "plans", "expected", "warns"),
    [
        ([STEADY, LARGE], 1, [STEADY], False),
        ([LARGE], 1, [LARGE], False),
        ([LUCKY], 1, [], True),
        ([LUCKY, STEADY], 1, [STEADY], False),
        ([LUCKY, TODAY, STEADY], 6, [LUCKY, STEADY], False),
        ([TODAY], 1, [], False),
    ],
)
def test_a_small_gain_must_hold_on_more_draws_unless_sumo_is_to_judge(caplog, shortlist, plans, expected, warns):
    assert offered(Scripted(), shortlist, TODAY, plans, converged=True) == expected
    assert ("gains about 10%, but so unsteadily" in caplog.text) is warns
