"""The public `Experiment` and `plot`."""

import holoviews as hv
import numpy as np
import pytest
import xarray as xr

import hsfde
from hsfde_dashboard import Experiment, plot


def test_an_experiment_works_alone_and_shares_nothing():
    experiment, other = Experiment("volatility", k=2, paths=50), Experiment()
    experiment.knobs.param.update(rate=2, jump_1_2=3, sigma_2=0.1)
    experiment.r = 0.1
    model = other.model.replace(rate=2, r=0.1, generator=[[-3, 3], [2, -2]], sigma=[1, 0.1])
    assert experiment.model == model
    assert other.model == hsfde.load("volatility")
    assert experiment.simulate(times=[10]).identical(hsfde.simulate(model, k=2, paths=50, times=[10]))
    assert experiment.truncation_error().rate == pytest.approx(8, abs=0.005)
    experiment.example = "edge"
    assert (experiment.model, experiment.k) == (hsfde.load("edge"), 10)


def test_each_result_has_a_plot_of_its_values():
    model = hsfde.load("edge")
    run = hsfde.simulate(model, paths=30)
    np.testing.assert_allclose(plot(run)[0].Curve.Mean["x"], run.x[..., 0].mean("path"))
    for study in (hsfde.truncation_error, hsfde.step_error):
        result = study(model, paths=30)
        np.testing.assert_array_equal(plot(result).Scatter.Error["error"], result.error)
        assert hv.render(plot(result)).yaxis.axis_label
    total = hsfde.total_error(model, tolerance=0.1, paths=30)
    assert len(plot(total).Rectangles.I) == total.error.size
    assert hv.render(plot(total)).title.text == "Total root mean square error"
    assert hv.render(plot(run)).children
    with pytest.raises(hsfde.ModelError, match="result"):
        plot(xr.Dataset())


def test_states_are_plotted_together_at_a_common_scale():
    run = hsfde.simulate(hsfde.loads("dx = -x dt\ndy = -y dt\nx(0) = 2\ny(0) = 3000"), T=1, paths=2)
    curves = {curve.label: curve for curve in plot(run)}
    np.testing.assert_allclose(curves["mean of y × 0.001"]["y × 0.001"], run.x[0, :, 1] / 1000)
    assert not any("mean of" in curve.label for curve in plot(run, "y"))
