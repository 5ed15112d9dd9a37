import numpy as np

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
