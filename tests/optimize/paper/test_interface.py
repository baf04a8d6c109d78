import random
import tracemalloc

import networkx as nx
import numpy as np
import pytest

from ropp_geo.errors import InputError
from ropp_geo.graph.problem import build_problem
from ropp_geo.optimize.paper.immune import keep_distinct
from ropp_geo.optimize.paper.interface import Search, SearchOver
from ropp_geo.optimize.paper.operators import cross, swap_genes
from ropp_geo.optimize.paper.scoring import Scorer, instance_of
from tests.support import digraph, grid, make_demand, random_demand, random_network


def new_search(network=None, demand=None, population=50, iterations=100):
    scorer = Scorer(instance_of(build_problem(network or grid(3, 3), demand or make_demand([(1, 9, 1), (3, 4, 2)]))))
    return Search(scorer, population, iterations, np.random.default_rng(0), None), scorer


def test_costs_match_networkx_on_mixed_networks():
    rng = random.Random(2)
    for _ in range(30):
        network = random_network(rng, 9, 17)
        demand = random_demand(rng, network, rng.randint(1, 8))
        search, scorer = new_search(network, demand)
        sequences = search.random_sequences(5)
        for sequence, cost in zip(sequences, search.evaluate(sequences), strict=True):
            twin = digraph(network, scorer.directions(sequence))
            trips = demand.trips.itertuples()
            assert cost == sum(
                t.vehicles * nx.dijkstra_path_length(twin, t.venue_node, t.destination_node) for t in trips
            )


def test_scoring_allocates_nothing_per_sequence():
    search, scorer = new_search()
    many = 20_000
    sequences, costs = search.random_sequences(many), np.empty(many)
    scorer.warm_up()
    peaks = []
    for count in (1, many) * 3:  # other threads allocate too, so the least of several counts
        tracemalloc.start()  # numba's arrays come from Python's allocator, so they are traced
        scorer.score(sequences[:count], costs[:count])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert min(peaks[1::2]) < min(peaks[::2]) + many / 2  # half a byte each; the call itself varies by 500


def test_rank_is_a_stable_argsort():
    search = new_search()[0]
    positions = np.concatenate([search.rng.normal(size=(50, 9)), search.rng.integers(-2, 2, (50, 9))])
    positions[-1, :4] = 0.0, -0.0, np.inf, -np.inf
    assert (search.rank(positions) == np.argsort(positions, kind="stable") + 1).all()
    with pytest.raises(InputError, match="9 real numbers"):
        search.rank(np.full(9, np.nan))


def test_an_iteration_is_a_population_of_evaluations_however_they_are_grouped():
    search = new_search(population=4, iterations=5)[0]
    sequences = search.random_sequences(30)
    costs = new_search()[0].evaluate(sequences)
    search.evaluate(sequences[0])
    search.evaluate(sequences[1:10].tolist())
    with pytest.raises(SearchOver):
        search.evaluate(sequences[10:])
    assert search.evaluations == 20
    assert search.history.tolist() == [costs[:count].min() for count in range(4, 21, 4)]
    assert (search.best_sequence == sequences[costs[:20].argmin()]).all()


@pytest.mark.parametrize(
    "sequence", [range(9), range(2, 11), [1] * 9, range(1, 9), np.arange(1.0, 10), np.arange(1, 10) + 2**32]
)
def test_only_permutations_are_scored(sequence):
    with pytest.raises(InputError, match="from 1 to 9 once"):
        new_search()[0].evaluate(np.array(sequence))


def test_crossover_gives_the_textbook_child():
    class Cuts:
        def integers(self, *_):
            return np.array([[3, 7]], np.int32)

        random = staticmethod(np.zeros)

    child = np.array([[1, 2, 3, 4, 5, 6, 7, 8, 9]], np.int32)
    cross(Cuts(), child, np.array([[4, 5, 2, 1, 8, 7, 6, 9, 3]], np.int32), 1)
    assert child.tolist() == [[4, 2, 3, 1, 8, 7, 6, 5, 9]]


def test_a_swap_changes_two_genes_of_the_chosen_rows_only():
    search = new_search()[0]
    before, chosen = search.random_sequences(40), np.arange(40) % 2 == 0
    after = before.copy()
    swap_genes(search.rng, after, chosen)
    assert ((before != after).sum(axis=1) == 2 * chosen).all()


def test_the_memory_drops_near_duplicates():
    pool, kept = np.array([[1, 2, 3, 4], [1, 2, 4, 3], [4, 3, 2, 1], [1, 3, 2, 4]], np.int32), np.empty(3, np.intp)
    assert kept[: keep_distinct(pool, np.array([1, 0, 2, 3]), 1, kept)].tolist() == [1, 2]
