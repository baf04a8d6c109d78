import json
import logging
import os
import shutil
import signal
import socket
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ropp_geo.errors import InputError, ServiceError
from ropp_geo.graph.problem import build_problem
from ropp_geo.optimize.paper.encoding import decode
from ropp_geo.optimize.solution import Solution
from ropp_geo.report import progress_log
from ropp_geo.study.trials import compare as module
from ropp_geo.study.trials.compare import compare
from ropp_geo.study.trials.results import Study
from ropp_geo.study.trials.wording import result_cells
from tests.optimize.solving import solve
from tests.support import grid, make_demand, need

NETWORK, DEMAND = grid(4, 4), make_demand([(1, end, 1) for end in range(2, 17)])
SMALL = {"trials": 3, "population": 10, "iterations": 30}


def outcomes(study):
    return study.trials.drop(columns="cpu_s").to_dict("records")


@contextmanager
def when_finished(count, action):
    """Act once, at the moment that `count` trials are done."""

    class Watcher(logging.Handler):
        def emit(self, record):
            if f"] {count} of" in record.getMessage():
                action()

    watcher, level = Watcher(), progress_log.level
    progress_log.addHandler(watcher)
    progress_log.setLevel(logging.INFO)
    try:
        yield
    finally:
        progress_log.removeHandler(watcher)
        progress_log.setLevel(level)


@pytest.fixture(scope="module")
def serial():
    return compare(NETWORK, DEMAND, jobs=1, **SMALL)


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr(Study, "write", lambda *_: None)


def test_the_study_is_set_against_the_optimum_and_a_control(serial):
    summary, trials = json.loads(json.dumps(serial.summary, allow_nan=False)), serial.trials
    assert (summary["optimum"], summary["proven_optimal"], len(summary["tests"])) == (5400, True, 20)
    assert list(summary["algorithms"]) == ["gwo", "ia", "ga", "pso", "random"]
    assert set(trials["evaluations"]) == {300}
    for label, own in trials.groupby("algorithm"):
        assert summary["algorithms"][label]["optimum_hits"] == (own["objective"] == 5400).sum()
        assert serial.convergence.loc[30, label] == pytest.approx(own["objective"].mean())


def test_a_trial_can_be_rerun_with_solve_and_decoded(serial):
    histories = []
    for trial in serial.trials.query("algorithm == 'ia'").itertuples():
        plan = solve(NETWORK, DEMAND, algorithm="ia", seed=trial.seed, parameters={"population": 10, "iterations": 30})
        assert plan.history.index(trial.objective) + 1 == trial.convergence_iteration
        assert (decode(NETWORK, trial.sequence).plan.directions == plan.directions).all()
        histories.append(plan.history)
    assert serial.convergence["ia"].tolist() == pytest.approx(pd.DataFrame(histories).mean().tolist())


def test_results_do_not_depend_on_the_workers(serial):
    def mine(search, *, count=7):
        while True:
            search.evaluate(search.random_sequences(count))

    parallel = outcomes(compare(NETWORK, DEMAND, algorithms=["gwo", "ia", "ga", "pso", mine], jobs=2, **SMALL))
    assert [row for row in parallel if row["algorithm"] != "mine"] == outcomes(serial)
    assert parallel[-6:] == outcomes(compare(NETWORK, DEMAND, algorithms=mine, jobs=1, **SMALL))


def test_an_interrupted_study_resumes(serial, tmp_path, no_report):
    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), when_finished(4, interrupt):
        compare(NETWORK, DEMAND, jobs=1, output_dir=tmp_path, **SMALL)
    damaged, *saved = (tmp_path / "saved_trials").iterdir()
    damaged.write_text("{")
    cpu_s = {json.loads(path.read_text())["cpu_s"] for path in saved}
    resumed = compare(NETWORK, DEMAND, jobs=1, output_dir=tmp_path, **SMALL)
    assert len(cpu_s) == 3 and cpu_s < set(resumed.trials["cpu_s"])
    assert outcomes(resumed) == outcomes(serial)


