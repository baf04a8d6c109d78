"""OSM data as every source hands it over."""

from array import array
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ropp_geo.errors import InputError

MAX_WAYS = 300_000

Tags = Mapping[str, str]


class Way(NamedTuple):
    id: str
    tags: Tags
    nodes: "array[int]"
    points: "array[float]"  # lon, lat, lon, lat, ...; NaN for a node that the source lacks
    length_m: float | None = None  # where the source knows better than the points


class Relation(NamedTuple):
    tags: Tags
    members: list[tuple[str, int, str]]  # kind ("n", "w" or "r"), id, role


class Feature(NamedTuple):
    """Something that is no road: a node, a way, or the members of a relation."""

    tags: Tags
    parts: list[list[tuple[float, float]]]  # lon and lat, NaN for a node that the source lacks


@dataclass
class OsmData:
    ways: dict[int, Way] = field(default_factory=dict)
    node_tags: dict[int, Tags] = field(default_factory=dict)  # of signals, signs and barriers
    restrictions: list[Relation] = field(default_factory=list)
    labels: dict[int, str] = field(default_factory=dict)  # junction ids, where they are not the nodes' numbers
    bus_routes: dict[str, set[str]] = field(default_factory=dict)  # by `Way.id`
    tram_routes: dict[str, set[str]] = field(default_factory=dict)  # by `Way.id`, of a road or of a track
    tram_tracks: dict[str, list[tuple[float, float]]] = field(default_factory=dict)  # those that are ways of their own
    features: dict[tuple[str, int], Feature] = field(default_factory=dict)  # by kind and id
    footways: list[Feature] = field(default_factory=list)

    def add_way(self, number: int, tags: Tags, nodes: Iterable[int], points: Iterable[float]) -> None:
        self.ways[number] = Way(osm_label(number), tags, array("q", nodes), array("d", points))
        if len(self.ways) > MAX_WAYS:
            raise InputError(f"The area holds more than {MAX_WAYS:,} OSM roads, the limit. Use a smaller radius.")


def osm_label(number: int) -> str:
    """An OSM id as text. Editors give negative ids to what is not uploaded yet."""
    return str(number) if number >= 0 else f"new{-number}"
