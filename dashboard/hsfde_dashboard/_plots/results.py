"""The plots that `plot` gives for one result, with the names of their dimensions."""

import math
from collections.abc import Sequence
from dataclasses import replace

import xarray as xr

from hsfde import ModelError, _hosting as hosting
from hsfde_dashboard._plots import errors, growth, laws, runs
from hsfde_dashboard._plots.axes import estimate, number
from hsfde_dashboard._plots.plot import Plot

ERROR_STUDIES = ("truncation_error", "step_error", "total_error")
_KINDS = ("simulate", "stability", "stationary_law", "sweep", *ERROR_STUDIES)


def kind_of(result: object, variable: str | None) -> str:
    kind = result.attrs.get("function") if isinstance(result, xr.Dataset) else None
    if kind not in _KINDS:
        fix = "give the result of hsfde.simulate or of a study, with its attributes, or a dict of such."
        raise ModelError(fix, "result")
    if variable and kind != "sweep":
        raise ModelError("this applies only to a sweep. Leave it out.", "variable")
    return kind


def state_names(result: xr.Dataset) -> Sequence[str]:
    if result.attrs["function"] == "simulate":  # whose columns follow the model's
        return hosting.as_model(result.attrs["model"]).state_names
    return [str(name) for name in result.state.values]


def _chosen(result: xr.Dataset, state: str | None) -> tuple[int, str]:
    names = state_names(result)
    name = hosting.fields.choice(state or names[0], names, "state", "state")
    return names.index(name), name


def plots_of(result: xr.Dataset, state: str | None) -> list[Plot]:
    match result.attrs["function"]:
        case "simulate":
            return _run(result, state)
        case "stability":
            return [
                replace(plot, title=f"{plot.title}: exponent {estimate(result, name)}")
                for name, plot in growth_plots(result).items()
            ]
        case "stationary_law":
            return law_plots(result, state, by_cut="k" in result.dims)
        case "truncation_error":
            return [replace(errors.against_k(result), title=f"Error against k: {found_rate(result)}")]
        case "step_error":
            title = f"Error against Δ: order {number(float(result.order), 2)}"
            return [replace(errors.against_step(result), title=title)]
    return [errors.total_map(result)]


def found_rate(cut: xr.Dataset) -> str:
    return "not a line" if cut.get("bent") else f"λ = {number(float(cut.rate))}"


def _run(result: xr.Dataset, state: str | None) -> list[Plot]:
    model = hosting.as_model(result.attrs["model"])
    stride = math.ceil(result.sizes["time"] / (2 * runs.MOST_TIMES + 1))
    run = result.isel(time=slice(None, None, -stride)).sortby("time")
    index, name = _chosen(result, state)
    paths = replace(runs.ensemble(model, run, index, alone=bool(state)), names=("time", name))
    if len(model.generator) == 1:
        return [paths]
    shown = range(min(runs.SHOWN_PATHS, run.sizes["path"]))
    strips = runs.regime_strips(model, run, shown, runs.time_range(run))
    return [paths, replace(strips, names=("time", "path"), flat=True)]


def growth_plots(result: xr.Dataset) -> dict[str, Plot]:
    """By the name of the number that each shows."""
    plots = {"exponent": replace(growth.exponent(result), names=("time", "growth_rate"))}
    if "q" in result.attrs:
        plots["moment_exponent"] = replace(growth.moment(result), names=("time", "log10_moment"))
    return plots


def law_plots(law: xr.Dataset, state: str | None, by_cut: bool) -> list[Plot]:
    index, name = _chosen(law, state)
    if by_cut:
        top, below = laws.density_by_cut(law, index), laws.distance_against_k(law, index)
        return [replace(top, names=(name, "density")), replace(below, names=("k", "distance"))]
    top, below = laws.density(law, index), laws.autocorrelation(law, index)
    return [replace(top, names=(name, top.y_label)), replace(below, names=("lag", "autocorrelation"))]
