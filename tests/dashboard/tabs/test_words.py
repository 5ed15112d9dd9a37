"""What stands beside the plots: short, true of the model, and with no warning folded away."""

import re

import pytest

import hsfde
from hsfde_dashboard import Experiment
from hsfde_dashboard._page.cache import ResultCache
from hsfde_dashboard._plots.axes import in_prose
from hsfde_dashboard._tabs import TABS

FOLD = re.compile('<details class="why">.*?</details>')


@pytest.mark.parametrize("tab", ["overview", "cut", "step", "long-run", "model"])
def test_side_text_is_short_and_the_rest_is_folded(tab):
    contents = ResultCache().contents(TABS[tab], Experiment(k=0.5, paths=60).snapshot())
    texts = [area for content in contents for area in content.areas.values() if isinstance(area, str)]
    folds = [fold for text in texts for fold in FOLD.findall(text)]
    assert folds
    assert not any('class="warning"' in fold or "x^2" in fold for fold in folds)
    for text in texts:
        assert len(" ".join(re.findall("<p.*?>(.*?)</p>", FOLD.sub("", text))).split()) <= 55


def test_a_caveat_is_not_folded():
    (content,) = ResultCache().contents(TABS["cut"], Experiment(paths=16, fit=(0, 14)).snapshot())
    assert "depends on the fit range" in FOLD.sub("", content.areas["rates"])


@pytest.mark.parametrize(
    ("typed", "shown"),
    [("2*x^2", "2·x²"), ("x ** -1 + y^12", "x⁻¹ + y¹²"), ("x^2.5", "x^2.5"), ("x**2**y", "x^2^y")],
)
def test_powers_in_prose(typed, shown):
    assert in_prose(typed) == shown


def test_a_memory_that_diverges_is_blamed_once_on_r_and_the_rate(session):
    page = session("model=edge&r=1.2&paths=8")
    page.until(page.errors)
    assert page.text().count("diverges") == 1
    page.says("With r = 1.2, its history grows into the past at the rate 1.2")
    page.says("fade only at the rate 1.")


@pytest.mark.parametrize(
    ("name", "answers"), [("blow-up", "Δ|tamed|step"), ("stabilised", "fast|lower|lost")]
)
def test_a_description_does_not_answer_its_lesson(name, answers):
    assert not re.search(answers, hsfde.load(name).about)
