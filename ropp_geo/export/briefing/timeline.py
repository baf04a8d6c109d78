"""When each measure is set up, and when it can be lifted."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from ropp_geo.export.briefing.corridors import CLOSURE, Corridor
from ropp_geo.export.briefing.posts import Loads, Post
from ropp_geo.export.briefing.signs import ControlPoint
from ropp_geo.export.briefing.site import Site
from ropp_geo.model.columns import THROUGHOUT_MIN
from ropp_geo.model.words import commas, in_words, ngettext

SET_UP_MIN = 30  # before the event ends, so that those who leave early meet no half-built corridor

# In the sequence that is safe within one minute. Each takes the number of things, and their labels in words.
_ORDERS: dict[str, Callable[[int, str], str]] = {
    "hold": lambda n, refs: ngettext(
        "Open the gate at point {refs}.", "Open the gates at points {refs}.", n, refs=refs
    ),
    CLOSURE: lambda n, refs: ngettext("Reopen {refs}.", "Reopen {refs}.", n, refs=refs),
    "ban": lambda n, refs: ngettext(
        "Take away the turn bans at point {refs}.", "Take away the turn bans at points {refs}.", n, refs=refs
    ),
    "corridor": lambda n, refs: ngettext(
        "Return corridor {refs} to two-way traffic.", "Return corridors {refs} to two-way traffic.", n, refs=refs
    ),
    "contraflow": lambda n, refs: ngettext(
        "Close corridor {refs} to new traffic, let it empty, and restore today's directions.",
        "Close corridors {refs} to new traffic, let them empty, and restore today's directions.",
        n,
        refs=refs,
    ),
    "suspension": lambda n, refs: ngettext(
        "Uncover the signs that ban turns at point {refs}.",
        "Uncover the signs that ban turns at points {refs}.",
        n,
        refs=refs,
    ),
    "green": lambda n, refs: ngettext(
        "Restore the usual timing at point {refs}.", "Restore the usual timings at points {refs}.", n, refs=refs
    ),
    "officer": lambda n, refs: ngettext(
        "Stand down the officer at point {refs}.", "Stand down the officers at points {refs}.", n, refs=refs
    ),
    "rule": lambda n, refs: ngettext(
        "{refs}: set by the planner, and lifted on the planner's word.",
        "{refs}: set by the planner, and lifted on the planner's word.",
        n,
        refs=refs,
    ),
}


class Lift(NamedTuple):
    kind: str  # a key of _ORDERS
    ref: str  # a corridor's label, or a control point's number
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
    those go last. An officer whom a contraflow needs stays for as long as any corridor does.
    """

    def after(nodes: Iterable[int]) -> int | None:
        if loads is None:
            return None
        arms = {arm for node in nodes for part in site.intersection(node) for arm in site.arms[part]}
        return loads.period(arms | {arm ^ 1 for arm in arms})[1]

    rules, lifts, given = site.plan.network.streets["rule"].tolist(), [], []
    for corridor in corridors:
        rows = [arc >> 1 for arc in corridor.arcs]
        kind = "corridor" if all(site.status[row] == "converted" for row in rows) else "contraflow"
        if corridor.kind == CLOSURE and site.closed_until[rows[0]] < THROUGHOUT_MIN:
            given.append(Lift(CLOSURE, corridor.label, round(site.closed_until[rows[0]])))
        elif corridor.kind in (CLOSURE, "closed") or any(rules[row] != "free" for row in rows):
            given.append(Lift("rule", corridor.label, None))
        else:
            ends = (site.tail[arc ^ end] for arc in corridor.arcs for end in (0, 1))
            lifts.append(Lift(kind, corridor.label, after(ends)))
    lifts += [Lift("officer", str(post.point.number), post.end_min) for post in posts]
    for point in points:
        held = {"ban": point.bans, "suspension": point.suspensions, "green": point.greens}
        lifts += [Lift(kind, str(point.number), after([point.node])) for kind, has in held.items() if has]
        given += [Lift("hold", str(point.number), round(point.hold.until_min))] if point.hold else []
    last = max((lift.minute for lift in lifts if lift.minute is not None), default=None)
    late = {("officer", str(point.number)) for point in points if point.duty}
    return given + [
        lift._replace(minute=last) if lift.kind in ("contraflow", "suspension") or lift[:2] in late else lift
        for lift in lifts
    ]


def lifting_orders(lifts: Iterable[Lift]) -> list[tuple[int | None, list[str]]]:
    """By minute, the orders in the sequence in which they are safe."""
    refs: dict[int | None, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for lift in lifts:
        refs[lift.minute][lift.kind].append(lift.ref)
    return [
        (
            minute,
            [order(len(own), in_words(_runs(own))) for kind, order in _ORDERS.items() if (own := refs[minute][kind])],
        )
        for minute in sorted(refs, key=lambda minute: (minute is None, minute))
    ]


def ranges(refs: Iterable[int | str]) -> str:
    """Numbers or labels in the order given, with each run of three or more as its two ends."""
    return commas(_runs(list(map(str, refs))))


def _runs(refs: list[str]) -> list[str]:
    def run_of(pair: tuple[int, str]) -> tuple[str, int]:
        letters = pair[1].rstrip("0123456789")
        return letters, int(pair[1].removeprefix(letters)) - pair[0]

    runs = [[ref for _, ref in run] for _, run in groupby(enumerate(refs), run_of)]
    return [part for run in runs for part in ([f"{run[0]}–{run[-1]}"] if len(run) > 2 else run)]
