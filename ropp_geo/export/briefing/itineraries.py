"""Each venue's routes in words."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from ropp_geo.export.briefing.layout import Journey, Layout, compass, distance

# Degrees turned.
_STRAIGHT = 25
_BEAR = 50
_SHARP = 135
_BACK = 160


class Step(NamedTuple):
    words: str  # "Turn left onto B Street"
    point: int | None  # the control point where it begins
    length_m: float

    @property
    def order(self) -> str:
        return f"{self.words} at point {self.point}" if self.point else self.words

    @property
    def sentence(self) -> str:
        return f"{self.order}, for {distance(self.length_m)}."


class Itinerary(NamedTuple):
    label: str  # "R1"
    journey: Journey
    share: float  # of the vehicles from its venue to its destination
    start: str
    steps: list[Step]
    ending: str
    length_m: float

    @property
    def text(self) -> str:
        return " ".join([self.start, *(step.sentence for step in self.steps), self.ending])


def describe_routes(layout: Layout, point_at: Mapping[int, int]) -> list[Itinerary]:
    """By venue and destination in the demand's order, and the busiest route first."""
    totals: dict[tuple[str, str], float] = defaultdict(float)
    for journey in layout.journeys:
        totals[journey.venue, journey.destination] += journey.vehicles
    venue_rank = {venue: rank for rank, venue in enumerate(dict.fromkeys(venue for venue, _ in totals))}
    pair_rank = {pair: rank for rank, pair in enumerate(totals)}
    ordered = sorted(
        layout.journeys, key=lambda j: (venue_rank[j.venue], pair_rank[j.venue, j.destination], -j.vehicles)
    )
    return [
        Itinerary(
            label=f"R{number}",
            journey=journey,
            share=journey.vehicles / totals[journey.venue, journey.destination],
            start=f"Start at {_spot(layout, journey.start)}.",
            steps=list(_steps(layout, journey.arcs, point_at)),
            ending=f"{'Leave the area' if layout.is_exit[journey.end] else 'Arrive'} at {layout.place(journey.end)}.",
            length_m=sum(layout.length_m[arc >> 1] for arc in journey.arcs),
        )
        for number, journey in enumerate(ordered, 1)
    ]


def turn_side(angle: float) -> str:
    """Left or right, or nothing for straight on."""
    return "" if abs(angle) <= _STRAIGHT else "right" if angle > 0 else "left"


def _spot(layout: Layout, node: int) -> str:
    """One street's name is not enough to find a gate by."""
    place = layout.place(node)
    return place if len(layout.names_at(node)) > 1 else f"{place} ({layout.position(node)})"


def _steps(layout: Layout, arcs: tuple[int, ...], point_at: Mapping[int, int]) -> Iterator[Step]:
    if not arcs:
        return
    first = arcs[0]
    words = f"Head {compass(layout.heading[first])} on {layout.labels[first >> 1]}"
    step = Step("Join the roundabout" if layout.roundabout[first >> 1] else words, None, layout.length_m[first >> 1])
    exits_passed = 0
    for arc, onto in pairwise(arcs):
        length_m, words = layout.length_m[onto >> 1], ""
        if layout.roundabout[arc >> 1] and layout.roundabout[onto >> 1]:
            exits_passed += sum(not layout.roundabout[way >> 1] for way in layout.ways_on(arc))
        elif layout.roundabout[arc >> 1]:
            number, exits_passed = exits_passed + 1 + _exits_before(layout, arc, onto), 0
            step = step._replace(words=f"{step.words} and take exit {number} onto {layout.labels[onto >> 1]}")
        else:
            words = "Join the roundabout" if layout.roundabout[onto >> 1] else _manoeuvre(layout, arc, onto)
        if words:
            yield step
            step = Step(words, point_at.get(layout.tail[onto]), length_m)
        else:
            step = step._replace(length_m=step.length_m + length_m)
    yield step


def _exits_before(layout: Layout, arc: int, onto: int) -> int:
    """Other exits at the same junction of a roundabout that a driver meets first: those turning further outward."""
    outward = 1 if layout.plan.network.streets["driving_side"].iat[arc >> 1] == "right" else -1
    return sum(
        not layout.roundabout[way >> 1] and outward * layout.turn(arc, way) > outward * layout.turn(arc, onto)
        for way in layout.ways_on(arc)
    )


def _manoeuvre(layout: Layout, arc: int, onto: int) -> str:
    """What to tell a driver at the end of `arc`; nothing where following the road is enough."""
    angle, label = layout.turn(arc, onto), layout.labels[onto >> 1]
    name = layout.names[onto >> 1]
    others = [way for way in layout.ways_on(arc) if way != onto]
    same_road = name == layout.names[arc >> 1]
    target = f"to stay on {label}" if same_road and name else f"onto {label}"
    side = turn_side(angle)
    if abs(angle) > _BACK:
        return f"Make a U-turn onto {label}"
    if same_road and not others:
        return ""
    if abs(angle) > _BEAR:
        return f"Turn {'sharp ' if abs(angle) > _SHARP else ''}{side} {target}"
    # A fork is a second way ahead that a driver could take for the road.
    forks = [
        layout.turn(arc, way)
        for way in others
        if abs(layout.turn(arc, way)) <= _BEAR
        and (not same_road or layout.names[way >> 1] == name or abs(layout.turn(arc, way)) < abs(angle))
    ]
    if forks:
        return f"Keep {'left' if angle < min(forks) else 'right' if angle > max(forks) else 'to the middle'} {target}"
    return "" if same_road else f"Bear {side} {target}" if side else f"Continue {target}"
