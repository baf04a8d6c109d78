import random
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from ropp_geo.errors import InfeasibleError, InputError
from ropp_geo.optimize.paper.distance import total_distance
from ropp_geo.optimize.paper.encoding import decode
from tests.support import digraph, grid, make_demand, make_network, random_demand, random_network

RING, ONE_TRIP = grid(2, 2), make_demand([(1, 2, 1)])
CLOCKWISE = ["forward", "backward", "backward", "forward"]


@pytest.mark.parametrize("encoding", ["dfs", "priority"])
def test_plans_sequences_and_rows_cost_what_networkx_finds(encoding):
    rng = random.Random(5)
    for _ in range(8):
        network = random_network(rng, 8, 16)
        demand = random_demand(rng, network)
        free = (network.streets["rule"] == "free") & ~decode(network, range(1, 9)).plan.only_links
        size = 8 if encoding == "dfs" else 2 * free.sum()
        rows = [rng.sample(range(1, size + 1), size) for _ in range(3)]
        cost = partial(total_distance, network, demand, encoding=encoding)
        for row, among_rows in zip(rows, cost(rows), strict=True):
            decoding = decode(network, row, encoding=encoding)
            twin, trips = digraph(network, decoding.plan.directions), demand.trips.itertuples()
            right = sum(t.vehicles * nx.dijkstra_path_length(twin, t.venue_node, t.destination_node) for t in trips)
            assert [among_rows, cost(row), cost(decoding), cost(decoding.plan)] == [right] * 4
    assert type(cost(rows[0])) is float and cost(pd.Series(rows[:1])).shape == (1,)


def test_more_rows_than_one_compiled_call_takes():
    network, demand = grid(10, 10), make_demand([(start, 101 - start, 1) for start in range(1, 101)])
    rows = np.argsort(np.random.default_rng(0).random((200, 100))) + 1
    assert total_distance(network, demand, rows).tolist() == [total_distance(network, demand, row) for row in rows]


def test_the_demand_is_snapped_once_and_again_after_an_edit():
    network, demand, snaps = grid(2, 2), make_demand([(1, 4, 1)]), []
    cost = partial(total_distance, network, demand, [1, 2, 3, 4], snap=lambda _, given: snaps.append(1) or given)
    assert (cost(), cost(), len(snaps)) == (200, 200, 1)
    demand.trips.loc[0, "vehicles"] = 3
    assert (cost(), len(snaps)) == (600, 2)
    network.streets.loc[:, "length_m"] = 10.0
    assert (cost(), cost(), len(snaps)) == (60, 60, 3)


@pytest.mark.parametrize(
    "x", [[1, 2, 3], [[1, 2, 3, 4], [1, 2]], [[1, 2, 3, 4], [1, 2, 2, 4]], [1, 2, 3, np.nan], "plan", None]
)
def test_what_is_neither_a_plan_nor_a_sequence_is_refused(x):
    with pytest.raises(InputError, match="from 1 to 4 once"):
        total_distance(RING, ONE_TRIP, x)


def test_a_plan_that_strands_a_trip_costs_infinity_and_rules_that_do_are_refused():
    plan = decode(RING, [1, 2, 3, 4]).plan.with_changes(directions={"s0": "backward", "s3": "forward"})
    assert total_distance(RING, ONE_TRIP, plan) == np.inf
    with pytest.raises(InfeasibleError):
        total_distance(make_network([(2, 1, 10, "forward")]), ONE_TRIP, [1, 2])


def test_a_graph_and_a_table_of_trips_will_do_and_their_edits_count():
    graph = nx.Graph([(1, 2, {"length": 3}), (2, 3, {"length": 4}), (3, 1, {"length": 5})])
    trips = pd.DataFrame({"venue_node": [1, 2], "destination_node": [2, 1], "vehicles": 1})
    assert total_distance(graph, trips, decode(graph, [1, 2, 3])) == 12
    graph[1][2]["length"] = 13
    assert total_distance(graph, trips, [1, 2, 3]) == 22


@pytest.mark.parametrize("size", [2, lambda network: len(network.streets) // 2])
def test_a_users_decoder_has_its_own_size(size):
    def round_the_block(network, sequence):
        return CLOCKWISE if sequence[0] == 1 else np.array([2, 1, 1, 2])

    round_the_block.size = size
    assert total_distance(RING, ONE_TRIP, [[1, 2], [2, 1]], encoding=round_the_block).tolist() == [100, 300]
    assert repr(decode(RING, [1, 2], encoding=round_the_block)) == "<Decoding: 2 genes of round_the_block>"


def test_a_users_decoder_cannot_break_a_rule():
    ruled = RING.with_rules({"s0": "two_way", "s1": "backward"})
    plan = decode(ruled, [1, 2, 3, 4], encoding=lambda *_: [None, "forward", "backward", "forward"]).plan
    assert plan.directions.tolist() == [3, 2, 2, 1]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "must return 4 directions"),
        (CLOCKWISE[1:], "must return 4 directions"),
        ([1, 2, 2, 3], "gave 3 for"),
        (["forward"] * 4, "cuts junctions off"),
    ],
)
def test_a_users_decoder_must_give_a_valid_plan(answer, message):
    with pytest.raises(InputError, match=message):
        total_distance(RING, ONE_TRIP, [1, 2, 3, 4], encoding=lambda *_: answer)
