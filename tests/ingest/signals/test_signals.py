import csv
from pathlib import Path

import pytest

import ropp_geo as rg
from ropp_geo.ingest.signals.reading import with_signals
from tests.ingest.signals.crossroads import TOWN, along, arriving, divided
from tests.support import shared

UTDF = Path(__file__).with_name("UTDF.csv").read_text()


@pytest.fixture
def read(tmp_path):
    def read(text, network=TOWN, positions=None):
        (tmp_path / "signals.csv").write_text(text, "utf-8")
        (tmp_path / "positions.csv").write_text(positions or "")
        return with_signals(network, tmp_path / "signals.csv", positions and tmp_path / "positions.csv")

    return read


@pytest.mark.parametrize("text", [UTDF, UTDF.replace("\n", ",,,\r\n"), UTDF.replace(",", "\t"), UTDF.upper()])
def test_utdf_gives_timings_lanes_pockets_and_counts_by_street_names(read, text, caplog):
    caplog.set_level("INFO")
    network = read(text)
    assert arriving(network, "cycle_s") == dict.fromkeys(["2>5", "4>5", "6>5", "8>5"], 90)
    # Eastbound runs through its leading turn's phase as well: from 56 to 25, less 6 s of yellow and red.
    assert arriving(network, "signal_green_s") == {"4>5": 53, "6>5": 34, "2>5": 25, "8>5": 25}
    assert arriving(network, "green_start_s") == {"4>5": 56, "6>5": 75, "2>5": 25, "8>5": 25}
    assert along(network, "count_vph") == {"4>5": 480, "6>5": 350, "8>5": 130}
    assert {step: n for step, n in along(network, "lanes").items() if n > 1} == {"4>5": 3, "6>5": 2, "2>5": 2}
    assert [arriving(network, f"pocket_{what}")["4>5"] for what in "lrm"] == [1, 1, 45.7]
    assert network.junctions.index[network.junctions["signal"]].tolist() == ["5"]
    assert (arriving(network, "control")["4>5"], arriving(network, "control")["5>6"]) == ("", "stop")
    assert (network.streets["lanes_source"] == "given").sum() == 4
    assert "matched 1 signals to the map: 10 (m" in caplog.text.lower() and "2 of its signals are not" in caplog.text


def test_positions_place_a_signal_whose_streets_have_other_names(read, caplog):
    lat, lon = TOWN.junctions.loc["6", ["lat", "lon"]]
    network = read(UTDF, positions=f"INTID,lat,lon\n11.0,{lat + 0.0001},{lon}\n12,{lat},{lon - 0.0009}\n")
    assert arriving(network, "signal_green_s").items() >= {"5>6": 35, "9>6": 15}.items()
    assert "5>6" not in arriving(network, "green_start_s")  # it is not coordinated
    assert along(network, "count_vph").items() >= {"5>6": 420, "9>6": 60}.items()
    assert "12 (Far Road / Lost Lane): its junction is that of 10" in caplog.text


def test_the_planners_own_lanes_stay(read):
    assert along(read(UTDF, rg.Network(TOWN.streets.assign(lanes=8))), "lanes")["4>5"] == 4


def test_a_divided_road_has_one_signal_and_is_counted_where_cars_enter_it(read):
    network = read(UTDF, divided())
    assert arriving(network, "signal_green_s") == {"sw>s": 53, "ne>n": 34} | dict.fromkeys(
        ["N>n", "n>s", "S>s", "s>n"], 25
    )
    assert along(network, "count_vph") == {"sw>s": 480, "ne>n": 350, "S>s": 130}


@pytest.mark.parametrize(
    "text",
    [
        "junction,cycle,greens\nHigh St / Mill Lane,90,50;30",
        "Signals, 2027\n\nIntersection;Cycle length (s);Green times\nmill lane & high street;90 s;30 / 50\n",
        'junction,cycle,greens\nHigh St / Mill Lane,90,"High Street: 50, Mill Lane: 30"',
        "junction,cycle,greens\nHigh St / Mill Lane,90,EW 50; NS 30",
        "junction,cycle_s,green_ew_s,green_ns_s\nHigh St / Mill Lane,90,50,30",
        "junction,cycle,EB,WB,NB,SB\n5,90,50,50,30,30",
        "junction,cycle,green 1,green 2\nHigh St / Mill Lane,90,50,30",
        "junction,cycle,street,green\nHigh St / Mill Lane,90,High Street,50\n,,Mill Lane,30",
        "lat,lon,cycle,greens\n22.9991,120.20098,90,50 30",
        "路口,週期,東西,南北\nHigh St與Mill Lane,90秒,50,30",
    ],
)
def test_forms_of_a_plain_table(read, text):
    assert arriving(read(text), "signal_green_s") == {"4>5": 50, "6>5": 50, "2>5": 30, "8>5": 30}


def test_greens_follow_each_other_from_the_offset_and_other_rows_are_named(read, caplog):
    network = read("junction,cycle,offset,greens\nHigh St / Mill Lane,90,70,50;30\nHigh St / Mil Lane,60,0,20;20")
    assert arriving(network, "green_start_s") == {"4>5": 70, "6>5": 70, "2>5": 35, "8>5": 35}
    in_columns = read("junction,cycle,offset,NS,EW\n5,9.0E+01,70,30,50\n6,60,0,20,")
    assert arriving(in_columns, "green_start_s").items() >= arriving(network, "green_start_s").items()
    assert "row 3: a street at 6 has no green" in caplog.text
    assert "row 3: No street is called 'Mil Lane'. The nearest: Mill Lane" in caplog.text


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (UTDF[: UTDF.index("[Phases]")], r"no section \[Phases\], so it is cut short"),
        (UTDF.replace("Volume,10,10,100", "Volume,10,10,many"), "row 32: NBT is 'many'"),
        (UTDF.replace("High St", "Low St"), "none of its signals was matched"),
        ("junction,greens\n5,50;30", "no column for the cycle"),
        ("junction,cycle,greens\n5,1.5,50;30", "row 2: the cycle is 1.5"),
        ("junction,cycle,greens\n5,60,50;30", "row 2: greens of 50 and 30 s on crossing streets do not fit"),
        ("junction,cycle,greens\n5,60,long", "row 2: the greens are 'long'"),
        ("junction,cycle,greens\n5,60,20;20\n5,90,40;40", "row 3: 5 has another timing"),
    ],
    ids=range(8),
)
def test_what_is_wrong_is_named(read, text, fault):
    with pytest.raises(rg.InputError, match=fault):
        read(text)


def test_tempes_signals_get_the_cycles_and_greens_that_its_file_states():
    folder = shared("field/tempe")
    network = rg.fetch_network((33.42451, -111.93101), osm=shared("data/tempe.osm.pbf"), radius_m=600)
    network = with_signals(network, folder / "UTDF.csv", folder / "positions.csv")
    with (folder / "UTDF.csv").open() as file:
        stated = {row[0]: row[2:] for row in csv.reader(file) if row[1:2] == ["516"]}  # University / McAllister
    at = {step: vph for step, vph in along(network, "count_vph").items() if step.endswith(">41714341")}
    assert sum(at.values()) == sum(int(cars or 0) for cars in stated["Volume"])
    assert {arriving(network, "cycle_s")[step] for step in at} == {float(stated["Cycle Length"][0])}
    busiest = arriving(network, "signal_green_s")[max(at, key=at.get)]
    assert busiest == max(float(green or 0) for green in stated["MaxGreen"])
