"""What can be signed, against the outside checker and against networkx."""

import random

import networkx as nx
import numpy as np
import pytest

import ropp_geo as rg
from ropp_geo.graph.arrays import open_arcs, ruled_today_directions
from ropp_geo.graph.problem import build_problem
from ropp_geo.graph.signable import Signing, unmanned_posts
from ropp_geo.model import Measures, Plan
from ropp_geo.model.limits import Limits
from ropp_geo.model.measures import Officer, OneWay, TurnBan
from ropp_geo.model.scenario import directions_under
from tests.support import grid, independent_check, make_demand, random_network


def problem_of(network):
    return build_problem(network, make_demand([(1, 2, 10)]))


def block(length_m=100, **columns):
    """Junctions 1 2 3 above 4 5 6. The top row is s0 and s1, and the bottom row s2 and s3."""
    return rg.Network(grid(2, 3, length_m).streets.assign(**columns))


def verdict(network, records, **limits):
    signing = Signing(problem_of(network).turns)
    return signing.verdict(directions_under(network, records), Measures(records=records), Limits(**limits))


TOP = [OneWay("s0", True), OneWay("s1", True)]
WIDE = {"lanes": 4, "lanes_forward": 2, "lanes_backward": 2}
FAST = {"speed_kmh": [90, *[50] * 6]}


@pytest.mark.parametrize(
    ("network", "records", "fault"),
    [
        (block(), TOP, None),
        (block(**WIDE), TOP, "wide contraflow"),
        (block(**WIDE), [*TOP, Officer("3")], None),
        (block(**WIDE), [*TOP, Officer("6")], "wide contraflow"),
        (block(30, **WIDE), [*TOP, Officer("6")], None),
        (block(**FAST), [Officer("2")], "fast road"),
        (block(**FAST), [Officer("3")], None),
        (block(1600), TOP, "3.2 km longer"),
        (block(), [OneWay("s0", True), TurnBan("s0", "2", "s1"), TurnBan("s0", "2", "s5")], "no legal way on"),
    ],
)
def test_the_outside_checker_agrees(tmp_path, network, records, fault):
    found = verdict(network, records)
    assert found["signable"] is (fault is None)
    assert fault is None or fault in " ".join(found["unsignable_because"])
    problem = problem_of(network)
    plan = Plan(network, directions_under(network, records), problem.only_link, measures=Measures(records=records))
    files = [tmp_path / name for name in ("network.geojson", "demand.csv", "plan.geojson")]
    rg.write_network(network, files[0])
    files[1].write_text("venue_node,destination_node,vehicles\n1,2,10\n")
    rg.write_plan(plan, files[2])
    assert independent_check(*files, "--partial", "--signable")["valid"] is found["signable"]


def test_the_planner_may_post_an_officer_on_a_fast_road():
    assert verdict(block(**FAST), [Officer("2")], keep=(Officer("2"),))["signable"]


def test_a_signal_needs_an_officer_only_where_it_faces_away():
    network = block(today=["one_way", *["two_way"] * 6], signal_from=True, signal_to=True)
    assert unmanned_posts(network, directions_under(network, [OneWay("s0", False)]), []) == ["1"]
    assert unmanned_posts(network, directions_under(network, [OneWay("s0", False)]), ["1"]) == []
    assert unmanned_posts(network, directions_under(network, [OneWay("s1", False)]), []) == []


