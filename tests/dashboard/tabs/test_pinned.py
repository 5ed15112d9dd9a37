"""A pin is drawn on axes that mean the same, and otherwise says why not."""

import numpy as np
import pytest

from hsfde import _hosting as hosting
from hsfde_dashboard import Experiment
from hsfde_dashboard._page.cache import ResultCache
from hsfde_dashboard._tabs import TABS
from hsfde_dashboard._tabs.tab import whole


def drawn(tab, now, *pins):
    """The plots, and what is said of pins."""
    pinned = [pin.snapshot() for pin in pins]
    contents = list(ResultCache().contents(TABS[tab], now.snapshot(), pinned))
    plots = {name: plot for content in contents for name, plot in content.plots.items()}
    return plots, " ".join(each.words for each in whole(contents).warnings if each.code == "pin-left-out")


def ghost(plot):
    return next((layer.data for layer in plot.layers if layer.style.label.startswith("pinned")), None)


def few(model="volatility", **settings):
    return Experiment(model, paths=16, **settings)


def with_lomax(experiment):
    experiment.restructure(hosting.with_measure_kind(experiment.model, "v", "lomax"))
    return experiment


@pytest.mark.parametrize(
    ("tab", "now", "pin", "words"),
    [
        ("step", few("edge", weak="x"), few("edge"), "shows root mean square error, not weak error of x."),
        ("cut", few(q=3), few(), "shows E|error|², not E|error|³"),
        ("cut", few("edge"), few("edge", r=1.2), "diverges"),
    ],
)
def test_a_pin_of_another_quantity_is_left_out_and_says_so(tab, now, pin, words):
    plots, said = drawn(tab, now, pin)
    assert ghost(plots[tab]) is None
    assert said.startswith("The pin is not drawn")
    assert words in said


def test_each_pin_and_each_plot_is_judged_alone():
    plots, said = drawn("overview", few(), few(k=1), few("epidemic"))
    labels = {name: {layer.style.label for layer in plot.layers} for name, plot in plots.items()}
    assert {"pinned 1", "pinned 2"} <= labels["cut"]
    assert {"pinned 1", "pinned 2"} & labels["paths"] == {"pinned 1"}
    assert said.startswith("The second pin is not drawn on “Path 0 over time”: it shows S, not x.")


@pytest.mark.parametrize(
    ("now", "pin"),
    [(with_lomax(few()), few()), (few(), with_lomax(few())), (few("power-law"), few("edge"))],
)
def test_a_pinned_error_survives_another_scale(now, pin):
    (both, said), own = drawn("cut", now, pin), drawn("cut", pin)[0]["cut"]
    plot, expected = both["cut"], own.curves[0].data["y"]
    if own.log_y and not plot.log_y:
        expected = np.log10(expected)
    np.testing.assert_allclose(ghost(plot)["y"], expected)
    for values, (low, high) in zip(ghost(plot).values(), plot.limits):
        assert low <= values.min() <= values.max() <= high
    assert plot.x_range[0] > 0 or not plot.log_x
    assert not said
