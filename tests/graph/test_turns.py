"""Legal turns and the guarantee, against a twin in networkx."""

import random

import networkx as nx
import numpy as np
import pytest

from ropp_geo.graph.arrays import allowed_directions, build_graph
from ropp_geo.graph.connectivity import complete_orientation
from ropp_geo.graph.guarantee import Guarantee
from ropp_geo.graph.reach import members
from ropp_geo.graph.turns import TurnTable
from ropp_geo.model import Turn
from ropp_geo.model.measures import turns_in
from tests.support import all_turns, make_network, random_network, with_bans

BY_RULE = {"forward": 1, "backward": 2, "two_way": 3, "closed": 0}


def moves(network, directions, bans):
    """The graph of legal turns between (street, tail, head)."""
    streets, twin = network.streets, nx.DiGraph()
    for street, start, end, bits in zip(streets.street_id, streets.from_node, streets.to_node, directions, strict=True):
        twin.add_nodes_from([(street, start, end)] * (bits & 1) + [(street, end, start)] * (bits >> 1))
    for way in list(twin):
        options = [other for other in twin if other[1] == way[2] and (way[0], way[2], other[0]) not in bans]
        twin.add_edges_from((way, other) for other in [other for other in options if other[0] != way[0]] or options)
    return twin


def reach(twin):
    return {way: {other[2] for other in nx.descendants(twin, way) | {way}} for way in twin}


def pairs(reached):
    return {(way[1], end) for way, ends in reached.items() for end in ends if end != way[1]}


class Case:
    def __init__(self, seed, junctions=7, streets=14):
        rng = random.Random(seed)
        network = random_network(rng, junctions, streets)
        self.standing = {turn for turn in all_turns(network) if rng.random() < 0.25}
        self.new = {turn for turn in all_turns(network) if rng.random() < 0.04} - self.standing
        self.network = with_bans(network, self.standing)
        rows = list(zip(network.streets.rule, network.streets.today, strict=True))
        today = [BY_RULE.get(rule, 3 if now == "two_way" else 1) for rule, now in rows]
        self.directions = np.array([BY_RULE.get(rule, rng.choice([1, 2, 3, 3, 3])) for rule, _ in rows], np.int8)
        self.today = reach(moves(network, today, self.standing))
        self.turns = TurnTable(self.network, build_graph(self.network))
        self.guarantee = Guarantee(self.turns)

    def reach(self, bans):
        return reach(moves(self.network, self.directions.tolist(), bans))

    def lost(self, bans):
        return pairs(self.today) - pairs(self.reach(bans))

    def traps(self, bans):
        possible = self.reach(self.new)
        from_end = {way: {end for w, ends in self.today.items() if w[1] == way[2] for end in ends} for way in possible}
        return [w for w, ends in self.reach(bans).items() if self.today.get(w, from_end[w]) & possible[w] - ends]


@pytest.fixture(scope="module")
def cases():
    return [Case(seed) for seed in range(120)]


def test_legal_turns_are_those_of_the_twin(cases):
    for case in cases:
        turns, bans = case.turns, case.standing | case.new
        expected = {(a[0], a[2], b[0]) for a, b in moves(case.network, case.directions.tolist(), bans).edges}
        assert turns.names(turns.legal(case.directions, turns.flags(bans))) == expected
        assert turns.names(turns.standing) == turns_in(case.network.streets)
        assert turns.between(turns.arc, turns.onto).tolist() == list(range(len(turns.arc)))


def test_the_pairs_that_lose_their_way_are_those_of_the_twin(cases):
    verdicts = []
    for case in cases:
        ids, bans = case.network.junctions.index, case.standing | case.new
        losses = case.guarantee.losses(case.directions, case.turns.flags(bans))
        assert {(ids[loss.node], end) for loss in losses for end in ids[members(loss.junctions, 7)]} == case.lost(bans)
        verdicts.append(case.guarantee.holds(case.directions, case.turns.flags(bans)))
        assert verdicts[-1] == (not case.lost(bans))
    assert 20 < sum(verdicts) < 100


def test_lifted_bans_free_everyone_and_none_can_be_spared(cases):
    larger = [Case(seed, 20, 32) for seed in range(25)]  # with several pockets of streets that bans shut off
    for case in larger:
        graph, free = case.turns.graph, (case.network.streets.rule == "free").to_numpy()
        case.directions = complete_orientation(graph, allowed_directions(case.network), free)
    lifting = 0
    for seed, case in enumerate(cases + larger):
        bans = case.standing | case.new
        found = case.guarantee.lifts(case.directions, case.turns.flags(bans))
        if found is None:
            assert case.lost(case.new), seed
            continue
        lifted = case.turns.names(found)
        assert lifted <= case.standing
        assert not case.lost(bans - lifted) and not case.traps(bans - lifted), seed
        for spared in lifted:
            assert case.lost(bans - lifted | {spared}) or case.traps(bans - lifted | {spared}), seed
        lifting += bool(lifted)
    assert lifting > 45


def test_a_turn_whose_streets_do_not_meet_names_nothing():
    network = make_network([(1, 2, 100), (2, 3, 100)])
    turns = TurnTable(network, build_graph(network))
    assert [len(turns.find(Turn("s0", *rest))) for rest in (("2", "s1"), ("1", "s1"), ("9", "s1"), ("2", "x"))] == [
        1,
        0,
        0,
        0,
    ]
