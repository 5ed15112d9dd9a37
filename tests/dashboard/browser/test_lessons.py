import pytest
from axe_playwright_python.sync_playwright import Axe

from tests.dashboard.visit import Visit
from tools.browser import ROOT, hsfde_serve, panel_serve, serving

SAMPLE = ROOT / "tests" / "fixtures" / "format-1-lesson.toml"


def test_a_step_its_slider_and_its_plot_share_a_phone_and_back_retraces_the_steps(visit):
    page = visit("lesson=exponential&step=3")
    page.page.set_viewport_size({"width": 390, "height": 844})
    page.says("What will λ be?")
    found = Axe().run(page.page).response["violations"]
    assert [one["id"] for one in found if one["impact"] in ("serious", "critical")] == []
    page.page.locator("[data-key=next]").press("Enter")
    page.says("Drag rate up to 2")

    def in_view():
        parts = [".lesson", "[data-area=cut]", ".highlighted"]
        boxes = [page.page.locator(part).bounding_box() for part in parts]
        edges = [edge for box in boxes for edge in (box["y"], box["y"] + box["height"])]
        assert edges == sorted(edges) and edges[-1] <= 844

    page.until(in_view)
    page.page.keyboard.press("Enter")  # The focus has stayed on the button, which now makes the move.
    page.says("At rate 2, the fit gives λ = 8.00")
    page.page.go_back()
    page.says("What will λ be?")
    page.page.go_forward()
    page.says("4 of 5")


def test_a_lesson_is_taken_by_keyboard(visit):
    page = visit("paths=16")

    def press(*keys, reaching):
        for key in keys:
            page.page.keyboard.press(key)
        page.page.locator(f"{reaching}:focus").wait_for()

    page.page.get_by_role("button", name="Lessons").press("Enter")
    page.page.locator("[data-key='lesson switching']").press("Enter")
    press(reaching=".lesson")
    press("Tab", reaching="[data-key='choice 0']")
    page.page.locator("[data-key=next]").press("Enter")
    page.says("2 of 3")
    press("Tab", "Tab", "Enter", reaching=".highlighted input")
    press("Tab", "Enter", reaching="[data-key=next]")
    press("Shift+Tab", reaching="[data-key=back]")
    press("Enter", reaching="[data-key=next]")  # The first step has no Back.
    press("Tab", "Enter", reaching="[data-key=lessons] > button")


@pytest.mark.parametrize("by_option", [True, False])
def test_a_server_offers_a_lecturers_lesson(context, monkeypatch, by_option):
    monkeypatch.setenv("HSFDE_LESSONS", "" if by_option else str(SAMPLE))
    command = (
        hsfde_serve("--lesson", str(SAMPLE)) if by_option else panel_serve(ROOT / "dashboard" / "app.py")
    )
    with serving(command) as (address, _):
        page = Visit(context, address).open(f"{address}/{'' if by_option else 'app'}?lesson=format-1-lesson")
        page.says("the fit gives λ = 4.00")
        page.page.close()
