"""A made-up town of 3 by 3 junctions, numbered row by row from the north-west. High Street and Mill Lane cross at 5."""

import geopandas as gpd
import numpy as np
import shapely

import ropp_geo as rg
from tests.support import grid

ACROSS = ["North Road", "High Street", "中山路"]
DOWN = ["West Road", "Mill Lane", "East Road"]
TOWN = rg.Network(grid(3, 3).streets.assign(name=[*np.repeat(ACROSS, 2), *DOWN, *DOWN], control_to="stop"))


def divided():
    """High Street's carriageways are 30 m apart, and cross Mill Lane at the signals n and s."""
    points = {"n": (0, 15), "s": (0, -15), "N": (0, 200), "S": (0, -200)}
    points |= {"nw": (-200, 15), "ne": (200, 15), "sw": (-200, -15), "se": (200, -15)}
    rows = [
        {"street_id": pair, "from_node": a, "to_node": b, "name": name, "today": today}
        | {"signal_from": a in "ns", "signal_to": b in "ns"}
        | {"geometry": shapely.LineString([(8 + points[end][0] / 111_320, points[end][1] / 110_574) for end in (a, b)])}
        for name, today, pairs in (
            ("High Street", "one_way", "ne-n n-nw sw-s s-se"),
            ("Mill Lane", "two_way", "N-n n-s s-S"),
        )
        for pair in pairs.split()
        for a, b in [pair.split("-")]
    ]
    return rg.Network(gpd.GeoDataFrame(rows, crs=4326))


def by_step(network, at_end, at_start):
    """A pair of columns by the step that a car takes, such as "4>5". Blanks are left out."""
    return {
        f"{street[start]}>{street[end]}": street[column]
        for _, street in network.streets.iterrows()
        for start, end, column in (("from_node", "to_node", at_end), ("to_node", "from_node", at_start))
        if street[column] == street[column]
    }


def arriving(network, what):
    return by_step(network, f"{what}_to", f"{what}_from")


def along(network, what):
    return by_step(network, f"{what}_forward", f"{what}_backward")
