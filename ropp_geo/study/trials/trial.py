"""One seeded run of one algorithm, as a worker carries it out."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from ropp_geo.errors import ServiceError
from ropp_geo.model import Network
from ropp_geo.optimize.paper.decoders import Encoding, name_of
from ropp_geo.optimize.paper.runner import Setup
from ropp_geo.optimize.paper.scoring import Instance, Scorer
from ropp_geo.optimize.solution import PROOF_GAP
from ropp_geo.study.trials.fingerprint import engine_fingerprint


@dataclass(frozen=True)
class Trial:
    algorithm: str  # its label in the study
    trial: int  # from 1
    seed: int
    objective: float
    cpu_s: float
    convergence_iteration: int  # the first, from 1, that reached the objective
    evaluations: int
    sequence: list[int]
    improvements: list[tuple[int, float]]  # (iteration from 1, least cost by its end), wherever that fell
    encoding: str = "dfs"


@dataclass(frozen=True, eq=False)
class Entrant:
    """One algorithm on one encoding."""

    label: str  # in the study
    algorithm: str  # the algorithm's own label
    setup: Setup
    encoding: Encoding
    network: Network | None  # only for a user's decoder

    def facts(self) -> dict[str, Any]:
        return {"algorithm": self.algorithm, "encoding": name_of(self.encoding), "parameters": self.setup.settings()}


@dataclass(frozen=True, eq=False)
class Task:
    entrant: Entrant
    number: int
    seed: int
    instance: Instance
    engine: str  # the `engine_fingerprint` of whoever set the task

    def run(self) -> Trial:
        if engine_fingerprint() != self.engine:
            raise ServiceError("A worker has another version of ropp-geo. Install the same one on every machine.")
        entrant = self.entrant
        scorer = Scorer(self.instance, entrant.encoding, entrant.network)
        entrant.setup.warm_up(scorer)
        started_s = time.thread_time()  # a Dask worker may run several trials in one process
        search = entrant.setup.run(scorer, self.seed)
        cpu_s = time.thread_time() - started_s

        history = search.history
        return Trial(
            algorithm=entrant.label,
            trial=self.number,
            seed=self.seed,
            objective=search.best_cost,
            cpu_s=cpu_s,
            convergence_iteration=int(np.argmax(history <= search.best_cost * (1 + PROOF_GAP))) + 1,
            evaluations=search.evaluations,
            sequence=search.best_sequence.tolist(),
            improvements=[(int(at) + 1, float(history[at])) for at in np.flatnonzero(np.diff(history, prepend=np.inf))],
            encoding=name_of(entrant.encoding),
        )
