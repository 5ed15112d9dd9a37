"""The contract of `simulate`, and faults that users of similar tools have reported."""

import math

import numpy as np
import pytest

import hsfde
from hsfde._solver.stages import compiler
from tests.models import RICH, final, scalar


def test_result_layout_and_attributes_repeat_the_run():
    run = hsfde.simulate(hsfde.loads(RICH), T=0.3, dt=0.1, k=1, paths=4, seed=7, scheme="Truncated", radius=1)
    assert run.x.dims == ("path", "time", "state")
    assert (run.regime.dims, run.memory.dims[2], run.brownian.dims[2]) == (("path", "time"), "term", "noise")
    assert [list(run[axis]) for axis in ("state", "term", "noise")] == [
        ["x", "y", "z"],
        ["m", "n"],
        ["B1", "B2"],
    ]
    assert run.regime.sel(time=0).values.tolist() == [2] * 4
    settings = {key: run.attrs[key] for key in ("T", "k", "dt", "paths", "seed", "scheme", "radius")}
    assert hsfde.simulate(hsfde.loads(run.attrs["model"]), **settings).identical(run)


def test_settings_come_from_the_call_then_the_file_then_defaults():
    run = hsfde.simulate(hsfde.load("volatility"), T="1/2")
    assert [run.attrs[key] for key in ("T", "k", "scheme", "paths")] == [0.5, 50, "truncated", 1000]
    assert hsfde.simulate(scalar("-x"), T=0.1, paths=1).time[-1] == 0.1


def test_a_name_a_path_or_text_stands_for_a_model(tmp_path):
    hsfde.save(model := hsfde.load("edge"), tmp_path / "edge.txt")
    for source in ("edge", tmp_path / "edge.txt", str(tmp_path / "edge.txt"), hsfde.dumps(model)):
        assert (
            hsfde.simulate(source, paths=2).x.values.tolist()
            == hsfde.simulate(model, paths=2).x.values.tolist()
        )
    for study in (hsfde.truncation_error, hsfde.step_error):
        assert study("edge", paths=2).identical(study(model, paths=2))
    with pytest.raises(hsfde.ModelError, match="gallery name, a path"):
        hsfde.simulate(3)
    with pytest.raises(TypeError, match="path"):
        hsfde.simulate(model, path=2)


def test_an_end_and_times_off_the_grid_move_to_it_and_say_so():
    run = hsfde.simulate("edge", T=2 * math.pi, dt=0.01, times=[*np.linspace(0, 5, 50), 2 * math.pi], paths=2)
    assert (run.attrs["T"], run.attrs["dt"]) == (6.28, 0.01)
    assert "ends at T = 6.28" in run.attrs["notes"]
    assert "moved to the nearest step, by at most 0.0049" in run.attrs["notes"]
    np.testing.assert_allclose(run.time, [*np.linspace(0, 5, 50).round(2), 6.28])
    np.testing.assert_array_equal(
        run.x, hsfde.simulate("edge", T=6.28, dt=0.01, paths=2).x.sel(time=run.time, method="nearest")
    )
    assert hsfde.step_error("edge", T=1.1, dts=[1 / 8, 1 / 4], paths=2).attrs["T"] == 1


def test_a_later_start_shifts_time_and_nothing_else():
    later = hsfde.simulate("dx = (t - 5 - x(t - 1)) dt + dB\nx(u) = u - 5", t0=5, T=7, dt=1 / 8, paths=3)
    plain = hsfde.simulate("dx = (t - x(t - 1)) dt + dB\nx(u) = u", T=2, dt=1 / 8, paths=3)
    np.testing.assert_allclose(later.x, plain.x, atol=1e-14)
    assert (later.time[0], later.time[-1], later.attrs["t0"], later.attrs["T"]) == (5, 7, 5, 7)


