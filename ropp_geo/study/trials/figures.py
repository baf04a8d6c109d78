"""A study's box plots and convergence curves, as PNG."""

import io
from collections.abc import Mapping
from itertools import cycle
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from ropp_geo.study.trials.statistics import MEASURES

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")  # Okabe and Ito: safe for all eyes
_LINES = ("-", ":", "-.")
_STYLE: Any = {"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False, "font.size": 10}
_TITLES = ("Objective (vehicle-metres)", "CPU time per trial (s)", "Convergence iteration")


@mpl.rc_context(_STYLE)
def box_plots(trials: pd.DataFrame, summary: Mapping[str, Any]) -> bytes:
    looks = _looks(summary)
    groups = {label: trials[trials["algorithm"] == label] for label in looks}
    figure = Figure(figsize=(11, 4), layout="constrained")
    for axes, measure, title in zip(figure.subplots(1, 3), MEASURES, _TITLES, strict=True):
        drawn = axes.boxplot(
            [group[measure] for group in groups.values()],
            tick_labels=list(groups),
            patch_artist=True,
            showmeans=True,
            medianprops={"color": "black"},
            meanprops={"marker": "D", "markerfacecolor": "white", "markeredgecolor": "black", "markersize": 4},
            flierprops={"markersize": 3},
        )
        for box, (colour, line) in zip(drawn["boxes"], looks.values(), strict=True):
            box.set(facecolor=(colour, 0.6 if line == _LINES[0] else 0.25), linestyle=line)
        axes.set_title(title)
        if sum(map(len, groups)) > 24:
            mpl.artist.setp(axes.get_xticklabels(), rotation=45, ha="right", rotation_mode="anchor")
        if measure == "objective":
            _mark_bound(axes, summary)
        else:
            axes.set_ylim(bottom=0)
    figure.legend(loc="outside lower left", frameon=False)
    return _png(figure)


@mpl.rc_context(_STYLE)
def convergence_curves(convergence: pd.DataFrame, summary: Mapping[str, Any]) -> bytes:
    figure = Figure(figsize=(11, 4), layout="constrained")
    axes = figure.subplots()
    marker = "o" if len(convergence) == 1 else ""
    for label, (colour, line) in _looks(summary).items():
        # Without the space, the legend would leave out a label like "_x".
        axes.plot(convergence[label], color=colour, linestyle=line, marker=marker, label=f" {label}")
    _mark_bound(axes, summary)
    axes.set(title="Best objective so far, mean of the trials", xlabel="Iteration", ylabel="Vehicle-metres")
    figure.legend(loc="outside right center", frameon=False)
    return _png(figure)


def _looks(summary: Mapping[str, Any]) -> dict[str, tuple[str, str]]:
    """Per label, the colour of its algorithm and the line of its encoding. An algorithm's labels stand together."""
    rows = summary["algorithms"]
    colours = dict(zip(dict.fromkeys(row["algorithm"] for row in rows.values()), cycle(_COLOURS)))
    lines = dict(zip(summary["encodings"], cycle(_LINES)))
    return {
        label: (colour, lines[row["encoding"]])
        for algorithm, colour in (colours | {"random": "#777777"}).items()
        for label, row in rows.items()
        if row["algorithm"] == algorithm
    }


def _mark_bound(axes: Axes, summary: Mapping[str, Any]) -> None:
    label = " proven optimum" if summary["proven_optimal"] else " lower bound"
    axes.plot(
        [0, 1], [summary["lower_bound"]] * 2, "k--", linewidth=1, label=label, transform=axes.get_yaxis_transform()
    )
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))


def _png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130)
    return image.getvalue()
