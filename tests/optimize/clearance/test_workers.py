"""The search on a Dask cluster, and stopping it."""

import itertools

import pytest

import ropp_geo as rg
from ropp_geo.errors import InputError
from ropp_geo.model.conditions import Conditions
from ropp_geo.model.limits import Limits
from ropp_geo.model.scenario import Scenario
from ropp_geo.optimize.solve import Request, solve_scenario
from tests.support import grid, make_demand

HERE = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}


def summary_of(most_trials=40, scheduler=None, should_stop=None):
    network = rg.Network(grid(2, 3).streets.assign(lanes_source="given"))
    scenario = Scenario(network, make_demand([(1, 3, 500)]), Conditions(3, 0), Limits(most_trials=most_trials))
    request = Request("clearance", scheduler=scheduler, time_limit_s=1000)
    return solve_scenario(scenario, request, should_stop=should_stop).summary


def test_a_cluster_that_loses_a_worker_finds_the_same_plan():
    distributed = pytest.importorskip("distributed")
    looks, local = itertools.count(), summary_of()
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **HERE) as cluster:

        def lose_a_worker():
            if next(looks) == 10:
                cluster.sync(cluster.workers[0].close)
            return False

        summary = summary_of(scheduler=cluster.scheduler_address, should_stop=lose_a_worker)
        assert len(cluster.scheduler.workers) == 1
    assert summary["measures"] == local["measures"] != []
    assert summary["gain_low"] == local["gain_low"]


def test_large_streets_go_to_a_cluster_without_dasks_advice(recwarn):
    distributed, dask = pytest.importorskip("distributed"), pytest.importorskip("dask")
    with (
        dask.config.set({"distributed.admin.large-graph-warning-threshold": "20 kB"}),
        distributed.LocalCluster(n_workers=1, **HERE) as cluster,
    ):
        assert summary_of(1, cluster.scheduler_address)["trials"]
    assert not [each for each in recwarn if "large graph" in str(each.message)]


def test_a_bad_address_is_named():
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match="tcp://HOST:8786"):
        summary_of(scheduler="nonsense://")


def test_a_stopped_search_hands_back_its_best_plan_unjudged(caplog):
    looks = itertools.count()
    summary = summary_of(10_000, should_stop=lambda: next(looks) > 250)
    assert summary["stopped_by"] == "interrupt"
    assert summary["trials"] < 250
    assert summary["gain"] > 0
    assert "has not been pruned or judged" in caplog.text
