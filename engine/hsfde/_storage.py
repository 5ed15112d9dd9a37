"""Saving models and results, and opening saved results."""

import os
from pathlib import Path
from typing import Any

import xarray as xr

from hsfde._analysis.results import RESULT_FORMAT
from hsfde._atomic import replacing
from hsfde._errors import ModelError
from hsfde._model.model import Model
from hsfde._model.reader import check_format
from hsfde._model.writer import dumps


def save(value: Model | xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write a model (.toml) or a result (.nc or .csv). A failed write leaves the earlier file whole."""
    path = check_destination(path, (".toml",) if isinstance(value, Model) else (".nc", ".csv"))
    with replacing(path) as scratch:
        if isinstance(value, Model):
            scratch.write_text(dumps(value), encoding="utf-8")
        elif path.suffix.lower() == ".nc":
            value.to_netcdf(scratch, engine="h5netcdf")
        else:
            as_table(value).to_csv(scratch, index=False, na_rep="NaN")


def check_destination(path: str | os.PathLike[str], suffixes: tuple[str, ...]) -> Path:
    path = Path(path).expanduser()
    if path.suffix.lower() not in suffixes:
        raise ModelError(f"give a file name that ends in {' or '.join(suffixes)}.", str(path))
    if not path.parent.is_dir():
        raise ModelError("its folder does not exist. Create it, or choose another.", str(path))
    return path


def as_table(result: xr.Dataset) -> Any:
    """One row for each path and time of a run, or for each k and dt of a study.

    Headers are made of names (letters, digits and _), so a spreadsheet finds no formula in them.
    """
    axes = [axis for axis in (["path", "time"] if "x" in result else ["k", "dt"]) if axis in result.coords]
    columns = {}
    for name, values in result.data_vars.items():
        if set(values.dims) <= set(axes):
            columns[name] = values
        elif "path" in axes:
            (labels,) = set(values.dims) - set(axes)
            columns |= {
                f"{name}.{label}": values.sel({labels: label}, drop=True) for label in result[labels].values
            }
    return xr.Dataset(columns).to_dataframe([axis for axis in axes if axis in result.dims]).reset_index()


def load_result(path: str | os.PathLike[str]) -> xr.Dataset:
    """A result that was saved as NetCDF."""
    try:
        result = xr.load_dataset(Path(path).expanduser())
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "not a NetCDF file"
        raise ModelError(f"cannot open it ({reason}). Give a .nc file that hsfde saved.", str(path)) from None
    if not {"format", "model"} <= result.attrs.keys():
        raise ModelError("it holds no hsfde result. Open other files with xarray.", str(path))
    check_format(result.attrs["format"], RESULT_FORMAT, "result")
    return result
