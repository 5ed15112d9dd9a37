"""Running plans on an executor: cutting them into chunks, keeping a few in flight, joining the answers."""

import math
import time
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import closing, suppress
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hsfde._equation.equation import Equation
from hsfde._ram import allocating
from hsfde._solver.plan import Outcome, Plan, Prepared
from hsfde._solver.running import totals, worker
from hsfde._solver.running.parcel import Parcel
from hsfde._solver.running.threads import POLL_SECONDS, SMALLER, Watch
from hsfde._solver.stages.program import Control

_CHUNK = 5e7  # path-steps: a fraction of a second, which is what cancelling can take
_ANSWER_BYTES = 16e6  # about the most that a chunk records, unless its fewest paths record more
_FEWEST_PATHS = 8  # They fill a vector.
_CHUNKS_A_WORKER = 4  # even out unequal machines
_SPARE = 4  # chunks in flight beyond two a worker. Their queue tells an adaptive cluster to grow.
_LEAD = 4  # times the chunks in flight may overtake a late one. Their answers take memory until it comes.
_LIGHT = 50e3  # bytes of a parcel that goes with every chunk; a heavier one goes only where it is missing
_ASSUMED_WORKERS = 16
_RECOUNT_SECONDS = 2

Value = TypeVar("Value")


class _Chunk(NamedTuple):
    argument: int  # the plan to record, or the batch to sum by
    paths: range
    work: int  # path-steps


def workers_of(executor: Executor) -> int:
    """How many tasks it runs at once. No public name says so: pools and Dask each have a private one."""
    unknown: Any = executor
    with suppress(AttributeError, TypeError):
        return int(unknown._max_workers)
    with suppress(AttributeError, TypeError, OSError):
        return sum(unknown._client.nthreads().values()) or _ASSUMED_WORKERS
    return _ASSUMED_WORKERS


def submit(executor: Executor, function: Callable[..., Value], *arguments: object) -> Future[Value]:
    """Dask takes equal calls for one task, which either caller could cancel. A ticket makes each its own."""
    return executor.submit(_hsfde, uuid.uuid4().hex, partial(function, *arguments))


def _hsfde(ticket: str, call: Callable[[], Value]) -> Value:
    """Dask names the tasks after this."""
    return call()


def run(
    watch: Watch, executor: Executor, model: Equation, plans: list[Plan], paths: range
) -> Iterator[Outcome]:
    workers = workers_of(executor)
    share = len(paths) * sum(plan.settings.steps for plan in plans) / (_CHUNKS_A_WORKER * workers)
    chunks = (
        _Chunk(index, some, len(some) * plan.settings.steps)
        for index, plan in enumerate(plans)
        for some in totals.pieces(paths, _length(model, plan, min(share, _CHUNK)))
    )
    gathered, missing, due = dict[int, _Records](), [len(paths)] * len(plans), 0
    flight = _answers(watch, executor, workers, worker.records, Parcel.of(model, plans), chunks)
    with closing(flight):
        for (index, some, _), (reading, parts) in flight:
            if index not in gathered:
                gathered[index] = _Records(reading, parts, paths)
            gathered[index].fill(some, parts)
            missing[index] -= len(some)
            del parts
            while due < len(plans) and not missing[due]:
                yield gathered.pop(due).outcome()
                due += 1


def total(
    watch: Watch,
    executor: Executor,
    model: Equation,
    plans: list[Plan],
    paths: range,
    summand: totals.Summand,
    batch: int,
) -> totals.Sums:
    workers, block = workers_of(executor), batch * totals.BATCHES_A_BLOCK
    share = totals.power_of_two_near(len(paths) / (_CHUNKS_A_WORKER * workers))
    length, steps = min(max(share, _FEWEST_PATHS), block), sum(plan.settings.steps for plan in plans)
    chunks = (_Chunk(batch, some, len(some) * steps) for some in totals.pieces(paths, length))
    flight = _answers(watch, executor, workers, worker.sums, Parcel.of(model, plans, summand), chunks)

    def in_order() -> Iterator[totals.Sums]:
        early, due = dict[int, totals.Sums](), paths.start
        for chunk, sums in flight:
            early[chunk.paths.start] = sums
            while due in early:
                yield early.pop(due)
                due += length

    with closing(flight):
        return totals.joined(in_order(), block // length)


def _length(model: Equation, plan: Plan, work: float) -> int:
    rows = len(model.moving) + len(model.noises) + 1 if plan.everything else len(model.states)
    fitting = min(work / plan.settings.steps, _ANSWER_BYTES / (8 * rows * len(plan.kept) + 24))
    grain = plan.population or _FEWEST_PATHS
    return grain * max(1, math.ceil(fitting / grain))


class _Records:
    """One plan's records for all paths, laid out as on threads. The first answer tells their shapes."""

    def __init__(self, reading: Prepared, parts: list[np.ndarray], paths: range) -> None:
        self._reading, self._first = reading, paths.start
        with allocating(len(paths) * sum(part[..., 0].nbytes for part in parts), SMALLER, "paths"):
            self._arrays = [np.empty((*part.shape[:-1], len(paths)), part.dtype) for part in parts]

    def fill(self, paths: range, parts: list[np.ndarray]) -> None:
        for array, part in zip(self._arrays, parts):
            array[..., paths.start - self._first : paths.stop - self._first] = part

    def outcome(self) -> Outcome:
        return self._reading.outcome(self._arrays)


def _answers(
    watch: Watch,
    executor: Executor,
    workers: int,
    function: Callable[[Parcel, np.ndarray, int, range], Value | None],
    parcel: Parcel,
    chunks: Iterable[_Chunk],
) -> Generator[tuple[_Chunk, Value], None, None]:
    """Each chunk with its answer, as they come. Closing the iterator stops the rest."""
    running, waiting, sent = dict[Future[Value | None], tuple[int, _Chunk]](), iter(chunks), 0
    stop, counted = Control.new().stop, time.monotonic()
    brief = parcel if len(parcel.body) < _LIGHT else parcel._replace(body=b"")

    def send(number: int, chunk: _Chunk, what: Parcel) -> None:
        running[submit(executor, function, what, stop, chunk.argument, chunk.paths)] = number, chunk

    try:
        while True:
            watch.checkpoint()
            if time.monotonic() > counted + _RECOUNT_SECONDS:  # Clusters grow and shrink.
                workers, counted = workers_of(executor), time.monotonic()
            most, oldest = 2 * workers + _SPARE, min((number for number, _ in running.values()), default=sent)
            while len(running) < most and sent < oldest + _LEAD * most and (chunk := next(waiting, None)):
                send(sent, chunk, parcel if sent < workers else brief)
                sent += 1
            if not running:
                return
            done = wait(running, POLL_SECONDS, FIRST_COMPLETED).done
            while done:
                future = done.pop()
                (number, chunk), answer = running.pop(future), future.result()
                del future  # Dask keeps the answer on its worker for as long as this lives.
                if answer is None:
                    send(number, chunk, parcel)
                else:
                    watch.advance(chunk.work)
                    yield chunk, answer
                del answer
    finally:
        stop[0] = 1
        for future in running:
            future.cancel()
