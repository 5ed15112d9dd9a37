import math
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import hsfde
from hsfde._equation.measures.kinds import Gamma, Uniform
from tests.models import RICH, Z, final, scalar

EXPONENTIAL = '{ kind = "exponential", rate = 1 }'


@pytest.mark.parametrize("over", ["end", "sup", "path"])
@pytest.mark.parametrize("q", [1, 3])
def test_studies_equal_differences_of_plain_runs(over, q, monkeypatch):
    monkeypatch.setattr("hsfde._studies.coupling.BATCH_NUMBERS", 1)
    model, shared = hsfde.loads(RICH), {"T": 2, "paths": 40, "seed": 5}

    def error(run, reference):
        errors = np.linalg.norm(run.x - reference.x.sel(time=run.time), axis=2) ** q
        by_time = errors.mean(axis=0)
        return {"end": by_time[-1], "sup": by_time.max(), "path": errors.max(axis=1).mean()}[over]

    def run(k, dt):
        return hsfde.simulate(model, k=k, dt=dt, **shared)

    cut = hsfde.truncation_error(model, ks=[1, 3, 2], k_ref=9, dt=1 / 16, q=q, over=over, **shared)
    np.testing.assert_allclose(
        cut.error, [error(run(k, 1 / 16), run(9, 1 / 16)) for k in (1, 3, 2)], rtol=1e-12
    )
    step = hsfde.step_error(
        model, k=3, k_ref="inf", dts=[1 / 8, 1 / 32], dt_ref=1 / 128, q=q, over=over, **shared
    )
    expected = [error(run(3, dt), run(math.inf, 1 / 128)) ** (1 / q) for dt in (1 / 8, 1 / 32)]
    np.testing.assert_allclose(step.error, expected, rtol=1e-12)
    total = hsfde.total_error(
        model, tolerance=1, ks=[1, 3], dts=step.dt, dt_ref=1 / 128, q=q, over=over, **shared
    )
    np.testing.assert_allclose(total.error.sel(k=3), expected, rtol=1e-12)
    assert {result.attrs["format"] for result in (cut, step, total)} == {4 if over == "path" else 1}


def test_the_error_along_paths_is_the_same_however_they_are_shared_out(monkeypatch):
    def study(**execution):
        model = scalar("-x^3", "10")
        return hsfde.step_error(model, dts=[2**-4, 2**-10], dt_ref=2**-11, T=2, paths=70, **execution)

    whole = study(over="path", threads=1)
    assert 0 < whole.nonfinite_share == study().nonfinite_share < 1
    assert np.isnan(whole.error[0]) and whole.error[1] > 0
    monkeypatch.setattr("hsfde._studies.coupling.BATCH_NUMBERS", 1)
    with ThreadPoolExecutor(3) as pool:
        assert study(over="path", executor=pool).identical(whole)


