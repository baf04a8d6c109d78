"""`simulate` beside a referee that has SUMO import the same streets from OpenStreetMap, today and under known plans.

Each folder in EVENTS holds network.geojson, demand.csv and perhaps best.json, and has an extract of its name in
the shared data. The referee is run unless --referee has its result, as NAME/WORLD/today/result.json or
NAME/WORLD/best/result.json.

python -m benchmarks.simulation [NAME]... [--events DIR] [--referee DIR] [--seeds 2] [--jobs N] [--profile P]
"""

import json
import logging
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import click

import ropp_geo as rg
from benchmarks.checker import SHARED
from ropp_geo.graph.problem import build_problem
from ropp_geo.model import Measures, Turn
from ropp_geo.model.conditions import Conditions
from ropp_geo.model.directions import BACKWARD, FORWARD
from ropp_geo.study.sumo.verify import judge_plans

WORLDS = {"sumo": "wizard", "field": "field"}  # the referee's, by our profile
COLUMNS = ("Event", "Today", "Referee", "Difference", "Gain", "Referee", "Others' hours today", "Referee")


@click.command(help=__doc__)
@click.argument("names", nargs=-1)
@click.option("--shared", type=Path, default=SHARED)
@click.option("--events", type=Path, default=SHARED / "events")
@click.option("--referee", "kept", type=Path, help="Where the referee's results are kept, for the same --seeds.")
@click.option("--seeds", default=2)
@click.option("--jobs", type=int)
@click.option("--profile", type=click.Choice(list(WORLDS)), default="sumo")
def main(
    *, names: tuple[str, ...], shared: Path, events: Path, kept: Path | None, seeds: int, jobs: int | None, profile: str
) -> None:
    logging.disable(logging.WARNING)
    found = sorted(path.parent.name for path in events.glob("*/network.geojson"))
    if not found or not set(names) <= set(found):
        raise click.ClickException(f"Name events that {events} holds, or give --events. It has: {found or 'none'}.")
    if not (kept or (shared / "tools" / "referee.py").exists()):
        raise click.ClickException(f"There is nothing to compare with: {shared} has no referee. Give --referee.")
    print("|", " | ".join(COLUMNS), "|\n" + "|---" * len(COLUMNS) + "|")
    errors, gain_errors = [], []
    with tempfile.TemporaryDirectory() as scratch:
        for name in names or found:
            plans = load(events / name)
            today, *known = plans.values()
            ours = judge_plans(today.network, today.demand, known, Conditions(profile=profile), seeds=seeds, jobs=jobs)
            folder = Path(kept or scratch, name, WORLDS[profile])
            theirs = [referee(shared, folder / case, plan, seeds) for case, plan in plans.items()]
            minutes = [verdict.p95_arrival_min or float("inf") for verdict in ours]
            their_minutes = [result["p95_min"] for result in theirs]
            errors.append(minutes[0] / their_minutes[0] - 1)
            gains = [1 - times[1] / times[0] for times in (minutes, their_minutes) if known]
            gain_errors += [gains[0] - gains[1]] if known else []
            cells = [name, f"{minutes[0]:.1f}", f"{their_minutes[0]:.1f}", f"{errors[-1]:+.0%}"]
            cells += [f"{gain:.0%}" for gain in gains] or ["-", "-"]
            cells += [f"{ours[0].others_delay_h:.0f}", f"{theirs[0]['others_lost_h']:.0f}"]
            print("|", " | ".join(cells), "|", flush=True)
    for label, values in (("today's minutes", errors), ("the gain", gain_errors)):
        if sizes := [abs(value) for value in values]:
            print(f"Difference in {label}: {statistics.median(sizes):.1%} at the median, {max(sizes):.1%} at worst")


def load(folder: Path) -> dict[str, rg.Plan]:
    """Today's streets as a plan, and the best known plan if there is one."""
    network = rg.read_network(folder / "network.geojson")
    problem = build_problem(network, rg.snap_demand(network, rg.read_demand(folder / "demand.csv")))
    cases = {"today": (problem.today, Measures())}
    if (folder / "best.json").exists():
        best, directions = json.loads((folder / "best.json").read_text("utf-8")), problem.today.copy()
        for street_id, start, _ in best["one_way"]:
            row = network.streets["street_id"].tolist().index(street_id)
            directions[row] = FORWARD if network.streets["from_node"].iloc[row] == start else BACKWARD
        bans = frozenset(Turn(*turn) for turn in best["turn_bans"])
        cases["best"] = directions, Measures(frozenset(best["officers"]), bans)
    return {
        case: rg.Plan(network, directions, problem.only_link, demand=problem.demand, measures=measures)
        for case, (directions, measures) in cases.items()
    }


def referee(shared: Path, folder: Path, plan: rg.Plan, seeds: int) -> dict[str, Any]:
    result, case = folder / "result.json", "today" if folder.name == "today" else "plan"
    if not result.exists():
        folder.mkdir(parents=True, exist_ok=True)
        rg.write_plan(plan, folder / "plan.geojson")
        extract = next((shared / "data").glob(f"{folder.parents[1].name}.osm*"))
        command = [sys.executable, shared / "tools" / "referee.py", extract, folder / "plan.geojson"]
        printed = subprocess.check_output(
            [*command, "--world", folder.parent.name, "--cases", case, "--seeds", str(seeds)]
        )
        result.write_text(json.dumps(json.loads(printed)[case]))
    return json.loads(result.read_text())


if __name__ == "__main__":
    main()
