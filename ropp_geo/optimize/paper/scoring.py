"""The paper's objective for a batch of sequences, compiled, with all its memory set aside once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ropp_geo.graph.arrays import Flags, Floats, Graph, Ints, Unsigned
from ropp_geo.graph.compile import kernel, step
from ropp_geo.graph.paths import drop_least, new_heap, push
from ropp_geo.graph.problem import Problem
from ropp_geo.model import Network
from ropp_geo.model.directions import Directions
from ropp_geo.optimize.paper.decoders import Encoding, as_sequences, decoder_for
from ropp_geo.optimize.paper.layout import layout_of

# Arcs visited in one compiled call, which sees neither the clock nor Ctrl-C: some tens of milliseconds.
_ARCS_PER_CALL = 3_000_000


class Instance(NamedTuple):
    """All of a `Problem` that decides a sequence's cost. It is small enough to send to a worker."""

    graph: Graph
    allowed: Directions
    free: Flags
    origins: Ints
    destinations: Ints
    vehicles: Floats


def instance_of(problem: Problem) -> Instance:
    return Instance(
        problem.graph, problem.allowed, problem.free, problem.origins, problem.destinations, problem.vehicles
    )


class _Trips(NamedTuple):
    """Trips by the end that paths are grown from. Those of `sources[i]` are `first[i]:first[i + 1]`."""

    sources: Ints
    first: Ints
    targets: Ints
    vehicles: Floats


class _Roads(NamedTuple):
    """Arcs by the node they are scanned from. Each is open when its `street` has its `bit`."""

    first: Unsigned
    head: Unsigned
    length_m: Floats
    street: Unsigned
    bit: Directions


class _Room(NamedTuple):
    first: Unsigned  # with `head` and `length_m`: the open arcs alone
    head: Unsigned
    length_m: Floats
    distance: Floats
    wanted: Ints
    keys: Floats  # with `nodes`: the heap
    nodes: Ints


class Scorer:
    """Decodes and scores sequences. One thread may use it at a time. A user's own decoder needs the `network`."""

    def __init__(self, instance: Instance, encoding: Encoding = "dfs", network: Network | None = None) -> None:
        graph = instance.graph
        self._decoder = decoder_for(encoding, layout_of(graph, instance.allowed, instance.free), network)
        self.size = self._decoder.size

        # Each source costs one shortest-path tree, so grow them from the side that has fewer junctions.
        inward = len(set(instance.destinations)) < len(set(instance.origins))
        starts, ends = (instance.origins, instance.destinations)[:: -1 if inward else 1]
        order = np.argsort(starts, kind="stable")
        sources, first = np.unique(starts[order], return_index=True)
        self._trips = _Trips(
            sources, np.append(first, len(order)).astype(np.int32), ends[order], instance.vehicles[order]
        )
        arcs = graph.out
        bits = (1 << ((arcs & 1) ^ inward)).astype(np.int8)
        slots, head, street = (array.astype(np.uint32) for array in (graph.first, graph.head[arcs], arcs >> 1))
        self._roads = _Roads(slots, head, graph.length_m[arcs], street, bits)
        distance, wanted = np.empty(graph.node_count), np.zeros(graph.node_count, np.int32)
        self._room = _Room(slots.copy(), head.copy(), np.empty(len(arcs)), distance, wanted, *new_heap(graph))
        self.rows_per_call = max(1, _ARCS_PER_CALL // (len(arcs) * (len(sources) + 1)))
        self._plans = np.empty((self.rows_per_call, len(instance.allowed)), np.int8)

    def rows(self, sequences: ArrayLike, *, whole_floats: bool = False) -> Ints:
        """A user's sequences, in the only form that `score` and `directions` may be given."""
        return as_sequences(sequences, self._decoder, whole_floats=whole_floats)

    def score(self, sequences: Ints, costs: Floats) -> None:
        """Fill `costs` with the vehicle-metres of each row, of at most `rows_per_call`."""
        self._decoder.fill(sequences, self._plans)
        _total_distances(self._plans, self._roads, self._trips, self._room, costs)

    def directions(self, sequence: Ints) -> Directions:
        self._decoder.fill(sequence[None], self._plans)
        return self._plans[0].copy()

    def warm_up(self) -> None:
        """Compile the kernels, or load them."""
        self.score(self.rows(np.empty((0, self.size), np.int32)), np.empty(0))


@kernel
def _total_distances(plans: Directions, roads: _Roads, trips: _Trips, room: _Room, costs: Floats) -> None:
    for row in range(len(costs)):
        costs[row] = _total_distance(plans[row], roads, trips, room)


@step
def _total_distance(directions: Directions, roads: _Roads, trips: _Trips, room: _Room) -> float:
    """Dijkstra's search from each source, over the open arcs alone and only until its last target is settled."""
    first, head, length_m, distance, wanted, keys, nodes = room
    kept = 0
    for node in range(len(distance)):
        for slot in range(roads.first[node], roads.first[node + 1]):
            head[kept], length_m[kept] = roads.head[slot], roads.length_m[slot]
            kept += directions[roads.street[slot]] & roads.bit[slot] != 0
        first[node + 1] = kept

    total = 0.0
    for group in range(len(trips.sources)):
        for node in range(len(distance)):
            distance[node], wanted[node] = np.inf, 0
        for trip in range(trips.first[group], trips.first[group + 1]):
            wanted[trips.targets[trip]] += 1
        missing = trips.first[group + 1] - trips.first[group]
        distance[trips.sources[group]] = keys[0] = 0.0
        nodes[0], size = trips.sources[group], 1
        while size > 0 and missing > 0:
            reached, here = keys[0], np.uint32(nodes[0])
            size = drop_least(keys, nodes, size)
            if reached > distance[here]:
                continue
            missing -= wanted[here]
            for slot in range(first[here], first[here + 1]):
                other, further = head[slot], reached + length_m[slot]
                if further < distance[other]:
                    distance[other] = further
                    size = push(keys, nodes, size, further, other)
        for trip in range(trips.first[group], trips.first[group + 1]):
            total += trips.vehicles[trip] * distance[trips.targets[trip]]
    return total
