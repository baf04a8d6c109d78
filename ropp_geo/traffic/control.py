"""How one intersection works: which lanes serve which movement, who gives way to whom, and the phases of its signal.

Arms are numbered round the intersection, each next one on the kerb side of a driver who arrives by the last.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

from ropp_geo.traffic.streets import ALL_WAY, GIVE_WAY, MINI_ROUNDABOUT, NO_SIGN, STOP

STRAIGHT_DEGREES = 45.0
U_TURN_DEGREES = 160.0
_ROUND_AN_ISLAND_DEGREES = 120.0
MOST_PHASES = 8
_MOST_ARMS = 30  # whose conflicts are worked out: no real intersection has more
_PRIORITY_KMH = 49.0  # slower streets of one class meet as equals


class Arm(NamedTuple):
    bearing: float  # degrees, away from the intersection
    lanes_in: int
    lanes_out: int
    rank: int  # the lower, the more important; below 0 on a roundabout
    speed_kmh: float
    sign: int = NO_SIGN
    freeway: bool = False
    ramp: bool = False
    pockets: Sequence[int] = (0, 0)  # on the kerb side and on the far side


@dataclass
class Movement:
    approach: int
    exit: int
    turn: float  # degrees from straight on, positive away from the kerb
    lanes: range = range(0)  # of the approach, from the kerb
    into: range = range(0)  # the lanes of the exit
    pockets: range = range(0)  # of the approach's, in which its cars wait out of the others' way
    major: bool = False  # it comes by the road that has the right of way
    protected: bool = False  # it has a phase of its own
    minor: bool = False  # its drivers slow down to look
    phases: int = 1  # as bits: those in which it has green
    gives_way_to: list["Movement"] = field(default_factory=list, repr=False, compare=False)

    @property
    def straight(self) -> bool:
        return abs(self.turn) < STRAIGHT_DEGREES


class JunctionLayout(NamedTuple):
    arms: Sequence[Arm]
    movements: list[Movement]
    phases: list[
        tuple[int, ...]
    ]  # the arms that each is for: none if it is for turns. A junction with no signal has none


def is_u_turn(move: Movement, arms: Sequence[Arm]) -> bool:
    """Also from one carriageway back into the other where a divided road ends, drawn as a mere sharp turn."""
    round_an_island = len(arms) == 3 and not arms[move.approach].lanes_out and not arms[move.exit].lanes_in
    return abs(move.turn) > (_ROUND_AN_ISLAND_DEGREES if round_an_island else U_TURN_DEGREES)


def lay_out(
    arms: Sequence[Arm], pairs: Sequence[tuple[int, int]], *, signal: bool, ramps_merge: bool
) -> JunctionLayout:
    """The movements for the allowed pairs of arms. With `ramps_merge`, a ramp has an acceleration lane on a freeway."""
    count = len(arms)
    movements = [Movement(a, b, 180.0 if a == b else _turn(arms[a], arms[b])) for a, b in pairs]
    movements.sort(key=lambda move: (move.approach, (move.exit - move.approach - 1) % count))
    for index, arm in enumerate(arms):
        _share_approach(own := [move for move in movements if move.approach == index], arm.lanes_in, arms)
        _share_pockets(own, arm)
    for index in range(count):
        _share_exit(sorted((move for move in movements if move.exit == index), key=lambda m: m.turn), arms)
    if count > _MOST_ARMS:
        return JunctionLayout(arms, movements, [])
    phases = []
    if signal:
        _rank([arm._replace(sign=NO_SIGN) for arm in arms], movements, ramps_merge=False)
        phases = _time_signal(arms, movements)
    if len(phases) < 2:
        for move in movements:
            move.gives_way_to, move.phases, move.protected = [], 1, False
        _rank(arms, movements, ramps_merge=ramps_merge)
    for move in movements:
        move.gives_way_to = [other for other in move.gives_way_to if other.phases & move.phases]
        move.minor = bool(move.gives_way_to) and (len(phases) > 1 or arms[move.approach].sign != ALL_WAY)
    return JunctionLayout(arms, movements, phases if len(phases) > 1 else [])


def _rank(arms: Sequence[Arm], movements: list[Movement], *, ramps_merge: bool) -> None:
    """Say who gives way to whom. At an all-way stop, that is whom a car takes turns with."""
    count, signs = len(arms), {arm.sign for arm in arms}
    approaches = {move.approach for move in movements}
    unsigned = {arm for arm in approaches if arms[arm].sign not in (STOP, GIVE_WAY)} or approaches
    major = tuple(unsigned) if unsigned != approaches and len(unsigned) <= 2 else _major_road(arms, unsigned)
    bent = len(major) == 2 and abs(_turn(*(arms[arm] for arm in major))) > STRAIGHT_DEGREES
    for move in movements:
        move.major = move.approach in major

    def precedence(move: Movement) -> tuple[bool, ...]:
        ahead = move.straight and bool(major) and not bent
        return abs(move.turn) <= U_TURN_DEGREES, move.approach in unsigned, move.major, ahead

    for one, other in combinations(movements, 2):
        if one.approach == other.approach:
            continue
        if ALL_WAY in signs:
            if abs(_turn(arms[one.approach], arms[other.approach])) >= STRAIGHT_DEGREES:
                one.gives_way_to.append(other)
                other.gives_way_to.append(one)
        elif MINI_ROUNDABOUT in signs:
            for entering, circling in ((one, other), (other, one)):
                if _on_kerb_side(2 * entering.approach + 1, circling, count):
                    entering.gives_way_to.append(circling)
        elif _conflict(one, other, count) and not (ramps_merge and _merge_at_speed(one, other, arms)):
            first, second = precedence(one), precedence(other)
            waits = first < second if first != second else _on_kerb_side(2 * other.approach + 1, one, count)
            (one if waits else other).gives_way_to.append(other if waits else one)


def _merge_at_speed(one: Movement, other: Movement, arms: Sequence[Arm]) -> bool:
    """Such streams need no gaps: they share what the lanes beyond can carry."""
    starts = arms[one.approach], arms[other.approach]
    fast = all((arm.freeway or arm.ramp) and arm.sign != STOP for arm in starts)
    return fast and one.exit == other.exit and arms[one.exit].freeway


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


def _share_pockets(movements: list[Movement], arm: Arm) -> None:
    """A pocket is for the turns on its side, if they would otherwise wait in one lane that others need."""
    kerb, far = arm.pockets
    for move in movements if kerb or far else ():
        if not move.straight and len(move.lanes) == 1 and not _has_own_lane(move, movements):
            move.pockets = range(kerb, kerb + far) if move.turn > 0 else range(kerb)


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


def _time_signal(arms: Sequence[Arm], movements: list[Movement]) -> list[tuple[int, ...]]:
    """Facing approaches share a phase. A turn that has a lane of its own and gives way gets a phase too."""
    waiting = sorted({move.approach for move in movements}, key=lambda arm: (arms[arm].rank, -arms[arm].lanes_in, arm))
    phases: list[list[Movement]] = []
    owners: list[tuple[int, ...]] = []
    while waiting:
        lead = waiting.pop(0)
        facing = min(waiting, key=lambda arm: abs(_turn(arms[lead], arms[arm])), default=None)
        served = [lead]
        if facing is not None and abs(_turn(arms[lead], arms[facing])) < STRAIGHT_DEGREES:
            served.append(waiting.pop(waiting.index(facing)))
        phases.append(green := [move for move in movements if move.approach in served])
        owners.append(tuple(served))
        opposed = [move for move in green if move.turn > 0 and any(other in green for other in move.gives_way_to)]
        if any(move.pockets or _has_own_lane(move, movements) for move in opposed):
            phases.append(opposed)
            owners.append(())
            for move in opposed:
                move.protected = True
    if len(phases) > MOST_PHASES:
        return []
    for move in movements:
        move.phases = 0
    for number, green in enumerate(phases):
        for move in movements:
            clear = not any(other in move.gives_way_to or move in other.gives_way_to for other in green)
            if move not in green and clear:
                green.append(move)
            move.phases |= (move in green) << number
    return owners


def _has_own_lane(move: Movement, movements: list[Movement]) -> bool:
    others = (other for other in movements if other.approach == move.approach and other is not move)
    return not any(move.lanes[-1] in other.lanes for other in others)
