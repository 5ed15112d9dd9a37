import csv
import json
import math
import multiprocessing
import threading
from concurrent.futures import CancelledError, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

import hsfde
from hsfde._catalogue import STUDIES
from hsfde._limits import page_limits
from hsfde._remarks import attributes
from hsfde._solver.stages import compiler
from hsfde._studies.sweeps.cells import Task, coarse_to_fine

MODEL = hsfde.load("stabilised")
QUICK = {"T": 1, "paths": 8, "check_step": False}


def swept(values, function=hsfde.simulate, model=MODEL, **settings):
    return hsfde.sweep(function, model, values, **QUICK | settings)


def assert_holds(cell, expected):
    for name, values in expected.data_vars.items():
        own = cell[name].sel({dim: expected[dim] for dim in values.dims if dim in expected.coords})
        np.testing.assert_array_equal(own, values, err_msg=name)


@pytest.fixture
def cells_run(monkeypatch):
    tasks, run = [], Task.run
    monkeypatch.setattr(Task, "run", lambda task, execution: tasks.append(task) or run(task, execution))
    return tasks


@pytest.mark.parametrize(
    ("key", "value", "changes", "settings"),
    [
        ("rate", 2, {"rate": 2}, {}),
        ("σ", 0.5, {"sigma": 0.5}, {}),
        ("a_1", -1, {"a": [-1, -2]}, {}),
        ("parameters.a.2", "1/2", {"a": [0.6, 0.5]}, {}),
        ("jump_1_2", "7", {"generator": [[-7, 7], [3, -3]]}, {}),
        ("switching.generator.2.1", 9, {"generator": [[-3, 3], [9, -9]]}, {}),
        ("generator", np.array([[-9, 9], [1, -1]]), {"generator": [[-9, 9], [1, -1]]}, {}),
        ("start", 2, {"start": 2}, {}),
        ("state.x.history", "2 + sin(u)", {"state.x.history": "2 + sin(u)"}, {}),
        ("k", math.inf, {}, {"k": math.inf}),
        ("dt", "2^-3", {}, {"dt": 1 / 8}),
        ("seed", 2**62 + 1, {}, {"seed": 2**62 + 1}),
        ("scheme", "truncated", {}, {"scheme": "truncated"}),
    ],
)
def test_a_cell_is_the_call_itself(key, value, changes, settings):
    result = swept({key: [value], "b": [0.1, 0.3]})
    assert result.x.dims == (key, "b", "path", "time", "state")
    for b in (0.1, 0.3):
        expected = hsfde.simulate(MODEL.replace(b=b, **changes), **QUICK | settings)
        assert_holds(result.isel({key: 0}).sel(b=b), expected)


def test_cells_share_their_noise_and_their_machine_code(monkeypatch):
    hsfde.simulate(MODEL, **QUICK)
    monkeypatch.setattr(compiler, "_compile", None)
    result = swept({"sigma": np.linspace(0, 1, 3), "a_1": [0, 1]})
    assert not result.failed.any()
    assert (result.brownian == result.brownian[0, 0]).all()
    assert (result.regime == result.regime[0, 0]).all()


def test_a_key_gives_way_to_the_results_own_names():
    result = swept({"rate": [1, 2]}, hsfde.truncation_error, ks=[2, 3, 4])
    assert result.rate.dims == ("swept_rate",)
    assert "called swept_rate" in result.attrs["notes"]
    expected = hsfde.truncation_error(MODEL.replace(rate=2), ks=[2, 3, 4], **QUICK)
    assert_holds(result.sel(swept_rate=2), expected)


def test_a_parameter_wins_over_a_setting():
    model = hsfde.loads("dx = -k x(t - 0.5) dt\nx(u) = 1 + u\nk = 1")
    result = swept({"k": [1, 2], "run.k": [0.25, 1]}, model=model)
    assert "write run.k" in result.attrs["notes"]
    assert_holds(result.sel({"k": 2, "run.k": 0.25}), hsfde.simulate(model.replace(k=2), k=0.25, **QUICK))


def test_cells_with_other_times_and_paths_are_aligned():
    result = swept({"dt": [0.25, 0.1], "paths": [2, 3]}, paths=None)
    assert result.sizes["time"] == 13
    for dt, paths in [(0.25, 2), (0.1, 3)]:
        expected, cell = (
            hsfde.simulate(MODEL, dt=dt, **QUICK | {"paths": paths}),
            result.sel(dt=dt, paths=paths),
        )
        assert_holds(cell, expected)
        assert cell.x.count() == expected.x.size


