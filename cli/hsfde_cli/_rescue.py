"""Keeping a finished run whose file cannot be written."""

import tempfile
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import xarray as xr

import hsfde

_FAILURES = (OSError, MemoryError, hsfde.ModelError)


def save_or_rescue(result: xr.Dataset, output: str) -> None:
    """If the save fails, the error says where the result is instead."""
    try:
        hsfde.save(result, output)
    except _FAILURES as error:
        reason = str(error) or f"{output}: out of memory."
        raise OSError(f"{reason} {_rescue(result, Path(output).expanduser())}") from None


def _rescue(result: xr.Dataset, wanted: Path) -> str:
    name = f"{wanted.stem[:40]}-rescued-{uuid.uuid4().hex[:6]}{wanted.suffix}"
    choices = {"The result is kept in": result}
    if result.sizes.get("time", 1) > 1:
        choices["The whole result fits nowhere, so only its last time is kept, in"] = result.isel(time=[-1])
    for words, kept in choices.items():
        for folder in _folders(wanted):
            with suppress(*_FAILURES):
                hsfde.save(kept, folder / name)
                return f"{words} {(folder / name).absolute()}"
    return "No other folder took the result. The same command gives the same numbers again."


def _folders(wanted: Path) -> Iterator[Path]:
    yield wanted.parent
    for find in (Path.cwd, Path.home, tempfile.gettempdir):
        with suppress(OSError, RuntimeError):  # A batch job may have none.
            yield Path(find())
