"""Threads, progress, cancelling and working memory."""

import _thread
import ctypes
import signal
import threading
import tracemalloc
from concurrent.futures import CancelledError

import numpy as np
import pytest

import hsfde
from hsfde._solver.stages import compiler
from tests.models import RICH

MODEL = hsfde.loads(RICH)
SETTINGS = {"T": 2, "k": 1.5, "dt": 2**-7, "paths": 613}
ENDLESS = {"T": 1000, "dt": 2**-14, "paths": 100_000, "k": "inf", "times": [1000]}  # hours of work


@pytest.fixture(scope="module")
def expected():
    return hsfde.simulate(MODEL, threads=1, **SETTINGS)


@pytest.mark.parametrize("threads", [2, 3, 16])
def test_threads_change_no_bit(expected, threads, monkeypatch):
    monkeypatch.setattr("hsfde._solver.running.threads._SMALLEST_CHUNK", 1)
    assert hsfde.simulate(MODEL, threads=threads, **SETTINGS).identical(expected)


def test_block_width_changes_no_bit(expected, monkeypatch):
    monkeypatch.setattr("hsfde._solver.stages.program.Program.lanes", 3)
    assert hsfde.simulate(MODEL, **SETTINGS).identical(expected)


def test_progress_rises_to_one(capsys, monkeypatch):
    monkeypatch.setattr(
        "hsfde._solver.running.threads.POLL_SECONDS", 0.001
    )  # The run may take only a few polls.
    shares = []
    hsfde.step_error(hsfde.load("edge"), dt_ref=2**-15, progress=shares.append)
    assert shares == sorted(shares)
    assert any(0.1 < share < 0.9 for share in shares) and shares[-1] == 1
    assert capsys.readouterr().err == ""
    hsfde.simulate(MODEL, T=1, progress=True)
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize("error", [CancelledError, KeyboardInterrupt])
def test_cancel_and_ctrl_c_stop_the_threads(error, request):
    # A shell's background job starts with Ctrl-C ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    cancel, before = threading.Event(), threading.active_count()
    stop = cancel.set if error is CancelledError else _thread.interrupt_main
    with pytest.raises(error):
        hsfde.simulate(
            hsfde.load("volatility"), progress=lambda share: share and stop(), cancel=cancel, **ENDLESS
        )
    assert threading.active_count() <= before


def test_ctrl_c_in_a_callback_of_the_compiler_stops_the_run(monkeypatch, request):
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    compile_stage, pressed = compiler._compile, []

    @ctypes.CFUNCTYPE(None)
    def callback():  # As in LLVM's, an exception cannot leave it.
        pressed.append(True)
        _thread.interrupt_main()
        pressed.append(True)

    def interrupted(*stage):
        if not pressed:
            callback()
        return compile_stage(*stage)

    monkeypatch.setattr(compiler, "_compile", interrupted)
    with pytest.raises(KeyboardInterrupt):
        hsfde.simulate("dx = -0.8264x dt + dB\nx(0) = 1", check_step=False)  # a shape that no other test has


def peak_bytes(model, **settings):
    hsfde.simulate(model, T=1, paths=1)
    tracemalloc.start()
    hsfde.simulate(model, times=[settings["T"]], threads=1, check_step=False, **settings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


@pytest.mark.parametrize("k", [2, np.inf])
def test_exponential_memory_does_not_grow_with_time(k):
    short, long = (peak_bytes(hsfde.load("volatility"), T=T, k=k, paths=16) for T in (10, 2000))
    assert long < short + 2000 * 64  # less than a byte a step


def test_working_memory_does_not_grow_with_paths_times_steps():
    few, many = (peak_bytes(hsfde.load("power-law"), T=8, k=8, paths=paths) for paths in (500, 5000))
    assert many < few + 4500 * 512  # less than a byte a path-step
