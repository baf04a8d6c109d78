import random
import re
from contextlib import suppress
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ropp_geo.errors import InputError
from ropp_geo.ingest.osm.tags import ROAD_KEYS, Access, barrier_access, read_road
from ropp_geo.ingest.osm.timed_tags import turn_rules
from ropp_geo.ingest.places.spread import spread_demand
from tests.ingest.towns import Town

KEYS = [
    *("highway", "oneway", "oneway:motorcar", "junction", "access", "motor_vehicle", "motor_vehicle:forward", "name"),
    *("lanes", "lanes:forward", "lanes:backward", "lanes:both_ways", "maxspeed", "maxspeed:backward", "tunnel"),
    *("lanes:bus", "lanes:psv:backward", "bus:lanes", "access:lanes:forward", "busway", "centre_turn_lane"),
    *("service", "barrier", "restriction", "motorroad", "driving_side", "width", "turn:lanes", "turn:lanes:forward"),
    *("access:conditional", "oneway:conditional", "restriction:conditional", "opening_hours", "seasonal", "hour_on"),
]
VALUES = [
    *("yes", "no", "-1", "0", "1", "2;3", "1.5", "12", "99", "1e9", "nan", "inf", "²", "٣", "30 mph", "none", ";", " "),
    *("private", "roundabout", "reversible", "alternating", "motorway", "service", "primary", "bollard", "gate"),
    *("traffic_signals", "left", "TW:urban", "=1+1", "{{7*7}}", "9" * 200),
    *("lane", "opposite_lane", "|designated", "no|no|no", "destination", "left|left|left", "stop", "give_way"),
    *("no @ (Su)", "-1 @ Mo; no @ (", "@@", "no @ a @ b", "no_u_turn @ (Su)", "none @ );("),
]


def road(text):
    return read_road({"highway": "residential", **dict(tag.split("=") for tag in re.split(r"\|(?=[\w:]+=)", text))})


@pytest.mark.parametrize(
    ("direction", "spellings"),
    [
        ((True, False), ["oneway=yes", "oneway=true", "oneway=1", "oneway= YES ", "oneway=yes;yes"]),
        ((True, False), ["junction=roundabout", "junction=circular", "highway=motorway", "highway=motorway_link"]),
        ((True, False), ["oneway:motor_vehicle=yes", "motor_vehicle:backward=no", "oneway=yes|oneway:bus=no"]),
        ((True, True), ["oneway=-1", "oneway=reverse", "vehicle:forward=no", "junction=roundabout|oneway=-1"]),
        ((False, False), ["oneway=no", "oneway=0", "oneway=false", "oneway=alternating", "oneway=maybe"]),
        ((False, False), ["highway=motorway|oneway=no", "oneway=yes|oneway:motorcar=no", "oneway:bicycle=yes"]),
    ],
)
def test_every_spelling_of_oneway(direction, spellings):
    assert {(road(text).one_way, road(text).drawn_backward) for text in spellings} == {direction}


@pytest.mark.parametrize(
    ("access", "spellings"),
    [
        (Access.PUBLIC, ["access=destination", "access=no|motorcar=yes", "vehicle=no|motor_vehicle=permissive"]),
        (Access.PUBLIC, ["access=unknown", "motor_vehicle=bus;yes", "bus=designated", "hgv=no"]),
        (Access.SERVICE, ["highway=service", "highway=service|service=parking_aisle", "access=customers"]),
        (Access.PRIVATE, ["access=private", "motorcar=permit", "highway=service|access=private", "access=delivery"]),
        (None, ["access=no", "access=no|bus=yes", "motor_vehicle=No", "access=psv", "access=yes|motorcar=no"]),
        (None, ["highway=busway", "highway=footway", "highway=track", "highway=construction", "area=yes"]),
        (None, ["ice_road=yes", "winter_road=yes", "tidal=yes", "oneway=yes|lanes=1|motor_vehicle:lanes=no"]),
        (None, ["oneway=reversible", "highway=service|service=emergency_access", "vehicle=agricultural;forestry"]),
    ],
)
def test_who_may_drive(access, spellings):
    assert {road(text) and road(text).access for text in spellings} == {access}


