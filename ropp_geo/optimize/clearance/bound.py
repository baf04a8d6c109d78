"""A time that no measure can beat: that of the window and the drive, or of the narrowest cut."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, maximum_flow

from ropp_geo.graph.arrays import open_arcs
from ropp_geo.model.directions import FORWARD, TWO_WAY
from ropp_geo.traffic.cars import WARM_UP_S
from ropp_geo.traffic.simulator import HEADLINE_SHARE, Simulator

_HALVINGS = 10
_MOST_CUTS = 12  # of the largest venues, and of the largest destinations


def lower_bound_min(simulator: Simulator, should_stop: Callable[[], bool] = lambda: False) -> float:
    """It holds for the time until 95% have arrived, and so for the last car too, in the runs that judge a plan."""
    problem, links, at = simulator.problem, simulator.roads(simulator.today).links, simulator.builder.at
    # Each direction that the rules allow gets all of its street's lanes, and junctions hold nobody up.
    one_way = np.where(problem.allowed == TWO_WAY, FORWARD, problem.allowed).astype(np.int8)
    lanes = np.repeat(simulator.builder.lanes(one_way).reshape(-1, 2).max(axis=1), 2)
    arcs = np.flatnonzero(open_arcs(problem.allowed) & (at != at[np.arange(len(at)) ^ 1]))
    starts, ends, count = at[arcs ^ 1], at[arcs], len(simulator.intersections.xy)
    order = np.argsort(links["travel_s"][arcs], kind="stable")
    quickest = order[np.unique(starts[order].astype(np.int64) * count + ends[order], return_index=True)[1]]
    inward = csr_array((links["travel_s"][arcs[quickest]], (ends[quickest], starts[quickest])), shape=(count, count))

    bounds = []
    for replication in map(simulator.replication, simulator.judging_seeds):
        cars = replication.cars[replication.cars["event"] >= 0]
        origin, goal = cars["origin"], replication.targets[cars["table"], cars["column"]]
        goals, row = np.unique(goal, return_inverse=True)
        drive_s = dijkstra(inward, indices=goals)[row, origin]
        needed = int(HEADLINE_SHARE * len(cars)) + 1
        bounds.append(float(np.sort(cars["ready_s"] + drive_s)[needed - 1]) - WARM_UP_S)

    def passes(chosen: np.ndarray, seconds: float) -> bool:
        """Whether all but the last 5% of these cars can get through, if each may end at any of their destinations."""
        out, home = np.bincount(origin[chosen], minlength=count), np.bincount(goal[chosen], minlength=count)
        room = np.minimum(lanes[arcs] * (np.floor(seconds / links["headway_s"][arcs]) + 1), len(cars))
        nodes = np.arange(count)
        tails = np.concatenate([starts, np.full(count, count), nodes])
        heads = np.concatenate([ends, nodes, np.full(count, count + 1)])
        matrix = csr_array((np.concatenate([room, out, home]).astype(np.int32), (tails, heads)), shape=(count + 2,) * 2)
        return maximum_flow(matrix, count, count + 1).flow_value >= chosen.sum() - (len(cars) - needed)

    low = float(np.mean(bounds))
    largest = [side == node for side in (origin, goal) for node in np.argsort(-np.bincount(side))[:_MOST_CUTS]]
    for chosen in (np.ones(len(cars), bool), *largest):
        if np.isfinite(low) and not should_stop() and not passes(chosen, low):
            high = low + len(cars) * float(links["headway_s"].max())
            for _ in range(2 * _HALVINGS):
                if should_stop():
                    break
                middle = (low + high) / 2
                low, high = (low, middle) if passes(chosen, middle) else (middle, high)
    return low / 60
