"""A memetic search: many quick descents, which borrow from the best ends so far and start again from them."""

from collections.abc import Callable
from itertools import count

import numpy as np

from ropp_geo.optimize.clearance.descent import Descent
from ropp_geo.optimize.clearance.pruning import prune, trim
from ropp_geo.optimize.clearance.schemes import Edit, Part, Scheme
from ropp_geo.optimize.clearance.trials import Trials
from ropp_geo.report import progress
from ropp_geo.traffic.cars import Seed

_REPLICATIONS, _RATING_REPLICATIONS = 12, 4
_MOST_REPLICATIONS, _TRIALS_PER_REPLICATION = 16, 100  # for the last decisions
_ELITES, _FAVOURITES = 5, 3
_ALIKE, _NEARLY_SAME = 0.6, 0.8  # the most that two elites may share, and two schemes of the shortlist
_WITHIN_DOUBT = 0.05
_FRESH = 3  # descents from the first scheme, before any starts from an end
_KICK = 0.35  # the share of an end's measures that is given up to start from it
_PATIENCE, _WORTH_GOING_ON = 16, 0.004  # it has converged after so many descents in a row that save less than this
_DESCENT_PATIENCE, _POLISH_PATIENCE = 2, 24  # idle rounds
_PRUNINGS = 2


class MemeticSearch:
    """The descents run on `samples`. `trials` have a say in which end is best, and the last word on its measures."""

    def __init__(self, trials: Trials, samples: Trials, first: Scheme, seed: int) -> None:
        self.rules, self.trials, self.samples, self.first, self.seed = trials.rules, trials, samples, first, seed
        self.rng = np.random.default_rng(seed)
        self.elites = [first]  # unlike each other, and the best comes first
        self._ratings: dict[Scheme, float] = {}  # of every descent's end
        self._rounds = count()

    @property
    def best(self) -> Scheme:
        return self.elites[0]

    @property
    def count(self) -> int:
        return self.trials.count + self.samples.count

    def explore(self, must_stop: Callable[[], bool], improved: Callable[[], None]) -> bool:
        """Returns whether it ran to its end."""
        idle, stale, so_far = 0, False, ""
        for number in count():
            # Where every street is one-way, the directions take many descents to settle, and are not thrown away.
            fresh = (number < _FRESH or stale) and self.rules.limits.convert != "all"
            descent = Descent(self.samples, self.first if fresh else self._kicked(), self.rng, must_stop)
            # Borrowing at once would undo a kick, or lead a stale search back to the same end.
            library = self._library() if fresh and not stale else []
            while descent.idle < _DESCENT_PATIENCE and not must_stop():
                progress(f"Searching: {self.count:,} trials{so_far}")
                descent.step(self._next_seeds(), library)
                library = self._library() if descent.idle or not stale else []
            end = descent.scheme if must_stop() else trim(self.samples, descent.scheme, self._next_seeds()[:2])
            before = self.best
            if number == 0 and end.key != before.key and must_stop():
                self.elites, saved = [end], 0.0
            else:
                saved = self._admit(end)
            if self.best is not before:
                improved()
                if not must_stop():
                    so_far = f", 95% out in {self._minutes(self.best):.0f} minutes at best"
            idle, stale = 0 if saved > _WORTH_GOING_ON else idle + 1, not any(end is each for each in self.elites)
            if must_stop() or idle >= _PATIENCE:
                break
        return idle >= _PATIENCE and not must_stop()

    def polish(self, must_stop: Callable[[], bool]) -> bool:
        """Rank the ends on many replications, and work on the best one's worst: a sample misses slow queues.

        Returns whether it ran to its end.
        """
        seeds = self._series(2, self._affordable_replications)
        self.trials.give_up_later()
        for kept, replications in ((_ELITES, len(seeds) // 2), (_FAVOURITES, len(seeds))):
            if not must_stop():
                scores = self.trials.scores(self.elites[:kept], seeds[:replications]).mean(axis=1)
                self.elites[:kept] = [self.elites[index] for index in np.argsort(scores, kind="stable")]
        descent = Descent(self.trials, self.best, self.rng, must_stop)
        while descent.idle < _POLISH_PATIENCE and not must_stop():
            worst = np.argsort(-self.trials.scores([descent.scheme], seeds)[0], kind="stable")
            self.rng.shuffle(worst[: len(worst) // 2])
            descent.step([seeds[index] for index in worst], self._library())
        self.elites[0] = descent.scheme
        return descent.idle >= _POLISH_PATIENCE

    def prune(self) -> None:
        self.trials.give_up_later()
        for _ in range(_PRUNINGS):
            before, self.elites[0] = (
                self.best,
                prune(self.trials, self.best, self._series(3, self._affordable_replications), self.rng),
            )
            if self.best is before:
                break

    def shortlist(self) -> list[Scheme]:
        """The best, then the other ends that the model can hardly tell from it, but for those nearly the same."""
        level = min(self._ratings.values(), default=np.inf) + _WITHIN_DOUBT
        close = sorted((end for end, rating in self._ratings.items() if rating < level), key=self._ratings.__getitem__)
        return self._unlike([self.best, *close, *self.elites], _NEARLY_SAME)

    @property
    def _affordable_replications(self) -> int:
        """In proportion to the trials that the search had room for. They come in pairs."""
        return int(np.clip(self.count // _TRIALS_PER_REPLICATION, _RATING_REPLICATIONS, _MOST_REPLICATIONS)) // 2 * 2

    def _series(self, number: int, replications: int) -> list[Seed]:
        return [(number, self.seed, replication) for replication in range(replications)]

    def _next_seeds(self) -> list[Seed]:
        start = 3 * next(self._rounds)
        return [(1, self.seed, replication % _REPLICATIONS) for replication in range(start, start + 3)]

    def _minutes(self, scheme: Scheme) -> float:
        outcome = self.trials.run(scheme, self._series(4, 1)[0])
        return min(outcome.p95_min, outcome.minutes_run)

    def _library(self) -> list[Part]:
        return [measure for scheme in self.elites for measure in self.rules.measures(scheme)]

    def _kicked(self) -> Scheme:
        scheme = self.elites[min(self.rng.geometric(0.5), len(self.elites)) - 1]
        measures = self.rules.measures(scheme)
        dropped = self.rng.permutation(len(measures))[: int(np.ceil(_KICK * len(measures)))]
        return self.rules.apply(scheme, Edit(drop=tuple(measures[index] for index in dropped))) or scheme

    def _admit(self, end: Scheme) -> float:
        """Rate an end among the elites, on replications that no descent sees. Returns by how much it beats the best."""
        schemes, seeds = [*self.elites, end], self._series(4, _RATING_REPLICATIONS)
        for each in (self.samples, self.trials):
            each.give_up_later()
        scores = (self.samples.scores(schemes, seeds) + self.trials.scores(schemes, seeds)).mean(axis=1) / 2
        self._ratings[end] = scores[-1]
        self.elites = self._unlike([schemes[index] for index in np.argsort(scores, kind="stable")], _ALIKE)[:_ELITES]
        return float(scores[0] - scores[-1]) if np.isfinite(scores[-1]) else 0.0

    def _unlike(self, schemes: list[Scheme], most_alike: float) -> list[Scheme]:
        """Without those that share more than this of their streets, posts and turns with an earlier one."""
        kept: dict[Scheme, set[tuple[str, int]]] = {}
        for scheme in schemes:
            own = {(kind, part) for kind, where in self.rules.measures(scheme) for part in where}
            if all(own != other and len(own & other) <= most_alike * len(own | other) for other in kept.values()):
                kept[scheme] = own
        return list(kept)
