import json
import random

import numpy as np
import pandas as pd
import pyogrio
import pytest

from ropp_geo.errors import InputError
from ropp_geo.export.gis import geojson
from ropp_geo.export.gis.geojson import write_network, write_plan
from ropp_geo.export.tables import write_demand
from ropp_geo.model import Network
from tests.optimize.solving import solve
from tests.support import grid, independent_check, make_demand, random_demand, random_network


def load(path):
    return json.loads(path.read_text("utf-8"), parse_constant=pytest.fail)


@pytest.mark.parametrize("seed", range(5))
def test_the_outside_checker_accepts_the_three_files(tmp_path, seed):
    rng = random.Random(seed)
    network = random_network(rng, 8, 14)
    plan = solve(network, random_demand(rng, network))
    paths = [tmp_path / name for name in ("network.geojson", "demand.csv", "plan.geojson")]
    for write, thing, path in zip(
        (write_network, write_demand, write_plan), (network, plan.demand, plan), paths, strict=True
    ):
        write(thing, path)
    assert independent_check(*paths)["objective"] == pytest.approx(plan.summary["objective"])


def test_the_member_and_the_style(tmp_path):
    plan = solve(grid(2, 2), make_demand([(1, 4, 10), (1, 2, 5)]))
    plan.summary |= {"gap": np.nan, "count": np.int64(3)}
    write_plan(plan, tmp_path / "plan.geojson")
    member = load(tmp_path / "plan.geojson")["ropp"]
    assert (member["version"], member["summary"]["gap"], member["summary"]["count"]) == (1, None, 3)
    assert "OpenStreetMap" in member["credit"]
    assert [(place["kind"], place["junction"], place["vehicles"]) for place in member["places"]] == [
        ("venue", "1", 15),
        ("destination", "4", 10),
        ("destination", "2", 5),
    ]
    assert "<qgis" in (tmp_path / "plan.qml").read_text("utf-8")


def test_every_column_has_one_scalar_type(tmp_path, monkeypatch):
    monkeypatch.setattr(geojson, "_STREETS_AT_ONCE", 3)
    own = {"mixed": [1, "a", [2], None], "width": [1.5, np.nan, np.inf, 2], "seen": pd.Timestamp("2027-01-02")}
    network = Network(grid(2, 2).streets.assign(**own))
    write_network(network, tmp_path / "n.geojson")
    rows = [feature["properties"] for feature in load(tmp_path / "n.geojson")["features"]]
    assert [(row["mixed"], row["width"]) for row in rows] == [("1", 1.5), ("a", None), ("[2]", None), (None, 2)]
    by_gdal = pyogrio.read_dataframe(tmp_path / "n.geojson")
    assert by_gdal.geometry.geom_equals_exact(network.streets.geometry, 1e-7).all()
    assert [by_gdal[column].dtype.kind for column in ("street_id", "length_m", "lanes", "tunnel")] == list("Ofib")


def test_the_name_of_another_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"end the name with \.geojson"):
        write_network(grid(2, 2), tmp_path / "n.gpkg")
    assert not list(tmp_path.iterdir())