def test_cells_with_nothing_in_common_lie_side_by_side(tmp_path):
    ends = 1 + np.arange(6) * 1.015625
    result = swept({"T": ends}, hsfde.truncation_error, T=None, short_ks=[])
    expected = hsfde.truncation_error(MODEL, short_ks=[], **QUICK | {"T": ends[3]})
    cell = result.isel(T=3).dropna("k_index", subset=["k"])
    np.testing.assert_array_equal([cell.k, cell.error], [expected.k, expected.error])
    hsfde.save(result, tmp_path / "out.csv")
    rows = csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines())
    assert {float(row["k"]) for row in rows if float(row["T"]) == ends[3]} >= set(expected.k.values)


def test_a_failing_cell_loses_no_other():
    with pytest.warns(hsfde.ResultWarning, match="4 of 6 cells failed.*At rate = -1, k = 1: ") as caught:
        result = swept({"rate": [-1, 2], "k": [1, -3, 2]})
    assert len(caught) == 1
    assert result.failed.values.tolist() == [[True] * 3, [False, True, False]]
    assert "above 0, not -3" in result.failure.sel(rate=2, k=-3).item()
    assert result.x.where(result.failed).count() == 0
    assert_holds(result.sel(rate=2, k=2), hsfde.simulate(MODEL.replace(rate=2), k=2, **QUICK))


def test_warnings_are_kept_by_cell_and_summarised():
    model = hsfde.loads("dx = c x^3 dt + dB\nx(0) = 1\nc = 1")
    with pytest.warns(hsfde.ResultWarning, match="In 2 of 3 cells, as at c = 5: .* being finite") as caught:
        result = swept({"c": [-1, 5, 9]}, model=model)
    assert len(caught) == 1
    expected = [hsfde.simulate(model.replace(c=c), **QUICK).attrs["warnings"] for c in (-1, 5, 9)]
    assert list(result.cell_warnings) == expected


def test_a_step_that_cells_choose_for_themselves_is_shown():
    model = hsfde.loads("dx = -c x dt + dB\nx(0) = 1\nc = 1")
    result = swept({"c": [1, 500]}, model=model, check_step=True, times=[1])
    assert result.cell_dt[1] < result.cell_dt[0]
    assert "dt" not in result.attrs


@pytest.mark.parametrize(
    ("values", "settings", "message"),
    [
        ({"sigmma": [1]}, {}, "Did you mean 'sigma'"),
        ({"state.y.history": [1]}, {}, "no such key"),
        ({"k": [1]}, {"function": "truncation_error"}, "setting of truncation_error"),
        ({"a": [1], "a_1": [1]}, {}, "'a' sets this too"),
        ({"generator": [1], "jump_1_2": [1]}, {}, "sets this too"),
        ({"k": [1]}, {"k": 2}, "both swept and given"),
        ({"b": []}, {}, "empty"),
        ({"b": [math.nan]}, {}, "NaN"),
        ({}, {}, "one or two keys"),
        ({"b": [1]}, {"dt": -1}, "above 0"),
        ({"b": [1]}, {"function": print}, "hsfde.simulate"),
        ({"b": range(10**12)}, {}, "cells in a sweep"),
        ({"b": range(999), "sigma": range(999)}, {}, "cells in a sweep"),
        ({"b": range(999)}, {"paths": 10**7, "T": 100}, "steps over all paths"),
    ],
)
def test_a_common_mistake_is_raised_before_any_cell(values, settings, message, cells_run):
    with pytest.raises(hsfde.ModelError, match=message):
        swept(values, **settings)
    assert not cells_run


def test_a_mistake_that_only_the_call_sees_is_raised_too(cells_run):
    with pytest.raises(hsfde.ModelError, match=r"^over: "):
        swept({"b": range(500)}, hsfde.step_error, over="all")
    assert len(cells_run) < 10
    with pytest.raises(hsfde.ModelError, match="rate"):
        swept({"rate": [-1, -2]})
    with pytest.raises(TypeError, match="pathz"):
        swept({"b": [1]}, pathz=3)


def test_too_large_a_result_is_refused_after_one_cell(monkeypatch, cells_run):
    monkeypatch.setenv("HSFDE_MAX_MEMORY", "2e7")
    with pytest.raises(hsfde.ModelError, match="GB of memory"):
        swept({"b": range(2000)})
    assert len(cells_run) == 1


def test_the_pages_limits_reach_every_thread():
    with page_limits():
        assert swept({"paths": [2, 30000]}, paths=None, times=[1]).failed.values.tolist() == [False, True]


