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
    LAYER,
    Settings,
    conditions_options,
    demand_options,
    event_option,
    field_option,
    fields_given,
    together,
    traffic_option,
    wording_options,
)

rebuild_options = together(
    click.option("--network", "network_path", type=LAYER, help="Score the plan afresh on this network."),
    click.option("--demand", "demand_path", type=INPUT_FILE, help="Score the plan afresh for this demand."),
    event_option,
    field_option,
    demand_options,
    conditions_options(remembered=True),
    traffic_option,
    wording_options,
)
_KEY_OF = {"venues": "venue", "demand_path": "trips", "network_path": "network"}
_WORDING = ("language", "units")


def keys_given() -> dict[str, Any]:
    """The flags that were typed, as keys of the event."""
    from ropp_geo.model.event_keys import KEYS

    ctx = click.get_current_context()
    typed = {
        _KEY_OF.get(name, name): value
        for name, value in ctx.params.items()
        if value is not None and ctx.get_parameter_source(name) is not click.ParameterSource.DEFAULT
    }
    keys = {name: value for name, value in typed.items() if name in KEYS}
    if "encoding" in keys:
        if len(keys["encoding"]) > 1:
            raise click.UsageError("Give one --encoding. `compare` sets several side by side.")
        keys["encoding"] = keys["encoding"][0]
    if len(keys.get("venue", ())) == 1:
        keys["venue"] = keys["venue"][0]
    if typed.get("no_minutes"):
        keys["minutes"] = False
    if fields_given():
        keys["fields"] = fields_given()
    traffic_model(constants := typed.get("traffic_settings", {}))
    return keys | constants


def event_given(path: Path | None, plan: rg.Plan | None = None) -> rg.Event:
    """The event of a file, or else the one that a plan remembers, under the flags that were typed."""
    keys = keys_given()
    if plan is None:
        return (rg.read_event(path) if path else rg.Event()).with_changes(**keys)
    # The files that a plan is judged on, and whether it gets minutes this time, say nothing of its event.
    for name in ("network", "trips", "places", "text_encoding", "minutes"):
        keys.pop(name, None)
    if path:
        return rg.read_event(path).with_changes(**keys)
    return plan.event.overridden(traffic=traffic_model(click.get_current_context().params["traffic_settings"]), **keys)


def read_inputs(
    network_path: Path, demand_path: Path, places: Path | None, text_encoding: str | None, event: rg.Event | None = None
) -> tuple[rg.Network, rg.Demand]:
    """The network and the demand, as their files have them."""
    progress(f"Reading {demand_path}")
    demand = rg.read_demand(demand_path, places=places, encoding=text_encoding)
    progress(f"Reading {network_path}")
    return rg.read_network(network_path, fields=fields_given() or (event.fields if event else None)), demand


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
    event_path: Path | None,
    places: Path | None,
    text_encoding: str | None,
    **_: Any,
) -> rg.Plan:
    """The plan as read or, given any of `rebuild_options`, with its routes and figures worked out anew.

    A plan of streets alone is verified all the same.
    """
    from ropp_geo.api.judging import under_event
    from ropp_geo.ingest.event.resolve import prepared

    event = event_given(event_path, plan)
    demand = rg.read_demand(demand_path, places=places, encoding=text_encoding) if demand_path else plan.demand
    if demand is not None and not (
        event_path or keys_given().keys() - {*_WORDING, "fields", "places", "text_encoding"}
    ):
        return under_event(plan, event) if keys_given() else plan
    network = rg.read_network(network_path, fields=fields_given() or event.fields) if network_path else plan.network
    if demand is None:
        from ropp_geo.optimize.check import street_faults

        missing = "--demand" if network_path else "--network and --demand"
        log.warning("This plan holds streets alone. For routes, places and figures, add %s.", missing)
        faults = street_faults(prepared(network, event), plan)
        plan.summary |= {"valid": not faults, "faults": faults}
        return under_event(plan, event)
    return rg.check(network, demand, plan, event=event, minutes=event.minutes)
