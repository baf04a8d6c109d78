"""A local search under noise: many edits get one trial each, and the best of them race on fresh draws."""

from collections.abc import Callable

import numpy as np

from ropp_geo.optimize.clearance.proposals import Proposer
from ropp_geo.optimize.clearance.pruning import prune
from ropp_geo.optimize.clearance.schemes import Edit, Scheme
from ropp_geo.optimize.clearance.trials import Trials
from ropp_geo.report import progress
from ropp_geo.traffic.cars import Seed
from ropp_geo.traffic.journeys import Journeys

DRAWS = 12
_TRIED, _RETRIED, _FINALISTS = 30, 8, 4
_PATIENCE = 12  # rounds that find nothing, after which a descent has ended
_DESCENTS, _PRUNINGS = 3, 2
_REVIEW_EVERY, _REVIEW_DRAWS = 6, 6
_PROOF = 0.5  # standard errors. With none, half of the idle measures would stay by luck
_OUTSTANDING = 0.05
_WORTH_GOING_ON = 0.004


class LocalSearch:
    """`sketches` sift the edits, and `trials` have a say in which one is taken."""

    def __init__(self, trials: Trials, sketches: Trials, first: Scheme, seed: int) -> None:
        self.rules, self.trials, self.sketches, self.best = trials.rules, trials, sketches, first
        self.sure = first  # the best at the last review
        self.seeds: list[Seed] = [(1, seed, draw) for draw in range(DRAWS)]
        self.rng = np.random.default_rng(seed)
        self.history, self.ends = [first], [first]
        self._rounds = 0
        self._promising: list[Edit] = []
        self._refused: set[Edit] = set()

    @property
    def count(self) -> int:
        return self.trials.count + self.sketches.count

    def run(self, must_stop: Callable[[], bool], improved: Callable[[], None]) -> bool:
        """Descend, then give up half of the measures and descend again. Returns whether it ran to its end."""
        ends = []
        for _ in range(_DESCENTS):
            converged = self._descend(must_stop, improved)
            ends.append(self.best)
            measures = self.rules.measures(self.best)
            if not (converged and measures):
                break
            half = tuple(measures[index] for index in self.rng.permutation(len(measures))[: (len(measures) + 1) // 2])
            self.best, self._promising, self._refused = (
                self.rules.apply(self.best, Edit(drop=half)) or self.best,
                [],
                set(),
            )
        self.ends = list({scheme.key: scheme for scheme in [*ends, self.sure]}.values())
        self.best = ends[0]
        return converged

    def _descend(self, must_stop: Callable[[], bool], improved: Callable[[], None]) -> bool:
        idle, self.sure = 0, self.best
        while idle < _PATIENCE:
            if must_stop():
                return False
            saved = self._round(must_stop)
            idle = 0 if saved > _WORTH_GOING_ON else idle + 1
            if saved > 0:
                self.history.append(self.best)
                improved()
            if self._rounds % _REVIEW_EVERY == 0 and not must_stop():
                self._review()
        return True

    def _review(self) -> None:
        """Luck lets idle measures in, and harmful ones. Prune, and go back unless many draws show a gain."""
        leaner = prune(self.sketches, self.best, self.seeds[0][:2], self.rng)
        schemes = [self.sure, leaner, self.best]
        means = self.trials.scores(schemes, [(4, *seed[1:]) for seed in self.seeds[:_REVIEW_DRAWS]]).mean(axis=1)
        if np.isfinite(means).all():
            self.best = self.sure = schemes[int(means.argmin())]

    def _round(self, must_stop: Callable[[], bool]) -> float:
        trials, sketches, best = self.trials, self.sketches, self.best
        first, second, third = (self.seeds[(3 * self._rounds + step) % DRAWS] for step in range(3))
        pair = self.seeds[2 * self._rounds % DRAWS :][:2]
        self._rounds += 1
        regime = self.rules.regime(best)
        journeys = [Journeys(trials.simulator, regime, run) for run in trials.watch(best, pair)]
        sketches.watch(best, [first, second])
        minutes = np.mean([min(run.outcome.p95_min, run.outcome.minutes_run) for run in journeys])
        progress(f"Searching: 95% out in {minutes:.0f} minutes, after {self.count:,} trials")
        proposer = Proposer(self.rules, best, journeys, self.rng)
        found = self._candidates(proposer, first)
        edits, schemes = list(found), list(found.values())
        if not edits or must_stop():
            return 0.0
        scores = sketches.scores(schemes, [first])[:, 0]
        levels = sketches.scores([best], [first, second])[0]
        level, hasty = float(levels.mean()), (schemes[int(scores.argmin())], float(levels[0] - scores.min()))
        usual = float(np.median(scores))
        self._refused.update(edit for edit, score in zip(edits, scores, strict=True) if score > usual + 0.01)
        leaders = np.argsort(scores, kind="stable")[:_RETRIED]
        scores = sketches.scores([schemes[index] for index in leaders], [first, second]).mean(axis=1)
        ranked = [edits[leaders[index]] for index in np.argsort(scores, kind="stable") if scores[index] < level]
        self._promising = ranked[:3]
        if must_stop():
            return self._settle_for(*hasty)
        if not ranked:
            return 0.0
        finalists = [found[edit] for edit in ranked[:2]]
        for count in range(2, min(len(ranked), _FINALISTS - 1) + 1):
            both = Edit(*(sum(parts, ()) for parts in zip(*ranked[:count], strict=True)))
            finalists += filter(None, [self.rules.apply(best, proposer.within_limits(both))])
        # The first draw chose them, so it would flatter them.
        race = [trials.scores([best, *finalists], pair), sketches.scores([best, *finalists], [second, third])]
        level, *means = np.hstack(race).mean(axis=1).tolist()
        if not np.isfinite([level, *means]).all():
            return self._settle_for(*hasty)
        if min(means) >= level:
            self._promising = []
            return 0.0
        self.best = finalists[int(np.argmin(means))]
        if level - min(means) > 0.02:
            self._refused.clear()
        return level - min(means)

    def _settle_for(self, scheme: Scheme, saved: float) -> float:
        """With no time left to race, only an edit that stands far out of the noise is taken."""
        if saved <= _OUTSTANDING:
            return 0.0
        self.best = scheme
        return saved

    def _candidates(self, proposer: Proposer, seed: Seed) -> dict[Edit, Scheme]:
        """Each one's first trial begins at once, so that the cores are busy while the next is thought of."""
        found, seen, thought_of = dict[Edit, Scheme](), {self.best.key}, set[Edit]()
        waiting = [proposer.within_limits(Edit(edit.add)) if edit.add else edit for edit in self._promising]
        misses = 0
        while len(found) < _TRIED and misses < _TRIED:
            edit, misses = waiting.pop() if waiting else proposer.propose(), misses + 1
            if edit in self._refused or edit in thought_of:
                continue
            thought_of.add(edit)
            scheme = self.rules.apply(self.best, edit)
            if scheme is not None and scheme.key not in seen:
                seen.add(scheme.key)
                found[edit], misses = scheme, 0
                self.sketches.begin(scheme, seed)
        return found

    def finish(self, must_stop: Callable[[], bool]) -> None:
        """On fresh draws, pick the best end of a descent, and take back each measure that does not earn its price."""
        seeds = [(2, self.seeds[0][1], draw) for draw in range(_REVIEW_DRAWS)]
        if len(self.ends) > 1 and not must_stop():
            order = np.argsort(self.trials.scores(self.ends, seeds).mean(axis=1), kind="stable")
            self.ends = [self.ends[index] for index in order]
            self.best = self.ends[0]
        for series in range(_PRUNINGS):
            if not must_stop():
                self.best = prune(self.trials, self.best, (3, self.seeds[0][1], series), self.rng, _PROOF)
