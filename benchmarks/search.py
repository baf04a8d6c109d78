"""What taking a stage or a number out of the clearance search does to its mean gain in fresh cities.

One search tells little, so each run takes several out, by a Hadamard design: each is out in half of the runs, and any
two in a quarter. Its effect is the difference between its halves, with the standard error over the events.

python -m benchmarks.search NAME NAME... [--events DIR] [--seconds 40] [--only VARIANT]...
"""

import logging
import time
from contextlib import ExitStack
from itertools import chain, compress
from pathlib import Path
from typing import Any
from unittest.mock import patch

import click
import numpy as np
from scipy import linalg, stats

import ropp_geo as rg
from benchmarks.checker import SHARED
from ropp_geo.graph.problem import build_problem
from ropp_geo.model.conditions import Conditions
from ropp_geo.model.limits import Limits
from ropp_geo.optimize.clearance import kinds, late_cars, search, trials
from ropp_geo.optimize.clearance.offering import gains
from ropp_geo.optimize.clearance.schemes import Rules
from ropp_geo.optimize.clearance.starts import least_scheme
from ropp_geo.optimize.clearance.trials import result_of
from ropp_geo.optimize.clearance.workers import workers_for
from ropp_geo.traffic.simulator import Simulator

VARIANTS: dict[str, list[tuple[Any, str, Any]]] = {
    "no shaking": [(search.LocalSearch, "_shaken", lambda self: self.best)],
    "short races": [(search, "_PANEL", 4)],
    "any junction": [(late_cars.LateCar, "spot", lambda self: int(self.rng.integers(len(self.links))))],
    "any kind": [(search, "KINDS", {kind: how._replace(often=1) for kind, how in kinds.KINDS.items()})],
    "others do not count": [(trials, "result_of", lambda outcome: result_of(outcome)._replace(others_h=0.0))],
}


@click.command(help=__doc__)
@click.argument("names", nargs=-1, required=True)
@click.option("--events", type=Path, default=SHARED / "events")
@click.option("--seconds", "most", default=40, help="Of processor time, for each search.")
@click.option("--only", multiple=True, type=click.Choice(list(VARIANTS)))
def main(names: tuple[str, ...], events: Path, most: int, only: tuple[str, ...]) -> None:
    logging.disable(logging.WARNING)
    variants, rules = list(only or VARIANTS), [rules_of(events / name) for name in names]
    design = linalg.hadamard(2 ** len(variants).bit_length())[:, 1 : len(variants) + 1] < 0
    found = []
    for seed, row in enumerate(design):
        with ExitStack() as patches:
            for change in chain(*(VARIANTS[each] for each in compress(variants, row))):
                patches.enter_context(patch.object(*change))
            found.append([100 * gain(each, most, seed) for each in rules])
        print(", ".join(compress(variants, row)) or "as it is", np.round(found[-1]), flush=True)
    print("\n| Variant | Points | Standard error |\n|---|---|---|")
    for variant, out in zip(variants, design.T, strict=True):
        effects = np.mean(np.array(found)[out], 0) - np.mean(np.array(found)[~out], 0)
        print(f"| {variant} | {effects.mean():+.1f} | {stats.sem(effects):.1f} |")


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
        started = time.process_time()
        found.run(lambda: time.process_time() - started > most)
        return float(gains(runs, rules.regime(found.best), runs.before).mean())


if __name__ == "__main__":
    main()
