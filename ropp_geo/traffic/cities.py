"""What a map does not say about its city: as the event's profile takes it to be, or drawn as it might be."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ropp_geo.graph.arrays import Flags, Floats, Graph, Indices, open_arcs
from ropp_geo.model import Network
from ropp_geo.model.conditions import Conditions
from ropp_geo.model.directions import TWO_WAY
from ropp_geo.model.roads import MAIN_ROAD_RANK, ROAD_CLASSES
from ropp_geo.traffic.constants import PROFILES
from ropp_geo.traffic.intersections import Intersections
from ropp_geo.traffic.streets import MOST_LANES, NO_SIGN, Counts, Streets, read_streets
from ropp_geo.traffic.timing import CYCLE_S

Seed = tuple[int, ...]

# The ranges from which cities are drawn. docs/traffic.md gives the reason for each.
_CYCLES_S, _SPLIT_POWERS, HABIT, _CONTRAFLOW = (60, 120), (0.4, 1.0), (0.0, 0.7), (0.75, 0.95)
_CARS, _BACKGROUND = (0.8, 1.2), (0.5, 1.5)
_FEWER_LANES, _MORE_LANES = 0.15, 0.1  # of the main roads whose lanes are assumed
_UNMAPPED = 0.1  # a map that has signals at fewer of its main crossroads does not show them
_OVERLOOKED = 0.3  # on any other map, at most this share of the main crossroads without a signal have one


@dataclass(frozen=True, eq=False)
class City:
    profile: str
    streets: Streets
    signals: Flags  # per intersection
    timers: Flags  # per intersection: its signal, if it has one, runs on a timer
    on_timers: bool  # the signals whose timing is not given
    axis: float  # in degrees: the streets along it have green together
    habit: float
    contraflow: float
    cycle_s: float = CYCLE_S
    split_power: float = 0.7  # 1 shares a timer's cycle in proportion to the usual traffic, and 0 equally
    background: float = 1.0  # times that of the conditions
    cars: float = 1.0

    @property
    def kind(self) -> str:
        return f"{self.profile}, {'timers' if self.on_timers else 'actuated'}"

    def green_weights(self) -> Floats:
        """Per arc, its claim on a timer's cycle. A timer is set for a usual day, whatever a plan sends its way."""
        streets = self.streets
        usual = streets.lanes(streets.today).clip(1) * np.where(streets.rank <= MAIN_ROAD_RANK, 2, 1)
        return usual.astype(float) ** self.split_power


class Unknowns(NamedTuple):
    """Where a map may be wrong."""

    road: Indices  # per street: those of one name and class are alike
    narrow: Flags  # per street: a side street that may be too narrow for the two lanes that it is taken to have
    assumed: Flags  # per street: a main road whose lanes are assumed
    crossroads: Flags  # per intersection: main roads cross, with no signal or sign on the map
    unmapped: bool  # the map does not show signals
    timed: Flags  # per intersection: its timing is given


def own_city(
    network: Network, graph: Graph, intersections: Intersections, conditions: Conditions
) -> tuple[City, Unknowns]:
    streets, table, profile = read_streets(network), network.streets, PROFILES[conditions.profile]
    at, arm = intersections.of_node[graph.head], ~intersections.inside

    def count(which: Flags) -> Indices:
        return np.bincount(at, which)

    timed = count(np.isfinite(streets.timing[:, 0])) > 0
    signals = (np.bincount(intersections.of_node, network.junctions["signal"]) > 0) | timed
    on_timers = profile.timers if conditions.signal_timing is None else conditions.signal_timing == "timers"
    # Streets of a grid agree in four times their bearing.
    axis = float(np.angle(np.exp(4j * np.radians(intersections.bearing)) @ graph.length_m, deg=True)) / 4
    habit = profile.habit if conditions.habit is None else conditions.habit
    city = City(conditions.profile, streets, signals, timed | on_timers, on_timers, axis, habit, profile.contraflow)

    main = (streets.rank >= 0) & (streets.rank <= MAIN_ROAD_RANK) & ~streets.freeway
    named = table["name"].mask(
        table["name"] == "", table["osm_way_ids"].mask(lambda ids: ids == "", table["street_id"])
    )
    road = pd.factorize(named + "\n" + table["highway"], sort=True)[0]
    roads = np.bincount(
        np.unique(np.column_stack([at, np.repeat(road, 2)])[main & arm], axis=0)[:, 0], None, len(timed)
    )
    other_control = (streets.sign != NO_SIGN) | (streets.rank < 0) | streets.freeway
    crossing = (count(main & arm) >= 4) & (count(main & arm & open_arcs(streets.today)) >= 2) & (roads > 1)
    crossing &= count(other_control) == 0
    assumed = (table["lanes_source"] == "assumed").to_numpy()
    narrow = assumed & (streets.rank[::2] > MAIN_ROAD_RANK) & (streets.all_lanes[::2] > 1)
    unmapped = bool((crossing & signals).sum() <= _UNMAPPED * crossing.sum())
    return city, Unknowns(road, narrow, assumed & main[::2], crossing & ~signals, unmapped, timed)


