"""Each kind of equation beyond the paper's: against the literal reference, a closed form, and its order."""

import math

import numpy as np
import pytest
from scipy import special, stats

import hsfde
from tests.models import Z, assert_mean, final
from tests.reference import assert_literal

SWITCHED = "\nQ = [[-1, 1], [2, -2]]\na = [1, 2]\nx(u) = 1 + 0.3 sin(3u)"
LITERAL = {
    "lag by regime": "dx = (1 - a x(t - tau)) dt + 0.3x dB\ntau = [0.33, 1.5]",
    "lag by time": "dx = (1 - a x(t - tau)) dt + 0.3x dB\ntau = 1 + 0.9 sin(2t)",
    "lag by state": "dx = (1 - a x(t - 0.3 - 0.4x^2)) dt + 0.3x dB",
    "proportional": "dx = (-a x + x(t/2)^2) dt + 0.3 x(0) dB",
    "sampled": "dx = (x - a x(floor(t/h)*h)) dt + 0.3x dB\nh = 0.3",
    "signed": "dx = (1 - x + a ∫_{-∞}^0 (3e^(2u) - 2e^u + u e^(3u)) x(t+u) du) dt + 0.3x dB",
    "timed": "dx = (1 - a x + ∫_{t-1}^t cos(s) x(s) ds) dt + 0.3x dB",
    "neutral": "d[x - 0.2a x(t-0.33) sin(t)] = -x dt + 0.3x dB",
    "neutral, spread": "d[x - 0.3 ∫_{-∞}^0 (e^u + u^2 e^u) x(t+u) du + 0.2 ∫_{-1}^0 sin(x(t+u)) du] "
    "= -a x dt + dB",
    "jumps": "dx = -x dt + 0.3x dB + 0.1a x dN + x (e^Z - 1) dM\n"
    "N = poisson(9a)\nM = poisson(3 + sin(x))\nZ = normal(0, 0.2)",
    "neutral jumps": "d[x - 0.5x(t-1)] = -x dt + uniform(-1, a) dN\nN = poisson(3)",
    "stratonovich": "dx = -a x dt + 0.3x y ∘ dB + 0.2x dW\ndy = -y dt + sin(x) y ∘ dB\n"
    "y(0) = 1\ncorr(B, W) = -0.6",
    "random start": "dx = (y(t-1) - a x + ∫_{-∞}^0 e^u y(t+u)^2 du) dt\n"
    "dy = -y(t - a) dt/3 + 0.1 dB\ny(0) = uniform(1, 2)",
    "later start": "dx = (sin(t) - a x(t - 1)) dt + 0.3x dB\nt0: -1",
}
MOVING_RATES = """dx = (c - x + 0.2 x(t-0.5)) dt + dB
c = [-1, 0, 1]
Q = [[-3 - x^2, 3, x^2], [2, -2 - p, p], [1 + sin(t), 4, -5 - sin(t)]]
p = 5 + 2c
x(0) = 1"""


@pytest.mark.parametrize("name", LITERAL)
@pytest.mark.parametrize("k", [0.04, 0.7, math.inf])
def test_equals_the_literal_reference(name, k):
    run = assert_literal(hsfde.loads(LITERAL[name] + SWITCHED), k=k, literal_k=min(k, 45), dt=0.05, T=3)
    assert len(np.unique(run.regime)) == 2


@pytest.mark.parametrize(
    ("name", "scheme"),
    [
        ("jumps", "log"),
        ("jumps", "truncated"),
        ("stratonovich", "log"),
        ("neutral", "tamed"),
        ("neutral", "projected"),
        ("neutral", "backward"),
        ("neutral jumps", "theta"),
        ("stratonovich", "backward"),
        ("later start", "theta"),
        ("lag by state", "backward"),
    ],
)
def test_other_schemes_equal_the_literal_reference(name, scheme):
    assert_literal(hsfde.loads(LITERAL[name] + SWITCHED), k=2, dt=0.05, T=3, scheme=scheme, radius=1.1)


def test_moving_rates_equal_the_literal_reference():
    assert len(np.unique(assert_literal(hsfde.loads(MOVING_RATES), k=2, dt=0.05, T=4).regime)) == 3


