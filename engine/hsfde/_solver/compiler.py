"""Compiling stages with numba, and keeping the machine code between starts.

numba's own `cache=True` needs a source file, grows without bound, and crashes on a damaged entry.
Here an entry is one checksummed file, written atomically, in a folder that only the user can
write. Any failure of the cache only means compiling again.
"""

import hashlib
import math
import os
import pickle
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
import platformdirs
from numba.core import serialize
from numba.core.ccallback import CFunc
from numba.core.compiler import CompileResult

from hsfde._atomic import replacing
from hsfde._errors import ModelError
from hsfde._solver import native

Stage = Callable[..., None] | str  # a function with `native` annotations, or the source of one named `stage`

CACHE_ENTRIES = 300
_CACHE_BYTES = 100e6
_compiling = threading.Lock()


def compiled(stage: Stage) -> CFunc:
    """The stage as a C function. Keep it referenced while its address is in use."""
    if numba.config.DISABLE_JIT:
        raise ModelError(
            "the solver works on raw pointers, so it cannot run uncompiled. Unset this environment variable, "
            "or set it to 0, and start Python again.",
            "NUMBA_DISABLE_JIT",
        )
    entry = _loaded(stage)
    if entry.address is None:
        with _compiling:
            if entry.address is None:
                entry.compile()
    return entry


@lru_cache(maxsize=256)
def _loaded(stage: Stage) -> CFunc:
    identity = stage if isinstance(stage, str) else f"{stage.__module__}.{stage.__name__}"
    key = hashlib.sha256(_environment() + identity.encode()).hexdigest()[:32]
    function = _defined(stage, f"stage_{key}") if isinstance(stage, str) else stage
    arguments = [hint.__metadata__[0] for name, hint in function.__annotations__.items() if name != "return"]
    entry: Any = CFunc(function, (tuple(arguments), numba.void), locals={}, options=dict(native.OPTIONS))
    entry._cache = _DiskEntry(key)
    return entry


def _defined(source: str, name: str) -> Any:
    namespace = {"math": math} | vars(native)
    exec(source, namespace)  # Generated from the expression tree; it holds no user text.
    function: Any = namespace["stage"]
    function.__name__ = function.__qualname__ = name  # Machine code is linked by name.
    return function


@cache
def _environment() -> bytes:
    """Everything besides the stage that its machine code depends on."""
    target = (numba.config.CPU_NAME, numba.config.CPU_FEATURES, llvm.get_host_cpu_features().flatten())
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return repr((sys.version, numba.__version__, llvm.get_host_cpu_name(), target)).encode() + sources


def _private_folder() -> Path:
    folder = Path(os.environ.get("HSFDE_CACHE_DIR") or platformdirs.user_cache_dir("hsfde")) / "kernels"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    status = folder.stat()
    if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        raise PermissionError(f"{folder} can be written by others, so its code cannot be trusted")
    return folder


class _DiskEntry:
    """The two methods through which numba consults a cache."""

    def __init__(self, key: str) -> None:
        self.key = key

    def _checksum(self, payload: bytes) -> bytes:
        return hashlib.sha256(self.key.encode() + payload).digest()

    def load_overload(self, signature: Any, context: Any) -> CompileResult | None:
        with suppress(Exception):
            path = _private_folder() / self.key
            data = path.read_bytes()
            if data[:32] == self._checksum(data[32:]):
                with suppress(OSError):
                    path.touch()  # The least recently used entries are evicted first.
                return CompileResult._rebuild(context, *pickle.loads(data[32:]))
        return None

    def save_overload(self, signature: Any, result: CompileResult) -> None:
        with suppress(Exception):
            folder, payload = _private_folder(), serialize.dumps(result._reduce())
            with replacing(folder / self.key) as scratch:
                scratch.write_bytes(self._checksum(payload) + payload)
            size = 0
            for count, path in enumerate(sorted(folder.iterdir(), key=lambda path: -path.stat().st_mtime)):
                size += path.stat().st_size
                if count >= CACHE_ENTRIES or size > _CACHE_BYTES:
                    path.unlink()
