"""Which junctions cars can leave a venue by, arrive at, and leave the area by."""

from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from ropp_geo.errors import InputError
from ropp_geo.graph.arrays import Flags, Floats, Indices, allowed_directions, build_graph, open_arcs, today_directions
from ropp_geo.graph.connectivity import inner_streets, only_links, strong_components
from ropp_geo.ingest.osm.tags import FAST_ROADS
from ropp_geo.ingest.places.area import describe, distance_text, near_rim
from ropp_geo.model import Network, Place
from ropp_geo.model.naming import locate_junction
from ropp_geo.model.plane import Plane, distances_m
from ropp_geo.model.roads import MAIN_ROAD_RANK, road_class

WARN_SNAP_M = 300
MAX_SNAP_M = 1000
# How much nearer a junction must be to be chosen over one in the bridgeless core.
_OFF_CORE_M = 150
_APART_M = 500  # if its streets are a small island's, or leave the area without meeting the rest
_AT_GATE_M, _AT_ENTRY_M = 8, 30  # a point this near is on the spot, but for rounding or a click on the map
_TOWN_JUNCTIONS = 100  # a component this large is as good as the largest
FRAGMENT_M = 1000  # a component with less street than this is no island
_CORE_JUNCTIONS = 30  # a smaller bridgeless part is a loop at the end of a cul-de-sac


