"""Our files in real QGIS, and QGIS's files back in ours."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from ropp_geo.export.formats import export_plan
from ropp_geo.export.gis.geojson import write_network, write_plan
from ropp_geo.export.gis.qgis_styles import HIGHLIGHT, LANES_ASSUMED, SPEED_ASSUMED
from ropp_geo.export.palette import (
    BAN,
    CONVERTED,
    GATE_INK,
    LIFTED,
    OFFICER,
    OPENED,
    PART_LOOKS,
    REVERSED,
    TWO_WAY,
    VENUE,
)
from ropp_geo.ingest.layers.network_file import read_network
from ropp_geo.ingest.layers.plan_file import read_plan
from ropp_geo.model import Measures, Network
from ropp_geo.model.measures import Green, Hold
from ropp_geo.optimize.check import check
from tests.export.briefing.plans import ban, busy_plan, draw, edit, street, town, with_measures
from tests.optimize.solving import solve
from tests.support import RULES, make_demand, make_network, need

QGIS_PYTHON = os.environ.get("ROPP_QGIS_PYTHON", "/usr/bin/python3")
DEMAND = make_demand([(5, 8, 100), (1, 16, 10)])
TOWN = town(("西門路一段", *"BCDEFGH"))
LOCKS = {(5, 6): "backward", (6, 7): "closed", (9, 10): "two_way", (10, 11): "forward"}
RULED = edit(edit(TOWN, "rule", LOCKS | {(1, 2): "forward"}), "today", {(1, 2): "one_way", (13, 14): "one_way"})


def street_id(pair):
    return TOWN.streets.street_id[street(TOWN, *pair)[0]]


BANNED = ban(TOWN, (9, 10, 14), (3, 7, 8))
MEASURED = with_measures(draw(BANNED, (11, 12)), officers=[6, 11], banned=[(2, 3, 7)], lifted=[(9, 10, 14)])
# A square, with a lane from 2 to 3 and a one-way road out from 6 to 7. Its first two streets are main roads.
PARTED = make_network(
    [(1, 2, 100), (1, 5, 100), (5, 6, 100), (2, 6, 100), (2, 3, 100), (6, 7, 100, "forward", "one_way")]
)
PARTED = Network(
    PARTED.streets.assign(
        highway=["primary"] * 2 + ["residential"] * 4,
        lanes_source=["assumed", "tagged", *["assumed"] * 4],
        speed_source=["given", *["assumed"] * 5],
        ref="SR 315;US 23",
        control_to="give_way",
        closed_until_min=[0, 0, 12.5, 0, 0, 0],
    )
)
TIMED = draw(TOWN)._replace(measures=Measures(records=[Green(street_id((5, 6)), "6", 42), Hold("11", 7.5)]))
# What an analyst types into a field of the street from 2 to 3, or from 9 to 10, and whether the form takes it.
TYPED = {
    ((2, 3), "new_banned_turns", f"3>{street_id((3, 4))}; 2>{street_id((1, 2))};"): True,
    ((2, 3), "new_banned_turns", None): True,
    ((2, 3), "new_banned_turns", f"7>{street_id((3, 7))}"): False,
    ((2, 3), "new_banned_turns", "3"): False,
    ((2, 3), "new_banned_turns", "no left turn"): False,
    ((9, 10), "lifted_turns", f"10>{street_id((10, 14))}"): True,
    ((9, 10), "lifted_turns", f"10>{street_id((10, 11))}"): False,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Where QGIS has opened, drawn, edited and saved our files."""
    probe = [QGIS_PYTHON, "-c", "import importlib.util as u; assert u.find_spec('qgis')"]
    need(shutil.which(QGIS_PYTHON) and subprocess.run(probe, capture_output=True).returncode == 0, "python3-qgis")
    folder = tmp_path_factory.mktemp("qgis")
    write_plan(busy_plan(), folder / "plan.geojson")
    export_plan(busy_plan(), folder / "plan.gpkg")
    write_network(RULED, folder / "network.geojson")

    write_network(PARTED, folder / "parts.geojson")
    export_plan(TIMED, folder / "timed.gpkg")
    write_network(TOWN, folder / "edited-network.geojson")
    to_edit = draw(TOWN, (5, 1, 2), (8, 7, 6), routes=[(100, (5, 9, 10, 11, 12, 8))])
    write_plan(to_edit, folder / "edited-plan.geojson")
    export_plan(to_edit, folder / "edited-plan.gpkg")
    write_plan(MEASURED, folder / "measures.geojson")
    export_plan(MEASURED, folder / "measures.gpkg")
    measures = {street_id((6, end)): {"officer_from": False, "officer_to": False} for end in (2, 5, 7, 10)}
    measures[street_id((14, 15))] = {"officer_to": True, "new_banned_turns": f"14>{street_id((10, 14))}"}
    measures[street_id((9, 10))] = {"lifted_turns": None}
    measures[street_id((3, 7))] = {"lifted_turns": f"7>{street_id((7, 8))}"}
    edits = {
        "measures": measures,
        "reverse_measured": [street_id((11, 12))],
        "typed": [(street_id(pair), *entry) for pair, *entry in TYPED],
        "rules": {street_id(pair): {"rule": rule} for pair, rule in LOCKS.items()},
        "reverse": [street_id(pair) for pair in ((1, 2), (6, 7), (7, 8))],
    }
    command = [QGIS_PYTHON, Path(__file__).with_name("inside_qgis.py"), folder, json.dumps(edits)]
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "PROJ", "GDAL"))}
    run = subprocess.run(
        command, env=environment | {"QT_QPA_PLATFORM": "offscreen"}, capture_output=True, text=True, timeout=300
    )
    assert run.returncode == 0, run.stderr
    (folder / "seen.json").write_text(run.stdout)
    return folder


