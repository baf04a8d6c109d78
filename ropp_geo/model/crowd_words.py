"""A summary's figures for people on foot, shuttles and ambulances, in words."""

from collections.abc import Mapping

from ropp_geo.model.figures import Facts, both_minutes, entries, figure
from ropp_geo.model.words import N_, clock, commas, retold, sentences, tr

_BY_MODE = {
    "car": N_("{count} by car"),
    "scooter": N_("{count} by scooter"),
    "shuttle": N_("{count} by shuttle"),
    "transit": N_("{count} by public transport"),
    "walk": N_("{count} on foot"),
}


def place_name(text: str) -> str:
    """A place as the event names it."""
    return tr("the venue") if text == "venue" else text


def people_by_mode(summary: Facts) -> str:
    people = summary.get("people")
    counts = {mode: figure(people, mode) for mode in _BY_MODE} if isinstance(people, Mapping) else {}
    return commas([tr(_BY_MODE[mode], count=f"{count:,.0f}") for mode, count in counts.items() if count])


def timed_ways(summary: Facts, key: str) -> list[str]:
    """A line for each of `protected` or `shuttles`."""
    lines = []
    for way in entries(summary, key):
        name, plan, today = _name(way), figure(way, "plan_min"), figure(way, "today_min")
        if plan is None:
            lines.append(tr("{way}: no way under this plan", way=name))
        elif today is not None:
            lines.append(tr("{way}: {new} min at worst, against {old} today", way=name, **both_minutes(plan, today)))
    return lines


def slowed_ways(summary: Facts, *, with_limit: bool) -> str:
    """A warning for each of the planner's own protected ways that the plan slows, or for each of the others."""
    ways = (way for way in entries(summary, "protected") if (way.get("max_delay_min") is not None) == with_limit)
    return sentences(*(tr("It slows an ambulance: {way}.", way=_name(way)) for way in ways if way.get("slowed")))


def who_meets(crossing: Facts) -> str:
    people, vehicles = (f"{figure(crossing, key) or 0:,.0f}" for key in ("people", "vehicles_per_hour"))
    met = tr("{people} people cross {vehicles} vehicles an hour", people=people, vehicles=vehicles)
    return commas([met, tr("with an officer") if crossing.get("officer") else tr("with no officer")])


def crossing_lines(summary: Facts) -> list[str]:
    busy = (each for each in entries(summary, "crossings") if each.get("busy"))
    return [tr("{label}: {value}", label=_name(each), value=who_meets(each)) for each in busy]


def crowded_lines(summary: Facts) -> list[str]:
    lines = []
    for each in entries(summary, "crowded_streets"):
        people, room = (f"{figure(each, key) or 0:,.0f}" for key in ("people_per_min", "room_per_min"))
        closure = each.get("closure")
        until = clock(figure(closure, "until") or 0) if isinstance(closure, Mapping) else "?"
        words = N_("{street}: {people} people a minute, with room for {room}. Consider closing it until {time}.")
        lines.append(tr(words, street=_name(each), people=people, room=room, time=until))
    return lines


def _name(entry: Facts) -> str:
    return retold(str(entry.get("name") or ""))
