"""Bus diversions, and the ways of ambulances and fire engines."""

import random

import networkx as nx
import pytest
import shapely

from ropp_geo.export.briefing.content import build_briefing
from ropp_geo.model import Network
from ropp_geo.model.context import Landmark
from tests.export.briefing.plans import ban, draw, edit, town, with_columns, with_landmarks, with_measures
from tests.support import digraph


def with_buses(routes, network=None):
    return edit(with_columns(network or town(), bus_routes=""), "bus_routes", routes)


def diversions(plan):
    return [(each.routes, each.shut, each.way_round) for each in build_briefing(plan).diversions]


def test_each_route_is_listed_with_the_stretch_that_it_loses_and_a_way_round():
    network = with_buses({(5, 6): "12;3", (6, 7): "12;3;N1", (7, 8): "12;3", (9, 10): "44"})
    network = edit(network, "highway", {(1, 2): "service", (2, 3): "service"})
    assert diversions(draw(network, (5, 6, 7))) == [
        (
            ["3", "12"],
            "High Street westbound, from Third Avenue to First Avenue (C1)",
            "By Third Avenue, Low Street and First Avenue: 200 m longer.",
        ),
        (
            ["N1"],
            "High Street westbound, from Third Avenue to Second Avenue (C1)",
            "By Third Avenue, Low Street and Second Avenue: 200 m longer.",
        ),
    ]


def test_a_closure_diverts_both_ways_and_an_opened_street_nobody():
    network = with_buses({(5, 6): "1", (9, 10): "2"}, edit(town(), "today", {(9, 10): "one_way"}))
    found = diversions(draw(network, closed=[(5, 6)], two_way=[(9, 10)]))
    assert [(routes, shut.split(",")[0]) for routes, shut, _ in found] == [
        (["1"], "High Street eastbound"),
        (["1"], "High Street westbound"),
    ]


def test_a_ban_diverts_only_the_routes_that_use_both_its_streets():
    network = with_buses({(5, 6): "1;2", (2, 6): "1;3", (6, 7): "2"})
    ((routes, shut, way_round),) = diversions(with_measures(draw(network), banned=[(5, 6, 2)]))
    assert routes == ["1"]
    assert shut == "No left turn from High Street eastbound onto Second Avenue northbound (point 1)"
    assert way_round == "By High Street, Third Avenue and North Road: 200 m longer."


def test_a_route_with_no_way_round_is_told_so():
    ((_, _, way_round), _) = diversions(draw(with_buses({(1, 2): "1"}), closed=[(2, 1, 5)]))
    assert way_round == "None within the area."


def test_the_nearest_of_each_service_is_given_today_and_under_the_plan():
    places = {("venue", "Arena"): 5, ("hospital", "Far"): 16, ("hospital", "Near"): 7, ("fire_station", ""): 1}
    inward, outward, fire = build_briefing(draw(with_landmarks(town(), places), (5, 6, 7))).callouts
    assert (inward.title, outward.title) == ("From Near (hospital) to Arena", "From Arena to Near (hospital)")
    assert inward.today.text == outward.plan.text == "200 m, 0.4 min, by High Street"
    assert (inward.plan.length_m, inward.points, outward.points) == (400, [3, 1], [1, 2, 3])
    assert fire.title == "From the fire station at North Road / First Avenue to Arena"
    assert [step.sentence for step in fire.steps] == ["Head south on First Avenue, for 100 m."]


def test_they_obey_new_bans_and_use_lifted_ones():
    network = with_landmarks(ban(town(), (1, 2, 6)), {("venue", "Arena"): 6, ("fire_station", "One"): 1})
    plan = draw(network, (6, 5))
    lengths = [
        build_briefing(with_measures(plan, **measures)).callouts[0].plan.length_m
        for measures in ({}, {"lifted": [(1, 2, 6)]}, {"banned": [(3, 7, 6), (9, 10, 6)]})
    ]
    assert lengths == [400, 200, 600]


@pytest.mark.parametrize("seed", range(5))
def test_the_ways_are_the_shortest(seed):
    rng = random.Random(seed)
    venue, hospital = rng.sample(range(1, 17), 2)
    network = with_columns(town(), length_m=[rng.randint(50, 300) for _ in range(24)])
    plan = draw(with_landmarks(network, {("venue", ""): venue, ("hospital", ""): hospital}), (5, 6, 7, 8), (14, 10, 6))
    inward, outward = build_briefing(plan).callouts
    for callout, ends in ((inward, (hospital, venue)), (outward, (venue, hospital))):
        for way, directions in ((callout.today, None), (callout.plan, plan.directions)):
            assert way.length_m == nx.shortest_path_length(digraph(network, directions), *map(str, ends), "weight")