@pytest.mark.parametrize(
    ("integral", "tail"),
    [
        ("∫_0^t x(s) ds", lambda lag: -lag),
        ("∫_0^t e^(-2(t-s)) x(s) ds", lambda lag: np.exp(-2 * lag) / 2),
        ("∫_0^t (t-s)^(-0.4) x(s) ds", lambda lag: -(lag**0.6) / 0.6),
        ("∫_0^t cos(3s) x(t-s) ds", lambda lag: -np.sin(3 * lag) / 3),
        ("∫_{-∞}^0 e^u cos(u) x(t+u) du", lambda lag: np.exp(-lag) * (np.cos(lag) - np.sin(lag)) / 2),
        ("∫_{-2}^{-0.5} u x(t+u) du", lambda lag: (np.clip(lag, 0.5, 2) ** 2 - 4) / 2),
        ("∫_{-∞}^t e^(s-t) x(s)/sqrt(t-s) ds", lambda lag: math.sqrt(math.pi) * special.gammaincc(0.5, lag)),
    ],
)
@pytest.mark.parametrize("k", [0.7, math.inf])
def test_kernels_are_never_rescaled(integral, tail, k):
    model = hsfde.loads(f"dx = (1 - a x + {integral}) dt + 0.3x dB" + SWITCHED)
    assert_literal(model, k=k, literal_k=min(k, 45), dt=0.05, T=3, tail=tail)


def extrapolated(text, T, dt=2**-7, statistic=lambda x: x, **settings):
    """Richardson's combination on coupled paths, which cancels the bias of order Δ."""
    coarse, fine = (statistic(final(hsfde.loads(text), T, dt=step, **settings)) for step in (dt, dt / 2))
    return 2 * fine - coarse


@pytest.mark.parametrize(
    ("text", "T", "expected", "digits"),
    [
        ("y′ = −y(t − 1)\ny(u) = log(2 + u)", 1, 0.30685, 5),
        ("y′ + 4y + 5∫₀ᵗ y(s) ds = e⁻ᵗ\ny(0) = 0", 1, 0.023442, 6),
        ("x' = -x + integral(e^(-u^2) x(t + u), u, -inf, 0)\nx(u) = 1", 2, 0.8509, 4),
        ("x' = -x(t - 1 - 0.1x)\nx(u) = 1", 1, 0, 6),
        ("x' = cos(t)\nx(2) = sin(2)", 3, math.sin(3), 6),
        ("x' = -x(t - 1)\nx(u) = [[-1, 0], [-0.5, 2], [0, 1]]", 1, 1 - 0.5 - 0.75, 6),
    ],
)
def test_known_values(text, T, expected, digits):
    assert extrapolated(text, T, 2**-11, paths=1)[0] == pytest.approx(expected, abs=10**-digits)


@pytest.mark.parametrize(
    ("text", "T", "mean", "square"),
    [
        ("dx = x(t - τ)(dt + dB)\nτ = 1 + t/2\nx(u) = 1 + u", 2, 2, 4 + 2 / 3),
        ("dx = (−x + 0.5 x(t/2)) dt + 0.3x dB\nx(0) = 1", 1, 0.643503, None),
        ("d[x − 0.5 x(t − 1)] = −x dt + dB\nx(u) = 1", 2, -0.048604, 0.649300 + 0.048604**2),
        ("dx = −x dt + 0.5x dB + 0.4x dN\nN = poisson(2)\nx(0) = 1", 1, math.exp(-0.2), math.exp(0.17)),
        ("dx = Z dN\nN = poisson(3)\nZ = gamma(0.5, 2)", 1, 0.75, 0.75**2 + 3 * 0.1875),
        ("dx = (x − 3 x(⌊t/τ⌋τ)) dt + 0.5x dB\nτ = ¼\nx(0) = 1", 0.5, None, 0.236498**2),
        ("dx = 0.5x ∘ dW\nx(0) = 1", 1, math.exp(0.125), math.exp(0.5)),
        ("dx = dB - 2 dW\ncorr(B, W) = 0.5", 1, 0, 3),
        ("x' = -x(t - 1)\nx(0) = normal(1, 2)", 0.5, 0.5, 1.25),
    ],
)
def test_known_moments(text, T, mean, square):
    for statistic, expected in [(lambda x: x, mean), (np.square, square)]:
        if expected is not None:
            assert_mean(extrapolated(text, T, statistic=statistic, paths=20000), expected)


def test_rates_that_depend_on_the_state_give_the_known_mixture():
    text = """dx = (c − x) dt + √2 dB
    c = (−1, 1)
    q = 1/(1 + (3/7)e^(−2x))
    Q = [[-q, q], [1 - q, q - 1]]"""
    for statistic, expected in [(lambda x: x, 0.4), (np.square, 2)]:
        assert_mean(extrapolated(text, 30, 2**-4, statistic, paths=20000), expected)


@pytest.mark.parametrize(
    ("law", "twin"),
    [
        ("normal(1, 2)", stats.norm(1, 2)),
        ("lognormal(0, 0.5)", stats.lognorm(0.5)),
        ("uniform(-1, 3)", stats.uniform(-1, 4)),
        ("exponential(2)", stats.expon(scale=0.5)),
        ("gamma(0.3, 2)", stats.gamma(0.3, scale=0.5)),
        ("beta(2, 5)", stats.beta(2, 5)),
    ],
)
def test_random_starts_have_their_laws(law, twin):
    run = hsfde.simulate(hsfde.loads(f"x' = 0\ny' = 0\nx(0) = {law}\ny(0) = {law}"), T=1, dt=1, paths=40000)
    x, y = run.x.values[:, 0].T
    assert stats.kstest(x, twin.cdf).pvalue > 2 * stats.norm.sf(Z)
    assert_mean((twin.cdf(x) - 0.5) * (twin.cdf(y) - 0.5), 0)