def draw_city(own: City, unknowns: Unknowns, conditions: Conditions, seed: Seed) -> City:
    """One city that the map and the conditions leave possible."""
    rng, even = np.random.default_rng([*seed, 3]), _stratified(seed)

    def between(ends: tuple[float, float], share: float) -> float:
        return ends[0] + share * (ends[1] - ends[0])

    def all_some_or_none(share: float) -> float:
        """A city's streets are much alike, and so is the care of its mappers."""
        return float(np.clip(2.5 * share - 0.75, 0, 1))

    luck = rng.random(unknowns.road.max() + 1)[unknowns.road]
    more = unknowns.assumed & (luck > 1 - _MORE_LANES) & (own.streets.rank[::2] <= ROAD_CLASSES["secondary"].rank)
    streets = widened(own.streets, 1 * more - (unknowns.assumed & (luck < _FEWER_LANES)))
    streets = narrowed(streets, unknowns.narrow & (luck < all_some_or_none(even["narrow"])))
    missing = all_some_or_none(even["signals"]) if unknowns.unmapped else _OVERLOOKED * even["signals"]
    on_timers = own.on_timers if conditions.signal_timing else even["timers"] < 0.5
    return replace(
        own,
        profile=own.profile if "profile" in conditions.confirmed else tuple(PROFILES)[int(2 * even["profile"])],
        streets=streets,
        signals=own.signals | (unknowns.crossroads & (rng.random(len(own.signals)) < missing)),
        timers=unknowns.timed | on_timers,
        on_timers=on_timers,
        habit=between(HABIT, even["habit"]) if conditions.habit is None else own.habit,
        contraflow=between(_CONTRAFLOW, rng.random()),
        cycle_s=round(between(_CYCLES_S, rng.random())),
        split_power=between(_SPLIT_POWERS, rng.random()),
        background=1.0 if "background" in conditions.confirmed else between(_BACKGROUND, even["background"]),
        cars=between(_CARS, even["cars"]),
    )


def narrowed(streets: Streets, which: Flags) -> Streets:
    """On these streets parked cars leave room to squeeze past each other, but not for two lanes in one direction."""
    return replace(streets, all_lanes=np.where(np.repeat(which, 2), 1, streets.all_lanes))


def widened(streets: Streets, by: Counts) -> Streets:
    """With so many more lanes in each of today's directions, per street. None loses its last."""
    change, two_way = np.repeat(by, 2), np.repeat(streets.today == TWO_WAY, 2)
    split = np.where(two_way, (streets.split_lanes + change).clip(1, MOST_LANES), streets.split_lanes)
    lanes = np.where(two_way, np.repeat(split[::2] + split[1::2], 2), streets.all_lanes + change).clip(1, MOST_LANES)
    return replace(streets, split_lanes=split, all_lanes=np.where(change == 0, streets.all_lanes, lanes))


def _stratified(seed: Seed) -> dict[str, float]:
    """Shares from 0 to 1. In eight seeds in a row, the low and high halves of any two are paired evenly.

    They are the columns of a Hadamard matrix. The first four are balanced within two seeds, and two more within four.
    """
    block, row = divmod(seed[-1], 8)
    columns = {"timers": 1, "profile": 3, "narrow": 5, "habit": 7, "cars": 2, "signals": 6, "background": 4}
    flips = np.random.default_rng([*seed[:-1], block, 4]).integers(2, size=len(columns))
    within = np.random.default_rng([*seed, 5]).random(len(columns))
    return {
        name: float(((row & column).bit_count() + flip) % 2 + share) / 2
        for (name, column), flip, share in zip(columns.items(), flips, within, strict=True)
    }
