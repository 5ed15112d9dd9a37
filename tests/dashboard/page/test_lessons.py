import json
import math
import re
from html import unescape
from urllib.parse import parse_qsl

import numpy as np
import pytest

import hsfde
from hsfde import ModelError
from hsfde_cli import main
from hsfde_dashboard import Experiment
from hsfde_dashboard._experiment import link
from hsfde_dashboard._page.cache import ResultCache
from hsfde_dashboard._page.lessons import LESSONS, offered
from hsfde_dashboard._page.lessons.formulas import Numbers
from hsfde_dashboard._page.lessons.reader import read_lesson
from hsfde_dashboard._tabs import TABS
from hsfde_dashboard._tabs.readouts import Readout
from hsfde_dashboard._tabs.tab import whole
from tools.browser import ROOT

SAMPLE = (ROOT / "tests" / "fixtures" / "format-1-lesson.toml").read_text(encoding="utf-8")
ASTRAY = "written for other settings"


def words(page):
    html = "".join(part["html"] for part in page.parts("text") if part["key"] == "lesson")
    return unescape(re.sub("<.*?>", "", "".join(re.findall("<p>(.*)</p>", html))))


def settled(page):
    page.until(lambda: not re.search("…|^$", words(page)))
    return words(page)


def at(key, step, **changes):
    """The experiment at the start of a step."""
    lesson = LESSONS[key]
    experiment = Experiment(lesson.example)
    assert not link.apply_query(experiment, lesson.steps[step - 1].query | changes)
    return experiment


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        ("cut", ["share, 0.607,", "At k = 3 ", "0.607 before, and 0.0498 now"]),
        (
            "exponential",
            ["gives λ = 6.00", "2 × (1 + 2) = 6.", "gives λ = 8.00", "= 8. The", "finds λ = 8.00"],
        ),
        ("edge", ["gives λ = 0.60, and the theorem guarantees 0.60", "2 × (1 − 0.7) = 0.6."]),
        ("switching", ["90.9% of the time", "averages 0.364, where it was −0.7."]),
        ("rare", ["faster, at −1.2", "grows, at 0.6 ± ", "σ²/2 = 0.5 ", "rate is 0.5699"]),
        ("blow-up", ["there is no λ", "again: λ = 4.00", "it is at 5.66", "runs away: λ = 4.00"]),
        ("paper", ["λ = 6 and 4"]),
    ],
)
def test_every_step_fills_its_numbers_and_is_short(session, key, expected):
    page, said = session(f"lesson={key}"), []
    for place, step in enumerate(LESSONS[key].steps, start=1):
        assert f"step={place}" in page.url and f"tab={step.tab}" in page.url
        said.append(settled(page))
        for choice in step.choices:
            page.click(choice.text)
            said.append(settled(page))
            assert said[-1].startswith("✓ Yes." if choice.right else "A fair guess")
        assert page.frame["highlight"] == (step.move.key if step.move else "")
        if step.move:
            page.click("Do it for me")
            page.until(lambda: words(page).startswith("✓"))
            said.append(settled(page))
        page.send("next")
    assert all(any(part in text for text in said) for part in expected), said
    assert not [
        text for text in said if re.search(f"[{{}}]|undefined|none\\.|{ASTRAY}", text) or len(text) > 160
    ]
    following = list(LESSONS)[list(LESSONS).index(key) + 1 :]
    assert dict(parse_qsl(page.url)).get("lesson") == (following[0] if following else None)


def test_what_the_lesson_on_the_cut_claims():
    short, long = hsfde.truncation_error("volatility", ks=[0.5, 3]).error.values
    assert short > 100 * long


@pytest.mark.parametrize("rate", [2, 4])
def test_what_the_lesson_on_the_rate_claims_up_to_the_sliders_end(session, rate):
    page = session(f"lesson=exponential&step=5&parameters.rate={rate}")
    assert f"= {2 * (rate + 2)}. " in settled(page) and f"finds λ = {2 * (rate + 2)}.00" in words(page)


def test_what_the_lesson_on_the_edge_claims_as_far_as_it_speaks(session):
    page = session("lesson=edge&step=2&r=0.95")
    assert re.search(r"gives λ = 0\.10?, and the theorem guarantees 0\.10", settled(page))
    page.send("r", 1.2)
    assert ASTRAY in words(page)


def test_what_the_lesson_on_switching_claims():
    assert at("switching", 1).simulate().x[:, -1].mean() < 0.2
    for rate in ("0.3", "0"):
        assert at("switching", 3, **{"switching.generator.1.2": rate}).simulate().x[:, -1].mean() > 10


