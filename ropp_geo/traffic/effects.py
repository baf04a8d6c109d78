"""What each kind of measure does to the traffic. The model and SUMO are both set up from the result."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from ropp_geo.graph.problem import Problem
from ropp_geo.model.directions import Directions
from ropp_geo.model.measures import Green, Hold, LiftedBan, Measure, Officer, OneWay, TurnBan

ArcTurn = tuple[int, int]


class Regime(NamedTuple):
    """All that a plan decides, in terms of arcs and nodes."""

    directions: Directions
    bans: frozenset[ArcTurn]  # all that are in force
    officers: frozenset[int] = frozenset()
    greens: frozenset[tuple[int, float]] = frozenset()  # an arc that arrives at a signal, and its seconds
    holds: frozenset[tuple[int, float]] = frozenset()  # a node, and the minute before which no event car leaves it

    @property
    def key(self) -> tuple[Any, ...]:
        return self.directions.tobytes(), *self[1:]


def regime_under(problem: Problem, directions: Directions, measures: Iterable[Measure]) -> Regime:
    """A measure at a place that the network lacks has no effect."""
    turns = problem.turns
    standing = zip(turns.arc[turns.standing].tolist(), turns.onto[turns.standing].tolist(), strict=True)
    regime, measures = Regime(directions, frozenset(standing)), list(measures)
    for kind, effect in EFFECTS.items():
        if own := [each for each in measures if isinstance(each, kind)]:
            regime = effect(problem, regime, own)
    return regime


def _turns(problem: Problem, records: Iterable[TurnBan | LiftedBan]) -> set[ArcTurn]:
    turns = problem.turns
    return {(int(turns.arc[turn]), int(turns.onto[turn])) for each in records for turn in turns.find(each.turn)}


def _lift(problem: Problem, regime: Regime, records: list[LiftedBan]) -> Regime:
    return regime._replace(bans=regime.bans - _turns(problem, records))


def _ban(problem: Problem, regime: Regime, records: list[TurnBan]) -> Regime:
    return regime._replace(bans=regime.bans | _turns(problem, records))


def _post(problem: Problem, regime: Regime, records: list[Officer]) -> Regime:
    nodes = problem.nodes
    return regime._replace(officers=frozenset(nodes[each.junction] for each in records if each.junction in nodes))


def _retime(problem: Problem, regime: Regime, records: list[Green]) -> Regime:
    greens = ((arc, each.seconds) for each in records for arc in _arriving(problem, each.street, each.junction))
    return regime._replace(greens=frozenset(greens))


def _arriving(problem: Problem, street: str, junction: str) -> list[int]:
    graph, node = problem.graph, problem.nodes.get(junction)
    leaving = [] if node is None else graph.out[graph.first[node] : graph.first[node + 1]].tolist()
    return [arc ^ 1 for arc in leaving if problem.street_ids[arc >> 1] == street]


def _hold(problem: Problem, regime: Regime, records: list[Hold]) -> Regime:
    holds = ((problem.nodes[each.junction], each.until_min) for each in records if each.junction in problem.nodes)
    return regime._replace(holds=frozenset(holds))


# In the order in which they apply: a turn that is both lifted and banned is banned.
EFFECTS: dict[type[Measure], Callable[[Problem, Regime, Any], Regime]] = {
    OneWay: lambda _, regime, __: regime,  # it is in the directions already
    LiftedBan: _lift,
    TurnBan: _ban,
    Officer: _post,
    Green: _retime,
    Hold: _hold,
}
