"""A local search under noise. An edit is tried alone, then among others, and at last in a race against the plan."""

from collections.abc import Callable, Iterator, Sequence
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

_CITIES, _NEW, _MIXED = 2, 8, 6  # in a round; in each city, trials of one new edit and of several that did well
_KEPT, _AT_ONCE = 14, 4  # edits that stay for the next round, and in one trial
_HOPE = 0.5  # standard errors in an edit's favour, when those that stay are chosen
_WORTH_TRYING = 0.005  # what a new edit may yet save, by one standard error
_TAKE_BACK = 0.2  # the share of the edits that do
_ONE_MORE = 0.3  # the chance that an edit adds a further measure: those along one way out often pay only together
_RACED, _SURE = 3, 0.5  # edits in a round at most, each ahead by so many standard errors
_PANEL = 8  # cities in a race
_STAGE = 8  # rounds
_WORTH_GOING_ON, _PATIENCE = 0.01, 3  # the search has converged after so many descents in a row that save less
_ON_SAMPLES = 0.7  # of the budget


class LocalSearch:
    """`best` is the scheme so far, and `ends` are those at which its descents ended."""

    def __init__(self, rules: Rules, trials: Trials, first: Scheme, seed: int, on_better: Callable[[], None]) -> None:
        self.rules, self.trials, self.seed, self.on_better = rules, trials, seed, on_better
        self.rng, self.worth = np.random.default_rng(seed), Worth()
        self.best, self._plan, self.ends = first, first, list[Scheme]()
        self._size, self._drawn = "sample", 0
        self._edits: dict[Edit, tuple[frozenset[Measure], frozenset[Measure]]] = {}  # what comes with each, and goes
        most = rules.limits.most
        self._kinds = [how for kind, how in KINDS.items() if most(COUNTED.get(kind.kind, "max_changes"))]

    def run(self, spent: Callable[[], float]) -> bool:
        """Until the share of the budget that is `spent` reaches 1. Returns whether it ended by itself."""
        fruitless = 0
        while fruitless < _PATIENCE and spent() < _ON_SAMPLES:
            before = self.best
            self._descend(lambda: spent() >= _ON_SAMPLES)
            self.ends.append(self._plan)
            saved = self._saved(before, self._plan, self._last_cities(2 * _PANEL))
            if saved > 0 and self.best is before:
                self.best = self._plan
                self.on_better()
            self._plan, fruitless = self._shaken(), 0 if saved > _WORTH_GOING_ON else fruitless + 1
        # A sample of the event misses the queues that build slowly.
        self._plan, self._size = self.best, "shortened"
        while spent() < 1:
            if self._descend(lambda: spent() >= 1) and fruitless == _PATIENCE:
                return True
        return False

    def shortlist(self, count: int) -> list[Scheme]:
        """The best, then the ends of the last descents."""
        return list({each.key: each for each in (self.best, *reversed(self.ends))}.values())[:count]

    def _descend(self, must_stop: Callable[[], bool]) -> bool:
        """Until a stage saves too little. Returns whether one did."""
        while True:
            mark = self._plan
            for _ in range(_STAGE):
                if must_stop():
                    return False
                progress(f"Searching: {self.trials.count:,} trials")
                self._round()
            if self._saved(mark, self._plan, self._last_cities(_PANEL)) < _WORTH_GOING_ON:
                return True

    def _shaken(self) -> Scheme:
        """The best without half of its measures: the first that pay may stand in the way of better ones."""
        parts = self.rules.parts(self.best)
        half = tuple(parts[index] for index in self.rng.permutation(len(parts))[len(parts) // 2 :])
        return self.rules.apply(self.best, Edit(drop=half)) or self.best

    def _city(self, number: int) -> TrialCase:
        return TrialCase((1, self.seed, number), self._size)

    def _last_cities(self, count: int) -> list[TrialCase]:
        return [*map(self._city, range(self._drawn)[-count:])]

    def _round(self) -> None:
        """Each trial begins as soon as it is made, so that the cores are busy while the next are thought of."""
        self._drawn += _CITIES
        fields, known = {case: [self._plan] for case in self._last_cities(_CITIES)}, list(self._edits)
        for case in fields:
            self.trials.begin(self.trials.before, case)
        for case, field in fields.items():
            for scheme in chain(self._mixed(known), self._new(case)):
                if all(scheme.key != other.key for other in field):
                    self.trials.begin(self.rules.regime(scheme), case)
                    field.append(scheme)
        for number in range(self._drawn, self._drawn + _CITIES):
            self.trials.begin(self.trials.before, self._city(number))
        for case, field in fields.items():
            self._learn(field, case)
        for edit in self._ranked(_SURE)[:_RACED]:
            self._race(edit)
        self._edits = {edit: self._edits[edit] for edit in self._ranked(-_HOPE)[:_KEPT]}

    def _mixed(self, edits: Sequence[Edit]) -> Iterator[Scheme]:
        """The scheme with a few of the edits that did well. Each gets its turn equally often."""
        spare, size = self._by_worth(self._plan), min(_AT_ONCE, len(edits) // _AT_ONCE + 1)
        decks = _MIXED * size // len(edits) + 1 if edits else 0
        deck = [edits[row] for _ in range(decks) for row in self.rng.permutation(len(edits))]
        for first in range(0, _MIXED * size, size):
            hand = deck[first : first + size]
            while hand and not (scheme := self.rules.apply(self._plan, _joined(hand), spare, to_sign=False)):
                hand = hand[: len(hand) // 2]
            if hand and scheme:
                yield scheme

    def _new(self, case: TrialCase) -> Iterator[Scheme]:
        """The scheme with one new edit, from where the late cars wait in this city.

        It is tried alone, since many do such harm that they would drown the others of a trial.
        """
        regime, parts, present = (
            self.rules.regime(self._plan),
            self._by_worth(self._plan),
            self.rules.measures(self._plan),
        )
        simulator, outcome = self.trials.watch(regime, case)
        car, wanted = LateCar(self.rules, Journeys(simulator, regime, outcome), self.rng), len(self._edits) + _NEW
        for edit in dict.fromkeys(self._propose(parts, car) for _ in range(4 * _NEW)):
            saved, error = self.worth.of({*chain(*edit.add)} - present, [*chain(*edit.drop)])
            if saved + error > _WORTH_TRYING and (edited := self.rules.apply(self._plan, edit, parts, to_sign=False)):
                brings = self.rules.measures(edited) - present
                add = tuple(filter(None, (tuple(filter(brings.__contains__, part)) for part in edit.add)))
                if (edit := Edit(add, edit.drop)) not in self._edits and self.rules.legal(edited):
                    self._edits[edit] = brings, present - self.rules.measures(edited)
                    yield edited
            if len(self._edits) == wanted:
                break

    def _race(self, edit: Edit) -> None:
        """Take an edit that promises to pay, if it does so in the last few cities. One city alone often misleads."""
        plan, panel = self._plan, self._last_cities(_PANEL)
        if (edited := self.rules.apply(plan, edit, self._by_worth(plan))) is None:
            del self._edits[edit]
            return
        old, new = self.rules.measures(plan), self.rules.measures(edited)
        self._edits[edit] = new - old, old - new
        saved, error = self.worth.of(new - old, old - new)
        if saved + price(self.rules, plan) - price(self.rules, edited) < _SURE * error * bool(edit.add):
            return
        for cases in (panel[: _PANEL // 2], panel):
            if self._saved(plan, edited, cases) <= 0:
                del self._edits[edit]
                break
        else:
            self._plan = edited
            if self.best is plan:
                self.best = edited
                self.on_better()
        for case in cases:
            self._learn([plan, edited], case)

    def _saved(self, old: Scheme, new: Scheme, cases: Sequence[TrialCase]) -> float:
        before, after = self.trials.objective([*map(self.rules.regime, (old, new))], cases)
        return float(before + price(self.rules, old) - after - price(self.rules, new))

    def _learn(self, schemes: Sequence[Scheme], case: TrialCase) -> None:
        found = self.trials.objective([*map(self.rules.regime, schemes)], [case])
        self.worth.learn([*map(self.rules.measures, schemes)], found)

    def _ranked(self, caution: float) -> list[Edit]:
        """By what they would save now, less so many standard errors. Those that would change nothing are left out."""
        present, saved = self.rules.measures(self._plan), dict[Edit, float]()
        for edit, (brings, costs) in self._edits.items():
            if present.intersection(chain(*edit.drop)) or not present.issuperset(chain(*edit.add)):
                mean, error = self.worth.of(brings - present, costs & present)
                saved[edit] = mean - error * (caution if edit.add else min(caution, 0))
        return sorted(saved, key=lambda edit: -saved[edit])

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
