"""The page as a cell's output in real JupyterLab, whose shortcuts want the same keys."""

import secrets
import sys

import nbformat
import pytest

from tests.dashboard.visit import Visit
from tools.browser import serving

_CELL = 'from hsfde_dashboard import Experiment\nExperiment("volatility", paths=8)'
_OFFLINE = [
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.news_url=None",
    "--LabApp.extension_manager=readonly",
]


@pytest.fixture
def lab(context, tmp_path):
    """A notebook of one cell, open in a JupyterLab that has none of the user's settings."""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(_CELL)])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python"}
    nbformat.write(notebook, tmp_path / "mine.ipynb")
    folders = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"]
    variables = {name: str(tmp_path / name) for name in folders} | {"JUPYTER_TOKEN": secrets.token_hex()}
    settings = tmp_path / "JUPYTER_CONFIG_DIR/lab/user-settings/@jupyterlab/apputils-extension"
    settings.mkdir(parents=True)
    (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", *_OFFLINE]
    command += ["--ip=127.0.0.1", "--port={port}", "--port-retries=0"]
    with serving(command, cwd=tmp_path, **variables) as (address, _):
        visit = Visit(context, address)
        visit.page.route(lambda url: not url.startswith(address), lambda route: route.abort())
        visit.page.goto(f"{address}/doc/tree/mine.ipynb?token={variables['JUPYTER_TOKEN']}")
        yield visit
        visit.page.close()


def test_keys_reach_the_editor_and_the_controls_and_not_the_notebook(lab, tmp_path):
    page, keys = lab.page, lab.page.keyboard
    lab.says("(ipykernel) | Idle")
    cell = page.locator(".jp-InputArea .cm-content").first
    cell.press("Control+Enter")
    lab.reads("rate", "λ = 6.00")

    lab.slider("rate").press("ArrowUp")
    lab.reads("rate", "λ = 6.10")
    page.locator(".app summary", has_text="Run").press("Enter")
    lab.type("Seed", "x")
    page.locator(".app [aria-invalid=true]").wait_for()

    page.locator('[data-key="tab model"]').press("Enter")
    lab.editor.click()
    keys.press("ControlOrMeta+a")
    keys.type("dx = -b x dt  # add a mix\nb = 2.55")  # a, b, dd, m and x are JupyterLab's commands.
    keys.press("Backspace")
    assert lab.model_text() == "dx = -b x dt  # add a mix\nb = 2.5"
    keys.press("Control+Enter")
    lab.says("b: 2.5")
    assert page.locator(".jp-CodeCell .jp-InputPrompt").all_inner_texts() == ["[1]:"]
    assert [problem for problem in lab.problems if problem.startswith("http")] == []

    keys.press("ControlOrMeta+s")
    lab.until(lambda: '"execution_count": 1' in (tmp_path / "mine.ipynb").read_text("utf-8"))
    cell.press("Escape")
    keys.press("b")  # Outside the output, the keys are JupyterLab's again.
    lab.until(lambda: page.locator(".jp-Cell").count() == 2)
