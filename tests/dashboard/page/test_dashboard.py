"""In Chromium: nothing from earlier settings passes for fresh, and warnings keep out of the way."""

_OVERFLOWING = """() => [...Bokeh.index.all_views()]
  .filter(view => view.model.type == "Figure" && view.canvas_view.bbox.height > view.el.offsetHeight + 1)
  .map(view => view.model.name)"""


def test_a_failed_study_is_dimmed_beside_the_new_paths(visit):
    page = visit("lesson=edge")
    page.reads("rate", "λ = 1.20")
    before = page.data("overview.paths", "mean")
    page.slider("Fading rate r").press("End")
    page.says("What is dimmed is from earlier settings.")
    page.until(lambda: page.dimmed() == {"rates", "cut"})
    assert page.data("overview.paths", "mean")[-1] != before[-1]

    page.slider("Fading rate r").press("Home")
    page.reads("rate", "λ = 1.98")
    page.until(lambda: page.dimmed() == set())
    assert page.page.locator(".status .error").count() == 0


def test_a_running_or_cancelled_study_is_dimmed(visit):
    page = visit("tab=step&paths=32")
    page.page.locator('b[data-name="advice"]').wait_for()
    page.page.get_by_text("Run", exact=True).click()
    page.type("Step Δ", "2^-12")
    page.until(lambda: page.dimmed() >= {"total", "advice"})
    page.click("Cancel")
    page.says("Cancelled. What is dimmed is from earlier settings.")
    assert page.dimmed() >= {"total", "advice"}


def test_plots_make_room_for_a_message(visit):
    page = visit("lesson=edge")
    page.reads("rate", "λ = 1.20")
    page.page.locator(".equation mjx-container").wait_for()
    page.slider("Fading rate r").press("End")
    page.says("What is dimmed")
    page.until(lambda: page.page.evaluate(_OVERFLOWING) == [])


def test_a_warning_of_two_studies_appears_once(visit):
    page = visit("model=blow-up&tab=step")
    page.page.locator('b[data-name="advice"]').wait_for()
    page.says("stopped being finite")
    assert page.page.get_by_text("stopped being finite").count() == 1
