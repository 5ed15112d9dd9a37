"""Each tab in Chromium: what is plotted equals what the engine gives."""

import math

import numpy as np
from scipy.linalg import expm

import hsfde
from hsfde_dashboard import Experiment
from hsfde_dashboard._plots.plot import step_label
from hsfde_dashboard._tabs.step import TOTAL

VOLATILITY = hsfde.load("volatility")


def run(model=VOLATILITY, **settings):
    """At the 321 times that are plotted."""
    return hsfde.simulate(model, times=np.linspace(0, settings.get("T", 10), 321), **settings)


def mean(model=VOLATILITY, **settings):
    return run(model, **settings).x.values[..., 0].mean(axis=0)


def test_the_first_screen_follows_every_main_slider(visit):
    page = visit()
    page.reads("rate", "λ = 6.00")
    page.reads("predicted", "6.00")
    page.reads("guaranteed", "0.20")
    page.shows("overview.paths", "mean", mean())
    page.shows("overview.paths", "history", np.exp(np.linspace(-2, 0, 80)))
    page.shows(
        "overview.paths", "5% to 95%", np.quantile(run().x[..., 0], 0.95, axis=0, method="nearest"), "high"
    )
    page.page.locator(".equation mjx-container").wait_for()

    page.slider("Memory cut k").press("Home")
    page.shows("overview.paths", "mean", mean(k=0.1))
    page.nudge("Step Δ", -2)
    page.shows("overview.paths", "mean", mean(k=0.1, dt=2**-8))
    page.nudge("Fading rate r", -10)
    page.reads("guaranteed", "0.60")
    page.nudge("Rate 1 → 2", 20)
    switched = VOLATILITY.replace(generator=[[-2, 2], [2, -2]])
    page.shows("overview.paths", "mean", mean(switched, k=0.1, dt=2**-8))
    stays = np.sum(np.diff(run(switched).regime.values[:6], prepend=0) > 0) - 6
    assert len(page.data("overview.strips", "regime 2", "left")) == stays
    page.nudge("rate", 20)
    page.reads("rate", "λ = 8.00")
    page.shows("overview.paths", "mean", mean(switched.replace(rate=2), k=0.1, dt=2**-8))


def test_paths_tab_and_play(visit):
    page, model = visit("model=lotka-volterra&k=1"), hsfde.load("lotka-volterra")
    cut, full = run(model, k=1).x.values, run(model, k=math.inf).x.values
    page.click("Paths")
    page.type("Path", "7")
    page.choose("x1", "x2")
    page.shows("paths.twin", "cut at k", cut[7, :, 1])
    page.shows("paths.twin", "full memory", full[7, :, 1])
    page.shows("paths.difference", "line", cut[7, :, 1] - full[7, :, 1])
    page.shows("paths.portrait", "path 7", cut[7, :, 0])
    edges = np.r_[
        page.data("paths.distribution", "boxes", "left"),
        page.data("paths.distribution", "boxes", "right")[-1],
    ]
    page.shows("paths.distribution", "boxes", np.histogram(cut[:, -1, 1], edges)[0] / 1000, "top")

    page.click("Play")
    page.until(lambda: 1 < len(page.data("paths.twin", "cut at k")) < 321)
    so_far = page.data("paths.twin", "cut at k")
    np.testing.assert_array_equal(so_far, cut[7, : len(so_far), 1])
    page.until(lambda: len(page.data("paths.twin", "cut at k")) == 321)
    page.says("Play")


def test_memory_tab_and_the_menu_of_measures(visit):
    page = visit("tab=memory&k=1")
    page.nudge("Memory cut k", 4)
    page.until(lambda: f"mass {math.exp(-2):.3f} is frozen" in page.title("memory.measure"))
    page.shows(
        "memory.history", "cut at k", np.exp(np.maximum(page.data("memory.history", "cut at k", "x"), -2))
    )
    page.shows("memory.measure", "frozen", np.exp(page.data("memory.measure", "frozen", "x")), "high")
    page.shows("memory.psi", "cut at k", run(k=2).memory[0, :, 0])

    page.choose("exponential", "lomax")
    page.nudge("shape of v", 10)
    lomax = VOLATILITY.replace(**{"memory.v.measure": {"kind": "lomax", "shape": 2, "scale": 1}})
    page.shows("memory.psi", "cut at k", run(lomax, k=2).memory[0, :, 0])
    assert "mass 0.111 is frozen" in page.title("memory.measure")
    assert page.slider("rate").count() == 0


