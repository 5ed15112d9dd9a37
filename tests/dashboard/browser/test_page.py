"""What users do in Chromium: edit, upload, pin, share, download and follow lessons."""

import csv
import random
import runpy
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import xarray as xr

import hsfde
from hsfde._formats.files import source_of
from hsfde_dashboard._page.lessons import LESSONS
from tests.dashboard.tabs.test_overview import VOLATILITY, mean, run
from tools.browser import ROOT

HOSTILE = "<img src=x onerror=\"window.hacked=1\"> $\\\\frac$ ''' =1+1"
OWN = f"""title = '''{HOSTILE.replace("'", "")}'''
[parameters]
pull = 2  # my note
[state.y]
drift = "-pull*y + m"
diffusion = 0.2
history = "cos(u)"
[memory.m]
of = "y"
measure = {{ kind = "uniform", min = 0, max = 2 }}
"""


def test_editing_keeps_text_and_plots_through_a_mistake(visit):
    page = visit()
    page.shows("overview.paths", "mean", mean())
    page.click("Model")
    broken = OWN.replace("-pull*y", "-pul*y")
    page.write_model(broken)
    page.click("Apply")
    page.says("line 5, state.y.drift: unknown name 'pul'. Did you mean 'pull'?")
    page.click("Overview")
    page.shows("overview.paths", "mean", mean())
    page.until(lambda: "draft=" in page.page.url and "tab=overview" in page.page.url)
    page.open(page.page.url)
    page.click("Model")
    page.until(lambda: page.model_text() == broken)

    page.write_model(OWN)
    page.click("Apply")
    page.click("Overview")
    page.page.get_by_text("Parameters", exact=True).click()
    page.nudge("pull", 20)
    page.shows("overview.paths", "mean", mean(hsfde.loads(OWN).replace(pull=3), k=np.inf))
    page.says(hsfde.loads(OWN).title)
    assert page.page.evaluate("window.hacked") is None

    page.choose("Your model", "Functional volatility")
    page.shows("overview.paths", "mean", mean())
    page.choose("Functional volatility", "Your model")
    page.shows("overview.paths", "mean", mean(hsfde.loads(OWN)))


def test_upload(visit, tmp_path):
    page, file = visit("tab=model"), tmp_path / "mine.toml"
    for text, words in [
        ("[state.x]\ndrift = '<b>1</b>'", "line 2, state.x.drift: unexpected '<' in '<b>1</b>'"),
        (source_of("edge"), "1.20"),
    ]:
        file.write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
        page.page.locator("input[type=file]").set_input_files(file)
        page.says(words)
        assert page.model_text() == text


def test_a_file_that_is_no_model_is_a_message_and_the_text_stays(visit):
    page = visit("tab=model")
    page.write_model(OWN)
    for name, data, words in [
        ("data.csv", b"time,x\n0,1\n1,=A2\n", "'data.csv' is not a model file"),
        ("run.nc", b"\x89HDF\r\n\x1a\n" + bytes(range(255)), "this is not a text file"),
        ("empty.toml", b"", "This file is empty"),
        ("large.toml", b"a = 1\n" * 20000, "too large for a model: over 80 kB"),
        ("<b>.toml", b"a = \1\2", "'<b>.toml' is not a model file"),
    ]:
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": data}
        page.page.locator("input[type=file]").set_input_files(file)
        page.says(words)
        assert page.model_text() == OWN
    (logged,) = page.problems  # The widget also writes its refusal to the console.
    assert "large.toml" in logged
    page.problems.clear()


