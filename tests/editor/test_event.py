# ruff: noqa: F401, F811  (imported fixtures)
"""The editor's work as an event: what it writes, what it reopens, and that every command agrees with it."""

import json
import random
import shutil
from contextlib import closing, suppress
from pathlib import Path

import pytest

import ropp_geo as rg
from ropp_geo.editor import page
from ropp_geo.editor.session import Session
from ropp_geo.ingest.event.resolve import gather
from ropp_geo.model.measures import Green, Hold, Officer
from ropp_geo.model.scenario import measures_of
from ropp_geo.optimize.check import on_network
from tests.cli.run import run
from tests.editor.event import FILES, checked, contents, edit, save, write_event
from tests.editor.planner import at_work
from tests.export.browser import browser

RELEASED = Path(__file__).with_name("released")  # made by the first release, with edits that were not saved
ROADS = [name for name in ("South Road", "Mill Lane", "Rue Émile") for _ in range(3)]
CROSSING = [f"{name} Avenue" for name in ("First", "Second", "Third", "Fourth")] * 2
OWN_FILE = """# For Saturday
[area]
network = "streets/network.geojson"

[demand]
trips = "streets/demand.csv"
leave_minutes = 5  # they run for the cars

[limits]
officers = 2
keep_buses = true

[search]
time_limit_s = 0.2

[[closure]]
street = "South Road"  # the market
from = "First Avenue"
to = "Fourth Avenue"

[[street]]
street = "Mill Lane"
lanes = 4
"""
MINUTES = ("p95_arrival_min", "today_p95_arrival_min", "others_delay_h")


def minutes(summary):
    return [summary[key] for key in MINUTES]


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    home = tmp_path_factory.mktemp("planned")
    write_event(home / "streets", ROADS + CROSSING)
    (home / "event.toml").write_text(OWN_FILE)
    run("plan", home / "event.toml", "-o", home / "out", status=0)
    return home


@pytest.fixture
def folder(planned, tmp_path):
    return shutil.copytree(planned, tmp_path / "home") / "out"


def test_a_plan_reopens_with_the_limits_and_conditions_that_it_was_made_with(folder):
    made = rg.read_plan(folder / "plan.geojson")
    with closing(Session(folder)) as session:
        plan = session.now.plan
        assert session.now.message == ""
    assert plan.event == made.event
    assert (plan.event.officers, plan.event.keep_buses, minutes(plan.summary)) == (2, True, minutes(made.summary))


def test_saving_writes_entries_by_name_keeps_comments_and_plans_the_same_event_again(folder):
    with closing(Session(folder)) as session:
        edit(session, closed_until={"s0": None}, cars={"V6": 300, "Overflow": 101})
        edit(session, directions={"s8": "backward", "s7": "backward"}, signals={"7": True}, posts={"10": False})
        edit(session, officers={"6": True, "7": False}, closed_until={"s16": 20}, lanes={"s6": 3})
        shown = edit(session, greens=[("s4", "7", 40)], holds={"V7": 4}, settings={"turn_bans": 1})
        save(session)
    assert shown.directions[:3].tolist() == [3, 0, 0]
    text, event = (folder / "event.toml").read_text(), rg.read_event(folder / "event.toml")
    assert all(comment in text for comment in ("# For Saturday", "# they run for the cars", "# the market"))
    assert event.closure[0] == {"street": "South Road", "from": "Second Avenue", "to": "Fourth Avenue"}
    assert {"kind": "one_way", "street": "Rue Émile", "from": "Fourth Avenue", "to": "Second Avenue"} in event.measure
    assert {"kind": "officer", "at": "Mill Lane / Second Avenue"} in event.measure
    assert minutes(checked(folder)) == minutes(shown.summary)

    run("plan", folder / "event.toml", "-o", folder.with_name("again"), status=0)
    again = rg.read_plan(folder.with_name("again") / "plan.geojson")
    assert again.event == shown.event
    assert again.summary["today_p95_arrival_min"] == shown.summary["today_p95_arrival_min"]
    assert again.demand.trips.groupby("venue")["vehicles"].sum().to_dict() == {"V6": 300, "V7": 400, "Overflow": 101}
    assert {Officer("6"), Green("s4", "7", 40), Hold("7", 4)} <= set(again.measures.records)