def test_progress_and_cancel(cells_run):
    shares, cancel = [], threading.Event()
    swept({"b": range(12)}, progress=shares.append)
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (1 / 12, 1)
    threads = threading.active_count()
    with pytest.raises(CancelledError):
        swept(
            {"b": range(500)}, cancel=cancel, progress=lambda share: share > 0.01 and cancel.set(), threads=2
        )
    assert len(cells_run) < 50
    assert threading.active_count() <= threads


def _processes():
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, pytest.param(_processes, marks=pytest.mark.slow)])
def test_an_executor_changes_nothing(pool):
    values = {"rate": [1, -1, 2], "k": [1, 2]}
    with pool() as executor:
        assert swept(values, executor=executor).identical(swept(values, threads=1))


@pytest.mark.slow
def test_dask_changes_nothing():
    from distributed import Client

    values = {"rate": [1, -1, 2], "k": [1, 2]}
    with Client(processes=False, dashboard_address=None) as client:
        assert swept(values, executor=client.get_executor()).identical(swept(values, threads=3))


def test_it_saves_and_repeats_from_its_file(tmp_path):
    result = swept({"state.x.history": ["-1 + u", "=1+1", "exp(u)"], "k": [1, math.inf]}, times=np.array([1]))
    hsfde.save(result, tmp_path / "out.nc")
    xr.testing.assert_identical(loaded := hsfde.load_result(tmp_path / "out.nc"), result)
    of, model, vary, settings = (loaded.attrs[key] for key in ("of", "model", "vary", "settings"))
    xr.testing.assert_identical(hsfde.sweep(of, model, json.loads(vary), **json.loads(settings)), result)

    hsfde.save(result, tmp_path / "out.csv")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    np.testing.assert_array_equal([float(row["x.x"]) for row in rows], result.x.values.ravel())
    assert {row["state.x.history"] for row in rows} == {"'-1 + u", "'=1+1", "exp(u)"}
    assert all(bool(row["failure"]) == (row["state.x.history"] == "'=1+1") for row in rows)


def test_cells_come_from_coarse_to_fine():
    assert [i for (i,) in coarse_to_fine((9,))] == [0, 8, 4, 2, 6, 1, 3, 5, 7]
    order = coarse_to_fine((20, 3))
    assert order[:4] == [(0, 0), (0, 2), (19, 0), (19, 2)]
    assert sorted(order) == list(np.ndindex(20, 3))


@pytest.mark.filterwarnings("ignore::hsfde.ResultWarning")
@pytest.mark.parametrize("name", STUDIES)
def test_a_cell_holds_what_the_call_returns(name):
    model = hsfde.load("stabilised")
    own = {"total_error": {"tolerance": 1}, "stationary_law": {"ks": [1, 2], "T": 40}}
    settings = {"paths": 16, "T": 2, "check_step": False} | own.get(name, {})
    cell, result = (
        Task(STUDIES[name].call, model, {}, {}, settings).run({}),
        STUDIES[name].call(model, **settings),
    )
    assert (list(cell.variables), list(cell.coords)) == (list(result.data_vars), list(result.coords))
    for key, (dims, values) in (cell.variables | cell.coords).items():
        assert dims == result[key].dims
        np.testing.assert_array_equal(values, result[key].values, strict=True)
    described = {key: result.attrs[key] for key in ("version", "function", "model")} | {"format": cell.format}
    np.testing.assert_equal(described | cell.attrs | attributes(cell.remarks), result.attrs)


def test_the_fading_rate_can_be_swept_whatever_the_parameters_are_called():
    model = hsfde.loads("dx = (r + fading_rate) dt\nx(0) = 0\nr = 1\nfading_rate = 2")
    result = swept({"r": [1, 5], "run.r": [0.1, 0.2]}, model=model)
    np.testing.assert_allclose(result.x.isel(path=0, time=-1, state=0), [[3, 3], [7, 7]])


def test_a_key_with_two_meanings_is_refused_with_both():
    model = hsfde.loads("dx = (a + a1) dt\nx(0) = 0\na = [1, 2]\na1 = 3\nQ = [[-1, 1], [1, -1]]")
    with pytest.raises(hsfde.ModelError, match=r"parameters\.a1 or parameters\.a\.1"):
        swept({"a_1": [1, 2]}, model=model)


def test_a_parameter_does_not_stand_in_for_a_missing_setting():
    with pytest.raises(hsfde.ModelError, match=r"sweep it as run\.tolerance"):
        swept({"tolerance": [1, 2]}, "total_error", "dx = -tolerance*x dt\ntolerance = 1\nx(0) = 1")
