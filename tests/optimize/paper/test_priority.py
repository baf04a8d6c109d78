import random
from itertools import product

import networkx as nx
import numpy as np
import pytest

import ropp_geo as rg
from ropp_geo.graph.problem import build_problem
from ropp_geo.optimize.paper.encoding import decode
from ropp_geo.optimize.paper.runner import set_up
from ropp_geo.optimize.paper.scoring import Scorer, instance_of
from tests.support import ROOT, digraph, grid, make_demand, random_network, reachable_pairs


def test_it_gives_all_78_valid_plans_of_the_3_by_3_grid_and_no_other():
    network = grid(3, 3)
    scorer = Scorer(instance_of(build_problem(network, make_demand([(1, 1, 1)]))), "priority")
    ends, valid, decoded = network.streets[["from_node", "to_node"]].to_numpy().tolist(), set(), set()
    for plan in product((1, 2), repeat=12):
        own = 2 * np.arange(12, dtype=np.int32) + np.array(plan, np.int32)
        directions = tuple(scorer.directions(np.concatenate([own, ((own - 1) ^ 1) + 1])).tolist())
        decoded.add(directions)
        if nx.is_strongly_connected(nx.DiGraph([pair[:: 3 - 2 * way] for pair, way in zip(ends, plan, strict=True)])):
            valid.add(plan)
            assert directions == plan
    assert decoded == valid and len(valid) == 78


def test_on_mixed_networks_a_street_is_turned_only_where_it_must_be():
    rng, turned = random.Random(4), 0
    for _ in range(30):
        network = random_network(rng, 8, rng.randint(9, 16))
        problem, pairs = build_problem(network, make_demand([(1, 1, 1)])), reachable_pairs(digraph(network))
        free, directions, steps = np.flatnonzero(problem.free), problem.allowed.copy(), []
        sequence = rng.sample(range(1, 2 * len(free) + 1), 2 * len(free))
        for gene in sequence:
            if directions[street := free[(gene - 1) // 2]] == 3:
                directions[street] = 2 - gene % 2
                cuts_off = reachable_pairs(digraph(network, directions)) != pairs
                directions[street] ^= 3 * cuts_off
                steps.append([gene, network.streets["street_id"][street], cuts_off])
        decoding = decode(network, sequence, encoding="priority")
        assert (decoding.plan.directions == directions).all()
        assert decoding.steps[["gene", "street_id", "turned"]].to_numpy().tolist() == steps
        turned += decoding.steps["turned"].sum()
    assert turned > 20


def test_the_error_says_how_long_a_sequence_is():
    with pytest.raises(rg.InputError, match="from 1 to 8 once: two genes per free street"):
        decode(grid(2, 2), [1, 2, 3, 4], encoding="priority")


def test_the_immune_algorithm_finds_the_schematics_optimum_with_it():
    network = rg.read_network(ROOT / "examples/tainan/schematic.geojson")
    demand = rg.snap_demand(network, rg.read_demand(ROOT / "examples/tainan/schematic-3-venues.csv"))
    scorer = Scorer(instance_of(build_problem(network, demand)), "priority")
    assert any(set_up("ia", {}).run(scorer, seed).best_cost == pytest.approx(6_784_250) for seed in range(3))
