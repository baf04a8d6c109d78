"""Who may go: gap acceptance where a stream gives way, and taking turns at an all-way stop."""

from ropp_geo.graph.compile import step
from ropp_geo.traffic.lanes import choose_exit, now_and_then, wrap
from ropp_geo.traffic.state import AT_RED, BLOCKED, GIVING_WAY, MOVING, World

_CLEARING_S = 1.0  # of a gap, that lie behind the car that has just passed
# What the Highway Capacity Manual adds to the headway at an all-way stop, when a car waits:
_FACING_S, _CROSSING_S, _TWO_ARMS_S, _ALL_ARMS_S = 0.8, 1.9, 3.1, 5.7


@step
def has_gap(run: World, arc: int, exit_: int, when: float, waited: float) -> bool:
    """Whether no car with the right of way has just passed, or is about to."""
    roads, link = run.roads, run.roads.links[arc]
    move = roads.moves[link.first_move + exit_]
    gap_s = move.gap_s * link.gap_factor * max(1 - waited / run.drivers.patience_s, 0.0)
    for arm in range(link.arms):
        exits = roads.conflicts[link.first_conflict + exit_ * link.arms + arm]
        if exits:
            other = roads.approach[link.first_arm + arm]
            for each in range(link.arms):
                if exits >> each & 1 and run.state.passed_s[roads.links[other].first_move + each] > when - _CLEARING_S:
                    return False
            crossing_s = gap_s - _CLEARING_S
            joining_s = crossing_s if move.stops else gap_s * roads.links[other].merge_factor - _CLEARING_S
            if is_coming(run, other, exits, exit_, when, crossing_s, joining_s):
                return False
            sight_s = (joining_s if exits >> exit_ & 1 else crossing_s) - roads.links[other].travel_s
            if sight_s > 0 and _is_coming_beyond(run, other, exits, when + sight_s):
                return False
    return True


@step
def is_coming(run: World, arc: int, exits: int, joined: int, when: float, crossing_s: float, joining_s: float) -> bool:
    """Whether a car on a link will take one of some exits within a gap. One that cannot go hinders nobody."""
    link, state = run.roads.links[arc], run.state
    for number in range(link.first_lane, link.first_lane + link.lanes + link.pockets):
        lane = state.lanes[number]
        if lane.cars == 0 or lane.doing == AT_RED:
            continue
        at_s, in_the_way = lane.left_s, lane.doing == BLOCKED and now_and_then(lane.passed, run.drivers.box_share)
        for rank in range(lane.cars):
            place = state.places[lane.first_place + wrap(lane.front + rank, link.storage)]
            at_s = max(place.due_s, at_s + link.headway_s, when)
            if at_s >= when + joining_s or (
                lane.doing != MOVING and (rank or not (in_the_way or place.exit == joined))
            ):
                break
            if place.exit >= 0 and exits >> place.exit & 1 and (place.exit == joined or at_s < when + crossing_s):
                if lane.doing == GIVING_WAY and when - max(place.due_s, lane.left_s) > joining_s:
                    break
                return True
    return False


@step
def _is_coming_beyond(run: World, arc: int, exits: int, by_s: float) -> bool:
    """The same for a link that is shorter than a gap, as on a roundabout: whether such a car is about to enter it."""
    roads, state, before = run.roads, run.state, run.roads.links[arc ^ 1]
    for arm in range(before.arms):
        feeder = roads.links[roads.approach[before.first_arm + arm]]
        for number in range(feeder.first_lane, feeder.first_lane + feeder.lanes):
            lane = state.lanes[number]
            place = state.places[lane.first_place + lane.front]
            if lane.cars == 0 or lane.doing != MOVING or place.exit < 0:
                continue
            move = roads.moves[feeder.first_move + place.exit]
            due_s = max(place.due_s, lane.left_s + feeder.headway_s) + move.delay_s
            if due_s < by_s and not move.minor and roads.approach[before.first_arm + place.exit] == arc ^ 1:
                onward = choose_exit(run, place.car, arc)
                if onward >= 0 and exits >> onward & 1:
                    return True
    return False


@step
def wait_for_turn_s(run: World, arc: int, exit_: int, now: int) -> float:
    """How much longer a car stands at an all-way stop, for the cars that wait on the other arms."""
    roads, state, own = run.roads, run.state, run.roads.links[arc]
    busy, crossing = 0, False
    for arm in range(own.arms):
        link, waits = roads.links[roads.approach[own.first_arm + arm]], False
        for number in range(link.first_lane, link.first_lane + link.lanes + link.pockets):
            lane = state.lanes[number]
            waits |= (
                lane.cars > 0 and lane.doing != BLOCKED and state.places[lane.first_place + lane.front].due_s <= now
            )
        if waits and roads.approach[own.first_arm + arm] != arc:
            busy += 1
            crossing |= roads.conflicts[own.first_conflict + exit_ * own.arms + arm] != 0
    if busy < 2:
        return _CROSSING_S if crossing else _FACING_S * busy
    return _TWO_ARMS_S if busy == 2 else _ALL_ARMS_S
