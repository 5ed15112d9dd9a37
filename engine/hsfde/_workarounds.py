"""Every use that the engine makes of a library's private parts.

Each says why, and falls back to the library's plain behaviour, if it has one, when its hook is gone.
No released version of these libraries ends the need for any of them.
"""

import io
import pickle
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, Protocol

import numba
import numpy as np
import xarray as xr


def _accepted_options() -> dict[str, object]:
    """numba's private `_nrt=False` leaves out reference counting, which stages never use but would link."""
    with suppress(Exception):
        from numba.core.cpu import CPUTargetOptions

        if hasattr(CPUTargetOptions, "_nrt"):
            return {"_nrt": False}
    return {}


JIT_OPTIONS = {"error_model": "numpy"} | _accepted_options()


def prefer_wide_vectors(function: Any) -> None:
    """On Intel, LLVM stops at 256 bits unless told, and llvmlite's own `add` rejects the attribute."""
    with suppress(AttributeError, TypeError):
        set.add(function.attributes, '"prefer-vector-width"="512"')


def call_jitted(context: Any, builder: Any, function: Any, signature: Any, args: list[Any]) -> Any:
    """Emit a call that cannot raise. numba's public way needs the caller to be one of its own functions."""
    compiled = function.get_compile_result(signature)
    context.add_linking_libs([compiled.library])
    return context.call_internal_no_propagate(builder, compiled.fndesc, signature, args)[1]


class Store(Protocol):
    def read(self) -> bytes | None: ...
    def write(self, payload: bytes) -> None: ...


def cached_cfunc(function: Callable[..., None], signature: Any, store: Store) -> Any:
    """A C function whose machine code is kept in `store`; without the hook, it is compiled at each start.

    numba's own `cache=True` needs a source file, grows without bound, and crashes on a damaged entry.
    """
    try:
        from numba.core.ccallback import CFunc

        result: Any = CFunc(
            function, (signature.args, signature.return_type), locals={}, options=dict(JIT_OPTIONS)
        )
        result._cache = _NumbaCache(store)
        result.compile()
    except (ImportError, AttributeError, TypeError):
        return numba.cfunc(signature, **JIT_OPTIONS)(function)
    return result


class _NumbaCache:
    """The two methods through which numba consults a cache."""

    def __init__(self, store: Store) -> None:
        self.store = store

    def load_overload(self, signature: object, context: object) -> object:
        with suppress(Exception):
            if payload := self.store.read():
                return numba.core.compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: object, result: Any) -> None:
        with suppress(Exception):
            self.store.write(numba.core.serialize.dumps(result._reduce()))


class ArrayWriter(Protocol):
    def add(self, source: np.ndarray, target: np.ndarray) -> None: ...


class _UnfailingFile(io.FileIO):
    """HDF5 crashes the process when it closes a file that it could not write, so it is never told."""

    failure: BaseException | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error.with_traceback(None)  # Its frame would outlive HDF5's buffer.
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
        return size or 0


def write_netcdf(result: xr.Dataset, path: Path, writer: ArrayWriter) -> None:
    """On a thread, since Ctrl-C inside xarray or HDF5 is swallowed, or leaves a lock held for ever."""
    with _UnfailingFile(path, "w+") as file, ThreadPoolExecutor(1) as thread:
        thread.submit(lambda: None).result()  # A thread that Ctrl-C meets as it starts is not waited for.
        try:
            thread.submit(_dump, result, file, writer).result()
        except KeyboardInterrupt as interrupt:
            file.failure = interrupt  # Nothing more goes to the disk.
        finally:
            if file.failure:
                raise file.failure


def _dump(result: xr.Dataset, file: io.FileIO, writer: ArrayWriter) -> None:
    """`to_netcdf` takes no writer, and its own copies a transposed array whole."""
    try:
        with closing(xr.backends.H5NetCDFStore.open(file, mode="w")) as store:
            result.dump_to_store(store, writer=writer)
    except (AttributeError, TypeError):
        file.truncate(0)
        result.to_netcdf(file, engine="h5netcdf")  # type: ignore[call-overload]
