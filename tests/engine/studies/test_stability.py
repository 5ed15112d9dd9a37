import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize, stats

import hsfde
from hsfde._remarks import remarks_of
from tests import trust
from tests.models import Z, scalar
from tests.trust.stability import KINDS, cases, lambert

SWITCHING = "dx = a x dt + s x dB\na = [0.5, -2]\ns = [1, 0.5]\nQ = [[-1, 1], [2, -2]]\nx(0) = 1"
TYPICAL, SQUARE = -17 / 24, 1.284320
EXPONENTIAL = '{ kind = "exponential", rate = 1 }'


def assert_near(result, name, expected):
    """Within Z standard errors, of which the interval has about 2 on each side."""
    half = float(result[f"{name}_high"] - result[f"{name}_low"]) / 2
    assert abs(float(result[name]) - expected) <= Z / 1.96 * half < 0.2 * max(abs(expected), 0.3)


def covers(result, name, exact):
    return bool(result[f"{name}_low"] <= exact <= result[f"{name}_high"])


def codes(result, warns=True):
    return {remark.code for remark in remarks_of(result) if remark.warns == warns}


def verdict(result):
    return result.attrs["notes"].splitlines()[0]


def test_paths_die_out_while_the_mean_square_grows():
    result = hsfde.stability(SWITCHING, paths=500)
    assert float(result.exact_exponent) == pytest.approx(TYPICAL)
    assert float(result.exact_moment_exponent) == pytest.approx(SQUARE, abs=1e-6)
    assert_near(result, "exponent", TYPICAL)
    assert_near(result, "moment_exponent", SQUARE)
    assert result.resampled and result.plain_log_moment[-1] < 0 < result.log_moment[-1]
    assert "dies out" in verdict(result) and "yet the mean square grows" in verdict(result)
    assert result.attrs["T"] == 100 and not result.attrs["warnings"]


@pytest.mark.parametrize("sign", [1, -1])
def test_far_past_overflow_and_underflow(sign):
    model = scalar(f"{sign}x", "x")
    result = hsfde.stability(model, T=3000, dt=1 / 4, scheme="log", paths=256, check_step=False)
    assert_near(result, "exponent", sign - 0.5)
    assert_near(result, "moment_exponent", 2 * sign + 1)
    assert abs(result.log_size[-1]) > 1400 and result.nonfinite_share == 0


@pytest.mark.parametrize(("a", "b", "k"), [(2, 1, math.inf), (1, 4, math.inf), (10, 0.001, 1)])
def test_memory_gives_the_root_of_the_characteristic_equation(a, b, k):
    def gap(rate):
        frozen = math.exp(-(1 + rate) * k)
        return rate + a - b * ((1 - frozen) / (1 + rate) + frozen)

    # The last decays faster than its measure, and so than the rounding that a running average keeps.
    root = optimize.brentq(gap, -0.99 if k == math.inf else -9.9, 5)
    result = hsfde.stability(scalar(f"-{a}x + {b}m", measure=EXPONENTIAL), k=k, T=1000 / abs(root))
    assert result.exponent_low < root < result.exponent_high
    assert_near(result, "exponent", root)


def test_a_delay_that_oscillates():
    assert_near(hsfde.stability("dx = -x(t - 1) dt\nx(u) = 1", T=3000), "exponent", -0.318132)


def test_about_an_equilibrium_given_by_a_formula():
    model = "dx = x(1 - x/c) dt + 0.5x(x/c - 1) dB\nc = 3e6\nx(0) = 1e6"
    result = hsfde.stability(model, about={"x": "c"}, T=200, paths=100, q=None)
    assert_near(result, "exponent", -1.125)
    assert "tends to the point" in verdict(result) and result.attrs["about"] == 3e6


