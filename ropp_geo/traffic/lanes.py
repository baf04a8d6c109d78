"""A car on a link: choosing its lane and its exit, entering, and leaving."""

import math

import numpy as np

from ropp_geo.graph.compile import step
from ropp_geo.traffic.navigation import NO_WAY, SAMPLE_S, SAMPLES, TICKS
from ropp_geo.traffic.state import ARRIVES, CALENDAR_S, LOST, MOVING, NEVER, World

_PLATOON_S = 60.0  # for which one direction keeps a single-track road while the other waits


@step
def now_and_then(count: int, share: float) -> bool:
    """True for a share of all counts, evenly spread by the golden ratio. So a run needs no random numbers."""
    return count * 40503 & 0xFFFF < share * 0x10000


@step
def book(run: World, lane: int, when: float, now: int) -> None:
    second = min(max(math.floor(when), now), now + CALENDAR_S - 1) % CALENDAR_S
    run.state.lanes[lane].next_visit, run.state.calendar[second] = run.state.calendar[second], lane


@step
def wrap(index: int, size: int) -> int:
    return index - size if index >= size else index


@step
def enter(run: World, car: int, number: int, exit_: int, when: float, delay_s: float) -> None:
    state, lane = run.state, run.state.lanes[number]
    link = run.roads.links[lane.link]
    place = state.places[lane.first_place + wrap(lane.front + lane.cars, link.storage)]
    place.car, place.exit, place.due_s, place.vacant_s = car, exit_, when + delay_s + link.travel_s, NEVER
    lane.cars += 1
    lane.open_s = when + link.headway_s
    if link.passing_s > 0:
        _take_track(run, number, when)
    state.tallies[lane.link].entered += 1
    state.tallies[lane.link].cars_on += 1
    if link.lanes > 1 and exit_ >= 0 and 2 * lane.cars > link.storage:
        move = run.roads.moves[link.first_move + exit_]
        for other in range(link.lanes):
            if not move.first_lane <= other < move.first_lane + move.lanes:
                beside = state.lanes[link.first_lane + other]
                beside.open_s = max(beside.open_s, when) + run.drivers.weave_s
    if lane.cars == 1:
        book(run, number, place.due_s, state.clock[0].now + 1)
    clock = state.clock[0]
    if run.cars[car].event >= 0 and clock.logged < len(state.log):
        entry = state.log[clock.logged]
        entry.event, entry.link, entry.time_s = run.cars[car].event, lane.link, when
        clock.logged += 1


@step
def _take_track(run: World, number: int, when: float) -> None:
    """A car on a single-track road keeps oncoming ones out until it is at the next passing place."""
    lane = run.state.lanes[number]
    link, oncoming = run.roads.links[lane.link], run.state.lanes[run.roads.links[lane.link ^ 1].first_lane]
    if oncoming.open_s < when or oncoming.platoon_s > lane.platoon_s:
        lane.platoon_s = when
    oncoming.open_s = max(oncoming.open_s, when + link.passing_s)
    if when > lane.platoon_s + _PLATOON_S and oncoming.wanted_s > when - SAMPLE_S - 1:
        lane.open_s = oncoming.open_s + link.headway_s


@step
def pull_in(run: World, number: int, pocket: int, now: int) -> None:
    """Move a lane's first car into a pocket.

    Those that stood beside the pocket while the lane was held cost the lane no time. Any other takes its headway.
    """
    state, lane, into = run.state, run.state.lanes[number], run.state.lanes[pocket]
    link, place = run.roads.links[lane.link], state.places[lane.first_place + lane.front]
    when = max(place.due_s, float(now))
    new = state.places[into.first_place + wrap(into.front + into.cars, link.storage)]
    new.car, new.exit, new.due_s, new.vacant_s = place.car, place.exit, place.due_s, NEVER
    into.cars += 1
    if into.cars == 1:
        into.left_s = max(into.left_s, when - run.roads.moves[link.first_move + place.exit].headway_s)
        book(run, pocket, when, now)
    _note_wait(run, number, when)
    if lane.beside:
        lane.beside -= 1
    else:
        lane.left_s = max(when, lane.left_s + link.headway_s)
    _move_up(run, number, when)


@step
def leave(run: World, number: int, when: float) -> None:
    state, lane = run.state, run.state.lanes[number]
    place, tally = state.places[lane.first_place + lane.front], state.tallies[lane.link]
    tally.cars += 1
    tally.cars_on -= 1
    _note_wait(run, number, when)
    tally.delay_s += when - place.due_s
    if run.cars[place.car].event >= 0:
        tally.event_cars += 1
        tally.event_delay_s += when - place.due_s
    lane.left_s = when
    _move_up(run, number, when)


