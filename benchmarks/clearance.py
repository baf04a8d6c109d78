"""Clearance plans against today in SUMO: two instances with doubled demand, and each other extract's listed venue.

python -m benchmarks.clearance [VENUE]... [--seeds 5] [--keep DIR]
"""

import logging
import statistics
import tempfile
from pathlib import Path
from typing import Any

import click

import ropp_geo as rg
from benchmarks.checker import SHARED, is_valid

INSTANCES = ("tainan-3x4-keep", "columbus-2x4-keep")
EXTRACTS = {
    "baltimore": ("baltimore.osm.pbf", 39.27777, -76.57138),
    "portland": ("portland.osm.pbf", 45.53216, -122.66734),
    "monaco": ("monaco.osm.pbf", 43.72751, 7.41555),
    "milan": ("milan.osm.pbf", 45.47628, 9.12350),
    "malta": ("malta.osm.pbf", 35.89499, 14.41534),
    "chiang_mai": ("chiang_mai.osm.gz", 18.79717, 98.95646),
    "porto": ("porto.osm.pbf", 41.1618, -8.5837),
}
VEHICLES = 3000
CASES = ("today", "today_guided", "plan", "plan_guided")
ESTIMATES = ("today_unguided_clearance_min", "today_clearance_min", "unguided_clearance_min", "clearance_min")
GAINS = (("plan_guided", "today"), ("plan_guided", "today_guided"), ("plan", "today"))
COLUMNS = (
    *("venue", "junctions", "solve", "gap", "changed", *CASES),
    *(f"{new} on {old}" for new, old in GAINS),
    *(f"estimate: {', '.join(CASES)}", "teleports", "never arrived"),
)


@click.command(help=__doc__)
@click.argument("venues", nargs=-1, type=click.Choice([*INSTANCES, *EXTRACTS]))
@click.option("--shared", type=Path, default=SHARED)
@click.option("--seeds", default=5)
@click.option("--jobs", type=int)
@click.option("--keep", type=Path, help="Keep SUMO's files here, so that a rerun repeats only what has changed.")
def main(venues: tuple[str, ...], shared: Path, seeds: int, jobs: int | None, keep: Path | None) -> None:
    logging.disable(logging.WARNING)
    print("|", " | ".join(COLUMNS), "|\n" + "|---" * len(COLUMNS) + "|")
    gains = []
    with tempfile.TemporaryDirectory() as scratch:
        for name in venues or (*INSTANCES, *EXTRACTS):
            network, demand = load(shared, name)
            plan = rg.solve(network, demand, objective="clearance", convert="needed")
            if not is_valid(shared, plan):
                raise click.ClickException(f"The independent checker refuses the plan for {name}.")
            folder = Path(keep or scratch, name)
            outcome = rg.simulate(network, demand, plan, seeds=seeds, jobs=jobs, output_dir=folder).summary
            gains.append([1 - last_min(outcome, new) / last_min(outcome, old) for new, old in GAINS])
            print("|", " | ".join([name, *describe(plan, outcome, gains[-1])]), "|", flush=True)
    print("Median gains:", *(f"{statistics.median(column):.0%}" for column in zip(*gains, strict=True)))


def load(shared: Path, name: str) -> tuple[rg.Network, rg.Demand]:
    if name in INSTANCES:
        trips = rg.read_demand(shared / "bench" / name / "demand.csv").trips
        doubled = rg.Demand(trips.assign(vehicles=2 * trips["vehicles"]))
        return rg.read_network(shared / "bench" / name / "network.geojson"), doubled
    extract, lat, lon = EXTRACTS[name]
    network = rg.fetch_network((lat, lon), osm=shared / "data" / extract)
    return network, rg.spread_demand(network, (lat, lon), VEHICLES)


def last_min(outcome: dict[str, Any], case: str) -> float:
    return outcome[case]["last_arrival_min"]


def describe(plan: rg.Plan, outcome: dict[str, Any], gains: list[float]) -> list[str]:
    summary = plan.summary
    cells = [f"{len(plan.network.junctions):,}", f"{summary['seconds']:.0f} s", f"{summary['gap']:.0%}"]
    cells.append(str(summary["streets_changed"]))
    for case in CASES:
        low, high = outcome[case]["last_arrival_range_min"]
        cells.append(f"{last_min(outcome, case):.1f} ({low:.0f}–{high:.0f})")
    cells += [f"{gain:.0%}" for gain in gains]
    errors = (summary[key] / last_min(outcome, case) - 1 for case, key in zip(CASES, ESTIMATES, strict=True))
    cells.append(", ".join(f"{error:+.0%}" for error in errors))
    cells.append(", ".join(f"{outcome[case]['teleports']:g}" for case in CASES))
    return [*cells, ", ".join(f"{outcome['vehicles'] - outcome[case]['arrived']:.2g}" for case in CASES)]


if __name__ == "__main__":
    main()
