"""The model's minutes beside the referee's, under each profile, and for a plan before and after `calibrate`.

OUT is the folder that `benchmarks.clearance` filled. Calibration is told the referee's minutes for today alone.

python -m benchmarks.traffic OUT [--events DIR]
"""

import json
import logging
from pathlib import Path

import click
import numpy as np

import ropp_geo as rg
from benchmarks.checker import SHARED
from benchmarks.simulation import WORLDS
from ropp_geo.model.scenario import Scenario, measures_of
from ropp_geo.optimize.check import on_network
from ropp_geo.traffic.evaluate import evaluate

COLUMNS = ("Event", "Today", "Referee", "Plan", "Calibrated", "Referee")


@click.command(help=__doc__)
@click.argument("out", type=click.Path(exists=True, path_type=Path))
@click.option("--events", type=Path, default=SHARED / "events")
def main(out: Path, events: Path) -> None:
    logging.disable(logging.WARNING)
    for profile, world in WORLDS.items():
        print(f"\n{profile} against {world}\n|", " | ".join(COLUMNS), "|\n" + "|---" * len(COLUMNS) + "|")
        rows = []
        for verdict in sorted(out.glob(f"*-{world}.json")):
            name = verdict.stem.removesuffix(f"-{world}")
            rows.append(minutes(events / name, out / f"{name}.geojson", profile, verdict))
            print("|", " | ".join([name.title(), *(f"{each:.0f}" for each in rows[-1])]), "|", flush=True)
        today, their_today, plan, calibrated, their_plan = np.array(rows).T
        errors = np.abs([plan / their_plan - 1, calibrated / their_plan - 1])[:, their_plan != their_today]
        print(f"Median error: {np.median(np.abs(today / their_today - 1)):.1%} today")
        print("Where a plan changes anything: {:.1%}, and {:.1%} once calibrated".format(*np.median(errors, 1)))
        print(f"Calibration came nearer on {np.count_nonzero(errors[1] < errors[0])} of {errors.shape[1]}")


def minutes(folder: Path, plan_path: Path, profile: str, verdict: Path) -> list[float]:
    their_today, their_plan = (json.loads(verdict.read_text())[case]["p95_min"] for case in ("today", "plan"))
    files = {"network": folder / "network.geojson", "trips": folder / "demand.csv"}
    event = rg.Event(**files, profile=profile, observed=[{"p95_arrival_min": their_today}])
    network = rg.read_network(files["network"])
    demand = rg.snap_demand(network, rg.read_demand(files["trips"]))
    measures = measures_of(on_network(network, rg.read_plan(plan_path)))
    before, after = (
        evaluate(Scenario(network, demand, each.conditions), measures).summary
        for each in (event, rg.calibrate(event).event)
    )
    return [
        before["today_p95_arrival_min"],
        their_today,
        before["p95_arrival_min"],
        after["p95_arrival_min"],
        their_plan,
    ]


if __name__ == "__main__":
    main()