def test_regimes_tab_adds_and_removes_regimes(visit):
    page = visit("tab=regimes")
    page.shows("regimes.occupancy", "line", (run().regime == 2).mean("path"), index=1)
    page.shows("regimes.occupancy", "stationary law", [2 / 3, 2 / 3, np.nan, 1 / 3, 1 / 3, np.nan])
    page.click("Add regime")
    page.nudge("Rate 3 → 1", 20)
    generator = np.array([[-2, 1, 1], [2, -3, 1], [2, 1, -3]])
    exact = np.array([expm(t * generator)[0] for t in np.linspace(0, 10, 81)])
    page.shows("regimes.occupancy", "exp(tΓ)", np.c_[exact.T, [np.nan] * 3].ravel())
    page.pick("Remove regime", "Regime 2")
    page.shows("regimes.occupancy", "stationary law", [2 / 3, 2 / 3, np.nan, 1 / 3, 1 / 3, np.nan])


def test_error_against_k_with_q_and_the_fit_range(visit):
    page, ks = visit("tab=cut"), [2, 4, 6, 8, 10, 11, 12, 13, 14]
    page.shows("cut.cut", "error", hsfde.truncation_error(VOLATILITY, ks=ks).error)
    page.reads("short", f"short rate {float(hsfde.truncation_error(VOLATILITY).short_rate):.2f}")
    page.says("falls at the rate 3.00")
    page.nudge("Moment q", 2)
    page.reads("rate", "λ = 9.00")
    page.says("the declared q = 2 fails")
    page.slider("Fit range of k").first.press("Home")
    both = hsfde.truncation_error(VOLATILITY, ks=ks, q=3, fit=(0, 14))
    page.shows("cut.cut", "fit", both.fitted)
    page.reads("rate", "no single λ")
    page.says("The fit includes k < T")
    page.click("Fit k ≥ T")
    page.reads("rate", "λ = 9.00")


def test_error_against_the_step_and_the_advice(visit):
    page, experiment = visit("model=edge&tab=step"), Experiment("edge", tolerance=0.002)
    step = experiment.step_error()
    page.shows("step.step", "error", step.error)
    page.reads("order", f"order {float(step.order):.2f}")
    labels = "[...Bokeh.documents[0].get_model_by_name('step.step').below[0].major_label_overrides.values()]"
    assert f"{step_label(float(step.dt[0]))} ({float(step.worst_share[0]):.0%})" in page.page.evaluate(labels)
    page.type("Tolerance", "2e-3")
    total = TOTAL.call(experiment.snapshot()).run()
    page.reads("advice", f"k = {float(total.best_k):g}, Δ = {step_label(float(total.best_dt))}")
    row = list(total.k).index(total.best_k)
    page.shows(
        "step.total",
        "the cheapest pair within the tolerance",
        row + 0.48 * np.array([-1, -1, 1, 1, -1, np.nan]),
    )


def test_hypotheses_follow_r(visit):
    page = visit("tab=model")
    for name, value in [("norm", "1"), ("b", "1"), ("moment", "1.25"), ("guaranteed", "0.20")]:
        page.reads(name, value)
    page.says("only declared")
    page.nudge("Fading rate r", 30)
    page.reads("moment", "2")
    page.says("✗ fails")
    page.reads("guaranteed", "none")


def test_the_gallery_makes_its_points(visit):
    page, shown = visit(), "Functional volatility"
    for name, words in [
        ("power-law", "falls like the power law"),
        ("mackey-glass", "from k = 30"),
        ("blow-up", "stopped being finite"),
        ("epidemic", "λ = 2.00"),
        ("stabilised", "λ = 4.00"),
        ("edge", "the guarantee is attained"),
    ]:
        page.choose(shown, shown := hsfde.load(name).title)
        page.says(words)


def test_a_default_step_is_refined_and_a_given_one_is_warned_of(visit):
    page, stiff = visit("tab=model"), '[state.x]\ndrift = "-100x"\nhistory = 1\n[run]\nT = 1\npaths = 9'
    page.write_model(stiff)
    page.click("Apply")
    page.click("Overview")
    page.says("The default step 1/64 is too long, since the equation is stiff")
    dt = hsfde.simulate(hsfde.loads(stiff)).attrs["dt"]
    page.says(f"Step Δ: {step_label(dt)}")
    page.nudge("Step Δ", round(math.log2(2**-6 / dt)))
    page.says("The step 1/64 is too long")
    page.shows("overview.paths", "mean", (1 - 100 / 64) ** np.arange(65))


def test_a_heavy_setting_answers_first_from_few_paths_and_can_be_cancelled(visit):
    page = visit("dt=2^-18&tab=regimes")
    page.says("First answer, from 32 of 1000 paths")
    page.click("Cancel")
    page.says("Cancelled")
    page.shows("regimes.occupancy", "line", (run(paths=32).regime == 1).mean("path"))
