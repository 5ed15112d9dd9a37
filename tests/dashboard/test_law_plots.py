"""The plots of a stationary law."""

import math

import numpy as np
import pytest

from hsfde._studies.stationary_law import stationary_law
from hsfde_dashboard._plots import laws
from hsfde_dashboard._plots.printed import figure_file
from tests.models import scalar

PLOTS = [laws.density, laws.autocorrelation, laws.density_by_cut, laws.distance_against_k]


def test_the_regimes_add_up_to_the_whole_law_and_differ_in_dash():
    plot = laws.density(stationary_law("epidemic", paths=50, check_step=False), 1)
    whole, *parts = (layer for layer in plot.layers if layer.style.mark == "line")
    assert plot.x_label == "I" and len({layer.style.dash for layer in [whole, *parts]}) == 3
    np.testing.assert_allclose(sum(part.data["y"] for part in parts), whole.data["y"], rtol=0.01)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("stabilised", "a single point"),
        (scalar("-2*x(t - 1) - x^3", "0.01"), "not settled"),
        (scalar("x - x^3", "0.1"), "depends on the start"),
        (scalar("x^2", "0.1"), "not settled"),
    ],
    ids=["point", "cycle", "wells", "blow-up"],
)
def test_a_doubtful_law_is_drawn_and_named(model, words):
    law = stationary_law(model, paths=20, ks=[1, 2, math.inf], check_step=False)
    plots = [plot(law, 0) for plot in PLOTS]
    assert words in plots[0].title
    assert all(np.isfinite([plot.x_range, plot.y_range]).all() for plot in plots)
    assert figure_file(plots, "svg")
