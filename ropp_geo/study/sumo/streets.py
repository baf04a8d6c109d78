"""A network under given directions and measures, as a SUMO network.

Junction `j7` is node 7 and edge `e12` is arc 12, so no id of the user's reaches SUMO as an id. The nodes that are
drawn for one intersection become one junction, named after the first of them, and the streets between them vanish.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, parse

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ropp_geo.graph.arrays import Flags, Floats, Ints, open_arcs
from ropp_geo.graph.problem import Problem
from ropp_geo.model import Measures, Network
from ropp_geo.model.directions import TWO_WAY, Directions
from ropp_geo.model.naming import street_name
from ropp_geo.model.plane import Plane
from ropp_geo.model.roads import MAIN_ROAD_RANK, road_class
from ropp_geo.study.sumo.programs import add_element, run_program, write_xml
from ropp_geo.study.sumo.roadmap import Roadmap
from ropp_geo.traffic.roads import free_speeds_kmh

OFFICER_GREEN_S = 120
# Junctions can swallow all but 0.1 m of a street, and on so little SUMO starts cars on top of each other.
SHORTEST_EDGE_M = 0.2
# A length within this share of its line's is left to netconvert, which takes the junctions' room out of it.
_AS_DRAWN = 0.1

_Turn = tuple[int, int]  # from one arc onto another


class StreetWriter:
    """Writes SUMO networks into a folder. All share today's joined junctions, so that they differ by the plan alone."""

    def __init__(self, problem: Problem, folder: Path) -> None:
        self._problem, self._folder = problem, folder
        junctions = problem.network.junctions
        plane = Plane(junctions["lat"], junctions["lon"])
        self._xy = plane.xy(junctions["lat"], junctions["lon"])
        points, owner = shapely.get_coordinates(problem.network.streets.geometry.to_numpy(), return_index=True)
        self._shapes = np.split(plane.metres(points), np.flatnonzero(np.diff(owner)) + 1)
        self._joined: Ints = np.arange(len(junctions), dtype=np.int32)
        self._join_intersections()

    def write(self, name: str, directions: Directions, measures: Measures) -> Roadmap:
        """Write `name.net.xml`. netconvert chooses the lane connections, the right of way and the signal phases."""
        is_edge = self._is_edge(directions)
        posts = self._problem.network.junctions.index.isin(measures.officers)
        legal = set(self._movements(directions, measures))
        parts = {
            "node": self._nodes(posts),
            "edge": self._edges(directions),
            "connection": self._bans(is_edge, legal),
        }
        net = self._convert(name, parts)
        # netconvert takes a hairpin for a U-turn and drops it. Drivers avoid one too, unless there is no other way.
        roadmap = Roadmap(name, self._problem, self._joined, is_edge, _turns_of(net))
        if needed := [turn for turn in sorted(legal - set(_turns_of(net))) if roadmap.way(*turn) is None]:
            _add_hairpins(parts["connection"], net, needed)
            net = self._convert(name, parts)
            roadmap = Roadmap(name, self._problem, self._joined, is_edge, _turns_of(net))
        _post_officers(net, self._joined[posts].tolist())
        for lane in net.iterfind("edge[@from]/lane"):
            lane.set("length", f"{max(float(lane.attrib['length']), SHORTEST_EDGE_M):.2f}")
        write_xml(net, self._folder / f"{name}.net.xml")
        return roadmap

    def _join_intersections(self) -> None:
        parts = {"node": self._nodes(np.zeros(len(self._xy), np.bool_)), "edge": self._edges(self._problem.today)}
        options = {"junctions.join": "true", "junctions.join-output": "joins.xml", "no-internal-links": "true"}
        if len(parts["edge"]):
            self._convert("unjoined", parts, options)
            for join in parse(self._folder / "joins.xml").iter("join"):
                nodes = [int(junction[1:]) for junction in join.attrib["nodes"].split()]
                self._joined[nodes] = min(nodes)

    def _convert(self, name: str, parts: dict[str, Element], more: dict[str, str] | None = None) -> Element:
        options = {
            "output-file": f"{name}.net.xml",
            "lefthand": str(self._problem.network.streets["driving_side"].eq("left").mean() > 0.5).lower(),
            "no-turnarounds.except-deadend": "true",
            "tls.default-type": "actuated",
            "tls.join": "true",
            "no-warnings": "true",
            **(more or {}),
        }
        for kind, root in parts.items():
            options[f"{kind}-files"] = file_name = f"{name}.{kind[:3]}.xml"
            write_xml(root, self._folder / file_name)
        run_program("netconvert", self._folder / f"{name}.netccfg", options)
        return parse(self._folder / f"{name}.net.xml").getroot()

    def _is_edge(self, directions: Directions) -> Flags:
        """SUMO has no loops, and no route gains by one."""
        graph = self._problem.graph
        return open_arcs(directions) & (self._joined[graph.tail] != self._joined[graph.head])

    def _nodes(self, posts: Flags) -> Element:
        root, joined, graph = Element("nodes"), self._joined, self._problem.graph
        sizes = np.bincount(joined)
        xs, ys = (np.bincount(joined, values) / np.maximum(sizes, 1) for values in self._xy.T)
        arms = np.bincount(joined[graph.tail], joined[graph.tail] != joined[graph.head])
        # Lights where only two streets meet have no green to share out.
        lit = (np.bincount(joined, posts | self._problem.network.junctions["signal"].to_numpy()) > 0) & (arms > 2)
        for node in np.flatnonzero(sizes):
            kind = "traffic_light" if lit[node] else "priority"
            add_element(root, "node", id=f"j{node}", x=f"{xs[node]:.2f}", y=f"{ys[node]:.2f}", type=kind)
        return root

    def _edges(self, directions: Directions) -> Element:
        network, graph, root = self._problem.network, self._problem.graph, Element("edges")
        lanes, is_edge = _lanes(network, directions), self._is_edge(directions)
        facts = network.streets[["street_id", "name", "highway", "length_m"]].to_numpy()
        speeds_kmh = free_speeds_kmh(network, "sumo")
        for arc in np.flatnonzero(is_edge):
            street_id, name, highway, length_m = facts[arc >> 1]
            shape = self._shapes[arc >> 1][:: -1 if arc & 1 else 1]
            edge = add_element(
                root,
                "edge",
                id=f"e{arc}",
                from_=f"j{self._joined[graph.tail[arc]]}",
                to=f"j{self._joined[graph.head[arc]]}",
                name=street_name(name, highway),
                priority=_priority(highway),
                numLanes=lanes[arc],
                speed=f"{speeds_kmh[arc >> 1] / 3.6:.2f}",
                spreadType="right" if is_edge[arc ^ 1] else "center",
                shape=" ".join(f"{x:.2f},{y:.2f}" for x, y in shape),
                **_stated_length(length_m, shape),
            )
            add_element(edge, "param", key="street_id", value=street_id)
        for ring in self._rings(is_edge):
            add_element(root, "roundabout", edges=" ".join(f"e{arc}" for arc in ring))
        return root

    def _rings(self, is_edge: Flags) -> Collection[list[int]]:
        """The arcs of each roundabout."""
        graph, size = self._problem.graph, len(self._joined)
        one_way = is_edge & ~is_edge[np.arange(len(is_edge)) ^ 1]
        arcs = np.flatnonzero(one_way & np.repeat(self._problem.network.streets["roundabout"].to_numpy(), 2))
        tails, heads = self._joined[graph.tail[arcs]], self._joined[graph.head[arcs]]
        part = connected_components(csr_array((np.ones(len(arcs)), (tails, heads)), shape=(size, size)))[1]
        rings = defaultdict(list)
        for arc, ring in zip(arcs.tolist(), part[tails].tolist(), strict=True):
            rings[ring].append(arc)
        return rings.values()

    def _movements(self, directions: Directions, measures: Measures) -> Iterator[_Turn]:
        """Each pair of edges that legal turns link, through one node or through several of a joined junction."""
        turns, is_edge, onward = self._problem.turns, self._is_edge(directions), defaultdict(list)
        legal = turns.legal(directions, turns.banned_under(measures))
        for arc, other in zip(turns.arc[legal].tolist(), turns.onto[legal].tolist(), strict=True):
            onward[arc].append(other)
        for arc in np.flatnonzero(is_edge).tolist():
            reached = list(onward[arc])
            for other in reached:
                if is_edge[other]:
                    yield arc, other
                else:
                    reached += [further for further in onward[other] if further not in reached]

    def _bans(self, is_edge: Flags, legal: set[_Turn]) -> Element:
        graph, root, leaving = self._problem.graph, Element("connections"), defaultdict(list)
        for arc in np.flatnonzero(is_edge).tolist():
            leaving[self._joined[graph.tail[arc]]].append(arc)
        for arc in np.flatnonzero(is_edge).tolist():
            for other in leaving[self._joined[graph.head[arc]]]:
                if (arc, other) not in legal:
                    add_element(root, "delete", from_=f"e{arc}", to=f"e{other}")
        return root


