"""Keeps every test off the network and out of the user's own cache of downloads."""

import os
import runpy
import socket
from collections import Counter
from pathlib import Path

import pytest

OFFLINE = Path(__file__).with_name("offline")

runpy.run_path(str(OFFLINE / "sitecustomize.py"))
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(OFFLINE), os.environ.get("PYTHONPATH")]))
os.environ["NO_PROXY"] = os.environ["no_proxy"] = "*"  # a proxy on loopback would carry requests out
for name in ("ROPP_OSM", "FORCE_COLOR", "TTY_COMPATIBLE"):
    os.environ.pop(name, None)


def pytest_collection_modifyitems(items):
    """The tutorial takes minutes, so it starts first, and then the largest files: no core is left idle at the end."""
    sizes = Counter(item.path for item in items)
    items.sort(key=lambda item: (item.path.name != "test_tutorial.py", -sizes[item.path]))


@pytest.fixture(scope="session", autouse=True)
def _no_services(tmp_path_factory):
    """By default Overpass and the geocoder are a port of our own, at which nobody listens."""
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unanswered.getsockname()[1]}"
        os.environ.update(ROPP_OVERPASS_URL=url, ROPP_NOMINATIM_URL=url)
        os.environ["ROPP_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))
        yield


@pytest.fixture(autouse=True)
def _empty_cache(_no_services, tmp_path_factory, monkeypatch):
    """No test sees what another downloaded."""
    monkeypatch.setenv("ROPP_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
