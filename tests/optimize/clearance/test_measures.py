"""Which measures the search may propose, and which it takes back."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import ropp_geo as rg
from ropp_geo.graph.problem import build_problem
from ropp_geo.model import Turn
from ropp_geo.model.conditions import Conditions
from ropp_geo.model.limits import Limits
from ropp_geo.optimize.clearance.proposals import Proposer
from ropp_geo.optimize.clearance.pruning import prune, trim
from ropp_geo.optimize.clearance.schemes import Edit, Part, Rules
from ropp_geo.optimize.clearance.search import MemeticSearch
from ropp_geo.optimize.clearance.trials import Trials
from ropp_geo.traffic.journeys import Journeys
from ropp_geo.traffic.simulator import Simulator
from tests.support import grid, make_demand, make_network

SEED = (1, 0, 0)


@pytest.fixture
def trials():
    """A grid whose middle row is a main road. One stream keeps to it, and a larger one crosses it."""
    streets = grid(3, 5).streets
    main = streets["from_node"].astype(int).between(6, 10) & streets["to_node"].astype(int).between(6, 10)
    streets = streets.assign(highway=np.where(main, "secondary", "residential"))
    problem = build_problem(rg.Network(streets), make_demand([(6, 10, 250), (3, 13, 400)]))
    rules = Rules(Simulator(problem, Conditions(10, 0)), Limits())
    with ThreadPoolExecutor(2) as pool:
        yield Trials(rules, rules.simulator, rules.kept, pool, SEED)


def proposed_bans(rules):
    simulator = rules.simulator
    runs = [
        Journeys(
            simulator, simulator.today, simulator.run(simulator.roads(simulator.today), simulator.replication(SEED))
        )
    ]
    proposer = Proposer(rules, rules.kept, runs, np.random.default_rng(0))
    measures = [measure for _ in range(500) for measure in proposer.propose().add]
    return sorted({turn for kind, where in measures if kind == "turn_ban" for turn in where})


def test_no_ban_stands_in_the_middle_of_a_intersection():
    network, demand = rg.helsinki_sample()
    rules = Rules(Simulator(build_problem(network, rg.snap_demand(network, demand)), Conditions()), Limits())
    bans, turns, inside = proposed_bans(rules), rules.problem.turns, rules.simulator.intersections.inside
    assert len(bans) > 3
    assert inside.any()
    assert not (inside[turns.arc[bans]] | inside[turns.onto[bans]]).any()


def test_going_straight_on_along_a_main_road_is_never_banned(trials):
    rules = trials.rules
    bans = [*map(rules.problem.turns.name, proposed_bans(rules))]
    streets = rules.problem.network.streets
    main = set(streets["street_id"][streets["highway"] == "secondary"])
    assert len(bans) > 3
    assert not [ban for ban in bans if {ban[0], ban[2]} <= main]


@pytest.mark.parametrize(
    ("destination", "more", "allowed"),
    [(6, [], False), (4, [], True), (6, [(4, 8, 100), (8, 6, 200)], True), (6, [(4, 8, 100)], False)],
)
def test_no_ban_leaves_a_street_only_a_dead_end(destination, more, allowed):
    """A block 1-2-6-5 with a side street 2-3-4. Without the turn 1-2-6, cars must go down that street."""
    network = make_network([(1, 2, 100), (2, 6, 100), (6, 5, 100), (5, 1, 100), (2, 3, 100), (3, 4, 100), *more])
    rules = Rules(Simulator(build_problem(network, make_demand([(1, destination, 10)])), Conditions()), Limits())
    ban = Part("turn_ban", tuple(rules.problem.turns.find(Turn("s0", "2", "s1"))))
    assert (rules.apply(rules.kept, Edit((ban,))) is not None) is allowed


def test_pruning_takes_back_idle_officers_and_keeps_the_corridor_that_pays(trials):
    rules = trials.rules
    graph, node = rules.problem.graph, rules.problem.network.junctions.index.get_loc
    down = [("3", "8"), ("8", "13")]
    arcs = [
        int(np.flatnonzero((graph.head == node(b)) & (graph.head[np.arange(len(graph.head)) ^ 1] == node(a)))[0])
        for a, b in down
    ]
    corridor, idle = (
        Part("corridor", tuple(arcs)),
        [Part("officer", (node(corner),)) for corner in ("1", "5", "11")],
    )
    scheme = rules.apply(rules.kept, Edit(add=(corridor, *idle)))
    seeds = [(3, 0, replication) for replication in range(4)]
    assert rules.measures(prune(trials, scheme, seeds, np.random.default_rng(0))) == [corridor]
    assert rules.measures(trim(trials, scheme, seeds)) == [corridor]


def test_the_shortlist_holds_different_schemes_and_the_best_first(trials):
    search = MemeticSearch(trials, trials, trials.rules.kept, 0)
    search.explore(lambda: search.count > 1500, lambda: None)
    shortlist = search.shortlist()
    assert shortlist[0] is search.best
    assert len({scheme.key for scheme in shortlist}) == len(shortlist) > 1
    best, today = trials.scores(
        [search.best, trials.rules.kept], [(9, 0, replication) for replication in range(4)]
    ).mean(axis=1)
    assert best < today - 0.1
