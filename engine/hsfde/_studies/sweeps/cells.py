"""Running a sweep's cells, from coarse to fine, over threads or an executor."""

import threading
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from hsfde._catalogue import STUDIES
from hsfde._errors import ModelError
from hsfde._formats.changes import with_values
from hsfde._formats.sliders import slider_changes
from hsfde._model import Model
from hsfde._remarks import Remark
from hsfde._solver.noise import tapes
from hsfde._solver.running import remote
from hsfde._solver.running.runner import Runner

_POLL_SECONDS = 0.05
_MOST_SENT = 512  # cells that an executor holds at once

Index = tuple[int, ...]
Array = tuple[tuple[str, ...], np.ndarray]  # with its dimensions


class Cell(NamedTuple):
    """One call's result as bare arrays, which are quicker to send and to join than a Dataset."""

    variables: Mapping[str, Array] = {}
    coords: Mapping[str, Array] = {}
    attrs: Mapping[str, Any] = {}
    remarks: Sequence[Remark] = ()
    format: int = 1
    failure: str = ""

    @property
    def nbytes(self) -> int:
        return sum(values.nbytes for _, values in self.variables.values())


class Task(NamedTuple):
    function: Callable[..., xr.Dataset]  # the public call, which a worker imports as it unpickles it
    model: Model
    changes: dict[str, object]  # by place
    sliders: dict[str, float]
    settings: dict[str, object]

    def run(self, execution: Mapping[str, object]) -> Cell:
        changes = self.changes | slider_changes(self.model, self.sliders)
        model = with_values(self.model, changes) if changes else self.model
        parts = STUDIES[self.function.__name__].parts(model, **self.settings, **execution)
        variables = {name: _array(given, ()) for name, given in parts.variables.items()}
        coords = {name: _array(given, (name,)) for name, given in parts.coords.items()}
        return Cell(variables, coords, parts.attrs, parts.remarks, parts.format)


def _array(given: object, implied: tuple[str, ...]) -> Array:
    """From the forms that a Dataset takes: values, with or without their dimensions."""
    dims, values = given if isinstance(given, tuple) else (implied, given)
    return (dims,) if isinstance(dims, str) else tuple(dims), np.asarray(values)


def failed(error: BaseException) -> Cell:
    reason = str(error) if isinstance(error, ModelError) else f"{type(error).__name__}: {error}"
    return Cell(failure=reason.partition("\n")[0])


def lattice(length: int, stride: int) -> np.ndarray:
    """Every so many indices, and the last."""
    return np.unique(np.r_[0:length:stride, length - 1])


def coarse_to_fine(shape: tuple[int, ...]) -> list[Index]:
    """The corners, and then lattices that are each twice as fine as the last."""
    strides = np.zeros(shape, int)
    for power in range(max(shape).bit_length() + 1):
        strides[np.ix_(*(lattice(length, 2**power) for length in shape))] = power
    return sorted(np.ndindex(shape), key=lambda index: -strides[index])


def spread(
    runner: Runner, indices: list[Index], task: Callable[[Index], Task]
) -> Generator[dict[Index, Cell], None, None]:
    """The cells that have finished, every so often. Closing the iterator stops the rest."""
    stop, waiting, running = threading.Event(), iter(indices), dict[Future[Cell], Index]()
    pool = runner.executor or ThreadPoolExecutor(runner.workers)
    context, shelf = copy_context(), tapes.Tapes(runs_repeat=True)  # The context holds the limits.
    context.run(tapes.current.set, shelf)
    most_running = _MOST_SENT if runner.executor else 4 * runner.workers

    def submit(index: Index) -> Future[Cell]:
        if runner.executor:
            return remote.submit(pool, Task.run, task(index), {"threads": 1, "progress": False})
        execution = {"threads": max(1, runner.workers // len(indices)), "progress": False, "cancel": stop}
        return pool.submit(context.copy().run, task(index).run, execution)

    try:
        while True:
            runner.checkpoint()
            cells = {}
            for index in islice(waiting, most_running - len(running)):
                try:
                    running[submit(index)] = index
                except RuntimeError as error:  # A pool that has lost a process takes no more.
                    cells[index] = failed(error)
            if not running and not cells:
                return
            for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                try:
                    cells[running[future]] = future.result()
                except CancelledError:
                    raise
                except Exception as error:
                    cells[running[future]] = failed(error)
                del running[future]
            yield cells
    finally:
        stop.set()
        for future in running:
            future.cancel()
        if runner.executor is None:
            pool.shutdown()
        shelf.clear()
