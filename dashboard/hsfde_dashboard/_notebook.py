"""The public interface. Panel, Bokeh and HoloViews are slow to import, so each waits for its first use."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import xarray as xr

import hsfde
from hsfde import _hosting as hosting
from hsfde_dashboard._experiment.base import BaseExperiment

if TYPE_CHECKING:
    from holoviews import Dimensioned
    from panel.viewable import Viewable


class Experiment(BaseExperiment):
    """A model with a slider for each of its numbers.

    Give a gallery name, a path, text or a `Model`, and any settings. In a notebook, displaying it shows
    the sliders and plots. The model's own numbers are on `knobs`, and `model` is the model as they stand.
    """

    def simulate(self, **arguments: object) -> xr.Dataset:
        """`hsfde.simulate` with the current model and settings, and any other arguments."""
        return self.snapshot().call("simulate", k=self.k, dt=self._given_step()).run(**arguments)

    def truncation_error(self, **arguments: object) -> xr.Dataset:
        """`hsfde.truncation_error`, likewise."""
        call = self.snapshot().call("truncation_error", dt=self._given_step(), q=self.q, fit=self.fit)
        return call.run(**arguments)

    def step_error(self, **arguments: object) -> xr.Dataset:
        """`hsfde.step_error`, likewise."""
        return self.snapshot().step_error().run(**arguments)

    def view(self) -> "Viewable":
        """The sliders and live plots, as a Panel object."""
        from hsfde_dashboard._page.connection import inline
        from hsfde_dashboard._page.dashboard import Dashboard

        return inline(Dashboard(self))

    def __panel__(self) -> "Viewable":
        return self.view()

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> object:
        return self.view()._repr_mimebundle_(include, exclude)

    def _given_step(self) -> float | None:
        return None if self._default_step else self.dt


def _index(state: str | None, names: Sequence[str]) -> int:
    return names.index(hosting.fields.choice(state or names[0], names, "state", "state"))


def plot(result: xr.Dataset, state: str | None = None, variable: str | None = None) -> "Dimensioned":
    """The HoloViews plot of any hsfde result.

    `state` picks one state; by default the first, and for a run the next four beside it. For a sweep,
    `variable` picks the quantity.
    """
    from hsfde_dashboard._plots import errors, growth, laws, runs, sweeps
    from hsfde_dashboard._plots.axes import number
    from hsfde_dashboard._plots.notebook import overlay, stacked
    from hsfde_dashboard._tabs.readouts import Readout

    function = getattr(result, "attrs", {}).get("function")
    if variable and function != "sweep":
        raise hsfde.ModelError("this applies only to a sweep. Leave it out.", "variable")
    match function:
        case "sweep":
            return overlay(sweeps.chart(result, variable, state))
        case "simulate":
            model = hosting.as_model(result.attrs["model"])
            index = _index(state, model.state_names)
            stride = math.ceil(result.sizes["time"] / (2 * runs.MOST_TIMES + 1))
            run = result.isel(time=slice(None, None, -stride)).sortby("time")
            top = overlay(runs.ensemble(model, run, index, alone=bool(state)))
            strips = runs.regime_strips(
                model, run, range(min(runs.SHOWN_PATHS, run.sizes["path"])), runs.time_range(run)
            )
            several = len(model.generator) > 1
            return (top + overlay(strips, height=200)).cols(1).opts(shared_axes=False) if several else top
        case "stability":
            plots = [("exponent", growth.exponent)]
            if "q" in result.attrs:
                plots.append(("moment_exponent", growth.moment))
            drawn = [(draw(result), Readout.with_interval(result, name).text) for name, draw in plots]
            return stacked([replace(one, title=f"{one.title}: exponent {found}") for one, found in drawn])
        case "stationary_law":
            index = _index(state, list(result.state.values))
            if "k" in result.dims:
                return stacked([laws.density_by_cut(result, index), laws.distance_against_k(result, index)])
            return stacked([laws.density(result, index), laws.autocorrelation(result, index)])
        case "truncation_error":
            found = "not a line" if result.get("bent") else f"λ = {number(float(result.rate))}"
            title = f"Error against k: {found}"
            return overlay(replace(errors.against_k(result), title=title))
        case "step_error":
            title = f"Error against Δ: order {number(float(result.order), 2)}"
            return overlay(replace(errors.against_step(result), title=title))
        case "total_error":
            return overlay(errors.total_map(result))
    raise hsfde.ModelError("give the result of hsfde.simulate or of a study, with its attributes.", "result")
