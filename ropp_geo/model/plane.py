"""The flat surface that streets are drawn on."""

import math
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

WORLD = 2**28  # units round the equator: a web map's pixels at zoom 20, of about 15 cm
_EQUATOR_M = 40_075_016.7
_MAX_LATITUDE = 85.0511


class Plane:
    """Web Mercator about the first point of some WGS 84 lines, with y growing southwards as on a screen.

    Longitudes count from that point, so streets that cross the antimeridian stay in one piece.
    """

    def __init__(self, lines: NDArray[Any]) -> None:
        self._lon, lat = shapely.get_coordinates(lines[0])[0].tolist()
        self.origin = (self._lon / 360 + 0.5) * WORLD, float(_southing(np.array(lat)))
        self.unit_m = _EQUATOR_M * math.cos(math.radians(min(abs(lat), _MAX_LATITUDE))) / WORLD
        self.lines = shapely.transform(lines, self.project)

    def project(self, lon_lat: NDArray[np.float64]) -> NDArray[np.float64]:
        east = (lon_lat[:, 0] - self._lon + 180) % 360 - 180
        return np.column_stack([east / 360 * WORLD, _southing(lon_lat[:, 1]) - self.origin[1]])

    def point(self, lat: float, lon: float) -> tuple[float, float]:
        x, y = self.project(np.array([[lon, lat]]))[0].tolist()
        return x, y

    def lat_lon(self, x: float, y: float) -> tuple[float, float]:
        """The longitude runs on past ±180°, as Leaflet expects of a view across the antimeridian."""
        lat = math.atan(math.sinh(math.pi * (1 - 2 * (y + self.origin[1]) / WORLD)))
        return math.degrees(lat), self._lon + x / WORLD * 360


def _southing(lat: NDArray[np.float64]) -> NDArray[np.float64]:
    return (1 - np.arcsinh(np.tan(np.radians(np.clip(lat, -_MAX_LATITUDE, _MAX_LATITUDE)))) / np.pi) / 2 * WORLD
