"""Made-up traffic that the streets can carry on an ordinary day.

Real traffic has long since settled round its bottlenecks. Made-up trips have not, and would lock a town up with no
event at all.
"""

from typing import NamedTuple

import numpy as np

from ropp_geo.graph.arrays import Flags, Floats, Indices, Ints
from ropp_geo.traffic.navigation import NO_WAY, TICKS
from ropp_geo.traffic.roads import Roads

_FULLEST, _FULLEST_SIDE = 0.85, 0.3  # of an approach's capacity
_FULLEST_COUNTED, _COUNTED_ROUNDS = 1.0, 5  # for streams that pass a count, which are more than a guess
_ACTUATED_SHARE = 0.5  # of the time, that a busy approach has green
_CONFLICTING = 0.6  # of the cars from an intersection's other arms, those that a stream gives way to
_EASINGS = (0.5, 0.5, 1)  # in steps, since thinning a main stream makes room for those that cross it


class Streams(NamedTuple):
    """Each starts at an intersection, and goes by one column of a table until it has `stop` ticks to go."""

    origin: Ints
    table: Indices
    column: Indices
    stop: Floats
    vph: Floats


def carried_vph(streams: Streams, roads: Roads, to_go: Ints, targets: Ints, counted: Flags, side: Flags) -> Floats:
    """The streams' flows, less what overloads an approach on their empty-street ways, and 0 where there is no way.

    A `counted` link keeps its flow: what its streams lose elsewhere, its other streams make up.
    A `side` street is kept emptier, since few use one as a way through.
    """
    links, moves = roads.links, roads.moves
    has_way, stream, move = _walk(streams, roads, to_go, targets)
    vph, link_of = streams.vph * has_way, np.repeat(roads.approach, links["arms"][roads.approach])
    link, signals = links[link_of], roads.signals[links["intersection"][link_of]]
    timer = np.minimum(moves["green_s"] / signals["cycle_s"].clip(1), 1)
    green = np.select([signals["cycle_s"] > 0, (signals["phases"] > 1) | moves["in_turn"]], [timer, _ACTUATED_SHARE], 1)
    hours = np.maximum(moves["headway_s"], link["headway_s"]) / green.clip(0.01) / 3600
    at_count = counted[link_of[move]]
    passer, count = stream[at_count], link_of[move[at_count]]
    counts_passed, wanted = np.bincount(passer, None, len(vph)), np.bincount(count, vph[passer], len(links))
    fullest = np.where(counts_passed > 0, _FULLEST_COUNTED, _FULLEST)
    for easing in _EASINGS * (_COUNTED_ROUNDS if len(count) else 1):
        flow = np.bincount(move, vph[stream], len(moves))
        arriving = np.bincount(link_of, flow, len(links))
        against = np.bincount(links["intersection"], arriving)[link["intersection"]] - arriving[link_of]
        busy = flow * hours * np.exp(np.minimum(moves["minor"] * _CONFLICTING * against * moves["gap_s"] / 3600, 5))
        whole = np.bincount(link_of, busy, len(links)) / links["lanes"].clip(1)
        load, worst = np.maximum(whole[link_of], busy / moves["lanes"].clip(1)), fullest.copy()
        load = load[move] * np.where(side[link_of[move]] & (counts_passed[stream] == 0), _FULLEST / _FULLEST_SIDE, 1)
        np.maximum.at(worst, stream, load * ~at_count)
        vph = vph * (fullest / worst) ** easing
        for _ in range(_COUNTED_ROUNDS if len(count) else 0):
            short = np.log((wanted + 1) / (np.bincount(count, vph[passer], len(links)) + 1))
            vph = vph * np.exp(np.bincount(passer, short[count], len(vph)) / counts_passed.clip(1))
    return vph


def _walk(streams: Streams, roads: Roads, to_go: Ints, targets: Ints) -> tuple[Flags, Indices, Indices]:
    """Whether each stream has a way, and the pairs of a stream and a movement on it."""
    links, moves, arms = roads.links, roads.moves, np.arange(roads.signals["arms"].max())
    toll = np.where(moves["lanes"] > 0, moves["toll_s"] * TICKS, NO_WAY)

    def best(going: Indices, first_arm: Ints, count: Ints, first_move: Ints | None) -> tuple[Indices, Ints, Floats]:
        arm = np.minimum(arms, count[:, None] - 1)
        onto = roads.approach[first_arm[:, None] + arm] ^ 1
        ticks = to_go[streams.table[going, None], onto, streams.column[going, None]]
        chosen = (ticks if first_move is None else ticks + toll[first_move[:, None] + arm]).argmin(axis=1)
        return chosen, onto[np.arange(len(going)), chosen], ticks[np.arange(len(going)), chosen]

    going, start = np.arange(len(streams.vph)), roads.signals[streams.origin]
    _, link, ticks = best(going, start["first_arm"], start["arms"], None)
    has_way, goal = ticks < NO_WAY, targets[streams.table, streams.column]
    on, steps = has_way & (streams.origin != goal), [(going[:0], going[:0])]
    while (on := on & (links["intersection"][link] != goal[going]) & (ticks > streams.stop[going])).any():
        going, here = going[on], links[link[on]]
        arm, link, ticks = best(going, here["first_arm"], here["arms"], here["first_move"])
        steps.append((going, here["first_move"] + arm))
        on = np.ones(len(going), bool)
    stream, move = map(np.concatenate, zip(*steps, strict=True))
    return has_way, stream, move
