"""The headline, and the rows under it, for each kind of plan."""

import re

import pytest
from ropp_geo_cli.results import show_summary

from ropp_geo.ingest.layers.plan_file import read_plan
from ropp_geo.model import Summary
from ropp_geo.model.display import summary_rows, summary_tables
from ropp_geo.model.event import Event
from ropp_geo.model.headline import headline
from tests.support import ROOT

GAINS = {
    **{"objective_name": "clearance", "clearance_routes": "navigated", "leave_minutes": 15, "background": 100},
    **{"p95_arrival_min": 44.2, "today_p95_arrival_min": 61.0, "clearance_min": 50.0, "today_clearance_min": 70.0},
    **{"unguided_clearance_min": 50.0, "today_unguided_clearance_min": 70.0, "gain_low": 0.22, "gain_high": 0.31},
    **{"others_delay_h": 88.2, "today_others_delay_h": 100.0, "not_arrived": 0, "verified": {"today": 60, "plan": 48}},
    **{"streets_changed": 11, "corridors": 3, "turns_banned": 2, "turns_lifted": 0, "officers": 5},
}
NOTHING = dict.fromkeys(("streets_changed", "corridors", "turns_banned", "officers"), 0)
LOCKED = {"not_arrived": 1420, "p95_arrival_min": None, "clearance_min": None}
DISTANCE = {"objective_name": "distance", "total_distance_m": 1_030_000, "today_total_distance_m": 1_000_000}


def test_a_plan_that_gains():
    assert headline(GAINS) == (
        "95% of the cars are out in 44 minutes, against 61 today. "
        "It takes 3 one-way corridors, 2 turn bans and 5 officers. Other drivers lose 12 hours less.",
        True,
    )


@pytest.mark.parametrize(
    ("changes", "words", "good"),
    [
        (NOTHING | {"officers": 1}, "It takes 1 officer.", True),
        (NOTHING | {"streets_changed": 2, "turns_lifted": 1}, "It takes 2 changed streets and 1 lifted ban.", True),
        ({"others_delay_h": 101.2}, "Other drivers lose 1 hour more.", True),
        ({"others_delay_h": 100.3}, "as much time as today", True),
        ({"today_p95_arrival_min": None}, "44 minutes. On today's streets they never are.", True),
        ({"p95_arrival_min": 75}, "75 minutes, against 61 today: no sooner.", False),
        ({"p95_arrival_min": 60.8}, "60.8 minutes, against 61.0 today: hardly sooner.", False),
        (NOTHING | {"p95_arrival_min": 61}, "changes nothing. 95% of the cars are out in 61 minutes, as today.", False),
        (LOCKED, "Traffic locks up under this plan, with 1,420 cars still to get out. Do not use it.", False),
        ({"gain_low": -0.05}, "If some of its assumptions are wrong, it may gain nothing.", True),
        ({"gridlocks": 1.5}, "Queues lock up in a ring", False),
        ({"not_arrived": 30}, "Traffic locks up under this plan", False),
        (LOCKED | NOTHING, "This plan changes nothing, and traffic locks up as it does today", False),
        (DISTANCE, "the event's cars drive 1,030 km by the shortest routes, 3.0% more than today", True),
        ({"valid": False}, "This plan is not valid.", False),
    ],
)
def test_it_claims_no_gain_that_is_not_there(changes, words, good):
    news = headline(GAINS | changes)
    assert words in news.text
    assert news.good == good
    assert "guided" not in news.text + str(summary_rows(GAINS | changes))


def test_a_summary_of_version_1_speaks_of_the_last_car_and_says_what_it_assumes():
    summary = read_plan(ROOT / "tests/ingest/version_1/clearance-plan.geojson").summary
    times = {"clearance_min": 42.46, "today_clearance_min": 42.64, "streets_changed": 4}
    assert headline(summary | times | {"unguided_clearance_min": 53, "today_unguided_clearance_min": 97}) == (
        "If drivers keep to the routes that they are given, the last car is out in 42.5 minutes, against 42.6 today: "
        "hardly sooner. If each takes the quickest way, in 53, against 97. It takes 4 changed streets.",
        True,
    )
    distance = read_plan(ROOT / "tests/ingest/version_1/distance-plan.geojson").summary
    assert re.match("Planned for distance: .* The last car is out in", headline(distance).text)


@pytest.mark.parametrize("absent", [None, float("nan"), "edited", []])
def test_a_figure_that_does_not_exist_is_left_out(absent):
    for key in GAINS:
        said = str((headline(GAINS | {key: absent}), summary_rows(GAINS | {key: absent})))
        assert not re.search(r"None|\bnan\b|edited|\[\]", said), key
    assert headline(dict.fromkeys(GAINS, absent)) is None


def test_the_terminal_gives_the_headline_then_figures_then_each_measures_worth(capsys):
    post = {"kind": "officer", "name": "High Street / Mill Lane", "lat": 1, "lon": 2, "minutes_lost_without": 6.24}
    show_summary(GAINS | {"bottlenecks": [], "measures": [post], "limited_by": "The gate."}, as_json=False)
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines() if line]
    assert lines[:4] == [
        headline(GAINS).text,
        "95% of cars out 44 min, 28% sooner than today (61 min)",
        "Range of the gain 22% to 31%, as the traffic varies",
        "95% out in SUMO 48 min, 20% sooner than today (60 min)",
    ]
    assert {"Other drivers' delay 88 hours in all, against 100 today", "Held back by The gate."} <= set(lines)
    assert lines[-1] == "Officer High Street / Mill Lane (1.00000, 2.00000) +6.2 min"


