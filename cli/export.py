"""`ropp-geo export`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

import ropp_geo as rg
from ropp_geo.report import progress

from .inputs import rebuild_options, rebuilt
from .options import output_option, plan_argument
from .outputs import Outputs


@click.command("export")
@plan_argument
@rebuild_options
@output_option("FILE", "The file to write: .gpkg for QGIS, .html for the briefing, .csv for it as a spreadsheet.")
def command(plan_path: Path, output: Path, force: bool, **options: Any) -> None:
    """Write a plan as a field briefing, or as styled layers for QGIS.

    A plan saved from QGIS has lost its routes and figures: --network and --demand bring them back.
    A plan that breaks a rule or cuts someone off is not exported.
    """
    inputs = [plan_path, options["network_path"], options["demand_path"], options["places"]]
    outputs = Outputs(inputs=inputs, force=force)
    outputs.claim(output, (".gpkg", ".csv", ".html", ".htm"))

    progress(f"Reading {plan_path}")
    plan = rebuilt(rg.read_plan(plan_path), **options)
    if faults := plan.summary.get("faults"):
        raise rg.InfeasibleError("\n  ".join([f"{plan_path} is not a valid plan, so it was not exported.", *faults]))
    outputs.write(output, partial(rg.export_plan, plan))
