"""Runs of the traffic model for one event, under any regime, in any city and on any replication of the traffic."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Protocol

import geopandas as gpd
import joblib
import numpy as np
import pandas as pd
import shapely

from ropp_geo.errors import InputError
from ropp_geo.graph.arrays import Floats, Ints
from ropp_geo.graph.precompile import wait_for_kernels
from ropp_geo.graph.problem import Problem, build_problem
from ropp_geo.model import Demand, Measures, Network
from ropp_geo.model.conditions import Conditions
from ropp_geo.model.directions import Directions
from ropp_geo.model.roads import MAIN_ROAD_RANK, bars_scooters
from ropp_geo.traffic.cars import CAR, WARM_UP_S, Replication, replicate, with_holds
from ropp_geo.traffic.cities import City, Seed, draw_city, own_city
from ropp_geo.traffic.constants import PROFILES, DriverParameters
from ropp_geo.traffic.counts import counts_of
from ropp_geo.traffic.crossings import NO_HINDRANCE, Crossings
from ropp_geo.traffic.effects import Regime, regime_under
from ropp_geo.traffic.fleet import fleet_of
from ropp_geo.traffic.intersections import find_intersections
from ropp_geo.traffic.loading import advance
from ropp_geo.traffic.navigation import new_navigation, sweep_orders
from ropp_geo.traffic.ordinary import Streams, carried_vph
from ropp_geo.traffic.outcome import HEADLINE_SHARE as HEADLINE_SHARE
from ropp_geo.traffic.outcome import LockWatch, others_delay_h
from ropp_geo.traffic.outcome import Outcome as Outcome
from ropp_geo.traffic.roads import Built, RoadBuilder, Roads
from ropp_geo.traffic.state import World, new_state
from ropp_geo.traffic.stopwatch import Stopwatch, TimedWay, other_ways, protected_ways
from ropp_geo.traffic.streets import free_speeds_kmh
from ropp_geo.traffic.uncertainty import other_drivers, with_quirks
from ropp_geo.traffic.walking import walks_of

MAX_EVENT_CARS = 300_000
JUDGING_SEEDS: tuple[Seed, ...] = tuple((0, replication) for replication in range(4))  # no search ever sees these
_LARGE = 10_000  # streets, from which a simulator is too big to keep for the next call
_REMEMBERED = 4  # regimes whose judging runs are kept
_REMEMBERED_LINKS, _FEWEST_CITIES = 200_000, 10  # of the cities that are kept
_TRIAL_CARS, _SAMPLE_CARS = 6000, 1500
_STRIDE_S = 600  # of traffic between returns to Python, which alone sees Ctrl-C


class Assumption(Protocol):
    def flipped(self, city: City) -> City: ...


class Simulator:
    """The event in one city: at first its own, which is as the map and the profile say."""

    judging_seeds = JUDGING_SEEDS
    should_stop: Callable[[], bool] | None = None  # a run that it stops ends as if its time were up

    def __init__(self, problem: Problem, conditions: Conditions, drivers: DriverParameters | None = None) -> None:
        if (cars := fleet_of(problem, conditions).sum()) > MAX_EVENT_CARS:
            raise InputError(
                f"The demand has {cars:,.0f} cars, and the traffic model takes {MAX_EVENT_CARS:,} at most."
            )
        self.problem, self.conditions, self.time_share = problem, conditions, 1.0
        self.intersections = find_intersections(problem.network, problem.graph)
        self.facts, self.unknowns = own_city(problem.network, problem.graph, self.intersections, conditions)
        self.today = regime_under(problem, problem.today, ())
        self._own, self._bases = self.facts, dict[str, tuple[RoadBuilder, Built]]()
        self.builder, self._today = self._base(conditions.profile, drivers)
        self.drivers = self.builder.drivers
        links, approach = self._today.roads.links, self.intersections.approach
        self.move_from = np.repeat(approach, links["arms"][approach])
        arm = np.arange(len(self.move_from)) - links["first_move"][self.move_from]
        self.move_into = approach[links["first_arm"][self.move_from] + arm] ^ 1
        self._sweeps = sweep_orders(self.intersections.xy[links["intersection"][self.move_into]])
        self._barred = np.flatnonzero(np.repeat(bars_scooters(problem.network.streets), 2)).astype(np.int32)
        walks = walks_of(problem, conditions.crowd)
        self.crossings = (
            Crossings(walks, conditions.curve, self.intersections, self.move_from, self.move_into) if walks else None
        )
        self.protected = tuple(protected_ways(problem.network, conditions.crowd))
        self._forget()
        wait_for_kernels(__name__)

    def _forget(self) -> None:
        self._judged: dict[tuple[Any, ...], list[Future[Outcome]]] = {}
        self._replications: dict[tuple[Seed, float], Replication] = {}
        self._cities: dict[Any, Simulator] = {}

    def __getstate__(self) -> dict[str, Any]:
        """A copy has the streets, but none of the runs, cars and cities."""
        kept = {name: value for name, value in vars(self).items() if name not in ("shortened", "sample", "should_stop")}
        return kept | {"_judged": {}, "_replications": {}, "_cities": {}}

    def _copy(self) -> "Simulator":
        other = copy(self)
        other.should_stop = self.should_stop
        return other

    def _base(self, profile: str, drivers: DriverParameters | None = None) -> tuple[RoadBuilder, Built]:
        """Today's streets as the map has them, from which those of every city with that profile are built."""
        if profile not in self._bases:
            problem, drivers = self.problem, drivers or PROFILES[profile].drivers
            speeds = free_speeds_kmh(problem.network, profile)
            builder = RoadBuilder(
                problem.graph, self.intersections, self._own, speeds, self.conditions.traffic, drivers
            )
            self._bases[profile] = builder, Built(self._own, self.today, builder.build(self.today))
        return self._bases[profile]

    @property
    def kind(self) -> str:
        return self.facts.kind

    @cached_property
    def timed_ways(self) -> tuple[TimedWay, ...]:
        """Those of the judging runs. Any other run times only the first of them, which are `protected`."""
        return *self.protected, *other_ways(self.problem, self.conditions.crowd)

    def city(self, seed: Seed) -> "Simulator":
        """The event in a possible city, whose drivers differ somewhat too."""
        return self._in(seed, lambda: draw_city(self._own, self.unknowns, self.conditions, seed), seed)

    def assuming(self, guess: Assumption) -> "Simulator":
        """The event in this city, but for one assumed fact that has its other value."""
        return self._in(guess, lambda: guess.flipped(self.facts))

    def _in(self, key: Any, facts: Callable[[], City], seed: Seed | None = None) -> "Simulator":
        if (other := self._cities.get(key)) is None:
            other = self._copy()
            other.facts = city = facts()
            builder, like = self._base(city.profile)
            other.builder = builder.in_city(city)
            other._today = Built(city, self.today, other.builder.build(self.today, like))
            other.drivers = other_drivers(builder.drivers, seed) if seed else builder.drivers
            most = max(_FEWEST_CITIES, _REMEMBERED_LINKS // len(like.roads.links))
            self._cities = dict([*self._cities.copy().items(), (key, other)][-most:])
        return other

    def replication(self, seed: Seed, scale: float = 1.0) -> Replication:
        """`scale` multiplies the event's cars."""
        if (seed, scale) not in self._replications:
            event = self.problem, self.intersections, self.conditions, self.facts
            walk_s = self.crossings.walks.to_trip_s * self.time_share if self.crossings else None
            self._replications[seed, scale] = replicate(*event, self._carry, seed, scale, walk_s=walk_s)
        return self._replications[seed, scale]

    def _carry(self, streams: Streams, targets: Ints) -> Floats:
        """On an ordinary day, nothing is closed for a while."""
        roads, quirks = self._today.roads, np.zeros((2, len(self.builder.at)))
        empty = self.start(roads, Replication(np.zeros(0, CAR), targets, np.zeros(0, np.int32), 0, 0, quirks))
        empty.roads.links["closed_s"] = 0
        advance(empty._replace(hindrance=NO_HINDRANCE), 1, 1)
        counted = counts_of(self.problem.network).over.sum(axis=1) > 0
        side = (self.facts.streets.rank > MAIN_ROAD_RANK) & ~self.facts.streets.ramp
        return carried_vph(streams, roads, empty.navigation.to_go, targets, counted, side)

    def regime(self, directions: Directions, measures: Measures) -> Regime:
        return regime_under(self.problem, directions, measures.records)

    def judge(
        self, regimes: Sequence[Regime], scale: float = 1.0, replications: int | None = None
    ) -> list[list[Outcome]]:
        """Each regime's runs on the judging replications, on every core. `scale` multiplies the event's cars.

        Everybody else's delay is summed for as long as the event lasts today.
        """
        keys = [(regime.key, scale, replications) for regime in (self.today, *regimes)]
        cars, judged = [self.replication(seed, scale) for seed in self.judging_seeds[:replications]], dict(self._judged)
        timed = partial(self.run, ways=self.timed_ways)

        def paired(roads: Roads, replication: Replication, today: Future[Outcome]) -> Outcome:
            return timed(roads, replication, others_until_s=today.result().end_s)

        with ThreadPoolExecutor(joblib.cpu_count()) as pool:
            for key, regime in zip(keys, (self.today, *regimes), strict=True):
                if key in judged:
                    judged[key] = judged.pop(key)  # the last to be forgotten
                elif key == keys[0]:
                    judged[key] = [pool.submit(timed, self._today.roads, each) for each in cars]
                else:
                    roads = self.roads(regime)
                    judged[key] = [
                        pool.submit(paired, roads, *pair) for pair in zip(cars, judged[keys[0]], strict=True)
                    ]
        if scale == 1 and not (self.should_stop and self.should_stop()):
            self._judged = dict(list(judged.items())[-_REMEMBERED:])
        return [[run.result() for run in judged[key]] for key in keys[1:]]

    @cached_property
    def shortened(self) -> "Simulator":
        """The same streets and flows of cars, but for so much less time that a search can afford many runs."""
        return self._with_at_most(_TRIAL_CARS)

    @cached_property
    def sample(self) -> "Simulator":
        """Shorter still: it ranks plans nearly as well, in half the time."""
        return self._with_at_most(max(self.shortened._cars / 2, _SAMPLE_CARS))

    @property
    def _cars(self) -> float:
        return float(sum(each.sum() for each in fleet_of(self.problem, self.conditions)))

    def _with_at_most(self, cars: float) -> "Simulator":
        share, problem = cars / self._cars, self.problem
        if share >= 1:
            return self
        short = self._copy()
        short.problem = replace(
            problem, vehicles=problem.vehicles * share, scooters=problem.scooters * share, buses=problem.buses * share
        )
        short.conditions, short.time_share = self.conditions.shortened(share), self.time_share * share
        return short

    def roads(self, regime: Regime) -> Roads:
        return self.builder.build(regime, self._today)

    def start(self, roads: Roads, replication: Replication) -> World:
        roads = with_quirks(roads, replication.quirks, self.move_from, self.drivers)
        closed_s = 60 * self.time_share * self.facts.streets.closed_min
        roads.links["closed_s"] = np.where(closed_s > 0, WARM_UP_S + closed_s, replication.start_s)
        cars = with_holds(self.problem, replication, roads.holds * [1, self.time_share])
        navigation = new_navigation(
            roads,
            replication.targets,
            self.move_from,
            self.move_into,
            self._sweeps,
            self._barred,
            replication.scooter_tables,
        )
        hindrance = self.crossings.hindrance(roads, self.time_share) if self.crossings else NO_HINDRANCE
        return World(roads, navigation, new_state(roads, replication), cars, self.drivers, hindrance)

    def run(
        self,
        roads: Roads,
        replication: Replication,
        *,
        share: float = 1.0,
        most_minutes: float = np.inf,
        others_until_s: int | None = None,
        should_stop: Callable[[], bool] | None = None,
        ways: Sequence[TimedWay] = (),
    ) -> Outcome:
        """Run until a share of the event's cars has arrived, or the minutes are up.

        Everybody else's delay is summed until then, or until `others_until_s`.
        """
        run, count = self.start(roads, replication), len(replication.trip)
        replication, stop = replication._replace(cars=run.cars), should_stop or self.should_stop
        enough, end_s = min(int(share * count) + 1, count), int(min(replication.end_s, WARM_UP_S + 60 * most_minutes))
        watch, clock = LockWatch(run), run.state.clock[0]
        ways, of_node = ways or self.protected, self.intersections.of_node
        timer = Stopwatch(run, ways, of_node, self.move_from, self.move_into) if ways else None
        drive = timer.advance if timer else partial(advance, run)

        def outcome(ended: World, delay_h: float, locked: bool = False) -> Outcome:
            return Outcome(ended, replication, delay_h, locked, tuple(timer.worst_min.tolist()) if timer else ())

        def locks_up(until_s: int, enough: int) -> bool:
            while clock["now"] < until_s and clock["arrived"] + clock["stranded"] < enough and not (stop and stop()):
                drive(min(int(clock["now"]) + _STRIDE_S, until_s), enough)
                if watch.is_locked():
                    return True
            return False

        locked = locks_up(min(end_s, others_until_s or end_s), enough)
        if others_until_s and not locked and clock["now"] < min(end_s + 1, others_until_s):
            # The event is over, and its tallies stand.
            ended = {name: getattr(run.state, name).copy() for name in ("clock", "tallies", "moved", "arrival_s")}
            locks_up(others_until_s, count + 1)
            return outcome(run._replace(state=run.state._replace(**ended)), others_delay_h(run))
        delay_h = others_delay_h(run)
        return outcome(run, delay_h, locked or locks_up(end_s, enough))


def warm_up() -> None:
    """Compile the kernel, by driving one car down one street."""
    street = {"street_id": "1", "from_node": "1", "to_node": "2", "geometry": shapely.LineString([(0, 0), (0.001, 0)])}
    trip = {"venue_node": "1", "destination_node": "2", "vehicles": 1}
    simulator = Simulator(
        build_problem(Network(gpd.GeoDataFrame([street])), Demand(pd.DataFrame([trip]))), Conditions()
    )
    simulator.judge([simulator.today], replications=1)


_latest: dict[tuple[Any, ...], Simulator] = {}


def simulator_for(problem: Problem, conditions: Conditions) -> Simulator:
    """The last one again if it has the very same streets and cars, so that scoring an edit need not run today anew."""
    streets = problem.network.streets
    if len(streets) > _LARGE:
        return Simulator(problem, conditions)
    tables = streets.drop(columns="geometry").astype(str), problem.demand.trips
    rows = (pd.util.hash_pandas_object(table).to_numpy().tobytes() for table in tables)
    key = (conditions, problem.network.context, tuple(streets.columns), b"".join(streets.geometry.to_wkb()), *rows)
    simulator = _latest.get(key) or Simulator(problem, conditions)
    _latest.clear()
    _latest[key] = simulator
    return simulator
