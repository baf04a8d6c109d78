"""Running SUMO, for as long as the event lasts, and reading what came of it."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from joblib import cpu_count

from ropp_geo.errors import ServiceError
from ropp_geo.files import PathLike
from ropp_geo.graph.arrays import Flags, Floats
from ropp_geo.graph.problem import Problem
from ropp_geo.optimize.solution import ArcRoute
from ropp_geo.report import progress
from ropp_geo.study.sumo.cars import Cars, closure_file, kept_back, route_file
from ropp_geo.study.sumo.programs import find_program, running, write_xml
from ropp_geo.study.sumo.roadmap import Roadmap
from ropp_geo.traffic.navigation import REROUTE_S, SAMPLE_S, SAMPLES

SUMO_FOLDER = "sumo"
_SETTINGS = {
    "junction-taz": "true",
    "routing-algorithm": "astar",
    "device.rerouting.probability": 1,
    "device.rerouting.with-taz": "true",
    "device.rerouting.period": REROUTE_S,
    "device.rerouting.pre-period": REROUTE_S,
    # Navigation knows the mean speeds of the last three minutes.
    "device.rerouting.adaptation-interval": SAMPLE_S,
    "device.rerouting.adaptation-steps": SAMPLES,
    # Drivers edge round a car that has stood inside a junction for this many seconds.
    "ignore-junction-blocker": 30,
    "tripinfo-output.write-unfinished": "true",
    "tripinfo-output.write-undeparted": "true",
    "xml-validation.routes": "never",
    "no-step-log": "true",
}
_TRIP = re.compile(r'<tripinfo id="(\d+)".* arrival="([-\d.]+)"')
_TELEPORT = re.compile(r"Teleporting vehicle '\d+'; (\w+).*? lane='(e|:j)(\d+)_.* time=([\d.]*\d)")


class Case(NamedTuple):
    name: str
    roadmap: Roadmap
    routes: Sequence[ArcRoute] = ()  # without any, every driver navigates


class SumoRun(NamedTuple):
    """Minutes count from the start of the leaving window."""

    arrivals_min: Floats  # ascending; only the event's cars that drove to their destination
    vehicles: int
    others_delay_h: float
    teleports: int
    stuck: Counter[int]  # per node, the cars that SUMO lifted because they stood too long before it
    left: Counter[int]  # per node, the event's cars from there that never arrived
    shuttles_min: tuple[float, ...] = ()  # each one's slowest whole run during the event, or NaN


@contextmanager
def sumo_folder(parent: PathLike | None) -> Iterator[Path]:
    """The folder for SUMO's files. Without a parent it is a temporary one."""
    with ExitStack() as stack:
        folder = Path(parent or stack.enter_context(TemporaryDirectory(prefix="ropp-"))) / SUMO_FOLDER
        try:
            folder.mkdir(parents=True, exist_ok=True)
            yield folder
        except OSError as error:
            raise ServiceError(f"Cannot write SUMO's files into {folder}: {error.strerror or error}.") from error


def run_all(
    problem: Problem, cases: Sequence[Case], replications: Sequence[Cars], folder: Path, jobs: int | None
) -> dict[str, list[SumoRun]]:
    """Run each case on each replication of the cars, whose number is its seed."""
    # Threads are enough, since each only waits for its SUMO.
    pool, stop = ThreadPoolExecutor(jobs or cpu_count()), Event()
    try:
        futures = {
            (case.name, seed): pool.submit(_run, problem, case, cars, seed, folder, stop)
            for case in cases
            for seed, cars in enumerate(replications)
        }
        progress(f"Simulating: 0 of {len(futures)} runs done")
        for done, future in enumerate(as_completed(futures.values()), 1):
            future.result()
            progress(f"Simulating: {done} of {len(futures)} runs done")
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
    return {case.name: [futures[case.name, seed].result() for seed in range(len(replications))] for case in cases}


