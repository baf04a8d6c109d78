"""Control points grouped into sectors, each of which fits one detail map."""

from collections.abc import Sequence

import numpy as np

from ropp_geo.graph.arrays import Floats

SECTOR_M = (900, 620)  # from west to east, and from south to north


def group_into_sectors(points: Floats, nodes: Sequence[int]) -> list[list[int]]:
    """Cover `nodes` with few rectangles. The nodes keep their order within a sector, and so do the sectors' first."""
    width, height = SECTOR_M
    east, north = points[list(nodes)].T
    waiting, groups = np.argsort(east, kind="stable"), []
    while len(waiting):
        # The westernmost point is on its sector's west edge, which leaves only the south edge to choose.
        seed = waiting[0]
        near = waiting[(east[waiting] <= east[seed] + width) & (np.abs(north[waiting] - north[seed]) <= height)]
        norths = np.sort(north[near])
        souths = norths[norths <= north[seed]]
        south = souths[np.argmax(np.searchsorted(norths, souths + height, "right") - np.arange(len(souths)))]
        members = np.union1d(near[(north[near] >= south) & (north[near] <= south + height)], [seed])
        groups.append(members.tolist())
        waiting = waiting[~np.isin(waiting, members)]
    return [[nodes[index] for index in group] for group in sorted(groups)]
