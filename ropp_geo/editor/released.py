"""The steps that the first release kept, as today's drafts. It had no event file, and held choices by their ids."""

from typing import Any

import msgspec

import ropp_geo as rg
from ropp_geo.editor.draft import Draft, Groundwork, Recount, with_own_trips
from ropp_geo.editor.edits import EditRequest, Work, edited
from ropp_geo.model.event import EventSource
from ropp_geo.model.event_keys import KEYS
from ropp_geo.model.measures import Measure, Officer, OneWay, Turn


def draft_of(ground: Groundwork, old: dict[str, Any]) -> Draft:
    settings = {name: value for name, value in old["settings"].items() if value != KEYS[name].default}
    event = with_own_trips(
        rg.Event.of_file(settings | old["constants"] | {"profile": "sumo"}, ground.folder, EventSource())
    )
    found, own = (msgspec.convert(old[name], EditRequest) for name in ("found", "own"))
    cars = Recount(by_car_park={_car_park(ground, name): count for name, count in old["cars"].items()})
    work = Work(ground, Draft.of(event, (), cars))

    # Closing a street, or opening one, was a rule, which holds under the plan only.
    closed = [street for street, way in (found.directions | own.directions).items() if way == "closed"]
    work.correct(work.road(closed), "rule", "closed")
    records: list[Measure] = [
        OneWay(street, way == "forward") for street, way in found.directions.items() if way in ("forward", "backward")
    ]
    records += [Officer(junction) for junction in found.officers | own.officers]
    records += [work.turn(Turn(*turn[:3])) for turn in (*found.turns, *own.turns)]
    streets = ground.network.streets.set_index("street_id")
    beyond_the_search = {
        street: way
        for street, way in found.directions.items()
        if streets.at[street, "rule"] != "free" or (way, streets.at[street, "today"]) == ("two_way", "one_way")
    }
    directions = {street: way for street, way in (beyond_the_search | own.directions).items() if street not in closed}
    return edited(ground, Draft.of(work.event, records, cars), msgspec.structs.replace(own, directions=directions))


def _car_park(ground: Groundwork, name: str) -> str:
    """One that had no name of its own was numbered by its place among the map's car parks."""
    if name in ground.car_parks or name in set(ground.trips(Recount()).trips["venue"]):
        return name
    parks = enumerate(ground.car_parks.items(), 1)
    return next((now for number, (now, park) in parks if name.endswith(f"({number})") or name == park.name), name)
