"""From an attendance and a map to trips, and on to the map and the papers."""

import logging

import pytest
import shapely

import ropp_geo as rg
from ropp_geo.ingest.event.resolve import gather
from tests.cli.run import run, run_json
from tests.ingest.stand_in import stand_in
from tests.ingest.towns import Town

SHARES = {"car": 0.25, "scooter": 0.39, "shuttle": 0.09, "transit": 0.27}


@pytest.fixture
def town(tmp_path):
    """An arena with a footway to a station, a scooter park, a hospital, and a road out that bars scooters."""
    town = Town(tmp_path).grid()
    town.outline(40, 40, 120, 120, leisure="stadium", name="Arena")
    town.way((80, 40), (0, 0), (-100, -100), highway="footway")
    town.way((120, 80), (200, 200), highway="footway", foot="no")
    town.node(-100, -100, railway="station", name="Central")
    town.outline(10, 150, 40, 190, amenity="motorcycle_parking", name="Scooter yard", capacity="100")
    town.outline(-390, 310, -310, 390, amenity="hospital", name="Mercy Hospital")
    town.way((400, 0), (900, 0), highway="primary", name="Expressway", motorcycle="no")
    town.way((-400, 0), (-900, 0), highway="primary", name="West Road")
    town.write()
    return town


def event_of(town, **keys):
    return rg.Event(**{"venue": town.point(80, 80), "radius_m": 600, "osm": town.path} | keys)


def test_each_mode_has_its_own_parking_and_roads_and_the_log_shows_the_sum(town, caplog):
    with caplog.at_level(logging.INFO):
        trips = gather(event_of(town, attendance=1000, shares=SHARES)).demand().trips
    assert trips[["vehicles", "scooters", "buses"]].sum().tolist() == [100, 300, 2]
    assert "1,000 people = 250 in 100 cars (2.5 each) + 390 on 300 scooters (1.3 each) + 90 in 2 shuttle" in caplog.text
    assert trips["scooters"][trips["venue"].str.contains("Scooter yard")].sum() >= 100
    on_expressway = trips[trips["destination"].str.contains("Expressway")]
    assert on_expressway["vehicles"].sum() > 0 == on_expressway["scooters"].sum()


def test_footways_are_fetched_only_for_an_attendance_and_alike_from_overpass(town):
    def on_foot(**keys):
        marks = gather(event_of(town, **keys)).network.context
        return {mark.kind: mark for mark in marks if mark.kind in ("footway", "station", "scooter_park")}

    found = on_foot(attendance=100)
    assert len(found) == 3 and shapely.get_num_geometries(found["footway"].shape) == 1
    assert on_foot(vehicles=40) == {}
    with stand_in(town.path) as server:
        assert on_foot(attendance=100, osm=None, overpass_url=server.url) == found


def test_scooters_and_buses_are_read_from_a_table_and_written_back(tmp_path):
    path = tmp_path / "trips.csv"
    path.write_text("venue_node,destination_node,汽車,機車,buses\n1,2,10,30,\n1,2,5,1,2\n1,3,,7,\n", "utf-8")
    rg.write_demand(rg.read_demand(path), path)
    counts = rg.read_demand(path).trips[["vehicles", "scooters", "buses"]]
    assert counts.to_numpy().tolist() == [[15, 31, 2], [0, 7, 0]]
    path.write_text("venue_node,destination_node,vehicles,scooters\n1,2,10,many\n")
    with pytest.raises(rg.InputError, match="row 2: scooters"):
        rg.read_demand(path)


def test_the_plans_file_holds_the_whole_crowd_for_check_the_map_and_the_papers(town, tmp_path):
    shuttle = {"name": "<b>Red</b> line", "stops": ["Arena", "Mercy"], "every_min": 5}
    event = event_of(town, shares=SHARES, protect=[{"from": "Mercy Hospital", "to": "West Road"}], shuttle=[shuttle])
    rg.write_event(event, tmp_path / "event.toml")
    out = tmp_path / "out"
    made = run_json("plan", tmp_path / "event.toml", "--attendance", "4,000", "--time-limit", 0.2, "-o", out)
    assert [len(made[key]) for key in ("protected", "shuttles")] == [3, 1] and made["people"]["transit"] == 1080
    checked = run_json("check", out / "network.geojson", out / "demand.csv", out / "plan.geojson")
    for key in ("p95_arrival_min", "scooters_p95_min", "protected", "shuttles", "crossings"):
        assert checked[key] == made[key]
    assert "500+ on foot" in (out / "plan.html").read_text("utf-8")
    for flags in ([], ["--permit"]):
        run("export", out / "plan.geojson", *flags, "-o", out / "paper.html", "--force")
        page = (out / "paper.html").read_text("utf-8")
        for words in ("1,080 by public transport", "Scooter yard", "&lt;b&gt;Red", "From Mercy Hospital to West Road"):
            assert words in page
