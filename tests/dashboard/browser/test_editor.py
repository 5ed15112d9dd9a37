"""The model's editor, under a user's keys."""

from axe_playwright_python.sync_playwright import Axe

from tests.dashboard.expected import OWN

_LIBRARY = "Bokeh.documents[0].roots()[0].data.codemirror.length"


def test_it_is_fetched_on_its_tab_and_undoes_what_the_server_replaced(visit):
    page = visit("paths=8")
    keys = page.page.keyboard
    assert page.page.evaluate(_LIBRARY) == 0
    page.click("Model")
    running = page.model_text()
    assert "dx = " in running and page.page.evaluate(_LIBRARY) > 0

    page.editor.press("ControlOrMeta+a")
    keys.press("Delete")
    page.says("This text is not applied yet.")
    keys.type(mine := "dx = -a x dt + dB\na = 2")
    page.click("Discard")
    page.until(lambda: page.model_text() == running)
    page.click("Overview")
    page.reads("rate", "λ = 6.00")
    page.click("Model")
    page.editor.press("ControlOrMeta+z")
    assert page.model_text() == mine

    keys.press("ControlOrMeta+End")
    keys.type(".75")
    keys.press("Control+Enter")  # At once, with letters still on their way.
    page.says("a: 2.75")
    assert page.model_text() == f"{mine}.75"
    keys.type("\nx(0) = 3")
    keys.press("Tab")
    assert not page.editor.evaluate("content => content.matches(':focus')")
    assert page.model_text() == f"{mine}.75\nx(0) = 3"

    page.editor.press_sequentially(".25")
    page.click("Copy link")
    page.says("The link is copied")
    opened = visit(page.page.evaluate("navigator.clipboard.readText()"))
    assert opened.model_text() == f"{mine}.75\nx(0) = 3.25"


def test_it_wraps_colours_and_marks_the_mistake_in_both_themes(visit):
    page = visit("tab=model&paths=8")
    marked = page.page.locator(".cm-lintRange-error")

    page.write_model(f"# {'a long remark ' * 40}\ndx = -2 x dt + dB")
    assert page.page.locator(".cm-scroller").evaluate("box => box.scrollWidth <= box.clientWidth")
    assert page.page.locator(".cm-lineNumbers > :visible").all_inner_texts() == ["1", "2"]
    assert page.page.locator(".tok-keyword").all_inner_texts() == ["dt", "dB"]

    for theme, text, word in [
        ("Dark", "x(0) = 1  # 𝑥\ndx = (-𝑥 + zeta) dt + dB", "zeta"),
        (None, OWN.replace("-pull*y", "-pul*y"), 'drift = "-pul*y + m"'),
    ]:
        page.write_model(text)
        page.until(lambda word=word: "".join(marked.all_inner_texts()) == word)
        assert Axe().run(page.page).response["violations"] == []
        if theme:
            page.click(theme)
            page.page.locator(".app.dark").wait_for()
    assert "[state.y]" in page.page.locator(".tok-atom").all_inner_texts()

    page.write_model(OWN)
    marked.wait_for(state="detached")
