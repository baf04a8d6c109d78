import math
from itertools import pairwise

import pytest

from ropp_geo.ingest.osm.driving_side import side_by_location
from ropp_geo.ingest.osm.fetch import fetch_network
from ropp_geo.model.columns import parse_banned_turns
from tests.ingest.stand_in import stand_in
from tests.ingest.towns import Town

MIDDLE, SOUTH, WEST, NORTH, EAST = (0, 0), (0, -200), (-200, 0), (0, 200), (200, 0)


@pytest.mark.parametrize(
    ("kind", "target", "tags", "banned"),
    [
        ("no_left_turn", WEST, {}, [WEST]),
        ("no_u_turn", SOUTH, {}, [SOUTH]),
        ("only_straight_on", NORTH, {}, [WEST, EAST, SOUTH]),
        ("no_left_turn", WEST, {"except": "bus;bicycle"}, [WEST]),
        ("no_left_turn", WEST, {"except": "motorcar"}, []),
        ("", WEST, {"restriction:hgv": "no_left_turn"}, []),
        ("", WEST, {"restriction:motorcar": "no_left_turn"}, [WEST]),
        ("no_right_turn_on_red", EAST, {}, []),
    ],
)
def test_turn_restrictions(tmp_path, kind, target, tags, banned):
    town = Town(tmp_path).grid()
    town.restrict(kind, town.block(MIDDLE, SOUTH), MIDDLE, town.block(MIDDLE, target), **tags)
    network = town.fetch()
    expected = {(town.node(*MIDDLE), town.street(network, MIDDLE, end).street_id) for end in banned}
    assert set(parse_banned_turns(town.street(network, MIDDLE, SOUTH).banned_turns)) == expected
    assert (network.streets.banned_turns != "").sum() == bool(banned)


def test_a_restriction_for_lorries_binds_no_car(tmp_path):
    town = Town(tmp_path).grid()
    town.restrict("no_left_turn", town.block(MIDDLE, SOUTH), MIDDLE, town.block(MIDDLE, WEST), type="restriction:hgv")
    assert not town.fetch().streets.banned_turns.any()
    with stand_in(town.path) as server:
        assert not fetch_network(town.point(0, 0), overpass_url=server.url).streets.banned_turns.any()


@pytest.mark.parametrize("kind", ["no_u_turn", "only_left_turn"])
@pytest.mark.parametrize(("other_way_in", "other_way_on"), [(False, True), (True, False), (False, False), (True, True)])
def test_a_restriction_over_ways_forbids_exactly_its_drives_or_is_counted(
    tmp_path, caplog, kind, other_way_in, other_way_on
):
    """Cars come up from (0, -200), cross by two ways from (0, 0) to (-200, 0), and go back down."""
    caplog.set_level("INFO")
    town = Town(tmp_path)
    ring = [(-200, -200), SOUTH, (200, -200), EAST, (200, 200), NORTH, (-200, 200), (-400, 200), (-400, -200)]
    town.way(*ring, ring[0])
    source, target = town.way(SOUTH, MIDDLE, oneway="yes"), town.way(WEST, (-200, -200), oneway="yes")
    vias = town.way(MIDDLE, (-100, 0), oneway="yes"), town.way(WEST, (-100, 0), oneway="-1")
    town.way(MIDDLE, NORTH, oneway="yes")
    town.way((-200, 200), WEST, oneway="yes")
    if other_way_in:
        town.way(EAST, MIDDLE, oneway="yes")
    if other_way_on:
        town.way(WEST, (-400, 200), oneway="yes")
    members = [("way", source, "from"), *(("way", via, "via") for via in vias), ("way", target, "to")]
    town.relations.append((members, {"type": "restriction", "restriction": kind}))
    network = town.fetch()

    def allowed(*points):
        streets = [town.street(network, *pair) for pair in pairwise(points)]
        return not any((a.to_node, b.street_id) in parse_banned_turns(a.banned_turns) for a, b in pairwise(streets))

    obeyed = not (other_way_in and other_way_on)
    assert ("left out: 1 here" in caplog.text) != obeyed
    others = [(SOUTH, MIDDLE, NORTH), *[(SOUTH, MIDDLE, WEST, (-400, 200))] * other_way_on]
    assert allowed(SOUTH, MIDDLE, WEST, (-200, -200)) == (not obeyed or kind != "no_u_turn")
    assert {allowed(*drive) for drive in others} == {not obeyed or kind == "no_u_turn"}
    assert allowed((-200, 200), WEST, (-200, -200))
    assert not other_way_in or allowed(EAST, MIDDLE, WEST, (-200, -200))


