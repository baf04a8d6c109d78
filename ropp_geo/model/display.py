"""A plan's figures as tables of words, the same in the terminal, on the map, in the briefing and in Jupyter."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from ropp_geo.model.crowd_words import crossing_lines, crowded_lines, people_by_mode, timed_ways
from ropp_geo.model.figures import HARDLY_MIN as HARDLY_MIN
from ropp_geo.model.figures import Facts, against_today, both_minutes, entries, event_distance, others_delay_h, percent
from ropp_geo.model.figures import figure as figure
from ropp_geo.model.figures import listed as listed
from ropp_geo.model.figures import minutes as minutes
from ropp_geo.model.kinds import WORDINGS
from ropp_geo.model.naming import street_name
from ropp_geo.model.network import Network
from ropp_geo.model.words import N_, commas, distance, long_distance, ngettext, retold, sentences, tr
from ropp_geo.model.words import in_words as in_words

Rows = list[tuple[str, str]]

_MOST_REASONS = 5
_EVERYWHERE = ("habit", "background")  # kinds of assumption
_OBJECTIVES = {"distance": N_("shortest distance"), "clearance": N_("soonest clearance")}
_CONVERTS = {"all": N_("all free streets one-way"), "needed": N_("changing only what is needed")}
_DRIVERS = {
    "navigated": N_("drivers' apps know of the plan"),
    "guided": N_("drivers keep to given routes, both today and in the plan"),
    "shortest": N_("drivers take the shortest routes"),
}
_STOPS = {"time_limit": N_("stopped at the time limit"), "interrupt": N_("interrupted")}
RULE_WORDS = {
    "free": N_("free"),
    "forward": N_("forward"),
    "backward": N_("backward"),
    "two_way": N_("two_way"),
    "closed": N_("closed"),
}


class WordTable(NamedTuple):
    """A table with a row for each of several things."""

    header: tuple[str, ...]
    rows: list[tuple[str, ...]]


def summary_rows(summary: Facts, *, solver: bool = True) -> Rows:
    """Labels and values, set against today. A figure that is missing or None has no row.

    Without `solver` it leaves out how the plan was found.
    """
    changed, cut_off = figure(summary, "streets_changed"), figure(summary, "junctions_cut_off")
    longest_min, detour_m = figure(summary, "longest_trip_min"), figure(summary, "longest_detour_m")
    navigated = summary.get("clearance_routes") == "navigated"
    valid = {tr("Valid"): None if summary.get("valid") is None else tr("yes") if summary["valid"] else tr("no")}
    driven = {tr("Event trips"): event_distance(summary)}
    proof = {tr("Optimality"): _optimality(summary) if solver else None}
    traffic = {
        tr("95% of cars out"): _clearance(summary, "p95_arrival_min"),
        tr("Range of the gain"): _gain_range(summary),
        tr("Gain by officers"): _gain_by_officers(summary),
        tr("95% out in SUMO"): _verified(summary.get("verified")),
        tr("Average car out"): _clearance(summary, "mean_arrival_min"),
        tr("Last car out"): _clearance(summary, "clearance_min"),
        tr("95% of scooters out"): _clearance(summary, "scooters_p95_min"),
        tr("If all take the quickest way"): None if navigated else _clearance(summary, "unguided_clearance_min"),
        tr("Other drivers' delay"): _others_delay(summary),
        tr("Held back by"): _held_back(summary),
        tr("Bottlenecks"): _bottlenecks(summary),
    }
    field = {
        tr("Assumes"): _conditions(summary) if any(traffic.values()) else None,
        tr("Closed by a rule"): _closed_by_rule(summary),
        tr("Protected ways"): "\n".join(timed_ways(summary, "protected")),
        tr("Shuttles"): "\n".join(timed_ways(summary, "shuttles")),
        tr("People"): people_by_mode(summary),
        tr("Busy crossings"): "\n".join(crossing_lines(summary)),
        tr("Crowded streets"): "\n".join(crowded_lines(summary)),
        tr("Can be signed"): _signable(summary),
        tr("Staff"): staff(summary),
        tr("Streets changed"): None if changed is None else f"{changed:,.0f}",
    }
    effects = {
        tr("Longest trip"): None if longest_min is None else tr("{time} on empty streets", time=minutes(longest_min)),
        tr("Residents' trips"): _detour(summary),
        tr("Longest detour"): distance(detour_m) if detour_m else None,
        tr("Junctions cut off"): None if cut_off is None else f"{cut_off:,.0f}" if cut_off else tr("none"),
        tr("Planned for"): solver and commas([*_named(_OBJECTIVES, summary.get("objective_name")), *_convert(summary)]),
    }
    if summary.get("objective_name") == "distance":
        rows = valid | driven | proof | traffic | field | effects
    else:
        rows = valid | traffic | field | driven | effects | proof
    return [(label, value) for label, value in (rows | {tr("Search"): solver and _search(summary)}).items() if value]


def summary_tables(summary: Facts) -> list[WordTable]:
    """What each measure is worth, and which guesses to check. One that would be empty is left out."""

    def worth(entry: Facts) -> tuple[str, ...]:
        kind, lost = str(entry.get("kind")), figure(entry, "minutes_lost_without")
        wording = WORDINGS.get("one_way" if kind == "corridor" else kind)
        unvalued = tr("not measured") if summary.get("stopped_by") == "interrupt" else tr("cannot be spared")
        loss = unvalued if lost is None else tr("{minutes} min", minutes=f"{lost:+z.1f}")
        loss = tr("contraflow needs the post") if entry.get("needed") and kind == "officer" else loss
        return tr(wording.label) if wording else kind, _place(entry), loss

    guesses = [(_place(each), assumed(each), at_stake(each)) for each in entries(summary, "assumptions")]
    tables = [
        WordTable((tr("Measure"), tr("Where"), tr("Without it")), list(map(worth, entries(summary, "measures")))),
        WordTable((tr("Check on foot"), tr("What was assumed"), tr("At stake")), [*guesses]),
    ]
    return [each for each in tables if each.rows]


def network_rows(network: Network) -> Rows:
    streets = network.streets
    rules = [f"{count:,} {tr(RULE_WORDS[rule])}" for rule, count in streets["rule"].value_counts().items()]
    length = long_distance(streets["length_m"].sum())
    return [
        (tr("Streets"), tr("{count}, {length} in all", count=f"{len(streets):,}", length=length)),
        (tr("Junctions"), f"{len(network.junctions):,}"),
        (tr("One-way today"), tr("{share} of streets", share=f"{(streets['today'] == 'one_way').mean():.0%}")),
        (tr("Rules"), commas(rules)),
    ]


def _held_back(summary: Facts) -> str:
    """What holds the last cars back, and how that goes with the list of bottlenecks."""
    cause = summary.get("limited_by")
    if not cause or not isinstance(cause, str):
        return ""
    spots = [(figure(each, "lat"), figure(each, "lon")) for each in entries(summary, "bottlenecks")]
    for number, (lat, lon) in enumerate(spots, 1):
        if lat is not None and lon is not None and f"({lat:.5f}, {lon:.5f})" in cause:
            return sentences(retold(cause), tr("That is bottleneck {number}.", number=number))
    apart = tr("The bottlenecks are the streets that are busy for longest, but the last cars are not held there.")
    return sentences(retold(cause), apart if spots else "")


def _bottlenecks(summary: Facts) -> str:
    """A line for each, with the number that it has on the map."""
    lines = []
    for number, each in enumerate(entries(summary, "bottlenecks"), 1):
        place, count = _place(each), figure(each, "vehicles")
        vehicles = count and ngettext("{count} vehicle", "{count} vehicles", count)
        lines.append(f"{number}. " + (tr("{label}: {value}", label=place, value=vehicles) if vehicles else place))
    return "\n".join(lines)


def position(entry: Facts) -> str:
    """An entry's `lat, lon`. A guess about the whole area has no spot to go to."""
    lat, lon = figure(entry, "lat"), figure(entry, "lon")
    return "" if lat is None or lon is None or entry.get("kind") in _EVERYWHERE else f"{lat:.5f}, {lon:.5f}"


