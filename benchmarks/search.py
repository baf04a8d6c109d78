"""What each stage and number of the clearance search is worth: the mean gain in fresh cities, with one changed.

python -m benchmarks.search NAME... [--events DIR] [--trials 2000] [--seeds 3] [--only VARIANT]...
"""

import logging
import statistics
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest.mock import patch

import click

import ropp_geo as rg
from benchmarks.checker import SHARED
from ropp_geo.graph.problem import build_problem
from ropp_geo.model.conditions import Conditions
from ropp_geo.model.limits import Limits
from ropp_geo.optimize.clearance import late_cars, search, trials, worth
from ropp_geo.optimize.clearance.offering import gains
from ropp_geo.optimize.clearance.schemes import Rules
from ropp_geo.optimize.clearance.starts import least_scheme
from ropp_geo.optimize.clearance.workers import workers_for
from ropp_geo.traffic.simulator import Simulator

VARIANTS: dict[str, list[tuple[Any, str, Any]]] = {
    "as it is": [],
    "no race": [(search, "_PANEL", 2)],
    "no mixed trials": [(search, "_MIXED", 0), (search, "_NEW", 12)],
    "no shaking": [(search.LocalSearch, "_shaken", lambda self: self.best)],
    "no samples": [(search, "_ON_SAMPLES", 0)],
    "samples only": [(search, "_ON_SAMPLES", 1)],
    "no margins": [(search, "_HOPE", 0), (search, "_SURE", 0), (search, "_WORTH_TRYING", -1)],
    "one measure an edit": [(search, "_ONE_MORE", 0)],
    "no taking back": [(search, "_TAKE_BACK", 0)],
    "no forgetting": [(worth, "_HALF_LIFE", 100_000)],
    "outliers count": [(worth, "_OUTLIER", 10)],
    "cities are alike": [(worth, "_BY_CITY", 0)],
    "plain mean": [(trials, "LATENESS", 1)],
    "any junction": [(late_cars, "_ANY_JUNCTION", 100)],
    "others do not count": [(trials, "_OTHERS_WEIGHT", 0), (trials, "_UNFAIR_PENALTY", 0)],
}


@click.command(help=__doc__)
@click.argument("names", nargs=-1, required=True)
@click.option("--events", type=Path, default=SHARED / "events")
@click.option("--trials", "most", default=2000)
@click.option("--seeds", default=3)
@click.option("--only", multiple=True, type=click.Choice(list(VARIANTS)))
def main(names: tuple[str, ...], events: Path, most: int, seeds: int, only: tuple[str, ...]) -> None:
    logging.disable(logging.WARNING)
    rules = [rules_of(events / name) for name in names]
    print("| Variant |", " | ".join(names), "|\n" + "|---" * (len(names) + 1) + "|")
    for variant in only or VARIANTS:
        with ExitStack() as patches:
            for change in VARIANTS[variant]:
                patches.enter_context(patch.object(*change))
            found = [[gain(each, most, seed) for seed in range(seeds)] for each in rules]
        cells = [f"{statistics.mean(each):.1%} ({min(each):.0%} to {max(each):.0%})" for each in found]
        print("|", " | ".join([variant, *cells]), "|", flush=True)


def rules_of(folder: Path) -> Rules:
    network = rg.read_network(folder / "network.geojson")
    demand = rg.snap_demand(network, rg.read_demand(folder / "demand.csv"))
    return Rules(Simulator(build_problem(network, demand), Conditions()), Limits())


def gain(rules: Rules, most: int, seed: int) -> float:
    """Of the search's best scheme, before it is pruned."""
    least = least_scheme(rules)
    with workers_for(rules.simulator, None, lambda: False) as workers:
        runs = trials.Trials(workers, rules.regime(least))
        found = search.LocalSearch(rules, runs, least, seed, lambda: None)
        found.run(lambda: runs.count / most)
        return float(gains(runs, rules.regime(found.best), runs.before).mean())


if __name__ == "__main__":
    main()
