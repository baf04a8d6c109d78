"""A local search under noise. Each round draws a new city, proposes edits there, and races them in the last few."""

from collections.abc import Callable, Sequence

import numpy as np

from ropp_geo.graph.arrays import Floats
from ropp_geo.model.limits import COUNTED
from ropp_geo.optimize.clearance.kinds import KINDS, price
from ropp_geo.optimize.clearance.late_cars import LateCar
from ropp_geo.optimize.clearance.schemes import Edit, Part, Rules, Scheme
from ropp_geo.optimize.clearance.trials import TrialCase, Trials
from ropp_geo.report import progress
from ropp_geo.traffic.journeys import Journeys

_EDITS = 16  # in a round
_HEATS = ((1, 4), (2, 3), (4, 1))  # after so many cities, so many edits stay in the race
_FINALS = ((8, 1.5), (16, 0.5))  # in so many cities, the last one must be ahead by so many standard errors
_TAKE_BACK = 0.12  # the share of the edits that do
_ONE_MORE = 0.4  # the chance that an edit adds a further measure: those along one way out often pay only together
_WORTH_GOING_ON, _PATIENCE = 0.01, 10  # a descent ends after so many rounds that save less, together
_RESTARTS = 2  # in a row that find nothing better: the search has then converged
_ON_SAMPLES = 0.7  # of the budget


