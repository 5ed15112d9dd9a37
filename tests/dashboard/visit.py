"""One browser tab on the dashboard, with the moves that a user makes and the values that they see."""

import re
import time

import numpy as np

PATIENCE = 120  # seconds; only a failing test waits this long

_DATA = """([figure, layer, column, index]) => {
  const plot = window.Bokeh?.documents[0]?.get_model_by_name(figure)
  const data = plot?.renderers.filter(renderer => renderer.name == layer)[index]?.data_source.data
  return data ? Array.from(data[column]) : []
}"""
_DIMMED = """elements => elements.map(element => getComputedStyle(element))
  .filter(style => style.opacity < 1 && style.gridRowStart != "auto").map(style => style.gridRowStart)"""


class Waiting:
    """What a visit in Chromium shares with a session that has no browser."""

    def until(self, check):
        """Wait until `check` passes its assertions and does not return a false value."""
        deadline = time.monotonic() + PATIENCE
        while True:
            try:
                result = check()
                assert result is None or result
                return
            except AssertionError:
                if time.monotonic() > deadline:
                    raise
                self.pause()

    def shows(self, figure, layer, expected, column="y", index=0):
        def check():
            shown = self.data(figure, layer, column, index)
            assert shown.shape == np.shape(expected)
            np.testing.assert_allclose(
                shown,
                expected,
                rtol=1e-9,
                atol=1e-15 * np.nanmax(np.abs(expected)) * (np.nanmin(expected) <= 0),
            )

        self.until(check)


class Visit(Waiting):
    def __init__(self, context, address):
        self.page, self.problems = context.new_page(), []
        self.page.set_default_timeout(1000 * PATIENCE)
        self.page.on("pageerror", lambda error: self.problems.append(str(error)))
        self.page.on(
            "console", lambda message: message.type == "error" and self.problems.append(message.text)
        )
        local = (address, "data:", "blob:")
        self.page.on(
            "request", lambda request: request.url.startswith(local) or self.problems.append(request.url)
        )

    def open(self, url):
        self.page.goto(url)
        self.page.locator(".bk-Figure, .hypotheses table").first.wait_for()
        return self

    def pause(self):
        self.page.wait_for_timeout(100)

    def data(self, figure, layer, column="y", index=0):
        return np.array(self.page.evaluate(_DATA, [figure, layer, column, index]))

    def title(self, figure):
        return self.page.evaluate(
            "name => Bokeh.documents[0].get_model_by_name(name)?.title.text ?? ''", figure
        )

    def reads(self, name, expected):
        """A figure in large type, such as the rate."""
        self.page.locator(f'b[data-name="{name}"]').get_by_text(expected, exact=True).first.wait_for()

    def dimmed(self):
        """The names of the open tab's areas that are not at full strength."""
        return set(self.page.locator("div:visible").evaluate_all(_DIMMED))

    def says(self, words):
        self.page.get_by_text(words).first.wait_for()

    def slider(self, name):
        return self.page.get_by_role("slider", name=name, exact=True)

    def nudge(self, name, notches):
        for _ in range(abs(notches)):
            self.slider(name).first.press("ArrowRight" if notches > 0 else "ArrowLeft")

    def click(self, label):
        # The name of an icon is text too, and comes before the label.
        self.page.locator("button", has_text=re.compile(rf"^[a-z_]*\s*{re.escape(label)}\s*$")).first.click()

    def pick(self, menu, item):
        self.click(menu)
        self.page.get_by_role("menuitem").get_by_text(item).click()

    def choose(self, shown, option):
        self.page.get_by_role("combobox").get_by_text(shown, exact=True).click()
        self.page.locator(".MuiMenuItem-root").get_by_text(option, exact=True).click()

    def type(self, label, text):
        box = self.page.get_by_role("textbox", name=re.compile(f"^{label}"))
        box.fill(text)
        box.press("Enter")

    def write_model(self, text):
        self.page.locator(".ace_content").click()
        self.page.keyboard.press("ControlOrMeta+a")
        self.page.keyboard.insert_text(text)
        self.says("This text is not applied yet.")

    def model_text(self):
        return self.page.locator(".ace_editor").evaluate("element => element.env.editor.getValue()")

    def download(self, label, folder):
        """Saves the file under the name that the page gives it."""
        with self.page.expect_download() as started:
            self.page.locator(".MuiDialog-root button", has_text=label).click()
        started.value.save_as(path := folder / started.value.suggested_filename)
        return path
