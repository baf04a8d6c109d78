"""The time that people on foot take from the vehicles that pass over their crossings, minute by minute."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ropp_geo.graph.arrays import Flags, Floats, Indices, Ints
from ropp_geo.graph.compile import step
from ropp_geo.model.conditions import Curve
from ropp_geo.model.plane import wrap_degrees
from ropp_geo.traffic.cars import WARM_UP_S
from ropp_geo.traffic.control import STRAIGHT_DEGREES
from ropp_geo.traffic.intersections import Intersections
from ropp_geo.traffic.roads import Roads
from ropp_geo.traffic.walking import Walks

# The Highway Capacity Manual's: people an hour of green, and the share of it for which they take their crossing.
_PEOPLE, _TAKEN = (0, 1000, 5000), (0, 0.5, 0.9)
_BUNCHED_PPH = 14_400  # 60 a minute on each of 4 metres: an officer lets people across together
_ACTUATED_GREEN = 0.5  # of the time


class Hindrance(NamedTuple):
    """The headways of some movements and links, from `first_s` and for each `step_s`. The last row has no people."""

    first_s: float
    step_s: float
    moves: Indices
    move_headway_s: NDArray[np.float32]
    links: Indices
    link_headway_s: NDArray[np.float32]


_NONE, _NO_ROWS = np.zeros(0, np.intp), np.zeros((1, 0), np.float32)
NO_HINDRANCE = Hindrance(0.0, 1.0, _NONE, _NO_ROWS, _NONE, _NO_ROWS)


class Crossings:
    """At a signal or an officer, people cross beside the through traffic and hold up only the turns into their street.

    Anywhere else they have the right of way over all who pass.
    """

    def __init__(self, walks: Walks, curve: Curve, intersections: Intersections, move_from: Ints, move_into: Ints):
        self.walks, self._minutes = walks, walks.minutes(curve)
        # The last column is for the arms that nobody crosses.
        self.per_hour = np.pad(walks.across.per_hour(curve, self._minutes), ((0, 0), (0, 1)))
        of_arm = np.full(len(intersections.inside), -1)
        of_arm[walks.crossed[~walks.mid_block]] = np.flatnonzero(~walks.mid_block)
        self.moves = np.flatnonzero((of_arm[move_from] >= 0) | (of_arm[move_into ^ 1] >= 0))
        self._from, into = move_from[self.moves], move_into[self.moves] ^ 1
        self._passed = np.array([of_arm[self._from], of_arm[into]])
        ahead = wrap_degrees(intersections.bearing[into] - intersections.bearing[self._from] - 180)
        self._turns: Flags = np.abs(ahead) >= STRAIGHT_DEGREES

    def met(self, roads: Roads) -> Indices:
        """[on the way in or out, movement of `moves`]: the crossing whose people it waits for, or -1."""
        lit = roads.signals["phases"][roads.links["intersection"][self._from]] > 1
        return np.where([lit, lit & ~self._turns], -1, self._passed)

    def hindrance(self, roads: Roads, time_share: float) -> Hindrance:
        moves, links = roads.moves[self.moves], roads.links[self._from]
        signals = roads.signals[links["intersection"]]
        green = np.where(signals["cycle_s"] > 0, moves["green_s"] / signals["cycle_s"].clip(1), _ACTUATED_GREEN)
        people = self.per_hour[:, self.met(roads)].sum(axis=1) / np.where(signals["phases"] > 1, green.clip(0.01), 1)
        taken = np.minimum(share_taken(people), np.where(signals["directed"], people / _BUNCHED_PPH, 1))
        slowed_s = np.where(taken > 0, np.maximum(moves["headway_s"], links["headway_s"]), moves["headway_s"])
        mid = np.repeat(np.flatnonzero(self.walks.mid_block), 2)
        arcs = self.walks.crossed[mid] ^ np.arange(len(mid)) & 1
        link_s = roads.links["headway_s"][arcs] / (1 - share_taken(self.per_hour[:, mid]))
        move_s, link_s = (np.ascontiguousarray(each, np.float32) for each in (slowed_s / (1 - taken), link_s))
        first_s = float(WARM_UP_S + 60 * time_share * (self._minutes[0] - 0.5))
        return Hindrance(first_s, 60.0 * time_share, self.moves, move_s, arcs, link_s)


def share_taken(people_per_hour: Floats) -> Floats:
    return np.interp(people_per_hour, _PEOPLE, _TAKEN)


@step
def hinder(roads: Roads, by: Hindrance, now: int) -> None:
    row = min(int(max(now - by.first_s, 0.0) / by.step_s), len(by.move_headway_s) - 1)
    for index in range(len(by.moves)):
        roads.moves[by.moves[index]].headway_s = by.move_headway_s[row, index]
    for index in range(len(by.links)):
        roads.links[by.links[index]].headway_s = by.link_headway_s[row, index]
