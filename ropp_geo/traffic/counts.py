"""Fitting streams of other traffic to counts: the flows nearest in entropy to the made-up ones that meet them."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array, hstack

from ropp_geo.graph.arrays import Floats, Ints
from ropp_geo.model import Network
from ropp_geo.model.naming import compass, locate_street
from ropp_geo.model.plane import bearings, plane_of
from ropp_geo.traffic.ways import intersections_of

COUNT_COLUMNS = ("count_vph_forward", "count_vph_backward", "background_vph")
GOOD_GEH = 5.0

# By what share a flow may miss, for each factor of e by which its streams are scaled. Counts that contradict each
# other then have a best fit, and a count prevails over a street's capacity.
_COUNT_SLACK, _CAPACITY_SLACK = 0.002, 0.05
_MOST_PASSES, _MOST_STEPS = 3, 60


class Counts(NamedTuple):
    vph: Floats
    arc: Ints  # of each count; of a street's total, its forward one
    both: Ints  # 1 for a total
    over: csr_array  # [arc, count]: the arcs that each adds up


def counts_of(network: Network) -> Counts:
    """Without those inside an intersection, where the model has no street."""
    table = network.streets.reindex(columns=COUNT_COLUMNS).to_numpy(float, copy=True)
    if np.isfinite(table).any():
        table[intersections_of(network).inside[::2]] = np.nan
    street, kind = np.nonzero(np.isfinite(table))
    arc, both, number = 2 * street + kind % 2, kind // 2, np.arange(len(street))
    cells = np.concatenate([arc, arc[both == 1] + 1]), np.concatenate([number, number[both == 1]])
    over = csr_array((np.ones(len(cells[0])), cells), shape=(2 * len(table), len(street)))
    return Counts(table[street, kind], arc, both, over)


def place_of(network: Network, counts: Counts, count: int) -> str:
    """Where a count was taken, for a message."""
    row, backward = divmod(int(counts.arc[count]), 2)
    line = network.streets.geometry.iloc[row]
    first, *_, last = plane_of(line).metres(shapely.get_coordinates(line))
    bound = "both ways" if counts.both[count] else f"{compass(float(bearings(last - first)) + 180 * backward)}bound"
    return f"{locate_street(network, row)} {bound}"


def geh(modelled_vph: Floats, counted_vph: Floats) -> Floats:
    """The usual measure of fit between hourly flows. Under `GOOD_GEH` is a match."""
    return np.abs(modelled_vph - counted_vph) / np.sqrt(np.maximum(modelled_vph + counted_vph, 1e-9) / 2)


def fit(vph: Floats, uses: csr_array, counts: Counts, capacity_vph: Floats) -> Floats:
    """Scale the streams until they meet the counts, and keep within `capacity_vph` on arcs that have none.

    `uses[stream, arc]` is the share of a stream's cars that drive an arc.
    """
    from scipy.optimize import Bounds, minimize

    fitted, full = vph, np.zeros(len(capacity_vph), bool)
    uncounted, counted = counts.over.sum(axis=1) == 0, uses @ counts.over
    for _ in range(_MOST_PASSES):
        over = csr_array(hstack([counted, uses[:, np.flatnonzero(full)]]))
        is_count = np.arange(over.shape[1]) < len(counts.vph)
        # A count that no stream passes cannot be met, and must not pull at the others.
        wanted = np.concatenate([counts.vph, capacity_vph[full]]) * (over.sum(axis=0) > 0)
        scale, slack = 1 / np.sqrt(wanted + 10), np.where(is_count, _COUNT_SLACK, _CAPACITY_SLACK)
        problem = vph, csr_array(over * scale), wanted * scale, slack
        bounds = Bounds(-np.inf, np.where(is_count, np.inf, 0))
        options = {"maxiter": _MOST_STEPS}
        found = minimize(_dual, 0 * wanted, problem, "L-BFGS-B", jac=True, bounds=bounds, options=options)
        fitted = _scaled(vph, problem[1], found.x)
        if not (more := uncounted & ~full & (fitted @ uses > capacity_vph)).any():
            break
        full |= more
    return fitted


def _scaled(vph: Floats, over: csr_array, logs: Floats) -> Floats:
    return vph * np.exp(np.minimum(over @ logs, 30))


def _dual(logs: Floats, vph: Floats, over: csr_array, wanted: Floats, slack: Floats) -> tuple[float, Floats]:
    flows = _scaled(vph, over, logs)
    return flows.sum() - wanted @ logs + slack @ logs**2 / 2, flows @ over - wanted + slack * logs
