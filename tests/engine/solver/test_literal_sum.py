"""Every fast form of the memory sum, and every scheme, equals the literal one."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import hsfde
from hsfde._equation.expressions.tree import FUNCTIONS
from tests.models import RICH, scalar
from tests.reference import assert_literal

MEASURES = [
    '{ kind = "exponential", rate = 1.3 }',
    '{ kind = "gamma", shape = 3, rate = 2 }',
    '{ kind = "gamma", shape = 24, rate = 20 }',
    '{ kind = "gamma", shape = 60, rate = 40 }',
    '{ kind = "gamma", shape = 0.4, rate = 1 }',
    '{ kind = "uniform", min = 0, max = 1 }',
    '{ kind = "uniform", min = 0.33, max = 4.71 }',
    '{ kind = "uniform", min = 0.31, max = 0.32 }',
    '{ kind = "uniform", min = 0.29, max = 0.32 }',
    '{ kind = "dirac", lag = 0 }',
    '{ kind = "dirac", lag = 0.001 }',
    '{ kind = "dirac", lag = 0.3 }',
    '{ kind = "dirac", lag = 0.77 }',
    '{ kind = "dirac", lag = 12 }',
    '{ kind = "lomax", shape = 5, scale = 0.7 }',
    '[{ kind = "exponential", rate = 2, weight = 0.25 }, { kind = "dirac", lag = 0, weight = 0.25 },'
    ' { kind = "lomax", shape = 6, scale = 2, weight = 0.5 }]',
]


def remembering(measure, history="1 + 0.5*cos(2u)"):
    return scalar("1 - x + 0.5*sin(m)", "0.3*x", history, measure, of="x^2", extra="initial = 0.2")


@pytest.mark.parametrize("scheme", ["euler", "truncated", "tamed", "log", "projected", "backward", "theta"])
@pytest.mark.parametrize("k", [0.7, 6, math.inf])
def test_several_states_shared_noise_and_three_regimes(scheme, k):
    run = assert_literal(
        hsfde.loads(RICH), k=k, literal_k=min(k, 40), dt=1 / 32, T=3, scheme=scheme, radius=1.6, paths=300
    )
    assert set(np.unique(run.regime)) == {1, 2, 3}
    assert (run.radius_share > 0) == (scheme in ("truncated", "projected"))


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("k", [0.01, 0.3, 0.8, 1.6, 2.95, 3, 5.03, math.inf])
def test_each_measure_at_each_cut(measure, k):
    assert_literal(remembering(measure), k=k, literal_k=min(k, 600), dt=0.05, T=3)


@pytest.mark.parametrize("k", [0.5, 1.7, 20])
@pytest.mark.parametrize("measure", ['{ kind = "lomax", shape = 0.8, scale = 0.2 }', MEASURES[6]])
def test_thousands_of_steps(measure, k):
    assert_literal(remembering(measure), k=k, dt=2**-9, T=5, paths=1)


@pytest.mark.parametrize(
    ("pdf", "tail"),
    [
        ("2/sqrt(pi)*exp(-u^2)", special.erfc),
        ("u^2*exp(u)/2", stats.gamma(3).sf),
        ("exp(u)/sqrt(-pi*u)", stats.gamma(0.5).sf),
        ("max(0, 1.3 + u)*2/1.69", lambda lag: np.maximum(0, 1 - lag / 1.3) ** 2),
        ("(1 + sign(u + 0.71))/1.42", lambda lag: np.maximum(0, 1 - lag / 0.71)),
        ("5/(1 - u)^6", stats.lomax(5).sf),
    ],
)
@pytest.mark.parametrize("k", [0.6, 4, math.inf])
def test_typed_density(pdf, tail, k):
    model = remembering(f'{{ kind = "density", pdf = "{pdf}" }}')
    assert_literal(model, k=k, literal_k=min(k, 600), dt=0.05, T=3, tail=tail)


@pytest.mark.parametrize(
    ("measure", "history", "k", "literal_k"),
    [
        ('{ kind = "gamma", shape = 1.5, rate = 1 }', "exp(-0.4u)", math.inf, 300),
        ('{ kind = "gamma", shape = 1.5, rate = 1 }', "exp(-0.4u)", 200, 200),
        ('{ kind = "exponential", rate = 1 }', "exp(-0.45u)", math.inf, 400),
        ('{ kind = "exponential", rate = 0.002 }', "sin(u)", math.inf, 2e4),
        ('{ kind = "lomax", shape = 3, scale = 1 }', "abs(sin(u))^0.5", math.inf, 2e4),
        ('{ kind = "lomax", shape = 0.3, scale = 1 }', "1 + exp(u)", math.inf, 50),
        ('{ kind = "lomax", shape = 0.3, scale = 1 }', "1 + exp(u)", 1e9, 50),
        ('{ kind = "lomax", shape = 1.5, scale = 1 }', "1/(1 - u)", math.inf, 2e4),
        ('{ kind = "lomax", shape = 1.5, scale = 1 }', "sin(u)", 3000, 3000),
        ('{ kind = "lomax", shape = 1.5, scale = 1 }', "exp(-(u + 100)^2)", math.inf, 300),
        ('{ kind = "gamma", shape = 400, rate = 2 }', "cos(u)", math.inf, 400),
    ],
)
def test_far_tail_of_the_history(measure, history, k, literal_k):
    assert_literal(remembering(measure, history), k=k, literal_k=literal_k, dt=1 / 8, T=2, paths=1)


def test_far_tail_beyond_the_range_of_floats():
    rate, growth, dt = 1.0, 0.995, 1 / 8
    model = scalar("-x", history=f"exp(-{growth}u)", measure=f'{{ kind = "exponential", rate = {rate} }}')
    geometric_series = math.expm1(rate * dt) / math.expm1((rate - growth) * dt)
    run = hsfde.simulate(model, T=1, dt=dt, paths=1)
    assert run.memory[0, 0, 0] == pytest.approx(geometric_series, rel=1e-10)


def test_slow_power_tail_against_the_zeta_function():
    # With ξ = −u and Δ = scale = 1, the sum is Σ P(lag > m) = Σ (1 + m)^−shape.
    model = scalar("-x", history="-u", measure='{ kind = "lomax", shape = 1.5, scale = 1 }')
    assert hsfde.simulate(model, T=4, dt=1, paths=1).memory[0, 0, 0] == pytest.approx(
        special.zeta(1.5), rel=1e-10
    )


@pytest.mark.parametrize(
    ("measure", "history"),
    [
        ('{ kind = "exponential", rate = 1 }', "exp(-u)"),
        ('{ kind = "exponential", rate = 1 }', "exp(-2u)"),
        ('{ kind = "lomax", shape = 1, scale = 1 }', "-u"),
        ('{ kind = "lomax", shape = 0.5, scale = 1 }', "-u"),
        ('{ kind = "lomax", shape = 3, scale = 1 }', "exp(-0.05u)"),
    ],
)
def test_divergent_history_is_refused_but_can_be_cut(measure, history):
    model = scalar("-x + tanh(m)", history=history, measure=measure)
    with pytest.raises(hsfde.ModelError, match=r"memory\.m.*diverges.*finite k"):
        hsfde.simulate(model, T=1, paths=1)
    assert_literal(model, k=5, dt=1 / 16, T=1)


@pytest.mark.parametrize("measure", MEASURES)
def test_memory_of_a_square_never_rounds_below_zero(measure):
    model = scalar("-1 + 0*sqrt(m)", history="max(1 + u, 0)", measure=measure, of="max(x, 0)^2")
    assert hsfde.simulate(model, T=8, k=1.5, dt=0.01, paths=1).nonfinite_share == 0


def test_every_function_compiles_to_what_numpy_gives():
    arguments = {"min": "x, 0.5", "max": "0.5, x", "mod": "x, 0.3", "acosh": "1 + x", "sign": "x - 0.5"}
    terms = " + ".join(f"{name}({arguments.get(name, 'x')})" for name in FUNCTIONS)
    assert_literal(
        scalar(f"0.01*({terms} + x^-2 + x^0.5 + x^1.5 + 2^x + x^0)", history=0.4), k=1, dt=1 / 16, T=1
    )


lags = st.floats(0.05, 3)
parts = st.one_of(
    st.builds(lambda a: {"kind": "exponential", "rate": a}, lags),
    st.builds(lambda a, b: {"kind": "gamma", "shape": a, "rate": b}, st.integers(1, 5) | lags, lags),
    st.builds(lambda a, b: {"kind": "uniform", "min": a - 0.05, "max": a + b}, lags, lags),
    st.builds(lambda a: {"kind": "dirac", "lag": a / 50}, st.integers(0, 150)),
    st.builds(lambda a, b: {"kind": "lomax", "shape": a, "scale": b}, lags, lags),
)
bounded = st.recursive(
    st.sampled_from(["x", "y", "m", "n", "t", "a", "omega", "2", "0.3"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner)
        | st.builds("{}({})".format, st.sampled_from(["sin", "abs", "-", "erf"]), inner)
    ),
    max_leaves=6,
).map("tanh({})".format)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.lists(parts, min_size=1, max_size=3),
    st.integers(1, 200),
    st.sampled_from([0.1, 1 / 16, 0.02]),
    st.integers(1, 70),
)
def test_random_measures(mixture, k, dt, steps):
    measure = [part | {"weight": 1 / len(mixture)} for part in mixture]
    model = hsfde.loads(RICH).replace(**{"memory.m.measure": measure})
    assert_literal(model, k=k / 37, dt=dt, T=steps * dt, scheme="tamed", paths=1)


@settings(max_examples=10, derandomize=True, deadline=None)
@given(bounded, bounded, bounded, st.sampled_from(["euler", "truncated", "tamed"]))
def test_random_equations(f, g, other, scheme):
    changes = {"state.x.drift": f, "state.y.diffusion": {"B1": g, "W": other}, "state.z.drift": [g, other, f]}
    model = hsfde.loads(RICH).replace(**changes)
    assert hsfde.loads(hsfde.dumps(model)) == model
    assert_literal(model, k=0.5, dt=1 / 16, T=2, scheme=scheme)
