"""When each measure can be lifted."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from ropp_geo.export.briefing.corridors import Corridor
from ropp_geo.export.briefing.posts import Loads, Post
from ropp_geo.export.briefing.signs import ControlPoint
from ropp_geo.export.briefing.site import Site
from ropp_geo.model.display import in_words

_ORDERS = {
    "officer": "Stand down the officer{s} at point{s} {numbers}.",
    "ban": "Take away the turn bans at point{s} {numbers}.",
    "corridor": "Return corridor{s} {numbers} to two-way traffic.",
    "contraflow": "Close corridor{s} {numbers} to new traffic, let {them} empty, and restore today's directions.",
    "suspension": "Uncover the signs that ban turns at point{s} {numbers}.",
    "rule": "Corridor{s} {numbers}: set by the planner's rules, and lifted on the planner's word.",
}


class Lift(NamedTuple):
    kind: str  # a key of _ORDERS
    number: int  # of its corridor or control point
    minute: int | None  # None where there is no forecast of it


def find_lifts(
    site: Site,
    corridors: Sequence[Corridor],
    points: Sequence[ControlPoint],
    posts: Sequence[Post],
    loads: Loads | None,
) -> list[Lift]:
    """Each measure goes once the last event car has passed it.

    Restoring a one-way street or a ban takes a way away, which could cut someone off while other measures stand. So
    those go last, with the officers who stand in for their signals.
    """

    def after(nodes: Iterable[int]) -> int | None:
        if loads is None:
            return None
        arms = {arm for node in nodes for part in site.intersection(node) for arm in site.arms[part]}
        return loads.period(arms | {arm ^ 1 for arm in arms})[1]

    rules, lifts = site.plan.network.streets["rule"].tolist(), []
    for number, corridor in enumerate(corridors, 1):
        rows = [arc >> 1 for arc in corridor.arcs]
        kind = "corridor" if all(site.status[row] == "converted" for row in rows) else "contraflow"
        if any(rules[row] != "free" or site.status[row] == "closed" for row in rows):
            lifts.append(Lift("rule", number, None))
        else:
            lifts.append(Lift(kind, number, after(site.tail[arc ^ end] for arc in corridor.arcs for end in (0, 1))))
    lifts += [Lift("officer", post.point.number, post.end_min) for post in posts]
    lifts += [Lift("ban", point.number, after([point.node])) for point in points if point.bans]
    lifts += [Lift("suspension", point.number, after([point.node])) for point in points if point.suspensions]
    last = max((lift.minute for lift in lifts if lift.minute is not None), default=None)
    late = {("officer", point.number) for point in points if point.faces_no_signal}
    return [
        lift._replace(minute=last) if lift.kind in ("contraflow", "suspension") or lift[:2] in late else lift
        for lift in lifts
    ]


def lifting_orders(lifts: Iterable[Lift]) -> list[tuple[int | None, list[str]]]:
    """By minute, the orders in the sequence in which they are safe."""
    numbers: dict[int | None, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for lift in lifts:
        numbers[lift.minute][lift.kind].append(lift.number)
    sequence = ("ban", "corridor", "contraflow", "suspension", "officer", "rule")
    return [
        (minute, [lifting_order(kind, numbers[minute][kind]) for kind in sequence if kind in numbers[minute]])
        for minute in sorted(numbers, key=lambda minute: (minute is None, minute))
    ]


def lifting_order(kind: str, numbers: list[int]) -> str:
    many, prefix = len(numbers) > 1, "" if "point" in _ORDERS[kind] else "C"
    listed = in_words(ranges(numbers, prefix).split(", "))
    return _ORDERS[kind].format(numbers=listed, s="s" * many, them="them" if many else "it")


def ranges(numbers: list[int], prefix: str = "") -> str:
    """The numbers in the order given, with each run of three or more as its two ends."""
    groups = groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    runs = [[f"{prefix}{number}" for _, number in run] for _, run in groups]
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 2 else ", ".join(run) for run in runs)
