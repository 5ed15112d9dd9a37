"""Writing a file so that a failure leaves the earlier one whole."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` once it is completely written."""
    path = path.resolve()
    scratch = _scratch_beside(path)
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, scratch)
        scratch.replace(path)
    finally:
        with suppress(OSError):  # This must not hide why the write failed.
            scratch.unlink()


def rehearse(path: Path) -> None:
    """Raise the OSError that `replacing` can be foreseen to meet, and change nothing."""
    path = path.resolve()
    with suppress(FileNotFoundError):
        path.open("rb+").close()
    scratch = _scratch_beside(path)
    scratch.touch()
    scratch.unlink()


def _scratch_beside(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex}.tmp")
