"""A local search under noise. Many edits are tried in one city, the best in two, and the best of those in eight."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import compress, islice

import numpy as np

from ropp_geo.model.limits import COUNTED
from ropp_geo.model.measures import Measure
from ropp_geo.optimize.clearance.kinds import KINDS
from ropp_geo.optimize.clearance.late_cars import LateCar
from ropp_geo.optimize.clearance.pruning import savings
from ropp_geo.optimize.clearance.schemes import Edit, Part, Rules, Scheme
from ropp_geo.optimize.clearance.trials import TrialCase, Trials
from ropp_geo.report import progress
from ropp_geo.traffic.journeys import Journeys

_NEW, _KEPT = 12, 4  # edits in each of a round's two cities, and those that go on from a heat
_PANEL = 8  # cities in a race
_STAGE, _WORTH_GOING_ON = 10, 0.01  # a descent ends when so many rounds save less: the edit that matters may be rare
_PATIENCE = 3  # the search has converged after so many descents in a row that save less


class LocalSearch:
    """`best` is the scheme so far, and `ends` are those at which its descents, or their stages, ended."""

    def __init__(self, rules: Rules, trials: Trials, first: Scheme, seed: int, on_better: Callable[[], None]) -> None:
        self.rules, self.trials, self.seed, self.on_better = rules, trials, seed, on_better
        self.rng, self._saved = np.random.default_rng(seed), partial(savings, rules, trials)
        self._drawn = _PANEL - 2  # cities: the first race has as many as any other
        self.best, self._plan, self.ends = first, first, list[Scheme]()
        self._worth: dict[Measure, float] = {}  # its share of what its edit saved
        most = rules.limits.most
        self._kinds = [how for kind, how in KINDS.items() if most(COUNTED.get(kind.kind, "max_changes"))]

    def run(self, must_stop: Callable[[], bool]) -> bool:
        """Returns whether it ended by itself."""
        fruitless = 0
        while fruitless < _PATIENCE and not must_stop():
            before = self.best
            self._descend(must_stop)
            self.ends.append(self._plan)
            if self._plan is not self.best:
                self._cross(must_stop)
            if must_stop():
                break
            saved = self._saved(before, [self.best], self._last_cities(2 * _PANEL))[0]
            self._plan, fruitless = self._shaken(), 0 if saved > _WORTH_GOING_ON else fruitless + 1
        return not must_stop()

    def shortlist(self, count: int) -> list[Scheme]:
        """The best, then the latest ends."""
        return list({each.key: each for each in (self.best, *reversed(self.ends))}.values())[:count]

    def by_worth(self, scheme: Scheme) -> list[Part]:
        """The least first: those go when another needs the room."""
        return sorted(self.rules.parts(scheme), key=lambda part: sum(self._worth.get(each, 0) for each in part))

    def _descend(self, must_stop: Callable[[], bool]) -> None:
        while True:
            mark = self._plan
            for _ in range(_STAGE):
                if must_stop():
                    return
                progress(f"Searching: {self.trials.count:,} trials")
                self._round()
            if self._saved(mark, [self._plan], self._last_cities(_PANEL))[0] < _WORTH_GOING_ON:
                return
            self.ends.append(self._plan)

    def _cross(self, must_stop: Callable[[], bool]) -> None:
        """The better of this descent's end and the best so far is offered the other's measures."""
        other = self._plan
        if self._saved(self.best, [other], self._last_cities(2 * _PANEL))[0] > 0:
            self.best, other = other, self.best
            self.on_better()
        self._plan = self.best
        for part in reversed(self.by_worth(other)):
            if not must_stop():
                self._race([Edit((part,))])

    def _shaken(self) -> Scheme:
        """The best without half of its measures: the first that pay may stand in the way of better ones."""
        parts = self.rules.parts(self.best)
        half = tuple(parts[index] for index in self.rng.permutation(len(parts))[len(parts) // 2 :])
        return self.rules.apply(self.best, Edit(drop=half)) or self.best

    def _city(self, number: int) -> TrialCase:
        return TrialCase((1, self.seed, number), "sample")

    def _last_cities(self, count: int) -> list[TrialCase]:
        return [*map(self._city, range(self._drawn)[-count:])]

    def _round(self) -> None:
        self._drawn += 2
        cases, kept = self._last_cities(2), dict[Edit, Scheme]()
        fields = [dict(islice(self._new(case), _NEW)) for case in cases]
        for number in (self._drawn, self._drawn + 1):
            self.trials.begin(self.trials.before, self._city(number))
        for case, field in zip(cases, fields, strict=True):
            kept |= self._heat(field, [case])
        self._race([*self._heat(kept, cases)])

    def _new(self, case: TrialCase) -> Iterator[tuple[Edit, Scheme]]:
        """Edits from where the late cars wait in this city. Each one's trial begins while the next is thought of."""
        regime, parts, seen = self.rules.regime(self._plan), self.by_worth(self._plan), {self._plan.key}
        simulator, outcome = self.trials.watch(regime, case)
        car = LateCar(self.rules, Journeys(simulator, regime, outcome), self.rng)
        for _ in range(4 * _NEW):
            edit = self._propose(car)
            edited = self.rules.apply(self._plan, edit, parts, to_sign=False)
            if edited and edited.key not in seen and self.rules.legal(edited):
                seen.add(edited.key)
                self.trials.begin(self.rules.regime(edited), case)
                yield edit, edited

    def _heat(self, field: dict[Edit, Scheme], cases: Sequence[TrialCase]) -> dict[Edit, Scheme]:
        """The few that do best in these cities, the best first."""
        entries, saved = list(field.items()), self._saved(self._plan, list(field.values()), cases)
        return dict(entries[row] for row in np.argsort(-saved, kind="stable")[:_KEPT])

    def _race(self, edits: Sequence[Edit]) -> None:
        """Those that pay in cities that did not choose them are taken one by one, if they pay in the last few."""
        field = {edit: edited for edit in edits if (edited := self._edited(edit))}
        saved = self._saved(self._plan, [*field.values()], self._last_cities(_PANEL)[: _PANEL // 2])
        for edit in compress(field, saved > 0):
            self._offer(edit)

    def _edited(self, edit: Edit) -> Scheme | None:
        return self.rules.apply(self._plan, edit, self.by_worth(self._plan))

    def _offer(self, edit: Edit) -> None:
        plan, edited = self._plan, self._edited(edit)
        if edited is None or (saved := self._saved(plan, [edited], self._last_cities(_PANEL))[0]) <= 0:
            return
        brings = self.rules.measures(edited) - self.rules.measures(plan)
        self._worth |= {each: saved / len(brings) for each in brings}
        self._plan = edited
        if self.best is plan:
            self.best = edited
            self.on_better()

    def _propose(self, car: LateCar) -> Edit:
        if not (self._kinds and car.follow()):
            return Edit()
        kind = self._kinds[car.pick([each.often for each in self._kinds])]
        return Edit(tuple(kind.propose(car, car.spot())))
