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

FEEDS: tuple[str, ...] = (".json", ".xml")


@click.command("export")
@plan_argument
@rebuild_options
@click.option("--permit", is_flag=True, help="Write the traffic management plan to hand in, as .html.")
@click.option("--feed", is_flag=True, help="Write the closures for Waze (CIFS), as .json or .xml.")
@click.option("--start", metavar="TIME", help="When the feed's closures begin, such as 2027-05-01T22:00+02:00.")
@click.option(
    "--end", metavar="TIME", help="When they end. Both need their zone, and neither is needed if the event has `ends`."
)
@output_option("FILE", "The file to write: .gpkg for QGIS, .html for the briefing, .csv for it as a spreadsheet.")
def command(
    plan_path: Path,
    *,
    permit: bool,
    feed: bool,
    start: str | None,
    end: str | None,
    output: Path,
    force: bool,
    **options: Any,
) -> None:
    """Write a plan as a field briefing, as a permit, as styled layers for QGIS, or as a feed of closures.

    A plan saved from QGIS has lost its routes and figures: --network and --demand bring them back.
    A plan that breaks a rule or cuts someone off is not exported.
    """
    if feed and permit:
        raise click.UsageError("--feed and --permit are two files. Export each by itself.")
    if feed:
        from ropp_geo.export.feed import closure_times

        if start and end:
            closure_times(start, end)
        write, suffixes = partial(rg.write_feed, start=start, end=end), FEEDS
    elif start or end or output.suffix.lower() in FEEDS:
        raise click.UsageError("--start, --end and a name that ends with .json or .xml go with --feed.")
    elif permit:
        write, suffixes = partial(rg.export_plan, permit=True), (".html", ".htm")
    else:
        write, suffixes = partial(rg.export_plan), (".gpkg", ".csv", ".html", ".htm")
    inputs = [plan_path, options["network_path"], options["demand_path"], options["places"], options["event_path"]]
    outputs = Outputs(inputs=inputs, force=force)
    outputs.claim(output, suffixes)

    progress(f"Reading {plan_path}")
    from ropp_geo.graph.faults import verified

    plan = verified(rebuilt(rg.read_plan(plan_path), **options))
    if faults := plan.summary.get("faults"):
        raise rg.InfeasibleError("\n  ".join([f"{plan_path} is not a valid plan, so it was not exported.", *faults]))
    outputs.write(output, partial(write, plan))
