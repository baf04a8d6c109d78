"""The map on a static sheet: streets, arrows, places, names, a scale and a north arrow."""

import cmath
import math
import unicodedata
from typing import Any

import numpy as np
import shapely
from matplotlib.patheffects import withStroke

from ropp_geo.export import palette
from ropp_geo.export.drawing.arrows import street_arrows
from ropp_geo.export.drawing.frame import LONGEST_LABEL, Frame, vertices
from ropp_geo.export.drawing.lettering import Label, Lettering
from ropp_geo.export.drawing.marks import MARK_COLOURS, MOST_MINOR_NAMED, SITE
from ropp_geo.export.drawing.scene import Extent, Scene, one_line
from ropp_geo.export.drawing.views import BOLD
from ropp_geo.export.map.paper import POINT, Paper
from ropp_geo.model.network import DIAGRAM_CREDIT

_MARGIN = 60
_DOT_GAP = 12
_TURN_ARM = 15
_MOST_JUNCTIONS_NAMED = 150  # on a diagram, which has nothing else to tell them by


class Picture:
    """An extent of the scene, fitted to a part of the page."""

    def __init__(self, paper: Paper, scene: Scene, extent: Extent) -> None:
        self._paper, self._scene = paper, scene
        margin = _MARGIN if isinstance(extent, str) and extent.isalpha() else 0  # for the names of places at the edge
        self.frame = Frame(scene, scene.bounds(extent), (paper.width, paper.height), margin)

    def draw(self) -> None:
        paper, scene, frame = self._paper, self._scene, self.frame
        paper.axes.set_facecolor(palette.LAND)
        paper.axes.spines[:].set(color=palette.TWO_WAY, linewidth=POINT)
        self._ground(over_routes=False)
        busy = scene.vehicles > 0
        if busy.any():
            paper.lines(
                vertices(frame.lines[busy]), palette.ROUTE, frame.strong * scene.band_width(scene.vehicles[busy])
            )
        self._ground(over_routes=True)
        for lines, colour, width, dashed in frame.strokes():
            paper.lines(vertices(lines), colour, width, dashed=dashed)

        lettering = Lettering(paper.width, paper.height, self.frame.lines[self.frame.seen])
        lettering.reserve(paper.width - 28, 36, 24)
        marks = self._letter_marks(lettering)
        spots = zip(scene.marks, marks, strict=True)
        arrows = street_arrows(
            frame, [at for mark, at in spots if not (mark.steps_aside or mark.minor or mark.kind == SITE)]
        )
        is_bold = frame.view.weight == BOLD
        for row, (at, heading, _) in arrows:
            if is_bold[row]:
                lettering.reserve(at.real, at.imag, 0.6 * abs(heading))
        if is_diagram := scene.network.credit == DIAGRAM_CREDIT:
            self._name_junctions(lettering)
        frame.name_streets(lettering, paper.is_legible)
        paper.arrows([arrow for _, arrow in arrows])
        for mark, at in reversed(list(zip(scene.marks, marks, strict=True))):
            if mark.arms:
                self._turn(at, mark.arms, palette.BAN if mark.kind == "ban" else palette.LIFTED)
            elif not mark.steps_aside and mark.kind != SITE and self._shows(at):
                paper.symbol("car_park" if mark.minor else mark.kind, at.real, at.imag, mark.text)
        for label in reversed(lettering.labels):
            self._write(label)
        if not is_diagram:
            self._scale_and_north()

    def _ground(self, *, over_routes: bool) -> None:
        for look, lines in self.frame.ground():
            if look.over_routes == over_routes:
                self._paper.ground(look, vertices(lines))

    def _shows(self, at: complex) -> bool:
        return 0 <= at.real <= self._paper.width and 0 <= at.imag <= self._paper.height

    def _turn(self, at: complex, arms: tuple[float, float], colour: str) -> None:
        come, go = (cmath.rect(1, arm) for arm in arms)
        line = [(point.real, point.imag) for point in (at + _TURN_ARM * come, at, at + _TURN_ARM * go)]
        self._paper.lines([line], palette.PAPER, 5)
        self._paper.lines([line], colour, 2.4)
        self._paper.arrows([(at + _TURN_ARM * go, 5 * go, colour)])

    def _letter_marks(self, lettering: Lettering) -> list[complex]:
        marks = self._scene.marks
        spots = [complex(*self.frame.place((mark.x, mark.y))) for mark in marks]
        for mark, at in zip(marks, spots, strict=True):
            if mark.arms or not (mark.steps_aside or mark.kind == SITE):
                lettering.reserve(at.real, at.imag, 5 if mark.minor else 8)
        for mark, at in zip(marks, spots, strict=True):
            if mark.steps_aside and self._shows(at):
                lettering.disc(mark.kind, mark.text, at.real, at.imag)
        # Words keep off the streets that matter, but a venue is named even if it has to cover one.
        important = self.frame.lines[self.frame.seen & self._scene.matters]
        dots = shapely.get_coordinates(shapely.segmentize(important, _DOT_GAP))
        for x, y in dots[np.unique(dots // _DOT_GAP, axis=0, return_index=True)[1]]:
            lettering.reserve(x, y, 1)
        for mark, at in sorted(zip(marks, spots, strict=True), key=lambda pair: (pair[0].kind != SITE, pair[0].minor)):
            if (
                mark.labelled
                and mark.minor <= MOST_MINOR_NAMED
                and self._shows(at)
                and self._paper.is_legible(mark.name)
            ):
                name, before = one_line(mark.name, LONGEST_LABEL), len(lettering.labels)
                kind = "car_park" if mark.minor else mark.kind
                lettering.near(kind, name, at.real, at.imag)
                if kind in (SITE, "venue") and len(lettering.labels) == before:
                    lettering.labels.append(Label(kind, name, round(at.real), round(at.imag) - 22))
        return spots

    def _name_junctions(self, lettering: Lettering) -> None:
        junctions = self._scene.network.junctions
        for at in junctions.itertuples() if len(junctions) <= _MOST_JUNCTIONS_NAMED else ():
            x, y = self.frame.place(self._scene.plane.point(at.lat, at.lon))
            lettering.reserve(x, y, 4)
            if self._paper.is_legible(at.Index):
                lettering.near("busy", one_line(at.Index, LONGEST_LABEL), x, y)

    def _write(self, label: Label) -> None:
        paper, text, angle = self._paper, label.text, -float(label.angle)
        if label.kind == "bottleneck" or label.kind in MARK_COLOURS:
            if label.anchor:
                paper.lines([[label.anchor, (label.x, label.y)]], palette.FAINT_INK, 1.2)
            paper.symbol(label.kind, label.x, label.y, text)
            return
        style: dict[str, Any] = {"ha": "center", "rotation_mode": "anchor", "linespacing": 1.0}
        if label.kind in (SITE, "car_park"):
            size, colour = (13, palette.SITE_INK) if label.kind == SITE else (11, palette.GATE_INK)
            style["path_effects"] = [withStroke(linewidth=3 * POINT, foreground=palette.PAPER)]
            paper.text(text, label.x, label.y, size, bold=label.kind == SITE, color=colour, **style)
            return
        if label.kind in ("venue", "destination"):
            ink, fill = (palette.PAPER, palette.INK) if label.kind == "venue" else (palette.INK, palette.PAPER)
            box = {"boxstyle": "round,pad=0.25", "fc": fill, "ec": palette.ONE_WAY, "lw": POINT}
            paper.text(text, label.x, label.y, 12, bold=label.kind == "venue", color=ink, bbox=box, **style)
            return
        if abs(angle) > 70 and all(unicodedata.east_asian_width(letter) == "W" for letter in text):
            text, angle = "\n".join(text), angle - math.copysign(90, angle)  # Chinese reads downwards
        style["path_effects"] = [withStroke(linewidth=3 * POINT, foreground=palette.PAPER)]
        colour = palette.INK if label.kind == "busy" else palette.FAINT_INK
        paper.text(text, label.x, label.y, 12, color=colour, rotation=angle, **style)

    def _scale_and_north(self) -> None:
        paper, (length, words) = self._paper, self.frame.scale_bar()
        right, y = 16 + length, paper.height - 12
        paper.lines([[(16, y - 7), (16, y), (right, y), (right, y - 7)]], palette.INK, 1.5)
        paper.text(words, 22, y - 10, 12)
        paper.arrows([(complex(paper.width - 28, 26), -10j, palette.INK)])
        paper.text("N", paper.width - 28, 48, 13, bold=True, ha="center")
