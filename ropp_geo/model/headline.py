"""What a reader should take away from a plan, the same in the terminal, on the map, in the briefing and in Jupyter."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ropp_geo.model.display import (
    HARDLY_MIN,
    against_today,
    both_minutes,
    counted,
    event_distance,
    figure,
    helps_unguided,
    measures_taken,
)


class Headline(NamedTuple):
    text: str
    good: bool  # the cars get out sooner than today


def headline(summary: Mapping[str, Any]) -> Headline | None:
    """When the cars are out, what that takes, and what it costs others. None for a plan that has not been scored."""
    if summary.get("valid") is False:
        return Headline("This plan is not valid. Do not use it.", False)
    taken = measures_taken(summary)
    idle = not taken and figure(summary, "streets_changed") == 0
    if stuck := figure(summary, "not_arrived"):
        jam = f"with {counted(max(stuck, 1), 'car')} still to get out"
        if idle:
            return Headline(f"This plan changes nothing, and traffic locks up as it does today, {jam}.", False)
        return Headline(f"Traffic locks up under this plan, {jam}. Do not use it.", False)
    timing = _timing(summary, idle=idle)
    if timing is None:
        return None
    sentences = ["This plan changes nothing.", timing.text] if idle else [timing.text, taken and f"It takes {taken}."]
    if summary.get("objective_name") == "distance" and (driven := event_distance(summary)):
        sentences.insert(0, f"Planned for distance: the event's cars drive {driven}.")
    if timing.good and (figure(summary, "gain_low") or 0) < 0:
        sentences.append("On some draws of the traffic it gains nothing.")
    if not idle:
        sentences.append(_others(summary))
    if ring := (figure(summary, "gridlocks") or 0) >= 1:
        sentences.append("Queues lock up in a ring on the way, so it may take far longer.")
    return Headline(" ".join(filter(None, sentences)), timing.good and not ring)


def _timing(summary: Mapping[str, Any], *, idle: bool) -> Headline | None:
    # Older summaries know the last car alone, and most of them assume that drivers keep to our routes.
    key = "p95_arrival_min" if figure(summary, "p95_arrival_min") is not None else "clearance_min"
    who = "95% of the cars are" if key == "p95_arrival_min" else "The last car is"
    plan, today = against_today(summary, key)
    if plan is None or (today is None and key == "clearance_min"):
        return None
    new, old = both_minutes(plan, plan if today is None else today)
    out = f"{who} out in {new} minutes"
    if today is None:
        locks_up = "today_p95_arrival_min" in summary and not idle
        return Headline(f"{out}. On today's streets they never are." if locks_up else f"{out}.", locks_up)
    if idle:
        return Headline(f"{out}, as today.", False)
    sooner = today - plan >= HARDLY_MIN
    text = f"{out}, against {old} today{'' if sooner else ': hardly sooner' if plan < today else ': no sooner'}"
    if summary.get("clearance_routes") != "guided":
        return Headline(f"{text}.", sooner)
    text = f"If drivers keep to the routes that they are given, {text[0].lower()}{text[1:]}."
    if helps_unguided(summary):
        new, old = both_minutes(*(value or 0 for value in against_today(summary, "unguided_clearance_min")))
        return Headline(f"{text} If each takes the quickest way, in {new}, against {old}.", True)
    return Headline(text, sooner)


def _others(summary: Mapping[str, Any]) -> str:
    plan, today = against_today(summary, "others_delay_h")
    if plan is None or today is None or not (plan or today):
        return ""
    if not (hours := round(plan - today)):
        return "Other drivers lose as much time as today."
    return f"Other drivers lose {counted(abs(hours), 'hour')} {'more' if hours > 0 else 'less'}."