def test_rounding_in_a_convolution_ends_the_fit():
    model = scalar("-3x + m", measure='{ kind = "gamma", shape = 1.5, rate = 2 }')
    root = optimize.brentq(lambda rate: rate + 3 - (2 / (2 + rate)) ** 1.5, -1.9, 0)
    result = hsfde.stability(model, T=400)
    assert float(result.exponent) == pytest.approx(root, rel=0.01)
    assert result.time[-1] < 60 and "rounding hides" in result.attrs["warnings"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("dx = -x dt + dB\nx(0) = 1", "no equilibrium"),
        ("dx = dB\nx(0) = 1", "No exponential"),
        ("dx = -x^3 dt\nx(0) = 1", "No exponential"),
        ("dx = x(1 - x) dt + 0.5x dB\nx(0) = 1", "paths move off"),
        ("dx = (0.55x - x^3) dt + x dB\nx(0) = 1", "No exponential"),  # It first falls for a long time.
    ],
)
def test_no_rate_is_claimed_where_there_is_none(text, words):
    result = hsfde.stability(text, dt=2**-7)
    assert words in verdict(result)
    assert not any(claim in verdict(result) for claim in ["dies out", "grows", "falls"])


def test_a_moment_that_saturation_holds_down():
    # log x is a walk with drift −¼ below a wall, so E x² falls like t^(−3/2)·exp(−t/32).
    result = hsfde.stability("dx = (0.25x - x^3) dt + x dB\nx(0) = 1", dt=2**-7, check_step=False)
    time = result.time.values[40:]
    assert_near(result, "moment_exponent", np.polyfit(time, -1.5 * np.log(time) - time / 32, 1)[0])


@pytest.mark.parametrize(
    ("text", "settings", "words"),
    [
        ("dx = a x dt\na = [-1, 5]\nQ = [[-1e-7, 1e-7], [1, -1]]\nx(0) = 1", {}, "entered too rarely"),
        ("dx = -x dt + 1e6x dN\nN ~ Poisson(1e-7)\nx(0) = 1", {}, "jumps too rarely"),
        (SWITCHING, {"paths": 10}, "too few paths"),
        (SWITCHING, {"scheme": "truncated"}, "radius"),
    ],
)
def test_a_growing_moment_is_never_called_stable(text, settings, words):
    result = hsfde.stability(text, dt=2**-6, **settings)
    assert result.exact_moment_exponent > 0 and math.isnan(result.moment_exponent)
    assert words in result.attrs["warnings"]


def test_a_sign_that_is_the_steps_is_warned_of():
    text = "dx = (-10x + 1e-9m) dt + 2x dB\nm = x(t - 1)\nx(u) = 1"
    result = hsfde.stability(text, dt=1 / 4, scheme="euler")
    assert float(result.moment_exponent) == pytest.approx(4 * math.log(3.25), rel=0.02)
    assert "step-decides" in codes(result) and "grows" not in verdict(result)


@pytest.mark.parametrize("dt", [None, 2**-4])
@pytest.mark.parametrize("scheme", [None, "euler"])
@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("x' = -2x - 3x(t - 1)\nx(u) = 1", -0.010350),
        ("dx = -0.497x dt - y dW\ndy = -0.497y dt + x dW\nx(0) = 1", 0.003),
        ("x' = -x + 0.5x(t - 0.34)\nx(u) = 1", lambert(-1, 0.5, 0.34)),  # Δ/2 rounds it as Δ does.
    ],
)
def test_every_interval_holds_the_bias_of_any_step(text, exact, scheme, dt):
    result = hsfde.stability(text, scheme=scheme, dt=dt, paths=400)
    assert covers(result, "exponent", exact) and covers(result, "moment_exponent", 2 * exact)
    assert result.local_exponent_low - 1e-6 < exact < result.local_exponent_high + 1e-6
    assert result.exponent_high - result.exponent_low < (0.4 if dt else 0.05)


def test_a_moment_feels_the_step_more_than_a_path_does():
    # Euler's step leaves this path's exponent nearly alone, and lowers that of E x⁴ by 0.25.
    result = hsfde.stability("dx = 0.05x dt + 0.6x dB\nx(0) = 1", q=4, scheme="euler", dt=1 / 8, T=200)
    assert result.exact_moment_exponent - result.moment_exponent > 4 * 4 * abs(result.step_bias)
    assert covers(result, "moment_exponent", float(result.exact_moment_exponent))