def test_taking_a_closure_away_reopens_the_street_also_after_a_save(folder):
    with closing(Session(folder)) as session:
        edit(session, closed_until={"s16": 20})
        save(session)
    shutil.rmtree(folder / ".ropp_editor")
    with closing(Session(folder)) as session:
        event = session.now.plan.event
        plan = edit(session, remove=[("closure", each) for each in event.closure])
        with pytest.raises(rg.InputError, match="no longer knows what the map said"):
            edit(session, remove=[("street", event.street[0])])
        save(session)
    for streets in (plan.network.streets, rg.read_network(folder / "network.geojson").streets):
        assert (set(streets["rule"]), streets["closed_until_min"].max()) == ({"free"}, 0)
    assert minutes(checked(folder)) == minutes(plan.summary)


def test_edits_in_the_files_are_opened_and_own_choices_stay(folder):
    with closing(Session(folder)) as session:
        edit(session, officers={"12": True}, settings={"turn_bans": 1})
        save(session)
    (folder / "demand.csv").write_bytes(contents(folder)["demand.csv"].replace(b",450,", b",50,"))
    with closing(Session(folder)) as session:
        event = session.now.plan.event
        assert (len(event.measure), event.turn_bans, event.path("trips")) == (1, 1, folder / "demand.csv")
        assert session.now.plan.demand.trips["vehicles"].sum() == 600
    layer = json.loads((folder / "plan.geojson").read_text())
    next(it for it in layer["features"] if it["properties"]["street_id"] == "s16")["properties"]["direction"] = "closed"
    (folder / "plan.geojson").write_text(json.dumps(layer))
    with closing(Session(folder)) as session:
        assert session.now.plan.directions[16] == 0
        assert "edits in plan.geojson are now your own choices: Fourth Avenue" in session.now.message


def test_an_attendance_is_spread_over_the_car_parks_as_plan_spreads_it(tmp_path):
    def cars(demand):
        return demand.trips.groupby(["venue_node", "destination_node"])["vehicles"].sum().to_dict()

    network, demand = rg.helsinki_sample()
    rg.write_network(network, tmp_path / "streets.geojson")
    _, lat, lon = demand.venues[0]
    event = f'[area]\nnetwork = "streets.geojson"\nvenue = "{lat},{lon}"\n[demand]\nvehicles = 100\n[limits]\n'
    (tmp_path / "event.toml").write_text(
        event + "officers = 0\nturn_bans = 0\nmax_changes = 0\n[traffic]\nbackground = 0"
    )
    run("plan", tmp_path / "event.toml", "-o", folder := tmp_path / "out", status=0)
    with closing(Session(folder)) as session:
        shown = edit(session, settings={"attendance": 1000}, shares={"car": 0.5, "scooter": 0.13})
        save(session)
    assert shown.demand.trips[["vehicles", "scooters"]].sum().tolist() == [1000 * 0.5 / 2.5, 1000 * 0.13 / 1.3]
    assert cars(gather(rg.read_event(folder / "event.toml")).demand()) == cars(shown.demand)
    assert cars(rg.read_demand(folder / "demand.csv")) == cars(shown.demand)
    (folder / "event.toml").write_text((folder / "event.toml").read_text().replace("= 1000", "= 500"))
    with closing(Session(folder)) as session:
        trips = session.now.plan.demand.trips
        assert trips["vehicles"].sum() == 100
        trips = edit(session, cars=dict.fromkeys(trips["venue"], 7)).demand.trips
    assert trips[["vehicles", "scooters"]].sum().tolist() == [7 * trips["venue"].nunique(), 50]


