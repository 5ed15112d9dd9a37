"""The normals, the Brownian paths built from them, and what a seed guarantees."""

import numba
import numpy as np
import pytest
from scipy import stats

import hsfde
from hsfde._solver.draws import random
from tests import reference
from tests.models import RICH, Z, assert_mean

TWO_MOTIONS = hsfde.loads("[state.x]\ndiffusion = { A = 1, B = 1 }")


def increments(dt, T, paths, seed=0):
    return np.diff(hsfde.simulate(TWO_MOTIONS, T=T, dt=dt, paths=paths, seed=seed).brownian.values, axis=1)


@pytest.mark.parametrize(
    ("words", "expected"),
    [  # The known-answer vectors published with Random123.
        ("0 0 0 0 0 0", "6627e8d5 e169c58d bc57ac4c 9b00dbd8"),
        ("ffffffff " * 6, "408f276d 41c83b0e a20bc7c6 6d5451fd"),
        ("243f6a88 85a308d3 13198a2e 03707344 a4093822 299f31d0", "d16cfe09 94fdcceb 5001e420 24126ea1"),
    ],
)
def test_philox_known_answers(words, expected):
    words, expected = (tuple(int(word, 16) for word in text.split()) for text in (words, expected))
    assert numba.njit(lambda w: random.philox(*w))(tuple(map(np.uint64, words))) == expected
    assert reference.philox(words[:4], words[4:]) == expected


@pytest.mark.parametrize(("dt", "seed"), [(1 / 64, 0), (0.1, 2**62 + 12345), (8, 1)])
def test_increments_equal_a_literal_levy_construction(dt, seed):
    fast = increments(dt, 21 * dt, 300, seed)
    for path, component in [(0, 0), (7, 1), (299, 0)]:
        slow = [reference.levy_increment(seed, path, component, dt, step) for step in range(21)]
        np.testing.assert_allclose(fast[path, :, component], slow, rtol=0, atol=1e-13 * dt**0.5)


@pytest.fixture(scope="module")
def normals():
    return increments(1 / 64, 64, 1000) * 8


def test_distribution_and_tails(normals):
    sample = normals.ravel()
    assert stats.kstest(sample[:2_000_000], "norm").pvalue > 2 * stats.norm.sf(Z)
    for power, moment in [(1, 0), (2, 1), (3, 0), (4, 3), (6, 15)]:
        assert_mean(sample**power, moment)
    for level in (3, 4, 4.5):
        for count in (np.sum(sample > level), np.sum(sample < -level)):
            assert stats.binomtest(count, sample.size, stats.norm.sf(level)).pvalue > 2 * stats.norm.sf(Z)


def test_independence(normals):
    sums, differences = (normals[:, ::2] + sign * normals[:, 1::2] for sign in (1, -1))
    coarser = sums[:, ::2] - sums[:, 1::2]
    pairs = [
        (normals[::2], normals[1::2]),  # paths
        (normals[..., 0], normals[..., 1]),  # components
        (normals[:, 1:-1:2], normals[:, 2::2]),  # steps
        (normals[:100], 8 * increments(1 / 64, 64, 100, seed=1)),  # seeds
        (sums / 2**0.5, differences / 2**0.5),  # a level and its refinement
        (differences[:, ::2] / 2**0.5, differences[:, 1::2] / 2**0.5),  # the two normals of a pair
        (differences[:, ::4] / 2**0.5, differences[:, 2::4] / 2**0.5),  # the two pairs of one counter
        (coarser / 2, differences[:, ::2] / 2**0.5),  # neighbouring levels
    ]
    for a, b in pairs:
        assert_mean(a * b, 0)
        assert_mean((a**2 - 1) * (b**2 - 1), 0)


@pytest.mark.parametrize("speed", [1, 1e4])
@pytest.mark.parametrize("dt", [1 / 8, 0.1])
def test_halving_the_step_refines_the_same_noise_and_regimes(dt, speed):
    model = hsfde.loads(RICH)
    model = model.replace(generator=speed * np.array(model.generator))
    coarse, fine = (hsfde.simulate(model, T=2, dt=step, paths=40, check_step=False) for step in (dt, dt / 8))
    np.testing.assert_allclose(fine.brownian[:, ::8], coarse.brownian, rtol=0, atol=1e-13)
    np.testing.assert_array_equal(fine.regime[:, ::8], coarse.regime)


def test_other_settings_leave_noise_and_regimes_alone():
    model = hsfde.loads(RICH)
    base = hsfde.simulate(model, T=1, k=2, paths=5)
    other = hsfde.simulate(model.replace(sigma=0.1, r=1), T=3, k=0.2, paths=700, scheme="tamed")
    for name in ("brownian", "regime"):
        np.testing.assert_array_equal(other[name][:5, :65], base[name])
    assert (hsfde.simulate(model, T=1, paths=5, seed=1).brownian[:, 1:] != base.brownian[:, 1:]).all()


@pytest.mark.parametrize("speed", [1, 1e4])
def test_steps_that_are_not_a_power_of_two_apart_share_noise_and_regimes(speed):
    # x = B is exact at any step, and y adds up the regime, so each is known from the finest run.
    text = "[parameters]\na = [0, 1]\n[state.x]\ndiffusion = 1\n[state.y]\ndrift = 'a'"
    model = hsfde.loads(f"{text}\n[switching]\ngenerator = {[[-speed, speed], [speed, -speed]]}")
    study = hsfde.step_error(model, T=1, dts=[0.1, 0.01], dt_ref=0.001, paths=50)
    fine = hsfde.simulate(model, T=1, dt=0.001, paths=50).regime.values[:, :-1] - 1
    expected = [np.sqrt(np.mean((fine[:, ::n].mean(axis=1) - fine.mean(axis=1)) ** 2)) for n in (100, 10)]
    np.testing.assert_allclose(study.error, expected, rtol=1e-9)
