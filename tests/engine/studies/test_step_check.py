"""A run is right, or says that it is not; and what it advises works."""

import math
import re

import numpy as np
import pytest
from scipy import integrate

import hsfde
from hsfde._limits import page_limits
from hsfde._solver.memory.history import Past, lag_sum, rough_sums
from tests.known_equations import judge, judge_default, random_equations
from tests.models import Z, scalar


def ode(**states):
    return hsfde.loads(
        "".join(f'state.{x} = {{ drift = "{f}", history = {x0} }}\n' for x, (f, x0) in states.items())
    )


def lagged(drift, lag, history=1):
    return scalar(drift, history=history, measure=f'{{ kind = "dirac", lag = {lag} }}')


def advice(run):
    return re.search(r"Use dt = ([^ ,]+?)(\.$|,)", run.attrs["warnings"], re.MULTILINE)[1]


FAST_NOISE = scalar("-x/0.01", "sqrt(2/0.01)")
EPIDEMIC = ode(S=("-0.5S*I/1e6", 999990), I=("0.5S*I/1e6 - 0.25I", 10))
LORENZ = ode(x=("10(y - x)", 1), y=("x*(28 - z) - y", 1), z=("x*y - 8/3*z", 1))
ROBERTSON = hsfde.loads("""
state.a = { drift = "-0.04a + 1e4*c*m", history = 1 }
state.b.drift = "0.04a - 1e4*c*m - 3e7*b^2"
state.c.drift = "3e7*b^2"
memory.m = { of = "b", measure = { kind = "dirac", lag = 0.01 } }
""")
TOO_LONG = {
    "stiff": (scalar("-200x"), {"T": 0.01}, "stiff: it relaxes in a time of 0.005", [math.exp(-2)]),
    "short lag": (lagged("-50m", 0.02), {"T": 1}, "the lag 0.02 of m is read as 0.0312", [0]),
    "oscillating": (
        ode(x=("20y", 1), y=("-20x", 0)),
        {"T": 1},
        "period of 0.31",
        [math.cos(20), -math.sin(20)],
    ),
    "growing": (scalar("5x", history=1e-20), {"T": 8}, "factor e in a time of 0.2", [1e-20 * math.exp(40)]),
    "forced": (scalar("100cos(200t)", history=0), {"T": 1}, "within a step", [math.sin(200) / 2]),
    "reactions": (ROBERTSON, {"T": 1}, "stiff", [0.96647, 3.074e-5, 0.03350]),
    "tamed reactions": (ROBERTSON, {"T": 1, "scheme": "tamed"}, "stiff", [0.96647, 3.074e-5, 0.03350]),
}


@pytest.mark.parametrize("name", TOO_LONG)
def test_a_default_step_is_refined_and_a_given_one_is_warned_of(name):
    model, settings, cause, expected = TOO_LONG[name]
    chosen = hsfde.simulate(model, paths=1, **settings)
    assert cause in chosen.attrs["notes"]
    assert chosen.attrs["warnings"] == ""
    assert (abs(chosen.x[0, -1] - expected) < np.ptp(chosen.x.values[0], axis=0) / 100).all()

    dt = min(1 / 64, settings["T"])
    with pytest.warns(hsfde.ResultWarning, match=f"too long.*{cause}"):
        given = hsfde.simulate(model, paths=1, dt=dt, **settings)
    assert given.attrs["dt"] == dt
    assert "tamed" not in given.attrs["warnings"]
    assert hsfde.simulate(model, paths=1, dt=advice(given), **settings).equals(chosen)
    assert hsfde.simulate(model.replace(**{"run.dt": dt}), paths=1, **settings).equals(given)


def test_a_stiff_equation_is_sent_to_backward_which_solves_it():
    with pytest.warns(hsfde.ResultWarning, match="stiff.*or the backward scheme at this step"):
        hsfde.simulate(ROBERTSON, T=1, dt=1e-3, paths=1)
    run = hsfde.simulate(ROBERTSON, T=1, dt=1e-3, paths=1, scheme="backward")
    assert run.attrs["warnings"] == ""
    np.testing.assert_allclose(run.x[0, -1], [0.96647, 3.074e-5, 0.03350], rtol=1e-3)  # O(Δ)


def test_backward_is_advised_where_no_explicit_step_is_in_reach():
    with pytest.warns(hsfde.ResultWarning, match="Use the backward scheme at this step"):
        hsfde.simulate(scalar("1e9*heaviside(t - 1)*(cos(t) - x)"), T=2, dt=1 / 64, paths=1)


def test_backward_is_not_advised_where_it_would_shrink_the_spread():
    with pytest.warns(hsfde.ResultWarning, match="stiff"):
        run = hsfde.simulate(FAST_NOISE, T=1, dt=1 / 16, paths=1)
    assert "backward" not in run.attrs["warnings"]


