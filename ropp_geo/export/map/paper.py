"""A part of a printed page to draw on, in pixels from its top left as on a screen."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.font_manager import FontProperties
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

from ropp_geo.export import palette
from ropp_geo.export.drawing.marks import MARK_COLOURS
from ropp_geo.export.map.fonts import undrawable

PIXELS_PER_INCH = 127
POINT = 72 / PIXELS_PER_INCH  # of type or line width, per pixel
_ARROWHEAD = np.array([1.1, -0.9 + 0.85j, -0.45, -0.9 - 0.85j])
_SYMBOLS = {
    "venue": ("o", 14, palette.VENUE, palette.INK, 3),
    "car_park": ("o", 9, palette.VENUE, palette.INK, 1.8),
    "destination": ("s", 13, palette.DESTINATION, palette.PAPER, 1.2),
    "bottleneck": ("o", 19, palette.BOTTLENECK, palette.PAPER, 1.2),
    "cut_off": ("X", 17, palette.INK, palette.PAPER, 1.2),
    "officer": ("D", 14, palette.OFFICER, palette.PAPER, 1.2),
    "ban": ("o", 15, palette.PAPER, palette.BAN, 2.6),
    "lifted": ("o", 15, palette.PAPER, palette.LIFTED, 2.6),
    "hospital": ("s", 15, palette.EMERGENCY, palette.PAPER, 1.2),
    "fire_station": ("s", 15, palette.EMERGENCY, palette.PAPER, 1.2),
}
# What is drawn within a symbol: its colour, its width, and a line from the symbol's middle.
_INSIDE: dict[str, tuple[str, float, list[tuple[float, float]]]] = {
    "officer": (palette.PAPER, 5.0, [(0, 0), (0.01, 0)]),
    "ban": (palette.BAN, 2.4, [(-4.5, -4.5), (4.5, 4.5)]),
    "lifted": (palette.LIFTED, 2.0, [(-3.2, 0.2), (-1, 2.6), (3.2, -2.6)]),
}


class Paper:
    """What is drawn later lies on top."""

    def __init__(self, axes: Axes, width: int, height: int, families: list[str]) -> None:
        axes.set(xlim=(0, width), ylim=(height, 0), xticks=[], yticks=[])
        self.axes, self.width, self.height, self._families = axes, width, height, families

    def lines(self, lines: Sequence[Any], colour: str, width: Any, *, dashed: bool = False, flat: bool = False) -> None:
        style: dict[str, Any] = {"linestyles": [(0, (1.6, 1))]} if dashed else {}
        style |= {"capstyle": "butt" if dashed or flat else "round", "joinstyle": "round"}
        collection = LineCollection(lines, colors=colour, linewidths=width * POINT, zorder=1, **style)
        self.axes.add_collection(collection, autolim=False)

    def ground(self, look: palette.GroundLook, lines: Sequence[Any]) -> None:
        if look.fill:
            rings = Path.make_compound_path(*(Path(ring) for ring in lines))
            self.axes.add_artist(PathPatch(rings, facecolor=look.fill, linewidth=0, zorder=1))
        self.lines(lines, look.edge, look.width, dashed=look.dashed)

    def arrows(self, arrows: Sequence[tuple[complex, complex, str]]) -> None:
        """Each from its position, its heading scaled to its size, and its colour."""
        corners = [at + heading * _ARROWHEAD for at, heading, _ in arrows]
        shapes = [np.column_stack([each.real, each.imag]) for each in corners]
        rim = PolyCollection(shapes, color=palette.PAPER, linewidths=2 * POINT, zorder=1)
        heads = PolyCollection(shapes, facecolors=[colour for *_, colour in arrows], linewidths=0, zorder=1)
        for collection in (rim, heads):
            self.axes.add_collection(collection, autolim=False)

    def symbol(self, kind: str, x: float, y: float, letters: str = "") -> None:
        marker, size, fill, rim, rim_width = _SYMBOLS.get(kind) or ("s", 15, MARK_COLOURS[kind], palette.PAPER, 1.2)
        self.axes.plot(x, y, marker, ms=size * POINT, mfc=fill, mec=rim, mew=rim_width * POINT, zorder=1, clip_on=False)
        if kind in _INSIDE:
            colour, width, line = _INSIDE[kind]
            self.lines([np.add(line, (x, y))], colour, width)
        if letters:
            self.text(letters, x, y + 1, 11, bold=True, color=palette.PAPER, ha="center")

    def is_legible(self, text: str) -> bool:
        """Whether the fonts have every character."""
        return not undrawable(self._families, [text])

    def text(self, text: str, x: float, y: float, size: float, *, bold: bool = False, **style: Any) -> None:
        """Dollar signs stay as they are, and do not start a formula."""
        style = {"color": palette.INK, "va": "center", **style}
        self.axes.text(x, y, text, fontproperties=self._font(size, bold), parse_math=False, zorder=1, **style)

    def wrap(self, text: str, width: float, size: float, *, bold: bool = False) -> list[str]:
        """Lines no wider than `width`: broken at spaces, or between characters in scripts that have none.

        Words that the fonts lack give way to "…".
        """
        font = self._font(size, bold)
        if missing := undrawable(self._families, [text]):
            word = rf"[^\s,:()]*[{re.escape(''.join(missing))}][^\s,:()]*"
            text = re.sub(rf"{word}(?:[\s,/]+{word})*", "…", text)

        def fits(line: str) -> bool:
            return bool(text_to_path.get_text_width_height_descent(line, font, ismath=False)[0] <= width * POINT)

        lines = [""]
        for word in text.split(" "):
            if fits(longer := f"{lines[-1]} {word}".strip()):
                lines[-1] = longer
                continue
            lines += [""] * bool(lines[-1])
            for letter in [word] if fits(word) else word:
                if unicodedata.category(letter[0])[0] != "M" and not fits(lines[-1] + letter):
                    lines.append("")
                lines[-1] += letter
        return lines

    def _font(self, size: float, bold: bool) -> FontProperties:
        return FontProperties(family=self._families, size=size * POINT, weight="bold" if bold else "normal")