class JunctionChoice:
    """A network's junctions, judged as ends of trips.

    Closures and other rules are ignored, so that an edit never moves a venue: the solver names the rule instead.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.graph = graph = build_graph(network)
        self.directions = today_directions(network) | allowed_directions(network)
        self.plane = Plane(network.junctions["lat"], network.junctions["lon"])
        self.xy = self.plane.xy(network.junctions["lat"], network.junctions["lon"])
        self.is_exit: Flags = network.junctions["exit"].to_numpy()
        self.open = open_arcs(self.directions)
        self.component = strong_components(graph, self.directions)[1]
        self.rank = np.array([road_class(highway).rank for highway in network.streets["highway"].tolist()])
        self._matrix = self.matrix(self.open)

    def metres_from(self, nodes: list[int]) -> Floats:
        """Per junction, the length of the drive from the nearest of `nodes`; infinite if there is none."""
        return dijkstra(self._matrix, indices=nodes, min_only=True)

    def metres_to(self, nodes: Indices) -> Floats:
        """For each of `nodes`, the length of the drive to it from every junction."""
        return dijkstra(self._matrix.T, indices=nodes)

    def landmarks(self, kind: str) -> Any:
        """All that the network's context has of one kind, as one geometry on the plane."""
        shapes = [mark.shape for mark in self.network.context if mark.kind == kind]
        return self.plane.project(shapely.GeometryCollection(shapes))

    def island(self) -> NDArray[np.int32]:
        """Per junction, a label shared by all that streets join, whatever their direction."""
        return connected_components(self._matrix, directed=False)[1]

    @cached_property
    def at_street_level(self) -> Flags:
        """Not on a motorway, an expressway or a ramp, and not underground."""
        streets = self.network.streets
        expressway = (streets["highway"] == "trunk") & (streets["today"] == "one_way")
        ordinary = ~(streets["highway"].isin(FAST_ROADS) | streets["tunnel"] | expressway).to_numpy()
        return self._touched(ordinary) & ~self._touched((streets["highway"] == "motorway").to_numpy())

    @cached_property
    def handicap_m(self) -> Floats:
        """Per junction, what is added to its distance from a venue; infinite where no venue may start."""
        graph, sizes = self.graph, np.bincount(self.component)
        hub = (sizes >= min(sizes.max(), _TOWN_JUNCTIONS))[self.component]
        inner = inner_streets(graph, self.directions)
        street_m = np.bincount(self.component[graph.tail[::2]], graph.length_m[::2] * inner, len(sizes))[self.component]
        core_streets = inner & ~only_links(graph, self.directions)
        block = connected_components(self.matrix(np.repeat(core_streets, 2)), directed=False)[1]
        block_size = np.bincount(block)[block]
        core = hub & (block_size >= min(block_size[hub].max(), _CORE_JUNCTIONS))
        handicap = np.select(
            [core, self._reaches(hub), self._reaches(self.is_exit | (street_m >= FRAGMENT_M))],
            [0, _OFF_CORE_M, _APART_M],
            np.inf,
        )
        can_leave = np.bincount(graph.tail[self.open], minlength=len(hub)) > 0
        return np.where(self.at_street_level & can_leave, handicap, np.inf)

    @cached_property
    def _start_trees(self) -> list[tuple[NDArray[np.intp], KDTree]]:
        classes = (np.flatnonzero(self.handicap_m == handicap) for handicap in (0, _OFF_CORE_M, _APART_M))
        return [(nodes, KDTree(self.xy[nodes])) for nodes in classes if len(nodes)]

    def start_for(self, venue: Place) -> tuple[int, float]:
        """The junction that cars leave a venue by, and its distance. Raises if none is near enough."""
        xy = self.plane.xy(venue.lat, venue.lon)[0]
        found = [(int(nodes[at]), float(m)) for nodes, tree in self._start_trees for m, at in [tree.query(xy)]]
        if near := [(node, metres) for node, metres in found if metres <= MAX_SNAP_M]:
            return min(near, key=lambda pair: pair[1] + self.handicap_m[pair[0]])
        if not found:
            raise InputError(
                f"Cars cannot leave {describe(venue)}: the network has only motorways, tunnels and fragments. "
                "Use a larger radius, or move the venue to its car park's exit."
            )
        node = min(found, key=lambda pair: pair[1])[0]
        advice = "Check its coordinates and that the streets cover it, or move it to its car park's exit."
        if np.hypot(*(self.xy - xy).T).min() <= MAX_SNAP_M:
            advice = f"Nearer ones are on a motorway, in a tunnel or cut off from the rest. {advice}"
        raise InputError(
            f"{describe(venue)} is {distance_text(self.gap_m(venue, node))} from the nearest junction "
            f"that cars can leave by, {self.locate(node)}; the limit is {distance_text(MAX_SNAP_M)}. "
            + ("Are latitude and longitude swapped?" if self.looks_swapped(venue) else advice)
        )

    def gate_at(self, place: Place) -> tuple[int, float] | None:
        """The driveway's end or the road into the area that a trip's start points at, and its distance.

        These are no junctions to move a venue to, but a trip that is put on one is meant to start there.
        """
        xy = self.plane.xy(place.lat, place.lon)[0]
        nodes, tree, at_driveway = self._departures
        metres, nearest = tree.query(xy)
        if not len(nodes) or metres > MAX_SNAP_M:
            return None
        node = int(nodes[nearest])
        if self.is_exit[node]:
            streets = np.flatnonzero(self.graph.tail == node) >> 1
            road = self.plane.project(self.network.streets.geometry.to_numpy()[streets])
            on_it = metres <= _AT_ENTRY_M or shapely.dwithin(road, shapely.Point(xy), _AT_GATE_M).any()
            meant = on_it or not (self.area.is_empty or shapely.intersects_xy(self.area, *xy))
        else:
            meant = at_driveway[node] and metres <= _AT_GATE_M
        return (node, float(metres)) if meant else None

    @cached_property
    def _departures(self) -> tuple[Indices, KDTree, Flags]:
        """The junctions from which cars reach the streets at large, and per junction whether it is on a driveway."""
        streets = self.network.streets
        leaves = np.bincount(self.graph.tail[self.open], minlength=len(self.xy)) > 0
        nodes = np.flatnonzero(leaves & self._reaches(np.isfinite(self.handicap_m)))
        return nodes, KDTree(self.xy[nodes]), self._touched((streets["highway"] == "service").to_numpy())

    @cached_property
    def area(self) -> Any:
        """What was fetched, on the plane. Empty for a city's own layer."""
        return self.landmarks("area")

    def looks_swapped(self, place: Place) -> bool:
        """Whether a far-off place would be near the streets with its latitude and longitude exchanged."""
        if abs(place.lon) > 90:
            return False
        as_given, swapped = distances_m(place[1:], place[:0:-1], self.plane.lat, self.plane.lon)
        return bool(as_given > 300_000 and swapped < 100_000)

    @cached_property
    def arrival_rank(self) -> NDArray[np.intp]:
        """Per junction, the rank of the most important road that arrives there."""
        best = np.full(len(self.xy), 99)
        np.minimum.at(best, self.graph.head[self.open], np.repeat(self.rank, 2)[self.open])
        return best

    def exits(self, reachable: Flags) -> NDArray[np.intp]:
        """The main-road exits among the reachable junctions; failing those any exits, or else the network's rim."""
        main = self.arrival_rank <= MAIN_ROAD_RANK
        found = reachable & self.is_exit
        if not found.any():
            cloud = self.xy[reachable]
            found = reachable & near_rim(self.xy, cloud, 0.05 * np.ptp(cloud, axis=0).max() + 1)
        return np.flatnonzero(found & main if (found & main).any() else found)

    def gap_m(self, place: Place, node: int) -> float:
        """The true distance, also of a place too far off for the plane."""
        return distances_m(place.lat, place.lon, *self.network.junctions.iloc[node][["lat", "lon"]]).item()

    def locate(self, node: int) -> str:
        return locate_junction(self.network, self.network.junctions.index[node])

    def matrix(self, which: Flags, cost: Floats | None = None) -> csr_array:
        """The chosen arcs' costs, by default their lengths, and the least of parallel ones."""
        graph, cost = self.graph, self.graph.length_m if cost is None else cost
        arcs = np.flatnonzero(which)[np.argsort(cost[which], kind="stable")]
        arcs = arcs[np.unique(graph.tail[arcs].astype(np.int64) * len(self.xy) + graph.head[arcs], True)[1]]
        ends = (graph.tail[arcs], graph.head[arcs])
        return csr_array((cost[arcs] + 0.01, ends), shape=(len(self.xy),) * 2)

    def _touched(self, streets: Flags) -> Flags:
        return np.bincount(self.graph.tail[np.repeat(streets, 2)], minlength=len(self.xy)) > 0

    def _reaches(self, targets: Flags) -> Flags:
        if not targets.any():
            return targets
        return np.isfinite(dijkstra(self._matrix.T, indices=np.flatnonzero(targets), min_only=True))
