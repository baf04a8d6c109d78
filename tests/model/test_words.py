"""The message catalogues, and lengths and times as their readers have them."""

import ast
import re
from functools import cache

import pytest
from babel.messages.extract import DEFAULT_KEYWORDS, extract_from_dir
from babel.messages.frontend import parse_mapping_cfg
from babel.messages.pofile import read_po

from ropp_geo.model.event import Event
from ropp_geo.model.event_keys import KEYS
from ropp_geo.model.kinds import WORDINGS
from ropp_geo.model.measures import KINDS
from ropp_geo.model.words import CATALOGUES, clock, distance, in_words, long_distance, ngettext, retold, speaking, tr
from tests.support import ROOT

HOW = "See docs/languages.md."


@cache
def in_the_source():
    """Each sentence with its files, as `pybabel extract` finds them."""
    with (CATALOGUES / "babel.cfg").open() as file:
        methods, options = parse_mapping_cfg(file)
    found = {}
    for path, _, message, _, _ in extract_from_dir(
        ROOT,
        methods,
        options,
        DEFAULT_KEYWORDS | {"tr": None},
        directory_filter=lambda folder: str(folder).startswith(str(ROOT / "ropp_geo")),
    ):
        found.setdefault(message, set()).add(path)
    return found


def values(*texts):
    return {name for text in texts for name in re.findall(r"\{[^{}]*\}", text)}


@pytest.mark.parametrize("language", KEYS["language"].choices[1:])
def test_every_sentence_is_translated(language):
    with (CATALOGUES / language.replace("-", "_") / "LC_MESSAGES/messages.po").open("rb") as file:
        catalogue = {each.id: each for each in read_po(file) if each.id}
    assert set(in_the_source()) - set(catalogue) == set(), HOW
    for english, paths in in_the_source().items():
        message = catalogue[english]
        forms = (english, message.string) if message.pluralizable else ([english], [message.string])
        assert all(forms[1]) and not message.fuzzy, english
        assert values(*forms[0]) == values(*forms[1]), english
        # Scripts and `retold` know their sentences by the kind of file that they stand in.
        kinds = [
            {(path.split("/")[1], path.rpartition(".")[2]) for path in each}
            for each in (paths, dict(message.locations))
        ]
        assert kinds[0] <= kinds[1], f"{english} {HOW}"


def test_no_sentence_in_python_escapes_the_extraction():
    found = {each if isinstance(each, str) else each[0] for each in in_the_source()}
    for path in (ROOT / "ropp_geo").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("tr", "N_", "ngettext"):
                assert not isinstance(node.args[0], ast.JoinedStr), path
                assert not isinstance(node.args[0], ast.Constant) or node.args[0].value in found, path


def test_every_kind_of_measure_has_its_words():
    assert set(KINDS) <= set(WORDINGS)


def test_chinese_holds_inside_speaking_alone():
    with speaking(Event(language="zh-Hant")):
        assert ngettext("{count} officer", "{count} officers", 1200) == "1,200 名員警"
        assert in_words(["甲", "乙", "丙"]) == "甲、乙及丙"
        assert in_words(["C1", "4 名員警"]) == "C1 及 4 名員警"
        assert tr("Not in the catalogue: {name}", name="{0}") == "Not in the catalogue: {0}"
    assert [ngettext("{count} officer", "{count} officers", count) for count in (1, 2)] == ["1 officer", "2 officers"]


@pytest.mark.parametrize(
    ("stored", "told"),
    [
        ("Kerbs north-east of 體育場", "體育場東北側路邊停車"),
        ("Venue 2", "活動場地 2"),
        ("Exit 2: unnamed primary road", "聯外出口 2：無名主要道路"),
        ("junction near 西門路 (23.00000, 120.20000)", "西門路附近的路口 (23.00000, 120.20000)"),
        (
            "An officer stands on a fast road at 甲 / 乙. Buses lose a direction on unnamed street.",
            "有員警站在甲 / 乙的高速路段上。公車在無名道路少了一個行駛方向。",
        ),
        *((name, name) for name in ("Police", "St. Mary's Road", "{0} {x}", "")),
    ],
)
def test_stored_english_is_retold_and_a_name_is_not(stored, told):
    with speaking(Event(language="zh-Hant")):
        assert retold(stored) == told


def test_us_units():
    with speaking(Event(units="us")):
        assert [distance(metres) for metres in (3.048, 457.2, 1609.344)] == ["10 ft", "1,500 ft", "1.0 mi"]
        assert long_distance(1_609_344) == "1,000 mi"
        assert retold("It is 3.2 km longer, and the limit is 150 m.") == "It is 2.0 mi longer, and the limit is 490 ft."


@pytest.mark.parametrize(
    ("ends", "zone", "times"),
    [
        (None, None, {-30: "minute −30", 45: "minute 45"}),
        ("2027-11-27T23:30+08:00", None, {-30: "23:00", 45: "00:15 on 28 Nov"}),
        ("2027-11-07T00:45", "America/New_York", {0: "00:45", 30: "01:15 EDT", 90: "01:15 EST", 150: "02:15 EST"}),
        ("2027-03-28T01:45", "Europe/Berlin", {0: "01:45", 30: "03:15 CEST"}),
    ],
)
def test_the_clock_runs_past_midnight_and_across_a_change_of_summer_time(ends, zone, times):
    with speaking(Event(ends=ends, timezone=zone)):
        assert {minute: clock(minute) for minute in times} == times
