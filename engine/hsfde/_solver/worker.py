"""What an executor's worker does with a chunk of paths. It prepares each plan once, for all its threads."""

import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, nullcontext
from typing import Any, TypeVar

import numpy as np

from hsfde._limits import page_limits
from hsfde._ram import allocating
from hsfde._solver import totals
from hsfde._solver.parcel import Job, Parcel
from hsfde._solver.plan import Outcome, Prepared, prepare
from hsfde._solver.program import Control, Program

SMALLER = "Lower paths, threads or k, or raise dt"
_SHELF_BYTES = 256e6
_FEWEST_KEPT, _MOST_KEPT = 3, 256  # The fewest are a job and two of its programs, however large.

Value = TypeVar("Value")
Recorded = tuple[Prepared, list[np.ndarray]]  # how to read the records, without the program; and the records


class _Shelf:
    """The jobs and programs that were used last."""

    def __init__(self) -> None:
        self._items = OrderedDict[Hashable, tuple[Any, int]]()
        self._looking, self._making = threading.Lock(), threading.Lock()

    def find(self, key: Hashable) -> Any:
        with self._looking:
            if key not in self._items:
                return None
            self._items.move_to_end(key)
            return self._items[key][0]

    def get(self, key: Hashable, make: Callable[[], Value], size: Callable[[Value], int]) -> Value:
        """One thread makes at a time. What is ready never waits for that, and a failure is not kept."""
        value: Value | None = self.find(key)
        if value is None:
            with self._making:
                if (value := self.find(key)) is None:
                    value = make()
                    self._put(key, value, size(value))
        return value

    def _put(self, key: Hashable, value: object, size: int) -> None:
        with self._looking:
            self._items[key] = value, size
            while len(self._items) > _FEWEST_KEPT and (
                len(self._items) > _MOST_KEPT or sum(held for _, held in self._items.values()) > _SHELF_BYTES
            ):
                self._items.popitem(last=False)


_shelf = _Shelf()
if hasattr(os, "register_at_fork"):  # A lock may be held by a thread that the child does not have.
    os.register_at_fork(after_in_child=lambda: _Shelf.__init__(_shelf))


def records(parcel: Parcel, stop: np.ndarray, plan: int, paths: range) -> Recorded | None:
    """What a plan keeps of `paths`; or None, if the parcel is only a name that is not known here."""
    if (job := _opened(parcel)) is None:
        return None
    prepared, outputs = _run(parcel.name, job, stop, plan, paths)
    return prepared._replace(program=Program(prepared.program.steps)), outputs


def sums(parcel: Parcel, stop: np.ndarray, batch: int, paths: range) -> totals.Sums | None:
    """The job's measure of all its plans, summed over `paths`; or None, likewise."""
    if (job := _opened(parcel)) is None:
        return None

    def outcomes(some: range) -> Iterator[Outcome]:
        return (Prepared.outcome(*_run(parcel.name, job, stop, plan, some)) for plan in range(len(job.plans)))

    assert job.measure
    return totals.of_batches(outcomes, job.measure, paths, batch)


def _opened(parcel: Parcel) -> Job | None:
    def size(job: Job) -> int:  # Python's floats take several times the room of packed ones.
        return 8 * len(parcel.body) + sum(plan.kept.nbytes for plan in job.plans)

    return _shelf.get(parcel.name, parcel.open, size) if parcel.body else _shelf.find(parcel.name)


def _run(name: bytes, job: Job, stop: np.ndarray, plan: int, paths: range) -> Recorded:
    def checkpoint() -> None:  # Only a worker in the caller's process sees `stop` change.
        if stop[0]:
            raise CancelledError

    def make() -> Prepared:
        with _environment(job.limits), page_limits() if job.on_page else nullcontext():
            return prepare(job.model, job.plans[plan], checkpoint)

    prepared = _shelf.get((name, plan), make, _bytes_of)
    with allocating(prepared.program.bytes_for(len(paths), 1), SMALLER, "paths"):
        outputs = prepared.program.run(paths, Control.new()._replace(stop=stop))
    checkpoint()
    return prepared, outputs


def _bytes_of(prepared: Prepared) -> int:
    held = [value for stage in prepared.program.computing for value in vars(stage).values()]
    held += [recording.steps for recording in prepared.program.recordings]
    return sum(value.nbytes for value in held if isinstance(value, np.ndarray))


@contextmanager
def _environment(wanted: Mapping[str, str | None]) -> Iterator[None]:
    """Set these variables inside, and unset those that are None."""

    def assign(values: Mapping[str, str | None]) -> None:
        for name, value in values.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value

    own = {name: os.environ.get(name) for name in wanted if os.environ.get(name) != wanted[name]}
    assign({name: wanted[name] for name in own})
    try:
        yield
    finally:
        assign(own)
