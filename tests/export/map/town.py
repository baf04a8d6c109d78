"""A small town with a street of every status, and a way to tell from pixels where an arrow points."""

import numpy as np
import shapely

from ropp_geo.model import Demand, Measures, Network, Plan, Route, Turn
from ropp_geo.model.context import Landmark
from ropp_geo.model.directions import BACKWARD, CLOSED, FORWARD, TWO_WAY
from tests.support import make_demand, make_network

HOSTILE = [
    *("{{7*7}}", "</script><script>alert(1)</script>", "${x}", "=1+1", "`a\\b`", "{% raw %}"),
    *("<img src=x onerror=alert(1)>", "<!--<script>", "$\\frac{$ & \"'"),
]
#  1  2  3  4
#  5  6  7  8
#  9 10 11 12
STREETS = [
    (1, 2, "two_way", FORWARD),
    (2, 3, "two_way", FORWARD),
    (4, 3, "two_way", BACKWARD),
    (4, 8, "one_way", FORWARD),
    (7, 8, "one_way", BACKWARD),
    (6, 7, "two_way", BACKWARD),
    (1, 5, "two_way", BACKWARD),
    (2, 6, "two_way", FORWARD),
    (5, 6, "one_way", TWO_WAY),
    (3, 7, "two_way", CLOSED),
    (5, 9, "two_way", TWO_WAY),
    (9, 10, "two_way", TWO_WAY),
    (10, 6, "two_way", TWO_WAY),
    (8, 12, "two_way", TWO_WAY),
]
SUMMARY = {"clearance_min": 30.0, "today_clearance_min": 50.0, "streets_changed": 9, "objective_name": "clearance"}


def town_plan(names=None, places=("Arena", "East Side", "South Side"), credit="© Town survey", east=0.0, **summary):
    """300 vehicles drive 1-2-3-4, and 100 go to 10, half by 2-6 and half by 2-6-5-9."""
    rules = {("two_way", CLOSED): "closed", ("one_way", TWO_WAY): "two_way"}
    streets = make_network(
        [(a, b, 100, rules.get((today, bits), "free"), today) for a, b, today, bits in STREETS]
    ).streets
    names = np.resize(names or [f"Street {row}" for row in range(len(STREETS))], len(STREETS))
    moved = shapely.transform(streets.geometry.to_numpy(), lambda at: (at + np.array([east + 180, 0])) % 360 - [180, 0])
    network = Network(streets.assign(name=names, geometry=moved), credit=credit)
    trips = make_demand([(1, 4, 300), (1, 10, 100)]).trips.assign(venue=places[0], destination=places[1:])
    routes = [
        Route(0, 1.0, ("s0", "s1", "s2"), ("1", "2", "3", "4")),
        Route(1, 0.5, ("s0", "s7", "s12"), ("1", "2", "6", "10")),
        Route(1, 0.5, ("s0", "s7", "s8", "s10", "s11"), ("1", "2", "6", "5", "9", "10")),
    ]
    corner = network.junctions.loc["3"]
    bottleneck = {"name": str(names[1]), "vehicles": 300, "minutes": 12.0, "lat": corner["lat"], "lon": corner["lon"]}
    return Plan(
        network,
        np.array([direction for *_, direction in STREETS], np.int8),
        np.arange(len(STREETS)) == len(STREETS) - 1,
        demand=Demand(trips),
        routes=routes,
        summary={**SUMMARY, "bottlenecks": [bottleneck], **summary},
    )


def dressed_town(name="Town Arena"):
    """The town with an officer at 6, a ban at 2 and a lifted ban at 5, and a landmark in most of its blocks."""
    plan = town_plan(names=["Main Street", *[""] * 6, "Mill Lane", *[""] * 6])
    at = {int(junction): (row.lon, row.lat) for junction, row in plan.network.junctions.iterrows()}

    def block(corner, inset):
        return shapely.box(*at[corner], *at[corner + 5]).buffer(-inset * 0.000899, join_style="mitre")

    plan.network.context = (
        Landmark("venue", name, block(1, 0.2)),
        Landmark("car_park", "", block(2, 0.2)),
        Landmark("water", "", block(3, 0.15).difference(block(3, 0.35))),
        Landmark("railway", "", shapely.LineString([at[10], at[12]])),
        Landmark("hospital", name, block(5, 0.3).centroid),
        Landmark("fire_station", "Far away", shapely.Point(120.3, 23)),
    )
    plan.measures = Measures({"6"}, {Turn("s0", "2", "s7")}, {Turn("s8", "5", "s10"), Turn("gone", "5", "s10")})
    return plan


def painted(image, colour, tolerance=24):
    return np.abs(image[..., :3].astype(int) - list(bytes.fromhex(colour[1:]))).max(axis=2) <= tolerance


def pointing(ink, start, end, reach=14):
    """1 if the arrows on a straight street point from `start` to `end`, -1 if back, and 0 if there are none.

    Going its way, an arrowhead widens at once at its barbs and narrows slowly to its tip.
    """
    rows, columns = np.nonzero(ink)
    length = abs(end - start)
    local = (columns + 1j * rows + 0.5 + 0.5j - start) / ((end - start) / length)
    local = local[(np.abs(local.imag) < reach) & (local.real > 0.12 * length) & (local.real < 0.88 * length)]
    low, high = np.full(int(length), np.inf), np.full(int(length), -np.inf)
    np.minimum.at(low, local.real.astype(int), local.imag)
    np.maximum.at(high, local.real.astype(int), local.imag)
    widths = (high - low)[np.isfinite(low)]
    if not len(widths) or widths.max() - widths.min() < 4:
        return 0
    return int(np.sign((np.diff(widths) ** 3).sum()))
