"""The static map: one A4 sheet, with the legend and the summary beside the picture."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from ropp_geo.export import palette
from ropp_geo.export.drawing.marks import MARK_LABELS, MARK_LETTERS
from ropp_geo.export.drawing.scene import Extent, Scene, one_line
from ropp_geo.export.drawing.views import ARROWS
from ropp_geo.export.map.fonts import families_for
from ropp_geo.export.map.paper import PIXELS_PER_INCH, Paper
from ropp_geo.export.map.picture import Picture
from ropp_geo.model.naming import credit
from ropp_geo.model.words import tr

_WIDTH, _HEIGHT, _MARGIN, _PANEL = 1485, 1050, 36, 330
_DOTS_PER_INCH = 200
_TEXT = 13
_MOST_NOTES = 3


def save_sheet(scene: Scene, path: Path, extent: Extent) -> None:
    with _own_settings():
        figure = draw_sheet(scene, extent)
        # Drawn in memory, since matplotlib turns a full disk into an error of another kind.
        image, title = io.BytesIO(), f"{scene.title} {scene.subtitle}".strip()
        figure.savefig(image, format=path.suffix[1:].lower(), dpi=_DOTS_PER_INCH, metadata={"Title": title})
    path.write_bytes(image.getvalue())


def draw_sheet(scene: Scene, extent: Extent = "event") -> Figure:
    names = [*scene.network.streets["name"].unique(), *(mark.name for mark in scene.marks)]
    words = [scene.title, scene.subtitle, *scene.notes, *chain(*scene.rows), *(scene.verdict or ("",))[:1]]
    families = families_for([*names, *words, credit(scene.network)])
    figure = Figure(figsize=(_WIDTH / PIXELS_PER_INCH, _HEIGHT / PIXELS_PER_INCH))

    def part(left: int, width: int) -> Paper:
        height = _HEIGHT - 2 * _MARGIN
        axes = figure.add_axes((left / _WIDTH, _MARGIN / _HEIGHT, width / _WIDTH, height / _HEIGHT))
        return Paper(axes, width, height, families)

    left = _MARGIN + _PANEL + 20
    paper = part(left, _WIDTH - _MARGIN - left)
    picture = Picture(paper, scene, extent)
    picture.draw()
    source = paper.wrap(one_line(credit(scene.network), 170), _WIDTH, 11)[0]
    paper.text(source, paper.width, paper.height + 12, 11, ha="right")
    _Panel(part(_MARGIN, _PANEL)).draw(scene, picture.frame.strong)
    return figure


@contextmanager
def _own_settings() -> Iterator[None]:
    """Free of a notebook's style, and of matplotlib's remarks on each glyph and weight: `families_for` warns once."""
    fonts_log = logging.getLogger("matplotlib.font_manager")
    level = fonts_log.level
    fonts_log.setLevel(logging.ERROR)
    try:
        with matplotlib.style.context("default"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
            yield
    finally:
        fonts_log.setLevel(level)


class _Panel:
    """The column of words, written from the top down."""

    def __init__(self, paper: Paper) -> None:
        paper.axes.set_axis_off()
        self._paper, self._y = paper, 0.0

    def draw(self, scene: Scene, band_scale: float) -> None:
        self._write(scene.title, size=26, bold=True)
        self._write(one_line(scene.subtitle, 160), size=15, colour=palette.FAINT_INK)
        if scene.verdict:
            self._callout(scene.verdict[0], good=scene.verdict[1], bold=True)
        more = len(scene.notes) - _MOST_NOTES
        for note in scene.notes[:_MOST_NOTES] + [tr("And {count} more faults.", count=f"{more:,}")] * (more > 0):
            self._callout(one_line(note, 200), good=False, bold=False)
        self._legend(scene, band_scale)
        for mark in (mark for mark in scene.marks if mark.number):
            if self._y > self._paper.height - 240:  # kept for the summary
                break
            if mark.number == 1:
                self._heading(tr("Bottlenecks"))
            self._paper.symbol(mark.kind, 9, self._y + 9, str(mark.number))
            self._write(": ".join(filter(None, (one_line(mark.name, 60), mark.detail))), left=26)
            self._y += 4
        self._heading(tr("Summary"))
        for label, value in scene.rows:
            if self._y + 1.38 * _TEXT * len(self._paper.wrap(value, _PANEL - 122, _TEXT)) > self._paper.height:
                break  # the rows come in order of importance
            top = self._y
            self._write(label, width=112, colour=palette.FAINT_INK)
            below, self._y = self._y, top
            self._write(value, left=122)
            self._y = max(self._y, below) + 3

    def _legend(self, scene: Scene, band_scale: float) -> None:
        paper = self._paper
        self._heading(tr("Legend"))
        for label, pen, arrow, streets in scene.views[0].legend:
            y = self._y + 9
            paper.lines([[(0, y), (36, y)]], pen.colour, 0.7 * pen.width, dashed=pen.look.dashed, flat=True)
            if arrow:
                paper.arrows([(complex(18, y), ARROWS[pen.weight].size, pen.arrow_colour)])
            self._write(f"{label} ({streets:,})", left=46)
            self._y += 3
        for label, width in scene.traffic_key:
            self._y += (extra := max(band_scale * width - 17, 0) / 2)
            paper.lines([[(0, self._y + 9), (36, self._y + 9)]], palette.ROUTE, band_scale * width, flat=True)
            self._write(label, left=46)
            self._y += 3 + extra
        kinds = {mark.kind for mark in scene.marks}
        keys: list[str | palette.GroundLook] = [*(kind for kind in MARK_LABELS if kind in kinds), *scene.ground_key]
        for index, key in enumerate(keys):
            left, top = index % 2 * _PANEL // 2, self._y
            if isinstance(key, str):
                paper.symbol(key, left + 18, top + 9, MARK_LETTERS.get(key, ""))
            else:
                box = np.add(
                    [(6, 3), (30, 3), (30, 15), (6, 15), (6, 3)] if key.fill else [(0, 9), (36, 9)], (left, top)
                )
                paper.ground(key, [box])
            self._write(tr(MARK_LABELS[key] if isinstance(key, str) else key.label), left=left + 46)
            self._y = self._y + 3 if left or index == len(keys) - 1 else top

    def _heading(self, words: str) -> None:
        self._y += 16
        self._write(words, bold=True)
        self._paper.lines([[(0, self._y + 2), (_PANEL, self._y + 2)]], palette.TWO_WAY, 1)
        self._y += 8

    def _callout(self, words: str, *, good: bool, bold: bool) -> None:
        top = self._y = self._y + 12
        self._write(words, left=14, size=15 if bold else _TEXT, bold=bold)
        self._paper.lines([[(3, top), (3, self._y)]], palette.CONVERTED if good else palette.REVERSED, 5, flat=True)

    def _write(
        self,
        words: str,
        *,
        left: int = 0,
        width: int = _PANEL,
        size: int = _TEXT,
        bold: bool = False,
        colour: str = palette.INK,
    ) -> None:
        for line in self._paper.wrap(words, width - left, size, bold=bold) if words else ():
            self._paper.text(line, left, self._y + 1.05 * size, size, bold=bold, color=colour, va="baseline")
            self._y += 1.38 * size
