"""Finished trials on disk, one file each, so that an interrupted study resumes."""

import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from ropp_geo.files import write_text
from ropp_geo.report import log
from ropp_geo.study.trials.fingerprint import RESULTS_VERSION, fingerprint
from ropp_geo.study.trials.trial import Task, Trial


class Store:
    """A trial's file is named by all that decides its result. Trials of other studies stay, and are never read."""

    def __init__(self, folder: Path, tasks: Sequence[Task]) -> None:
        self._folder = folder
        self._keys = {label: _key(task) for label, task in {task.entrant.label: task for task in tasks}.items()}

    def load(self, task: Task) -> Trial | None:
        path = self._path(task.entrant.label, task.seed)
        try:
            trial = Trial(**json.loads(path.read_text("utf-8")))
            improvements = [(at, cost) for at, cost in trial.improvements]
            return replace(trial, algorithm=task.entrant.label, improvements=improvements)
        except FileNotFoundError:
            return None
        except (OSError, ValueError, TypeError):
            log.warning("%s cannot be read, so that trial runs again.", path)
            return None

    def save(self, trial: Trial) -> None:
        write_text(self._path(trial.algorithm, trial.seed), json.dumps(asdict(trial), separators=(",", ":")))

    def _path(self, label: str, seed: int) -> Path:
        return self._folder / f"{self._keys[label]}-{seed}.json"


def _key(task: Task) -> str:
    """It is the same whichever other encodings the study has. The default encoding adds nothing to it."""
    entrant = task.entrant
    parts = RESULTS_VERSION, np.__version__, task.instance, entrant.algorithm, vars(entrant.setup)
    streets = None if entrant.network is None else entrant.network.streets.to_csv()
    return fingerprint(parts if entrant.encoding == "dfs" else (*parts, entrant.encoding, streets))
