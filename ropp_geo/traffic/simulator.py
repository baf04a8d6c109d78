"""Runs of the traffic model for one event, under any regime and on any replication of the traffic."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import joblib
import numpy as np
import pandas as pd
import shapely

from ropp_geo.errors import InputError
from ropp_geo.graph.arrays import Flags, Floats
from ropp_geo.graph.precompile import wait_for_kernels
from ropp_geo.graph.problem import Problem, build_problem
from ropp_geo.model import Demand, Measures, Network
from ropp_geo.model.conditions import Conditions
from ropp_geo.model.directions import Directions
from ropp_geo.traffic.cars import WARM_UP_S, Replication, Seed, replicate
from ropp_geo.traffic.constants import DriverParameters
from ropp_geo.traffic.effects import Regime, regime_under
from ropp_geo.traffic.loading import advance
from ropp_geo.traffic.navigation import new_navigation
from ropp_geo.traffic.roads import RoadBuilder, Roads
from ropp_geo.traffic.state import World, new_state
from ropp_geo.traffic.uncertainty import with_quirks

HEADLINE_SHARE = 0.95
MAX_EVENT_CARS = 300_000
JUDGING_SEEDS: tuple[Seed, ...] = tuple((0, replication) for replication in range(4))  # no search ever sees these
_LARGE = 10_000  # streets or cars, from which one replication is enough: so many even out
_REMEMBERED = 4  # regimes whose judging runs are kept
_TRIAL_CARS, _SAMPLE_CARS = 6000, 1500
_UNCERTAINTY = {"patience_s": 0.25, "courtesy": 0.5, "box_share": 0.4, "weave_s": 0.4, "intergreen_s": 0.15}
STRIDE_S = 1800  # of traffic between returns to Python, which alone sees Ctrl-C


@dataclass(frozen=True, eq=False)
class Outcome:
    """A run that has ended."""

    run: World
    replication: Replication
    locked_up: bool = False  # for good, so that it was stopped

    @cached_property
    def minutes(self) -> Floats:
        """When the event's cars arrived, in rising order. Infinite for those that had not by the end."""
        return (np.sort(self.run.state.arrival_s) - WARM_UP_S) / 60

    @property
    def start_minutes(self) -> Floats:
        """Per event car, when it entered its first street."""
        return (self.run.state.start_s - WARM_UP_S) / 60

    @cached_property
    def ready_s(self) -> Floats:
        cars = self.replication.cars[self.replication.cars["event"] >= 0]
        return cars["ready_s"][np.argsort(cars["event"])]

    @property
    def minutes_run(self) -> float:
        return float(self.run.state.clock[0]["now"] - WARM_UP_S) / 60

    @property
    def p95_min(self) -> float:
        return float(self.minutes[int(HEADLINE_SHARE * len(self.minutes))])

    @property
    def gridlocks(self) -> int:
        """How often a car had to be taken out of a ring of streets whose queues blocked each other."""
        return int(self.run.state.tallies["gridlocks"].sum())

    @property
    def turned_round(self) -> float:
        """U-turns, per event car."""
        return float(self.run.state.moved[self.run.roads.moves["turns_round"], 1].sum() / len(self.replication.trip))

    @property
    def others_delay_h(self) -> float:
        """Those who still wait count with what they have lost so far."""
        state, cars = self.run.state, self.run.cars
        tallies, clock = state.tallies, state.clock[0]
        lost_s = tallies["delay_s"] - tallies["event_delay_s"] + tallies["gate_delay_s"] - tallies["event_gate_delay_s"]
        waiting = state.waiting[: clock["waiting"]]
        waiting = waiting[(state.gate_of[waiting] >= 0) & (cars["event"][waiting] < 0)]
        return float(lost_s.sum(dtype=float) + (clock["now"] - cars["ready_s"][waiting]).sum(dtype=float)) / 3600


