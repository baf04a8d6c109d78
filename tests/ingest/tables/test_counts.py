import pandas as pd
import pytest

import ropp_geo as rg
from ropp_geo.ingest.tables.counts import with_counts
from tests.ingest.signals.crossroads import TOWN, along, divided

EAST, WEST = {"4>5": 1200, "5>6": 1200}, {"6>5": 300, "5>4": 300}


@pytest.fixture
def read(tmp_path):
    def read(text, network=TOWN, encoding="utf-8"):
        (tmp_path / "counts.csv").write_text(text, encoding)
        return with_counts(network, tmp_path / "counts.csv")

    return read


def totals(network):
    return network.streets.set_index("street_id")["background_vph"].dropna().to_dict()


@pytest.mark.parametrize(
    ("expected", "text"),
    [
        (EAST | WEST, "street,direction,vph\nHigh Street,eastbound,1200\nHIGH ST.,WB,300"),
        (EAST | WEST, "Counts\n\nRoad name;Dir;Volume (veh/h);By\nHigh St;E;1.200;Jo\nHigh St;west;300\nTotal;;1500"),
        (EAST | WEST, "street,NB,SB,EB,WB\nHigh Street,,,1200,300"),
        (EAST | WEST, "street,direction,cars,minutes\nHigh Street,EB,300,15\nHigh Street,WB,150,30"),
        (EAST | WEST, "street,from,to,count\nHigh St,West Rd,East Rd,1200\nHigh St,East Rd,West Rd,300"),
        ({"5>4": 300}, "street,from,to,direction,count\nHigh St,West Rd,Mill Lane,WB,300"),
        ({"4>5": 1200, "5>6": 9}, "street,from,to,dir,vph\nHigh St,Mill Ln,East Rd,EB,9\nHigh St,,,EB,1200"),
        ({"4>5": 1200}, "street,cross street,direction,vph\nHigh Street,Mill Lane,EB,1200"),
        ({"4>5": 70, "8>5": 5}, "intersection,EBL,EBT,EBR,NB Left\nHigh St & Mill Lane,10,40,20,5"),
        ({"6>5": 300}, "lat,lon,direction,vph\n22.9991,120.2015,W,300"),
    ],
)
def test_counts_by_direction(read, expected, text):
    assert along(read(text), "count_vph") == expected


def test_big5_and_a_workbook(read, tmp_path):
    expected = {"7>8": 800, "8>9": 800}
    assert along(read("路名,方向,交通量\n中山路,往東,800", encoding="cp950"), "count_vph") == expected
    pd.DataFrame({"Street": ["中山路"], "Eastbound": [800]}).to_excel(tmp_path / "counts.xlsx")
    assert along(with_counts(TOWN, tmp_path / "counts.xlsx"), "count_vph") == expected


def test_a_count_with_no_direction_is_of_both_together(read):
    assert totals(read("street,from,to,vph\nHigh Street,West Road,Mill Lane,900")) == {"s2": 900}
    assert totals(read("street,vph\nHigh Street,900", divided())) == dict.fromkeys(
        ["ne-n", "n-nw", "sw-s", "s-se"], 450
    )
    assert along(read("street,dir,vph\nHigh Street,EB,900", divided()), "count_vph") == {"sw>s": 900, "s>se": 900}


def test_counts_of_both_directions_replace_a_total(read):
    counted = rg.Network(TOWN.streets.assign(background_vph=50))
    assert len(totals(read("street,EB,WB\nHigh Street,1,2\nNorth Road,3,", counted))) == 10


def test_rows_that_fit_no_street_are_named(read, caplog):
    read("street,direction,vph\nHigh Street,EB,1\nHihg Street,EB,2\nHigh Street,NB,3\nMill Lane,NB,")
    assert "row 3: No street is called 'Hihg Street'. The nearest: High Street" in caplog.text
    assert "row 4: no traffic runs that way on High Street" in caplog.text and "row 5 has no count" in caplog.text


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("street,AADT\nHigh Street,12000", "no column for cars an hour. A day's count"),
        ("street,volume (veh/day)\nHigh Street,12000", "no column for cars an hour"),
        ("site,vph\nHigh Street,1", "no column for the street"),
        ("street,vph\n", "no rows below"),
        ("street,vph\nLow Street,1", "none of its counts was matched"),
        ("street,vph\nHigh Street,-1", "row 2: the number of vehicles is negative"),
        ("street,vph\nHigh Street,1.200", "row 2: 1.200 vehicles could mean"),
        ("street,direction,vph\nHigh Street,inbound,1", "row 2: the direction is 'inbound'"),
        ("street,vph\nHigh Street,1\nHigh St,2", "row 3 counts the same place as row 2"),
    ],
)
def test_what_is_wrong_is_named(read, text, fault):
    with pytest.raises(rg.InputError, match=fault):
        read(text)
