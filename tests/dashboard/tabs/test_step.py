import numpy as np
import pytest

import hsfde
from hsfde_dashboard import Experiment
from hsfde_dashboard._page.cache import ResultCache
from hsfde_dashboard._plots.axes import step_label
from hsfde_dashboard._tabs import TABS
from hsfde_dashboard._tabs.step import TOTAL


def test_error_against_the_step_and_the_advice(session):
    page, experiment = session("model=edge&tab=step"), Experiment("edge", tolerance=0.002)
    step = experiment.step_error()
    page.shows("step.step", "error", step.error)
    page.reads("order", f"order {float(step.order):.2f}")
    page.says(f"Halving Δ divides the error by {2 ** float(step.order):.2g}.")
    labels = page.figure("step.step").xaxis[0].major_label_overrides.values()
    assert f"{step_label(float(step.dt[0]))}\n({float(step.worst_share[0]):.0%})" in labels
    page.type("Tolerance", "2e-3")
    total = TOTAL.call(experiment.snapshot()).run()
    page.reads("advice", f"k = {float(total.best_k):g}, Δ = {step_label(float(total.best_dt))}")
    row = list(total.k).index(total.best_k)
    page.shows(
        "step.total",
        "the cheapest pair within the tolerance",
        row + 0.48 * np.array([-1, -1, 1, 1, -1, np.nan]),
    )


def test_a_message_names_no_setting_that_the_page_lacks():
    with pytest.raises(
        hsfde.ModelError, match=r"^The reference run, at a step far below Δ: .*Raise dt"
    ) as raised:
        list(ResultCache().contents(TABS["step"], Experiment(dt=2**-15).snapshot()))
    assert "dt_ref" not in str(raised.value)


def test_the_weak_error_of_a_typed_expression(session):
    page = session("model=edge&tab=step&paths=4000")
    page.type("Weak error of", "x^2")
    weak = Experiment("edge", paths=4000, weak="x^2").snapshot().step_error().run()
    page.shows("step.step", "error", weak.error[~weak.hidden])
    page.says("weak order")
    assert page.figure("step.step").yaxis[0].axis_label == "weak error of x^2"
    guide = page.data("step.step", "slope 1")
    assert guide[0] / guide[1] == pytest.approx(float(weak.dt[0] / weak.dt[1]))
    page.type("Weak error of", "nothing")
    page.says("weak: ")
