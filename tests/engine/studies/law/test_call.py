"""A stationary law as a public call: cuts, files, execution, memory and bad input."""

import math
import threading
import tracemalloc
from concurrent.futures import CancelledError, ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import hsfde
from hsfde._studies.stationary_law import stationary_law
from tests.engine.studies.law.test_values import MEMORY, OU, assert_holds
from tests.models import scalar

SMALL = {"paths": 40, "T": 40, "dt": 1 / 16}


def test_moments_are_those_of_every_step_after_the_burn_in():
    law = stationary_law("epidemic", paths=30, T=100, check_step=False)
    run = hsfde.simulate("epidemic", scheme="heun", paths=30, T=100, check_step=False)
    run = run.isel(time=run.time > float(law.burn_in))
    np.testing.assert_allclose(law.average, run.x.mean(["path", "time"]), rtol=1e-11)
    np.testing.assert_allclose(law.variance, run.x.var(["path", "time"]), rtol=1e-11)
    reach = stats.t(29).isf(0.025) * stats.sem(run.x.mean("time"))
    np.testing.assert_allclose(law.average_high - law.average, reach, rtol=1e-9)
    for index, regime in enumerate(law.regime.values):
        x = run.x.values[run.regime.values == regime]
        assert law.regime_share[index] == pytest.approx(len(x) / run.regime.size)
        np.testing.assert_allclose(law.regime_variance[index], x.var(axis=0), rtol=1e-11)


def test_the_law_at_each_cut():
    ks = [1 / 64, 1, 4, 8, math.inf]
    law = stationary_law(MEMORY, ks=ks, paths=100, dt=1 / 64)
    # With a memory of one step, m is nearly x.
    assert_holds(law.isel(k=[0, -1]), "cut_variance", [1 / 2, 1 / 3])
    exact = math.sqrt(2 / math.pi) * (math.sqrt(1 / 2) - math.sqrt(1 / 3))
    assert abs(law.distance[0, 0] - exact) < 4.5 * law.distance_noise[0, 0] < exact / 2
    # Only shared noise can show a distance so far below the error of either law.
    assert (np.diff(law.distance[:, 0]) < 0).all() and 0 == law.distance[-1, 0] < law.distance[-2, 0] < 1e-4
    width = float(law.value[0, 1] - law.value[0, 0])
    np.testing.assert_allclose(law.cut_density[-1], law.density, atol=2 / 2**14 / width)
    assert (law.cut_density.sum("bin") * width > 0.999).all() and law.cut_settled.all()
    alone = stationary_law(MEMORY, k=1, ks=[1], paths=100, dt=1 / 64)
    assert alone.variance[0] == law.cut_variance[1, 0] and alone.distance[0, 0] == law.distance[1, 0]


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        ("epidemic", {"ks": [1, math.inf]}),
        ("stabilised", {"ks": [1]}),
        (OU, {"check_step": False}),
        (scalar("-300*x", "1"), {"dt": None, "T": 30}),
    ],
)
def test_it_saves_and_can_be_repeated(model, settings, tmp_path):
    law = stationary_law(model, **SMALL | settings)
    hsfde.save(law, tmp_path / "law.nc")
    loaded = hsfde.load_result(tmp_path / "law.nc")
    xr.testing.assert_identical(loaded, law)
    assert all(isinstance(getattr(law, name), xr.DataArray) for name in law.variables)
    keys = ("T", "dt", "k", "ks", "bins", "paths", "seed", "scheme", "check_step")
    used = {key: loaded.attrs[key] for key in keys if key in loaded.attrs}
    xr.testing.assert_equal(stationary_law(hsfde.loads(loaded.attrs["model"]), **used), law)


def test_threads_and_executors_change_no_bit():
    settings, shares = SMALL | {"paths": 600, "ks": [1]}, []
    law = stationary_law("epidemic", threads=1, progress=shares.append, **settings)
    assert shares == sorted(shares) and shares[0] < 1 == shares[-1]
    xr.testing.assert_identical(stationary_law("epidemic", threads=3, **settings), law)
    with ThreadPoolExecutor(2) as pool:
        xr.testing.assert_identical(stationary_law("epidemic", executor=pool, **settings), law)


def test_cancel():
    cancel = threading.Event()
    with pytest.raises(CancelledError):
        stationary_law(OU, T=1e6, check_step=False, cancel=cancel, progress=lambda share: cancel.set())


def test_a_longer_run_takes_no_more_memory_and_gives_a_better_answer():
    def measured(T):
        tracemalloc.start()
        law = stationary_law(MEMORY, T=T, dt=1 / 4, paths=256, check_step=False)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak, float(law.average_high[0] - law.average_low[0])

    measured(100)  # Compiling takes memory too.
    (short, wide), (long, narrow) = measured(4000), measured(64_000)
    assert long < 1.1 * short < 100e6 and narrow < wide / 3


def test_the_default_length_counts_from_the_start():
    assert stationary_law(OU, t0=5, paths=20, check_step=False).attrs["T"] == 105


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"T": 1, "dt": 0.1}, "at least 64 steps"),
        ({"bins": 1}, "bins"),
        ({"ks": []}, "empty"),
        ({"ks": [-1]}, "ks"),
    ],
)
def test_bad_input(settings, words):
    with pytest.raises(hsfde.ModelError, match=words):
        stationary_law(OU, **settings)
