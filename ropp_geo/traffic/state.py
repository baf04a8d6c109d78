"""Everything that changes in a run. Each lane is a first-in, first-out ring of places."""

from typing import NamedTuple

import numpy as np

from ropp_geo.graph.arrays import Floats, Ints
from ropp_geo.traffic.cars import Replication
from ropp_geo.traffic.constants import DriverParameters
from ropp_geo.traffic.navigation import Navigation
from ropp_geo.traffic.roads import Roads, Table

MOVING, AT_RED, BLOCKED, GIVING_WAY = range(4)  # what a lane's first car is doing
ARRIVES = -1  # in place of an exit
NEVER = 1e9
_LINKS_LOGGED, _MOST_LOGGED = 300, 20_000_000  # for each event car, and for all
DIARY_S = 1024  # how far ahead a lane can be put down for a visit


def _record(whole: str, real: str) -> np.dtype:
    return np.dtype([*((name, "i4") for name in whole.split()), *((name, "f4") for name in real.split())])


# `due_s` is when the car would reach the stop line on an empty street, and `vacant_s` when the next may take its place.
PLACE = _record("car exit", "due_s vacant_s")
LANE = _record("link first_place front cars passed doing blocked_by was_blocked next_visit", "left_s open_s thought_s")
# A lane's first car is held for `busy_s` by its own junction, and for `blocked_s` by a full link beyond.
# The cars that wait to enter a link from the kerb or a car park are a list from `gate_front` to `gate_back`.
TALLY = _record(
    "cars event_cars entered gate_front gate_back gate_cars gridlocks forced",
    "delay_s event_delay_s gate_delay_s event_gate_delay_s busy_s blocked_s gate_shut_s",
)
LIGHT = _record("intersection phase", "green_from_s")
CLOCK = _record("now released waiting gates arrived stranded logged table", "")
PASSAGE = _record("event link", "time_s")


class State(NamedTuple):
    clock: Table  # one row
    places: Table
    lanes: Table
    tallies: Table  # per link
    lights: Table
    light_of: Ints  # per intersection, its row of `lights` or -1
    diary: Ints  # per second, the first of the lanes to visit then
    waiting: Ints  # the cars that are ready and have not started
    gate_of: Ints  # per car, the link that it waits to enter, or -1 once it has
    behind: Ints  # per car, the next at its gate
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
    gap_s: float  # that a car needs to cross a stream


def new_state(roads: Roads, replication: Replication) -> State:
    links = roads.links
    used = np.flatnonzero(links["lanes"])
    link = np.repeat(used, links["lanes"][used])
    rows = links["first_lane"][link] + np.arange(len(link)) - np.searchsorted(link, link)
    lanes, storage = np.zeros(rows.max(initial=0) + 1, LANE), links["storage"][link]
    lanes["link"][rows], lanes["first_place"][rows] = link, np.cumsum(storage) - storage
    lanes["left_s"] = -100.0
    tallies = np.zeros(len(links), TALLY)
    tallies["gate_front"] = -1
    signalled = np.flatnonzero(roads.signals["phases"] > 1)
    lights, light_of = np.zeros(len(signalled), LIGHT), np.full(len(roads.signals), -1, np.int32)
    lights["intersection"], light_of[signalled] = signalled, np.arange(len(signalled))
    waiting, gate_of, behind = np.empty((3, len(replication.cars)), np.int32)
    return State(
        clock=np.zeros(1, CLOCK),
        places=np.zeros(storage.sum(), PLACE),
        lanes=lanes,
        tallies=tallies,
        lights=lights,
        light_of=light_of,
        diary=np.full(DIARY_S, -1, np.int32),
        waiting=waiting,
        gate_of=gate_of,
        behind=behind,
        gates=np.empty(len(links), np.int32),
        moved=np.zeros((len(roads.moves), 2), np.int32),
        passed_s=np.full(len(roads.moves), -np.inf),
        start_s=np.full(len(replication.trip), np.inf),
        arrival_s=np.full(len(replication.trip), np.inf),
        log=np.empty(min(len(replication.trip) * _LINKS_LOGGED, _MOST_LOGGED), PASSAGE),
    )
