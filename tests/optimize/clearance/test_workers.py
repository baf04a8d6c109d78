"""The search on a Dask cluster, and stopping it."""

import itertools

import pytest

from ropp_geo.errors import InputError
from ropp_geo.optimize.solve import solve
from tests.support import grid, make_demand

OPTIONS = {"objective": "clearance", "convert": "needed", "leave_minutes": 3, "background": 0, "most_trials": 60}
EVENT = grid(2, 3), make_demand([(1, 3, 500)])


def test_a_cluster_that_loses_a_worker_finds_the_same_plan():
    distributed = pytest.importorskip("distributed")
    looks, local = itertools.count(), solve(*EVENT, **OPTIONS)
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:

        def lose_a_worker():
            if next(looks) == 30:
                cluster.sync(cluster.workers[0].close)
            return False

        plan = solve(*EVENT, **OPTIONS, scheduler=cluster.scheduler_address, should_stop=lose_a_worker)
        assert len(cluster.scheduler.workers) == 1
    assert plan.summary["measures"] == local.summary["measures"] != []
    assert plan.summary["gain_low"] == local.summary["gain_low"]


def test_a_bad_address_is_named():
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match="tcp://HOST:8786"):
        solve(*EVENT, **OPTIONS, scheduler="nonsense://")


def test_a_stopped_search_hands_back_its_best_plan_unjudged(caplog):
    looks = itertools.count()
    summary = solve(*EVENT, **OPTIONS | {"most_trials": 10_000}, should_stop=lambda: next(looks) > 150).summary
    assert summary["stopped_by"] == "interrupt"
    assert summary["trials"] < 150
    assert summary["gain"] > 0
    assert "has not been pruned or judged" in caplog.text
