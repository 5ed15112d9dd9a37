"""Pins, links and Reset."""

import hsfde
from tests.dashboard.expected import OWN, VOLATILITY, mean
from tools.browser import ROOT


def test_pin_link_and_reset(session):
    page = session("tab=model")
    page.write_model(OWN)
    page.click("Apply")
    page.click("Overview")
    own = hsfde.loads(OWN)
    page.shows("overview.paths", "mean", mean(own))
    page.click("Pin")
    page.press("Memory cut k", "Home")
    page.nudge("max of m", 20)
    page.click("Dark")
    moved = mean(own.replace(**{"memory.m.measure.max": 3}), k=0.1)
    page.shows("overview.paths", "mean", moved)
    page.until(lambda: "theme=dark" in page.url)

    other = session(page.url)
    other.shows("overview.paths", "mean", moved)
    other.shows("overview.paths", "pinned", mean(own))
    assert other.frame["dark"]
    other.click("Reset")
    other.shows("overview.paths", "mean", mean(own))
    other.shows("overview.paths", "pinned", mean(own))
    page.shows("overview.paths", "mean", moved)


def test_the_format_1_link_opens_in_the_page(session):
    page = session((ROOT / "tests/fixtures/format-1-link.txt").read_text().strip())
    page.says(hsfde.load(ROOT / "tests/fixtures/format-1-model.toml").about)
    page.says("pinned: ")
    page.says("Fading rate r: 0.25")
    assert "Part of the link" not in page.text()


def test_bad_values_in_a_link_are_reported_and_the_rest_applied(session):
    page = session("model=volatility&seed=<b>x&k=1&tab=nowhere&dt=30&parameters.rate=2&colour=red")
    page.shows("overview.paths", "mean", mean(VOLATILITY.replace(rate=2), k=1))
    for words in [
        "seed: unexpected '<'",
        "unknown tab 'nowhere'",
        "far longer than the run",
        "unknown setting 'colour'",
    ]:
        page.says(words)


def test_pins_say_what_they_hold_and_each_can_be_removed(session):
    page = session("model=volatility&k=12")
    page.click("Pin")
    page.says("pinned: as now, λ = 6.00")
    page.click("Pin")
    page.says("pinned already")
    page.nudge("rate", 20)
    page.says("pinned: rate = 1, λ = 6.00")
    page.click("Pin")
    page.nudge("rate", 20)
    page.says("pinned 2: rate = 2, λ = 8.00")

    other = session(page.url)
    other.shows("overview.paths", "pinned 1", mean(k=12))
    other.click("pinned 1: rate = 1, λ = 6.00")
    other.shows("overview.paths", "pinned", mean(VOLATILITY.replace(rate=2), k=12))
    other.says("pinned: rate = 2, λ = 8.00")


def test_what_a_browser_sends_is_checked(session):
    page = session("model=edge")
    for key, value in [("k", "-1"), ("r", "<b>"), ("example", "/a/file"), ("r", None), ("T", [1])]:
        page.send(key, value)
        assert len(page.errors()) == 1
    page.send("a control that is gone", 1)
    assert page.experiment.model == hsfde.load("edge")


def test_only_the_bare_address_opens_at_a_short_cut(session):
    page = session("")
    page.says("Memory cut k: 0.5")
    page.click("Reset")
    page.says("Memory cut k: 50")
    for query in ["model=volatility", "tab=overview", "theme=dark"]:
        session(query).says("Memory cut k: 50")
