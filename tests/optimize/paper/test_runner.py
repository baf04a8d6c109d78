import json
import random
import re
from functools import partial

import numpy as np
import pytest

from ropp_geo.errors import InputError
from ropp_geo.graph.problem import build_problem
from ropp_geo.optimize.paper.encoding import decode
from ropp_geo.optimize.paper.runner import ALGORITHMS, set_up, solve_encoded
from ropp_geo.optimize.solution import Clock
from tests.optimize.solving import solve
from tests.support import ROOT, digraph, grid, make_demand, random_demand, random_network, reachable_pairs

DEMAND = make_demand([(1, end, 1) for end in range(2, 17)])


@pytest.fixture(scope="module")
def problem():
    return build_problem(grid(4, 4), DEMAND)


def run(problem, algorithm, seed=0, clock=None, encoding="dfs", **parameters):
    return solve_encoded(
        problem, algorithm, parameters=parameters, seed=seed, clock=clock or Clock(60), encoding=encoding
    )


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_each_finds_the_grids_optimum_but_claims_no_proof(algorithm):
    plan = solve(grid(4, 4), DEMAND, algorithm=algorithm, parameters={"iterations": "200"})
    keys = "objective", "lower_bound", "proven_optimal", "stopped_by", "evaluations", "algorithm"
    assert [plan.summary[key] for key in keys] == [5400, 4800, False, "iterations", 10_000, algorithm]
    assert len(plan.history) == 200 and plan.history[-1] == 5400 and (np.diff(plan.history) <= 0).all()
    assert json.loads(json.dumps(plan.summary))["parameters"]["population"] == 50


@pytest.mark.parametrize("algorithm", ["gwo", "ia", "ga", "pso"])
def test_each_learns_far_more_than_random_search(algorithm):
    """The paper's landscape is too rugged to tell a working algorithm from a broken one. This one is smooth."""

    class Displacement:
        size, rows_per_call, rows = 30, 1000, staticmethod(np.atleast_2d)
        target = np.random.default_rng(5).permutation(30)

        def score(self, sequences, costs):
            costs[:] = np.abs(np.argsort(sequences) - self.target).sum(axis=1)

    ours, control = (set_up(name, {"iterations": 200}, 30).run(Displacement(), 0) for name in (algorithm, "random"))
    assert ours.best_cost < control.best_cost / 2


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_seed_and_every_parameter_take_effect(algorithm):
    def proposals(seed=0, **parameters):
        class Recorder:
            size, rows_per_call, rows = 16, 1000, staticmethod(np.atleast_2d)

            def score(self, sequences, costs):
                seen.append(sequences.tolist())
                costs[:] = sequences @ np.arange(16) ** 2

        seen = []
        set_up(algorithm, {"iterations": 30, **parameters}, 16).run(Recorder(), seed)
        return seen

    usual = proposals()
    assert proposals() == usual != proposals(seed=1)
    for name, value in set_up(algorithm, {}, 16).parameters.items():
        assert proposals(**{name: value + 3 if isinstance(value, int) else value / 2 + 0.03}) != usual, name


@pytest.mark.parametrize("encoding", ["dfs", "priority"])
def test_valid_plans_on_mixed_networks_with_any_population(encoding):
    rng = random.Random(3)
    for size in (2, 2, 3, 5, 8, 8):
        network = random_network(rng, size, 2 * size)
        problem = build_problem(network, random_demand(rng, network))
        for algorithm in ALGORITHMS:
            solution = run(problem, algorithm, encoding=encoding, population=rng.randint(1, 4), iterations=5)
            assert reachable_pairs(digraph(network, solution.directions)) == reachable_pairs(digraph(network))
            assert solution.lower_bound <= solution.objective == solution.history[-1]
            decoding = decode(network, solution.details["sequence"], encoding=solution.details["encoding"])
            assert (decoding.plan.directions == solution.directions).all()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_network_with_no_street_to_direct_has_the_empty_sequence(algorithm):
    path = build_problem(grid(1, 3), make_demand([(1, 3, 1)]))
    solution = run(path, algorithm, encoding="priority", iterations=3)
    assert (solution.objective, solution.details["sequence"]) == (200, [])


def test_the_clock_ends_a_run_with_a_valid_plan(problem):
    solution = run(problem, "gwo", clock=Clock(1e-9))
    assert (solution.stopped_by, len(solution.history)) == ("time_limit", 1)
    assert problem.keeps_guarantee(solution.directions)

    def stubborn(search):
        while True:
            try:
                search.evaluate(search.random_sequences(1))
            except Exception:
                continue
            counts.append(search.evaluations)

    counts = []
    solution = run(problem, stubborn, clock=Clock(60, should_stop=lambda: 3 in counts))
    assert (solution.stopped_by, solution.details["evaluations"]) == ("interrupt", 3)


def test_an_algorithm_may_end_early_and_gets_its_parameters_typed(problem):
    def once(search, *, count=1, heat=0.5, greedy=True, word="a"):
        search.evaluate(search.random_sequences(count))

    solution = run(problem, partial(once, word="b"), count="1e1", heat=1, greedy="False")
    assert (solution.stopped_by, solution.details["algorithm"]) == ("converged", "once")
    assert str(list(solution.details["parameters"].values())) == "[50, 1000, 10, 1.0, False, 'b']"


@pytest.mark.parametrize(
    ("algorithm", "parameters", "message"),
    [
        ("wolf", {}, "one of gwo, ia, ga, pso"),
        (3, {}, "must be a function"),
        ("ga", {"mutate": 1}, "no parameter 'mutate'. It has population, iterations, crossover"),
        ("ga", {"mutation": 2}, "mutation is 2.0, but must be from 0 to 1"),
        ("ga", {"mutation": "nan"}, "mutation is nan"),
        ("ia", {"memory": 2.5}, "must be a whole number"),
        ("pso", {"social": "high"}, "must be a number"),
        ("gwo", {"population": 10**9}, "from 1 to 1,250,000"),
        ("gwo", {"iterations": 0}, "from 1 to 1,000,000"),
        ("gwo", {"encoding": "bfs"}, "must be dfs, priority or a function"),
        ("gwo", {"encoding": ["dfs"]}, "must be dfs, priority or a function"),
        (lambda search: None, {}, "returned before"),
        (lambda: None, {}, "first argument"),
        (lambda search, heat: None, {}, "heat of <lambda> has no default"),
        (lambda search, population=3: None, {}, "Read search.population"),
    ],
)
def test_refusals(problem, algorithm, parameters, message):
    with pytest.raises(InputError, match=message):
        run(problem, algorithm, **parameters)


def test_the_manual_gives_every_default_and_its_examples_run(monkeypatch):
    manual = (ROOT / "docs/algorithms.md").read_text("utf-8")
    for algorithm in ALGORITHMS:
        for name, value in set_up(algorithm, {}, 16).parameters.items():
            assert f"| `{algorithm}` | `{name}` | {value:g} |" in manual

    monkeypatch.chdir(ROOT)
    names = {}
    own_algorithm, own_encoding = re.findall(r"```python\n(import .*?)```", manual, re.DOTALL)
    exec(own_algorithm, names)
    assert names["plan"].summary["algorithm"] == "annealing"
    assert names["plan"].history[-1] < names["plan"].history[0]
    exec(own_encoding, names)
    assert (names["plan"].summary["encoding"], len(names["plan"].summary["sequence"])) == ("downhill", 40)
