"""Which measures the search may propose, which it adds for them, and which it takes back."""

import numpy as np
import pytest
import shapely

import ropp_geo as rg
from ropp_geo.errors import InputError
from ropp_geo.graph.problem import build_problem
from ropp_geo.model import Measures
from ropp_geo.model.conditions import Conditions
from ropp_geo.model.limits import Limits
from ropp_geo.model.measures import Green, Hold, Officer, OneWay, TurnBan
from ropp_geo.optimize.clearance.kinds import KINDS
from ropp_geo.optimize.clearance.late_cars import LateCar
from ropp_geo.optimize.clearance.pruning import prune
from ropp_geo.optimize.clearance.schemes import Edit, Rules
from ropp_geo.optimize.clearance.starts import least_scheme
from ropp_geo.optimize.clearance.trials import TrialCase, Trials, run
from ropp_geo.optimize.clearance.workers import workers_for
from ropp_geo.traffic.journeys import Journeys
from ropp_geo.traffic.simulator import Simulator
from tests.support import grid, make_demand, make_network

TOP = (OneWay("s0", True), OneWay("s1", True))


def block(length_m=100, columns=(), **limits):
    """Junctions 1 2 3 above 4 5 6, on four lanes."""
    streets = grid(2, 3, length_m).streets.assign(lanes=4, lanes_forward=2, lanes_backward=2, **dict(columns))
    problem = build_problem(rg.Network(streets), make_demand([(1, 3, 10)]))
    return Rules(Simulator(problem, Conditions(10, 0)), Limits(**limits))


def with_parts(rules, *parts):
    return rules.apply(rules.kept, Edit(parts))


@pytest.fixture
def rules():
    """A grid whose middle row is a main road. One stream keeps to it, and a larger one crosses it."""
    streets = grid(3, 5).streets
    main = streets["from_node"].astype(int).between(6, 10) & streets["to_node"].astype(int).between(6, 10)
    streets = streets.assign(highway=np.where(main, "secondary", "residential"), lanes_source="given")
    problem = build_problem(rg.Network(streets), make_demand([(6, 10, 250), (3, 13, 400)]))
    return Rules(Simulator(problem, Conditions(10, 0)), Limits())


def proposed(rules, kind):
    simulator, outcome = run(rules.simulator, TrialCase((1, 0), drawn=False), rules.simulator.today)
    car = LateCar(rules, Journeys(simulator, simulator.today, outcome), np.random.default_rng(0))
    return {part[0] for _ in range(200) if car.follow() for part in KINDS[kind].propose(car, car.spot())}


def test_no_ban_stands_in_the_middle_of_an_intersection_and_greens_are_for_signals():
    network, demand = rg.helsinki_sample()
    rules = Rules(Simulator(build_problem(network, rg.snap_demand(network, demand)), Conditions()), Limits())
    turns, intersections = rules.problem.turns, rules.simulator.intersections
    bans = turns.flags(ban.turn for ban in proposed(rules, TurnBan))
    assert bans.sum() > 3
    assert intersections.inside.any()
    assert not (intersections.inside[turns.arc[bans]] | intersections.inside[turns.onto[bans]]).any()
    retimed = intersections.of_node[[rules.nodes[green.junction] for green in proposed(rules, Green)]]
    assert len(retimed)
    assert set(retimed) <= set(intersections.of_node[network.junctions["signal"]])


def test_going_straight_on_along_a_main_road_is_never_banned(rules):
    bans, streets = proposed(rules, TurnBan), rules.problem.network.streets
    main = set(streets["street_id"][streets["highway"] == "secondary"])
    assert len(bans) > 3
    assert not [ban for ban in bans if {ban.street, ban.onward} <= main]


@pytest.mark.parametrize(("length_m", "posted"), [(30, False), (60, True)])
def test_no_officer_stands_where_no_queue_has_room(length_m, posted):
    problem = build_problem(grid(3, 3, length_m), make_demand([(4, 6, 300), (2, 8, 300)]))
    assert bool(proposed(Rules(Simulator(problem, Conditions(3, 0)), Limits()), Officer)) is posted


@pytest.mark.parametrize(
    ("side_m", "today", "posted"), [(50, "one_way", False), (80, "one_way", True), (50, "two_way", True)]
)
def test_no_officer_stops_a_small_one_way_ring_that_the_map_does_not_call_a_roundabout(side_m, today, posted):
    ring = [(n, n % 4 + 1, side_m, "free", today) for n in (1, 2, 3, 4)]
    network = make_network([*ring, *((n, n + 10, 200) for n in (1, 2, 3, 4))])
    problem = build_problem(network, make_demand([(11, 13, 300), (12, 14, 300)]))
    assert bool(proposed(Rules(Simulator(problem, Conditions(3, 0)), Limits()), Officer)) is posted


def beside_a_signal(apart_m, **limits):
    """A road 1-2-3-4 with a signal at 3, and side streets at 2 and 3. A loop 1-12-2 goes round its wide first block."""
    east = np.cumsum([0, 200, apart_m, 200]) / 111_320
    places = {str(n + 1): (x, 0) for n, x in enumerate(east)} | {"12": (east[1], 0.002), "13": (east[2], -0.002)}
    links = [(1, 2, 200), (2, 3, apart_m), (3, 4, 200), (2, 12, 220), (3, 13, 220), (1, 12, 300)]
    streets = make_network(links).streets.assign(lanes=4, lanes_forward=2, lanes_backward=2)
    lines = [shapely.LineString([places[a], places[b]]) for a, b in streets[["from_node", "to_node"]].to_numpy()]
    signals = {f"signal_{end}": streets[f"{end}_node"] == "3" for end in ("from", "to")}
    network = rg.Network(streets.assign(geometry=lines, **signals))
    problem = build_problem(network, make_demand([(1, 4, 300), (12, 13, 300)]))
    return Rules(Simulator(problem, Conditions(3, 0)), Limits(**limits))


