"""The feed of closures, read back with no code of the writer's."""

import json
import random
import re
from collections import Counter
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import pytest
import shapely
import shapely.ops

import ropp_geo as rg
from ropp_geo.model.measures import Measures
from tests.cli.run import run
from tests.export.briefing.plans import HOSTILE, busy_plan, draw, edit, random_plan, town, with_columns
from tests.support import ROOT, grid, make_network, random_network

TIMES = {"start": "2027-05-01T22:00+02:00", "end": "2027-05-01 22:30Z"}


def feed(plan, folder, **times):
    """The incidents, which both formats must give alike."""
    for name in ("feed.json", "feed.XML"):
        rg.write_feed(plan, folder / name, **TIMES | times)
    incidents = json.loads((folder / "feed.json").read_text("utf-8"))["incidents"]
    root = ElementTree.parse(folder / "feed.XML").getroot()
    assert root.tag == "incidents"
    assert [each.attrib | {part.tag: part.text for part in each} for each in root.findall("incident")] == incidents
    return incidents


def line(incident):
    numbers = [float(number) for number in incident["polyline"].split(" ")]
    return list(zip(numbers[1::2], numbers[::2], strict=True))


def test_a_corridor_is_one_closure_against_its_flow(tmp_path):
    (incident,) = feed(draw(town(), (5, 6, 7)), tmp_path)
    assert re.fullmatch("[a-z0-9]+", incident.pop("id"))
    assert incident == {
        **{"type": "ROAD_CLOSED", "subtype": "ROAD_CLOSED_EVENT", "direction": "ONE_DIRECTION"},
        "polyline": "22.9991010 120.2019540 22.9991010 120.2009770 22.9991010 120.2000000",
        **{"starttime": "2027-05-01T22:00:00+02:00", "endtime": "2027-05-01T22:30:00+00:00"},
        **{"street": "High Street", "description": "Event: one-way the other way"},
    }


@pytest.mark.parametrize("seed", range(15))
def test_each_lost_direction_is_in_it_once_the_right_way_round_under_its_own_name(tmp_path, seed):
    rng = random.Random(seed)
    network = with_columns(random_network(rng, 10, 20), name=rng.choices(["", "Ab", "Ab", "Ab; Z", "Bo"], k=20))
    plan, lost = random_plan(rng, network), Counter()
    for street, bits in zip(network.streets.itertuples(), plan.directions, strict=True):
        points = [(round(lon, 7), round(lat, 7)) for lon, lat in street.geometry.coords]
        for bit, way in [(1, points), (2, points[::-1])][: 1 if street.today == "one_way" else 2]:
            if not bits & bit:
                lost.update((street.name[:2] or "unnamed street", step) for step in pairwise(way))
    incidents = feed(plan, tmp_path)
    assert lost
    assert Counter((each["street"], step) for each in incidents for step in pairwise(line(each))) == lost
    assert len({each["id"] for each in incidents}) == len(incidents)


def test_a_ring_and_a_very_long_road_are_split(tmp_path):
    ring = (6, 7, 11, 10, 6)
    halves = feed(draw(edit(town(), "name", dict.fromkeys(pairwise(ring), "Square")), ring), tmp_path)
    assert [len(set(line(half))) for half in halves] == [3, 3]
    road = make_network([(1, 120, 100), (120, 240, 100)], columns=400)
    assert len(feed(draw(road, (1, 120, 240)), tmp_path)) == 2


def test_an_id_outlives_other_changes_and_a_later_end_but_not_the_event(tmp_path):
    (alone,) = feed(draw(town(), (5, 6)), tmp_path)
    assert alone["id"] in [each["id"] for each in feed(draw(town(), (1, 2, 3), (5, 6)), tmp_path, end="20270601T00Z")]
    assert alone["id"] != feed(draw(town(), (5, 6)), tmp_path, start="2027-04-01T22:00Z")[0]["id"]


def test_names_stay_text(tmp_path):
    names = [*HOSTILE, "]]>", "a\x00b\x1bc"]
    network = with_columns(grid(1, len(names) + 1), name=names)
    incidents = feed(draw(network, range(len(names) + 1, 0, -1)), tmp_path)
    assert {each["street"] for each in incidents} == {*names[:-1], "a b c"}
    assert all(shapely.LineString(line(each)).length for each in incidents)


def test_it_says_what_it_cannot_express(tmp_path, caplog):
    plan = busy_plan()
    plan.measures = Measures(officers=frozenset({"6"}))
    feed(plan, tmp_path)
    assert "1 reversed street, 1 opened street and 1 officer. Apps will take a reversed street for" in caplog.text
    assert feed(draw(town()), tmp_path) == []
    assert "the feed is empty" in caplog.text


