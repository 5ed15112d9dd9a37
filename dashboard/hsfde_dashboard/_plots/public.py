"""The public `plot`. Bokeh and HoloViews are slow to import, so each waits for its first use."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import xarray as xr

import hsfde
from hsfde import _hosting as hosting

if TYPE_CHECKING:
    from holoviews import Dimensioned


def _index(state: str | None, names: Sequence[str]) -> int:
    return names.index(hosting.fields.choice(state or names[0], names, "state", "state"))


def plot(result: xr.Dataset, state: str | None = None, variable: str | None = None) -> "Dimensioned":
    """The HoloViews plot of any hsfde result.

    `state` picks one state; by default the first, and for a run the next four beside it. For a sweep,
    `variable` picks the quantity.
    """
    from hsfde_dashboard._plots import errors, growth, laws, runs, sweeps
    from hsfde_dashboard._plots.axes import estimate, number
    from hsfde_dashboard._plots.notebook import overlay, stacked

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
            drawn = [(draw(result), estimate(result, name)) for name, draw in plots]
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
