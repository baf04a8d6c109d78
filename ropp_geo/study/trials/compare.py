"""The paper's experiment: seeded trials of each algorithm, set against the proven optimum and random search."""

import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from numbers import Integral
from pathlib import Path
from typing import Any

from ropp_geo.errors import InputError
from ropp_geo.files import PathLike
from ropp_geo.graph.obstacles import require_possible_trips
from ropp_geo.graph.problem import Problem, build_problem
from ropp_geo.model import Demand, Network
from ropp_geo.optimize.distance.exact.branch_and_price import solve_exact
from ropp_geo.optimize.paper.decoders import Encoding, encoding_name, name_of
from ropp_geo.optimize.paper.interface import Algorithm
from ropp_geo.optimize.paper.runner import BUDGET, set_up
from ropp_geo.optimize.paper.scoring import Scorer, instance_of
from ropp_geo.optimize.solution import Clock, Solution
from ropp_geo.optimize.solve import Request
from ropp_geo.report import log, progress
from ropp_geo.study.trials.fingerprint import engine_fingerprint
from ropp_geo.study.trials.results import Study
from ropp_geo.study.trials.store import Store
from ropp_geo.study.trials.trial import Entrant, Task, Trial
from ropp_geo.study.trials.workers import on_cluster, on_cores

MAX_TRIALS = 10_000
SAVED_TRIALS = "saved_trials"
Algorithms = Iterable[str | Algorithm] | Mapping[str, str | Algorithm]
Encodings = Encoding | Iterable[Encoding]


def compare(
    network: Network,
    demand: Demand,
    *,
    algorithms: Algorithms = ("gwo", "ia", "ga", "pso"),
    encoding: Encodings = "dfs",
    parameters: Mapping[str, Mapping[str, Any]] | None = None,
    trials: int = 20,
    population: int = 50,
    iterations: int = 1000,
    jobs: int | None = None,
    scheduler: str | None = None,
    seed: int = 0,
    time_limit_s: float = 60,
    output_dir: PathLike | None = None,
) -> Study:
    """The study for a snapped demand. The arguments are those of `ropp_geo.compare`."""
    _check_options(trials, jobs, scheduler)
    Request(time_limit_s=time_limit_s, seed=seed)  # refuses bad values
    problem = build_problem(network, demand)
    require_possible_trips(problem, None)
    budget = {"population": population, "iterations": iterations}
    encodings, labelled, instance = _encodings(encoding), _labelled(algorithms, parameters or {}), instance_of(problem)
    entrants = []
    for name, each in encodings.items():
        scorer = Scorer(instance, each, network)
        for own, algorithm in labelled.items():
            setup = set_up(algorithm, {**budget, **(parameters or {}).get(own, {})}, scorer.size)
            setup.warm_up(scorer)  # here, so that the workers find the compiled code in the cache
            label = own if len(encodings) == 1 else f"{own}/{name}"
            entrants.append(Entrant(label, own, setup, each, None if isinstance(each, str) else network))
    described = {entrant.label: entrant.facts() for entrant in entrants}

    started_s = time.perf_counter()
    # Studies with different seeds share no trial, and a longer study begins with a shorter one's.
    tasks = [
        Task(entrant, number + 1, int(seed) * MAX_TRIALS + number, instance, engine_fingerprint())
        for number in range(trials)
        for entrant in entrants
    ]
    store = None if output_dir is None else Store(Path(output_dir, SAVED_TRIALS), tasks)
    finished = _run(tasks, store, jobs, scheduler)
    finished.sort(key=lambda trial: (list(described).index(trial.algorithm), trial.trial))
    exact = _prove(problem, seed, time_limit_s)

    facts = {
        "trials": int(trials),
        "population": entrants[0].setup.population,
        "iterations": entrants[0].setup.iterations,
        "seed": int(seed),
        "encodings": list(encodings),
        "junctions": problem.graph.node_count,
        "credit": network.credit,
        "seconds": round(time.perf_counter() - started_s, 3),
    }
    study = Study(finished, exact, described, facts)
    if output_dir is not None:
        progress("Writing the report")
        study.write(output_dir)
    return study


def _check_options(trials: int, jobs: int | None, scheduler: str | None) -> None:
    if not (isinstance(trials, Integral) and 1 <= trials <= MAX_TRIALS):
        raise InputError(f"--trials is {trials!r}, but must be a whole number from 1 to {MAX_TRIALS:,}.")
    if jobs is not None and not (isinstance(jobs, Integral) and jobs >= 1):
        raise InputError(f"--jobs is {jobs!r}, but must be a whole number, 1 or more. Leave it out to use every core.")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"--scheduler is {scheduler!r}, but must be an address like tcp://HOST:8786.")
    if scheduler and jobs:
        raise InputError("--jobs counts this machine's processes, so it does not go with --scheduler.")


def _encodings(given: Encodings) -> dict[str, Encoding]:
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    names = [encoding_name(encoding) for encoding in listed]
    if not names:
        raise InputError("The list of encodings is empty. Name dfs, priority or both.")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"Two encodings are both called {twice[0]}.")
    return dict(zip(names, listed, strict=True))


def _labelled(algorithms: Algorithms, parameters: Mapping[str, Mapping[str, Any]]) -> dict[str, str | Algorithm]:
    """Each algorithm by its label, and the control last."""
    if isinstance(algorithms, Mapping):
        pairs = [(str(label), algorithm) for label, algorithm in algorithms.items()]
    else:
        listed = [algorithms] if isinstance(algorithms, str) or callable(algorithms) else algorithms
        pairs = [(name_of(algorithm), algorithm) for algorithm in listed]
    pairs = [*(pair for pair in pairs if pair != ("random", "random")), ("random", "random")]
    labels = [label for label, _ in pairs]
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(f"Two algorithms are both called {label}. In Python, pass a dict that labels each.")
    for label, own in parameters.items():
        if label not in labels or not isinstance(own, Mapping):
            raise InputError(f"Parameters go under one of {', '.join(labels)}, not under {label!r}.")
        if fixed := [key for key in own if key in BUDGET]:
            raise InputError(f"Every algorithm gets the same budget: set --{fixed[0]}, not {label}.{fixed[0]}.")
    return dict(pairs)


def _run(tasks: Sequence[Task], store: Store | None, jobs: int | None, scheduler: str | None) -> list[Trial]:
    saved = [store.load(task) if store else None for task in tasks]
    finished = [trial for trial in saved if trial]
    pending = [task for task, trial in zip(tasks, saved, strict=True) if not trial]
    if finished:
        log.info("%d of %d trials are saved from an earlier run with these inputs.", len(finished), len(tasks))
    if not pending:
        return finished
    started_s = time.perf_counter()
    progress(_bar(len(finished), len(tasks)))
    with closing(on_cluster(pending, scheduler) if scheduler else on_cores(pending, jobs)) as running:
        for count, trial in enumerate(running, 1):
            if store:
                store.save(trial)
            finished.append(trial)
            left_s = (time.perf_counter() - started_s) / count * (len(pending) - count)
            left = f"{left_s:.0f} s" if left_s < 120 else f"{left_s / 60:.0f} min"
            progress(f"{_bar(len(finished), len(tasks))}, about {left} left")
    return finished


def _bar(done: int, total: int) -> str:
    return f"[{'#' * (24 * done // total):-<24}] {done:,} of {total:,} trials"


def _prove(problem: Problem, seed: int, time_limit_s: float) -> Solution:
    progress("Proving the optimum")
    clock = Clock(time_limit_s)
    with clock.catching_interrupts():
        return solve_exact(problem, seed=seed, clock=clock)
