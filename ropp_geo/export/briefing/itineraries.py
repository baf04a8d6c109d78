"""Each venue's routes in words."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from ropp_geo.export.briefing.site import Journey, Site
from ropp_geo.model.naming import compass
from ropp_geo.model.words import N_, distance, sentences, tr

# Degrees turned.
_STRAIGHT = 25
_BEAR = 50
_SHARP = 135
_BACK = 160
# By the side, onto another road and to stay on the same.
_TURN = {
    "left": (N_("Turn left onto {road}"), N_("Turn left to stay on {road}")),
    "right": (N_("Turn right onto {road}"), N_("Turn right to stay on {road}")),
}
_TURN_SHARP = {
    "left": (N_("Turn sharp left onto {road}"), N_("Turn sharp left to stay on {road}")),
    "right": (N_("Turn sharp right onto {road}"), N_("Turn sharp right to stay on {road}")),
}
_KEEP = {
    "left": (N_("Keep left onto {road}"), N_("Keep left to stay on {road}")),
    "right": (N_("Keep right onto {road}"), N_("Keep right to stay on {road}")),
    "": (N_("Keep to the middle onto {road}"), N_("Keep to the middle to stay on {road}")),
}
_ONWARD = {"left": N_("Bear left onto {road}"), "right": N_("Bear right onto {road}"), "": N_("Continue onto {road}")}


class Step(NamedTuple):
    words: str  # "Turn left onto B Street"
    node: int  # where it begins
    point: int | None  # the control point there
    length_m: float

    @property
    def order(self) -> str:
        return tr("{step} at point {number}", step=self.words, number=self.point) if self.point else self.words

    @property
    def sentence(self) -> str:
        return tr("{step}, for {length}.", step=self.order, length=distance(self.length_m))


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
    def text(self) -> str:
        return sentences(self.start, *(step.sentence for step in self.steps), self.ending)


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
    endings = (tr("Arrive at {place}."), tr("Leave the area at {place}."))
    return [
        Itinerary(
            label=f"R{number}",
            journey=journey,
            share=journey.vehicles / totals[journey.venue, journey.destination],
            main=all_given or journey is busiest[journey.venue, journey.destination],
            start=tr("Start at {place}.", place=site.spot(journey.start)),
            steps=list(steps_along(site, journey.arcs, point_at)),
            ending=endings[site.is_exit[journey.end]].format(place=site.place(journey.end)),
            length_m=site.length_of(journey.arcs),
        )
        for number, journey in enumerate(ordered, 1)
    ]


def steps_along(site: Site, arcs: Sequence[int], point_at: Mapping[int, int]) -> Iterator[Step]:
    if not arcs:
        return
    first, join = arcs[0], tr("Join the roundabout")
    words = tr("Head {compass} on {road}", compass=compass(site.heading[first]), road=site.road(first))
    step = Step(join if site.roundabout[first >> 1] else words, site.tail[first], None, site.length_m[first >> 1])
    side_exits, exits_passed, keeping = site.plan.network.streets.get("side_exits"), 0, False
    for arc, onto in pairwise(arcs):
        length_m, words, fork = site.length_m[onto >> 1], "", False
        if site.roundabout[arc >> 1] and side_exits is not None:
            exits_passed += int(side_exits.iat[arc >> 1])  # a driver counts the streets that the network leaves out
        if site.roundabout[arc >> 1] and site.roundabout[onto >> 1]:
            exits_passed += sum(not site.roundabout[way >> 1] for way in site.ways_on(arc))
        elif site.roundabout[arc >> 1]:
            number, exits_passed = exits_passed + 1 + _exits_before(site, arc, onto), 0
            leave = tr("Join the roundabout and take exit {number} onto {road}", number=number, road=site.road(onto))
            step = step._replace(words=leave)
        else:
            words, fork = (join, False) if site.roundabout[onto >> 1] else _manoeuvre(site, arc, onto)
        if words and not (words == step.words and keeping):
            yield step
            step, keeping = Step(words, site.tail[onto], point_at.get(site.tail[onto]), length_m), fork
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


def _manoeuvre(site: Site, arc: int, onto: int) -> tuple[str, bool]:
    """What to tell a driver at the end of `arc`, and whether it is a fork. Nothing where following the road will do."""
    angle, road, name = site.turn(arc, onto), site.road(onto), site.names[onto >> 1]
    others = [way for way in site.ways_on(arc) if way != onto]
    same_road = name == site.names[arc >> 1]
    stays, side = bool(same_road and name), "" if abs(angle) <= _STRAIGHT else "right" if angle > 0 else "left"
    if abs(angle) > _BACK:
        return tr("Make a U-turn onto {road}", road=road), False
    if same_road and not others:
        return "", False
    if abs(angle) > _BEAR:
        return tr((_TURN_SHARP if abs(angle) > _SHARP else _TURN)[side][stays], road=road), False
    # A fork is a second way ahead that a driver could take for the road.
    forks = [
        site.turn(arc, way)
        for way in others
        if abs(site.turn(arc, way)) <= _BEAR
        and (not same_road or site.names[way >> 1] == name or abs(site.turn(arc, way)) < abs(angle))
    ]
    if forks:
        return tr(
            _KEEP["left" if angle < min(forks) else "right" if angle > max(forks) else ""][stays], road=road
        ), True
    return "" if same_road else tr(_ONWARD[side], road=road), False