def test_a_step_too_long_to_solve_gets_a_shorter_one():
    with pytest.warns(hsfde.ResultWarning, match="x has no implicit step.*grows.*Use dt"):
        run = hsfde.simulate(scalar("5x"), T=1, dt=1 / 2, paths=1, scheme="backward")
    assert hsfde.simulate(scalar("5x"), T=1, dt=advice(run), paths=1, scheme="backward").unsolved_share == 0


def test_fast_noise_gets_its_spread():
    run = hsfde.simulate(FAST_NOISE, T=1, times=[1])
    bias = (1 - 50 * run.attrs["dt"]) ** -0.5 - 1  # Euler's stationary variance is 1/(1 − aΔ/2).
    assert bias < 0.02
    assert abs(run.x.std() - 1) < bias + Z / math.sqrt(2 * 1000)


@pytest.mark.parametrize("scheme", ["tamed", "truncated"])
def test_a_scheme_that_alters_the_equation_is_named(scheme):
    with pytest.warns(
        hsfde.ResultWarning, match=f"{scheme} scheme alters the equation. Use the euler scheme"
    ):
        hsfde.simulate(EPIDEMIC, T=100, scheme=scheme, paths=1)
    assert hsfde.simulate(EPIDEMIC, T=100, paths=1).x[0, -1, 0] == pytest.approx(203274, rel=1 / 64)  # O(Δ)


def test_a_solution_that_blows_up_gets_no_step():
    with pytest.warns(hsfde.ResultWarning, match=r"solution itself may blow up.* near t = (1|0\.99)"):
        run = hsfde.simulate(scalar("x^2"), T=2, paths=1)
    assert run.attrs["dt"] == 1 / 64
    assert "smaller dt" not in run.attrs["warnings"]


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        *((hsfde.load(name), {}) for name in hsfde.gallery() if name != "blow-up"),
        (scalar("x*(1 - x)", history=0.1), {}),
        (lagged("-m", 1), {"dt": 1 / 64}),
        (ode(x=("y", 1), y=("(1 - x^2)*y - x", 0)), {"T": 100, "scheme": "heun"}),
        (scalar("x*(1 - m)", history=1, measure='{ kind = "lomax", shape = 1.5, scale = 1 }'), {}),
        (scalar("x - x^3", "0.7"), {"T": 200}),
        (scalar("t", history=0), {}),
        (scalar("-x/1000", history=1e9), {"T": 1e4, "dt": 10}),
    ],
)
def test_adequate_runs_are_left_alone(model, settings):
    checked, plain = (hsfde.simulate(model, paths=2, check_step=check, **settings) for check in (True, False))
    assert checked.equals(plain)
    assert checked.attrs["warnings"] == ""


def relaxation(mu):
    return ode(x=("y", 2), y=(f"{mu}*(1 - x^2)*y - x", 0))


def worst_error(run, truth):
    return (abs(run.x.values[0] - truth) / np.ptp(truth, axis=0)).max()


def oscillator_error(run, mu):
    def drift(t, z):
        return z[1], mu * (1 - z[0] ** 2) * z[1] - z[0]

    solution = integrate.solve_ivp(drift, (0, run.attrs["T"]), [2, 0], "DOP853", run.time.values, rtol=1e-9)
    return worst_error(run, solution.y.T)


@pytest.mark.parametrize(("mu", "T"), [(5, 30), (1, 100)])
def test_a_default_step_gets_the_timing_right_and_keeps_the_result_small(mu, T):
    run = hsfde.simulate(relaxation(mu), T=T)
    assert run.attrs["warnings"] == ""
    assert oscillator_error(run, mu) < 0.01
    assert run.sizes["time"] == 64 * T + 1
    alone = hsfde.simulate(relaxation(mu), T=T, dt=run.attrs["dt"], times=[T], paths=1, check_step=False)
    assert run.x[:, -1].values.tolist() == alone.x[:, 0].values.tolist() * 1000


def test_a_given_step_that_is_off_by_its_timing_is_sent_to_heun():
    with pytest.warns(hsfde.ResultWarning, match="too long.*or the heun scheme at this step"):
        run = hsfde.simulate(relaxation(5), T=30, dt=2**-8, paths=1)
    assert oscillator_error(run, 5) > 0.2
    for change in ({"dt": advice(run)}, {"dt": 2**-8, "scheme": "heun"}):
        better = hsfde.simulate(relaxation(5), T=30, paths=1, times=run.time.values, **change)
        assert better.attrs["warnings"] == ""
        assert oscillator_error(better, 5) < 0.01


def test_backward_is_not_advised_where_it_is_off_by_its_timing_too():
    with pytest.warns(hsfde.ResultWarning, match="too long.*stiff"):
        run = hsfde.simulate(relaxation(5), T=30, dt=1 / 64, paths=1)
    assert "backward" not in run.attrs["warnings"]


def test_the_error_studies_keep_a_step_whose_error_they_can_measure():
    assert hsfde.step_error(relaxation(1), T=100, paths=1).dt.max() == 1 / 64


