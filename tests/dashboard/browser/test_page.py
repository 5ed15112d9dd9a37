"""What only Chromium can show: that moves reach the widgets, and that what comes back is drawn.

Opening a page costs seconds, so each test does several things on one.
"""

import random
import re

import numpy as np
import xarray as xr

import hsfde
from hsfde._files.models import source_of
from hsfde_dashboard._page.lessons import LESSONS
from hsfde_dashboard._tabs import TABS
from tests.dashboard.expected import OWN, VOLATILITY, mean, run

_OVERFLOWING = """() => [...Bokeh.index.all_views()]
  .filter(view => view.model.type == "Plot" && view.canvas_view.bbox.height > view.el.offsetHeight + 1)
  .map(view => [view.model.name, view.canvas_view.bbox.height, view.el.offsetHeight])"""


def test_the_first_screen_follows_its_sliders(visit):
    page = visit()
    page.reads("rate", "λ = 6.00")
    page.says("Memory cut k: 0.5")
    page.shows("overview.paths", "mean", mean(k=0.5))
    page.page.locator(".formula mjx-container").wait_for()
    page.slider("Memory cut k").press("Home")
    page.nudge("Step Δ", -1)
    page.nudge("Fading rate r", -2)
    page.reads("guaranteed", "0.28")
    page.nudge("Rate 1 → 2", 1)
    page.nudge("rate", 2)
    page.reads("rate", "λ = 6.20")
    moved = VOLATILITY.replace(rate=1.1, generator=[[-1.05, 1.05], [2, -2]])
    page.shows("overview.paths", "mean", mean(moved, k=0.1, dt=2**-7))


def test_every_tab_opens_and_play_runs_and_a_file_is_downloaded(visit, tmp_path):
    page, expected = visit("tab=paths&paths=20&k=1"), run(k=1, paths=20)
    page.shows("paths.twin", "cut at k", path := expected.x.values[0, :, 0])
    page.click("Play")
    page.until(lambda: 1 < len(page.data("paths.twin", "cut at k")) < 321)
    so_far = page.data("paths.twin", "cut at k")
    np.testing.assert_array_equal(so_far, path[: len(so_far)])
    page.until(lambda: len(page.data("paths.twin", "cut at k")) == 321)
    page.says("Play")

    page.click("Download")
    file = page.download("NetCDF", tmp_path)
    assert file.name == "volatility-paths.nc"
    xr.testing.assert_equal(hsfde.load_result(file), expected)
    page.page.keyboard.press("Escape")

    for key, tab in TABS.items():
        if tab.listed:
            page.click(tab.title)
            for area in set(" ".join(re.findall('"(.*?)"', tab.grid)).split()):
                page.page.locator(f"[data-tab={key}] [data-area={area}]").locator(
                    "p, b, .formula, .cm-editor"
                ).first.wait_for(state="attached")
    page.says("only declared")
    page.click("Error in Δ")
    labels = "[...Bokeh.documents[0].get_model_by_name('step.step').below[0].major_label_overrides.values()]"
    page.until(lambda: page.title("step.step"))
    assert page.page.evaluate(labels)[0].startswith("2⁻⁶\n(")


def test_a_lesson_moves_the_sliders_and_the_step_slider_survives_new_notches(visit):
    page = visit("k=1")
    page.pick("Lessons", LESSONS["exponential"].title)
    page.until(lambda: "k=12" in page.page.url)
    page.says("Memory cut k: 12")

    page.click("Overview")
    page.page.get_by_text("Run", exact=True).click()
    page.type("End time T", "0.5")
    page.shows("overview.paths", "mean", hsfde.simulate(VOLATILITY, T=0.5).x.values[..., 0].mean(axis=0))
    page.type("End time T", "0.3")
    page.says("the run ends at T = 0.296875")
    page.says("Step Δ: 2⁻⁶")
    page.nudge("Step Δ", -1)
    page.until(lambda: "dt=0.015&" in page.page.url)