def _place(entry: Facts) -> str:
    name = street_name(str(entry.get("name") or ""), "")
    street, into, onward = name.partition(" into ")
    if entry.get("kind") == "turn_ban" and into:
        name = tr("{street} into {onward}", street=retold(street), onward=retold(onward))
    else:
        name = commas([retold(part) for part in name.split(", ")]) if entry.get("kind") == "corridor" else retold(name)
    return f"{name} ({position(entry)})" if position(entry) else name


def staff(summary: Facts) -> str:
    everybody, posted = figure(summary, "staff"), figure(summary, "officers") or 0
    if not everybody or summary.get("core") is True:
        return ""
    more, stewards = (figure(summary, "officers_needed") or 0) - posted, figure(summary, "stewards") or 0
    parts = [
        posted and WORDINGS["officer"].counted(posted),
        more > 0 and ngettext("{count} officer for contraflow", "{count} officers for contraflow", more),
        stewards and WORDINGS["steward"].counted(stewards),
    ]
    said = [part for part in parts if isinstance(part, str)]
    return tr("{count} in all: {who}", count=f"{everybody:,.0f}", who=in_words(said)) if said[1:] else "".join(said)


def assumed(assumption: Facts) -> str:
    return retold(str(assumption.get("assumed") or ""))


def at_stake(assumption: Facts) -> str:
    lost = figure(assumption, "minutes_at_stake")
    return "" if lost is None else minutes(abs(lost))


def counted(count: float, noun: str) -> str:
    """For the terminal's messages, which are in English alone."""
    return f"{count:,.0f} {noun}{'' if round(count) == 1 else 's'}"


def _named(words: Mapping[str, str], key: Any) -> list[str]:
    return [tr(words[str(key)])] if str(key) in words else []


def _convert(summary: Facts) -> list[str]:
    return _named(_CONVERTS, summary.get("convert"))