def test_no_named_number_of_the_notation_recompiles():
    model = hsfde.loads(
        """d[x - c x(t - d)] = (x(t - tau) + ∫_{-∞}^0 e^(b u) x(t + u) du) dt + c x dB + dW + Z dN
        N = poisson(b), Z = normal(c, d), corr(B, W) = c, Q = [[-b x^2, b x^2], [d, -d]], x(0) = uniform(0, b)
        b = 1, c = 0.5, d = 1, tau = [1, 1]"""
    )
    hsfde.simulate(model, T=1, dt=1 / 64, paths=1, check_step=False)
    before = compiler._loaded.cache_info().misses
    hsfde.simulate(model.replace(b=3, c=0, d=0.3, tau=[0, 2]), T=2, k=1, dt=1 / 8, paths=1, check_step=False)
    assert compiler._loaded.cache_info().misses == before


def test_keeping_fewer_times_changes_no_path():
    model = hsfde.loads(RICH)
    some = hsfde.simulate(model, T=2, dt=0.1, times=[1.7, 0.3, 2, 0], paths=9)
    everything = hsfde.simulate(model, T=2, dt=0.1, paths=9)
    assert some.equals(everything.sel(time=[0, 0.3, 1.7, 2]))


def test_zero_noise_is_the_deterministic_solution():
    lag = '{ kind = "dirac", lag = 0.5 }'
    noisy = scalar("-m", "sigma*x", measure=lag, extra="[parameters]\nsigma = 0")
    assert (final(noisy, 3, paths=5) == final(scalar("-m", measure=lag), 3, paths=1)).all()


def test_one_seed_gives_one_path_on_every_code_path():
    model, common = hsfde.loads(RICH), {"T": 2, "seed": 11, "dt": 2**-7}
    many = hsfde.simulate(model, k=1, paths=700, **common)
    np.testing.assert_array_equal(hsfde.simulate(model, k=1, paths=3, **common).x, many.x[:3])
    full = hsfde.simulate(model, paths=700, **common)
    cut = hsfde.truncation_error(model, ks=[1], paths=700, **common)
    np.testing.assert_array_equal(cut.path_error[:, 0], ((many.x - full.x)[:, -1] ** 2).sum("state"))


def test_three_states_with_two_noises():
    text = "[state]\na.diffusion.U = 1\nb.diffusion.V = 2\nc.diffusion = { U = 1, V = -1 }"
    run = hsfde.simulate(hsfde.loads(text), T=1, paths=5)
    np.testing.assert_allclose(run.x, run.brownian.values @ [[1, 0, 1], [0, 2, -1]], atol=1e-13)


@pytest.mark.parametrize(("lag", "expected"), [(1e-9, -0.25), (50, -50), (1e9, -1e9)])
def test_a_lag_shorter_than_a_step_or_longer_than_the_run(lag, expected):
    model = scalar("0", history="u", measure=f'{{ kind = "dirac", lag = {lag} }}')
    assert hsfde.simulate(model, T=1, dt=0.25, paths=1).memory[0, 0, 0] == expected


def test_going_negative_and_then_nan_is_said():
    with pytest.warns(hsfde.ResultWarning, match=r"stopped being finite.*gone negative.*max"):
        run = hsfde.simulate(scalar("0.1 - x", "sqrt(x)", 0.1), T=2, paths=200)
    assert run.nonfinite_share == np.isnan(run.x[:, -1]).mean() > 0


def test_nan_is_not_hidden_by_min_max_or_sign():
    for drift in ("min(sqrt(x), 1)", "max(1, sqrt(x))", "sign(sqrt(x))"):
        assert np.isnan(final(scalar(drift, history=-1), 1, paths=1)).all()


def test_touching_the_radius_is_said():
    with pytest.warns(hsfde.ResultWarning, match="touched the radius"):
        run = hsfde.simulate(hsfde.load("volatility"), radius=1.6)
    assert 0 < run.radius_share == (abs(run.x) > 1.6).any("time").mean() < 1


