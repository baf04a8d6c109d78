"""Which measures the search may propose, and which it takes back."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import ropp_geo as rg
from ropp_geo.graph.problem import build_problem
from ropp_geo.optimize.clearance.planning import no_worse
from ropp_geo.optimize.clearance.proposals import Proposer
from ropp_geo.optimize.clearance.pruning import prune
from ropp_geo.optimize.clearance.schemes import Edit, Limits, Measure, Rules
from ropp_geo.optimize.clearance.trials import Trials
from ropp_geo.traffic.constants import Conditions
from ropp_geo.traffic.journeys import Journeys
from ropp_geo.traffic.simulator import Simulator
from tests.support import grid, make_demand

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


def test_going_straight_on_along_a_main_road_is_never_banned(trials):
    rules = trials.rules
    runs = [Journeys(rules.simulator, rules.simulator.today, run) for run in trials.watch(rules.kept, [SEED])]
    proposer = Proposer(rules, rules.kept, runs, np.random.default_rng(0))
    measures = [measure for _ in range(500) for measure in proposer.propose().add]
    bans = {rules.problem.turns.name(where[0]) for kind, where in measures if kind == "turn_ban"}
    streets = rules.problem.network.streets
    main = set(streets["street_id"][streets["highway"] == "secondary"])
    assert len(bans) > 3
    assert not [ban for ban in bans if {ban[0], ban[2]} <= main]


def test_pruning_takes_back_idle_officers_and_keeps_the_corridor_that_pays(trials):
    rules = trials.rules
    graph, node = rules.problem.graph, rules.problem.network.junctions.index.get_loc
    down = [("3", "8"), ("8", "13")]
    arcs = [
        int(np.flatnonzero((graph.head == node(b)) & (graph.head[np.arange(len(graph.head)) ^ 1] == node(a)))[0])
        for a, b in down
    ]
    corridor, idle = (
        Measure("corridor", tuple(arcs)),
        [Measure("officer", (node(corner),)) for corner in ("1", "5", "11")],
    )
    scheme = rules.apply(rules.kept, Edit(add=(corridor, *idle)))
    assert rules.measures(prune(trials, scheme, (3, 0), np.random.default_rng(0))) == [corridor]


@pytest.mark.parametrize(
    ("minutes", "offered"),
    [
        ([70, 102, 75, 80], True),
        ([70, 115, 75, 80], False),
        ([96, 102, 95, 95], False),
        ([100, 100, 100, 100], True),
        ([50, 50, 50, np.inf], False),
    ],
)
def test_a_loss_on_one_draw_is_forgiven_only_beside_a_far_larger_gain(minutes, offered):
    assert no_worse(np.array(minutes, float), np.full(4, 100.0)) is offered