def test_the_value_is_the_schemes_and_the_interval_the_equations():
    result = hsfde.stability(scalar("-x"), scheme="euler", dt=1 / 8)
    assert float(result.exponent) == pytest.approx(8 * math.log(7 / 8)) and covers(result, "exponent", -1)
    unchecked = hsfde.stability(scalar("-x"), scheme="euler", dt=1 / 8, check_step=False)
    assert unchecked.exponent == result.exponent and "step-unchecked" in codes(unchecked, warns=False)
    assert -1.07 < unchecked.exponent_low < unchecked.exponent_high < -1.06


def test_a_bias_that_cannot_be_measured_leaves_no_interval(monkeypatch):
    monkeypatch.setenv("HSFDE_MAX_WORK", "1000")
    result = hsfde.stability(scalar("-x"), dt=1 / 8, paths=1)
    assert math.isfinite(result.exponent) and math.isnan(result.exponent_low)
    assert "step-bias-unknown" in codes(result) and "no verdict" in verdict(result)


def test_the_chosen_scheme_and_step_are_said_and_repeat_the_result():
    text = "dx = (-0.1x - 20y) dt + 0.3x dB\ndy = 20x dt\nx(0) = 1"
    result = hsfde.stability(text, T=40, paths=100)
    assert result.scheme == "heun" and result.format == 4
    assert {"scheme-chosen", "step-refined-for-exponent"} <= codes(result, warns=False)
    assert hsfde.stability(text, T=40, paths=100, scheme="heun", dt=result.attrs["dt"]).equals(result)


def test_a_sampled_control_has_the_exponent_of_its_map():
    result = hsfde.stability("x' = x - 3x(floor(2t)/2)\nx(0) = 1", T=40)
    assert covers(result, "exponent", 2 * math.log(2 * math.exp(0.5) - 3)) and abs(result.step_bias) < 0.01


def test_a_default_run_outlasts_a_lag_and_a_short_one_claims_no_decay():
    text = "x' = -0.1x + 0.3x(t - 120)\nx(u) = 0\nx(0) = 1"
    result, short = hsfde.stability(text), hsfde.stability(text, T=100)
    assert result.exponent_low > 0 and covers(result, "exponent", 0.008477)
    assert "run-too-short" in codes(short) and "dies out" not in verdict(short)


def test_a_default_run_outlasts_a_period():
    result = hsfde.stability("x' = (0.01 - 0.1sin(t/50)) x\nx(0) = 1")
    assert result.exponent_low > 0 and covers(result, "exponent", 0.01)


def test_a_jump_that_no_path_meets_is_said_without_the_moment_too():
    result = hsfde.stability("dx = -x dt + 1e6x dN\nN ~ Poisson(1e-7)\nx(0) = 1", q=None, paths=64)
    assert codes(result) == {"exponent-misses-rare"}


def test_a_jump_of_mean_0_moves_a_path_off_the_point():
    result = hsfde.stability(
        "dx = -x dt + z dN\nN ~ Poisson(1)\nz = normal(0, 1)\nx(0) = 1", paths=64, q=None
    )
    assert math.isnan(result.exact_exponent) and "no equilibrium" in verdict(result)


def test_a_sample_of_known_equations_meets_the_targets():
    trust.assert_trusted(trust.total(map(trust.judge, cases(2 * len(KINDS), seed=1))))


def test_paths_with_two_fates():
    result = hsfde.stability("dx = (-x + 3x^2 - x^3) dt + 0.1x dB\nx(0) = 0.39", paths=200, q=None)
    assert "do not share a fate" in verdict(result) and "no one exponent" in result.attrs["warnings"]


def test_paths_that_start_at_the_point_or_blow_up_give_no_verdict():
    for result in [hsfde.stability(scalar("-x", "x", history=0)), hsfde.stability("blow-up")]:
        assert math.isnan(result.exponent) and result.attrs["warnings"]
        assert verdict(result) == "There is no verdict on stability."


