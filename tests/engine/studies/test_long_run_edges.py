"""Stability and stationary laws with implicit schemes, stiffness, other time scales and bad input."""

import math

import numpy as np
import pytest

import hsfde
from tests.models import scalar


def geometric(a, s):
    return scalar("a*x", "s*x", extra=f"[parameters]\na = {a}\ns = {s}")


def assert_covers(result, name, exact):
    """Within four standard errors."""
    value, low, high = (result[name + end].item() for end in ("", "_low", "_high"))
    assert abs(value - exact) < high - low < 0.3 * abs(exact)


@pytest.mark.parametrize(("implicitness", "factor"), [(0, 3.25), (0.5, 0.209877), (1, 0.163265)])
def test_the_moment_exponent_is_that_of_the_theta_scheme(implicitness, factor):
    settings = {"scheme": "theta", "dt": 0.25, "T": 100, "check_step": False}
    result = hsfde.stability(geometric(-10, 2), implicitness=implicitness, **settings)
    assert_covers(result, "moment_exponent", 4 * math.log(factor))
    assert ("wrong sign" in result.warnings) == (factor > 1)


@pytest.mark.parametrize(("unit", "dt"), [(1e-6, None), (1e5, None), (1e6, 2e3)])
def test_an_exponent_in_other_units_of_time(unit, dt):
    result = hsfde.stability(geometric(-1 / unit, unit**-0.5), T=30 * unit, dt=dt, paths=100, q=None)
    assert_covers(result, "exponent", -1.5 / unit)


def test_a_default_step_that_stays_too_long_is_warned_of(monkeypatch):
    monkeypatch.setattr("hsfde._studies.growth.step._MOST_STEPS", 2**10)
    result = hsfde.stability(scalar("-1e6*x + 0.1*sin(x)"), T=1)
    assert result.exponent > 0 and np.isnan(result.exact_exponent)
    assert "decides the exponent, even its sign" in result.warnings
    assert float(result.local_exponent) == pytest.approx(-1e6 + 0.1)


def test_a_radius_that_hides_growth_is_warned_of():
    grows, dies = (
        hsfde.stability(geometric(a, 0.5), scheme="projected", dt=0.125, T=50, paths=20, q=None)
        for a in (1, -1)
    )
    assert "hide their growth" in grows.warnings and "hide their growth" not in dies.warnings


def test_a_stiff_law_that_the_step_ruins_claims_no_interval():
    model, settings = scalar("-1e4*x", "100"), {"dt": 0.01, "T": 20, "paths": 64}
    damped = hsfde.stationary_law(model, scheme="backward", **settings)
    assert damped.variance_high < 0.5 and "intervals may miss" in damped.warnings
    assert_covers(hsfde.stationary_law(model, scheme="theta", **settings), "variance", 0.5)


def test_progress_leaves_room_for_the_runs_that_a_finer_step_makes_long(monkeypatch):
    shares, ends, run = [0], [], hsfde._solver.running.runner.Runner.run

    def counted(runner, model, plans, paths):
        yield from run(runner, model, plans, paths)
        ends.append((len(paths) * plans[0].settings.steps, shares[-1]))

    monkeypatch.setattr("hsfde._solver.running.runner.Runner.run", counted)
    result = hsfde.stability(geometric(-1, 1), T=20, paths=500, scheme="euler", progress=shares.append)
    assert result.resampled and result.attrs["dt"] < 1 / 64
    work, shown = np.transpose(ends)
    assert np.abs(shown - work.cumsum() / work.sum()).max() < 0.15
    assert shares == sorted(shares) and shares[-1] == 1


@pytest.mark.parametrize(("key", "value"), [("cancel", True), ("about", 1e308)])
def test_refusals(key, value):
    with pytest.raises(hsfde.ModelError) as refusal:
        hsfde.stability(geometric(-1, 1), **{key: value})
    assert refusal.value.key == key
