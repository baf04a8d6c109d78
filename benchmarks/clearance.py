"""What `plan_event` gains with its defaults, as it prints it and as the referee finds it in both of its worlds.

Each folder in EVENTS holds network.geojson and demand.csv, and is named after its extract in the shared data, up to any
dash. All plans are made first, one at a time. OUT keeps each plan and each verdict, and a run that was stopped goes on
from there.

python -m benchmarks.clearance [NAME]... --out DIR [--today DIR] [--seeds 2]
"""

import json
import logging
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import click
import joblib

import ropp_geo as rg
from benchmarks.checker import SHARED

WORLDS = ("wizard", "field")
COLUMNS = ("Event", "Printed", "Range", "`wizard`", "`field`", "Others' hours", "Streets", "Officers", "Greens", "Bans")


@click.command(help=__doc__)
@click.argument("names", nargs=-1)
@click.option("--events", type=Path, default=SHARED / "events")
@click.option("--out", type=Path, required=True)
@click.option("--today", type=Path, help="The referee's runs of today, as NAME-WORLD.json, for as many seeds or more.")
@click.option("--seeds", default=2)
def main(names: tuple[str, ...], events: Path, out: Path, today: Path | None, seeds: int) -> None:
    logging.disable(logging.WARNING)
    names = names or tuple(sorted(path.parent.name for path in events.glob("*/network.geojson")))
    if not names:
        raise click.ClickException(f"{events} holds no events. Give --events.")
    out.mkdir(parents=True, exist_ok=True)
    summaries = {name: planned(events / name, out) for name in names}
    print("|", " | ".join([*COLUMNS, "Signable", "Seconds"]), "|\n" + "|---" * (len(COLUMNS) + 2) + "|")
    with ThreadPoolExecutor(joblib.cpu_count()) as pool:
        runs = {name: [pool.submit(referee, name, world, out, today, seeds) for world in WORLDS] for name in names}
        rows = [row(name, summaries[name], [run.result() for run in runs[name]]) for name in names]
    median = {key: statistics.median(each[key] for each in rows) for key in rows[0]}
    print(f"| **Median** | {median['printed']:.0%} | {100 * median['width']:.0f} points wide", end=" | ")
    print(f"{median['wizard']:.0%} | {median['field']:.0%} | {median['others']:+.0%} |" + " |" * 6)
    print(
        f"\nThe lesser gain: {median['lesser']:.1%} at the median, {min(each['lesser'] for each in rows):.1%} at worst"
    )
    print(f"Both gains within the printed range: {sum(each['within'] for each in rows)} of {len(rows)}")
    print(f"Others' hours in the worse world: {max(each['others'] for each in rows):+.0%} at worst")


def planned(folder: Path, out: Path) -> dict[str, Any]:
    """The plan's summary, with the seconds that it took and the outside checker's faults."""
    path, kept = out / f"{folder.name}.geojson", out / f"{folder.name}.json"
    if not kept.exists():
        started, files = time.perf_counter(), [folder / "network.geojson", folder / "demand.csv"]
        network, demand = rg.read_network(files[0]), rg.read_demand(files[1])
        plan = rg.plan_event(network, demand)
        rg.write_plan(plan, path)
        seconds = time.perf_counter() - started
        command = [
            sys.executable,
            SHARED / "tools" / "check_plan.py",
            *files,
            path,
            "--partial",
            "--turns",
            "--signable",
        ]
        verdict = json.loads(subprocess.run(command, capture_output=True, text=True, check=False).stdout)
        kept.write_text(json.dumps(plan.summary | {"whole_s": seconds, "faults": verdict.get("faults", [])}))
    return dict(json.loads(kept.read_text()))


def referee(name: str, world: str, out: Path, today: Path | None, seeds: int) -> dict[str, Any]:
    result = out / f"{name}-{world}.json"
    if not result.exists():
        extract = next((SHARED / "data").glob(f"{name.partition('-')[0]}.osm*"))
        command = [sys.executable, SHARED / "tools" / "referee.py", extract, out / f"{name}.geojson", "--world", world]
        known = today / result.name if today else None
        if known and known.exists() and len(json.loads(known.read_text())["today"]["p95_by_seed"]) >= seeds:
            command += ["--today", known]
        result.write_bytes(subprocess.check_output([*command, "--seeds", str(seeds)]))
    return dict(json.loads(result.read_text()))


def row(name: str, summary: dict[str, Any], verdicts: list[dict[str, Any]]) -> dict[str, float]:
    """Prints one event's line, and returns its figures."""
    gains, low, high = [each["gain"] for each in verdicts], summary["gain_low"], summary["gain_high"]
    others = max(each["plan"]["others_lost_h"] / each["today"]["others_lost_h"] - 1 for each in verdicts)
    greens = sum(each["kind"] == "green" for each in summary["measures"])
    cells = [name.title(), f"{summary['gain']:.0%}", f"{low:.0%} to {high:.0%}", *(f"{gain:.0%}" for gain in gains)]
    cells += [f"{others:+.0%}", summary["streets_changed"], summary["officers"], greens, summary["turns_banned"]]
    cells += ["; ".join(summary["faults"]) or "yes", f"{summary['whole_s']:.0f}"]
    print("|", " | ".join(map(str, cells)), "|", flush=True)
    within = all(low <= gain <= high for gain in gains)
    figures = {
        "printed": summary["gain"],
        "width": high - low,
        "lesser": min(gains),
        "others": others,
        "within": within,
    }
    return figures | dict(zip(WORLDS, gains, strict=True))


if __name__ == "__main__":
    main()
