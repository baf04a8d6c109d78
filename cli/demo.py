"""`ropp-geo demo`."""

from functools import partial
from pathlib import Path

import click

import ropp_geo as rg
from ropp_geo.report import log, progress

from .options import json_option, output_option
from .outputs import Outputs
from .results import show_side_by_side
from .solve import Solve
from .terminal import show, show_json

TIME_LIMIT_S = 60
VENUE, VEHICLES, BACKGROUND = ("Kasarmitori", 60.1648, 24.9490), 1800, 50
TRIALS = 200  # a short search, which ends at the same plan however slow the machine is
FILES = ("network.geojson", "demand.csv", "paper-plan.geojson", "paper-plan.html", "plan.geojson", "plan.html")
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

    solves = {  # these start the compiling, so they come before the streets
        "paper-plan": Solve("distance", "all", background=BACKGROUND, time_limit_s=TIME_LIMIT_S),
        "plan": Solve("clearance", "needed", background=BACKGROUND, most_trials=TRIALS, time_limit_s=TIME_LIMIT_S),
    }
    progress("Reading the streets of Helsinki")
    from ropp_geo.ingest.helsinki import HELSINKI_EXTRACT, HELSINKI_VENUES

    network = rg.fetch_network(HELSINKI_VENUES, osm=HELSINKI_EXTRACT, oneways="free")
    demand = rg.snap_demand(network, rg.spread_demand(network, [rg.Place(*VENUE)], VEHICLES))
    outputs.write(output / "network.geojson", partial(rg.write_network, network))
    outputs.write(output / "demand.csv", partial(rg.write_demand, demand))
    plans = {}
    for stem, solve in solves.items():
        objective, convert = str(solve.options["objective"]), solve.options["convert"]
        log.info("Solving with --objective %s --convert %s", objective, convert)
        plan = plans[objective] = solve.run(network, demand)
        outputs.write(output / f"{stem}.geojson", partial(rg.write_plan, plan))
        outputs.write(output / f"{stem}.html", partial(rg.write_map, plan))
    outputs.write(output / BRIEFING, partial(rg.export_plan, plans["clearance"]))

    if as_json:
        show_json({objective: plan.summary for objective, plan in plans.items()})
        return
    show()
    show_side_by_side({"The paper's plan": plans["distance"].summary, "The planner's plan": plans["clearance"].summary})
    show()
    show(f"Open in a browser: {output / 'plan.html'}")
    show(f"The paper's plan is in {output / 'paper-plan.html'}, and the officers' briefing in {output / BRIEFING}.")
