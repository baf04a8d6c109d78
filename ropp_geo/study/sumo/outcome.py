"""What `simulate` returns."""

import base64
import html
import io
import json
from collections import Counter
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
from ropp_geo.model import Network
from ropp_geo.model.naming import locate_junction
from ropp_geo.study.sumo.runs import SumoRun

CASES = {
    "today": "Today, live navigation",
    "today_guided": "Today, guided",
    "plan": "Plan, live navigation",
    "plan_guided": "Plan, guided",
}
FILES = ("summary.json", "runs.csv", "arrivals.png")
# A few cars are lifted from side streets in any heavy traffic. More than this share of the event's is a lock-up.
LOCKED_SHARE = 0.01
_MEASURES = ("last_arrival_min", "p95_arrival_min", "mean_arrival_min", "arrived", "teleports", "others_delay_h")
_COMPARISONS = (
    ("The plan alone", "plan", "today"),
    ("Guidance alone", "today_guided", "today"),
    ("The plan on top of guidance", "plan_guided", "today_guided"),
    ("The plan and guidance together", "plan_guided", "today"),
)


class Simulation:
    """Today's streets and a plan in SUMO. It shows as a table and a plot in Jupyter.

    Attributes
    ----------
    runs
        One row per case and seed. Minutes count from the start of the leaving window, and are NaN if never reached.
    summary
        Per case, the means over the seeds, the `last_arrival_range_min`, the model's `estimate_min` and where it
        `locked_up`, as plain JSON values. A case that cannot be driven is None.
    """

    def __init__(
        self,
        network: Network,
        runs: Mapping[str, Sequence[SumoRun]],
        estimates_min: Mapping[str, float | None],
        conditions: Mapping[str, Any],
    ) -> None:
        self._runs = runs
        rows = [(case, seed, *_measure(run)) for case, own in runs.items() for seed, run in enumerate(own)]
        self.runs = pd.DataFrame(rows, columns=["case", "seed", *_MEASURES])
        some = next(iter(runs.values()))
        self.summary: dict[str, Any] = {"vehicles": some[0].vehicles, "seeds": len(some), **conditions}
        self.summary |= dict.fromkeys(CASES)
        for case, own in runs.items():
            self.summary[case] = case_summary(network, own) | {"estimate_min": estimates_min.get(case)}
        gain = self._gain("plan", "today")
        self.summary["gain"] = gain and round(gain, 3)

    def table(self) -> list[list[str]]:
        """The summary as text, with a header row. Times are in minutes."""
        rows = [["Minutes", "95% arrived", "Mean", "Last", "Its range", "Its estimate", "Arrived", "Teleports"]]
        for case in self._runs:
            own = self.summary[case]
            last, p95, mean, estimate = (_minutes(own[key]) for key in (*_MEASURES[:3], "estimate_min"))
            spread = " to ".join(map(_minutes, own["last_arrival_range_min"]))
            arrived = f"{own['arrived']:,.10g} of {self.summary['vehicles']:,}"
            rows.append([CASES[case], p95, mean, last, spread, estimate, arrived, f"{own['teleports']:,.10g}"])
        return rows

    def findings(self) -> list[str]:
        """What the plan and guidance each gain, what that costs the others, and where a case locks up."""
        lines = []
        for label, *pair in _COMPARISONS:
            if (gain := self._gain(*pair)) is not None:
                new, old = (self.summary[case]["p95_arrival_min"] for case in pair)
                change = f"{abs(gain):.0%} {'sooner' if gain > 0 else 'later'}" if abs(gain) > 0.005 else "no sooner"
                lines.append(f"{label}: 95% of the cars arrive {change} ({new:.1f} against {old:.1f} min).")
        if self.summary["today"] and self.summary["today"]["others_delay_h"]:
            new, old = (self.summary[case]["others_delay_h"] for case in ("plan", "today"))
            lines.append(f"Until the event's last car arrives, others lose {new:,.1f} hours, against {old:,.1f} today.")
        cases = (self.summary[case]["shuttles_min"] for case in ("plan", "today") if self.summary[case])
        for number, times in enumerate(zip(*cases, strict=True), 1):
            lines.append(f"Shuttle {number}'s slowest run takes {' against '.join(map(_minutes, times))} min.")
        return lines + [f"{CASES[case]}: {place}" for case in self._runs if (place := self.summary[case]["locked_up"])]

    def _gain(self, *pair: str) -> float | None:
        new, old = (self.summary[case] and self.summary[case]["p95_arrival_min"] for case in pair)
        return 1 - new / old if new and old else None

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
            label = f"{CASES[case]}: {_minutes(self.summary[case]['p95_arrival_min'])} min"
            axes.plot(grid_min, counts.mean(axis=0), dashes, color=colour, label=label)
            axes.fill_between(grid_min, counts.min(axis=0), counts.max(axis=0), color=colour, alpha=0.15, linewidth=0)
        axes.axhline(self.summary["vehicles"], color="grey", linewidth=0.6)
        axes.set(xlabel="Minutes after the first cars leave", ylabel="Cars arrived", xlim=(0, None), ylim=(0, None))
        axes.set_title(f"Arrivals in SUMO: the mean and the range over {self.summary['seeds']} seed(s)")
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(loc="lower right", title="95% arrived", frameon=False)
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


def case_summary(network: Network, runs: Sequence[SumoRun]) -> dict[str, Any]:
    """One case over its seeds. A time that one of them never reached is None."""
    values = np.array([_measure(run) for run in runs])
    return {
        **{measure: _plain(mean) for measure, mean in zip(_MEASURES, values.mean(axis=0), strict=True)},
        "last_arrival_range_min": [_plain(values[:, 0].min()), _plain(values[:, 0].max())],
        "not_arrived": _plain(sum(run.left.total() for run in runs) / len(runs)),
        "locked_up": _lock_up(network, runs),
        "shuttles_min": [*map(_plain, np.mean([run.shuttles_min for run in runs], axis=0))],
    }


def _measure(run: SumoRun) -> tuple[float, float, float, int, int, float]:
    """Times are of all cars, so that losing cars never makes a run look quicker."""
    times = np.append(run.arrivals_min, np.full(run.left.total(), np.nan))
    p95 = times[int(np.ceil(0.95 * run.vehicles)) - 1]
    return times[-1], p95, times.mean(), len(run.arrivals_min), run.teleports, run.others_delay_h


def _lock_up(network: Network, runs: Sequence[SumoRun]) -> str | None:
    """Where the worst of the runs locks up or leaves cars behind, if it does."""
    seed, run = max(enumerate(runs), key=lambda pair: (pair[1].left.total(), pair[1].stuck.total()))
    left, lifted = run.left.total(), run.stuck.total()
    if not left and lifted <= max(1, LOCKED_SHARE * run.vehicles):
        return None

    def most(counts: Counter[int]) -> str:
        return locate_junction(network, network.junctions.index[counts.most_common(1)[0][0]])

    faults = []
    if left:
        faults.append(
            f"{left:,} of {run.vehicles:,} cars had not arrived by the end, most of them from {most(run.left)}"
        )
    if lifted:
        faults.append(f"traffic locked up at {most(run.stuck)}, and SUMO lifted {lifted:,} stuck cars in all")
    return f"On seed {seed}, {'; '.join(faults)}."


def _plain(value: float) -> float | None:
    return None if np.isnan(value) else round(float(value), 2)


def _minutes(value: float | None) -> str:
    return "-" if value is None else f"{value:.1f}"
