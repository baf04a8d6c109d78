"""One run of the traffic model, minute by minute: what the map plays back, and the briefing's counts and times."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ropp_geo.errors import InputError
from ropp_geo.graph.order import arc_rows, in_order, reordered
from ropp_geo.graph.problem import build_problem
from ropp_geo.model import Plan
from ropp_geo.traffic.cars import WARM_UP_S
from ropp_geo.traffic.effects import Regime
from ropp_geo.traffic.journeys import Journeys
from ropp_geo.traffic.loading import advance
from ropp_geo.traffic.outcome import LockWatch, Outcome
from ropp_geo.traffic.simulator import JUDGING_SEEDS, Simulator, simulator_for
from ropp_geo.traffic.state import NEVER

Counts = NDArray[np.int32]
_STANDING_S = 3  # behind its time on an empty street, a car counts as queuing


@dataclass(frozen=True, eq=False)
class Forecast:
    """Row `m` is the end of minute `m`, counted from the start of the leaving window. Arcs are those of `graph/`."""

    arrived: Counts  # event cars, so far
    queue: Counts  # [minute, arc]: cars standing
    storage: Counts  # per arc: cars that fit
    flow: Counts  # [minute, arc]: cars that left it in that minute
    event_flow: Counts
    junction_delay_h: pd.Series  # lost by all cars on its approaches. An intersection's nodes each have their own
    emptied_min: pd.Series  # by `venue_node`: when its last car entered the street. NaN if it never did
    turns: pd.DataFrame  # street, junction, onward, event_cars, other_cars, and the event cars' first_min and last_min
    cars: int  # the event's, with scooters and buses in units of a car


def forecast(plan: Plan, *, today: bool = False) -> Forecast:
    """A plan's traffic, or that of today's streets, under the conditions that the plan remembers."""
    if plan.demand is None:
        raise InputError("The plan has no demand to simulate. `check` gives it one.")
    ordered = reordered(plan, in_order(plan.network))
    simulator = simulator_for(build_problem(ordered.network, plan.demand), plan.event.conditions)
    seen = observe(simulator, simulator.today if today else simulator.regime(ordered.directions, ordered.measures))
    arcs = arc_rows(plan.network, ordered.network)
    return replace(
        seen, **{name: getattr(seen, name)[..., arcs] for name in ("queue", "storage", "flow", "event_flow")}
    )


def observe(simulator: Simulator, regime: Regime) -> Forecast:
    roads, replication = simulator.roads(regime), simulator.replication(JUDGING_SEEDS[0])
    # One replication's luck would put queues in odd places.
    replication = replication._replace(quirks=np.zeros_like(replication.quirks))
    run, links = simulator.start(roads, replication), roads.links
    storage = links["storage"] * links["lanes"] + links["pocket_storage"] * links["pockets"]
    state, link_of_place = run.state, np.repeat(run.state.lanes["link"], links["storage"][run.state.lanes["link"]])
    queues, passed, arrived, watch = [], [], [], LockWatch(run)
    for until_s in range(WARM_UP_S, replication.end_s + 1, 60):
        advance(run, until_s, len(replication.trip))
        standing = (state.places["vacant_s"] > NEVER / 2) & (state.places["due_s"] < until_s - _STANDING_S)
        queues.append(np.bincount(link_of_place[standing], minlength=len(storage)).astype(np.int32))
        passed.append([state.tallies["cars"].copy(), state.tallies["event_cars"].copy()])
        arrived.append(state.clock[0]["arrived"])
        if arrived[-1] + state.clock[0]["stranded"] >= len(replication.trip) or watch.is_locked():
            break
    flow, event_flow = np.diff(passed, axis=0, prepend=[passed[0]]).transpose(1, 0, 2)
    problem, journeys = simulator.problem, Journeys(simulator, regime, Outcome(run, replication))
    junctions = problem.network.junctions.index
    delay_h = pd.Series(np.bincount(problem.graph.head, state.tallies["delay_s"]) / 3600, junctions)
    emptied = (
        pd.Series(Outcome(run, replication).start_minutes).groupby(junctions[problem.origins[replication.trip]]).max()
    )
    emptied = emptied.where(np.isfinite(emptied))
    return Forecast(
        np.array(arrived),
        np.array(queues),
        storage,
        flow,
        event_flow,
        delay_h,
        emptied,
        _turns(journeys),
        len(replication.trip),
    )


def _turns(journeys: Journeys) -> pd.DataFrame:
    simulator, log, moved = journeys.simulator, journeys.log, journeys.outcome.run.state.moved
    same_car = log["event"][1:] == log["event"][:-1]
    minutes = pd.Series((log["time_s"][1:][same_car] - WARM_UP_S) / 60, dtype=float)
    times = minutes.groupby([log["link"][:-1][same_car], log["link"][1:][same_car]]).agg(["min", "max"])
    spans = dict(zip(times.index, times.to_numpy().tolist(), strict=True))
    network, head, rows = simulator.problem.network, simulator.problem.graph.head, []
    streets, junctions = network.streets["street_id"].tolist(), network.junctions.index.tolist()
    for move in np.flatnonzero(moved.any(axis=1)).tolist():
        ends = int(simulator.move_from[move]), int(simulator.move_into[move])
        for arc, onto in pairwise(journeys.arcs(list(ends)) or ()):
            turn = streets[arc >> 1], junctions[head[arc]], streets[onto >> 1]
            rows.append((*turn, moved[move, 1], moved[move, 0], *spans.get(ends, (np.nan, np.nan))))
    how = {"event_cars": "sum", "other_cars": "sum", "first_min": "min", "last_min": "max"}
    table = pd.DataFrame(rows, columns=["street", "junction", "onward", *how])
    return table.groupby(["street", "junction", "onward"], as_index=False).agg(how)
