"""The streets as a decoder sees them."""

from typing import NamedTuple

import numpy as np

from ropp_geo.graph.arrays import Flags, Graph, Ints, Unsigned, open_arcs
from ropp_geo.graph.connectivity import inner_streets
from ropp_geo.model.directions import Directions


class Layout(NamedTuple):
    """The allowed arcs within components: from node `i`, the slots `first[i]:first[i + 1]`, by ascending head."""

    first: Unsigned
    arc: Ints  # per slot
    head: Unsigned
    arc_tail: Unsigned  # per arc
    free: Flags  # per street: the decoder chooses
    allowed: Directions


def layout_of(graph: Graph, allowed: Directions, free: Flags) -> Layout:
    drivable = open_arcs(allowed) & np.repeat(inner_streets(graph, allowed), 2)
    arcs = graph.out[drivable[graph.out]]
    first = np.searchsorted(graph.tail[arcs], np.arange(graph.node_count + 1)).astype(np.uint32)
    head, arc_tail = graph.head[arcs].astype(np.uint32), graph.tail.astype(np.uint32)
    return Layout(first, arcs, head, arc_tail, free.copy(), allowed.copy())
