"""Running one of the paper's algorithms, or a user's own, with its parameters settled."""

import inspect
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ropp_geo.errors import InputError
from ropp_geo.graph.problem import Problem
from ropp_geo.optimize.paper.decoders import Encoding, encoding_name, name_of
from ropp_geo.optimize.paper.genetic import ga
from ropp_geo.optimize.paper.gwo import gwo
from ropp_geo.optimize.paper.immune import ia
from ropp_geo.optimize.paper.interface import Algorithm, Search, SearchOver, require_within
from ropp_geo.optimize.paper.scoring import Scorer, instance_of
from ropp_geo.optimize.paper.swarm import pso
from ropp_geo.optimize.solution import Clock, Solution


def random(search: Search) -> None:
    """The control: what the same number of evaluations finds with no learning at all."""
    while True:
        search.evaluate(search.random_sequences(search.population))


ALGORITHMS: dict[str, Algorithm] = {"gwo": gwo, "ia": ia, "ga": ga, "pso": pso, "random": random}
BUDGET = {"population": 50, "iterations": 1000}  # the paper's
MAX_ITERATIONS = 1_000_000
MAX_GENES = 20_000_000  # population times the length of a sequence


@dataclass(frozen=True)
class Setup:
    name: str
    function: Algorithm
    population: int
    iterations: int
    parameters: dict[str, Any]  # the function's own, with their defaults filled in

    def settings(self) -> dict[str, Any]:
        """The budget and the parameters as plain JSON values."""
        values = {"population": self.population, "iterations": self.iterations, **self.parameters}
        return {key: value if _is_plain(value) else repr(value) for key, value in values.items()}

    def run(self, scorer: Scorer, seed: int, clock: Clock | None = None) -> Search:
        """The finished search."""
        # With the name in the seed, two algorithms' runs are independent, as the tests of significance assume.
        rng = np.random.default_rng([seed, zlib.crc32(self.name.encode())])
        search = Search(scorer, self.population, self.iterations, rng, clock)
        with suppress(SearchOver):
            self.function(search, **self.parameters)
        if search.evaluations == 0:
            raise InputError(f"The algorithm {self.name} returned before it had called search.evaluate.")
        return search

    def warm_up(self, scorer: Scorer) -> None:
        """Compile what a run needs, and let one of our algorithms refuse its parameters, outside any timing."""
        scorer.warm_up()
        if self.function in ALGORITHMS.values():
            with suppress(SearchOver):
                self.function(_Rehearsal(scorer, self.population, 2, np.random.default_rng(0), None), **self.parameters)


class _Rehearsal(Search):
    """Takes an algorithm once round its loop without the cost of scoring."""

    def evaluate(self, sequences: Any) -> Any:
        if self.evaluations:
            raise SearchOver
        self.evaluations = len(sequences)
        return np.zeros(len(sequences))


def solve_encoded(
    problem: Problem,
    algorithm: str | Algorithm,
    *,
    parameters: Mapping[str, Any] | None,
    seed: int,
    clock: Clock,
    encoding: Encoding = "dfs",
) -> Solution:
    """The best plan that one run finds. Its bound is the cost with every allowed direction open."""
    scorer = Scorer(instance_of(problem), encoding, problem.network)
    setup = set_up(algorithm, parameters, scorer.size, encoding)
    setup.warm_up(scorer)
    lower_bound = problem.total_distance_m(problem.allowed)

    clock.restart()
    search = setup.run(scorer, seed, clock)
    stopped_by = "iterations" if search.progress == 1 else clock.stopped_by or "converged"
    directions = scorer.directions(search.best_sequence)
    return Solution(
        directions,
        problem.total_distance_m(directions),
        lower_bound,
        stopped_by,
        search.seconds_to_best,
        history=search.history.tolist(),
        details={
            "algorithm": setup.name,
            "parameters": setup.settings(),
            "evaluations": search.evaluations,
            "encoding": encoding_name(encoding),
            "sequence": search.best_sequence.tolist(),
        },
    )


def set_up(
    algorithm: str | Algorithm, parameters: Mapping[str, Any] | None, junctions: int = 1, encoding: Encoding = "dfs"
) -> Setup:
    """Look the algorithm up, and give each parameter its default's type: the command line passes text.

    `junctions` is the length of a sequence, which limits the population.
    """
    encoding_name(encoding)  # refuses an unknown one
    function = ALGORITHMS.get(algorithm) if isinstance(algorithm, str) else algorithm
    if not callable(function):
        raise InputError(f"The algorithm is {algorithm!r}, but must be a function or one of {', '.join(ALGORITHMS)}.")
    name = name_of(function)
    values = BUDGET | _defaults(name, function)
    for key, value in (parameters or {}).items():
        if key not in values:
            raise InputError(f"{name} has no parameter {key!r}. It has {', '.join(values)}.")
        values[key] = _like(values[key], key, value)
    if missing := [key for key, value in values.items() if value is inspect.Parameter.empty]:
        raise InputError(f"The parameter {missing[0]} of {name} has no default, so it must be given.")
    population, iterations = values.pop("population"), values.pop("iterations")
    require_within(1, MAX_GENES // max(junctions, 1), population=population)
    require_within(1, MAX_ITERATIONS, iterations=iterations)
    return Setup(name, function, population, iterations, values)


def _is_plain(value: object) -> bool:
    return value is None or isinstance(value, int | str) or (isinstance(value, float) and bool(np.isfinite(value)))


def _defaults(name: str, function: Algorithm) -> dict[str, Any]:
    arguments = list(inspect.signature(function).parameters.values())
    if not arguments or inspect.isclass(function):
        raise InputError(f"The algorithm {name} must be a function whose first argument is the search.")
    named = [each for each in arguments[1:] if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    if taken := [each.name for each in named if each.name in BUDGET]:
        raise InputError(f"The algorithm {name} has an argument {taken[0]}. Read search.{taken[0]} instead.")
    return {each.name: each.default for each in named}


def _like(default: object, key: str, value: Any) -> Any:
    if isinstance(default, bool):
        if str(value).lower() not in ("true", "false"):
            raise InputError(f"The parameter {key} is {value!r}, but must be true or false.")
        return str(value).lower() == "true"
    if not isinstance(default, Real):
        return value
    whole = isinstance(default, int)
    with suppress(TypeError, ValueError, OverflowError):
        number = float(value)
        if not whole or number.is_integer():
            return int(number) if whole else number
    raise InputError(f"The parameter {key} is {value!r}, but must be a {'whole ' if whole else ''}number.")
