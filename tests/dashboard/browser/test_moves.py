"""What only a real pointer, clipboard and history can show of the page's state."""

import random

import pytest

from hsfde_dashboard._experiment.link import pack
from tests.dashboard.page.test_work import MINE
from tests.generated import seeds

_VALUES = "parts => parts.map(part => part.closest('[data-key]').dataset.key + '=' + part.value)"


def test_a_double_click_acts_once_and_undo_outlasts_a_reload(visit):
    page = visit(f"text={pack(MINE)}")
    chips = page.page.locator("[data-look=chip]")
    for count in (1, 2):
        page.click("Pin")
        page.until(lambda count=count: chips.count() == count)
        page.nudge("a", 5)
    chips.first.dblclick(delay=150)
    page.says("Undo brings back your pins.")
    page.until(lambda: page.page.url.count("pinned=") == 1 and "." not in page.page.url.split("pinned=")[1])
    assert chips.count() == 1
    page.page.reload()
    page.click("Undo")
    page.until(lambda: chips.count() == 2)


def test_copy_link_waits_for_a_value_that_was_just_typed(visit):
    page = visit(f"text={pack(MINE)}")
    page.page.locator("summary", has_text="Run").click()
    page.page.get_by_role("textbox", name="Seed", exact=True).fill("41")
    page.click("Copy link")
    page.says("The link is copied.")
    assert "seed=41" in page.page.evaluate("navigator.clipboard.readText()")


def test_a_slider_that_a_click_moves_comes_out_of_its_fold(visit):
    page = visit("model=stabilised&tab=sweep&quantity=mean&across=parameters.b&up=none&paths=8")
    page.says("The cell nearest the sliders")
    assert not page.slider("b").is_visible()
    page.page.locator("[data-area=sweep] .canvas").click(position={"x": 120, "y": 100})
    page.slider("b").wait_for()


def shown(page):
    inputs = page.page.locator(".control :is(input, select)").evaluate_all(_VALUES)
    return inputs, page.page.locator("b[data-name]").all_text_contents(), page.dimmed()


@pytest.mark.parametrize("seed", seeds(1))
def test_any_order_of_clicks_and_keys_shows_what_its_link_shows(visit, seed):
    page, chance = visit(f"text={pack(MINE)}&up=none"), random.Random(seed)

    def any_of(selector):
        found = page.page.locator(selector).filter(visible=True).all()
        return chance.choice(found or [page.page.locator(".tabs button").first])

    def back():
        if page.page.evaluate("navigation.canGoBack"):
            page.page.go_back()

    moves = [
        *[lambda: any_of(".tabs button").click()] * 3,
        *[lambda: any_of("[type=range]").press(chance.choice(["ArrowLeft", "ArrowRight"]))] * 4,
        lambda: any_of("[data-key=pin], [data-key=reset], [data-key=undo], [data-look=chip]").click(),
        lambda: page.click("Pin"),
        back,
        lambda: page.open(page.page.url),
    ]
    for _ in range(2):
        for move in chance.choices(moves, k=8):  # with no wait for the answers between them
            move()
        page.click("Copy link")
        page.says("The link is copied.")
        fresh = visit(page.page.evaluate("navigator.clipboard.readText()"))
        page.until(lambda fresh=fresh: shown(page) == shown(fresh) and not page.dimmed())
        fresh.page.close()
        page.page.bring_to_front()  # Only then may it use the clipboard.
