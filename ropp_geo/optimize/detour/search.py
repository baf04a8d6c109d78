"""Directing the streets that no event route uses."""

import numpy as np

from ropp_geo.graph.arrays import Flags
from ropp_geo.graph.problem import Problem
from ropp_geo.model.directions import Directions
from ropp_geo.optimize.restore import restore_today
from ropp_geo.optimize.search import Clock


def warm_up() -> None:
    """Compile the kernels."""


def reduce_detour(
    problem: Problem, directions: Directions, movable: Flags, *, seed: int, clock: Clock
) -> tuple[Directions, bool]:
    """Give unused one-way streets today's direction where the guarantee allows."""
    return restore_today(problem, directions, movable & (problem.today != np.int8(3))), False
