"""Make the pictures that the README and the docs show, and those that the notebooks store."""

import io
import sys
from itertools import pairwise
from urllib.parse import urlencode

from PIL import Image
from playwright.sync_api import Browser, Page, ViewportSize

from assets.notebooks import store_all
from hsfde_dashboard._tabs.overview import OPENING
from tools.browser import ROOT, SCREEN, chromium, panel_serve, serving

STILLS = {
    "overview": (urlencode(OPENING), "overview.cut"),
    "lesson": ("lesson=cut&step=2&theme=dark", "overview.cut"),
}

_ANIMATED: ViewportSize = {"width": 1180, "height": 680}
_NOTCHES = 24  # that k is dragged by
_GLIDE, _NOTCH, _REST = 60, 220, 1500  # milliseconds
_POINTER = """() => {
  const pointer = document.body.appendChild(document.createElement("div"))
  pointer.style = "position: fixed; z-index: 99; pointer-events: none"
  pointer.innerHTML = `<svg width="26" height="34" viewBox="-1 -1 13 17" style="display: block">
    <path d="M0 0v13l3.2-3 2.2 5 2.2-1-2.2-4.8H10z" stroke="#fff" stroke-linejoin="round"/></svg>`
  const follow = event => Object.assign(pointer.style, { left: `${event.x}px`, top: `${event.y}px` })
  addEventListener("pointermove", follow, true)
}"""


def _opened(browser: Browser, address: str, last_plot: str, size: ViewportSize) -> Page:
    page = browser.new_page(viewport=size)
    page.goto(address)
    page.wait_for_function(f"window.Bokeh?.documents[0]?.get_model_by_name('{last_plot}')", timeout=120_000)
    page.wait_for_timeout(3000)
    return page


def _at_rest(page: Page) -> Image.Image:
    """The screen, once it is up to date and has stopped changing."""
    before, now = b"", page.screenshot()
    while now != before or page.locator(".dimmed, progress").count():
        page.wait_for_timeout(600)
        before, now = now, page.screenshot()
    return Image.open(io.BytesIO(now)).convert("RGB")


def _drag_k(page: Page) -> list[tuple[Image.Image, int]]:
    """Frames, and how long each is shown."""
    page.evaluate(_POINTER)
    slider = page.locator('[data-key="k"] input')
    box = slider.bounding_box()
    first, last, thumb = slider.evaluate(
        "e => [+e.value, +e.max, 1.1 * parseFloat(getComputedStyle(e).fontSize)]"
    )
    assert box
    xs = [box["x"] + thumb / 2 + (box["width"] - thumb) * (first + n) / last for n in range(_NOTCHES + 1)]
    y, frames = box["y"] + box["height"] / 2, []
    for away, shown in [(36, _REST), (24, _GLIDE), (12, _GLIDE), (0, _NOTCH)]:
        page.mouse.move(xs[0] + 1.5 * away, y + away / 3)
        frames.append((_at_rest(page), shown))
    page.mouse.down()
    for x in xs[1:]:
        page.mouse.move(x, y)
        frames.append((_at_rest(page), _NOTCH))
    page.mouse.up()
    assert all(one != other for (one, _), (other, _) in pairwise(frames))
    return [*frames[:-1], (frames[-1][0], _REST)]


def _save_animation(frames: list[tuple[Image.Image, int]]) -> None:
    # With one palette, what does not move is stored once.
    palette = frames[0][0].quantize(255, Image.Quantize.MAXCOVERAGE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame, _ in frames)
    path, times = ROOT / "assets" / "drag.gif", [shown for _, shown in frames]
    first.save(path, save_all=True, append_images=rest, optimize=True, duration=times, loop=0)


def picture_the_page() -> None:
    with serving(panel_serve(ROOT / "dashboard" / "app.py")) as (address, _), chromium() as browser:
        for name, (query, last_plot) in STILLS.items():
            page = _opened(browser, f"{address}/app?{query}", last_plot, SCREEN)
            _at_rest(page).save(ROOT / "assets" / f"{name}.png", optimize=True)
            page.close()
        _save_animation(
            _drag_k(_opened(browser, f"{address}/app?{urlencode(OPENING)}", "overview.cut", _ANIMATED))
        )


if __name__ == "__main__":
    parts = {"page": picture_the_page, "notebooks": store_all}
    if not set(sys.argv[1:]) <= parts.keys():
        sys.exit(f"Choose from: {', '.join(parts)}.")
    for part in sys.argv[1:] or parts:
        parts[part]()