@pytest.mark.parametrize(
    ("text", "lanes"),
    [
        ("lanes=4", (4, 2, 2)),
        ("lanes=2;3", (2, 1, 1)),
        ("lanes=1.5", (1, 1, 1)),
        ("lanes=3|lanes:backward=2", (3, 1, 2)),
        ("lanes=5|lanes:both_ways=1", (4, 2, 2)),
        ("lanes:forward=2", (3, 2, 1)),
        ("lanes=3|oneway=yes", (3, 3, 0)),
        ("lanes=3|oneway=yes|lanes:backward=1", (2, 2, 0)),
        ("lanes=3|centre_turn_lane=yes", (2, 1, 1)),
        ("lanes=4|centre_turn_lane=yes", (4, 2, 2)),
        ("lanes=5|turn:lanes:both_ways=left", (4, 2, 2)),
        ("lanes=3|oneway=yes|busway:left=opposite_lane|oneway:bus=no", (2, 2, 0)),
        ("lanes=3|oneway=yes|oneway:psv=no", (2, 2, 0)),
        ("lanes=3|oneway=yes|oneway:psv=no|lanes:psv=1", (2, 2, 0)),
        ("lanes=4|oneway=yes|lanes:bus:backward=1|lanes:bus:forward=1", (2, 2, 0)),
        ("lanes=3|oneway=yes|lanes:forward=2|lanes:backward=1|lanes:psv=1", (2, 2, 0)),
        ("lanes=3|oneway=-1|lanes:psv:forward=1", (2, 2, 0)),
        ("lanes=3|oneway=yes|lanes:bus=1|busway:right=lane|bus:lanes=||designated", (2, 2, 0)),
        ("lanes=3|oneway=yes|bus:lanes=||designated", (2, 2, 0)),
        ("lanes=3|oneway=yes|bus:lanes=||designated|motor_vehicle:lanes=||yes", (3, 3, 0)),
        ("lanes=3|oneway=yes|access:lanes=no|yes|yes", (2, 2, 0)),
        ("lanes=2|oneway=yes|vehicle:lanes=yes|no|yes|bicycle:lanes=|designated|", (2, 2, 0)),
        ("lanes=1|oneway=yes|oneway:bus=no", (1, 1, 0)),
        ("lanes=4|lanes:psv=2", (2, 1, 1)),
        ("lanes=3|lanes:bus=1", (2, 1, 1)),
        ("lanes=6|busway=lane", (4, 2, 2)),
        ("lanes=5|lanes:forward=3|psv:lanes:forward=||designated|lanes:psv=1", (4, 2, 2)),
        ("lanes=4|lanes:bus:backward=1", (3, 2, 1)),
        ("lanes=2|lanes:bus=2", (2, 1, 1)),
        ("lanes=2|lanes:bus:backward=1", (1, 1, 0)),
        ("lanes=3|lanes:bus:backward=1", (3, 2, 1)),
        ("lanes=3|lanes:forward=2|lanes:psv:backward=1", (2, 2, 0)),
        ("lanes=2|access:lanes:forward=no", (1, 1, 0)),
        ("lanes=2|lanes:forward=2|lanes:backward=0", (2, 2, 0)),
        *((text, (1, 1, 1)) for text in ("width=3.2", "width=3,5 m", "width=12'6\"", "est_width=4", "width=6;3")),
        *((text, (1, 1, 1)) for text in ("passing_places=yes", "oneway=alternating", "width=7|parking:both=lane")),
        ("width=7|parking:lane:left=parallel|parking:lane:right=parallel", (1, 1, 1)),
        ("width=7|parking:both=street_side", (2, 1, 1)),
        ("width=7|parking:lane:both=no_parking", (2, 1, 1)),
        ("width=14", (2, 1, 1)),
        ("width=3|lanes=2", (2, 1, 1)),
        ("highway=secondary|width=13", (4, 2, 2)),
        ("highway=secondary|width=13|cycleway=lane", (2, 1, 1)),
        ("highway=secondary|width=13|lane_markings=no", (2, 1, 1)),
        ("highway=primary|width=7", (2, 1, 1)),
        ("highway=primary|lane_markings=no", (2, 1, 1)),
        ("highway=primary|oneway=yes|width=8|cycleway=lane", (2, 2, 0)),
        ("highway=primary|oneway=yes|width=8|parking:right=lane|parking:right:orientation=diagonal", (1, 1, 0)),
        *((f"width={text}", (0, 0, 0)) for text in ("narrow", "0", "350", "3 cubits")),
        *((f"lanes={text}", (0, 0, 0)) for text in ("0", "-1", "two", "100", "")),
    ],
)
def test_lanes(text, lanes):
    assert (road(text).lanes, road(text).lanes_forward, road(text).lanes_backward) == lanes


