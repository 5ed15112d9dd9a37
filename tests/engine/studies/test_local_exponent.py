"""The local exponent is that of the least stable direction: from roots if it can be, or else from paths."""

import math

import numpy as np
import pytest
from scipy import special

import hsfde
from hsfde._studies.growth.linear import is_linear
from tests.engine.studies.test_stability import codes, covers, verdict
from tests.models import scalar
from tests.trust.stability import lambert, rightmost

QUICK = {"T": 8, "q": None, "paths": 8, "check_step": False, "scheme": "euler"}
SPIRAL = (
    "dx = (g x - 6y) dt + c x dB\ndy = (g y + 6x) dt + c y dB\ng = -0.1 + 2s - s^2\ns = x^2 + y^2\nx(0) = 1"
)
HIDDEN = "dx = (-x - 2y(t - 1)) dt + c x dB\ndy = (-y - 2x(t - 1)) dt + c y dB\nx(u) = 1\ny(u) = 1"


def assert_root(result, exact, within=1e-5):
    low, high = float(result.local_exponent_low), float(result.local_exponent_high)
    assert low - 1e-9 <= exact <= high + 1e-9 and high - low < within
    assert "roots-undecided" not in codes(result, warns=False)


def test_a_cycle_around_a_stable_point():
    assert_root(hsfde.stability(f"{SPIRAL}\nc = 0", **QUICK), -0.1)
    noisy = hsfde.stability(f"{SPIRAL}\nc = 0.1", scheme="euler", dt=2**-8, q=None, paths=100)
    assert noisy.local_exponent > -0.05 and covers(noisy, "local_exponent", -0.105)


@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_start_that_hides_the_least_stable_direction(noise):
    result = hsfde.stability(f"{HIDDEN}\nc = {noise}", q=None, paths=64)
    assert float(result.local_exponent) == pytest.approx(0.374823, abs=noise**2 + 1e-6)
    assert result.exponent < 0 and "below-local" in codes(result)
    assert "dies out" not in verdict(result) and "move off" in verdict(result)


def test_a_start_at_the_point_still_has_one():
    result = hsfde.stability("dx = (-x + b x(t - 1)) dt + 0.5x dB\nb = 1e-60\nx(u) = 0", q=None, paths=200)
    assert "stuck" in codes(result) and float(result.local_exponent) == pytest.approx(-1.125, abs=0.03)


@pytest.mark.parametrize(
    ("a", "b", "lag"),
    [(-0.1, 0.3, 120), (-1, 1, 1), (0, -1 / math.e, 1), (-600, 1, 1), (-50, -49, 1), (3, -1, 0.01)],
)
def test_one_lag(a, b, lag):
    model = hsfde.loads("x' = a x + b x(t - lag)\nx(u) = 1\na = 1, b = 1, lag = 1")
    exact = -1 if a == 0 else lambert(a, b, lag)  # The third has a double root.
    assert_root(hsfde.stability(model.replace(a=a, b=b, lag=lag), **QUICK), exact, within=1e-3)


def gaussian(z):
    return special.wofz(0.5j * z)


def cut_exponential(z):
    return (1 - np.exp(-2 * (1 + z))) / (1 + z) + np.exp(-2 * (1 + z))


@pytest.mark.parametrize(
    ("measure", "k", "transform"),
    [
        ('{ kind = "exponential", rate = 1 }', 2, cut_exponential),
        ('{ kind = "dirac", lag = 5 }', 2, lambda z: np.exp(-2 * z)),
        ('{ kind = "gamma", shape = 6, rate = 4 }', None, lambda z: (1 + z / 4) ** -6),
        ('{ kind = "gamma", shape = 6, rate = 4 }', 500, lambda z: (1 + z / 4) ** -6),
        ('{ kind = "gamma", shape = 2.5, rate = 4 }', None, lambda z: (1 + z / 4) ** -2.5),
        ('{ kind = "uniform", min = 1, max = 2 }', None, lambda z: (np.exp(-z) - np.exp(-2 * z)) / z),
        ('{ kind = "density", pdf = "2/sqrt(pi) * exp(-u^2)" }', None, gaussian),
    ],
)
@pytest.mark.parametrize("b", [-3, 0.5])
def test_kernels_with_their_cut(measure, k, transform, b):
    result = hsfde.stability(
        scalar("-x + b*m", measure=measure, extra=f"[parameters]\nb = {b}"), k=k, **QUICK
    )
    assert_root(result, rightmost(lambda z: z + 1 - b * transform(z)), within=2e-3)


def test_a_power_tail_allows_no_exponential_decay():
    model = scalar("-x + 0.5m", measure='{ kind = "lomax", shape = 1.5, scale = 1 }')
    assert_root(hsfde.stability(model, **QUICK), 0)


def test_a_neutral_term_whose_roots_crowd_towards_a_line():
    result = hsfde.stability("d[x - 0.5x(t - 1)] = -3x dt\nx(u) = 1", **QUICK)
    assert_root(result, math.log(0.5), within=0.01)


def test_about_a_point_where_the_memory_is_not_0():
    result = hsfde.stability("x' = 1.2x (1 - x(t - 1)^2)\nx(u) = 0.5", about=1, **QUICK)
    assert_root(result, lambert(0, -2.4, 1))


@pytest.mark.parametrize(
    ("drift", "exact"), [("-2x + abs(x)", -1), ("(sin(t) - 1) x", -1), ("-3x + x^2/x(t - 1e-9)", -2)]
)
def test_no_root_is_claimed_without_constant_slopes(drift, exact):
    result = hsfde.stability(scalar(drift), q=None)
    assert covers(result, "local_exponent", exact) and result.local_exponent_high < -0.9


def test_roots_that_cannot_be_found_are_said():
    result = hsfde.stability("x' = -x + 0.5x(t - 1 - 0.5sin(t))\nx(u) = 1", **QUICK)
    assert "roots-undecided" in codes(result, warns=False) and result.local_exponent < 0


@pytest.mark.parametrize(
    ("drift", "linear"),
    [
        *[(drift, True) for drift in ["sin(t) x - x(t - 1)/2", "if(t < 1, x, -x)", "0 x^3 - x"]],
        *[(drift, False) for drift in ["abs(x)", "x + 1e-300x^3", "x x(t - 1)", "x + (t == 0.123)"]],
        ("x + exp(-1e9(x - 7)^2) x", False),
    ],
)
def test_linearity_is_read_from_the_tree(drift, linear):
    assert is_linear(scalar(drift), np.zeros(1)) == linear
