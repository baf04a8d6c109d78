# ruff: noqa: F401, F811  (imported fixtures)
"""In real Chromium: no choice of the planner's is lost or overruled, and all of the event can be set."""

import json
import re
import threading
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

import ropp_geo as rg
from ropp_geo.editor.draft import Groundwork
from ropp_geo.model.measures import Green, Hold
from tests.editor.event import FILES, checked, contents, edit, save, write_event
from tests.editor.planner import at_work
from tests.export.browser import browser

NAMES = [*(f"Street {row}" for row in range(7)), "Rue Émile"]


@pytest.fixture
def folder(tmp_path):
    return write_event(tmp_path, NAMES)


@pytest.fixture
def slow(monkeypatch):
    """Within it, the server finishes no scoring."""
    gate, scored = threading.Event(), Groundwork.scored
    gate.set()
    monkeypatch.setattr(Groundwork, "scored", lambda *given, **keys: gate.wait() and scored(*given, **keys))

    @contextmanager
    def held():
        gate.clear()
        try:
            yield
        finally:
            gate.set()

    return held


def with_plan(folder, change, **summary):
    """The folder's plan after `change`, as a search would have left it."""
    plan = change(rg.read_plan(folder / FILES[2]))
    plan = rg.check(plan.network, plan.demand, plan)
    plan.summary |= summary
    rg.write_network(plan.network, folder / FILES[0])
    rg.write_plan(plan, folder / FILES[2])


def test_nothing_that_is_typed_or_ticked_is_lost_to_a_slow_server(browser, folder, slow):
    with at_work(browser, folder) as (session, planner, page):
        page.get_by_text("Traffic and limits").click()
        others = page.get_by_label("Other cars an hour per lane")
        with slow():
            page.get_by_label("Officers, at most").fill("3")
            others.click()
            page.keyboard.type("5")
        planner.wait()
        page.keyboard.type("0")
        expect(others).to_have_value("50")
        planner.key("Control+s")
        event = rg.read_event(folder / "event.toml")
        assert (event.officers, event.background) == (3, 50)

        page.keyboard.type("7")
        planner.key("Control+z")  # the typing
        assert session.now.plan.event.background == 50
        planner.key("Enter")
        planner.key("Control+z")  # the edit
        assert (session.now.plan.event.background, session.now.plan.event.officers) == (100, 3)

        planner.find("11")
        turn, steps = page.locator("[data-key^=turn]").first, session.now.journal.position
        with slow():
            turn.click()
            turn.click()
        planner.wait()
        expect(turn).to_be_checked()
        assert (session.now.journal.position, session.now.plan.measures.banned) == (steps + 2, set())

        with slow():
            planner.button("Post an officer").click()
            planner.press("Cancel the change")
            expect(page.locator(".ropp-toast")).to_contain_text("cancelled")
        planner.press("Save")
        assert not session.now.plan.measures.officers


def test_a_trap_or_a_cut_is_refused_in_a_planners_words_and_a_ban_goes_with_its_turn(browser, folder):
    with at_work(browser, folder) as (session, planner, page):
        assert planner.find("rue emile") == "Rue Émile"
        planner.press("One-way east")
        planner.find("11")
        for turn in page.locator("[data-key^='turn s7,']").all():
            turn.uncheck()
            planner.wait()
        expect(page.locator(".ropp-blocked")).to_contain_text("A car on Rue Émile is trapped")
        expect(planner.button("Save")).to_be_disabled()
        planner.key("Control+s")
        assert "422" in planner.events.pop()
        assert not (folder / "event.toml").exists()

        planner.find("rue emile")
        planner.press("Reverse, west")
        assert not session.now.plan.measures.banned
        assert [each["kind"] for each in session.now.plan.event.measure] == ["one_way"]

        planner.find("9")
        for turn in page.locator("[data-key^=turn][data-key$=',s17']").all():
            page.evaluate("() => void Ropp.pages[0].map.panBy([2000, 0], { animate: false })")
            turn.uncheck()
            planner.wait()
        expect(page.locator(".ropp-blocked")).to_contain_text("This cuts off 1 junction, marked ×")
        expect(page.locator(".ropp-mark .ropp-cut_off").first).to_be_in_viewport()
        assert "_turns" not in page.text_content(".ropp-panel")


def test_improve_keeps_the_buses_and_says_what_that_costs(browser, folder):
    def one_way_for_buses(plan):
        network = plan.network.with_streets(plan.network.streets.assign(bus_routes="5"))
        return plan._replace(network=network).with_changes(directions={"s5": "forward", "s12": "backward"})

    with_plan(folder, one_way_for_buses)
    with at_work(browser, folder) as (session, planner, page):
        limits = {"officers": 0, "turn_bans": 0, "held_car_parks": 0}
        before = edit(session, settings=limits | {"vehicles": 2500}).summary["p95_arrival_min"]
        page.reload()
        planner.wait()
        page.get_by_text("Traffic and limits").click()
        page.get_by_label("Keep every bus route").check()
        page.get_by_label("Seconds for Improve").fill("1")
        planner.press("Improve")
        expect(page.locator(".ropp-changes")).to_contain_text("Taken away. One-way: Street 5")
        assert set(session.now.plan.directions.tolist()) == {3}
        assert session.now.plan.summary["p95_arrival_min"] > before + 0.5
        assert "plan is slower" in page.get_attribute("[name=undo]", "title")


