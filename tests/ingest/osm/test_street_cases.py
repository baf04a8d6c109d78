"""Made-up streets, each of a kind that is easily misread."""

from datetime import datetime
from itertools import product
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import ropp_geo as rg
from ropp_geo.ingest.osm.at_hour import at_hour


def fetch(case, venue=(47, 7.9908), **options):
    return rg.fetch_network(venue, osm=Path(__file__).parent / "cases" / f"{case}.osm", radius_m=2000, **options)


def street(network, name):
    (found,) = network.streets[network.streets.name == name].itertuples()
    return found


def route(network, start, end):
    """The streets along the shortest way between two junctions that is legal today."""
    rows = list(network.streets.itertuples())
    arcs = [(row, row.from_node, row.to_node) for row in rows]
    arcs += [(row, row.to_node, row.from_node) for row in rows if row.today == "two_way"]
    graph = nx.DiGraph()
    for (one, (row, tail, head)), (other, (onward, at, _)) in product(enumerate(arcs), repeat=2):
        if at == head and onward is not row and f"{at}>{onward.street_id}" not in row.banned_turns.split(";"):
            graph.add_edge(one, other, weight=onward.length_m)
        graph.add_edges_from([("start", one)] * (tail == start) + [(one, "end")] * (head == end))
    return network.streets.loc[[arcs[arc][0].Index for arc in nx.dijkstra_path(graph, "start", "end")[1:-1]]]


def test_a_turn_pocket_does_not_widen_its_street():
    mill = street(fetch("turn-pocket"), "Mill Lane")
    assert (mill.lanes, mill.lanes_source, mill.to_node) == (2, "assumed", "3")
    assert (mill.pocket_l_to, mill.pocket_r_to, mill.pocket_m_to, mill.pocket_m_from) == (
        1,
        1,
        pytest.approx(30, 0.01),
        0,
    )


@pytest.mark.parametrize(("case", "source"), [("narrow", "assumed"), ("single-track", "tagged")])
def test_a_narrow_street_has_one_lane_for_both_ways(case, source):
    mill = street(fetch(case), "Mill Lane")
    assert (mill.lanes, mill.today, mill.lanes_source, mill.speed_source) == (1, "two_way", source, "assumed")


def test_a_street_with_a_tram_keeps_its_directions():
    network = fetch("line-4")
    assert (street(network, "Mill Lane").rule, street(network, "Mill Lane").tram_routes) == ("two_way", "4")
    assert (street(network, "Back Lane").rule, street(network, "Back Lane").tram_routes) == ("free", "")


def test_cars_keep_out_of_a_direction_that_is_for_buses():
    network = fetch("bus-lane-only")
    assert (street(network, "Mill Lane").today, street(network, "Mill Lane").lanes) == ("one_way", 1)
    assert "Back Lane" in set(route(network, "4", "1").name)


def test_a_push_button_crossing_is_no_signal_at_the_junction():
    assert not fetch("pedestrian-lights").junctions.signal.any()


def test_a_car_turns_at_the_roundabout_and_not_at_the_nose():
    assert route(fetch("nose"), "21", "7").roundabout.any()


@pytest.mark.parametrize(
    ("case", "names"), [("stop-on-mill", {"Mill Lane"}), ("all-way-stop", {"Mill Lane", "High Street"})]
)
def test_stop_signs(case, names):
    streets = fetch(case).streets
    at_middle = streets.control_to.where(streets.to_node == "4", streets.control_from)
    assert at_middle.tolist() == ["stop" * (name in names) for name in streets.name]


@pytest.mark.parametrize(("roads", "left_out"), [("main", 1), ("all", 0)])
def test_a_roundabout_knows_the_exits_that_are_left_out(roads, left_out):
    assert route(fetch("roundabout", roads=roads), "13", "15").get("side_exits", pd.Series()).sum() == left_out


def test_a_street_ends_where_its_name_changes():
    network = fetch("two-names")
    assert (street(network, "Mill Lane").street_id, street(network, "Bridge Street").street_id) == ("2-5", "3-5")


def test_a_ban_from_four_holds_from_four(caplog):
    network = fetch("conditional-ban", (40, -83))
    assert "Main (a turn is banned Mo-Su 16:00-24:00)" in caplog.text
    bans = ["".join(at_hour(network, datetime(2027, 11, 27, hour)).streets.banned_turns) for hour in (12, 17)]
    assert bans == ["", "1>1-6"]


def test_a_bridge_that_is_drawn_twice_is_one_street():
    bridge = street(fetch("drawn-twice"), "Mill Bridge")
    assert (bridge.today, bridge.lanes, bridge.osm_way_ids) == ("two_way", 2, "103;105")


def test_nobody_drives_through_a_no_entry_sign_in_the_middle_of_a_block():
    network = fetch("no-entry-midblock")
    assert "Mill Lane" not in set(route(network, "1", "4").name)
    assert "Mill Lane" in set(route(network, "4", "1").name)


def test_a_gate_shuts_its_street_at_night(caplog):
    network = fetch("gate-hours")
    assert "Mill Lane (shut 20:00-06:00)" in caplog.text
    assert street(at_hour(network, datetime(2027, 6, 1, 22)), "Mill Lane").closed_until_min == 480


def test_an_ice_road_is_left_out_and_named(caplog):
    assert "Mill Lane" not in set(fetch("ice-road").streets.name)
    assert "only at some hours or seasons: Mill Lane" in caplog.text
