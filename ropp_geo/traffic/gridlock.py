"""Queues that block each other in a ring, and the two ways in which a car gets out of one."""

from ropp_geo.graph.compile import step
from ropp_geo.traffic.lanes import choose_exit, choose_lane, enter, finish, leave
from ropp_geo.traffic.navigation import NO_WAY, SAMPLE_S
from ropp_geo.traffic.roads import LAST_RESORT_S
from ropp_geo.traffic.state import NEVER, World

_LONGEST_RING = 200  # lanes


@step
def is_in_ring(run: World, number: int) -> bool:
    """Whether a blocked lane waits, in the end, for itself."""
    lanes = run.state.lanes
    ahead = lanes[number].blocked_by
    for _ in range(_LONGEST_RING):
        if ahead == number or not lanes[ahead].was_blocked:
            break
        ahead = lanes[ahead].blocked_by
    return bool(ahead == number)


@step
def turn_off(run: World, number: int, now: int) -> None:
    """A lane's first car gives up its way, for the best other street that has room and leads on."""
    roads, lane = run.roads, run.state.lanes[number]
    link, place = roads.links[lane.link], run.state.places[lane.first_place + lane.front]
    car, least = run.cars[place.car], NO_WAY
    run.state.habit_until_s[place.car] = now
    for arm in range(link.arms):
        move, onto = roads.moves[link.first_move + arm], roads.approach[link.first_arm + arm] ^ 1
        ticks = run.navigation.to_go[car.table, onto, car.column]
        better = move.lanes > 0 and move.toll_s < LAST_RESORT_S and roads.links[onto].arms > 1 and ticks < least
        if better and choose_lane(run, onto, choose_exit(run, place.car, onto))[1] < now + SAMPLE_S:
            place.exit, least, lane.thought_s = arm, ticks, now + SAMPLE_S


@step
def force(run: World, number: int, onto: int, now: int) -> None:
    """Take a car that has stood too long to the first link on its way that has room, and note a ring of full links."""
    state, lane = run.state, run.state.lanes[number]
    state.tallies[lane.link].gridlocks += is_in_ring(run, number)
    state.tallies[lane.link].forced += 1
    car, driven_s = state.places[lane.first_place + lane.front].car, 0.0
    leave(run, number, float(now))
    while True:
        driven_s = max(driven_s, run.roads.links[onto].closed_s - now)
        exit_ = choose_exit(run, car, onto)
        into, open_s = choose_lane(run, onto, exit_)
        if open_s < NEVER:
            enter(run, car, into, exit_, float(now), driven_s)
            return
        driven_s += run.roads.links[onto].travel_s
        if exit_ < 0:
            finish(run, car, exit_, now + driven_s)
            return
        onto = run.roads.approach[run.roads.links[onto].first_arm + exit_] ^ 1
