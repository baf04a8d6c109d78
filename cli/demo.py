"""`ropp-geo demo`."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

import click

import ropp_geo as rg
from ropp_geo.files import write_text
from ropp_geo.report import log, progress

from .options import json_option, output_option
from .outputs import Outputs, alone_in
from .results import show_side_by_side
from .solve import request_for, start_compiling
from .terminal import show, show_json

VENUE, VEHICLES, BACKGROUND = ("Kasarmitori", 60.1648, 24.9490), 1800, 50
TRIALS = 200  # a short search, which ends at the same plan however slow the machine is
FILES = (
    "event.toml",
    "network.geojson",
    "demand.csv",
    "paper-plan.geojson",
    "paper-plan.html",
    "plan.geojson",
    "plan.html",
)
BRIEFING = "briefing.html"


@click.command("demo")
@output_option("DIR", "The folder for the demo's files.", default="ropp-geo-demo")
@json_option
def command(output: Path, force: bool, as_json: bool) -> None:
    """Plan an event on real Helsinki streets, offline.

    Shows the paper's plan (least distance, every street one-way) beside the planner's (the cars out
    soonest, with few measures).
    """
    outputs = Outputs(inputs=[], force=force)
    for name in (*FILES, BRIEFING):
        outputs.claim(output / name, kind={"network.geojson": "network", "demand.csv": "demand"}.get(name, ""))

    with alone_in(output):
        plans = _plans(output, outputs)
    if as_json:
        show_json({objective: plan.summary for objective, plan in plans.items()})
        return
    show()
    show_side_by_side({"The paper's plan": plans["distance"].summary, "The planner's plan": plans["clearance"].summary})
    show()
    show(f"Open in a browser: {output / 'plan.html'}")
    show(f"The paper's plan is in {output / 'paper-plan.html'}, and the officers' briefing in {output / BRIEFING}.")


def _plans(output: Path, outputs: Outputs) -> dict[str, rg.Plan]:
    start_compiling({})
    progress("Reading the streets of Helsinki")
    from ropp_geo.api.planning import planned
    from ropp_geo.ingest.event.rewrite import event_text
    from ropp_geo.ingest.helsinki import HELSINKI_EXTRACT, HELSINKI_VENUES
    from ropp_geo.model.scenario import Scenario

    network = rg.fetch_network(HELSINKI_VENUES, osm=HELSINKI_EXTRACT, oneways="free")
    demand = rg.snap_demand(network, rg.spread_demand(network, [rg.Place(*VENUE)], VEHICLES))
    files = {"network": output / "network.geojson", "trips": output / "demand.csv"}
    event = rg.Event(name=VENUE[0], background=BACKGROUND).moved_to(output).with_changes(**files)
    outputs.write(files["network"], partial(rg.write_network, network))
    outputs.write(files["trips"], partial(rg.write_demand, demand))
    outputs.write(output / "event.toml", partial(write_text, text=event_text(event)))
    plans = {}
    for stem, each in (("paper-plan", event.with_changes(objective="distance")), ("plan", event)):
        log.info("Solving with --objective %s --convert %s", each.objective, each.convert)
        scenario = Scenario(network, demand, each.conditions, replace(each.limits, most_trials=TRIALS))
        plan = plans[each.objective] = planned(scenario, each, request_for(each))
        outputs.write(output / f"{stem}.geojson", partial(rg.write_plan, plan))
        outputs.write(output / f"{stem}.html", partial(rg.write_map, plan))
    outputs.write(output / BRIEFING, partial(rg.export_plan, plans["clearance"]))
    return plans
