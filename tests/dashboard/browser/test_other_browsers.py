"""One short visit in Firefox and one in WebKit, with the mouse and the keys."""

import json
import os
import re
import time

import pytest
from selenium.webdriver import Keys

from tests.dashboard.visit import Waiting
from tools import other_browsers
from tools.browser import NO_DESKTOP, missing_packages, server_errors

_FIND = """
const within = root =>
  [...root?.querySelectorAll("*") ?? []].flatMap(part => [part, ...within(part.shadowRoot)])
const part = within(document).find(each => each.matches(%s))
"""
_WATCH = """
window.problems = []
addEventListener("error", event => problems.push(event.message))
addEventListener("unhandledrejection", event => problems.push(String(event.reason)))
"""


class DrivenVisit(Waiting):
    def __init__(self, driver):
        self.driver = driver

    def pause(self):
        time.sleep(0.2)

    def ask(self, selector, expression):
        return self.driver.run(f"{_FIND % json.dumps(selector)} return part ? {expression} : ''")

    def says(self, selector, pattern):
        def check():
            assert re.search(pattern, self.ask(selector, "part.textContent"))

        self.until(check)

    def drag(self, selector, *shares):
        """Press at the first share of its width, and let go at the last."""
        left, width, middle = self.ask(
            selector, "(box => [box.x, box.width, box.y + box.height / 2])(part.getBoundingClientRect())"
        )
        first, *rest = ({"type": "pointerMove", "x": int(left + s * width), "y": int(middle)} for s in shares)
        moves = [first, {"type": "pointerDown", "button": 0}, *rest, {"type": "pointerUp", "button": 0}]
        self.driver.perform([{"type": "pointer", "id": "mouse", "actions": moves}])

    def click(self, key):
        self.drag(f'[data-key="{key}"]', 0.5)

    def type(self, text, holding=None):
        strokes = [(kind, letter) for letter in text for kind in ("keyDown", "keyUp")]
        if holding:
            strokes = [("keyDown", holding), *strokes, ("keyUp", holding)]
        actions = [{"type": kind, "value": letter} for kind, letter in strokes]
        self.driver.perform([{"type": "key", "id": "keys", "actions": actions}])


@pytest.fixture(params=["firefox", "webkit"])
def driver(request, tmp_path, monkeypatch):
    if missing := missing_packages(request.param):
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop(f"{request.param} is not installed. On Debian: apt-get install {' '.join(missing)}")
    for name, value in NO_DESKTOP.items():  # Marionette takes no environment of its own.
        monkeypatch.setenv(name, value)
    with getattr(other_browsers, request.param)(tmp_path) as driver:
        yield driver


def test_a_drag_a_copied_link_the_editor_and_back(driver, server):
    (address, log), page = server, DrivenVisit(driver)
    driver.open(f"{address}/app?paths=8")
    driver.run(_WATCH)
    page.says('[data-name="rate"]', "λ = 6.00")
    page.until(lambda: page.ask(".bk-Plot", "part.offsetHeight > 100"))

    page.drag('[data-key="parameters.rate"] input', 0.3, 0.6, 0.9, 1.02)
    page.click("copy")  # At once, so the link has to wait for the drag.
    page.says(".status", "The link is copied")
    page.says('[data-name="rate"]', "λ = 12.0")

    page.click("tab model")
    page.says(".cm-content", "dx = ")
    page.drag(".cm-scroller", 0.5)
    page.type("av", holding=Keys.CONTROL)
    page.says(".cm-content", rf"^{address}/app\?.*\brate=4\b")
    page.type("a", holding=Keys.CONTROL)
    page.type(f"dx = -a x dt{Keys.RETURN}a = 2.5")
    page.type(Keys.RETURN, holding=Keys.CONTROL)
    page.says('[data-key="parameters.a"]', "a: 2.5")

    driver.back()  # to the Overview, which keeps the new model. That has no memory to cut.
    page.says('[data-name="rate"]', "exact")
    assert driver.run("return problems") == []
    assert server_errors(log.read_text()) == []
