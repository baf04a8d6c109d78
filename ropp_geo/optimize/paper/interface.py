"""The one interface between an algorithm and the problem."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ropp_geo.errors import InputError
from ropp_geo.graph.arrays import Floats, Ints
from ropp_geo.optimize.paper.scoring import Scorer
from ropp_geo.optimize.solution import Clock
from ropp_geo.report import progress

# A function of a `Search`. Its other arguments, each with a default, are its parameters.
Algorithm = Callable[..., object]

_PROGRESS_EVERY_S = 0.25


class SearchOver(BaseException):
    """Unwinds an algorithm. Like GeneratorExit it is no Exception, so an algorithm's own handlers let it pass."""


class Search:
    """What an algorithm is given: it proposes sequences, and learns what they cost.

    The search keeps the best sequence and the history, and ends the algorithm from within `evaluate` once
    `population * iterations` sequences are scored or time is up. So an algorithm may loop for ever.

    Attributes
    ----------
    size
        The number of genes: for the paper's encoding, of junctions. A sequence is a permutation of 1..size.
    population, iterations
        The budget. One iteration is `population` evaluations, however the algorithm groups them.
    rng
        A seeded numpy Generator. Draw every random number from it, so that a run can be repeated.
    """

    def __init__(
        self, scorer: Scorer, population: int, iterations: int, rng: np.random.Generator, clock: Clock | None
    ) -> None:
        self.size, self.population, self.iterations, self.rng = scorer.size, population, iterations, rng
        self.evaluations = 0
        self.best_cost = np.inf
        self._best_sequence = np.arange(1, self.size + 1, dtype=np.int32)
        self._scorer, self._clock = scorer, clock
        self._improvements: list[tuple[int, float]] = []  # (iteration from 0, cost)
        self._seconds_to_best = self._next_report_s = 0.0

    @property
    def progress(self) -> float:
        """The share of the evaluations that is spent, from 0 to 1."""
        return self.evaluations / (self.population * self.iterations)

    def random_sequences(self, count: int) -> Ints:
        """`count` random permutations, one per row."""
        return self.rank(self.rng.random((count, self.size)))

    def rank(self, positions: ArrayLike) -> Ints:
        """For each row of real numbers, the sequence that lists the genes from the least number to the greatest."""
        keys = np.asarray(positions, dtype=np.float64) + 0.0  # a copy, in which -0.0 has become 0.0
        if keys.shape[-1:] != (self.size,) or np.isnan(keys).any():
            raise InputError(f"A position must be {self.size} real numbers: one per gene.")
        # The fast argsort breaks ties differently on different processors, and the stable one is slow. So sort
        # integers that order as the numbers do, with the gene in place of their last few bits.
        bits, mask = keys.view(np.int64), (1 << self.size.bit_length()) - 1
        bits ^= (bits >> 63) & np.iinfo(np.int64).max
        bits &= ~mask
        bits |= np.arange(1, self.size + 1)
        bits.sort()
        return (bits & mask).astype(np.int32)

    def evaluate(self, sequences: ArrayLike) -> Floats:
        """The vehicle-metres of each row's plan. A single sequence counts as one row."""
        rows = self._scorer.rows(sequences)
        costs = np.empty(len(rows))
        done = 0
        while True:
            left = self.population * self.iterations - self.evaluations
            if left == 0 or (self._clock and self.evaluations and self._clock.stopped_by):
                raise SearchOver
            if done == len(rows):
                return costs
            to_iteration_end = self.population - self.evaluations % self.population
            end = min(len(rows), done + min(to_iteration_end, self._scorer.rows_per_call))
            self._scorer.score(rows[done:end], costs[done:end])
            self._record(rows[done:end], costs[done:end])
            done = end

    @property
    def best_sequence(self) -> Ints:
        """A copy of the sequence that has `best_cost`, free to change."""
        return self._best_sequence.copy()

    @property
    def history(self) -> Floats:
        """The least cost found by the end of each iteration so far."""
        best = np.full(-(-self.evaluations // self.population), np.inf)
        for iteration, cost in self._improvements:
            best[iteration] = cost
        return np.minimum.accumulate(best)

    @property
    def seconds_to_best(self) -> float:
        return self._seconds_to_best

    def _record(self, rows: Ints, costs: Floats) -> None:
        iteration, best = self.evaluations // self.population, costs.argmin()
        now_s = self._clock.elapsed_s if self._clock else 0.0
        self.evaluations += len(rows)
        if costs[best] < self.best_cost:
            self.best_cost, self._best_sequence, self._seconds_to_best = float(costs[best]), rows[best].copy(), now_s
            self._improvements.append((iteration, self.best_cost))
        if now_s > self._next_report_s:
            self._next_report_s = now_s + _PROGRESS_EVERY_S
            progress(f"Iteration {iteration + 1:,} of {self.iterations:,}: best {self.best_cost:,.0f} vehicle-metres")


def require_within(least: float, most: float, **parameters: float) -> None:
    """Refuse a parameter that is out of its range."""
    for name, value in parameters.items():
        if not least <= value <= most:
            raise InputError(f"The parameter {name} is {value}, but must be from {least:,} to {most:,}.")