def test_trials_of_other_inputs_or_settings_are_never_reused(tmp_path, no_report):
    def new_files(network=NETWORK, demand=DEMAND, **changes):
        before = len(list(tmp_path.rglob("*.json")))
        compare(network, demand, jobs=1, output_dir=tmp_path, **{**SMALL, "algorithms": "ga", "trials": 1, **changes})
        return len(list(tmp_path.rglob("*.json"))) - before

    assert [new_files(), new_files(grid(4, 4)), new_files(trials=2)] == [2, 0, 2]
    assert new_files(parameters={"ga": {"mutation": 0.5}}) == 1
    assert new_files(algorithms={"ga": "pso"}) == 1
    for change in (
        {"seed": 1},
        {"encoding": "priority"},
        {"encoding": lambda network, sequence: decode(network, sequence).plan.directions, "iterations": 1},
        {"encoding": lambda network, sequence: decode(network, sequence[::-1]).plan.directions, "iterations": 1},
        {"population": 11},
        {"iterations": 31},
        {"network": grid(4, 4, 101)},
        {"network": NETWORK.with_rules({"s4": "forward"})},
        {"demand": make_demand([(1, end, 2) for end in range(2, 17)])},
    ):
        assert new_files(**change) == 2, change


def test_trials_saved_by_the_first_release_resume_and_are_what_their_seeds_still_give(
    serial, tmp_path, no_report, monkeypatch
):
    """If the seeds give other results now, change RESULTS_VERSION."""
    folder = shutil.copytree(Path(__file__).with_name("saved_trials"), tmp_path / "saved_trials")
    cpu_s = {json.loads(path.read_text())["cpu_s"] for path in folder.iterdir()}
    monkeypatch.setattr(np, "__version__", "2.4.6")
    resumed = compare(NETWORK, DEMAND, jobs=1, output_dir=tmp_path, **SMALL)
    assert len(cpu_s) == 5 and cpu_s < set(resumed.trials["cpu_s"])
    assert outcomes(resumed) == outcomes(serial)
    both = compare(NETWORK, DEMAND, encoding=["priority", "dfs"], jobs=1, output_dir=tmp_path, **SMALL)
    assert both.trials.query("encoding == 'dfs'")["cpu_s"].tolist() == resumed.trials["cpu_s"].tolist()


def test_encodings_stand_side_by_side(tmp_path):
    def mine(network, sequence):
        return decode(network, sequence).plan

    options = {
        "algorithms": "ga",
        "parameters": {"ga": {"mutation": 0.5}},
        "trials": 2,
        "population": 4,
        "iterations": 3,
    }
    study = compare(NETWORK, DEMAND, encoding=["dfs", "priority", mine], jobs=2, output_dir=tmp_path, **options)
    rows, trials = study.summary["algorithms"], study.trials
    assert list(rows) == [f"{name}/{encoding}" for encoding in ("dfs", "priority", "mine") for name in ("ga", "random")]
    assert rows["ga/priority"]["parameters"]["mutation"] == 0.5
    sequences = trials.groupby("encoding")["sequence"].agg(list)
    assert sequences["mine"] == sequences["dfs"] and len(sequences["priority"][0]) == 48
    header, _, best, *_ = result_cells(study.summary)
    figures = [f"{rows[f'{name}/priority']['objective_best']:,.0f}" for name in ("ga", "random")]
    assert (header, best) == (["", "ga", "random"], ["Objective, best (priority)", *figures])
    assert pd.read_csv(tmp_path / "trials.csv")["encoding"].tolist() == trials["encoding"].tolist()


