"""A sweep's cost a cell, and the wait for the page's 20 × 20 stability chart, in Chromium."""

import time
from collections.abc import Iterator
from statistics import median
from typing import Any

import numpy as np
from playwright.sync_api import Page

import hsfde
from benchmarks.engine import VOLATILITY
from benchmarks.report import Row, in_turns
from tools.browser import SCREEN, chromium, hsfde_serve, serving

_TIPS = "window.Bokeh?.documents[0]?.get_model_by_name('sweep.sweep')?.renderers[0].data_source.data.tip"
_WHOLE = f"{_TIPS}?.length == 400 && !{_TIPS}.some(tip => tip.endsWith('still to come'))"


def _waits(page: Page) -> tuple[float, float]:
    """From a click on the tab to its first picture, and to its last."""
    page.wait_for_function("window.Bokeh?.documents[0]?.get_model_by_name('overview.cut')", timeout=120_000)
    page.wait_for_timeout(3000)
    start = time.perf_counter()
    page.get_by_role("button", name="Sweep", exact=True).click()
    page.wait_for_function(_TIPS, timeout=120_000, polling=20)
    page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
    first = time.perf_counter() - start
    page.wait_for_function(_WHOLE, timeout=120_000, polling=100)
    return first, time.perf_counter() - start


def rows() -> Iterator[Row]:
    model, rates = hsfde.load("stabilised"), np.linspace(0.5, 4, 40)
    swept, looped = in_turns(
        lambda: hsfde.sweep(hsfde.simulate, model, {"rate": rates}, times=[8], check_step=False),
        lambda: [hsfde.simulate(model.replace(rate=rate), times=[8], check_step=False) for rate in rates],
        rounds=5,
    )
    yield Row(
        "a sweep / a loop of simulate", swept / looped, "≤", 1, f"{1e3 * swept / len(rates):.1f} ms a cell"
    )

    same: dict[str, Any] = {"times": [10], "dt": 2**-10, "threads": 1, "check_step": False, "progress": False}
    swept, one = in_turns(
        lambda: hsfde.sweep(hsfde.simulate, VOLATILITY, {"rate": rates}, **same),
        lambda: hsfde.simulate(VOLATILITY, **same),
        rounds=5,
    )
    cell = swept / len(rates)
    yield Row("a sweep's cell / one simulate, at Δ = 2⁻¹⁰", cell / one, "≤", 0.5, f"{1e3 * cell:.0f} ms")

    waits = []
    with serving(hsfde_serve("stabilised")) as (address, _), chromium() as browser:
        for seed in range(4):  # or the server would hand out the first visitor's chart
            with browser.new_page(viewport=SCREEN) as page:
                page.goto(f"{address}/?model=stabilised&seed={seed}")
                waits.append(_waits(page))
    for index, (what, target) in enumerate([("first picture", 1), ("whole", 10)]):
        cold, *warm = (pair[index] for pair in waits)
        detail = f"{cold:.1f} s for the server's first visitor"
        yield Row(f"20 × 20 stability chart: {what}, in seconds", median(warm), "≤", target, detail)
