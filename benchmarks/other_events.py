"""Writes events that nothing was tuned to, for `benchmarks.clearance --events OUT`.

Each has 3,000 cars from the map's car parks. They are at the venues of the extracts that have no shared event, and at
one seeded point 2 to 5 km from each other venue.

python -m benchmarks.other_events OUT [--osm DIR]
"""

import logging
from pathlib import Path

import click

import ropp_geo as rg
from benchmarks.checker import SHARED
from benchmarks.extracts import city_name, extracts_option
from benchmarks.radius import CARS, venues


@click.command(help=__doc__)
@click.argument("out", type=Path)
@extracts_option
def main(out: Path, extracts: list[Path]) -> None:
    logging.disable(logging.WARNING)
    for extract in extracts:
        known = (SHARED / "events" / city_name(extract)).exists()
        for _, point in venues([extract], elsewhere=int(known)):
            folder = out / (city_name(extract) + "-elsewhere" * known)
            folder.mkdir(parents=True, exist_ok=True)
            network = rg.fetch_network(point, osm=extract, radius_m=1200, vehicles=CARS)
            rg.write_network(network, folder / "network.geojson")
            rg.write_demand(rg.spread_demand(network, point, CARS), folder / "demand.csv")
            print(f"{folder.name} at {point}: {len(network.streets):,} streets")


if __name__ == "__main__":
    main()
