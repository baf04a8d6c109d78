"""What each officer does, and how much traffic to expect from when to when."""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ropp_geo.errors import InputError
from ropp_geo.export.briefing.signs import ControlPoint
from ropp_geo.export.briefing.site import Site
from ropp_geo.model.display import in_words
from ropp_geo.model.naming import compass
from ropp_geo.report import log
from ropp_geo.traffic.forecast import Counts, forecast

_STEP_MIN = 5  # times are no surer than this
_FAST_KMH = 80
_ALSO_FAVOURED = 0.5  # of the busiest stream's cars


class Loads(NamedTuple):
    """By minute and arc, the cars that leave it, as the traffic model expects them."""

    event: Counts
    other: Counts
    all_out: bool  # if not, nothing can be said of when the last car passes

    def period(self, arcs: Iterable[int]) -> tuple[int, int | None]:
        """From the first event car on any of these arcs to the last. With none there, for as long as any is about."""
        cars = self.event[:, list(arcs)].sum(axis=1)
        first, last = np.flatnonzero(cars)[[0, -1]].tolist() if cars.any() else (0, len(cars) - 1)
        return first // _STEP_MIN * _STEP_MIN, math.ceil((last + 1) / _STEP_MIN) * _STEP_MIN if self.all_out else None


class Stream(NamedTuple):
    """One arm of an officer's junction, or the cars that set off from the junction itself."""

    arm: int | None
    name: str
    event_in: float
    event_out: float
    other_in: float


class Post(NamedTuple):
    point: ControlPoint
    arms: list[int]  # of the whole crossing, clockwise from north
    signals: bool
    fast: bool
    streams: list[Stream]  # none for a plan with no demand
    start_min: int
    end_min: int | None
    stops: list[str]
    allows: list[str]
    stand: str = "Clear of the lanes, where the drivers on every arm can see you."
    favour: str = "Whichever arm has the longest queue."
    favoured: int | None = None  # the arm by which most event cars come

    @property
    def expect(self) -> str:
        if not self.streams:
            return ""
        event, other = sum(each.event_in for each in self.streams), sum(each.other_in for each in self.streams)
        end = "until the queue has gone" if self.end_min is None else f"to minute {self.end_min}"
        cars = f"About {about(event)} event cars" if event >= 0.5 else "No event cars"
        others = f" and about {about(other)} others" if other >= 0.5 else ""
        return f"{cars}{others}, from minute {self.start_min} {end}."


def find_loads(site: Site) -> Loads | None:
    """None where the traffic model has nothing to say. A plan for distance alone has no use for a clock."""
    plan = site.plan
    timeless = plan.summary.get("objective_name") == "distance" and not plan.measures.officers
    if plan.demand is None or not site.journeys or timeless:
        return None
    try:
        run = forecast(plan)
    except InputError as error:
        log.warning("The briefing has no times or counts for its posts. %s", error)
        return None
    all_out = not plan.summary.get("not_arrived") and run.arrived[-1] >= int(plan.demand.trips["vehicles"].sum())
    # Row 0 is the moment at which the first minute begins.
    return Loads(run.event_flow[1:], (run.flow - run.event_flow)[1:], bool(all_out))


def describe_posts(site: Site, points: Sequence[ControlPoint], loads: Loads | None) -> list[Post]:
    return [_post(site, point, points, loads) for point in points if point.officer]


def about(cars: float) -> str:
    """A count no more precise than a forecast is."""
    return f"{round(cars, -1) if cars >= 10 else cars:,.0f}"


def _post(site: Site, point: ControlPoint, points: Sequence[ControlPoint], loads: Loads | None) -> Post:
    nodes = site.intersection(point.node)
    arms = [arm for node in nodes for arm in site.arms[node] if site.head[arm] not in nodes or site.head[arm] == node]
    arms.sort(key=lambda arm: (site.heading[arm] + 30) % 360)
    # Cars that set off here are first counted at the far end of an arm.
    passing = arms if any(journey.start in nodes for journey in site.journeys) else [arm ^ 1 for arm in arms]
    start_min, end_min = (0, None) if loads is None else loads.period(passing)
    streams = [] if loads is None else _streams(site, nodes, arms, loads, slice(start_min, end_min))
    here = [each for each in points if each.node in nodes]
    stops = [f"No entry to {site.arm_name(arm)}." for node in nodes for arm in site.arms[node] if site.is_lost(arm)]
    stops += [f"{ban.sign} {ban.streets}." for each in here for ban in each.bans]
    allows = [
        f"{order.kind[0].upper()}{order.kind[1:]} {order.streets}." for each in here for order in each.suspensions
    ]
    signals = any(site.has_signal[node] for node in nodes)
    fast = bool(site.plan.network.streets["speed_kmh"].iloc[[arm >> 1 for arm in arms]].max() >= _FAST_KMH)
    post = Post(point, arms, signals, fast, streams, start_min, end_min, stops, allows)
    busiest = max(streams, key=lambda stream: stream.event_in, default=None)
    if busiest is None or busiest.event_in < 1:
        return post
    mouth = f"the way out of {busiest.name}" if busiest.arm is None else f"the mouth of {busiest.name}"
    stand = f"Beside {mouth}, where the drivers on every arm can see you."
    return post._replace(stand=stand, favour=_favour(site, streams), favoured=busiest.arm)


def _streams(site: Site, nodes: Collection[int], arms: list[int], loads: Loads, shift: slice) -> list[Stream]:
    event, other = loads.event.sum(axis=0), loads.other[shift].sum(axis=0)
    streams = [
        Stream(arm, site.arm_name(arm), int(event[arm ^ 1]), int(event[arm]), int(other[arm ^ 1])) for arm in arms
    ]
    starting = [journey for journey in site.journeys if journey.start in nodes]
    for venue in dict.fromkeys(journey.venue for journey in starting):
        streams.append(Stream(None, venue, sum(each.vehicles for each in starting if each.venue == venue), 0, 0))
    return streams


def _favour(site: Site, streams: list[Stream]) -> str:
    def source(stream: Stream) -> str:
        return f"the cars from {stream.name}" if stream.arm is None else site.approach_name(stream.arm ^ 1)

    first, *rest = sorted(streams, key=lambda stream: -stream.event_in)
    seconds = [source(each) for each in rest if each.event_in >= _ALSO_FAVOURED * first.event_in]
    text = source(first) + (f", then {in_words(seconds)}" if seconds else "")
    onward = max(streams, key=lambda stream: stream.event_out)
    if onward.arm is not None and onward.event_out >= 1:
        way = f"{site.labels[onward.arm >> 1]} {compass(site.heading[onward.arm])}bound"
        text += f". The main way on is {way}"
    return f"{text[0].upper()}{text[1:]}."