class RacingSearch:
    """`ends` are the schemes at which descents ended, and `best` is the best so far."""

    def __init__(self, rules: Rules, trials: Trials, first: Scheme, seed: int, on_better: Callable[[], None]) -> None:
        self.rules, self.trials, self.seed, self.on_better = rules, trials, seed, on_better
        self.rng = np.random.default_rng(seed)
        self.best, self.ends = first, list[Scheme]()
        self._size, self._round = "sample", 0
        self._promising: list[Edit] = []
        most = rules.limits.most
        self._kinds = [how for kind, how in KINDS.items() if most(COUNTED.get(kind.kind, "max_changes"))]

    def run(self, spent: Callable[[], float]) -> bool:
        """Until the share of the budget that is `spent` reaches 1. Returns whether it ended by itself."""
        fruitless, start = 0, self.best
        while fruitless < _RESTARTS and spent() < _ON_SAMPLES:
            before, end = self.best, self._descend(start, lambda: spent() >= _ON_SAMPLES)
            if start is not before and self._saving(before, end) > _WORTH_GOING_ON:
                self._adopt(end)
            fruitless = 0 if self.best is not before else _RESTARTS if start is before else fruitless + 1
            # A late restart would have no time to catch up.
            start = self._shaken(self.best) if spent() < _ON_SAMPLES / 2 else self.best
        if fruitless >= _RESTARTS and self.rules.simulator.sample.time_share == 1:
            return True
        # A sample of the event misses the queues that build slowly.
        self._size = "shortened"
        while spent() < 1:
            self._descend(self.best, lambda: spent() >= 1)
            if fruitless >= _RESTARTS:
                return spent() < 1
        return False

    def shortlist(self, count: int) -> list[Scheme]:
        """The best, then the other ends by their scores."""
        others = list({end.key: end for end in self.ends if end.key != self.best.key}.values())
        if count > 1:
            others.sort(key=lambda end: self.scores([end], self.cases)[0])
        return [self.best, *others][:count]

    @property
    def cases(self) -> list[TrialCase]:
        """The cities of the last round, the newest first."""
        return [self._case(self._round + age) for age in reversed(range(_FINALS[-1][0]))]

    def scores(self, schemes: Sequence[Scheme], cases: Sequence[TrialCase]) -> Floats:
        return scores(self.rules, self.trials, schemes, cases)

    def _case(self, number: int) -> TrialCase:
        return TrialCase((1, self.seed, number), self._size)

    def _adopt(self, scheme: Scheme) -> None:
        if scheme is not self.best:
            self.best = scheme
            self.on_better()

    def _descend(self, scheme: Scheme, must_stop: Callable[[], bool]) -> Scheme:
        savings, leads = list[float](), scheme is self.best
        while not must_stop() and (len(savings) < _PATIENCE or sum(savings[-_PATIENCE:]) > _WORTH_GOING_ON):
            progress(f"Searching: {self.trials.count:,} trials")
            self._round += 1
            scheme, saved = self._race(scheme)
            savings.append(saved)
            if leads:
                self._adopt(scheme)
            elif scheme.key == self.best.key:
                break
        self.ends.append(scheme)
        return scheme

    def _race(self, scheme: Scheme) -> tuple[Scheme, float]:
        """Successive halving. Returns the scheme to go on with, and what it saves."""
        cases, regime = self.cases, self.rules.regime(scheme)
        simulator, outcome = self.trials.watch(regime, cases[0])
        field = self._candidates(scheme, LateCar(self.rules, Journeys(simulator, regime, outcome), self.rng), cases[0])
        self.trials.begin(self.trials.before, self._case(self._round + len(cases)))  # so that the next city is ready
        for cities, kept in _HEATS:
            level, *found = self.scores([scheme, *field.values()], cases[:cities])
            # In one city, the scheme's own luck would sink all of its edits together.
            ranks = [index for index in np.argsort(found, kind="stable") if cities == 1 or found[index] < level]
            leaders = [list(field)[index] for index in ranks[:kept]]
            if not (field := {edit: field[edit] for edit in leaders}):
                return scheme, 0.0
            if cities == 2:
                self._promising = leaders
                for count in range(2, len(leaders) + 1):
                    joined = Edit(*(sum(parts, ()) for parts in zip(*leaders[:count], strict=True)))
                    if both := self._apply(scheme, joined):
                        field[joined] = both
        (winner,) = field.values()
        saved = self._saving(scheme, winner)
        return (winner, saved) if saved else (scheme, 0.0)

    def _saving(self, scheme: Scheme, rival: Scheme) -> float:
        """What the rival saves, or 0 if that may be chance. One that costs less has the benefit of the doubt."""
        for cities, errors in _FINALS:
            # An edit was made for the first city and chosen there, so that would flatter it.
            cases = self.cases[1:cities]
            level, score = self.scores([scheme, rival], cases)
            if score >= level:
                break
            paired = [np.subtract(*self.scores([scheme, rival], [case])) for case in cases]
            is_leaner = price(self.rules, rival) < price(self.rules, scheme)
            if is_leaner or level - score > errors * np.std(paired, ddof=1) / np.sqrt(len(cases)):
                return float(level - score)
        return 0.0

    def _candidates(self, scheme: Scheme, car: LateCar, case: TrialCase) -> dict[Edit, Scheme]:
        """Each one's first trial begins at once, so that the cores are busy while the next is thought of."""
        found, seen, thought_of = dict[Edit, Scheme](), {scheme.key}, {Edit()}
        parts, waiting, self._promising, misses = self.rules.parts(scheme), self._promising, [], 0
        while len(found) < _EDITS and misses < 2 * _EDITS:
            edit = waiting.pop() if waiting else self._propose(parts, car)
            misses += 1
            if edit not in thought_of and (edited := self._apply(scheme, edit)) and edited.key not in seen:
                seen.add(edited.key)
                found[edit], misses = edited, 0
                self.trials.begin(self.rules.regime(edited), case)
            thought_of.add(edit)
        return found

    def _propose(self, parts: Sequence[Part], car: LateCar) -> Edit:
        if parts and self.rng.random() < _TAKE_BACK:
            part = parts[int(self.rng.integers(len(parts)))]
            cut = self.rng.integers(len(part))
            return Edit(drop=(part[cut:] if self.rng.random() < 0.5 else part[: cut + 1],))
        add: list[Part] = []
        if self._kinds and car.follow():
            for _ in range(self.rng.geometric(1 - _ONE_MORE)):
                add += self._kinds[car.pick([kind.often for kind in self._kinds])].propose(car, car.spot())
        return Edit(tuple(dict.fromkeys(add)))

    def _apply(self, scheme: Scheme, edit: Edit) -> Scheme | None:
        return self.rules.apply(scheme, edit, self._shuffled(scheme))

    def _shuffled(self, scheme: Scheme) -> list[Part]:
        parts = self.rules.parts(scheme)
        return [parts[index] for index in self.rng.permutation(len(parts))]

    def _shaken(self, scheme: Scheme) -> Scheme:
        """Without half of its measures."""
        return self.rules.apply(scheme, Edit(drop=tuple(self._shuffled(scheme)[::2]))) or scheme


def scores(rules: Rules, trials: Trials, schemes: Sequence[Scheme], cases: Sequence[TrialCase]) -> Floats:
    """The objective, with the measures' price."""
    prices = np.array([price(rules, scheme) for scheme in schemes])
    return trials.objective([*map(rules.regime, schemes)], cases) + prices
