"""Where compiled kernels are kept, and compiling them on other cores while a command does something else.

numba compiles one function at a time in a process. So a command that knows what it will need starts other processes,
which fill the cache. If one fails or is too late, the kernels are compiled on first use as usual.

This module is imported before any heavy library, and must import none.
"""

import atexit
import hashlib
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from subprocess import DEVNULL

import platformdirs

from ropp_geo.report import log, progress

_PACKAGE = Path(__file__).parents[1]
_SCRIPT = """
import gc, importlib, os, sys
gc.disable()
_, module, mark, *sys.path = sys.argv
importlib.import_module(module).warm_up()
open(mark, "w").close()
os._exit(0)
"""
_helpers: dict[str, subprocess.Popen[bytes]] = {}


@cache
def cache_root() -> Path | None:
    """The folder for machine code, or None where it cannot be written."""
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("ropp-geo")) / "kernels"
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return None
    return root


@cache
def explain_the_wait() -> None:
    again = "Later runs start at once" if cache_root() else "No cache folder is writable, so every run does"
    log.info("Compiling the solvers for this machine, which takes some seconds. %s.", again)


def compile_ahead(*modules: str) -> None:
    """Run the `warm_up` of each module whose kernels are not in the cache, as far as there are spare cores."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    cold = [module for module in modules if (mark := _mark(module)) and not mark.exists()]
    for module in [module for module in cold[: cores - 1] if module not in _helpers]:
        explain_the_wait()
        command = [sys.executable, "-c", _SCRIPT, module, str(_mark(module)), *sys.path]
        with suppress(OSError):
            _helpers[module] = subprocess.Popen(command, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL)
            atexit.register(_stop, _helpers[module])


def wait_for_kernels(module: str) -> None:
    """Call before a module's kernels are first used, so as not to compile what another process is compiling."""
    if module in _helpers and _helpers[module].poll() is None:
        progress("Waiting for the compiler")
        _helpers[module].wait()


def _stop(helper: subprocess.Popen[bytes]) -> None:
    helper.kill()  # numba puts each file in place whole, so this leaves the cache sound
    helper.wait()


def _mark(module: str) -> Path | None:
    """The file whose presence says that a module's kernels are in the cache. It only saves starting a process."""
    root = cache_root()
    return root / f"{module}-{_install_stamp()}" if root else None


@cache
def _install_stamp() -> str:
    numba = find_spec("numba")
    files = [*sorted(_PACKAGE.rglob("*.py")), *([Path(numba.origin)] if numba and numba.origin else [])]
    stamps = [(str(file), file.stat().st_mtime_ns) for file in files]
    return hashlib.sha256(ascii([sys.version, stamps]).encode()).hexdigest()[:16]
