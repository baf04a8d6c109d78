"""Each kind of measure in the search: how it is proposed at a late car's junction, how often, and its price."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ropp_geo.graph.arrays import arc_costs
from ropp_geo.graph.paths import shortest_tree
from ropp_geo.model.directions import TWO_WAY
from ropp_geo.model.measures import Green, Hold, LiftedBan, Measure, Officer, OneWay, TurnBan
from ropp_geo.model.plane import wrap_degrees
from ropp_geo.model.roads import MAIN_ROAD_RANK, road_class
from ropp_geo.optimize.clearance.late_cars import LateCar
from ropp_geo.optimize.clearance.schemes import QUEUE_ROOM_M, Part, Rules, Scheme
from ropp_geo.traffic.control import STRAIGHT_DEGREES

# What a measure and a changed street must save, as shares of today's time. Less may be all the model's error.
_PRICE, _STREET_PRICE = 0.006, 0.0002
_RING_M = 250.0  # a stream that is stopped on a shorter ring soon blocks its entries, and then itself
_GREENS_S = (60.0, 90.0)  # on a timer, a longer one would halve what the cross street can pass
_HOLD_STEP_MIN = 5


def _corridor(car: LateCar, spot: int) -> list[Part]:
    """Mostly a stretch of the car's own way. Else a road from the junction: another way out, or a stream less."""
    if car.rng.random() < 2 / 3:
        arcs = car.journeys.arcs(car.links[max(spot - car.reach(), 0) : spot + car.reach()])
        return [car.rules.corridor(arcs)] if arcs else []
    graph, bearing = car.graph, car.simulator.intersections.bearing
    arcs = [int(car.rng.choice(car.arms(spot))) ^ 1]
    for _ in range(car.reach() + 1):
        node = graph.head[arcs[-1]]
        onward = graph.out[graph.first[node] : graph.first[node + 1]]
        turn = np.abs(wrap_degrees(bearing[onward ^ 1] - bearing[arcs[-1]] - 180))
        if (turn.min() > STRAIGHT_DEGREES and len(onward) > 2) or onward[turn.argmin()] >> 1 == arcs[-1] >> 1:
            break
        arcs.append(int(onward[turn.argmin()]))
    return [car.rules.corridor(arcs)]


def _officer(car: LateCar, spot: int) -> list[Part]:
    rules, arms = car.rules, car.arms(spot)
    nodes = car.graph.head[arms].tolist()
    posts = car.journeys.regime.officers
    if len(arms) < 3 or rules.signing.fast_nodes & {*nodes} or not rules.has_room(nodes[0], posts):
        return []
    if not (car.graph.length_m[arms] * (car.roads.links["lanes"][arms] > 0) >= QUEUE_ROOM_M).any():
        return []
    if not car.simulator.builder.has_signal[car.intersection(spot)] and _is_on_a_ring(car, arms):
        return []
    return [(Officer(rules.junctions[min(nodes)]),)]


def _is_on_a_ring(car: LateCar, arms: list[int]) -> bool:
    """Of one-way streets, whether or not the map calls it a roundabout."""
    graph, directions = car.graph, car.journeys.regime.directions
    cost = arc_costs(graph.length_m, directions * (directions != TWO_WAY))
    return any(cost[arc] + shortest_tree(graph, cost, graph.head[arc])[0][graph.tail[arc]] < _RING_M for arc in arms)


def _green(car: LateCar, spot: int) -> list[Part]:
    """A long green for the car's approach, at this signal and perhaps at the next few, which would hold it up then."""
    rules, builder, seconds = car.rules, car.rules.simulator.builder, float(car.rng.choice(_GREENS_S))
    if spot == 0 or not builder.has_signal[car.intersection(spot)]:
        return []
    arcs = [arc for arc in car.links[spot - 1 : spot + car.reach()] if builder.has_signal[builder.at[arc]]]
    return [(Green(rules.street_ids[arc >> 1], rules.junctions[car.graph.head[arc]], seconds),) for arc in arcs[:3]]


def _ban(car: LateCar, spot: int) -> list[Part]:
    """One busy turn at the junction."""
    simulator, rules, arms = car.simulator, car.rules, car.arms(spot)
    moves = car.roads.links["first_move"][arms[0]] + np.arange(len(arms) ** 2)
    froms, intos, bearing = simulator.move_from[moves], simulator.move_into[moves], simulator.intersections.bearing
    cars = car.state.moved[moves].sum(axis=1) * ~rules.signing.fast[froms >> 1]
    # To ban going straight on along a main road is to close it, and that is the planner's decision.
    highway = rules.problem.network.streets["highway"].array
    is_main = np.array([road_class(highway[arc >> 1]).rank <= MAIN_ROAD_RANK for arc in arms])
    straight = np.abs(wrap_degrees(bearing[intos ^ 1] - bearing[froms] - 180)) < STRAIGHT_DEGREES
    cars *= ~(straight & np.outer(is_main, is_main).ravel())
    # The last way on from an approach is not for banning.
    cars *= np.repeat((car.roads.moves["lanes"][moves] > 0).reshape(len(arms), -1).sum(axis=1) > 1, len(arms))
    # Nor is a way through several nodes of one intersection: its ban would stand in the middle of the intersection.
    cars *= car.graph.head[froms] == car.graph.tail[intos]
    if not cars.any():
        return []
    turns, chosen = rules.problem.turns, car.pick(np.sqrt(cars))
    return [(TurnBan(*turns.name(int(turns.between(froms[chosen], intos[chosen])))),)]


def _lift(car: LateCar, spot: int) -> list[Part]:
    turns = car.rules.problem.turns
    found = np.flatnonzero(turns.standing & np.isin(turns.arc, car.links[: spot + 1]))
    return [(LiftedBan(*turns.name(int(car.rng.choice(found)))),)] if len(found) else []


def _hold(car: LateCar, spot: int) -> list[Part]:
    """A car park whose cars got in this one's way at the junction, for up to half of the time."""
    outcome, log = car.journeys.outcome, car.journeys.log
    origins = car.rules.problem.origins[outcome.replication.trip]
    rivals = origins[log["event"][np.isin(log["link"], car.arms(spot))]]
    rivals = rivals[rivals != origins[car.number]]
    steps = round(car.rng.random() * outcome.minutes_run / car.simulator.time_share / 2 / _HOLD_STEP_MIN)
    if not (len(rivals) and steps):
        return []
    return [(Hold(car.rules.junctions[car.rng.choice(rivals)], float(steps * _HOLD_STEP_MIN)),)]


class Kind(NamedTuple):
    propose: Callable[[LateCar, int], list[Part]]
    often: float  # against the other kinds
    price: float = _PRICE


KINDS: dict[type[Measure], Kind] = {
    OneWay: Kind(_corridor, 4),
    Officer: Kind(_officer, 3),
    Green: Kind(_green, 2),
    TurnBan: Kind(_ban, 2),
    LiftedBan: Kind(_lift, 0.3),
    Hold: Kind(_hold, 0.3, 2 * _PRICE),  # if the held car park is in truth the last, all of its wait is lost
}


def price(rules: Rules, scheme: Scheme) -> float:
    parts = [*rules.parts(scheme), *((each,) for each in scheme.needed)]
    streets = sum(len(part) for part in parts if isinstance(part[0], OneWay))
    return sum(KINDS[type(part[0])].price for part in parts) + _STREET_PRICE * streets
