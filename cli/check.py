"""`ropp-geo check`."""

from pathlib import Path
from typing import Any

import click

import ropp_geo as rg
from ropp_geo.report import progress

from .failures import FAILED
from .inputs import event_given, read_inputs
from .options import (
    conditions_options,
    demand_argument,
    demand_options,
    event_option,
    json_option,
    minutes_option,
    network_argument,
    plan_argument,
    traffic_option,
)
from .results import show_summary
from .terminal import show, show_error


@click.command("check")
@network_argument
@demand_argument
@plan_argument
@event_option
@demand_options
@conditions_options(remembered=True)
@traffic_option
@minutes_option
@json_option
def command(
    network_path: Path,
    demand_path: Path,
    plan_path: Path,
    places: Path | None,
    text_encoding: str | None,
    event_path: Path | None,
    no_minutes: bool,
    as_json: bool,
    **_: Any,
) -> None:
    """Verify and score a plan, such as one edited in QGIS.

    A reversed line is a reversed street. The exit status is 1 if the plan breaks a rule or cuts anyone off.
    """
    progress(f"Reading {plan_path}")
    plan = rg.read_plan(plan_path)
    event = event_given(event_path, plan)
    network, demand = read_inputs(network_path, demand_path, places, text_encoding, event)
    summary = rg.check(network, demand, plan, event=event, minutes=not no_minutes).summary
    show_summary(summary, as_json=as_json)
    if not summary["valid"]:
        show_error("\n  ".join([f"{plan_path} is not a valid plan.", *summary["faults"]]))
        raise click.exceptions.Exit(FAILED)
    if not as_json:
        beyond = " but those whom your rules do" if summary["junctions_cut_off"] else ""
        show(f"\n{plan_path} is valid: it follows every rule and cuts nobody off{beyond}.")
