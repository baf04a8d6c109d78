"""Which side of the road traffic keeps to, worked out with no outside service."""

import numpy as np
import shapely

from ropp_geo.ingest.osm.data import OsmData
from ropp_geo.ingest.osm.segments import Segments
from ropp_geo.report import log

# Model-drawn outlines, as longitude and latitude. They can be wrong within some tens of kilometres of a land border.
_KEEPS_LEFT = {
    "Britain and Ireland": "-11 51, -6.5 49.7, -2.9 49.1, -1.95 49.1, -2.2 49.9, 1.3 50.9, 2.5 52.5, 0 61, -9 59",
    "Malta": "14 35.7, 14.7 35.7, 14.7 36.2, 14 36.2",
    "Cyprus": "32 34.4, 34.8 34.4, 34.8 35.8, 32 35.6",
    "Japan": "122.7 23.8, 143 24, 146 43.3, 145.3 44.4, 141.5 45.7, 138 41, 129.1 34.6, 128 32, 122.7 25",
    "Hong Kong": "113.82 22.15, 114.45 22.15, 114.45 22.55, 114.15 22.55, 114.05 22.5, 113.88 22.42",
    "Macau": "113.53 22.215, 113.55 22.1, 113.6 22.1, 113.57 22.215",
    "South Asia": "61.7 25, 63 27, 61 29.7, 66.3 30, 66.5 31, 69.3 32, 71.1 34.1, 71.5 36.4, 75 37, 79 34.5, 79 31.3, "
    "86 28, 92 28, 96 29, 97 27.5, 95 26.4, 93.2 23, 92.3 20.7, 94.5 6.5, 72 -1.5",
    "Thailand to New Zealand": "98.2 8, 98.7 10.3, 99.5 12, 98.2 15, 98.6 16.5, 97.4 18.5, 98 19.7, 100.2 20.45, "
    "101.2 19.5, 101 17.6, 102.7 17.9, 104 18.3, 104.8 17.4, 104.8 16.5, 105.6 15.6, 105.2 14.3, 103 14.3, 102.4 13.5, "
    "102.9 11.6, 104 7, 117 7.5, 119.4 5.2, 119.3 4.3, 128 4.8, 155 -1, 167 -9, 163 -14, 156 -24, 180 -30, 180 -49, "
    "110 -45, 94 5.9",
    "Fiji": "176 -20, 180 -20, 180 -15.5, 176 -15.5",
    "Tonga and Samoa": "-180 -22, -171.2 -22, -171.2 -13, -175 -15, -180 -15.5",
    "Southern and eastern Africa": "11.5 -17.3, 22 -17.8, 22 -13, 24 -13, 24 -11, 27.5 -12.2, 29.7 -13.3, 28.4 -11.5, "
    "28.8 -8.5, 30.6 -8.2, 29.4 -4.6, 30.8 -3.2, 30.7 -1.1, 29.6 -1.4, 30 1, 31.2 2.2, 30.9 3.6, 34.4 4.6, 39.5 3.4, "
    "41.8 4, 41 2.8, 41.6 -1.7, 41 -15, 33 -35.5, 17 -35.5",
    "Mauritius and Seychelles": "57 -21, 64 -21, 56.5 -3.5, 55 -4",
    "Guyana and Suriname": "-59.8 8.4, -61.2 6, -59.7 1.5, -54.2 2.2, -54.05 5.5, -54 6.2",
    "Jamaica and Cayman": "-81.6 19, -78.4 17.6, -76 17.6, -76 18.6, -81.5 19.9",
    "Bahamas": "-79.4 27.2, -79.4 24, -73.8 20.8, -70.8 21, -76.5 27.3",
    "Trinidad to St Lucia": "-61.95 10, -59.2 10, -59.2 14.2, -61.6 14.2",
    "Bermuda": "-65 32.2, -64.6 32.2, -64.6 32.5, -65 32.5",
}


def driving_side(segments: Segments, data: OsmData) -> str:
    """ "left" or "right": from tags if most roads have one, else from roundabouts, else from the location."""
    tagged = [way.tags.get("driving_side") for way in data.ways.values()]
    # On a few roads the tag marks an exception to the country's rule.
    side = next((side for side in ("left", "right") if 2 * tagged.count(side) > len(tagged)), None)
    if side:
        reason = "as the roads are tagged"
    elif side := _side_by_roundabouts(segments):
        reason = "judging by the roundabouts"
    else:
        side = side_by_location(*segments.lon_lat[segments.ends[0, 0]][::-1])
        reason = "judging by the location alone (the column driving_side can be edited)"
    log.info("Traffic keeps %s, %s.", side, reason)
    return side


def side_by_location(lat: float, lon: float) -> str:
    for text in _KEEPS_LEFT.values():
        outline = shapely.Polygon([[float(number) for number in corner.split()] for corner in text.split(",")])
        if shapely.intersects_xy(outline, lon, lat):
            return "left"
    return "right"


def _side_by_roundabouts(segments: Segments) -> str | None:
    """Traffic that keeps right circles anticlockwise. It takes most of a circle, and little dissent, to decide."""
    ends = segments.ends[segments.column("roundabout") & segments.column("one_way")]
    heading = (segments.xy[ends[:, 1]] - segments.xy[ends[:, 0]]) @ np.array([1, 1j])
    arriving = np.zeros(len(segments.xy), complex)
    arriving[ends[:, 1]] = heading
    turns = np.angle(heading * arriving[ends[:, 0]].conj())[arriving[ends[:, 0]] != 0]
    if abs(turns.sum()) < max(1.5 * np.pi, np.abs(turns).sum() / 3):
        return None
    return "right" if turns.sum() > 0 else "left"