def test_a_folder_of_the_first_release_opens_with_every_step(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "event")
    with closing(Session(folder)) as session:
        plan = session.now.plan
        assert "not saved" in session.now.message
        assert plan.directions[[0, 1, 4, 7]].tolist() == [0, 3, 1, 2]
        assert (plan.measures.officers, plan.measures.banned) == ({"7"}, {("s5", "8", "s16")})
        assert plan.demand.trips.groupby("venue")["vehicles"].sum().to_dict() == {"V6": 300, "V7": 400, "Overflow": 101}
        event = plan.event
        assert (event.leave_minutes, event.background, event.officers, event.keep_buses) == (5, 40, 3, True)
        assert [each["kind"] for each in event.measure] == ["one_way", "officer", "turn_ban"]
        assert [each["kind"] for each in event.forbid] == ["one_way", "officer"]
        assert (event.street[0]["rule"], event.profile) == ("closed", "sumo")
        save(session)
        assert minutes(checked(folder)) == minutes(plan.summary)
        session.step(session.now.revision, 1)
        assert session.now.plan.measures.officers == {"6", "7"}
    with closing(Session(folder)) as session:
        for _ in range(7):
            session.step(session.now.revision, -1)
        assert set(session.now.plan.directions.tolist()) == {3}
        assert measures_of(session.now.plan) == ()


def random_edit(dice, session):
    plan = session.now.plan
    street, junction = f"s{dice.randrange(17)}", str(dice.randrange(1, 13))
    turns, entries = page.junction_facts(session, junction)["turns"], page.state(session)["entries"]
    return dice.choice(
        [
            {"directions": {street: dice.choice(["forward", "backward", "two_way", "closed"])}},
            {"directions": dict.fromkeys(["s3", "s4", "s5"], dice.choice(["forward", "backward", "two_way"]))},
            {"unlock": [dice.choice([street, "s4"])]},
            {"closed_until": {dice.choice([street, "s1"]): dice.choice([None, 5, 12.5])}},
            {"lanes": {street: dice.randint(2, 4)}},
            {"officers": {junction: junction not in plan.measures.officers}},
            {"posts": {junction: dice.random() < 0.3}},
            {"turns": [(*each["turn"], not each["allowed"]) for each in turns[:1]]},
            {"signals": {junction: dice.random() < 0.7}},
            {"greens": [("s4", "7", dice.choice([None, 30]))], "signals": {"7": True}},
            {"protect": [(junction, "13")]},
            {"settings": {"vehicles": dice.randrange(300, 900), "attendance": dice.choice([None, 2000])}},
            {"holds": {"V7": dice.choice([None, 3])}},
            {"cars": {dice.choice(["V6", "Overflow"]): dice.randrange(400)}},
            {"settings": {"background": dice.choice([None, 0, 50])}},
            {"remove": [(each["list"], each["entry"]) for each in entries[-1:] if not each["fixed"]]},
        ]
    )


@pytest.mark.parametrize("seed", range(2))
def test_after_any_edits_the_page_the_files_and_check_agree(browser, folder, seed):
    def shown():
        state = page.state(session)
        return {key: state[key] for key in ("directions", "officers", "cars", "entries", "settings", *MINUTES[:2])}

    dice, session = random.Random(seed), Session(folder)
    history = [shown()]
    try:
        for _ in range(25):
            action, revision = dice.choice(["edit"] * 5 + ["undo", "save", "reload"]), session.now.revision
            if action == "edit":
                edit(session, **random_edit(dice, session))
                history += [shown()] * (session.now.revision > revision)
            elif action == "undo" and len(history) > 1:
                session.step(revision, -1)
                history.pop()
            elif action == "save":
                with suppress(rg.InfeasibleError):
                    save(session)
            elif action == "reload":
                session.close()
                session = Session(folder)
            assert shown() == history[-1]
        while session.now.objections:
            session.step(session.now.revision, -1)
        save(session)
        last, plan = shown(), session.now.plan
        assert minutes(checked(folder)) == minutes(plan.summary)
        assert rg.read_event(folder / "event.toml").given.keys() == plan.event.given.keys()
        assert measures_of(on_network(plan.network, rg.read_plan(folder / FILES[2]))) == measures_of(plan)
    finally:
        session.close()
    shutil.rmtree(folder / ".ropp_editor")
    with at_work(browser, folder) as (session, planner, tab):
        assert planner.minutes == pytest.approx(plan.summary["p95_arrival_min"], abs=0.5)
        assert sorted(tab.locator(".ropp-entries li span").all_text_contents()) == sorted(
            each["words"] for each in last.pop("entries")
        )
        assert {key: shown()[key] for key in last} == last
