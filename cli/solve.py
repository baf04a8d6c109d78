"""`ropp-geo solve`, and the part of it that `plan` shares."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import click

import ropp_geo as rg
from ropp_geo.graph.precompile import compile_ahead
from ropp_geo.report import progress

from .inputs import read_inputs, traffic_model
from .options import (
    POSITIVE,
    Decorator,
    Settings,
    conditions_options,
    demand_argument,
    demand_options,
    json_option,
    network_argument,
    output_option,
    seed_option,
    settings_option,
    together,
    traffic_option,
)
from .outputs import GEOJSON, Outputs
from .results import show_summary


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
            help="The exact solver, or one of the paper's four.",
        ),
        settings_option("--set", "parameters", "Set a parameter of the paper's algorithms. Repeat for several."),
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
    )


class Solve:
    """The values of `solve_options`, checked before any long work."""

    def __init__(
        self, objective: str, convert: str | None, traffic_settings: Settings | None = None, **options: Any
    ) -> None:
        exact = objective == "distance" and options.get("algorithm", "exact") == "exact"
        compile_ahead("ropp_geo.traffic.simulator", *["ropp_geo.optimize.distance.exact.branch_and_price"] * exact)
        progress("Loading the solver")
        from ropp_geo.optimize.paper.runner import set_up
        from ropp_geo.optimize.solve import request_of

        self.options = options | {
            "objective": objective,
            "convert": convert,
            "traffic": traffic_model(traffic_settings or {}),
        }
        request = request_of(**self.options)
        if request.algorithm != "exact":
            set_up(request.algorithm, request.parameters, junctions=1)
        if request.verify:
            from ropp_geo.study.sumo.programs import require_sumo

            require_sumo()

    def run(self, network: rg.Network, snapped: rg.Demand) -> rg.Plan:
        from ropp_geo.api import solve_snapped

        return solve_snapped(network, snapped, **self.options)


@click.command("solve")
@network_argument
@demand_argument
@solve_options(objective="distance", convert="all; needed with --max-changes, --keep-buses or --verify")
@demand_options
@output_option("FILE", "The plan to write, such as plan.geojson.")
@json_option
def command(
    *,
    network_path: Path,
    demand_path: Path,
    objective: str | None,
    convert: str | None,
    places: Path | None,
    encoding: str | None,
    output: Path,
    force: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Choose the direction of every street, for a network and a demand.

    By default this is the paper's problem: every free street one-way, for the least total distance. To
    get the cars out sooner with few changes, add --objective clearance --convert needed.
    """
    outputs = Outputs(inputs=[network_path, demand_path, places], force=force)
    outputs.claim(output, GEOJSON)
    solve = Solve(objective or "distance", convert, **options)

    plan = solve.run(*read_inputs(network_path, demand_path, places, encoding))
    outputs.write(output, partial(rg.write_plan, plan))
    show_summary(plan.summary, as_json=as_json)
