"""A study's summary as sentences and table cells, for the terminal, the report and Jupyter alike."""

from collections.abc import Mapping
from typing import Any

SIGNIFICANCE = 0.05
Table = list[list[str]]  # the first row is the header


def findings(summary: Mapping[str, Any]) -> list[str]:
    """What the study shows, in a few sentences."""
    best, bound = summary["best_trial"], summary["lower_bound"]
    lines = [
        f"Trials per algorithm: {summary['trials']:,}, with a population of {summary['population']:,} "
        f"over {summary['iterations']:,} iterations, on {summary['junctions']:,} junctions. "
        f"Encoding: {' and '.join(summary['encodings'])}."
    ]
    above = f", {best / bound - 1:.2%} above it" if bound else ""
    if not summary["proven_optimal"]:
        lines.append(
            f"The optimum was not proved in the time given. It lies between {bound:,.0f} and "
            f"{summary['best_known']:,.0f} vehicle-metres. The best trial found {best:,.0f}."
        )
    elif reached := [label for label, row in summary["algorithms"].items() if row["optimum_hits"]]:
        lines.append(f"The proven optimum is {bound:,.0f} vehicle-metres. It was reached by {', '.join(reached)}.")
    else:
        lines.append(f"The proven optimum is {bound:,.0f} vehicle-metres. The best trial found {best:,.0f}{above}.")
    if summary["trials"] < 2:
        return [*lines, "One trial is too few for a test of significance."]

    beaten: dict[str, list[str]] = {}
    for test in summary["tests"]:
        if test["p_welch_holm"] < SIGNIFICANCE:
            beaten.setdefault(test["algorithm"], []).append(test["rival"])
    wins = "; ".join(f"{label} beats {', '.join(rivals)}" for label, rivals in beaten.items())
    return [*lines, f"By Welch's test, corrected, at the {SIGNIFICANCE:.0%} level: {wins or 'none beats another'}."]


def result_cells(summary: Mapping[str, Any]) -> Table:
    """The paper's results table: one column per algorithm, and each figure once per encoding."""
    rows = {
        "Objective, best": ("objective_best", ",.0f"),
        "Objective, mean": ("objective_mean", ",.0f"),
        "Objective, s.d.": ("objective_std", ",.0f"),
        f"Mean above {'optimum' if summary['proven_optimal'] else 'bound'}": ("mean_above_bound", ".2%"),
        "Trials at optimum": ("optimum_hits", ",.0f"),
        "Trials at best trial": ("best_trial_hits", ",.0f"),
        "CPU s, best": ("cpu_s_best", ",.2f"),
        "CPU s, mean": ("cpu_s_mean", ",.2f"),
        "CPU s, s.d.": ("cpu_s_std", ",.2f"),
        "Converged at, best": ("convergence_iteration_best", ",.0f"),
        "Converged at, mean": ("convergence_iteration_mean", ",.1f"),
        "Converged at, s.d.": ("convergence_iteration_std", ",.1f"),
    }
    entrants, encodings = summary["algorithms"].values(), summary["encodings"]
    body = [
        [
            f"{title} ({encoding})" if len(encodings) > 1 else title,
            *(_cell(each[key], form) for each in entrants if each["encoding"] == encoding),
        ]
        for title, (key, form) in rows.items()
        for encoding in encodings
    ]
    return [["", *dict.fromkeys(each["algorithm"] for each in entrants)], *body]


def p_value_cells(summary: Mapping[str, Any], test: str) -> Table:
    """Row beats column: the raw p-value of `p_welch` or `p_rank`, then the corrected one."""
    cells = {}
    for pair in summary["tests"]:
        if (corrected := pair[f"{test}_holm"]) is not None:
            mark = " *" if corrected < SIGNIFICANCE else ""
            cells[pair["algorithm"], pair["rival"]] = f"{pair[test]:.2g} ({corrected:.2g}){mark}"
    labels = list(summary["algorithms"])
    return [["", *labels], *([one, *(cells.get((one, other), "-") for other in labels)] for one in labels)]


def _cell(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)
