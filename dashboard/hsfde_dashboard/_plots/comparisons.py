"""The plots that `plot` gives for several results: those of a dict, or the cells of a sweep."""

import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from hsfde import ModelError, _hosting as hosting
from hsfde_dashboard._plots import errors, results, sweeps
from hsfde_dashboard._plots.axes import estimate
from hsfde_dashboard._plots.plot import CUT, Plot, dots
from hsfde_dashboard._plots.together import together

Named = Mapping[str, xr.Dataset]
_CELL_SETTINGS = ("q", "over", "weak", "T", "t0", "tolerance")  # those that the plots of errors read


def of_dict(given: Mapping[Any, xr.Dataset], state: str | None, variable: str | None) -> list[Plot]:
    named = {" ".join(str(label).splitlines()): result for label, result in given.items()}
    if not named:
        raise ModelError('the dict is empty. Give labels with results, as in {"euler": a}.', "result")
    if len(named) < len(given) or not all(label.strip() for label in named):
        raise ModelError("a label is blank, or two read the same. Give each result its own.", "result")
    if not variable:
        named = {label: _cell(result) if _is_cell(result) else result for label, result in named.items()}
    kinds = _each(named, lambda result: results.kind_of(result, variable))
    _require_same(kinds, "is a result of", "Compare results of one kind, or join their plots with +")
    first, kind = next(iter(named.values())), next(iter(kinds.values()))
    if kind == "sweep":
        studies = {label: sweep.attrs["of"] for label, sweep in named.items()}
        _require_same(studies, "is a sweep of", "Compare sweeps of one study, or join their plots with +")
    if first.attrs.get("of", kind) in results.ERROR_STUDIES:
        _require_same(_each(named, _norm), "has", "Give all the same q, over and weak")
    match kind:
        case "sweep":
            return [_sweeps(named, state, variable)]
        case "simulate":
            return [_runs(named, state or results.state_names(first)[0])]
        case "stability":
            return _growths(named)
        case "stationary_law":
            return _laws(named, state or results.state_names(first)[0])
    return [_errors(named, kind)]


def of_sweep(sweep: xr.Dataset, state: str | None, variable: str | None) -> list[Plot]:
    """An error study has a curve for each text label, unless `variable` asks for another number."""
    if not _holds_errors(sweep) or variable not in (None, "error"):
        return [sweeps.chart(sweep, variable, state)]
    if _is_cell(sweep) and not variable:
        return results.plots_of(_cell(sweep), state)
    keys = {dim: key for dim, key in _keys(sweep).items() if dim in sweep.dims}
    worded = [dim for dim in keys if sweep[dim].dtype.kind in "OU"]
    if not worded or sweep.failed.all():
        return [sweeps.chart(sweep, variable, state)]
    dim = max(worded, key=lambda dim: (sweep.sizes[dim] > 1, keys[dim] == "scheme"))
    sweep = sweep.squeeze([other for other in keys if other != dim and sweep.sizes[other] == 1])
    prefix = "" if keys[dim] == "scheme" else f"{keys[dim]} = "
    named = {f"{prefix}{label}": sweep.isel({dim: i}) for i, label in enumerate(sweep[dim].values)}
    if sweep.failed.ndim > 1:
        return [_sweeps(named, state, variable)]
    cells = {label: _cell(part) for label, part in named.items() if not part.failed}
    plot = _errors(cells, sweep.attrs["of"])
    if len(set(map(_norm, cells.values()))) > 1:  # The labels then say how each is measured.
        plot = replace(plot, y_label=plot.y_label.replace(plot.quantity or plot.y_label, "error"))
    lost = [label for label in named if label not in cells]
    crosses = [dots([np.nan], np.nan, mark="crosses", colour=CUT, label=f"{label}: failed") for label in lost]
    return [replace(plot, layers=plot.layers + crosses)]


def _each(named: Named, function: Callable[[xr.Dataset], Any]) -> dict[str, Any]:
    """An error says which result it is about."""
    found = {}
    for label, result in named.items():
        try:
            found[label] = function(result)
        except ModelError as error:
            raise ModelError(f"for {label!r}, {error.message}", error.key) from None
    return found


def _require_same(found: Mapping[str, str], verb: str, fix: str) -> None:
    (first, expected), *others = found.items()
    for label, value in others:
        if value != expected:
            raise ModelError(f"{first!r} {verb} {expected}, but {label!r} {verb} {value}. {fix}.", "result")


def _norm(result: xr.Dataset) -> str:
    settings = _settings(result)
    if weak := settings.get("weak"):
        return f"weak={''.join(weak.split())!r}"
    return f"q={settings.get('q', 2):g}, over={settings.get('over', 'end')!r}"


def _keys(sweep: xr.Dataset) -> dict[str, str]:
    """What each swept dimension varies."""
    return dict(zip(sweep.attrs["swept"].splitlines(), json.loads(sweep.attrs["vary"])))


