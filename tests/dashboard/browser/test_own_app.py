"""Apps of a user's own under `panel serve`: the shipped one, and others that share an experiment."""

import re

import pytest

from tests.dashboard.visit import Visit
from tools.browser import ROOT, SCREEN, panel_serve, server_errors, serving

_APP = ROOT / "examples" / "own_app.py"
_PHONE = {"viewport": {"width": 390, "height": 844}, "is_mobile": True, "has_touch": True}
_FILES = {
    "lecture.py": """
from hsfde_dashboard import Experiment
e = Experiment("volatility", k=2, paths=8)
e.knobs.rate = 2
cut = e.pane("cut", height=250)
""",
    "pieces.py": """
import panel as pn
from lecture import cut, e
layout = pn.Row(cut, pn.Column(cut), e.pane("rate"), e.pane("equation"))
pn.template.BootstrapTemplate(main=[layout]).servable()
""",
    "whole.py": "from lecture import e\ne.servable()",
}


@pytest.fixture(scope="module")
def apps(tmp_path_factory):
    folder = tmp_path_factory.mktemp("apps")
    for name, text in _FILES.items():
        (folder / name).write_text(text)
    command = panel_serve(_APP, folder / "pieces.py", folder / "whole.py")
    with (folder / "log").open("w") as log, serving(command, log) as (address, _):
        yield address
    text = (folder / "log").read_text()
    assert server_errors(text) == [] and not re.search("WARNING|failed|Traceback", text)


def test_the_readme_shows_the_shipped_app():
    assert f"```python\n{_APP.read_text('utf-8')}```" in (ROOT / "README.md").read_text("utf-8")


@pytest.mark.parametrize("device", [{"viewport": SCREEN}, _PHONE], ids=["laptop", "phone"])
def test_a_slider_of_the_shipped_app_moves_lambda(browser, apps, device):
    with browser.new_context(**device) as context:
        visit = Visit(context, apps).open(f"{apps}/own_app")
        page, width = visit.page, device["viewport"]["width"]
        visit.reads("rate", "λ = 6.00")
        page.locator(".noUi-handle").last.press("End")
        visit.reads("rate", "λ = 12.00")
        page.locator(".formula svg").wait_for()
        visit.until(lambda: page.locator(".bk-Plot").count() == 3 and not visit.dimmed())
        assert page.evaluate("innerWidth") == width
        for part in page.locator(".bk-Plot, .noUi-target, .formula, .figures").all():
            box = part.bounding_box()
            assert box["x"] >= 0 and box["x"] + box["width"] <= width and box["width"] > 100
        rate = page.locator('b[data-name="rate"]').bounding_box()
        assert rate["y"] + rate["height"] < device["viewport"]["height"]  # in sight of the sliders
        assert visit.problems == []


def test_a_move_on_the_whole_page_reaches_another_visitors_panes(context, apps):
    pieces, whole = Visit(context, apps).open(f"{apps}/pieces"), Visit(context, apps).open(f"{apps}/whole")
    whole.reads("rate", "λ = 8.00")
    whole.says("With its memory cut at k = 2,")
    whole.nudge("rate", 1)
    pieces.page.bring_to_front()
    pieces.reads("rate", "λ = 8.10")
    pieces.page.locator(".formula svg").wait_for()
    pieces.until(lambda: pieces.page.locator(".marks", has_text="k = 2").count() == 2)
    assert pieces.problems == whole.problems == []
    pieces.page.close()
    whole.page.close()
