"""What `simulate` returns."""

import base64
import html
import io
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from ropp_geo.export.palette import CONVERTED, REVERSED
from ropp_geo.export.tables import write_csv
from ropp_geo.files import PathLike, atomic_path, write_text
from ropp_geo.study.sumo.runs import Run

CASES = {
    "today": "Today, live navigation",
    "today_guided": "Today, guided",
    "plan": "Plan, live navigation",
    "plan_guided": "Plan, guided",
}
FILES = ("summary.json", "runs.csv", "arrivals.png")
_MEASURES = ("last_arrival_min", "p95_arrival_min", "mean_arrival_min", "arrived", "teleports")
_COMPARISONS = (
    ("One-ways alone", "plan", "today"),
    ("Guidance alone", "today_guided", "today"),
    ("One-ways on top of guidance", "plan_guided", "today_guided"),
    ("One-ways and guidance together", "plan_guided", "today"),
)


class Simulation:
    """Today's streets and a plan in SUMO. It shows as a table and a plot in Jupyter.

    Attributes
    ----------
    runs
        One row per case and seed. Times are those of the cars that arrived.
    summary
        Per case, the means over the seeds and the `last_arrival_range_min`, as plain JSON values.
        The guided cases have the model's `estimate_min`. A case that cannot be driven is None.
    """

    def __init__(self, runs: Mapping[str, Sequence[Run]], estimates_min: Mapping[str, float]) -> None:
        self._runs = runs
        rows = [(case, seed, *_measure(run)) for case, own in runs.items() for seed, run in enumerate(own)]
        self.runs = pd.DataFrame(rows, columns=["case", "seed", *_MEASURES])
        some = next(iter(runs.values()))
        self.summary: dict[str, Any] = {"vehicles": some[0].vehicles, "seeds": len(some), **dict.fromkeys(CASES)}
        for case in runs:
            own = self.runs[self.runs["case"] == case]
            self.summary[case] = {
                **{measure: _plain(own[measure].mean(skipna=False)) for measure in _MEASURES},
                "last_arrival_range_min": [_plain(end) for end in own["last_arrival_min"].agg(["min", "max"])],
                "estimate_min": _plain(estimates_min.get(case, np.nan)),
            }

    def table(self) -> list[list[str]]:
        """The summary as text, with a header row. Times are in minutes."""
        rows = [
            ["Minutes", "Last arrival", "Range over seeds", "95% arrived", "Mean", "Estimate", "Arrived", "Teleports"]
        ]
        for case in self._runs:
            own = self.summary[case]
            last, p95, mean, estimate = (_minutes(own[key]) for key in (*_MEASURES[:3], "estimate_min"))
            spread = " to ".join(map(_minutes, own["last_arrival_range_min"]))
            arrived = f"{own['arrived']:,.10g} of {self.summary['vehicles']:,}"
            rows.append([CASES[case], last, spread, p95, mean, estimate, arrived, f"{own['teleports']:,.10g}"])
        return rows

    def findings(self) -> list[str]:
        """What one-ways and guidance each do to the last arrival, in sentences."""
        lines = []
        for label, *pair in _COMPARISONS:
            new, old = (self.summary[case] and self.summary[case]["last_arrival_min"] for case in pair)
            if new and old:
                gain = 1 - new / old
                change = f"{abs(gain):.0%} {'sooner' if gain > 0 else 'later'}" if abs(gain) > 0.005 else "no sooner"
                lines.append(f"{label}: the last car arrives {change} ({new:.1f} against {old:.1f} min).")
        return lines

    def write(self, folder: PathLike) -> None:
        """Write `summary.json`, `runs.csv` and `arrivals.png`."""
        summary, runs, plot = (Path(folder, name) for name in FILES)
        write_text(summary, json.dumps(self.summary, indent=2) + "\n")
        write_csv(self.runs.round(2), runs)
        with atomic_path(plot) as scratch:
            scratch.write_bytes(self._arrival_curves())

    def _arrival_curves(self) -> bytes:
        figure = Figure(figsize=(8, 4.5), layout="constrained")
        axes = figure.subplots()
        for case, own in self._runs.items():
            colour, dashes = REVERSED if case.startswith("today") else CONVERTED, "-" if "guided" in case else "--"
            grid_min = np.linspace(0, max(run.arrivals_min.max(initial=0) for run in own), 300)
            counts = np.array([np.searchsorted(run.arrivals_min, grid_min, side="right") for run in own])
            label = f"{CASES[case]}: {_minutes(self.summary[case]['last_arrival_min'])} min"
            axes.plot(grid_min, counts.mean(axis=0), dashes, color=colour, label=label)
            axes.fill_between(grid_min, counts.min(axis=0), counts.max(axis=0), color=colour, alpha=0.15, linewidth=0)
        axes.axhline(self.summary["vehicles"], color="grey", linewidth=0.6)
        axes.set(xlabel="Minutes after the event", ylabel="Cars arrived", xlim=(0, None), ylim=(0, None))
        axes.set_title(f"Arrivals in SUMO: the mean and the range over {self.summary['seeds']} seed(s)")
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(loc="lower right", title="Last arrival", frameon=False)
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=130)
        return image.getvalue()

    def __repr__(self) -> str:
        return "\n".join([f"<Simulation: {self.summary['vehicles']:,} vehicles>", *self.findings()])

    def _repr_html_(self) -> str:
        header, *rows = self.table()
        findings = "".join(f"<p>{html.escape(line)}</p>" for line in self.findings())
        image = base64.b64encode(self._arrival_curves()).decode()
        plot = f'<img alt="Arrival curves" src="data:image/png;base64,{image}">'
        return pd.DataFrame(rows, columns=header).to_html(index=False) + findings + plot


def _measure(run: Run) -> tuple[float, float, float, int, int]:
    """The 95% are of all cars, so that losing cars never makes a run look quicker by that measure."""
    times, needed = run.arrivals_min, int(np.ceil(0.95 * run.vehicles))
    last, mean = (times[-1], times.mean()) if len(times) else (np.nan, np.nan)
    return last, times[needed - 1] if needed <= len(times) else np.nan, mean, len(times), run.teleports


def _plain(value: float) -> float | None:
    return None if np.isnan(value) else round(float(value), 2)


def _minutes(value: float | None) -> str:
    return "-" if value is None else f"{value:.1f}"
