"""Run the notebooks, and store their text and a small picture of each plot, for reading on a code host."""

import os
import tempfile
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient

from tools.browser import ROOT

_PRELUDE = f"import sys; sys.path.insert(0, {str(ROOT)!r}); import assets.stills; assets.stills.install()"


def store_outputs(path: Path) -> None:
    notebook = nbformat.read(path, 4)
    metadata = notebook.metadata.copy()  # A run adds this machine's versions.
    notebook.cells.insert(0, nbformat.v4.new_code_cell(_PRELUDE))
    with tempfile.TemporaryDirectory() as folder:
        options: dict[str, Any] = {
            "record_timing": False,
            "store_widget_state": False,
            "coalesce_streams": True,
        }
        client = NotebookClient(notebook, timeout=1800, resources={"metadata": {"path": folder}}, **options)
        client.execute(env=os.environ | {"TQDM_DISABLE": "1"})
    notebook.cells, notebook.metadata = notebook.cells[1:], metadata
    for count, cell in enumerate((cell for cell in notebook.cells if cell.cell_type == "code"), start=1):
        for counted in (cell, *(output for output in cell.outputs if "execution_count" in output)):
            counted.execution_count = count
    nbformat.write(notebook, path)


def store_all() -> None:
    for path in sorted((ROOT / "notebooks").glob("*.ipynb")):
        store_outputs(path)
