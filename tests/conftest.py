"""Keeps every test off the network and out of the user's own cache of downloads."""

import os
import runpy
from pathlib import Path

import pytest

OFFLINE = Path(__file__).with_name("offline")

runpy.run_path(str(OFFLINE / "sitecustomize.py"))
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(OFFLINE), os.environ.get("PYTHONPATH")]))
os.environ["NO_PROXY"] = os.environ["no_proxy"] = "*"  # a proxy on loopback would carry requests out
for name in ("ROPP_OVERPASS_URL", "ROPP_OSM", "FORCE_COLOR", "TTY_COMPATIBLE"):
    os.environ.pop(name, None)


@pytest.fixture(scope="session", autouse=True)
def _cache_for_wider_fixtures(tmp_path_factory):
    os.environ["ROPP_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def _empty_cache(tmp_path_factory, monkeypatch):
    """No test sees what another downloaded."""
    monkeypatch.setenv("ROPP_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
