"""The paper's examples against values from an independent implementation of the sum."""

import math

import numpy as np
import pytest

import hsfde
from tests.models import Z, assert_mean


@pytest.mark.parametrize(
    ("name", "ks", "rate", "guaranteed", "first_error", "sd_over_seeds"),
    [
        ("volatility", range(10, 15), 6, 0.2, 1.4e-10, 0.4e-10),
        ("lotka-volterra", range(10, 19, 2), 4, math.nan, 3.5e-13, 0.13e-13),
    ],
)
def test_error_against_k(name, ks, rate, guaranteed, first_error, sd_over_seeds):
    model = hsfde.load(name)
    cut = hsfde.truncation_error(model, T=10, ks=ks, k_ref=200, dt=2**-6, paths=1000)
    assert cut.rate == pytest.approx(rate, abs=0.005)  # The value is given to two decimals.
    assert cut.rate_low <= cut.rate <= cut.rate_high
    assert cut.predicted_rate == pytest.approx(rate, abs=1e-9)
    assert float(cut.guaranteed_rate) == pytest.approx(guaranteed, nan_ok=True)
    assert cut.in_fit.all()
    np.testing.assert_allclose(cut.fitted, cut.error, rtol=0.01)
    many = hsfde.truncation_error(model, ks=ks[:2], k_ref=200, paths=16000)
    assert abs(many.error[0] - first_error) < Z * sd_over_seeds / 4 + 0.05 * 10 ** math.floor(
        math.log10(first_error)
    )


@pytest.mark.parametrize(("rate", "r"), [(1, 0.4), (2, 0.1), (1, 0.9), (4, 3.5), (0.25, 0.2)])
def test_the_three_rates_meet_at_the_edge(rate, r):
    cut = hsfde.truncation_error(hsfde.load("edge").replace(rate=rate, r=r), paths=100)
    for name in ("rate", "predicted_rate", "guaranteed_rate"):
        assert cut[name] == pytest.approx(2 * (rate - r), rel=1e-6)


@pytest.mark.parametrize(
    ("name", "means", "sds"),
    [("volatility", [0.975], [0.315]), ("lotka-volterra", [0.428, 0.275], [0.261, 0.226])],
)
def test_distribution_at_ten(name, means, sds):
    x = hsfde.simulate(hsfde.load(name), paths=40000, times=[10]).x.values[:, 0]
    for values, mean, sd in zip(x.T, means, sds):
        # The published values carry the same sampling error as ours, and three decimals.
        for samples, expected in [(values, mean), ((values - values.mean()) ** 2, sd**2)]:
            assert_mean(samples, expected, slack=(2**0.5 - 1) * Z * samples.std() / 200 + 0.0005)


def against_the_step(name, published, paths=2000, dt_ref=2**-16):
    """The study, with each mean square checked against the root that is published for 4000 paths."""
    step = hsfde.step_error(hsfde.load(name), dts=list(published), k_ref=200, dt_ref=dt_ref, paths=paths)
    expected = np.array(list(published.values())) ** 2
    standard_error = (step.high**2 - step.low**2) / 3.92 * (1 + paths / 4000) ** 0.5  # ours and theirs
    assert (abs(step.error**2 - expected) < Z * standard_error + 0.05 * expected).all()  # Two digits.
    return step


def test_lotka_volterra_against_the_step():
    step = against_the_step("lotka-volterra", {2**-6: 0.0165, 2**-8: 0.0082, 2**-10: 0.0041, 2**-12: 0.0020})
    assert abs(step.order - 0.51) < Z * (step.order_high - step.order_low) / 3.92 * 1.5**0.5 + 0.005


def test_volatility_against_the_step():
    # At coarse steps, a few paths in 10,000 end in the other well and hold most of the error. Only a
    # sample with many of them knows its standard error; a coarser reference makes one affordable.
    against_the_step("volatility", {2**-6: 0.074, 2**-8: 0.031}, paths=40000, dt_ref=2**-12)
    step = against_the_step("volatility", {2**-10: 0.0063, 2**-12: 0.0025})
    assert "Heavy tails" in step.attrs["warnings"]