@pytest.mark.parametrize(
    "text",
    [
        "dx = -x dt + 0.5x dB + 0.4x dN\nN ~ Poisson(2)\nx(0) = 1",
        "dx = a x dt + 0.7x∘dB\na = [0.5, -2]\nQ = [[-1e5, 1e5], [2e5, -2e5]]\nx(0) = 1",
        "dx = y dt\ndy = (-x - c y) dt + x dB\nc = [0.2, 0.6]\nQ = [[-1, 1], [2, -2]]\nx(0) = 1\ny(0) = 0",
    ],
)
def test_exact_values_agree_with_the_paths(text):
    result = hsfde.stability(text, T=200, dt=2**-7, paths=400, check_step=False)
    assert_near(result, "moment_exponent", float(result.exact_moment_exponent))
    if "y" not in text:
        assert_near(result, "exponent", float(result.exact_exponent))


@pytest.mark.parametrize(
    "drift",
    [
        *["-abs(x)", "1 - x", "1e-6x(t - 1) - x", "-x*t", "-x/(1 + x^2)", "-x - 1e-40x*x*x"],
        *["x*(1 - x(t - 1))", "-x/x(t - 1)", "-x*x(t - 1)/x(t - 2)", "-x + x(t - 1) - x(t - 2)"],
    ],
)
def test_no_exact_value_for_what_is_not_linear(drift):
    result = hsfde.stability(scalar(drift), T=1, check_step=False)
    assert math.isnan(result.exact_exponent) and math.isnan(result.exact_moment_exponent)


@pytest.mark.parametrize(
    "drift",
    ["-(4x + 2)/2 + 1", "x*(b x(t - 1) - 2)", "b sin(t) x^3 - 2x", "if(b < 1, -2x, x^2)", "-x*sqrt(4)"],
)
def test_what_is_linear_has_its_exact_value_however_it_is_written(drift):
    result = hsfde.stability(f"dx = ({drift}) dt\nb = 0\nx(0) = 1", T=1, check_step=False)
    assert result.exact_exponent == -2


def test_the_delayed_logistic_equation_has_no_exact_value_to_contradict():
    result = hsfde.stability("dx = x*(1 - x(t - 1)) dt + 0.1x dB\nx(0) = 0.5", paths=64)
    assert math.isnan(result.exact_exponent) and "exact" not in result.attrs["warnings"]


def test_threads_and_executors_change_no_bit_and_the_result_saves(tmp_path):
    settings = {"T": 40, "paths": 700, "check_step": False}
    one = hsfde.stability("stabilised", threads=1, **settings)
    with ThreadPoolExecutor(3) as pool:
        assert one.resampled and one.identical(hsfde.stability("stabilised", executor=pool, **settings))
    hsfde.save(one, tmp_path / "one.nc")
    assert hsfde.load_result(tmp_path / "one.nc").identical(one)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"about": [1, 2]}, "one for each"),
        ({"about": {"y": 1}}, "state"),
        ({"q": 0}, "above 0"),
        ({"T": 0.05}, "steps"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(hsfde.ModelError, match=words):
        hsfde.stability("stabilised", **arguments)


@pytest.mark.slow
@pytest.mark.parametrize(("q", "paths"), [(2, 256), (0.1, 128)])
def test_the_intervals_cover(q, paths):
    seeds = 100
    # The log scheme is exact between switches.
    settings = {"scheme": "log", "dt": 2**-4, "T": 60, "check_step": False, "threads": 1}
    model = hsfde.loads(SWITCHING)
    results = [hsfde.stability(model, q=q, paths=paths, seed=seed, **settings) for seed in range(seeds)]
    for name in ["exponent", "moment_exponent"]:
        covered = sum(bool(r[f"{name}_low"] <= r[f"exact_{name}"] <= r[f"{name}_high"]) for r in results)
        assert stats.binom.cdf(covered, seeds, 0.95) > 1e-3, (name, covered)
