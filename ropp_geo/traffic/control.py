"""How one intersection works: which lanes serve which movement, who gives way to whom, and the phases of its signal.

Arms are numbered round the intersection, each next one on the kerb side of a driver who arrives by the last.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

STRAIGHT_DEGREES = 45.0
U_TURN_DEGREES = 160.0
MOST_PHASES = 8
_MOST_ARMS = 30  # whose conflicts are worked out: no real intersection has more
_PRIORITY_KMH = 49.0  # slower streets of one class meet as equals


class Arm(NamedTuple):
    bearing: float  # degrees, away from the intersection
    lanes_in: int
    lanes_out: int
    rank: int  # the lower, the more important; below 0 on a roundabout
    speed_kmh: float


@dataclass
class Movement:
    approach: int
    exit: int
    turn: float  # degrees from straight on, positive away from the kerb
    lanes: range = range(0)  # of the approach, from the kerb
    into: range = range(0)  # the lanes of the exit
    minor: bool = False  # its drivers slow down to look
    phases: int = 1  # as bits: those in which it has green
    gives_way_to: list["Movement"] = field(default_factory=list, repr=False, compare=False)

    @property
    def straight(self) -> bool:
        return abs(self.turn) < STRAIGHT_DEGREES


def lay_out(arms: Sequence[Arm], pairs: Sequence[tuple[int, int]], *, signal: bool) -> tuple[list[Movement], int]:
    """The movements for the allowed pairs of arms, and the number of phases, which is 1 with no signal."""
    count = len(arms)
    movements = [Movement(a, b, 180.0 if a == b else _turn(arms[a], arms[b])) for a, b in pairs]
    movements.sort(key=lambda move: (move.approach, (move.exit - move.approach - 1) % count))
    for index, arm in enumerate(arms):
        _share_approach([move for move in movements if move.approach == index], arm.lanes_in, arms)
    for index in range(count):
        _share_exit(sorted((move for move in movements if move.exit == index), key=lambda m: m.turn), arms)
    if count > _MOST_ARMS:
        return movements, 1
    major = _major_road(arms, {move.approach for move in movements})
    bent = len(major) == 2 and abs(_turn(*(arms[arm] for arm in major))) > STRAIGHT_DEGREES
    for one, other in combinations(movements, 2):
        if one.approach != other.approach and _conflict(one, other, count):
            first, second = (
                (abs(move.turn) <= U_TURN_DEGREES, move.approach in major, move.straight and bool(major) and not bent)
                for move in (one, other)
            )
            waits = first < second if first != second else _on_kerb_side(2 * other.approach + 1, one, count)
            (one if waits else other).gives_way_to.append(other if waits else one)
    phases = _time_signal(arms, movements) if signal else 1
    for move in movements:
        move.gives_way_to = [other for other in move.gives_way_to if other.phases & move.phases]
        move.minor = bool(move.gives_way_to)
    return movements, phases


def _turn(approach: Arm, exit_: Arm) -> float:
    return (exit_.bearing - approach.bearing) % 360 - 180


def _share_approach(movements: list[Movement], lanes: int, arms: Sequence[Arm]) -> None:
    """The through movement has as many lanes as its exit, and the turns share its outer lanes or take the rest."""
    if not movements:
        return
    main = min(movements, key=lambda move: (arms[move.exit].rank >= 0, abs(move.turn)))
    if not main.straight and arms[main.exit].rank >= 0:
        main = max(movements, key=lambda move: arms[move.exit].lanes_out)
    widest = all(arms[move.exit].lanes_out < arms[main.exit].lanes_out for move in movements if move is not main)
    at = movements.index(main)
    kerb, far = movements[:at], movements[at + 1 :]
    width = min(
        arms[main.exit].lanes_out, lanes if main.straight or widest or arms[main.exit].rank < 0 else (lanes + 1) // 2
    )
    spare = lanes - width
    start = 0 if not kerb else spare // 2 if far else spare
    main.lanes = range(start, start + width)
    for move in kerb:
        wider = arms[move.exit].lanes_out > arms[main.exit].lanes_out and not far
        move.lanes = range(max(1, min(lanes if wider else start, arms[move.exit].lanes_out)))
    for move in far:
        move.lanes = range(lanes - max(1, min(spare - start, arms[move.exit].lanes_out)), lanes)


def _share_exit(movements: list[Movement], arms: Sequence[Arm]) -> None:
    """Streams that join side by side, each in lanes of its own, do not wait for each other."""
    lanes = arms[movements[0].exit].lanes_out if movements else 0
    side_by_side, start = sum(len(move.lanes) for move in movements) <= lanes, 0
    # A through stream spreads over the whole exit, unless the others all keep to the kerb.
    side_by_side &= not any(move.straight for move in movements[:-1])
    for move in movements:
        width = len(move.lanes)
        if side_by_side:
            move.into, start = range(start, start + width), start + width
        else:
            move.into = (
                range(lanes) if move.straight else range(width) if move.turn < 0 else range(lanes - width, lanes)
            )


def _major_road(arms: Sequence[Arm], approaches: set[int]) -> tuple[int, ...]:
    """The one or two approaches that have the right of way. None has where quiet streets of one class meet."""
    weight = {arm: (-arms[arm].rank, arms[arm].speed_kmh, arms[arm].lanes_in) for arm in sorted(approaches)}
    if circling := tuple(arm for arm in weight if arms[arm].rank < 0):
        return circling[:2]
    alike = len({arms[arm].rank for arm in weight}) <= 1
    if alike and all(arms[arm].speed_kmh < _PRIORITY_KMH for arm in weight):
        return ()
    best = [arm for arm in weight if weight[arm] == max(weight.values())]
    if len(best) > 1:
        return min(combinations(best, 2), key=lambda pair: abs(_turn(arms[pair[0]], arms[pair[1]])))
    facing = [arm for arm in weight if arm != best[0] and abs(_turn(arms[best[0]], arms[arm])) < STRAIGHT_DEGREES]
    road_turns = len(weight) <= 2 and any(
        arm.lanes_out and not arm.lanes_in and arm.rank == arms[best[0]].rank for arm in arms
    )
    return (best[0],) if road_turns else (best[0], *facing[:1])


def _on_kerb_side(place: int, move: Movement, count: int) -> bool:
    """Round the intersection, arm i has its exit at place 2i and its approach at 2i + 1."""
    start = 2 * move.approach + 1
    return (place - start) % (2 * count) < (2 * move.exit - start) % (2 * count)


def _conflict(one: Movement, other: Movement, count: int) -> bool:
    if one.exit == other.exit:
        return one.into.start < other.into.stop and other.into.start < one.into.stop
    return _on_kerb_side(2 * other.approach + 1, one, count) != _on_kerb_side(2 * other.exit, one, count)


def _time_signal(arms: Sequence[Arm], movements: list[Movement]) -> int:
    """Facing approaches share a phase. A turn that has a lane of its own and gives way gets a phase too."""
    waiting = sorted({move.approach for move in movements}, key=lambda arm: (arms[arm].rank, -arms[arm].lanes_in, arm))
    phases: list[list[Movement]] = []
    while waiting:
        lead = waiting.pop(0)
        facing = min(waiting, key=lambda arm: abs(_turn(arms[lead], arms[arm])), default=None)
        served = [lead]
        if facing is not None and abs(_turn(arms[lead], arms[facing])) < STRAIGHT_DEGREES:
            served.append(waiting.pop(waiting.index(facing)))
        phases.append(green := [move for move in movements if move.approach in served])
        opposed = [move for move in green if move.turn > 0 and any(other in green for other in move.gives_way_to)]
        if any(_has_own_lane(move, movements) for move in opposed):
            phases.append(opposed)
    if len(phases) > MOST_PHASES:
        return 1
    for move in movements:
        move.phases = 0
    for number, green in enumerate(phases):
        for move in movements:
            clear = not any(other in move.gives_way_to or move in other.gives_way_to for other in green)
            if move not in green and clear:
                green.append(move)
            move.phases |= (move in green) << number
    return len(phases)


def _has_own_lane(move: Movement, movements: list[Movement]) -> bool:
    others = (other for other in movements if other.approach == move.approach and other is not move)
    return not any(move.lanes[-1] in other.lanes for other in others)
