# ruff: noqa: F401, F811  (imported fixtures)
"""The web map, as real Chromium shows it from a file with no network."""

import io
import json
import re
import zlib

import folium
import numpy as np
import pytest
from PIL import Image

from ropp_geo.export import palette
from ropp_geo.export.gis.geojson import write_plan
from ropp_geo.export.map.formats import write_map
from ropp_geo.export.map.webmap import draw_map
from ropp_geo.ingest.layers.plan_file import read_plan
from ropp_geo.model import Plan
from ropp_geo.model.directions import BACKWARD, FORWARD, TWO_WAY
from tests.export.browser import browser, page, page_count
from tests.export.map.town import HOSTILE, STREETS, dressed_town, painted, pointing, town_plan
from tests.support import grid, make_demand

MAP = "window[document.querySelector('.folium-map').id]"
RECORD_CANVAS = """
window.drawn = {words: [], arrows: 0};
const proto = CanvasRenderingContext2D.prototype, {fill, fillText, scale} = proto;
proto.scale = function (...all) { drawn = {words: [], arrows: 0}; scale.apply(this, all); };
proto.fill = function (...all) { drawn.arrows++; fill.apply(this, all); };
proto.fillText = function (...all) { drawn.words.push(all[0]); fillText.apply(this, all); };
"""


class Reader:
    """Finds streets on the screen from their latitude and longitude, through Leaflet alone."""

    def __init__(self, page, folder):
        self.page, self.path = page, folder / "map.html"
        page.add_init_script(RECORD_CANVAS)

    def open(self, drawn, **options):
        self.network = getattr(drawn, "network", drawn)
        write_map(drawn, self.path, **options)
        self.page.goto(self.path.as_uri())
        return self

    def ends(self, row):
        script = f"""([lon, lat]) => {{
            const map = {MAP}, box = map.getContainer().getBoundingClientRect();
            const point = map.latLngToContainerPoint([lat, lon + 360 * Math.round((map.getCenter().lng - lon) / 360)]);
            return [box.x + point.x, box.y + point.y];
        }}"""
        return [complex(*self.page.evaluate(script, list(end))) for end in self.network.streets.geometry[row].coords]

    def click(self, row):
        self.page.evaluate(f"() => {{ {MAP}.closePopup().stop(); }}")
        middle = sum(self.ends(row)) / 2
        self.page.mouse.click(middle.real, middle.imag)
        return self.page.locator(".ropp-details").last.inner_text()

    def image(self):
        hide = ".leaflet-marker-pane { display: none }"
        return np.asarray(Image.open(io.BytesIO(self.page.screenshot(style=hide))).convert("RGB"))

    def arrows(self, rows):
        image = self.image()
        colours = (palette.CONVERTED, palette.REVERSED, palette.OPENED, palette.FAINT_INK, palette.INK)
        ink = np.any([painted(image, colour, 45) for colour in colours], axis=0)
        return [pointing(ink, *self.ends(row)) for row in rows]

    def width(self, image, row, colour):
        """How many pixels across a street the band of that colour spans."""
        start, end = self.ends(row)
        across = start + (end - start) * (0.27 + 1j * np.arange(-30, 31) / abs(end - start))
        hits = np.flatnonzero(painted(image, colour, 12)[across.imag.astype(int), across.real.astype(int)])
        return int(np.ptp(hits)) + 1 if len(hits) else 0

    def zoom(self, level):
        self.page.evaluate(f"() => {{ {MAP}.setZoom({level}, {{animate: false}}); }}")
        return self.page.evaluate("drawn")


@pytest.fixture
def reader(page, tmp_path):
    return Reader(page, tmp_path)


@pytest.mark.parametrize("east", [0, 59.7985], ids=["Tainan", "across the antimeridian"])
def test_arrows_point_the_way_of_travel_under_the_plan_and_today(reader, east):
    reader.open(town_plan(names=[""], east=east))
    rows = [row for row in range(len(STREETS)) if row != 9]  # the dashes of the closed street are no arrows
    assert reader.arrows(rows) == [{FORWARD: 1, BACKWARD: -1}.get(STREETS[row][3], 0) for row in rows]
    reader.page.get_by_role("button", name="Today", exact=True).click()
    assert reader.arrows(rows) == [int(STREETS[row][2] == "one_way") for row in rows]
    assert "Changed by the plan" in reader.page.inner_text(".ropp-legend:visible")
    assert not painted(reader.image()[:, 340:], palette.CONVERTED).any()
    reader.page.get_by_role("button", name="Plan", exact=True).click()
    assert reader.arrows([4]) == [-1]


