"""A street graph that osmnx saved."""

from pathlib import Path

import networkx as nx
import shapely

from ropp_geo.errors import InputError
from ropp_geo.files import PathLike
from ropp_geo.ingest.layers.reading import first_bytes
from ropp_geo.ingest.osm.osmnx_graph import network_from_osmnx
from ropp_geo.ingest.source import naming, read_bytes
from ropp_geo.model import Network
from ropp_geo.report import log

MAX_GRAPHML_MB = 100  # networkx holds the whole XML tree, at some fifteen times its size


def is_graphml(path: PathLike) -> bool:
    """Whether a file is GraphML, whatever its name."""
    head = first_bytes(path).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return head.startswith(b"<") and b"<graphml" in head


def read_graphml(path: PathLike) -> Network:
    """The network of a graph from `osmnx.save_graphml`, with today's one-way streets kept."""
    read_bytes(path, MAX_GRAPHML_MB, 1)
    try:
        # osmnx's own reader refuses ids that are text, and the `oneway` of a graph made with `all_oneway`.
        with Path(path).open("rb") as file:
            graph = nx.read_graphml(file, force_multigraph=True)
        for _, _, values in graph.edges(data=True):
            if "geometry" in values:
                values["geometry"] = shapely.from_wkt(values["geometry"])
    except Exception as error:  # networkx and shapely let through whatever a wrong value causes
        raise InputError(f"{path} is damaged, or is not GraphML from osmnx.save_graphml: {error}.") from error
    log.info("%s: read as an osmnx graph. One-way streets keep their direction.", path)
    with naming(path):
        return network_from_osmnx(graph)
