"""What each officer does, and how much traffic to expect from when to when."""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ropp_geo.errors import InputError
from ropp_geo.export.briefing.signs import ControlPoint
from ropp_geo.export.briefing.site import Site
from ropp_geo.model import Plan
from ropp_geo.model.figures import entries, figure
from ropp_geo.model.words import N_, capital, clock, in_words, sentences, tr
from ropp_geo.report import log
from ropp_geo.traffic.crowd_report import BUSY_PEOPLE
from ropp_geo.traffic.forecast import Counts, Forecast, forecast

_STEP_MIN = 5  # times are no surer than this
_FAST_KMH = 80
_ALSO_FAVOURED = 0.5  # of the busiest stream's cars


class Loads(NamedTuple):
    """By minute and arc, the cars that leave it, as the traffic model expects them."""

    event: Counts
    other: Counts
    emptied: pd.Series  # by gate, the minute at which its last car leaves
    all_out: bool  # if not, nothing can be said of when the last car passes

    def period(self, arcs: Iterable[int]) -> tuple[int, int | None]:
        """From the first event car on any of these arcs to the last. With none there, for as long as any is about."""
        cars = self.event[:, list(arcs)].sum(axis=1)
        first, last = np.flatnonzero(cars)[[0, -1]].tolist() if cars.any() else (0, len(cars) - 1)
        return first // _STEP_MIN * _STEP_MIN, self.rounded_up(last + 1) if self.all_out else None

    @staticmethod
    def rounded_up(minute: float) -> int:
        return math.ceil(minute / _STEP_MIN) * _STEP_MIN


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
    stand: str
    favour: str
    favoured: int | None = None  # the arm by which most event cars come
    on_foot: str = ""  # where many cross

    @property
    def expect(self) -> str:
        if not self.streams:
            return ""
        event, other = sum(each.event_in for each in self.streams), sum(each.other_in for each in self.streams)
        cars = tr("About {count} event cars", count=about(event)) if event >= 0.5 else tr("No event cars")
        if other >= 0.5:
            cars = tr("{cars} and about {count} others", cars=cars, count=about(other))
        if self.end_min is None:
            return tr("{cars}, from {start} until the queue has gone.", cars=cars, start=clock(self.start_min))
        return tr("{cars}, from {start} to {end}.", cars=cars, start=clock(self.start_min), end=clock(self.end_min))


def run_of(plan: Plan) -> Forecast | None:
    """None for a plan that was made without the traffic model, or for distance with nobody on the street."""
    timeless = plan.summary.get("objective_name") == "distance" and not plan.measures.officers
    if plan.demand is None or not plan.routes or timeless or plan.summary.get("not_arrived", 0) is None:
        return None
    try:
        return forecast(plan)
    except InputError as error:
        log.warning("The briefing has no times or counts for its posts. %s", error)
        return None


def loads_of(plan: Plan, run: Forecast) -> Loads:
    all_out = not plan.summary.get("not_arrived") and run.arrived[-1] >= run.cars
    # Row 0 is the moment at which the first minute begins.
    return Loads(run.event_flow[1:], (run.flow - run.event_flow)[1:], run.emptied_min, bool(all_out))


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
    crossings = (
        each for each in entries(site.plan.summary, "crossings") if site.node_of.get(str(each.get("junction"))) in nodes
    )
    on_foot = ""
    if (people := sum(figure(each, "people") or 0 for each in crossings)) >= BUSY_PEOPLE:
        words = N_("About {count} people cross here. Hold them at the kerb, and let them across together.")
        start_min, on_foot = 0, tr(words, count=about(people))
    streams = [] if loads is None else _streams(site, nodes, arms, loads, slice(start_min, end_min))
    here = [each for each in points if each.node in nodes]
    lost = [arm for node in nodes for arm in site.arms[node] if site.is_open_usually[arm] and not site.is_usable(arm)]
    stops = [_no_entry(site, arm) for arm in lost]
    stops += [tr("{sentence}.", sentence=ban.order) for each in here for ban in each.bans]
    allows = [
        tr("{turn} {streets}.", turn=capital(tr(order.kind)), streets=order.streets)
        for each in here
        for order in each.suspensions
    ]
    signals = any(site.has_signal[node] for node in nodes)
    fast = any(site.speed_kmh[arm >> 1] >= _FAST_KMH for arm in arms)
    stand = tr("Clear of the lanes, where the drivers on every arm can see you.")
    favour = tr("Whichever arm has the longest queue.")
    post = Post(point, arms, signals, fast, streams, start_min, end_min, stops, allows, stand, favour, on_foot=on_foot)
    busiest = max(streams, key=lambda stream: stream.event_in, default=None)
    if busiest is None or busiest.event_in < 1:
        return post
    if busiest.arm is None:
        stand = tr("Beside the way out of {place}, where the drivers on every arm can see you.", place=busiest.name)
    else:
        stand = tr("Beside the mouth of {place}, where the drivers on every arm can see you.", place=busiest.name)
    return post._replace(stand=stand, favour=_favour(site, streams), favoured=busiest.arm)


def _no_entry(site: Site, arm: int) -> str:
    if site.is_open[arm]:  # once the event's closure ends
        return tr("No entry to {arm} until {time}.", arm=site.arm_name(arm), time=clock(site.closed_until[arm >> 1]))
    return tr("No entry to {arm}.", arm=site.arm_name(arm))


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
        return (
            tr("the cars from {place}", place=stream.name) if stream.arm is None else site.approach_name(stream.arm ^ 1)
        )

    first, *rest = sorted(streams, key=lambda stream: -stream.event_in)
    if seconds := [source(each) for each in rest if each.event_in >= _ALSO_FAVOURED * first.event_in]:
        text = tr("{first}, then {others}.", first=capital(source(first)), others=in_words(seconds))
    else:
        text = tr("{sentence}.", sentence=capital(source(first)))
    onward = max(streams, key=lambda stream: stream.event_out)
    if onward.arm is None or onward.event_out < 1:
        return text
    return sentences(text, tr("The main way on is {road}.", road=site.onward_name(onward.arm)))
