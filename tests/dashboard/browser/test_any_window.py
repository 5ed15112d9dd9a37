"""At any size, no plot is squeezed and no text is cut or overprinted. geometry.js does the measuring."""

import json
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
import pytest

from hsfde_dashboard._experiment import link
from hsfde_dashboard._page.lessons import LESSONS, UPLOADED
from hsfde_dashboard._tabs import TABS
from tests.generated import seeds

# At 570 px, plots stand side by side with the least room.
SIZES = [(320, 360), (390, 844), (570, 900), (844, 390), (1093, 500), (1024, 768), (2560, 1440)]
_WORDS = "These are as many words as the step of a lesson may have. " * 7
_CHOICE = f'{{ text = "An answer that is as long as any may be", reply = {json.dumps(_WORDS[:400])} }}'
WORDY_LESSON = f"""
format = 1
title = "{_WORDS[:80]}"
model = "stabilised"

[[step]]
tab = "cut"
set = {{ paths = 64 }}
say = "{_WORDS[:400]}"
choices = [{", ".join([_CHOICE] * 4)}]
"""


@pytest.fixture(scope="module", autouse=True)
def measuring(context):
    context.add_init_script(path=Path(__file__).with_name("geometry.js"))


def faults(page):
    return page.page.locator(".app").evaluate("app => faultsOf(app)")


def resize(page, width, height):
    page.page.set_viewport_size({"width": int(width), "height": int(height)})
    page.page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def fits_every_window(page, scene):
    """Besides the usual sizes, each scene has some of its own: more under HSFDE_PROPERTY_SCALE."""
    page.until(lambda: not page.page.locator("progress, .dimmed").count())
    draw = np.random.default_rng(list(scene.encode())).uniform
    others = [np.exp(draw(np.log(SIZES[0]), np.log(SIZES[-1]))).round() for _ in seeds(1)]
    for size in [*others, *SIZES]:
        resize(page, *size)

        def whole(size=size):
            assert faults(page) == [], (scene, size)

        page.until(whole)


@pytest.mark.parametrize("present", ["", "&present=1"])
def test_every_tab_fits_every_window(visit, present):
    page = visit(f"model=stabilised&paths=64&quantity=mean&up=k{present}")
    for _ in range(2):  # For the fullest header, with Undo and Redo.
        page.click("Pin")
        page.page.locator(".pins button").click()
        page.until(lambda: not page.page.locator(".pins button").count())
        page.nudge("Memory cut k", -1)
    page.click("Undo")
    page.page.locator("[data-key=redo]").wait_for()
    for key, tab in TABS.items():
        if tab.listed:
            page.click(tab.title)
            page.page.locator(f"[data-tab={key}] :is(.bk-Plot, table)").first.wait_for()
            page.page.locator(".why").evaluate_all("folds => folds.forEach(fold => fold.open = true)")
            fits_every_window(page, key + present)


@pytest.mark.parametrize(
    "query",
    [
        "",
        "lesson=switching&step=2&present=1",
        "lesson=exponential&step=3",
        "lesson=rare&step=3&present=1",
        pytest.param(urlencode({"lesson": UPLOADED, "lesson_text": link.pack(WORDY_LESSON)}), id="wordy"),
        *[f"lesson={key}&step=1" for key in list(LESSONS)[: len(seeds(1)) - 1]],
    ],
)
def test_the_opening_and_lessons_fit_every_window(visit, query):
    page = visit(query)
    assert page.page.locator(".error").count() == 0
    fits_every_window(page, query)


def test_the_measuring_finds_faults(visit):
    page = visit()
    page.page.locator(".app").evaluate(
        "(app, textContent) => app.append(Object.assign(document.createElement('style'), { textContent }))",
        ".app .canvas { min-height: 0; height: 90px } .caption { height: 0 } .lead { white-space: nowrap }",
    )
    resize(page, 844, 390)
    page.until(lambda: {"squeezed", "overprinted", "cut"} <= {fault.split(":")[0] for fault in faults(page)})
