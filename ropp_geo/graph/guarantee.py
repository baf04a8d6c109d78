"""The guarantee with turns: whoever can legally drive from one junction to another today, under the rules, still can.

A set of junctions is an integer, as in `reach.py`.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from ropp_geo.graph.arrays import Flags, Ints, ruled_today_directions
from ropp_geo.graph.pockets import Pockets
from ropp_geo.graph.reach import Reach
from ropp_geo.graph.turns import TurnTable
from ropp_geo.model.directions import Directions


class Loss(NamedTuple):
    """Junctions that a car can no longer reach."""

    node: int
    starts: Ints  # the arcs on which it may set off from there
    junctions: int


class Guarantee:
    """What drivers are owed on one network. Build it once, and ask it about any number of plans.

    A plan is its `directions` and the turns that are `banned` under it: see `TurnTable.banned_under`.
    """

    def __init__(self, turns: TurnTable) -> None:
        self.turns = turns
        self._today = today = self._reach(ruled_today_directions(turns.network), turns.standing)
        # Nearly all junctions and arcs are owed the same: what the main component reaches.
        self._usual = usual = today.of_component[today.main]
        doubtful = ~today.tails(today.in_main) | today.tails(today.others)
        self._unusual = {node: owed for node, owed in today.of_nodes(doubtful) if owed != usual}
        self._is_usual = ~np.isin(np.arange(turns.graph.node_count), list(self._unusual))
        self._arc_is_usual = np.where(today.is_open, today.in_main, self._is_usual[turns.graph.head])

    def holds(self, directions: Directions, banned: Flags) -> bool:
        return not any(self.losses(directions, banned))

    def losses(self, directions: Directions, banned: Flags) -> Iterator[Loss]:
        """Each junction from which others can no longer be reached."""
        return self._losses(self._reach(directions, banned))

    def traps(self, directions: Directions, banned: Flags) -> Iterator[Loss]:
        """Each arc on which bans hold a car back from junctions that it can reach from there today.

        The guarantee speaks of junctions, so it allows a street that may be entered and never left. A car that is
        parked there is trapped all the same.
        """
        unbanned = cache(lambda: self._reach(directions, np.zeros_like(banned)))
        return self._traps(self._reach(directions, banned), unbanned)

    def lifts(self, directions: Directions, banned: Flags) -> Flags | None:
        """Those of today's bans to lift, so that the guarantee holds and they trap nobody. None of them can be spared.

        It is None if lifting them all does not help: the directions or the new bans cut somebody off.
        """
        reach = self._reach(directions, banned)
        unbanned = cache(lambda: self._reach(directions, banned & ~self.turns.standing))
        if not any(self._losses(reach)) and not any(self._traps(reach, unbanned)):
            return np.zeros_like(banned)
        return None if any(self._losses(unbanned())) else self._lifts(Pockets(reach, unbanned()), unbanned())

    def _reach(self, directions: Directions, banned: Flags) -> Reach:
        return Reach(self.turns, directions, self.turns.legal(directions, banned))

    def _owed(self, node: int) -> int:
        return self._unusual.get(node, self._usual)

    def _owed_on(self, arc: int) -> int:
        """A car on a newly opened arc is owed what today's streets offer from its end."""
        return self._today.of_arc(arc) if self._today.is_open[arc] else self._owed(int(self.turns.graph.head[arc]))

    def _losses(self, reach: Reach) -> Iterator[Loss]:
        missed = ~reach.of_component[reach.main]
        doubtful = ~reach.tails(reach.in_main) | bool(self._usual & missed)
        doubtful[[node for node, owed in self._unusual.items() if owed & missed]] = True
        for node, reached in reach.of_nodes(doubtful):
            if lost := self._owed(node) & ~(reached | 1 << node):
                yield Loss(node, self.turns.leaving(node, reach.directions), lost)

    def _traps(self, reach: Reach, unbanned: Callable[[], Reach]) -> Iterator[Loss]:
        main_serves = not self._usual & ~reach.of_component[reach.main]
        for arc in np.flatnonzero(reach.is_open & ~(reach.in_main & self._arc_is_usual & main_serves)).tolist():
            if (missed := self._owed_on(arc) & ~reach.of_arc(arc)) and (lost := missed & unbanned().of_arc(arc)):
                yield Loss(int(self.turns.graph.tail[arc]), np.array([arc], np.int32), lost)

    def _lifts(self, pockets: Pockets, unbanned: Reach) -> Flags:
        certain, head = pockets.certain, self.turns.graph.head
        for node, starts in certain.starts(pockets.nodes).items():
            pockets.owe(node, starts, self._owed(node) & ~(1 << node))
        for arc in np.flatnonzero(certain.others & pockets.nodes[head]).tolist():
            pockets.owe(int(head[arc]), [int(certain.component[arc])], self._owed_on(arc) & unbanned.of_arc(arc))

        # An arc in a pocket is owed no more than one of its ends, so it adds nothing here.
        owed_to_main = pockets.beyond(self._is_usual, self._usual)
        for node, owed in self._unusual.items():
            owed_to_main |= pockets.beyond([node], owed)
        one_usual = np.flatnonzero(certain.in_main & self._arc_is_usual)[:1]
        for arc in [*one_usual, *np.flatnonzero(certain.in_main & ~self._arc_is_usual)]:
            owed_to_main |= self._owed_on(arc) & unbanned.of_arc(arc)
        return self.turns.flags(pockets.lifts(owed_to_main))
