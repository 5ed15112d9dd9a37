"""What a stationary law says when there is none, or more than one; and that it is silent otherwise."""

import numpy as np
import pytest
from scipy import stats

import hsfde
from hsfde._remarks import remarks_of
from hsfde._studies.stationary_law import stationary_law
from tests.engine.studies.law.test_values import MEMORY, assert_holds
from tests.models import Z, scalar

SIZES = pytest.mark.parametrize(
    "size", [{"paths": 100, "T": 100}, {"paths": 1, "T": 1000}], ids=["many", "one"]
)


def quick(model, **settings):
    return stationary_law(model, **{"dt": 1 / 32, "check_step": False, "threads": 1} | settings)


@SIZES
@pytest.mark.parametrize(
    ("model", "words"),
    [
        (scalar("0", "1"), "no stationary law|too slowly"),
        (scalar("0.1*x", "0.1*x"), "still rising|too slowly"),
        (scalar("-x/500", "0.01", history=5), "still falling|too slowly"),
        (scalar("-x + 2*sin(2*pi*t)", "1"), "periodic forcing"),
        (scalar("-2*x(t - 1) - x^3", "0.01"), "phase they share"),
        (scalar("-2*x(t - 1) - x^3"), "nothing is random"),
    ],
    ids=["Brownian", "growth", "slow", "forced", "cycle", "no noise"],
)
def test_a_law_that_has_not_settled(model, words, size):
    with pytest.warns(hsfde.ResultWarning, match=f"has not settled.*({words})"):
        law = quick(model, **size)
    assert not law.settled and np.isnan(law.effective_samples).all()
    assert (np.isnan([law.average_low, law.variance_high]) == ("too slowly" in words)).all()


@SIZES
@pytest.mark.parametrize(
    "model",
    [
        scalar("x - x^3", "0.15"),
        scalar("-x*(x - 1)*(x - 2)", "0.1", history=0),
        scalar("x*(x - 0.3)*(1 - x)", "0.05*x"),
        scalar("-x + tanh(2*x(t - 5))", "0.1"),
        hsfde.loads("dx = (-x + ∫_{-∞}^0 10 e^u x(t+u)^2/(16 + x(t+u)^2) du) dt + 0.1 dB\nx(0) = 0"),
        hsfde.loads("dx = (c - x) dt + dB\nx(0) = 0\nc = [0, 0.01]\nQ = [[0, 0], [0, 0]]"),
        hsfde.loads(
            "dx = x (1 - x - 2y) dt + 0.1x dB\ndy = y (1 - y - 2x) dt + 0.1y dW\nx(0) = 1\ny(0) = 0.1"
        ),
    ],
    ids=["double well", "far well", "Allee", "delayed", "heavy kernel", "reducible", "competition"],
)
def test_a_law_that_depends_on_the_start(model, size):
    law = quick(model, **size)
    assert law.depends_on_start and not law.settled and "depends on the start" in law.warnings


@SIZES
@pytest.mark.parametrize(
    "model",
    [
        scalar("x*(1 - x)", "0.5*x"),
        scalar("1 - x", "0.3*sqrt(x)"),
        scalar("0.5 - x", "0.2*sqrt(x*(1 - x))", history=0.5),
        scalar("x - x^3", "1"),
        hsfde.loads("dx = (c - x) dt + dB\nx(0) = 0\nc = [5, 0]\nQ = [[-1, 1], [0, 0]]"),
    ],
    ids=["positive", "root", "between 0 and 1", "wells that mix", "a passing regime"],
)
def test_other_starts_keep_to_the_equation(model, size):
    law = quick(model, **size)
    assert law.settled and [remark.code for remark in remarks_of(law)][1:] == ["step-left-out"]


@pytest.mark.parametrize("seed", range(3))
def test_a_weak_period_is_found(seed):
    """Its swing is a seventh of the standard deviation."""
    assert "periodic forcing" in quick(scalar("-x + 0.3*sin(3*t)", "1"), paths=100, seed=seed).warnings


def test_a_state_that_dies_out_leaves_the_law_of_the_others():
    law = stationary_law(
        hsfde.loads("dx = (y - x) dt + dB\ndy = -y dt + y dW\nx(0) = 0\ny(0) = 1"), paths=100
    )
    assert (
        law.settled
        and list(law.collapsed) == [False, True]
        and "y collapses to a point, near 0" in law.warnings
    )
    assert np.isnan(law.density[1]).all() and np.isfinite(law.density[0]).all()
    assert_holds(law.isel(state=[0]), "variance", 0.5)


