"""The quickest legal ways, and the signed way round for each direction that is taken away."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import groupby, islice, pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ropp_geo.export.briefing.corridors import Leg, lost_runs, stretch
from ropp_geo.export.briefing.itineraries import steps_along
from ropp_geo.export.briefing.site import Site
from ropp_geo.graph.arrays import Flags, Floats
from ropp_geo.model.directions import CLOSED, Directions
from ropp_geo.model.figures import minutes
from ropp_geo.model.words import N_, distance, in_words, sentences, tr

MOST_WAYS_ROUND = 200
WAY_SIGNS = {"advance": N_("Advance warning"), "diversion": N_("Diversion")}
_AHEAD_DEGREES = 45  # a driver takes a smaller turn for the road going on
_NARROW = {"service": 10, "living_street": 10, "residential": 2}  # how much through traffic had better not
# An allowance, and no standard's: up to a speed in km/h, so many metres before the junction. Round in feet too.
_WARNING_M = ((50, 61), (80, 152), (np.inf, 304))


class Drive(NamedTuple):
    arcs: tuple[int, ...]
    length_m: float
    minutes: float  # on empty streets
    via: str  # "A Street and B Street"

    @property
    def text(self) -> str:
        if self is NO_WAY:
            return tr("No legal way within the area")
        values = {"length": distance(self.length_m), "time": minutes(self.minutes), "roads": self.via}
        return tr("{length}, {time}, by {roads}", **values) if self.via else tr("{length}, {time}", **values)


NO_WAY = Drive((), 0.0, np.inf, "")


class WaySign(NamedTuple):
    kind: str  # a key of WAY_SIGNS
    node: int
    words: str  # where it stands, and what it says


class WayRound(NamedTuple):
    leg: Leg
    lost: Sequence[int]  # the arcs
    shut: str  # "High Street westbound, from A Street to B Street"
    arcs: tuple[int, ...]
    text: str  # "By C Street: 200 m longer."
    signs: list[WaySign]


class Router:
    """Under one set of directions and bans. It uses no street that the event closes."""

    def __init__(self, site: Site, directions: Directions, banned: Flags, dislike: Floats | float = 1.0) -> None:
        self.site, self.directions = site, np.where(site.closed_until, CLOSED, directions).astype(np.int8)
        self._minutes = np.maximum(site.graph.length_m, 0.1) * 0.06 / np.repeat(site.speed_kmh, 2)
        self._cost = self._minutes * dislike
        legal = site.turns.legal(self.directions, banned)
        self.matrix: csr_array = site.turns.matrix(legal, self._cost[site.turns.arc])

    def way(self, starts: Collection[int], ends: Collection[int], *, first: int | None = None) -> Drive:
        """From any of some nodes to any of others, if need be by a given first arc."""
        site, turns = self.site, self.site.turns
        if first is None and set(starts) & set(ends):
            return Drive((), 0.0, 0.0, "")
        firsts = np.concatenate(
            [turns.leaving(node, self.directions) for node in starts] if first is None else [[first]]
        )
        paths = turns.cheapest_paths(self.matrix, firsts, self._cost, ends) if len(firsts) else []
        found: list[list[int]] = [path.tolist() for path in paths if len(path)]
        if not found:
            return NO_WAY
        arcs = min(found, key=lambda path: self._cost[path].sum())
        via = in_words([name for name, _ in groupby(filter(None, (site.roads[arc >> 1] for arc in arcs)))])
        return Drive(tuple(arcs), site.length_of(arcs), float(self._minutes[arcs].sum()), via)

    def way_round(self, lost: Sequence[int]) -> tuple[tuple[int, ...], str]:
        """From the start of some arcs to their end, as arcs and in words. The first is kept if it is still open."""
        site, first = self.site, lost[0]
        way = self.way([site.tail[first]], [site.head[lost[-1]]], first=first if site.is_usable(first) else None)
        if not way.arcs:
            return (), tr("None within the area.")
        extra_m, roads = way.length_m - site.length_of(lost), way.via or tr("unnamed streets")
        if extra_m < 10:
            return way.arcs, tr("By {roads}: no further.", roads=roads)
        return way.arcs, tr("By {roads}: {length} longer.", roads=roads, length=distance(extra_m))


def through_router(site: Site, banned: Flags, favoured: Sequence[bool] | bool = False) -> Router:
    """For the plan's streets. It shuns the narrow ones, unless they are `favoured`."""
    dislike = np.where(favoured, 1, site.plan.network.streets["highway"].map(_NARROW).fillna(1))
    return Router(site, site.plan.directions, banned, np.repeat(dislike, 2))


