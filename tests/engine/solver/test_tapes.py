"""Runs that share their noise draw it once, in bounded memory, and no bit changes."""

import numpy as np
import pytest
import xarray as xr

import hsfde
from hsfde._solver.noise import tapes
from hsfde._solver.noise.brownian import Increments
from hsfde._solver.plan import Plan, prepare
from hsfde._solver.settings import settings_for
from hsfde._solver.stages.program import Control, Program
from tests.models import RICH

pytestmark = pytest.mark.filterwarnings("ignore::hsfde.ResultWarning")
MODEL, VOLATILITY = hsfde.loads(RICH), hsfde.load("volatility")
QUICK = {"T": 1, "paths": 700, "check_step": False}
CALLS = {
    "cuts": lambda **more: hsfde.truncation_error(MODEL, ks=[0.25, 0.5, 1, 30], **QUICK, **more),
    "worst time": lambda **more: hsfde.truncation_error(MODEL, ks=[0.25, 1], over="sup", **QUICK, **more),
    "pairs": lambda **more: hsfde.total_error(
        MODEL, tolerance=1, ks=[0.5, 1, 2], dts=[0.1, 0.02], dt_ref=0.01, **QUICK, **more
    ),
    "laws": lambda **more: hsfde.stationary_law(VOLATILITY, ks=[1, 2, 3], **QUICK | {"T": 20}, **more),
    "sweep": lambda **more: hsfde.sweep(
        hsfde.simulate, MODEL, {"k": [0.25, 0.5, 1, 2, 3], "seed": [0, 1]}, **QUICK, **more
    ),
    "stability": lambda **more: hsfde.sweep(
        hsfde.stability, hsfde.load("stabilised"), {"rate": [1, 2, 3, 4]}, **QUICK, **more
    ),
}


@pytest.fixture
def drawn(monkeypatch):
    """For each chunk that is run: how many of its paths draw noise, and the bytes on all tapes."""
    log, run = [], Program.run

    def logged(program, paths, *rest):
        with tapes._lock:
            draws = any(isinstance(stage, Increments) and not stage.replays for stage in program.stages)
            log.append((len(paths) * draws, tapes._held()))
        return run(program, paths, *rest)

    monkeypatch.setattr(Program, "run", logged)
    return lambda: np.array([log.pop() for _ in range(len(log))]).T


@pytest.mark.parametrize("name", CALLS)
def test_tapes_save_draws_and_change_no_bit(name, drawn, monkeypatch):
    monkeypatch.setattr("hsfde._solver.running.threads._SMALLEST_CHUNK", 1)
    taped, fewer = CALLS[name](threads=1), drawn()[0].sum()
    xr.testing.assert_identical(CALLS[name](threads=3), taped)
    for room in (3e5, 0):
        monkeypatch.setattr(tapes, "MOST_BYTES", room)
        drawn()
        xr.testing.assert_identical(CALLS[name](threads=2), taped)
        paths, held = drawn()
        assert held.max() <= room
    assert fewer < paths.sum()


def test_paths_whose_tape_would_not_fit_go_block_by_block(drawn, monkeypatch):
    monkeypatch.setattr(tapes, "MOST_BYTES", 8 * 64 * 600)
    hsfde.truncation_error(VOLATILITY, ks=[0.25, 0.5, 1], threads=1, **QUICK | {"paths": 5000})
    assert drawn()[0].sum() == 5000


def test_a_call_keeps_nothing_for_the_next(drawn):
    for _ in range(3):
        hsfde.simulate(MODEL, **QUICK)
    paths, held = drawn()
    assert (paths.sum(), held.max()) == (3 * 700, 0)
    CALLS["cuts"](), CALLS["sweep"]()
    assert tapes._held() == 0


def test_with_little_memory_a_study_draws_and_is_not_refused(drawn, monkeypatch):
    monkeypatch.setenv("HSFDE_MAX_MEMORY", "2e7")
    hsfde.truncation_error(VOLATILITY, ks=[10, 11], short_ks=[], dt=2**-9, threads=1, check_step=False)
    assert drawn()[1].max() == 0


def test_a_cancelled_run_leaves_no_tape():
    settings, paths, shelf = settings_for(MODEL, T=1), range(40), tapes.Tapes()
    plan = Plan(settings, np.array([settings.steps]))
    program = prepare(MODEL, plan, lambda: None).program
    demand = tapes.Demand(tapes.Noise(plan.noise, settings.steps, len(MODEL.noises)), True, True, 0)
    for stop in (1, 0, 0):
        control, outputs = Control.new(), program.allocate(len(paths))
        control.stop[0] = stop
        shelf.run(demand, program, paths, control, outputs)
        assert (tapes._held() == 0) == stop
        if not stop:
            np.testing.assert_array_equal(outputs[0], program.run(paths, Control.new())[0])
    shelf.clear()