def test_files_that_are_edited_outside_are_opened_with_own_choices_kept(browser, folder):
    with at_work(browser, folder) as (session, planner, page):
        edit(session, officers={"11": True}, settings={"officers": 3})
        (folder / FILES[1]).write_bytes(contents(folder)[FILES[1]].replace(b",450,", b",50,"))
        page.reload()
        planner.button("Open those files instead…").click()
        planner.button("Open the files").click()
        expect(page.locator(".ropp-subtitle")).to_contain_text("600 vehicles")
        expect(page.locator(".ropp-entries")).to_contain_text("Officer: ")
        expect(page.get_by_label("Officers, at most")).to_have_value("3")

        save(session)
        layer = json.loads((folder / FILES[2]).read_text())
        layer["features"][0]["properties"]["direction"] = "closed"
        (folder / FILES[2]).write_text(json.dumps(layer))
        page.reload()
        expect(page.locator(".ropp-changed")).to_contain_text("Someone else has changed plan.geojson")
        planner.button("Open those files instead…").click()
        expect(page.locator(".ropp-entries")).to_contain_text("Closure: Street 0")


def test_all_of_the_event_can_be_set_checked_and_kept_as_variants(browser, folder):
    lat, lon = rg.read_network(folder / FILES[0]).streets.geometry[4].centroid.coords[0][::-1]
    guess = {"kind": "lanes", "name": "Street 4", "lat": lat, "lon": lon, "assumed": "It is taken to have two lanes."}
    other = {"kind": "habit", "name": "The area", "assumed": "It has habits. With none, the plan gains 3 minutes."}
    with_plan(folder, lambda plan: plan, assumptions=[guess | {"minutes_at_stake": 2} | it for it in ({}, other)])
    with at_work(browser, folder) as (session, planner, page):
        page.locator(".folium-map .ropp-bottleneck").first.click()
        expect(planner.button("Post an officer")).to_be_visible()
        page.get_by_text("Variants").click()
        planner.enter("A name for this plan", "As <b>today</b>")

        page.get_by_text("Assumptions to check").click()
        planner.press("Confirm")
        expect(page.locator(".ropp-to-check")).to_contain_text("Given by you")
        before = planner.minutes
        planner.enter("Lanes in all", "6")
        assert [(each["street"], each["lanes"]) for each in session.now.plan.event.street] == [("Street 4", 6)]
        assert planner.minutes != before

        assert planner.find("overflow") == "Overflow"
        planner.enter("Cars", "1")
        expect(page.locator(".ropp-toast")).to_contain_text("1 car leaves Overflow.")
        planner.find("V7")
        planner.enter("Held shut until", "5")
        planner.find("Street 0")
        planner.enter("Closed until", "20")
        planner.find("7")
        for label in ("It has signals", "No officer may stand here"):
            page.get_by_label(label).check()
            planner.wait()
        planner.enter("From the west, on Street 4", "45")
        page.get_by_text("Traffic and limits").click()
        expect(page.locator(".ropp-signable")).to_be_visible()
        planner.enter("Held car parks, at most", "0")
        expect(page.locator(".ropp-unsignable li")).to_contain_text(["“Held car parks, at most”, with 1 where 0"])
        assert not session.now.plan.summary["signable"]
        planner.press("Save")
        plan = rg.read_plan(folder / FILES[2])
        assert set(plan.measures.records) == {Hold("7", 5), Green("s4", "7", 45)}
        assert (plan.event.closure[0]["until"], plan.event.forbid[0]["kind"]) == (20, "officer")
        assert [(it["assumed"], it["minutes_at_stake"]) for it in plan.summary["assumptions"]] == [
            ("It has habits.", None)
        ]
        found = checked(folder)
        assert found["p95_arrival_min"] == pytest.approx(planner.minutes, abs=0.5)
        assert found["gain_worst"] == plan.summary["gain_worst"]

        with page.expect_download() as download:
            planner.press("Download them side by side")
        assert "As &lt;b&gt;today" in download.value.path().read_text("utf-8")
        planner.press("Download")
        page.get_by_label("From", exact=True).fill("2027-05-01T22:00")
        page.get_by_label("Until", exact=True).fill("2027-05-01T23:00")
        with page.expect_download() as download:
            planner.key("Enter")
        assert download.value.suggested_filename == "closures.json"
        planner.press("Download")
        with page.expect_download() as download:
            planner.press("Traffic management plan, for the permit")
        assert "It has habits." in download.value.path().read_text("utf-8")
        page.get_by_text("Your own choices").click()
        planner.press(re.compile("Take back. Closure"))
        assert not session.now.plan.event.closure
        planner.press("Open As <b>today</b>")
        assert not session.now.plan.measures.records


def test_the_attendance_and_a_protected_way_are_set_on_the_page(browser, folder):
    with at_work(browser, folder) as (session, planner, page):
        page.get_by_text("The event and its crowd").click()
        planner.enter("Attendance", "3000")
        planner.enter("By car, %", "50")
        expect(page.get_by_label("The rest walk, %")).to_have_value("35")
        planner.enter("Cars in all", "500")
        expect(page.locator(".ropp-subtitle")).to_contain_text("500 vehicles")
        page.locator(".ropp-protected summary").click()
        page.get_by_label("From a place").fill("V6")
        planner.enter("To a place", "Nowhere")
        expect(page.locator(".ropp-refused")).to_contain_text("Nowhere")
        assert "422" in planner.events.pop()
        planner.enter("To a place", "Street 0 / Street 9")
        (way,) = session.now.plan.summary["protected"]
        expect(page.locator(".ropp-protected li")).to_contain_text(f"against {way['today_min']:.1f} min today")
        planner.press("Save")
    event = rg.read_event(folder / "event.toml")
    assert (event.attendance, event.shares) == (3000, {"car": 0.5, "transit": 0.15, "walk": 0.35})
    assert event.protect == ({"from": "V6", "to": "Street 0 / Street 9"},)
