import hsfde
from tests.dashboard.expected import VOLATILITY


def test_the_papers_four_plots(session, monkeypatch):
    monkeypatch.setattr("hsfde_dashboard._page.cache._FEWEST_PATHS", 8)
    page = session("tab=paper&paths=32")  # the fewest that get a first answer
    page.says("First answer, from 8 of 32 paths")
    page.until(lambda: "<progress" in page.html())
    shared, dts = {"k_ref": 200, "paths": 32}, [2**-6, 2**-8, 2**-10, 2**-12, 2**-14]
    page.shows("paper.step1", "error", hsfde.step_error(VOLATILITY, dts=dts, dt_ref=2**-18, **shared).error)
    page.shows("paper.cut1", "error", hsfde.truncation_error(VOLATILITY, ks=range(10, 15), **shared).error)
    page.until(lambda: "First answer" not in page.text() and "<progress" not in page.html())
    assert "λ = 4.00" in page.title("paper.cut2")
    assert len(page.data("paper.step2", "error")) == 5