@pytest.mark.parametrize(
    ("light", "way_tags", "node_tags", "signalled"),
    [
        ((0, 0), {}, {}, [MIDDLE]),
        ((10, 10), {}, {}, [MIDDLE]),
        ((100, 100), {}, {}, []),
        ((190, 190), {}, {}, [(200, 200)]),
        ((10, 10), {"oneway": "yes"}, {}, []),
        ((10, 10), {"oneway": "-1"}, {}, [MIDDLE]),
        ((10, 10), {}, {"traffic_signals:direction": "forward"}, []),
        ((10, 10), {}, {"traffic_signals:direction": "backward"}, [MIDDLE]),
        ((0, 0), {}, {"traffic_signals": "blinker"}, []),
        ((10, 10), {}, {"traffic_signals": "pedestrian_crossing"}, []),
        ((10, 10), {}, {"crossing": "traffic_signals", "button_operated": "yes"}, []),
        ((10, 10), {}, {"crossing": "traffic_signals"}, [MIDDLE]),
    ],
)
def test_a_light_belongs_to_the_junction_that_it_guards(tmp_path, light, way_tags, node_tags, signalled):
    town = Town(tmp_path).grid()
    town.way(MIDDLE, (10, 10), (100, 100), (190, 190), (200, 200), **way_tags)
    town.node(*light, highway="traffic_signals", **node_tags)
    junctions = town.fetch().junctions
    assert list(junctions.index[junctions.signal]) == [town.node(*point) for point in signalled]


def crossroads(folder, **side_street):
    town = Town(folder)
    town.way(WEST, (-20, 0), MIDDLE, (20, 0), EAST, highway="secondary", name="High Street")
    town.way(SOUTH, (0, -20), MIDDLE, (0, 20), NORTH, **{"highway": "tertiary", "name": "Mill Lane", **side_street})
    return town


@pytest.mark.parametrize(
    ("spot", "tags", "way_tags", "arms"),
    [
        ((0, -20), {"highway": "stop"}, {}, [SOUTH]),
        ((0, 20), {"highway": "give_way", "direction": "backward"}, {}, [NORTH]),
        ((0, 20), {"highway": "give_way", "direction": "forward"}, {}, []),
        ((0, 20), {"highway": "stop"}, {"oneway": "yes"}, []),
        ((0, 20), {"highway": "stop"}, {"oneway": "-1"}, [NORTH]),
        ((0, 20), {"highway": "stop", "stop": "all"}, {}, [SOUTH, WEST, NORTH, EAST]),
        (MIDDLE, {"highway": "stop"}, {"oneway": "yes"}, [SOUTH, WEST, EAST]),
        (MIDDLE, {"highway": "stop", "stop": "minor"}, {}, [SOUTH, NORTH]),
        (MIDDLE, {"highway": "give_way"}, {"highway": "primary"}, [WEST, EAST]),
        (MIDDLE, {"highway": "mini_roundabout"}, {}, [SOUTH, WEST, NORTH, EAST]),
    ],
)
def test_a_sign_belongs_to_the_cars_that_face_it(tmp_path, spot, tags, way_tags, arms):
    town = crossroads(tmp_path, **way_tags)
    town.node(*spot, **tags)
    streets = town.fetch().streets
    found = {
        (getattr(street, f"{other}_node"), getattr(street, f"{end}_node"), control)
        for street in streets.itertuples()
        for end, other in (("from", "to"), ("to", "from"))
        if (control := getattr(street, f"control_{end}"))
    }
    assert found == {(town.node(*arm), town.node(*MIDDLE), tags["highway"]) for arm in arms}


def test_a_light_is_found_past_a_change_of_name(tmp_path):
    town = crossroads(tmp_path)
    town.way(MIDDLE, (10, 10), name="Square")
    town.way((10, 10), (20, 20), (200, 200), name="Long Lane")
    town.node(20, 20, highway="traffic_signals")
    junctions = town.fetch().junctions
    assert list(junctions.index[junctions.signal]) == [town.node(*MIDDLE)]


@pytest.mark.parametrize(
    ("side_street", "control", "warned"),
    [
        ("tertiary", "", True),
        ("residential", "", False),
        ("tertiary", "traffic_signals", False),
        ("tertiary", "stop", False),
    ],
)
def test_main_roads_that_cross_with_no_signals_are_warned_of(tmp_path, caplog, side_street, control, warned):
    town = crossroads(tmp_path, highway=side_street)
    town.way((-20, -200), (-20, 0), (-20, 200), highway=side_street)
    town.node(*MIDDLE, highway=control)
    town.node(-20, 0, highway=control)
    town.fetch()
    assert ("cross at 2 junctions, and the map has traffic signals at none" in caplog.text) == warned


