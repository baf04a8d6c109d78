"""The shape of the junctions, which no plan changes. The nodes that OSM draws for one intersection act as one."""

from typing import NamedTuple

import numpy as np
import shapely

from ropp_geo.graph.arrays import Flags, Floats, Graph, Ints, open_arcs, today_directions
from ropp_geo.model import Network
from ropp_geo.model.plane import plane_of, wrap_degrees

JOIN_M = 22.0  # a shorter street between two junctions holds no queue: it is the inside of one intersection
_WIDEST_M = 35.0
_MOST_APPROACHES = 4
_PARALLEL_DEGREES = 30.0
_SIGHT_M = 15.0  # how far along a street its direction is taken


class Intersections(NamedTuple):
    """Intersection `c` has the arms `approach[first[c]:first[c + 1]]`, each next one on the kerb side of the last.

    An arm is given by the arc that arrives there, open or not. Its exit is the opposite arc.
    """

    of_node: Ints
    first: Ints
    approach: Ints
    inside: Flags  # per arc: it joins two nodes of one intersection, and is no arm
    bearing: Floats  # per arc, in degrees, from its head back along it; mirrored where cars keep left
    xy: Floats  # per intersection, in metres


def find_intersections(network: Network, graph: Graph) -> Intersections:
    lines = network.streets.geometry.to_numpy()
    lines = plane_of(lines).project(lines)
    mirror = [-1, 1] if network.streets["driving_side"].iloc[0] == "left" else [1, 1]
    length_m = shapely.length(lines)
    sight_m = np.minimum(_SIGHT_M, length_m / 2)

    def per_arc(at_end: Floats, at_start: Floats) -> Floats:
        points = [shapely.get_coordinates(shapely.line_interpolate_point(lines, at)) for at in (at_end, at_start)]
        return np.stack(points, axis=1).reshape(-1, 2) * mirror

    head_xy, back_xy = per_arc(length_m, 0 * length_m), per_arc(length_m - sight_m, sight_m)
    bearing = _degrees(back_xy - head_xy)
    node_xy = np.zeros((graph.node_count, 2))
    node_xy[graph.head] = head_xy
    of_node = _join(network, graph, node_xy, bearing)
    sizes = np.bincount(of_node)
    xy = np.column_stack([np.bincount(of_node, axis) / sizes for axis in node_xy.T])

    at = of_node[graph.head]
    inside = (at == of_node[graph.tail]) & (graph.head != graph.tail) & (graph.length_m < _WIDEST_M)
    outward = np.column_stack([np.cos(np.radians(bearing)), np.sin(np.radians(bearing))])
    round_centre = _degrees(head_xy + 2 * _SIGHT_M * outward - xy[at])
    arms = np.flatnonzero(~inside)
    arms = arms[np.lexsort((round_centre[arms], at[arms]))]
    first = np.concatenate([[0], np.cumsum(np.bincount(at[arms], minlength=len(sizes)))])
    return Intersections(of_node, first.astype(np.int32), arms.astype(np.int32), inside, bearing, xy)


def _degrees(offsets: Floats) -> Floats:
    return np.degrees(np.arctan2(offsets[:, 1], offsets[:, 0]))


def _join(network: Network, graph: Graph, node_xy: Floats, bearing: Floats) -> Ints:
    """Each node's intersection. Short streets join their ends, where the whole still looks like one crossroads."""
    starts, ends = graph.tail[::2], graph.head[::2]
    plain = np.diff(graph.first) > 2
    plain[graph.head[np.repeat(network.streets["roundabout"].to_numpy(), 2)]] = False
    shut = network.streets["closed_until_min"].to_numpy() > 0  # only a link can be closed for a while
    short = np.flatnonzero((graph.length_m[::2] < JOIN_M) & plain[starts] & plain[ends] & ~shut)
    short = short[np.argsort(graph.length_m[2 * short], kind="stable")]
    is_open = open_arcs(today_directions(network))

    has_signal = network.junctions["signal"].to_numpy()

    def is_one_intersection(nodes: list[int]) -> bool:
        arriving = np.concatenate([graph.out[graph.first[node] : graph.first[node + 1]] for node in nodes]) ^ 1
        outer = np.isin(graph.tail[arriving], nodes, invert=True)
        approaches, exits = (arriving[outer & is_open[arriving ^ flip]] for flip in (0, 1))
        for arms in (approaches, exits):
            apart = np.abs(wrap_degrees(bearing[arms, None] - bearing[arms]))[np.triu_indices(len(arms), 1)]
            # Streams that all come, or all go, by one node only merge or fork.
            if (apart <= _PARALLEL_DEGREES).any() or len(set(graph.head[arms])) < 2:
                return False
        weaves = is_open[arriving[~outer]].sum() == 1 and max(len(approaches), len(exits)) < 3
        crosses = not weaves or has_signal[nodes].any()
        return crosses and len(approaches) <= _MOST_APPROACHES and np.ptp(node_xy[nodes], axis=0).max() < _WIDEST_M

    def grow(streets: list[int], *, checked: bool) -> dict[int, list[int]]:
        group: dict[int, list[int]] = {}
        for street in streets:
            one, other = (group.get(node, [node]) for node in (int(starts[street]), int(ends[street])))
            if one[0] != other[0] and (not checked or is_one_intersection(one + other)):
                group |= dict.fromkeys(both := one + other, both)
        return group

    # Four nodes may make a crossroads where no three of them do, so whole groups are tried before their parts.
    groups = {nodes[0]: nodes for nodes in grow(short.tolist(), checked=False).values()}
    whole = {node: nodes for nodes in groups.values() if is_one_intersection(nodes) for node in nodes}
    leader = np.arange(graph.node_count)
    for node, nodes in (whole | grow([s for s in short.tolist() if starts[s] not in whole], checked=True)).items():
        leader[node] = nodes[0]
    return np.unique(leader, return_inverse=True)[1].astype(np.int32)
