"""`decode`: one sequence's plan, with the steps that lead to it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ropp_geo.graph.arrays import Graph, Ints, allowed_directions, build_graph, open_arcs
from ropp_geo.graph.connectivity import only_links
from ropp_geo.model import Network, Plan, as_network
from ropp_geo.optimize.paper.decoders import Encoding, as_sequences, decoder_for, name_of
from ropp_geo.optimize.paper.depth_first import DepthFirst
from ropp_geo.optimize.paper.layout import layout_of
from ropp_geo.optimize.paper.priority import Priority


@dataclass(frozen=True, eq=False)
class Decoding:
    """What a sequence stands for.

    Attributes
    ----------
    plan
        The directions, without trips or figures. `total_distance` and `check` score it.
    steps
        One row per step: the `gene` read, and the street that it asks for (`street_id`, `from_node`, `to_node`).
        `turned` marks a street that runs the other way in the plan. Empty for a decoder of your own.
    tree
        For `dfs`, the steps: they also have the number of `choices` and the one `picked` (from 1). Otherwise empty.
    labels
        For `dfs`, per junction id, its place in the order of the search, from 1. Otherwise empty.
    encoding
        Its name.
    """

    sequence: tuple[int, ...]
    labels: pd.Series
    tree: pd.DataFrame
    plan: Plan
    encoding: str = "dfs"
    steps: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        if self.labels.empty:
            return f"<Decoding: {len(self.sequence):,} genes of {self.encoding}>"
        return f"<Decoding: {len(self.labels):,} junctions, {len(self.tree):,} tree streets>"

    def _repr_html_(self) -> str | None:
        return None if self.steps.empty else self.steps.to_html(max_rows=30)


def decode(network: Network, sequence: Sequence[int] | Ints, *, encoding: Encoding = "dfs") -> Decoding:
    """Turn a permutation R into a valid plan: by default, as the paper does.

    Only links and streets that are not `free` keep the directions that their rule allows.

    Parameters
    ----------
    network
        Its junctions are numbered from 1 in the order of `Network.junctions`, and its streets come in their own order.
    sequence
        Each gene once.
    encoding
        "dfs" has a gene per junction. A depth-first search starts at junction R(1). Step k lists the streets to
        unvisited junctions by ascending junction number and takes the one at place (R(k) mod their count) + 1; with
        none left, the search backs up. Tree streets point from the lower label to the higher, and all others from the
        higher to the lower. Each strongly connected part gets its own tree, from its first junction in R.

        "priority" gives the k-th free street that is no only link the genes 2k - 1, along its line, and 2k, against
        it. In the order of R, each street takes the direction that comes first, unless that would cut somebody off.

        Your own is a function of the network and a sequence that returns "forward" or "backward" for each row of
        `Network.streets`, or a `Plan`. It has a gene per junction, or as many as its attribute `size` says.

    Returns
    -------
    Decoding
        The plan, and the steps that lead to it.

    Raises
    ------
    InputError
        The sequence is no permutation of the genes, the encoding is unknown, or your own gives no valid plan.

    Examples
    --------
    >>> network, _ = rg.helsinki_sample()
    >>> decoding = rg.decode(network, range(1, len(network.junctions) + 1))
    >>> int(decoding.labels.iloc[0])
    1
    """
    network = as_network(network)
    graph, allowed = build_graph(network), allowed_directions(network)
    only_link = only_links(graph, allowed)
    free = (network.streets["rule"] == "free").to_numpy() & ~only_link
    decoder = decoder_for(encoding, layout_of(graph, allowed, free), network)
    rows, plans = as_sequences(np.ravel(sequence), decoder, whole_floats=True), np.empty((1, len(free)), np.int8)
    decoder.fill(rows, plans)
    genes, plan = rows[0], Plan(network, plans[0], only_link)

    labels, steps = pd.Series(name="label", dtype=np.int32), _steps(plan, graph, genes[:0], gene=genes[:0])
    tree = steps
    if isinstance(decoder, DepthFirst):
        walk = decoder.walk
        reached = np.argsort(walk.label)
        reached = reached[walk.entered_by[reached] >= 0]
        read, choices = genes[: len(reached)], walk.choices[reached]
        tree = steps = _steps(
            plan, graph, walk.entered_by[reached], gene=read, choices=choices, picked=read % choices + 1
        )
        labels = pd.Series(walk.label, index=network.junctions.index, name="label")
    elif isinstance(decoder, Priority):
        read = genes[np.sort(np.unique((genes - 1) >> 1, return_index=True)[1])]
        steps = _steps(plan, graph, decoder.arcs[read - 1], gene=read)
    return Decoding(tuple(genes.tolist()), labels, tree, plan, name_of(encoding), steps)


def _steps(plan: Plan, graph: Graph, arcs: Ints, **columns: Ints) -> pd.DataFrame:
    ids = plan.network.junctions.index
    asked = {
        "from_node": ids[graph.tail[arcs]],
        "to_node": ids[graph.head[arcs]],
        "street_id": plan.network.streets["street_id"].to_numpy()[arcs >> 1],
        "turned": ~open_arcs(plan.directions)[arcs],
    }
    return pd.DataFrame({**columns, **asked}, index=pd.RangeIndex(1, len(arcs) + 1, name="step"))
