"""Tables that are edited in place: checking, writing and exporting give one answer."""

import pickle

import numpy as np
import pandas as pd
import pytest
import shapely

import ropp_geo as rg
from ropp_geo.graph.faults import verified
from ropp_geo.model import Measures, Turn, as_demand, as_network, as_plan
from ropp_geo.model.file_format import streets_digest
from ropp_geo.model.measures import Green, Hold
from tests.support import make_demand, make_network

#  1 -s0- 2 -s4- 3 -s5- 4
#  s3     s1
#  5 -s2- 6
STREETS = [(1, 2, 100), (6, 2, 100), (6, 5, 100, "free", "one_way"), (1, 5, 100), (2, 3, 100), (3, 4, 100)]
DEMAND = make_demand([(1, 6, 10)])
SUMMARY = {"objective_name": "distance", "proven_optimal": True, "total_distance_m": 2000, "junctions_cut_off": 0}


@pytest.fixture
def network():
    return make_network(STREETS)


@pytest.fixture
def plan(network):
    directions, only_links = np.array([1, 2, 1, 2, 3, 3], np.int8), np.arange(6) > 3
    routes = [rg.Route(0, 1.0, ("s0", "s1"), ("1", "2", "6"))]
    demand = as_demand(DEMAND)
    return rg.Plan(network, directions, only_links, demand=demand, routes=routes, summary=SUMMARY, measures=Measures())


@pytest.fixture
def reread(tmp_path):
    def write_and_read(plan):
        rg.write_plan(plan, tmp_path / "plan.geojson")
        return rg.read_plan(tmp_path / "plan.geojson")

    return write_and_read


def ways(plan):
    return sorted(plan.to_networkx().edges)


def test_a_rule_that_closes_a_street_in_place_cuts_off_as_many_everywhere(network, plan, reread):
    plan.streets.loc[4, "rule"] = "closed"
    assert [each.summary["junctions_cut_off"] for each in (rg.check(network, DEMAND, plan), reread(plan))] == [2, 2]


@pytest.mark.parametrize("column", ["direction", "status"])
def test_a_street_that_is_closed_in_place_is_closed_everywhere(network, plan, reread, tmp_path, column):
    plan.streets.loc[4, column] = "closed"
    written = reread(plan)
    for summary in (rg.check(network, DEMAND, plan).summary, written.summary, verified(plan).summary):
        assert (summary["valid"], summary["junctions_cut_off"], summary["proven_optimal"]) == (False, 2, False)
        assert summary["faults"] == written.summary["faults"]
    assert "total_distance_m" not in written.summary
    assert ("2", "3", 0) not in ways(plan) == ways(written)
    rg.export_plan(plan, tmp_path / "briefing.html")
    assert "This plan is not valid" in (tmp_path / "briefing.html").read_text("utf-8")


@pytest.mark.filterwarnings("ignore:The inplace keyword")
@pytest.mark.parametrize("table", ["network", "plan.network", "plan"])
@pytest.mark.parametrize(
    "edit",
    [
        lambda streets: streets.sort_values("street_id", ascending=False, inplace=True),
        lambda streets: streets.to_crs(3826, inplace=True),
        lambda streets: streets.insert(0, "note", "mine"),
    ],
)
def test_an_edit_that_means_nothing_changes_nothing(network, plan, reread, table, edit):
    before = ways(plan._replace())
    edit({"network": network, "plan.network": plan.network, "plan": plan}[table].streets)
    written = reread(plan)
    assert (ways(written), written.summary, written.routes) == (before, SUMMARY, plan.routes)
    assert ("2", "6", 0) not in ways(plan.with_changes(directions={"s1": "forward"}))
    assert written.network.junctions.loc["1", "lat"] == pytest.approx(23)


@pytest.mark.parametrize("how", ["line", "junctions", "both"])
def test_streets_are_reversed_in_place(plan, how):
    before, streets = ways(plan), plan.streets
    if how != "junctions":
        streets["geometry"] = shapely.reverse(streets.geometry)
    if how != "line":
        streets[["from_node", "to_node"]] = streets[["to_node", "from_node"]].to_numpy()
    assert ways(plan) == sorted((end, start, key) for start, end, key in before)
    assert verified(plan).summary == {"objective_name": "distance"}
    assert as_plan(plan).streets["status"][2] == "reversed"


def test_measures_directions_and_trips_are_edited_in_place(plan):
    one, other, third = plan._replace(), plan._replace(directions=plan.directions.copy()), plan
    one.streets.loc[0, ["officer_to", "new_banned_turns"]] = True, "2>s1"
    assert as_plan(one).measures == Measures({"2"}, {Turn("s0", "2", "s1")})
    assert other.streets["from_node"][0] == "1"
    other.directions[0] = 2
    assert other.streets["from_node"][0] == "2"
    assert verified(other).summary["valid"] is False
    third.demand.trips["vehicles"] = 20
    assert not any(as_plan(each).routes for each in (one, other, third))


def test_no_export_trusts_the_summary(plan, reread):
    false = plan._replace(directions=np.array([1, 1, 1, 2, 3, 3], np.int8), routes=())
    assert reread(false).summary["junctions_cut_off"] > 0
    assert "not valid" in false._repr_html_()
    banned = plan._replace(measures=Measures(banned={Turn("s3", "1", "s0")}))
    assert "Banned turns cut off" in verified(banned).summary["faults"][0]
    assert verified(plan.with_changes(directions={"s5": "closed"})).summary["junctions_cut_off"] == 1
    assert verified(plan) is plan
    assert verified(pickle.loads(pickle.dumps(plan))).summary == SUMMARY


def test_junctions_follow_the_streets(network):
    before = network.junctions.copy()
    network.streets = network.streets.to_crs(3826)
    pd.testing.assert_frame_equal(network.junctions, before)
    assert as_network(network).streets.crs == 4326
    network.streets = network.streets[:5].copy()
    assert repr(network) == "<Network: 5 streets, 5 junctions>"
    network.streets.loc[0, "rule"] = "shut"
    with pytest.raises(rg.InputError, match="rule is 'shut'"):
        as_network(network)


def test_bad_edits_and_arguments_are_refused(plan, network, tmp_path):
    for edit, message in [
        (lambda streets: streets.assign(direction="backward"), "direction is 'backward'"),
        (lambda streets: streets.drop(columns="geometry"), "must stay a GeoDataFrame"),
        (lambda streets: streets.assign(hold_min_to="late"), "hold_min_to"),
        (lambda streets: pd.concat([streets, streets[:1]]), "same street_id"),
    ]:
        copy = plan._replace()
        copy.streets = edit(copy.streets)
        with pytest.raises(rg.InputError, match=message):
            rg.write_plan(copy, tmp_path / "plan.geojson")
    for write, wrong in [(rg.write_plan, network), (rg.export_plan, plan.streets), (rg.write_network, plan)]:
        with pytest.raises(rg.InputError, match="Expected a"):
            write(wrong, tmp_path / "out.geojson")
    assert not list(tmp_path.iterdir())


def test_the_digest_is_that_of_the_first_release_until_something_newer_is_set(plan):
    digests = [
        streets_digest(each)
        for each in (
            plan.streets,
            plan.streets.assign(closed_until_min=30.0),
            plan._replace(measures=Measures(records=[Green("s0", "2", 40)])).streets,
            plan._replace(measures=Measures(records=[Hold("1", 10)])).streets,
        )
    ]
    assert digests[0] == "72d108e13c1f705d9073047255747cf0"
    assert len(set(digests)) == 4
