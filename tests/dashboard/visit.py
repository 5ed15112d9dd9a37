"""One browser tab on the dashboard, with the moves that a user makes and the values that they see."""

import os
import time

import numpy as np

PATIENCE = float(os.environ.get("HSFDE_TEST_PATIENCE", 120))  # seconds; only a failing test waits this long

_DATA = """([figure, layer, column, index]) => {
  const plot = window.Bokeh?.documents[0]?.roots()[0].data.figures.find(each => each.name == figure)
  const data = plot?.renderers.filter(renderer => renderer.name == layer)[index]?.data_source.data
  return data ? Array.from(data[column]) : []
}"""

_PASTE = """(target, text) => {
  const clipboardData = new DataTransfer()
  clipboardData.setData("text/plain", text)
  target.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }))
}"""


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
        self.page.locator(".bk-Plot, [data-area=hypotheses] table").first.wait_for()
        return self

    def pause(self):
        self.page.wait_for_timeout(100)

    def data(self, figure, layer, column="y", index=0):
        return np.array(self.page.evaluate(_DATA, [figure, layer, column, index]))

    def title(self, figure):
        tab, area = figure.split(".")
        return "".join(
            self.page.locator(f"[data-tab={tab}] [data-area={area}] .caption > b").all_inner_texts()
        )

    def reads(self, name, expected):
        """A figure in large type, such as the rate."""
        self.page.locator(f'b[data-name="{name}"]').get_by_text(expected, exact=True).first.wait_for()

    def dimmed(self):
        """The names of the open tab's areas that are not at full strength."""
        return set(
            self.page.locator("[data-area].dimmed").evaluate_all("areas => areas.map(a => a.dataset.area)")
        )

    def says(self, words):
        self.page.get_by_text(words).filter(visible=True).first.wait_for()

    def slider(self, name):
        return self.page.get_by_role("slider", name=name, exact=True)

    def nudge(self, name, notches):
        for _ in range(abs(notches)):
            self.slider(name).first.press("ArrowRight" if notches > 0 else "ArrowLeft")

    def click(self, label):
        self.page.get_by_role("button", name=label, exact=True).first.click()

    def pick(self, menu, item):
        self.click(menu)
        self.page.locator("[popover] button", has_text=item).click()

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=label, exact=True).select_option(label=option)

    def type(self, label, text):
        box = self.page.get_by_role("textbox", name=label, exact=True)
        box.fill(text)
        box.press("Enter")

    @property
    def editor(self):
        return self.page.get_by_role("textbox", name="The model's text")

    def write_model(self, text):
        self.editor.press("ControlOrMeta+a")
        self.editor.evaluate(_PASTE, text)
        self.says("This text is not applied yet.")

    def model_text(self):
        """Only the lines in sight are elements, so the whole text is asked of CodeMirror."""
        return self.editor.evaluate("content => content.cmTile.root.view.state.doc.toString()")

    def download(self, label, folder):
        """Saves the file under the name that the page gives it."""
        with self.page.expect_download() as started:
            self.page.locator("dialog button", has_text=label).click()
        started.value.save_as(path := folder / started.value.suggested_filename)
        return path
