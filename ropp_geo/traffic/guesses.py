"""The assumed facts that a plan may lean on, each of which can be set to its other value."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ropp_geo.graph.arrays import Flags, Floats
from ropp_geo.model.directions import TWO_WAY
from ropp_geo.model.naming import street_name
from ropp_geo.model.words import N_
from ropp_geo.traffic.cities import HABIT, City, narrowed, widened
from ropp_geo.traffic.effects import Regime
from ropp_geo.traffic.outcome import Outcome
from ropp_geo.traffic.simulator import Simulator

_BUSY = 0.05  # of the event's cars: a place that fewer pass is not worth a visit
_BUSIER = 1.5  # times the other traffic
_LANES = (
    *(N_("one lane"), N_("two lanes"), N_("three lanes"), N_("four lanes")),
    *(N_("five lanes"), N_("six lanes"), N_("seven lanes"), N_("eight lanes")),
)
_TIMER, _ACTUATED = N_("a signal on a timer"), N_("a signal that answers the traffic")


@dataclass(frozen=True)
class Guess:
    """That the place called `name` has what is `assumed`, and not the `other`."""

    kind: str  # narrow, lanes, signal or timer at one place; habit or background in the whole area
    name: str
    lat: float
    lon: float
    assumed: str
    other: str
    rows: tuple[int, ...] = ()  # its streets, or its intersection

    def flipped(self, city: City) -> City:
        if self.kind == "habit":
            return replace(city, habit=_other_habit(city))
        if self.kind == "background":
            return replace(city, background=_BUSIER * city.background)
        if self.kind == "signal":
            return replace(city, signals=city.signals | self._among(city.signals))
        if self.kind == "timer":
            return replace(city, timers=city.timers ^ self._among(city.timers))
        streets, which = city.streets, self._among(city.streets.today)
        return replace(
            city, streets=narrowed(streets, which) if self.kind == "narrow" else widened(streets, -1 * which)
        )

    def _among(self, rows: np.ndarray) -> Flags:
        return np.isin(np.arange(len(rows)), self.rows)


def guesses(simulator: Simulator, regime: Regime, runs: Sequence[Outcome], most: int = 20) -> list[Guess]:
    """Those about the whole area, then those at the plan's own measures, then where most of its cars pass."""
    cars = np.mean([run.run.state.tallies["event_cars"] / max(len(run.replication.trip), 1) for run in runs], axis=0)
    found = [*_of_lanes(simulator, regime, cars), *_of_signals(simulator, regime, cars)]
    local = (guess for _, guess in sorted(found, key=lambda pair: -pair[0]))
    return [*_of_the_area(simulator), *islice(local, most)][:most]


def _other_habit(city: City) -> float:
    return max(HABIT, key=lambda share: abs(share - city.habit))


def _of_the_area(simulator: Simulator) -> Iterator[Guess]:
    problem, conditions, city = simulator.problem, simulator.conditions, simulator.facts
    venue = problem.network.junctions.iloc[problem.origins[problem.vehicles.argmax()]]
    place = N_("The area"), float(venue["lat"]), float(venue["lon"])
    if conditions.habit is None:
        few, many = N_("few drivers who keep to their usual way"), N_("many drivers who keep to their usual way")
        yield Guess("habit", *place, *((few, many) if _other_habit(city) > city.habit else (many, few)))
    if conditions.background and "background" not in conditions.confirmed:
        yield Guess("background", *place, N_("light other traffic"), N_("half as much again"))


def _of_lanes(simulator: Simulator, regime: Regime, cars: Floats) -> Iterator[tuple[float, Guess]]:
    problem, unknowns, streets = simulator.problem, simulator.unknowns, simulator.facts.streets
    used, changed = cars.reshape(-1, 2).max(axis=1), regime.directions != problem.today
    spare = streets.lanes(problem.today).reshape(-1, 2).max(axis=1) > 1
    for kind, doubtful in (
        ("narrow", unknowns.narrow & (regime.directions != TWO_WAY)),
        ("lanes", unknowns.assumed & spare),
    ):
        for road in np.unique(unknowns.road[doubtful & (used > _BUSY)]):
            rows = np.flatnonzero(doubtful & (unknowns.road == road))
            row = rows[(used + changed)[rows].argmax()]
            street = problem.network.streets.iloc[row]
            middle = street.geometry.interpolate(0.5, normalized=True)
            guess = Guess(
                kind, street_name(street["name"], street["highway"]), middle.y, middle.x, "", "", tuple(rows.tolist())
            )
            lanes = (_LANES[each.all_lanes[2 * row] - 1] for each in (streets, guess.flipped(simulator.facts).streets))
            yield used[row] + changed[row], replace(guess, assumed=next(lanes), other=next(lanes))


def _of_signals(simulator: Simulator, regime: Regime, cars: Floats) -> Iterator[tuple[float, Guess]]:
    """An officer takes a signal's place, but what the officer gains depends on it."""
    problem, unknowns, city, at = simulator.problem, simulator.unknowns, simulator.facts, simulator.builder.at
    used = np.bincount(at, cars)
    posts = {*simulator.intersections.of_node[list(regime.officers)].tolist(), *(at[arc] for arc, _ in regime.greens)}
    lit = simulator.roads(simulator.today).signals["phases"] > 1
    open_timing = lit & ~unknowns.timed & (simulator.conditions.signal_timing is None)
    for intersection in np.flatnonzero((unknowns.crossroads | open_timing) & (used > _BUSY)).tolist():
        arcs = np.flatnonzero(at == intersection)
        arms = problem.network.streets.iloc[arcs[np.argsort(-cars[arcs], kind="stable")] >> 1]
        name = " / ".join([*dict.fromkeys(map(street_name, arms["name"], arms["highway"]))][:2])
        junction = problem.network.junctions.iloc[problem.graph.head[arcs[0]]]
        own, other = (_TIMER, _ACTUATED) if city.timers[intersection] else (_ACTUATED, _TIMER)
        kind, own, other = ("timer", own, other) if lit[intersection] else ("signal", N_("no signal"), own)
        guess = Guess(kind, name, float(junction["lat"]), float(junction["lon"]), own, other, (intersection,))
        yield used[intersection] + (intersection in posts), guess
