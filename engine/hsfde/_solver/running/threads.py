"""Running plans on this process's threads.

They also do the compiling. Ctrl-C lands in the main thread, and would be lost there if it came during one of
the compiler's callbacks or finalisers.
"""

import math
from collections.abc import Iterator
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from typing import Protocol

import numpy as np

from hsfde._equation.equation import Equation
from hsfde._ram import allocating
from hsfde._solver.noise import tapes
from hsfde._solver.noise.tapes import Demand, Noise, Tapes
from hsfde._solver.plan import Outcome, Plan, Prepared, prepare
from hsfde._solver.stages.native import LANES
from hsfde._solver.stages.program import Control, Program

SMALLER = "Lower paths, threads or k, or raise dt"
POLL_SECONDS = 0.05
_SMALLEST_CHUNK = 1e5  # path-steps that are worth a thread
_BATCH = 2e5  # Plans are prepared together until their steps reach this; each holds arrays that long.


class Watch(Protocol):
    def checkpoint(self) -> None: ...
    def advance(self, finished: float, underway: float = 0) -> None: ...


def run(watch: Watch, workers: int, model: Equation, plans: list[Plan], paths: range) -> Iterator[Outcome]:
    shelf, batch = tapes.current.get() or Tapes(), list[Prepared]()
    noises = [Noise(plan.noise, plan.settings.steps, len(model.noises)) for plan in plans]
    recurring = {noise for noise in set(noises) if shelf.recurs(noise, paths)}
    last = {noise: index for index, noise in enumerate(noises)}
    for count, plan in enumerate(plans, start=1):
        batch.append(prepare(model, plan, watch.checkpoint))
        if count == len(plans) or sum(item.program.steps for item in batch) > _BATCH:
            programs, start = [item.program for item in batch], count - len(batch)
            size = sum(program.bytes_for(len(paths), workers) for program in programs)
            demands = [
                Demand(noise, noise in recurring or last[noise] > i, noise in noises[i + 1 : count], size)
                for i, noise in enumerate(noises[start:count], start)
            ]
            with allocating(size, SMALLER, "paths"):
                outputs = _execute(watch, workers, programs, paths, shelf, demands)
            yield from map(Prepared.outcome, batch, outputs)
            batch = []


def _chunks(program: Program, paths: range, workers: int, taped: Noise | None) -> list[slice]:
    # Two chunks a thread even out unequal cores, where each still fills a block.
    share = len(paths) / workers
    length = max(_SMALLEST_CHUNK / program.steps, share / 2 if share > 1.5 * program.lanes else share)
    if taped and taped.motions:  # Each thread's tape should fit, with room to spare, but blocks stay wide.
        length = min(length, max(tapes.MOST_BYTES / (2 * workers * taped.bytes_for(1)), LANES / 2))
    grain = program.population or 8
    length = grain * math.ceil(length / grain)
    return [slice(start, start + length) for start in range(0, len(paths), length)]


def _execute(
    watch: Watch, workers: int, programs: list[Program], paths: range, shelf: Tapes, demands: list[Demand]
) -> list[list[np.ndarray]]:
    outputs = [program.allocate(len(paths)) for program in programs]
    shared = {demand.noise: demand.noise for demand in demands if demand.next}
    jobs = [
        (place // workers, index, chunk)
        for index, (program, demand) in enumerate(zip(programs, demands))
        for place, chunk in enumerate(_chunks(program, paths, workers, shared.get(demand.noise)))
    ]
    running: dict[Future[None], tuple[Control, int]] = {}
    with ThreadPoolExecutor(workers) as pool:
        try:
            # All programs take a chunk a thread before any takes the next, so few tapes are needed at once.
            for _, index, chunk in sorted(jobs, key=lambda job: job[:2]):
                program, control = programs[index], Control.new()
                targets = [array[..., chunk] for array in outputs[index]]
                future = pool.submit(shelf.run, demands[index], program, paths[chunk], control, targets)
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
