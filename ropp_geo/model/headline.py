"""What a reader should take away from a plan, the same in the terminal, on the map, in the briefing and in Jupyter."""

from typing import NamedTuple

from ropp_geo.model.crowd_words import slowed_ways
from ropp_geo.model.figures import (
    HARDLY_MIN,
    Facts,
    against_today,
    both_minutes,
    event_distance,
    figure,
    others_delay_h,
    percent,
    taken,
)
from ropp_geo.model.words import in_words, ngettext, sentences, tr


class Headline(NamedTuple):
    text: str
    good: bool  # it holds no warning


def headline(summary: Facts, *, solver: bool = True) -> Headline | None:
    """What the plan was made for, what it takes and what it costs others. None for a plan that has not been scored.

    Without `solver` it leaves out the gap, which is nothing to those in the field.
    """
    if summary.get("valid") is False:
        return Headline(tr("This plan is not valid. Do not use it."), False)
    parts = [_distance(summary, solver=solver), _core(summary), _traffic(summary), _unsignable(summary)]
    slowed = slowed_ways(summary, with_limit=True)
    said = [part for part in (*parts, Headline(slowed, False) if slowed else None) if part]
    return Headline(sentences(*(part.text for part in said)), all(part.good for part in said)) if said else None


def _distance(summary: Facts, *, solver: bool) -> Headline | None:
    if summary.get("objective_name") != "distance" or not (driven := event_distance(summary)):
        return None
    text, gap = tr("Planned for distance: the event's cars drive {distance}.", distance=driven), figure(summary, "gap")
    if solver and summary.get("proven_optimal") is True:
        text = sentences(text, tr("That is proven optimal, with a gap of 0."))
    elif solver and gap is not None and "valid" not in summary:  # `check` searches for no proof
        text = sentences(text, tr("The gap to the lower bound is {gap}.", gap=percent(gap)))
    return Headline(text, True)


def _core(summary: Facts) -> Headline | None:
    if summary.get("core") is not True:
        return None
    return Headline(
        tr("This plan is not for the field: the core ignores today's one-way streets and turn bans."), False
    )


def _unsignable(summary: Facts) -> Headline | None:
    if summary.get("signable") is not False or summary.get("objective_name") == "distance":
        return None
    return Headline(tr("A traffic engineer would not sign it as it stands."), False)


def _traffic(summary: Facts) -> Headline | None:
    measures = in_words(taken(summary))
    idle = not measures and figure(summary, "streets_changed") == 0
    takes = measures and tr("It takes {measures}.", measures=measures)
    if stuck := figure(summary, "not_arrived"):
        cars = ngettext("{count} car", "{count} cars", max(stuck, 1))
        if idle:
            text = tr("This plan changes nothing, and traffic locks up as it does today, with {cars} still to get out.")
        else:
            text = tr("Traffic locks up under this plan, with {cars} still to get out. Do not use it.")
        return Headline(text.format(cars=cars), False)
    timing = _timing(summary, idle=idle)
    if timing is None:
        return None
    said = [tr("This plan changes nothing."), timing.text] if idle else [timing.text, takes]
    if figure(summary, "roads_closed"):
        said.append(tr("Today's minutes are with the roads open that its rules close."))
    if timing.good and min(figure(summary, key) or 0 for key in ("gain_low", "gain_worst")) < 0:
        said.append(tr("If some of its assumptions are wrong, it may gain nothing."))
    if not idle:
        said.append(_others(summary))
    if ring := (figure(summary, "gridlocks") or 0) >= 1:
        said.append(tr("Queues lock up in a ring on the way, so it may take far longer."))
    return Headline(sentences(*said), timing.good and not ring)


def _timing(summary: Facts, *, idle: bool) -> Headline | None:
    # Older summaries know the last car alone, and most of them assume that drivers keep to our routes.
    key = "p95_arrival_min" if figure(summary, "p95_arrival_min") is not None else "clearance_min"
    plan, today = against_today(summary, key)
    if plan is None or (today is None and key == "clearance_min"):
        return None
    times = both_minutes(plan, plan if today is None else today)
    if key == "p95_arrival_min":
        out = tr("95% of the cars are out in {new} minutes", **times)
    else:
        out = tr("The last car is out in {new} minutes", **times)
    if today is None:
        if "today_p95_arrival_min" in summary and not idle:
            return Headline(tr("{cars_out}. On today's streets they never are.", cars_out=out), True)
        return Headline(tr("{cars_out}.", cars_out=out), False)
    if idle:
        return Headline(tr("{cars_out}, as today.", cars_out=out), False)
    if sooner := today - plan >= HARDLY_MIN:
        text = tr("{cars_out}, against {old} today.", cars_out=out, **times)
    elif plan < today:
        text = tr("{cars_out}, against {old} today: hardly sooner.", cars_out=out, **times)
    else:
        text = tr("{cars_out}, against {old} today: no sooner.", cars_out=out, **times)
    if summary.get("clearance_routes") != "guided":
        return Headline(text, sooner)
    text = tr("If drivers keep to the routes that they are given, {result}", result=text[0].lower() + text[1:])
    plan, today = against_today(summary, "unguided_clearance_min")
    if plan is not None and today is not None and today - plan >= HARDLY_MIN:
        unguided = tr("If each takes the quickest way, in {new}, against {old}.", **both_minutes(plan, today))
        return Headline(sentences(text, unguided), True)
    return Headline(text, sooner)


def _others(summary: Facts) -> str:
    plan, today = others_delay_h(summary)
    if plan is None or today is None or not (plan or today):
        return ""
    if not (hours := round(plan - today)):
        return tr("Other drivers lose as much time as today.")
    if hours > 0:
        return ngettext("Other drivers lose {count} hour more.", "Other drivers lose {count} hours more.", hours)
    return ngettext("Other drivers lose {count} hour less.", "Other drivers lose {count} hours less.", -hours)
