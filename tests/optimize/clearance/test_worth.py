"""The regression finds what each measure is worth, from trials that change several at once."""

import numpy as np
import pytest

from ropp_geo.model.measures import Officer
from ropp_geo.optimize.clearance.worth import Worth

POSTS = [Officer(str(number)) for number in range(12)]
TRUE = np.linspace(-0.03, 0.03, len(POSTS))


def taught(worth, true, cities, rng):
    for _ in range(cities):
        has = rng.random((16, len(POSTS))) < 0.3
        plans = [frozenset(post for post, chosen in zip(POSTS, row, strict=True) if chosen) for row in has]
        worth.learn(plans, rng.uniform(0.5, 1.5) - has @ true + rng.normal(0, 0.03, 16))
    return worth


def test_it_sees_through_noise_and_unlike_cities():
    worth = taught(Worth(), TRUE, 30, np.random.default_rng(0))
    assert [worth.of([post])[0] for post in POSTS] == pytest.approx(TRUE, abs=0.01)
    saved, error = worth.of(POSTS[-1:], POSTS[:1])
    assert saved == pytest.approx(0.06, abs=2 * error)
    assert worth.of([Officer("untried")]) == (0, pytest.approx(0.025))


def test_it_forgets_what_no_longer_holds():
    rng = np.random.default_rng(0)
    worth = taught(taught(Worth(), TRUE, 30, rng), -TRUE, 30, rng)
    assert worth.of(POSTS[:1])[0] > 0 > worth.of(POSTS[-1:])[0]


def test_the_least_harmful_of_harmful_measures_is_not_taken_to_pay():
    rng, worth, true = np.random.default_rng(0), Worth(), np.linspace(-0.04, -0.01, len(POSTS))
    for _ in range(6):
        hands = [rng.permutation(len(POSTS))[:4] for _ in range(15)]
        plans = [frozenset(), *(frozenset(POSTS[index] for index in hand) for hand in hands)]
        worth.learn(plans, np.array([1, *(1 - true[hand].sum() for hand in hands)]))
    assert max(worth.of([post])[0] for post in POSTS) < -0.005
