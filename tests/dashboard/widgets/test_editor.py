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


def test_the_editor_opens_on_paper_and_shows_how_a_draft_is_read(session):
    page, volatility = session("tab=model"), hsfde.load("volatility")
    assert "dx = (a + b*x - c*x^3) dt + sigma*v dB" in page.model_text()
    assert hsfde.loads(page.model_text()) == volatility
    page.click("TOML")
    assert "[state.x]" in page.model_text()
    assert "not applied" not in page.text()

    page.write_model("dx = -x(t - lag) dt + dB")
    page.says("line 1: unknown name 'lag'")
    assert page.parts("button", "On paper")[0]["pressed"]
    assert page.parts("editor")[0]["mistake"].items() >= {"line": 1, "column": 12}.items()
    page.write_model(text := "dx = -x(t - lag) dt + dB\nlag = 0.5 in [0, 2]\nx(u) = 1")
    assert "x(t - \\mathrm{lag})" in page.html()
    page.click("TOML")
    assert hsfde.loads(page.model_text()) == hsfde.loads(text)
    assert "[state.x]" in page.model_text()

    page.click("Apply")
    page.click("Overview")
    page.shows("overview.paths", "mean", mean(hsfde.loads(text)))
    page.nudge("lag", 25)
    page.shows("overview.paths", "mean", mean(hsfde.loads(text).replace(lag=1)))
    page.until(lambda: "v=2&" in page.url)
    session(page.url).shows("overview.paths", "mean", mean(hsfde.loads(text).replace(lag=1)))


def test_a_draft_comes_back_as_typed_from_the_other_form(session):
    page = session("tab=model")
    page.write_model(pasted := "\\dot x = -\\frac{x}{2}  % mine\nx(0) = 1")
    page.click("TOML")
    assert "[state.x]" in page.model_text()
    page.click("On paper")
    assert page.model_text() == pasted
    page.click("TOML")
    page.click("Apply")
    assert page.model_text() == pasted == page.experiment.source


def test_a_visitors_text_reads_no_file(session, tmp_path):
    (tmp_path / "past.csv").write_text("-1,5\n0,5\n")
    page = session("tab=model")
    page.write_model(text := f"""x' = -x(t - 1)\nx(u) = data("{tmp_path / "past.csv"}")""")
    page.says("cannot read files")
    assert hsfde.simulate(text, paths=1).x[0, 0] == 5
