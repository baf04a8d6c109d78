"""Who may go: gap acceptance where a stream gives way, and the greens of signals and officers."""

from ropp_geo.graph.compile import step
from ropp_geo.traffic.lanes import choose_exit, wrap
from ropp_geo.traffic.state import ARRIVES, AT_RED, BLOCKED, GIVING_WAY, MOVING, World

SHORTEST_GREEN_S = 5.0
_DETECTOR_S = 2.0  # a car this near to the stop line holds the green
_DETECTOR_CARS = 4  # a standing queue of so many reaches the detector
_CLEARING_S = 1.0  # of a gap, that lie behind the car that has just passed


@step
def now_and_then(count: int, share: float) -> bool:
    """True for a share of all counts, evenly spread by the golden ratio. So a run needs no random numbers."""
    return count * 40503 & 0xFFFF < share * 0x10000


@step
def has_gap(run: World, arc: int, exit_: int, when: float, waited: float) -> bool:
    """Whether no car with the right of way has just passed, or is about to."""
    roads, link = run.roads, run.roads.links[arc]
    gap_s = run.gap_s * link.gap_factor * max(1 - waited / run.drivers.patience_s, 0.0)
    for arm in range(link.arms):
        exits = roads.conflicts[link.first_conflict + exit_ * link.arms + arm]
        if exits:
            other = roads.approach[link.first_arm + arm]
            for each in range(link.arms):
                if exits >> each & 1 and run.state.passed_s[roads.links[other].first_move + each] > when - _CLEARING_S:
                    return False
            crossing_s, joining_s = gap_s - _CLEARING_S, gap_s * roads.links[other].merge_factor - _CLEARING_S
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
    for number in range(link.first_lane, link.first_lane + link.lanes):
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
            if lane.cars == 0 or lane.doing != MOVING or place.exit == ARRIVES:
                continue
            move = roads.moves[feeder.first_move + place.exit]
            due_s = max(place.due_s, lane.left_s + feeder.headway_s) + move.delay_s
            if due_s < by_s and not move.minor and roads.approach[before.first_arm + place.exit] == arc ^ 1:
                onward = choose_exit(run, place.car, arc)
                if onward != ARRIVES and exits >> onward & 1:
                    return True
    return False


@step
def switch(run: World, row: int, now: int) -> None:
    """An actuated signal: the green ends when no car is near on it, or when it has lasted its longest."""
    roads, state, light = run.roads, run.state, run.state.lights[row]
    if now < light.green_from_s + SHORTEST_GREEN_S:
        return
    signal = roads.signals[light.intersection]
    for arm in range(signal.arms if now < light.green_from_s + signal.longest_green_s else 0):
        link = roads.links[roads.approach[signal.first_arm + arm]]
        for number in range(link.first_lane, link.first_lane + link.lanes):
            lane = state.lanes[number]
            place = state.places[lane.first_place + lane.front]
            if lane.cars == 0 or place.due_s > now + _DETECTOR_S or place.exit == ARRIVES:
                continue
            # Two standing cars in three cover the detector, and the third leaves it in a gap.
            seen = lane.doing == MOVING or (lane.cars >= _DETECTOR_CARS and now_and_then(lane.passed + number, 2 / 3))
            if seen and roads.moves[link.first_move + place.exit].phases >> light.phase & 1:
                return
    light.phase, light.green_from_s = (light.phase + 1) % signal.phases, now + run.drivers.intergreen_s
