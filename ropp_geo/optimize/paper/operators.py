"""Crossover and mutation that keep each row a permutation."""

import numpy as np
from numpy.typing import NDArray

from ropp_geo.graph.arrays import Flags, Ints
from ropp_geo.graph.compile import kernel


def cross(rng: np.random.Generator, children: Ints, mates: Ints, chance: float) -> None:
    """Partially mapped crossover, in place: with the given chance, a row takes a random stretch of its mate's.

    Most other genes keep their place, which matters because either encoding reads a gene by its place.
    """
    count, size = children.shape
    cuts = np.sort(rng.integers(0, size + 1, (count, 2), np.int32))
    cuts[rng.random(count) >= chance] = 0
    _copy_stretches(children, mates, cuts, np.empty(size + 1, np.int32))


def swap_genes(rng: np.random.Generator, sequences: Ints, chosen: Flags | NDArray[np.intp]) -> None:
    """Exchange two random genes in each chosen row, in place."""
    rows, size = np.arange(len(sequences))[chosen], sequences.shape[1]
    if size == 0:
        return
    one = rng.integers(0, size, len(rows))
    other = (one + rng.integers(1, max(size, 2), len(rows))) % size
    sequences[rows, one], sequences[rows, other] = sequences[rows, other], sequences[rows, one]


@kernel
def _copy_stretches(children: Ints, mates: Ints, cuts: Ints, place_of: Ints) -> None:
    for row in range(len(children)):
        for place in range(children.shape[1]):
            place_of[children[row, place]] = place
        for place in range(cuts[row, 0], cuts[row, 1]):
            incoming, outgoing = mates[row, place], children[row, place]
            vacated = place_of[incoming]
            children[row, vacated], place_of[outgoing] = outgoing, vacated
            children[row, place], place_of[incoming] = incoming, place
