"""Files that are easily misread with nothing said. Those in `sources/` are made up."""

import json
import zipfile
from pathlib import Path

import geopandas as gpd
import openpyxl
import pytest
import shapely

import ropp_geo as rg
from ropp_geo.model.plane import distances_m
from tests.ingest.signals.crossroads import along

CASES = Path(__file__).with_name("sources")


def edited(folder, case, change):
    document = json.loads((CASES / case).read_text())
    change(document)
    (folder / case).write_text(json.dumps(document))
    return folder / case


def lanes(network):
    """By name: today's lanes to the east and to the west."""
    found = {}
    for street in network.streets.itertuples():
        eastward = street.geometry.coords[0][0] < street.geometry.coords[-1][0]
        found[street.name] = (street.lanes_forward, street.lanes_backward)[:: 1 if eastward else -1]
        assert street.lanes == sum(found[street.name])
    return found


def test_a_link_each_way_is_one_street_with_the_lanes_of_both():
    network = rg.read_network(CASES / "link-each-way.geojson")
    assert lanes(network) == {"Arena Road": (1, 1), "Mill Lane": (3, 3), "Town Road": (1, 1), "Back Lane": (1, 1)}
    assert set(network.streets["rule"]) == {"free"}


@pytest.mark.parametrize("order", [1, -1])
def test_links_with_no_field_for_direction_and_uneven_lanes(tmp_path, order):
    def change(document):
        links = document["features"]
        links[3]["properties"]["lanes"], links[0]["properties"]["lanes"], links[1]["properties"]["lanes"] = 2, 4, None
        for link in links:
            del link["properties"]["oneway"]
        links[3]["properties"] |= {"count_vph_forward": 400, "signal_to": True}
        document["features"] = [*links[:-1], links[2]][::order]

    network = rg.read_network(edited(tmp_path, "link-each-way.geojson", change))
    assert lanes(network) == {"Arena Road": (4, 1), "Mill Lane": (3, 2), "Town Road": (1, 1), "Back Lane": (1, 0)}
    (signal,) = network.junctions.query("signal").itertuples()
    (counted,) = along(network, "count_vph").items()
    assert signal.lon == 7.9967 and counted[0].endswith(f">{signal.Index}") and counted[1] == 400


@pytest.mark.parametrize("suffix", ["geojson", "shp", "gpkg"])
def test_taiwans_older_datum_is_shifted(tmp_path, suffix):
    gpd.read_file(CASES / "twd67.geojson").to_file(tmp_path / f"old.{suffix}")
    lon, lat = rg.read_network(tmp_path / f"old.{suffix}").streets.set_index("name").geometry["Mill Lane"].coords[0]
    assert distances_m(lat, lon, 22.98, 120.205) < 20


@pytest.mark.parametrize(
    ("code", "lon", "lat", "warned"),
    [(4214, 116, 40, "Beijing 1954"), (4267, 100, 10, "1927"), (4267, -83, 40, ""), (4490, 116, 40, "")],
)
def test_a_datum_that_cannot_be_shifted_is_named(tmp_path, caplog, code, lon, lat, warned):
    line = shapely.LineString([(lon, lat), (lon, lat + 0.001)])
    gpd.GeoDataFrame({"oneway": ["no"]}, geometry=[line], crs=code).to_file(tmp_path / "old.gpkg")
    rg.read_network(tmp_path / "old.gpkg")
    warnings = "".join(record.message for record in caplog.records if record.levelname == "WARNING")
    assert warned in warnings and bool(warnings) == bool(warned)


@pytest.mark.parametrize(
    ("about", "words"),
    [
        ({"properties": {"exceededTransferLimit": True}}, "exceededTransferLimit"),
        ({"exceededTransferLimit": True}, "exceededTransferLimit"),
        ({"numberMatched": 5120}, "3 features, but its numberMatched is 5,120"),
        ({"totalFeatures": 4}, "totalFeatures is 4"),
        ({"links": [{"rel": "next"}]}, "next page"),
        ({"remark": "runtime error: Query timed out"}, "timed out"),
        ({"properties": {"exceededTransferLimit": False}, "numberMatched": 3, "links": [{"rel": "next"}]}, ""),
        ({"totalFeatures": "unknown", "links": "none"}, ""),
    ],
)
def test_a_first_page_is_called_incomplete(tmp_path, caplog, about, words):
    rg.read_network(edited(tmp_path, "first-page.geojson", lambda page: page.update({"properties": None} | about)))
    assert words in caplog.text and ("is incomplete" in caplog.text) == bool(words)


def test_a_round_thousand_is_doubted(tmp_path, caplog):
    lines = [shapely.LineString([(8 + n / 1e4, 47), (8 + (n + 1) / 1e4, 47)]) for n in range(1000)]
    gpd.GeoDataFrame(geometry=lines, crs=4326).to_file(tmp_path / "roads.shp")
    rg.read_network(tmp_path / "roads.shp")
    assert "exactly 1000 features" in caplog.text


def test_a_geodatabase_is_read_zipped_or_not(tmp_path):
    zipped, folder = CASES / "roads.gdb.zip", tmp_path / "roads.gdb"
    with zipfile.ZipFile(zipped) as archive, zipfile.ZipFile(tmp_path / "bare.zip", "w") as bare:
        archive.extractall(tmp_path)
        for part in folder.iterdir():
            bare.write(part, part.name)
    expected = gpd.read_file(folder)
    expected.iloc[:1].to_file(folder, layer="Railroads", driver="OpenFileGDB")
    for path in (zipped, folder, folder / "a00000001.gdbtable", tmp_path / "bare.zip"):
        assert sorted(rg.read_network(path).streets["name"]) == sorted(expected["NAME"])
    (folder / "a00000001.gdbtable").write_bytes(b"damaged")
    with pytest.raises(rg.InputError, match=r"roads\.gdb: It is damaged"):
        rg.read_network(folder)


@pytest.mark.parametrize("header", ["orig_taz,dest_taz,total", "From Zone,To Zone,trips", "quelle,ziel,anzahl", ""])
def test_a_list_of_numbered_zones_is_never_a_matrix(tmp_path, header):
    (tmp_path / "list.csv").write_text((CASES / "zone-list.csv").read_text().replace("orig_taz,dest_taz,total", header))
    if header.endswith(("total", "trips")):
        trips = rg.read_demand(tmp_path / "list.csv", places=CASES / "zones.csv").trips
        assert trips[["destination", "vehicles"]].to_numpy().tolist() == [["12", 300], ["25", 40], ["40", 25]]
    else:
        with pytest.raises(rg.InputError, match=f"looks like a list of trips, but '{header[:6] or 1}'"):
            rg.read_demand(tmp_path / "list.csv", places=CASES / "zones.csv")


def test_hidden_rows_and_columns_are_named(tmp_path, caplog):
    assert rg.read_demand(CASES / "filtered.xlsx").trips["vehicles"].sum() == 5300
    assert "hidden rows were counted like the rest: 3." in caplog.text
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    book.active.row_dimensions[1].hidden = True
    sheet = book.create_sheet("cars")
    for row in (["venue", 12, 25], [1, 300, 40]):
        sheet.append(row)
    sheet.column_dimensions.group("C", "F", hidden=True)
    sheet.row_dimensions[9].hidden = True
    book.save(tmp_path / "matrix.xlsx")
    caplog.clear()
    rg.read_demand(tmp_path / "matrix.xlsx", places=CASES / "zones.csv")
    assert "hidden columns were counted like the rest: C." in caplog.text and "hidden rows" not in caplog.text
