"""Reading a summary's figures, which someone may have edited, and putting one into words."""

import math
from collections.abc import Mapping
from typing import Any

from ropp_geo.model.kinds import WORDINGS
from ropp_geo.model.words import long_distance, ngettext, tr

Facts = Mapping[str, Any]
HARDLY_MIN = 0.5


def figure(facts: Facts, key: str) -> float | None:
    """A finite number, or None for anything else."""
    value = facts.get(key)
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else None


def listed(summary: Facts, key: str) -> list[Any]:
    value = summary.get(key)
    return list(value) if isinstance(value, list | tuple) else []


def entries(summary: Facts, key: str) -> list[Facts]:
    return [each for each in listed(summary, key) if isinstance(each, Mapping)]


def against_today(summary: Facts, key: str) -> tuple[float | None, float | None]:
    return figure(summary, key), figure(summary, f"today_{key}")


def others_delay_h(summary: Facts) -> tuple[float | None, float | None]:
    """The plan's and today's. A run that locked up has none: its hours say only for how long it was left to run."""
    plan, today = against_today(summary, "others_delay_h")
    today_locks = any(summary.get(f"today_{key}", 0) is None for key in ("p95_arrival_min", "clearance_min"))
    return None if figure(summary, "not_arrived") else plan, None if today_locks else today


def taken(summary: Facts, *, people: bool = True) -> list[str]:
    """What a plan takes, such as "3 one-way corridors" and "5 officers"."""
    counts = {"officers_needed": summary.get("officers"), **summary}  # an older summary knows only those posted
    counts |= {} if people else {WORDINGS[kind].key: 0 for kind in ("officer", "steward")}
    found = [each.counted(count) for each in WORDINGS.values() if (count := figure(counts, each.key))]
    roads = any(figure(summary, WORDINGS[kind].key) for kind in ("one_way", "closed", "two_way"))
    if not roads and (changed := figure(summary, "streets_changed")):
        found.insert(0, ngettext("{count} changed street", "{count} changed streets", changed))
    return found


def minutes(value: float) -> str:
    return tr("{minutes} min", minutes=f"{value:.1f}" if value < 9.95 else f"{value:,.0f}")


def both_minutes(plan: float, today: float) -> dict[str, str]:
    """Two times without their unit, with a decimal where whole minutes would hide or inflate their difference."""
    decimals = int(0 < abs(plan - today) < 2 or min(plan, today) < 9.95)
    return {"new": f"{plan:,.{decimals}f}", "old": f"{today:,.{decimals}f}"}


def percent(share: float) -> str:
    share = abs(share)
    return (
        tr("under {share}", share="0.1%") if share < 0.0005 else f"{share:.1%}" if share < 0.0995 else f"{share:,.0%}"
    )


def event_distance(summary: Facts) -> str | None:
    plan, today = against_today(summary, "total_distance_m")
    if plan is None:
        return None
    new = long_distance(plan)
    if not today:
        return tr("{new} by the shortest routes", new=new)
    if math.isclose(plan, today):
        return tr("{new} by the shortest routes, the same as today", new=new)
    values = {"new": new, "old": long_distance(today), "share": percent(plan / today - 1)}
    if plan > today:
        return tr("{new} by the shortest routes, {share} more than today ({old})", **values)
    return tr("{new} by the shortest routes, {share} less than today ({old})", **values)
