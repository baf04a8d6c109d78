"""`ropp-geo plan`."""

from __future__ import annotations

import shlex
from functools import partial
from pathlib import Path
from typing import Any

import click

import ropp_geo as rg
from ropp_geo.files import all_or_none, write_text
from ropp_geo.report import log

from .fetch import fetch_options, require_place
from .inputs import event_given
from .options import json_option, output_option, places_option, tiles_option, wording_options
from .outputs import Outputs, alone_in
from .results import show_summary
from .solve import request_for, solve_options, start_compiling

FILES = ("event.toml", "network.geojson", "demand.csv", "plan.geojson", "plan.html")
EXPORTS = ("briefing.*", "permit.*", "plan.gpkg")


@click.command("plan")
@fetch_options
@places_option
@solve_options(objective="clearance; distance with the paper's algorithms", convert="needed; all with distance")
@tiles_option
@wording_options
@output_option("DIR", "The folder for event.toml, network.geojson, demand.csv, plan.geojson and plan.html.")
@json_option
def command(output: Path, force: bool, as_json: bool, **options: Any) -> None:
    """From an event to a plan on a map: fetch, solve and map in one.

    Give an event.toml in place of DEMAND, a DEMAND table, or --venue and --vehicles. A flag overrides the file. By
    default the plan gets the cars out soonest, with the measures that earn their place.
    """
    source: Path | None = options["event_path"]
    if options["demand_path"] and options["demand_path"].suffix.lower() == ".toml":
        if source:
            raise click.UsageError("Give the event file once: as the argument, or with --event.")
        source, options["demand_path"] = options["demand_path"], None
        click.get_current_context().params["demand_path"] = None
    require_place(options, from_file=bool(source))
    if not (source or options["demand_path"] or options["vehicles"] or options["attendance"]):
        raise click.UsageError("Say how many cars leave: add --vehicles N or --attendance N, or give a DEMAND file.")
    with alone_in(output):
        start_compiling(options | {"objective": options["objective"] or "clearance"})
        plan = _plan(event_given(source), source, output, force, options)
    if stale := sorted(str(path) for pattern in EXPORTS for path in output.glob(pattern)):
        log.warning("Left from before this plan: %s. Export again before anyone works from it.", ", ".join(stale))
    show_summary(plan.summary, as_json=as_json)


def _plan(event: rg.Event, source: Path | None, output: Path, force: bool, options: dict[str, Any]) -> rg.Plan:
    from ropp_geo.api.planning import planned, require_cars
    from ropp_geo.graph.connectivity import network_counts
    from ropp_geo.ingest.event.resolve import gather, scenario_of
    from ropp_geo.ingest.event.rewrite import event_text

    require_cars(event)
    event_path, network_path, demand_path, plan_path, map_path = (output / name for name in FILES)
    inputs = [source, *map(event.path, ("trips", "places", "osm", "network"))]
    # An event file may be planned into its own folder. The files that it names there stay the planner's.
    own = {path for path in (event_path, network_path, demand_path) if source and _is_among(path, inputs)}
    again = ["solve", network_path, demand_path, "--objective", event.objective, "--convert", event.convert]
    again += ["--event", event_path] * event_path.exists()
    hint = f"To plan from your edits: ropp-geo {shlex.join(map(str, [*again, '-o', plan_path]))}"
    outputs = Outputs(inputs=inputs, force=force)
    for path, kind, advice in (
        (network_path, "network", hint),
        (demand_path, "demand", hint),
        (event_path, "", f"To plan from it: ropp-geo {shlex.join(map(str, ['plan', event_path, '-o', output]))}"),
        (plan_path, "", ""),
        (map_path, "", ""),
    ):
        if path not in own:
            outputs.claim(path, kind=kind, hint=advice)
    request = request_for(event, options["scheduler"])
    if options["tiles"]:
        from ropp_geo.export.map.basemap import basemap

        basemap(options["tiles"])  # a misspelt name must not wait for the solver

    gathered, event = gather(event), event.moved_to(output)
    text = event_text(event)
    counts = (
        "{junctions:,} junctions and {streets:,} streets: {only_links:,} are only links, {free_streets:,} may turn."
    )
    log.info("%s", counts.format(**network_counts(gathered.network)))
    with all_or_none():
        if network_path not in own:
            outputs.write(network_path, partial(rg.write_network, gathered.network))
        if event_path not in own:
            outputs.write(event_path, partial(write_text, text=text))
        elif text != event.origin.text:
            write_text(event_path, text)
    try:
        scenario = scenario_of(event, gathered.network, gathered.demand())
        if demand_path not in own:
            outputs.write(demand_path, partial(rg.write_demand, scenario.demand))
        plan = planned(scenario, event, request)
    except BaseException:
        earlier = f" {plan_path} is from an earlier run." if plan_path.exists() else ""
        log.warning("No plan was made. The streets are kept in %s, for `ropp-geo solve`.%s", network_path, earlier)
        raise
    outputs.write(plan_path, partial(rg.write_plan, plan))
    outputs.write(map_path, partial(rg.write_map, plan, tiles=options["tiles"]))
    return plan


def _is_among(path: Path, files: list[Path | None]) -> bool:
    return path.exists() and any(each and each.exists() and path.samefile(each) for each in files)
