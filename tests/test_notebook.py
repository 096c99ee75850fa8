import os

import nbformat
from nbclient import NotebookClient

from tests.test_docs import ROOT, blocks


def test_the_example_notebook_runs_and_shows_its_plots(tmp_path):
    notebook = nbformat.read(ROOT / "examples" / "explore.ipynb", as_version=4)
    client = NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}})
    client.execute(env=os.environ | {"PYTHONPATH": str(ROOT)})
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    results = [output.data for output in outputs if output.output_type == "execute_result"]
    assert sum("text/html" in data for data in results) == 3
    assert results[0]["text/plain"].startswith("'unstable") and results[-1]["text/plain"].startswith("'stable")
    assert [
        output.text for output in outputs if output.get("name") == "stderr" and "font cache" not in output.text
    ] == []
    assert (tmp_path / "regimes.pdf").read_bytes().startswith(b"%PDF")


def test_the_examples_of_the_page_on_notebooks_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks("docs/notebooks.md", "python")), {})
    assert (tmp_path / "course.pdf").exists()
