"""Everything that changes in a run. Each lane is a first-in, first-out ring of places."""

from typing import NamedTuple

import numpy as np

from ropp_geo.graph.arrays import Floats, Ints
from ropp_geo.traffic.cars import Replication
from ropp_geo.traffic.constants import DriverParameters
from ropp_geo.traffic.crossings import Hindrance
from ropp_geo.traffic.navigation import Navigation
from ropp_geo.traffic.roads import Roads, Table

MOVING, AT_RED, BLOCKED, GIVING_WAY = range(4)  # what a lane's first car is doing
ARRIVES, LOST = -1, -2  # in place of an exit. A car is lost if it has no way on
NEVER = 1e9
_LINKS_LOGGED, _MOST_LOGGED = 300, 20_000_000  # for each event car, and for all
CALENDAR_S = 1024  # how far ahead a lane can be put down for a visit


def _record(whole: str, real: str) -> np.dtype:
    return np.dtype([*((name, "i4") for name in whole.split()), *((name, "f4") for name in real.split())])


# `due_s` is when the car would reach the stop line on an empty street, and `vacant_s` when the next may take its place.
PLACE = _record("car exit", "due_s vacant_s")
# At an all-way stop its first car's turn comes at `turn_s`. So many cars as `beside` can pull into a pocket at once.
# On a single-track road, its direction has had the road since `platoon_s`, and a car last asked for it at `wanted_s`.
LANE = _record(
    "link first_place front cars passed doing blocked_by was_blocked next_visit beside",
    "left_s open_s thought_s turn_s platoon_s wanted_s",
)
# A lane's first car is held for `busy_s` by its own junction, and for `blocked_s` by a full link beyond.
# The cars that wait to enter a link from the kerb or a car park are a list from `gate_front` to `gate_back`.
TALLY = _record(
    "cars event_cars cars_on entered gate_front gate_back gate_cars gridlocks forced",
    "delay_s event_delay_s gate_delay_s event_gate_delay_s busy_s blocked_s gate_shut_s",
)
# `calls` has the phases that somebody waits for, as bits. A green wave keeps the other arms waiting until `held_s`.
LIGHT = _record("phase before calls", "green_from_s passed_s held_s")
# The event's cars that have no way are `stranded`, and the others who have none or stay away are `cut_off`.
CLOCK = _record("now start released waiting gates arrived stranded cut_off logged table", "")
PASSAGE = _record("event link", "time_s")


class State(NamedTuple):
    clock: Table  # one row
    places: Table
    lanes: Table
    tallies: Table  # per link
    lights: Table  # per intersection
    actuated: Ints  # the intersections whose lights go by the cars
    calendar: Ints  # per second, the first of the lanes to visit then
    waiting: Ints  # the cars that are ready and have not started
    gate_of: Ints  # per car, the link that it waits to enter, or -1 once it has
    behind: Ints  # per car, the next at its gate
    habit_until_s: Ints  # per car
    gates: Ints  # the links at which cars wait
    moved: Ints  # [movement, 1 for event cars and 0 for others]
    passed_s: Floats  # per movement, when its last car went
    start_s: Floats  # per event car
    arrival_s: Floats
    log: Table  # each entry of an event car into a link, while there is room


class World(NamedTuple):
    roads: Roads
    navigation: Navigation
    state: State
    cars: Table
    drivers: DriverParameters
    hindrance: Hindrance


def new_state(roads: Roads, replication: Replication) -> State:
    links, start_s = roads.links, replication.start_s
    link = np.repeat(np.arange(len(links)), links["lanes"] + links["pockets"])
    lanes, storage = np.zeros(len(link), LANE), links["storage"][link]
    lanes["link"], lanes["first_place"], lanes["open_s"] = link, np.cumsum(storage) - storage, links["closed_s"][link]
    for name in ("left_s", "thought_s", "turn_s", "platoon_s", "wanted_s"):
        lanes[name] = start_s - 100.0
    places, lights, clock = np.zeros(storage.sum(), PLACE), np.zeros(len(roads.signals), LIGHT), np.zeros(1, CLOCK)
    places["vacant_s"] = lights["green_from_s"] = lights["passed_s"] = lights["held_s"] = start_s
    clock["now"] = clock["start"] = start_s
    tallies = np.zeros(len(links), TALLY)
    tallies["gate_front"] = -1
    tallies["gate_shut_s"] = start_s
    waiting, gate_of, behind, habit_until_s = np.empty((4, len(replication.cars)), np.int32)
    return State(
        clock=clock,
        places=places,
        lanes=lanes,
        tallies=tallies,
        lights=lights,
        actuated=np.flatnonzero((roads.signals["phases"] > 1) & (roads.signals["cycle_s"] == 0)).astype(np.int32),
        calendar=np.full(CALENDAR_S, -1, np.int32),
        waiting=waiting,
        gate_of=gate_of,
        behind=behind,
        habit_until_s=habit_until_s,
        gates=np.empty(len(links), np.int32),
        moved=np.zeros((len(roads.moves), 2), np.int32),
        passed_s=np.full(len(roads.moves), -np.inf),
        start_s=np.full(len(replication.trip), np.inf),
        arrival_s=np.full(len(replication.trip), np.inf),
        log=np.empty(min(len(replication.trip) * _LINKS_LOGGED, _MOST_LOGGED), PASSAGE),
    )
