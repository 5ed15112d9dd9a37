"""The weak error, against the exact means of Euler's scheme for a linear switching equation."""

import numpy as np
import pytest
from scipy import linalg

import hsfde
from tests.models import Z, scalar

MODEL = hsfde.loads("dx = a x dt + 0.2x dB\na = [1, -1]\nb = 2a\nQ = [[-1, 1], [2, -2]]\nx(0) = 1")
RATES = np.array([1, -1])


def euler_mean(steps, weights=(1, 1)):
    """E weight(θ(1))·x(1)."""
    step = np.diag(1 + RATES / steps) @ linalg.expm(np.array(MODEL.generator) / steps)
    return np.linalg.matrix_power(step, steps)[0] @ weights


def study(weak="x", steps=(4, 8, 16), model=MODEL, **settings):
    return hsfde.step_error(model, T=1, dts=1 / np.array(steps), dt_ref=1 / 128, weak=weak, **settings)


def test_the_exact_means_are_the_known_ones():
    assert [euler_mean(n) for n in (4, 16, 2**24)] == pytest.approx([1.857233, 1.906557, 1.936828], abs=1e-6)


@pytest.mark.parametrize(("weak", "weights"), [("x", (1, 1)), ("t b x", (2, -2))])
def test_the_bias_is_the_exact_one(weak, weights):
    result = study(weak, paths=40_000)
    exact = np.array([euler_mean(n, weights) - euler_mean(128, weights) for n in (4, 8, 16)])
    assert (abs(result.bias - exact) < Z * (result.high - result.error) / 1.96).all()
    np.testing.assert_array_equal(result.error, abs(result.bias))
    unread = "" if "b" in weak else "Nothing reads the definition of b. Use it in an equation, or remove it."
    assert (result.attrs["weak"], result.attrs["warnings"]) == (weak, unread)


@pytest.mark.slow
def test_intervals_cover_over_many_seeds():
    exact = np.abs([euler_mean(n) - euler_mean(128) for n in (4, 8, 16)])
    order, seeds = np.polyfit(-np.log([4, 8, 16]), np.log(exact), 1)[0], 400
    results = [study(paths=1000, seed=seed, threads=1) for seed in range(seeds)]
    covered = [
        [*((r.low.values <= exact) & (exact <= r.high.values)), r.order_low <= order <= r.order_high]
        for r in results
    ]
    assert (abs(np.mean(covered, axis=0) - 0.95) < Z * np.sqrt(0.95 * 0.05 / seeds)).all()


def test_an_error_that_is_only_noise_is_flagged_and_gets_no_order():
    with pytest.warns(hsfde.ResultWarning, match="Sampling noise hides the weak error at 3 of 3"):
        result = study(model=scalar("0", "x"))  # Every step keeps the mean.
    assert result.hidden.all()
    assert np.isnan(result.order)


def test_hidden_steps_stay_out_of_the_fit():
    result = study(steps=(1, 2, 64), model=scalar("x/2", "x"), paths=20_000)
    assert list(result.hidden) == [False, False, True]
    assert result.order == pytest.approx(np.log2(result.error[0] / result.error[1]))


def test_a_condition_gives_a_probability():
    ends = [hsfde.simulate(MODEL, T=1, dt=dt).x[:, -1, 0] for dt in (1 / 4, 1 / 128)]
    assert study("x > 2").bias[0] == pytest.approx(float((ends[0] > 2).mean() - (ends[1] > 2).mean()))


def test_one_path_is_enough_without_chance():
    result = study(model=scalar("-x"), paths=1)
    np.testing.assert_allclose(result.bias, [(1 - 1 / n) ** n - (127 / 128) ** 128 for n in (4, 8, 16)])
    assert not result.hidden.any()


def test_what_is_not_finite_is_never_averaged():
    with pytest.warns(hsfde.ResultWarning, match="expression is not finite"):
        assert study("log(x - 1)").error.isnull().all()
    assert np.isnan(study("x > 0", model=scalar("-x^3", history=10)).error[-1])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"weak": "y"}, "weak: .*'y'"),
        ({"weak": "x(t - 1)"}, "weak: .*no delay"),
        ({"weak": "x + normal(0, 1)"}, "weak: .*random"),
        ({"weak": "2t"}, "weak: .*same on every path"),
        ({"weak": ""}, "weak: "),
        ({"weak": True}, "weak: .*as text"),
        ({"weak": "__import__('os')"}, "weak: "),
        ({"over": "sup"}, "over: .*at T"),
    ],
)
def test_bad_input_is_refused(settings, message):
    with pytest.raises(hsfde.ModelError, match=message):
        study(**settings)
