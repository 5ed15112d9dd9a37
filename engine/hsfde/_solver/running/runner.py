"""Running many paths: over threads or an executor, with progress, until done or cancelled."""

import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from tqdm import tqdm

from hsfde._equation import fields
from hsfde._equation.equation import Equation
from hsfde._errors import ModelError
from hsfde._limits import check_limit
from hsfde._shared import Signal
from hsfde._solver.plan import Outcome, Plan
from hsfde._solver.running import remote, threads, totals

Progress = bool | Callable[[float], None] | None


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

    def advance(self, finished: float, underway: float = 0) -> None:
        """Count path-steps that have just been finished, and report them with those of unfinished chunks."""
        self._done += finished
        self.report(self._done + underway)

    def run(self, model: Equation, plans: list[Plan], paths: range) -> Iterator[Outcome]:
        """The outcome of each plan, in order, on the same paths."""
        if self.executor:
            return remote.run(self, self.executor, model, plans, paths)
        return threads.run(self, self.workers, model, plans, paths)

    def total(
        self, model: Equation, plans: list[Plan], paths: range, summand: totals.Summand, batch: float
    ) -> totals.Sums:
        """Sums over paths of what `summand` makes of the plans' outcomes, about `batch` paths at a time.

        An executor's workers do the summing, so `summand` must pickle, and treat each path on its own.
        """
        batch = totals.power_of_two_near(batch)
        if self.executor:
            return remote.total(self, self.executor, model, plans, paths, summand, batch)
        return totals.of_batches(partial(self.run, model, plans), summand, paths, batch)
