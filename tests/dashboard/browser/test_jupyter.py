"""The page and its pieces as cells' outputs in real JupyterLab."""

import re
import secrets
import sys

import nbformat
import pytest

from tests.dashboard.visit import Visit
from tools.browser import serving

_CELL = 'from hsfde_dashboard import Experiment\nExperiment("volatility", paths=8)'
_PIECES = """\
import panel as pn
from hsfde_dashboard import Experiment
e = Experiment("volatility", paths=8, k=2)
rate = e.pane("rate")
pn.Column(e.widgets("rate"), pn.Row(e.pane("memory"), rate), e.pane("equation"))"""
_WATCHERS = 'print("watchers:", len(e.param.watchers["seed"]["value"]))'
_AS_VS_CODE = 'import os, panel; os.environ["VSCODE_PID"] = "1"; panel.extension(inline=True)'
_OFFLINE = [
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.news_url=None",
    "--LabApp.extension_manager=readonly",
]


@pytest.fixture
def lab(context, tmp_path, cells):
    """A notebook of these cells, open in a JupyterLab that has none of the user's settings."""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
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


@pytest.mark.parametrize("cells", [[_CELL]], ids=["view"])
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


@pytest.mark.parametrize(
    "cells",
    [
        [_PIECES, "rate", "e.k = 1", _WATCHERS],
        # Panel then goes through jupyter_bokeh, as it does in VS Code.
        [_PIECES, "rate", "e.k = 1", _WATCHERS, _AS_VS_CODE],
    ],
    ids=["jupyter", "jupyter_bokeh"],
)
def test_pieces_follow_widgets_and_code_until_their_outputs_are_cleared(lab, cells):
    page, is_vs_code = lab.page, _AS_VS_CODE in cells
    inputs, rates = page.locator(".jp-InputArea .cm-content"), page.locator('b[data-name="rate"]')
    lab.says("(ipykernel) | Idle")
    page.set_viewport_size({"width": 1366, "height": 1400})
    if is_vs_code:  # jupyter_bokeh does not wait for Bokeh's scripts.
        inputs.last.press("Control+Enter")
        page.wait_for_function("window.Bokeh?.Panel")
    inputs.nth(0).press("Control+Enter")
    lab.reads("rate", "λ = 6.00")
    page.locator(".formula svg").wait_for()
    inputs.nth(1).press("Control+Enter")
    lab.until(lambda: rates.all_inner_texts() == ["λ = 6.00"] * 2)

    page.locator(".noUi-handle").press("End")
    lab.until(lambda: rates.all_inner_texts() == ["λ = 12.00"] * 2)
    inputs.nth(2).press("Control+Enter")
    lab.says("is frozen at lag k = 1")
    lab.says("u = −k")  # The browser places it once the plot is painted.

    def watchers():
        inputs.nth(3).press("Control+Enter")
        return int(page.get_by_text(re.compile(r"^watchers: \d")).inner_text().split()[-1])

    before = watchers()
    for cell in (0, 1):
        inputs.nth(cell).fill("pass")
        inputs.nth(cell).press("Control+Enter")
    lab.until(lambda: watchers() == before - 4)
    # Through jupyter_bokeh, Panel asks the internet for its own style sheets. They are refused here.
    allowed = r"https://cdn\.holoviz\.org/.*\.css|Failed to load resource" if is_vs_code else "$^"
    assert [problem for problem in lab.problems if not re.match(allowed, problem)] == []
