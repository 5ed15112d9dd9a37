"""The page in Chromium, on servers that are started in other ways, or that fail."""

from bokeh.util.token import generate_jwt_token

from hsfde._files.models import source_of
from tests.dashboard.visit import Visit
from tools.browser import ROOT, hsfde_serve, panel_serve, serving
from tools.classroom import processes


def test_hsfde_serve_shows_a_file_and_keeps_it_through_a_mistake(browser, tmp_path):
    file = tmp_path / "mine.toml"
    file.write_text(source_of("edge"), "utf-8")
    with serving(hsfde_serve(str(file))) as (address, _), browser.new_context() as context:
        page = Visit(context, address).open(address)
        page.reads("rate", "λ = 1.20")
        page.nudge("Fading rate r", 1)
        page.reads("rate", "λ = 1.18")

        file.write_text("[state.x]\ndrift = '<b>1</b>'")
        page.page.goto(address)
        page.reads("rate", "λ = 1.20")
        assert page.problems == []


def test_a_process_that_did_not_write_the_html_needs_no_internet(browser):
    # Which process gets the socket is chance. Asking for a session that none has makes it certain.
    stranger = f"""WebSocket = class extends WebSocket {{
      constructor(url) {{ super(url, ["bokeh", "{generate_jwt_token("unknown-here")}"]) }}
    }}"""
    app = ROOT / "dashboard" / "app.py"
    command = [*panel_serve(app), "--num-procs", "2", "--setup", str(app)]
    with serving(command) as (address, _), browser.new_context() as context:
        context.route(lambda url: not url.startswith(address), lambda route: route.abort())
        context.add_init_script(stranger)
        page = Visit(context, address).open(f"{address}/app")
        page.reads("rate", "λ = 6.00")
        page.click("Model")
        page.says("only declared")
        assert page.problems == []


def test_the_page_says_that_the_server_is_gone_and_comes_back_with_its_state(browser):
    with browser.new_context() as context:
        with serving(hsfde_serve("edge")) as (address, pid):
            page = Visit(context, address).open(address)
            notice = page.page.get_by_role("alert").filter(has_text="The server does not answer")
            for process in processes(pid):
                process.suspend()  # Like a dropped network, this closes no socket.
            notice.wait_for()
            for process in processes(pid):
                process.resume()
            notice.wait_for(state="detached")
            page.nudge("Fading rate r", 1)
            page.reads("rate", "λ = 1.18")
            page.until(lambda: "r=0.41&" in page.page.url)
        notice.wait_for()
        with serving(hsfde_serve(), port=int(address.rpartition(":")[2])):
            notice.wait_for(state="detached")
            page.reads("rate", "λ = 1.18")
            page.nudge("Fading rate r", 1)
            page.reads("rate", "λ = 1.16")