def _settings(result: xr.Dataset) -> dict[str, Any]:
    """Its attributes. For a part of a sweep, also the settings that it does not share with the rest."""
    settings = dict(result.attrs)
    if "vary" not in settings:
        return settings
    places = {name: f"cell_{name}" for name in _CELL_SETTINGS}
    for dim, key in _keys(result).items():
        name = key.removeprefix("run.")
        if name in places and key not in hosting.as_model(settings["model"]).parameters:
            places[name] = dim
    for name, place in places.items():
        if place in result.variables and result[place].ndim == 0 and result[place].item() != "null":
            value = result[place].item()
            settings[name] = value if name in ("over", "weak") else hosting.fields.number(value, name)
    return settings


def _holds_errors(sweep: xr.Dataset) -> bool:
    """A user may have kept only some of its variables."""
    return sweep.attrs.get("of") in results.ERROR_STUDIES and "error" in sweep and "failed" in sweep


def _is_cell(result: object) -> bool:
    """Whether it is one cell, picked from a sweep of an error study."""
    return (
        isinstance(result, xr.Dataset)
        and _holds_errors(result)
        and result.failed.ndim == 0
        and not result.failed
    )


def _cell(part: xr.Dataset) -> xr.Dataset:
    """A cell as its study returned it, without the NaN that a sweep pads it with."""
    cell = part.drop_vars(_keys(part), errors="ignore")
    for name in ("k", "dt"):
        if f"{name}_index" in cell.dims:
            cell = cell.dropna(f"{name}_index", subset=[name]).swap_dims({f"{name}_index": name})
    if "at_floor" in cell:
        cell = cell.dropna(cell.at_floor.dims[0], subset=["at_floor"])
    flags = [name for name in ("at_floor", "exact", "in_fit", "hidden", "bent") if name in cell]
    cell = cell.assign({name: cell[name] == 1 for name in flags})
    cell.attrs = _settings(part) | {"function": part.attrs["of"]}
    return cell


def _without(plot: Plot, *labels: str) -> Plot:
    return replace(plot, layers=[layer for layer in plot.layers if layer.style.label not in labels])


def _errors(named: Named, kind: str) -> Plot:
    if kind == "step_error":
        return errors.against_steps(named)
    if kind == "total_error":
        return errors.total_against_steps(named)
    plots = {
        f"{label}: {results.found_rate(cut)}": _without(errors.against_k(cut), "single paths", "short rate")
        for label, cut in named.items()
    }
    return together(plots, "Error against k")


def _runs(named: Named, state: str) -> Plot:
    plots = {}
    for label, (plot, *_) in _each(named, lambda run: results.plots_of(run, state)).items():
        lost = any(layer.style.label == "blew up" for layer in plot.layers)
        plots[f"{label}: finite paths only" if lost else label] = _without(plot, "paths")
    return together(plots, f"Mean of {state}")


def _growths(named: Named) -> list[Plot]:
    each, joined = _each(named, results.growth_plots), []
    for name in ("exponent", "moment_exponent"):
        found = {label: plots[name] for label, plots in each.items() if name in plots}
        if not found:
            continue
        shown = {label: plot.y_label for label, plot in found.items()}
        _require_same(shown, "shows", "Give all the same q and about")
        first, plots = next(iter(found.values())), {}
        for label, result in named.items():
            if label in found:
                plots[f"{label}: exponent {estimate(result, name)}"] = _without(
                    found[label], "paths", "typical path"
                )
            else:  # It keeps its place, so that the others keep their pens.
                plots[f"{label}: not computed"] = replace(first, layers=[])
        joined.append(together(plots, first.title))
    return joined


def _laws(named: Named, state: str) -> list[Plot]:
    each, densities, correlations = _each(named, lambda law: results.law_plots(law, state, False)), {}, {}
    top = max((plot.y_range[1] for plot, _ in each.values() if plot.y_label == "density"), default=1)
    for label, (density, correlation) in each.items():
        label += density.title.removeprefix("Stationary law")  # which says what is in doubt
        curves = density.curves
        if density.y_label != "density":  # A single point is a line of any height.
            curves = [curve.with_heights(lambda height: top * height) for curve in curves]
            density = replace(density, y_label="density", y_range=(0, top), names=(state, "density"))
        densities[label if curves else f"{label}: no density"] = replace(density, layers=curves)
        correlations[label] = correlation if correlation.curves else replace(correlation, layers=[])
    return [together(densities, "Stationary law"), together(correlations, f"Autocorrelation of {state}")]


def _sweeps(named: Named, state: str | None, variable: str | None) -> Plot:
    first = next(iter(named.values()))
    if not state and "state" in (apart := hosting.set_apart(first)[0]).dims:
        state = str(apart.state.values[0])
    each = _each(named, lambda sweep: sweeps.cells_of(sweep, variable, state))
    for label, (_, axes) in each.items():
        if len(axes) > 1:
            fix = "Keep one with .sel, or join their plots with +"
            raise ModelError(f"{label!r} varies over {axes[0][0]} and {axes[1][0]}. {fix}.", "result")
    # A title names the state only where there are several.
    titles = {label: cells.title.removesuffix(f" of {state}") for label, (cells, _) in each.items()}
    shown = {label: f"{titles[label]} against {axes[0][0]}" for label, (_, axes) in each.items()}
    _require_same(shown, "shows", "Sweep the same key with the same settings, or join their plots with +")
    plots = sweeps.on_one_scale({label: (cells, *axes[0]) for label, (cells, axes) in each.items()})
    return together(plots, next(iter(plots.values())).title)