@pytest.mark.parametrize(
    ("growth", "index", "words"),
    [(0.1, 0.8, "for an average"), (-0.25, 1.5, "for a variance"), (-1, 3, "may be too narrow")],
)
def test_tails_of_an_inverse_gamma_law(growth, index, words):
    law = quick(scalar(f"1 + {growth}*x", "x"), paths=200, T=400)
    assert law.settled and words in law.warnings
    assert abs(law.tail_index[0] / index - 1) < Z / (200 * 400 / 10) ** 0.25  # Hill's error, on √n values
    assert np.isnan(law.average[0]) == (index < 1) and np.isnan(law.variance[0]) == (index < 2)


@pytest.mark.parametrize("model", ["blow-up", scalar("x^2", "0.1")], ids=["some", "all"])
def test_blow_ups(model):
    law = stationary_law(model, paths=200, check_step=False)
    assert not law.settled and "stopped being finite" in law.warnings and np.isnan(law.average).all()
    assert np.isfinite(law.density).all() == (law.nonfinite_share < 1)


@pytest.mark.parametrize("unit", [1e-3, 1e3])
@pytest.mark.parametrize(
    "text",
    [
        "dx = -x/s dt + dW/sqrt(s) + 1000 dN\nN = poisson(0.000002/s)",
        "dx = -x/s dt + c dW\nc = [1, 1000]\nQ = [[-1e-6/s, 1e-6/s], [1/s, -1/s]]",
    ],
    ids=["jump", "regime"],
)
def test_what_is_too_rare_to_be_seen(text, unit):
    law = stationary_law(hsfde.loads(f"{text}\nx(0) = 0\ns = {unit}\nT = {10 * unit}"), paths=100)
    assert not law.settled and "too rarely to be seen" in law.warnings
    assert np.isnan([law.variance_low, law.variance_high]).all() and np.isnan(law.regime_share_high).all()


def test_a_regime_that_no_path_entered_has_no_interval_of_zero_width():
    text = "dx = -x dt + dW\nx(0) = 0\nup = max(x - 8, 0)\nQ = [[-up, up], [1, -1]]"
    law = quick(hsfde.loads(text), paths=32)
    assert list(law.regime_share) == [1, 0] and np.isnan(law.regime_share_high).all()


@pytest.mark.parametrize("noise", [1, 2])
def test_a_skewed_gamma_law_has_no_power_tail(noise):
    law = stationary_law(hsfde.loads(f"dv = 2(0.05 - v) dt + {noise} sqrt(max(v, 0)) dW\nv(0) = 0.05"))
    assert law.settled and law.tail_index == np.inf and not law.warnings
    assert_holds(law, "average", 0.05)
    assert_holds(law, "variance", 0.05 * noise**2 / 4)


GALLERY = {
    "has not settled": ["blow-up", "lotka-volterra", "mackey-glass", "power-law"],
    "collapses to a point": ["edge", "pantograph", "sampled-control", "stabilised"],
}


@pytest.mark.slow
@pytest.mark.parametrize("name", hsfde.gallery())
def test_the_gallery(name):
    law = stationary_law(name, paths=200, check_step=False)
    for words, names in GALLERY.items():
        assert (words in law.warnings) == (name in names)
    assert not law.depends_on_start and "heavy" not in law.warnings


@pytest.mark.slow
@pytest.mark.parametrize(("paths", "T"), [(1, 1000), (4, 300), (40, 80)])
def test_intervals_cover_and_alarms_are_rare(paths, T):
    seeds = 100
    laws = [quick(MEMORY, paths=paths, T=T, dt=1 / 16, check_step=True, seed=seed) for seed in range(seeds)]
    assert sum(not law.settled or "heavy" in law.warnings for law in laws) <= stats.binom.isf(
        1e-4, seeds, 0.002
    )
    for name, exact in [("average", 0), ("variance", 1 / 3)]:
        misses = sum(not law[f"{name}_low"] <= exact <= law[f"{name}_high"] for law in laws)
        assert misses <= stats.binom.isf(1e-4, seeds, 0.05)
    scores = [float(law.average[0] / np.sqrt(law.variance[0] / law.effective_samples[0])) for law in laws]
    assert abs(np.log(np.std(scores))) < Z / np.sqrt(2 * seeds)  # Nor are they too wide.
