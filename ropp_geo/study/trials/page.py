"""A study as HTML, with its figures inside."""

import base64
from collections.abc import Mapping
from html import escape
from typing import Any

from ropp_geo.study.trials.wording import SIGNIFICANCE, Table, findings, p_value_cells, result_cells

STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; display: block; overflow-x: auto }
th, td { padding: .2rem .8rem; text-align: right; border-bottom: 1px solid #ddd; white-space: nowrap }
th:first-child { text-align: left }
h2 { font-size: 1.2rem; margin-top: 2rem }
"""


def overview(summary: Mapping[str, Any], figures: Mapping[str, bytes]) -> str:
    """The findings, the results table and the figures, which are keyed by their description."""
    images = (
        f'<p><img alt="{description}" style="max-width:100%" src="data:image/png;base64,'
        f'{base64.b64encode(png).decode()}"></p>'
        for description, png in figures.items()
    )
    lines = (f"<p>{escape(line)}</p>" for line in findings(summary))
    return "\n".join([*lines, table(result_cells(summary)), *images])


def report(summary: Mapping[str, Any], figures: Mapping[str, bytes]) -> str:
    settings = "".join(
        f"<li>{escape(label)}: {escape(', '.join(f'{key} = {value}' for key, value in row['parameters'].items()))}</li>"
        for label, row in summary["algorithms"].items()
    )
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Algorithms compared</title>
<style>{STYLE}</style>
<h1>Algorithms compared</h1>
{overview(summary, figures)}
<p>The objective is the total distance that event vehicles drive; lower is better. A trial has converged at the first
iteration that reaches its final objective. <i>random</i> is the control: it scores as many sequences as the others,
all drawn at random. A box spans the middle half of the trials, its line is the median and its diamond the mean.</p>
<h2>Does the row find a lower objective than the column?</h2>
<p>One-sided p-values. In brackets is the value after Holm's correction for all {len(summary["tests"])} comparisons,
starred below {SIGNIFICANCE}. Where neither algorithm varies, the exact permutation test stands in.</p>
<h3>Welch's t-test</h3>
{table(p_value_cells(summary, "p_welch"))}
<h3>Mann-Whitney rank test</h3>
{table(p_value_cells(summary, "p_rank"))}
<h2>Settings</h2>
<ul>{settings}</ul>
<p>Seed {summary["seed"]}. The encoding dfs and the experiment follow Hsieh and You, Science Progress 104 (2021),
doi 10.1177/00368504211063258. Streets: {escape(summary["credit"])}.</p>
</html>
"""


def table(cells: Table) -> str:
    header, *rows = ([escape(cell) for cell in row] for row in cells)
    body = "".join(f"<tr><th>{title}</th><td>{'</td><td>'.join(rest)}</td></tr>\n" for title, *rest in rows)
    return f"<table>\n<thead><tr><th>{'</th><th>'.join(header)}</th></tr></thead>\n<tbody>{body}</tbody></table>"