def test_colour_shows_the_change_and_width_the_traffic(reader):
    image = reader.open(town_plan(names=[""])).image()
    for row, colour in {0: palette.CONVERTED, 4: palette.REVERSED, 8: palette.OPENED, 13: palette.ONLY_LINK}.items():
        assert reader.width(image, row, colour) > 0
    carrying_400, carrying_300, carrying_50, idle = (reader.width(image, row, palette.ROUTE) for row in (0, 1, 11, 4))
    assert carrying_400 > carrying_300 > carrying_50 > idle == 0


def test_the_page_has_a_legend_a_scale_the_summary_the_places_and_the_credit(reader, page):
    reader.open(town_plan())
    legend = " ".join(page.inner_text(".ropp-legend:visible").split())
    assert "Made one-way 6 Reversed 1 Opened to two-way 1 Closed 1 One-way as today 1 Two-way as today 3" in legend
    assert "30 min, 40% sooner than today (50 min)" in page.inner_text(".ropp-summary")
    assert page.locator(".ropp-label:visible").all_inner_texts() == ["Arena", "East Side", "South Side"]
    assert "© Town survey" in page.inner_text(".leaflet-control-attribution")
    start, end = reader.ends(0)
    bar = page.locator(".leaflet-control-scale-line")
    assert bar.bounding_box()["width"] / int(bar.inner_text()[:-2]) == pytest.approx(abs(end - start) / 100, rel=0.03)
    page.click(".ropp-bottlenecks button")
    assert "300 vehicles, busy for 12 min" in page.inner_text(".ropp-details")


def test_officers_and_turns_stand_at_their_junctions_and_are_named(reader, page):
    reader.open(dressed_town())
    legend = page.inner_text(".ropp-symbols")
    assert all(words in legend for words in ("Officer", "New turn ban", "Ban lifted", "Hospital"))
    for kind, junction, words in [
        ("officer", reader.ends(7)[1], "An officer"),
        ("ban", reader.ends(0)[1], "No right turn from Main Street into Mill Lane"),
        ("lifted", reader.ends(10)[0], "The left turn from unnamed street into unnamed street is allowed"),
    ]:
        symbol = page.locator(f".ropp-mark .ropp-{kind}")
        box = symbol.bounding_box()
        assert abs(complex(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2) - junction) < 25
        symbol.click()
        assert words in page.locator(".ropp-details").last.inner_text()
    page.get_by_role("button", name="Today", exact=True).click()
    assert not page.is_visible(".ropp-mark .ropp-officer")


def test_landmarks_lie_under_the_streets_and_a_far_one_does_not_widen_the_view(reader, page):
    image = reader.open(dressed_town(HOSTILE[1])).image()
    block = reader.ends(0)[1] - reader.ends(0)[0]
    assert abs(block) > 150

    def colour(east, south):
        at = reader.ends(0)[0] + block * complex(east, south)
        return "#" + bytes(image[int(at.imag), int(at.real)]).hex()

    fills = [palette.GROUND_LOOKS[kind].fill for kind in ("venue", "car_park", "water")]
    assert [colour(east, 0.25) for east in (0.5, 1.5, 2.5)] == fills
    assert colour(2.5, 0.5) == palette.LAND  # an island
    assert page.inner_text(".ropp-label-site") == HOSTILE[1]
    assert all(words in page.inner_text(".ropp-symbols") for words in ("Water", "Car park", "Railway", "Venue"))


def test_of_many_car_parks_only_the_busiest_are_named_until_zoomed_in(reader, page):
    network, demand = grid(4, 4), make_demand([(junction, 16, 10 * junction) for junction in range(1, 9)])
    reader.open(Plan(network, np.full(24, TWO_WAY, np.int8), np.zeros(24, bool), demand=demand))
    for level, named in ((16, range(4, 9)), (17, range(1, 9))):
        reader.zoom(level)
        assert sorted(page.locator(".ropp-label-venue:visible").all_inner_texts()) == [f"V{each}" for each in named]