@pytest.fixture(scope="module")
def seen(folder):
    return json.loads((folder / "seen.json").read_text())


def arrow_sense(image, start, end):
    """1 if the arrowheads on a line point along it, -1 if against it, and 0 if it has none.

    Beside the stroke only an arrowhead's wings show. They begin abruptly at its back and taper to its tip.
    """
    start, end = np.array(start), np.array(end)
    length = np.hypot(*(end - start))
    along = (end - start) / length
    rows, columns = np.nonzero(image[..., :3].min(axis=2) < 0.85)
    offsets = np.column_stack([columns, rows]) + 0.5 - start
    position, aside = offsets @ along, offsets @ (-along[1], along[0])
    inside = (position > 30) & (position < length - 30) & (np.abs(aside) < 25)
    widths = np.bincount(np.floor(position[inside]).astype(int))[31:-1]
    steps = np.diff(widths)
    if np.ptp(widths) < 4:
        return 0
    return int(np.sign(np.sum(steps**3)))


@pytest.mark.parametrize("layer", ["plan", "streets"])
def test_drawn_arrows_point_the_way_of_travel(folder, seen, layer):
    plan, image = busy_plan(), imread(folder / f"{layer}.png")
    # The network's lines, which cover the same ground, are the reference: a plan's line written backwards cannot hide.
    pixels, ids = seen["network"]["pixels"], plan.network.streets.street_id
    senses = {row: arrow_sense(image, *pixels[ids[row]]) for row in np.flatnonzero(plan.directions)}
    assert senses == {row: {1: 1, 2: -1, 3: 0}[plan.directions[row]] for row in senses}
    assert set(senses.values()) == {1, -1, 0}


def test_a_networks_arrows_follow_its_rules(folder, seen):
    image, pixels = imread(folder / "network.png"), seen["network"]["pixels"]
    expected = {(5, 6): -1, (10, 11): 1, (1, 2): 1, (13, 14): 1, (9, 10): 0, (3, 4): 0}
    assert {pair: arrow_sense(image, *pixels[street_id(pair)]) for pair in expected} == expected


def streets_in(colour, image, pixels):
    """The streets that have this colour round their middle."""
    rows, columns = np.nonzero(np.abs(image[..., :3] - to_rgb(colour)).max(axis=2) < 0.08)
    middles = {key: np.mean(ends, axis=0) for key, ends in pixels.items()}
    return {key for key, (x, y) in middles.items() if (np.hypot(columns - x, rows - y) < 60).sum() > 15}


def test_a_network_shows_its_parts_and_what_is_assumed(folder, seen):
    image, edited, pixels = imread(folder / "parts.png"), imread(folder / "parts-edited.png"), seen["parts"]["pixels"]
    colours = PART_LOOKS["only_link"].colour, PART_LOOKS["branch"].colour, LANES_ASSUMED, SPEED_ASSUMED
    assert [streets_in(colour, image, pixels) for colour in colours] == [{"s4"}, {"s5"}, {"s0"}, {"s1"}]
    assert [arrow_sense(image, *pixels[key]) for key in ("s4", "s5")] == [0, 1]
    assert not streets_in(LANES_ASSUMED, edited, pixels)


def test_newer_columns_survive_qgis(folder, seen):
    streets = read_network(folder / "parts-3857.gpkg").streets
    assert streets["lanes_source"].tolist() == ["given", *PARTED.streets["lanes_source"][1:]]
    for column in ("part", "speed_source", "ref", "control_to", "closed_until_min"):
        assert streets[column].tolist() == PARTED.streets[column].tolist()
    image, pixels = imread(folder / "timed.png"), seen["timed"]["pixels"]
    assert [marked(image, pixels, colour) for colour in (OFFICER, GATE_INK)] == [{6}, {11}]
    assert read_plan(folder / "timed-3857.geojson").measures == TIMED.measures


