"""Officers' cards, and when each measure can be lifted."""

import pytest
import shapely

from ropp_geo.export.briefing.content import build_briefing
from ropp_geo.export.briefing.timeline import lifting_orders
from ropp_geo.model import Demand, Summary
from tests.export.briefing.plans import ban, draw, edit, town, with_columns, with_measures
from tests.support import make_network

EMPTY_CITY = {"background": 0, "leave_minutes": 12}
# A crossroads at 6, so that each trip has only one way.
CROSS = with_columns(
    make_network([(5, 6, 100), (6, 7, 100), (7, 8, 100), (2, 6, 100), (6, 10, 100)]),
    name=["High Street"] * 3 + ["Mill Lane"] * 2,
)


def post_at(junction, *routes, network=CROSS, one_ways=(), summary=EMPTY_CITY, **measures):
    plan = with_measures(draw(network, *one_ways, routes=routes, summary=summary), officers=[junction], **measures)
    (post,) = build_briefing(plan).posts
    return post


def test_a_card_says_where_to_stand_whom_to_favour_and_what_to_expect():
    post = post_at(6, (120, (5, 6, 7, 8)), (70, (2, 6, 7)), (20, (10, 6, 2)))
    assert post.stand.startswith("Beside the mouth of High Street, west arm")
    assert post.favour == "High Street eastbound, then Mill Lane southbound. The main way on is High Street eastbound."
    assert [(each.name, each.event_in, each.event_out) for each in post.streams] == [
        ("Mill Lane, north arm", 70, 20),
        ("High Street, east arm", 0, 190),
        ("Mill Lane, south arm", 20, 0),
        ("High Street, west arm", 120, 0),
    ]
    assert post.expect == "About 210 event cars, from minute 0 to minute 15."


def test_a_card_lists_what_to_stop_and_to_allow():
    measures = {"banned": [(5, 6, 2)], "lifted": [(10, 6, 7)]}
    post = post_at(6, network=ban(town(), (10, 6, 7)), one_ways=[(5, 6)], **measures)
    assert post.stops == [
        "No entry to High Street, west arm.",
        "No left turn from High Street eastbound onto Second Avenue northbound.",
    ]
    assert post.allows == ["Right turn from Second Avenue northbound onto High Street eastbound."]
    assert (post.favour, post.expect) == ("Whichever arm has the longest queue.", "")


def test_a_card_says_until_when_the_event_closes_an_arm():
    post = post_at(6, network=edit(town(), "closed_until_min", {(6, 7): 45}))
    assert post.stops == ["No entry to High Street, east arm until minute 45."]


def test_an_officer_at_a_gate_counts_the_cars_that_set_off_there():
    post = post_at(6, (100, (6, 7, 8)), (10, (5, 6, 7)))
    assert post.favour.startswith("The cars from V6.")
    assert post.expect.startswith("About 110 event cars")


def test_one_card_covers_a_crossing_that_is_drawn_as_two_junctions():
    lines = [
        [(0, 0), (100, 0)],
        [(100, 0), (110, 0)],
        [(110, 0), (200, 0)],
        [(100, 90), (100, 0)],
        [(110, 0), (110, -90)],
    ]
    network = with_columns(
        make_network([(5, 6, 100), (6, 7, 10), (7, 8, 90), (2, 6, 90), (7, 11, 90)]),
        geometry=[shapely.LineString([(x / 111_000, y / 111_000) for x, y in line]) for line in lines],
    )
    post = post_at(6, (50, (5, 6, 7, 8)), (30, (11, 7, 8)), network=network)
    assert [(each.event_in, each.event_out) for each in post.streams] == [(0, 0), (0, 80), (30, 0), (50, 0)]


@pytest.mark.parametrize(("summary", "end"), [({"leave_minutes": 42}, 45), ({"not_arrived": 9}, None)])
def test_a_shift_follows_the_plans_conditions_and_has_no_end_if_traffic_locks_up(summary, end):
    assert post_at(6, (100, (5, 6, 7)), summary=EMPTY_CITY | summary).end_min == end


def test_a_post_in_fast_traffic_is_pointed_out():
    assert [post_at(6, network=with_columns(CROSS, speed_kmh=speed)).fast for speed in (50, 100)] == [False, True]


def test_each_measure_goes_after_its_last_car_and_those_that_take_a_way_away_go_last():
    """North Road is done after the 12 minutes of the window. South Road's gate takes 200 cars at 320 an hour."""
    network = ban(edit(edit(town(), "today", {(3, 4): "one_way"}), "signal_from", {(3, 4): True}), (5, 1, 2))
    network = edit(network, "rule", {(7, 8): "closed"})
    routes = [(60, (1, 2)), (60, (4, 3)), (200, (13, 14))]
    plan = draw(network, (1, 2), (4, 3), (13, 14), closed=[(7, 8)], routes=routes, summary=EMPTY_CITY)
    plan.demand = Demand(plan.demand.trips.assign(gate_flow=[1500, 1500, 320]))
    briefing = build_briefing(with_measures(plan, officers=[2, 3], banned=[(1, 2, 6)], lifted=[(5, 1, 2)]))
    point = {int(briefing.site.junction_ids[each.node]): each.number for each in briefing.points}
    assert [corridor.name for corridor in briefing.legs] == ["South Road", *["North Road"] * 2, "High Street"]
    assert dict(lifting_orders(briefing.lifts)) == {
        15: [
            f"Take away the turn bans at point {point[2]}.",
            "Return corridor C2 to two-way traffic.",
            f"Stand down the officer at point {point[2]}.",
        ],
        40: [
            "Return corridor C1 to two-way traffic.",
            "Close corridor C3 to new traffic, let it empty, and restore today's directions.",
            f"Uncover the signs that ban turns at point {point[1]}.",
            f"Stand down the officer at point {point[3]}.",
        ],
        None: ["X1: set by the planner, and lifted on the planner's word."],
    }


def test_a_demand_too_large_for_the_model_still_gets_its_briefing(caplog):
    assert post_at(6, (50_000_000, (5, 6, 7))).streams == []
    assert "no times or counts" in caplog.text


def test_a_plan_that_was_made_without_minutes_is_not_run(monkeypatch):
    monkeypatch.delattr("ropp_geo.export.briefing.posts.forecast")
    post = post_at(6, (100, (5, 6, 7)), summary={"objective_name": "distance", "not_arrived": None})
    assert (post.streams, post.end_min) == ([], None)


def test_a_distance_plan_has_no_times():
    plan = draw(town(), (5, 6), routes=[(10, (5, 6))])
    plan.summary = Summary(objective_name="distance")
    assert [lift.minute for lift in build_briefing(plan).lifts] == [None]