def test_clicking_a_street_shows_its_details(reader):
    details = reader.open(town_plan()).click(4)
    for fact in ("Street 4", "Reversed, heading west", "Today\tOne-way, heading east", "vehicles\t0", "100 m", "s4"):
        assert fact in details
    assert "Event vehicles\t50" in reader.click(11)


def test_choosing_a_trip_highlights_each_of_its_routes_and_no_other_street(reader, page):
    reader.open(town_plan(names=[""]))
    page.select_option("select", label="To South Side (100)")
    image = reader.image()
    lit = [row for row in range(len(STREETS)) if reader.width(image, row, palette.CHOSEN_ROUTE)]
    assert lit == [0, 7, 8, 10, 11, 12]
    assert reader.arrows([8, 10, 11, 12]) == [-1, 1, 1, -1]  # on two-way streets, the way that the route goes
    assert page.inner_text(".ropp-trip-note") == "Arena to South Side: 100 vehicles on 2 routes, 0.4 km on average."
    page.select_option("select", value="")
    assert not painted(reader.image()[:, 340:], palette.CHOSEN_ROUTE, 8).any()


def test_arrows_thin_out_and_names_come_with_the_zoom(reader):
    network = grid(6, 6)
    network.streets["name"] = [f"Road {row}" for row in range(60)]
    reader.open(Plan(network, np.full(60, FORWARD, np.int8), np.zeros(60, bool)))
    near, middle, far = (reader.zoom(level) for level in (17, 15, 13))
    assert near["arrows"] == 60
    assert 40 > middle["arrows"] > far["arrows"] > 0
    assert len(near["words"]) > 30
    assert far["words"] == []


def test_hostile_names_show_as_their_characters(reader, page):
    credit, places = "<script>alert(2)</script> {{7*7}} OpenStreetMap", HOSTILE[:3]
    reader.open(town_plan(HOSTILE, places, credit, faults=HOSTILE))
    assert {"{{7*7}}", "${x}", "=1+1"} <= set(page.evaluate("drawn.words"))
    assert page.locator(".ropp-label").all_text_contents() == places
    assert page.locator(".ropp-note").all_text_contents() == HOSTILE
    assert places[0] in page.title()
    assert credit in page.inner_text(".leaflet-control-attribution")
    assert HOSTILE[1] in page.inner_text(".ropp-bottlenecks")
    for row, name in enumerate(HOSTILE):
        assert reader.click(row).startswith(name + "\n")
    page.select_option("select", label=f"To {places[1]} (300)")
    assert page.inner_text(".ropp-trip-note").startswith(f"{places[0]} to {places[1]}:")


def test_on_a_phone_the_map_fills_the_screen_and_the_legend_unfolds(reader, page):
    page.set_viewport_size({"width": 360, "height": 700})
    reader.open(town_plan())
    box = page.locator(".folium-map").bounding_box()
    assert box["width"] == page.evaluate("document.documentElement.scrollWidth") == 360
    assert box["height"] > 520
    assert all(0 < end.real < 360 and 0 < end.imag < box["height"] for row in (0, 13) for end in reader.ends(row))
    assert page.is_visible(".ropp-verdict")
    assert not page.is_visible(".ropp-summary")
    page.click(".ropp-more")
    assert page.is_visible(".ropp-summary")


def test_it_prints_the_map_then_its_lists_and_comes_back_as_it_was(reader, page):
    page.set_viewport_size({"width": 1800, "height": 1100})
    before = reader.open(town_plan()).ends(0)
    pdf = page.pdf(format="Letter", landscape=True)
    assert page_count(pdf) == 2
    drawing = b"".join(
        zlib.decompress(part) for part in re.findall(rb"(?s)/FlateDecode[^>]*>> stream\n(.*?)\nendstream", pdf)
    )
    # The band of traffic on the canvas is at the scale of the page, 300 dots to 96 pixels, as the markers are.
    yellow = " ".join(f"{part / 255:.4f}".lstrip("0") for part in bytes.fromhex(palette.ROUTE[1:])).encode()
    assert set(re.findall(rb"([\d.]+) 0 0 [^\n]* cm\n" + yellow + b" RG", drawing)) == {b"3.125"}
    assert reader.ends(0) == pytest.approx(before, abs=1.5)
    reader.open(town_plan().network)
    assert page_count(page.pdf(format="Letter", landscape=True)) == 1