def test_every_layer_opens_styled(folder, seen):
    assert {layer["renderer"] for layer in seen.values()} == {"RuleRenderer"}
    assert {layer["crs"] for layer in seen.values()} <= {"EPSG:4326", "OGC:CRS84"}
    assert seen["plan"]["legend"] == seen["streets"]["legend"]
    assert [seen[name]["features"] for name in ("streets", "routes", "places")] == [24, 2, 2]
    drawn = imread(folder / "all.png")[..., :3]
    for colour in (CONVERTED, REVERSED, OPENED, HIGHLIGHT, VENUE):
        assert (np.abs(drawn - to_rgb(colour)).max(axis=2) < 0.01).sum() > 50, colour


def test_rule_and_direction_are_drop_downs(seen):
    assert seen["network"]["drop_downs"]["rule"] == list(RULES)
    assert set(seen["streets"]["drop_downs"]["direction"]) == {"one_way", "two_way", "closed"}


@pytest.mark.parametrize("layer", ["plan", "streets", "network"])
def test_fields_are_typed(seen, layer):
    fields = {name: kind.removesuffix("64") for name, kind in seen[layer]["fields"].items()}
    expected = {"street_id": "String", "from_node": "String", "name": "String", "length_m": "Real", "lanes": "Integer"}
    expected |= {"rule": "String"} if layer == "network" else {"direction": "String", "vehicles": "Real"}
    assert {name: fields[name] for name in expected} == expected


@pytest.mark.parametrize("name", ["edited-network.geojson", "network-3826.geojson", "network-3857.gpkg"])
def test_rules_set_in_qgis_are_obeyed(folder, name):
    network, expected = read_network(folder / name), edit(TOWN, "rule", LOCKS)
    assert network.streets.geometry.geom_equals_exact(expected.streets.geometry, 1e-6).all()
    for column in ("street_id", "name", "rule", "length_m"):
        assert network.streets[column].tolist() == expected.streets[column].tolist()
    plan = solve(network, DEMAND)
    assert [plan.directions[street(TOWN, *pair)[0]] for pair in LOCKS] == [2, 0, 3, 1]
    assert plan.summary["objective"] == 100 * 500 + 10 * 600


@pytest.mark.parametrize("name", ["edited-plan.geojson", "edited-plan.gpkg", "plan-3826.gpkg", "plan-3857.geojson"])
def test_lines_reversed_in_qgis_are_reversed_streets(folder, name):
    """Turning 1 to 2 round leaves junction 1 with no way out. Turning 8 to 6 round shortens the trip from 5 to 8."""
    checked = check(TOWN, make_demand([(5, 8, 100)]), read_plan(folder / name))
    assert checked.directions.tolist() == draw(TOWN, (5, 1), (2, 1), (6, 7, 8)).directions.tolist()
    assert checked.summary["total_distance_m"] == 100 * 300
    assert not checked.summary["valid"]
    assert "西門路一段" in " ".join(checked.summary["faults"])


def marked(image, pixels, colour):
    """The junctions that have a patch of this colour near them."""
    rows, columns = np.nonzero(np.abs(image[..., :3] - to_rgb(colour)).max(axis=2) < 0.01)
    streets = TOWN.streets.set_index("street_id")
    at = {
        streets.at[key, end]: xy
        for key, ends in pixels.items()
        for end, xy in zip(("from_node", "to_node"), ends, strict=True)
    }
    return {int(junction) for junction, (x, y) in at.items() if (np.hypot(columns - x, rows - y) < 80).sum() > 30}


@pytest.mark.parametrize("suffix", ["geojson", "gpkg"])
def test_measures_are_drawn_at_their_junctions_and_follow_an_edit(folder, seen, suffix):
    pixels = seen[f"measures.{suffix}"]["pixels"]
    for name, expected in (("", [{6, 11}, {3}, {10}]), ("-edited", [{11, 15}, {3, 14}, {7}])):
        image = imread(folder / f"measures-{suffix}{name}.png")
        assert [marked(image, pixels, colour) for colour in (OFFICER, BAN, LIFTED)] == expected
        assert 6 in marked(image, pixels, TWO_WAY)  # a street with a measure is still drawn


@pytest.mark.parametrize("suffix", ["geojson", "gpkg"])
def test_measures_have_check_boxes_and_checked_text(seen, suffix):
    assert seen[f"measures.{suffix}"]["check_boxes"] == ["officer_from", "officer_to"]
    assert seen[f"measures.{suffix}"]["accepts"] == list(TYPED.values())


@pytest.mark.parametrize("name", ["measures.geojson", "measures.gpkg", "measures-3857.geojson", "measures-3857.gpkg"])
def test_measures_survive_an_edit_in_qgis(folder, name):
    checked = check(BANNED, DEMAND, read_plan(folder / name))
    expected = with_measures(
        draw(BANNED, (12, 11)), officers=[11, 15], banned=[(2, 3, 7), (15, 14, 10)], lifted=[(3, 7, 8)]
    )
    assert checked.measures == expected.measures
    assert checked.directions.tolist() == expected.directions.tolist()
