"""The recipe for a tab in the docs, on the whole page."""

import re

import pytest

from hsfde_dashboard import Experiment
from hsfde_dashboard._experiment.base import BaseExperiment
from hsfde_dashboard._experiment.settings import SETTINGS
from hsfde_dashboard._page.lessons.reader import read_lesson
from hsfde_dashboard._tabs import TABS
from tests.dashboard.expected import run
from tools.browser import ROOT


@pytest.fixture
def spread(monkeypatch):
    """Adds the tab as `_tabs/__init__.py` would. Param cannot remove a parameter, so that stays, unused."""
    manual = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    exec(re.search(r"```py\n(.*?)```", manual, re.DOTALL)[1], namespace := {})
    monkeypatch.setitem(TABS, "spread", tab := namespace["TAB"])
    for name, setting in tab.settings.items():
        monkeypatch.setitem(SETTINGS, name, setting)
    BaseExperiment.declare(tab.settings)


def test_its_setting_reaches_experiments_and_lessons(request):
    earlier = Experiment()
    request.getfixturevalue("spread")
    earlier.param.update(power=3)
    assert earlier.snapshot().power == 3
    head = "format = 1\ntitle = 'Spread'\nmodel = 'edge'\ntab = 'spread'\n"
    (step,) = read_lesson(head + "[[step]]\nsay = 'It is {power}.'\nmove = 'power'\nto = 2").steps
    assert step.move == ("power", 1, 2)


def test_its_setting_reaches_the_plot_the_link_the_pins_and_reset(session, spread):
    page, sd = session("model=volatility&paths=5"), run(paths=5).x.values[..., 0].std(axis=0)
    page.click("Spread")
    page.shows("spread.spread", "spread", sd)
    assert "power" not in page.url
    page.click("Pin")
    page.type("Power", "2")
    other = session(page.url)
    other.shows("spread.spread", "spread", sd**2)
    other.shows("spread.spread", "pinned", sd**2)
    other.type("Power", "-1")
    assert other.errors() and other.experiment.power == 2
    other.click("Reset")
    assert other.experiment.power == 1
