"""Lines for streets that have only lengths, so that they can be drawn."""

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ropp_geo.model.plane import Lines, Plane, Points

_PIVOTS = 50
_MOST_RELAXED = 600  # junctions; relaxing takes time with their square
_ROUNDS = 150
_WIDEST_M = 200_000


def lay_out(starts: pd.Series, ends: pd.Series, lengths_m: NDArray[np.float64]) -> Lines:
    """WGS 84 lines round latitude and longitude 0, about to scale. Parallel streets bow apart."""
    nodes, ids = pd.factorize(pd.concat([starts, ends]), sort=True)
    one, other = nodes.reshape(2, -1)
    usual_m = float(np.median(lengths_m)) or 1.0
    pairs = pd.DataFrame({"low": np.minimum(one, other), "high": np.maximum(one, other)})
    by_pair = pairs.assign(metres=lengths_m.clip(usual_m / 4)).groupby(["low", "high"])["metres"]
    shortest = by_pair.min().reset_index()
    xy = _positions(csr_array((shortest["metres"], (shortest["low"], shortest["high"])), shape=(len(ids),) * 2))
    at = xy @ (1, 1j)
    start, end, nth = at[one], at[other], by_pair.cumcount().to_numpy()
    bow = (nth - (by_pair.transform("size").to_numpy() - 1) / 2) * 0.25j * (at[pairs["high"]] - at[pairs["low"]])
    loop = (one == other) * usual_m / 4 * np.exp(1j * nth)
    bends = start + (end - start) / 3 + bow + loop, start + (end - start) * 2 / 3 + bow + loop * 1j
    points = np.column_stack([start, *bends, end]).ravel()
    points *= min(1, _WIDEST_M / np.abs(points).max())
    degrees = Plane([0], [0]).degrees(np.column_stack([points.real, points.imag])).round(7)
    return np.asarray(shapely.linestrings(degrees.reshape(-1, 4, 2)))


def _positions(streets: csr_array) -> Points:
    """Pivot scaling (Brandes and Pich, 2007), then for a small network stress majorization (Gansner et al., 2004)."""
    count = streets.shape[0]
    pivots = np.arange(count) if count <= _MOST_RELAXED else np.linspace(0, count - 1, _PIVOTS).astype(int)
    metres = dijkstra(streets, directed=False, indices=pivots).T
    metres[np.isinf(metres)] = 1.2 * max(metres[np.isfinite(metres)].max(), streets.max())  # between islands
    squares = metres**2 - (metres**2).mean(axis=0)
    axes, sizes, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False)
    xy = np.zeros((count, 2))
    xy[:, :count] = (axes * np.sqrt(sizes / 2))[:, :2]
    xy += np.random.default_rng(0).normal(0, 0.02 * streets.data.min(), xy.shape)  # junctions that are alike coincide
    if count > _MOST_RELAXED:
        one, other = streets.nonzero()
        return xy * streets.sum() / np.hypot(*(xy[one] - xy[other]).T).sum()
    weights = np.divide(1, metres**2, out=np.zeros_like(metres), where=metres > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    for _ in range(_ROUNDS):
        at = xy @ (1, 1j)
        pull = weights * metres / np.abs(at[:, None] - at).clip(1e-9)
        xy = inverse @ (pull.sum(axis=1, keepdims=True) * xy - pull @ xy)
    return xy
