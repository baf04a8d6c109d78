"""A user's decoder, held to what ours guarantee."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np

from ropp_geo.errors import InputError
from ropp_geo.graph.arrays import Ints, build_graph
from ropp_geo.graph.connectivity import strong_components
from ropp_geo.model import Network, Plan
from ropp_geo.model.directions import BACKWARD, FORWARD, Directions
from ropp_geo.model.naming import locate_street
from ropp_geo.optimize.paper.layout import Layout


class OwnDecoder:
    """Calls `function(network, sequence)`, for a plan or a direction per street. Only free streets count."""

    def __init__(self, function: Callable[..., Any], name: str, layout: Layout, network: Network) -> None:
        self._function, self._name, self._layout, self._network = function, name, layout, network
        self._graph = build_graph(network)
        self._components = strong_components(self._graph, layout.allowed)[0]
        size = getattr(function, "size", self._graph.node_count)
        size = size(network) if callable(size) else size
        if not isinstance(size, Integral) or size < 1:
            raise InputError(f"The size of the decoder {name} is {size!r}, but must be a whole number, 1 or more.")
        self.size = int(size)
        self.genes = f"the size of {name}" if hasattr(function, "size") else "one gene per junction"

    def fill(self, sequences: Ints, plans: Directions) -> None:
        for row, sequence in enumerate(sequences):
            plans[row] = self._directions(self._function(self._network, sequence.copy()))

    def _directions(self, answer: Any) -> Directions:
        free = self._layout.free
        given = np.asarray(answer.directions if isinstance(answer, Plan) else answer, dtype=object)
        if given.shape != free.shape:
            raise InputError(
                f"The decoder {self._name} must return {len(free):,} directions: one per row of network.streets."
            )
        forward, backward = (given == FORWARD) | (given == "forward"), (given == BACKWARD) | (given == "backward")
        if (undirected := free & ~forward & ~backward).any():
            street = int(undirected.argmax())
            raise InputError(
                f"The decoder {self._name} gave {given[street]!r} for {locate_street(self._network, street)}, "
                'but a free street must be "forward" (or 1) or "backward" (or 2).'
            )
        directions = np.where(free, np.where(forward, FORWARD, BACKWARD), self._layout.allowed).astype(np.int8)
        if strong_components(self._graph, directions)[0] != self._components:
            raise InputError(
                f"The decoder {self._name} gave a plan that cuts junctions off. Every sequence must give a valid one: "
                'to repair a plan, list its directions first in a sequence of the encoding "priority".'
            )
        return directions
