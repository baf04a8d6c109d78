"""Placing the words and numbers on a sketch so that none covers another."""

import math
import unicodedata
from typing import NamedTuple

import shapely

_LINE_HEIGHT = 15
_DISC_RADIUS = 10
_EM = 12.5
_RINGS = [
    (reach, math.radians(degrees)) for reach in (1, 1.7, 2.5, 3.5) for degrees in (0, 180, 270, 90, 315, 135, 225, 45)
]


class Label(NamedTuple):
    kind: str
    text: str
    x: int
    y: int
    angle: int = 0
    anchor: tuple[int, int] | None = None  # what a label that had to step aside belongs to


class Lettering:
    def __init__(self, width: int, height: int) -> None:
        self.labels: list[Label] = []
        self._page = shapely.box(0, 0, width, height)
        self._taken = [shapely.box(0, height - 34, 190, height)]  # the scale bar

    def reserve(self, x: float, y: float, radius: float) -> None:
        self._taken.append(shapely.box(x - radius, y - radius, x + radius, y + radius))

    def disc(self, kind: str, text: str, x: float, y: float) -> None:
        """A number on its spot, or beside it on a leader. It is drawn even where there is no room."""
        shape = shapely.Point(x, y).buffer(_DISC_RADIUS, quad_segs=2)
        # The spot itself may be reserved, so as to keep other numbers off it.
        others = [each for each in self._taken if each.area > 16 or not each.contains(shapely.Point(x, y))]
        if shapely.intersects(shape, others).any():
            for reach, angle in _RINGS:
                aside = x + 22 * reach * math.cos(angle), y + 22 * reach * math.sin(angle)
                if self._claim(shapely.Point(aside).buffer(_DISC_RADIUS, quad_segs=2)):
                    self.labels.append(Label(kind, text, round(aside[0]), round(aside[1]), 0, (round(x), round(y))))
                    return
        self._taken.append(shape)
        self.labels.append(Label(kind, text, round(x), round(y)))

    def near(self, kind: str, text: str, x: float, y: float) -> None:
        """Level text on a spot if there is room, or else next to it."""
        width = 1.15 * _text_width(text)
        for reach, angle in [(0, 0), *_RINGS]:
            east = math.cos(angle) * (width / 2 + 14 * reach) if reach else 0
            if self._put(Label(kind, text, round(x + east), round(y + math.sin(angle) * 22 * reach)), width):
                return

    def along(self, kind: str, text: str, line: shapely.LineString, *, upright: bool = False) -> bool:
        """Text beside a line, where that is straight enough. False where there is no room."""
        width = _text_width(text)
        if not upright and line.length < 0.8 * width:
            return False
        half = min(width, line.length) / 2
        for part in (0.5, 0.35, 0.65, 0.2, 0.8, 0.05, 0.95):
            middle = half + part * (line.length - 2 * half)
            start, centre, end = shapely.line_interpolate_point(line, [middle - half, middle, middle + half])
            if not upright and start.distance(end) < 1.9 * half:
                continue
            degrees = (math.degrees(math.atan2(end.y - start.y, end.x - start.x)) + 95) % 180 - 95
            across_x, across_y = math.sin(math.radians(degrees)), -math.cos(math.radians(degrees))
            gap = 13 + abs(across_x) * (width - _LINE_HEIGHT) / 2 if upright else 12
            for side in (gap, -gap, 1.6 * gap, -1.6 * gap):
                x, y = round(centre.x + side * across_x), round(centre.y + side * across_y)
                if self._put(Label(kind, text, x, y, 0 if upright else round(degrees)), width):
                    return True
        return False

    def _put(self, label: Label, width: float) -> bool:
        dx, dy = width / 2 * math.cos(math.radians(label.angle)), width / 2 * math.sin(math.radians(label.angle))
        baseline = shapely.linestrings([(label.x - dx, label.y - dy), (label.x + dx, label.y + dy)])
        if not self._claim(baseline.buffer(_LINE_HEIGHT / 2, cap_style="flat")):
            return False
        self.labels.append(label)
        return True

    def _claim(self, shape: shapely.Polygon) -> bool:
        if not self._page.contains(shape) or shapely.intersects(shape, self._taken).any():
            return False
        self._taken.append(shape)
        return True


def _text_width(text: str) -> float:
    """An estimate, since the reader's browser picks the font."""
    ems = (
        1 if unicodedata.east_asian_width(letter) in "WF" else 0 if unicodedata.category(letter) == "Mn" else 0.55
        for letter in text
    )
    return _EM * sum(ems) + 6
