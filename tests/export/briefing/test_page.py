# ruff: noqa: F401, F811  (imported fixtures)
"""The printable briefing, as real Chromium shows it with no network."""

import pytest

from ropp_geo.export.briefing import page as briefing_page
from ropp_geo.export.briefing.content import build_briefing
from ropp_geo.export.briefing.page import briefing_html
from ropp_geo.export.briefing.timeline import ranges
from ropp_geo.export.formats import export_plan
from ropp_geo.export.palette import GROUND_LOOKS
from ropp_geo.model import Demand, Network, Plan, Summary
from tests.export.briefing.plans import (
    COLUMNS,
    HOSTILE,
    ROWS,
    busy_plan,
    draw,
    town,
    with_columns,
    with_landmarks,
    with_measures,
)
from tests.export.browser import browser, page


@pytest.fixture
def show(page, tmp_path):
    def show(plan):
        export_plan(plan, tmp_path / "briefing.html")
        page.goto((tmp_path / "briefing.html").as_uri())
        return page

    return show


def test_the_page_gives_orders_signs_totals_and_routes(show):
    page = show(busy_plan())
    assert page.inner_text("h1") == "Field briefing: V5"
    assert "High Street, from First Avenue to Fourth Avenue: eastbound only" in page.inner_text("#corridors")
    assert "the right turn from High Street eastbound onto Fourth Avenue southbound" in page.inner_text("#restrictions")
    totals = dict(
        zip(
            page.locator("#totals thead th").all_inner_texts(),
            page.locator(".total > *").all_inner_texts(),
            strict=True,
        )
    )
    listed = page.locator("article li b").all_inner_texts()
    for sign, count in {"No entry": 7, "One way": 7, "Road closed": 2, "Two-way traffic": 2}.items():
        assert int(totals[sign]) == listed.count(sign) == count
    car_park = ["V5", "400", "High Street / First Avenue", "High Street eastbound and First Avenue southbound"]
    assert page.locator("#routes tbody tr > *").all_inner_texts()[:4] == car_park
    assert "OpenStreetMap" in page.inner_text("footer")


def test_a_venue_with_no_name_goes_by_its_gate(show):
    plan = busy_plan()
    plan.demand = Demand(plan.demand.trips.assign(venue="Venue"))
    assert "Round High Street / First Avenue." in show(plan).inner_text("#brief")


def test_a_plan_whose_gain_rests_on_given_routes_says_so(show):
    plan = busy_plan()
    plan.summary = Summary(clearance_routes="guided")
    assert "only if drivers are given those routes" in show(plan).inner_text("#routes")


def event(names=ROWS + COLUMNS, places=("Arena", "St Mary's", "Station 1"), bus="12"):
    """`busy_plan` with measures, landmarks and a bus."""
    plan, kinds = busy_plan(names), ("venue", "hospital", "fire_station")
    landmarks = dict(zip(zip(kinds, places, strict=True), (5, 8, 14), strict=True)) | {("water", ""): 1}
    plan.network = with_landmarks(with_columns(plan.network, bus_routes=bus), landmarks)
    return with_measures(plan, officers=[6, 12], banned=[(1, 5, 9)], lifted=[(7, 8, 12)])


def test_the_page_has_cards_buses_emergency_ways_and_landmarks(show):
    plan = event()
    plan.summary = Summary(p95_arrival_min=20, today_p95_arrival_min=30, officers=2)
    page = show(plan)
    assert page.inner_text("h1") == "Field briefing: Arena"
    assert page.inner_text(".lead").startswith("95% of the cars are out in 20 minutes, against 30 today.")
    assert "Officers: 2" in page.inner_text("#needs")
    assert page.locator(".post").count() == page.locator("figure:not(.ways) .map .officer").count() == 2
    assert page.locator(".post dt").all_inner_texts()[:5] == ["When", "Stand", "Favour", "Stop", "Expect"]
    assert "No going straight on from First Avenue southbound" in page.inner_text("#bans")
    assert "Stand down the officer" in page.inner_text("#timeline")
    assert "High Street westbound, from Fourth Avenue to First Avenue" in page.inner_text("#buses")
    assert "From St Mary's (hospital) to Arena" in page.inner_text("#emergency")
    overview = page.locator("figure .map").first
    assert {"Arena", "H", "F"} <= set(overview.locator("text").all_text_contents())
    assert all(overview.locator(f"[fill='{GROUND_LOOKS[kind].fill}']").count() for kind in ("venue", "water"))


