"""A network as flat arrays.

Node `i` is row `i` of `Network.junctions`, and street `s` is row `s` of `Network.streets`. Arc `2 * s` runs
along the street's line and arc `2 * s + 1` against it, so `arc ^ 1` is the opposite arc and `arc >> 1` the street.
"""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ropp_geo.model import Network
from ropp_geo.model.columns import THROUGHOUT_MIN
from ropp_geo.model.directions import ALLOWED_BY_RULE, BACKWARD, DIRECTION_TODAY, FORWARD, Directions
from ropp_geo.model.scenario import directions_under

Ints = NDArray[np.int32]
Indices = NDArray[np.signedinteger]  # of any width: for numpy, not for kernels
Unsigned = NDArray[np.uint32]  # indices that spare a kernel numba's test for negative ones
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Value = TypeVar("Value", bound=np.generic)


class Graph(NamedTuple):
    """Both arcs of every street, open or not. The arcs that leave node `i` are `out[first[i]:first[i + 1]]`."""

    first: Ints
    out: Ints  # within one node: by ascending head, then by arc
    tail: Ints  # per arc
    head: Ints
    length_m: Floats

    @property
    def node_count(self) -> int:
        return len(self.first) - 1


def graph_from_ends(node_count: int, starts: Ints, ends: Ints, length_m: Floats) -> Graph:
    """The graph of streets given by their two nodes and their length."""
    tail = np.column_stack([starts, ends]).ravel().astype(np.int32)
    head = np.column_stack([ends, starts]).ravel().astype(np.int32)
    first = np.concatenate([[0], np.cumsum(np.bincount(tail, minlength=node_count))]).astype(np.int32)
    return Graph(
        first, np.lexsort((head, tail)).astype(np.int32), tail, head, np.repeat(length_m, 2).astype(np.float64)
    )


def build_graph(network: Network) -> Graph:
    index, streets = network.junctions.index, network.streets
    starts, ends = index.get_indexer(streets["from_node"]), index.get_indexer(streets["to_node"])
    return graph_from_ends(len(index), starts, ends, streets["length_m"].to_numpy())


def allowed_directions(network: Network) -> Directions:
    """Every direction that the rules leave open."""
    return np.array(network.streets["rule"].map(ALLOWED_BY_RULE), dtype=np.int8)


def today_directions(network: Network) -> Directions:
    """A street that the event closes throughout is closed today too. One that only a rule closes is not."""
    streets = network.streets
    is_open = (streets["closed_until_min"] < THROUGHOUT_MIN) | (streets["rule"] != "closed")
    return np.array(streets["today"].map(DIRECTION_TODAY) * is_open, dtype=np.int8)


def ruled_today_directions(network: Network) -> Directions:
    """Today's directions with the rules applied: what the guarantee compares a plan with."""
    return directions_under(network, ())


def open_arcs(directions: Directions) -> Flags:
    """Per arc, whether it may be driven."""
    return np.column_stack([directions & FORWARD, directions & BACKWARD]).ravel() > 0


def directions_of(is_open: Flags) -> Directions:
    """The inverse of `open_arcs`."""
    return (FORWARD * is_open[::2] + BACKWARD * is_open[1::2]).astype(np.int8)


def opposite(per_arc: NDArray[Value]) -> NDArray[Value]:
    """Per arc, the value of its opposite arc."""
    return np.column_stack([per_arc[1::2], per_arc[::2]]).ravel()


def arc_costs(cost: Floats, directions: Directions) -> Floats:
    """The per-arc `cost`, infinite where the arc may not be driven."""
    return np.where(open_arcs(directions), cost, np.inf)