@pytest.mark.parametrize("lag", [0.33, 21.76 / 64])  # The second is rounded alike at 1/64 and at 1/256.
def test_a_rounded_lag_does_not_hide(lag):
    run = hsfde.simulate(lagged("-4m", lag), T=5, paths=1)
    t = run.time.values
    truth = sum((-4 * (t - (n - 1) * lag).clip(0)) ** n / math.factorial(n) for n in range(18))  # by steps
    assert run.attrs["warnings"] == ""
    assert worst_error(run, truth[:, None]) < 0.01
    assert run.x[0, -1, 0] == pytest.approx(truth[-1], rel=0.03)


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        (LORENZ, {"T": 40, "dt": 0.002}),
        (LORENZ, {"T": 40}),
        (ode(x=("-y - z", 1), y=("x + 0.2y", 1), z=("0.2 + z*(x - 5.7)", 1)), {"T": 200, "dt": 0.01}),
        (lagged("2m/(1 + m^9.65) - x", 2, 0.5), {"T": 400}),
    ],
)
def test_chaos_is_said_and_not_chased(model, settings):
    with pytest.warns(hsfde.ResultWarning, match="chaos.*follows the solution only up to t = "):
        run = hsfde.simulate(model, paths=1, **settings)
    assert run.attrs["T"] / run.attrs["dt"] < 2**18


def test_a_step_that_the_page_cannot_afford_is_said_and_its_advice_works():
    with page_limits():
        with pytest.warns(hsfde.ResultWarning, match="costs too much to try. Use the heun scheme") as said:
            run = hsfde.simulate(relaxation(5), T=30, paths=1)
        dt = re.search(r"heun scheme with dt = (\S+)\.", str(said[0].message))[1]
        better = hsfde.simulate(relaxation(5), T=30, paths=1, dt=dt, scheme="heun")
    assert oscillator_error(better, 5) < 0.01 < oscillator_error(run, 5)


@pytest.mark.parametrize("cut", [50 * 256, math.inf])
@pytest.mark.parametrize("history", ["1", "2 + cos(u)", "exp(-0.7u)"])
def test_the_pilots_rough_sums_are_near_the_full_ones(history, cut):
    kind = '"gamma", shape = 2.5, rate = 1' if "exp" in history else '"lomax", shape = 1.5, scale = 1'
    model = scalar("-m", history=history, measure=f"{{ kind = {kind} }}")
    past = Past(model, model.memory[0], 1 / 256, 1.0, lambda: None)
    full = lag_sum(past, model.measures[0], cut, 300)
    with rough_sums():
        rough = lag_sum(past, model.measures[0], cut, 300)
    # A constant history must stay an equilibrium. Other errors need only be far below the check's 1%.
    np.testing.assert_allclose(rough, full, rtol=1e-12 if history == "1" else 1e-3)
    assert history == "1" or (rough != full).any()


def test_the_check_can_be_switched_off_and_says_how_far_it_went():
    run = hsfde.simulate(FAST_NOISE, T=1, paths=1, check_step=False)
    assert (run.attrs["dt"], run.attrs["notes"], run.attrs["warnings"]) == (1 / 64, "", "")
    assert "checked only up to" in hsfde.simulate(scalar("-x"), T=1e4, paths=1, times=[0]).attrs["notes"]


def test_a_chosen_step_depends_on_neither_seed_nor_paths_and_serves_the_studies():
    model = scalar("-x/0.01 + m", "10", "exp(u)", '{ kind = "exponential", rate = 1 }')
    (dt,) = {hsfde.simulate(model, T=1, seed=n, paths=n, times=[1]).attrs["dt"] for n in (1, 200)}
    assert dt < 1 / 256
    assert hsfde.truncation_error(model, T=1, paths=2).attrs["dt"] == dt
    assert hsfde.step_error(model, T=1, paths=2).dt.max() == dt
    assert hsfde.total_error(model, T=1, paths=2, ks=[1], tolerance=1).dt.max() == dt


def test_no_miss_and_no_false_alarm_on_random_equations():
    verdicts = [judge(equation) for equation in random_equations(120, seed=0)]
    assert {"caught", "quiet"} <= set(verdicts)
    assert not {"missed", "false alarm"} & set(verdicts)


def test_default_steps_of_random_equations_are_right_and_no_finer_than_needed():
    verdicts = set(map(judge_default, random_equations(60, seed=0)))
    assert verdicts == {"kept", "refined", "left out"}


def test_guarding_a_root_as_advised_keeps_the_equation():
    with pytest.warns(hsfde.ResultWarning, match=r"write max\(x, 0\) for x there"):
        run = hsfde.simulate(scalar("1 - x", "sqrt(1 + x) + sqrt(x)"), T=2)
    assert "log scheme" not in run.attrs["warnings"]
    guarded = hsfde.simulate(
        scalar("1 - x", "sqrt(1 + max(x, 0)) + sqrt(max(x, 0))"), T=2, dt=run.attrs["dt"]
    )
    assert guarded.nonfinite_share == 0 < run.nonfinite_share
    np.testing.assert_array_equal(guarded.x.where(np.isfinite(run.x)), run.x)
