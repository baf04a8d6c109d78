"""`ropp-geo simulate`."""

from pathlib import Path
from typing import Any

import click

import ropp_geo as rg
from ropp_geo.report import log

from .inputs import event_given, read_inputs
from .options import (
    conditions_options,
    demand_argument,
    demand_options,
    event_option,
    json_option,
    network_argument,
    output_option,
    plan_argument,
    traffic_option,
)
from .outputs import Outputs, require_folder
from .terminal import show, show_json, show_table

COUNT = click.IntRange(min=1)


@click.command("simulate")
@network_argument
@demand_argument
@plan_argument
@click.option("--seeds", type=COUNT, default=5, metavar="N", help="Runs of each case.")
@click.option("--jobs", type=COUNT, metavar="N", help="Runs at a time. Without it, one per core.")
@event_option
@conditions_options(remembered=True)
@demand_options
@traffic_option
@json_option
@output_option("DIR", "Folder for the results and SUMO's files. Finished runs in it are not repeated.")
def command(
    *,
    network_path: Path,
    demand_path: Path,
    plan_path: Path,
    seeds: int,
    jobs: int | None,
    places: Path | None,
    text_encoding: str | None,
    event_path: Path | None,
    as_json: bool,
    output: Path,
    force: bool,
    **_: Any,
) -> None:
    """Test a plan against today's streets in SUMO.

    Both are driven, among other traffic, by cars that follow live navigation and by cars that keep to given routes.
    """
    require_folder(output)

    from ropp_geo.study.sumo.outcome import FILES
    from ropp_geo.study.sumo.runs import SUMO_FOLDER

    outputs = Outputs(inputs=[network_path, demand_path, plan_path, places], force=force)
    outputs.spare_inputs(*(output / name for name in FILES))
    plan = rg.read_plan(plan_path)
    event = event_given(event_path, plan)
    network, demand = read_inputs(network_path, demand_path, places, text_encoding, event)
    simulation = rg.simulate(network, demand, plan, seeds=seeds, jobs=jobs, output_dir=output, event=event)
    log.info("Wrote %s into %s, and SUMO's files into %s.", ", ".join(FILES), output, output / SUMO_FOLDER)
    if as_json:
        show_json(simulation.summary)
        return
    header, *rows = simulation.table()
    show_table(rows, header=header)
    show()
    for line in simulation.findings():
        show(line)
