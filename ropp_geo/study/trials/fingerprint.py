"""Digests of everything that decides a trial's result, so that a saved trial is reused only for the same one."""

import dis
import hashlib
import inspect
import sys
import sysconfig
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any
from uuid import uuid4

import joblib

from ropp_geo.optimize import paper
from ropp_geo.report import log

# Saved trials are named by this. Change it when a seed of one of our algorithms comes to give another result.
RESULTS_VERSION = "a28a5375fd4e141d6a40"


@cache
def engine_fingerprint() -> str:
    """A digest of our code, which a worker must share. Line ends do not count, so Windows and Linux agree."""
    files = sorted(Path(paper.__file__).parent.glob("*.py"))
    return _digest([file.read_text("utf-8") for file in files])


def fingerprint(value: Any) -> str:
    """A digest of data, or of a user's function with the functions and values that it refers to.

    A name would not do: in a notebook, one name stands for each version of an algorithm in turn.
    """
    return _digest(_describe(value, {}))


def _digest(description: object) -> str:
    return hashlib.sha256(ascii(description).encode()).hexdigest()[:20]


def _describe(value: Any, seen: dict[int, Any]) -> object:
    if value is None or isinstance(value, str | bytes | int | float):
        return value
    if isinstance(value, tuple):
        return [_describe(item, seen) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(ascii(_describe(item, dict(seen))) for item in value)
    if id(value) in seen:
        return "seen", list(seen).index(id(value))
    seen[id(value)] = value  # held, so that no other object gets its id
    try:
        parts = _parts(value)
        return joblib.hash(value) if parts is None else (type(value).__name__, _describe(parts, seen))
    except Exception:  # an object that cannot be taken apart or pickled may raise anything
        log.warning("Your function uses a %s, which cannot be compared, so its trials will not resume.", type(value))
        return uuid4().hex


def _parts(value: Any) -> tuple[Any, ...] | None:
    """What an object is made of, or None for plain data."""
    if isinstance(value, list):
        return tuple(value)
    if isinstance(value, dict):
        return tuple(value.items())
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names, value.co_varnames
    if isinstance(value, partial):
        return value.func, value.args, value.keywords
    if isinstance(value, MethodType):
        return value.__func__, value.__self__
    if isinstance(value, property):
        return value.fget, value.fset
    if isinstance(value, ModuleType):
        return _library(value.__name__) or _members(value)
    if isinstance(value, type):
        library = _library(value.__module__)
        return (library, value.__qualname__) if library else (value.__bases__, _members(value))
    if isinstance(value, FunctionType):
        library = _library(value.__globals__.get("__name__", ""))
        held = inspect.getclosurevars(value).nonlocals
        if library:
            return library, value.__qualname__, held
        used = {name: value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__}
        return value.__code__, value.__defaults__, value.__kwdefaults__, held, used
    if hasattr(value, "__wrapped__"):  # numba's kernels, caches, static and class methods
        return (value.__wrapped__,)
    if not _library(type(value).__module__):
        return type(value), value.__reduce_ex__(2)[1:3]
    return None


def _names(code: CodeType) -> list[str]:
    """The globals that the code reads."""
    own = (step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    inner = (name for const in code.co_consts if isinstance(const, CodeType) for name in _names(const))
    return [*own, *inner]


def _members(owner: object) -> tuple[Any, ...]:
    members = vars(owner).items()
    return tuple((name, member) for name, member in members if not name.startswith("__") or callable(member))


def _library(module_name: str) -> tuple[str, str] | None:
    """The name and version of an installed module; None for a user's own."""
    package = module_name.partition(".")[0]
    folders = Path(getattr(sys.modules.get(module_name), "__file__", None) or "").parents
    installed = any(
        str(folder) == sysconfig.get_path("purelib") or folder.name == "site-packages" for folder in folders
    )
    if package in sys.stdlib_module_names or package == "ropp_geo" or (installed and package != "__main__"):
        return module_name, str(getattr(sys.modules.get(package), "__version__", ""))
    return None
