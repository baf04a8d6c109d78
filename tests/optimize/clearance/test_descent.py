"""The search by itself, on objectives whose best plan is known."""

import numpy as np
import pytest

from ropp_geo.graph.problem import build_problem
from ropp_geo.model.conditions import Conditions
from ropp_geo.model.limits import Limits
from ropp_geo.model.measures import Officer
from ropp_geo.optimize.clearance.schemes import Edit, Rules
from ropp_geo.optimize.clearance.search import LocalSearch
from ropp_geo.optimize.clearance.starts import least_scheme
from ropp_geo.optimize.clearance.trials import Trials, run
from ropp_geo.optimize.clearance.workers import workers_for
from ropp_geo.traffic.simulator import Simulator
from tests.support import make_demand, make_network


class Scripted(Trials):
    """`share(posts, city)` is the time under a plan, in place of a run's."""

    def begin(self, regime, case):
        self.count += 1

    def watch(self, regime, case):
        return run(self.workers.simulator, case, regime)

    def objective(self, regimes, cases):
        ids = list(self.workers.simulator.problem.nodes)
        posts = [{ids[node] for node in regime.officers} for regime in regimes]
        return np.array([np.mean([self.share(own, case.seed[-1]) for case in cases]) for own in posts])


def posts_found(share, seed, start=()):
    """On a road from 1 to 5, with a side street at each of 2, 3 and 4."""
    network = make_network([*((n, n + 1, 200) for n in (1, 2, 3, 4)), *((n, n + 10, 200) for n in (2, 3, 4))])
    simulator = Simulator(build_problem(network, make_demand([(1, 5, 60)])), Conditions(leave_minutes=1, background=0))
    rules = Rules(simulator, Limits(turn_bans=0, max_changes=0, held_car_parks=0))
    first = rules.apply(least_scheme(rules), Edit(tuple((Officer(each),) for each in start))) or least_scheme(rules)
    with workers_for(simulator, None, lambda: False) as workers:
        trials = Scripted(workers, simulator.today)
        trials.share = share
        search = LocalSearch(rules, trials, first, seed, lambda: None)
        assert search.run(lambda: False)
    return {each.junction for each in search.best.chosen}


def test_a_post_that_saves_half_a_percent_is_not_worth_its_risk():
    def share(posts, _):
        return 1 - 0.05 * ("2" in posts) - 0.005 * ("3" in posts)

    assert posts_found(share, 0) == {"2"}


@pytest.mark.parametrize("seed", range(2))
def test_a_post_that_pays_in_most_cities_and_locks_the_rest_up_is_not_kept(seed):
    def share(posts, city):
        return 1 - 0.05 * ("2" in posts) + ("3" in posts) * (1 if city % 4 == 3 else -0.1)

    assert posts_found(share, seed) == {"2"}


def test_a_post_that_pays_can_give_way_to_a_better_one_that_it_spoils():
    """No single edit leads there. A later descent may also find the first post again, so not every seed does."""

    def share(posts, _):
        return {("2",): 0.95, ("3",): 0.8, ("2", "3"): 0.96}.get(tuple(sorted(posts - {"4"})), 1)

    assert {"3"} in (posts_found(share, seed, start=["2"]) for seed in range(3))
