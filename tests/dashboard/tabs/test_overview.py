import numpy as np
import pytest

import hsfde
from hsfde_dashboard import Experiment
from hsfde_dashboard._page.cache import ResultCache
from hsfde_dashboard._tabs import overview
from hsfde_dashboard._tabs.tab import whole
from tests.dashboard.expected import VOLATILITY, mean, run
from tests.models import scalar


def shown(experiment, cache=None):
    contents = (cache or ResultCache()).contents(overview.TAB, experiment.snapshot())
    return whole(contents)


def layer(plot, name):
    return next(each.data for each in plot.layers if name in (each.style.name, each.style.label))


def test_the_opening_shows_a_gap_that_k_closes_without_a_new_study():
    k, path, cache = float(overview.OPENING["k"]), int(overview.OPENING["path"]), ResultCache()
    content = shown(Experiment(k=k, path=path), cache)
    ends = [run(k=cut, paths=path + 1).x.values[path, -1, 0] for cut in (k, np.inf)]
    np.testing.assert_allclose(layer(content.plots["paths"], "gap at T")["y"], ends)
    assert np.ptp(ends) > np.ptp(content.plots["paths"].y_range) / 20
    assert "6 = 2 × (1 + 2)" in content.areas["rates"]

    before = dict(cache.results)
    closed = shown(Experiment(k=6, path=path), cache)
    assert np.ptp(layer(closed.plots["paths"], "gap at T")["y"]) < np.ptp(ends) / 20
    assert [key for key in before if cache.results[key] is not before[key]] == ["run"]


@pytest.mark.parametrize(
    ("name", "k", "q"), [("volatility", 0.5, 2), ("epidemic", 3, 3), ("volatility", 13.5, 6)]
)
def test_the_point_is_the_error_at_the_current_k(name, k, q):
    point = layer(shown(Experiment(name, k=k, q=q, paths=40)).plots["cut"], "now")
    expected = hsfde.truncation_error(name, ks=[k], q=q, paths=40).error.values
    np.testing.assert_allclose([point["x"], point["y"]], [[k], expected], rtol=0.01)


@pytest.mark.parametrize(
    ("model", "k", "words"),
    [
        ("volatility", np.inf, "0"),
        ("volatility", 50, "lost in rounding"),
        ("mackey-glass", 30, "0"),
        ("power-law", np.inf, "0"),
        (scalar("-x", "1"), 1, "0"),
        (scalar("x^3", "1", 5), 1, "undefined, as paths blew up"),
    ],
)
def test_an_error_that_is_no_point_is_said_in_words(model, k, words):
    assert shown(Experiment(model, k=k, paths=20)).readouts["error"].text == words


def test_the_sum_for_the_rate_is_given_only_where_it_holds():
    assert "1.2 = 2 × (1 − 0.4)" in shown(Experiment("edge", paths=20)).areas["rates"]
    power_law = shown(Experiment("power-law", paths=20))
    assert " × (" not in power_law.areas["rates"]
    assert power_law.plots["cut"].log_x
    assert " × (" not in shown(Experiment(paths=20, fit=(0, 14))).areas["rates"]


def test_the_overview_follows_every_main_slider(session):
    page = session()
    page.reads("rate", "λ = 6.00")
    page.reads("predicted", "6.00")
    page.reads("guaranteed", "0.20")
    page.shows("overview.paths", "mean", mean())
    page.shows("overview.paths", "history", np.exp(np.linspace(-2, 0, 80)))
    page.shows(
        "overview.paths", "5% to 95%", np.quantile(run().x[..., 0], 0.95, axis=0, method="nearest"), "high"
    )

    page.press("Memory cut k", "Home")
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


def test_the_gallery_makes_its_points(session):
    page, shown = session(), "Functional volatility"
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
