"""Running many paths: over threads or an executor, with progress, until done or cancelled."""

import math
import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_EXCEPTION, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from tqdm.auto import tqdm

from hsfde._errors import ModelError
from hsfde._limits import check_limit
from hsfde._model import fields
from hsfde._model.equation import Equation
from hsfde._ram import allocating
from hsfde._solver.compiler import compiled
from hsfde._solver.plan import Outcome, Plan, Prepared, prepare
from hsfde._solver.program import Control, Program

_POLL_SECONDS = 0.05
_REMOTE_CHUNK = 5e7  # path-steps: a fraction of a second, which is what cancelling can take
_SMALLEST_CHUNK = 1e5  # path-steps that are worth a thread
_BATCH = 2e5  # Plans are prepared together until their steps reach this; each holds arrays that long.


class Signal(Protocol):
    def is_set(self) -> bool: ...


Progress = bool | Callable[[float], None] | None


class _Chunk(NamedTuple):
    control: Control
    targets: list[np.ndarray]
    path_steps: int


def _silent(done: float) -> None:
    pass


@dataclass
class Runner:
    """Where paths run and who is told. Results never depend on it."""

    threads: int | None = None
    progress: Progress = None
    executor: Executor | None = None
    cancel: Signal | None = None

    def __post_init__(self) -> None:
        self._tell: Callable[[float], None] = _silent
        self._done = self._total = self._share = self._base = 0.0
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.workers = (
            cores if self.threads is None else fields.whole(self.threads, "threads", least=1, most=4096)
        )
        if self.executor is not None and not isinstance(self.executor, Executor):
            raise ModelError(
                "give a concurrent.futures.Executor; with Dask, client.get_executor().", "executor"
            )
        if self.cancel is not None and not callable(getattr(self.cancel, "is_set", None)):
            raise ModelError("give a threading.Event, and set it to cancel.", "cancel")

    def checkpoint(self) -> None:
        if self.cancel is not None and self.cancel.is_set():
            raise CancelledError

    def report(self, done: float) -> None:
        """Say how much of the work announced to `working` is done."""
        self._tell(done)

    def expect(self, path_steps: float) -> None:
        """Spread the rest of the progress over this much work, in a job that finds its size as it goes."""
        self._base, self._done, self._total = self._share, 0.0, path_steps

    @contextmanager
    def working(self, path_steps: float) -> Iterator[None]:
        """Check the size of a job, and report on the runs inside as shares of it. Jobs inside add to it."""
        check_limit("work", path_steps, "paths")
        self._total += path_steps
        if self._tell is not _silent:
            yield
            return
        watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        shown = self.progress is True or (self.progress is None and watched)
        bar = (
            tqdm(total=1, delay=0 if self.progress else 1, bar_format="{l_bar}{bar}| {elapsed}<{remaining}")
            if shown
            else None
        )

        def report(done: float) -> None:
            share = self._share = max(self._share, self._base + (1 - self._base) * min(done / self._total, 1))
            if bar is not None:
                bar.update(share - bar.n)
            elif callable(self.progress):
                self.progress(share)

        self._tell, self._done, self._share, self._base = report, 0.0, 0.0, 0.0
        try:
            yield
            report(self._total)
        finally:
            self._tell, self._total = _silent, 0.0
            if bar is not None:
                bar.close()

    def run(self, model: Equation, plans: list[Plan], paths: range) -> Iterator[Outcome]:
        """The outcome of each plan, in order, on the same paths."""
        batch: list[Prepared] = []
        for count, plan in enumerate(plans, start=1):
            batch.append(prepare(model, plan, self.checkpoint))
            if count == len(plans) or sum(item.program.steps for item in batch) > _BATCH:
                programs = [item.program for item in batch]
                threads = 0 if self.executor else self.workers  # An executor's buffers may be elsewhere.
                size = sum(program.bytes_for(len(paths), threads) for program in programs)
                with allocating(size, "Lower paths, threads or k, or raise dt", "paths"):
                    outputs = self._execute(programs, paths)
                yield from map(Prepared.outcome, batch, outputs)
                batch = []

    def _chunks(self, program: Program, paths: range) -> list[slice]:
        if self.executor:
            length = min(_REMOTE_CHUNK / program.steps, len(paths) / 16)
        else:
            # Two chunks a thread even out unequal cores, where each still fills a block.
            share = len(paths) / self.workers
            length = max(_SMALLEST_CHUNK / program.steps, share / 2 if share > 1.5 * program.lanes else share)
        grain = program.population or 8
        length = grain * math.ceil(length / grain)
        return [slice(start, start + length) for start in range(0, len(paths), length)]

    def _execute(self, programs: list[Program], paths: range) -> list[list[np.ndarray]]:
        outputs = [program.allocate(len(paths)) for program in programs]
        pool = self.executor or ThreadPoolExecutor(self.workers)
        running: dict[Future[list[np.ndarray]], _Chunk] = {}
        try:
            for program, arrays in zip(programs, outputs):
                for stage in program.computing if self.executor is None else []:
                    self.checkpoint()
                    compiled(stage)
                for chunk in self._chunks(program, paths):
                    control, targets = Control.new(), [array[..., chunk] for array in arrays]
                    future = pool.submit(
                        Program.run, program, paths[chunk], control, None if self.executor else targets
                    )
                    running[future] = _Chunk(control, targets, len(paths[chunk]) * program.steps)
            self._collect(running)
        finally:
            for future, (control, _, _) in running.items():
                control.stop[0] = 1
                future.cancel()
            if self.executor is None:
                pool.shutdown()
        return outputs

    def _collect(self, running: dict[Future[list[np.ndarray]], _Chunk]) -> None:
        while running:
            self.checkpoint()
            for future in wait(running, _POLL_SECONDS, FIRST_EXCEPTION).done:
                results = future.result()
                _, targets, size = running.pop(future)
                self._done += size
                for target, result in zip(targets, results):
                    if target is not result:
                        target[...] = result
            self.report(self._done + sum(min(control.done[0], size) for control, _, size in running.values()))