class Simulator:
    def __init__(self, problem: Problem, conditions: Conditions, drivers: DriverParameters | None = None) -> None:
        if problem.vehicles.sum() > MAX_EVENT_CARS:
            raise InputError(
                f"The demand has {problem.vehicles.sum():,.0f} cars, "
                f"and the traffic model takes {MAX_EVENT_CARS:,} at most."
            )
        large = max(len(problem.today), problem.vehicles.sum()) > _LARGE
        self.judging_seeds = JUDGING_SEEDS[: 1 if large else None]
        self.problem, self.conditions, self.drivers = problem, conditions, drivers or DriverParameters()
        if large:  # on a single replication, parameter uncertainty is only noise
            self.drivers = self.drivers.without_uncertainty()
        self.builder = RoadBuilder(problem.network, problem.graph, conditions.traffic, self.drivers)
        self.intersections = self.builder.intersections
        self.today = self.regime(problem.today, Measures())
        self._today = self.today, self.builder.build(self.today)
        links, approach = self._today[1].links, self.intersections.approach
        self.move_from = np.repeat(approach, links["arms"][approach])
        arm = np.arange(len(self.move_from)) - links["first_move"][self.move_from]
        self.move_into = approach[links["first_arm"][self.move_from] + arm] ^ 1
        x, y = self.intersections.xy[links["intersection"]].T
        self._sweeps = np.argsort([x + y, x - y, -x - y, y - x], kind="stable").astype(np.int32)
        self._judged: dict[tuple[Any, ...], list[Future[Outcome]]] = {}
        self._replications: dict[tuple[Seed, float], Replication] = {}
        wait_for_kernels(__name__)

    def replication(self, seed: Seed, scale: float = 1.0) -> Replication:
        if (seed, scale) not in self._replications:
            self._replications[seed, scale] = replicate(self.problem, self.intersections, self.conditions, seed, scale)
        return self._replications[seed, scale]

    def regime(self, directions: Directions, measures: Measures) -> Regime:
        return regime_under(self.problem, directions, measures.records)

    def regime_of(self, directions: Directions, banned: Flags, officers: Iterable[int]) -> Regime:
        turns = self.problem.turns
        bans = zip(turns.arc[banned].tolist(), turns.onto[banned].tolist(), strict=True)
        return Regime(directions, frozenset(bans), frozenset(officers))

    def judge(
        self, regimes: Sequence[Regime], scale: float = 1.0, replications: int | None = None
    ) -> list[list[Outcome]]:
        """Each regime's runs on the judging replications, on every core. `scale` multiplies the event's cars."""
        keys = [(regime.key, scale, replications) for regime in regimes]
        cars, judged = [self.replication(seed, scale) for seed in self.judging_seeds[:replications]], dict(self._judged)
        with ThreadPoolExecutor(joblib.cpu_count()) as pool:
            for key, regime in zip(keys, regimes, strict=True):
                if key in judged:
                    judged[key] = judged.pop(key)  # the last to be forgotten
                else:
                    roads = self.roads(regime)
                    judged[key] = [pool.submit(self.run, roads, replication) for replication in cars]
        if scale == 1:
            self._judged = dict(list(judged.items())[-_REMEMBERED:])
        return [[run.result() for run in judged[key]] for key in keys]

    @cached_property
    def shortened(self) -> "Simulator":
        """The same streets and flows of cars, but for so much less time that a search can afford many runs."""
        return self._with_at_most(_TRIAL_CARS)

    @cached_property
    def sample(self) -> "Simulator":
        """Shorter still, with junctions that go by the rules: it ranks plans nearly as well, in half the time."""
        sample = copy(self._with_at_most(max(self.shortened.problem.vehicles.sum() / 2, _SAMPLE_CARS)))
        sample.drivers, sample._judged = self.drivers.without_uncertainty(), {}
        return sample

    def _with_at_most(self, cars: float) -> "Simulator":
        share = cars / self.problem.vehicles.sum()
        if share >= 1:
            return self
        short = copy(self)
        short.problem = replace(self.problem, vehicles=self.problem.vehicles * share)
        short.conditions = replace(self.conditions, leave_minutes=self.conditions.leave_minutes * share)
        short._judged, short._replications = {}, {}
        return short

    def roads(self, regime: Regime) -> Roads:
        return self.builder.build(regime, self._today)

    def start(self, roads: Roads, replication: Replication, shake: Seed | None = None) -> World:
        """With `shake`, drivers have somewhat other parameters, so that no plan is made to fit one guess at them."""
        roads = with_quirks(roads, replication.quirks, self.move_from, self.drivers)
        navigation = new_navigation(roads, replication.targets, self.move_from, self.move_into, self._sweeps)
        traffic = self.conditions.traffic
        gap_s = float(traffic.conflict_factor * 3600 / traffic.lane_flow)
        drivers = self.drivers
        if shake:
            rng = np.random.default_rng([*shake, 1])
            gap_s *= float(rng.lognormal(0, 0.1))
            drivers = drivers._replace(
                **{name: getattr(drivers, name) * float(rng.lognormal(0, by)) for name, by in _UNCERTAINTY.items()}
            )
        return World(roads, navigation, new_state(roads, replication), replication.cars, drivers, gap_s)

    def run(
        self,
        roads: Roads,
        replication: Replication,
        *,
        share: float = 1.0,
        most_minutes: float = np.inf,
        shake: Seed | None = None,
    ) -> Outcome:
        """Run until a share of the event's cars has arrived, or the minutes are up."""
        run, enough = (
            self.start(roads, replication, shake),
            min(int(share * len(replication.trip)) + 1, len(replication.trip)),
        )
        end_s = int(min(replication.end_s, WARM_UP_S + 60 * most_minutes))
        for until_s in range(STRIDE_S, end_s + STRIDE_S, STRIDE_S):
            before = progress_of(run)
            advance(run, min(until_s, end_s), enough)
            if run.state.clock[0]["now"] < min(until_s, end_s):
                break
            if is_locked(run, before, replication):
                return Outcome(run, replication, locked_up=True)
        return Outcome(run, replication)


def progress_of(run: World) -> tuple[int, int, int]:
    """The time, the event's cars that have arrived, and the cars that were taken out of rings of queues."""
    clock = run.state.clock[0]
    return int(clock["now"]), int(clock["arrived"]), int(run.state.tallies["gridlocks"].sum())


def is_locked(run: World, before: tuple[int, int, int], replication: Replication) -> bool:
    """Whether queues block each other in rings, and the rest would not get out even at twice the latest rate."""
    now = progress_of(run)
    seconds, arrived, gridlocks = np.subtract(now, before)
    on_their_way = np.count_nonzero(run.cars["event"][: run.state.clock[0]["released"]] >= 0) - now[1]
    rings_last = gridlocks * run.drivers.stuck_s >= seconds
    return bool(rings_last and 2 * arrived * (replication.end_s - now[0]) < on_their_way * seconds)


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
    key = (conditions, tuple(streets.columns), b"".join(streets.geometry.to_wkb()), *rows)
    simulator = _latest.get(key) or Simulator(problem, conditions)
    _latest.clear()
    _latest[key] = simulator
    return simulator
