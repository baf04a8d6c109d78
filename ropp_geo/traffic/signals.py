"""Signals and officers during a run."""

from ropp_geo.graph.compile import step
from ropp_geo.traffic.lanes import now_and_then
from ropp_geo.traffic.state import BLOCKED, GIVING_WAY, MOVING, World

SHORTEST_GREEN_S = 5.0
_DETECTOR_S = 2.0  # a car this near to the stop line holds the green
_DETECTOR_CARS = 4  # a standing queue of so many reaches the detector


@step
def green_at(run: World, number: int, row: int, when: float, now: int) -> float:
    """When a lane's first car, which is at a signal's stop line at `when`, may go or should look again."""
    lane, move = run.state.lanes[number], run.roads.moves[row]
    link = run.roads.links[lane.link]
    light, cycle_s = run.state.lights[link.intersection], run.roads.signals[link.intersection].cycle_s
    if link.green_wave == 0:
        when = max(when, light.held_s)
    # A car that waited in the junction for a gap clears it between the greens.
    clears = lane.doing == GIVING_WAY
    if cycle_s > 0:
        into_s = (when - move.green_from_s) % cycle_s
        if into_s < move.green_s + run.drivers.intergreen_s * clears:
            return when
        next_s = when - into_s + cycle_s + 1e-3
    else:
        green = move.phases >> light.phase & 1
        if green if when >= light.green_from_s else move.phases >> light.before & 1 and (green or clears):
            if clears:
                light.calls |= move.phases
            return when
        next_s = max(light.green_from_s + SHORTEST_GREEN_S, now + 1.0) + run.drivers.intergreen_s
        next_s = max(light.green_from_s if green else next_s, now + 1.0)
    if now_and_then(lane.passed, link.green_wave):
        # Signals that are timed together give this car the green, and the cross street loses that time.
        when = max(when, light.passed_s + move.headway_s)
        if lane.doing != BLOCKED:
            light.held_s = when + move.headway_s
        return when
    if cycle_s == 0 and not move.phases >> light.phase & 1:
        light.calls |= move.phases
    return next_s


@step
def switch(run: World, intersection: int, now: int) -> None:
    """An actuated signal: the green ends when no car is near on it, or when it has lasted its longest."""
    roads, state, light = run.roads, run.state, run.state.lights[intersection]
    calls = light.calls & ~(1 << light.phase) if run.drivers.skips_phases else -1
    if calls == 0 or now < light.green_from_s + SHORTEST_GREEN_S:
        return
    signal = roads.signals[intersection]
    for arm in range(signal.arms):
        link = roads.links[roads.approach[signal.first_arm + arm]]
        for number in range(link.first_lane, link.first_lane + link.lanes + link.pockets):
            lane = state.lanes[number]
            place = state.places[lane.first_place + lane.front]
            if lane.cars == 0 or place.due_s > now + _DETECTOR_S or place.exit < 0:
                continue
            # Two standing cars in three cover the detector, and the third leaves it in a gap.
            seen = lane.doing == MOVING or (lane.cars >= _DETECTOR_CARS and now_and_then(lane.passed + number, 2 / 3))
            move = roads.moves[link.first_move + place.exit]
            if seen and move.phases >> light.phase & 1 and now < light.green_from_s + move.green_s:
                return
    light.before, light.calls, light.green_from_s = light.phase, 0, now + run.drivers.intergreen_s
    light.phase = (light.phase + 1) % signal.phases
    while not calls >> light.phase & 1:
        light.phase = (light.phase + 1) % signal.phases
