# ruff: noqa: F401, F811  (imported fixtures)
"""The briefing, the permit and the map of an event that has everything, as their readers use them in Chromium."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import ropp_geo as rg
from ropp_geo.export import palette
from ropp_geo.export.briefing.content import build_briefing
from ropp_geo.export.briefing.page import briefing_html, permit_html
from ropp_geo.graph.takes import counts
from ropp_geo.model.kinds import WORDINGS
from tests.export.briefing.plans import HOSTILE, draw
from tests.export.browser import browser, page, page_count
from tests.export.festival import CHINESE, ENGLISH, festival
from tests.export.map.test_webmap import Reader
from tests.export.map.town import painted
from tests.support import make_network, shared

TAKES = "2 one-way corridors, 1 turn ban, 1 lifted ban, 1 retimed signal, 1 held car park, 2 officers and 1 steward"
PHONE = {"width": 390, "height": 750}


@pytest.fixture
def show(page, tmp_path):
    def show(plan, html=briefing_html):
        (tmp_path / "paper.html").write_text(html(build_briefing(plan)), "utf-8")
        page.goto((tmp_path / "paper.html").as_uri())
        return page

    return show


@pytest.fixture
def reader(page, tmp_path):
    return Reader(page, tmp_path)


def test_every_output_lists_the_same_corridors_and_people(show, reader, page):
    plan = festival()
    assert [counts(plan)[key] for key in ("officers", "staff", "corridors")] == [1, 3, 2]
    assert TAKES in plan._repr_html_()
    assert TAKES in show(plan).inner_text("header")
    labels = page.locator("#corridors tbody th").all_inner_texts()
    assert labels == ["C1a", "C1b", "C2", "E1", "E2"]
    assert [page.locator(f".{card}-card").count() for card in ("officer", "steward", "timing")] == [2, 1, 1]
    reader.open(plan)
    assert TAKES in page.inner_text(".ropp-verdict")
    assert page.locator(".ropp-roads .ropp-road").all_inner_texts() == labels
    assert page.locator(".ropp-mark .ropp-road:visible").all_inner_texts() == labels
    marks = ("officer", "hold", "green", "assumption")
    assert [page.locator(f".ropp-mark .ropp-{mark}:visible").count() for mark in marks] == [2, 1, 1, 1]


def test_the_briefing_is_on_the_clock_and_has_an_order_for_each_kind(show):
    page = show(festival())
    text = page.inner_text("body")
    assert page.locator("#brief dt").all_inner_texts() == ["What", "Where", "When", "Who"]
    assert "27 Nov 2027. The event ends at 15:30. The measures hold from 15:00" in page.inner_text("#brief")
    assert not re.search(r"[Mm]inute −?\d|\bgap\b|67%|exact", text)
    times = [" ".join(row.split()) for row in page.locator("#timeline tbody tr").all_inner_texts()]
    assert any(re.match(r"15:40 Open the gate at point \d", row) for row in times)
    assert any(row.startswith("16:15 Reopen E") for row in times)
    assert "Keep the gate shut from 15:30 until 15:40." in page.inner_text(".steward-card")
    assert "Third Avenue southbound\t50 s" in page.inner_text(".timing-card")
    assert "2 (assumed)" in page.inner_text("#corridors")
    assert "High Street (31)" in page.inner_text("#corridors")
    assert {"12", "tram 4"} <= set(page.locator("#buses td b").all_inner_texts())
    assert "High Street: 2.\t11 min" in page.inner_text("#open")
    assert "See that E1 and E2 are closed." in times[0]
    number = re.search(r"That is bottleneck (\d)", text)[1]
    assert re.search(rf"^{number}\. .*: [\d,]+ vehicles$", page.inner_text("#summary"), re.MULTILINE)
    assert {"High Street (31)", "C1a"} <= set(page.locator("#diversions .map text").all_text_contents())
    assert "10% with 2, 20% with 4" in page.inner_text("#summary")


def test_the_spreadsheet_has_the_same_times_and_the_routes(tmp_path):
    rg.export_plan(festival(), tmp_path / "briefing.csv")
    rows = pd.read_csv(tmp_path / "briefing.csv").set_index("section")
    assert rows.loc["hold", "until_time"] == "2027-11-27T15:40-05:00"
    assert rows.loc["green", "instruction"] == "Third Avenue southbound gets 50 s of green"
    assert {"route", "closure", "way_round", "advance", "diversion", "assumption"} <= set(rows.index)
    needs = rows.loc["needs"].set_index("instruction")["count"]
    assert (
        rows.loc[["sign", "ban", "turn", "advance", "diversion"], "count"].sum() == needs.filter(regex="[Ss]igns").sum()
    )


def test_the_permit_has_what_a_city_asks_for(show):
    page = show(festival(units="us"), permit_html)
    for section, words in {
        "attendance": "Cars\n900\nBasis\nThe number of cars is the organiser's.",
        "corridors": "High Street (31), from First Avenue to Fourth Avenue: eastbound only",
        "parking": "The north kerb, on the drivers' left",
        "diversions": "High Street (31) westbound, from Fourth Avenue to First Avenue",
        "residents": "in at High Street / First Avenue, and out at High Street / Fourth Avenue",
        "buses": "tram 4",
        "emergency": "From St Mary's (hospital) to Arena",
        "staff": "Stewards: 1",
        "assumed": "The map does not give the lanes of C1a, C1b and C2.",
        "signatures": "Traffic engineer",
    }.items():
        assert words in page.inner_text(f"#{section}")
    assert "during the event, until 16:15" in page.inner_text("#corridors")
    assert "980 ft" in page.inner_text("#corridors")
    assert not re.search(r"\d k?m\b", page.inner_text("body"))


def test_a_permit_is_exported_as_a_page_alone_and_a_picture_has_every_mark(tmp_path):
    rg.export_plan(festival(), tmp_path / "permit.html", permit=True)
    assert "<h1>Traffic management plan: Arena</h1>" in (tmp_path / "permit.html").read_text("utf-8")
    with pytest.raises(rg.InputError, match=r"end the name with \.html"):
        rg.export_plan(festival(), tmp_path / "permit.csv", permit=True)
    rg.write_map(festival(), tmp_path / "map.png")
    image = np.asarray(Image.open(tmp_path / "map.png").convert("RGB"))
    assert all(painted(image[:, image.shape[1] // 3 :], WORDINGS[kind].colour, 2).any() for kind in ("green", "hold"))


def english_in(page):
    """All but units, the labels of roads, marks and arms, the plan's code, and the names of data and software."""
    labels = """[...document.querySelectorAll('*')].flatMap(
        each => ['aria-label', 'title', 'label', 'placeholder'].map(name => each.getAttribute(name)))"""
    texts = """[...document.querySelectorAll("body *:not(script, style)")].flatMap(
        each => [...each.childNodes].map(node => node.nodeValue ?? ""))"""
    text = " ".join([page.title(), *page.evaluate(texts), *filter(None, page.evaluate(labels))])
    text = re.sub(r"(?<![A-Za-z])[0-9A-F]{6}(?![a-z])", "", text)
    return set(re.findall("[A-Za-z]{2,}", text)) - {"km", "OpenStreetMap", "ODbL", "ropp", "geo", "Leaflet"}


