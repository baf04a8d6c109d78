"""From a command's arguments to what the library takes."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Any

import click

import ropp_geo as rg
from ropp_geo.report import log, progress

from .options import (
    INPUT_FILE,
    Settings,
    conditions_options,
    demand_options,
    field_option,
    fields_given,
    together,
    traffic_option,
)

rebuild_options = together(
    click.option("--network", "network_path", type=INPUT_FILE, help="Score the plan afresh on this network."),
    click.option("--demand", "demand_path", type=INPUT_FILE, help="Score the plan afresh for this demand."),
    field_option,
    demand_options,
    conditions_options(remembered=True),
    traffic_option,
)


def read_inputs(
    network_path: Path, demand_path: Path, places: Path | None, encoding: str | None
) -> tuple[rg.Network, rg.Demand]:
    """The network, and the demand snapped to it."""
    progress(f"Reading {demand_path}")
    demand = rg.read_demand(demand_path, places=places, encoding=encoding)
    progress(f"Reading {network_path}")
    network = rg.read_network(network_path, fields=fields_given())
    return network, rg.snap_demand(network, demand)


def traffic_model(settings: Settings) -> rg.TrafficModel | None:
    """The model with the constants of `--traffic`, or None where there are none."""
    if not settings:
        return None
    names = [field.name for field in dataclasses.fields(rg.TrafficModel)]
    for name, value in settings.items():
        if name not in names:
            raise rg.InputError(f"--traffic: the model has no constant {name!r}. It has {', '.join(names)}.")
        if isinstance(value, str):
            raise rg.InputError(f"--traffic: {name} is {value!r}, but must be a number.")
    return rg.TrafficModel(**settings)


def rebuilt(
    plan: rg.Plan,
    network_path: Path | None,
    demand_path: Path | None,
    places: Path | None,
    encoding: str | None,
    traffic_settings: Settings,
    **conditions: float | None,
) -> rg.Plan:
    """The plan as read or, given any of `rebuild_options`, with its routes and figures worked out anew.

    A plan of streets alone is verified all the same.
    """
    demand = rg.read_demand(demand_path, places=places, encoding=encoding) if demand_path else plan.demand
    given: dict[str, Any] = {name: value for name, value in conditions.items() if value is not None}
    if demand is not None and not (network_path or demand_path or traffic_settings or given):
        return plan
    network = rg.read_network(network_path, fields=fields_given()) if network_path else plan.network
    if demand is None:
        from ropp_geo.optimize.check import street_faults

        missing = "--demand" if network_path else "--network and --demand"
        log.warning("This plan holds streets alone. For routes, places and figures, add %s.", missing)
        faults = street_faults(network, plan)
        plan.summary |= {"valid": not faults, "faults": faults}
        return plan
    return rg.check(network, demand, plan, traffic=traffic_model(traffic_settings), **given)
