"""Placing the words and numbers on a sketch so that none covers another."""

import math
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

import shapely

_LINE_HEIGHT = 15
_DISC_RADIUS = 10
_EM = 12.5
_SAME_ROAD = 3  # a street that is no nearer than this is hardly to be told from the road's own line
_ALONG = (0.5, 0.35, 0.65, 0.2, 0.8, 0.05, 0.95)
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
    def __init__(self, width: int, height: int, streets: Any = ()) -> None:
        """A road's name or tag stands only where none of the page's other `streets` is nearer."""
        self._streets = shapely.STRtree(streets)
        self.labels: list[Label] = []
        self._page = shapely.box(0, 0, width, height)
        self._taken = [shapely.box(0, height - 34, 190, height)]  # the scale bar

    def reserve(self, x: float, y: float, radius: float) -> None:
        self._taken.append(shapely.box(x - radius, y - radius, x + radius, y + radius))

    def disc(self, kind: str, text: str, x: float, y: float, *, spots: Sequence[tuple[float, float]] = ()) -> None:
        """A number on its spot, or on a leader where it would cover a label or other `spots`. It is never left out."""
        others = shapely.MultiPoint([spot for spot in spots if spot != (x, y)])
        for reach, angle in [(0, 0), *_RINGS]:
            centre = shapely.Point(x + 22 * reach * math.cos(angle), y + 22 * reach * math.sin(angle))
            if not shapely.dwithin(centre, others, _DISC_RADIUS + 2) and self._claim(centre.buffer(_DISC_RADIUS)):
                anchor = (round(x), round(y)) if reach else None
                self.labels.append(Label(kind, text, round(centre.x), round(centre.y), 0, anchor))
                return
        self.labels.append(Label(kind, text, round(x), round(y)))

    def near(self, kind: str, text: str, x: float, y: float) -> None:
        """Level text on a spot if there is room, or else next to it, for choice on the side away from the middle."""
        width, middle = 1.1 * _text_width(text), self._page.centroid
        outward = math.atan2(y - middle.y, x - middle.x)
        for reach, angle in [(0, 0), *sorted(_RINGS, key=lambda ring: (ring[0], -math.cos(ring[1] - outward)))]:
            east = math.cos(angle) * (width / 2 + 14 * reach) if reach else 0
            if self._put(Label(kind, text, round(x + east), round(y + math.sin(angle) * 22 * reach)), width):
                return

    def tag(self, text: str, lines: Sequence[shapely.LineString]) -> None:
        """Level text beside the middle of the first line that has room, or else on it or on a leader to it."""
        width = _text_width(text)
        for line in lines:
            centre, _, (across_x, across_y), _ = _stretch(line, line.length / 2, 2)
            gap = 14 + abs(across_x) * (width - _LINE_HEIGHT) / 2
            for side in (gap, -gap):
                x, y = round(centre.x + side * across_x), round(centre.y + side * across_y)
                if self._is_by(line, x, y) and self._put(Label("corridor", text, x, y), width):
                    return
        for centre in shapely.line_interpolate_point(lines[:1], 0.5, normalized=True):
            self.disc("corridor", text, centre.x, centre.y)

    def along(self, kind: str, text: str, line: shapely.LineString) -> bool:
        """Text beside a stretch of a line that is straight enough. False where there is no room."""
        width = _text_width(text)
        half = min(width, line.length) / 2
        for part in _ALONG if line.length >= 0.8 * width else ():
            centre, degrees, (across_x, across_y), chord = _stretch(line, half + part * (line.length - 2 * half), half)
            for side in (12, -12, 19, -19) if chord >= 1.9 * half else ():
                x, y = round(centre.x + side * across_x), round(centre.y + side * across_y)
                if self._is_by(line, x, y) and self._put(Label(kind, text, x, y, round(degrees)), width):
                    return True
        return False

    def _is_by(self, line: shapely.LineString, x: float, y: float) -> bool:
        spot = shapely.Point(x, y)
        return not len(self._streets.query(spot, "dwithin", max(line.distance(spot) - _SAME_ROAD, 0)))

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


def _stretch(
    line: shapely.LineString, middle: float, half: float
) -> tuple[shapely.Point, float, tuple[float, float], float]:
    """Part of a line: its centre, the angle at which text on it reads upright, a step across it, and its chord."""
    start, centre, end = shapely.line_interpolate_point(line, [max(middle - half, 0), middle, middle + half])
    degrees = (math.degrees(math.atan2(end.y - start.y, end.x - start.x)) + 95) % 180 - 95
    return centre, degrees, (math.sin(math.radians(degrees)), -math.cos(math.radians(degrees))), start.distance(end)


def _text_width(text: str) -> float:
    """An estimate, since the reader's browser picks the font."""
    ems = (
        1 if unicodedata.east_asian_width(letter) in "WF" else 0 if unicodedata.category(letter) == "Mn" else 0.55
        for letter in text
    )
    return _EM * sum(ems) + 6
