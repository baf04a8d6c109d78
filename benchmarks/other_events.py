"""Writes events that nothing was tuned to, for `benchmarks.clearance --events OUT`.

Each has 3,000 cars from the map's car parks, at a seeded point 2 to 5 km from an extract's venue. Once the events of
a draw have shaped the search, take the next.

python -m benchmarks.other_events OUT [--osm DIR] [--draw 2]
"""

import logging
from pathlib import Path

import click

import ropp_geo as rg
from benchmarks.extracts import city_name, extracts_option
from benchmarks.radius import CARS, venues


@click.command(help=__doc__)
@click.argument("out", type=Path)
@extracts_option
@click.option("--draw", default=2, type=click.IntRange(1))
def main(out: Path, extracts: list[Path], draw: int) -> None:
    logging.disable(logging.WARNING)
    for extract in extracts:
        for _, point in [*venues([extract], elsewhere=draw)][draw - 1 :]:
            folder = out / f"{city_name(extract)}-{draw}"
            folder.mkdir(parents=True, exist_ok=True)
            network = rg.fetch_network(point, osm=extract, radius_m=1200, vehicles=CARS)
            rg.write_network(network, folder / "network.geojson")
            rg.write_demand(rg.spread_demand(network, point, CARS), folder / "demand.csv")
            print(f"{folder.name} at {point}: {len(network.streets):,} streets")


if __name__ == "__main__":
    main()
