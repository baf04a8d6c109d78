"""What a crowd needs of OpenStreetMap: footways, stations and stops, and where scooters stand."""

from collections.abc import Iterator

import numpy as np
import shapely

from ropp_geo.ingest.osm.data import OsmData, Tags
from ropp_geo.ingest.osm.landmarks import Shape, landmark
from ropp_geo.ingest.osm.tag_values import says
from ropp_geo.ingest.osm.tags import FAST_ROADS
from ropp_geo.ingest.places.area import Area
from ropp_geo.model import Network
from ropp_geo.model.context import Landmark

_REACH_M = 1500  # from a venue
_M2_PER_SCOOTER, _SCOOTER_SPACES = 3, 30  # the latter where there is neither a capacity nor an outline


def walking_marks(data: OsmData, shapes: list[Shape], network: Network, area: Area) -> Iterator[Landmark]:
    """The footways keep every point, since that is where they meet the streets. Roads that the network lacks count."""
    venues = shapely.multipoints(area.plane.xy(*np.array([venue[1:] for venue in area.venues]).T))
    streets = network.streets[network.streets["highway"] != "service"]
    known = {way for ids in streets["osm_way_ids"] for way in ids.split(";")}
    ways = [(way.tags, np.reshape(way.points, (-1, 2))) for way in data.ways.values() if way.id not in known]
    ways += [(each.tags, np.array(each.parts[0])) for each in data.footways]
    lines = [
        shapely.linestrings(np.round(points, 7))
        for tags, points in ways
        if _is_walkable(tags) and len(points) > 1 and np.isfinite(points).all()
    ]
    if near := [line for line in lines if area.plane.project(line).distance(venues) <= _REACH_M]:
        yield Landmark("footway", "", shapely.multilinestrings(near))
    for shape in shapes:
        if shape.kind in ("station", "bus_stop") and shape.flat.intersects(area.outline):
            yield landmark(shape.kind, shape.name, shape.flat, area.plane)
        elif shape.kind == "scooter_park" and not says(shape.tags, "access", "private", "no", "permit"):
            stated, guess = shape.tags.get("capacity", ""), int(shape.flat.area / _M2_PER_SCOOTER) or _SCOOTER_SPACES
            spaces = int(stated) if stated.isdecimal() and len(stated) < 6 else guess
            yield landmark(shape.kind, shape.name, shape.flat, area.plane)._replace(capacity=spaces)


def _is_walkable(tags: Tags) -> bool:
    if "foot" in tags:
        return not says(tags, "foot", "no", "private", "use_sidepath")
    barred = says(tags, "access", "no") or says(tags, "highway", *FAST_ROADS) or says(tags, "indoor", "yes")
    return not barred
