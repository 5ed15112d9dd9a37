"""A rescaled path is the plain path, for as long as floats can hold that."""

import numpy as np
import pytest

import hsfde
from tests.models import scalar

LAGS = {
    "exponential": '{ kind = "exponential", rate = 12 }',
    "gamma": '{ kind = "gamma", shape = 3, rate = 14 }',
    "convolved": '{ kind = "gamma", shape = 1.5, rate = 14 }',
    "uniform": '{ kind = "uniform", min = 0.1, max = 0.5 }',
    "dirac": '{ kind = "dirac", lag = 0.25 }',
}

pytestmark = pytest.mark.parametrize("scheme", ["euler", "heun"])


def assert_same_sizes(model, about=0, atol=1e-6, **settings):
    settings |= {"dt": 2**-6, "paths": 8, "check_step": False}
    found = hsfde.stability(model, q=None, about=about, **settings)
    run = hsfde.simulate(model, times=found.time.values, **settings)
    plain = np.log(np.hypot.reduce(np.abs(run.x.values - about), axis=2))
    plain = plain[: found.sizes["sample"]]
    seen = plain > (-24 if about else -345)  # Below that, x² has underflowed.
    np.testing.assert_allclose(found.sample_log_size.values[seen], plain[seen], atol=atol)
    return plain


@pytest.mark.parametrize("measure", LAGS)
@pytest.mark.parametrize("drift", ["-6x + 0.5m - x^3", "6x + m + sin(x)"])
def test_each_measure_at_both_ends(measure, drift, scheme):
    model = scalar(drift, "0.5x", "exp(u)", LAGS[measure])
    assert np.abs(assert_same_sizes(model, T=80, k=1, scheme=scheme)).max() > 200


@pytest.mark.parametrize(
    "text",
    [
        "dx = (-8x + sqrt(m)) dt + x dB\nm = ∫_{-∞}^0 e^(20u) x(t + u)^2 du\nx(u) = 1",
        "d[x - 0.1x(t - 0.125)] = -6x dt + x dB\nx(u) = 1",
        "dx = (-8x + x(t - 0.2 - 0.1sin(t))) dt + 0.4x dN\nN ~ Poisson(2)\nx(u) = 1",
        "dx = (a x + y) dt + x dB\ndy = (-x - 9y) dt\na = [-4, -9]\nQ = [[-1, 1], [2, -2]]\nx(0)=1\ny(0)=2",
    ],
)
def test_other_equations(text, scheme):
    assert assert_same_sizes(text, T=60, scheme=scheme).min() < -200


def test_a_history_that_is_still_read_keeps_its_true_size(scheme):
    model = scalar("-8x + m", "0.5x", "exp(-6u - 420)", '{ kind = "dirac", lag = 70 }', extra="initial = 1")
    plain = assert_same_sizes(model.replace(r=7), T=60, scheme=scheme)
    assert plain[:, -1] == pytest.approx(-360, abs=5)


def test_about_a_point_whose_memory_does_not_vanish(scheme):
    model = scalar("2 - 3x + m", "0.3(x - 1)", "1.5", '{ kind = "exponential", rate = 2 }', of="x^2")
    # The plain path has only 5 digits of its distance left at e^-24, and ours is linear to 1e-5 from 2^-17.
    assert assert_same_sizes(model, about=1, atol=2e-3, T=100, k=3, scheme=scheme).min() < -30
