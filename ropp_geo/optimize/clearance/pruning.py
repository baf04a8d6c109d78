"""Taking back the measures that do not earn their price.

A small measure's worth is less than the noise between two runs. So the doubtful ones are tried in random halves, each
half against the other (a fold-over design), and every run tells of all of them.
"""

import numpy as np

from ropp_geo.graph.arrays import Floats
from ropp_geo.optimize.clearance.schemes import Edit, Part, Scheme
from ropp_geo.optimize.clearance.trials import Trials
from ropp_geo.traffic.cars import Seed

_SURE = 0.035  # a measure whose loss costs more than this on one replication stays
_NOISE = 0.003  # by which a leaner scheme may score worse
_PROOF = 0.5  # standard errors. With none, half of the idle measures would stay by luck


def trim(trials: Trials, scheme: Scheme, seeds: list[Seed]) -> Scheme:
    """A quick and rough pruning, on one run without each measure."""
    losses = _losses(trials, scheme, seeds[0])
    idle = [each for each in sorted(losses, key=losses.__getitem__) if losses[each] < _NOISE]
    return _without(trials, scheme, idle, seeds)


def prune(trials: Trials, scheme: Scheme, seeds: list[Seed], rng: np.random.Generator) -> Scheme:
    """A measure goes if there is no proof that it earns its price, and all the replications together do not miss it."""
    doubtful = {each: loss for each, loss in _losses(trials, scheme, seeds[0]).items() if loss < _SURE}
    if not doubtful:
        return scheme
    worth, errors = _worth(trials, scheme, doubtful, seeds, rng)
    worth -= _PROOF * errors
    idle = [list(doubtful)[index] for index in np.argsort(worth, kind="stable") if worth[index] < 0]
    return _without(trials, scheme, idle, seeds)


def _losses(trials: Trials, scheme: Scheme, seed: Seed) -> dict[Part, float]:
    """By how much the score rises without each measure. Empty if the time is up."""
    rules = trials.rules
    singles = {each: fewer for each in rules.measures(scheme) if (fewer := rules.apply(scheme, Edit(drop=(each,))))}
    level, *scores = trials.scores([scheme, *singles.values()], [seed])[:, 0].tolist()
    return {each: score - level for each, score in zip(singles, scores, strict=True) if np.isfinite(level)}


def _without(trials: Trials, scheme: Scheme, idle: list[Part], seeds: list[Seed]) -> Scheme:
    """The idlest come first. Two measures may stand in for each other, so that either can go but not both."""
    while idle:
        if leaner := trials.rules.apply(scheme, Edit(drop=tuple(idle))):
            kept, dropped = trials.scores([scheme, leaner], seeds).mean(axis=1)
            if dropped <= kept + _NOISE < np.inf:
                return leaner
        idle = idle[: len(idle) // 2]
    return scheme


def _worth(
    trials: Trials, scheme: Scheme, alone: dict[Part, float], seeds: list[Seed], rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Per measure, by how much it lowers the score, its price included, and the standard error of that.

    `alone` has each one's worth from a single pair of runs.
    """
    rules, measures, signs, pairs = trials.rules, list(alone), [], []
    for index in range(len(measures) + len(seeds)):
        side = rng.permutation(len(measures)) < (len(measures) + 1) // 2
        drops = (tuple(measures[each] for each in np.flatnonzero(half)) for half in (side, ~side))
        one, other = (rules.apply(scheme, Edit(drop=drop)) if drop else scheme for drop in drops)
        if one and other:
            signs.append(2.0 * side - 1)
            pairs.append(([one, other], seeds[index % len(seeds)]))
            trials.begin(one, pairs[-1][1])
            trials.begin(other, pairs[-1][1])
    scores = np.reshape([trials.scores(pair, [seed]) for pair, seed in pairs], (-1, 2))
    done = np.isfinite(scores).all(axis=1)
    design = np.vstack([np.reshape(signs, (-1, len(measures)))[done], np.eye(len(measures))])
    seen, inverse = np.append(scores[done] @ [1, -1], list(alone.values())), np.linalg.inv(design.T @ design)
    worth = inverse @ design.T @ seen
    noise = float(np.linalg.norm(seen - design @ worth) / np.sqrt(max(done.sum(), 1)))
    return worth, noise * np.sqrt(np.diag(inverse))
