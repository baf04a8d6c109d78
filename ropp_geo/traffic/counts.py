"""Fitting streams of other traffic to counts: the flows nearest in entropy to the made-up ones that meet them."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array, diags, hstack
from scipy.sparse.linalg import cg

from ropp_geo.graph.arrays import Flags, Floats, Ints
from ropp_geo.model import Network
from ropp_geo.model.naming import compass, locate_street
from ropp_geo.model.plane import bearings, plane_of
from ropp_geo.traffic.ways import intersections_of

COUNT_COLUMNS = ("count_vph_forward", "count_vph_backward", "background_vph")
GOOD_GEH = 5.0

# By what share a flow may miss, for each factor of e by which its streams are scaled. Counts that contradict each
# other then have a best fit, and a count prevails over a street's capacity.
_COUNT_SLACK, _CAPACITY_SLACK = 0.002, 0.05
_MOST_PASSES, _MOST_STEPS = 3, 30
_MOST_RISE = 2.0  # of a stream's logarithm, in one step
_CLOSE_GEH = 0.1


class CountedArcs(NamedTuple):
    vph: Floats
    arc: Ints  # of each count; of a street's total, its forward one
    both: Ints  # 1 for a total
    over: csr_array  # [arc, count]: the arcs that each adds up


def counts_of(network: Network) -> CountedArcs:
    """Without those inside an intersection, where the model has no street."""
    table = network.streets.reindex(columns=COUNT_COLUMNS).to_numpy(float, copy=True)
    if np.isfinite(table).any():
        table[intersections_of(network).inside[::2]] = np.nan
    street, kind = np.nonzero(np.isfinite(table))
    arc, both, number = 2 * street + kind % 2, kind // 2, np.arange(len(street))
    cells = np.concatenate([arc, arc[both == 1] + 1]), np.concatenate([number, number[both == 1]])
    over = csr_array((np.ones(len(cells[0])), cells), shape=(2 * len(table), len(street)))
    return CountedArcs(table[street, kind], arc, both.astype(np.int32), over)


def place_of(network: Network, counts: CountedArcs, count: int) -> str:
    """Where a count was taken, for a message."""
    row, backward = divmod(int(counts.arc[count]), 2)
    line = network.streets.geometry.iloc[row]
    first, *_, last = plane_of(line).metres(shapely.get_coordinates(line))
    bound = "both ways" if counts.both[count] else f"{compass(float(bearings(last - first)) + 180 * backward)}bound"
    return f"{locate_street(network, row)} {bound}"


def geh(modelled_vph: Floats, counted_vph: Floats) -> Floats:
    """The usual measure of fit between hourly flows. Under `GOOD_GEH` is a match."""
    return np.abs(modelled_vph - counted_vph) / np.sqrt(np.maximum(modelled_vph + counted_vph, 1e-9) / 2)


def fit(vph: Floats, uses: csr_array, counts: CountedArcs, capacity_vph: Floats) -> Floats:
    """Scale the streams until they meet the counts, and keep within `capacity_vph` on arcs that have none.

    `uses[stream, arc]` is the share of a stream's cars that drive an arc.
    """
    fitted, full = vph, np.zeros(len(capacity_vph), bool)
    uncounted, counted = counts.over.sum(axis=1) == 0, uses @ counts.over
    for _ in range(_MOST_PASSES):
        over = csr_array(hstack([counted, uses[:, np.flatnonzero(full)]]))
        # A count that no stream passes cannot be met, and must not pull at the others.
        wanted = np.concatenate([counts.vph, capacity_vph[full]]) * (vph @ over > 0)
        fitted = _scaled(fitted, over, wanted, np.arange(len(wanted)) < len(counts.vph))
        if not (more := uncounted & ~full & (fitted @ uses > capacity_vph)).any():
            break
        full |= more
    return fitted


def _scaled(vph: Floats, over: csr_array, wanted: Floats, is_count: Flags) -> Floats:
    """Newton's method on the logarithm of a factor for each target. That of a capacity can only lower a flow."""
    slack = (wanted + 10) * np.where(is_count, _COUNT_SLACK, _CAPACITY_SLACK)
    logs, under, flows = np.zeros(len(wanted)), csr_array(over.T), vph
    for _ in range(_MOST_STEPS):
        excess = under @ flows - wanted + slack * logs
        free = np.flatnonzero(is_count | (logs < 0) | (excess > 0))
        if (np.abs(excess) < _CLOSE_GEH * np.sqrt(wanted + 10))[free].all():
            break
        slope = (under[free] * flows) @ under[free].T + diags(slack[free])
        step = np.zeros(len(logs))
        step[free] = -cg(slope, excess[free], maxiter=_MOST_STEPS, M=diags(1 / slope.diagonal()))[0]
        logs = np.minimum(logs + step / max(1, (over @ step).max() / _MOST_RISE), np.where(is_count, np.inf, 0))
        flows = vph * np.exp(over @ logs)
    return flows
