"""A path that starts at random is the path that starts at the number drawn, to its own last digits."""

import math

import numpy as np
import pytest

import hsfde

MEMORIES = [
    "x(t - 0.25)",
    "x(t - 0.25 - 0.1 sin(t))",
    "∫_{-0.25}^0 4x(t+u) du",
    "∫_{-∞}^0 8 e^(8u) x(t+u) du",
    "∫_{-∞}^0 64 (-u) e^(8u) x(t+u) du",
]


def decaying(memory, start):
    return f"dx = (-5x + 2 ({memory})) dt\nx(0) = {start}"


def assert_as_from_fixed_starts(model_from, **settings):
    run = hsfde.simulate(model_from("uniform(1, 2)"), paths=3, check_step=False, **settings)
    for path in run.path:
        drawn = run.sel(path=path)
        start = drawn.x[0, 0].item()
        fixed = hsfde.simulate(model_from(repr(start)), paths=1, check_step=False, **settings).isel(path=0)
        np.testing.assert_allclose(drawn.x, fixed.x, rtol=1e-9)
        np.testing.assert_allclose(drawn.memory, fixed.memory, rtol=1e-9)
    return run


@pytest.mark.parametrize("k", [0.125, math.inf])
@pytest.mark.parametrize("memory", MEMORIES)
def test_paths_decay_past_the_rounding_of_their_start(memory, k):
    run = assert_as_from_fixed_starts(lambda start: decaying(memory, start), T=40, k=k)
    assert (abs(run.x[:, -1]) < np.finfo(float).eps ** 1.5).all()


@pytest.mark.parametrize("k", [0.5, math.inf])
def test_a_heavy_tail(k):
    assert_as_from_fixed_starts(lambda start: decaying("∫_{-∞}^0 x(t+u)^2/(1 - u)^2 du", start), T=4, k=k)


def test_the_radius_leaves_the_history_alone():
    with pytest.warns(hsfde.ResultWarning, match="radius"):
        assert_as_from_fixed_starts(lambda start: decaying("x(t - 1)", start), scheme="truncated", radius=0.5)


def test_the_exponent_is_that_of_a_fixed_start():
    root = -1.835452  # of λ = −5 + 2 exp(−λ/4)
    result = hsfde.stability(decaying("x(t - 0.25)", "uniform(1, 2)"), paths=64)
    for name, exact in [("exponent", root), ("local_exponent", root), ("moment_exponent", 2 * root)]:
        assert result[f"{name}_low"] <= exact <= result[f"{name}_high"] < 0.95 * exact


def test_the_error_of_a_cut_is_measured_below_rounding():
    settings = {"T": 12, "ks": [1, 6], "dt": 1 / 16, "paths": 2, "check_step": False}
    drawn, fixed = (
        hsfde.truncation_error(decaying(MEMORIES[3], start), **settings) for start in ("uniform(2, 2)", 2)
    )
    assert 0 < fixed.error[-1] < 1e-18
    np.testing.assert_allclose(drawn.error, fixed.error, rtol=1e-9)
