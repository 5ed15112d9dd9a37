"""Axes hold still under a slider."""

import numpy as np
import pytest

from hsfde_dashboard import Experiment
from hsfde_dashboard._page.hold import OFF_THE_AXES, Hold
from hsfde_dashboard._plots.plot import Plot, framed, line


def limits(page, figure):
    shown = page.figure(figure)
    return [(axis.start, axis.end) for axis in (shown.x_range, shown.y_range)]


def test_a_steeper_line_looks_steeper_until_it_is_refitted(session):
    page = session("tab=cut&paths=40")
    page.reads("rate", "λ = 6.00")
    before = limits(page, "cut.cut")
    for rate in (2, 4):
        page.send("parameters.rate", rate)
        page.reads("rate", f"λ = {2 * (rate + 2):.2f}")
        assert limits(page, "cut.cut") == before
    assert page.areas["cut"]["held"]
    assert list(page.data("cut.cut", OFF_THE_AXES, "text")) == ["↓ more below"]
    page.send("refit axes")
    assert not page.areas["cut"]["held"]
    assert not len(page.data("cut.cut", OFF_THE_AXES))
    refitted = limits(page, "cut.cut")
    assert refitted[1][0] < page.data("cut.cut", "error").min()
    page.send("parameters.rate", 1)
    page.reads("rate", "λ = 6.00")
    assert limits(page, "cut.cut") == refitted


def ramp(top, start=0.0, label="y"):
    x = np.linspace(0, 1, 21)
    layers = [line(x, start + (top - start) * x, compared=True), framed(line([0.5, 0.5], [0, top]))]
    return Plot("", "x", label, (0, 1), (0, top), layers)


def after(plot, **changes):
    hold, experiment = Hold(), Experiment()
    hold.applied(ramp(1), experiment.snapshot())
    experiment.param.update(**changes)
    return hold.applied(plot, experiment.snapshot())


@pytest.mark.parametrize(
    ("plot", "changes", "top"),
    [
        (ramp(2), {"k": 1}, 1),
        (ramp(2), {"k": 1, "paths": 32}, 1),  # a first answer
        (ramp(2), {"paths": 32}, 2),  # another answer to the first settings
        (ramp(2), {"k": 1, "r": 0.1}, 2),
        (ramp(2), {"T": 5}, 2),
        (ramp(2), {"example": "edge"}, 2),
        (ramp(2, label="z"), {"q": 3}, 2),
        (ramp(9, start=5), {"k": 1}, 9),  # Nothing would be left to see.
    ],
)
def test_only_the_move_of_one_slider_holds(plot, changes, top):
    assert after(plot, **changes).y_range == (0, top)


@pytest.mark.parametrize(("top", "marks"), [(0.5, []), (2, ["↑ more above"])])
def test_a_curve_that_leaves_says_so_and_guides_follow_the_axis(top, marks):
    curve, guide, *others = after(ramp(top), k=1).layers
    assert curve.data["y"][-1] == top
    assert list(guide.data["y"]) == [0, 1]
    assert [layer.data["text"][0] for layer in others] == marks
