"""A GIS file as one table of features in WGS 84."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pyogrio
import shapely
from pyproj.exceptions import ProjError
from shapely.errors import ShapelyError

from ropp_geo.errors import InputError
from ropp_geo.files import PathLike
from ropp_geo.ingest.layers.attributes import rename_fields, text_of
from ropp_geo.ingest.layers.geojson import parse_geojson
from ropp_geo.ingest.layers.geoparquet import PARQUET_MAGIC, parse_geoparquet
from ropp_geo.ingest.layers.osm_fields import has_osm_ids
from ropp_geo.ingest.source import ZIP_MAGIC, check_archive, decode, legacy_encoding, naming, read_bytes
from ropp_geo.model.context import Context, from_records
from ropp_geo.model.datums import to_wgs84
from ropp_geo.model.file_format import branches_in
from ropp_geo.model.network import OSM_CREDIT, Network
from ropp_geo.report import log

MAX_LAYER_MB = 300
MAX_FEATURES = 300_000
LAYER_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".zip", ".gdb", ".fgb", ".kml", ".parquet", ".geoparquet")

_SHAPEFILE_MAGIC = b"\x00\x00\x27\x0a"
# GDAL is given these alone: some of its other formats can point it at any file or address.
_GDAL_MAGIC = (b"SQLite format 3\x00", _SHAPEFILE_MAGIC, b"fgb\x03")
_GDB_CATALOGUE = "a00000001.gdbtable"
_PAGE_SIZES = (1000, 2000)  # the features that ArcGIS and Socrata send, unless asked for more
_STREET_LAYER = "street|(?<!rail)(?<!rail_)road|道路"
_JSON_START = re.compile(rb"[\xef\xbb\xbf\xff\xfe\x00\x1e\s]*[{\[]")


class Layer(NamedTuple):
    frame: gpd.GeoDataFrame
    member: dict[str, Any]  # `ropp`, or empty

    def with_our_names(self) -> "Layer":
        return Layer(rename_fields(self.frame), self.member)


def read_layer(path: PathLike, name: str, shape: str) -> Layer:
    """The layer called `name`, or else the only one of a `shape` such as "Point"."""
    head = first_bytes(path)
    if _JSON_START.match(head):
        text = decode(read_bytes(path, MAX_LAYER_MB), path)
        with naming(path):
            check_count(text.count('"Feature"'))
            frame, member = parse_geojson(text, path)
        del text
    elif head.startswith(PARQUET_MAGIC):
        with naming(path):
            frame, member = parse_geoparquet(path, MAX_FEATURES), {}
    else:
        with _gdal_source(path, head) as source, naming(path):
            frame, member = _read_with_gdal(source, name, shape)
    if frame.crs is None and not _JSON_START.match(head):
        log.info("%s names no coordinate system: took it as WGS 84.", path)
    if len(frame) in _PAGE_SIZES and "street_id" not in frame:
        message = "%s has exactly %d features, where many servers stop. Check that the download is not incomplete."
        log.warning(message, path, len(frame))
    with naming(path):
        if len(frame) == 0:
            raise InputError("It has no features.")
        return Layer(_in_degrees(frame, path), member)


def first_bytes(path: PathLike) -> bytes:
    """The start of a layer's file, or of the catalogue of a geodatabase, which is a folder."""
    with suppress(OSError):
        path = catalogue if (catalogue := Path(path, _GDB_CATALOGUE)).is_file() else path
    return read_bytes(path, MAX_LAYER_MB, 2000)


def as_network(streets: gpd.GeoDataFrame, layer: Layer, path: PathLike) -> Network:
    """A layer's finished streets, with its credit and landmarks."""
    credit = layer.member.get("credit")
    # QGIS drops the member and keeps the column. With neither, our own columns count as a sign of OSM.
    credits = [text for text in dict.fromkeys(text_of(streets["credit"])) if text] if "credit" in streets else []
    if not isinstance(credit, str):
        from_osm = has_osm_ids(layer.frame) or "highway" in layer.frame or "other_tags" in layer.frame
        credit = "; ".join(credits[:5]) or (OSM_CREDIT if from_osm else f"Streets from {Path(path).name}")
    streets = streets.drop(columns="credit") if credits == [credit] else streets
    network = Network(streets, credit=credit, context=_context_of(layer, path))
    network.branches = branches_in(layer.member)
    return network