@pytest.mark.parametrize(
    "name",
    ["lag by time", "proportional", "sampled", "signed", "neutral", "stratonovich", "jumps", "random start"],
)
def test_strong_order_is_at_least_one_half(name):
    step = hsfde.step_error(
        LITERAL[name] + SWITCHED, T=1.5, dts=2.0 ** -np.arange(6, 9), dt_ref=2**-11, paths=8000, q=1
    )
    assert step.order > 0.5 - Z * (step.order_high - step.order_low) / 3.92 > 0.2


@pytest.mark.parametrize("text", [LITERAL["lag by state"] + SWITCHED, MOVING_RATES])
def test_strong_order_where_the_state_moves_a_lag_or_a_rate(text):
    step = hsfde.step_error(text, T=1, dts=2.0 ** -np.arange(5, 8), dt_ref=2**-11, paths=2000, q=1)
    assert step.order > 0.5 - Z * (step.order_high - step.order_low) / 3.92 > 0


def test_jumps_and_starts_follow_the_seed_alone():
    model = hsfde.loads(
        "dx = Z dN\ndy = y(t-1) dt\nN = poisson(4)\nZ = normal(0, 1)\nx(0) = normal(0, 1)\ny(0) = beta(1, 2)"
    )
    coarse = hsfde.simulate(model, T=2, dt=1 / 4, paths=700, threads=1, check_step=False)
    fine = hsfde.simulate(model, T=2, dt=1 / 32, k=0.5, paths=300, threads=3, times=coarse.time)
    np.testing.assert_allclose(fine.x[..., 0], coarse.x[:300, :, 0], rtol=0, atol=1e-13)
    np.testing.assert_array_equal(fine.x[:, 0], coarse.x[:300, 0])
    assert (hsfde.simulate(model, T=2, paths=5, seed=1).x[:, 0] != coarse.x[:5, 0]).all()


@pytest.mark.parametrize(
    "text", [LITERAL[name] + SWITCHED for name in ("lag by state", "jumps", "stratonovich")] + [MOVING_RATES]
)
def test_threads_and_blocks_change_no_bit(text, monkeypatch):
    expected = hsfde.simulate(text, T=1, dt=2**-6, paths=300, threads=1)
    monkeypatch.setattr("hsfde._solver.running.threads._SMALLEST_CHUNK", 1)
    monkeypatch.setattr("hsfde._solver.stages.program.Program.lanes", 3)
    assert hsfde.simulate(text, T=1, dt=2**-6, paths=300, threads=3).identical(expected)


@pytest.mark.parametrize("name", ["lag by time", "neutral", "jumps", "stratonovich", "later start"])
def test_the_rate_is_measured_and_guaranteed_only_in_the_papers_class(name, monkeypatch):
    text = LITERAL[name].replace(" dt", " dt + 0.2v dt", 1) + SWITCHED.replace("1 + 0.3 sin(3u)", "e^u")
    text += "\nv = ∫_{-∞}^0 3e^(3u) x(t+u) du\nassumes: lipschitz"
    direct = hsfde.truncation_error(text, T=4, paths=60, dt=2**-5, short_ks=[])
    monkeypatch.setattr("hsfde._studies.cuts.errors._PRECISE", math.inf)
    cut = hsfde.truncation_error(text, T=4, paths=60, dt=2**-5, short_ks=[])
    assert cut.linearised.all() and not direct.linearised[0]
    assert cut.error[0] == pytest.approx(float(direct.error[0]), rel=1e-5)  # Direct runs are that precise.
    assert cut.rate == pytest.approx(2 * (3 + 1))
    in_class = name in ("stratonovich", "later start")
    assert np.isfinite(cut.guaranteed_rate) == in_class
    assert ("do not cover" in cut.attrs["notes"]) != in_class


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x' = -1 + 0x(t - x)\nx(u) = 1", "a lag became negative"),
        ("x' = 1 + 0x(t - x^2)\nx(u) = 1 + 0sqrt(2 + u)", "history is not finite"),
        ("dx = -dt + dN\nN = poisson(x)\nx(0) = 0.01", "a rate became negative"),
        ("x' = [-1, -2]\nQ = [[-x, x], [x, -x]]\nx(0) = 0.01", "a rate became negative"),
    ],
)
def test_a_path_that_cannot_go_on_says_why(text, words):
    with pytest.warns(hsfde.ResultWarning, match=words) as caught:
        run = hsfde.simulate(text, T=3, paths=1)
    assert (len(caught), run.nonfinite_share) == (1, 1)
