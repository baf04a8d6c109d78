"""Lines in metres, for deciding what touches what."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

Points = NDArray[np.float64]
Lines = NDArray[Any]

_METRES_PER_DEGREE = 111_320


class Plane:
    """A flat map centred on a layer. It is linear, so a point on a line stays on it, and spans the antimeridian."""

    def __init__(self, lines: Lines) -> None:
        self._origin = shapely.get_coordinates(lines[len(lines) // 2])[0]
        self._scale = _METRES_PER_DEGREE * np.array([max(np.cos(np.radians(self._origin[1])), 0.01), 1])

    def metres(self, degrees: Points) -> Points:
        """From longitude and latitude."""
        return ((degrees - self._origin + 180) % 360 - 180) * self._scale

    def degrees(self, metres: Points) -> Points:
        """To longitude and latitude."""
        return (metres / self._scale + self._origin + 180) % 360 - 180


def end_vertices(lines: Lines) -> NDArray[np.int64]:
    """For each line, where its first and last points are in `shapely.get_coordinates(lines)`."""
    counts = shapely.get_num_coordinates(lines)
    stops = np.cumsum(counts, dtype=np.int64)
    return np.column_stack([stops - counts, stops - 1])


def spots(metres: Points) -> NDArray[np.int64]:
    """A number for each point, shared by those that round to the same centimetre."""
    centimetres = np.round(metres * 100)
    return np.unique(centimetres[:, 0] + 1j * centimetres[:, 1], return_inverse=True)[1]