def test_a_bare_network_shows_its_rules(reader, page):
    rules = {"s0": "backward", "s1": "forward", "s4": "backward", "s8": "two_way", "s9": "closed", "s3": "forward"}
    reader.open(town_plan(names=[""]).network.with_rules(rules))
    assert reader.arrows([0, 1, 2, 3, 4, 8]) == [-1, 1, 0, 1, -1, 0]
    legend = " ".join(page.inner_text(".ropp-legend").split())
    assert "made one-way 2 Rule: reversed 1 Rule: two-way 1 Rule: closed 1 Core, one-way today 1" in legend
    assert "Core, two-way today 7 Only link 1" in legend
    assert page.locator(".ropp-switch, select").count() == 0
    assert "backward (held one-way, heading west)" in reader.click(0)


def test_a_plan_saved_from_a_gis_shows_its_streets_and_says_what_is_missing(reader, page, tmp_path):
    path = tmp_path / "plan.geojson"
    write_plan(town_plan(names=[""]), path)
    content = json.loads(path.read_text("utf-8"))
    del content["ropp"]
    path.write_text(json.dumps(content), "utf-8")
    reader.open(read_plan(path))
    assert reader.arrows([4]) == [-1]
    assert "--network and --demand" in page.inner_text(".ropp-note")
    assert "Streets changed\t9" in page.inner_text(".ropp-summary")


def test_users_layers_work_offline_in_a_notebook_cell(page, tmp_path):
    leaflet = draw_map(town_plan())
    assert isinstance(leaflet, folium.Map)
    group = folium.FeatureGroup("First aid").add_to(leaflet)
    folium.Marker((22.9985, 120.2015), popup="Ambulance post").add_to(group)
    folium.LayerControl().add_to(leaflet)
    leaflet._repr_html_()  # showing it a first time must not double anything
    path = tmp_path / "notebook.html"
    path.write_text(f'<meta charset="utf-8"><main hidden>{leaflet._repr_html_()}</main>', "utf-8")
    page.goto(path.as_uri())
    page.evaluate("document.querySelector('main').hidden = false")
    cell = page.frame_locator("iframe")
    marker = cell.locator("img.leaflet-marker-icon")
    marker.click()
    assert marker.evaluate("image => image.naturalWidth") > 0
    assert cell.locator(".leaflet-popup-content").inner_text() == "Ambulance post"
    assert cell.locator(".ropp-panel").count() == cell.locator(".leaflet-control-layers").count() == 1
    assert cell.locator(".ropp-label:visible").count() == 3


def test_a_basemap_is_asked_only_for_tiles_of_the_area(browser, tmp_path):
    page, asked, tile, faults = browser.new_page(offline=True), [], io.BytesIO(), []
    for event in ("console", "pageerror"):
        page.on(event, lambda what: faults.append(str(what)))
    Image.new("RGB", (256, 256), "green").save(tile, "png")

    def answer(route):
        asked.append(route.request.url)
        route.fulfill(body=tile.getvalue(), content_type="image/png")

    page.route(re.compile("^http"), answer)
    reader = Reader(page, tmp_path).open(town_plan(names=[""]), tiles="http://127.0.0.1:8765/{z}/{x}/{y}.png")
    page.wait_for_selector(".leaflet-tile-loaded")
    for url in asked:
        zoom, column = map(int, re.fullmatch(r"http://127.0.0.1:8765/(\d+)/(\d+)/\d+.png", url).groups())
        assert column / 2**zoom * 360 - 180 == pytest.approx(120.2, abs=0.01)
    assert "Basemap: 127.0.0.1" in page.inner_text(".leaflet-control-attribution")
    assert reader.width(reader.image(), 0, palette.CONVERTED) > 0
    page.close()
    assert faults == []
