"""The heun and milstein schemes: against the literal reference, exact solutions, and their orders."""

import math

import numpy as np
import pytest

import hsfde
from tests.engine.solver.test_new_equations import LITERAL, MOVING_RATES, SWITCHED
from tests.models import RICH, Z, assert_mean, final
from tests.reference import _brownian_at, _switches, assert_literal

SWITCHING = "\nQ = [[-1, 1], [2, -2]]"
GEOMETRIC = hsfde.loads("dx = a x dt + s x dB\na = [1, -1]\ns = [0.2, 0.8]\nx(0) = 1" + SWITCHING)
MEASURES = ["dirac(1)", "dirac(0.33)", "dirac(0.01)", "dirac(0)", "exponential(2)", "gamma(3, 4)"]
MEASURES += ["gamma(2.5, 3)", "uniform(0.21, 1.3)", "uniform(0, 1)"]


def remembering(measure):
    """Its start is not the history's end."""
    return f"dx = (cos(t) - x^3 - 2m) dt\nm = ∫ x(t+u) mu(du)\nmu = {measure}\nx(u) = e^u\nx(0) = 0.3"


@pytest.mark.parametrize("scheme", ["heun", "milstein"])
@pytest.mark.parametrize("k", [0.7, math.inf])
def test_many_features_at_once_equal_the_literal_reference(scheme, k):
    assert_literal(hsfde.loads(RICH), k=k, literal_k=min(k, 60), dt=0.05, T=2, scheme=scheme, paths=11)


@pytest.mark.parametrize("scheme", ["heun", "milstein"])
@pytest.mark.parametrize(
    "name", sorted(LITERAL.keys() - {"neutral, spread", "lag by regime", "random start"})
)
def test_each_kind_of_equation_equals_the_literal_reference(scheme, name):
    assert_literal(hsfde.loads(LITERAL[name] + SWITCHED), k=2, dt=0.05, T=3, scheme=scheme)


@pytest.mark.parametrize("name", ["lag by regime", "random start"])
def test_heun_with_lags_by_regime(name):
    assert_literal(hsfde.loads(LITERAL[name] + SWITCHED), k=2, dt=0.05, T=3, scheme="heun")


@pytest.mark.parametrize("scheme", ["heun", "milstein"])
def test_moving_rates_equal_the_literal_reference(scheme):
    assert_literal(hsfde.loads(MOVING_RATES), k=2, dt=0.05, T=4, scheme=scheme)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("k", [0.04, 0.75, math.inf])
def test_heuns_memory_equals_the_literal_sum(measure, k):
    model = hsfde.loads(remembering(measure))
    assert_literal(model, k=k, literal_k=min(k, 30), dt=0.05, T=2, scheme="heun", paths=1)


@pytest.mark.parametrize(
    ("text", "T", "exact"),
    [
        ("x' = -x(t - 1)\nx(u) = 0\nx(0) = 1", 10, 19223 / 362880),
        ("x' = y\ny' = -x\nx(0) = 1\ny(0) = 0", 10, math.cos(10)),
        ("x' = -∫_0^t x(s) ds\nx(0) = 1", 3, math.cos(3)),
        (
            "x' = -2 ∫_{-∞}^0 e^(2u) x(t+u) du\nx(u) = 0\nx(0) = 1",
            2,
            math.exp(-2) * (math.cos(2) + math.sin(2)),
        ),
        ("x' = x - 3x(floor(2t)/2)\nx(0) = 1", 2, (3 - 2 * math.exp(0.5)) ** 4),
        ("x' = heaviside(t - 1) - x\nx(0) = 0", 2, 1 - math.exp(-1)),
        ("x' = x(t/2)^2\nx(0) = 1", 1, math.e),
        ("x' = x(t - 1/x)^2 e^(2/x - t)\nx(u) = e^u", 1, math.e),
        ("d[x - ∫_{-∞}^0 e^u x(t+u) du] = x/2 dt\nx(u) = e^u", 1, math.e),
    ],
)
def test_heun_has_order_2_without_noise(text, T, exact):
    errors = [abs(final(text, T, dt=dt, paths=1, scheme="heun")[0] - exact) for dt in (2**-6, 2**-9)]
    assert math.log2(errors[0] / errors[1]) / 3 > 1.8


def test_heun_is_continuous_in_a_lag():
    model, lags = hsfde.loads("x' = -4x(t - tau)\ntau = 0.33\nx(0) = 1"), np.linspace(0.31, 0.35, 41)
    coarse, fine = (
        np.array([final(model.replace(tau=tau), 2, dt=dt, paths=1, scheme="heun")[0] for tau in lags])
        for dt in (2**-6, 2**-10)
    )
    assert np.abs(np.diff(coarse)).max() < 2 * np.abs(np.diff(fine)).max()
    assert final(model, 5, paths=1, scheme="heun")[0] == pytest.approx(-0.08460, abs=16 * 5 / 64**2)


