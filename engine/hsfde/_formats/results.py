"""Saving models and results, and opening saved results."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from hsfde._atomic import replacing
from hsfde._errors import ModelError
from hsfde._formats.files import dumps
from hsfde._formats.model import Model
from hsfde._formats.reader import FORMAT, check_format
from hsfde._formats.tables import as_table, row_axes
from hsfde._ram import allocating
from hsfde._workarounds import write_netcdf

_BLOCK = 2**21  # numbers copied at a time while saving


def save(value: Model | xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write a model (.toml, or .txt as on paper) or a result (.nc or .csv).

    A failed write leaves the earlier file whole.
    """
    path = check_destination(path, (".toml", ".txt") if isinstance(value, Model) else (".nc", ".csv"))
    with replacing(path) as scratch:
        if isinstance(value, Model):
            scratch.write_text(dumps(value, notation=path.suffix.lower() == ".txt"), encoding="utf-8")
        elif path.suffix.lower() == ".nc":
            write_netcdf(value, scratch, _BlockWriter())
        else:
            _write_csv(value, scratch)


def _blocks(shape: tuple[int, ...], size: int) -> Iterator[tuple[slice, ...]]:
    """Indices that cover an array in row order, at most `size` entries at a time."""
    if math.prod(shape) <= size:
        yield ()
        return
    rows = max(1, size // math.prod(shape[1:]))
    for start in range(0, shape[0], rows):
        for rest in _blocks(shape[1:], size):
            yield slice(start, start + rows), *rest


class _BlockWriter:
    """A run lies in memory by time and in its file by path, so xarray's own writer would copy it whole."""

    def add(self, source: np.ndarray, target: np.ndarray) -> None:
        for block in _blocks(source.shape, _BLOCK):
            target[block or ...] = np.asarray(source[block])


def _write_csv(result: xr.Dataset, path: Path) -> None:
    axes = row_axes(result)
    shape = tuple(result.sizes[axis] for axis in axes)
    columns = 8 + result.nbytes // (8 * max(1, math.prod(shape)))
    # Without a byte-order mark, Excel reads Greek headers in the system's code page.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        for count, block in enumerate(_blocks(shape, max(1, _BLOCK // columns))):
            table = as_table(result.isel(dict(zip(axes, block))))
            table.to_csv(file, index=False, header=count == 0, na_rep="NaN")


def check_destination(path: str | os.PathLike[str], suffixes: tuple[str, ...]) -> Path:
    path = Path(path).expanduser()
    if path.suffix.lower() not in suffixes:
        raise ModelError(f"give a file name that ends in {' or '.join(suffixes)}.", str(path))
    if not path.parent.is_dir():
        raise ModelError("its folder does not exist. Create it, or choose another.", str(path))
    return path


def load_result(path: str | os.PathLike[str]) -> xr.Dataset:
    """A result that was saved as NetCDF."""
    try:
        result = xr.open_dataset(Path(path).expanduser())
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "not a NetCDF file"
        raise ModelError(f"cannot open it ({reason}). Give a .nc file that hsfde saved.", str(path)) from None
    with result:
        if not {"format", "model"} <= result.attrs.keys():
            raise ModelError("it holds no hsfde result. Open other files with xarray.", str(path))
        check_format(result.attrs["format"], FORMAT, "result")
        with allocating(result.nbytes, "Read it in parts, with xarray.open_dataset", str(path)):
            return result.load()