@pytest.mark.parametrize(
    ("text", "event"),
    [
        ("dx = -x dt + dW + 1000 dN\nN = poisson(0.000002)", "N jumps"),
        ("dx = -a x dt + dW\na = [1, -9]\nQ = [[-1e-6, 1e-6], [1, -1]]", "regime 2 is entered"),
    ],
)
def test_an_event_that_the_run_can_hardly_meet_is_said(text, event):
    with pytest.warns(hsfde.ResultWarning, match=f"{event} too rarely to be seen: about 0.0[12] times"):
        hsfde.simulate(text, times=[10])
    few = hsfde.simulate(text, paths=3)
    assert ("too rarely" in few.attrs["notes"], few.attrs["warnings"]) == (True, "")


@pytest.mark.parametrize("settings", [{}, {"paths": 1}, {"times": [10]}])
def test_ordinary_events_are_not_called_rare(settings):
    rising_rate = "dx = dt\ndy = dN\nN = poisson(1e-9 + exp(-(x - 5)^2))"
    for model in (rising_rate, "jumps", "volatility"):
        assert "hardly-met" not in hsfde.simulate(model, check_step=False, **settings).attrs["remarks"]


def test_milstein_says_where_it_loses_its_order():
    def notes(noise):
        return hsfde.simulate(f"dx = {noise}\nx(0) = 1", T=1, dt=1 / 64, paths=1, scheme="milstein").notes

    assert "order" in notes("0.1x dB + 0.1 dW")
    assert notes("0.1x dB") == ""


def test_no_number_recompiles():
    model = hsfde.load("mackey-glass").replace(generator=[[-1, 1], [1, -1]])
    for shape in (2, 2.5):  # Each method of summing is compiled once, for all models.
        hsfde.simulate(model.replace(shape=shape), T=1, paths=1)
    before = compiler._loaded.cache_info().misses
    changed = model.replace(generator=[[-2, 2, 0], [0, 0, 0], [1, 1, -2]], beta=[1, 2, 3], sigma=0, r=0.5)
    for shape, k, dt in [(3, 0.5, 0.1), (7.7, math.inf, 2**-7)]:
        hsfde.simulate(changed.replace(shape=shape, delay=1), T=2, k=k, dt=dt, paths=2)
    assert compiler._loaded.cache_info().misses == before


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"T": 1, "dt": 3}, "dt: .*far longer than the run"),
        ({"t0": 2, "T": 1}, "T: .*above 2"),
        ({"dt": 0}, "dt: .*above 0"),
        ({"k": -1}, "k: .*above 0"),
        ({"T": math.nan}, "T: .*finite"),
        ({"paths": 2.5}, "paths: .*whole"),
        ({"seed": -1}, "seed: .*at least 0"),
        ({"scheme": "eular"}, "scheme: .*Did you mean 'euler'"),
        ({"scheme": "log"}, r"scheme: .*x\(0\) = -1"),
        ({"times": [11]}, "times: .*from 0 to T"),
        ({"times": []}, "times: .*empty"),
        ({"threads": 0}, "threads: "),
        ({"executor": "dask"}, "executor: .*get_executor"),
        ({"radius": "dt - 1"}, "radius: .*above 0"),
    ],
)
def test_bad_settings_name_the_key_and_the_fix(settings, message):
    with pytest.raises(hsfde.ModelError, match=message):
        hsfde.simulate(scalar("-x", history=-1), **settings)


@pytest.mark.parametrize(
    ("study", "settings", "message"),
    [
        (hsfde.truncation_error, {"ks": [5, 20], "k_ref": 10}, "k_ref: .*more than 20"),
        (hsfde.truncation_error, {"over": "all"}, "over: .*end, sup"),
        (hsfde.truncation_error, {"q": 0}, "q: "),
        (hsfde.truncation_error, {"fit": (3, 1)}, "fit: "),
        (hsfde.step_error, {"dts": [0.1, 0.25], "dt_ref": 0.02}, "dt_ref: .*0.25"),
        (hsfde.step_error, {"dts": [0.07, 0.3]}, "dts: .*not a multiple"),
        (hsfde.total_error, {"tolerance": 0}, "tolerance: "),
    ],
)
def test_bad_study_settings(study, settings, message):
    with pytest.raises(hsfde.ModelError, match=message):
        study(hsfde.load("edge"), **settings)
