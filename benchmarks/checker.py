"""Where the shared data lies, and the verdict of its independent checker."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import ropp_geo as rg

SHARED = Path(__file__).resolve().parents[2] / "shared"


def is_valid(shared: Path, plan: rg.Plan) -> bool:
    """Whether the checker accepts the files that a user would get. Without it, whether our own `check` does."""
    if not (shared / "tools" / "check_plan.py").exists():
        return rg.check(plan.network, plan.demand, plan).summary["valid"]
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder) / name for name in ("network.geojson", "demand.csv", "plan.geojson")]
        rg.write_network(plan.network, files[0])
        rg.write_demand(plan.demand, files[1])
        rg.write_plan(plan, files[2])
        flags = ["--partial"] if plan.summary["convert"] == "needed" else []
        flags += ["--signable"] * (plan.summary["objective_name"] == "clearance" and bool(flags))
        command = [sys.executable, shared / "tools" / "check_plan.py", *files, "--turns", *flags]
        verdict = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    return bool(verdict and json.loads(verdict)["valid"])