@pytest.mark.parametrize("over_a_way", [False, True])
@pytest.mark.parametrize("roads", ["all", "main"])
def test_a_restriction_in_the_middle_of_a_street_is_kept(tmp_path, roads, over_a_way):
    town = Town(tmp_path)
    ways = [town.way(*ends, highway="primary") for ends in pairwise([WEST, (-20, 0), MIDDLE, EAST])]
    town.way(*((MIDDLE, NORTH) if roads == "main" else (WEST, NORTH)))
    town.restrict("no_straight_on", *((ways[0], ways[1]) if over_a_way else (ways[1], MIDDLE)), ways[2])
    network = town.fetch(WEST, roads=roads)
    onward = town.street(network, MIDDLE, EAST)
    assert town.street(network, WEST, MIDDLE).banned_turns == f"{town.node(*MIDDLE)}>{onward.street_id}"
    assert not onward.banned_turns


def test_a_forced_turn_into_a_road_that_is_left_out_still_bans_the_others(tmp_path):
    town = Town(tmp_path)
    source = town.way(WEST, MIDDLE, highway="primary")
    town.way(MIDDLE, EAST, highway="primary")
    town.restrict("only_left_turn", source, MIDDLE, town.way(MIDDLE, NORTH))
    network = town.fetch(WEST, roads="main")
    onward = town.street(network, MIDDLE, EAST)
    assert town.street(network, WEST, MIDDLE).banned_turns == f"{town.node(*MIDDLE)}>{onward.street_id}"


@pytest.mark.parametrize(
    ("spread", "highway", "banned"),
    [(10, "primary", 1), (90, "primary", 1), (900, "primary", 0), (10, "residential", 0)],
)
def test_no_turning_back_at_the_nose_of_a_main_road(tmp_path, spread, highway, banned):
    town, tags = Town(tmp_path), {"highway": highway, "name": "Bypass"}
    town.way((-100, -spread), MIDDLE, oneway="yes", **tags)
    town.way(MIDDLE, (-100, spread), oneway="yes", **tags)
    town.way((-100, spread), (-300, spread), (-300, -spread), (-100, -spread))
    town.way(MIDDLE, EAST, **tags)
    assert (town.fetch().streets.banned_turns != "").sum() == banned


@pytest.mark.parametrize(("turn", "side"), [(1, "right"), (-1, "left")])
@pytest.mark.parametrize("place", [(48, 11), (52, -1)])
def test_roundabouts_tell_the_driving_side_wherever_they_are(tmp_path, turn, side, place):
    town = Town(tmp_path, *place).grid()
    ring = [
        (420 - round(20 * math.cos(k * math.pi / 4)), -turn * round(20 * math.sin(k * math.pi / 4))) for k in range(9)
    ]
    town.way(*ring, junction="roundabout")
    assert set(town.fetch().streets.driving_side) == {side}


def test_a_driving_side_tag_counts_only_on_most_roads(tmp_path):
    town = Town(tmp_path).grid()
    town.block(MIDDLE, NORTH, driving_side="left")
    assert set(town.fetch().streets.driving_side) == {"right"}
    for _, tags in town.ways:
        tags["driving_side"] = "left"
    assert set(town.fetch().streets.driving_side) == {"left"}


def test_cities_by_location():
    left = {
        **{"London": (51.5, -0.1), "Dublin": (53.3, -6.3), "Valletta": (35.9, 14.5), "Tokyo": (35.7, 139.7)},
        **{"Naha": (26.2, 127.7), "Hong Kong": (22.3, 114.2), "Delhi": (28.6, 77.2), "Karachi": (24.9, 67)},
        **{"Dhaka": (23.8, 90.4), "Bangkok": (13.8, 100.5), "Chiang Mai": (18.8, 99), "Singapore": (1.3, 103.8)},
        **{"Jakarta": (-6.2, 106.8), "Perth": (-32, 115.9), "Auckland": (-36.8, 174.8), "Nairobi": (-1.3, 36.8)},
        **{"Cape Town": (-33.9, 18.4), "Lusaka": (-15.4, 28.3), "Kingston": (18, -76.8), "Suva": (-18.1, 178.4)},
    }
    right = {
        **{"Calais": (50.95, 1.85), "Cherbourg": (49.64, -1.62), "Tainan": (23, 120.2), "Busan": (35.2, 129.1)},
        **{"Shenzhen": (22.55, 114.05), "Kabul": (34.5, 69.2), "Yangon": (16.8, 96.2), "Phnom Penh": (11.6, 104.9)},
        **{"Manila": (14.6, 121), "Davao": (7.1, 125.6), "Kigali": (-1.95, 30.06), "Lubumbashi": (-11.7, 27.5)},
        **{"Miami": (25.8, -80.2), "Havana": (23.1, -82.4), "Lhasa": (29.65, 91.1), "Nouméa": (-22.3, 166.4)},
    }
    assert {city for city, point in (left | right).items() if side_by_location(*point) == "left"} == set(left)
