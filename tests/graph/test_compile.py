"""What the first run compiles, and where."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest

import ropp_geo as rg
from ropp_geo.graph import precompile
from ropp_geo.graph.compile import step
from ropp_geo.graph.problem import build_problem
from ropp_geo.model.conditions import Conditions
from ropp_geo.traffic import loading, simulator

SLOW_KERNELS = """
import os, pathlib, time

def warm_up():
    time.sleep(0.3)
    with pathlib.Path(__file__).with_name("ran").open("a") as file:
        print(os.getpid(), file=file)
"""


@step
def _halve(number: int, flag: bool) -> float:
    return number / 2 * flag


@numba.njit
def _halves(narrow, unsigned) -> float:
    return _halve(3, True) + _halve(narrow[0], narrow[0] > 0) + _halve(unsigned[0], False)


def test_literals_and_narrow_numbers_share_one_compilation():
    assert _halves(np.array([5], np.int32), np.array([7], np.uint32)) == 4
    assert len(_halve.signatures) == 1


@pytest.fixture
def slow_module(tmp_path, monkeypatch):
    """A module whose `warm_up` notes each process that ran it, on a machine with two cores and an empty cache."""
    (tmp_path / "slow_kernels.py").write_text(SLOW_KERNELS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(precompile, "cache_root", lambda: tmp_path)
    monkeypatch.setattr(precompile, "_helpers", {})
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)
    return "slow_kernels"


def test_another_process_compiles_once_and_is_waited_for(slow_module, tmp_path):
    for _ in range(2):
        precompile.compile_ahead(slow_module)
        precompile.wait_for_kernels(slow_module)
        precompile._helpers.clear()
        (process,) = (tmp_path / "ran").read_text().split()
        assert int(process) != os.getpid()


def test_no_more_processes_start_than_there_are_spare_cores_and_one_that_fails_is_tried_again(slow_module):
    precompile.compile_ahead("no_such_module", slow_module)
    precompile.wait_for_kernels("no_such_module")
    assert list(precompile._helpers) == ["no_such_module"]
    assert not precompile._mark("no_such_module").exists()


def test_the_traffic_model_is_compiled_ahead_for_the_types_that_real_runs_have():
    network, demand = rg.helsinki_sample()
    real = simulator.Simulator(build_problem(network, demand), Conditions())
    real.run(real.roads(real.today), real.replication((0, 0)), most_minutes=0)
    before = len(loading.advance.signatures)
    simulator.warm_up()
    assert len(loading.advance.signatures) == before


def test_help_loads_no_compiler():
    script = "import sys, ropp_geo_cli.demo, ropp_geo_cli.plan; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
