"""A small event in a folder, and the editor as a command of its own."""

import subprocess
from contextlib import contextmanager

import msgspec
import numpy as np
import shapely

import ropp_geo as rg
from ropp_geo.editor.edits import EditRequest
from ropp_geo.model import Measures
from ropp_geo.model.context import Landmark
from tests.cli.run import COMMAND, run_json
from tests.support import grid, make_demand, make_network

FILES = ("network.geojson", "demand.csv", "plan.geojson")
DEAD_END = "s17"


def write_event(folder, names=()):
    """Three rows of four junctions and a dead end from 9 to 13, as they are today. Cars leave from 6 and 7."""
    ends = grid(3, 4).streets[["from_node", "to_node"]].astype(int).to_numpy().tolist()
    streets = make_network([(*pair, 100) for pair in [*ends, (9, 13)]]).streets
    streets["name"] = [*names, *(f"Street {row}" for row in range(len(names), len(streets)))]
    spare = Landmark("car_park", "Overflow", shapely.box(120.2002, 22.9993, 120.2008, 22.9998), 250, ("2",))
    network = rg.Network(streets, context=[spare])
    demand = rg.snap_demand(network, make_demand([(6, 4, 450), (6, 12, 150), (7, 1, 400)]))
    directions, summary = np.full(len(streets), 3, np.int8), {"objective_name": "clearance"}
    today = rg.Plan(network, directions, directions == 0, summary=summary, measures=Measures())
    rg.write_network(network, folder / FILES[0])
    rg.write_demand(demand, folder / FILES[1])
    rg.write_plan(rg.check(network, demand, today), folder / FILES[2])
    return folder


def edit(session, **asked):
    session.edit(session.now.revision, "An edit.", msgspec.convert(asked, EditRequest))
    return session.now.plan


def save(session, overwrite=None):
    session.save(session.now.revision, overwrite or {})


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def checked(folder):
    """The summary that `ropp-geo check` gives for the folder's files, which it must accept."""
    return run_json("check", *(folder / name for name in FILES))


@contextmanager
def editing(folder):
    """The command's process, and the address that it prints."""
    command = [*COMMAND, "edit", folder, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        try:
            yield process, process.stdout.readline().removesuffix("\n")
        finally:
            process.kill()
