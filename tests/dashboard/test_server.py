"""The page in Chromium, on servers that are started in other ways, or that fail."""

from benchmarks.browser import hsfde_serve, serving
from hsfde._model.files import source_of
from tests.dashboard.visit import Visit


def test_hsfde_serve_shows_a_file_or_says_why_it_cannot(browser, tmp_path):
    file = tmp_path / "mine.toml"
    file.write_text(source_of("edge"), "utf-8")
    with serving(hsfde_serve(str(file))) as (address, _), browser.new_context() as context:
        page = Visit(context, address).open(address)
        page.reads("rate", "λ = 1.20")
        page.nudge("Fading rate r", 10)
        page.reads("rate", "λ = 1.00")

        file.write_text("[state.x]\ndrift = '<b>1</b>'")
        page.page.goto(address)
        page.says("hsfde could not build this page. line 2, state.x.drift: unexpected '<' in '<b>1</b>'")
        assert page.problems == []
