"""What drivers' phones know: each link's recent speed, and from it the time still to go to each destination.

Destinations are worked on `WIDTH` at a time, as one table, so that the inner loop runs in the processor's vectors.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from ropp_geo.graph.arrays import Ints
from ropp_geo.graph.compile import step
from ropp_geo.traffic.roads import Roads

WIDTH = 16
TICKS = 8  # per second, the unit of times to go
NO_WAY = 1 << 29
SAMPLE_S, SAMPLES, REROUTE_S = 10, 18, 120
_LARGE_LINKS = 5000  # beyond which routing would take most of a run's time, and is done less often
_LONGEST_S = 20_000.0  # on one link. A scooter takes one that bars it only if it has no other way
_SLOWEST = 0.002  # of the free speed


class Navigation(NamedTuple):
    period_s: int  # in which every table is filled anew
    targets: Ints  # [table, column]: the intersection, or -1
    to_go: Ints  # [table, link, column], from the start of the link. Then all again, on empty streets
    speeds: NDArray[np.float32]  # [sample, link], as shares of the free speed
    cost: Ints  # [for cars or for scooters, link]
    barred: Ints  # the links that bar scooters
    first_scooter_table: int
    first_feeder: Ints  # the movements into link `a` are `feeders[first_feeder[a]:first_feeder[a + 1]]`
    feeders: Ints  # rows of the link that the movement comes from, and its toll
    sweeps: Ints  # the links in order from each corner of the map
    lowered: NDArray[np.bool_]  # per link: its feeders have yet to hear of it


def new_navigation(
    roads: Roads, targets: Ints, move_from: Ints, move_into: Ints, sweeps: Ints, barred: Ints, scooter_tables: int
) -> Navigation:
    count = len(roads.links)
    moves = np.flatnonzero(roads.moves["lanes"])
    moves = moves[np.argsort(move_into[moves], kind="stable")]
    return Navigation(
        period_s=int(REROUTE_S * np.clip(np.count_nonzero(roads.links["lanes"]) / _LARGE_LINKS, 1, 5)),
        targets=targets,
        to_go=np.empty((len(targets) * 2, count, WIDTH), np.int32),
        speeds=np.ones((SAMPLES, count), np.float32),
        cost=np.empty((1 + bool(scooter_tables), count), np.int32),
        barred=barred,
        first_scooter_table=len(targets) - scooter_tables,
        first_feeder=np.searchsorted(move_into[moves], np.arange(count + 1)).astype(np.int32),
        feeders=np.column_stack([move_from[moves], roads.moves["toll_s"][moves] * TICKS]).astype(np.int32),
        sweeps=sweeps[roads.links["lanes"][sweeps] > 0].reshape(len(sweeps), -1),
        lowered=np.zeros(count, bool),
    )


def _lower_row(_: Any, table: Any, row: Any, source: Any, step: Any) -> Any:
    """`table[row] = minimum(table[row], table[source] + step)`, and whether anything changed.

    numba compiles that loop one column at a time.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.VectorType(ir.IntType(32), WIDTH)
        rows = builder.bitcast(context.make_array(table)(context, builder, values[0]).data, vector.as_pointer())
        target = builder.gep(rows, [values[1]])
        steps = ir.Constant(vector, None)
        for column in range(WIDTH):
            steps = builder.insert_element(steps, values[3], ir.IntType(32)(column))
        old = builder.load(target, align=4)
        new = builder.add(builder.load(builder.gep(rows, [values[2]]), align=4), steps)
        lower = builder.icmp_signed("<", new, old)
        builder.store(builder.select(lower, new, old), target, align=4)
        return builder.icmp_unsigned("!=", builder.bitcast(lower, ir.IntType(WIDTH)), ir.IntType(WIDTH)(0))

    return types.boolean(table, types.int64, types.int64, types.int32), generate


lower_row: Any = intrinsic(_lower_row)


@step
def price_links(roads: Roads, navigation: Navigation, now: int) -> None:
    links, speeds = roads.links, navigation.speeds
    for link in range(len(links)):
        total = 0.0
        for sample in range(SAMPLES):
            total += speeds[sample, link]
        seconds = links[link].travel_s / max(total / SAMPLES, _SLOWEST) + links[link].toll_s
        seconds += max(links[link].closed_s - now, 0.0)
        navigation.cost[0, link] = navigation.cost[-1, link] = int(TICKS * min(seconds, _LONGEST_S)) + 1
    if len(navigation.cost) > 1:
        for link in navigation.barred:
            navigation.cost[1, link] = int(TICKS * _LONGEST_S)


@step
def remember_ways(navigation: Navigation) -> None:
    """Keep the first tables, which are of empty streets, for drivers of habit and to tell a delay by."""
    to_go, tables = navigation.to_go, len(navigation.targets)
    for table in range(tables, len(to_go)):
        for link in range(to_go.shape[1]):
            for column in range(WIDTH):
                to_go[table, link, column] = to_go[table - tables, link, column]


@step
def route(roads: Roads, navigation: Navigation, table: int) -> None:
    """Fill one table backwards from its destinations, by label correcting in sweeps across the map (Zhao, 2005)."""
    cost = navigation.cost[int(table >= navigation.first_scooter_table)]
    first_feeder, feeders = navigation.first_feeder, navigation.feeders
    to_go, sweeps, lowered = navigation.to_go[table], navigation.sweeps, navigation.lowered
    for link in range(len(to_go)):
        for column in range(WIDTH):
            to_go[link, column] = NO_WAY
    unsettled = 0
    for column in range(WIDTH):
        intersection = navigation.targets[table, column]
        for arm in range(roads.signals[intersection].arms if intersection >= 0 else 0):
            link = roads.approach[roads.signals[intersection].first_arm + arm]
            if roads.links[link].lanes:
                unsettled += not lowered[link]
                to_go[link, column], lowered[link] = cost[link], True
    sweep = 0
    while unsettled:
        for index in range(sweeps.shape[1]):
            link = sweeps[sweep % len(sweeps), index]
            if lowered[link]:
                lowered[link] = False
                unsettled -= 1
                for feeder in range(first_feeder[link], first_feeder[link + 1]):
                    before = feeders[feeder, 0]
                    fresh = lower_row(to_go, before, link, feeders[feeder, 1] + cost[before]) & ~lowered[before]
                    lowered[before] |= fresh
                    unsettled += fresh
        sweep += 1
