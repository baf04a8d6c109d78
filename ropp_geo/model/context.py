"""What lies among the streets: the venue, car parks, water, railways and the emergency services."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.errors import ShapelyError

KINDS = (
    *("venue", "car_park", "water", "railway", "hospital", "fire_station"),
    *("footway", "station", "bus_stop", "scooter_park"),  # fetched for an attendance only
    # These are not for drawing: the area that was fetched, the streets in it that no road joins to a venue, and a
    # place that the event names, under that very text.
    *("area", "unjoined", "place"),
)


class Landmark(NamedTuple):
    """One thing on the map. Its shape is in WGS 84: a point, lines or polygons."""

    kind: str  # one of `KINDS`
    name: str  # "" if it has none
    shape: shapely.Geometry
    capacity: int = 0  # a car park's spaces
    gates: tuple[str, ...] = ()  # the junctions at which a car park's driveways start, or that serve a place
    open: bool = True  # whether the event's visitors may use a car park

    @property
    def lat_lon(self) -> tuple[float, float]:
        """A point on it."""
        point = self.shape.point_on_surface()
        return point.y, point.x


Context = tuple[Landmark, ...]


def named_place(context: Context, text: str) -> Landmark | None:
    return next((mark for mark in context if mark.kind == "place" and mark.name == text), None)


def to_records(context: Iterable[Landmark]) -> list[dict[str, Any]]:
    """As files hold them. The shapes are WKT, so that no GIS takes them for streets."""
    return [{**mark._asdict(), "shape": shapely.to_wkt(mark.shape, rounding_precision=7)} for mark in context]


def from_records(records: Any) -> Context:
    """The inverse of `to_records`, less the kinds of later versions. Raises ValueError if they are damaged."""
    try:
        with np.errstate(all="ignore"):
            return tuple(_landmark(record) for record in records if record["kind"] in KINDS)
    except (ShapelyError, TypeError, LookupError, AttributeError, OverflowError, NotImplementedError) as error:
        raise ValueError(error) from error


def _landmark(record: dict[str, Any]) -> Landmark:
    shape, capacity = shapely.force_2d(shapely.from_wkt(record["shape"])), int(record.get("capacity", 0))
    if shape.is_empty or not (np.abs(shapely.get_coordinates(shape)) <= (180, 90)).all() or not 0 <= capacity < 1e9:
        raise ValueError(record)
    gates = tuple(map(str, record.get("gates", ())))
    return Landmark(record["kind"], str(record["name"]), shape, capacity, gates, bool(record.get("open", True)))