@pytest.mark.parametrize("records", [[OneWay("s1", False)], [TurnBan("s0", "2", "s1"), TurnBan("s5", "2", "s1")]])
def test_a_ramp_that_is_reversed_or_cannot_be_entered_seals_its_interchange(records):
    ramp = {
        "highway": ["primary", "motorway_link", *["primary"] * 5],
        "today": ["two_way", "one_way", *["two_way"] * 5],
    }
    assert "sealed" in " ".join(verdict(block(**ramp, speed_kmh=50, lanes=2), records)["unsignable_because"])


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"officers": 0}, "`officers`, with 1 where 0"),
        ({"max_changes": 1}, "`max_changes`, with 2 where 1"),
        ({"contraflow_m": 150}, "`contraflow_m`, with 200 where 150"),
        ({"max_detour_m": 150}, "200 m longer"),
        ({"keep_buses": True}, "Buses lose"),
        ({"forbid": (OneWay("s1", False),)}, "forbids"),
    ],
)
def test_each_limit_of_the_event_is_named(limits, words):
    (reason,) = verdict(block(bus_routes=["7", *[""] * 6]), [*TOP, Officer("5")], **limits)["unsignable_because"]
    assert words in reason


@pytest.mark.parametrize(
    ("onward", "keep_buses", "lost"), [("5;7", True, True), ("5;7", False, False), ("57", True, False)]
)
def test_a_ban_between_two_streets_of_a_kept_bus_route_is_named(onward, keep_buses, lost):
    network = block(bus_routes=["7", onward, *[""] * 5])
    reasons = verdict(network, [TurnBan("s0", "2", "s1")], keep_buses=keep_buses)["unsignable_because"]
    assert [each.startswith("Buses lose a turn") for each in reasons] == [True] * lost


def legal_metres(turns, directions, banned):
    graph, twin = turns.graph, nx.DiGraph()
    for arc in np.flatnonzero(open_arcs(directions)).tolist():
        twin.add_edge(("from", graph.tail[arc]), arc, weight=graph.length_m[arc])
        twin.add_edge(arc, ("to", graph.head[arc]), weight=0)
    for turn in np.flatnonzero(turns.legal(directions, banned)):
        twin.add_edge(turns.arc[turn], turns.onto[turn], weight=graph.length_m[turns.onto[turn]])
    return {
        (start[1], end[1]): metres
        for start, row in nx.all_pairs_dijkstra_path_length(twin)
        for end, metres in row.items()
        if isinstance(start, tuple) and isinstance(end, tuple) and start[1] != end[1]
    }


@pytest.mark.parametrize("seed", range(40))
def test_the_longest_detour_is_that_of_all_pairs(seed):
    rng = random.Random(seed)
    problem = problem_of(random_network(rng, junctions=9, streets=16))
    turns, today = problem.turns, ruled_today_directions(problem.network)
    directions = np.array([rng.choice([1, 2]) if rng.random() < 0.2 else bits for bits in today], np.int8)
    banned = np.array([rng.random() < 0.08 for _ in turns.arc])
    before, after = legal_metres(turns, today, turns.standing), legal_metres(turns, directions, banned)
    extra = {pair: after[pair] - before[pair] for pair in before.keys() & after.keys()}
    detours, most = Signing(turns).detours, max(0, *extra.values())
    found = detours.longest(directions, banned)
    assert (found.extra_m if found else 0) == pytest.approx(most, abs=0.01)
    assert found is None or extra[found.start, found.end] == pytest.approx(most)
    assert detours.longest(directions, banned, most + 1) is None
    assert detours.surely_within(directions, banned, most + 1)
    assert most < 1 or not detours.surely_within(directions, banned, most - 1)


def test_a_search_refuses_what_it_cannot_afford_to_measure(monkeypatch):
    """A banned turn is a long way round for a car on that street, though hardly for one that can start otherwise."""
    turns = problem_of(grid(3, 3)).turns
    detours, today = Signing(turns).detours, ruled_today_directions(turns.network)
    bans = [np.arange(len(turns.arc)) == turn for turn in range(len(turns.arc))]
    harmless = [banned for banned in bans if detours.longest(today, banned, 1) is None]
    assert harmless and all(detours.surely_within(today, banned, 1) for banned in harmless)
    monkeypatch.setattr("ropp_geo.graph.detours._MOST_PAIRS", 0)
    assert not all(detours.surely_within(today, banned, 1) for banned in harmless)
    assert detours.surely_within(today, turns.standing, 1)
