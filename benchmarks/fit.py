"""Fit the `sumo` profile's constants to the referee's minutes, and report on events that the fit never saw.

It takes Gauss-Newton steps on the logarithms, with a ridge that holds each constant near its present value. The
referee's results are as `benchmarks.traffic` keeps them. Without --referee it is run, for today and each known plan.

python -m benchmarks.fit NAME... [--test NAME]... [--events DIR] [--referee DIR] [--rounds 2]
"""

import logging
import tempfile
from dataclasses import asdict
from pathlib import Path

import click
import numpy as np

from benchmarks.checker import SHARED
from benchmarks.simulation import load, referee
from ropp_geo.graph.arrays import Floats
from ropp_geo.graph.problem import build_problem
from ropp_geo.model import Plan
from ropp_geo.model.conditions import Conditions, TrafficModel
from ropp_geo.traffic.constants import DriverParameters
from ropp_geo.traffic.simulator import Simulator

FLOWS = ("lane_flow", "yield_flow", "signal_flow", "gate_flow", "conflict_factor")
DRIVERS = (
    *("jam_spacing_m", "following_m", "kerb_turn_factor", "far_turn_factor", "hairpin_factor", "merge_factor"),
    *("motorway_merge_factor", "patience_s", "courtesy", "box_share", "roundabout_factor", "stopped_ring_factor"),
    *("weave_s", "gate_gap_s", "intergreen_s", "turn_lane_share", "ring_lane_share"),
)
START = {name: (asdict(TrafficModel()) | DriverParameters()._asdict())[name] for name in (*FLOWS, *DRIVERS)}
STEP = 0.15  # wide, since one run's minutes jump with small changes
NOISE, SPREAD = 0.08, 0.1  # of the logarithms: of the referee's minutes, and of a constant about its present value


@click.command(help=__doc__)
@click.argument("names", nargs=-1, required=True)
@click.option("--test", "held_out", multiple=True)
@click.option("--events", type=Path, default=SHARED / "events")
@click.option("--referee", "kept", type=Path)
@click.option("--rounds", default=2)
@click.option("--replications", default=4)
def main(
    *,
    names: tuple[str, ...],
    held_out: tuple[str, ...],
    events: Path,
    kept: Path | None,
    rounds: int,
    replications: int,
) -> None:
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        fitted, tested = (
            [
                (plan, referee(SHARED, Path(kept or scratch, name, "wizard", case), plan, 2)["p95_min"])
                for name in group
                for case, plan in load(events / name).items()
                if not kept or Path(kept, name, "wizard", case, "result.json").exists()
            ]
            for group in (names, held_out)
        )
    logs = np.zeros(len(START))
    for _ in range(rounds):
        here = errors(fitted, logs, replications)
        slopes = np.column_stack([errors(fitted, logs + STEP * one, replications) - here for one in np.eye(len(logs))])
        system = np.vstack([slopes / STEP / NOISE, np.eye(len(logs)) / SPREAD])
        logs -= np.linalg.lstsq(system, np.append(here / NOISE, logs / SPREAD))[0]
    for (name, value), log in zip(START.items(), logs, strict=True):
        print(f"{name}: {value:g} -> {value * np.exp(log):.4g}")
    for label, cases in (("fitted", fitted), ("held out", tested)):
        if cases:
            before, after = (np.median(np.abs(np.expm1(errors(cases, at, replications)))) for at in (0 * logs, logs))
            print(f"Median error, {label}: {before:.1%} -> {after:.1%}")


def errors(cases: list[tuple[Plan, float]], logs: Floats, replications: int) -> Floats:
    """The logarithm of our minutes over the referee's."""
    values = {name: float(value * np.exp(log)) for (name, value), log in zip(START.items(), logs, strict=True)}
    conditions = Conditions(traffic=TrafficModel(**{name: values[name] for name in FLOWS}), profile="sumo")
    drivers, found = DriverParameters()._replace(**{name: values[name] for name in DRIVERS}), []
    for plan, minutes in cases:
        simulator = Simulator(build_problem(plan.network, plan.demand), conditions, drivers)
        (runs,) = simulator.judge([simulator.regime(plan.directions, plan.measures)], replications=replications)
        found.append(np.log(np.mean([min(run.p95_min, run.minutes_run) for run in runs]) / minutes))
    return np.array(found)


if __name__ == "__main__":
    main()
