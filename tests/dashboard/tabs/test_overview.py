import numpy as np

import hsfde
from tests.dashboard.expected import VOLATILITY, mean, run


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
