# ruff: noqa: F401, F811  (imported fixtures)
"""The editor as a planner uses it, in real Chromium."""

import re

import pytest
from playwright.sync_api import expect

import ropp_geo as rg
from tests.cli.run import run
from tests.editor.event import checked, contents, editing, write_event
from tests.editor.planner import SPOT, opened, serving
from tests.export.browser import browser
from tests.export.map.town import HOSTILE


@pytest.fixture
def served(tmp_path):
    with serving(write_event(tmp_path, HOSTILE[:2] * 2)) as both:
        yield both


def test_a_planners_afternoon(browser, tmp_path):
    run("demo", "-o", tmp_path, status=0)
    start = rg.read_plan(tmp_path / "plan.geojson")
    streets = start.streets
    quiet = streets[(streets["vehicles"] == 0) & (streets["length_m"] > 60)]
    dead_end = quiet.index[quiet["status"] == "only_link"][0]

    def harmless(row):
        plan = start.with_changes(directions={streets["street_id"][row]: "closed"})
        summary = rg.check(plan.network, start.demand, plan).summary
        return summary["valid"] and not summary["junctions_cut_off"]

    closed = next(filter(harmless, quiet.index[(quiet["status"] == "unchanged") & (quiet["direction"] == "two_way")]))
    arms = streets["from_node"].value_counts().add(streets["to_node"].value_counts())
    taken = {*start.demand.trips.filter(like="_node").to_numpy().ravel(), *start.measures.officers}
    post = next(each for each in quiet["to_node"] if arms[each] == 4 and each not in taken)

    with editing(tmp_path) as (_, address), opened(browser, address, tmp_path) as planner:
        page = planner.page
        assert planner.minutes == pytest.approx(start.summary["p95_arrival_min"], abs=0.5)
        planner.press("Play")
        expect(page.locator(".ropp-key output")).to_have_text(re.compile(r"Minute [1-9]"))
        expect(page.locator(".ropp-today")).to_be_visible()
        planner.press("Close the playback")

        planner.click_street(closed)
        planner.press("Close it")
        expect(page.locator(".ropp-entries")).to_contain_text("Closure: ")
        planner.click_junction(post)
        planner.press("Post an officer")
        before = planner.minutes

        planner.click_street(dead_end)
        planner.press(re.compile("^One-way"))
        expect(page.locator(".ropp-blocked")).to_contain_text("cannot be saved")
        expect(page.locator(".ropp-mark .ropp-cut_off").first).to_be_visible()
        expect(planner.button("Save")).to_be_disabled()
        planner.press("Undo")
        assert planner.minutes == before

        page.get_by_text("Traffic and limits").click()
        page.get_by_label("Seconds for Improve").fill("600")
        planner.press("Improve")
        expect(page.locator(".ropp-search span")).not_to_have_text("The search is running")
        planner.press("Stop now")
        expect(planner.button("Improve")).to_be_enabled()
        assert planner.minutes <= before + 1

        planner.press("Save")
        expect(page.locator(".ropp-toast")).to_contain_text("Saved in")
        planner.press("Download")
        with page.expect_download() as download:
            planner.press("Briefing, to print")
        assert page.inner_text(".ropp-verdict").partition(",")[0] in download.value.path().read_text("utf-8")
        shown = planner.minutes

    assert checked(tmp_path)["p95_arrival_min"] == pytest.approx(shown, abs=0.5)
    saved = rg.read_plan(tmp_path / "plan.geojson")
    assert saved.streets["direction"][[closed, dead_end]].tolist() == ["closed", "two_way"]
    assert post in saved.measures.officers


def test_by_keyboard_alone_and_with_names_kept_as_text(browser, served, tmp_path):
    session, address = served
    with opened(browser, address, tmp_path) as planner:
        page = planner.page
        page.keyboard.press("Tab")
        assert page.evaluate("document.activeElement.name") == "improve"
        for _ in range(3):
            page.keyboard.press("Tab")
        page.keyboard.type("street 7")
        planner.key("Enter")
        planner.tab_to("→One-way west")
        planner.key("Enter")
        assert session.now.plan.directions[7] == 2
        planner.tab_to("West: Street 6 / Street 7 / Street 14")
        planner.key("Enter")
        page.wait_for_selector("text=Post an officer")
        planner.tab_to("Right turn into Street 14")
        planner.key("Space")
        assert session.now.plan.measures.banned == {("s7", "10", "s14")}
        planner.key("Control+z")
        assert not session.now.plan.measures.banned
        planner.key("Control+y")
        planner.key("Control+s")
        assert checked(tmp_path)["turns_banned"] == 1

        page.evaluate(SPOT, planner.network.streets.geometry[1].centroid.coords[0])
        page.focus(".folium-map")
        planner.key("Enter")
        planner.tab_to("Close it")
        planner.key("Enter")
        assert page.text_content(".ropp-card h3") == HOSTILE[1]
        assert page.text_content(".ropp-toast").startswith(f"Closed {HOSTILE[1]}.")


def test_on_a_tablet_a_road_is_two_taps_and_a_car_park_one(browser, served, tmp_path):
    session, address = served
    with opened(browser, address, tmp_path, viewport={"width": 768, "height": 1024}, has_touch=True) as planner:
        page = planner.page
        assert page.evaluate("document.documentElement.scrollWidth") == 768
        planner.click_street(8)
        planner.press("Extend along the road…")
        planner.click_street(6)
        planner.press("One-way west")
        assert session.now.plan.directions[5:10].tolist() == [3, 2, 2, 2, 3]
        planner.press("Reverse, east")
        assert session.now.plan.directions[5:10].tolist() == [3, 1, 1, 1, 3]

        planner.click(*planner.network.context[0].lat_lon[::-1])
        expect(page.locator(".ropp-card")).to_contain_text("About 250 spaces")
        page.get_by_label("Cars", exact=True).fill("200")
        planner.key("Enter")
        expect(page.locator(".ropp-subtitle")).to_contain_text("1,200 vehicles")
        before = planner.minutes
        page.get_by_text("The event and its crowd").click()
        page.get_by_label("Minutes over which cars leave").fill("90")
        planner.key("Enter")
        assert planner.minutes > max(before, 0.95 * 90 - 1)
        page.reload()
        planner.wait()
        assert planner.minutes > max(before, 0.95 * 90 - 1)


def test_a_second_tab_or_another_program_is_not_overwritten_unasked(browser, served, tmp_path):
    session, address = served
    with opened(browser, address, tmp_path) as one, opened(browser, address, tmp_path) as other:
        for planner in (one, other):
            planner.click_street(7)
        one.press("Close it")
        other.button("One-way west").dispatch_event("click")  # with no focus, on which a tab would catch up
        expect(other.page.locator(".ropp-toast")).to_contain_text("changed in another tab")
        expect(other.button("Close it")).to_have_attribute("aria-pressed", "true")
        assert session.now.plan.directions[7] == 0
        assert "409" in other.events.pop()

        with (tmp_path / "demand.csv").open("a") as file:
            file.write("\n")
        theirs = contents(tmp_path)
        one.button("Save").click()
        one.press("Cancel")
        expect(one.page.locator(".ropp-changed")).to_contain_text("Someone else has changed demand.csv")
        assert contents(tmp_path) == theirs
        one.button("Save").click()
        one.press("Overwrite")
        assert len(rg.read_event(tmp_path / "event.toml").closure) == 1
