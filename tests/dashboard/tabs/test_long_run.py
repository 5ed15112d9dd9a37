import pytest
import xarray as xr

import hsfde
from hsfde_dashboard import plot
from hsfde_dashboard._tabs.readouts import Readout


def test_more_noise_makes_the_mean_square_grow(session):
    page = session("lesson=rare")
    page.says("dies out like exp(−0.8")
    page.says("the mean square falls")
    page.reads("average", "a single point")
    page.press("σ", "End")
    page.says("yet the mean square grows")
    page.reads("exact_exponent", "−1.2")
    page.reads("exact_moment_exponent", "0.5699")


def test_a_law_that_cycles_shows_its_average_over_time(session):
    session("model=lotka-volterra&tab=long-run").says("average over the cycle")


def test_the_point_can_be_moved_and_a_bad_one_is_named(session):
    page = session("model=mackey-glass&parameters.sigma=0&parameters.shape=2&tab=long-run&about=1")
    page.says("tends to the point")
    page.type("About the point", "1, 2")
    page.says("give one number")


@pytest.mark.parametrize(
    ("value", "margin", "shown"),
    [(-0.7083, 0.0093, "−0.708 ± 0.01"), (1284.3, 31, "1280 ± 40"), (-1e-5, 2e-4, "0 ± 0.0002"), (2, 0, "2")],
)
def test_digits_follow_the_interval(value, margin, shown):
    result = xr.Dataset({"a": value, "a_low": value - margin, "a_high": value + margin})
    assert Readout.with_interval(result, "a").text == shown


def test_both_studies_plot_in_a_notebook():
    settings = {"T": 8, "paths": 64, "check_step": False}
    assert len(plot(hsfde.stability("stabilised", **settings))) == 2
    assert "exponent −" in plot(hsfde.stability("stabilised", q=None, **settings)).opts.get().kwargs["title"]
    for ks in [None, [1, 2]]:
        assert len(plot(hsfde.stationary_law("volatility", ks=ks, **settings), state="x")) == 2