def test_a_datetime_keeps_its_zone(tmp_path):
    start = datetime(2027, 1, 5, 22, 0, 0, 500, ZoneInfo("America/New_York"))
    assert feed(busy_plan(), tmp_path, start=start)[0]["starttime"] == "2027-01-05T22:00:00-05:00"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--feed --start 2027-05-01T22:00 --end 2027-05-01T23:00Z -o f.json", "start, 2027-05-01T22:00, has no time"),
        ("--feed --start 2027-05-01T22:00Z --end 2027-05-02 -o f.json", "end, 2027-05-02, has no time zone"),
        ("--feed --start tonight --end 2027-05-01T23:00Z -o f.json", "must be a time such as"),
        ("--feed --start 2027-05-01T22:00Z --end 2027-05-01T23:00+01:00 -o f.xml", "is not after"),
        ("--feed --start 2027-05-01T22:00Z --end 2027-05-01T23:00Z -o f.csv", ".json or .xml"),
        ("--feed --start 2027-05-01T22:00Z -o f.json", "A feed needs --end"),
        ("--start 2027-05-01T22:00Z -o f.html", "go with --feed"),
        ("-o f.xml", "go with --feed"),
    ],
)
def test_the_command_names_what_is_wrong_and_writes_nothing(tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    rg.write_plan(busy_plan(), "plan.geojson")
    assert words in run("export", "plan.geojson", *arguments.split(), status=2).stderr
    assert not list(tmp_path.glob("f.*"))


def test_the_command_writes_the_feed(tmp_path):
    rg.write_plan(busy_plan(), tmp_path / "plan.geojson")
    times = ("--start", TIMES["start"], "--end", TIMES["end"])
    done = run("export", tmp_path / "plan.geojson", "--feed", *times, "-o", tmp_path / "out.json", status=0)
    assert "Only Waze's partners" in done.stderr
    assert json.loads((tmp_path / "out.json").read_text("utf-8"))["incidents"] == feed(busy_plan(), tmp_path)


def closed(case, venue, *names):
    network = rg.fetch_network(venue, osm=Path(__file__).with_name(case), radius_m=2000)
    shut = network.streets["name"].isin(names).to_numpy()
    return rg.Plan(network, (3 * ~shut).astype("int8"), shut & False)


def test_a_name_of_one_letter_is_made_long_enough_for_the_schema(tmp_path):
    assert {each["street"] for each in feed(closed("one-letter-street.osm", (40, -83), "K"), tmp_path)} == {"K Street"}


def test_a_closure_under_30_m_is_named_and_left_out(tmp_path, caplog):
    streets = with_columns(grid(1, 3), name=["Stub", "High Street"]).streets
    streets.loc[0, "geometry"] = shapely.ops.substring(streets.geometry[0], 0.75, 1, normalized=True)
    assert [each["street"] for each in feed(draw(rg.Network(streets), (1, 2, 3)), tmp_path)] == ["High Street"]
    assert "a plan that is not valid" in caplog.text  # it cuts a junction off
    assert "span 30 m, so the feed lacks those on Stub at 23.0" in caplog.text


def test_a_road_that_changes_its_name_between_junctions_has_a_closure_for_each(tmp_path):
    incidents = feed(closed("two-names.osm", (47, 8), "Mill Lane", "Bridge Street"), tmp_path)
    spans = {(each["street"], *sorted(lon for lon, _ in line(each))) for each in incidents}
    assert spans == {("Mill Lane", 7.9967129, 8.000263), ("Bridge Street", 8.000263, 8.0032871)}


def test_an_event_gives_the_times_and_its_own_closures(tmp_path):
    until = {(5, 6): 10, (9, 10): 45, (2, 3): 1440}
    plan = draw(edit(with_columns(town(), closed_until_min=0), "closed_until_min", until), (5, 6))
    with pytest.raises(rg.InputError, match="A feed needs `start`"):
        feed(plan, tmp_path, start=None, end=None)
    plan.summary |= rg.Event(ends=datetime.fromisoformat("2027-05-01T22:00+02:00")).summary()
    with pytest.raises(rg.InputError, match="A feed needs `end`"):
        feed(plan, tmp_path, start=None, end=None)
    incidents = feed(plan, tmp_path, start=None, end="2027-05-01T23:30+02:00")
    assert {each["starttime"] for each in incidents} == {"2027-05-01T21:30:00+02:00"}
    assert Counter(each["endtime"][11:16] for each in incidents) == {"22:10": 1, "22:45": 2, "23:30": 3}


def test_the_feed_of_a_solved_plan_ends_once_its_cars_have_passed(tmp_path):
    plan = rg.read_plan(ROOT / "tests/ingest/version_1/event/plan.geojson")  # its last car is out after 22 minutes
    plan.summary |= rg.Event(ends=datetime.fromisoformat("2027-05-01T22:00+02:00")).summary()
    (end,) = {each["endtime"] for each in feed(plan, tmp_path, start=None, end=None)}
    assert "2027-05-01T22:15" < end < "2027-05-01T23:00"
