"""Every notebook runs from top to bottom, offline: conftest.py leaves Overpass unanswered."""

import shutil

import nbformat
import pytest
from nbclient import NotebookClient

from tests.support import ROOT, shared


def outputs_of(name, tmp_path):
    """The text and HTML that a notebook shows, run where the files that it writes do no harm."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "notebooks").mkdir()
    notebook = nbformat.read(ROOT / "notebooks" / name, as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path / "notebooks"}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    return "\n".join(
        output.get("text") or output["data"].get("text/html") or output["data"].get("text/plain", "")
        for output in outputs
    )


@pytest.mark.parametrize(
    ("name", "shows"),
    [
        ("1-tainan.ipynb", ["SCHEMATIC", "proven optimal", "briefing.html"]),
        ("2-encoding.ipynb", ["gwo/dfs", "ia/priority", "regrow"]),
        ("3-what-if.ipynb", ["Closed ", "stays as it is today", "distance (the paper)"]),
        ("4-real-streets.ipynb", ["proven optimal: True"]),
    ],
)
def test_it_runs_offline(name, shows, tmp_path):
    shown = outputs_of(name, tmp_path).lower()
    assert [words for words in shows if words.lower() not in shown] == []


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.name)
def test_it_shows_its_results_to_someone_who_only_reads_it(path):
    cells = [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]
    outputs = [output for cell in cells for output in cell.outputs]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert any("image/png" in output.get("data", ()) for output in outputs)
    assert [
        output for output in outputs if output.output_type == "error" or "real streets" in output.get("text", "")
    ] == []


def test_the_first_uses_real_streets_where_an_extract_is_at_hand(tmp_path, monkeypatch):
    monkeypatch.setenv("ROPP_OSM", str(shared("data/tainan.osm.pbf")))
    shown = outputs_of("1-tainan.ipynb", tmp_path)
    assert "real streets" in shown
    assert "SCHEMATIC" not in shown
    assert (tmp_path / "notebooks" / "out" / "briefing.html").exists()
