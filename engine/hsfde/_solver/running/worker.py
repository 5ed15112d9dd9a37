"""What an executor's worker does with a chunk of paths. It prepares each plan once, for all its threads."""

import os
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import nullcontext

import numpy as np

from hsfde._limits import applying, page_limits
from hsfde._ram import allocating
from hsfde._shared import Shared
from hsfde._solver.plan import Outcome, Prepared, prepare
from hsfde._solver.running import totals
from hsfde._solver.running.parcel import Job, Parcel
from hsfde._solver.running.threads import SMALLER
from hsfde._solver.stages.program import Control, Program

_SHELF_BYTES = 256e6
_shelf: Shared

Recorded = tuple[Prepared, list[np.ndarray]]  # how to read the records, without the program; and the records


def _start_afresh() -> None:
    global _shelf
    _shelf = Shared(_SHELF_BYTES, fewest=3)  # a job and two of its programs


_start_afresh()
if hasattr(os, "register_at_fork"):  # A lock may be held by a thread that the child does not have.
    os.register_at_fork(after_in_child=_start_afresh)


def records(parcel: Parcel, stop: np.ndarray, plan: int, paths: range) -> Recorded | None:
    """What a plan keeps of `paths`; or None, if the parcel is only a name that is not known here."""
    if (job := _opened(parcel)) is None:
        return None
    prepared, outputs = _run(parcel.name, job, stop, plan, paths)
    return prepared._replace(program=Program(prepared.program.steps)), outputs


def sums(parcel: Parcel, stop: np.ndarray, batch: int, paths: range) -> totals.Sums | None:
    """The job's summand of all its plans, summed over `paths`; or None, likewise."""
    if (job := _opened(parcel)) is None:
        return None

    def outcomes(some: range) -> Iterator[Outcome]:
        return (Prepared.outcome(*_run(parcel.name, job, stop, plan, some)) for plan in range(len(job.plans)))

    assert job.summand
    return totals.of_batches(outcomes, job.summand, paths, batch)


def _opened(parcel: Parcel) -> Job | None:
    def size(job: Job) -> int:  # Python's floats take several times the room of packed ones.
        return 8 * len(parcel.body) + sum(plan.kept.nbytes for plan in job.plans)

    return _shelf.once(parcel.name, parcel.open, size) if parcel.body else _shelf.get(parcel.name)


def _run(name: bytes, job: Job, stop: np.ndarray, plan: int, paths: range) -> Recorded:
    def checkpoint() -> None:  # Only a worker in the caller's process sees `stop` change.
        if stop[0]:
            raise CancelledError

    def make() -> Prepared:
        with applying(job.limits), page_limits() if job.on_page else nullcontext():
            return prepare(job.model, job.plans[plan], checkpoint)

    prepared = _shelf.once((name, plan), make, _bytes_of)
    with allocating(prepared.program.bytes_for(len(paths), 1), SMALLER, "paths"):
        outputs = prepared.program.run(paths, Control.new()._replace(stop=stop))
    checkpoint()
    return prepared, outputs


def _bytes_of(prepared: Prepared) -> int:
    held = [value for stage in prepared.program.computing for value in vars(stage).values()]
    held += [recording.steps for recording in prepared.program.recordings]
    return sum(value.nbytes for value in held if isinstance(value, np.ndarray))
