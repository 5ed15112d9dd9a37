import numpy as np

import hsfde
from tests.dashboard.expected import OWN, mean


def test_editing_keeps_text_and_plots_through_a_mistake(session):
    page = session()
    page.shows("overview.paths", "mean", mean())
    page.click("Model")
    broken = OWN.replace("-pull*y", "-pul*y")
    page.write_model(broken)
    page.click("Apply")
    page.says("line 5, state.y.drift: unknown name 'pul'. Did you mean 'pull'?")
    page.click("Overview")
    page.shows("overview.paths", "mean", mean())
    page.until(lambda: "draft=" in page.url and "tab=overview" in page.url)
    page = session(page.url)
    page.click("Model")
    page.until(lambda: page.model_text() == broken)

    page.write_model(OWN)
    page.click("Apply")
    page.click("Overview")
    page.nudge("pull", 20)
    page.shows("overview.paths", "mean", mean(hsfde.loads(OWN).replace(pull=3), k=np.inf))
    page.says(hsfde.loads(OWN).title)
    assert "<img" not in page.html()

    page.choose("Your model", "Functional volatility")
    page.shows("overview.paths", "mean", mean())
    page.choose("Functional volatility", "Your model")
    page.shows("overview.paths", "mean", mean(hsfde.loads(OWN)))