def test_what_the_lesson_on_rare_paths_claims():
    calm, wild = (hsfde.stability(at("rare", step).model, check_step=False) for step in (1, 3))
    assert wild.exponent_high < calm.exponent_low < calm.exponent_high < 0
    assert calm.moment_exponent_high < 0 < wild.moment_exponent_low
    more = 1 - 0.4**2
    assert wild.exact_exponent - calm.exact_exponent == pytest.approx(-more / 2)
    assert wild.exact_moment_exponent - calm.exact_moment_exponent == pytest.approx(more)
    assert (at("rare", 4).simulate(T=40, times=[40]).x ** 2).mean() < 1


def test_what_the_lesson_on_blowing_up_claims():
    assert not np.isfinite((start := at("blow-up", 1)).simulate().x[start.path, -1]).any()
    for cured in (at("blow-up", 3), at("blow-up", 3, dt="2^-7"), at("blow-up", 4, scheme="tamed")):
        assert cured.simulate().nonfinite_share == 0


def test_what_the_lesson_on_the_paper_claims():
    for name, ks, rate in [("volatility", range(10, 15), 6), ("lotka-volterra", range(10, 19, 2), 4)]:
        for seed in (0, 1):
            assert hsfde.truncation_error(name, ks=ks, seed=seed, paths=100).rate == pytest.approx(
                rate, abs=0.01
            )
    steps = {"dts": [2**-6, 2**-8], "dt_ref": 2**-11, "paths": 200}
    first, second = (hsfde.step_error("volatility", seed=seed, **steps).order for seed in (0, 1))
    assert abs(first - second) > 0.01


def test_what_the_gallery_tells_users_to_try():
    assert Experiment("blow-up", scheme="truncated").truncation_error().rate == pytest.approx(4, abs=0.05)

    def swing(k=4, **knobs):
        experiment = Experiment("mackey-glass", k=k, paths=1)
        experiment.knobs.param.update(sigma=0, **knobs)
        return np.ptp(experiment.simulate().x.values[0, -320:])

    assert swing() > 10 * max(swing(shape=2), swing(k=0.3))


def test_a_move_is_noticed_and_kept_and_words_never_outlive_their_settings(session):
    page = session("lesson=exponential&step=4")
    page.send("parameters.rate", 1.5)
    assert words(page).startswith("Drag rate")
    page.reads("rate", "λ = 7.00")
    page.send("parameters.rate", 3)
    assert "7.00" not in words(page)
    page.says("At rate 3, the fit gives λ = 10.00")
    page.click("Next")
    page.says("2 × (3 + 2) = 10.")
    page.send("q", 4)
    assert ASTRAY in words(page)
    page.click("Back to the step")
    page.says("2 × (2 + 2) = 8.")
    page.click("Memory")
    assert "Error in k" in words(page)
    page.click("Back")
    assert words(page).startswith("Drag rate") and page.experiment.knobs.rate == 1
    page.send("example", "edge")
    assert not words(page) and "lesson" not in page.url and not page.frame["highlight"]


def test_links_and_the_browsers_history_restore_the_step(session):
    page = session("lesson=edge&step=2")
    before, place = page.url, json.loads(page.screen.address)["place"]
    page.click("Do it for me")
    assert json.loads(page.screen.address)["place"] == place
    page.click("Next")
    assert json.loads(page.screen.address)["place"] != place
    assert words(session(page.url)).startswith("Why?")
    page.send("history", {"query": before[1:]})
    assert words(page).startswith("Drag r") and page.experiment.r == 0.4
    released = session("v=1&model=edge&r=0.4&T=5&k=9&dt=0.015625&paths=1000&seed=0&tab=overview&lesson=edge")
    assert words(released).startswith("This history") and released.experiment.k == 9
    assert "from 1 to 3" in session("lesson=edge&step=4").errors()[0]


