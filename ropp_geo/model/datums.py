"""From any coordinate system to WGS 84, with a word where the shift between their datums is not known."""

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.crs import BoundCRS
from pyproj.crs.coordinate_operation import ToWGS84Transformation

from ropp_geo.model.plane import WGS84
from ropp_geo.report import log

# Metres along the earth's axes, for datums that PROJ has no shift for. These are the ones in general use in Taiwan.
_SHIFTS_M = {"Taiwan Datum 1967": (-752, -358, -179)}


def to_wgs84(frame: gpd.GeoDataFrame, source: object = "The streets") -> gpd.GeoDataFrame:
    """A copy in degrees. PROJ's "ballpark" for a datum that it cannot shift is to leave the coordinates as they are."""
    crs, points = frame.crs, shapely.get_coordinates(frame.geometry.to_numpy())
    if not len(points) or crs.equals(4326, ignore_axis_order=True) or not _is_ballpark(crs, *np.median(points, axis=0)):
        return frame.to_crs(4326)
    datum = crs.geodetic_crs.datum.name
    if datum in _SHIFTS_M:
        log.info("%s: shifted from the datum %s to WGS 84.", source, datum)
        shift = ToWGS84Transformation(crs.geodetic_crs, *_SHIFTS_M[datum])
        return frame.set_crs(BoundCRS(crs, "EPSG:4326", shift), allow_override=True).to_crs(4326)
    if crs.ellipsoid.semi_major_metre == WGS84.a:  # from the age of satellites, and so as a rule within a few metres
        log.info("%s: took the datum %s as WGS 84.", source, datum)
    else:
        log.warning(
            "%s: no shift from the datum %s to WGS 84 is known here, so everything may lie hundreds of metres off. "
            "Convert it to EPSG:4326 with your survey office's transformation.",
            *(source, datum),
        )
    return frame.to_crs(4326)


def _is_ballpark(crs: CRS, x: float, y: float) -> bool:
    transformer = Transformer.from_crs(crs, 4326, always_xy=True)
    if transformer.name == "unknown":  # PROJ has several, and chooses by the place
        transformer.transform(x, y)
        transformer = transformer.get_last_used_operation()
    return "ballpark" in transformer.description.lower()
