"""Each venue's routes in words."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from ropp_geo.export.briefing.site import Journey, Site
from ropp_geo.model.naming import compass, distance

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
    main: bool  # the one instruction for them
    start: str
    steps: list[Step]
    ending: str
    length_m: float

    @property
    def way_out(self) -> str:
        return self.steps[0].words.partition(" and take exit")[0]

    @property
    def text(self) -> str:
        return " ".join([self.start, *(step.sentence for step in self.steps), self.ending])


def describe_routes(site: Site, point_at: Mapping[int, int]) -> list[Itinerary]:
    """By venue and destination in the demand's order, and the busiest route first."""
    totals: dict[tuple[str, str], float] = defaultdict(float)
    for journey in site.journeys:
        totals[journey.venue, journey.destination] += journey.vehicles
    venue_rank = {venue: rank for rank, venue in enumerate(dict.fromkeys(venue for venue, _ in totals))}
    pair_rank = {pair: rank for rank, pair in enumerate(totals)}
    ordered = sorted(site.journeys, key=lambda j: (venue_rank[j.venue], pair_rank[j.venue, j.destination], -j.vehicles))
    busiest = {(journey.venue, journey.destination): journey for journey in reversed(ordered)}
    # Where the gain rests on drivers keeping to given routes, each of them is an instruction.
    all_given = site.plan.summary.get("clearance_routes") == "guided"
    return [
        Itinerary(
            label=f"R{number}",
            journey=journey,
            share=journey.vehicles / totals[journey.venue, journey.destination],
            main=all_given or journey is busiest[journey.venue, journey.destination],
            start=f"Start at {_spot(site, journey.start)}.",
            steps=list(steps_along(site, journey.arcs, point_at)),
            ending=f"{'Leave the area' if site.is_exit[journey.end] else 'Arrive'} at {site.place(journey.end)}.",
            length_m=site.length_of(journey.arcs),
        )
        for number, journey in enumerate(ordered, 1)
    ]


def _spot(site: Site, node: int) -> str:
    """One street's name is not enough to find a gate by."""
    place = site.place(node)
    return place if len(site.names_at(node)) > 1 else f"{place} ({site.position(node)})"


def steps_along(site: Site, arcs: tuple[int, ...], point_at: Mapping[int, int]) -> Iterator[Step]:
    if not arcs:
        return
    first = arcs[0]
    words = f"Head {compass(site.heading[first])} on {site.labels[first >> 1]}"
    step = Step("Join the roundabout" if site.roundabout[first >> 1] else words, None, site.length_m[first >> 1])
    exits_passed = 0
    for arc, onto in pairwise(arcs):
        length_m, words = site.length_m[onto >> 1], ""
        if site.roundabout[arc >> 1] and site.roundabout[onto >> 1]:
            exits_passed += sum(not site.roundabout[way >> 1] for way in site.ways_on(arc))
        elif site.roundabout[arc >> 1]:
            number, exits_passed = exits_passed + 1 + _exits_before(site, arc, onto), 0
            step = step._replace(words=f"{step.words} and take exit {number} onto {site.labels[onto >> 1]}")
        else:
            words = "Join the roundabout" if site.roundabout[onto >> 1] else _manoeuvre(site, arc, onto)
        if words and not (words == step.words and words.startswith("Keep")):
            yield step
            step = Step(words, point_at.get(site.tail[onto]), length_m)
        else:
            step = step._replace(length_m=step.length_m + length_m)
    yield step


def _exits_before(site: Site, arc: int, onto: int) -> int:
    """Other exits at the same junction of a roundabout that a driver meets first: those turning further outward."""
    outward = 1 if site.plan.network.streets["driving_side"].iat[arc >> 1] == "right" else -1
    return sum(
        not site.roundabout[way >> 1] and outward * site.turn(arc, way) > outward * site.turn(arc, onto)
        for way in site.ways_on(arc)
    )


def _manoeuvre(site: Site, arc: int, onto: int) -> str:
    """What to tell a driver at the end of `arc`; nothing where following the road is enough."""
    angle, label = site.turn(arc, onto), site.labels[onto >> 1]
    name = site.names[onto >> 1]
    others = [way for way in site.ways_on(arc) if way != onto]
    same_road = name == site.names[arc >> 1]
    target = f"to stay on {label}" if same_road and name else f"onto {label}"
    side = "" if abs(angle) <= _STRAIGHT else "right" if angle > 0 else "left"
    if abs(angle) > _BACK:
        return f"Make a U-turn onto {label}"
    if same_road and not others:
        return ""
    if abs(angle) > _BEAR:
        return f"Turn {'sharp ' if abs(angle) > _SHARP else ''}{side} {target}"
    # A fork is a second way ahead that a driver could take for the road.
    forks = [
        site.turn(arc, way)
        for way in others
        if abs(site.turn(arc, way)) <= _BEAR
        and (not same_road or site.names[way >> 1] == name or abs(site.turn(arc, way)) < abs(angle))
    ]
    if forks:
        return f"Keep {'left' if angle < min(forks) else 'right' if angle > max(forks) else 'to the middle'} {target}"
    return "" if same_road else f"Bear {side} {target}" if side else f"Continue {target}"
