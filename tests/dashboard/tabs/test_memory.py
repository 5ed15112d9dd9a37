import math

import numpy as np
import pytest

from hsfde_dashboard import Experiment
from hsfde_dashboard._page.cache import ResultCache
from hsfde_dashboard._plots.plot import CUT, MAIN
from hsfde_dashboard._tabs import TABS
from tests.dashboard.expected import VOLATILITY, run


def test_memory_tab_and_the_menu_of_measures(session):
    page = session("tab=memory&k=1")
    page.nudge("Memory cut k", 4)
    page.until(lambda: f"mass {math.exp(-2):.3f} is frozen" in page.title("memory.measure"))
    page.shows(
        "memory.history", "cut at k", np.exp(np.maximum(page.data("memory.history", "cut at k", "x"), -2))
    )
    page.shows("memory.measure", "frozen", np.exp(page.data("memory.measure", "frozen", "x")), "high")
    page.shows("memory.psi", "cut at k", run(k=2).memory[0, :, 0])

    page.choose("exponential", "lomax")
    page.nudge("shape of v", 10)
    lomax = VOLATILITY.replace(**{"memory.v.measure": {"kind": "lomax", "shape": 2, "scale": 1}})
    page.shows("memory.psi", "cut at k", run(lomax, k=2).memory[0, :, 0])
    assert "mass 0.111 is frozen" in page.title("memory.measure")
    assert page.sliders("rate") == []


def plots(experiment):
    (content,) = ResultCache().contents(TABS["memory"], experiment.snapshot())
    return content.plots


@pytest.mark.parametrize(("k", "colour"), [(1, CUT), (2, MAIN)])
def test_a_point_mass_has_the_colour_of_its_fate(k, colour):
    plot = plots(Experiment("dx = -x(t - 2) dt\nx(u) = cos(u)", k=k, paths=1))["measure"]
    assert [layer.style.colour for layer in plot.layers if layer.style.mark == "dots"] == [colour]


@pytest.mark.parametrize("shape", [0.05, 0.25, 1])
def test_a_heavy_tail_keeps_its_shape_in_sight(shape):
    model = VOLATILITY.replace(**{"memory.v.measure": {"kind": "lomax", "shape": shape, "scale": 1}})
    plot = plots(Experiment(model, k=2, paths=1))["measure"]
    (density,) = plot.curves
    assert -density.data["x"][density.data["y"] > plot.y_range[1] / 10].min() > -plot.x_range[0] / 100


@pytest.mark.parametrize(("tab", "figure"), [("paths", "paths.twin"), ("memory", "memory.psi")])
def test_a_cut_that_cannot_be_seen_says_so_and_offers_one_that_can(session, tab, figure):
    page = session(f"tab={tab}&paths=8")
    page.says("At k = 50 the cut changes too little to see.")
    page.click("Set k = 0.5")
    page.until(lambda: "too little to see" not in page.text())
    cut, full = (page.data(figure, layer) for layer in ("cut at k", "full memory"))
    assert np.abs(cut - full).max() > np.ptp(full) / 20
