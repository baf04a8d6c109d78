"""A calibration in words, and as a page."""

from collections.abc import Mapping
from html import escape
from typing import Any

from ropp_geo.model.event_keys import KEYS, OBSERVED
from ropp_geo.model.words import in_words
from ropp_geo.study.calibration.fit import WITHIN
from ropp_geo.study.trials.page import STYLE, table
from ropp_geo.traffic.counts import GOOD_GEH

Table = list[list[str]]
_GOOD_SHARE = 0.85  # of the counts, as modelling guidelines commonly ask


def findings(summary: Mapping[str, Any]) -> list[str]:
    """What was met, and what the data cannot tell."""
    lines, times, counts = [], summary["observed"], summary["counts"]
    if missed := [each for each in times if not each["met"]]:
        causes = ["the number of cars", "when minute 0 was", "the exits of the car parks"]
        causes += ["whether the observed times agree with each other"] * (len(times) > 1)
        lines.append(
            f"{len(missed)} of {len(times)} observed times could not be met within {WITHIN:.0%}. The data cannot tell "
            f"why, and no likely constants explain them. Check {in_words(causes)}."
        )
        if summary["kept"]:
            lines.append(f"You have set {in_words(summary['kept'])}. Put a # before a key to have it fitted.")
    elif times:
        lines.append(f"Every observed time is met within {WITHIN:.0%}.")
    if summary["cannot_tell"]:
        lines.append(
            f"The data cannot tell {in_words(summary['cannot_tell'])} from the other causes, so the change is shared "
            "among them. A time for the average car, or one from a day with a plan, would help."
        )
    if summary["strained"]:
        lines.append("The constants are further from the usual than real streets are. Check the number of cars.")
    if counts:
        good = sum(each["geh"] < GOOD_GEH for each in counts) / len(counts)
        advice = " Check the worst, and the lanes and signals there." * (good < _GOOD_SHARE)
        lines.append(
            f"{good:.0%} of {len(counts):,} counts have a GEH under {GOOD_GEH:g}; {_GOOD_SHARE:.0%} is good.{advice}"
        )
    if not times:
        lines.append(
            "Counts cannot tell how fast a queue drains, so the flows are as they were. Add an [[observed]] time."
        )
    return lines if summary["changed"] else [*lines, "Nothing was changed."]


def time_cells(summary: Mapping[str, Any]) -> Table:
    def minutes(value: float | None) -> str:
        return "never" if value is None else f"{value:.1f}"

    rows = [
        [
            f"{OBSERVED[each['what']]}, with {each['plan'] or 'no plan'}",
            *(minutes(each[key]) for key in ("observed_min", "before_min", "after_min")),
        ]
        for each in summary["observed"]
    ]
    return [["Minutes", "Observed", "Model, before", "Model, after"], *rows]


def changed_cells(summary: Mapping[str, Any]) -> Table:
    rows = [[key, f"{each['from']:g}", f"{each['to']:g}", KEYS[key].about] for key, each in summary["changed"].items()]
    return [["Key", "Was", "Now", "Meaning"], *rows]


def overview(summary: Mapping[str, Any]) -> str:
    counts = [
        [each["place"], f"{each['counted_vph']:,.0f}", f"{each['modelled_vph']:,.0f}", f"{each['geh']:.1f}"]
        for each in sorted(summary["counts"], key=lambda each: -each["geh"])
    ]
    tables = {
        "Times": time_cells(summary),
        "What was changed": changed_cells(summary),
        "Counts, the worst first": [["Cars an hour", "Counted", "Modelled", "GEH"], *counts],
    }
    parts = [f"<p>{escape(line)}</p>" for line in summary["findings"]]
    return "\n".join(parts + [f"<h2>{title}</h2>\n{table(cells)}" for title, cells in tables.items() if cells[1:]])


def report(summary: Mapping[str, Any]) -> str:
    title = escape(f"Calibration: {summary['name']}" if summary["name"] else "Calibration")
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>{STYLE}</style>
<h1>{title}</h1>
{overview(summary)}
<p>The constants are held near their defaults, and move only as far as the data need. GEH is the difference of two
hourly flows over the root of their mean. Modelled flows are from a run with none of the event's cars.</p>
</html>
"""
