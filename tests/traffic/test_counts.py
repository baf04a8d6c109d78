"""Other traffic against its counts, as it is counted in runs of the model."""

from pathlib import Path

import numpy as np
import pytest

import ropp_geo as rg
from ropp_geo.graph.arrays import build_graph
from ropp_geo.graph.problem import build_problem
from ropp_geo.ingest.signals.reading import with_signals
from ropp_geo.model.conditions import Conditions
from ropp_geo.traffic.background import report_background
from ropp_geo.traffic.everyday import counted_and_modelled, everyday_vph
from ropp_geo.traffic.simulator import Simulator
from tests.support import grid, make_demand, make_network, shared


def town(name):
    return rg.read_network(Path(__file__).with_name(f"town-{name}.geojson"))


def simulator_of(network, background):
    demand = make_demand([(*network.streets.loc[0, ["from_node", "to_node"]], 20)])
    return Simulator(build_problem(network, demand), Conditions(background=background))


def driven(network, background=0):
    """Other cars an hour, per street, along and against its line."""
    return everyday_vph(simulator_of(network, background), (0,)).reshape(-1, 2)


def geh(modelled, counted):
    counted = np.asarray(counted, float)
    return np.sqrt(2 * (modelled - counted) ** 2 / (modelled + counted + 1e-9))[~np.isnan(counted)]


def report(network, background, caplog):
    caplog.clear()
    report_background(network, build_graph(network), background)
    return caplog.text


@pytest.mark.parametrize("background", [0, 100])
def test_a_towns_counts_are_met_with_or_without_made_up_traffic(background, caplog):
    network = town("counts")
    table = counted_and_modelled(simulator_of(network, background))
    assert table["counted_vph"].tolist() == [1200] * 3 and table["place"][1].endswith("both ways")
    assert table["geh"].tolist() == pytest.approx(geh(table["modelled_vph"], [1200] * 3).tolist())
    assert table["geh"].max() < 5
    assert not report(network, background, caplog)


def test_counts_are_met_by_direction_on_a_side_street_too():
    network = town("counts")
    streets = network.streets.set_index("street_id", drop=False).drop(columns="background_vph")
    streets.loc[["11-21", "22-32"], ["count_vph_forward", "count_vph_backward"]] = [[700, 100], [150, np.nan]]
    network = network.with_streets(streets)
    assert geh(driven(network), network.streets[["count_vph_forward", "count_vph_backward"]]).max() < 5


def test_counts_are_met_in_a_grid_where_many_ways_are_about_as_quick():
    streets, counts = grid(5, 5).streets, np.full(40, np.nan)
    counts[[9, 10, 30]] = 900, 700, 20
    length_m = np.random.default_rng(0).uniform(80, 120, 40)
    network = rg.Network(streets.assign(highway="tertiary", length_m=length_m, background_vph=counts))
    assert geh(driven(network, 100).sum(axis=1), counts).max() < 5


def test_at_background_0_only_the_counted_streams_drive():
    streets = make_network([(1, 2, 100), (2, 3, 100), (3, 4, 100), (5, 6, 100), (6, 7, 100), (7, 8, 100)]).streets
    network = rg.Network(streets.assign(highway="primary", background_vph=[np.nan, 400, *[np.nan] * 4]))
    assert driven(network)[3:].sum() == 0 < driven(network, 100)[3:].sum()


def test_a_count_on_a_motorway_does_not_flood_the_street_beside_it():
    streets = make_network([(1, 2, 500), (2, 3, 500), (3, 4, 500), (3, 7, 100), (7, 8, 100)]).streets
    highway, counts = ["motorway"] * 3 + ["residential"] * 2, [np.nan, 6000, *[np.nan] * 3]
    streets = streets.assign(highway=highway, lanes=[8, 8, 8, 2, 2], count_vph_forward=counts, today="two_way")
    network = rg.Network(
        streets.assign(exit_from=streets["from_node"] == "1", exit_to=streets["to_node"].isin(["4", "8"]))
    )
    vph = driven(network)[:, 0]
    assert vph[1] == pytest.approx(6000, rel=0.1) and vph[3] < 500


def test_a_count_that_cannot_be_met_is_named(caplog):
    streets = grid(2, 3).streets.assign(name=[*"ABCDEFG"], count_vph_backward=[500, 200, *[np.nan] * 5])
    streets.loc[0, "today"] = "one_way"
    text = report(rg.Network(streets), 0, caplog)
    assert "cannot meet 1 of the 2 counts" in text and "A (s0 at" in text and "westbound: 500 counted, 0 fitted" in text


def test_an_empty_background_is_reported_where_one_was_asked_for(caplog):
    assert "no other traffic" in report(town("no-main-roads"), 100, caplog)
    assert not report(town("no-main-roads"), 0, caplog)


def test_tempes_counts_are_met():
    network = rg.fetch_network((33.42451, -111.93101), osm=shared("data/tempe.osm.pbf"), radius_m=2000)
    network = with_signals(network, shared("field/tempe/UTDF.csv"), shared("field/tempe/positions.csv"))
    fits = geh(driven(network, 100), network.streets[["count_vph_forward", "count_vph_backward"]])
    assert len(fits) >= 20 and np.mean(fits < 5) >= 0.85