def test_in_chinese_no_page_holds_english(show, reader, page):
    plan = festival(CHINESE, language="zh-Hant")
    assert english_in(show(plan)) == english_in(show(plan, permit_html)) == set()
    assert page.get_attribute("html", "lang") == "zh-Hant"
    reader.open(plan).click(3)
    page.fill(".ropp-seek input", "台南")
    page.click(".ropp-matches button")
    assert "臺南大道" in page.inner_text(".ropp-answer")
    reader.click(4)
    page.get_by_role("slider").fill("5")
    assert english_in(page) == set()


def test_names_stay_text(show, reader, page):
    names = (*HOSTILE, *HOSTILE[:3], "{0.__class__}", "<b>{road}</b>", "%(x)s")
    for html in (briefing_html, permit_html):
        text = show(festival(names), html).inner_text("body")
        assert all(name in text for name in HOSTILE)
        assert page.locator("script, img").count() == 0
    reader.open(festival(names))
    page.fill(".ropp-seek input", "<img")
    page.click(".ropp-matches button")
    assert page.inner_text(".ropp-answer h2") == HOSTILE[1]
    assert HOSTILE[1] in page.inner_text(".ropp-roads")
    assert page.locator(".ropp img").count() == 0


def test_the_contents_lead_to_each_card_and_no_two_have_one_name(show):
    page = show(festival(("Ring Road",) * 8 + ENGLISH[8:]))
    links = page.locator("nav ul a")
    places = [name.partition(": ")[2] for name in links.all_inner_texts()]
    assert len(set(places)) == len(places) == page.locator(".post").count() == 4
    for link in page.locator("nav a").all():
        assert page.locator(link.get_attribute("href")).inner_text().startswith(link.inner_text())


def test_on_a_phone_a_card_is_one_tap_away_and_can_be_read(show):
    page = show(festival())
    page.set_viewport_size(PHONE)
    link = page.locator("nav ul a").first
    assert link.bounding_box()["height"] >= 44
    link.click()
    card = page.locator(".officer-card").first
    assert abs(card.bounding_box()["y"]) < 2
    assert card.locator("dd").first.bounding_box()["width"] > 300
    for html in (briefing_html, permit_html):
        assert show(festival(), html).evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_in_landscape_nothing_is_higher_than_the_sheet(show):
    page = show(festival())
    assert page_count(page.pdf(format="A4", landscape=True)) <= page_count(page.pdf(format="A4")) + 2
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 1009, "height": 680})  # A4 within its margins
    assert max(each.bounding_box()["height"] for each in page.locator(".front, .post, .sheet, figure").all()) <= 680
    first, second = (card.bounding_box() for card in page.locator(".officer-card").all())
    assert first["y"] == second["y"]


