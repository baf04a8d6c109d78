"""Edits, the search and saving: what ends up in the folder, and that no work is lost."""

import shutil
import time
from contextlib import closing

import pytest

import ropp_geo as rg
from ropp_geo.editor.edits import EditRequest
from ropp_geo.editor.session import ConflictError, Session
from ropp_geo.optimize.clearance.search import LocalSearch
from tests.editor.event import DEAD_END, FILES, checked, contents, edit, save, write_event


@pytest.fixture
def folder(tmp_path):
    return write_event(tmp_path / "event")


@pytest.fixture
def session(folder):
    with closing(Session(folder)) as session:
        yield session


def improve(session, seconds=3):
    session.improve(session.now.revision, seconds)
    if running := session.improvement:
        running.ended.wait()
    return session.now.plan


def test_check_gives_the_saved_files_the_minutes_that_the_editor_had(session, folder):
    edit(session, directions={"s0": "closed", "s4": "forward"}, officers={"7": True}, turns=[("s5", "8", "s16", False)])
    shown = edit(session, cars={"V6": 300, "Overflow": 101}, settings={"leave_minutes": 5, "background": 40}).summary
    save(session)
    found = checked(folder)
    for key in ("p95_arrival_min", "today_p95_arrival_min", "others_delay_h"):
        assert found[key] == shown[key]
    assert [found[key] for key in ("officers", "turns_banned", "leave_minutes", "background")] == [1, 1, 5, 40]
    trips = rg.read_demand(folder / "demand.csv").trips
    cars = {(trip.venue, trip.venue_node, trip.destination): trip.vehicles for trip in trips.itertuples()}
    assert cars == {
        **{("V6", "6", "D4"): 225, ("V6", "6", "D12"): 75, ("V7", "7", "D1"): 400},
        **{("Overflow", "2", "D4"): 45, ("Overflow", "2", "D12"): 16, ("Overflow", "2", "D1"): 40},
    }


def test_an_input_that_no_edit_touches_keeps_its_bytes(folder):
    with (folder / "demand.csv").open("a") as file:
        file.write("\n")
    before = contents(folder)
    with closing(Session(folder)) as session:
        edit(session, officers={"7": True})
        assert contents(folder) == before
        save(session)
    assert {name for name, content in contents(folder).items() if before.get(name) != content} == {
        *("event.toml", "plan.geojson", "plan.html")
    }


def test_a_plan_that_cuts_someone_off_is_neither_saved_nor_downloaded_but_a_closure_is(session, folder):
    before = contents(folder)
    assert edit(session, directions={DEAD_END: "forward"}).summary["cut_off"][0]["name"] == "Street 17"
    with pytest.raises(rg.InfeasibleError, match=r"cannot be saved.*cuts off 1 junction"):
        save(session)
    with pytest.raises(rg.InfeasibleError, match="cannot be saved"):
        session.download(session.now.revision, "briefing.html", "", "")
    assert contents(folder) == before
    edit(session, directions={DEAD_END: "closed"})
    save(session)
    assert checked(folder)["valid"]


def test_undo_reaches_back_past_a_save_and_a_restart(folder):
    before = contents(folder)
    with closing(Session(folder)) as session:
        edit(session, directions={"s0": "closed"}, cars={"V6": 0})
        save(session)
        edit(session, officers={"7": True})
    with closing(Session(folder)) as session:
        assert session.now.plan.measures.officers == {"7"}
        for by in (-1, -1, 1, -1):
            session.step(session.now.revision, by)
        with pytest.raises(ConflictError, match="nothing to undo"):
            session.step(session.now.revision, -1)
        save(session)
    assert all(contents(folder)[name] == before[name] for name in FILES[:2])
    assert [checked(folder)[key] for key in ("streets_changed", "officers")] == [0, 0]


def test_a_refused_edit_changes_nothing(session):
    before = session.now
    for bad in ({"cars": {"V6": 0, "V7": 0}}, {"cars": {"Nowhere": 5}}, {"officers": {"99": True}}):
        with pytest.raises(rg.InputError):
            edit(session, **bad)
    with pytest.raises(ConflictError, match="another tab"):
        session.edit(before.revision - 1, "Late.", EditRequest(cars={"V6": 1}))
    assert session.now is before


def test_improving_gains_and_keeps_the_planners_own_choices(session, monkeypatch):
    """The search ends by its trials, since the plan at a time limit depends on the machine."""
    run = LocalSearch.run
    monkeypatch.setattr(LocalSearch, "run", lambda search, _: run(search, lambda: search.trials.count >= 800))
    own = {"s0": "closed", "s4": "two_way", "s7": "backward"}
    start = edit(
        session, directions=own, officers={"11": True}, posts={"7": False}, settings={"officers": 3}, cars={"V6": 2000}
    )
    plan = improve(session)
    assert plan.summary["p95_arrival_min"] < start.summary["p95_arrival_min"]
    assert plan.directions[[0, 4, 7]].tolist() == [0, 3, 2]
    assert "11" in plan.measures.officers
    assert "7" not in plan.measures.officers
    assert len(plan.measures.officers) <= 3


