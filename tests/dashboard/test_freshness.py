"""In Chromium: nothing from earlier settings passes for fresh, and warnings keep out of the way."""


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