@step
def _note_wait(run: World, number: int, when: float) -> None:
    """Tally for how long a lane's first car held it up. A car in a pocket holds nobody up."""
    lane = run.state.lanes[number]
    link, tally = run.roads.links[lane.link], run.state.tallies[lane.link]
    if number < link.first_lane + link.lanes:
        held_s = max(when - max(run.state.places[lane.first_place + lane.front].due_s, lane.left_s), 0.0)
        if lane.was_blocked:
            tally.blocked_s += held_s
        else:
            tally.busy_s += held_s


@step
def _move_up(run: World, number: int, when: float) -> None:
    state, lane = run.state, run.state.lanes[number]
    link = run.roads.links[lane.link]
    state.places[lane.first_place + lane.front].vacant_s = when + link.wave_s
    lane.front = lane.front + 1 if lane.front + 1 < link.storage else 0
    lane.cars -= 1
    lane.passed += 1
    lane.doing, lane.was_blocked = MOVING, False
    if lane.cars:
        next_s = when if lane.beside else lane.left_s + link.headway_s
        book(run, number, max(state.places[lane.first_place + lane.front].due_s, next_s), state.clock[0].now)


@step
def finish(run: World, car: int, how: int, when: float) -> None:
    clock = run.state.clock[0]
    if run.cars[car].event < 0:
        clock.cut_off += how == LOST
    elif how == LOST:
        clock.stranded += 1
    else:
        run.state.arrival_s[run.cars[car].event] = when
        clock.arrived += 1


@step
def table_of(run: World, number: int) -> int:
    """The table that a car goes by now."""
    car = run.cars[number]
    by_habit = car.habit and run.state.clock[0].now < run.state.habit_until_s[number]
    return car.table + len(run.navigation.targets) * by_habit


@step
def choose_exit(run: World, number: int, arc: int) -> int:
    """The arm by which a car goes on from a link."""
    car, link, to_go, table = run.cars[number], run.roads.links[arc], run.navigation.to_go, table_of(run, number)
    if link.intersection == run.navigation.targets[car.table, car.column] or to_go[table, arc, car.column] <= car.stop:
        return ARRIVES
    best, least = LOST, float(NO_WAY)
    for arm in range(link.arms):
        move = run.roads.moves[link.first_move + arm]
        if move.lanes:
            ticks = to_go[table, run.roads.approach[link.first_arm + arm] ^ 1, car.column] + move.toll_s * TICKS
            if ticks < least:
                best, least = arm, ticks
    return best


@step
def choose_lane(run: World, arc: int, exit_: int) -> tuple[int, float]:
    """Of the lanes that serve an exit, the one that can be entered first or else has fewest cars, and when."""
    link, state = run.roads.links[arc], run.state
    first, count = link.first_lane, link.lanes
    if exit_ >= 0:
        move = run.roads.moves[link.first_move + exit_]
        first, count = link.first_lane + move.first_lane, move.lanes
    if link.passing_s > 0:
        state.lanes[first].wanted_s = state.clock[0].now
    best, soonest, least = first, NEVER, 2 * NEVER
    for number in range(first, first + count):
        lane = state.lanes[number]
        open_s = max(lane.open_s, state.places[lane.first_place + wrap(lane.front + lane.cars, link.storage)].vacant_s)
        score = max(open_s, float(state.clock[0].now)) + 0.5 * lane.cars
        if score < least:
            best, soonest, least = number, open_s, score
    return best, soonest


@step
def think_again(run: World, number: int, any_lane: bool) -> None:
    """A driver who waits at the stop line takes the phone's latest advice."""
    lane = run.state.lanes[number]
    place = run.state.places[lane.first_place + lane.front]
    link = run.roads.links[lane.link]
    best = choose_exit(run, place.car, lane.link)
    if best >= 0:
        move = run.roads.moves[link.first_move + best]
        if any_lane or move.first_lane <= number - link.first_lane < move.first_lane + move.lanes:
            place.exit = best


@step
def sample_speeds(run: World, now: int) -> None:
    """The mean speed on a link is its free speed times the share of its cars that have not yet had to wait."""
    tallies, speeds = run.state.tallies, run.navigation.speeds[now // SAMPLE_S % SAMPLES]
    for arc in range(len(speeds)):
        speed = np.float32(_speed(run, arc, now) if tallies[arc].cars_on else 1.0)
        run.navigation.speed_sums[arc] += np.float64(speed) - speeds[arc]
        speeds[arc], tallies[arc].entered = speed, 0


@step
def _speed(run: World, arc: int, now: int) -> float:
    state, link, cars, empty, running = run.state, run.roads.links[arc], 0, 0, 0.0
    for number in range(link.first_lane, link.first_lane + link.lanes):
        lane = state.lanes[number]
        cars, empty = cars + lane.cars, empty + (lane.cars == 0)
        for rank in range(lane.cars - 1, -1, -1):
            if state.places[lane.first_place + wrap(lane.front + rank, link.storage)].due_s < now:
                break
            running += 1
    if link.travel_s < SAMPLE_S and running < cars:  # too short for a count at one moment
        running = min(state.tallies[arc].entered * link.travel_s / SAMPLE_S, cars)
    return (running + empty) / (cars + empty)