@pytest.mark.parametrize(
    ("text", "speed_kmh"),
    [
        *(("50", 50), ("50 km/h", 50), ("60;40", 40), ("25 mph", 40.2), ("25MPH", 40.2), ("DE:zone:20", 20)),
        *(("walk", 7), ("none", 30), ("signals", 30), ("TW:urban", 30), ("0", 30), ("5000", 30)),
    ],
)
def test_speeds(text, speed_kmh):
    assert road(f"maxspeed={text}").speed_kmh == pytest.approx(speed_kmh, abs=0.1)


def test_a_circular_junction_is_one_way_and_fixed_but_gives_no_right_of_way():
    ring, roundabout = road("junction=circular"), road("junction=roundabout")
    assert (ring.one_way, ring.fixed, ring.roundabout, roundabout.roundabout) == (True, True, False, True)


@pytest.mark.parametrize(
    ("fact", "holds", "spellings"),
    [
        ("destination_only", True, ["access=destination", "access=no|motor_vehicle=destination;delivery"]),
        ("destination_only", True, ["oneway=yes|vehicle:forward=destination"]),
        ("destination_only", False, ["access=destination|motorcar=yes", "hgv=destination", "access=private"]),
        ("conditional", True, ["motor_vehicle:conditional=no @ (22:00-06:00)", "oneway:conditional=-1 @ (Su)"]),
        ("conditional", False, ["hgv:conditional=no @ (22:00-06:00)", "maxspeed:conditional=30 @ (Mo-Fr)"]),
        ("conditional", True, ["seasonal=summer", "ford=yes", "opening_hours=06:00-22:00"]),
        ("conditional", False, ["access:conditional=no @ (weight>7.5)", "motorcar=yes|access:conditional=no @ (Su)"]),
        ("bridge", True, ["bridge=viaduct", "layer=1"]),
        ("bridge", False, ["bridge=no", "layer=-1"]),
    ],
)
def test_limits_that_leave_a_road_open(fact, holds, spellings):
    assert {getattr(road(text), fact) for text in spellings} == {holds}


def test_the_list_of_keys_is_complete():
    class Watched(dict):
        def get(self, key, default=None):
            asked.add(key)
            return super().get(key, default)

        def __contains__(self, key):
            return self.get(key) is not None

    asked = set()
    for oneway, more in product(
        ("yes", "no", "-1"), ({"lanes": "4", "lanes:bus": "1"}, {}, {"est_width": "9", "ford": "no"})
    ):
        read_road(Watched(highway="primary", oneway=oneway, **more))
    assert asked == set(ROAD_KEYS)


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.dictionaries(st.sampled_from(KEYS), st.sampled_from(VALUES) | st.text(max_size=8)))
def test_any_tags_give_a_sane_road_or_none(tags):
    assert barrier_access(tags) in Access
    assert {rule.value for rule in turn_rules(tags)} <= {"no", "only", "none"}
    if found := read_road({"highway": "primary", **tags}):
        assert 3 <= found.speed_kmh <= 200
        assert 0 <= found.lanes <= 24
        assert found.lanes <= 1 or found.lanes_forward + found.lanes_backward == found.lanes
        assert found.one_way or not found.drawn_backward


@pytest.mark.parametrize("seed", range(60))
def test_any_town_gives_a_demand_or_our_own_error(tmp_path, seed):
    rng, town = random.Random(seed), Town(tmp_path)

    def tags():
        return {rng.choice(KEYS): rng.choice(VALUES) for _ in range(rng.randrange(4))}

    def spot():
        return rng.randint(-2, 2) * 150, rng.randint(-2, 2) * 150

    for _ in range(rng.randint(1, 25)):
        kind = rng.choice(["residential", "residential", "primary", "service", "motorway"])
        town.way(*(spot() for _ in range(rng.randint(1, 4))), **{"highway": kind, **tags()})
        town.node(*spot(), **tags())
        ways = [rng.randint(1, len(town.ways)) for _ in range(2)]
        town.restrict(rng.choice(["no_u_turn", "only_left_turn", "?"]), ways[0], spot(), ways[1])
    options = {"radius_m": rng.choice([100, 300, 900]), "roads": rng.choice(["all", "all", "main"])}
    with suppress(InputError):
        demand = spread_demand(town.fetch(**options), town.point(0, 0), 77)
        assert demand.trips.vehicles.sum() == 77
