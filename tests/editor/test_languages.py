# ruff: noqa: F401, F811  (imported fixtures)
"""In real Chromium: the editor in Chinese, in US units and on the clock."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

import ropp_geo as rg
from ropp_geo import editor
from ropp_geo.model.words import script_words, speaking
from tests.editor.event import edit, write_event
from tests.editor.planner import at_work
from tests.export.browser import browser

ALL_WORDS = """(root) => {
    const copy = root.cloneNode(true);
    copy.querySelectorAll("script, .leaflet-control-attribution, .ropp-warnings").forEach((each) => each.remove());
    const hints = [...copy.querySelectorAll("*")].flatMap((each) => [each.title, each.ariaLabel, each.placeholder]);
    const walker = document.createTreeWalker(copy, NodeFilter.SHOW_TEXT);
    while (walker.nextNode()) hints.push(walker.currentNode.data);
    return hints.join(" ");
}"""
NAMES_AND_UNITS = {"Overflow", "English", "GeoPackage", "QGIS", "Waze", "UTC", "JSON", "XML", "SUMO", "km"}


def test_every_sentence_of_the_scripts_reaches_the_page_in_chinese():
    """The extraction misses a call within another's values, or within a template literal."""
    scripts = "".join(path.read_text("utf-8") for path in Path(editor.__file__).parent.glob("web/*.js"))
    with speaking(rg.Event(language="zh-Hant")):
        assert set(re.findall(r'\b(?:tr|ngettext)\("([^"]+)"', scripts)) - script_words().keys() == set()


def test_in_chinese_it_holds_no_english_but_names_and_units(browser, tmp_path):
    with at_work(browser, write_event(tmp_path, [f"中山路{row}段" for row in range(18)])) as (session, planner, page):
        edit(session, signals={"7": True}, posts={"10": False}, lanes={"s6": 3}, closed_until={"s0": 20})
        edit(session, greens=[("s4", "7", 40)], holds={"V7": 4}, turns=[("s5", "8", "s16", False)])
        edit(session, directions={"s7": "forward"}, settings={"turn_bans": 0, "attendance": 500})
        page.reload()
        page.get_by_text("The event and its crowd").click()
        page.get_by_label("Language").select_option("zh-Hant")
        expect(planner.button("儲存")).to_be_visible()
        planner.wait()
        seen = []
        for name, action in (("中山路4段", "往東單行"), ("11", "派駐員警"), ("7", "復原"), ("V7", "儲存")):
            planner.find(name)
            planner.press(action)
            seen.append(page.locator(".ropp").evaluate(ALL_WORDS).replace(str(tmp_path), ""))
        expect(page.locator(".ropp-unsignable li")).not_to_have_count(0)
        text = " ".join(seen).replace("`turn_bans`", "")
        assert set(re.findall(r"[A-Za-z]{2,}", text)) <= NAMES_AND_UNITS, re.findall(r"[A-Za-z][ -~]+", text)
        assert rg.read_plan(tmp_path / "plan.geojson").summary["unsignable_because"][0].isascii()


def test_feet_miles_an_hour_and_the_clock_are_shown_and_entered(browser, tmp_path):
    with at_work(browser, write_event(tmp_path)) as (session, planner, page):
        edit(session, settings={"units": "us"}, holds={"V7": 20})
        page.reload()
        page.get_by_text("The event and its crowd").click()
        planner.enter("It ends at", "2027-11-27 23:50-05:00")
        page.get_by_text("Traffic and limits").click()
        planner.enter("Longest detour, ft", "5280")
        planner.find("Street 0")
        expect(page.locator(".ropp-card")).to_contain_text("328 ft")
        planner.enter("Speed limit, mph", "25")
        planner.enter("Closed until", "０:20")
        event = session.now.plan.event
        assert (event.max_detour_m, event.street[0]["speed_kmh"]) == pytest.approx((1609.344, 40.23), abs=0.05)
        assert session.now.plan.network.streets["closed_until_min"][0] == 30
        expect(page.locator(".ropp-entries")).to_contain_text(re.compile("until 00:20 on Nov 28.*25 mph"))
        expect(page.get_by_label("Longest detour, ft")).to_have_value("5280")
        planner.find("V7")
        expect(page.get_by_label("Held shut until")).to_have_value("00:10")
        planner.press("Download")
        with page.expect_download() as download:
            planner.press("Feed as JSON")
        assert "2027-11-28T00:20:00-05:00" in download.value.path().read_text("utf-8")
