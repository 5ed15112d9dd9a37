"""From a slider's move to the repainted plots, in Chromium."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from playwright.sync_api import Browser, Page

from benchmarks.report import Row
from tools.browser import ROOT, SCREEN, chromium, panel_serve, serving

# Presses an arrow key on the slider, and notes the end of the first frame painted after each change.
_MOVE = """async (slider, key) => {
  const painted = () => new Promise(done =>
    requestAnimationFrame(() => setTimeout(() => done(performance.now()))))
  const plot = name => Bokeh.documents.map(each => each.get_model_by_name("overview." + name)).find(Boolean)
  const changed = (model, property) => new Promise(done => {
    const once = () => { model.properties[property].change.disconnect(once); done() }
    model.properties[property].change.connect(once)
  })
  const data = (name, layer) => changed(plot(name).renderers.find(r => r.name == layer).data_source, "data")
  const repainted = async (name, changes) => {
    await Promise.all(changes)
    await new Promise(done => setTimeout(done))
    await Bokeh.index.find_one(plot(name)).ready
    return painted()
  }
  const ends = [
    repainted("paths", [data("paths", "mean")]),
    repainted("cut", [data("cut", "error")]),  // λ comes in the same message.
  ]
  const start = performance.now()
  if (slider.step == "1") {  // The browser moves a slider with notches itself, and only for a real key.
    slider.stepUp(key == "ArrowRight" ? 1 : -1)
    slider.dispatchEvent(new Event("input", {bubbles: true}))
  } else slider.dispatchEvent(new KeyboardEvent("keydown", {key, bubbles: true, composed: true}))
  return (await Promise.all(ends)).map(end => end - start)
}"""


def _open(browser: Browser, url: str) -> Page:
    page = browser.new_page(viewport=SCREEN)
    page.goto(url)
    has_plots = "window.Bokeh?.documents.some(each => each.get_model_by_name('overview.cut'))"
    page.wait_for_function(has_plots, timeout=120_000)
    page.wait_for_timeout(3000)
    return page


def _times(browser: Browser, **urls: str) -> dict[str, list[list[float]]]:
    pages = {name: _open(browser, url) for name, url in urls.items()}
    times: dict[str, list[list[float]]] = {name: [] for name in pages}
    for move in range(30):
        for name, page in pages.items():
            slider = page.get_by_role("slider", name="rate", exact=True).or_(page.locator(".noUi-handle"))
            times[name].append(slider.evaluate(_MOVE, "ArrowLeft" if move % 2 else "ArrowRight"))
            page.wait_for_timeout(400)
    return times


def rows() -> Iterator[Row]:
    apps = panel_serve(ROOT / "dashboard" / "app.py", ROOT / "benchmarks" / "bare_page.py")
    with serving(apps) as (address, _), chromium() as browser:
        times = _times(browser, app=f"{address}/app", bare_page=f"{address}/bare_page")
    bare = median(max(pair) for pair in times["bare_page"])
    for index, (what, target) in enumerate([("paths", 1.3), ("error plot and λ", 4)]):
        ours = median(pair[index] for pair in times["app"])
        yield Row(
            f"slider to repainted {what} / a bare page",
            ours / bare,
            "≤",
            target,
            f"{ours:.0f} ms / {bare:.0f} ms",
        )


def export_rows() -> Iterator[Row]:
    """Against a bare file, which has no server either."""
    from benchmarks.bare_page import as_file
    from hsfde_dashboard import Experiment

    with TemporaryDirectory() as folder, chromium() as browser:
        ours, bare = Path(folder, "exported.html"), Path(folder, "bare.html")
        Experiment(k=0.5, path=28).export(ours, {"k": None, "rate": [1, 1.05]})
        bare.write_text(as_file(), "utf-8")
        times = _times(browser, ours=ours.as_uri(), bare=bare.as_uri())
    slow, fast = (median(map(max, times[name])) for name in ("ours", "bare"))
    detail = f"{slow:.0f} ms / {fast:.0f} ms"
    yield Row("slider to repainted exported file / a bare file", slow / fast, "≤", 1.3, detail)


def export_size_rows() -> Iterator[Row]:
    from hsfde_dashboard._page.lessons import LESSONS
    from hsfde_dashboard._page.offline import export_lesson

    with TemporaryDirectory() as folder:
        path = Path(folder, "lesson.html")
        sizes = {name: export_lesson(path, name, {}).stat().st_size / 1e6 for name in LESSONS}
    detail = ", ".join(f"{name} {size:.1f}" for name, size in sizes.items())
    yield Row("largest exported lesson, MB", max(sizes.values()), "≤", 5, detail)