def test_the_error_along_paths_holds_one_batch_at_a_time(monkeypatch):
    monkeypatch.setattr("hsfde._studies.coupling.BATCH_NUMBERS", 2**15)
    model, settings = scalar("-x", "x"), {"T": 1, "dts": [2**-10], "dt_ref": 2**-11, "over": "path"}
    hsfde.step_error(model, paths=2, **settings)  # Compiling takes memory too.
    tracemalloc.start()
    hsfde.step_error(model, paths=4000, **settings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 4000 * 2**10 / 2  # half of one run's paths


def test_the_two_slopes_never_share_a_name():
    cut = hsfde.truncation_error(hsfde.load("volatility"), ks=[2, 4, 6, 10, 12, 14, 20, 30])
    assert list(cut.k[cut.in_fit]) == [10, 12, 14, 20, 30]
    assert list(cut.k[cut.linearised]) == [14, 20, 30]
    assert 1e-33 < cut.floor < 1e-29
    assert cut.rate == pytest.approx(6, abs=0.005)
    assert "linearised" in cut.attrs["notes"]
    assert list(cut.short_k) == [2, 4, 6]
    assert cut.short_rate == pytest.approx(-np.polyfit([2, 4, 6], np.log(cut.error[:3]), 1)[0])
    assert cut.short_rate_low < cut.short_rate < cut.short_rate_high < 3
    assert cut.predicted_short_rate == pytest.approx(2)


def test_the_short_rate_comes_by_default_and_with_a_constant_history():
    # x stays of order 1 and keeps moving, so a cut's error is the frozen mass exp(−2k) times O(1).
    cut = hsfde.truncation_error(scalar("1 - 2x + m", "1", 1, '{ kind = "exponential", rate = 2 }'), T=40)
    assert (cut.rate, cut.k.min(), cut.short_k.max() < 40) == (math.inf, 40, True)
    assert cut.predicted_short_rate == pytest.approx(4)
    assert abs(cut.short_rate - 4) < Z * (cut.short_rate_high - cut.short_rate_low) / 3.92


def test_short_cuts_give_the_rate_only_when_asked_and_with_a_word():
    model = hsfde.load("lotka-volterra")
    for cut in (
        hsfde.truncation_error(model, ks=[2, 4, 8]),
        hsfde.truncation_error(model, ks=[2, 4, 8, 12, 14], fit=(0, 10)),
    ):
        assert list(cut.k[cut.in_fit]) == [2, 4, 8]
        assert cut.rate == cut.short_rate
        assert "includes k < T" in cut.attrs["notes"]
    with pytest.warns(hsfde.ResultWarning, match="No rate: it needs two"):
        assert np.isnan(hsfde.truncation_error(model, ks=[2, 4, 10]).rate)


@pytest.mark.parametrize(
    ("history", "measure"),
    [("exp(u)", '{ kind = "density", pdf = "2/sqrt(pi)*exp(-u^2)" }'), ("sin(2u)", EXPONENTIAL)],
)
def test_a_curve_gets_a_sentence(history, measure):
    with pytest.warns(hsfde.ResultWarning, match="not a line.*depends on the fit range"):
        cut = hsfde.truncation_error(scalar("-x + m/2", "0.2x", history, measure), paths=100)
    assert cut.bent
    assert np.isnan(cut.power_exponent)


def test_a_step_so_long_that_it_spoils_the_fit_gets_a_sentence():
    cut = hsfde.truncation_error(hsfde.load("volatility").replace(rate=0.25), dt=0.25)
    assert cut.bent
    assert "too long" in cut.attrs["warnings"]


@pytest.mark.parametrize("name", ["epidemic", "power-law"])
def test_the_step_is_measured_alone_unless_the_reference_cut_differs(name):
    model = hsfde.load(name)
    alone = hsfde.step_error(model)
    assert alone.order_high > 0.5
    assert "cut" not in alone.attrs["warnings"]
    with pytest.warns(hsfde.ResultWarning, match="The cut hides the step.*Leave k_ref out"):
        assert hsfde.step_error(model, k_ref="inf").order < 0.1
    assert "cut" not in hsfde.step_error(hsfde.load("lotka-volterra"), k_ref=200, paths=50).attrs["warnings"]


@pytest.mark.parametrize(
    ("history", "measure", "ks", "exact"),
    [
        ("0.7", EXPONENTIAL, [1, 2, 3, 4], [False, True, True, True]),
        ("0.7", '{ kind = "lomax", shape = 1, scale = 1 }', [2, 3], [True, True]),
        ("sin(u)", '{ kind = "uniform", min = 0, max = 1.5 }', [1, 1.5, 2], [False, True, True]),
        ("sin(u)", '{ kind = "dirac", lag = 3 }', [2, 3, 4], [False, True, True]),
        ("sin(u)", None, [1, 2], [True, True]),
    ],
)
def test_exact_cuts(history, measure, ks, exact):
    model = scalar("-x + m/2" if measure else "-x", "0.2x", history, measure)
    cut = hsfde.truncation_error(model, T=2, ks=ks, paths=50)
    assert list(cut.exact) == list(cut.error == 0) == exact
    assert cut.rate == cut.predicted_rate == math.inf
    assert "exact" in cut.attrs["notes"]


@pytest.mark.parametrize(("history", "exact"), [("0.7", [False, True, True]), ("0.7 + u/9", [False] * 3)])
def test_a_lag_that_a_state_moves_loses_nothing_of_a_constant_history(history, exact):
    memory = "x(t - 0.5 - 0.25 tanh(x)) + ∫_{-∞}^0 e^(1.2u) x(t+u) du"
    cut = hsfde.truncation_error(f"dx = -({memory}) dt + dB\nx(u) = {history}", T=1, ks=[0.25, 1, 2], paths=8)
    assert list(cut.exact) == exact


def test_a_power_law_is_named():
    # For k ≫ T the defect is ∫ (√lag − √k) μ(dlag) ∼ k^(½ − 2), and the error is its square.
    model = scalar("-x + m", history="sqrt(-u)", measure='{ kind = "lomax", shape = 2, scale = 0.1 }')
    with pytest.warns(hsfde.ResultWarning, match="power law"):
        cut = hsfde.truncation_error(model, T=0.25, ks=[32, 64, 128, 256], paths=1)
    assert cut.power_exponent == pytest.approx(3, abs=1 / 32)  # Corrections are O(1/k).
    assert np.isnan(hsfde.truncation_error(hsfde.load("edge")).power_exponent)


@pytest.mark.parametrize(
    ("theory", "q", "expected"),
    [
        ('assumes = "lipschitz"', 4, 4 * 0.9),
        ('assumes = "khasminskii"\np = 6', 2, 0.4),
        ('assumes = "khasminskii"\np = 6', 6, "q = 6 < p = 6 fails"),
        ('assumes = "khasminskii"\np = 12', 2, "r·p = 1.2 < b* = 1 fails"),
        ('assumes = "monotone"\nbeta = 4\nq = 2', 2, 0.6),
        ('assumes = "monotone"\nbeta = 4\nq = 2', 4, "for q = 2, not for q = 4"),
        ('assumes = "monotone"\nbeta = 11\nq = 2', 2, "= 1.1 < b* = 1 fails"),
        ('assumes = "local"', 2, "no rate"),
        ("", 2, "declares no hypothesis"),
    ],
)
def test_guaranteed_rate(theory, q, expected):
    model = scalar("-x + m", history="exp(u)", measure=EXPONENTIAL, extra=f"[theory]\n{theory}")
    cut = hsfde.truncation_error(model, T=1, q=q, paths=1)
    if isinstance(expected, str):
        assert np.isnan(cut.guaranteed_rate)
        assert expected in cut.attrs["notes"]
    else:
        assert cut.guaranteed_rate == pytest.approx(expected)


@pytest.mark.parametrize(
    ("pdf", "decay", "twin"),
    [
        ("u^2*exp(3u)", 3, Gamma(3, 3)),
        ("exp(-u^2)", math.inf, None),
        ("1 + sign(u + 2)", math.inf, Uniform(0, 2)),
        ("(1 - u)^-3", 0, None),
        ("exp(-sqrt(-u))", 0, None),
    ],
)
def test_critical_exponent_and_moment_of_a_typed_density(pdf, decay, twin):
    (law,) = scalar("m", measure=f'{{ kind = "density", pdf = "{pdf}", normalize = true }}').measures
    assert law.decay == decay
    if twin:
        assert law.moment(1.5) == pytest.approx(twin.moment(1.5), rel=1e-9)


def test_the_advised_pair_is_the_cheapest_that_meets_the_tolerance():
    model, tolerance = hsfde.load("edge"), 0.0015
    total = hsfde.total_error(model, tolerance=tolerance, ks=range(2, 12))
    meets = total.high <= tolerance
    assert meets.sel(k=total.best_k, dt=total.best_dt)
    assert total.best_dt < total.dt.max()
    assert not meets.where(total.dt > total.best_dt, False).any()
    assert not meets.sel(dt=total.best_dt).where(total.k < total.best_k, False).any()
    with pytest.warns(hsfde.ResultWarning, match="No pair"):
        assert np.isnan(hsfde.total_error(model, tolerance=1e-9, paths=60).best_k)


def _misses(study, name, seeds, paths):
    """For each seed, whether the interval missed the value of a far larger sample, and whether it warned."""
    truth = study(paths=200 * paths, seed=10**6)[name]
    results = [study(paths=paths, seed=seed) for seed in range(seeds)]
    missed = np.array([not r[f"{name}_low"] <= truth <= r[f"{name}_high"] for r in results])
    return missed, np.array(["intervals" in r.attrs["warnings"] for r in results])


@pytest.mark.parametrize("name", ["short_rate", "order"])
def test_intervals_cover_as_often_as_they_claim(name):
    model = scalar("-x + m/2", "0.5*cos(x)", "exp(u)", EXPONENTIAL)

    def study(**sample):
        if name == "short_rate":
            return hsfde.truncation_error(model, T=2, dt=1 / 16, ks=[0.5, 1, 1.5], check_step=False, **sample)
        return hsfde.step_error(model, T=1, dts=[1 / 8, 1 / 16, 1 / 32], dt_ref=1 / 128, **sample)

    missed, warned = _misses(study, name, seeds=500, paths=600)
    assert abs(missed.mean() - 0.05) < Z * math.sqrt(0.05 * 0.95 / 500)
    assert warned.mean() < 0.1


def test_heavy_tails_that_defeat_the_interval_are_warned_of():
    def study(**sample):
        return hsfde.step_error(hsfde.load("volatility"), T=4, dts=[2**-5, 2**-7], dt_ref=2**-9, **sample)

    missed, warned = _misses(study, "order", seeds=150, paths=300)
    assert missed.mean() > 0.1
    assert stats.binomtest(np.sum(missed & ~warned), 150, 0.05, "greater").pvalue > stats.norm.sf(Z)


def test_paths_that_blow_up_are_counted_and_spoil_the_mean():
    model = hsfde.load("blow-up").replace(sigma=2.6)
    lost = np.sum(~np.isfinite(final(model, 10)))
    assert 0 < lost < 1000
    with pytest.warns(hsfde.ResultWarning, match=f"{lost} of 1000 paths .* stopped being finite"):
        assert hsfde.simulate(model, times=[0]).nonfinite_share == lost / 1000
    cut, step = hsfde.truncation_error(model), hsfde.step_error(model)
    assert np.isnan([*cut.error, cut.rate, step.error[0]]).all()
    assert "stopped being finite" in cut.attrs["warnings"]
    assert "stopped being finite" in step.attrs["warnings"]


def test_a_sound_run_gives_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        hsfde.simulate(hsfde.load("edge"))
        hsfde.truncation_error(hsfde.load("volatility"))
