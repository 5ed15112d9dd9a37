"""The scheme and the step that a law chooses, and their bias in its intervals."""

import math

import numpy as np
import pytest

import hsfde
from hsfde._studies.stationary_law import stationary_law
from tests.engine.studies.law.test_values import MEMORY, OU, assert_holds
from tests.models import Z, scalar
from tests.trust import assert_trusted, judge, total
from tests.trust.law import cases

FORCED = hsfde.loads("dx = v dt\ndv = (-25x - 0.5v + sin(t)) dt + dW\nx(0) = 0\nv(0) = 0")


def assert_covers(law, name, exact):
    """`assert_holds` is for even intervals. These reach further on the side of the bias."""
    value, low, high = (law[name + end].values.ravel() for end in ("", "_low", "_high"))
    room = np.minimum(value - low, high - value) * (Z / 1.96 - 1)
    assert np.all((low - room <= exact) & (exact <= high + room)), (name, value, low, high)


def test_heun_is_chosen_only_where_no_scheme_is_named():
    chosen = stationary_law(OU, paths=16)
    assert chosen.attrs["scheme"] == "heun" and "heun" in chosen.notes and chosen.attrs["format"] == 4
    in_model = scalar("-x", "1", extra='[run]\nscheme = "euler"')
    for law in (stationary_law(OU, paths=16, scheme="euler"), stationary_law(in_model, paths=16)):
        assert law.attrs["scheme"] == "euler" and "heun" not in law.notes and law.attrs["format"] == 3


@pytest.mark.parametrize(
    ("scheme", "dt", "own", "way"), [("euler", 1 / 4, 4 / 7, "high"), ("heun", 1, 1 / 3, "low")]
)
def test_a_given_step_keeps_its_value_and_the_interval_holds_the_equations(scheme, dt, own, way):
    law, plain = (stationary_law(OU, scheme=scheme, dt=dt, check_step=check) for check in (True, False))
    assert law.attrs["dt"] == dt and f"variance of x too {way}" in law.warnings
    assert law.variance == plain.variance and law.variance_low < 0.5 < law.variance_high
    assert_holds(plain, "variance", own)
    assert "leave out its bias" in plain.notes and "leave out" not in law.notes


def test_a_default_step_is_refined():
    law = stationary_law(scalar("-8*x", "4"), T=20, paths=400, scheme="euler")
    assert law.attrs["dt"] <= 1 / 512 and not law.warnings
    assert abs(law.variance[0] - 1) < (Z + 2) * np.sqrt(2 / (8 * 400 * (20 - law.burn_in)))


@pytest.mark.parametrize("rate", [128, 300], ids=["stands still", "blows up"])
def test_a_default_step_that_gives_no_law_is_refined(rate):
    law = stationary_law(scalar(f"-{rate}*x", "1"), paths=16)
    assert law.settled and not law.warnings and law.nonfinite_share == 0
    assert_covers(law, "variance", 0.5 / rate)


def test_a_default_step_at_which_noise_throws_paths_out_is_refined():
    model, settings = scalar("8*x*(1 - x)", "2.8*x"), {"T": 64, "paths": 100}
    assert stationary_law(model, check_step=False, **settings).nonfinite_share > 0
    law = stationary_law(model, **settings)
    assert law.settled and law.nonfinite_share == 0
    assert_covers(law, "average", 1 - 2.8**2 / 16)


@pytest.mark.parametrize("settings", [{}, {"scheme": "euler", "dt": 1 / 256}])
def test_a_law_that_cycles_carries_its_bias(settings):
    law, response = stationary_law(FORCED, **settings), 0.5 / (24**2 + 0.25)
    assert not law.settled and "periodic forcing" in law.warnings
    assert_covers(law, "variance", [1 / 25 + response, 1 + response])
    assert ("too high" in law.warnings) == bool(settings)  # Euler's step takes away a fifth of the damping.


@pytest.mark.parametrize("T", [100, 103, 106])
def test_a_run_that_ends_within_a_period(T):
    """All paths share that error, and here it is far above the noise."""
    law = stationary_law(scalar("-x + 2*sin(t)", "0.01"), T=T, paths=32)
    assert law.average_low < 0 < law.average_high < 0.15
    assert law.variance_low < 1.00005 < law.variance_high < 1.05


def test_a_lag_that_both_steps_round_alike():
    lag = 1 + 1 / 16 + 0.001  # Steps of 1/8 and of 1/16 both read it as 1.125.
    law = stationary_law(scalar(f"-x(t - {lag})", "1"), scheme="euler", dt=1 / 8, T=400)
    assert_covers(law, "variance", (1 + math.sin(lag)) / (2 * math.cos(lag)))


def test_each_cut_has_its_own_bias():
    """Steps of 1/2 and of 1/4 both round the cut up to 1/2."""
    settings = {"ks": [0.26], "paths": 2000, "T": 200}
    law, fine = (stationary_law(MEMORY, dt=dt, **settings) for dt in (1 / 2, 0.02))
    assert_covers(law, "cut_variance", fine.cut_variance.item())
    alone = stationary_law(MEMORY, dt=1 / 2, k=0.26, **settings)
    assert alone.variance_high.item() == law.cut_variance_high.item()


def test_a_bias_that_cannot_be_resolved_widens_the_interval():
    """Lorenz's paths part at any two steps."""
    text = "dx = 10(y - x) dt + dB\ndy = (x (28 - z) - y) dt\ndz = (x y - 8z/3) dt\n"
    text += "x(0) = 1\ny(0) = 1\nz(0) = 20"
    law, plain = (
        stationary_law(hsfde.loads(text), dt=1 / 256, paths=128, check_step=check) for check in (True, False)
    )
    assert (law.average_high - law.average_low > 2 * (plain.average_high - plain.average_low)).all()


def test_a_bias_that_cannot_be_measured_leaves_no_interval(monkeypatch):
    monkeypatch.setitem(hsfde._limits.LIMITS, "window", hsfde._limits.LIMITS["window"]._replace(library=1500))
    law = stationary_law(scalar("-x + 0.1*x(t - 1)", "1"), dt=1 / 1024, T=40, paths=16)
    assert "bias is unknown" in law.warnings and np.isfinite(law.variance) and np.isnan(law.variance_high)


def test_the_trust_in_a_sample_of_known_laws():
    assert_trusted(total(map(judge, cases(20, seed=0))))
