"""Parsing GeoJSON. GDAL would drop the `ropp` member, and take ids and names that look like dates for dates."""

import json
import re
import sys
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError
from shapely.errors import ShapelyError
from shapely.geometry import shape

from ropp_geo.errors import InputError
from ropp_geo.files import PathLike
from ropp_geo.model.file_format import FORMAT_VERSION
from ropp_geo.report import log

# Half of a surrogate pair, as JavaScript leaves when it shortens a name, is no text. Group 1 is what must stay.
_HALF_CHARACTER = re.compile(r"\\(?:(\\|ud[89ab]\w\w\\ud[c-f]\w\w)|ud[89a-f]\w\w)", re.IGNORECASE)


class _Feature(NamedTuple):
    """A fraction of the size of the dicts and lists that it stands for."""

    names: tuple[str, ...]
    values: tuple[Any, ...]
    geometry: shapely.Geometry | None


def parse_geojson(text: str, path: PathLike) -> tuple[gpd.GeoDataFrame, dict[str, Any]]:
    """The features, with each value as the file has it, and the `ropp` member."""
    document = _load(_HALF_CHARACTER.sub(lambda found: found[0] if found[1] else r"\ufffd", text))
    if isinstance(document, _Feature):
        document = {"features": [document]}
    member = _member(document.get("ropp") if isinstance(document, dict) else None)
    features = document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list) or not all(isinstance(feature, _Feature) for feature in features):
        is_osm = isinstance(document, dict) and "elements" in document
        advice = (
            "Make a network of OSM data with `ropp-geo fetch --osm`." if is_osm else "Export it from QGIS as GeoJSON."
        )
        raise InputError(f"It is JSON, but not a GeoJSON FeatureCollection. {advice}")
    if sign := _sign_of_more(document, len(features)):
        message = "%s is incomplete: %s. Download the rest, or a smaller area, before you rely on a plan."
        log.warning(message, path, sign)
    names = tuple(dict.fromkeys(name for names in dict.fromkeys(item.names for item in features) for name in names))
    if len(names) * len(features) > 50_000_000:
        raise InputError(f"It has {len(names):,} different properties. Delete those that are not needed.")
    rows = [
        item.values if item.names == names else tuple(map(dict(zip(item.names, item.values, strict=True)).get, names))
        for item in features
    ]
    table = pd.DataFrame(rows, columns=list(names), dtype=object).rename(columns={"geometry": "geometry_"})
    shapes = gpd.GeoSeries([item.geometry for item in features], crs=_crs(document.get("crs")))
    return gpd.GeoDataFrame(table, geometry=shapes), member


def _sign_of_more(document: dict[str, Any], count: int) -> str:
    """How ArcGIS, a WFS, an OGC API or Overpass says that it sent only a part, or ""."""
    about = document | (document["properties"] if isinstance(document.get("properties"), dict) else {})
    if about.get("exceededTransferLimit") in (True, "true"):
        return f"it says exceededTransferLimit, so the server stopped after {count:,} features"
    for key in ("numberMatched", "totalFeatures"):
        if re.fullmatch("[0-9]{1,12}", total := str(about.get(key))):
            return f"it has {count:,} features, but its {key} is {int(total):,}" if int(total) > count else ""
    links = about["links"] if isinstance(about.get("links"), list) else []
    if any(isinstance(link, dict) and link.get("rel") == "next" for link in links):
        return "it links to a next page"
    return f"it remarks {remark[:100]!r}" if "runtime error" in (remark := str(about.get("remark"))) else ""


def _load(text: str) -> Any:
    layouts: dict[tuple[str, ...], tuple[str, ...]] = {}
    count = 0

    def compact(item: dict[str, Any]) -> Any:
        nonlocal count
        if item.get("type") != "Feature" or not ("geometry" in item or "properties" in item):
            return item
        count += 1
        properties = item["properties"] if isinstance(item.get("properties"), dict) else {}
        if "connectors" in properties and "id" in item:  # Overture's banned turns refer to it
            properties.setdefault("id", item["id"])
        names = tuple(properties)
        values = tuple([sys.intern(value) if type(value) is str else value for value in properties.values()])
        return _Feature(layouts.setdefault(names, names), values, _geometry(item.get("geometry"), count))

    try:
        if re.match(r"\x1e|\s*\{[^\n]*\}\s*\n\s*\{", text):  # a sequence: one feature to a line
            text = '{"features":[' + re.sub(r"\}(\s*\n\s*)(?=\{)", r"},\1", text.replace("\x1e", "")) + "]}"
        return json.loads(text, object_hook=compact, strict=False)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        cut_short = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "The file is cut short" if cut_short else error.msg
        raise InputError(f"It is not valid GeoJSON at line {error.lineno}, column {error.colno}. {cause}.") from None
    except (RecursionError, ValueError):
        raise InputError("It is not valid GeoJSON: a value is too long or too deeply nested.") from None


def _geometry(geometry: Any, number: int) -> shapely.Geometry | None:
    if geometry is None:
        return None
    try:
        if geometry["type"] == "LineString":
            points = geometry["coordinates"]
            line = np.array([point[:2] for point in points], float)
            if not np.isfinite(line).all():
                raise ValueError
            return shapely.linestrings(line) if len(points) > 1 else None
        with np.errstate(invalid="ignore"):
            return shape(geometry)
    except (ShapelyError, ValueError, TypeError, LookupError, AttributeError, OverflowError):
        raise InputError(f"The geometry of feature {number} is damaged.") from None


def _member(member: Any) -> dict[str, Any]:
    if not isinstance(member, dict):
        return {}
    version = str(member.get("version", FORMAT_VERSION))[:20]
    if not re.fullmatch(r"[1-9][0-9]*(\.[0-9]+)?", version):
        raise InputError(f"Its format version is {version!r}, which ropp-geo has never written.")
    if float(version) > FORMAT_VERSION:
        raise InputError(
            f"It has format version {version}, and this ropp-geo reads up to {FORMAT_VERSION}. Upgrade ropp-geo."
        )
    return member


def _crs(member: Any) -> CRS | None:
    """RFC 7946 has no `crs`, but QGIS writes one, and means it."""
    if member is None:
        return None
    try:
        stated = member["properties"]
        return CRS.from_user_input(stated["name"] if "name" in stated else f"EPSG:{stated['code']}")
    except (CRSError, TypeError, LookupError, ValueError):
        raise InputError(f"Its coordinate system is not known: {str(member)[:100]}. Save it in EPSG:4326.") from None
