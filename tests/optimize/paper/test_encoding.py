import random

import networkx as nx
import numba
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from ropp_geo.errors import InputError
from ropp_geo.graph.problem import build_problem
from ropp_geo.optimize.paper.encoding import decode
from ropp_geo.optimize.paper.scoring import Scorer, instance_of
from tests.support import digraph, grid, make_demand, make_network, random_network, reachable_pairs

R1 = [9, 4, 6, 13, 2, 12, 16, 8, 11, 14, 15, 3, 10, 7, 5, 1]
R2 = [13, 2, 7, 15, 3, 1, 14, 8, 9, 6, 12, 11, 16, 10, 4, 5]


def undirected(network):
    return nx.Graph(zip(network.streets.from_node.map(int), network.streets.to_node.map(int), strict=True))


def arcs_of(network, directions):
    return frozenset((int(start), int(end)) for start, end in digraph(network, directions).edges())


def robbins(graph, order, tree):
    back = {(a, b) if order.index(a) > order.index(b) else (b, a) for a, b in graph.edges}
    return frozenset((b, a) if (b, a) in tree else (a, b) for a, b in back)


def as_published(graph, sequence, skip_forced=False):
    order, tree, genes = [sequence[0]], set(), iter(sequence)

    def visit(here):
        while onward := sorted(set(graph[here]) - set(order)):
            there = onward[0 if skip_forced and len(onward) == 1 else next(genes) % len(onward)]
            order.append(there)
            tree.add((here, there))
            visit(there)

    visit(sequence[0])
    return order, robbins(graph, order, tree)


def test_the_papers_first_two_steps():
    steps = decode(grid(4, 4), R1).tree[["from_node", "to_node", "gene", "choices", "picked"]]
    assert steps.to_numpy().tolist()[:2] == [["9", "5", 9, 3, 1], ["5", "1", 4, 2, 1]]


def test_r1_does_not_beat_r2_on_either_reading_of_the_paper():
    def cost(arcs):
        return sum(nx.shortest_path_length(nx.DiGraph(list(arcs)), 1, end) for end in (7, 13))

    network = grid(4, 4)
    assert [cost(arcs_of(network, decode(network, each).plan.directions)) for each in (R1, R2)] == [14, 8]
    assert [cost(as_published(undirected(network), each, skip_forced=True)[1]) for each in (R1, R2)] == [10, 8]


def test_on_a_simple_bridgeless_graph_it_is_the_papers_own():
    rng, tried = random.Random(0), 0
    while tried < 25:
        graph = nx.gnm_random_graph(12, 20, seed=rng)
        if nx.is_connected(graph) and not nx.has_bridges(graph):
            tried += 1
            network = make_network([(a + 1, b + 1, 10) for a, b in rng.sample(list(graph.edges), 20)])
            sequence = rng.sample(range(1, 13), 12)
            order, arcs = as_published(undirected(network), sequence)
            decoding = decode(network, sequence)
            assert arcs_of(network, decoding.plan.directions) == arcs
            assert decoding.labels.sort_values().index.map(int).tolist() == order


@pytest.mark.parametrize("encoding", ["dfs", "priority"])
@pytest.mark.parametrize("weights", [(12, 2, 2, 1, 1), (3, 2, 2, 0, 0), (1, 0, 0, 0, 0)])
def test_any_permutation_gives_a_valid_plan(weights, encoding):
    rng = random.Random(1)
    for _ in range(25):
        size = rng.randint(2, 12)
        network = random_network(rng, size, rng.randint(size, 2 * size + 2), weights)
        problem = build_problem(network, make_demand([(1, 1, 1)]))
        scorer, pairs = Scorer(instance_of(problem), encoding), reachable_pairs(digraph(network))
        for _ in range(20):
            sequence = np.array(rng.sample(range(1, scorer.size + 1), scorer.size), np.int32)
            directions = scorer.directions(sequence)
            assert reachable_pairs(digraph(network, directions)) == pairs
            assert set(directions[problem.free]) <= {1, 2}
            assert (directions == problem.allowed)[~problem.free].all()
        assert (decode(network, sequence, encoding=encoding).plan.directions == directions).all()


def test_a_tree_street_is_turned_where_one_ways_leave_no_way_back():
    decoding = decode(make_network([(1, 2, 10), (1, 3, 10, "forward"), (3, 2, 10, "forward")]), [1, 2, 3])
    assert decoding.tree["to_node"].tolist() == ["3", "2"]
    decoding = decode(make_network([(2, 1, 10), (2, 3, 10, "forward"), (3, 1, 10, "forward")]), [2, 1, 3])
    assert decoding.tree[["to_node", "turned"]].to_numpy().tolist() == [["1", True], ["3", False]]