def _context_of(layer: Layer, path: PathLike) -> Context:
    """The landmarks that travel with our own files."""
    try:
        return from_records(layer.member.get("context", ()))
    except ValueError:
        log.warning("%s: the car parks and other landmarks in its `ropp` member are damaged, and were left out.", path)
        return ()


def read_streets(path: PathLike) -> Layer:
    """The layer of streets in a file."""
    return read_layer(path, "streets", "LineString")


def check_count(features: int) -> None:
    """Refuse a layer that is past the limit."""
    if features > MAX_FEATURES:
        raise InputError(
            f"It has {features:,} features, past the limit of {MAX_FEATURES:,}. Clip it to the event's area."
        )


@contextmanager
def _gdal_source(path: PathLike, head: bytes) -> Iterator[str]:
    file = Path(path).absolute()
    folder = file if file.is_dir() else file.parent
    if head.startswith(ZIP_MAGIC):
        with TemporaryDirectory(prefix="ropp-") as scratch:
            yield _in_archive(path, Path(scratch))
    elif folder.suffix.lower() == ".gdb" and (folder / _GDB_CATALOGUE).is_file():
        if sum(part.stat().st_size for part in folder.glob("*.gdbtable")) > MAX_LAYER_MB * 1e6:
            raise InputError(f"{path} is larger than the limit of {MAX_LAYER_MB} MB. Export its streets alone.")
        yield str(folder)
    elif head.startswith(_GDAL_MAGIC) or (file.suffix.lower() == ".kml" and b"<kml" in head):
        if head.startswith(_SHAPEFILE_MAGIC):
            for suffix in (".shx", ".dbf"):
                part = _beside(file, suffix)
                if part is None:
                    raise InputError(f"{path} needs {file.stem}{suffix} beside it. A Shapefile is several files.")
                read_bytes(part, MAX_LAYER_MB, 1)
        yield str(file)
    elif file.is_dir():
        raise InputError(f"{path} holds a geodatabase. End the folder's name with .gdb.")
    else:
        is_osm = b"<osm" in head or b"OSMHeader" in head or ".osm" in file.suffixes
        advice = "Make a network of OSM data with `ropp-geo fetch --osm`." if is_osm else "Export it from QGIS as one."
        raise InputError(f"{path} is not a GeoJSON, GeoPackage or Shapefile layer, nor GeoParquet or GraphML. {advice}")


def _in_archive(path: PathLike, scratch: Path) -> str:
    """The one Shapefile or geodatabase in an archive. The latter is unpacked, as GDAL goes by its folder's name."""
    try:
        with zipfile.ZipFile(path) as archive:
            check_archive(archive, path, MAX_LAYER_MB)
            members = {name: PureWindowsPath(name) for name in archive.namelist() if "__MACOSX" not in name}
            shapefiles = [name for name, member in members.items() if member.suffix.lower() == ".shp"]
            folders = [member.parent for member in members.values() if member.name == _GDB_CATALOGUE]
            if len(shapefiles) == 1 and archive.open(shapefiles[0]).read(4) == _SHAPEFILE_MAGIC:
                return f"/vsizip/{{{Path(path).absolute()}}}/{shapefiles[0]}"
            if len(folders) == 1:
                (unpacked := scratch / "layers.gdb").mkdir()
                for name, member in members.items():
                    if member.parent == folders[0] and re.fullmatch(r"a[0-9a-f]{8}\.gdbtabl[ex]", member.name):
                        (unpacked / member.name).write_bytes(archive.read(name))
                return str(unpacked)
    except InputError:
        raise
    except Exception as error:  # zipfile and its decompressors share no base class
        raise InputError(f"{path} is a damaged archive.") from error
    raise InputError(f"{path} is an archive that does not hold exactly one Shapefile or geodatabase. Unpack it.")


def _beside(file: Path, suffix: str) -> Path | None:
    return next((part for part in (file.with_suffix(suffix), file.with_suffix(suffix.upper())) if part.exists()), None)


