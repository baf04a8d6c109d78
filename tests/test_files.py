"""Windows' two ways of spoiling a save, played on any system."""

import os
import sys
from pathlib import Path

import pytest

from ropp_geo.errors import ServiceError
from ropp_geo.files import all_or_none, atomic_path, scratch_folder, write_text


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.fixture
def in_excel(monkeypatch):
    """The names of the files that cannot be replaced."""
    names, replace = set(), Path.replace

    def refusing(source, target):
        if Path(target).name in names:
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    return names


@pytest.mark.parametrize(("platform", "private"), [("win32", False), ("linux", True)])
def test_on_windows_no_file_is_made_in_a_private_folder(tmp_path, monkeypatch, platform, private):
    """There, Python gives a folder of mode 0o700 an owner-only access list, which its files inherit."""
    modes, mkdir = {}, os.mkdir
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        patch.setattr(os, "mkdir", lambda path, mode=0o777: (mkdir(path, mode), modes.update({Path(path): mode})))
        with atomic_path(tmp_path / "plan.csv") as scratch:
            scratch.write_text("new")
    assert (modes[scratch.parent] == 0o700) == private
    assert contents(tmp_path) == {"plan.csv": "new"}


def save(folder):
    with all_or_none():
        with all_or_none(), scratch_folder(folder) as made:
            write_text(made / "draft", "new")
            write_text(folder / "network", "newer")
        for name in ("network", "style", "demand", "plan"):
            write_text(folder / name, "new")


def test_a_save_that_meets_an_open_file_changes_nothing(tmp_path, in_excel, caplog):
    before = dict.fromkeys(("network", "demand", "plan"), "old")
    for name, text in before.items():
        write_text(tmp_path / name, text)
    in_excel.add("demand")
    with pytest.raises(ServiceError, match=r"demand: Access is denied\. If it is open in Excel or QGIS, close it"):
        save(tmp_path)
    assert contents(tmp_path) == before
    assert not caplog.records
    in_excel.clear()
    save(tmp_path)
    assert contents(tmp_path) == dict.fromkeys([*before, "style"], "new")


def test_a_file_that_cannot_be_put_back_is_named(tmp_path, in_excel, caplog):
    write_text(tmp_path / "plan", "old")
    with pytest.raises(KeyboardInterrupt), all_or_none():
        write_text(tmp_path / "plan", "new")
        in_excel.add("plan")
        raise KeyboardInterrupt
    assert "plan back as it was" in caplog.text
