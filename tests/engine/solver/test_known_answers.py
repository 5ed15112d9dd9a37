"""Closed forms. Each scheme's limit and its order are tested apart."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

import hsfde
from tests.models import Z, assert_mean, final, scalar

SCHEMES = ["euler", "truncated", "tamed", "log"]
LAG_ONE = '{ kind = "dirac", lag = 1 }'
GENERATOR = np.array([[-1.0, 1.0], [2.0, -2.0]])
SWITCHED = f"""
[parameters]
a = [0.3, -1]
s = [0.2, 0.5]
b = [0.5, 1.5]
[switching]
generator = {GENERATOR.tolist()}
"""
SCIML = scalar("-4x - 2m + 10", "1.1 - 1.3x", "1 + u", LAG_ONE)


def extrapolated(model, T, dt, statistic=lambda x: x, **settings):
    """Richardson's combination on coupled paths, which cancels the bias of order Δ."""
    coarse, fine = (statistic(final(model, T, dt=step, **settings)) for step in (dt, dt / 2))
    return 2 * fine - coarse


def assert_order_half(model, **settings):
    # Against a reference with step d, the mean square is C(Δ − d), which tilts the slope slightly.
    dts, finest = 2.0 ** -np.arange(8, 11), 2.0**-14
    expected = np.polyfit(np.log(dts), np.log(dts - finest), 1)[0] / 2
    study = hsfde.step_error(model, T=1, dts=dts, dt_ref=finest, paths=1000, radius=50, **settings)
    standard_error = (study.order_high - study.order_low) / 3.92
    assert abs(study.order - expected) < Z * standard_error < 0.25


def test_sciml_problem_limit():
    assert_mean(extrapolated(SCIML, 1, 2**-8, paths=40000), 2.125 - 1.625 * math.exp(-4))


def test_sciml_problem_order():
    assert_order_half(SCIML)


def test_kuechler_mensch_stationary_variance():
    # The slowest mode fades like exp(−0.318 t), so by t = 30 the start is forgotten.
    squares = extrapolated(scalar("-m", "1", 0, LAG_ONE), 30, 2**-6, np.square, paths=20000)
    assert_mean(squares, (1 + math.sin(1)) / (2 * math.cos(1)))


def test_method_of_steps():
    model = scalar("-m", history=0, measure=LAG_ONE, extra="initial = 1")
    assert extrapolated(model, 10, 2**-12, paths=1)[0] == pytest.approx(19223 / 362880, abs=2**-24)  # O(Δ²)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("p", [1, 2])
def test_limit_moments_of_switching_geometric_motion(scheme, p):
    a, s = np.array([0.3, -1]), np.array([0.2, 0.5])
    expected = 1.5**p * expm(GENERATOR + np.diag(p * a + p * (p - 1) * s**2 / 2)).sum(axis=1)[0]
    model = scalar("a*x", "s*x", 1.5, extra=SWITCHED)
    assert_mean(
        extrapolated(model, 1, 2**-7, lambda x: x**p, paths=40000, scheme=scheme, radius=50), expected
    )


@pytest.mark.parametrize("scheme", SCHEMES)
def test_limit_with_switching_noise_and_infinite_memory(scheme):
    # m' = 2(x − m), so v = (x, m) is linear, and E v⊗v in each regime solves a linear ODE.
    model = scalar("a*x + b*m", "s*x", "exp(u)", '{ kind = "exponential", rate = 2 }', extra=SWITCHED)
    blocks, eye, start = np.kron(GENERATOR.T, np.eye(4)), np.eye(2), np.array([1, 2 / 3])
    for i, (a, b, s) in enumerate([(0.3, 0.5, 0.2), (-1, 1.5, 0.5)]):
        A, S = np.array([[a, b], [2, -2]]), np.diag([s, 0])
        blocks[4 * i : 4 * i + 4, 4 * i : 4 * i + 4] += np.kron(A, eye) + np.kron(eye, A) + np.kron(S, S)
    moments = expm(blocks) @ np.r_[np.kron(start, start), np.zeros(4)]
    squares = extrapolated(model, 1, 2**-7, np.square, paths=40000, scheme=scheme, radius=50)
    assert_mean(squares, moments[0] + moments[4])


def test_exact_growth_under_a_gamma_memory_with_switched_noise():
    # ξ = e^u continues as E x = e^t if the gain undoes the measure's transform (2/3)^1.5 at 1.
    model = scalar("1.5^1.5*m", "s*x", "exp(u)", '{ kind = "gamma", shape = 1.5, rate = 2 }', extra=SWITCHED)
    assert_mean(extrapolated(model, 1, 2**-7, paths=20000), math.e)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_order_of_each_scheme(scheme):
    model = scalar("0.1*(m - x)", "0.6*x*sin(x)", "exp(u)", '{ kind = "exponential", rate = 2 }')
    assert_order_half(model, scheme=scheme)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_without_noise_each_scheme_has_order_one_towards_the_ode(scheme):
    model = scalar("-x^3", "0*x")
    errors = [abs(final(model, 1, dt=dt, paths=1, scheme=scheme)[0] - 3**-0.5) for dt in (2**-10, 2**-11)]
    assert errors[0] / errors[1] == pytest.approx(2, abs=2**-7)  # The next term is O(Δ).


@pytest.mark.parametrize("dt", [1 / 8, 1 / 50])
def test_euler_blows_up_exactly_beyond_the_threshold(dt):
    def end(factor, scheme):
        return final(scalar("-x^3", history=factor * math.sqrt(2 / dt)), 20, dt=dt, paths=1, scheme=scheme)[0]

    assert abs(end(0.999, "euler")) < 1
    assert not np.isfinite([end(1.001, "euler"), end(-1.001, "euler")]).any()
    assert abs(end(3, "truncated")) < 1
    assert abs(end(3, "tamed")) < 1


def test_log_scheme_is_exact_for_geometric_motion():
    model = scalar("0.3x", "2x")
    run = hsfde.simulate(model, T=2, dt=0.5, scheme="log", paths=20)
    np.testing.assert_allclose(
        run.x[..., 0], np.exp((0.3 - 2) * run.time.values + 2 * run.brownian[..., 0].values)
    )
    assert hsfde.step_error(model, T=1, scheme="log", paths=20).at_floor.all()
