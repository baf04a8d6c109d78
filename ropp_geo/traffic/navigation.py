"""What drivers' phones know: each link's recent speed, and from it the time still to go to each destination.

Destinations are worked on `WIDTH` at a time, as one table, so that the inner loop runs in the processor's vectors.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from ropp_geo.graph.arrays import Floats, Indices, Ints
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
    speed_sums: Floats  # per link
    cost: Ints  # [for cars or for scooters, link]
    barred: Ints  # the links that bar scooters
    first_scooter_table: int
    sweeps: NDArray[np.uint32]  # [corner of the map, movement in order from there]: its two links and its toll


def sweep_orders(xy: Floats) -> Indices:
    """The order of some places from each corner of the map."""
    x, y = xy.T
    return np.argsort([x + y, x - y, -x - y, y - x], kind="stable")


def new_navigation(
    roads: Roads, targets: Ints, move_from: Ints, move_into: Ints, orders: Indices, barred: Ints, scooter_tables: int
) -> Navigation:
    """`orders` are the `sweep_orders` of the movements, by where their second links end."""
    count, is_open = len(roads.links), roads.moves["lanes"] > 0
    moves = np.column_stack([move_from, move_into, roads.moves["toll_s"] * TICKS]).astype(np.uint32)
    return Navigation(
        period_s=int(REROUTE_S * np.clip(np.count_nonzero(roads.links["lanes"]) / _LARGE_LINKS, 1, 5)),
        targets=targets,
        to_go=_aligned_rows(len(targets) * 2 * count).reshape(-1, count, WIDTH),
        speeds=np.ones((SAMPLES, count), np.float32),
        speed_sums=np.full(count, float(SAMPLES)),
        cost=np.empty((1 + bool(scooter_tables), count), np.int32),
        barred=barred,
        first_scooter_table=len(targets) - scooter_tables,
        sweeps=moves.take(orders[is_open[orders]], axis=0).reshape(len(orders), -1, 3),
    )


def _aligned_rows(count: int) -> Ints:
    """Each within one line of the processor's cache."""
    room = np.empty((count + 1) * WIDTH, np.int32)
    return room[-room.ctypes.data // room.itemsize % WIDTH :][: count * WIDTH]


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
    links = roads.links
    for link in range(len(links)):
        seconds = links[link].travel_s / max(navigation.speed_sums[link] / SAMPLES, _SLOWEST) + links[link].toll_s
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
    """Fill one table backwards from its destinations, in sweeps across the map until one changes nothing (Zhao, 2005).

    To skip the movements whose times have not changed would cost more, in branches, than it saves.
    """
    cost, to_go = navigation.cost[int(table >= navigation.first_scooter_table)], navigation.to_go[table]
    for link in range(len(to_go)):
        for column in range(WIDTH):
            to_go[link, column] = NO_WAY
    for column in range(WIDTH):
        intersection = navigation.targets[table, column]
        for arm in range(roads.signals[intersection].arms if intersection >= 0 else 0):
            link = roads.approach[roads.signals[intersection].first_arm + arm]
            if roads.links[link].lanes:
                to_go[link, column] = cost[link]
    sweep, changed = 0, True
    while changed:
        moves, changed = navigation.sweeps[sweep % len(navigation.sweeps)], False
        for move in range(len(moves)):
            link, onto = moves[move, 0], moves[move, 1]
            changed |= lower_row(to_go, link, onto, np.int32(moves[move, 2]) + cost[link])
        sweep += 1