def test_large_grounds_are_reached_at_their_nearest_side():
    network = with_landmarks(town(), {("venue", "Arena"): 5})
    campus = Landmark("hospital", "Campus", shapely.box(120.2019, 22.997, 120.203, 23.0001))
    inward, outward = build_briefing(draw(Network(network.streets, context=(*network.context, campus)))).callouts
    assert inward.plan.length_m == outward.plan.length_m == 200


def test_a_hospital_beyond_the_streets_does_not_count_and_a_gate_stands_in_for_the_venue():
    network = with_landmarks(town(), {("fire_station", "One"): 4})
    beyond = Landmark("hospital", "Beyond", shapely.Point(120.3, 23))
    plan = draw(Network(network.streets, context=(*network.context, beyond)), routes=[(10, (1, 5))])
    assert [each.title for each in build_briefing(plan).callouts] == ["From One (fire station) to V1"]


def test_a_tram_is_listed_with_the_buses_and_has_no_way_round():
    network = edit(with_columns(with_buses({(5, 6): "12"}), tram_routes=""), "tram_routes", {(5, 6): "4"})
    bus, tram = diversions(draw(network, (5, 6)))
    assert (bus[0], tram[0], tram[1]) == (["12"], ["tram 4"], bus[1])
    assert tram[2].startswith("A tram has none.")


@pytest.mark.parametrize("seed", range(5))
def test_each_lost_direction_has_the_shortest_way_round_with_its_signs(seed):
    rng = random.Random(seed)
    network = with_columns(town(), length_m=[rng.randint(50, 300) for _ in range(24)])
    plan = draw(edit(network, "closed_until_min", {(10, 11): 30}), (5, 6, 7), (12, 8), closed=[(2, 3)])
    briefing, usable = build_briefing(plan), plan.directions * (plan.network.streets.closed_until_min == 0)
    site, graph = briefing.site, digraph(network, usable.to_numpy())
    ends = [
        (site.junction_ids[site.tail[w.lost[0]]], site.junction_ids[site.head[w.lost[-1]]]) for w in briefing.ways_round
    ]
    assert sorted(ends) == [("10", "11"), ("11", "10"), ("2", "3"), ("3", "2"), ("7", "5"), ("8", "12")]
    for way, (start, end) in zip(briefing.ways_round, ends, strict=True):
        assert site.length_of(way.arcs) == nx.shortest_path_length(graph, start, end, "weight")
        warned = [sign for sign in way.signs if sign.kind == "advance" and sign.node == site.node_of[start]]
        assert len(warned) == len(set(graph.predecessors(start)) - {site.junction_ids[site.head[way.lost[0]]]})
        assert way.signs[-1].words == f"At {site.place(site.node_of[end])}: Diversion ends."
    at_mouths = sum(len(point.mouths) for point in briefing.points)
    assert briefing.needs["Signs"] == at_mouths + sum(len(way.signs) for way in briefing.ways_round)


def ways_round(plan):
    briefing = build_briefing(plan)
    ids = briefing.site.junction_ids
    return {
        way.shut.split(",")[0]: (way, [ids[briefing.site.head[arc]] for arc in way.arcs]) for way in briefing.ways_round
    }


def test_a_way_round_does_not_end_at_the_next_no_entry_sign():
    """High Street becomes Mill Lane at 6, and both are shut westbound."""
    found = ways_round(draw(edit(town(), "name", {(5, 6): "Mill Lane"}), (5, 6, 7)))
    (first, by), (second, _) = found["High Street westbound"], found["Mill Lane westbound"]
    assert by in (["3", "2", "1", "5"], ["11", "10", "9", "5"])
    assert "It leads on to Mill Lane / First Avenue" in first.text
    words = [sign.words for way in (first, second) for sign in way.signs]
    assert [each for each in words if "ends" in each] == ["At Mill Lane / First Avenue: Diversion ends."]
    assert len(set(words)) == len(words)


def test_a_way_round_ends_where_the_corridor_turns_off_and_the_road_goes_on():
    found = ways_round(draw(town(), (2, 6, 7)))
    assert found["High Street westbound"][1][-1] == "6"
    assert "leads on" not in found["High Street westbound"][0].text


def test_through_traffic_is_told_where_it_can_still_turn_off():
    """At 7 the side streets lead in alone, so the way round goes back to 8."""
    way, by = ways_round(draw(town(), (6, 7), (3, 7), (11, 7)))["High Street westbound"]
    assert by[0] == "8"
    assert way.signs[0].words.startswith(
        "At High Street / Fourth Avenue: no way through by High Street westbound. Follow Fourth Avenue"
    )
