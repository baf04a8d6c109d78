"""Time and peak memory of a plan for a full stadium, from its car parks, on every street of an extract.

python -m benchmarks.large_event [--osm FILE] [--vehicles 30000] [--time-limit 60] [--keep DIR]
"""

import json
import tempfile
from pathlib import Path

import click

import ropp_geo as rg
from benchmarks.checker import SHARED, is_valid
from benchmarks.extracts import extracts_option, large_city
from benchmarks.scale import run


@click.command(help=__doc__)
@extracts_option
@click.option("--vehicles", default=30_000)
@click.option("--time-limit", default=60)
@click.option("--keep", type=Path, help="A folder for its files, which `benchmarks.cluster` can read as an event.")
def main(extracts: list[Path], vehicles: int, time_limit: int, keep: Path | None) -> None:
    osm, venue = large_city(extracts)
    with tempfile.TemporaryDirectory() as scratch:
        folder = keep or scratch
        where = ("--venue", f"{venue.lat},{venue.lon}", "--osm", osm, "--radius", 30_000, "--walk", 2500)
        seconds, megabytes, printed = run(
            "plan", *where, "--vehicles", vehicles, "--time-limit", time_limit, "--json", "-o", folder
        )
        plan, summary = rg.read_plan(Path(folder, "plan.geojson")), json.loads(printed)
    if not is_valid(SHARED, plan):
        raise click.ClickException("The independent checker refuses the plan.")
    assert plan.demand is not None
    print(f"{osm.name}: {len(plan.streets):,} streets, {plan.demand.trips['venue'].nunique()} car parks or kerbs")
    print(f"{seconds:.0f} s, {megabytes:,.0f} MB, {summary['trials']:,} trials")
    print(f"95% out in {summary['p95_arrival_min']} minutes, against {summary['today_p95_arrival_min']} today")


if __name__ == "__main__":
    main()
