"""The streets round some venues, from Overpass or from an OSM file."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import shapely

from ropp_geo.errors import InputError
from ropp_geo.files import PathLike
from ropp_geo.ingest.osm.build import build_network, check_choice
from ropp_geo.ingest.osm.controls import warn_of_missing_signals
from ropp_geo.ingest.osm.data import OsmData
from ropp_geo.ingest.osm.driveways import connect_car_parks
from ropp_geo.ingest.osm.extract import read_area
from ropp_geo.ingest.osm.landmarks import flat_shapes, landmark, surroundings, venue_outline
from ropp_geo.ingest.osm.on_foot import walking_marks
from ropp_geo.ingest.osm.overpass import read_overpass
from ropp_geo.ingest.osm.segments import cut_segments
from ropp_geo.ingest.osm.source import open_source
from ropp_geo.ingest.osm.venue_links import choose_roads
from ropp_geo.ingest.places.area import Area, Venues, as_places
from ropp_geo.ingest.places.junction_choice import JunctionChoice
from ropp_geo.ingest.places.parking import check_parking
from ropp_geo.model import Network
from ropp_geo.model.context import Landmark
from ropp_geo.report import log, progress


def fetch_network(
    venues: Venues,
    *,
    radius_m: float = 1500,
    osm: PathLike | None = None,
    overpass_url: str | None = None,
    oneways: str = "keep",
    roads: str = "all",
    vehicles: float | None = None,
    walk_m: float = 800,
    car_parks: Iterable[Landmark] = (),
    on_foot: bool = False,
) -> Network:
    """The public streets round one or more venues, and between them, with the landmarks among them.

    Parameters
    ----------
    venues
        Places or `(lat, lon)` pairs, or one of those.
    radius_m
        How far the area reaches beyond the venues.
    osm
        A `.osm`, `.osm.gz`, `.osm.bz2`, `.osm.pbf` or Overpass `.json` file. Without one, Overpass is asked.
    overpass_url
        The Overpass server. The default is `ROPP_OVERPASS_URL`, or else osmnx's `settings.overpass_url`.
    oneways
        "keep" holds today's one-way streets as they are; "free" lets a plan reverse them.
    roads
        "all", or "main" for tertiary roads and above plus what it takes to reach each venue.
    vehicles, walk_m
        Add the driveways of the car parks that so many cars fill, within this walk. Give `spread_demand` the same.
    car_parks
        Car parks from the `context` of an earlier fetch of this area, with another `open` or `capacity`.
    on_foot
        Add the footways, stations, stops and scooter parks, for an event with an `attendance`.

    Returns
    -------
    Network
        With OpenStreetMap's lanes, one-ways, signals, signs and turn bans.

    Raises
    ------
    InputError
        An argument cannot be used, the area is too large, or a venue is too far from any street.
    ServiceError
        Overpass failed, or cannot be reached.
    """
    check_choice("oneways", oneways, ("keep", "free"))
    check_choice("roads", roads, ("all", "main"))
    check_parking(1 if vehicles is None else vehicles, walk_m)
    area = Area(as_places(venues), radius_m)
    data = read_overpass(area, overpass_url, on_foot=on_foot) if osm is None else _read_file(osm, area, on_foot)
    progress("Choosing the roads that cars may use")
    segments = cut_segments(data, area)
    if segments is None or segments.access.all():
        cover = "" if osm is None else ", and that the file covers the place"
        raise InputError(
            f"{osm or 'OpenStreetMap'} has no public street for cars {area}. "
            f"Check that latitude comes first{cover}, or use a larger radius."
        )
    shapes = flat_shapes(data, area.plane)
    grounds = [venue_outline(shapes, venue, area.plane) for venue in area.venues]
    parking = connect_car_parks(segments, shapes, grounds, area, vehicles or 0, walk_m, car_parks)
    keep, junctions = choose_roads(segments, area, parking.driveways, parking.gates, main_only=roads == "main")
    context = [
        # A demand's venues are often car parks, whose bare points are no landmarks.
        *(
            landmark("venue", each.name, each.flat, area.plane)
            for each in grounds
            if each.flat.length or len(grounds) == 1 or vehicles
        ),
        *parking.landmarks,
        *surroundings(shapes, area),
        landmark("area", "", area.outline, area.plane),
    ]
    network = build_network(segments, keep, junctions, data, oneways=oneways)
    network = _without_fragments(network, area, list(dict.fromkeys(context)))
    if on_foot:
        network.context += tuple(walking_marks(data, shapes, network, area))
    warn_of_missing_signals(network)
    return network


def _read_file(path: PathLike, area: Area, on_foot: bool) -> OsmData:
    progress(f"Reading {Path(path).name}")
    with open_source(path) as source:
        return read_area(source, area, on_foot=on_foot)


def _without_fragments(network: Network, area: Area, context: list[Landmark]) -> Network:
    """Only the streets that are joined to a venue. The others' lines join the context."""
    choice = JunctionChoice(network)
    island = choice.island()
    homes = {island[choice.start_for(venue)[0]]: venue.name for venue in area.venues}
    if len(homes) > 1:
        log.warning("No street in the area joins %s. A larger radius may.", " and ".join(homes.values()))
    joined = np.isin(island[choice.graph.tail[::2]], list(homes))
    if joined.all():
        return Network(network.streets, context=context)
    note = f"Left out {(~joined).sum():,} of {len(joined):,} streets: no road in the area joins them to a venue."
    if joined.mean() < 0.5:
        log.warning("%s Unless the venue is on an island, check its position or use a larger radius.", note)
    else:
        log.info("%s", note)
    lines = shapely.multilinestrings(area.plane.project(network.streets.geometry.to_numpy()[~joined]))
    return Network(network.streets[joined], context=[*context, landmark("unjoined", "", lines, area.plane)])
