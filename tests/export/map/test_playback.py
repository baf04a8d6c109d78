# ruff: noqa: F401, F811  (imported fixtures)
"""The playback shows the traffic model's queues, where and when it has them, and stays small."""

import numpy as np
import pytest

import ropp_geo as rg
from ropp_geo.export import palette
from ropp_geo.export.map import playback
from ropp_geo.export.map.payload import script_json
from ropp_geo.traffic.forecast import Forecast, forecast
from tests.export.browser import browser, page
from tests.export.map.test_webmap import Reader
from tests.export.map.town import painted, town_plan
from tests.support import make_demand, make_network


@pytest.fixture(scope="module")
def plan():
    """Cars from 2 and 6 merge at 3 on their way to 4. The plan gives them both lanes from there."""
    streets = [(3, 2, 100), (3, 4, 100), (6, 7, 100), (7, 3, 100), (4, 8, 100), (8, 7, 900), (1, 2, 100)]
    network, directions = make_network(streets), np.array([3, 1, 3, 3, 3, 3, 3], np.int8)
    unscored = rg.Plan(network, directions, directions == 0, summary={"objective_name": "clearance"})
    return rg.check(network, make_demand([(1, 4, 600), (6, 4, 600)]), unscored, background=0)


def run_of(queue):
    arrived, storage = np.linspace(0, 1200, len(queue)), np.full(queue.shape[1], 20)
    return Forecast(arrived, queue, storage, 0 * queue, 0 * queue, None, None, None, 1200)


def test_a_queue_is_drawn_back_from_its_streets_end_on_its_own_side_at_its_minute(plan, page, tmp_path, monkeypatch):
    runs = {True: np.zeros((30, 14)), False: np.zeros((20, 14))}
    runs[False][10, 1] = 10  # half of the street from 2 to 3, which is against its line
    runs[True][11, 2] = 20
    monkeypatch.setattr(playback, "forecast", lambda _, today=False: run_of(runs[today]))
    reader = Reader(page, tmp_path).open(plan)

    def red(minute):
        page.get_by_role("slider").fill(str(minute))
        rows, columns = np.nonzero(painted(reader.image()[: int(box["height"])], palette.QUEUE, 10))
        return columns + 1j * rows

    box = page.locator(".ropp-maps").bounding_box()
    assert len(red(9)) == 0
    queue, (three, two) = red(10), reader.ends(0)
    along = (queue - two) / (three - two)
    assert (along.real.min(), along.real.max()) == pytest.approx((0.5, 1), abs=0.08)
    assert along.imag.mean() > 0  # on the driver's right
    today = page.locator(".ropp-today").bounding_box()
    assert today["x"] < red(11).real.min() < red(11).real.max() < today["x"] + today["width"]


def test_it_plays_the_models_run_by_keyboard_and_closes(plan, page, tmp_path):
    Reader(page, tmp_path).open(plan)
    page.get_by_role("slider").fill("20")
    today, planned = (forecast(plan, today=each).arrived[20] * 100 // 1200 for each in (True, False))
    assert today < planned
    assert f"Today {today}% out\nPlan {planned}% out" in page.inner_text(".ropp-key")
    page.get_by_role("button", name="Play", exact=True).press("Enter")
    page.wait_for_function("document.querySelector('.ropp-curve input').valueAsNumber > 22")
    page.get_by_role("button", name="Close the playback").click()
    assert not page.is_visible(".ropp-today")
    assert page.get_by_role("slider").input_value() == "0"
    page.get_by_role("slider").fill("20")
    page.pdf()
    assert not page.is_visible(".ropp-today")  # the plan is what prints


def test_a_plan_that_the_model_has_not_scored_has_no_playback(page, tmp_path):
    Reader(page, tmp_path).open(town_plan())
    assert not page.is_visible(".ropp-playback")


@pytest.mark.parametrize(("minutes", "arcs"), [(600, 3000), (100, 60_000)])
def test_a_whole_city_that_stands_still_adds_less_than_a_megabyte(plan, monkeypatch, minutes, arcs):
    queue = np.full((minutes, arcs), 20)
    run = Forecast(np.arange(minutes), queue, queue[0], queue, queue, None, None, None, 1200)
    monkeypatch.setattr(playback, "forecast", lambda *_, **__: run)
    data = playback.playback_data(plan)
    assert 500_000 < len(script_json(data)) < 1_000_000
    assert data["plan"]["arrived"][-1] == minutes - 1
