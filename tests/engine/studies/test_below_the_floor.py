"""Errors far below rounding, against a replay of the same paths in many digits."""

import math

import numpy as np
import pytest
from scipy import special

import hsfde
from tests.models import scalar
from tests.replay import log10_distances

VOLATILITY, SPECIES, EDGE = map(hsfde.load, ["volatility", "lotka-volterra", "edge"])
EXPONENTIAL = '{ kind = "exponential", rate = 4 }'
MIXED = (
    '[{ kind = "exponential", rate = 4, weight = 0.5 }, { kind = "exponential", rate = 4.1, weight = 0.5 }]'
)


def exponential(lag):
    return -4 * lag


def linear(history="exp(u)", measure=EXPONENTIAL, drift="-x + m/2"):
    return scalar(drift, "0.3x", history, measure)


CASES = {
    "volatility": (VOLATILITY.replace(rate=4), exponential, {"T": 10, "k": 11}),
    "truncated": (VOLATILITY.replace(rate=4), exponential, {"T": 10, "k": 11, "radius": 1.1}),
    "two truncated": (SPECIES.replace(rate=4), exponential, {"T": 10, "k": 10, "radius": 0.6}),
    "tamed": (SPECIES.replace(rate=4), exponential, {"T": 10, "k": 10, "scheme": "tamed"}),
    "log": (SPECIES.replace(rate=4), exponential, {"T": 10, "k": 10, "scheme": "log"}),
    "projected": (
        SPECIES.replace(rate=4),
        exponential,
        {"T": 10, "k": 10, "radius": 0.6, "scheme": "projected"},
    ),
    "backward": (SPECIES.replace(rate=4), exponential, {"T": 3, "k": 10, "scheme": "backward"}),
    "theta": (VOLATILITY.replace(rate=4), exponential, {"T": 3, "k": 11, "scheme": "theta"}),
    "backward on a kink": (
        scalar("9abs(x) - 12x - m", None, "max(0, -u - 12)", EXPONENTIAL),
        exponential,
        {"T": 2, "k": 200, "digits": 400, "scheme": "backward"},
    ),
    "worst time": (EDGE.replace(rate=4), exponential, {"T": 10, "k": 12, "over": "sup"}),
    "each path's worst": (EDGE.replace(rate=4), exponential, {"T": 10, "k": 12, "over": "path"}),
    "a near reference": (linear(), exponential, {"T": 10, "k": 12, "k_ref": 12.25}),
    "late defects rule": (linear("exp(-u)", drift="-3x + m/2 + 1"), exponential, {"T": 40, "k": 41}),
    "early defects rule": (linear(drift="2x + m"), exponential, {"T": 40, "k": 41}),
    "history lost in rounding": (linear("1 + exp(u)"), exponential, {"T": 2, "k": 50}),
    "history and tail underflow": (linear("exp(4u)"), exponential, {"T": 2, "k": 200, "digits": 760}),
    "oscillating history": (linear("sin(3u) + 1"), exponential, {"T": 4, "k": 15}),
    "on a kink": (
        scalar("abs(x) - 2x - m", None, "max(0, -u - 12)", EXPONENTIAL),
        exponential,
        {"T": 2, "k": 200, "digits": 400},
    ),
    "short cut": (VOLATILITY.replace(rate=4), exponential, {"T": 20, "k": 12}),
    "mixture": (
        linear(measure=MIXED),
        lambda s: np.logaddexp(-4 * s, -4.1 * s) - math.log(2),
        {"T": 2, "k": 15},
    ),
    "gamma": (
        linear(measure='{ kind = "gamma", shape = 2, rate = 4 }'),
        lambda lag: math.log1p(4 * lag) - 4 * lag,
        {"T": 2, "k": 200, "digits": 480},
    ),
    "gaussian": (
        linear(measure='{ kind = "density", pdf = "2/sqrt(pi)*exp(-u^2)" }'),
        lambda lag: special.log_ndtr(-lag * 2**0.5) + math.log(2),
        {"T": 2, "k": 30, "digits": 460},
    ),
    "power tail": (
        linear(measure='{ kind = "lomax", shape = 1.5, scale = 1 }'),
        lambda lag: -1.5 * math.log1p(lag),
        {"T": 2, "k": 64, "k_ref": 100},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_error_equals_a_many_digit_replay(name):
    model, log_tail, given = CASES[name]
    settings = {"dt": 1 / 8, "paths": 2, "radius": 2.5, "k_ref": given["k"] + 12} | given
    k, digits, over = settings.pop("k"), settings.pop("digits", 160), settings.pop("over", "end")
    distances = log10_distances(model, [log_tail], k=k, digits=digits, **settings)
    if over == "path":
        distances = distances.max(axis=1, keepdims=True)
    by_time = special.logsumexp(2 * math.log(10) * distances, axis=0, b=1 / 2) / math.log(10)
    expected = by_time.max() if over == "sup" else by_time[-1]
    for k_ref in [settings.pop("k_ref"), *[math.inf] * ("k_ref" not in given)]:
        cut = hsfde.truncation_error(model, ks=[k], k_ref=k_ref, over=over, **settings)
        assert cut.linearised.all()
        assert not cut.at_floor.any()
        # Three-point Gauss rules on a step of 1/8 set this; it is 2 parts in a million of the error.
        assert cut.log10_error[0] == pytest.approx(expected, abs=1e-6)
        assert cut.error[0] == pytest.approx(10**expected, rel=3e-6, abs=0)


@pytest.mark.parametrize("T", [5, 10, 20, 50, 100])
@pytest.mark.parametrize(("model", "fading"), [(VOLATILITY, 2), (SPECIES, 1)], ids=["volatility", "species"])
def test_the_rate_over_the_whole_grid(model, fading, T):
    for rate in np.arange(0.5, 4.1, 0.5):
        cut = hsfde.truncation_error(model.replace(rate=rate), T=T, short_ks=[], paths=64, check_step=False)
        assert cut.in_fit.all()
        assert not cut.bent
        # The term beyond the linear one is of the order of the largest difference, and rounding adds 1e-5.
        assert cut.rate == pytest.approx(2 * (rate + fading), abs=float(cut.error[0]) ** 0.5 + 1e-5)
        assert cut.predicted_rate == pytest.approx(2 * (rate + fading))


def test_chaos_is_said_and_not_linearised():
    text = """
    state.x = { drift = "10(y - x) + m", history = "exp(u)" }
    state.y = { drift = "x*(28 - z) - y", history = 1 }
    state.z = { drift = "x*y - 8/3*z", history = 1 }
    memory.m = { of = "x", measure = { kind = "exponential", rate = 1 } }
    """
    with pytest.warns(hsfde.ResultWarning, match="chaotic.*not linear"):
        cut = hsfde.truncation_error(hsfde.loads(text), T=60, dt=0.002, paths=1)
    assert cut.at_floor.all()
    assert np.isnan(cut.rate)


def test_a_root_at_zero_and_a_jump_are_said():
    with pytest.warns(hsfde.ResultWarning, match="not linear there, as at a kink"):
        cut = hsfde.truncation_error(scalar("sqrt(m)", None, "max(0, -u - 300)", EXPONENTIAL), T=2)
    assert np.isnan(cut.rate)
    with pytest.warns(hsfde.ResultWarning, match="jumps where a sign"):
        hsfde.truncation_error(linear(drift="m - sign(x)"), paths=100)
