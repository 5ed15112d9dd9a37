"""Stationary laws that are known exactly."""

import math

import numpy as np
import pytest
from scipy import stats

import hsfde
from hsfde._studies.stationary_law import stationary_law
from tests.models import Z, scalar

OU = scalar("-x", "1")
MEMORY = scalar("m - 2*x", "1", measure='{ kind = "exponential", rate = 1 }')
MIXTURE = """
dx = (c - x) dt + sqrt(2) dB
c = [-1, 1]
up = 1/(1 + (3/7)*exp(-2x))
Q = [[-up, up], [1 - up, up - 1]]
x(0) = 1
"""


def assert_holds(law, name, exact):
    """Within Z standard errors, as the 95% interval gives them."""
    value, low, high = (law[name + end].values.ravel() for end in ("", "_low", "_high"))
    assert np.all(np.abs(value - exact) <= (high - low) / 2 * Z / 1.96), (name, value, low, high)


def assert_density(values, density, exact, samples):
    """By its distribution function, whose standard error is at most 1/(2√n)."""
    width = values[1] - values[0]
    gap = np.cumsum(density) * width + exact.cdf(values[0] - width / 2) - exact.cdf(values + width / 2)
    assert np.abs(gap).max() < Z / (2 * math.sqrt(samples))


@pytest.mark.parametrize(
    ("model", "exact"),
    [
        (MEMORY, stats.norm(0, math.sqrt(1 / 3))),
        (scalar("x*(1 - x)", "0.5*x"), stats.gamma(7, scale=1 / 8)),
        (scalar("-x(t - 1)", "1"), stats.norm(0, math.sqrt((1 + math.sin(1)) / (2 * math.cos(1))))),
    ],
    ids=["memory", "logistic", "Küchler and Mensch"],
)
def test_known_laws(model, exact):
    law = stationary_law(model, paths=300)
    assert law.settled and not law.warnings and "No T was given" in law.notes and law.attrs["T"] == 100
    assert_holds(law, "average", exact.mean())
    assert_holds(law, "variance", exact.var())
    samples = min(float(law.effective_samples[0]), 300 * 100 / 4)  # An oscillation flatters the average.
    assert_density(law.value.values[0], law.density.values[0], exact, samples)
    assert np.abs(exact.cdf(law.quantiles[0]) - law.probability).max() < Z / (2 * math.sqrt(samples))


def test_the_law_in_each_regime():
    law = stationary_law(hsfde.loads(MIXTURE), paths=200, T=200)
    assert law.settled and not law.warnings
    for name, exact in [("average", 0.4), ("variance", 1.84), ("regime_share", [0.3, 0.7])]:
        assert_holds(law, name, exact)
    assert_holds(law, "regime_average", [-1, 1])
    assert_holds(law, "regime_variance", [1, 1])
    for density, centre, share in zip(law.regime_density.values[:, 0], (-1, 1), (0.3, 0.7)):
        assert_density(law.value.values[0], density, stats.norm(centre), share * law.effective_samples[0])


@pytest.mark.parametrize(("paths", "T"), [(1, 40_000), (400, 100)])
def test_correlated_samples_are_counted(paths, T):
    law = stationary_law(OU, paths=paths, T=T, dt=1 / 32, check_step=False)
    exact = paths * (T - law.burn_in) / 2
    assert abs(np.log(law.effective_samples[0] / exact)) < Z * math.sqrt(2 / (max(paths, 16) - 1))
    assert law.lag[-1] > 2
    # The shortest window that holds such lags has 4000 units of time in all.
    np.testing.assert_allclose(law.autocorrelation[0], (31 / 32) ** (32 * law.lag), atol=Z / math.sqrt(4000))


def test_the_burn_in_follows_the_start():
    near, far = (stationary_law(scalar("-x", "1", history=x), paths=200, dt=1 / 32) for x in (0, 1e6))
    assert near.burn_in < math.log(1e6) < far.burn_in
    assert far.settled and not far.warnings
    assert_holds(far, "average", 0)
    assert_holds(far, "variance", 0.5)


@pytest.mark.parametrize(("time", "size", "level"), [(1e-4, 1e-30, 0), (50, 1e30, 0), (1, 1, 1e9)])
def test_other_scales(time, size, level):
    model = scalar(f"({level} - x)/{time}", f"{size}*sqrt(2/{time})", history=level)
    law = stationary_law(model, T=60 * time, paths=64)
    assert law.settled and not law.warnings
    assert_holds(law, "average", level)
    assert_holds(law, "variance", size**2)
