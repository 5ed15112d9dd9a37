import numpy as np

import hsfde
from hsfde_dashboard import Experiment
from hsfde_dashboard._page.exports import model_text, snippet
from hsfde_dashboard._tabs.paths import RUN
from tests.dashboard.expected import mean


def test_a_bad_setting_is_a_message_and_the_plots_stay(session):
    page = session()
    page.shows("overview.paths", "mean", mean())
    for label, text, words in [
        ("End time T", "0.001", "far longer than the run"),
        ("Seed", "1,5", "seed: in '1,5' a comma"),
        ("End time T", "1e6", "HSFDE_PAGE_MAX_STEPS"),
    ]:
        page.type(label, text)
        page.says(words)
        np.testing.assert_allclose(page.data("overview.paths", "mean"), mean())
    page.type("End time T", "5")
    page.type("Seed", "3")
    page.type("Paths", "200")
    page.choose("truncated", "tamed")
    page.shows("overview.paths", "mean", mean(T=5, seed=3, paths=200, scheme="tamed"))
    assert page.errors() == []


def test_implicitness_is_offered_and_exported_only_for_theta(session):
    page = session("paths=50")
    assert not page.sliders("Implicitness")
    page.choose("truncated", "theta")
    page.nudge("Implicitness", 4)
    page.shows("overview.paths", "mean", mean(paths=50, scheme="theta", implicitness=0.7))
    for scheme in ("theta", "euler"):
        snapshot = Experiment(scheme=scheme, implicitness=0.7).snapshot()
        assert ("implicitness=0.7" in snippet(RUN.call(snapshot))) == (scheme == "theta")
        assert ("implicitness" in dict(hsfde.loads(model_text(snapshot)).run)) == (scheme == "theta")


def test_controls_that_do_nothing_on_the_open_tab_look_inactive(session):
    def active(page):
        return {part["key"] for part in page.parts() if "value" in part and not part.get("idle")}

    page = session("model=volatility&tab=regimes")
    assert {"switching.generator.1.2", "T", "seed"} <= active(page)
    assert not {"k", "k typed", "r", "parameters.rate", "scheme"} & active(page)
    page.click("Paths")
    assert {"k", "parameters.rate"} <= active(page) and "r" not in active(page)
    page.choose("Functional volatility", hsfde.load("edge").title)  # Its history is exp(−r·u).
    assert "r" in active(page)
    assert active(session("tab=paper&paths=1")) == {"paths", "seed"}
