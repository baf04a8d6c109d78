"""Made-up streets, from OpenStreetMap's tags to today's minutes."""

from functools import cache
from pathlib import Path

import pytest

import ropp_geo as rg
from ropp_geo.model.conditions import Conditions
from ropp_geo.model.scenario import Scenario
from ropp_geo.traffic.evaluate import evaluate
from tests.support import make_demand
from tests.traffic.streets import PLACES, town

CASES = Path(__file__).parent / "cases"


@cache
def streets(name):
    return rg.fetch_network((47, 8), osm=CASES / f"{name}.osm", radius_m=2000)


def today(network, demand, **conditions):
    snapped = rg.snap_demand(network, rg.read_demand(CASES / f"{demand}.csv"))
    return evaluate(Scenario(network, snapped, Conditions(**{"background": 0} | conditions)), ()).summary


def minutes(name, demand, **conditions):
    return today(streets(name), demand, **conditions)["p95_arrival_min"]


@pytest.mark.parametrize("profile", ["field", "sumo"])
@pytest.mark.parametrize(("signed", "other"), [("mill", "high"), ("high", "mill")])
def test_the_street_with_the_stop_signs_is_the_slower(signed, other, profile):
    slow, quick = (minutes(f"stop-on-{signed}", f"{street}-only", profile=profile) for street in (signed, other))
    assert slow / quick == pytest.approx(1.6, abs=0.15)


def test_an_all_way_stop():
    assert minutes("all-way-stop", "high-only") == pytest.approx(26, abs=1)


def test_a_single_track_road():
    wide = rg.Network(streets("single-track").streets.assign(lanes=lambda table: table["lanes"].clip(2)))
    assert minutes("single-track", "both-ways") > 1.4 * today(wide, "both-ways")["p95_arrival_min"]


@pytest.mark.parametrize("profile", ["field", "sumo"])
def test_a_street_posted_at_30_is_slower_than_one_at_35(profile):
    assert minutes("posted-30", "west", profile=profile) > minutes("posted-35", "west", profile=profile)


def test_a_slow_gate_is_not_taken_for_a_gridlock():
    said = today(rg.read_network(CASES / "town.geojson"), "lot-gate-15", background=100)["limited_by"]
    assert "Lot lets out only 15 cars an hour" in said
    assert "need 40 hours" in said


def test_a_busy_freeway_takes_the_cars_of_a_ramp():
    parts = {"WC": {"exit_from": True, "count_vph_forward": 3000}, "CE": {}, "EF": {"exit_to": True}}
    parts |= {"RC": {"highway": "motorway_link"}}
    network = town(parts, PLACES | {"R": (-400, -80)}, highway="motorway", today="one_way")
    found = evaluate(Scenario(network, make_demand([("R", "F", 300)]), Conditions(background=0)), ())
    run = found.today[0]
    assert run.run.state.tallies["cars"][0] / run.end_s * 3600 == pytest.approx(3000, rel=0.05)
    assert found.summary["p95_arrival_min"] < 16
    assert found.summary["others_delay_h"] < 2
