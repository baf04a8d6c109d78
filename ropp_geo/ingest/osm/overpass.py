"""Reading an area from an Overpass server."""

import math
import os
from collections.abc import Iterable
from typing import Any

from ropp_geo.errors import InputError
from ropp_geo.ingest.osm.data import OsmData
from ropp_geo.ingest.osm.elements import PartialDataError
from ropp_geo.ingest.osm.extract import BUSES, SHAPES, TRAMS, read_area
from ropp_geo.ingest.osm.landmarks import FOOTWAYS, landmark_tags
from ropp_geo.ingest.osm.service import BadReplyError, Service, ask, post
from ropp_geo.ingest.osm.source import reply_source
from ropp_geo.ingest.places.area import Area
from ropp_geo.model.roads import ROAD_CLASSES

MAX_OVERPASS_KM2 = 1500
WHOLE_SHAPE_M = 100_000  # of a lake with a longer shore, only the ways in the area are asked for
_ADVICE = "Try again later, or download an extract of your region and pass it with --osm."


def read_overpass(area: Area, url: str | None, *, on_foot: bool = False) -> OsmData:
    """The roads, turn restrictions, routes and landmarks in the area's box, in one request."""
    if (km2 := area.outline.envelope.area / 1e6) > MAX_OVERPASS_KM2:
        raise InputError(
            f"The area's box covers {km2:,.0f} km²; the limit for Overpass is {MAX_OVERPASS_KM2:,} km². "
            "Use a smaller radius, or pass an extract with --osm."
        )
    import osmnx  # slow to import, and a run from a file does without

    url = url or os.environ.get("ROPP_OVERPASS_URL") or osmnx.settings.overpass_url
    url, query = url.rstrip("/").removesuffix("/interpreter"), _query(area, on_foot)
    return ask(
        Service("Overpass", url, {}, _ADVICE),
        query,
        lambda: post(f"{url}/interpreter", {"data": query}),
        lambda reply: _read_reply(reply, area, on_foot),
    )


def _query(area: Area, on_foot: bool) -> str:
    boxes = [",".join(f"{degrees:.6f}" for degrees in box) for box in area.boxes()]

    def in_boxes(name: str, *statements: str) -> str:
        return f"({''.join(f'{statement}({box});' for statement in statements for box in boxes)})->.{name};"

    marks = [_any(key, values) for key, values in landmark_tags(on_foot=on_foot).items()]
    roads = [*ROAD_CLASSES, *FOOTWAYS * on_foot]
    return (
        "[out:json][timeout:180];"
        + in_boxes("roads", f"way{_any('highway', roads)}", f"way{_any('railway', ['tram'])}")
        + in_boxes("marks", *(f"nw{mark}" for mark in marks))
        + in_boxes("shapes", *(f"rel{_any('type', SHAPES)}{mark}" for mark in marks))
        + in_boxes("shores", "way(r.shapes)")
        + f"rel.shapes(if:length()<{WHOLE_SHAPE_M})->.small;"
        + f'(rel(bw.roads)["type"~"^restriction"];rel(bw.roads){_any("route", (*BUSES, *TRAMS))};.shapes;.small >;'
        + ".roads;.roads >;.marks;.marks >;.shores;.shores >;);out;"
    )


def _any(key: str, values: Iterable[str]) -> str:
    return f'["{key}"~"^({"|".join(values)})$"]'


def _read_reply(reply: Any, area: Area, on_foot: bool) -> OsmData:
    try:
        data = read_area(reply_source("Overpass's reply", reply), area, on_foot=on_foot)
    except PartialDataError as error:  # such a reply still has the status 200
        raise BadReplyError(f"sent only part of the streets ({error})") from error
    except RuntimeError as error:  # osmium's
        raise ValueError(error) from error
    if not data.ways:
        raise BadReplyError(
            f"sent no streets {area}. Either there are none (does latitude come first?) or the server lacks them"
        )
    for way in data.ways.values():
        if math.isnan(sum(way.points)):
            raise BadReplyError(f"sent only part of the streets (way {way.id} lacks nodes)")
    return data