def test_a_search_holds_off_edits_until_it_is_stopped(session, monkeypatch):
    def endless(*_, start, should_stop, **__):
        while not should_stop():
            time.sleep(0.01)
        return start

    monkeypatch.setattr(rg, "plan_event", endless)
    session.improve(0, 60)
    with pytest.raises(ConflictError, match="search is running"):
        edit(session, officers={"7": True})
    ended = session.improvement.ended
    session.stop()
    ended.wait()
    assert session.now.message == "The search found nothing better before it was stopped."
    assert edit(session, officers={"7": True}).measures.officers == {"7"}


def test_a_lock_is_an_entry_and_unlocking_takes_it_away(session):
    event = edit(session, directions={"s1": "two_way", "s4": "forward"}).event
    assert [each["street"] for each in (*event.forbid, *event.measure)] == ["Street 1", "Street 4"]
    plan = edit(session, unlock=["s1", "s4"])
    assert plan.event.forbid == plan.event.measure == ()
    assert plan.streets["status"][4] == "converted"


def test_a_file_that_someone_else_changed_is_overwritten_only_as_it_was_agreed_to(session, folder):
    edit(session, officers={"7": True})
    demand, original = folder / "demand.csv", contents(folder)["demand.csv"]
    demand.write_bytes(original.replace(b",450,", b",451,"))
    agreed = session.folder.changed(session.now.journal)
    demand.write_bytes(original.replace(b",450,", b",452,"))
    theirs = contents(folder)
    for overwrite in ({}, agreed):
        with pytest.raises(ConflictError, match=r"someone else has changed demand\.csv"):
            save(session, overwrite)
    assert contents(folder) == theirs
    save(session, session.folder.changed(session.now.journal))
    assert demand.read_bytes() == original


@pytest.mark.parametrize("saved", [False, True])
def test_newer_files_replace_the_work_only_if_it_was_saved(folder, saved):
    with closing(Session(folder)) as session:
        edit(session, officers={"7": True})
        if saved:
            save(session)
    (folder / "demand.csv").write_bytes(contents(folder)["demand.csv"].replace(b",450,", b",50,"))
    with closing(Session(folder)) as session:
        assert session.now.plan.measures.officers == {"7"}
        assert session.now.plan.demand.trips["vehicles"].sum() == (600 if saved else 1000)
        session.start_again(0)
        assert session.now.plan.demand.trips["vehicles"].sum() == 600
        assert [each["kind"] for each in session.now.plan.event.measure] == ["officer"]


def test_a_save_that_is_cut_short_leaves_the_work_unsaved_and_blames_nobody(folder, monkeypatch):
    def move(source, target):
        if source.name == "plan.geojson":
            raise OSError(28, "No space left on device")
        shutil.copyfile(source, target)

    with closing(Session(folder)) as session, monkeypatch.context() as patch:
        edit(session, directions={"s0": "closed"})
        patch.setattr(shutil, "move", move)
        with pytest.raises(rg.ServiceError, match="No space left"):
            save(session)
    with closing(Session(folder)) as session:
        assert "not saved" in session.now.message
        save(session)
    assert len(rg.read_plan(folder / "plan.geojson").event.closure) == 1


def test_a_rule_that_is_newer_than_the_plan_wins(folder):
    plan = rg.read_plan(folder / "plan.geojson")
    rg.write_plan(plan.with_changes(directions={"s0": "forward", "s4": "forward"}), folder / "plan.geojson")
    rg.write_network(plan.network.with_rules({"s0": "closed"}), folder / "network.geojson")
    with closing(Session(folder)) as session:
        assert session.now.plan.directions[[0, 4]].tolist() == [0, 1]


def test_a_folder_that_cannot_be_edited_is_refused_with_the_reason(session, folder, tmp_path):
    with pytest.raises(rg.InputError, match="Another editor has"):
        Session(folder)
    with pytest.raises(rg.InputError, match=r"has no network\.geojson"):
        Session(tmp_path)
    session.close()
    (folder / ".ropp_editor/steps.json").write_text("{")
    with pytest.raises(rg.InputError, match="earlier edits"):
        Session(folder)


@pytest.mark.parametrize("name", ["plan.geojson", "plan.html", ".ropp_editor/steps.json"])
def test_a_link_out_of_the_folder_is_not_followed(session, folder, tmp_path, name):
    (outside := tmp_path / "notes.txt").write_text("mine")
    (folder / name).unlink(missing_ok=True)
    (folder / name).symlink_to(outside)
    with pytest.raises(rg.InputError, match="leads out of"):
        save(session)
    assert outside.read_text() == "mine"
