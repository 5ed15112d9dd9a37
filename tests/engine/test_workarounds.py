"""Each use of a library's private parts falls back to plain behaviour when its hook is gone."""

from types import SimpleNamespace

import numba
import xarray as xr

import hsfde
from hsfde import _workarounds


def test_without_numbas_hook_a_function_is_compiled_and_not_stored(monkeypatch):
    def store(pointer):
        pointer[0] = 7.0

    written = []
    disk = SimpleNamespace(read=lambda: None, write=written.append)
    signature = numba.void(numba.types.CPointer(numba.float64))
    _workarounds.cached_cfunc(store, signature, disk)
    assert len(written) == 1
    monkeypatch.delattr("numba.core.ccallback.CFunc")
    monkeypatch.setattr(numba, "cfunc", lambda signature, **options: lambda function: "plain")
    assert _workarounds.cached_cfunc(store, signature, disk) == "plain"
    assert len(written) == 1


def test_without_the_option_or_the_attribute_set_nothing_is_asked_for(monkeypatch):
    assert _workarounds.JIT_OPTIONS["_nrt"] is False
    monkeypatch.setattr("numba.core.cpu.CPUTargetOptions", object)
    assert _workarounds._accepted_options() == {}
    function = SimpleNamespace(attributes=[])
    _workarounds.prefer_wide_vectors(function)
    assert function.attributes == []


def test_without_xarrays_hook_a_result_is_saved_whole(monkeypatch, tmp_path):
    run = hsfde.simulate(hsfde.load("edge"), paths=2)
    monkeypatch.delattr(xr.Dataset, "dump_to_store")
    hsfde.save(run, tmp_path / "run.nc")
    assert hsfde.load_result(tmp_path / "run.nc").equals(run)