def find_ways_round(site: Site, legs: Sequence[Leg], banned: Flags, point_at: Mapping[int, int]) -> Iterator[WayRound]:
    """Ways that end at one junction share their signs, and a stretch that nobody can come to needs none."""
    router = through_router(site, banned)
    runs = list(islice(((leg, run) for leg in legs for run in lost_runs(site, leg)), MOST_WAYS_ROUND))
    begun_by = {run[0]: run for _, run in runs}
    beyond = [_shut_beyond(site, run, begun_by) for _, run in runs]
    inner, standing = {arc for arcs in beyond for arc in arcs}, set[tuple[int, WaySign]]()
    for (leg, lost), more in zip(runs, beyond, strict=True):
        arcs, text = router.way_round([*lost, *more])
        end, signs = site.head[(more or lost)[-1]], list(_warnings(site, lost[0], banned))
        if more and arcs:
            text = sentences(text, tr("It leads on to {place}, as the road beyond is shut too.", place=site.place(end)))
        if signs or lost[0] not in inner:
            signs = [*_last_turn_off(site, lost[0], arcs), *signs, *_pointers(site, arcs)]
        signs = [sign for sign in signs if (end, sign) not in standing]
        standing |= {(end, sign) for sign in signs}
        yield WayRound(leg, lost, stretch(site, lost, point_at), arcs, text, signs)


def _shut_beyond(site: Site, lost: Sequence[int], begun_by: Mapping[int, Sequence[int]]) -> list[int]:
    """The lost arcs that a driver would meet next. A way round that ended before them would end at a no-entry sign."""
    arcs = list(lost)
    while True:
        last = arcs[-1]
        arms = [arm for arm in site.arms[site.head[last]] if arm != last ^ 1 and site.is_open_usually[arm]]
        ahead = min(arms, key=lambda arm: abs(site.turn(last, arm)), default=-1)
        run = begun_by.get(ahead)
        if not run or site.head[run[-1]] in {site.tail[arc] for arc in arcs}:
            return arcs[len(lost) :]
        if abs(site.turn(last, ahead)) > _AHEAD_DEGREES and any(map(site.is_usable, arms)):
            return arcs[len(lost) :]
        arcs += run


def _last_turn_off(site: Site, lost: int, arcs: Sequence[int]) -> Iterator[WaySign]:
    """Where a way round begins by going back, through traffic is told at the junction at which it can still turn."""
    if not arcs or abs(site.turn(arcs[0] ^ 1, lost)) > _AHEAD_DEGREES:
        return
    for back, onto in pairwise(arcs):
        node = site.head[back]
        if not site.is_usable(back ^ 1):
            return
        if len(site.arms[node]) > 2 and abs(site.turn(back, onto)) > _AHEAD_DEGREES:
            roads = {"road": site.onward_name(back ^ 1), "onward": site.onward_name(onto), "place": site.place(node)}
            yield WaySign("advance", node, tr("At {place}: no way through by {road}. Follow {onward}.", **roads))
            return


def _warnings(site: Site, lost: int, banned: Flags) -> Iterator[WaySign]:
    """On each road by which a driver can come to the direction that is lost, and could have taken it."""
    node = site.tail[lost]
    for arc in (arm ^ 1 for arm in site.arms[node] if arm >> 1 != lost >> 1):
        if site.is_usable(arc) and not banned[site.turns.between(arc, lost)]:
            ahead = distance(next(metres for kmh, metres in _WARNING_M if site.speed_kmh[arc >> 1] <= kmh))
            values = {"road": site.approach_name(arc), "length": ahead, "place": site.place(node)}
            yield WaySign("advance", node, tr("On {road}, {length} before {place}.", **values))


def _pointers(site: Site, arcs: tuple[int, ...]) -> Iterator[WaySign]:
    sign = tr("At {place}: {step}.").format
    for step in steps_along(site, arcs, {}):
        yield WaySign("diversion", step.node, sign(place=site.place(step.node), step=step.words))
    for node in (site.head[arc] for arc in arcs[-1:]):
        yield WaySign("diversion", node, sign(place=site.place(node), step=tr("Diversion ends")))
