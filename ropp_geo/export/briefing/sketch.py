"""The briefing's maps, as shapes on paper for the page to draw. A unit is 0.2 mm, and y runs down."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import shapely

from ropp_geo.export.briefing.content import Briefing, Stop
from ropp_geo.export.briefing.signs import SECTOR_M, ControlPoint
from ropp_geo.export.drawing.frame import LONGEST_LABEL, Arrow, Frame, svg_path
from ropp_geo.export.drawing.lettering import Label, Lettering
from ropp_geo.export.drawing.marks import LANDMARK_LETTERS, SITE
from ropp_geo.export.drawing.scene import build_scene, one_line
from ropp_geo.export.drawing.views import BACKGROUND, BOLD, QUIET
from ropp_geo.export.palette import GroundLook
from ropp_geo.graph.arrays import Floats
from ropp_geo.model.words import tr

WIDTH = 900
_MARGIN = 55
_LEAST_M = (640, 170)  # a map shows this much however few its points, so that they can be found
_POST_SIZE, _POST_LEAST_M = (430, 330), (200, 135)
_MOST_TAGS, _MOST_OVERVIEW_TAGS = 60, 30
_Spot = tuple[Stop, int, int]
_Box = tuple[int, int, int, int]  # x, y, width, height


class Sketch(NamedTuple):
    width: int
    height: int
    ground: list[tuple[str, GroundLook]]  # SVG path data, from the bottom up
    route: str
    strokes: list[tuple[str, str, float, bool]]  # path data, colour, width, dashed
    arrows: list[Arrow]
    stops: list[_Spot]
    labels: list[Label]
    scale_bar: tuple[float, str]
    boxes: Sequence[_Box] = ()


class _Draft(NamedTuple):
    frame: Frame
    lettering: Lettering
    stops: list[_Spot]


class Sketcher:
    def __init__(self, briefing: Briefing) -> None:
        self.briefing, self.scene = briefing, build_scene(briefing.site.plan)
        self._nodes = self.scene.plane.project(np.column_stack([briefing.site.lon, briefing.site.lat]))

    @property
    def extent(self) -> Floats:
        """The longitudes and latitudes that the overview must show."""
        corners = np.concatenate([np.reshape(self.scene.focus, (2, 2)), self._at(self.briefing.points)])
        return np.array([self.scene.plane.lat_lon(*end)[::-1] for end in (corners.min(axis=0), corners.max(axis=0))])

    def overview(
        self,
        sectors: Sequence[Sequence[ControlPoint]] = (),
        extent: Floats | None = None,
        size: tuple[int, int] = (WIDTH, 680),
    ) -> Sketch:
        """The changes, the routes, the people and turn bans, and a box for each sector that has a map of its own."""
        draft = self._begin(self.scene.plane.project(self.extent if extent is None else extent), size)
        marked = [point for point in self.briefing.points if point.kind not in ("signs", "lifted")]
        self._number(draft, marked if len(marked) <= _MOST_TAGS else [])
        boxes = []
        for sector in sectors:
            corners = draft.frame.place(self._at(sector))
            (left, top), (right, bottom) = corners.min(axis=0) - 8, corners.max(axis=0) + 8
            boxes.append((round(left), round(top), round(right - left), round(bottom - top)))
            draft.lettering.near("sector", tr("Sector {number}", number=sector[0].sector), left + 28, top - 9)
        return self._finish(draft, detailed=False)._replace(boxes=boxes)

    def sector(self, points: Sequence[ControlPoint]) -> Sketch:
        draft = self._begin(self._at(points), (WIDTH, SECTOR_M[1] + _MARGIN))
        self._number(draft, points)
        return self._finish(draft, detailed=True)

    def post(self, point: ControlPoint) -> Sketch:
        """The streets round an officer, to find the place by."""
        draft = self._begin(self._at([point]), _POST_SIZE, least_m=_POST_LEAST_M)
        self._number(draft, sorted(self.briefing.points, key=lambda each: each is not point))
        return self._finish(draft, detailed=True)

    def ways(self, arcs: Iterable[int], around: Iterable[int] = (), height: int = 400) -> Sketch:
        """The plan with these arcs picked out, in place of the event's routes. Those that they go `around` show too."""
        rows = sorted({arc >> 1 for arc in arcs})
        shown = self.scene.lines[[*rows, *(arc >> 1 for arc in around)]]
        draft = self._begin(shapely.get_coordinates(shown), (WIDTH, height), stops=False)
        self._number(draft, [point for point in self.briefing.points if point.officer])
        return self._finish(draft, detailed=False)._replace(route=svg_path(draft.frame.lines[rows]))

    def _at(self, things: Iterable[Stop | ControlPoint]) -> Floats:
        return self._nodes[[thing.node for thing in things]]

    def _begin(
        self, points: Floats, size: tuple[int, int], *, least_m: tuple[int, int] = _LEAST_M, stops: bool = True
    ) -> _Draft:
        frame = Frame(self.scene, points, size, _MARGIN, least_m=least_m, trim=True)
        draft = _Draft(frame, Lettering(frame.width, frame.height, frame.lines[frame.seen]), [])
        for stop, (x, y) in zip(self.briefing.stops, frame.place(self._at(self.briefing.stops)), strict=True):
            if stops and _shows(frame, x, y):
                draft.lettering.reserve(x, y, 7)
                draft.stops.append((stop, round(x), round(y)))
        return draft

    def _number(self, draft: _Draft, points: Sequence[ControlPoint]) -> None:
        placed = zip(points, draft.frame.place(self._at(points)).tolist(), strict=True)
        shown = [(point, (x, y)) for point, (x, y) in placed if _shows(draft.frame, x, y)]
        spots = [spot for _, spot in shown]
        for point, spot in shown:
            draft.lettering.disc(f"point {point.kind}", str(point.number), *spot, spots=spots)

    def _finish(self, draft: _Draft, *, detailed: bool) -> Sketch:
        frame, lettering, stops = draft
        bold = frame.arrows(BOLD)
        for arrow in bold:
            lettering.reserve(arrow.at.real, arrow.at.imag, 3)
        self._name_landmarks(frame, lettering)
        self._tag_corridors(frame, lettering, _MOST_TAGS if detailed else _MOST_OVERVIEW_TAGS)
        # Many car parks crowd round the venue, where their names would hide the plan. The sector maps name them.
        crowd = {mark.name for mark in self.scene.marks if mark.minor and not detailed}
        named = [spot for spot in stops if spot[0].name not in crowd]
        _name_places(lettering, named, [mark.name for mark in self.scene.marks if mark.kind == SITE])
        frame.name_streets(lettering)
        return Sketch(
            width=frame.width,
            height=frame.height,
            ground=[(svg_path(lines), look) for look, lines in frame.ground()],
            route=svg_path(frame.cut(frame.lines[frame.seen & (self.scene.vehicles > 0)])),
            strokes=[(svg_path(frame.cut(lines)), ink, width, dashed) for lines, ink, width, dashed in frame.strokes()],
            arrows=[*(frame.arrows(BACKGROUND) if detailed else []), *frame.arrows(QUIET), *bold],
            stops=stops,
            labels=lettering.labels,
            scale_bar=frame.scale_bar(150),
        )

    def _name_landmarks(self, frame: Frame, lettering: Lettering) -> None:
        for mark in self.scene.marks:
            x, y = frame.place((mark.x, mark.y)).tolist()
            if mark.kind == SITE and _shows(frame, x, y):
                lettering.near(SITE, one_line(mark.name, LONGEST_LABEL), x, y)
            elif mark.kind in LANDMARK_LETTERS and _shows(frame, x, y):
                lettering.disc("point service", mark.text, x, y)

    def _tag_corridors(self, frame: Frame, lettering: Lettering, most: int) -> None:
        """Beside the middle of a block: at a junction a tag could belong to either street."""
        shown = (
            (leg.label, frame.cut(frame.lines[rows]))
            for leg in self.briefing.legs
            if frame.seen[rows := [arc >> 1 for arc in leg.arcs]].any()
        )
        for label, blocks in islice(shown, most):
            lettering.tag(label, sorted(blocks[shapely.length(blocks) > 0], key=lambda block: -block.length))


def _shows(frame: Frame, x: float, y: float) -> bool:
    return 0 <= x <= frame.width and 0 <= y <= frame.height


def _name_places(lettering: Lettering, stops: list[_Spot], venues: list[str]) -> None:
    """Each name once, at its most central gate or exit. The map names the venue, so "Kerbs north" is enough."""
    for name in dict.fromkeys(stop.name for stop, _, _ in stops):
        own = np.array([(x, y) for stop, x, y in stops if stop.name == name])
        x, y = own[np.argmin(np.hypot(*(own - own.mean(axis=0)).T))].tolist()
        short = min([name, *(name.removesuffix(f" of {venue}") for venue in (*venues, "the venue"))], key=len)
        lettering.near("place", one_line(short, LONGEST_LABEL), x, y)
