"""The loops that add up a step's jumps. Each jump sees the state after those before it."""

import math
from functools import lru_cache

from hsfde._solver.codegen.layout import Layout
from hsfde._solver.codegen.loop import Loop, Writes
from hsfde._solver.codegen.values import DT, Draw, Value, as_value, read, where
from hsfde._solver.draws.random import FIRST_JUMP_STREAM
from hsfde._solver.faults import BAD_RATE, MOST_JUMPS_A_STEP
from hsfde._solver.stages.native import call
from hsfde._solver.stages.stage import Floats, Stage


@lru_cache(maxsize=64)
def clocks_loop(layout: Layout) -> Loop:
    """Take this step's rate × time off each process's wait."""
    trees, writes = layout.trees(map(read, layout.seen)), Writes(dict.fromkeys(layout.jumped, as_value(0)))
    for (_, rate), left in zip(layout.structure.jumps, layout.wait_left):
        expected = DT * trees[rate.tree]
        is_bad = (expected < 0) | (expected > MOST_JUMPS_A_STEP)
        writes[left] = read(left) - where(is_bad, 0, expected)
        writes.set_if(is_bad, layout.fault, BAD_RATE)
        writes.set_if(is_bad, layout.jumped[0], math.nan)
    return layout.loop(writes)


@lru_cache(maxsize=64)
def jump_loop(layout: Layout, index: int) -> Loop:
    """One jump of the process with this index, and the wait for its next."""
    (process, rate), waits, left = layout.structure.jumps[index], layout.waits[index], layout.wait_left[index]
    trees, writes = (
        layout.trees(read(x) + read(so_far) for x, so_far in zip(layout.seen, layout.jumped)),
        Writes(),
    )
    trees.chance = stream, count = FIRST_JUMP_STREAM + index, read(waits)
    # The first draw is only the wait for a jump. And earlier jumps of this step may have ended the rate, as
    # the last death of a population does.
    happens = (count > 0) & (trees[rate.tree] > 0)
    for state, row in zip(layout.states, layout.jumped):
        if sizes := dict(state.jumps).get(process):
            after = read(row) + layout.in_regime(trees[size.tree] for size in sizes)
            writes[row] = where(happens, after, read(row))
    writes[left], writes[waits] = read(left) + Value(Draw("exponential", stream, 0), count, 1), count + 1
    return layout.loop(writes, single=True, libm=True)


class WhileDue(Stage):
    one_jump: Stage
    wait_left: Floats

    def run(self, step: int, first: int, lanes: int) -> None:
        for lane in range(lanes):
            while self.wait_left[lane] <= 0.0:
                call(self.one_jump, step, first, lane)
