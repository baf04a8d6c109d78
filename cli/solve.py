"""`ropp-geo solve`, and the part of it that `plan` shares."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import ropp_geo as rg
from ropp_geo.graph.precompile import compile_ahead
from ropp_geo.report import progress

from .inputs import event_given
from .options import (
    POSITIVE,
    Decorator,
    conditions_options,
    demand_argument,
    encoding_option,
    event_option,
    json_option,
    minutes_option,
    network_argument,
    output_option,
    places_option,
    seed_option,
    settings_option,
    together,
    traffic_option,
)
from .outputs import GEOJSON, Outputs
from .results import show_summary

if TYPE_CHECKING:
    from ropp_geo.optimize.solve import Request


def solve_options(*, objective: str, convert: str) -> Decorator:
    """The two defaults are given in words, since each command works them out from its other options."""
    return together(
        click.option(
            "--objective",
            type=click.Choice(["distance", "clearance"]),
            help=f"Least total distance, as in the paper, or the cars out soonest.  [default: {objective}]",
        ),
        click.option(
            "--convert",
            type=click.Choice(["all", "needed"]),
            help=f"Make every free street one-way, or only those that earn it.  [default: {convert}]",
        ),
        click.option(
            "--max-changes", type=click.IntRange(min=0), metavar="N", help="Change at most N streets (clearance only)."
        ),
        click.option(
            "--officers",
            type=click.IntRange(min=0),
            default=8,
            metavar="N",
            help="Post at most N officers (clearance only).",
        ),
        click.option(
            "--turn-bans",
            type=click.IntRange(min=0),
            default=12,
            metavar="N",
            help="Ban at most N more turns (clearance only).",
        ),
        click.option("--keep-buses", is_flag=True, help="Take no direction or turn from a bus route."),
        click.option("--verify", is_flag=True, help="Run today and the best few plans in SUMO, and keep the winner."),
        click.option("--max-trip-minutes", type=POSITIVE, metavar="M", help="Cap each route's time on empty streets."),
        click.option(
            "--algorithm",
            type=click.Choice(["exact", "gwo", "ia", "ga", "pso"], case_sensitive=False),
            default="exact",
            help="Our own method for the objective, or one of the paper's four.",
        ),
        settings_option("--set", "parameters", "Set a parameter of the paper's algorithms. Repeat for several."),
        encoding_option,
        minutes_option,
        conditions_options(remembered=False),
        traffic_option,
        click.option(
            "--time-limit",
            "time_limit_s",
            type=POSITIVE,
            default=60,
            metavar="S",
            help="Seconds of search. Then, or at Ctrl-C, the best plan so far is written.",
        ),
        seed_option,
        click.option("--scheduler", metavar="ADDRESS", help="Search on this Dask cluster (clearance only)."),
        event_option,
    )


def start_compiling(options: Mapping[str, Any]) -> None:
    """Before the heavy libraries are imported, so by the flags alone. A wrong guess costs only time."""
    exact = options.get("objective") != "clearance" and options.get("algorithm", "exact") == "exact"
    traffic = ["ropp_geo.traffic.simulator"] * (not options.get("no_minutes"))
    compile_ahead(*traffic, *["ropp_geo.optimize.distance.exact.branch_and_price"] * exact)
    progress("Loading the solver")


def request_for(event: rg.Event, scheduler: str | None = None) -> Request:
    """How to solve an event, checked before any long work."""
    from ropp_geo.optimize.solve import Request

    request = Request.of(event, scheduler=scheduler)
    if request.verify:
        from ropp_geo.study.sumo.programs import require_sumo

        require_sumo()
    return request


@click.command("solve")
@network_argument
@demand_argument
@solve_options(objective="distance", convert="all; needed with --max-changes, --keep-buses or --verify")
@places_option
@output_option("FILE", "The plan to write, such as plan.geojson.")
@json_option
def command(
    network_path: Path,
    demand_path: Path,
    event_path: Path | None,
    output: Path,
    force: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Choose the direction of every street, for a network and a demand.

    By default this is the paper's problem: every free street one-way, for the least total distance. To
    get the cars out sooner with few changes, add --objective clearance --convert needed, or give an --event.
    """
    outputs = Outputs(inputs=[network_path, demand_path, options["places"], event_path], force=force)
    outputs.claim(output, GEOJSON)
    start_compiling(options)
    from ropp_geo.api.planning import for_solve, planned
    from ropp_geo.ingest.event.resolve import gather, scenario_of

    event = event_given(event_path)
    event = event if event_path else for_solve(event)
    request, gathered = request_for(event, options["scheduler"]), gather(event)
    plan = planned(scenario_of(event, gathered.network, gathered.demand()), event.moved_to(output.parent), request)
    outputs.write(output, partial(rg.write_plan, plan))
    show_summary(plan.summary, as_json=as_json)
