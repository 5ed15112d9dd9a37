"""Compiling stages with numba, and keeping the machine code between starts.

An entry of the cache is one checksummed file, written atomically, in a folder that only the user can
write. Any failure of the cache only means compiling again.
"""

import hashlib
import os
import sys
import threading
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Protocol

import llvmlite.binding as llvm
import numba
import platformdirs

from hsfde._atomic import replacing
from hsfde._errors import ModelError
from hsfde._solver.stages.stage import Stage, StageType
from hsfde._workarounds import cached_cfunc

CACHE_ENTRIES = 300
_CACHE_BYTES = 100e6
_compiling = threading.Lock()


class Compiled(Protocol):
    address: int  # valid while this object is referenced


def compiled(stage: Stage) -> Compiled:
    if numba.config.DISABLE_JIT:
        raise ModelError(
            "the solver works on raw pointers, so it cannot run uncompiled. Unset this environment variable, "
            "or set it to 0, and start Python again.",
            "NUMBA_DISABLE_JIT",
        )
    entry = _loaded(repr(type(stage)), stage.variant())
    if not entry:
        with _compiling:
            if not entry:
                entry.append(_compile(stage))
    return entry[0]


@lru_cache(maxsize=256)
def _loaded(name: str, variant: str) -> list[Compiled]:
    """A slot, so that a stage that is ready never waits for another's compiling."""
    return []


def _compile(stage: Stage) -> Compiled:
    kind = type(stage)
    identity = f"{kind.__module__}.{kind.__name__}{stage.variant()}"
    key = hashlib.sha256(_environment() + identity.encode()).hexdigest()[:32]
    signature = numba.void(StageType(kind), numba.int64, numba.int64, numba.int64)
    return cached_cfunc(stage.function(f"run_{key}"), signature, _DiskEntry(key))


@cache
def _environment() -> bytes:
    """Everything besides the stage that its machine code depends on."""
    target = (numba.config.CPU_NAME, numba.config.CPU_FEATURES, llvm.get_host_cpu_features().flatten())
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.parent.rglob("*.py")))
    return repr((sys.version, numba.__version__, llvm.get_host_cpu_name(), target)).encode() + sources


def _private_folder() -> Path:
    folder = Path(os.environ.get("HSFDE_CACHE_DIR") or platformdirs.user_cache_dir("hsfde")) / "kernels"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    status = folder.stat()
    if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        raise PermissionError(f"{folder} can be written by others, so its code cannot be trusted")
    return folder


class _DiskEntry:
    def __init__(self, key: str) -> None:
        self.key = key

    def _checksum(self, payload: bytes) -> bytes:
        return hashlib.sha256(self.key.encode() + payload).digest()

    def read(self) -> bytes | None:
        path = _private_folder() / self.key
        data = path.read_bytes()
        with suppress(OSError):
            path.touch()  # The least recently used entries are evicted first.
        return data[32:] if data[:32] == self._checksum(data[32:]) else None

    def write(self, payload: bytes) -> None:
        folder, size = _private_folder(), 0
        with replacing(folder / self.key) as scratch:
            scratch.write_bytes(self._checksum(payload) + payload)
        for count, path in enumerate(sorted(folder.iterdir(), key=lambda path: -path.stat().st_mtime)):
            size += path.stat().st_size
            if count >= CACHE_ENTRIES or size > _CACHE_BYTES:
                path.unlink()
