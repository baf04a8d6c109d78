"""Writing maps: the static sheet, fonts, basemaps, and what is refused."""

import logging
import re

import matplotlib
import numpy as np
import pytest
import shapely
from matplotlib import font_manager
from matplotlib.text import Text
from PIL import Image

from ropp_geo.errors import InputError
from ropp_geo.export import palette
from ropp_geo.export.drawing.arrows import street_arrows
from ropp_geo.export.drawing.frame import Frame
from ropp_geo.export.drawing.scene import build_scene
from ropp_geo.export.map import fonts
from ropp_geo.export.map.formats import write_map
from ropp_geo.export.map.sheet import draw_sheet
from ropp_geo.export.map.webmap import draw_map
from ropp_geo.model import Network, Plan
from ropp_geo.model.directions import BACKWARD, FORWARD, TWO_WAY
from tests.export.map.town import HOSTILE, dressed_town, painted, pointing, town_plan
from tests.support import grid, make_network, need


def words_on(figure):
    return [text.get_text() for text in figure.findobj(Text) if text.get_text()]


def need_noto(family):
    need(any(family in path for path in font_manager.findSystemFonts()), "fonts-noto-cjk and fonts-noto-core")


@pytest.mark.parametrize(
    ("row", "direction", "east", "south"), [(0, FORWARD, 1, 0), (0, BACKWARD, -1, 0), (2, FORWARD, 0, 1)]
)
def test_arrows_on_the_picture_point_the_way_of_travel(tmp_path, row, direction, east, south):
    directions = np.where(np.arange(4) == row, direction, TWO_WAY).astype(np.int8)
    write_map(Plan(grid(2, 2), directions, np.zeros(4, bool)), tmp_path / "map.PNG")
    image = np.asarray(Image.open(tmp_path / "map.PNG"))
    ink = painted(image[:, image.shape[1] // 4 + 20 :], palette.CONVERTED)  # right of the legend
    rows, columns = np.nonzero(ink)
    middle, half = complex(columns.mean(), rows.mean()), max(np.ptp(rows), np.ptp(columns)) / 2 * complex(east, south)
    assert pointing(ink, middle - half, middle + half, reach=25) == 1


@pytest.mark.parametrize("side", [3, 40])
def test_every_one_way_street_of_a_grid_has_an_arrow_its_own_way(side):
    network = grid(side, side)
    directions = np.random.default_rng(0).integers(1, 4, len(network.streets)).astype(np.int8)
    scene = build_scene(Plan(network, directions, np.zeros(len(directions), bool)))
    frame = Frame(scene, scene.bounds("all"), (1000, 1000), 60)
    arrows = street_arrows(frame)
    assert {row for row, _ in arrows} == set(np.flatnonzero(directions != TWO_WAY))
    for row, (at, heading, _) in arrows:
        start, end = shapely.get_coordinates(frame.lines[row]) @ (1, 1j)
        assert 0 < ((at - start) / (end - start)).real < 1
        assert (heading / (end - start)).real * (1 if directions[row] == FORWARD else -1) > 0


def test_the_extent_chooses_what_is_shown(tmp_path):
    scene = build_scene(town_plan())
    assert {"Arena", "East Side", "South Side"} <= set(words_on(draw_sheet(scene, "all")))
    for extent in ((22.9995, 120.2022, 23.0005, 120.2035), "22.9995, 120.2022, 23.0005, 120.2035"):
        assert {"Arena", "East Side", "South Side"} & set(words_on(draw_sheet(scene, extent))) == {"East Side"}
    for extent, message in [
        *((each, "must be event, all, or") for each in ("whole", 5, (1, 2, 3), None)),
        ((120.2, 22.9, 120.3, 23.1), "no box on the globe"),
        ((22.9, 120.3, 23.1, 120.1), "holds no street"),
        ((10, 10, 11, 11), "holds no street"),
    ]:
        with pytest.raises(InputError, match=message):
            write_map(town_plan(), tmp_path / "map.png", extent=extent)
    assert not list(tmp_path.iterdir())


def test_a_networks_sheet_shows_its_parts_and_a_diagram_its_junctions():
    network = Network([("a", "b", 300), ("b", "c", 400), ("c", "a", 500), ("c", "d", 200), ("d", "d", 90)])
    words = words_on(draw_sheet(build_scene(network)))
    assert {"Core, two-way today (3)", "Only link (1)", "Branch, beyond the core (1)", *"abcd"} <= set(words)
    assert "N" not in words
    assert "Left off the core" in words_on(draw_sheet(build_scene(network.core())))


def test_an_events_closure_is_no_change_of_the_plans():
    plan = town_plan(event={"event": {"name": "Home game"}}, event_given=["event.name"])
    plan.network.streets.loc[[0, 9, 13], "closed_until_min"] = 30, 1440, 30
    words = words_on(draw_sheet(build_scene(plan)))
    assert {"Home game", "Closed for the event (2)", "Made one-way (6)"} <= set(words)
    assert words[words.index("Streets changed") + 1] == "8"


def test_the_sheet_holds_the_names_legend_summary_and_credit_as_they_are():
    figure = draw_sheet(build_scene(town_plan(HOSTILE, HOSTILE[-3:], "© $1 $\\frac{", today_clearance_min=25.0)))
    figure.draw_without_rendering()
    words = words_on(figure)
    assert {"{{7*7}}", "${x}", "=1+1", *HOSTILE[-3:], "© $1 $\\frac{", "Reversed (1)", "400 event vehicles"} <= set(
        words
    )
    assert "30 minutes, against 25 today: no sooner" in " ".join(words)


def test_the_sheet_shows_measures_and_landmarks(tmp_path):
    words = words_on(draw_sheet(build_scene(dressed_town())))
    assert {"Town Arena", "Officer", "New turn ban", "Ban lifted", "Water", "Car park", "Railway", "H"} <= set(words)
    write_map(dressed_town(), tmp_path / "map.png")
    image = np.asarray(Image.open(tmp_path / "map.png"))
    image = image[:, image.shape[1] // 4 + 20 :]  # right of the legend
    assert all(painted(image, colour, 2).sum() > 50 for colour in (palette.OFFICER, palette.BAN))
    venue, water = (painted(image, palette.GROUND_LOOKS[kind].fill, 1).sum() for kind in ("venue", "water"))
    assert water / venue == pytest.approx((0.7**2 - 0.3**2) / 0.6**2, rel=0.08)  # the lake has an island


@pytest.mark.parametrize(("name", "font"), [("民生路二段", "NotoSansCJK"), ("ถนนห้วยแก้ว", "NotoSansThai")])
def test_chinese_and_thai_names_get_a_font_that_has_them(tmp_path, caplog, name, font):
    need_noto(font)
    with matplotlib.rc_context({"text.usetex": True}):  # a notebook's own settings do not reach the map
        write_map(town_plan([name], (name, "B", "C")), tmp_path / "map.pdf")
    pdf = (tmp_path / "map.pdf").read_bytes()
    assert font.encode() in pdf
    assert b"LastResort" not in pdf
    assert [record for record in caplog.records if record.levelno >= logging.WARNING] == []


def test_a_font_installed_after_matplotlib_listed_them_is_found(monkeypatch):
    need_noto("NotoSansThai")
    thai = [path for path in font_manager.findSystemFonts() if "NotoSansThai-Regular" in path]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", only_bundled_fonts())
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: thai)
    assert fonts.families_for(["ถนน"]) == ["DejaVu Sans", "Noto Sans Thai"]


def only_bundled_fonts():
    return [entry for entry in font_manager.fontManager.ttflist if "mpl-data" in entry.fname]


def test_with_no_font_for_a_name_there_is_one_clear_warning(tmp_path, monkeypatch, caplog, recwarn):
    monkeypatch.setattr(font_manager.fontManager, "ttflist", only_bundled_fonts())
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    write_map(town_plan(["民生路"]), tmp_path / "map.png")
    [warning] = [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]
    assert "民生路" in warning
    assert "fonts-noto-cjk" in warning
    assert not recwarn
    words = " ".join(words_on(draw_sheet(build_scene(town_plan(["民生路", "Mill Lane"], ("棒球場", "East", "南區"))))))
    assert not set("民生路棒球場南區") & set(words)
    assert all(kept in words for kept in ("Mill Lane", "East", "400 vehicles from …"))


@pytest.mark.parametrize("suffix", [".html", ".pdf"])
def test_odd_networks_and_summaries_still_make_a_map(tmp_path, suffix):
    damaged = {"bottlenecks": [None, {"lat": None}, {"lat": 23, "lon": 120.2}], "cut_off": 3, "clearance_min": "soon"}
    damaged |= {"faults": 7, "gap": float("nan")}
    point = make_network([(1, 2, 0)]).streets
    point.geometry = point.geometry.scale(0, 0)
    for drawn in (make_network([(1, 1, 60)]), type(grid(1, 2))(point), town_plan(["a\nb\x00", "x" * 400], **damaged)):
        write_map(drawn, tmp_path / f"map{suffix}")
        assert (tmp_path / f"map{suffix}").stat().st_size > 5000


def test_the_view_across_the_antimeridian_is_as_small_as_anywhere():
    (south, west), (north, east) = draw_map(town_plan(east=59.7985)).get_bounds()
    assert west < 180 < east < west + 0.005
    assert south < 23 <= north < south + 0.005


@pytest.mark.parametrize(
    ("tiles", "message"),
    [
        ("opentopomaps", "Did you mean OpenTopoMap"),
        ("Thunderforest.Transport", "needs a key"),
        ("JusticeMap.income", "lists it as broken"),
        ("Stadia.AlidadeSmooth", "only registered sites"),
        ("Esri.ArcticImagery", "projection EPSG:5936"),
        ("NASAGIBS.BlueMarble3031", "projection EPSG:3031"),
        ("https://tiles.example.org/{z}/{x}.png", "must look like"),
        ("https://tiles.example.org/{z}/{x}/{y}.png?key={key}", "must look like"),
        ("https://tiles.example.org/{z}/{x}/{y}{{7*7}}", "must look like"),
        ("https://tiles.example.org/{z}/{x}/{y}</script>", "must look like"),
        ("javascript:alert(1)//{z}/{x}/{y}", "must look like"),
    ],
)
def test_an_unusable_basemap_is_refused_before_anything_is_written(tmp_path, tiles, message):
    with pytest.raises(InputError, match=message):
        write_map(town_plan(), tmp_path / "map.html", tiles=tiles)
    assert list(tmp_path.iterdir()) == []


def test_a_basemap_by_name_brings_its_credit_and_none_brings_no_link(caplog):
    page = draw_map(town_plan(), tiles="OpenStreetMap").get_root().render()
    assert "tile.openstreetmap.org" in page
    assert "refuse pages opened as a file" in caplog.text
    assert "CC-BY-SA" in draw_map(town_plan(), tiles="opentopomap").get_root().render()
    page = draw_map(town_plan(), tiles="none").get_root().render()
    assert not re.search(r"<(script|link)[^>]*https?:|= L\.tileLayer", page)
    assert "Redistribution and use in source and binary forms" in page


def test_other_suffixes_and_objects_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.html, \.png or \.pdf"):
        write_map(town_plan(), tmp_path / "map.jpg")
    with pytest.raises(InputError, match="not a str"):
        draw_map("plan.geojson")
