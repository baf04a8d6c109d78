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

from ropp_geo.graph.arrays import Flags, Floats, Indices, Ints
from ropp_geo.graph.problem import Problem
from ropp_geo.model import Measures
from ropp_geo.model.conditions import Conditions
from ropp_geo.model.directions import Directions
from ropp_geo.model.naming import street_name
from ropp_geo.model.plane import Plane
from ropp_geo.model.roads import bars_scooters
from ropp_geo.study.sumo.programs import add_element, run_program, write_xml
from ropp_geo.study.sumo.roadmap import Roadmap
from ropp_geo.study.sumo.signals import time_signals
from ropp_geo.traffic.cities import own_city
from ropp_geo.traffic.constants import PROFILES
from ropp_geo.traffic.effects import regime_under
from ropp_geo.traffic.intersections import find_intersections
from ropp_geo.traffic.streets import ALL_WAY, GIVE_WAY, STOP, free_speeds_kmh, importance, with_all_way_stops

# Junctions can swallow all but 0.1 m of a street, and on so little SUMO starts cars on top of each other.
SHORTEST_EDGE_M = 0.2
# A length within this share of its line's is left to netconvert, which takes the junctions' room out of it.
_AS_DRAWN = 0.1
_QUICK_TURNS = 10  # m/s² sideways, in place of 5.5: a turning lane then passes about as many as the manual says
_TOP_PRIORITY = 20

_Turn = tuple[int, int]  # from one arc onto another


class StreetWriter:
    """Writes SUMO networks into a folder. All share today's joined junctions, so that they differ by the plan alone."""

    def __init__(self, problem: Problem, folder: Path, conditions: Conditions) -> None:
        self._problem, self._folder = problem, folder
        intersections = find_intersections(problem.network, problem.graph)
        self._city = own_city(problem.network, problem.graph, intersections, conditions)[0]
        self._at = intersections.of_node[problem.graph.head]
        self._sign = with_all_way_stops(self._city.streets, self._at, ~intersections.inside)
        self._by_the_manual = PROFILES[conditions.profile].drivers.by_the_manual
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
        regime, head = regime_under(self._problem, directions, measures.records), self._joined[self._problem.graph.head]
        posts = np.isin(np.arange(len(self._xy)), list(regime.officers))
        legal = set(self._movements(directions, measures))
        parts = {
            "node": self._nodes(posts, is_edge),
            "edge": self._edges(directions),
            "connection": self._bans(is_edge, legal),
        }
        net = self._convert(name, parts)
        # netconvert takes a hairpin for a U-turn and drops it. Drivers avoid one too, unless there is no other way.
        roadmap = Roadmap(name, self._problem, self._joined, is_edge, _turns_of(net), regime.holds)
        if needed := [turn for turn in sorted(legal - set(_turns_of(net))) if roadmap.way(*turn) is None]:
            _add_hairpins(parts["connection"], net, needed)
            net = self._convert(name, parts)
            roadmap = Roadmap(name, self._problem, self._joined, is_edge, _turns_of(net), regime.holds)
        timers, directed = (
            set(np.flatnonzero(arcs).tolist())
            for arcs in (self._city.timers[self._at], np.isin(head, self._joined[posts]))
        )
        time_signals(net, self._city, timers, directed, dict(regime.greens))
        for lane in net.iterfind("edge[@from]/lane"):
            lane.set("length", f"{max(float(lane.attrib['length']), SHORTEST_EDGE_M):.2f}")
        write_xml(net, self._folder / f"{name}.net.xml")
        return roadmap

    def _join_intersections(self) -> None:
        today, closed_min = self._problem.today, self._city.streets.closed_min
        parts = {
            "node": self._nodes(np.zeros(len(self._xy), np.bool_), self._is_edge(today)),
            "edge": self._edges(today),
        }
        options = {"junctions.join": "true", "junctions.join-output": "joins.xml", "no-internal-links": "true"}
        # Only an edge can be closed for a while.
        if apart := np.unique(self._problem.graph.head[(closed_min > 0) & self._is_edge(today)]).tolist():
            options["junctions.join-exclude"] = ",".join(f"j{node}" for node in apart)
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
            **({"junctions.limit-turn-speed": str(_QUICK_TURNS)} if self._by_the_manual else {}),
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
        return (self._city.streets.lanes(directions) > 0) & (self._joined[graph.tail] != self._joined[graph.head])

    def _nodes(self, posts: Flags, is_edge: Flags) -> Element:
        root, joined, graph = Element("nodes"), self._joined, self._problem.graph
        sizes = np.bincount(joined)
        xs, ys = (np.bincount(joined, values) / np.maximum(sizes, 1) for values in self._xy.T)
        arms = np.bincount(joined[graph.tail], joined[graph.tail] != joined[graph.head])
        # Lights where only two streets meet have no green to share out.
        streets, head = self._city.streets, joined[graph.head]

        def arriving(which: Flags) -> Indices:
            return np.bincount(head, which & is_edge, len(arms))

        signals = self._problem.network.junctions["signal"].to_numpy()
        lit = ((np.bincount(joined, posts | signals) > 0) | (arriving(np.isfinite(streets.timing[:, 0])) > 0)) & (
            arms > 2
        )
        # Cars that take turns stand in for an acceleration lane, which would cut the edges that routes are made of.
        fast = arriving(streets.freeway | streets.ramp)
        onward = np.bincount(joined[graph.tail], streets.freeway & is_edge, len(arms))
        merge = (fast > 1) & (fast == arms - 1) & (onward == 1) & self._by_the_manual
        controls = {
            "traffic_light": lit,
            "allway_stop": arriving(self._sign == ALL_WAY) > 0,
            "priority_stop": arriving(self._sign == STOP) > 0,
            "zipper": merge,
        }
        kinds = np.select(list(controls.values()), list(controls), "priority")
        for node in np.flatnonzero(sizes):
            add_element(root, "node", id=f"j{node}", x=f"{xs[node]:.2f}", y=f"{ys[node]:.2f}", type=kinds[node])
        return root

    def _edges(self, directions: Directions) -> Element:
        network, graph, root = self._problem.network, self._problem.graph, Element("edges")
        lanes, is_edge = self._city.streets.lanes(directions), self._is_edge(directions)
        facts = network.streets[["street_id", "name", "highway", "length_m"]].to_numpy()
        speeds_kmh = free_speeds_kmh(network, self._city.profile)
        barred = bars_scooters(network.streets).to_numpy() & self._problem.scooters.any()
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
                priority=1 if self._sign[arc] in (STOP, GIVE_WAY) else _TOP_PRIORITY - importance(highway),
                numLanes=lanes[arc],
                speed=f"{speeds_kmh[arc >> 1] / 3.6:.2f}",
                spreadType="right" if is_edge[arc ^ 1] else "center",
                shape=" ".join(f"{x:.2f},{y:.2f}" for x, y in shape),
                **_stated_length(length_m, shape),
                **({"disallow": "motorcycle"} if barred[arc >> 1] else {}),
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