@pytest.mark.parametrize("sequence", [[1, 2, 3], [0, 1, 2, 3], [1, 2, 2, 4], [1, 2, 3, 4.5], "1234", [], None])
def test_only_a_permutation_is_decoded(sequence):
    with pytest.raises(InputError, match="from 1 to 4 once"):
        decode(grid(2, 2), sequence)


@numba.njit
def distance_from(source, onward):
    """The summed distance to all nodes, or -1. Sets of nodes are bit masks."""
    seen, before, total = 1 << source, 0, 0
    while seen != before:
        before = seen
        for node in range(len(onward)):
            if before >> node & 1:
                seen |= onward[node]
            else:
                total += 1
    return total if seen == (1 << len(onward)) - 1 else -1


@numba.njit
def all_orientations(ends, onward):
    """Per strong orientation, its distances summed over all pairs and from the first corner."""
    found = []
    for step in range(1, (1 << len(ends)) + 1):
        street = 0
        while street < len(ends) - 1 and not step >> street & 1:  # a Gray code: one street turns at a time
            street += 1
        onward[ends[street, 0]] ^= 1 << ends[street, 1]
        onward[ends[street, 1]] ^= 1 << ends[street, 0]
        if onward.min() == 0:
            continue
        total = 0
        for source in range(len(onward)):
            distance = distance_from(source, onward)
            if distance < 0:
                break
            total += distance
        else:
            found.append((total, distance_from(0, onward)))
    return found


def all_searches(graph, order, tree=(), picks=()):
    """Every depth-first search from `order[0]`, with the (place, count) of each step's pick."""
    here = next((node for node in reversed(order) if set(graph[node]) - set(order)), None)
    if here is None:
        yield robbins(graph, order, tree), picks
        return
    onward = sorted(set(graph[here]) - set(order))
    for place, there in enumerate(onward):
        yield from all_searches(graph, [*order, there], (*tree, (here, there)), (*picks, (place, len(onward))))


def sequence_for(root, picks):
    """A permutation that starts at `root` and makes these picks, if there is one."""
    genes = np.arange(1, len(picks) + 2)
    misfit = np.array([genes % count != place for place, count in (*picks, (0, 1))])
    misfit[0] |= genes != root
    steps, chosen = linear_sum_assignment(misfit)
    return None if misfit[steps, chosen].any() else genes[chosen].astype(np.int32)


@pytest.mark.parametrize(
    ("shape", "strong", "by_search", "optimum", "best_search", "corner", "by_sequence", "best_sequence"),
    [
        ((3, 3), 78, 52, 208, 222, 22, 34, 222),
        ((3, 4), 1014, 294, 430, 470, 34, 167, 470),
        ((4, 4), 50556, 2808, 856, 1006, 54, 1154, 1032),
    ],
)
def test_exhaustive_grids(shape, strong, by_search, optimum, best_search, corner, by_sequence, best_sequence):
    network = grid(*shape, length_m=1)
    graph = undirected(network)
    onward = np.array([sum(1 << other - 1 for other in graph[node] if other > node) for node in sorted(graph)])
    totals = np.array(all_orientations(np.array(graph.edges) - 1, onward))
    assert (len(totals), *totals.min(axis=0)) == (strong, optimum, corner)

    searches = [(root, *search) for root in graph for search in all_searches(graph, [root])]
    costs = {arcs: nx.wiener_index(nx.DiGraph(list(arcs))) for arcs in {arcs for _, arcs, _ in searches}}
    assert (len(costs), min(costs.values())) == (by_search, best_search)

    scorer = Scorer(instance_of(build_problem(network, make_demand([(a, b, 1) for a in graph for b in graph]))))
    ends, cost, expressed = network.streets[["from_node", "to_node"]].astype(int).to_numpy(), np.empty(1), set()
    for root, arcs, picks in searches:
        if (sequence := sequence_for(root, picks)) is not None:
            driven = np.where(scorer.directions(sequence)[:, None] == 1, ends, ends[:, ::-1])
            scorer.score(sequence[None], cost)
            assert (set(map(tuple, driven.tolist())), cost[0]) == (arcs, costs[arcs])
            expressed.add(arcs)
    assert (len(expressed), min(map(costs.get, expressed))) == (by_sequence, best_sequence)