def test_milstein_has_order_1_against_the_exact_solution_under_switching():
    """Between switches the solution is an exponential of time and B."""
    paths, T, steps = 48, 1, 2.0 ** -np.array([4, 6, 8, 10])
    logs = np.zeros(paths)
    for path in range(paths):
        times, regimes = zip((0, 1), *_switches(GEOMETRIC, 0, path, T))
        B = [_brownian_at(GEOMETRIC, 0, path, 2**-14, time)[0] for time in (*times, T)]
        a, s = (np.array(GEOMETRIC.parameters[name])[np.array(regimes) - 1] for name in "as")
        logs[path] = np.sum((a - s**2 / 2) * np.diff([*times, T]) + s * np.diff(B))
    errors = {
        scheme: np.log(
            [abs(np.log(final(GEOMETRIC, T, dt=dt, paths=paths, scheme=scheme)) - logs) for dt in steps]
        )
        for scheme in ("euler", "milstein")
    }
    orders = {scheme: np.polyfit(np.log(steps), each, 1)[0] for scheme, each in errors.items()}
    assert_mean(orders["milstein"], 1)
    assert orders["euler"].mean() + Z * orders["euler"].std() / math.sqrt(paths) < 1


@pytest.mark.parametrize(
    ("scheme", "text", "dts", "dt_ref"),
    [
        ("heun", "dx = (a - x^3 - x(t - 0.33)) dt + dB\na = [1, -1]", [2**-4, 2**-6, 2**-8], 2**-13),
        ("milstein", "dx = -x dt + s cos(t) dB\ns = [0.2, 0.8]", [0.1, 0.01], 0.0002),
        (
            "milstein",
            "dx = -x(t-1) dt + s x dB + 0.5x dW\ns = [0.2, 0.8]\ncorr(B, W) = 0.6",
            [0.1, 0.01],
            0.0002,
        ),
    ],
)
def test_strong_order_1(scheme, text, dts, dt_ref):
    result = hsfde.step_error(f"{text}\nx(u) = 1{SWITCHING}", T=1, dts=dts, dt_ref=dt_ref, scheme=scheme, q=1)
    assert (
        result.order_high > 0.9 and result.order_low < 1.15
    )  # The reference's own error steepens it a little.


@pytest.mark.parametrize("scheme", ["heun", "milstein"])
def test_a_scheme_changes_neither_the_regimes_nor_the_noise_nor_depends_on_the_block(scheme):
    euler, ours, few = (
        hsfde.simulate(RICH, T=2, dt=0.25, paths=paths, scheme=name, check_step=False)
        for name, paths in [("euler", 300), (scheme, 300), (scheme, 3)]
    )
    np.testing.assert_array_equal(ours.regime, euler.regime)
    np.testing.assert_allclose(ours.brownian, euler.brownian, atol=1e-14)
    np.testing.assert_array_equal(ours.x[:3], few.x)


@pytest.mark.parametrize("scheme", ["heun", "milstein"])
@pytest.mark.parametrize("measure", ["exponential(4)", "gamma(2, 5)", "gamma(1.5, 5)"])
@pytest.mark.parametrize("k", [3.5, 4, 4.25])  # Beyond these, the difference is mostly rounding.
def test_the_linearised_error_of_a_cut_is_the_difference_of_two_runs(scheme, measure, k, monkeypatch):
    text = f"dx = (m - x^3) dt + s x dB\ns = [0.2, 0.5]\nm = ∫ x(t+u) mu(du)\nmu = {measure}\nx(u) = e^(u/4)"
    same = {
        "T": 4,
        "dt": 1 / 8,
        "ks": [k],
        "short_ks": [],
        "paths": 8,
        "scheme": scheme,
        "check_step": False,
    }
    monkeypatch.setattr("hsfde._studies.cuts.errors._PRECISE", -math.inf)
    direct = hsfde.truncation_error(text + SWITCHING, **same)
    monkeypatch.setattr("hsfde._studies.cuts.errors._PRECISE", 100)
    linear = hsfde.truncation_error(text + SWITCHING, **same)
    assert linear.linearised.all() and not direct.linearised.any()
    np.testing.assert_allclose(linear.path_error, direct.path_error, rtol=1e-3)


@pytest.mark.parametrize("scheme", ["euler", "heun", "milstein"])
@pytest.mark.parametrize("dt", [1 / 2, 1 / 64])
def test_a_count_does_not_go_negative(scheme, dt):
    deaths = final("dX = -dM\nM = poisson(2X)\nX(0) = 3", 1, dt=dt, paths=4000, scheme=scheme)
    assert set(deaths) <= {0, 1, 2, 3}
    if dt < 0.1:
        assert_mean(deaths, 0.40601, slack=2 * dt * 0.40601)  # Euler's bias for x′ = −2x
    two_ways = "dX = -dM - 2dN\nM = poisson(3X)\nN = poisson(X*(X - 1))\nX(0) = 6"
    assert final(two_ways, 1, dt=dt, paths=4000, scheme=scheme).min() == 0
