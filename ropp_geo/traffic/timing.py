"""The greens of one signal: on a timer, when each movement has green, and if actuated, for how long at most."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ropp_geo.graph.arrays import Floats
from ropp_geo.traffic.control import JunctionLayout, Movement

CYCLE_S = 90.0  # of a timer that nobody has given
SIGNAL_GREEN_S, OFFICER_GREEN_S = 50.0, 120.0  # the longest, where actuated
LEAST_GREEN_S = 7.0  # on a timer, and of an event timing. A turn's own phase has this much

Window = tuple[float, float]  # the start of a green in its cycle, and its length


class Timer(NamedTuple):
    """All but the cycle is per arm."""

    cycle_s: float
    weight: Floats  # by which the cycle is shared out
    aligned: Floats  # the phase of the arm that has most of this starts the cycle, so that neighbours agree
    green_s: Floats  # NaN unless given
    start_s: Floats


def share_cycle(cycle_s: float, weights: Sequence[float], given_s: Sequence[float], lost_s: float) -> list[float]:
    """Each phase's green. A turn's own phase has the weight 0, and a green that is not given is NaN.

    What the given greens leave goes to the other approaches, or else to the turns. A turn for which it is too
    little gets no green.
    """
    weight, greens = np.array(weights), np.array(given_s, float)
    unknown, turns = np.isnan(greens) & (weight > 0), weight == 0
    spare_s = cycle_s - np.nansum(greens) - lost_s * np.count_nonzero(weight)
    if unknown.any():
        spare_s -= LEAST_GREEN_S * unknown.sum() + (LEAST_GREEN_S + lost_s) * turns.sum()
        greens[turns] = LEAST_GREEN_S
        greens[unknown] = LEAST_GREEN_S + max(spare_s, 0) * weight[unknown] / weight[unknown].sum()
    elif turns.any():
        greens[turns] = max(spare_s / turns.sum() - lost_s, 0)
    return greens.tolist()


def time_movements(
    layout: JunctionLayout, timer: Timer, asked: Mapping[int, float], lost_s: float
) -> tuple[float, list[Window]]:
    """The cycle, and each movement's green. `asked` has the event timings by arm, and the cycle grows with them."""
    phases = layout.phases
    weights = [max(timer.weight[list(arms)], default=0.0) for arms in phases]
    given = [np.fmax.reduce(timer.green_s[list(arms)], initial=np.nan) for arms in phases]
    greens, cycle_s = share_cycle(timer.cycle_s, weights, given, lost_s), timer.cycle_s
    if np.isnan(given).all():
        cycle_s = max(cycle_s, sum(greens) + lost_s * len(phases))
    wanted = _by_phase(layout, asked)
    for phase, green_s in wanted.items():
        cycle_s, greens[phase] = cycle_s + green_s - greens[phase], green_s
    ends = np.cumsum([0, *(green_s and green_s + lost_s for green_s in greens)])
    own = {arm: phase for phase, arms in enumerate(phases) for arm in arms}
    starts = ends[:-1] - ends[own[max(own, key=lambda arm: timer.aligned[arm])]]
    coordinated = not wanted and np.isfinite(timer.start_s[list(own)]).any()
    if coordinated:
        known = next(arm for arm in own if np.isfinite(timer.start_s[arm]))
        starts += timer.start_s[known] - starts[own[known]]

    def window(move: Movement) -> Window:
        """Its own phase, and those next to it in which it also has green."""
        arm, phase, count = move.approach, own[move.approach], len(phases)
        if move.phases == (1 << count) - 1:
            return 0.0, cycle_s
        start_s, green_s = starts[phase], greens[phase]
        if phase not in wanted and np.isfinite(timer.green_s[arm]):
            green_s = timer.green_s[arm]
        if coordinated and np.isfinite(timer.start_s[arm]):
            start_s = timer.start_s[arm]
        for step in (1, -1):
            other = (phase + step) % count
            while move.phases >> other & 1:
                more_s = ends[other + 1] - ends[other]
                start_s, green_s, other = start_s - more_s * (step < 0), green_s + more_s, (other + step) % count
        return float(start_s), float(green_s)

    return cycle_s, [window(move) for move in layout.movements]


def longest_greens(layout: JunctionLayout, usual_s: float, asked: Mapping[int, float]) -> list[Window]:
    """Per movement of an actuated signal."""
    longest = {arm: green_s for phase, green_s in _by_phase(layout, asked).items() for arm in layout.phases[phase]}
    return [(0.0, longest.get(move.approach, usual_s)) for move in layout.movements]


def feasible_green_s(asked: Sequence[float]) -> float:
    """The green of a phase for whose approaches these are asked."""
    return min(max(*asked, LEAST_GREEN_S), OFFICER_GREEN_S)


def _by_phase(layout: JunctionLayout, asked: Mapping[int, float]) -> dict[int, float]:
    wishes = ([asked[arm] for arm in arms if arm in asked] for arms in layout.phases)
    return {phase: feasible_green_s(own) for phase, own in enumerate(wishes) if own}
