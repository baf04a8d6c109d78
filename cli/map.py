"""`ropp-geo map`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

import ropp_geo as rg
from ropp_geo.report import log, progress

from .inputs import rebuild_options, rebuilt
from .options import fields_given, output_option, plan_argument, tiles_option
from .outputs import VIEWS, Outputs


@click.command("map")
@plan_argument
@tiles_option
@click.option(
    "--extent",
    default="event",
    metavar="event|all|S,W,N,E",
    help="What a PNG or PDF shows: the traffic and the changes, every street, or a box in degrees.",
)
@rebuild_options
@output_option("FILE", "The map to write: .html to explore, .png or .pdf to print.")
def command(plan_path: Path, tiles: str | None, extent: str, output: Path, force: bool, **options: Any) -> None:
    """Draw a plan, or a bare network, as a map.

    A plan saved from QGIS has lost its routes and figures: --network and --demand bring them back.
    """
    inputs = [plan_path, options["network_path"], options["demand_path"], options["places"], options["event_path"]]
    outputs = Outputs(inputs=inputs, force=force)
    outputs.claim(output, VIEWS)

    progress(f"Reading {plan_path}")
    from ropp_geo.ingest.layers.network_file import read_plan_or_network

    drawn = read_plan_or_network(plan_path, None if options["network_path"] else fields_given())
    if isinstance(drawn, rg.Plan):
        drawn = rebuilt(drawn, **options)
        for fault in drawn.summary.get("faults", ()):
            log.warning("%s", fault)
    elif options["network_path"] or options["demand_path"]:
        log.warning("%s is a network, not a plan, so --network and --demand are not used.", plan_path)
    outputs.write(output, partial(rg.write_map, drawn, tiles=tiles, extent=extent))