@pytest.mark.parametrize(("apart_m", "posted"), [(50, False), (75, True)])
def test_no_officer_stands_just_beside_another_junctions_signal_not_even_for_a_contraflow(apart_m, posted):
    rules = beside_a_signal(apart_m)
    assert (Officer("2") in proposed(rules, Officer)) is posted
    scheme = with_parts(rules, (OneWay("s0", True),))
    assert (scheme and scheme.records) == ({Officer("2")} if posted else None)


def test_the_planners_own_contraflow_keeps_its_officer_beside_a_signal():
    rules = beside_a_signal(50, keep=(OneWay("s0", True),))
    scheme = rules.apply(least_scheme(rules), Edit(((Hold("12", 5.0),),)))
    assert scheme.records == {Officer("2"), Hold("12", 5.0)}


def test_only_car_parks_are_held(rules):
    holds = proposed(rules, Hold)
    assert holds
    assert {hold.junction for hold in holds} <= {"3", "6"}


@pytest.mark.parametrize(
    ("destination", "more", "allowed"),
    [(6, [], False), (4, [], True), (6, [(4, 8, 100), (8, 6, 200)], True), (6, [(4, 8, 100)], False)],
)
def test_no_ban_leaves_a_street_only_a_dead_end(destination, more, allowed):
    """A block 1-2-6-5 with a side street 2-3-4. Without the turn 1-2-6, cars must go down that street."""
    network = make_network([(1, 2, 100), (2, 6, 100), (6, 5, 100), (5, 1, 100), (2, 3, 100), (3, 4, 100), *more])
    rules = Rules(Simulator(build_problem(network, make_demand([(1, destination, 10)])), Conditions()), Limits())
    assert (with_parts(rules, (TurnBan("s0", "2", "s1"),)) is not None) is allowed


def test_a_wide_contraflow_brings_its_officer_and_takes_them_away_again():
    rules = block()
    scheme = with_parts(rules, TOP)
    assert scheme.records == {Officer("3")}
    assert rules.signing.verdict(scheme.directions, Measures(records=scheme.records), rules.limits)["signable"]
    assert rules.apply(scheme, Edit(drop=(TOP,))).key == rules.kept.key


def test_another_post_makes_room_for_that_officer():
    rules = block(officers=1)
    scheme = with_parts(rules, (Officer("5"),))
    assert rules.apply(scheme, Edit((TOP,))) is None
    assert rules.apply(scheme, Edit((TOP,)), spare=rules.parts(scheme)).records == {Officer("3")}


@pytest.mark.parametrize(
    "options",
    [
        {"officers": 0},
        {"officers": 1, "keep": (Officer("5"),)},
        {"forbid": (Officer("3"),)},
        {"forbid": (OneWay("s0", False), OneWay("s1", True))},
        {"contraflow_m": 150},
        {"max_changes": 1},
        {"max_detour_m": 150},
        {"length_m": 1600},
        {"columns": {"speed_kmh": [*[50] * 6, 90]}},
        {"columns": {"highway": "trunk_link"}},
    ],
)
def test_a_contraflow_that_cannot_be_signed_or_breaks_a_limit_is_not_made(options):
    assert with_parts(block(**options), TOP) is None


@pytest.mark.parametrize("record", [Officer("2"), Green("s0", "2", 90), Hold("1", 10), TurnBan("s0", "2", "s5")])
def test_what_is_forbidden_is_not_added_and_cannot_also_be_kept(record):
    assert with_parts(block(), (record,)).records == {record}
    assert with_parts(block(forbid=(record.place,)), (record,)) is None
    with pytest.raises(InputError, match="both asks for and forbids"):
        block(forbid=(record.place,), keep=(record,))


def test_no_officers_bans_or_changes_means_no_greens_or_holds_unless_they_are_asked_for():
    nothing, green = {"officers": 0, "turn_bans": 0, "max_changes": 0}, (Green("s0", "2", 90),)
    assert with_parts(block(**nothing), green) is None
    assert with_parts(block(**nothing), (Hold("1", 10),)) is None
    assert with_parts(block(**nothing, retimed_signals=1), green)


def test_what_the_planner_keeps_is_allowed_whatever_it_breaks():
    rules = block(1600, officers=0, keep=TOP)
    assert rules.legal(rules.kept).records == set()
    assert with_parts(rules, (Hold("1", 10),))


def test_pruning_takes_back_idle_measures_and_keeps_the_corridor_that_pays():
    back = [(3, 7, 900, "forward", "one_way"), (7, 1, 900, "forward", "one_way"), (7, 8, 100), (7, 11, 100)]
    network = rg.Network(make_network([(1, 2, 200), (2, 3, 200), *back]).streets.assign(lanes_source="given"))
    rules, corridor = (
        Rules(Simulator(build_problem(network, make_demand([(1, 3, 400)])), Conditions(3, 0)), Limits()),
        TOP,
    )
    scheme = with_parts(rules, corridor, (Officer("7"),), (Hold("1", 2),))
    assert len(rules.parts(scheme)) == 3
    with workers_for(rules.simulator, None, lambda: False) as workers:
        cases = [TrialCase((2, number)) for number in range(4)]
        pruned, lost_min = prune(rules, Trials(workers, rules.simulator.today), scheme, cases, rules.parts)
    assert rules.parts(pruned) == list(lost_min) == [corridor]
    assert lost_min[corridor] > 1
