import random
import re
import tomllib
from datetime import UTC, datetime

import pytest

import ropp_geo as rg
from ropp_geo.model.event_keys import KEYS, LISTS

MINE = """# Season 2027, by Mei
[event]
name = "臺南 #1 \\"final\\""   # as on the poster
ends = 2027-11-27T23:30:00+08:00

# The police have only four.
[limits]
officers = 4  # ask again in May

[area]
venue = [
  "22.9804,120.2063",  # the stadium
  "22.99,120.2",
]
osm = "data/tainan.osm.pbf"

# Market night
[[closure]]
street = "Mill Lane"  # all of it
until = "00:15"

# The chief insists
[[measure]]
kind = "officer"
at = "Mill Lane / High Street"
"""
COMMENTS = [
    "Season 2027, by Mei",
    "as on the poster",
    "have only four",
    "ask again in May",
    "the stadium",
    "Market night",
    "all of it",
    "chief insists",
]


def saved(folder, text, encoding="utf-8"):
    (folder / "event.toml").write_bytes(text.encode(encoding))
    return rg.read_event(folder / "event.toml")


def test_a_file_gives_its_keys_and_the_rest_are_defaults(tmp_path):
    event = saved(tmp_path, MINE)
    assert (event.name, event.officers, event.turn_bans) == ('臺南 #1 "final"', 4, 12)
    assert event.ends == datetime(2027, 11, 27, 15, 30, tzinfo=UTC)
    assert event.minute(event.closure[0]["until"]) == 45
    assert event.path("osm") == tmp_path / "data/tainan.osm.pbf"
    assert list(event.given) == ["name", "ends", "venue", "osm", "officers", "closure", "measure"]
    assert rg.Event.of_summary(event.summary()).given == event.given


def test_every_key_is_written_with_a_comment_and_only_those_given_are_set(tmp_path):
    rg.write_event(rg.Event(officers=8, vehicles=30), tmp_path / "event.toml")
    text = (tmp_path / "event.toml").read_text("utf-8")
    tables = {name: keys for name, keys in tomllib.loads(text).items() if keys}
    assert tables == {"demand": {"vehicles": 30}, "limits": {"officers": 8}}
    assert [name for name in KEYS if not re.search(rf"(?m)^(# )?{name} = .* # \w", text)] == []
    assert re.search(r"(?m)^# turn_bans = 12 ", text)


@pytest.mark.parametrize("name", [*KEYS, *LISTS])
def test_taking_the_sign_from_any_key_sets_it(tmp_path, name):
    rg.write_event(rg.Event(), tmp_path / "event.toml")
    text = (tmp_path / "event.toml").read_text("utf-8")
    own = rf"(?m)^# \[\[{name}\]\].*\n(# .*\n)+" if name in LISTS else rf"(?m)^# {name} = "
    event = saved(tmp_path, re.sub(own, lambda found: re.sub(r"(?m)^# ", "", found[0]), text, count=1))
    assert list(event.given) == [name]


def test_comments_survive_any_changes_and_rewriting_again_changes_nothing(tmp_path):
    rng, event = random.Random(0), saved(tmp_path, MINE)
    choices = {
        "officers": [None, 2, 4],
        "name": [None, "a\nb\x1b\\", "[x]"],
        "venue": [None, "Arena", ["a", "b"]],
        "background": [None, 0, 12.5],
        "parameters": [None, {"population": 3, "a b": "c"}],
        "closure": [
            None,
            [{"street": "Mill Lane"}],
            [{"street": "B", "until": 5}, {"street": "Mill Lane", "until": 9}],
        ],
        "measure": [None, [{"kind": "hold", "car_park": "P", "until": "00:10"}]],
    }
    for _ in range(40):
        wanted = event.with_changes(**{name: rng.choice(choices[name]) for name in rng.sample(sorted(choices), 2)})
        rg.write_event(wanted, tmp_path / "event.toml")
        event, text = rg.read_event(tmp_path / "event.toml"), (tmp_path / "event.toml").read_text("utf-8")
        assert event == wanted
        assert [each for each in COMMENTS if text.count(each) != 1] == []
        rg.write_event(event, tmp_path / "again.toml")
        assert (tmp_path / "again.toml").read_text("utf-8") == text


