import csv
import json
import os
import signal
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hsfde
from tests.models import RICH, scalar

FIXTURES = Path(__file__).parents[2] / "fixtures"
MODEL = hsfde.loads(RICH).replace(title='=cmd|"Itô"\n')
RESULTS = [
    lambda: hsfde.simulate(MODEL, T=1, paths=3, seed=2**60 + 1),
    lambda: hsfde.simulate(scalar("-x"), T=1, paths=1),
    lambda: hsfde.truncation_error(MODEL, T=1, paths=5, fit=(0, 3)),
    lambda: hsfde.step_error(MODEL, T=1, paths=5, scheme="truncated"),
    lambda: hsfde.step_error(scalar("-x", "1"), T=1, paths=5, scheme="theta", implicitness=0.7, weak="x^2"),
    lambda: hsfde.step_error(
        scalar("-x", "1"), T=1, paths=5, scheme_ref="theta", implicitness=1, over="path"
    ),
    lambda: hsfde.total_error(MODEL, T=1, paths=5, tolerance=0.1),
]


def repeated(result):
    if result.attrs["function"] == "sweep":
        vary, settings = (json.loads(result.attrs[key]) for key in ("vary", "settings"))
        return hsfde.sweep(result.attrs["of"], result.attrs["model"], vary, **settings)
    described = {"format", "version", "function", "model", "notes", "warnings", "remarks"}
    settings = {key: value for key, value in result.attrs.items() if key not in described}
    return getattr(hsfde, result.attrs["function"])(hsfde.loads(result.attrs["model"]), **settings)


@pytest.mark.parametrize("make", RESULTS)
def test_a_saved_result_opens_whole_and_can_be_repeated(make, tmp_path):
    result = make()
    hsfde.save(result, tmp_path / "saved.nc")
    result.to_netcdf(tmp_path / "plain.nc")
    for name in ("saved.nc", "plain.nc"):
        opened = hsfde.load_result(tmp_path / name)
        assert opened.equals(result)
        assert repeated(opened).identical(result)


@pytest.mark.parametrize("make", RESULTS)
def test_csv_holds_exact_numbers_under_plain_headers(make, tmp_path):
    result = make()
    hsfde.save(result, tmp_path / "out.csv")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    column, values = ("x.x", result.x.sel(state="x")) if "x" in result else ("error", result.error)
    assert [float(row[column]) for row in rows] == values.values.ravel().tolist()
    assert all(header.replace(".", "_").isidentifier() for header in rows[0])


def test_csv_is_marked_as_utf_8(tmp_path):
    hsfde.save(hsfde.simulate(hsfde.loads("[state.θ]"), T=1, paths=1), tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes().startswith("\ufeffpath,time,x.θ,".encode())


@pytest.mark.parametrize("block", [1, 40, 700])
def test_the_size_of_a_block_changes_no_file(block, tmp_path, monkeypatch):
    result = hsfde.simulate(MODEL, T=0.25, paths=5)
    hsfde.save(result, tmp_path / "whole.csv")
    result.to_netcdf(tmp_path / "whole.nc")
    monkeypatch.setattr("hsfde._files.results._BLOCK", block)
    for name in ("parts.csv", "parts.nc"):
        hsfde.save(result, tmp_path / name)
    assert (tmp_path / "parts.csv").read_bytes() == (tmp_path / "whole.csv").read_bytes()
    assert hsfde.load_result(tmp_path / "parts.nc").identical(hsfde.load_result(tmp_path / "whole.nc"))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "paths"), [("out.nc", 1000), ("out.csv", 200)])
def test_saving_copies_no_whole_variable(name, paths, tmp_path, monkeypatch):
    monkeypatch.setattr("hsfde._files.results._BLOCK", 2**13)
    result = hsfde.simulate(scalar("-x"), T=16, paths=paths)
    hsfde.save(result.isel(path=[0]), tmp_path / name)  # Imports take memory too.
    tracemalloc.start()
    hsfde.save(result, tmp_path / name)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < result.x.nbytes


@pytest.mark.parametrize("error", [OSError, KeyboardInterrupt])
def test_a_failed_write_leaves_the_earlier_file(error, tmp_path, monkeypatch):
    def half_written(self, source, target):
        target[...] = source
        raise error

    (tmp_path / "out.nc").write_bytes(b"earlier")
    monkeypatch.setattr("hsfde._files.results._BlockWriter.add", half_written)
    with pytest.raises(error):
        hsfde.save(RESULTS[1](), tmp_path / "out.nc")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"earlier"]


@pytest.mark.skipif(os.name == "nt", reason="there, os.kill ends the process")
def test_ctrl_c_never_strikes_inside_hdf5(tmp_path, monkeypatch, request):
    # A run in a shell's background starts with Ctrl-C ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))

    def interrupted(self, source, target):
        if not written:
            os.kill(os.getpid(), signal.SIGINT)
        target[...] = source
        written.append(target)

    run, written = RESULTS[1](), []
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("hsfde._files.results._BlockWriter.add", interrupted)
        hsfde.save(run, tmp_path / "a.nc")
    assert written
    assert list(tmp_path.iterdir()) == []


