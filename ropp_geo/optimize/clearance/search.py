"""A local search under noise. Each trial makes several edits at once, and a regression tells which of them pay."""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain

import numpy as np

from ropp_geo.model.limits import COUNTED
from ropp_geo.model.measures import Measure
from ropp_geo.optimize.clearance.kinds import KINDS, price
from ropp_geo.optimize.clearance.late_cars import LateCar
from ropp_geo.optimize.clearance.schemes import Edit, Part, Rules, Scheme
from ropp_geo.optimize.clearance.trials import TrialCase, Trials
from ropp_geo.optimize.clearance.worth import Worth
from ropp_geo.report import progress
from ropp_geo.traffic.journeys import Journeys

_CITIES, _TRIALS, _AT_ONCE = 2, 16, 4  # in a round; in each city; edits in each trial
_KEPT, _NEW = 20, 10  # edits that stay for the next round, and that join them
_TAKE_BACK = 0.2  # the share of the edits that do
_ONE_MORE = 0.3  # the chance that an edit adds a further measure: those along one way out often pay only together
_TAKEN, _SURE, _SURE_TO_DROP = 3, 1.0, 0.25  # edits in a round at most, each ahead by so many standard errors
_REGRET = 0.1  # a round that loses so much is undone: the regression cannot see what pays only together
_STAGE, _CHECKS = 10, 8  # after so many rounds, the plan is set against the best so far in so many cities
_WORTH_GOING_ON, _PATIENCE = 0.01, 4  # the search has converged after so many stages that save less, together
_ON_SAMPLES = 0.7  # of the budget


