"""Moving the cars through time, a second at a time. A lane is visited only when its first car may be able to go.

A car leaves its lane when it has driven the link, the headway behind the last car has passed, its light is green,
it has a gap in the streams that it gives way to, and there is room ahead. A place that a car leaves reaches the back
of the lane with the speed of a queue's starting wave, as in Newell's (1993) kinematic waves.
"""

from ropp_geo.graph.compile import kernel, step
from ropp_geo.traffic.crossings import hinder
from ropp_geo.traffic.gates import queue_again, release
from ropp_geo.traffic.gridlock import force, is_in_ring, turn_off
from ropp_geo.traffic.lanes import (
    book,
    choose_exit,
    choose_lane,
    enter,
    finish,
    leave,
    pull_in,
    sample_speeds,
    think_again,
)
from ropp_geo.traffic.navigation import REROUTE_S, SAMPLE_S, price_links, remember_ways, route
from ropp_geo.traffic.right_of_way import has_gap, wait_for_turn_s
from ropp_geo.traffic.signals import green_at, switch
from ropp_geo.traffic.state import AT_RED, BLOCKED, CALENDAR_S, GIVING_WAY, MOVING, World


@kernel
def advance(run: World, until_s: int, enough: int) -> None:
    """Go on until a time, or until `enough` of the event's cars have arrived or are stranded."""
    state, clock = run.state, run.state.clock[0]
    tables = len(run.navigation.targets)
    while clock.now < until_s and clock.arrived + clock.stranded < enough:
        now = clock.now
        if (now - clock.start) % SAMPLE_S == 0:
            sample_speeds(run, now)
            hinder(run.roads, run.hindrance, now)
            # Every table is filled at the start, and then each in its turn.
            due = tables + (now - clock.start) * tables // run.navigation.period_s
            if due > clock.table:
                price_links(run.roads, run.navigation, now)
                while clock.table < due:
                    route(run.roads, run.navigation, clock.table % tables)
                    queue_again(run, clock.table % tables)
                    clock.table += 1
            if now == clock.start:
                remember_ways(run.navigation)
        for intersection in state.actuated:
            switch(run, intersection, now)
        _visit_all(run, now)
        release(run, now)
        clock.now += 1


@step
def _visit_all(run: World, now: int) -> None:
    calendar = run.state.calendar
    while calendar[now % CALENDAR_S] >= 0:
        lane = calendar[now % CALENDAR_S]
        calendar[now % CALENDAR_S] = run.state.lanes[lane].next_visit
        _visit(run, lane, now)


@step
def _visit(run: World, number: int, now: int) -> None:
    """Let the lane's first car go if it can, and put the lane down for its next visit."""
    roads, state, drivers = run.roads, run.state, run.drivers
    lane = state.lanes[number]
    link, place = roads.links[lane.link], state.places[lane.first_place + lane.front]
    when = max(place.due_s, float(now))
    if place.exit < 0:
        leave(run, number, when)
        finish(run, place.car, place.exit, when)
        return
    waited = now - max(place.due_s, lane.left_s)
    if lane.doing != MOVING and now >= lane.thought_s + SAMPLE_S:
        lane.thought_s = now
        think_again(run, number, waited > REROUTE_S / 4)
    move = roads.moves[link.first_move + place.exit]
    onto = roads.approach[link.first_arm + place.exit] ^ 1
    if link.pockets and number < link.first_lane + link.lanes:
        if lane.doing != MOVING:
            lane.beside = link.pocket_storage
        if move.pockets:
            _seek_pocket(run, number, now)
            return
    headway_s = max(move.headway_s, link.headway_s) * link.slowdown
    when = max(when, lane.left_s + headway_s)
    if move.in_turn:
        at_line_s = max(place.due_s, lane.left_s)
        if lane.turn_s <= at_line_s:
            lane.turn_s = at_line_s + headway_s + wait_for_turn_s(run, lane.link, place.exit, now)
        when = max(when, lane.turn_s)
    if when >= now + 1:
        book(run, number, when, now)
        return
    signalled = roads.signals[link.intersection].phases > 1
    if signalled:
        when = green_at(run, number, link.first_move + place.exit, when, now)
        if when >= now + 1:
            lane.doing = AT_RED
            book(run, number, when, now)
            return
    exit_ = choose_exit(run, place.car, onto)
    into, open_s = choose_lane(run, onto, exit_)
    if open_s >= now + 1:
        if open_s > now + 2:
            lane.doing, lane.blocked_by, lane.was_blocked = BLOCKED, into, True
        if min(waited, now - roads.links[onto].closed_s) > drivers.stuck_s:
            force(run, number, onto, now)
        else:
            if waited > drivers.gives_up_s and lane.was_blocked and now >= lane.thought_s and is_in_ring(run, number):
                turn_off(run, number, now)
            # A place that is left now takes a while to reach the back of the lane.
            book(run, number, min(open_s, now + min(max(roads.links[onto].wave_s, 1.0), SAMPLE_S)), now)
        return
    when = max(when, open_s)
    if move.minor and waited < drivers.stuck_s and not has_gap(run, lane.link, place.exit, when, waited):
        lane.doing = GIVING_WAY
        book(run, number, now + 1.0, now)
        return
    state.moved[link.first_move + place.exit, int(run.cars[place.car].event >= 0)] += 1
    run.state.passed_s[link.first_move + place.exit] = when
    if signalled and link.green_wave == 0:
        state.lights[link.intersection].passed_s = when
    car = place.car
    leave(run, number, when)
    enter(run, car, into, exit_, when, move.delay_s)


@step
def _seek_pocket(run: World, number: int, now: int) -> None:
    """Put a lane's first car into the emptiest pocket for its turn. If those are full, it stands in the others' way."""
    state, lane = run.state, run.state.lanes[number]
    link = run.roads.links[lane.link]
    move = run.roads.moves[link.first_move + state.places[lane.first_place + lane.front].exit]
    best = first = link.first_lane + link.lanes + move.first_pocket
    for pocket in range(first + 1, first + move.pockets):
        if state.lanes[pocket].cars < state.lanes[best].cars:
            best = pocket
    if state.lanes[best].cars < link.pocket_storage:
        pull_in(run, number, best, now)
    else:
        lane.doing, lane.blocked_by = state.lanes[best].doing, best
        lane.was_blocked |= state.lanes[best].was_blocked
        book(run, number, now + 1.0, now)
