"""The trials that a clearance search makes in a given time: on this machine's cores, and on as many Dask workers.

python -m benchmarks.cluster NAME... [--events DIR] [--seconds 20]
"""

import logging
import time
from pathlib import Path

import click
import distributed
import joblib

from benchmarks.checker import SHARED
from benchmarks.search import rules_of
from ropp_geo.optimize.clearance.schemes import Rules
from ropp_geo.optimize.clearance.search import LocalSearch
from ropp_geo.optimize.clearance.starts import least_scheme
from ropp_geo.optimize.clearance.trials import TrialCase, Trials
from ropp_geo.optimize.clearance.workers import workers_for


@click.command(help=__doc__)
@click.argument("names", nargs=-1, required=True)
@click.option("--events", type=Path, default=SHARED / "events")
@click.option("--seconds", default=20.0)
def main(names: tuple[str, ...], events: Path, seconds: float) -> None:
    logging.disable(logging.WARNING)
    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=joblib.cpu_count(), threads_per_worker=1, **where) as cluster:
        for name in names:
            here, there = (rate(rules_of(events / name), each, seconds) for each in (None, cluster.scheduler_address))
            print(f"{name}: {here:.1f} trials a second on the cores, {there:.1f} on Dask: {there / here:.0%}")


def rate(rules: Rules, scheduler: str | None, seconds: float) -> float:
    least = least_scheme(rules)
    with workers_for(rules.simulator, scheduler, lambda: False) as workers:
        # Each worker first loads the kernel.
        Trials(workers, rules.regime(least)).results([], [TrialCase((4, number)) for number in range(8)])
        trials, started = Trials(workers, rules.regime(least)), time.perf_counter()
        LocalSearch(rules, trials, least, 0, lambda: None).run(lambda: time.perf_counter() - started > seconds)
        return trials.count / (time.perf_counter() - started)


if __name__ == "__main__":
    main()
