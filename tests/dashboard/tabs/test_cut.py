"""The error against k. At either end of every slider of the gallery, λ is right or has a sentence."""

import math
import re

import numpy as np
import pytest

import hsfde
from hsfde_dashboard import Experiment
from hsfde_dashboard._page.cache import ResultCache
from hsfde_dashboard._plots.plot import Plot
from hsfde_dashboard._tabs import TABS
from tests.dashboard.expected import VOLATILITY


def far_ends(name):
    experiment = Experiment(name)
    for knob in experiment.base.sliders:
        for value in (knob.low, knob.high):
            moved = Experiment(name, paths=16)
            setattr(moved.knobs, knob.name, value)
            yield f"{knob.name} = {value}", moved
    longest = max(dt for power in range(5) if experiment.T % (dt := experiment.dt * 2**power) == 0)
    for key, ends in {
        "r": (0.01, 2),
        "dt": (experiment.dt / 64, longest),
        "q": (1, 6),
        "k": (0.1, math.inf),
    }.items():
        for value in ends:
            yield f"{key} = {value}", Experiment(name, paths=8 if key == "dt" else 16, **{key: value})


@pytest.mark.parametrize("name", hsfde.gallery())
def test_both_ends_of_every_slider(name):
    for setting, experiment in far_ends(name):
        cache, snapshot = ResultCache(), experiment.snapshot()
        try:
            (content,) = cache.contents(TABS["cut"], snapshot)
        except hsfde.ModelError as error:
            assert name == "edge" and "diverges" in str(error), setting
            assert "k_ref" not in str(error)
            continue
        cut, shown = cache.results["cut"][1], re.search("λ = ([-\\d.]+)<", content.areas["rates"])
        assert isinstance(content.areas["cut"], Plot)
        if shown:
            # The page calls a line straight while its slope keeps within 5%.
            assert float(shown[1]) == pytest.approx(float(cut.predicted_rate), rel=0.05), setting
        elif cut.rate == math.inf:
            assert name in ("mackey-glass", "pantograph", "sampled-control"), setting
            if np.isfinite(cut.short_rate):  # A lag of a few steps leaves no short cuts to fit.
                assert content.areas["rates"].index("short rate") < content.areas["rates"].index("exact")
        else:
            assert content.warnings or "depends on the fit range" in content.areas["rates"], setting


def test_an_error_beyond_floats_is_drawn_as_its_logarithm():
    experiment = Experiment(T=100, paths=16)
    experiment.knobs.rate = 4
    cache, snapshot = ResultCache(), experiment.snapshot()
    (content,) = cache.contents(TABS["cut"], snapshot)
    (dots,) = [layer.data for layer in content.areas["cut"].layers if layer.style.label == "error"]
    assert dots["y"] == pytest.approx(cache.results["cut"][1].log10_error.values)
    assert content.areas["cut"].y_range[0] < dots["y"].min() < -400
    assert "λ = 12.00" in content.areas["rates"]


def test_error_against_k_with_q_and_the_fit_range(session):
    page, ks = session("tab=cut"), [2, 4, 6, 8, 10, 11, 12, 13, 14]
    page.shows("cut.cut", "error", hsfde.truncation_error(VOLATILITY, ks=ks).error)
    page.reads("short", f"short rate {float(hsfde.truncation_error(VOLATILITY).short_rate):.2f}")
    page.says("falls at the rate 3.00")
    page.nudge("Moment q", 2)
    page.reads("rate", "λ = 9.00")
    page.says("declares its hypothesis for q = 2, not for q = 3")
    page.press("Fit from k", "Home")
    both = hsfde.truncation_error(VOLATILITY, ks=ks, q=3, fit=(0, 14))
    page.shows("cut.cut", "fit", both.fitted)
    page.reads("rate", "no single λ")
    page.says("The fit includes k < T")
    page.click("Fit k ≥ T")
    page.reads("rate", "λ = 9.00")
