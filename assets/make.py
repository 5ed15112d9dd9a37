"""Take the screenshots that the README and the docs show."""

from tools.browser import ROOT, SCREEN, chromium, panel_serve, serving

PICTURES = {
    "overview": ("k=12", "overview.cut"),
    "lesson": ("lesson=cut&theme=dark", "memory.psi"),
}

with serving(panel_serve(ROOT / "dashboard" / "app.py")) as (address, _), chromium() as browser:
    for name, (query, last_plot) in PICTURES.items():
        page = browser.new_page(viewport=SCREEN)
        page.goto(f"{address}/app?{query}")
        page.wait_for_function(
            f"window.Bokeh?.documents[0]?.get_model_by_name('{last_plot}')", timeout=120_000
        )
        page.wait_for_timeout(3000)
        page.screenshot(path=ROOT / "assets" / f"{name}.png")
        page.close()