def _post_officers(net: Element, nodes: list[int]) -> None:
    """An officer is an actuated signal that holds a green for longer."""
    posts = {f"j{node}" for node in nodes}
    approaches = {edge.get("id") for edge in net.iter("edge") if edge.get("to") in posts}
    signals = {turn.get("tl") for turn in net.iter("connection") if turn.get("from") in approaches}
    for signal in net.iter("tlLogic"):
        if signal.get("id") in signals:
            for green in signal.iterfind("phase[@maxDur]"):
                green.set("maxDur", str(OFFICER_GREEN_S))


def _lanes(network: Network, directions: Directions) -> Ints:
    """Per arc. A one-way street gives all its lanes to its direction, and a two-way one has at least one each way."""
    total = network.streets["lanes"].to_numpy()
    split = network.streets[["lanes_forward", "lanes_backward"]].to_numpy()
    halves = np.column_stack([(total + 1) // 2, np.maximum(total // 2, 1)])
    two_way = np.where(split[:, 1:] == 0, halves, split).ravel()
    return np.where(np.repeat(directions == TWO_WAY, 2), two_way, np.repeat(total, 2))


def _priority(highway: str) -> int:
    """Higher goes first: main roads by class, then their slip roads, then the other streets."""
    rank = road_class(highway).rank
    return 20 - rank - (MAIN_ROAD_RANK + 1) * (highway.endswith("_link") or rank > MAIN_ROAD_RANK)


def _stated_length(length_m: float, shape: Floats) -> dict[str, str]:
    drawn_m = np.hypot(*np.diff(shape, axis=0).T).sum()
    return {} if abs(length_m - drawn_m) <= _AS_DRAWN * drawn_m else {"length": f"{max(length_m, SHORTEST_EDGE_M):.2f}"}


def _turns_of(net: Element) -> list[_Turn]:
    pairs = {(turn.attrib["from"], turn.attrib["to"]) for turn in net.iter("connection")}
    return sorted((int(start[1:]), int(end[1:])) for start, end in pairs if start.startswith("e"))


def _add_hairpins(connections: Element, net: Element, hairpins: list[_Turn]) -> None:
    """netconvert keeps a hairpin only if told its lanes, and then wants those of the street's other turns too."""
    lanes = {edge.get("id"): len(edge.findall("lane")) for edge in net.iter("edge")}
    starts = {f"e{start}" for start, _ in hairpins}
    for turn in net.iter("connection"):
        if turn.get("from") in starts:
            add_element(
                connections, "connection", **{key: turn.get(key) for key in ("from", "to", "fromLane", "toLane")}
            )
    for start, end in ((f"e{start}", f"e{end}") for start, end in hairpins):
        add_element(connections, "connection", from_=start, to=end, fromLane=lanes[start] - 1, toLane=lanes[end] - 1)
