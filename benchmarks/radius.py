"""Today's minutes at radii from 1,100 to 1,400 m, with 3,000 cars from the map's car parks.

python -m benchmarks.radius [--osm DIR] [--elsewhere 2] [--background 100]
"""

import logging
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np

import ropp_geo as rg
from benchmarks.extracts import VENUES, extracts_option, street_points
from ropp_geo.graph.order import in_order
from ropp_geo.graph.problem import build_problem
from ropp_geo.model.conditions import Conditions
from ropp_geo.model.plane import distances_m
from ropp_geo.report import log
from ropp_geo.traffic.simulator import Simulator
from ropp_geo.traffic.steadiness import STEADY, warn_if_unsteady

RADII_M = (1100, 1200, 1300, 1400)
CARS = 3000
POINTS = {name: place[1:] for name, place in VENUES.items() if name != "helsinki-roads"} | {
    "heidelberg": (49.3932, 8.6740),
    "newport": (51.5880, -2.9878),
    "tainan": (22.9903, 120.2011),
    "tempe": (33.42451, -111.93101),
}


class RadiusWarnings(logging.Handler):
    count = 0

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        self.count += "radius" in text and "minutes" in text


def venues(extracts: list[Path], elsewhere: int) -> Iterator[tuple[Path, tuple[float, float]]]:
    rng = np.random.default_rng(0)
    for extract in extracts:
        if (point := POINTS.get(extract.name.partition(".")[0])) and not elsewhere:
            yield extract, point
        elif point:
            cloud = street_points(extract)
            cloud = cloud[abs(distances_m(*cloud.T, *point) - 3500) < 1500]
            yield from ((extract, (lat, lon)) for lat, lon in rng.permutation(cloud)[:elsewhere].round(5).tolist())


def today_min(extract: Path, point: tuple[float, float], radius_m: float, conditions: Conditions) -> float:
    network = rg.fetch_network(point, osm=extract, radius_m=radius_m, vehicles=CARS)
    simulator = Simulator(build_problem(in_order(network), rg.spread_demand(network, point, CARS)), conditions)
    minutes = float(np.mean([run.p95_min for run in simulator.judge([simulator.today])[0]]))
    warn_if_unsteady(simulator, minutes)
    return minutes


@click.command(help=__doc__)
@extracts_option
@click.option("--elsewhere", default=0, help="In place of each venue, so many random points 2 to 5 km from it.")
@click.option("--background", default=100.0)
def main(extracts: list[Path], elsewhere: int, background: float) -> None:
    log.handlers, log.propagate = [warnings := RadiusWarnings(logging.WARNING)], False
    ratios = []
    for extract, point in venues(extracts, elsewhere):
        warnings.count = 0
        minutes = [today_min(extract, point, radius_m, Conditions(background=background)) for radius_m in RADII_M]
        ratios.append(max(minutes) / min(minutes))
        row = " ".join(f"{each:4.0f}" for each in minutes)
        print(f"{extract.name:20} {row} {ratios[-1] - 1:5.0%}  {warnings.count} warnings  {point}", flush=True)
    print(f"{sum(ratio <= STEADY for ratio in ratios)} of {len(ratios)} within {STEADY - 1:.0%}")


if __name__ == "__main__":
    main()
