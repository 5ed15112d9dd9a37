import runpy
from concurrent.futures import CancelledError
from threading import Event

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hsfde
from hsfde._studies.sweeps.cells import Task
from hsfde_dashboard import Experiment
from hsfde_dashboard._experiment import sweep
from hsfde_dashboard._page import cache
from hsfde_dashboard._plots.printed import figure_file
from hsfde_dashboard._tabs import TABS
from tests.dashboard.tabs.test_every_tab import AWKWARD

CHART = "sweep.sweep"


@pytest.fixture(autouse=True)
def small(monkeypatch):
    monkeypatch.setattr(sweep, "SIDE", 3)
    monkeypatch.setattr(sweep, "CURVE", 5)


@pytest.fixture
def cells_run(monkeypatch):
    tasks, run = [], Task.run
    monkeypatch.setattr(Task, "run", lambda task, execution: tasks.append(task) or run(task, execution))
    return tasks


def contents(experiment, results=None, pinned=(), **execution):
    return (results or cache.ResultCache()).contents(
        TABS["sweep"], experiment.snapshot(), pinned, **execution
    )


def tap(page, x, y):
    page.send("tap", {"tab": "sweep", "x": x, "y": y})


def test_a_click_moves_the_sliders_and_computes_nothing(session, cells_run):
    page = session("model=stabilised&tab=sweep&across=parameters.b&up=k&paths=16")
    page.says("Each of the 9 cells has 16 paths to T = 80")
    page.until(lambda: "are done" not in page.text())
    page.shows(CHART, "the sliders", [3])
    cells_run.clear()
    tap(page, -0.8, 9)
    page.shows(CHART, "the sliders", [-1], "x")
    page.says("Memory cut k: 10")
    assert page.experiment.knobs.b == -1
    tap(page, 50, 0)
    assert page.experiment.knobs.b == -1
    assert not cells_run
    page.nudge("rate", 1)
    page.until(lambda: len(cells_run) == 9)


def test_menus_links_and_downloads_agree(session, tmp_path):
    page = session("model=stabilised&tab=sweep&paths=16&quantity=mean&across=nonsense")
    page.choose("a in regime 1", "Nothing: a curve")
    page.choose("Rate 1 → 2", "σ")
    sigmas = np.linspace(0, 1, 5)
    ends = [hsfde.simulate(hsfde.load("stabilised").replace(sigma=s), paths=16).x[:, -1, 0] for s in sigmas]
    page.shows(CHART, "dots", np.mean(ends, axis=1))
    page.choose("Mean at T", "Standard deviation at T")
    page.shows(CHART, "dots", np.std(ends, axis=1))
    assert "across=parameters.sigma&up=none&quantity=sd" in page.url
    page.click("Download")
    saved = hsfde.load_result(page.download("NetCDF", tmp_path))
    np.testing.assert_array_equal(saved.x.squeeze(), ends)
    xr.testing.assert_identical(runpy.run_path(page.download("Python", tmp_path))["result"], saved)
    np.testing.assert_allclose(pd.read_csv(page.download("CSV", tmp_path))["x.x"], np.ravel(ends))
    assert page.download("SVG", tmp_path).read_text().count("Standard deviation at T") == 1


def test_it_fills_in_and_goes_on_after_an_interruption(monkeypatch, cells_run):
    monkeypatch.setattr(sweep, "SIDE", 7)
    monkeypatch.setattr(cache, "_FIRST_PICTURE_SECONDS", 0)
    experiment, results, cancel = (
        Experiment("stabilised", quantity="mean", paths=4),
        cache.ResultCache(),
        Event(),
    )
    stages = contents(experiment, results, cancel=cancel, threads=1)
    first = next(stages).plots["sweep"].layers[0].data
    assert any("still to come" in tip for tip in first["tip"])
    cancel.set()
    with pytest.raises(CancelledError):
        list(stages)
    last = list(contents(experiment, results))[-1].plots["sweep"].layers[0].data
    assert not any("still to come" in tip for tip in last["tip"])
    assert len(cells_run) < 49 + 4  # Only those under way are made twice.


def test_a_curve_can_be_pinned_and_a_map_is_not(cells_run):
    experiment = Experiment("stabilised", quantity="mean", paths=4, up="none")
    pinned, before = experiment.snapshot(), list(contents(experiment))[-1].plots["sweep"]
    experiment.knobs.b = 0.5
    ghost = list(contents(experiment, pinned=[pinned]))[-1].plots["sweep"].layers[-1]
    np.testing.assert_array_equal(
        ghost.data["y"], next(one for one in before.layers if one.compared).data["y"]
    )
    experiment.up = ""
    cells_run.clear()
    list(contents(experiment, pinned=[pinned]))
    assert len(cells_run) == 9


def test_the_cell_at_the_sliders_gives_its_own_warnings():
    text = "dx = c x^3 dt + dB\nx(0) = 1\nc = -4"
    experiment, results = Experiment(text, across="parameters.c", paths=8, T=1), cache.ResultCache()
    assert "stopped being finite" not in list(contents(experiment, results))[-1].areas["reading"]
    experiment.knobs.c = 10
    assert "stopped being finite" in list(contents(experiment, results))[-1].areas["reading"]


def test_k_and_r_are_the_sliders_even_beside_parameters_of_those_names():
    text = "dx = (r - k x(t - 0.5)) dt + dB\nx(u) = 1\nk = 1; r = 2"
    result = sweep.sweep_call(Experiment(text, across="k", up="r", paths=2).snapshot()).run()
    assert result.failed.dims == ("run.k", "fading_rate")


@pytest.mark.parametrize("quantity", sweep.QUANTITIES)
@pytest.mark.parametrize("up", ["", "none"])
def test_every_quantity_is_drawn(quantity, up):
    experiment = Experiment("stabilised", quantity=quantity, up=up, across="parameters.rate", paths=16, T=2)
    plot = list(contents(experiment))[-1].plots["sweep"]
    assert (plot.key is None) == (up == "none")
    assert plot.x_label == "rate"


@pytest.mark.slow
@pytest.mark.parametrize("name", [*hsfde.gallery(), *sorted(AWKWARD.keys() - {"divergent"})])
def test_every_model_is_drawn(name):
    plot = list(contents(AWKWARD.get(name) or Experiment(name, paths=8)))[-1].plots["sweep"]
    assert np.isfinite([*plot.x_range, *plot.y_range]).all()
    assert figure_file([plot], "pdf").startswith(b"%PDF")