def test_a_failed_study_is_dimmed_and_plots_make_room_for_the_message(visit):
    page = visit("lesson=edge")
    page.reads("rate", "λ = 1.20")
    page.page.locator(".formula mjx-container").wait_for()
    page.slider("Fading rate r").press("End")
    page.says("What is dimmed")
    page.until(lambda: page.dimmed() == {"rates", "cut", "sentence"})

    def fitted():
        assert page.page.evaluate(_OVERFLOWING) == []

    page.until(fitted)


def test_an_upload_is_a_model_or_a_message_that_leaves_the_text(visit, tmp_path):
    page, file = visit("tab=model"), tmp_path / "mine.toml"
    for text, words in [
        ("[state.x]\ndrift = '<b>1</b>'", "line 2, state.x.drift: unexpected '<' in '<b>1</b>'"),
        (source_of("edge"), "1.20"),
    ]:
        file.write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
        page.page.locator("main input[type=file]").set_input_files(file)
        page.says(words)
        page.until(lambda text=text: page.model_text() == text)

    page.write_model(OWN)
    for name, data, words in [
        ("data.csv", b"time,x\n0,1\n1,=A2\n", "'data.csv' is not a model file"),
        ("run.nc", b"\x89HDF\r\n\x1a\n" + bytes(range(255)), "this is not a text file"),
        ("empty.toml", b"", "This file is empty"),
        ("large.toml", b"a = 1\n" * 20000, "too large: over 80 kB"),
        ("<b>.toml", b"a = \1\2", "'<b>.toml' is not a model file"),
    ]:
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": data}
        page.page.locator("main input[type=file]").set_input_files(file)
        page.says(words)
        assert page.model_text() == OWN


def test_an_edited_model_makes_a_long_link_that_stays_out_of_the_request_and_restores_all(visit):
    text, own = f"{OWN}# {random.Random(0).randbytes(9000).hex()}\n", hsfde.loads(OWN)
    page = visit("tab=model")
    page.write_model(OWN.replace("-pull*y", "-pul*y"))
    page.click("Apply")
    page.says("line 5, state.y.drift: unknown name 'pul'. Did you mean 'pull'?")
    page.write_model(text)
    page.click("Apply")
    page.click("Overview")
    page.shows("overview.paths", "mean", mean(own))
    page.says(own.title)
    assert page.page.evaluate("window.hacked") is None
    page.click("Pin")
    page.slider("Memory cut k").press("Home")
    page.click("Dark")
    page.until(lambda: "theme=dark" in page.page.url)
    page.click("Copy link")
    page.says("The link is copied")
    page.until(lambda: "#" in page.page.url)
    link = page.page.evaluate("navigator.clipboard.readText()")
    request, _, fragment = link.partition("#")
    assert len(request) < 100 < 20000 < len(fragment)

    page.page.reload()
    page.shows("overview.paths", "mean", mean(own, k=0.1))
    page.shows("overview.paths", "pinned", mean(own))
    page.says("Memory cut k: 0.1")
    page.page.locator(".app.dark").wait_for()
    assert page.page.url == link
    page.page.goto(link.replace("tab=overview", "tab=model"))  # Only the fragment differs.
    page.until(lambda: page.model_text() == text)
    visit(request).says("All from the # on is missing")


def test_a_click_on_a_sweep_moves_the_slider(visit):
    page = visit("model=stabilised&tab=sweep&quantity=mean&up=none&paths=8")
    page.shows("sweep.sweep", "the sliders", [3, 3], "x")
    for title in ("Model", "Sweep"):  # It must still listen on a second visit.
        page.click(title)
        page.page.locator(f"[data-tab={title.lower()}] :is(.bk-Plot, table)").first.wait_for()
    x, y = page.page.evaluate("""() => {
      const view = Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name("sweep.sweep"))
      const {left, top} = view.el.getBoundingClientRect()
      return [left + view.frame.x_scale.compute(7.5), top + view.frame.bbox.vcenter]
    }""")
    page.page.mouse.click(x, y)
    page.says("Rate 1 → 2: 7.5")
    page.shows("sweep.sweep", "the sliders", [7.5, 7.5], "x")
