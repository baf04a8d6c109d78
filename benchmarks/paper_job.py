"""The CPU time of the paper's job beside that of an earlier checkout: a GWO run, scoring sequences, and lifting bans.

python -m benchmarks.paper_job EARLIER_CHECKOUT [gwo] [scoring] [lifting] [--rounds 3]
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import click
import numpy as np
import pandas as pd

import ropp_geo as rg
from benchmarks.extracts import city_name, extracts_option, large_city, random_instance
from ropp_geo.graph.problem import build_problem
from ropp_geo.optimize.paper.scoring import Scorer, instance_of

ROOT = Path(__file__).resolve().parents[1]
PARTS = ("gwo", "scoring", "lifting")
GWO = ("--algorithm", "gwo", "--set", "iterations=300")
RADII_M = (6000, 30000)  # a fifth of Porto's streets, and all
SEQUENCES = 2000
LIFT = """
import sys, time, numpy, ropp_geo as rg
from ropp_geo.graph.problem import build_problem
from ropp_geo.model import Measures
from ropp_geo.optimize.lifting import lift_bans
from ropp_geo.optimize.routes import shortest_routes
problem = build_problem(rg.read_network(sys.argv[1]), rg.read_demand(sys.argv[2]))
directions = numpy.load(sys.argv[3])
routes, started = shortest_routes(problem, directions), time.process_time()
lifted = lift_bans(problem, directions, routes, Measures())[1].lifted
print(time.process_time() - started, len(lifted))
"""


@click.command(help=__doc__)
@click.argument("earlier", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option("--rounds", default=3)
@extracts_option
def main(earlier: Path, parts: tuple[str, ...], rounds: int, extracts: list[Path]) -> None:
    town = max(extracts, key=lambda path: city_name(path) == "tainan")
    with tempfile.TemporaryDirectory() as folder:
        if "gwo" in (parts or PARTS):
            gwo(earlier, town, Path(folder), rounds)
        if "scoring" in (parts or PARTS):
            scoring(town, rounds)
        if "lifting" in (parts or PARTS):
            lifting(earlier, *large_city(extracts), Path(folder))


def gwo(earlier: Path, extract: Path, folder: Path, rounds: int) -> None:
    """The whole `solve` command, on files that both checkouts read."""
    network, demand = folder / "network.geojson", folder / "demand.csv"
    if city_name(extract) == "tainan":
        trips = rg.read_demand(ROOT / "examples/tainan/3-venues.csv")
        streets = rg.fetch_network(trips.venues, osm=extract, oneways="free")
    else:
        streets, trips = random_instance(extract, 3, 4)
    rg.write_network(streets, network)
    rg.write_demand(rg.snap_demand(streets, trips), demand)
    solve = ("-m", "cli", "--quiet", "solve", network, demand, *GWO, "--force", "-o", folder / "plan.geojson")
    cases = {"earlier": (earlier, solve), "now": (ROOT, solve), "now, --no-minutes": (ROOT, (*solve, "--no-minutes"))}
    # They take turns, so that a busy spell slows all alike. The least time of each is from a run that did not compile.
    seconds = np.array([[run(source, *command)[0] for source, command in cases.values()] for _ in range(rounds)])
    table(f"GWO on {len(streets.streets):,} streets", "CPU s, least", "most", "of the earlier")
    for name, own in zip(cases, seconds.T, strict=True):
        row(name, f"{own.min():.1f}", f"{own.max():.1f}", f"{own.min() / seconds[:, 0].min():.0%}")


def scoring(extract: Path, rounds: int) -> None:
    network, demand = random_instance(extract, 3, 4)
    problem = build_problem(network, rg.snap_demand(network, demand))
    table(f"µs per sequence, {len(network.junctions):,} junctions", "`Search.evaluate`", "`total_distance`", "ratio")
    for encoding in ("dfs", "priority"):
        search = rg.Search(Scorer(instance_of(problem), encoding), 50, 10**6, np.random.default_rng(0), None)
        rows = search.random_sequences(SEQUENCES)

        def public(x: object, encoding: str = encoding) -> object:
            return rg.total_distance(network, demand, x, encoding=encoding)

        for name, calls in (("in rows", [rows]), ("one by one", list(rows))):
            ours, theirs = (microseconds(score, calls, rounds) for score in (search.evaluate, public))
            row(f"{encoding}, {name}", f"{ours:.0f}", f"{theirs:.0f}", f"{theirs / ours:.2f}")


def microseconds(score: Callable[..., object], calls: list[np.ndarray], rounds: int) -> float:
    score(np.atleast_2d(calls[0])[0])
    seconds = []
    for _ in range(rounds):
        started = time.process_time()
        for each in calls:
            score(each)
        seconds.append(time.process_time() - started)
    return statistics.median(seconds) / SEQUENCES * 1e6


def lifting(earlier: Path, extract: Path, venue: rg.Place, folder: Path) -> None:
    """Both checkouts lift the bans of one plan."""
    table(f"Streets of {city_name(extract)}", "earlier, CPU s (bans lifted)", "now")
    files = [folder / name for name in ("city.geojson", "trips.csv", "directions.npy")]
    for radius_m in RADII_M:
        network = rg.fetch_network(venue, radius_m=radius_m, osm=extract)
        junctions = network.streets.query("part == 'core' and rule == 'free'")["from_node"].unique()
        places = np.random.default_rng(0).choice(junctions, 7, replace=False)
        trips = [{"venue_node": a, "destination_node": b, "vehicles": 100} for a in places[:3] for b in places[3:]]
        plan = rg.solve(network, rg.Demand(pd.DataFrame(trips)), time_limit_s=5, minutes=False)
        assert plan.demand is not None
        rg.write_network(network, files[0])
        rg.write_demand(plan.demand, files[1])
        np.save(files[2], plan.directions)
        results = (run(source, "-c", LIFT, *files)[1].split() for source in (earlier, ROOT))
        row(f"{len(network.streets):,}", *(f"{float(seconds):.2f} ({count})" for seconds, count in results))


def run(source: Path, *arguments: object) -> tuple[float, str]:
    """The CPU seconds and the output of Python. It takes both packages from `source`."""
    before = sum(os.times()[2:4])
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], cwd=source, capture_output=True, text=True, check=False
    )
    if done.returncode:
        raise click.ClickException(done.stderr)
    return sum(os.times()[2:4]) - before, done.stdout


def table(*titles: str) -> None:
    print()
    row(*titles)
    print("|---" * len(titles) + "|")


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
