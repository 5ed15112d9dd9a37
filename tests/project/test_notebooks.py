import base64
import re

import nbformat
import pytest
from nbclient import NotebookClient

from tools.browser import ROOT


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebook_keeps_a_small_picture_of_each_plot_and_nothing_of_a_machine(path):
    notebook = nbformat.read(path, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    drawing = [cell for cell in code if re.search(r"(?m)^(\(?plot\(|hv\.|pn\.|experiment$)", cell.source)]
    assert drawing
    for cell in drawing:
        pictures = [
            output.data["image/png"] for output in cell.outputs if "image/png" in output.get("data", {})
        ]
        assert len(pictures) == 1, "Run `make pictures`."
        assert 3000 < len(base64.b64decode(pictures[0])) < 60_000
    for output in (output for cell in code for output in cell.outputs):
        data = output.get("data", {})
        assert output.output_type != "error" and data.keys() <= {"text/plain", "text/latex", "image/png"}
        assert not re.search(r"\.py\b|/\w+/\w+/|\d\d:\d\d| at 0x", output.get("text") or data["text/plain"])
    assert not any(cell.metadata for cell in notebook.cells) and "widgets" not in notebook.metadata


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("1-tour", r"^(6\.000|5\.999)"),
        ("2-paper", r"(?s)guaranteed_rate +0\.2.*r = 0.7: \[0.6, 0.6, 0.6\]"),
        ("3-your-equation", r"'k': \d"),
        ("4-stability-chart", r"cells with the wrong sign: 0$"),
    ],
)
def test_notebook_runs_on_the_public_interface(name, printed, tmp_path):
    notebook = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for cell in code:
        assert not re.search(r"\._|import _", cell.source)
        cell.source = cell.source.replace("PATHS = 1000", "PATHS = 64")
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in code for output in cell.outputs]
    text = "\n".join(output.get("text") or output.get("data", {}).get("text/plain", "") for output in outputs)
    assert re.search(printed, text, re.MULTILINE)
    assert any("text/latex" in output.get("data", {}) for output in outputs)
