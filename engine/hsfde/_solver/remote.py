"""Running plans on an executor."""

import math
from collections.abc import Iterator
from concurrent.futures import FIRST_EXCEPTION, Executor, wait

from hsfde._model.equation import Equation
from hsfde._ram import allocating
from hsfde._solver.plan import Outcome, Plan, prepare
from hsfde._solver.program import Control, Program
from hsfde._solver.threads import POLL_SECONDS, Watch

_CHUNK = 5e7  # path-steps: a fraction of a second, which is what cancelling can take


def run(
    watch: Watch, executor: Executor, model: Equation, plans: list[Plan], paths: range
) -> Iterator[Outcome]:
    for plan in plans:
        prepared = prepare(model, plan, watch.checkpoint)
        program, control = prepared.program, Control.new()
        with allocating(program.bytes_for(len(paths), 0), "Lower paths, threads or k, or raise dt", "paths"):
            outputs = program.allocate(len(paths))
        grain = program.population or 8
        length = grain * math.ceil(min(_CHUNK / program.steps, len(paths) / 16) / grain)
        chunks = [slice(start, start + length) for start in range(0, len(paths), length)]
        running = {executor.submit(Program.run, program, paths[chunk], control): chunk for chunk in chunks}
        try:
            while running:
                watch.checkpoint()
                for future in wait(running, POLL_SECONDS, FIRST_EXCEPTION).done:
                    for array, part in zip(outputs, future.result()):
                        array[..., running[future]] = part
                    watch.advance(len(paths[running.pop(future)]) * program.steps)
        finally:
            control.stop[0] = 1
            for future in running:
                future.cancel()
        yield prepared.outcome(outputs)
