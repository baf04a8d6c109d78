"""What the map says of each arc, for the model and for SUMO alike."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ropp_geo.graph.arrays import Flags, Floats, open_arcs, today_directions
from ropp_geo.model import Network
from ropp_geo.model.columns import CONTROLS, THROUGHOUT_MIN
from ropp_geo.model.directions import TWO_WAY, Directions
from ropp_geo.model.roads import MAIN_ROAD_RANK, road_class
from ropp_geo.traffic.constants import PROFILES

Counts = NDArray[np.int64]

MOST_LANES = 8
URBAN_KMH = 50.0
NO_SIGN, STOP, GIVE_WAY, MINI_ROUNDABOUT, ALL_WAY = range(5)
_MOST_POCKETS = 3
_FREEWAY_KMH = 80.0
_GENERAL_KMH = {"motorway": 100.0, "motorway_link": 60.0, "living_street": 10.0, "service": 10.0}


@dataclass(frozen=True, eq=False)
class Streets:
    """Each array is per arc. What belongs to an end is of the one at which the arc arrives."""

    today: Directions  # per street
    all_lanes: Counts  # that it has if its street is one-way
    split_lanes: Counts  # that it has if its street is two-way
    single_track: Flags  # if its street is two-way
    rank: Counts  # the order of the right of way: the lower, the more important, and -1 on a roundabout
    freeway: Flags
    ramp: Flags
    sign: Counts
    pockets: Counts  # [arc, on the kerb side or on the far side]
    pocket_m: Floats
    closed_min: Floats
    private: Flags
    entry: Flags  # it comes in from beyond the map
    timing: Floats  # [arc, cycle or green or its start], in seconds; NaN unless given

    def lanes(self, directions: Directions) -> Counts:
        """A one-way street gives all its lanes to its direction."""
        lanes = np.where(np.repeat(directions == TWO_WAY, 2), self.split_lanes, self.all_lanes)
        return lanes * (open_arcs(directions) & (self.closed_min < THROUGHOUT_MIN))


def read_streets(network: Network) -> Streets:
    streets, today = network.streets, today_directions(network)

    def both(values: object) -> NDArray[np.generic]:
        return np.repeat(np.asarray(values), 2)

    def at_ends(name: str, absent: float) -> Floats:
        if f"{name}_to" not in streets:
            return np.full(2 * len(streets), absent)
        return streets[[f"{name}_to", f"{name}_from"]].to_numpy(float).ravel()

    lanes, highway = streets["lanes"].to_numpy().clip(1, MOST_LANES), streets["highway"]
    split = streets[["lanes_forward", "lanes_backward"]].to_numpy().clip(1, MOST_LANES)
    halves = np.column_stack([(lanes + 1) // 2, np.maximum(lanes // 2, 1)])
    signs = streets[["control_to", "control_from"]].to_numpy().ravel()
    sides = "lr" if streets["driving_side"].iloc[0] == "left" else "rl"
    pockets = np.column_stack([at_ends(f"pocket_{side}", 0) for side in sides]).clip(0, _MOST_POCKETS).astype(np.int64)
    fast = (highway == "trunk") & (streets["today"] == "one_way") & (streets["speed_kmh"] >= _FREEWAY_KMH)
    ranks = highway.map({kind: importance(kind) for kind in highway.unique()})
    return Streets(
        today=today,
        all_lanes=np.repeat(lanes, 2),
        split_lanes=np.where((streets["today"] == "two_way").to_numpy()[:, None], split, halves).ravel(),
        single_track=both((lanes == 1) & (streets["lanes_source"] != "assumed")).astype(bool),
        rank=np.repeat(np.where(streets["roundabout"], -1, ranks), 2),
        freeway=both((highway == "motorway") | fast).astype(bool),
        ramp=both(highway.str.endswith("_link")).astype(bool),
        sign=np.select([signs == control for control in CONTROLS], [STOP, GIVE_WAY, MINI_ROUNDABOUT], NO_SIGN),
        pockets=pockets * open_arcs(today)[:, None],
        pocket_m=at_ends("pocket_m", 0),
        closed_min=both(streets["closed_until_min"]).astype(float),
        private=both(streets.get("destination_only", np.zeros(len(streets)))).astype(bool),
        entry=streets[["exit_from", "exit_to"]].to_numpy().ravel(),
        timing=np.column_stack([at_ends(name, np.nan) for name in ("cycle_s", "signal_green_s", "green_start_s")]),
    )


def with_all_way_stops(streets: Streets, at: NDArray[np.integer], is_arm: Flags) -> Counts:
    """The signs, with `ALL_WAY` on every arm of an intersection all of whose approaches stop today.

    `at` is the intersection that each arc arrives at. A mini-roundabout, too, holds for every arm.
    """
    arriving, count = is_arm & open_arcs(streets.today), int(at.max()) + 1
    approaches, stops = (np.bincount(at, arriving & which, count) for which in (True, streets.sign == STOP))
    circle = np.bincount(at, streets.sign == MINI_ROUNDABOUT, count) > 0
    return np.select([circle[at], ((stops == approaches) & (stops > 1))[at]], [MINI_ROUNDABOUT, ALL_WAY], streets.sign)


def free_speeds_kmh(network: Network, profile: str = "field") -> Floats:
    """Per street."""
    streets = network.streets
    general = streets["highway"].map(_GENERAL_KMH).astype(float).fillna(URBAN_KMH)
    unposted = (streets["speed_source"] == "assumed") & PROFILES[profile].general_limit
    return np.where(unposted, general, streets["speed_kmh"])


def importance(highway: str) -> int:
    """The order of the right of way. Slip roads give way to every main road, and side streets to them."""
    rank = road_class(highway).rank
    return rank + (MAIN_ROAD_RANK + 1) * (highway.endswith("_link") or rank > MAIN_ROAD_RANK)
