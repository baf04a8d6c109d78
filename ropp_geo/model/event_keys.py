"""The keys of the event file. Those of `Conditions`, `TrafficModel` and `Limits` stand with their classes."""

from datetime import datetime, time
from pathlib import Path
from typing import Any, NamedTuple

from ropp_geo.model.conditions import Conditions, TrafficModel
from ropp_geo.model.crowd import MAX_DELAY_MIN, MODES, OCCUPANCY, PAVEMENT_M, SHARES
from ropp_geo.model.demand import EXIT_FLOW
from ropp_geo.model.keys import Key, keys_of
from ropp_geo.model.limits import Limits
from ropp_geo.model.measures import KINDS

TABLES = {
    "event": "",
    "area": "The streets: round a venue, or from a network that you have",
    "demand": "Who leaves: a number of cars, an attendance, or a table of trips",
    "traffic": "Everybody else, and how people drive",
    "limits": "What a plan may do",
    "search": "How it is found",
}

_OWN = {
    "name": Key("event", "On the map and the papers", str, example="Home game"),
    "ends": Key(
        "event",
        "Minute 0, with its zone. Times may then be on the clock",
        datetime,
        example=datetime.fromisoformat("2027-11-27T15:30:00-05:00"),
    ),
    "timezone": Key("event", "For a night on which the clocks change", str, example="America/New_York"),
    "language": Key("event", "Of the map and the papers: en or zh-Hant", str, "en", choices=("en", "zh-Hant")),
    "units": Key("event", "metric or us", str, "metric", choices=("metric", "us")),
    "venue": Key("area", "A point, a name, or a list of them", list, example="40.00151,-83.01975"),
    "radius_m": Key("area", "How far the streets reach round each venue", float, 1500, positive=True),
    "osm": Key("area", "An OpenStreetMap extract. Without one, Overpass is asked", Path, example="city.osm.pbf"),
    "overpass_url": Key("area", "Another Overpass server", str, example="https://overpass.example.org/api"),
    "oneways": Key("area", "With free, today's one-way streets may be reversed", str, "keep", choices=("keep", "free")),
    "roads": Key("area", "With main, only tertiary roads and above", str, "all", choices=("all", "main")),
    "network": Key("area", "Streets that you have, in place of fetching", Path, example="network.geojson"),
    "fields": Key("area", "What the fields of your own layer mean", dict, example={"DIR": "1:forward,2:backward"}),
    "core": Key("area", "Only the paper's bridgeless network. Not for the field", bool, False),
    "vehicles": Key("demand", "Cars in all, spread over the car parks and the roads out", int, least=1, example=3000),
    "attendance": Key("demand", "People in all, in place of vehicles", int, least=1, most=1_000_000, example=9000),
    "shares": Key("demand", f"Of the attendance, by {', '.join(MODES)}", dict, SHARES),
    "occupancy": Key("demand", "People in each vehicle", dict, OCCUPANCY),
    "doors": Key("demand", "Where they come out. Without it, all round the venue", list, example=["40.0029,-83.0197"]),
    "pavement_m": Key("demand", "The width that they have on each side of a street", float, PAVEMENT_M, positive=True),
    "walk_m": Key("demand", "How far from the venue the cars are parked", float, 800),
    "exit_flow": Key(
        "demand", "Cars an hour through each exit lane of their car parks", float, EXIT_FLOW, positive=True
    ),
    "trips": Key("demand", "Who drives where, in place of vehicles", Path, example="demand.csv"),
    "places": Key("demand", "The coordinates of the names in trips", Path, example="places.csv"),
    "text_encoding": Key("demand", "Of trips, where it is not found by itself", str, example="big5"),
    "counts": Key("traffic", "Cars an hour that were counted, by street and direction", Path, example="counts.csv"),
    "signals": Key("traffic", "Real timings: Synchro's UTDF, or junction, cycle and greens", Path, example="UTDF.csv"),
    "signal_positions": Key("traffic", "Where the UTDF's signals are", Path, example="positions.csv"),
}
METHOD = {
    "objective": Key(
        "search", "The paper's distance, or clearance: the cars out soonest", str, choices=("distance", "clearance")
    ),
    "convert": Key("search", "Make all free streets one-way, or those needed", str, choices=("all", "needed")),
    "algorithm": Key(
        "search", "For distance: exact, gwo, ia, ga or pso", str, "exact", choices=("exact", "gwo", "ia", "ga", "pso")
    ),
    "encoding": Key("search", "For the paper's algorithms: dfs or priority", str, "dfs", choices=("dfs", "priority")),
    "parameters": Key("search", "Of the paper's algorithms", dict, example={"population": 100}),
    "minutes": Key("search", "With false, a distance plan is not run in the traffic model", bool, True),
    "verify": Key("search", "Run the best few plans in SUMO, and keep the winner", bool, False),
    "time_limit_s": Key("search", "Seconds of search", float, 60, positive=True),
    "seed": Key("search", "The same seed gives the same plan, unless time runs out", int, 0),
}
KEYS = _OWN | keys_of(Conditions) | keys_of(TrafficModel) | keys_of(Limits) | METHOD


