import numpy as np
import pytest

import ropp_geo as rg
from ropp_geo.study.calibration.fit import fit_times
from tests.cli.run import run, run_json
from tests.ingest.event.town import keys_for, named_town

FLOWS = {"lane_flow": 1890.0, "yield_flow": 1620.0, "signal_flow": 1840.0, "gate_flow": 1630.0, "leave_minutes": 15.0}


@pytest.fixture(scope="module")
def event(tmp_path_factory):
    town = named_town(tmp_path_factory.mktemp("town"))
    return rg.Event(**keys_for(town, vehicles=1500, leave_minutes=5), name="<b>Final</b>")


def today(event):
    return rg.plan(event.with_changes(objective="distance", convert="needed"))


@pytest.mark.parametrize("factor", [0.7, 1.3])
def test_a_time_that_is_30_percent_off_is_met_by_the_file_that_is_written(event, tmp_path, factor):
    wanted = today(event).summary["today_p95_arrival_min"] * factor
    rg.write_event(event.with_changes(observed=[{"p95_arrival_min": wanted}]), tmp_path / "event.toml")
    summary = run_json("calibrate", tmp_path / "event.toml", "-o", tmp_path / "fitted")
    fitted = rg.read_event(tmp_path / "fitted/event.toml")
    assert today(fitted).summary["today_p95_arrival_min"] == pytest.approx(wanted, rel=0.05)
    assert (fitted.lane_flow < 1890) == (factor > 1) and fitted.leave_minutes == 5
    page = (tmp_path / "fitted/report.html").read_text("utf-8")
    assert f"{summary['observed'][0]['after_min']:.1f}" in page and "lane_flow" in page and "<b>Final" not in page


def test_a_day_with_a_plan_is_run_with_its_measures(event, tmp_path):
    held = rg.plan(event.with_changes(measure=[{"kind": "hold", "car_park": "Elm Lot", "until": 60}], time_limit_s=0.1))
    rg.write_plan(held, tmp_path / "last.geojson")
    seen = {"p95_arrival_min": held.summary["p95_arrival_min"], "plan": tmp_path / "last.geojson"}
    found = rg.calibrate(event.with_changes(observed=[seen])).summary
    assert found["observed"][0]["before_min"] == seen["p95_arrival_min"] > 60
    assert found["changed"] == {}


def test_counts_are_shown_with_their_geh_and_set_the_other_traffic(event, tmp_path):
    (tmp_path / "counts.csv").write_text("street,from,to,direction,count\nHigh St,Elm St,Mill Lane,eastbound,600\n")
    found = rg.calibrate(event.with_changes(counts=tmp_path / "counts.csv", background=None))
    (count,) = found.summary["counts"]
    gap = abs(count["modelled_vph"] - 600)
    assert count["geh"] == pytest.approx(gap / np.sqrt((count["modelled_vph"] + 600) / 2), abs=0.1) and count["geh"] < 5
    assert list(found.summary["changed"]) == ["background"] and found.event.background > 100
    assert "Counts cannot tell" in " ".join(found.summary["findings"])


def test_a_time_that_no_constant_moves_is_said_to_be_beyond_the_data(event):
    found = rg.calibrate(event.with_changes(vehicles=20, observed=[{"p95_arrival_min": 60}])).summary
    assert not found["observed"][0]["met"] and "cannot tell why" in found["findings"][0]


def test_two_times_tell_apart_two_causes_that_one_cannot():
    def model(keys):
        keys = FLOWS | keys
        queue, window = 20 * 1890 / keys["lane_flow"], keys["leave_minutes"]
        return np.array([queue + window, queue])

    truth = model({"lane_flow": 1890, "leave_minutes": 21})
    one, both = fit_times(lambda keys: model(keys)[:1], truth[:1], FLOWS), fit_times(model, truth, FLOWS)
    assert one.untold and one.keys["lane_flow"] < 1800
    assert not both.untold and (FLOWS | both.keys) == pytest.approx(FLOWS | {"leave_minutes": 21}, rel=0.04)


@pytest.mark.parametrize(
    ("observed", "message"), [(None, "nothing to fit to"), ([{"p95_arrival_min": 9, "plan": "gone"}], "does not exist")]
)
def test_an_event_that_cannot_be_fitted_says_why(event, tmp_path, observed, message):
    rg.write_event(event.with_changes(observed=observed), tmp_path / "event.toml")
    assert message in run("calibrate", tmp_path / "event.toml", "-o", tmp_path / "fitted", status=2).stderr
