"""`ropp-geo fetch`, and the part of it that `plan` shares."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import click

import ropp_geo as rg
from ropp_geo.report import progress

from .inputs import event_given
from .options import INPUT_FILE, POSITIVE, demand_options, json_option, output_option, together
from .outputs import GEOJSON, Outputs
from .terminal import show_json, show_table


class _Vehicles(click.IntRange):
    name = "count"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        grouped = isinstance(value, str) and re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", value)
        return super().convert(value.replace(",", "") if grouped else value, param, ctx)


fetch_options = together(
    click.argument("demand_path", metavar="[DEMAND]", type=INPUT_FILE, required=False),
    click.option("--venue", "venues", multiple=True, metavar="LAT,LON|NAME", help="A venue. Repeat for several."),
    click.option(
        "--vehicles",
        type=_Vehicles(min=1),
        metavar="N",
        help="Without DEMAND: spread this many cars in all over the car parks and the main roads out.",
    ),
    click.option(
        "--attendance",
        type=_Vehicles(min=1),
        metavar="N",
        help="In place of --vehicles: so many people, who leave by car, by public transport and on foot.",
    ),
    click.option(
        "--walk",
        "walk_m",
        type=click.FloatRange(min=0),
        default=800,
        metavar="M",
        help="With --vehicles: cars start from the car parks within this many metres of a venue.",
    ),
    click.option("--radius", "radius_m", type=POSITIVE, default=1500, metavar="M", help="Metres round each venue."),
    click.option("--osm", type=INPUT_FILE, help="Take the streets from this .osm(.gz, .bz2, .pbf) or Overpass .json."),
    click.option("--overpass-url", metavar="URL", help="Ask this Overpass server, not the public one."),
    click.option(
        "--oneways",
        type=click.Choice(["keep", "free"]),
        default="keep",
        help="Whether today's one-way streets may be reversed.",
    ),
    click.option(
        "--roads", type=click.Choice(["all", "main"]), default="all", help="main keeps tertiary roads and above."
    ),
    click.option("--core", is_flag=True, help="Only the paper's bridgeless network. Not for the field."),
)


def require_place(options: Mapping[str, Any], *, from_file: bool = False) -> None:
    """Refuse the values of `fetch_options` that do not go together."""
    demand_path = options["demand_path"]
    if not (demand_path or options["venues"] or from_file):
        raise click.UsageError("Say where the event is: give a DEMAND file, or --venue LAT,LON.")
    if demand_path and options["vehicles"]:
        raise click.UsageError("DEMAND has its own vehicles. Give either it or --vehicles.")
    if options["vehicles"] and options["attendance"]:
        raise click.UsageError("The cars follow from --attendance. Give either it or --vehicles.")
    if not (demand_path or from_file) and (options["places"] or options["text_encoding"]):
        raise click.UsageError("--places and --encoding go with a DEMAND file.")
    if options["osm"] and options["overpass_url"]:
        raise click.UsageError("Streets come from either --osm or --overpass-url. Give only one.")


def count_rows(counts: Mapping[str, Any]) -> list[tuple[str, str]]:
    parts, assumed = counts["parts"], "lanes on {lanes:.0%} of the main roads, and speeds on {speed:.0%}, by length"
    return [
        ("Junctions", f"{counts['junctions']:,}"),
        ("Streets", f"{counts['streets']:,}, of which {counts['free_streets']:,} are free to turn"),
        ("  Bridgeless core", f"{parts['core']:,}"),
        ("  Only links", f"{parts['only_link']:,}, which stay two-way"),
        ("  Branches", f"{parts['branch']:,}: loops behind an only link, one-way roads in and out, and closed streets"),
        *([("Assumed", assumed.format(**counts["assumed"]))] if counts["assumed"] else []),
    ]


@click.command("fetch")
@fetch_options
@demand_options
@click.option(
    "--write-demand",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Write the demand as snapped, or as spread. With --vehicles the default is demand.csv beside the network.",
)
@output_option("FILE", "The network to write, such as network.geojson.")
@json_option
def command(write_demand: Path | None, output: Path, force: bool, as_json: bool, **options: Any) -> None:
    """Get the streets round the venues from OpenStreetMap.

    The venues come from DEMAND, from --venue, or from both. Edit the network's `rule` column in QGIS to
    lock or close streets, then solve.
    """
    require_place(options)
    is_spread = (options["vehicles"] or options["attendance"]) and not options["demand_path"]
    if write_demand and not (options["demand_path"] or is_spread):
        raise click.UsageError("--write-demand needs --vehicles N, or a DEMAND file.")
    if is_spread and not write_demand:
        write_demand = output.parent / "demand.csv"
    outputs = Outputs(inputs=[options[name] for name in ("demand_path", "places", "osm")], force=force)
    outputs.claim(output, GEOJSON, kind="network")
    if write_demand:
        outputs.claim(write_demand, [".csv"], kind="demand")

    progress("Loading the street reader")
    from ropp_geo.graph.connectivity import network_counts
    from ropp_geo.ingest.event.resolve import gather
    from ropp_geo.model.roads import assumed_share

    gathered = gather(event_given(None))
    outputs.write(output, partial(rg.write_network, gathered.network))
    if gathered.trips or write_demand:
        demand = gathered.demand()
        if write_demand:
            outputs.write(write_demand, partial(rg.write_demand, demand))
    counts = network_counts(gathered.network) | {"assumed": assumed_share(gathered.network.streets)}
    if as_json:
        show_json(counts)
    else:
        show_table(count_rows(counts))
