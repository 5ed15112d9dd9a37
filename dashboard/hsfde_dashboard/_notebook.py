"""One call from a result to its plot."""

import math
from dataclasses import replace
from typing import Any

import xarray as xr

import hsfde
from hsfde import _describe as describe
from hsfde import _hosting as hosting
from hsfde_dashboard._experiment.snapshot import MOST_TIMES


def plot(result: xr.Dataset, state: str | None = None) -> Any:
    """The HoloViews plot of any hsfde result. For a run, `state` picks the state; by default the first."""
    # Bokeh and HoloViews are slow to import, and `hsfde run` needs neither.
    from hsfde_dashboard._plots import errors, regimes, runs
    from hsfde_dashboard._plots.notebook import overlay
    from hsfde_dashboard._plots.plot import number

    match getattr(result, "attrs", {}).get("function"):
        case "simulate":
            model = hsfde.loads(result.attrs["model"])
            names = describe.states(model)
            index = names.index(hosting.fields.choice(state or names[0], names, "state", "state"))
            run = result.isel(time=slice(None, None, -math.ceil(result.sizes["time"] / (2 * MOST_TIMES + 1))))
            run = run.sortby("time")
            top = overlay(runs.ensemble(model, run, index))
            strips = regimes.trajectories(model, run, runs.SHOWN_PATHS, runs.time_range(run))
            return (
                (top + overlay(strips, height=200)).cols(1).opts(shared_axes=False)
                if len(model.generator) > 1
                else top
            )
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
