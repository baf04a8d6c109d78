"""The processor time of one run of the traffic model, beside other simulators on the same streets and cars.

They are the referee, SUMO's mesoscopic mode on the referee's files, and UXsim's C++ engine (pip install uxsim).
Then the same on grids, where one has ten times the streets and the cars of the other. That part needs no data.

python -m benchmarks.traffic_speed [NAME]... [--events DIR]
"""

import importlib.util
import logging
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import click
import numpy as np

import ropp_geo as rg
from benchmarks.checker import SHARED
from benchmarks.simulation import load
from ropp_geo.graph.problem import Problem, build_problem
from ropp_geo.model.conditions import Conditions
from ropp_geo.study.sumo.programs import find_program
from ropp_geo.traffic.simulator import JUDGING_SEEDS, Outcome, Simulator
from tests.support import grid, make_demand

COLUMNS = ("Event", "Ours, ms", "Set-up, ms", "Referee", "SUMO meso", "UXsim C++")


@click.command(help=__doc__)
@click.argument("names", nargs=-1)
@click.option("--events", type=Path, default=SHARED / "events")
def main(names: tuple[str, ...], events: Path) -> None:
    logging.disable(logging.WARNING)
    print("|", " | ".join(COLUMNS), "|\n" + "|---" * len(COLUMNS) + "|")
    for name in names or sorted(path.parent.name for path in events.glob("*/network.geojson")):
        today = load(events / name)["today"]
        problem = build_problem(today.network, today.demand)
        simulator, outcome, run_s = run_ours(problem)
        set_up_s = seconds(lambda problem=problem: Simulator(problem, Conditions()).replication(JUDGING_SEEDS[0]))
        others = [*run_sumo(name, today, outcome), run_uxsim(simulator, outcome)]
        ratios = ["" if taken is None else f"{taken / run_s:,.0f} times" for taken in others]
        print("|", " | ".join([name, f"{run_s * 1000:.0f}", f"{set_up_s * 1000:.0f}", *ratios]), "|", flush=True)

    figures = []
    for districts in (1, 10):
        problem, cars = grid_event(districts), 3000 * districts
        _, outcome, run_s = run_ours(problem, repeats=3)
        tracemalloc.start()
        run_ours(problem, repeats=1)
        figures.append([len(problem.network.streets), cars, run_s, tracemalloc.get_traced_memory()[1] / 1e6])
        tracemalloc.stop()
        print("{:,} streets, {:,} cars: {:.2f} s, {:.0f} MB".format(*figures[-1]), f"for {outcome.minutes_run:.0f} min")
    print("Ratios: {:.1f} streets, {:.0f} cars, {:.1f} time, {:.1f} memory".format(*np.divide(*figures[::-1])))


def seconds(work: Callable[[], object]) -> float:
    """Of this process and its children."""
    before = time.process_time() + sum(os.times()[2:4])
    work()
    return time.process_time() + sum(os.times()[2:4]) - before


def run_ours(problem: Problem, repeats: int = 5) -> tuple[Simulator, Outcome, float]:
    simulator = Simulator(problem, Conditions())
    run = partial(simulator.run, simulator.roads(simulator.today), simulator.replication(JUDGING_SEEDS[0]))
    times = [seconds(run) for _ in range(repeats)]
    return simulator, run(), float(np.median(times))


def run_sumo(name: str, today: rg.Plan, outcome: Outcome) -> tuple[float, float]:
    """One seed of the referee, and the mesoscopic mode for as long as our own run lasts."""
    with tempfile.TemporaryDirectory() as folder:
        rg.write_plan(today, Path(folder, "plan.geojson"))
        files = [next((SHARED / "data").glob(f"{name}.osm*")), "plan.geojson"]
        referee = [sys.executable, SHARED / "tools/referee.py", *files, "--cases=today", "--seeds=1", "--keep=."]
        meso = [find_program("sumo"), "--mesosim", "-n", "today.net.xml", "-r", "today-0.rou.xml", "--junction-taz"]
        meso += ["--meso-junction-control", "--device.rerouting.probability=1", "--device.rerouting.period=120"]
        meso += ["--ignore-route-errors", "--end", str(outcome.run.state.clock[0]["now"])]
        run = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
        return seconds(partial(run, referee)), seconds(partial(run, meso))


def run_uxsim(simulator: Simulator, outcome: Outcome) -> float | None:
    """Its simulation alone, with its usual platoons of five, no signals, and new routes as often as ours."""
    if not importlib.util.find_spec("uxsim"):
        return None
    import uxsim

    links, end_s = outcome.run.roads.links, int(outcome.run.state.clock[0]["now"])
    world = uxsim.World(cpp=True, tmax=end_s, duo_update_time=120, print_mode=0, save_mode=0, random_seed=0)
    for intersection, (x, y) in enumerate(simulator.intersections.xy.tolist()):
        world.addNode(str(intersection), x, y)
    for arc in np.flatnonzero(links["lanes"]).tolist():
        ends = (str(links["intersection"][end]) for end in (arc ^ 1, arc))
        length_m, speed = simulator.problem.graph.length_m[arc], simulator.builder.speed_kmh[arc] / 3.6
        world.addLink(str(arc), *ends, float(length_m), float(speed), number_of_lanes=int(links["lanes"][arc]))
    cars = outcome.replication.cars[outcome.replication.cars["ready_s"] < end_s][::5]
    for car, goal in zip(cars, outcome.replication.targets[cars["table"], cars["column"]], strict=True):
        if car["origin"] != goal:
            world.addVehicle(str(car["origin"]), str(goal), float(car["ready_s"]))
    return seconds(world.exec_simulation)


def grid_event(districts: int, side: int = 24) -> Problem:
    """One grid, of square districts in a row. In each, 3,000 cars leave six car parks for eight points on its edge."""
    width, rng = side * districts, np.random.default_rng(0)
    streets = grid(side, width).streets
    starts, ends = (divmod(streets[end].astype(int).to_numpy() - 1, width) for end in ("from_node", "to_node"))
    main_road = ((starts[0] == ends[0]) & (starts[0] % 6 == 0)) | ((starts[1] == ends[1]) & (starts[1] % 6 == 0))
    network = rg.Network(streets.assign(highway=np.where(main_road, "secondary", "residential")))
    marks = (0, side // 2, side - 1)
    exits = [row * width + column + 1 for row in marks for column in marks if (row, column) != (marks[1],) * 2]
    parks = rng.integers(side // 4, 3 * side // 4, (6, 2)) @ [width, 1] + 1
    trips = [(park + at, exit_ + at, 500 / 8) for at in range(0, width, side) for park in parks for exit_ in exits]
    return build_problem(network, make_demand(trips))


if __name__ == "__main__":
    main()
