"""Exported files, opened from disk with the network off, beside what the served page shows."""

import re
from html import unescape

import numpy as np
import pytest

from hsfde_cli import main
from hsfde_dashboard import Experiment
from tests.dashboard.visit import Visit
from tools.browser import SCREEN

# The figure that stands in an area: its limits, and each layer's name and columns.
_DRAWN = """area => {
  const plot = Bokeh.index.roots.find(view => area.contains(view.el))?.model
  const columns = ({data}) => Object.fromEntries(Object.entries(data).map(([k, v]) => [k, Array.from(v)]))
  return plot && {
    limits: [plot.x_range, plot.y_range].map(range => [range.start, range.end]),
    ticks: [plot.below[0], plot.left[0]].map(axis => axis.ticker.ticks ?? []),
    layers: plot.renderers.map(renderer => [renderer.name, columns(renderer.data_source)]),
  }
}"""
_WORDS = """box => {
  const copy = box.cloneNode(true)
  for (const typeset of copy.querySelectorAll(".formula[role]")) typeset.textContent = typeset.ariaLabel
  return copy.textContent
}"""
_NASTY = "</script><img src=x onerror=alert(1)> & {parts}"


@pytest.fixture
def opened(browser):
    with browser.new_context(viewport=SCREEN, offline=True) as context:
        visits = []

        def open_file(path):
            visits.append(Visit(context, path.as_uri()))
            return visits[-1].open(path.as_uri())

        yield open_file
        assert [problem for visit in visits for problem in visit.problems] == []


def plain(html):
    return unescape(re.sub("<.*?>", "", html))


def agree(file, served):
    """Every word, axis and number of the served page's tab, status line and lesson is in the file."""
    served.settle()

    def check():
        for name, area in served.areas.items():
            section = file.page.locator(f"[data-area={name}]")
            assert section.locator(".text").evaluate(_WORDS) == plain(area["html"])
            if "figure" in area:
                same_figure(section.evaluate(_DRAWN), served.figure(area["figure"]))
        for text in served.parts("text"):
            if text["key"] in ("status", "lesson"):
                assert file.page.locator(f".text[data-key={text['key']}]").text_content() == plain(
                    text["html"]
                )

    file.until(check)


def same_figure(drawn, figure):
    assert [name for name, _ in drawn["layers"]] == [renderer.name for renderer in figure.renderers]
    assert drawn["limits"] == [[shown.start, shown.end] for shown in (figure.x_range, figure.y_range)]
    assert drawn["ticks"] == [getattr(axis.ticker, "ticks", []) for axis in (*figure.below, *figure.left)]
    for (_, columns), renderer in zip(drawn["layers"], figure.renderers):
        for name, values in renderer.data_source.data.items():
            if isinstance(values, list):
                assert columns[name] == values
            else:
                np.testing.assert_allclose(columns[name], values, rtol=1e-6)


def test_two_sliders_show_what_the_served_page_shows(tmp_path, opened, session):
    options = "volatility --slider k=0.5,0.75,1 --slider rate=1:1.1:3 --paths 40 --k 0.5 --view path=28"
    assert main(["export", *options.split(), "-o", str(tmp_path / "demo.html")]) == 0
    file, served = opened(tmp_path / "demo.html"), session("model=volatility&paths=40&k=0.5&path=28")
    agree(file, served)
    file.says("Memory cut k = 0.5, 0.75, 1, and rate = 1, 1.05, 1.1.")
    file.page.locator(".formula svg").first.wait_for()
    for slider in ["rate", "rate", "Memory cut k", "Memory cut k"]:
        for page in (file, served):
            page.nudge(slider, 1)
        agree(file, served)
    file.reads("rate", "λ = 6.20")
    file.page.locator("[data-area=cut]").get_by_role("button", name="Refit axes").click()
    agree(file, session("model=volatility&paths=40&k=1&path=28&parameters.rate=1.1"))


def test_ticks_follow_the_slider(tmp_path, opened, session):
    path = Experiment("edge", paths=40).export(tmp_path / "step.html", {"dt": ["2^-4", "2^-5"]}, tab="step")
    file = opened(path)
    file.nudge("Step Δ", 1)
    agree(file, session("model=edge&paths=40&tab=step&dt=2^-4"))


def test_a_lesson_asks_answers_and_follows_the_slider(tmp_path, opened, session):
    assert main(["export", "--lesson", "cut", "--slider", "k=1,4", "-o", str(tmp_path / "cut.html")]) == 0
    file, served = opened(tmp_path / "cut.html"), session("lesson=cut")
    for label in ["Next", "36×", "Over 100×", "Next", "Do it for me"]:
        for page in (file, served):
            page.click(label)
        agree(file, served)
    file.says("At k = 3 the gap has all but closed")
    file.nudge("Memory cut k", 1)
    file.click("Next")
    file.says("0.607 before, and 0.0183 now")  # The slider has stayed at 4.
    file.nudge("Memory cut k", -2)
    file.says("This step was written for other settings.")
    file.click("Back to the step")
    file.says("0.607 before, and 0.0498 now")
    for label in ["Back", "Back"]:
        file.click(label)
    file.says("✓ Yes.")
    for label in ["Next", "Do it for me", "Next", "Start again", "Next"]:
        file.click(label)
    file.says("how much smaller will it be?")


def test_own_words_stay_text_and_a_failed_position_says_why(tmp_path, opened, capsys):
    words = _NASTY.replace("{", "{{").replace("}", "}}")
    model = f"title: {_NASTY}\ndx = -x dt + 0.1 dB\nx(0) = 1\nT = 1\npaths = 8"
    step = f'say = "{words}"\nmove = "paths"\nto = 16'
    (tmp_path / "mine.toml").write_text(
        f"format = 1\ntitle = '{_NASTY}'\nmodel = '''{model}'''\ntab = 'paths'\n[[step]]\n{step}"
    )
    options = ["--lesson", str(tmp_path / "mine.toml"), "--slider", "paths=8,1e6"]
    assert main(["export", *options, "-o", str(tmp_path / "mine.html")]) == 0
    assert "warning: 1 of 3 positions failed" in capsys.readouterr().err
    file = opened(tmp_path / "mine.html")
    assert file.page.title() == _NASTY
    for place in ("h1", ".lesson h2", ".lesson p"):
        assert file.page.locator(place).text_content().startswith(_NASTY)
    file.nudge("Paths", 2)
    file.says("paths is over the limit of 20000")
    assert file.page.locator(".canvas").count() == 0
    file.nudge("Paths", -1)
    file.page.locator("[data-area=paths] .bk-Plot").wait_for()
