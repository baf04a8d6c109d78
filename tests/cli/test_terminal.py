"""What a terminal, a log file and a keyboard see of the command."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from ropp_geo_cli import COMMANDS, terminal

from ropp_geo.report import log, progress
from tests.cli.run import COMMAND, run

SOLVE = ("solve", "network.geojson", "demand.csv", "-o", "plan.geojson")
HEAVY = {"numpy", "pandas", "scipy", "numba", "geopandas", "shapely", "osmnx", "networkx", "matplotlib", "folium"}


def test_help_loads_no_heavy_library():
    code = f"""if True:
        import sys
        from ropp_geo_cli import main
        for command in [[], *([name] for name in {COMMANDS})]:
            main([*command, "--help"], standalone_mode=False)
        print(*sys.modules, file=sys.stderr)"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.count("Usage:") == len(COMMANDS) + 1
    assert not HEAVY & set(done.stderr.split())


@pytest.mark.parametrize("as_terminal", ["0", "1"])
def test_text_shows_as_its_characters(capsys, monkeypatch, as_terminal):
    monkeypatch.setenv("TTY_COMPATIBLE", as_terminal)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(terminal, "STATUS_LINE_EVERY_S", 0)
    name, spelled = "[/bold]:smile:%s\x1b]0;x\x07", r"[/bold]:smile:%s\x1b]0;x\x07"
    with terminal.speaking(quiet=False):
        progress(f"status {name}")
        log.warning("warning %s", name)
        terminal.show_error(f"error {name}")
        terminal.show(f"line {name}")
        terminal.show_table([[f"cell {name}"]], header=[f"header {name}"], title=f"title {name}")
    out, err = capsys.readouterr()
    assert all(f"{kind} {spelled}" in err for kind in ("status", "warning", "error"))
    assert all(f"{kind} {spelled}" in out for kind in ("line", "cell", "header", "title"))
    assert "\x07" not in out + err
    assert ("\x1b" in out + err) == (as_terminal == "1")


def test_a_log_file_gets_a_status_now_and_then(capsys, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(terminal.time, "monotonic", lambda: now[0])
    with terminal.speaking(quiet=False):
        for now[0] in range(12):
            progress(f"step {now[0]}")
    assert capsys.readouterr().err == "[0:05] step 5\n[0:10] step 10\n"


def test_quiet_keeps_warnings_and_results(planned):
    usual, quiet = run(*SOLVE, status=0), run("--quiet", *SOLVE, status=0)
    assert "Wrote" in usual.stderr
    assert quiet.stderr.splitlines() == [line for line in usual.stderr.splitlines() if line.startswith("Warning")]
    assert "proven optimal" in quiet.stdout


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_writes_the_best_plan_so_far_in_any_locale(planned):
    header = "venue,venue_lat,venue_lon,destination,destination_lat,destination_lon,vehicles"
    Path("demand.csv").write_text(f"{header}\n棒球場,60.1695,24.9523,North,60.19,24.95,100\n", "utf-8")
    Path("plan.geojson").unlink()
    endless = ("--algorithm", "gwo", "--set", "iterations=1000000", "--time-limit", "200", "--json")
    with subprocess.Popen(
        [*COMMAND, *SOLVE, *endless],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env={**os.environ, "PYTHONIOENCODING": "ascii"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it ignored
    ) as process:
        said = b""
        for line in process.stderr:
            said += line
            if b"iteration" in line.lower():
                break
        process.send_signal(signal.SIGINT)
        out, _ = process.communicate(timeout=100)
    assert (process.returncode, json.loads(out)["stopped_by"]) == (0, "interrupt")
    assert rb"\u68d2" in said
    run("check", "network.geojson", "demand.csv", "plan.geojson", status=0)
