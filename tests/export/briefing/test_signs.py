import random

import numpy as np
import pytest

from ropp_geo.export.briefing.content import build_briefing
from ropp_geo.export.briefing.signs import SECTOR_M, count_signs, group_into_sectors
from tests.export.briefing.plans import draw, edit, random_plan, town, with_columns, with_landmarks
from tests.support import grid


def orders(plan):
    briefing = build_briefing(plan)
    return {int(briefing.site.junction_ids[point.node]): point.orders for point in briefing.points}


def test_a_corridor_is_signed_at_every_junction_and_numbered_in_driving_order():
    plan = draw(town(), (7, 6, 5))
    assert list(orders(plan).items()) == [
        (7, ["One way: High Street, west arm."]),
        (6, ["No entry: High Street, east arm.", "One way: High Street, west arm."]),
        (5, ["No entry: High Street, east arm."]),
    ]
    assert count_signs(build_briefing(plan).points) == {"no_entry": 2, "one_way": 2}


def test_a_reversal_covers_todays_signs_and_posts_an_officer_at_signals_that_face_away():
    network = edit(edit(town(), "today", {(6, 7): "one_way"}), "signal_from", {(6, 7): True})
    assert orders(draw(network, (7, 6))) == {
        7: ["One way: High Street, west arm. Cover the no-entry sign."],
        6: [
            "An officer directs the traffic. No signal faces the contraflow: direct its traffic.",
            "No entry: High Street, east arm. Cover the one-way sign.",
        ],
    }


def test_an_opened_street():
    assert orders(draw(edit(town(), "today", {(6, 7): "one_way"}), two_way=[(6, 7)])) == {
        6: ["Two-way traffic: High Street, east arm. Cover the one-way sign."],
        7: ["Two-way traffic: High Street, west arm. Cover the no-entry sign."],
    }


def test_barriers_stand_only_where_cars_can_come():
    found = orders(draw(town(), closed=[(5, 6, 7), (2, 6, 10)]))
    assert sorted(found) == [2, 5, 7, 10]
    assert found[2] == ["Road closed: Second Avenue, south arm."]


def test_a_mere_bend_needs_no_sign_unless_cars_join_there():
    assert sorted(orders(draw(town(), (5, 1, 2)))) == [2, 5]
    assert sorted(orders(draw(town(), (5, 1), (2, 1)))) == [1, 2, 5]
    assert 1 in orders(draw(town(), (5, 1, 2), routes=[(10, (1, 2))]))
    assert 1 in orders(draw(edit(town(), "exit_from", {(1, 2): True}), (5, 1, 2)))


def test_an_unnamed_junction_is_placed_by_the_nearest_name():
    briefing = build_briefing(draw(town(["North Road", *[""] * 7]), (6, 7)))
    assert [point.name for point in briefing.points] == [f"junction near North Road ({at})" for at in ("west", "east")]


def test_one_far_from_any_name_is_placed_by_distance_and_bearing():
    network = with_landmarks(grid(1, 8), {("venue", "Arena"): 1})
    assert build_briefing(draw(network, (7, 8))).points[0].name == "junction 580 m east of Arena"


@pytest.mark.parametrize("seed", range(20))
def test_every_way_in_that_the_plan_shuts_has_a_sign(seed):
    rng = random.Random(seed)
    plan = random_plan(rng, with_columns(grid(4, 4), today=rng.choices(["two_way", "one_way"], k=24)))
    briefing, streets = build_briefing(plan), plan.streets
    ids = briefing.site.junction_ids
    signed = {(ids[point.node], each.arm >> 1): each.sign for point in briefing.points for each in point.mouths}
    corners = {"1", "4", "13", "16"}
    for row, street in streets[streets.status.isin(["converted", "reversed"])].iterrows():
        assert street.to_node in corners or signed[street.to_node, row] == "no_entry"
        assert street.from_node in corners or signed[street.from_node, row] == "one_way"
    assert not streets.status[[row for _, row in signed]].isin(["unchanged", "only_link"]).any()


def test_sectors_hold_each_point_once_and_fit_their_map():
    points = np.random.default_rng(0).uniform(0, 4000, (600, 2))
    sectors = group_into_sectors(points, range(600))
    assert sorted(node for sector in sectors for node in sector) == list(range(600))
    assert all((np.ptp(points[sector], axis=0) <= SECTOR_M).all() for sector in sectors)
    assert len(sectors) < 2 * 4000**2 / np.prod(SECTOR_M)