def test_with_no_buses_or_services_in_the_data_it_says_so(show):
    page = show(busy_plan())
    assert "records no bus routes" in page.inner_text("#buses")
    assert "no hospital and no fire station" in page.inner_text("#emergency")


def test_hostile_names_stay_text_in_cards_buses_and_emergency_ways(show):
    page = show(event(HOSTILE, HOSTILE[:3], bus=HOSTILE[1]))
    for section, names in {"posts": HOSTILE[1:3], "buses": HOSTILE[1:3], "emergency": HOSTILE[:3]}.items():
        assert all(name in page.inner_text(f"#{section}") for name in names)
    assert page.locator("script, img").count() == 0


@pytest.mark.parametrize(("path", "east", "south"), [((5, 6, 7), 1, 0), ((7, 6, 5), -1, 0), ((10, 6, 2), 0, -1)])
def test_every_arrow_on_maps_and_diagrams_points_the_way_of_travel(show, path, east, south):
    page = show(draw(town(), path))
    assert page.get_attribute("#arrow", "d").startswith("M8 0-6 ")  # its tip is on the x axis
    for drawing in ("figure .map", ".sheet .map", ".junction"):
        axes = page.eval_on_selector_all(
            f"{drawing} .arrow",
            "all => all.map(a => a.getScreenCTM()).map(m => [m.a, m.b].map(v => Math.round(v / Math.hypot(m.a, m.b))))",
        )
        assert axes
        assert all(axis == [east, south] for axis in axes)


def test_hostile_names_show_as_their_characters(show):
    plan = busy_plan(HOSTILE)
    routes = [route._replace(trip=trip) for trip in range(len(HOSTILE)) for route in plan.routes]
    trips = plan.demand.trips.loc[[0] * len(HOSTILE)].assign(venue=HOSTILE, destination=HOSTILE[::-1])
    network = Network(plan.network.streets, credit="<script>alert(2)</script> {{7*7}}")
    page = show(
        Plan(
            network, plan.directions, plan.only_links, demand=Demand(trips), routes=routes, summary={"faults": HOSTILE}
        )
    )
    for name in HOSTILE:
        assert name in page.locator("#routes tbody th").all_inner_texts()
        assert name in page.inner_text("#signs")
        assert name in page.inner_text(".alert")
    assert {"{{7*7}}", HOSTILE[1], "${x}", "=1+1"} <= set(page.locator(".map text").all_text_contents())
    assert page.title().startswith(f"Field briefing: {', '.join(HOSTILE[:4])}")
    assert network.credit in page.inner_text("footer")
    assert page.locator("script, img").count() == 0


def test_a_plan_of_streets_alone_that_changes_nothing(show):
    text = show(draw(town())).inner_text("body")
    assert "No street changes." in text
    assert "--network" in text
    assert not {"Roads that change", "Signs by junction", "Car parks"} & set(text.splitlines())


def test_the_summary_and_who_is_cut_off_are_shown(show):
    plan = busy_plan()
    plan.summary = Summary(
        total_distance_m=200_000,
        today_total_distance_m=100_000,
        cut_off=[{"junctions": 3, "name": "Mill Lane", "lat": 23.0, "lon": 120.2}],
    )
    page = show(plan)
    assert "200" in page.inner_text("#summary")
    assert "Cut off: 3 junctions at Mill Lane (23.00000, 120.20000)" in page.inner_text(".alert")


def test_past_the_limit_the_drawings_go_and_every_order_stays(monkeypatch):
    briefing = build_briefing(busy_plan())
    full = briefing_html(briefing)
    monkeypatch.setattr(briefing_page, "MAX_DRAWN_POINTS", 3)
    plain = briefing_html(briefing)
    assert (full.count('class="junction"'), plain.count('class="junction"')) == (len(briefing.points), 0)
    assert plain.count(" arm. ") == full.count(" arm. ") == 18
    assert "too many control points to draw" in plain


def test_numbers_in_short():
    assert ranges([1, 2, 3, 4, 9, 7, 8]) == "1–4, 9, 7, 8"
    assert ranges(["C1", "C2", "C3", "X4", "X5"]) == "C1–C3, X4, X5"


def test_the_car_parks_add_up_to_the_demand(show):
    plan = busy_plan()
    counts = show(plan).locator("#routes .cars").all_text_contents()
    assert sum(int(count.replace(",", "")) for count in counts) == plan.demand.trips["vehicles"].sum()