def _read_with_gdal(source: str, name: str, shape: str) -> Layer:
    try:
        with warnings.catch_warnings(action="ignore"):  # of dropped heights and measures
            layer = _choose_layer(pyogrio.list_layers(source).tolist(), name, shape)
            info = pyogrio.read_info(source, layer=layer, force_feature_count=True)
            check_count(info["features"])
            unmarked = info["driver"] == "ESRI Shapefile" and info["encoding"] != "UTF-8"
            frame = pyogrio.read_dataframe(source, layer=layer, force_2d=True, on_invalid="ignore")
    except InputError:
        raise
    except (RuntimeError, ValueError, ShapelyError) as error:  # pyogrio's errors are RuntimeErrors
        raise InputError(f"It is damaged or cannot be read: {error}") from error
    credit = (info["layer_metadata"] or {}).get("DESCRIPTION") if layer == "streets" else None
    return Layer(_recode(frame) if unmarked else frame, {"credit": credit} if credit else {})


def _choose_layer(layers: list[list[Any]], name: str, shape: str) -> str:
    fitting = [layer for layer, kind in layers if kind and (shape in kind or "Curve" in kind or kind == "Unknown")]
    chosen = [layer for layer in fitting if layer.casefold() == name] or fitting
    if name == "streets" and {"lines", "multilinestrings"} <= set(chosen):  # GDAL's layers of an OSM file
        return "lines"
    if name == "streets":  # a city's geodatabase holds its railways and rivers too
        chosen = [layer for layer in chosen if re.search(_STREET_LAYER, layer.casefold())] or chosen
    if not chosen:
        raise InputError(f"It has no {shape} layer.")
    if len(chosen) > 1:
        raise InputError(f"It has several {shape} layers: {', '.join(chosen[:8])}. Name the one to use {name!r}.")
    return chosen[0]


def _recode(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A Shapefile with no .cpg comes back as Latin-1, which keeps its bytes, whatever they were."""
    texts = {
        value for column in frame if frame[column].dtype.kind == "O" for value in frame[column] if type(value) is str
    }
    odd = sorted(text for text in texts | set(frame.columns) if not text.isascii())
    data = "\n".join(odd).encode("latin-1", "replace")
    is_utf8 = data.decode("utf-8", "replace").count("\ufffd") <= len(odd) // 10  # a full field ends mid-character
    encoding = "utf-8" if is_utf8 else legacy_encoding(data)
    if encoding is None:
        raise InputError("Its text is not UTF-8, Big5 or Windows-1252. Name the encoding in a .cpg file beside it.")
    fixed = {text: text.encode("latin-1", "replace").decode(encoding, "ignore") for text in odd}
    for column in frame.columns.drop("geometry"):
        if frame[column].dtype.kind == "O":
            frame[column] = frame[column].map(lambda value: fixed.get(value, value))
    return frame.rename(columns=fixed)


def _in_degrees(frame: gpd.GeoDataFrame, path: PathLike) -> gpd.GeoDataFrame:
    stated = frame.crs is not None and not frame.crs.name.startswith("Undefined")
    projected = stated and not frame.crs.is_geographic
    if projected and (np.abs(shapely.get_coordinates(frame.geometry.to_numpy())) <= 180).all():
        raise InputError(f"It is marked as {frame.crs.name}, but its coordinates look like degrees. Correct its CRS.")
    try:
        frame = to_wgs84(frame, path) if stated else frame.set_crs(4326, allow_override=True)
    except (ProjError, ShapelyError):
        raise InputError(f"Its coordinate system, {frame.crs.name}, cannot be turned into WGS 84.") from None
    points, owners = shapely.get_coordinates(frame.geometry.to_numpy(), return_index=True)
    outside = np.flatnonzero(~(np.abs(points) <= (180, 90)).all(axis=1))
    if len(outside):
        x, y = points[outside[0]]
        if projected:
            raise InputError(f"Feature {owners[outside[0]] + 1} lies outside the layer's coordinate system.")
        if abs(x) <= 90 and abs(y) <= 180:
            advice = "Are latitude and longitude swapped? Longitude comes first."
        else:
            advice = "Are these projected coordinates? Set the layer's CRS in QGIS and save it again."
        raise InputError(f"Feature {owners[outside[0]] + 1} is at {x:.10g}, {y:.10g}, which is not WGS 84. {advice}")
    return frame
