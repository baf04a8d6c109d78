"""A car on a link: choosing its lane and its exit, entering, and leaving."""

from ropp_geo.graph.compile import step
from ropp_geo.traffic.navigation import NO_WAY, SAMPLE_S, SAMPLES, TICKS
from ropp_geo.traffic.state import ARRIVES, DIARY_S, MOVING, NEVER, World


@step
def book(run: World, lane: int, when: float, now: int) -> None:
    second = min(max(int(when), now), now + DIARY_S - 1) % DIARY_S
    run.state.lanes[lane].next_visit, run.state.diary[second] = run.state.diary[second], lane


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
    state.tallies[lane.link].entered += 1
    if link.lanes > 1 and exit_ != ARRIVES and 2 * lane.cars > link.storage:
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
def leave(run: World, number: int, when: float) -> None:
    state, lane = run.state, run.state.lanes[number]
    link, place, tally = (
        run.roads.links[lane.link],
        state.places[lane.first_place + lane.front],
        state.tallies[lane.link],
    )
    place.vacant_s = when + link.wave_s
    tally.cars += 1
    held_s = when - max(place.due_s, lane.left_s)
    if lane.was_blocked:
        tally.blocked_s += held_s
    else:
        tally.busy_s += held_s
    tally.delay_s += when - place.due_s
    if run.cars[place.car].event >= 0:
        tally.event_cars += 1
        tally.event_delay_s += when - place.due_s
    lane.front = lane.front + 1 if lane.front + 1 < link.storage else 0
    lane.cars -= 1
    lane.passed += 1
    lane.left_s, lane.doing, lane.was_blocked = when, MOVING, False
    if lane.cars:
        book(run, number, max(state.places[lane.first_place + lane.front].due_s, when + link.headway_s), int(when))


@step
def finish(run: World, car: int, when: float) -> None:
    if run.cars[car].event >= 0:
        run.state.arrival_s[run.cars[car].event] = when
        run.state.clock[0].arrived += 1


@step
def choose_exit(run: World, number: int, arc: int) -> int:
    """The arm by which a car's phone tells it to go on from a link."""
    car, link, to_go = run.cars[number], run.roads.links[arc], run.navigation.to_go
    if (
        link.intersection == run.navigation.targets[car.table, car.column]
        or to_go[car.table, arc, car.column] <= car.stop
    ):
        return ARRIVES
    best, least = ARRIVES, float(NO_WAY)
    for arm in range(link.arms):
        move = run.roads.moves[link.first_move + arm]
        if move.lanes:
            ticks = to_go[car.table, run.roads.approach[link.first_arm + arm] ^ 1, car.column] + move.toll_s * TICKS
            if ticks < least:
                best, least = arm, ticks
    return best


@step
def choose_lane(run: World, arc: int, exit_: int) -> tuple[int, float]:
    """Of the lanes that serve an exit, the one that can be entered first or else has fewest cars, and when."""
    link, state = run.roads.links[arc], run.state
    first, count = link.first_lane, link.lanes
    if exit_ != ARRIVES:
        move = run.roads.moves[link.first_move + exit_]
        first, count = link.first_lane + move.first_lane, move.lanes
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
    if best != ARRIVES:
        move = run.roads.moves[link.first_move + best]
        if any_lane or move.first_lane <= number - link.first_lane < move.first_lane + move.lanes:
            place.exit = best


@step
def sample_speeds(run: World, now: int) -> None:
    """The mean speed on a link is its free speed times the share of its cars that have not yet had to wait."""
    state, speeds = run.state, run.navigation.speeds[now // SAMPLE_S % SAMPLES]
    for arc in range(len(speeds)):
        link, cars, empty, running = run.roads.links[arc], 0, 0, 0.0
        for number in range(link.first_lane, link.first_lane + link.lanes):
            lane = state.lanes[number]
            cars, empty = cars + lane.cars, empty + (lane.cars == 0)
            for rank in range(lane.cars - 1, -1, -1):
                if state.places[lane.first_place + wrap(lane.front + rank, link.storage)].due_s < now:
                    break
                running += 1
        if link.travel_s < SAMPLE_S and running < cars:  # too short for a count at one moment
            running = min(state.tallies[arc].entered * link.travel_s / SAMPLE_S, cars)
        state.tallies[arc].entered = 0
        speeds[arc] = (running + empty) / (cars + empty) if cars else 1.0