def test_a_stadiums_briefing_has_at_most_twelve_pages_before_the_cards(show):
    folder = shared("events/columbus")
    network, best = rg.read_network(folder / "network.geojson"), json.loads((folder / "best.json").read_text("utf-8"))
    starts = network.streets.set_index("street_id")["from_node"]
    plan = draw(network).with_changes(
        directions={
            street: "forward" if starts[street] == start else "backward" for street, start, _ in best["one_way"]
        },
        officers=dict.fromkeys(best["officers"], True),
        turns=dict.fromkeys(map(tuple, best["turn_bans"]), False),
    )
    page = show(rg.check(plan.network, rg.read_demand(folder / "demand.csv"), plan))
    assert page.locator(".officer-card").count() >= len(best["officers"])
    page.evaluate("document.querySelectorAll('#posts, #posts ~ *').forEach(each => each.remove())")
    assert max(page_count(page.pdf(format="Letter", landscape=across)) for across in (False, True)) <= 12


def test_a_resident_finds_a_street_and_reads_how_it_runs_when_and_the_way_round(reader, page):
    page.set_viewport_size(PHONE)
    reader.open(festival())
    assert page.locator(".folium-map").bounding_box()["height"] > 0.55 * PHONE["height"]
    page.fill(".ropp-seek input", "LOW st.")
    page.keyboard.press("Enter")
    answer = page.inner_text(".ropp-answer")
    assert "C2 Low Street, from Second Avenue to First Avenue: westbound only." in answer
    assert re.search(r"From 15:00 until about 1\d:\d\d\.", answer)
    assert "By First Avenue, High Street (31) and Second Avenue: 200 m longer." in answer
    assert "The rest of it\n\nTwo-way as today: 200 m" in answer
    assert painted(reader.image(), palette.CHOSEN_ROUTE).any()
    for typed, found in (("north rd", ["North Road"]), ("31", ["31"]), ("Nowhere", [])):
        page.fill(".ropp-seek input", typed)
        assert page.locator(".ropp-matches button").all_inner_texts() == found
    assert "No street" in page.inner_text(".ropp-answer")
    page.click(".ropp-more")
    page.locator(".ropp-roads button").first.click()
    popup = page.locator(".leaflet-popup")
    assert "Way round for High Street (31) westbound" in popup.inner_text()
    assert popup.bounding_box()["width"] <= PHONE["width"]


def test_a_street_on_todays_map_of_the_playback_tells_its_details(reader, page):
    reader.open(festival())
    page.get_by_role("slider").fill("10")
    assert page.inner_text(".ropp-key output") == "15:40"
    shift = [page.locator(each).bounding_box() for each in (".ropp-today", ".folium-map")]
    middle = sum(reader.ends(11)) / 2
    page.mouse.click(middle.real + shift[0]["x"] - shift[1]["x"], middle.imag + shift[0]["y"] - shift[1]["y"])
    assert page.inner_text(".ropp-today .ropp-details h3") == "South Road"


def test_the_printed_map_has_the_whole_summary_and_one_account_of_the_queues(reader, page):
    reader.open(festival())
    assert re.search("Held back by: .* That is bottleneck \\d", page.inner_text(".ropp-bottlenecks"))
    assert "Held back by" not in page.inner_text(".ropp-summary")
    assert page_count(page.pdf(format="A4", landscape=True)) == 2
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    clipped = """row => { const end = row.getBoundingClientRect().bottom;
        for (let at = row; at !== document.body; at = at.parentElement)
            if (getComputedStyle(at).overflowY !== 'visible' && at.getBoundingClientRect().bottom < end)
                return true; }"""
    assert not page.locator(".ropp-summary tr").last.evaluate(clipped)


def test_a_name_stands_nearer_to_its_own_street_than_to_another(reader, page):
    """Three streets run side by side, 11 m apart, so that there is no room for a name between them."""
    network = make_network([(1, 4, 300), (5, 8, 300), (9, 12, 300)])
    lines = network.streets.geometry.transform(lambda xy: xy * (1, 0.11) + (0, 23 * 0.89))
    network = rg.Network(network.streets.assign(name=["Upper", "Middle", "Lower"], geometry=lines))
    page.add_init_script("""window.spots = {};
        const write = CanvasRenderingContext2D.prototype.strokeText;
        CanvasRenderingContext2D.prototype.strokeText = function (name, ...at) {
            spots[name] = this.canvas.getBoundingClientRect().y + this.getTransform().f;
            write.call(this, name, ...at); };""")
    reader.open(network)
    page.evaluate("spots = {}")
    reader.zoom(17)
    rows = {name: reader.ends(row)[0].imag for row, name in enumerate(network.streets["name"])}
    spots = page.evaluate("spots")
    assert len(spots) >= 2
    assert all(min(rows, key=lambda other: abs(rows[other] - y)) == name for name, y in spots.items())