class LocalSearch:
    """`best` is the scheme so far, and `ends` are those at which its stages ended."""

    def __init__(self, rules: Rules, trials: Trials, first: Scheme, seed: int, on_better: Callable[[], None]) -> None:
        self.rules, self.trials, self.seed, self.on_better = rules, trials, seed, on_better
        self.rng, self.worth = np.random.default_rng(seed), Worth()
        self.best, self._last, self.ends = first, first, list[Scheme]()
        self._size, self._drawn = "sample", 0
        self._edits: dict[Edit, frozenset[Measure]] = {}  # with what each brings, its posts included
        most = rules.limits.most
        self._kinds = [how for kind, how in KINDS.items() if most(COUNTED.get(kind.kind, "max_changes"))]

    def run(self, spent: Callable[[], float]) -> bool:
        """Until the share of the budget that is `spent` reaches 1. Returns whether it ended by itself."""
        mark, fruitless = self.best, 0
        self._think(self._new_cities(1)[0])
        while fruitless < _PATIENCE:
            for _ in range(_STAGE):
                if spent() >= 1:
                    return False
                # A sample of the event misses the queues that build slowly.
                self._size = "shortened" if spent() >= _ON_SAMPLES or fruitless >= _PATIENCE / 2 else "sample"
                progress(f"Searching: {self.trials.count:,} trials")
                self._round()
            self.ends.append(self.best)
            before, after = self.trials.objective(
                [*map(self.rules.regime, (mark, self.best))], self._last_cities(_CHECKS)
            )
            mark, fruitless = (self.best, 0) if before - after > _WORTH_GOING_ON else (mark, fruitless + 1)
        return True

    def shortlist(self, count: int) -> list[Scheme]:
        """The best, then the ends of the last stages."""
        return list({each.key: each for each in (self.best, *reversed(self.ends))}.values())[:count]

    def _new_cities(self, count: int) -> list[TrialCase]:
        self._drawn += count
        return self._last_cities(count)

    def _last_cities(self, count: int) -> list[TrialCase]:
        return [TrialCase((1, self.seed, number), self._size) for number in range(self._drawn - count, self._drawn)]

    def _round(self) -> None:
        """Each trial begins as soon as it is made, so that the cores are busy while the next are thought of."""
        cases, fields = self._new_cities(_CITIES), list[list[Scheme]]()
        for case in cases:
            self.trials.begin(self.trials.before, case)
        for case in cases:
            fields.append([])
            for scheme in self._variations():
                self.trials.begin(self.rules.regime(scheme), case)
                fields[-1].append(scheme)
        tried = list(self._edits)
        self._think(cases[self._drawn // _CITIES % _CITIES])
        for case, field in zip(cases, fields, strict=True):
            found = self.trials.objective([*map(self.rules.regime, field)], [case])
            self.worth.learn([*map(self.rules.measures, field)], found)
        self.worth.fit()
        before, after = self.trials.objective([*map(self.rules.regime, (self._last, self.best))], cases)
        if after > before + _REGRET:
            self.best = self._last
        else:
            self._last = self.best
            self._take(tried)
        for edit in self._ranked(tried)[_KEPT:]:
            del self._edits[edit]

    def _variations(self) -> Iterable[Scheme]:
        """The scheme, that of the round before, and the scheme with a few edits. Each gets its turn equally often."""
        edits, seen, spare = list(self._edits), {self.best.key}, self._by_worth(self.best)
        size = min(_AT_ONCE, len(edits) // _AT_ONCE + 1)
        deck = [edits[row] for _ in range(_TRIALS * size if edits else 0) for row in self.rng.permutation(len(edits))]
        yield from dict.fromkeys((self.best, self._last))
        for first in range(0, (_TRIALS - 1) * size, size):
            hand = deck[first : first + size]
            while hand and not (scheme := self.rules.apply(self.best, _joined(hand), spare, to_sign=False)):
                hand = hand[: len(hand) // 2]
            if hand and scheme and scheme.key not in seen:
                seen.add(scheme.key)
                yield scheme

    def _take(self, edits: Sequence[Edit]) -> None:
        for edit in self._ranked(edits, _SURE_TO_DROP)[:_TAKEN]:
            if (edited := self.rules.apply(self.best, edit, self._by_worth(self.best))) is None:
                self._edits[edit] = frozenset()
                continue
            old, new = self.rules.measures(self.best), self.rules.measures(edited)
            saved, error = self.worth.of(new - old, old - new)
            saved += price(self.rules, self.best) - price(self.rules, edited)
            if saved > error * (_SURE if edit.add else _SURE_TO_DROP):
                self.best = edited
                self.on_better()

    def _ranked(self, edits: Sequence[Edit], caution: float = 0) -> list[Edit]:
        """By what they would save now. Those that would change nothing are forgotten."""
        present, saved = self.rules.measures(self.best), dict[Edit, float]()
        for edit in filter(self._edits.__contains__, edits):
            added, dropped = self._edits[edit] - present, present.intersection(chain(*edit.drop))
            if dropped or (added and not present.issuperset(chain(*edit.add))):
                mean, error = self.worth.of(added, dropped)
                saved[edit] = mean - caution * error
            else:
                del self._edits[edit]
        return sorted(saved, key=lambda edit: -saved[edit])

    def _think(self, case: TrialCase) -> None:
        """Add new edits, from where the late cars wait in one city."""
        regime, parts, present = self.rules.regime(self.best), self._by_worth(self.best), self.rules.measures(self.best)
        simulator, outcome = self.trials.watch(regime, case)
        car, seen = LateCar(self.rules, Journeys(simulator, regime, outcome), self.rng), {Edit(), *self._edits}
        wanted = len(self._edits) + (_NEW if self._edits else _KEPT)
        for _ in range(4 * _KEPT):
            if len(self._edits) == wanted:
                break
            if (edit := self._propose(parts, car)) not in seen and (edited := self.rules.apply(self.best, edit, parts)):
                brings = self.rules.measures(edited) - present
                add = (tuple(filter(brings.__contains__, part)) for part in edit.add)
                self._edits[Edit(tuple(filter(None, add)), edit.drop)] = brings
            seen.add(edit)

    def _propose(self, parts: Sequence[Part], car: LateCar) -> Edit:
        if parts and self.rng.random() < _TAKE_BACK:
            part = parts[int(len(parts) * self.rng.random() ** 2)]
            cut = int(self.rng.integers(len(part)))
            return Edit(drop=((part, part[cut:], part[: cut + 1])[int(self.rng.integers(3))],))
        add: list[Part] = []
        if self._kinds and car.follow():
            for _ in range(self.rng.geometric(1 - _ONE_MORE)):
                add += self._kinds[car.pick([kind.often for kind in self._kinds])].propose(car, car.spot())
        return Edit(tuple(dict.fromkeys(add)))

    def _by_worth(self, scheme: Scheme) -> list[Part]:
        """The least first: those go when another needs the room."""
        return self.worth.rising(self.rules.parts(scheme))


def _joined(edits: Sequence[Edit]) -> Edit:
    return Edit(*(sum(parts, ()) for parts in zip(*edits, strict=True)))
