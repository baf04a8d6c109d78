import random
from itertools import pairwise

import pytest

from ropp_geo.export.briefing.content import build_briefing
from ropp_geo.graph.takes import counts
from ropp_geo.model.naming import compass, distance
from ropp_geo.model.plan import CHANGED_STATUSES
from tests.export.briefing.plans import draw, edit, random_plan, town, with_columns
from tests.support import make_network, random_network


def sentences(plan):
    return sorted(corridor.sentence for corridor in build_briefing(plan).legs)


def test_blocks_of_one_road_become_one_order():
    assert sentences(draw(town(), (14, 10, 6, 2), (8, 7, 6, 5))) == [
        "High Street, from Fourth Avenue to First Avenue: westbound only",
        "Second Avenue, from South Road to North Road: northbound only",
    ]


def test_a_road_that_changes_direction_is_two_corridors():
    assert sentences(draw(town(), (5, 6), (8, 7, 6))) == [
        "High Street, from First Avenue to Second Avenue: eastbound only",
        "High Street, from Fourth Avenue to Second Avenue: westbound only",
    ]


def test_an_unnamed_block_does_not_break_a_corridor():
    (corridor,) = build_briefing(draw(edit(town(), "name", {(6, 7): ""}), (5, 6, 7, 8))).legs
    assert corridor.sentence == "High Street, from First Avenue to Fourth Avenue: eastbound only"
    assert corridor.remark == "Includes 100 m with no name."


def test_an_unnamed_block_does_not_make_two_roads_one():
    network = edit(town(), "name", {(6, 7): "", (7, 8): "Hill Road"})
    assert [sentence.split(",")[0] for sentence in sentences(draw(network, (5, 6, 7, 8)))] == [
        "High Street",
        "Hill Road",
    ]


def test_ends_without_a_name_are_given_by_control_point():
    assert sentences(draw(town([""] * 8), (5, 6, 7))) == ["Unnamed street, from point 1 to point 3: eastbound only"]


def test_an_end_with_no_cross_street_is_placed_by_the_nearest_one():
    network = town(("", "High Street", "", "", "", "Mill Lane", "", "Back Lane"))
    assert sentences(draw(network, (5, 6, 7, 8))) == [
        "High Street, from 100 m west of Mill Lane to Back Lane: eastbound only"
    ]


def test_an_end_is_named_by_the_cross_street_not_by_the_road_ahead():
    network = edit(town(), "name", {(7, 8): "A Road Ahead"})
    assert sentences(draw(network, (6, 7))) == ["High Street, from Second Avenue to Third Avenue: eastbound only"]


def test_a_road_round_a_corner_names_both_headings():
    network = edit(town(), "name", {(6, 10): "High Street"})
    assert sentences(draw(network, (5, 6, 10)))[0].endswith(": eastbound then southbound only")


@pytest.mark.parametrize(("path", "word"), [((6, 7, 11, 10, 6), "clockwise"), ((6, 10, 11, 7, 6), "anticlockwise")])
def test_a_ring(path, word):
    network = edit(town(), "name", dict.fromkeys(pairwise(path), "The Square"))
    (sentence,) = sentences(draw(network, path))
    assert sentence.startswith("The Square, the whole ring from ")
    assert sentence.endswith(f": {word} only")


def test_a_loop_street_is_a_ring():
    network = with_columns(make_network([(1, 2, 100), (2, 2, 90)]), name=["Stem", "Loop"])
    assert sentences(draw(network, (2, 2))) == ["Loop, the whole ring from Stem: anticlockwise only"]


def test_two_carriageways_of_one_name_stay_apart():
    network = with_columns(
        make_network([(1, 4, 300), (4, 1, 300), (1, 5, 100), (4, 8, 100)]), name=["Dual", "Dual", "A", "B"]
    )
    plan = draw(network)
    plan.directions[:2] = 1
    assert sentences(plan) == ["Dual, from A to B: eastbound only", "Dual, from B to A: westbound only"]


def test_a_reversal_joins_its_corridor_and_is_pointed_out():
    (corridor,) = build_briefing(draw(edit(town(), "today", {(6, 7): "one_way"}), (8, 7, 6, 5))).legs
    assert (corridor.order, corridor.remark) == ("westbound only", "Runs against today's one-way for 100 m.")