def _clearance(summary: Facts, key: str) -> str | None:
    return _sooner(*against_today(summary, key))


def _verified(minutes_in_sumo: Any) -> str | None:
    if not isinstance(minutes_in_sumo, Mapping):
        return None
    return _sooner(figure(minutes_in_sumo, "plan"), figure(minutes_in_sumo, "today"))


def _sooner(plan: float | None, today: float | None) -> str | None:
    if plan is None or today is None:
        return None if plan is None else minutes(plan)
    times = both_minutes(plan, today)
    if 0 <= plan < today:
        return tr("{new} min, {share} sooner than today ({old} min)", share=percent(1 - plan / today), **times)
    return tr("{new} min, no sooner than today ({old} min)", **times)


def _gain_range(summary: Facts) -> str | None:
    low, high, worst = (figure(summary, f"gain_{end}") for end in ("low", "high", "worst"))
    if low is None or high is None or low == high:
        return None
    ends = {"low": f"{low:z.0%}", "high": f"{high:z.0%}"}
    if worst is None:
        return tr("{low} to {high}, as the traffic varies", **ends)
    return tr("{low} to {high}, as the city may be; {worst} in the worst kind of city", worst=f"{worst:z.0%}", **ends)


def _gain_by_officers(summary: Facts) -> str:
    pairs = [(figure(each, "officers"), figure(each, "gain")) for each in entries(summary, "gain_by_officers")]
    known = [(count, gain) for count, gain in pairs if count is not None and gain is not None]
    return commas([tr("{gain} with {count}", gain=f"{gain:z.0%}", count=f"{count:.0f}") for count, gain in known])


def _others_delay(summary: Facts) -> str | None:
    plan, today = others_delay_h(summary)
    if plan is None or not (plan or today):
        return None
    hours = ngettext("{count} hour in all", "{count} hours in all", plan)
    return hours if today is None else tr("{hours}, against {old} today", hours=hours, old=f"{today:,.0f}")


def _conditions(summary: Facts) -> str:
    window_min, background = figure(summary, "leave_minutes"), figure(summary, "background")
    others = tr("{cars} other cars an hour per main-road lane", cars=f"{background or 0:,.0f}")
    parts = [
        None if window_min is None else tr("cars set off over {minutes} min", minutes=f"{window_min:g}"),
        None if background is None else others if background else tr("no other traffic"),
        *_named(_DRIVERS, summary.get("clearance_routes")),
    ]
    return tr("; ").join(filter(None, parts))


def _closed_by_rule(summary: Facts) -> str | None:
    if not (count := figure(summary, "roads_closed")):
        return None
    return ngettext(
        "{count} road, which is open in today's figures. If it is shut with no plan too, make it the event's closure",
        "{count} roads, which are open in today's figures. If they are shut with no plan too, make them the event's "
        "closures",
        count,
    )


def _signable(summary: Facts) -> str | None:
    if not isinstance(summary.get("signable"), bool) or summary.get("objective_name") == "distance":
        return None
    if summary["signable"]:
        return tr("yes")
    reasons = [retold(str(each)) for each in listed(summary, "unsignable_because")]
    more = len(reasons) - _MOST_REASONS
    rest = ngettext("There is {count} more reason.", "There are {count} more reasons.", more) if more > 0 else ""
    return sentences(tr("No."), *reasons[:_MOST_REASONS], rest)


def _detour(summary: Facts) -> str | None:
    ratio, other = figure(summary, "mean_detour_vs_today"), tr("today")
    if ratio is None:
        ratio, other = figure(summary, "mean_detour"), tr("with every allowed direction open")
    if ratio is None:
        return None
    if math.isclose(ratio, 1):
        words = tr("as long as {other} on average", other=other)
    elif ratio > 1:
        words = tr("{share} longer than {other} on average", share=percent(ratio - 1), other=other)
    else:
        words = tr("{share} shorter than {other} on average", share=percent(ratio - 1), other=other)
    return tr("{figure} (estimated from a sample)", figure=words) if summary.get("detour_sampled") else words


def _optimality(summary: Facts) -> str | None:
    gap, timed = figure(summary, "gap"), summary.get("objective_name") == "clearance"
    if summary.get("proven_optimal"):
        return tr("proven optimal in the traffic model") if timed else tr("proven optimal")
    if "valid" in summary:  # `check` searches for no proof, so its weak bound says nothing against the plan
        return None
    return None if gap is None else tr("not proven; gap to the lower bound {gap}", gap=percent(gap))


def _search(summary: Facts) -> str:
    seconds = figure(summary, "seconds")
    took = None if seconds is None else tr("{seconds} s", seconds=f"{seconds:,.1f}")
    # For clearance, the algorithm that the summary calls "exact" is a heuristic with a bound.
    method = summary.get("algorithm")
    method = tr("local search") if method and summary.get("objective_name") == "clearance" else method
    return commas([str(part) for part in (method, took, *_named(_STOPS, summary.get("stopped_by"))) if part])
