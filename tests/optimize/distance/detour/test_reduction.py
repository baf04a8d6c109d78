import csv
import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from ropp_geo.export.gis.geojson import write_plan
from ropp_geo.optimize.distance.detour import reduction
from ropp_geo.optimize.distance.detour.measure import detour_summary
from ropp_geo.optimize.distance.detour.reduction import reduce_detour
from ropp_geo.optimize.distance.detour.schedule import keep_pace, plan_rounds
from ropp_geo.optimize.solution import Clock
from tests.optimize.distance.detour.twins import (
    assert_valid,
    first_plan,
    pair_distances,
    random_plan,
    summed_distance,
    town,
)
from tests.optimize.solving import solve
from tests.support import bench_instance, grid, independent_check, make_network, shared


class CountingClock(Clock):
    """Time passes by `tick` at each look, so that no test depends on the machine's speed."""

    def __init__(self, limit_s, tick=1.0):
        super().__init__(limit_s)
        self.now, self.tick = 0.0, tick

    @property
    def elapsed_s(self):
        self.now += self.tick
        return self.now


def reduced(problem, given, movable=None, seed=0):
    movable = problem.free if movable is None else movable
    result, cut_short = reduce_detour(problem, given, movable, seed=seed, clock=Clock(np.inf))
    assert not cut_short
    assert_valid(problem, given, movable, result)
    return result


@pytest.fixture
def little_work(monkeypatch):
    def rounds(*size):
        return [each._replace(work=each.work // 20) for each in plan_rounds(*size)[::-4][::-1]]

    monkeypatch.setattr(reduction, "plan_rounds", rounds)


def test_small_mixed_networks_reach_the_brute_force_optimum():
    improved = 0
    for seed in range(40):
        problem, given = random_plan(seed)
        movable = problem.free & (np.random.default_rng(seed).random(len(given)) < 0.85)
        pairs, best, trial = len(pair_distances(problem.network, given)), np.inf, given.copy()
        for bits in itertools.product((1, 2), repeat=movable.sum()):
            trial[movable] = bits
            if problem.keeps_guarantee(trial):
                distances = pair_distances(problem.network, trial)
                assert len(distances) == pairs
                best = min(best, sum(distances.values()))
        assert summed_distance(problem.network, reduced(problem, given, movable)) == best, seed
        improved += best < summed_distance(problem.network, given)
    assert improved > 20


@pytest.mark.parametrize(("rows", "columns", "optimum"), [(3, 3, 208), (3, 4, 430), (4, 4, 856)])
def test_grids_reach_the_all_pairs_optimum(rows, columns, optimum):
    problem, given = first_plan(grid(rows, columns))
    assert summed_distance(problem.network, reduced(problem, given)) == 100 * optimum


@pytest.mark.parametrize(
    "streets",
    [
        [(1, 1, 50)],
        [(1, 2, 50)],
        [(1, 2, 0), (1, 2, 0)],
        [(1, 2, 0), (2, 6, 0.01), (6, 1, 1e6), (2, 6, 0, "two_way")],
        [(1, 2, 5), (2, 1, 9), (7, 8, 5), (8, 7, 9), (8, 7, 1), (3, 4, 5)],
    ],
)
def test_odd_networks_are_no_worse(streets):
    problem, given = first_plan(make_network(streets))
    assert summed_distance(problem.network, reduced(problem, given)) <= summed_distance(problem.network, given)


@pytest.mark.usefixtures("little_work")
def test_one_seed_gives_one_plan_on_any_number_of_threads(monkeypatch):
    problem, given = first_plan(town(22))
    result = reduced(problem, given)
    assert detour_summary(problem, result)["mean_detour"] < 1.3 < detour_summary(problem, given)["mean_detour"]
    monkeypatch.setattr(reduction, "ThreadPoolExecutor", lambda _: ThreadPoolExecutor(1))
    assert np.array_equal(reduced(problem, given), result)
    assert not np.array_equal(reduced(problem, given, seed=1), result)


@pytest.mark.usefixtures("little_work")
@pytest.mark.parametrize("side", [20, 42])  # judged by every trip, and by a sample
def test_a_good_plan_is_never_made_worse(side, monkeypatch):
    problem, given = first_plan(town(side))
    good = reduced(problem, given)
    monkeypatch.setattr(reduction, "plan_rounds", lambda *size: [plan_rounds(*size)[0]._replace(temperature=100.0)])
    assert np.array_equal(reduced(problem, good), good)


@pytest.mark.usefixtures("little_work")
@pytest.mark.parametrize("looks", [0, 2, 100, 420, 700, 2_000, 2_600])
def test_the_clock_may_end_it_anywhere(looks):
    problem, given = first_plan(town(20))
    result, cut_short = reduce_detour(problem, given, problem.free, seed=0, clock=CountingClock(looks))
    assert cut_short
    assert_valid(problem, given, problem.free, result)
    before, after = (detour_summary(problem, plan)["mean_detour"] for plan in (given, result))
    assert after < before if looks >= 2_000 else after <= before


def test_an_interrupt_keeps_the_best_plan_so_far(monkeypatch):
    problem, given = first_plan(town(20))
    statuses = []
    clock = Clock(np.inf, should_stop=lambda: any("%" in status for status in statuses))
    monkeypatch.setattr(reduction, "progress", statuses.append)
    result, cut_short = reduce_detour(problem, given, problem.free, seed=0, clock=clock)
    assert (cut_short, len(statuses)) == (True, 2)
    assert detour_summary(problem, result)["mean_detour"] < detour_summary(problem, given)["mean_detour"]


@pytest.mark.parametrize("share", [0.1, 0.3, 0.7, 1.1])
def test_a_short_clock_thins_the_rounds_and_still_ends_cold(share):
    rounds = plan_rounds(1_000, 1_500)
    clock, done = CountingClock(share * sum(each.blocks for each in rounds), tick=0), []
    for _, this in keep_pace(rounds, clock, 0):
        clock.now += this.blocks
        done.append(this)
    assert (done == rounds) == (share > 1)
    assert done[-1].temperature < 0.2
    assert clock.now <= clock.limit_s + done[-1].blocks


@pytest.mark.parametrize("name", ["helsinki-3x4", "columbus-2x4-keep"])
def test_real_streets_beat_plain_annealing_at_the_optimum(name, tmp_path):
    with shared("bench/reference.csv").open(encoding="utf-8") as file:
        reference = next(row for row in csv.DictReader(file) if row["instance"] == name)
    plan, folder = solve(*bench_instance(name), time_limit_s=600), shared(f"bench/{name}")
    write_plan(plan, tmp_path / "plan.geojson")
    report = independent_check(folder / "network.geojson", folder / "demand.csv", tmp_path / "plan.geojson", "--detour")
    assert report["objective"] == float(reference["optimum"])
    assert report["mean_detour"] == pytest.approx(plan.summary["mean_detour"], rel=1e-9)
    assert report["mean_detour"] < float(reference["annealed_detour"])
