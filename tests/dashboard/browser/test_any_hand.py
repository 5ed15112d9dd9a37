"""Any screen, the keyboard, a screen reader, and the browser's Back and Forward."""

import pytest
from axe_playwright_python.sync_playwright import Axe

from hsfde_dashboard._tabs import TABS

TITLES = {key: tab.title for key, tab in TABS.items() if tab.listed}
_FOCUSED = """() => {
  let part = document.activeElement
  while (part.shadowRoot?.activeElement) part = part.shadowRoot.activeElement
  return part.closest("[data-key]")?.dataset.key ?? part.closest("[data-area]")?.dataset.area ?? ""
}"""
_FIGURE = "Bokeh.documents[0].roots()[0].data.figures.find(each => each.name.endsWith('.cut'))"
_RANGE = f"[{_FIGURE}.x_range.start, {_FIGURE}.x_range.end]"


def each_tab(page):
    for key, title in TITLES.items():
        page.click(title)
        page.page.locator(f"[data-tab={key}] :is(.bk-Plot, table)").first.wait_for()
        yield key


def in_view(locator, share=0.9):
    """Most of it shows, and nothing lies over its middle."""
    script = """(part, share) => new Promise(done => new IntersectionObserver(([seen], observer) => {
      observer.disconnect()
      const box = part.getBoundingClientRect()
      const top = part.getRootNode().elementFromPoint(box.x + box.width / 2, box.y + box.height / 2)
      done(seen.intersectionRatio >= share && part.contains(top))
    }).observe(part))"""
    return locator.first.evaluate(script, share)


def test_on_every_tab_a_slider_moves_a_plot_in_view_and_axe_passes(visit):
    page = visit("model=stabilised&paths=64&quantity=mean&up=none")
    page.click("Pin")
    plots = page.page.locator(".canvas")
    for key in each_tab(page):
        for width, height in [(390, 844), (844, 390)]:
            page.page.set_viewport_size({"width": width, "height": height})
            page.nudge("Memory cut k", 1 if width < height else -1)
            assert in_view(page.slider("Memory cut k")), (key, width)
            if key != "model":
                page.until(lambda: any(in_view(plot, 0.6) for plot in plots.all()))
        page.click("Dark")  # So each theme is checked on half of the tabs.
        page.page.locator(".app.dark").wait_for(
            state="attached" if list(TITLES).index(key) % 2 == 0 else "detached"
        )
        page.until(lambda: not page.dimmed())
        page.page.wait_for_timeout(300)  # for the areas to fade back in
        found = Axe().run(page.page).response["violations"]
        grave = [(v["id"], v["nodes"][0]["html"]) for v in found if v["impact"] in ("serious", "critical")]
        assert grave == [], key


def test_the_keyboard_reaches_everything_and_is_never_trapped(visit):
    page, reached = visit("tab=model"), []
    for _ in range(45):
        page.page.keyboard.press("Tab")
        reached.append(page.page.evaluate(_FOCUSED))
    order = ["lessons", "dark", "tab overview", "example", "k", "parameters.rate", "run", "apply", "text"]
    assert [key for key in dict.fromkeys(reached) if key in order] == order
    assert reached[reached.index("text") + 1] != "text"

    page.write_model("dx = -x dt\nx(0) = 3")
    page.page.keyboard.press("Control+Enter")
    page.until(lambda: "model=custom" in page.page.url)
    page.page.get_by_role("button", name="Download").press("Enter")
    page.page.get_by_role("dialog").wait_for()
    page.page.keyboard.press("Escape")
    page.page.get_by_role("dialog").wait_for(state="hidden")
    assert page.page.evaluate(_FOCUSED) == "download"


def test_a_plot_names_its_values_and_pans_zooms_and_resets(visit):
    page = visit("tab=cut&k=12")
    plot = page.page.locator("[data-area=cut] .canvas")
    whole = page.page.evaluate(_RANGE)
    x, y = page.page.evaluate("""() => {
      const view = Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name("cut.cut"))
      const {x, y} = view.model.renderers.find(each => each.name == "error").data_source.data
      const {left, top} = view.el.getBoundingClientRect()
      return [left + view.frame.x_scale.compute(x[1]), top + view.frame.y_scale.compute(y[1])]
    }""")
    page.page.mouse.move(x, y, steps=3)
    page.page.locator(".bk-Tooltip", has_text="memory cut k").first.wait_for()

    page.page.mouse.down()
    page.page.mouse.move(x + 80, y, steps=4)
    page.page.mouse.up()
    assert page.page.evaluate(_RANGE)[0] < whole[0]
    plot.press("0")
    plot.press("+")
    low, high = page.page.evaluate(_RANGE)
    assert high - low == pytest.approx(0.7 * (whole[1] - whole[0]))
    page.click("Reset the view")
    assert page.page.evaluate(_RANGE) == pytest.approx(whole)


