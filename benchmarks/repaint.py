"""From a slider's move to the repainted plots, in Chromium."""

from collections.abc import Iterator
from statistics import median

from playwright.sync_api import Browser, Page

from benchmarks.report import Row
from tools.browser import ROOT, SCREEN, chromium, panel_serve, serving

# Presses an arrow key on the slider, and notes the end of the first frame painted after each change.
_MOVE = """async (slider, key) => {
  const painted = () => new Promise(done =>
    requestAnimationFrame(() => setTimeout(() => done(performance.now()))))
  const plot = name => Bokeh.documents[0].get_model_by_name("overview." + name)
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
  slider.dispatchEvent(new KeyboardEvent("keydown", {key, bubbles: true, composed: true}))
  return (await Promise.all(ends)).map(end => end - start)
}"""


def _open(browser: Browser, url: str) -> Page:
    page = browser.new_page(viewport=SCREEN)
    page.goto(url)
    page.wait_for_function("window.Bokeh?.documents[0]?.get_model_by_name('overview.cut')", timeout=120_000)
    page.wait_for_timeout(3000)
    return page


def rows() -> Iterator[Row]:
    apps = panel_serve(ROOT / "dashboard" / "app.py", ROOT / "benchmarks" / "bare_page.py")
    with serving(apps) as (address, _), chromium() as browser:
        pages = {name: _open(browser, f"{address}/{name}") for name in ("app", "bare_page")}
        times: dict[str, list[list[float]]] = {name: [] for name in pages}
        for move in range(30):
            for name, page in pages.items():
                slider = page.get_by_role("slider", name="rate", exact=True).or_(page.locator(".noUi-handle"))
                times[name].append(slider.evaluate(_MOVE, "ArrowLeft" if move % 2 else "ArrowRight"))
                page.wait_for_timeout(400)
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
