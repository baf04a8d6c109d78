"""What to assume of a street, by its OSM road class, where nothing more is known."""

from typing import NamedTuple

import pandas as pd


class RoadClass(NamedTuple):
    rank: int  # 0 is the most important
    lanes_each_way: int
    speed_kmh: float


ROAD_CLASSES = {
    "motorway": RoadClass(0, 2, 100),
    "motorway_link": RoadClass(0, 1, 60),
    "trunk": RoadClass(1, 2, 70),
    "trunk_link": RoadClass(1, 1, 50),
    "primary": RoadClass(2, 2, 50),
    "primary_link": RoadClass(2, 1, 40),
    "secondary": RoadClass(3, 1, 50),
    "secondary_link": RoadClass(3, 1, 40),
    "tertiary": RoadClass(4, 1, 40),
    "tertiary_link": RoadClass(4, 1, 30),
    "unclassified": RoadClass(5, 1, 30),
    "road": RoadClass(5, 1, 30),
    "residential": RoadClass(6, 1, 30),
    "living_street": RoadClass(7, 1, 15),
    "service": RoadClass(8, 1, 20),
}
MAIN_ROAD_RANK = ROAD_CLASSES["tertiary"].rank


def road_class(highway: str) -> RoadClass:
    """The defaults for a `highway` value. An unknown one counts as unclassified."""
    return ROAD_CLASSES.get(highway, ROAD_CLASSES["unclassified"])


def bars_scooters(streets: pd.DataFrame) -> pd.Series:
    """As the column `no_scooters` says. Without it, the motorways do."""
    return streets["no_scooters"] if "no_scooters" in streets else streets["highway"].str.startswith("motorway")


def assumed_share(streets: pd.DataFrame) -> dict[str, float]:
    """The share of the main roads' length whose "lanes", and whose "speed", are assumed. Empty without main roads."""
    main = streets[[road_class(highway).rank <= MAIN_ROAD_RANK for highway in streets["highway"]]]
    if not (total_m := main["length_m"].sum()):
        return {}
    return {
        what: float(main.loc[main[f"{what}_source"] == "assumed", "length_m"].sum() / total_m)
        for what in ("lanes", "speed")
    }
