"""The turns that a plan bans, and today's bans that must be suspended while it is in force."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ropp_geo.export.briefing.site import Site
from ropp_geo.graph.arrays import Flags
from ropp_geo.graph.guarantee import Guarantee
from ropp_geo.model.naming import turn_kind
from ropp_geo.model.words import ngettext, tr


class TurnOrder(NamedTuple):
    turn: tuple[int, int]  # from one arc onto another
    node: int
    kind: str  # "left turn", "right turn", "U-turn" or "straight on"
    streets: str  # "from A Street northbound onto B Street westbound"
    reason: str = ""  # why a ban is suspended
    vehicles: float = 0.0

    @property
    def movement(self) -> str:
        if self.kind == "straight on":
            return tr("going straight on {streets}", streets=self.streets)
        return tr("the {turn} {streets}", turn=tr(self.kind), streets=self.streets)

    @property
    def sign(self) -> str:
        return tr("No going straight on") if self.kind == "straight on" else tr("No {turn}", turn=tr(self.kind))

    @property
    def order(self) -> str:
        return tr("{sign} {streets}", sign=self.sign, streets=self.streets)

    @property
    def arms(self) -> tuple[int, int]:
        """The arms of its junction that the turn comes from and goes to."""
        return self.turn[0] ^ 1, self.turn[1]


def find_bans(site: Site) -> list[TurnOrder]:
    """The new bans. One into or out of a direction that is shut needs no sign of its own."""
    turns, is_open = site.turns, np.array(site.is_open)
    new = turns.flags(site.plan.measures.banned) & is_open[turns.arc] & is_open[turns.onto]
    return [_order(site, turn) for turn in np.flatnonzero(new).tolist()]


def find_suspensions(site: Site) -> list[TurnOrder]:
    """The bans that the plan lifts. An older one does not say, so they are worked out as `check` does."""
    plan, turns = site.plan, site.turns
    if not turns.standing.any():
        return []
    taken: dict[int, float] = defaultdict(float)
    for journey in site.journeys:
        for arc, onto in pairwise(journey.arcs):
            if turns.standing[turn := int(turns.between(arc, onto))]:
                taken[turn] += journey.vehicles
    banned, guarantee = turns.banned_under(plan.measures), Guarantee(turns)
    banned[list(taken)] = False
    if not plan.states_lifts and (more := guarantee.lifts(plan.directions, banned)) is not None:
        banned &= ~more

    def reason(turn: int) -> str:
        if turn in taken:
            cars = ngettext("{count} vehicle", "{count} vehicles", max(taken[turn], 1))
            return tr("Event traffic takes it: {cars}.", cars=cars)
        return _harm(site, guarantee, banned, turn)

    lifted = np.flatnonzero(turns.standing & ~banned).tolist()
    return [_order(site, turn)._replace(reason=reason(turn), vehicles=taken.get(turn, 0.0)) for turn in lifted]


def _harm(site: Site, guarantee: Guarantee, banned: Flags, turn: int) -> str:
    """What would go wrong if one lifted ban stayed."""
    turns, directions = site.turns, site.plan.directions
    kept = banned | turns.flags([turns.name(turn)])
    loss = next(guarantee.traps(directions, kept), None) or next(guarantee.losses(directions, kept), None)
    if loss is None:
        return tr("The plan lifts it, though nobody would be cut off by it.")
    if 2 * loss.junctions.bit_count() >= site.graph.node_count:
        return tr("It would trap drivers on {road}.", road=site.road(turns.arc[turn]))
    return tr("It is the only way left to reach {road} or what lies beyond.", road=site.road(turns.onto[turn]))


def _order(site: Site, turn: int) -> TurnOrder:
    arc, onto = int(site.turns.arc[turn]), int(site.turns.onto[turn])
    kind = turn_kind(site.turn(arc, onto))
    streets = tr("from {road} onto {onward}", road=site.approach_name(arc), onward=site.onward_name(onto))
    return TurnOrder((arc, onto), site.head[arc], kind, streets)