def test_closures_and_openings_join_however_their_lines_run():
    network = with_columns(
        make_network([(1, 2, 100), (3, 2, 100), (1, 5, 100), (3, 7, 100), (2, 6, 100)]), name=list("XXABC")
    )
    assert sentences(draw(network, closed=[(1, 2, 3)])) == ["X, from A to B: closed"]
    network = with_columns(network, today="one_way")
    assert sentences(draw(network, two_way=[(1, 2, 3)])) == ["X, from A to B: open in both directions"]


def test_headings_hold_across_the_antimeridian():
    network = town()
    lines = network.streets.geometry.translate(180 - 120.2015).transform(lambda xy: (xy + 180) % 360 - 180)
    assert sentences(draw(with_columns(network, geometry=lines), (5, 6, 7, 8)))[0].endswith(": eastbound only")


@pytest.mark.parametrize("seed", range(30))
def test_corridors_are_unbroken_and_hold_each_changed_street_once(seed):
    rng = random.Random(seed)
    network = random_network(rng, 10, 20)
    plan = random_plan(rng, with_columns(network, name=rng.choices(["", "A", "A", "B"], k=20)))
    briefing, streets = build_briefing(plan), plan.streets
    rows = [arc >> 1 for corridor in briefing.legs for arc in corridor.arcs]
    assert sorted(rows) == list(streets.index[streets.status.isin(CHANGED_STATUSES)])
    for corridor in briefing.legs:
        own = streets.iloc[[arc >> 1 for arc in corridor.arcs]]
        assert own.direction.nunique() == 1
        assert len(set(own["name"]) - {""}) <= 1
        assert all(briefing.site.head[a] == briefing.site.tail[b] for a, b in pairwise(corridor.arcs))
        if own.direction.iloc[0] == "one_way":
            assert list(own.to_node[:-1]) == list(own.from_node[1:])


@pytest.mark.parametrize("seed", range(20))
def test_the_summary_counts_the_corridors_and_people_that_the_briefing_lists(seed):
    rng = random.Random(seed)
    network = with_columns(town(), lanes=rng.choices([2, 4], k=24), signal_to=rng.choices([True, False], k=24))
    plan = random_plan(rng, with_columns(network, today=rng.choices(["two_way", "one_way"], k=24)))
    briefing, found, streets = build_briefing(plan), counts(plan), plan.streets
    assert found["corridors"] == len({leg.corridor for leg in briefing.legs if leg.label.startswith("C")})
    assert (found["staff"], found["officers"]) == (len(briefing.posts), 0)
    # No fewer runs can cover the streets than start where more of them leave a junction than reach it.
    changed = streets[streets.status.isin(["converted", "reversed"])]
    starts = changed.from_node.value_counts().sub(changed.to_node.value_counts(), fill_value=0).clip(0).sum()
    ends = [
        (briefing.site.tail[c.arcs[0]], briefing.site.head[c.arcs[-1]])
        for c in briefing.corridors
        if c.kind == "one_way"
    ]
    assert starts == sum(start != end for start, end in ends)


def test_a_corridor_goes_on_round_a_corner_with_an_order_for_each_road_by_its_number():
    network = edit(town(), "ref", {(5, 6): "SR 315;US 33", (6, 7): "SR 315;US 33"})
    assert [(leg.label, leg.sentence) for leg in build_briefing(draw(network, (5, 6, 7, 11))).legs] == [
        ("C1a", "High Street (SR 315 / US 33), from First Avenue to Third Avenue: eastbound only"),
        ("C1b", "Third Avenue, from High Street (SR 315 / US 33) to Low Street: southbound only"),
    ]


def test_words_for_headings_and_lengths():
    headings = (0, 29, 45, 90, 135, 180, 225, 270, 315, 331, 360)
    assert (
        " ".join(map(compass, headings))
        == "north north north-east east south-east south south-west west north-west north north"
    )
    assert [distance(length) for length in (4.2, 84, 994, 996, 12345)] == ["4 m", "80 m", "990 m", "1.0 km", "12.3 km"]
