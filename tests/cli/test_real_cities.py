"""From an extract to a proven plan that an outside checker accepts."""

import pytest

from tests.cli.run import run_json
from tests.support import independent_check, shared

VENUES = {
    "columbus.osm.pbf": "40.00151,-83.01975",
    "portland.osm.pbf": "45.53216,-122.66734",
    "baltimore.osm.pbf": "39.27777,-76.57138",
    "monaco.osm.pbf": "43.72751,7.41555",
    "milan.osm.pbf": "45.47628,9.12350",
    "malta.osm.pbf": "35.89499,14.41534",
    "chiang_mai.osm.gz": "18.79717,98.95646",
    "porto.osm.pbf": "41.1618,-8.5837",
}


def assert_proven_and_accepted(folder, *arguments):
    summary = run_json("plan", *arguments, "--objective", "distance", "--time-limit", 20, "-o", folder)
    report = independent_check(folder / "network.geojson", folder / "demand.csv", folder / "plan.geojson")
    assert report["valid"], report
    assert summary["proven_optimal"], summary["gap"]
    assert summary["objective"] == pytest.approx(report["objective"])


def test_tainan(tmp_path):
    extract = shared("data/tainan.osm.pbf")
    assert_proven_and_accepted(tmp_path, shared("data/tainan-demand.csv"), "--osm", extract, "--radius", 2500)


@pytest.mark.parametrize("oneways", ["keep", "free"])
@pytest.mark.parametrize("extract", VENUES)
def test_a_venue_and_a_number_of_cars(tmp_path, extract, oneways):
    event = ("--venue", VENUES[extract], "--vehicles", 2000)
    assert_proven_and_accepted(tmp_path, *event, "--osm", shared(f"data/{extract}"), "--oneways", oneways)