def test_a_bad_setting_is_a_message_and_the_plots_stay(visit):
    page = visit()
    page.page.get_by_text("Run", exact=True).click()
    for label, text, words in [
        ("End time T", "0.3", "T = 0.3 is not a multiple"),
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
    assert page.page.locator(".status .error").count() == 0


def test_the_step_slider_keeps_its_value_when_its_notches_change(visit):
    page = visit()
    page.page.get_by_text("Run", exact=True).click()
    page.type("End time T", "0.5")
    page.shows("overview.paths", "mean", hsfde.simulate(VOLATILITY, T=0.5).x.values[..., 0].mean(axis=0))
    page.type("End time T", "0.3")
    page.says("T = 0.3 is not a multiple")
    page.says("Step Δ: 2⁻⁶")
    page.nudge("Step Δ", -1)
    page.until(lambda: "dt=0.015&" in page.page.url)


def test_pin_link_and_reset(visit):
    page = visit("tab=model")
    page.write_model(OWN)
    page.click("Apply")
    page.click("Overview")
    own = hsfde.loads(OWN)
    page.shows("overview.paths", "mean", mean(own))
    page.click("Pin")
    page.slider("Memory cut k").press("Home")
    page.nudge("max of m", 20)
    page.page.get_by_label("Toggle theme").click()
    moved = mean(own.replace(**{"memory.m.measure.max": 3}), k=0.1)
    page.shows("overview.paths", "mean", moved)
    page.until(lambda: "theme=dark" in page.page.url)
    page.click("Copy link")
    page.says("The link is copied")

    other = visit(page.page.evaluate("navigator.clipboard.readText()"))
    other.shows("overview.paths", "mean", moved)
    other.shows("overview.paths", "pinned", mean(own))
    other.page.locator(".page.mui-dark").wait_for()
    other.click("Reset")
    other.shows("overview.paths", "mean", mean(own))
    assert len(other.data("overview.paths", "pinned")) == 0
    page.shows("overview.paths", "mean", moved)


def test_a_long_link_stays_out_of_the_request_and_restores_all(visit):
    text, own = f"{OWN}# {random.Random(0).randbytes(9000).hex()}\n", hsfde.loads(OWN)
    page = visit("tab=model")
    page.write_model(text)
    page.click("Apply")
    page.click("Overview")
    page.shows("overview.paths", "mean", mean(own))
    page.click("Pin")
    page.slider("Memory cut k").press("Home")
    page.page.get_by_label("Toggle theme").click()
    page.until(lambda: "theme=dark" in page.page.url)
    link = page.page.url
    request, _, fragment = link.partition("#")
    assert len(request) < 100 < 20000 < len(fragment)

    page.page.reload()
    page.shows("overview.paths", "mean", mean(own, k=0.1))
    page.shows("overview.paths", "pinned", mean(own))
    page.says("Memory cut k: 0.1")
    page.page.locator(".page.mui-dark").wait_for()
    assert page.page.url == link
    page.page.goto(link.replace("tab=overview", "tab=model"))  # Only the fragment differs.
    page.until(lambda: page.model_text() == text)
    visit(request).says("All from the # on is missing")


def test_the_format_1_link_opens_in_the_page(visit):
    page = visit((ROOT / "tests/fixtures/format-1-link.txt").read_text().strip())
    page.says(hsfde.load(ROOT / "tests/fixtures/format-1-model.toml").about)
    page.says("Unpin")
    page.says("Fading rate r: 0.25")
    assert page.page.get_by_text("Part of the link").count() == 0


def test_bad_values_in_a_link_are_reported_and_the_rest_applied(visit):
    page = visit("model=volatility&seed=<b>x&k=1&tab=nowhere&dt=0.3&parameters.rate=2&colour=red")
    page.shows("overview.paths", "mean", mean(VOLATILITY.replace(rate=2), k=1))
    for words in [
        "seed: unexpected '<'",
        "unknown tab 'nowhere'",
        "not a multiple",
        "unknown setting 'colour'",
    ]:
        page.says(words)


def test_downloads(visit, tmp_path):
    page = visit("paths=20&k=1&parameters.rate=2")
    expected = run(VOLATILITY.replace(rate=2), k=1, paths=20)
    page.reads("rate", "λ = 8.00")
    page.click("Download")
    xr.testing.assert_equal(hsfde.load_result(page.download("NetCDF", tmp_path)), expected)
    xr.testing.assert_equal(runpy.run_path(page.download("Python", tmp_path))["result"], expected)
    xr.testing.assert_equal(run(hsfde.load(page.download("Model", tmp_path))), expected)
    rows = csv.DictReader(page.download("CSV", tmp_path).read_text().splitlines())
    assert [float(row["x.x"]) for row in rows] == expected.x.values.ravel().tolist()
    svg = page.download("SVG", tmp_path).read_text()
    assert ElementTree.fromstring(svg).tag.endswith("svg")
    assert "Sample paths" in svg
    assert "Error against k" in svg
    assert page.download("PDF", tmp_path).read_bytes().startswith(b"%PDF")

    page.choose("Paths, at the plotted times", "Error against k")
    cut = hsfde.load_result(page.download("NetCDF", tmp_path))
    xr.testing.assert_equal(runpy.run_path(page.download("Python", tmp_path))["result"], cut)
    page.shows("overview.cut", "error", cut.error[~cut.at_floor])

    names = "error-in-k.nc error-in-k.py model.toml overview.pdf overview.svg paths.csv paths.nc paths.py"
    assert sorted(file.name for file in tmp_path.iterdir()) == [f"volatility-{n}" for n in names.split()]
    script = tmp_path / "volatility-paths.py"
    assert "0.03125" not in script.read_text("utf-8")  # the second of the 321 times
    assert b"time: 321" in subprocess.check_output([sys.executable, script.name], cwd=tmp_path)


def test_a_lesson_sends_the_browser_one_value_for_a_setting(visit):
    page = visit("k=1")
    page.page.evaluate("""() => {
      const models = [...Bokeh.documents[0].all_models]
      const box = models.find(model => model.label == "Memory cut k" && model.value === "1")
      window.cuts = []
      box.properties.value.change.connect(() => cuts.push(box.value))
    }""")
    page.pick("Lessons", LESSONS["exponential"].title)
    page.until(lambda: "k=12" in page.page.url)
    assert page.page.evaluate("cuts") == ["12"]


def test_lessons_set_the_sliders_and_end_on_the_papers_plots(visit):
    page = visit()
    page.pick("Lessons", "1. What a memory cut does")
    page.until(lambda: "mass 0.607" in page.title("memory.measure"))
    for key, words in [
        ("exponential", "λ = 6.00"),
        ("edge", "λ = 1.20"),
        ("switching", "λ = 4.00"),
        ("blow-up", "no λ"),
    ]:
        page.click("Next")
        page.says(LESSONS[key].title)
        page.reads("rate", words)
    page.click("Next")
    page.says("First answer")
    page.page.locator("progress").wait_for()
    step = hsfde.step_error(VOLATILITY, dts=[2**-6, 2**-8, 2**-10, 2**-12, 2**-14], k_ref=200, dt_ref=2**-18)
    page.shows("paper.step1", "error", step.error)
    page.shows("paper.cut1", "error", hsfde.truncation_error(VOLATILITY, ks=range(10, 15), k_ref=200).error)
    page.page.get_by_text("First answer, from").wait_for(state="hidden")
    page.page.locator("progress").wait_for(state="hidden")
    assert "λ = 4.00" in page.title("paper.cut2")
    assert len(page.data("paper.step2", "error")) == 5