class Listing(NamedTuple):
    """A table that may be repeated, such as `[[closure]]`."""

    about: str
    keys: dict[str, Key]
    needs: tuple[str, ...]
    example: dict[str, Any]


_PLACE = Key("", "", Path)  # any text, or the number that an id or a route may be
_STRETCH = {"street": _PLACE, "from": _PLACE, "to": _PLACE}
_UNTIL = Key("", "", time)
_MEASURE = {
    "kind": Key("", "", str, choices=tuple(KINDS)),
    **{key: _PLACE for kind in KINDS.values() for key in kind.keys},
    "seconds": Key("", "", float, least=5, most=180),
    "until": _UNTIL,
}
OBSERVED = {
    "p95_arrival_min": "95% of the cars out",
    "mean_arrival_min": "Average car out",
    "clearance_min": "Last car out",
}
_MILL_LANE = {"street": "Mill Lane", "from": "High Street", "to": "Back Lane"}
LISTS = {
    "closure": Listing(
        'A fact of the event, so it holds today too. until is minutes or "16:15"; without it, throughout',
        {**_STRETCH, "until": _UNTIL},
        ("street",),
        {**_MILL_LANE, "until": 45},
    ),
    "street": Listing(
        "What you know better than the map: lanes, speed_kmh, oneway, control, scooters or rule",
        {
            **_STRETCH,
            "lanes": Key("", "", int, least=1, most=30),
            "speed_kmh": Key("", "", float, least=1, most=300),
            "oneway": Key("", "", bool),
            "scooters": Key("", "", bool),
            "control": Key("", "", str, choices=("signal", "stop", "give_way", "none")),
            "rule": Key("", "", str, choices=("free", "as_today", "one_way", "two_way", "closed")),
        },
        ("street",),
        {**_MILL_LANE, "lanes": 4},
    ),
    "car_park": Listing(
        "With vehicles: open, shut or size a car park",
        {"name": _PLACE, "open": Key("", "", bool), "spaces": Key("", "", int, most=100_000)},
        ("name",),
        {"name": "North Garage", "open": True, "spaces": 600},
    ),
    "measure": Listing(
        f"In every plan. kind is {', '.join(KINDS)}",
        _MEASURE,
        ("kind",),
        {"kind": "officer", "at": "Mill Lane / High Street"},
    ),
    "forbid": Listing("In no plan", _MEASURE, ("kind",), {"kind": "one_way", "street": "Mill Lane"}),
    "protect": Listing(
        "A way that ambulances need. No plan slows it by more than max_delay_min",
        {"name": _PLACE, "from": _PLACE, "to": _PLACE, "max_delay_min": Key("", "", float, most=1440)},
        ("from", "to"),
        {"from": "City Hospital", "to": "Mill Lane / High Street", "max_delay_min": MAX_DELAY_MIN},
    ),
    "shuttle": Listing(
        "A shuttle or a bus. The crowd boards at its first stop, and it stands for stop_s at the others",
        {
            "name": _PLACE,
            "stops": Key("", "", list),
            "every_min": Key("", "", float, least=0.5, most=240),
            "stop_s": Key("", "", float, most=1800),
        },
        ("stops", "every_min"),
        {"name": "Station shuttle", "stops": ["Mill Lane / High Street", "Central Station"], "every_min": 5},
    ),
    "observed": Listing(
        'For calibrate: what happened last time, with no plan or with plan = "last.geojson"',
        {
            **dict.fromkeys(OBSERVED, Key("", "", float, positive=True, most=1440)),
            "plan": _PLACE,
            "vehicles": Key("", "", int, least=1),
        },
        (),
        {"p95_arrival_min": 75},
    ),
}
