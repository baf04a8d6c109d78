"""Cars that wait to start, in a car park or at the kerb. Each street that leaves their junction has its own line."""

from ropp_geo.graph.compile import step
from ropp_geo.traffic.lanes import choose_exit, choose_lane, enter, finish, now_and_then, table_of
from ropp_geo.traffic.navigation import NO_WAY, SAMPLE_S, TICKS
from ropp_geo.traffic.right_of_way import is_coming
from ropp_geo.traffic.roads import LAST_RESORT_S
from ropp_geo.traffic.state import ARRIVES, LOST, NEVER, World


@step
def release(run: World, now: int) -> None:
    """Put the cars that are now ready at their gates, and let out those that find room and a gap."""
    state, clock = run.state, run.state.clock[0]
    while clock.released < len(run.cars) and run.cars[clock.released].ready_s < now + 1:
        number = clock.released
        car = run.cars[number]
        clock.released += 1
        if car.origin == run.navigation.targets[car.table, car.column]:
            if car.event >= 0:
                state.start_s[car.event] = car.ready_s
            finish(run, number, ARRIVES, car.ready_s)
            continue
        state.habit_until_s[number] = int(NEVER)  # from a car park, no driver sees a better way
        arc = _choose_gate(run, number)
        if arc >= 0:
            state.waiting[clock.waiting] = number
            clock.waiting += 1
            _line_up(run, number, arc)
        else:
            finish(run, number, LOST, car.ready_s)
    kept = 0
    for index in range(clock.gates):
        arc = state.gates[index]
        while state.tallies[arc].gate_front >= 0 and state.tallies[arc].gate_shut_s < now + 1 and _start(run, arc, now):
            pass
        if state.tallies[arc].gate_front >= 0:
            state.gates[kept] = arc
            kept += 1
    clock.gates = kept


@step
def queue_again(run: World, table: int) -> None:
    """Those who wait and have new advice may leave by another street. All keep their order."""
    state, clock = run.state, run.state.clock[0]
    for index in range(clock.gates):
        state.tallies[state.gates[index]].gate_front = -1
    count, clock.gates, clock.waiting = clock.waiting, 0, 0
    for index in range(count):
        car = state.waiting[index]
        if state.gate_of[car] < 0:
            continue
        arc = _choose_gate(run, car) if run.cars[car].table == table else state.gate_of[car]
        if arc >= 0:
            state.waiting[clock.waiting] = car
            clock.waiting += 1
            _line_up(run, car, arc)
        else:
            finish(run, car, LOST, float(clock.now))


@step
def _choose_gate(run: World, number: int) -> int:
    """The link that a car sets off by, or -1 if it has no way or stays away."""
    car, to_go, table = run.cars[number], run.navigation.to_go, table_of(run, number)
    intersection, best, least = run.roads.signals[car.origin], -1, NO_WAY
    for arm in range(intersection.first_arm, intersection.first_arm + intersection.arms):
        arc = run.roads.approach[arm] ^ 1
        ticks = to_go[table, arc, car.column]
        if ticks < least:
            best, least = arc, ticks
    if best >= 0 and car.event < 0 and run.drivers.others_stay_away:
        slower = to_go[car.table, best, car.column] - to_go[car.table + len(run.navigation.targets), best, car.column]
        if run.state.clock[0].now - car.ready_s + slower / TICKS > LAST_RESORT_S:
            return -1
    return best


@step
def _line_up(run: World, car: int, arc: int) -> None:
    state, tally = run.state, run.state.tallies[arc]
    if tally.gate_front < 0:
        tally.gate_front = car
        state.gates[state.clock[0].gates] = arc
        state.clock[0].gates += 1
    else:
        state.behind[tally.gate_back] = car
    tally.gate_back, state.behind[car], state.gate_of[car] = car, -1, arc


@step
def _start(run: World, arc: int, now: int) -> bool:
    """Let the first car at a gate into its street. It gives way to all, but takes any gap that it fits."""
    roads, state, tally = run.roads, run.state, run.state.tallies[arc]
    number = tally.gate_front
    car = run.cars[number]
    exit_ = choose_exit(run, number, arc)
    into, open_s = choose_lane(run, arc, exit_)
    when = max(open_s, float(now), car.ready_s)
    if when >= now + 1:
        tally.gate_shut_s = min(
            when, now + min(roads.links[arc].wave_s, SAMPLE_S) if roads.links[arc].lanes == 1 else now
        )
        return False
    intersection = roads.signals[car.origin]
    if not now_and_then(state.lanes[into].passed + 1, run.drivers.courtesy) and intersection.arms < 32:
        own = 0
        while roads.approach[intersection.first_arm + own] != arc ^ 1:
            own += 1
        gap_s, link = run.drivers.gate_gap_s, roads.links[arc]
        # Traffic that flows freely leaves one of several lanes to those who join.
        for arm in range(intersection.arms if link.lanes == 1 or 2 * state.lanes[into].cars >= link.storage else 0):
            if is_coming(run, roads.approach[intersection.first_arm + arm], 1 << own, own, when, gap_s, gap_s):
                return False
    tally.gate_front, state.gate_of[number] = state.behind[number], -1
    tally.gate_delay_s += when - car.ready_s
    if car.event >= 0:
        tally.gate_cars += 1
        state.start_s[car.event] = when
        tally.event_gate_delay_s += when - car.ready_s
    state.habit_until_s[number] = now + int(run.drivers.habit_s)
    enter(run, number, into, exit_, when, 0.0)
    state.lanes[into].open_s = max(state.lanes[into].open_s, when + roads.links[arc].gate_headway_s)
    return True
