"""The numbers by which the cells of a sweep are compared."""

import json
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import special

from hsfde._errors import unknown

# By call, the main one first. A run's are not variables: they are made from its paths.
HEADLINES = {
    "simulate": ["mean", "sd"],
    "truncation_error": ["rate", "short_rate"],
    "step_error": ["order"],
    "total_error": ["best_dt", "best_k"],
    "stability": ["exponent", "moment_exponent"],
    "stationary_law": ["average", "variance"],
}


class Measured(NamedTuple):
    """With its 95% interval, which is NaN where there is none."""

    value: xr.DataArray
    low: xr.DataArray
    high: xr.DataArray


def set_apart(result: xr.Dataset) -> tuple[xr.Dataset, dict[str, str]]:
    """The result with its swept dimensions under names that nothing else can bear, and the key of each.

    A parameter may be called state, mean or low, so whatever looks for such words looks in this copy.
    """
    dims = result.attrs.get("swept", "").splitlines()
    keys = dict(zip(dims, json.loads(result.attrs.get("vary", "{}"))))
    names = {dim: f"swept {dim}" for dim in dims if dim in result.variables}
    return result.rename(names), {names[dim]: keys.get(dim, dim) for dim in names if dim in result.dims}


def measured(result: xr.Dataset, name: str) -> Measured:
    made = HEADLINES["simulate"] if result.attrs.get("of") == "simulate" else []
    if name in made:
        return _at_the_end(result, name)
    numeric = [str(key) for key, values in result.data_vars.items() if values.dtype.kind in "fiub"]
    if name not in numeric:
        raise unknown("variable", name, made + numeric, "variable")
    value, prefix = result[name].astype(float), "" if name == "error" else f"{name}_"
    return Measured(value, *(result.get(prefix + end, value * np.nan) for end in ("low", "high")))


def _at_the_end(run: xr.Dataset, name: str) -> Measured:
    """Cells may differ in their times and paths. Those that a cell has are those with a regime."""
    kept = run.regime.notnull()
    x = run.x
    if time := next((dim for dim in ("time", "time_index") if dim in run.dims), None):
        last = {time: kept.any("path").cumsum(time).argmax(time)}
        x, kept = x.isel(last, drop=True), kept.isel(last, drop=True)
    x, count = x.reset_coords(drop=True), kept.reset_coords(drop=True).sum("path")

    def average(values: xr.DataArray) -> xr.DataArray:
        return values.where(kept.variable, 0).sum("path", skipna=False) / count

    with np.errstate(all="ignore"):
        mean = average(x)
        variance, reach = average((x - mean) ** 2), special.stdtrit(count - 1, 0.975) / np.sqrt(count - 1)
        if name == "mean":
            return Measured(mean, mean - reach * variance**0.5, mean + reach * variance**0.5)
        spread = reach * average(((x - mean) ** 2 - variance) ** 2) ** 0.5
        return Measured(variance**0.5, (variance - spread).clip(0) ** 0.5, (variance + spread) ** 0.5)