def test_a_drag_leaves_why_open_and_held_axes_can_be_refitted(visit):
    page = visit("tab=cut&k=12&paths=64")
    why, plot = page.page.locator("[data-area=rates] .why"), page.page.locator("[data-area=cut] .canvas")
    page.reads("rate", "λ = 6.00")
    why.locator("summary").press("Enter")
    lowest, size = page.page.evaluate(f"{_FIGURE}.y_range.start"), plot.bounding_box()
    page.slider("rate").evaluate("input => { input.value = 2; input.dispatchEvent(new Event('input')) }")
    page.reads("rate", "λ = 8.00")
    assert why.evaluate("fold => fold.open && fold.matches(':focus-within')")

    page.says("Refit axes")
    assert plot.bounding_box() == size
    page.click("Refit axes")
    page.page.get_by_text("Refit axes").wait_for(state="hidden")
    page.until(lambda: page.page.evaluate(f"{_FIGURE}.y_range.start") < lowest)
    assert page.page.evaluate(_FOCUSED) == "cut"


def test_back_and_forward_step_through_tabs_and_lessons(visit):
    page = visit("model=edge")
    current = page.page.locator("[aria-current=page]")
    page.reads("rate", "λ = 1.20")
    page.click("Memory")
    page.until(lambda: "tab=memory" in page.page.url)
    page.nudge("Fading rate r", 2)
    page.until(lambda: "r=0.42&" in page.page.url)
    page.pick("Lessons", "Switching can stabilise")
    page.until(lambda: "lesson=switching" in page.page.url)

    page.page.go_back()
    page.until(lambda: current.inner_text() == "Memory")
    page.page.go_back()
    page.reads("rate", "λ = 1.16")  # Between tabs, the sliders stay.
    page.page.go_forward()
    page.until(lambda: current.inner_text() == "Memory")
    page.page.go_forward()
    page.until(lambda: "Switching can stabilise" in page.page.locator(".lesson").inner_text())


def test_presenting_enlarges_type_and_lines(visit):
    page = visit("k=12")
    page.page.set_viewport_size({"width": 1024, "height": 768})
    ticks = f"{_FIGURE}.below[0].major_label_text_font_size"
    line = f"{_FIGURE}.renderers.find(each => each.name == 'fit').glyph.line_width.value"

    def sizes():
        return page.page.locator(".app").evaluate(
            f"app => [getComputedStyle(app).fontSize, {ticks}, {line}].map(parseFloat)"
        )

    page.reads("rate", "λ = 6.00")
    before = sizes()
    page.click("Present")
    page.until(
        lambda: all(now > 1.3 * then for now, then in zip(sizes(), before)) and "present=1" in page.page.url
    )


@pytest.mark.parametrize(
    ("query", "width", "height", "area", "least"),
    [
        ("lesson=cut&step=2", 1024, 768, "paths", 160),
        ("lesson=switching&step=3&present=1", 1024, 768, "strips", 140),
        ("lesson=switching&step=3", 1093, 500, "strips", 140),
        ("lesson=rare&step=3&present=1", 1920, 1080, "moment", 200),
    ],
)
def test_a_lesson_leaves_its_plot_room_on_a_projector(visit, query, width, height, area, least):
    page = visit(query)
    page.page.set_viewport_size({"width": width, "height": height})
    page.page.locator("[data-area=rates] .figures, [data-area=settles] .figures").first.wait_for()
    plot = page.page.locator(f"[data-area={area}] .canvas")
    page.until(lambda: in_view(plot, 0.99) and plot.bounding_box()["height"] >= least)


def test_the_highlighted_control_stays_in_view_when_the_screen_turns(visit):
    page = visit("lesson=blow-up&step=4")
    for width, height in [(390, 844), (820, 1180), (844, 390)]:
        page.page.set_viewport_size({"width": width, "height": height})
        page.until(lambda: in_view(page.page.locator(".highlighted")))
