import pytest

from tests.dashboard.visit import Visit
from tools.browser import ROOT, SCREEN, chromium, panel_serve, server_errors, serving


@pytest.fixture(scope="module")  # While it is open, Playwright occupies the event loop.
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    log = tmp_path_factory.mktemp("server") / "log"
    with log.open("w") as file, serving(panel_serve(ROOT / "dashboard" / "app.py"), file) as (address, _):
        yield address, log


@pytest.fixture(scope="module")
def context(browser):
    """Shared, so that the page's scripts are fetched and compiled once."""
    with browser.new_context(viewport=SCREEN, permissions=["clipboard-read", "clipboard-write"]) as context:
        yield context


@pytest.fixture
def visit(context, server):
    """Opens pages. Afterwards, none may have logged an error or asked anything of another host."""
    address, log = server
    before, visits = len(log.read_text()), []

    def open_page(query=""):
        visits.append(Visit(context, address))
        return visits[-1].open(query if query.startswith("http") else f"{address}/app?{query}")

    yield open_page
    for one in visits:
        one.page.close()
    assert [problem for one in visits for problem in one.problems] == []
    assert server_errors(log.read_text()[before:]) == []
