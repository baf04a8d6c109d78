"""How quickly one movement passes its stop line, and what gap it needs where it gives way."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ropp_geo.model.conditions import TrafficModel
from ropp_geo.traffic.constants import DriverParameters
from ropp_geo.traffic.control import Arm, Movement
from ropp_geo.traffic.streets import ALL_WAY, MINI_ROUNDABOUT, STOP

_TURN_DEGREES = [25, 75, 105, 155]  # where going straight ends, a turn begins and ends, and a hairpin begins


class Gaps(NamedTuple):
    critical_s: float
    follow_up_s: float


# The Highway Capacity Manual's figures. They count against the first pair, which `TrafficModel` sets.
_FROM_MAIN_ROAD, _ON_GREEN, _ROUNDABOUT = Gaps(4.1, 2.2), Gaps(4.5, 2.5), Gaps(4.98, 2.61)
_AT_STOP = Gaps(6.2, 3.3), Gaps(6.5, 4.0), Gaps(7.1, 3.5)  # to the kerb side, across, and to the far side
_ALL_WAY_S = 3.3, 3.9, 4.1  # the same three, for a car that is alone
# Its only give-way line is a roundabout's. The other two movements need as much longer as they do at a stop sign.
_AT_GIVE_WAY = tuple(
    _ROUNDABOUT._replace(critical_s=_ROUNDABOUT.critical_s + each.critical_s - _AT_STOP[0].critical_s)
    for each in _AT_STOP
)
# The manual's main stream is random, with gaps of any size. Ours keep their headway, and so leave fewer long gaps,
# and a car that joins them must keep it too. These come off the critical gap, so that the capacities agree.
_CROSSING_S, _JOINING_S, _MINI_S, _CIRCLING_S = 0.8, 1.45, 1.78, 2.3


class Pace(NamedTuple):
    headway_s: float  # in each of its lanes
    gap_s: float
    delay_s: float


def pace_of(
    move: Movement, arms: Sequence[Arm], signal: bool, traffic: TrafficModel, drivers: DriverParameters
) -> Pace:
    start, end = arms[move.approach], arms[move.exit]
    side = 1 if move.straight else 2 * (move.turn > 0)
    turning = drivers.far_turn_factor if move.turn > 0 else drivers.kerb_turn_factor
    headway_s = 3600 / (traffic.signal_flow if signal else traffic.lane_flow)
    headway_s *= float(np.interp(abs(move.turn), _TURN_DEGREES, [1, turning, turning, drivers.hairpin_factor]))
    gap_s, delay_s = traffic.conflict_factor * 3600 / traffic.lane_flow, 0.0 if move.straight else drivers.turn_delay_s
    worth = drivers.through_lane_share if move.straight else drivers.turn_lane_share
    worth = drivers.ring_lane_share if end.rank < 0 else worth
    sign = None if signal else start.sign
    if sign == ALL_WAY:
        headway_s, delay_s = _ALL_WAY_S[side], drivers.yield_delay_s
    elif move.minor or sign in (STOP, MINI_ROUNDABOUT):
        follow_up_s, delay_s = 3600 / traffic.yield_flow, drivers.yield_delay_s
        if drivers.by_the_manual or sign == STOP:
            gaps = _gaps(move, start, end, side, signal)
            gap_s *= (gaps.critical_s - _allowance_s(move, start, end)) / _FROM_MAIN_ROAD.critical_s
            follow_up_s *= 0 if move.protected else gaps.follow_up_s / _FROM_MAIN_ROAD.follow_up_s
        headway_s = max(headway_s, follow_up_s)
    elif start.freeway and end.freeway and not signal and drivers.by_the_manual:
        headway_s, worth = headway_s / drivers.freeway_factor, 1.0
    headway_s *= len(move.lanes) / (1 + (len(move.lanes) - 1) * worth)
    if signal and any(arm.rank < 0 for arm in arms):
        headway_s *= drivers.stopped_ring_factor
    return Pace(headway_s, gap_s, delay_s)


def _allowance_s(move: Movement, start: Arm, end: Arm) -> float:
    if end.rank < 0:
        return _CIRCLING_S
    if start.sign == MINI_ROUNDABOUT:
        return _MINI_S
    return _JOINING_S if all(other.exit == move.exit for other in move.gives_way_to) else _CROSSING_S


def _gaps(move: Movement, start: Arm, end: Arm, side: int, signal: bool) -> Gaps:
    if signal:
        return _ON_GREEN
    if start.sign == STOP:
        return _AT_STOP[side]
    if start.sign == MINI_ROUNDABOUT or end.rank < 0:
        return _ROUNDABOUT
    return _FROM_MAIN_ROAD if move.major else _AT_GIVE_WAY[side]
