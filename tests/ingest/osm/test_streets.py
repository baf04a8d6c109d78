"""What a street takes from its parts, its neighbours and the tracks in it."""

from itertools import pairwise

import pytest

from ropp_geo.model.roads import assumed_share
from tests.ingest.towns import Town

POCKET = {"lanes": "3", "lanes:forward": "2", "turn:lanes:forward": "left|through"}


def road(folder, *parts, junctions=(), highway="tertiary"):
    """A road east from (0, 0), of (metres, tags), with a side street at each end and at `junctions`."""
    town, xs = Town(folder), [0]
    for metres, _ in parts:
        xs.append(xs[-1] + metres)
    for (start, end), (_, tags) in zip(pairwise(xs), parts, strict=True):
        points = [(start, 0), (end, 0)][:: -1 if tags.get("turned") else 1]
        town.way(*points, **{"highway": highway, "name": "Mill Lane", **tags})
    for x in (0, *junctions, xs[-1]):
        town.way((x, -90), (x, 0), (x, 90), name="Side")
    return town


def along(town, **options):
    streets = town.fetch(radius_m=3000, **options).streets
    streets = streets[streets.name != "Side"]
    return streets.iloc[streets.bounds.minx.argsort()]


@pytest.mark.parametrize(
    ("parts", "lanes", "source", "pockets"),
    [
        ([(470, {}), (30, {"lanes": "4"})], 2, "assumed", (0, 0, 0, 1, 0, 30)),
        ([(100, {}), (150, POCKET)], 2, "assumed", (0, 0, 0, 1, 0, 150)),
        ([(400, {"lanes": "2"}), (20, POCKET), (20, POCKET)], 2, "tagged", (0, 0, 0, 1, 0, 40)),
        ([(90, {**POCKET, "turned": "yes"}), (90, POCKET)], 2, "tagged", (1, 0, 90, 1, 0, 90)),
        ([(400, {}), (40, {**POCKET, "turn:lanes:forward": "through|right"})], 2, "assumed", (0, 0, 0, 0, 1, 40)),
        ([(400, {}), (40, {"lanes": "5", "turn:lanes:forward": "left||"})], 4, "assumed", (0, 0, 0, 1, 0, 40)),
        ([(400, {}), (40, POCKET), (100, {})], 2, "assumed", None),
        ([(80, {"lanes": "3"}), (10, {})], 3, "tagged", None),
        ([(400, {"lanes": "4"}), (40, {"width": "6"})], 2, "assumed", (1, 0, 400, 0, 0, 0)),
    ],
)
def test_a_street_has_the_lanes_of_its_narrowest_part_and_pockets_beside_them(tmp_path, parts, lanes, source, pockets):
    street = along(road(tmp_path, *parts)).iloc[0]
    assert (street.lanes, street.lanes_source) == (lanes, source)
    found = [street.get(f"pocket_{what}_{end}") for end in ("from", "to") for what in "lrm"]
    assert found == (pytest.approx(pockets, abs=0.2) if pockets else [None] * 6)


def test_an_unmarked_pocket_is_for_the_turn_across_the_traffic(tmp_path):
    town = road(tmp_path, (470, {"driving_side": "left"}), (30, {"lanes": "4", "driving_side": "left"}))
    for _, tags in town.ways:
        tags["driving_side"] = "left"
    assert along(town)[["pocket_l_to", "pocket_r_to"]].to_numpy().tolist() == [[0, 1]]


@pytest.mark.parametrize(
    ("metres", "other", "lent"),
    [(300, {}, True), (40, {}, False), (300, {"name": "Other"}, False), (300, {"highway": "residential"}, False)],
)
def test_a_tagged_neighbour_on_the_same_road_comes_before_the_class(tmp_path, metres, other, lent):
    parts = (metres, {"lanes": "4", "maxspeed": "60", **other}), (200, {}), (900, {}), (200, {})
    streets = along(road(tmp_path, *parts, junctions=[metres, metres + 200, metres + 1100]))
    assert streets.lanes.tolist() == ([4, 4, 4, 2] if lent else [4, 2, 2, 2])
    assert streets.speed_kmh.tolist() == ([60, 60, 60, 40] if lent else [60, 40, 40, 40])
    assert streets.lanes_source.tolist() == streets.speed_source.tolist() == ["tagged", *["assumed"] * 3]


def test_the_share_that_is_assumed_is_by_the_length_of_main_roads(tmp_path):
    town = road(tmp_path, (300, {"lanes": "2"}), (100, {"maxspeed": "40"}), junctions=[300])
    streets = town.fetch().streets
    assert assumed_share(streets) == pytest.approx({"lanes": 0.25, "speed": 0.75}, abs=0.01)
    assert assumed_share(streets[streets.name == "Side"]) == {}


def test_names_part_streets_even_across_a_nameless_bridge_and_route_numbers_add_up(tmp_path):
    town = road(tmp_path, (100, {"ref": "B 3; 17"}), (50, {"ref": "B 3"}), (20, {"name": ""}), (100, {"name": "Quay"}))
    assert along(town)[["name", "ref"]].to_numpy().tolist() == [["Mill Lane", "B 3;17"], ["Quay", ""]]


@pytest.mark.parametrize(
    ("track", "tags", "routes"),
    [
        ([(-50, 2), (350, 2)], {}, "4"),
        ([(-50, 9), (350, 9)], {}, ""),
        ([(150, -200), (150, 200)], {}, ""),
        ([(-50, 2), (350, 2)], {"tunnel": "yes"}, ""),
    ],
)
def test_a_track_of_its_own_counts_where_it_lies_in_the_street(tmp_path, track, tags, routes):
    town = road(tmp_path, (300, {}))
    way = town.way(*track, highway="", railway="tram", **tags)
    town.relations.append(([("way", way, "")], {"type": "route", "route": "tram", "ref": "4"}))
    streets = town.fetch().streets
    assert "".join(streets.get("tram_routes", "")) == routes
    assert (streets.rule == "two_way").sum() == bool(routes)


@pytest.mark.parametrize(
    ("first", "second", "today"),
    [
        ({}, {"turned": "yes"}, ["two_way"]),
        ({"oneway": "yes"}, {}, ["two_way"]),
        ({"oneway": "yes"}, {"oneway": "yes"}, ["one_way"]),
        ({"oneway": "yes"}, {"oneway": "-1"}, ["one_way", "one_way"]),
    ],
)
def test_a_way_that_is_drawn_twice_counts_once_with_the_bans_of_both(tmp_path, first, second, today):
    town = road(tmp_path, (300, first))
    copy = town.way(*[(0, 0), (300, 0)][:: -1 if second.get("turned") else 1], name="Mill Lane", **second)
    town.restrict("no_straight_on", copy, (300, 0), town.way((300, 0), (400, 0), name="Side"))
    streets = along(town)
    assert streets.today.tolist() == today
    assert streets.banned_turns.any() == (len(today) == 1)


def test_a_gate_for_destinations_is_no_way_through(tmp_path):
    town = road(tmp_path, (100, {}), (100, {}), (100, {}), junctions=[200])
    town.node(100, 0, barrier="lift_gate", motor_vehicle="destination")
    assert along(town).destination_only.tolist() == [True, False]