def test_an_unproven_optimum_is_not_claimed(monkeypatch):
    unproven = Solution(build_problem(NETWORK, DEMAND).allowed, 9000, 5000, "time_limit", 0)
    monkeypatch.setattr(module, "solve_exact", lambda *_, **__: unproven)
    study = compare(NETWORK, DEMAND, algorithms="ia", jobs=1, **SMALL)
    summary = study.summary
    assert (summary["optimum"], summary["lower_bound"], summary["algorithms"]["ia"]["optimum_hits"]) == (
        None,
        5000,
        None,
    )
    assert summary["best_known"] == study.trials["objective"].min()
    assert "not proved" in study._repr_html_()


def test_one_trial_is_reported_and_labels_stay_text(tmp_path):
    label = r"=1+1 <script> $\x$"
    compare(NETWORK, DEMAND, algorithms={label: "ga"}, trials=1, iterations=1, jobs=1, output_dir=tmp_path)
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "&lt;script&gt;" in report and "<script>" not in report and "too few" in report
    assert not pd.read_csv(tmp_path / "results.csv")["algorithm"][0].startswith("=")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trials": 0}, "`trials`"),
        ({"jobs": 0}, "`jobs`"),
        ({"encoding": ["dfs", "bfs"]}, "The encoding is 'bfs'"),
        ({"encoding": ["dfs", "dfs"]}, "both called dfs"),
        ({"encoding": []}, "is empty"),
        ({"seed": -1}, "seed"),
        ({"scheduler": " "}, "must be an address"),
        ({"jobs": 2, "scheduler": "tcp://127.0.0.1:1"}, "does not go with"),
        ({"algorithms": ["ga", "ga"]}, "both called ga"),
        ({"algorithms": {"random": "ga"}}, "both called random"),
        ({"parameters": {"mutation": 0.1}}, "not under 'mutation'"),
        ({"parameters": {"ga": {"iterations": 5}}}, "same budget"),
        ({"parameters": {"ga": {"mutation": 5}}}, "from 0 to 1"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        compare(NETWORK, DEMAND, **options)


def local_cluster(workers):
    need(find_spec("distributed"), "Dask")
    from distributed import LocalCluster

    return LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)


def test_large_streets_go_to_a_cluster_without_dasks_advice(recwarn):
    with local_cluster(1) as cluster:
        import dask

        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "100 B"}):
            compare(NETWORK, DEMAND, trials=1, population=4, iterations=1, scheduler=cluster.scheduler_address)
    assert not [each for each in recwarn if "large graph" in str(each.message)]


def test_a_dask_cluster_that_loses_a_worker_gives_the_serial_results():
    options, killed = {"trials": 4, "population": 20, "iterations": 300}, []
    with local_cluster(2) as cluster, cluster.get_client() as client:
        processes = client.run(os.getpid)
        assert len(set(processes.values()) - {os.getpid()}) == 2

        def end_a_busy_worker():
            killed.append(next(address for address, tasks in client.processing().items() if tasks))
            os.kill(processes[killed[0]], signal.SIGTERM)

        with when_finished(3, end_a_busy_worker):
            study = compare(NETWORK, DEMAND, scheduler=cluster.scheduler_address, **options)
        assert killed[0] not in client.nthreads()
    assert outcomes(study) == outcomes(compare(NETWORK, DEMAND, jobs=1, **options))


def test_a_cluster_without_workers_or_scheduler_is_named(monkeypatch):
    monkeypatch.setattr("ropp_geo.optimize.cluster.CLUSTER_TIMEOUT_S", 3)
    with local_cluster(0) as cluster, pytest.raises(ServiceError, match="no worker"):
        compare(NETWORK, DEMAND, scheduler=cluster.scheduler_address, **SMALL)
    with socket.socket() as unanswered, pytest.raises(ServiceError, match="No Dask scheduler answers"):
        unanswered.bind(("127.0.0.1", 0))
        compare(NETWORK, DEMAND, scheduler=f"tcp://127.0.0.1:{unanswered.getsockname()[1]}", **SMALL)
