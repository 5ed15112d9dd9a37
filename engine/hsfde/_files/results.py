"""Saving models and results, and opening saved results."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from hsfde._atomic import rehearse, replacing
from hsfde._errors import ModelError
from hsfde._files.models import dumps
from hsfde._files.tables import as_table, row_axes
from hsfde._formats.reader import FORMAT, check_format
from hsfde._model import Model
from hsfde._ram import allocating
from hsfde._workarounds import write_netcdf

_BLOCK = 2**21  # numbers copied at a time while saving
_ENGINES = {b"\x89HD": "h5netcdf", b"CDF": "scipy"}  # by how a file starts


def save(value: Model | xr.Dataset | xr.DataArray, path: str | os.PathLike[str]) -> None:
    """Write a model (.toml, or .txt as on paper), or a result or one of its variables (.nc or .csv).

    A failed write raises OSError, and leaves the earlier file whole.
    """
    if isinstance(value, xr.DataArray):
        value = value.to_dataset(name="value" if value.name in (None, *value.coords) else value.name)
    if not isinstance(value, Model | xr.Dataset):
        kind = type(value).__name__
        raise ModelError(f"give a model, a result or one of its variables, not a {kind}; then the file name.")
    path = check_destination(path, (".toml", ".txt") if isinstance(value, Model) else (".nc", ".csv"))
    with writing(path) as scratch:
        if isinstance(value, Model):
            scratch.write_text(dumps(value, notation=path.suffix.lower() == ".txt"), encoding="utf-8")
        elif path.suffix.lower() == ".nc":
            write_netcdf(value, scratch, _BlockWriter())
        else:
            _write_csv(value, scratch)


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` once it is whole. A failure names `path` and a remedy."""
    with _explaining(path), replacing(path) as scratch:
        yield scratch


@contextmanager
def _explaining(path: Path) -> Iterator[None]:
    """The system's own error names a scratch file, and no remedy."""
    try:
        yield
    except OSError as error:
        fix = "Make room, or choose another place."
        if isinstance(error, PermissionError):
            fix = "Close it if a program such as Excel has it open, or choose a place where you may write."
        explained = type(error)(f"{path}: cannot write it ({error.strerror or error}). {fix}")
        explained.errno = error.errno
        raise explained from None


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
    """Refuse a file that could not be written now."""
    path = Path(path).expanduser()
    if path.suffix.lower() not in suffixes:
        raise ModelError(f"give a file name that ends in {' or '.join(suffixes)}.", str(path))
    with _explaining(path):
        if not path.parent.is_dir():
            raise ModelError("its folder does not exist. Create it, or choose another.", str(path))
        if path.is_dir():
            raise ModelError("this is a folder. Give the name of a file.", str(path))
        rehearse(path)
    return path


def load_result(path: str | os.PathLike[str]) -> xr.Dataset:
    """A result that was saved as NetCDF."""
    engine = _engine_for(path)
    try:
        return _load(path, engine)
    except ModelError:
        raise
    except (OSError, ValueError, LookupError, RuntimeError, TypeError) as error:
        reason = "it is cut short or damaged, as by a copy that did not finish. Copy or save it again."
        if isinstance(error, BlockingIOError | PermissionError):
            reason = "another program is writing it. Close it there."
        raise ModelError(f"cannot open it: {reason}", str(path)) from error


def _engine_for(path: str | os.PathLike[str]) -> str:
    """Left to itself, xarray prefers netCDF4, which on Windows finds no file under a folder such as José."""
    try:
        with Path(path).expanduser().open("rb") as file:
            start = file.read(3)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
    else:
        if start in _ENGINES:
            return _ENGINES[start]
        reason = "not a NetCDF file" if start else "it is empty"
    raise ModelError(f"cannot open it ({reason}). Give a .nc file that hsfde saved.", str(path))


def _load(path: str | os.PathLike[str], engine: str) -> xr.Dataset:
    with xr.open_dataset(Path(path).expanduser(), engine=engine) as result:
        if not {"format", "model"} <= result.attrs.keys():
            raise ModelError("it holds no hsfde result. Open other files with xarray.", str(path))
        check_format(result.attrs["format"], FORMAT, "result")
        with allocating(result.nbytes, "Read it in parts, with xarray.open_dataset", str(path)):
            return result.load()
