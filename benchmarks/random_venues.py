"""Random venues across a folder of extracts. Each must give a valid plan, or a refusal that is true.

python -m benchmarks.random_venues [--osm DIR] [--count 40] [--seed 0] [--objective clearance]
"""

import logging
import sys
from collections import Counter
from pathlib import Path

import click
import numpy as np

import ropp_geo as rg
from benchmarks.checker import SHARED, is_valid
from benchmarks.extracts import extracts_option, street_points
from ropp_geo.model.plane import distances_m


@click.command(help=__doc__)
@extracts_option
@click.option("--count", default=40)
@click.option("--seed", default=0)
@click.option("--objective", type=click.Choice(["distance", "clearance"]), default="distance")
@click.option("--time-limit", default=3.0)
def main(extracts: list[Path], count: int, seed: int, objective: str, time_limit: float) -> None:
    logging.disable(logging.WARNING)
    rng = np.random.default_rng(seed)
    points = {extract: street_points(extract) for extract in extracts[:count]}
    outcomes: Counter[str] = Counter()
    for number in range(count):
        extract = extracts[number % len(extracts)]
        cloud = points[extract]
        # Half lie anywhere in the extract's box, the sea included, and half within a walk of a street.
        anywhere = rng.uniform(cloud.min(axis=0), cloud.max(axis=0))
        lat, lon = (rng.choice(cloud) + rng.normal(0, 0.002, 2) if number % 2 else anywhere).round(5).tolist()
        oneways, roads = str(rng.choice(["keep", "free"])), str(rng.choice(["all", "main"], p=[0.75, 0.25]))
        try:
            network = rg.fetch_network((lat, lon), osm=extract, oneways=oneways, roads=roads, vehicles=2000)
            demand = rg.spread_demand(network, (lat, lon), 2000)
            solve = rg.plan_event if objective == "clearance" else rg.solve
            plan = solve(network, demand, time_limit_s=time_limit)
            outcome = "valid plan" if is_valid(SHARED, plan) else "INVALID PLAN"
            detail = f"{len(network.junctions):,} junctions, {len(demand.trips)} trips"
        except rg.RoppError as error:
            gap_m = distances_m(*cloud.T, lat, lon).min()
            outcome = "refused, no street within 1 km" if gap_m > 1000 else "refused, to be read"
            detail = f"nearest street {gap_m:,.0f} m. {error}"
        outcomes[outcome] += 1
        print(f"{extract.name} {lat},{lon} --oneways {oneways} --roads {roads}: {outcome}: {detail}", flush=True)
    print(dict(outcomes))
    sys.exit(outcomes["INVALID PLAN"] > 0)


if __name__ == "__main__":
    main()