@pytest.mark.parametrize(
    "text",
    [
        "limits.officers = 4 # mine\n",
        "limits = { officers = 4 } # mine\nclosure = [{ street = 'A' }]",
        "[search.parameters] # mine\npopulation = 3\n[limits]\n'officers' = 4",
        "[search]\nparameters.population = 3 # mine\nparameters.iterations = 2",
    ],
)
def test_tomls_other_spellings_are_rewritten_whole(tmp_path, text):
    event = saved(tmp_path, text).with_changes(turn_bans=1)
    rg.write_event(event, tmp_path / "event.toml")
    assert rg.read_event(tmp_path / "event.toml") == event
    assert "# mine" in (tmp_path / "event.toml").read_text("utf-8")


def test_paths_follow_the_file(tmp_path, monkeypatch):
    event = saved(tmp_path, MINE)
    monkeypatch.chdir(tmp_path.parent)
    rg.write_event(event, tmp_path / "out/event.toml")
    assert rg.read_event(tmp_path / "out/event.toml").osm == "../data/tainan.osm.pbf"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp950"])
def test_files_as_windows_saves_them(tmp_path, encoding):
    windows = MINE.replace("data/tainan", "data\\tainan").replace("\n", "\r\n")
    event = saved(tmp_path, windows, encoding)
    rg.write_event(event, tmp_path / "again.toml")
    assert event == rg.read_event(tmp_path / "again.toml") == saved(tmp_path, MINE)
    assert b"\n" not in (tmp_path / "again.toml").read_bytes().replace(b"\r\n", b"")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"Mill Lane"', "“Mill Lane”", "line 19 .*curly quotes"),
        ('"Mill Lane"', "Mill Lane", "line 19 .*needs quotes"),
        ("officers = 4", "officers ＝ 4", "line 8 .*full-width"),
        ("officers = 4", "officers = 4,000", "line 8 .*no comma"),
        ("officers = 4", "officers = 4.5", "line 8: officers is 4.5, but must be a whole number"),
        ("officers = 4", 'officers = "4"', "line 8: officers is '4'"),
        ("officers = 4", "officer = 4", "line 8: .*no key 'officer'. Did you mean officers"),
        ("officers = 4", "vehicles = 4", r"line 8: vehicles belongs under \[demand\]"),
        ("officers = 4", "keep_buses = True", "line 8 .*small letters"),
        ("officers = 4", "officers = 4\nofficers = 5", "line 9 .*twice"),
        ("[limits]", "[limit]", r"line 7: there is no table \[limit\]. Did you mean limits"),
        ("[[closure]]", "[closure]", "line 18: .*two brackets"),
        ("23:30:00+08:00", "23:30:00", "line 4: ends has no zone"),
        ("T23:30:00+08:00", "", "line 4: ends is '2027-11-27', but must be a date and a time"),
        ("T23:30:00+08:00", " 23:30", "line 4.*zone"),
        ("ends = ", "# ", r"line 18, \[\[closure\]\] 1: until is 00:15, on the clock, so \[event\] needs ends"),
        ('"00:15"', "00:15", "line 20 .*a time needs quotes"),
        ('"00:15"', '"22:00"', "line 20.*within 12 hours after"),
        ('"00:15"', '"25:00"', "line 20.*minutes, or a time"),
        ('until = "00:15"', 'from = "A"', "line 18.*both from and to"),
        ('"officer"', '"cop"', "line 24.*must be one_way or"),
        ('at = "', 'street = "', "line 25.*no key 'street' here. It takes kind, at"),
        ('osm = "data', 'network = "a"\nosm = "data', "line 15: give either osm or network"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_line_and_cause(tmp_path, old, new, message):
    with pytest.raises(rg.InputError, match=message):
        saved(tmp_path, MINE.replace(old, new, 1))


def test_a_time_on_the_clock_follows_a_change_of_summer_time():
    event = rg.Event(ends="2027-03-28T01:30", timezone="Europe/Berlin", closure=[{"street": "A", "until": "3:15 am"}])
    assert event.minute(event.closure[0]["until"]) == 45
    assert rg.Event.of_summary(event.summary()).minute("03:15") == 45


def test_an_event_does_not_change_in_place():
    with pytest.raises(rg.InputError, match="with_changes"):
        rg.Event().officers = 3
    with pytest.raises(rg.InputError, match="Did you mean vehicles"):
        rg.Event(vehicle=3)
