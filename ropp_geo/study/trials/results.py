"""What `compare` returns."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ropp_geo.export.tables import write_csv
from ropp_geo.files import PathLike, atomic_path, write_text
from ropp_geo.optimize.solution import PROOF_GAP, Solution, relative_gap
from ropp_geo.study.trials import page
from ropp_geo.study.trials.figures import box_plots, convergence_curves
from ropp_geo.study.trials.statistics import pairwise_tests, results_table
from ropp_geo.study.trials.trial import Trial

TABLES = ("results.csv", "trials.csv", "tests.csv", "convergence.csv")
FIGURES = ("boxes.png", "convergence.png")
REPORT = "report.html"


class Study:
    """Repeated trials of several algorithms, set against the optimum. It shows as a report in Jupyter.

    Attributes
    ----------
    results
        One row per algorithm: the paper's results table, and how often the optimum was hit. With several encodings,
        each algorithm has a label on each, such as `ga/priority`.
    trials
        One row per trial, with its `seed`, its best `sequence` and the `encoding` of that.
    tests
        One row per ordered pair of algorithms: one-sided p-values, raw and corrected.
    convergence
        Per iteration and algorithm, the mean over the trials of the best objective so far.
    summary
        The settings, the optimum, `results` and `tests`, as plain JSON values.
    """

    def __init__(
        self, trials: Sequence[Trial], exact: Solution, entrants: Mapping[str, dict[str, Any]], facts: Mapping[str, Any]
    ) -> None:
        self.trials = pd.DataFrame(map(vars, trials)).drop(columns="improvements")
        best_trial = float(self.trials["objective"].min())
        best_known = min(float(exact.objective), best_trial)
        proven = bool(relative_gap(best_known, exact.lower_bound) <= PROOF_GAP)
        lower_bound = best_known if proven else float(exact.lower_bound)
        self.results = results_table(self.trials, lower_bound, proven)
        self.tests = pairwise_tests(self.trials)
        self.convergence = _mean_histories(trials, facts["iterations"])
        rows = zip(self.results.index, _plain_rows(self.results), strict=True)
        self.summary: dict[str, Any] = {
            **facts,
            "optimum": best_known if proven else None,
            "proven_optimal": proven,
            "lower_bound": lower_bound,
            "best_known": best_known,
            "best_trial": best_trial,
            "algorithms": {label: row | entrants[label] for label, row in rows},
            "tests": _plain_rows(self.tests),
        }

    def write(self, folder: PathLike) -> None:
        """Write the four tables as CSV, the two figures as PNG, and `report.html`."""
        trials = self.trials.assign(sequence=[" ".join(map(str, genes)) for genes in self.trials["sequence"]])
        tables = self.results.reset_index(), trials, self.tests, self.convergence.reset_index()
        for name, table in zip(TABLES, tables, strict=True):
            write_csv(table, Path(folder, name))
        figures = self._figures()
        for name, png in zip(FIGURES, figures.values(), strict=True):
            with atomic_path(Path(folder, name)) as scratch:
                scratch.write_bytes(png)
        write_text(Path(folder, REPORT), page.report(self.summary, figures))

    def _figures(self) -> dict[str, bytes]:
        return {
            "Box plots of objective, CPU time and convergence iteration": box_plots(self.trials, self.summary),
            "Mean best objective by iteration": convergence_curves(self.convergence, self.summary),
        }

    def __repr__(self) -> str:
        return f"<Study: {self.summary['trials']:,} trials each of {', '.join(self.results.index)}>"

    def _repr_html_(self) -> str:
        return page.overview(self.summary, self._figures())


def _mean_histories(trials: Sequence[Trial], iterations: int) -> pd.DataFrame:
    """A trial that ended early keeps its last value."""
    steps = np.arange(1, iterations + 1)
    totals: dict[str, Any] = {}
    for trial in trials:
        at, cost = np.transpose(trial.improvements)
        totals[trial.algorithm] = totals.get(trial.algorithm, 0) + cost[np.searchsorted(at, steps, side="right") - 1]
    return pd.DataFrame(totals, index=pd.Index(steps, name="iteration")) / (len(trials) // len(totals))


def _plain_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    return json.loads(json.dumps(table.to_dict("records")), parse_constant=lambda _: None)
