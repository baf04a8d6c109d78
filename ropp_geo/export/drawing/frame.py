"""A scene fitted to a page, as plain shapes in the page's units. They count from its top left, as on a screen."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from ropp_geo.export.drawing.ground import Ground
from ropp_geo.export.drawing.lettering import Lettering
from ropp_geo.export.drawing.scene import Scene, one_line
from ropp_geo.export.drawing.views import ARROWS, BOLD, NAMED_UP_TO_M_PER_PIXEL, QUIET
from ropp_geo.graph.arrays import Flags, Floats
from ropp_geo.model.naming import first_name, road_name
from ropp_geo.model.plane import Lines
from ropp_geo.model.words import FOOT_M, MILE_M, reader

LONGEST_LABEL = 44
_MOST_NAMES_TRIED = 200


class Arrow(NamedTuple):
    at: complex
    heading: complex  # as long as the arrow is large
    colour: str


class Frame:
    """Shows `points` of the scene's plane, with at least `least_m` across and down, within a `margin`.

    The page is `size` wide and high, or with `trim` only as high as the points need.
    """

    def __init__(
        self,
        scene: Scene,
        points: ArrayLike,
        size: tuple[int, int],
        margin: int,
        *,
        least_m: tuple[float, float] = (1, 1),
        trim: bool = False,
    ) -> None:
        corners = np.reshape(points, (-1, 2))
        low, high = corners.min(axis=0), corners.max(axis=0)
        extent = np.maximum(high - low, np.array(least_m) / scene.plane.unit_m)
        self.scene, self.view = scene, scene.views[0]
        self._scale = float(((np.array(size) - 2 * margin) / extent).min())
        self.width, self.height = size[0], round(extent[1] * self._scale) + 2 * margin if trim else size[1]
        self._shift = np.array([self.width, self.height]) / 2 - (low + high) / 2 * self._scale
        self.metres_per_pixel = scene.plane.unit_m / self._scale
        self.thickness = min(max(self.metres_per_pixel**-0.5, 0.16), 1.6)
        self.strong = max(self.thickness, 0.55)  # changes and traffic thin out less than the other streets
        # Per pen.
        self.widths = np.array(
            [pen.width * (self.strong if pen.weight == BOLD else self.thickness) for pen in self.view.pens]
        )
        self.lines = shapely.transform(scene.lines, self.place)  # per street
        self.seen: Flags = shapely.intersects(shapely.box(0, 0, self.width, self.height), self.lines)

    def place(self, points: ArrayLike) -> Floats:
        """Where points of the plane fall on the page."""
        return np.asarray(points) * self._scale + self._shift

    def cut(self, shapes: Lines) -> Lines:
        """The pieces of shapes on the page that lie within its edges."""
        return shapely.get_parts(shapely.clip_by_rect(shapes, 0, 0, self.width, self.height))

    def ground(self) -> Iterator[Ground]:
        """What lies under the streets, from the bottom up. Its lines may run past the page's edges."""
        for look, lines in self.scene.ground:
            placed = shapely.transform(lines, self.place)
            near = shapely.intersects(shapely.box(0, 0, self.width, self.height), shapely.envelope(placed))
            if near.any():
                yield Ground(look._replace(width=look.width * max(self.thickness, 0.7)), placed[near])

    def strokes(self) -> Iterator[tuple[Lines, str, float, bool]]:
        """The streets from the bottom up: lines, their colour and width, and whether they are dashed."""
        for index, pen in enumerate(self.view.pens):
            if len(lines := self.lines[self.seen & (self.view.pen == index)]):
                yield lines, pen.colour, float(self.widths[index]), pen.look.dashed

    def arrows(self, weight: int) -> list[Arrow]:
        """Mid-block arrows on the streets of one weight, the longest first, thinned as on the web map."""
        view, (size, shortest, gap) = self.view, ARROWS[weight]
        size *= max(self.thickness**0.4, 0.8)
        lengths, busy = shapely.length(self.lines), self.scene.vehicles > 0
        arrow_weight = np.where(busy, np.maximum(view.weight, QUIET), view.weight)
        wanted = np.flatnonzero(self.seen & (view.flow != 0) & (arrow_weight == weight) & (lengths > shortest * ~busy))
        wanted = wanted[np.argsort(-lengths[wanted], kind="stable")]
        counts = np.maximum((lengths[wanted] / gap).round(), 1).astype(np.intp)
        rows = np.repeat(wanted, counts)
        parts = (np.arange(len(rows)) - np.repeat(counts.cumsum() - counts, counts) + 0.5) / np.repeat(counts, counts)
        middles, headings = along(self.lines[rows], parts, size * view.flow[rows] / lengths[rows])
        spots, taken = np.zeros((2, 0), complex)
        arrows = []
        for row, at, heading in zip(rows, middles, headings, strict=True):
            apart = np.where((taken * heading.conjugate()).real > 0.7, 0.42 * gap + size, 2.2 * size)
            if (np.abs(spots - at) >= apart).all():
                spots, taken = np.append(spots, at), np.append(taken, heading)
                arrows.append(Arrow(at, heading * size, view.pens[view.pen[row]].arrow_colour))
        return arrows

    def name_streets(self, lettering: Lettering, is_legible: Callable[[str], bool] = bool) -> None:
        """Labels of the kinds `busy`, for changed and busy roads, then `idle`, as far as the scale and room allow."""
        scene, view = self.scene, self.view
        streets = scene.network.streets[["name", "ref"]].assign(
            idle=~scene.matters,
            tier=np.array([pen.tier for pen in view.pens])[view.pen],
            length=shapely.length(self.lines),
            line=self.lines,
        )
        streets = streets[self.seen & (streets["name"] != "")]
        roads = streets.groupby("name").agg({"idle": "min", "tier": "min", "length": "sum", "line": list, "ref": set})
        roads = roads[np.array([is_legible(first_name(name)) for name in roads.index], np.bool_)]
        reach = np.array(NAMED_UP_TO_M_PER_PIXEL)[np.where(roads["idle"], roads["tier"], 0).astype(np.intp)]
        roads = roads[reach >= self.metres_per_pixel].sort_values(
            ["idle", "tier", "length"], ascending=[True, True, False]
        )
        for name, road in roads.head(_MOST_NAMES_TRIED).iterrows():
            refs = road["ref"] - {""}
            names = [road_name(str(name), ref) for ref in refs if len(refs) == 1]  # with its number, if there is room
            names = [*dict.fromkeys(filter(is_legible, [*names, first_name(str(name))]))]
            pieces = self.cut(shapely.line_merge(shapely.multilinestrings(road["line"])))
            for words, piece in product(names, sorted(pieces, key=lambda piece: -piece.length)[:3]):
                if lettering.along("idle" if road["idle"] else "busy", one_line(words, LONGEST_LABEL), piece):
                    break

    def scale_bar(self, most: float = 160) -> tuple[float, str]:
        """The length on the page of a round distance, and that distance in words."""
        most_m = most * self.metres_per_pixel
        if reader().units == "us":
            unit_m, unit = (MILE_M, "mi") if most_m >= MILE_M / 2 else (FOOT_M, "ft")
        else:
            unit_m, unit = (1000, "km") if most_m >= 1000 else (1, "m")
        rounds = (step * 10**power for power in range(-2, 8) for step in (1, 2, 5))
        count = max(each for each in rounds if each * unit_m <= most_m)
        return count * unit_m / self.metres_per_pixel, f"{count:,g} {unit}"


def along(lines: Lines, part: Any, span: Any) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """The point at a `part` of each line's length, and the heading over a `span` of it, which may be negative."""
    behind, at, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, np.maximum(each, 0), normalized=True)) @ (1, 1j)
        for each in (part - span / 2, part, part + span / 2)
    )
    return at, np.exp(1j * np.angle(ahead - behind))


def vertices(lines: Lines) -> list[Floats]:
    """Each line as an array of points, for matplotlib."""
    points, owner = shapely.get_coordinates(lines, return_index=True)
    return np.split(points, np.flatnonzero(np.diff(owner)) + 1) if len(points) else []


def svg_path(lines: Lines) -> str:
    """Lines as the data of an SVG path, in whole units."""
    return "".join(
        "M" + " ".join(map(str, points.round().astype(int).ravel().tolist()))
        for points in vertices(shapely.simplify(lines, 0.5))
    )
