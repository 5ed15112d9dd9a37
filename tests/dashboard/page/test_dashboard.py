"""Jobs: nothing from earlier settings passes for fresh, and what is slow or doubtful says so."""

import math

import numpy as np

import hsfde
from hsfde_dashboard._plots.axes import step_label
from hsfde_dashboard._server.scheduler import SCHEDULER
from tests.dashboard.expected import run


def test_a_failed_study_is_dimmed_beside_the_new_paths(session):
    page = session("lesson=edge")
    page.reads("rate", "λ = 1.20")
    before = page.data("overview.paths", "mean")
    page.press("Fading rate r", "End")
    page.says("What is dimmed is from earlier settings.")
    page.until(lambda: page.dimmed() == {"rates", "cut", "sentence"})
    assert page.data("overview.paths", "mean")[-1] != before[-1]

    page.press("Fading rate r", "Home")
    page.reads("rate", "λ = 1.98")
    page.until(lambda: page.dimmed() == set())
    assert page.errors() == []


def test_a_running_or_cancelled_study_is_dimmed(session):
    page = session("tab=step&paths=32")
    page.says("keeps the error's 95% interval")
    page.type("Step Δ", "2^-12")
    page.until(lambda: page.dimmed() >= {"total", "advice"})
    page.click("Cancel")
    page.says("Cancelled. What is dimmed is from earlier settings.")
    assert page.dimmed() >= {"total", "advice"}


def test_a_warning_of_two_studies_appears_once(session):
    page = session("model=blow-up&tab=step")
    page.says("keeps the error's 95% interval")
    page.says("stopped being finite")
    assert page.text().count("stopped being finite") == 1


def test_a_default_step_is_refined_and_a_given_one_is_warned_of(session):
    page, stiff = session("tab=model"), '[state.x]\ndrift = "-100x"\nhistory = 1\n[run]\nT = 1\npaths = 9'
    page.write_model(stiff)
    page.click("Apply")
    page.click("Overview")
    page.says("The default step 1/64 is too long, since the equation is stiff")
    dt = hsfde.simulate(hsfde.loads(stiff)).attrs["dt"]
    page.says(f"Step Δ: {step_label(dt)}")
    page.nudge("Step Δ", round(math.log2(2**-6 / dt)))
    page.says("The step 1/64 is too long")
    page.shows("overview.paths", "mean", (1 - 100 / 64) ** np.arange(65))


def test_a_heavy_setting_answers_first_from_few_paths_and_can_be_cancelled(session):
    page = session("dt=2^-18&tab=regimes")
    page.says("First answer, from 32 of 1000 paths")
    page.click("Cancel")
    page.says("Cancelled")
    page.shows("regimes.occupancy", "regime 1", (run(paths=32).regime == 1).mean("path"))


def test_in_a_crowd_a_drag_is_acknowledged_later_and_loses_no_move(session, monkeypatch):
    page = session("model=edge&paths=8")
    page.settle()
    monkeypatch.setattr(SCHEDULER, "crowd", lambda: 30)
    for count, rate in enumerate([2, 2.5, 3], start=1):
        page.screen._handle_msg({"key": "parameters.rate", "value": rate, "count": count})
    assert page.screen.heard == 1
    page.reads("rate", "λ = 5.20")
    assert page.screen.heard == 3 and "parameters.rate=3" in page.url