def test_one_variable_is_saved(tmp_path):
    run = RESULTS[0]()
    state = run.state.values[0]
    for values, column, expected in [
        (run.x, f"x.{state}", run.x.sel(state=state)),
        (run.x.mean("path"), f"x.{state}", run.x.mean("path").sel(state=state)),
        (run.regime, "regime", run.regime),
        (run.time, "value", run.time),
        (run.x.max().rename(None), "value", run.x.max()),
    ]:
        hsfde.save(values, tmp_path / "a.csv")
        table = pd.read_csv(tmp_path / "a.csv", dtype=str).map(float)
        assert table[column].tolist() == expected.values.ravel().tolist()
    hsfde.save(run.x, tmp_path / "a.nc")
    assert xr.load_dataarray(tmp_path / "a.nc").equals(run.x)
    with pytest.raises(hsfde.ModelError, match="one of its variables, not a ndarray"):
        hsfde.save(run.x.values, tmp_path / "a.csv")


@pytest.mark.parametrize(("share", "cause"), [(0, "empty"), (0.001, "cut short"), (0.99, "cut short")])
def test_a_file_that_is_cut_short_is_called_so(share, cause, tmp_path):
    whole = (FIXTURES / "format-1-run.nc").read_bytes()
    (tmp_path / "a.nc").write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(hsfde.ModelError, match=cause):
        hsfde.load_result(tmp_path / "a.nc")


def test_a_result_opens_under_an_accented_folder_where_netcdf4_would_not_find_it(tmp_path, monkeypatch):
    def as_on_windows(path, engine="netcdf4"):
        if engine == "netcdf4" and not str(path).isascii():
            raise FileNotFoundError(2, "No such file or directory")
        return open_dataset(path, engine=engine)

    open_dataset, run = xr.open_dataset, RESULTS[1]()
    monkeypatch.setattr(xr, "open_dataset", as_on_windows)
    (tmp_path / "José").mkdir()
    hsfde.save(run, tmp_path / "José" / "a.nc")
    assert hsfde.load_result(tmp_path / "José" / "a.nc").equals(run)


def test_refusals(tmp_path):
    hsfde.save(MODEL, tmp_path / "m.toml")
    assert hsfde.load(tmp_path / "m.toml") == MODEL
    hsfde.save(RESULTS[1]().assign_attrs(format=5), tmp_path / "new.nc")
    for action, message in [
        (lambda: hsfde.load_result(tmp_path / "new.nc"), "Upgrade"),
        (lambda: hsfde.load_result(tmp_path / "m.toml"), "cannot open"),
        (lambda: hsfde.save(MODEL, tmp_path / "m.nc"), r"\.toml"),
        (lambda: hsfde.save(MODEL, tmp_path / "absent" / "m.toml"), "folder does not exist"),
    ]:
        with pytest.raises(hsfde.ModelError, match=message):
            action()


@pytest.mark.parametrize("name", ["run", "cut"])
def test_format_1_samples_open_and_give_the_same_numbers(name):
    saved = hsfde.load_result(FIXTURES / f"format-1-{name}.nc")
    assert hsfde.loads(saved.attrs["model"]) == hsfde.load(FIXTURES / "format-1-model.toml")
    again = repeated(saved)
    for variable in ("x", "regime", "memory", "brownian") if name == "run" else ("error", "rate"):
        np.testing.assert_allclose(again[variable], saved[variable], rtol=1e-9)


def test_format_2_samples_open_and_give_the_same_numbers():
    saved = hsfde.load_result(FIXTURES / "format-2-run.nc")
    on_paper, twin = (hsfde.load(FIXTURES / f"format-2-model.{suffix}") for suffix in ("txt", "toml"))
    assert hsfde.loads(saved.attrs["model"]) == on_paper == twin
    assert hsfde.dumps(on_paper).startswith("format = 2")
    again = repeated(saved)
    for variable in ("x", "regime", "memory", "brownian"):
        np.testing.assert_allclose(again[variable], saved[variable], rtol=1e-9)


@pytest.mark.parametrize(
    ("version", "name", "variable"), [(3, "run", "x"), (4, "run", "x"), (4, "step", "error")]
)
def test_later_samples_open_and_give_the_same_numbers(version, name, variable):
    saved = hsfde.load_result(FIXTURES / f"format-{version}-{name}.nc")
    model, again = hsfde.load(FIXTURES / f"format-{version}-model.toml"), repeated(saved)
    assert hsfde.loads(saved.attrs["model"]) == model
    assert hsfde.dumps(model).startswith(f"format = {version}") and again.attrs["format"] == version
    np.testing.assert_allclose(again[variable], saved[variable], rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "variables"),
    [
        ("stability", ["exponent", "moment_exponent", "log_moment"]),
        ("law", ["average", "variance", "density"]),
        ("sweep", ["x"]),
    ],
)
def test_long_runs_and_sweeps_have_format_3_whatever_their_model(name, variables):
    saved = hsfde.load_result(FIXTURES / f"format-3-{name}.nc")
    again = repeated(saved)
    assert saved.attrs["model"].startswith("format = 1")
    assert saved.attrs["format"] == again.attrs["format"] == 3
    assert saved.variables.keys() <= again.variables.keys()
    for variable in variables:
        assert np.isfinite(saved[variable]).all()
        np.testing.assert_allclose(again[variable], saved[variable], rtol=1e-9)
