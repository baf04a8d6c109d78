import shutil

import pytest

from tests.cli.run import EVENT, run


@pytest.fixture(scope="session")
def _planned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("planned")
    run("plan", *EVENT, "--objective", "distance", "-o", folder, status=0)
    return folder


@pytest.fixture
def planned(_planned, tmp_path, monkeypatch):
    """The working folder, holding what `plan` wrote for a small event in Helsinki."""
    folder = shutil.copytree(_planned, tmp_path / "event")
    monkeypatch.chdir(folder)
    return folder
