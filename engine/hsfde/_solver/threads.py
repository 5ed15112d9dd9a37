"""Running plans on this process's threads."""

import math
from collections.abc import Iterator
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from typing import Protocol

import numpy as np

from hsfde._model.equation import Equation
from hsfde._ram import allocating
from hsfde._solver.compiler import compiled
from hsfde._solver.plan import Outcome, Plan, Prepared, prepare
from hsfde._solver.program import Control, Program

POLL_SECONDS = 0.05
_SMALLEST_CHUNK = 1e5  # path-steps that are worth a thread
_BATCH = 2e5  # Plans are prepared together until their steps reach this; each holds arrays that long.


class Watch(Protocol):
    def checkpoint(self) -> None: ...
    def advance(self, finished: float, underway: float = 0) -> None: ...


def run(watch: Watch, workers: int, model: Equation, plans: list[Plan], paths: range) -> Iterator[Outcome]:
    batch: list[Prepared] = []
    for count, plan in enumerate(plans, start=1):
        batch.append(prepare(model, plan, watch.checkpoint))
        if count == len(plans) or sum(item.program.steps for item in batch) > _BATCH:
            programs = [item.program for item in batch]
            size = sum(program.bytes_for(len(paths), workers) for program in programs)
            with allocating(size, "Lower paths, threads or k, or raise dt", "paths"):
                outputs = _execute(watch, workers, programs, paths)
            yield from map(Prepared.outcome, batch, outputs)
            batch = []


def _chunks(program: Program, paths: range, workers: int) -> list[slice]:
    # Two chunks a thread even out unequal cores, where each still fills a block.
    share = len(paths) / workers
    length = max(_SMALLEST_CHUNK / program.steps, share / 2 if share > 1.5 * program.lanes else share)
    grain = program.population or 8
    length = grain * math.ceil(length / grain)
    return [slice(start, start + length) for start in range(0, len(paths), length)]


def _execute(watch: Watch, workers: int, programs: list[Program], paths: range) -> list[list[np.ndarray]]:
    outputs = [program.allocate(len(paths)) for program in programs]
    running: dict[Future[list[np.ndarray]], tuple[Control, int]] = {}
    with ThreadPoolExecutor(workers) as pool:
        try:
            for program, arrays in zip(programs, outputs):
                for stage in program.computing:
                    watch.checkpoint()
                    compiled(stage)
                for chunk in _chunks(program, paths, workers):
                    control, targets = Control.new(), [array[..., chunk] for array in arrays]
                    future = pool.submit(program.run, paths[chunk], control, targets)
                    running[future] = control, len(paths[chunk]) * program.steps
            while running:
                watch.checkpoint()
                done = wait(running, POLL_SECONDS, FIRST_EXCEPTION).done
                for future in done:
                    future.result()
                finished = sum(running.pop(future)[1] for future in done)
                watch.advance(finished, sum(min(control.done[0], size) for control, size in running.values()))
        finally:
            for future, (control, _) in running.items():
                control.stop[0] = 1
                future.cancel()
    return outputs
