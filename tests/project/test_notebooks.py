import re

import nbformat
import pytest
from nbclient import NotebookClient

from tools.browser import ROOT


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
