"""Reading a network: our own file, one that was edited in a GIS, or any layer of street lines."""

import geopandas as gpd

from ropp_geo.files import PathLike
from ropp_geo.ingest.layers.attributes import set_aside, tidy_values
from ropp_geo.ingest.layers.foreign import adopt
from ropp_geo.ingest.layers.graphml import is_graphml, read_graphml
from ropp_geo.ingest.layers.meanings import Fields
from ropp_geo.ingest.layers.overture import is_overture, network_from_overture
from ropp_geo.ingest.layers.plan_file import is_plan, plan_of
from ropp_geo.ingest.layers.reading import Layer, as_network, read_streets
from ropp_geo.ingest.layers.topology import connect, single_lines
from ropp_geo.ingest.osm.at_hour import at_hour
from ropp_geo.ingest.source import naming
from ropp_geo.model import Network, Plan
from ropp_geo.model.columns import turn_round
from ropp_geo.model.street_tables import PLAN_COLUMNS
from ropp_geo.report import log


def read_network(path: PathLike, *, fields: Fields | None = None) -> Network:
    """Read streets from GeoJSON, a GeoPackage, a Shapefile or GeoParquet in any CRS, or from osmnx's GraphML.

    The file may be ours, a city's centrelines, OSM's lines or Overture's segments. The line wins over `from_node` and
    `to_node`, and what the file lacks is worked out from the lines. Whatever was taken or assumed is logged.

    Parameters
    ----------
    path
        The file. Its form is told from its content.
    fields
        What the fields of a city's layer mean, by their names: "direction", "class", "speed_kmh", "speed_mph",
        "lanes", "name" or "ignore", or the meanings of their codes, as in `{"DIR": {1: "forward", 2: "backward"}}`.

    Returns
    -------
    Network
        The public streets. Of a plan, its streets as they are today.

    Raises
    ------
    InputError
        If the file cannot be read, is past a limit, or has a field whose codes need explaining.
    """
    found = read_plan_or_network(path, fields)
    if isinstance(found, Network):
        return found
    log.info("%s is a plan: took its streets as they are today, with their rules.", path)
    return found.network


def read_plan_or_network(path: PathLike, fields: Fields | None = None) -> Plan | Network:
    """Whichever of the two a file holds."""
    if is_graphml(path):
        _not_used(fields, path)
        return read_graphml(path)
    saved = read_streets(path)
    layer = saved.with_our_names()
    if is_plan(layer):
        _not_used(fields, path)
        return plan_of(layer, path)
    with naming(path):
        if "today" in layer.frame:
            _not_used(fields, path)
            return _connected(single_lines(tidy_values(set_aside(layer.frame, PLAN_COLUMNS)), path), layer, path)
        if is_overture(saved.frame):
            _not_used(fields, path)
            return network_from_overture(saved.frame, path)
        return at_hour(_connected(adopt(saved.frame, fields, path), saved, path), None)


def _not_used(fields: Fields | None, path: PathLike) -> None:
    if fields:
        log.warning("The fields of %s have fixed meanings, so --field is not used.", path)


def _connected(frame: gpd.GeoDataFrame, layer: Layer, path: PathLike) -> Network:
    frame, turned = connect(frame, path)
    # What belongs to a junction follows it. `rule` and `today` speak of the line as it is now drawn.
    rules = frame["rule"].mask((frame["rule"] == "") & (frame["today"] == "one_way"), "forward")
    frame = turn_round(frame, turned) if turned.any() else frame
    return as_network(frame.assign(rule=rules), layer, path)
