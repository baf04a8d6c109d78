"""What lies under the streets: water, railways, car parks, the venue, and the flows of people on foot."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from ropp_geo.export.drawing.screen import Screen
from ropp_geo.export.palette import GROUND_LOOKS, WALK_LOOKS, GroundLook
from ropp_geo.model import Plan
from ropp_geo.model.context import Context
from ropp_geo.model.plane import Lines

_TOLERANCE_M = 1.0
_SPOT_M = 9  # half the side of the square that stands for a landmark with no outline
_RIVER_WIDTH = 3.0


class Ground(NamedTuple):
    """All the areas of one kind, or all its lines."""

    look: GroundLook  # with no fill for lines
    lines: Lines  # an area's rings wind against those of its holes, so fill them by the nonzero rule


def walk_layers(plan: Plan, plane: Screen) -> Iterator[Ground]:
    from ropp_geo.graph.faults import with_trips  # these load numba, which a network's map does not need
    from ropp_geo.graph.order import in_order, reordered
    from ropp_geo.traffic.walking import walks_of

    crowd = plan.event.conditions.crowd
    problem = with_trips(reordered(plan, in_order(plan.network))) if any(crowd.people) else None
    if problem and (walks := walks_of(problem, crowd)):
        size = np.digitize(walks.on_lines, list(WALK_LOOKS))
        for number, look in enumerate(WALK_LOOKS.values(), 1):
            if (size == number).any():
                lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(walks.lines[size == number])))
                yield Ground(look, shapely.transform(lines, plane.project))


def ground_layers(context: Context, plane: Screen) -> Iterator[Ground]:
    """From the bottom up."""
    for kind, look in GROUND_LOOKS.items():
        shapes = np.array([landmark.shape for landmark in context if landmark.kind == kind], object)
        # Twice, for a collection of multi-part shapes.
        parts = shapely.transform(shapely.get_parts(shapely.get_parts(shapes)), plane.project)
        spots = shapely.get_dimensions(parts) == 0
        parts[spots] = shapely.buffer(parts[spots], _SPOT_M / plane.unit_m, cap_style="square")
        parts = shapely.simplify(parts, _TOLERANCE_M / plane.unit_m, preserve_topology=True)
        areas = shapely.get_dimensions(parts) == 2
        if not areas.all():
            line = look._replace(edge=look.fill or look.edge, width=_RIVER_WIDTH) if kind == "water" else look
            yield Ground(line._replace(fill=None), parts[~areas])
        if areas.any():
            yield Ground(look, shapely.get_rings(shapely.orient_polygons(parts[areas])))
