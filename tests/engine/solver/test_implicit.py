"""The implicit and projected schemes: known steps, hard steps, and steps that have no solution."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize

import hsfde
from hsfde._solver.stages import compiler
from tests.engine.studies.test_step_check import ode
from tests.models import RICH, assert_mean, final, scalar
from tests.reference import assert_literal

CUBIC = scalar("-x^3")
LINEAR = scalar("a*x", "s*x", extra="[parameters]\na = -10\ns = 2")
POLE = scalar("0.01/x - x", "1")


def backward(model, T=1, dt=1, **settings):
    return hsfde.simulate(model, T=T, dt=dt, scheme="backward", check_step=False, **{"paths": 1} | settings)


@pytest.mark.parametrize(("implicitness", "factor"), [(0, 3.25), (0.5, 0.209877), (1, 0.163265)])
def test_one_step_multiplies_the_mean_square(implicitness, factor):
    x = final(LINEAR, 0.25, dt=0.25, scheme="theta", implicitness=implicitness, paths=100_000)
    assert_mean(x**2, factor)


def test_theta_runs_from_euler_to_backward_on_one_compilation():
    def end(model=LINEAR, **settings):
        return final(model, 1, dt=1 / 32, paths=9, **settings)

    euler, implicit, half = end(), end(scheme="backward"), end(scheme="theta")
    compilations = compiler._loaded.cache_info().misses
    np.testing.assert_array_equal(end(scheme="theta", implicitness=0), euler)
    np.testing.assert_array_equal(end(scheme="theta", implicitness=1), implicit)
    np.testing.assert_array_equal(end(scheme="theta", implicitness="1/2"), half)
    assert (end(LINEAR.replace(a=-3), scheme="theta") != half).all()
    assert compiler._loaded.cache_info().misses == compilations


def test_any_implicitness_equals_the_literal_step():
    assert_literal(hsfde.loads(RICH), k=1, dt=1 / 8, T=2, scheme="theta", implicitness=0.8)


@pytest.mark.parametrize(("scheme", "share"), [("backward", 1), ("theta", 0.5), ("projected", 0)])
def test_strong_order_is_a_half(scheme, share):
    """Against geometric Brownian motion itself, for which the mean square error has a closed form."""
    a, s, expected = -0.5, 0.5, []
    for n in (64, 256, 1024):
        run = hsfde.simulate(
            LINEAR.replace(a=a, s=s), T=1, dt=1 / n, times=[1], paths=10_000, scheme=scheme, radius=50
        )
        up, down = 1 + (1 - share) * a / n, 1 - share * a / n
        square, cross = (up**2 + s**2 / n) / down**2, (up + s**2 / n) / down * math.exp(a / n)
        expected.append(square**n - 2 * cross**n + math.exp(2 * a + s**2))
        assert_mean((run.x.values - np.exp(a - s**2 / 2 + s * run.brownian.values)) ** 2, expected[-1])
    assert math.log(expected[1] / expected[2], 4) / 2 == pytest.approx(0.5, abs=0.05)


def test_the_trapezoidal_rule_has_order_two_under_forcing():
    study = hsfde.step_error(
        scalar("cos(3t) - x"), T=1, dts=[1 / 16, 1 / 32, 1 / 64], scheme="theta", paths=50
    )
    assert study.order == pytest.approx(2, abs=0.01)  # The reference's own error is 1/256 of the least.


def test_the_projected_state_is_the_path():
    with pytest.warns(hsfde.ResultWarning, match="radius of the projected scheme"):
        run = hsfde.simulate(
            scalar("-x^3", history=10),
            T=0.25,
            dt=1 / 8,
            scheme="projected",
            radius=2,
            paths=1,
            check_step=False,
        )
    assert list(run.x.values.ravel()) == [2, 1, 0.875]
    assert (run.radius_share, run.attrs["radius"]) == (1, 2)


@pytest.mark.parametrize(
    ("drift", "start", "bracket"),
    [
        ("-x^3", 1e3, (0, 20)),
        ("-x^3", 1e100, (1e33, 1e34)),
        ("10x*(1 - x)", 0.01, (0.01, 1)),  # Plain Newton goes to the negative root,
        ("-1e6*tanh(x)", 5, (0, 5)),  # goes round in a cycle,
        ("-10sin(x)", 1.5, (0, 1.5)),  # leaps to another well,
        ("-30sqrt(x)", 1, (0, 1)),  # leaves the domain,
        ("1 - sqrt(x)", 0, (0, 1)),  # or never moves.
        ("-5sin(x)/x", 1, (-3, -0.1)),  # This pole is none, and must be crossed.
    ],
)
def test_a_hard_step_finds_the_root_that_continues_the_path(drift, start, bracket):
    model = scalar(drift, history=start)
    tree = model.states[0].drift[0].tree
    root = optimize.brentq(lambda y: y - start - tree.evaluate({"x": y}), *bracket, xtol=1e-300)
    assert backward(model).x[0, 1, 0] == pytest.approx(root, rel=1e-13)


@pytest.mark.parametrize("drift", ["-30sqrt(x)", "1 - exp(x)", "-x"])
def test_decay_goes_on_to_rounding_and_underflow(drift):
    run = backward(scalar(drift), T=1200)
    assert run.unsolved_share == 0
    assert abs(run.x[0, -1, 0]) < 1e-15


def test_noise_never_throws_a_path_across_a_pole():
    run = backward(POLE, T=10, dt=0.25, paths=300)
    x, known = run.x.values[:, 1:, 0], run.x.values[:, :-1, 0] + np.diff(run.brownian.values[..., 0])
    assert (known < 0).mean() > 0.1
    np.testing.assert_allclose(x, (known + np.sqrt(known**2 + 0.0125)) / 2.5, rtol=1e-11)


def test_a_path_depends_on_no_other():
    whole = backward(POLE, T=10, dt=0.25, paths=3000, threads=1).x
    assert whole[:3].equals(backward(POLE, T=10, dt=0.25, paths=3).x)
    with ThreadPoolExecutor(2) as executor:
        assert whole.equals(backward(POLE, T=10, dt=0.25, paths=3000, executor=executor).x)


@pytest.mark.parametrize("dt", [1e-3, 1, 1e4, 1e9])
def test_robertsons_reactions_stay_positive_at_any_step(dt):
    model = ode(a=("-0.04a + 1e4*b*c", 1), b=("0.04a - 1e4*b*c - 3e7*b^2", 0), c=("3e7*b^2", 0))
    x = backward(model, T=20 * dt, dt=dt).x.values[0]
    a, b, c = x[1:].T
    assert (x[1:] > 0).all()
    np.testing.assert_allclose(x.sum(axis=1), 1, rtol=1e-9)
    np.testing.assert_allclose(c, x[:-1, 2] + dt * 3e7 * b**2, rtol=1e-12)
    np.testing.assert_allclose(a * (1 + 0.04 * dt), x[:-1, 0] + dt * 1e4 * b * c, rtol=1e-12)


@pytest.mark.parametrize("second", [0.01, 0])
def test_two_species_each_find_their_own_root(second):
    x = backward(ode(x=("10x*(1 - x)", 0.01), y=("10y*(1 - y)", second))).x[0, 1]
    root = (9 + math.sqrt(81.4)) / 20
    np.testing.assert_allclose(x, [root, root if second else 0], rtol=1e-14)


@pytest.mark.parametrize("n", [2, 7])
def test_a_system_with_a_zero_pivot(n):
    A = np.diag([1.0] + [-4] * (n - 1)) - 2 * np.eye(n, k=1) + 3 * np.eye(n, k=-1)
    drifts = [" + ".join(f"({a})*x{j}" for j, a in enumerate(row) if a) for row in A]
    x = backward(ode(**{f"x{i}": (drift, i + 1) for i, drift in enumerate(drifts)})).x[0, 1]
    np.testing.assert_allclose(x, np.linalg.solve(np.eye(n) - A, np.arange(1, n + 1)), rtol=1e-13)


def test_steps_without_a_solution_are_counted_and_never_used():
    with pytest.warns(hsfde.ResultWarning, match="were stopped.*implicit step had no solution"):
        run = backward(scalar("x^2", "1", history=0), paths=200)
    none = run.brownian.values[:, 1, 0] > 1 / 4  # y − y² is at most ¼.
    np.testing.assert_array_equal(np.isnan(run.x[:, 1, 0]), none)
    assert 0 < run.unsolved_share == none.mean() < 1


def test_implicitness_is_kept_by_files_and_results_in_the_oldest_format(tmp_path):
    model = CUBIC.replace(**{"run.scheme": "theta", "run.implicitness": 0.75})
    assert "format = 3" in hsfde.dumps(model)
    assert hsfde.loads(hsfde.dumps(model)) == hsfde.loads(hsfde.dumps(model, notation=True)) == model
    hsfde.save(hsfde.simulate(model, paths=1), tmp_path / "run.nc")
    assert hsfde.load_result(tmp_path / "run.nc").attrs["implicitness"] == 0.75
    assert backward(CUBIC).attrs["format"] == 3
    plain = hsfde.simulate(CUBIC, paths=1, implicitness=1).attrs
    assert (plain["format"], "implicitness" in plain) == (1, False)
    assert "Only theta" in plain["notes"]


@pytest.mark.parametrize("value", [-0.1, 1.1, math.nan, "half"])
def test_a_bad_implicitness_is_refused(value):
    with pytest.raises(hsfde.ModelError, match="implicitness"):
        hsfde.simulate(CUBIC, scheme="theta", implicitness=value)