def test_an_uploaded_lesson_runs_travels_in_its_link_and_stays_text(session):
    page, text = session("lesson=edge"), SAMPLE.replace("slow past", "<i>").replace("Drag", "<img> {{k}}")
    page.upload("Open a lesson file…", "bad.toml", text.replace('"cut"', '"cutt"').encode())
    assert "Did you mean" in page.errors()[0] and "lesson=edge" in page.url
    page.upload("Open a lesson file…", "mine.toml", text.replace("\n", "\r\n").encode("utf-16"))
    page.says("At σ = 0.3 the fit gives λ = 4.00.")
    page.click("Next")
    other = session(page.url.partition("#")[2] or page.url)
    assert words(other) == "<img> {k} rate up to 2." and not re.search("<(img|i)>", other.html())
    other.click("Do it for me")
    other.says("Now λ = 6.00, which is 2 × (2 + 1) = 6.")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2\nnew = 1", "format 2.*Upgrade"),
        ("format = 1", "", "Start it with format = 1"),
        ("title", "titel", "Did you mean 'title'"),
        ('"Drag rate up to 2."', "Drag", "line 24.*not valid TOML.*quotes"),
        ('tab = "cut"', 'tab = "plots"', "tab: unknown tab 'plots'. Choose from: overview"),
        ("k = 5", "k = -5", "set: k: .*above 0"),
        ('move = "rate"', 'move = "rat"', "step 2, move: unknown control 'rat'. Did you mean 'rate'"),
        ('move = "rate"\nto = 2', 'move = "tolerance"\nto = 2', "step 2, move: the tab 'cut' has no control"),
        ("to = 2", "to = 1", "step 2, to: .*there already"),
        ("to = 2", "", "step 2, to: it is missing"),
        ("{σ}", "{sigmma}", "step 1, say: unknown name 'sigmma'"),
        ("{σ}", "{shown.order}", "step 1, say: unknown name.*shown.rate"),
        ("{σ}", "{k.__class__}", "unknown name"),
        ("{σ}", "{k +}", "step 1, say: cannot read"),
        ("{σ}", "{k", "has no partner"),
        ("is frozen.", "{x}", "step 1, choice 1, reply: unknown name 'x'"),
        ("< 0.1", "<", "step 2, holds: cannot read"),
        ('look = "cut"', 'look = "psi"', "step 1, look: .*Choose from: cut"),
        ("b m)", "b y)", "model, line 1"),
        ("Drag rate", "long " * 90, "step 2, say: .*Shorten it to 400"),
        ("[[step]]", '[[step]]\nsay = "a"\n' * 20 + "[[step]]", "step: give from 1 to 20"),
        ("free", "#" * 20000, "up to 20000 characters"),
        ("k = 5", "a." * 20 + "a = 1", "set: unknown control"),
        ("free", "a." * 5000 + "a", "levels of nesting"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_refused_with_its_place_and_its_fix(old, new, message):
    with pytest.raises(ModelError, match=message):
        read_lesson(SAMPLE.replace(old, new, 1))


def test_only_a_served_lesson_may_name_a_file(tmp_path, capsys):
    (tmp_path / "model.txt").write_text(SAMPLE.split("'''")[1], encoding="utf-8")
    text = re.sub("(?s)'''.*'''", '"model.txt"', SAMPLE)
    (path := tmp_path / "Week-1.toml").write_text(text, encoding="utf-8")
    lessons = offered([str(path)])
    assert list(lessons) == ["week-1", *LESSONS] and "b m" in lessons["week-1"].source
    with pytest.raises(ModelError, match="Only a served lesson"):
        read_lesson(text.replace('"model.txt"', f"'{tmp_path / 'model.txt'}'"))
    for files, message in [
        ([path, path], "Rename this file"),
        ([tmp_path / "no.toml"], "no.toml: cannot read"),
    ]:
        assert main(["serve", *(f"--lesson={file}" for file in files)]) == 1
        assert message in capsys.readouterr().err


def test_arithmetic_on_what_is_shown():
    readouts = {
        "rate": Readout("rate", 5.996, "λ = {}"),
        "error": Readout("error", 2.54e-3, digits=2),
        "exponent": Readout("exponent", -0.8, digits=4, margin=0.1),
        "order": Readout("order", wording="k^−2"),
    }
    numbers = Numbers({"k": "k", "dt": "dt"}, {"k": math.inf, "dt": 0.25}, readouts)
    text = "{k} {exp(-k)} {dt} {2dt^2} {shown.rate/2} {1e3*shown.error} {shown.exponent^2} {k - k}"
    assert numbers.filled(text) == "∞ 0 2⁻² 0.125 3 2.5 0.64 undefined"
    assert numbers.filled("{shown.rate}; {shown.exponent}") == "λ = 6.00; −0.8 ± 0.1"
    assert numbers.filled("{shown.order}; {2*shown.order}") == "k^−2; undefined"
    assert numbers.holds("shown.rate >= 6")  # as on the screen


@pytest.mark.parametrize("tab", [key for key, tab in TABS.items() if tab.readouts])
def test_the_readouts_on_offer_are_on_their_tabs(tab):
    experiments = [Experiment("volatility", paths=64), at("rare", 1, paths="64")]
    contents = [whole(ResultCache().contents(TABS[tab], one.snapshot())) for one in experiments]
    assert set(TABS[tab].readouts) <= whole(contents).readouts.keys()
    for content in contents:
        html = "".join(area for area in content.areas.values() if isinstance(area, str))
        assert all(
            content.readouts[code].html in html for code in content.readouts.keys() & TABS[tab].readouts
        )


def test_the_manual_lists_the_lessons_and_its_example_is_one():
    manual = (ROOT / "docs" / "lessons.md").read_text(encoding="utf-8")
    assert re.findall(r"(?m)^\| `\?lesson=([\w-]+)", manual) == list(LESSONS)
    assert len(read_lesson(re.search("(?s)```toml lesson\n(.*?)```", manual)[1]).steps) == 3
    assert all(f"`{name}`" in manual for tab in TABS.values() for name in tab.readouts)
