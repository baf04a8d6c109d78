"""How a network, a plan or a summary shows as a notebook cell's result: a small picture beside a table."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

import numpy as np
import shapely

from ropp_geo.export import palette
from ropp_geo.export.drawing.frame import Frame, svg_path
from ropp_geo.export.drawing.scene import as_drawn, build_scene
from ropp_geo.model import Network, Plan
from ropp_geo.model.display import listed, summary_rows, summary_tables
from ropp_geo.model.headline import headline
from ropp_geo.model.naming import credit
from ropp_geo.model.words import speaking, tr

_SIZE = 300  # pixels
_GRID = 900  # whole-number positions across the picture
_MOST_STREETS = 6000  # to keep a saved notebook small


def cell_html(shown: Network | Plan | Mapping[str, Any]) -> str:
    if isinstance(shown, Mapping):
        faults = [("Fault", str(fault)) for fault in listed(shown, "faults")]
        table = _table(summary_rows(shown) + faults or [("Summary", "none: check the plan to score it")])
        table += "".join(_table(each.rows, each.header) for each in summary_tables(shown))
        news = headline(shown)
        return f'<div style="max-width:44em"><p><b>{escape(news.text)}</b></p>{table}</div>' if news else table
    with speaking(shown.event if isinstance(shown, Plan) else None):
        return _drawn_html(as_drawn(shown))


def _drawn_html(shown: Network | Plan) -> str:
    scene = build_scene(shown)
    frame = Frame(scene, shapely.total_bounds(scene.lines), (_GRID, _GRID), 20, trim=True)
    frame.seen[np.lexsort((-shapely.length(frame.lines), ~scene.matters))[_MOST_STREETS:]] = False
    busy = frame.lines[frame.seen & (scene.vehicles > 0)]
    paths = "".join(
        f'<path d="{svg_path(lines)}" stroke="{colour}" stroke-width="{max(2 * width, 2):.1f}"/>'
        for lines, colour, width, _ in [(busy, palette.ROUTE, 9, False), *frame.strokes()]
    )
    picture = (
        f'<svg viewBox="0 0 {_GRID} {frame.height}" width="{_SIZE}" role="img" aria-label="Map of the streets" '
        f'fill="none" stroke-linecap="round" stroke-linejoin="round" style="background:{palette.LAND}">{paths}</svg>'
    )
    looks = [entry.pen.look for entry in frame.view.legend if entry.pen.look.bold or isinstance(shown, Network)]
    keys = {tr(look.label): look.colour for look in looks}
    keys |= {tr("Event traffic"): palette.ROUTE} if len(busy) else {}
    key = "".join(f'<span style="color:{colour}">■</span>&#160;{label}. ' for label, colour in keys.items())
    caption = f'<div style="max-width:{_SIZE}px;font-size:11px">{key}{escape(credit(scene.network))}</div>'
    table = cell_html(scene.summary if shown.summary else {}) if isinstance(shown, Plan) else _table(scene.rows)
    row = "display:flex;flex-wrap:wrap;gap:16px;align-items:flex-start"
    return f'<div style="{row}"><div>{picture}{caption}</div><div>{table}</div></div>'


def _table(rows: Iterable[tuple[str, ...]], header: tuple[str, ...] = ()) -> str:
    cell = '<{0} style="text-align:left">{1}</{0}>'.format
    lines = [[cell("th", escape(text)) for text in header]] if header else []
    lines += [[cell("td" if at else "th", escape(text)) for at, text in enumerate(row)] for row in rows]
    body = "".join(f"<tr>{''.join(line)}</tr>" for line in lines)
    # The classes keep MathJax from reading two dollar signs in a name as a formula.
    return f'<table class="tex2jax_ignore mathjax_ignore"><tbody>{body}</tbody></table>'
