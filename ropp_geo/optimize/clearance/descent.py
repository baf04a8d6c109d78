"""A local search under noise: many edits get one trial each, and the best of them race on fresh replications."""

from collections.abc import Callable, Sequence

import numpy as np

from ropp_geo.optimize.clearance.proposals import Proposer
from ropp_geo.optimize.clearance.schemes import Edit, Part, Scheme
from ropp_geo.optimize.clearance.trials import Trials
from ropp_geo.traffic.cars import Seed
from ropp_geo.traffic.journeys import Journeys

_TRIED, _RETRIED, _COMBINED = 24, 5, 3
_BORROWED = 0.3  # the share of the edits that take measures from other good schemes
_WORTH_TAKING, _WORTH_GOING_ON = 0.004, 0.012
_FINAL_REPLICATIONS = 4  # beyond which only the winner is tried
_OUTSTANDING = 0.05


class Descent:
    """`scheme` is the best so far."""

    def __init__(self, trials: Trials, scheme: Scheme, rng: np.random.Generator, must_stop: Callable[[], bool]) -> None:
        self.rules, self.trials, self.scheme, self.rng, self.must_stop = trials.rules, trials, scheme, rng, must_stop
        self._promising: list[Edit] = []
        self.idle = 0  # rounds in a row that saved little

    def step(self, seeds: Sequence[Seed], library: Sequence[Part]) -> None:
        """The first two of three or more replications show where cars wait, and the first sifts the edits."""
        found, saved = self._round(seeds, library)
        if saved > _WORTH_TAKING:
            self.scheme = found
        self.idle = 0 if saved > _WORTH_GOING_ON else self.idle + 1

    def _round(self, seeds: Sequence[Seed], library: Sequence[Part]) -> tuple[Scheme, float]:
        trials, scheme = self.trials, self.scheme
        regime = self.rules.regime(scheme)
        journeys = [Journeys(trials.simulator, regime, run) for run in trials.watch(scheme, seeds[:2])]
        proposer = Proposer(self.rules, scheme, journeys, self.rng)
        found = self._candidates(proposer, library, seeds[0])
        if not found:
            return scheme, 0.0
        edits, schemes = list(found), list(found.values())
        level, *scores = trials.scores([scheme, *schemes], seeds[:1])[:, 0].tolist()
        # With no time left to race, only an edit that stands far out of the noise is taken.
        hasty = schemes[int(np.argmin(scores))], level - min(scores) if min(scores) < level - _OUTSTANDING else 0.0
        if self.must_stop():
            return hasty
        leaders = np.argsort(scores, kind="stable")[:_RETRIED]
        level, *scores = trials.scores([scheme, *(schemes[i] for i in leaders)], seeds[:2]).mean(axis=1).tolist()
        ranked = [edits[leaders[index]] for index in np.argsort(scores, kind="stable") if scores[index] < level]
        self._promising = ranked[1:_COMBINED]
        finalists = [found[edit] for edit in ranked[:2]]
        for count in range(2, min(len(ranked), _COMBINED) + 1):
            both = Edit(*(sum(parts, ()) for parts in zip(*ranked[:count], strict=True)))
            finalists += filter(None, [self.rules.apply(scheme, proposer.within_limits(both))])
        if not finalists:
            return hasty if np.isinf(scores).any() else (scheme, 0.0)
        # The first replication chose them, so it would flatter them.
        level, *scores = trials.scores([scheme, *finalists], seeds[1 : 1 + _FINAL_REPLICATIONS]).mean(axis=1).tolist()
        winner, score = finalists[int(np.argmin(scores))], min(scores)
        if score < level:
            level, score = trials.scores([scheme, winner], seeds[1:]).mean(axis=1).tolist()
        return (winner, level - score) if np.isfinite([level, score]).all() else hasty

    def _candidates(self, proposer: Proposer, library: Sequence[Part], seed: Seed) -> dict[Edit, Scheme]:
        """Each one's first trial begins at once, so that the cores are busy while the next is thought of."""
        found, seen, thought_of = dict[Edit, Scheme](), {self.scheme.key}, set[Edit]()
        waiting = [proposer.within_limits(Edit(edit.add)) if edit.add else edit for edit in self._promising]
        library = [measure for measure in library if measure not in proposer.measures]
        misses = 0
        while len(found) < _TRIED and misses < _TRIED:
            if waiting:
                edit = waiting.pop()
            elif library and self.rng.random() < _BORROWED:
                picked = self.rng.integers(len(library), size=self.rng.geometric(0.5))
                edit = proposer.within_limits(Edit(tuple(dict.fromkeys(library[index] for index in picked))))
            else:
                edit = proposer.propose()
            misses += 1
            if edit in thought_of:
                continue
            thought_of.add(edit)
            scheme = self.rules.apply(self.scheme, edit)
            if scheme is not None and scheme.key not in seen:
                seen.add(scheme.key)
                found[edit], misses = scheme, 0
                self.trials.begin(scheme, seed)
        return found