def _run(problem: Problem, case: Case, cars: Cars, seed: int, folder: Path, stop: Event) -> SumoRun:
    """A finished run in `folder` with the very same streets, cars and settings is read and not repeated."""
    name, roadmap = f"{case.name}-{seed}", case.roadmap
    cars = kept_back(problem, cars, roadmap)
    stays = roadmap.joined[cars.origins] == roadmap.joined[cars.destinations]
    driving = ~stays & roadmap.connects(cars.origins, cars.destinations) & (cars.depart_s < cars.end_s)
    streets, routes = folder / f"{roadmap.name}.net.xml", folder / f"{name}.rou.xml"
    trips, log, receipt = (folder / f"{name}.{kind}" for kind in ("trips.xml", "log", "done"))
    write_xml(route_file(cars, driving, roadmap, case.routes), routes)
    options = {"net-file": streets.name, "route-files": routes.name, "seed": seed, "end": cars.end_s, **_SETTINGS}
    if roadmap.closed_min.any():
        options["additional-files"] = closures = f"{name}.add.xml"
        write_xml(closure_file(cars, roadmap, streets), folder / closures)
    # The receipt is written last, so a run that was cut short is never mistaken for a finished one.
    digest = _digest(streets, routes, options | {"closed": roadmap.closed_min.tobytes()})
    if not (all(path.is_file() for path in (trips, log, receipt)) and receipt.read_bytes() == digest):
        receipt.unlink(missing_ok=True)
        with running("sumo", folder / f"{name}.sumocfg", options, "--tripinfo-output", "stdout") as lines:
            trips.write_text(f"<tripinfos>\n{''.join(_trips_that_count(lines, cars, driving, stop))}</tripinfos>\n")
        receipt.write_bytes(digest)
    return read_run(problem, cars, stays, trips, log)


def _trips_that_count(lines: Iterator[str], cars: Cars, driving: Flags, stop: Event) -> Iterator[str]:
    """SUMO's record of each trip, until the event's cars and all who set off before the last of them have arrived."""
    awaited, event_over = set(np.flatnonzero(driving[: len(cars.trips)]).tolist()), False
    ended = ~driving
    while awaited:
        line = next(lines, None)
        if stop.is_set():
            raise CancelledError
        if line is None:
            return
        # SUMO ends as if all were well on Ctrl-C.
        if "Interrupt signal" in line:
            raise ServiceError("SUMO was stopped before its run had ended.")
        if trip := _TRIP.search(line):
            yield line
            car, arrival_s = int(trip[1]), float(trip[2])
            ended[car] = True
            awaited.discard(car)
            if not (awaited or event_over):
                due = cars.depart_s < (arrival_s if arrival_s >= 0 else cars.end_s)
                awaited, event_over = set(np.flatnonzero(due & ~ended).tolist()), True


def read_run(problem: Problem, cars: Cars, stays: Flags, trips: Path, log: Path) -> SumoRun:
    """A car that SUMO removed on the way has not arrived. One that `stays` at its junction has, once it is ready."""
    vehicles = len(cars.trips)
    arrival_s, lost_s = np.where(stays, cars.depart_s, np.inf), np.zeros(len(stays))
    over_s = 0.0
    try:
        for trip in ElementTree.parse(trips).iter("tripinfo"):
            car, end_s = int(trip.attrib["id"]), float(trip.attrib["arrival"])
            lost_s[car] = float(trip.attrib["timeLoss"]) + float(trip.attrib["departDelay"])
            arrival_s[car] = np.inf if end_s < 0 or trip.get("vaporized") else end_s
            if car < vehicles:
                over_s = max(over_s, cars.end_s if end_s < 0 else end_s)
    except ElementTree.ParseError as error:
        raise ServiceError(f"SUMO's results in {trips} are damaged: {error}. Delete the file.") from error
    teleports = [found for found in _TELEPORT.findall(log.read_text("utf-8", "replace")) if float(found[-1]) < over_s]
    stuck = Counter(
        int(problem.graph.head[int(number)] if kind == "e" else number)
        for cause, kind, number, _ in teleports
        if cause == "waited"
    )
    arrived = np.isfinite(arrival_s[:vehicles])
    return SumoRun(
        arrivals_min=(np.sort(arrival_s[:vehicles][arrived]) - cars.zero_s) / 60,
        vehicles=vehicles,
        others_delay_h=lost_s[vehicles:][cars.depart_s[vehicles:] < over_s].sum() / 3600,
        teleports=len(teleports),
        stuck=stuck,
        left=Counter(cars.origins[:vehicles][~arrived].tolist()),
        shuttles_min=_slowest_runs(cars, arrival_s - cars.depart_s),
    )


def _slowest_runs(cars: Cars, took_s: Floats) -> tuple[float, ...]:
    legs = pd.DataFrame(cars.legs).assign(took_s=took_s[len(took_s) - len(cars.legs) :] + cars.legs["stood_s"])
    runs_s = legs.groupby(["shuttle", "run"])["took_s"].sum()
    return tuple(runs_s.where(runs_s < np.inf).groupby("shuttle").max() / 60)


def _digest(streets: Path, routes: Path, options: dict[str, object]) -> bytes:
    """A hash of all that decides a run. What precedes a network's root holds only its date and origin."""
    network, program = streets.read_bytes().partition(b"<net ")[2], find_program("sumo").stat().st_size
    return hashlib.sha256(network + routes.read_bytes() + repr((options, program)).encode()).hexdigest().encode()
