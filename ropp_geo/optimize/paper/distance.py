"""`total_distance`: the paper's objective alone, cheap enough for the inner loop of a user's own search."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ropp_geo.graph.arrays import Floats
from ropp_geo.graph.obstacles import require_possible_trips
from ropp_geo.graph.problem import build_problem
from ropp_geo.model import Demand, Network, Plan, as_demand, as_network
from ropp_geo.optimize.check import on_network
from ropp_geo.optimize.paper.decoders import Encoding, encoding_name
from ropp_geo.optimize.paper.encoding import Decoding
from ropp_geo.optimize.paper.scoring import Scorer, instance_of

Snap = Callable[[Network, Demand], Demand]
_COPY_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3
_last = threading.local()  # a `Scorer` is for one thread


class _Snapshot:
    """Tells whether a table has been edited since. Comparing the values takes longer than scoring a sequence."""

    def __init__(self, table: pd.DataFrame) -> None:
        # While a shallow copy shares the table's arrays, pandas makes an edit in new ones.
        self._copy = table.copy(deep=not _COPY_ON_WRITE)
        self._arrays = _arrays_of(table) if _COPY_ON_WRITE else []

    def matches(self, table: pd.DataFrame) -> bool:
        return list(map(id, self._arrays)) == list(map(id, _arrays_of(table))) or self._copy.equals(table)


def _arrays_of(table: Any) -> list[object]:
    return [block.values for block in table._mgr.blocks]


def _table_of(demand: Demand) -> pd.DataFrame:
    return demand.trips if isinstance(demand, Demand) else as_demand(demand).trips


class _Prepared:
    """A network and a demand in array form."""

    def __init__(self, network: Network, demand: Demand, snap: Snap | None) -> None:
        checked, trips = as_network(network), as_demand(demand)
        self.problem = build_problem(checked, snap(checked, trips) if snap else trips)
        require_possible_trips(self.problem, None)
        # A graph or a list of edges shows no edit, so it is read anew at each call.
        self._network = network if isinstance(network, Network) else checked
        self._streets, self._trips = _Snapshot(self._network.streets), _Snapshot(_table_of(demand))
        self._scorer: tuple[Encoding, Scorer] | None = None

    def is_for(self, network: Network, demand: Demand) -> bool:
        return (
            network is self._network
            and self._streets.matches(network.streets)
            and self._trips.matches(_table_of(demand))
        )

    def scorer(self, encoding: Encoding) -> Scorer:
        if self._scorer is None or self._scorer[0] != encoding:
            self._scorer = encoding, Scorer(instance_of(self.problem), encoding, self.problem.network)
        return self._scorer[1]


def total_distance(
    network: Network, demand: Demand, x: Any, *, encoding: Encoding = "dfs", snap: Snap | None = None
) -> float | Floats:
    """The vehicle-metres of a plan or a sequence, or an array for rows of sequences.

    The demand must be snapped, unless `snap` is there to do it. That and the arrays are kept for the next call.
    """
    encoding_name(encoding)  # refuses an unknown one
    prepared: _Prepared | None = getattr(_last, "prepared", None)
    if prepared is None or not prepared.is_for(network, demand):
        prepared = _last.prepared = _Prepared(network, demand, snap)
    if isinstance(x, Plan | Decoding):
        plan = x if isinstance(x, Plan) else x.plan
        return prepared.problem.total_distance_m(on_network(prepared.problem.network, plan).directions)
    if isinstance(x, pd.Series):  # one sequence, or a column of them as in `Study.trials`
        x = x.tolist()
    scorer = prepared.scorer(encoding)
    rows = scorer.rows(x, whole_floats=True)
    costs = np.empty(len(rows))
    for start in range(0, len(rows), scorer.rows_per_call):
        part = slice(start, start + scorer.rows_per_call)
        scorer.score(rows[part], costs[part])
    return costs if np.ndim(x) == 2 else float(costs[0])
