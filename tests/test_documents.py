"""The code in the README, the manual and the notebooks runs."""

import re
import shutil
import warnings
from pathlib import Path

import nbclient
import nbformat
import pytest

import packing3d_xr as p3

ROOT = Path(__file__).parents[1]
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.M | re.S)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))],
    ids=lambda p: p.stem,
)
def test_the_examples_on_a_page_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("post").mkdir()
    p3.write_vtk(p3.examples.rotating_drum().isel(time=[0, 30, 60]), "post/drum.vtk")
    if page.stem != "warnings":
        warnings.simplefilter("error", p3.ResultWarning)
    exec("\n".join(EXAMPLE.findall(page.read_text("utf-8"))), {"p3": p3})


def test_links_within_the_project_lead_somewhere():
    links = [
        (p, to) for p in PAGES for to in re.findall(r"\]\((?!http)([^)#]+)", p.read_text("utf-8"))
    ]
    assert links
    assert not [(page.name, to) for page, to in links if not (page.parent / to).exists()]


def pictures(notebook):
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
    return sum("image/png" in output.get("data", ()) for output in outputs)


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_is_stored_with_its_pictures(path, tmp_path, monkeypatch):
    if "lammps" in path.stem:
        pytest.importorskip("lammps")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    shutil.copytree(path.parent, tmp_path, dirs_exist_ok=True)  # for the runs that they read
    notebook = nbformat.read(path, as_version=4)
    stored = pictures(notebook)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert pictures(notebook) == stored > 0
    assert "ResultWarning:" not in str([cell.get("outputs") for cell in notebook.cells])
