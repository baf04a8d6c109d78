from datetime import datetime

import pytest

import ropp_geo as rg
from ropp_geo.ingest.osm.at_hour import at_hour
from tests.ingest.towns import Town

MIDDLE, EAST, NORTH = (0, 0), (200, 0), (0, 200)
FRIDAY_AT_FIVE = datetime.fromisoformat("2027-06-04T17:00+02:00")


def state(town, network):
    """Which ways the street east of the middle may be driven, and until when it is closed."""
    street = town.street(network, MIDDLE, EAST)
    heading = "east" if street.from_node == town.node(*MIDDLE) else "west"
    assert street.rule in (("forward",) if street.today == "one_way" else ("free", "two_way"))
    return "both" if street.today == "two_way" else heading, street.closed_until_min


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"access:conditional": "no @ (Mo-Fr 16:00-18:30)"}, ("both", 90)),
        ({"access:conditional": "no @ (Sa 16:00-18:30; Su)"}, ("both", 0)),
        ({"motorcar:conditional": "delivery @ (2027 Jun 1-2027 Jul 1)"}, ("both", 1440)),
        ({"access:conditional": "no @ 16:00-23:00", "motorcar:conditional": "yes @ 18:00-19:00"}, ("both", 60)),
        ({"access:conditional": "no @ (Mo-Fr 7-17.30)"}, ("both", 30)),
        ({"opening_hours": "06:00-16:00"}, ("both", 780)),
        ({"opening_hours": "sunrise-sunset"}, ("both", 0)),
        ({"vehicle:forward:conditional": "no @(Mo-Fr 16:00-18:00; PH off)"}, ("west", 0)),
        ({"oneway:conditional": "yes @ (Fr)"}, ("east", 0)),
        ({"oneway": "yes", "oneway:conditional": "-1 @ (12:00-24:00)"}, ("west", 0)),
        ({"oneway": "-1", "oneway:conditional": "yes @ (12:00-24:00)"}, ("east", 0)),
        ({"oneway": "-1", "oneway:conditional": "no @ (12:00-24:00)"}, ("both", 0)),
        ({"oneway": "-1", "access:conditional": "no @ (12:00-24:00)"}, ("west", 420)),
        ({"oneway": "yes", "access:conditional": "yes @ (12:00-24:00)"}, ("east", 0)),
    ],
)
@pytest.mark.parametrize("numbered_from_the_east", [False, True])
def test_the_rules_that_hold_are_applied(tmp_path, tags, expected, numbered_from_the_east):
    town = Town(tmp_path)
    town.node(*(EAST if numbered_from_the_east else MIDDLE))
    town.grid(200).block(MIDDLE, EAST, **tags)
    rg.write_network(town.fetch(), tmp_path / "network.geojson")
    network = at_hour(rg.read_network(tmp_path / "network.geojson"), FRIDAY_AT_FIVE)
    assert state(town, network) == expected
    assert "given" not in set(network.streets.lanes_source)
    assert at_hour(network, None) is network


@pytest.mark.parametrize(
    ("tags", "banned"),
    [
        ({"restriction": "", "restriction:conditional": "no_left_turn @ (Mo-Fr 16:00-18:00)"}, 1),
        ({"restriction": "", "restriction:conditional": "only_left_turn @ (Fr)"}, 3),
        ({"restriction": "", "restriction:conditional": "no_left_turn @ (Mo-Fr 07:00-09:00)"}, 0),
        ({"restriction:conditional": "none @ (Fr)"}, 0),
        ({"restriction:conditional": "none @ (Su)"}, 1),
        ({"day_on": "Monday", "day_off": "Friday", "hour_on": "07:00;16:00", "hour_off": "09:00;18:00"}, 1),
        ({"hour_on": "07:00:00", "hour_off": "09:00:00"}, 0),
    ],
)
def test_turns_that_are_banned_at_some_hours(tmp_path, caplog, tags, banned):
    town = Town(tmp_path).grid(200)
    town.restrict("no_left_turn", town.block(MIDDLE, NORTH), MIDDLE, town.block(MIDDLE, EAST), **tags)
    network = town.fetch()
    assert "Avenue 0 (a turn is" in caplog.text
    assert "".join(at_hour(network, FRIDAY_AT_FIVE).streets.banned_turns).count(">") == banned
    assert "no clock" not in caplog.text


@pytest.mark.parametrize(
    ("tags", "words"),
    [
        ({"access:conditional": "no @ (18:00-06:00)"}, "begin within two hours"),
        ({"access:conditional": "no @ snow"}, "no clock can decide"),
        ({"access:conditional": "no @ (Mo-Fr 16:00-18:00; SH off)"}, "no clock can decide"),
        ({"seasonal": "summer"}, "no clock can decide"),
    ],
)
def test_what_is_not_applied_is_named(tmp_path, caplog, tags, words):
    town = Town(tmp_path).grid(200)
    town.block(MIDDLE, EAST, **tags)
    network = town.fetch()
    caplog.clear()
    assert state(town, at_hour(network, FRIDAY_AT_FIVE)) == ("both", 0)
    assert words in caplog.text
    assert "Street 0 (" in caplog.text


def test_a_street_with_two_gates_is_open_when_both_are(tmp_path):
    town = Town(tmp_path)
    town.way(MIDDLE, (50, 0), (150, 0), EAST)
    town.node(50, 0, barrier="gate", opening_hours="18:00-22:00")
    town.node(150, 0, barrier="gate", opening_hours="06:00-20:00")
    assert state(town, at_hour(town.fetch(), FRIDAY_AT_FIVE)) == ("both", 60)


def test_a_road_that_is_open_at_some_hours_only_is_left_out_and_named(tmp_path, caplog):
    town = Town(tmp_path).grid(200)
    town.block(MIDDLE, EAST, **{"access": "no", "access:conditional": "yes @ (19:00-07:00)"})
    assert town.streets(town.fetch(), MIDDLE, EAST).empty
    assert "only at some hours or seasons: Street 0" in caplog.text