def test_a_distance_plan_opens_with_its_distance_and_gap_and_warns_after_that():
    summary = GAINS | DISTANCE | LOCKED | {"gap": 0.084, "others_delay_h": 361_604}
    assert headline(summary) == (
        "Planned for distance: the event's cars drive 1,030 km by the shortest routes, 3.0% more than today "
        "(1,000 km). The gap to the lower bound is 8.4%. "
        "Traffic locks up under this plan, with 1,420 cars still to get out. Do not use it.",
        False,
    )
    assert [label for label, _ in summary_rows(summary)[:2]] == ["Event trips", "Optimality"]
    assert "hour" not in dict(summary_rows(summary)).get("Other drivers' delay", "")
    assert "gap" not in headline(summary, solver=False).text + str(summary_rows(summary, solver=False))


def test_todays_hours_are_left_out_where_today_locks_up():
    summary = GAINS | {"today_p95_arrival_min": None, "today_others_delay_h": 361_604}
    assert dict(summary_rows(summary))["Other drivers' delay"] == "88 hours in all"
    assert "Other drivers" not in headline(summary).text


def test_a_plan_without_minutes_speaks_of_no_traffic_and_one_on_the_core_is_not_for_the_field():
    summary = dict.fromkeys(GAINS) | DISTANCE | {"leave_minutes": 15, "background": 100, "proven_optimal": True}
    assert headline(summary).text.endswith("(1,000 km). That is proven optimal, with a gap of 0.")
    assert headline(summary).good
    assert list(dict(summary_rows(summary))) == ["Event trips", "Optimality", "Planned for"]
    assert "gap of 0. This plan is not for the field" in headline(summary | {"core": True}).text


def test_everybody_is_counted_and_a_rules_closure_is_told_from_the_events():
    summary = GAINS | {"officers_needed": 7, "stewards": 2, "staff": 9, "car_parks_held": 1, "roads_closed": 1}
    assert (
        "It takes 3 one-way corridors, 1 closed road, 2 turn bans, 1 held car park, 7 officers and 2 stewards. "
        "Today's minutes are with the roads open that its rules close."
    ) in headline(summary).text
    rows = dict(summary_rows(summary))
    assert rows["Staff"] == "9 in all: 5 officers, 2 officers for contraflow and 2 stewards"
    assert rows["Closed by a rule"].startswith("1 road, which is open in today's figures.")


def test_it_says_what_a_plan_leans_on_and_whether_it_can_be_signed():
    guess = {"name": "Mill Lane", "lat": 1, "lon": 2, "assumed": "It has two lanes.", "minutes_at_stake": 11}
    summary = GAINS | {
        "signable": False,
        "unsignable_because": ["Too far."],
        "gain_worst": 0.04,
        "assumptions": [guess],
    }
    summary |= {"gain_by_officers": [{"officers": 2, "gain": 0.1}, {"officers": 4, "gain": 0.2}], "algorithm": "exact"}
    rows = dict(summary_rows(summary))
    assert (rows["Can be signed"], rows["Gain by officers"]) == ("No. Too far.", "10% with 2, 20% with 4")
    assert rows["Range of the gain"].endswith("4% in the worst kind of city")
    assert "exact" not in str(rows)
    assert headline(summary).text.endswith("A traffic engineer would not sign it as it stands.")
    assert summary_tables(summary)[0].rows == [("Mill Lane (1.00000, 2.00000)", "It has two lanes.", "11 min")]


def test_the_bottlenecks_and_what_holds_the_cars_back_are_one_account():
    summary = {"bottlenecks": [{"lat": 1, "lon": 2}, {"lat": 3, "lon": 4}]}
    at_second = dict(summary_rows(summary | {"limited_by": "A queue at Mill Lane (3.00000, 4.00000)."}))
    assert at_second["Held back by"].endswith("That is bottleneck 2.")
    assert at_second["Bottlenecks"].splitlines()[1] == "2. unnamed street (3.00000, 4.00000)"
    elsewhere = dict(summary_rows(summary | {"limited_by": "A gate (5.00000, 6.00000)."}))
    assert elsewhere["Held back by"].endswith("but the last cars are not held there.")


def test_a_notebook_shows_it_too():
    assert headline(GAINS).text in Summary(GAINS)._repr_html_()


def test_the_terminal_in_chinese_holds_no_english(capsys):
    spot = {"lat": 1, "lon": 2, "minutes_lost_without": 3}
    summary = GAINS | Event(language="zh-Hant").summary() | {"verified": None}
    summary["bottlenecks"] = [spot | {"name": "西門路", "vehicles": 300}]
    summary["measures"] = [
        spot | {"kind": "turn_ban", "name": "西門路 into unnamed street"},
        spot | {"kind": "corridor", "name": "西門路, unnamed slip road"},
        spot | {"kind": "hold", "name": "Venue"},
    ]
    show_summary(summary, as_json=False)
    assert re.findall("[A-Za-z]+", capsys.readouterr().out) == []


@pytest.mark.parametrize(("stopped_by", "words"), [("converged", "cannot be spared"), ("interrupt", "not measured")])
def test_a_stopped_search_does_not_call_its_unvalued_measures_essential(stopped_by, words):
    measure = {"kind": "officer", "name": "Mill Lane", "lat": 1, "lon": 2, "minutes_lost_without": None}
    (table,) = summary_tables({"measures": [measure], "stopped_by": stopped_by})
    assert table.rows[0][-1] == words
