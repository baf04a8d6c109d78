"""What netconvert builds from a network and a plan."""

import numpy as np
import pytest

from ropp_geo.model import Turn
from ropp_geo.model.directions import FORWARD
from tests.study.sumo.towns import Built, crossroads, dual_intersection, town


def longest_greens(built):
    return {phase.get("maxDur") for phase in built.net.iterfind("tlLogic/phase[@maxDur]")}


@pytest.mark.parametrize(("side", "waits", "goes"), [("right", "wx", "ex"), ("left", "ex", "wx")])
def test_the_turn_across_the_oncoming_traffic_gives_way(tmp_path, side, waits, goes):
    turns = Built(tmp_path, crossroads(driving_side=side, highway={"sx": "primary", "nx": "primary"})).turns
    assert (turns["sx", waits].get("state"), turns["sx", goes].get("state")) == ("m", "M")


def test_a_intersection_of_a_dual_carriageway_is_one_junction_with_one_signal_and_lanes_inside(tmp_path):
    built = Built(tmp_path, dual_intersection(signal_to={"ax": True, "cy": True}))
    assert "xy" not in built.street.values()
    assert [signal.get("type") for signal in built.net.iter("tlLogic")] == ["actuated"]
    assert {onward for street, onward in built.turns if street == "sx" != onward} == {"xb", "yn", "yd"}
    assert built.turns["sx", "yn"].get("via")


def test_a_plan_keeps_todays_joins(tmp_path):
    network = dual_intersection()
    directions = np.where(network.streets["street_id"].isin(["ax", "xb"]), 0, FORWARD).astype(np.int8)
    assert set(Built(tmp_path, network, directions=directions).turns) == {
        ("sx", "yn"),
        ("sx", "yd"),
        ("cy", "yn"),
        ("cy", "yd"),
    }


def test_bans_hold_inside_a_joined_junction_until_they_are_lifted(tmp_path):
    network, left = dual_intersection(banned_turns={"xy": "y>yd"}), Turn("xy", "y", "yd")
    today = set(Built(tmp_path, network).turns)
    planned = set(Built(tmp_path, network, lifted=[left], banned=[Turn("ax", "x", "sx")]).turns)
    assert (planned - today, today - planned) == ({("sx", "yd")}, {("ax", "sx")})


def test_an_officer_is_a_signal_with_longer_greens(tmp_path):
    lit = dual_intersection(signal_to={"ax": True})
    assert longest_greens(Built(tmp_path, lit)) == {"50"}
    assert longest_greens(Built(tmp_path, lit, officers="n")) == {"50"}
    assert longest_greens(Built(tmp_path, lit, officers="y")) == {"120"}
    assert longest_greens(Built(tmp_path, crossroads())) == set()
    assert longest_greens(Built(tmp_path, crossroads(), officers="x")) == {"120"}


def test_a_one_way_street_gets_all_its_lanes(tmp_path):
    network = crossroads(lanes={"nx": 3, "sx": 4})
    net = Built(tmp_path, network, directions=np.array([3, 3, FORWARD, 3], np.int8)).net
    assert [len(net.findall(f"edge[@id='e{arc}']/lane")) for arc in (0, 1, 4, 5)] == [2, 1, 4, 0]


def test_a_stated_length_beats_the_drawing(tmp_path):
    net = Built(tmp_path, crossroads(length_m={"nx": 900})).net
    lengths = [float(net.find(f"edge[@id='e{arc}']/lane").get("length")) for arc in (0, 2)]
    assert lengths == [900, pytest.approx(193, abs=3)]


def test_a_roundabout_goes_before_a_main_road(tmp_path):
    points = {"a": (-30, 0), "b": (15, -26), "c": (15, 26), "w": (-200, 0), "s": (100, -170), "n": (100, 170)}
    ring = dict.fromkeys(("ab", "bc", "ca"), True)
    turns = Built(tmp_path, town(points, "wa sb nc", "ab bc ca", roundabout=ring, highway={"wa": "primary"})).turns
    assert (turns["wa", "ab"].get("state"), turns["ca", "ab"].get("state")) == ("m", "M")


def test_a_hairpin_that_is_the_only_way_can_be_driven(tmp_path):
    network = town({"a": (0, 0), "b": (100, 0), "c": (0, 10), "d": (200, 0), "e": (100, -100)}, "", "ab bc db be")
    built = Built(tmp_path, network, [("a", "c", 2), ("a", "e", 1)])
    assert len(built.run().arrivals_min) == 3
