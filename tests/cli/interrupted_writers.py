"""Run in a folder of `plan`: cuts every writer off in the middle of a file, and prints what came of it.

The kernel's limit on file size does the cutting. Past it a write fails as on a full disk or, unless
SIGXFSZ is ignored, the process is killed on the spot with no chance to tidy up.
"""

import json
import os
import resource
import signal
from functools import partial
from pathlib import Path

import ropp_geo as rg

plan = rg.read_plan("plan.geojson")
WRITERS = {
    "network.geojson": partial(rg.write_network, plan.network),
    "demand.csv": partial(rg.write_demand, plan.demand),
    "plan.geojson": partial(rg.write_plan, plan),
    **dict.fromkeys(("map.html", "map.png", "map.pdf"), partial(rg.write_map, plan)),
    **dict.fromkeys(("plan.gpkg", "briefing.html", "briefing.csv"), partial(rg.export_plan, plan)),
}


def cut_off(writer, path, most_bytes, *, kill):
    """The exit status of a child that writes: 0 if it thinks it did, 1 for our own error, 2 for any other."""
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL if kill else signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))
    try:
        writer(path)
    except BaseException as error:
        os._exit(1 if isinstance(error, rg.ServiceError) and path.name in str(error) else 2)
    os._exit(0)


outcomes = {}
for name, writer in WRITERS.items():
    path = Path("whole", name)
    writer(path)
    size = path.stat().st_size
    for fault, most_bytes in (("full early", size // 10), ("full late", size * 9 // 10), ("kill", size // 2)):
        path = Path(fault, name, name)
        path.parent.mkdir(parents=True)
        path.write_text("earlier")
        status = cut_off(writer, path, most_bytes, kill=fault == "kill")
        left = {each.name: each.read_bytes() == b"earlier" for each in path.parent.iterdir() if each.is_file()}
        outcomes[f"{name}: {fault}"] = [status, left, sum(each.is_dir() for each in path.parent.iterdir())]
print(json.dumps(outcomes))
