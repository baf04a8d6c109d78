"""The traffic model's minutes beside the referee's in SUMO, today and under the best known plans.

The events are those of `benchmarks.simulation`.

python -m benchmarks.traffic [NAME]... [--events DIR] [--referee DIR] [--seeds 2] [--profile field|sumo]
"""

import logging
import statistics
import tempfile
from pathlib import Path

import click

import ropp_geo as rg
from benchmarks.checker import SHARED
from benchmarks.simulation import WORLDS, load, referee

COLUMNS = ("Event", "Today", "SUMO", "Error", "Best known plan", "SUMO", "Error", "Its gain", "SUMO")


@click.command(help=__doc__)
@click.argument("names", nargs=-1)
@click.option("--events", type=Path, default=SHARED / "events")
@click.option("--referee", "kept", type=Path, help="Where the referee's results are kept, for the same --seeds.")
@click.option("--seeds", default=2)
@click.option("--profile", type=click.Choice(list(WORLDS)), default="field")
def main(names: tuple[str, ...], events: Path, kept: Path | None, seeds: int, profile: str) -> None:
    logging.disable(logging.WARNING)
    names = names or tuple(sorted(path.parent.name for path in events.glob("*/network.geojson")))
    if not names:
        raise click.ClickException(f"{events} holds no events. `simulate` prints the model's minutes beside SUMO's.")
    print("|", " | ".join(COLUMNS), "|\n" + "|---" * len(COLUMNS) + "|")
    minutes, gain_errors = {}, []
    with tempfile.TemporaryDirectory() as scratch:
        for name in names:
            minutes[name] = pairs = [
                (
                    rg.check(plan.network, plan.demand, plan, profile=profile).summary["p95_arrival_min"],
                    referee(SHARED, Path(kept or scratch, name, WORLDS[profile], case), plan, seeds)["p95_min"],
                )
                for case, plan in load(events / name).items()
            ]
            cells = [cell for a, b in pairs for cell in (f"{a:.0f}", f"{b:.0f}", f"{a / b - 1:+.0%}")]
            if len(pairs) == 2:
                ours, theirs = (1 - new / old for old, new in zip(*pairs, strict=True))
                gain_errors.append(abs(ours - theirs))
                cells += [f"{ours:.0%}", f"{theirs:.0%}"]
            print("|", " | ".join([name, *cells, *[""] * (8 - len(cells))]), "|", flush=True)
    errors = [abs(ours / theirs - 1) for pairs in minutes.values() for ours, theirs in pairs]
    for label, sizes in (("minutes", errors), ("gain", gain_errors)):
        if sizes:
            print(f"Error in the {label}: {statistics.median(sizes):.1%} at the median, {max(sizes):.1%} at worst")


if __name__ == "__main__":
    main()
