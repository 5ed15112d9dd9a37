"""The numbers by which results, and the cells of a sweep, are compared."""

import json
from typing import NamedTuple

import numpy as np
import xarray as xr

from hsfde._catalogue import study_of
from hsfde._errors import unknown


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


def headlines(result: xr.Dataset) -> list[str]:
    """The names of its study's main numbers, the main one first."""
    return list(study.headlines) if (study := study_of(result)) else []


def measured(result: xr.Dataset, name: str) -> Measured:
    study, derived = study_of(result), []
    if study and study.derive:
        derived = headlines(result)
        if name in derived:
            return Measured(*study.derive(result, name))
    numeric = [str(key) for key, values in result.data_vars.items() if values.dtype.kind in "fiub"]
    if name not in numeric:
        raise unknown("variable", name, derived + numeric, "variable")
    value, prefix = result[name].astype(float), "" if name == "error" else f"{name}_"
    return Measured(value, *(result.get(prefix + end, value * np.nan) for end in ("low", "high")))
