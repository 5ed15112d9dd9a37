"""Sums of the states and their squares over stretches of a run, in each regime."""

import numpy as np

from hsfde._solver.codegen.layout import Layout
from hsfde._solver.stages.native import LANES, select, shifted, use_wide_vectors
from hsfde._solver.stages.program import Program
from hsfde._solver.stages.stage import Floats, Ints, Rows, Stage


def record_sums(program: Program, layout: Layout, regimes: int, ends: np.ndarray) -> None:
    """Add two records for the stretches that end at the steps `ends`, the last of which ends the run.

    The first is each stretch's origin: its first x, so that a small spread far from 0 keeps its digits.
    The second has, for each regime, the count of steps, the sums of x − origin, and those of its squares.
    """
    states = len(layout.x)
    size = regimes * (1 + 2 * states)
    origin, sums = program.rows([0] * states), program.rows([0] * size)
    program.add(
        Sums(
            x=Rows(layout.x.start),
            regime=Rows(layout.regime),
            origin=origin,
            sums=sums,
            states=states,
            regimes=regimes,
            starts=np.r_[0, ends].astype(np.int64) + 1,
            begun=program.rows([0]),
        )
    )
    program.record(range(origin.first, origin.first + states), ends)
    program.record(range(sums.first, sums.first + size), ends)


class Sums(Stage):
    x: Floats
    regime: Floats
    origin: Floats
    sums: Floats
    states: int
    regimes: int
    starts: Ints
    begun: Floats  # how many stretches have

    def run(self, step: int, first: int, lanes: int) -> None:
        use_wide_vectors()
        width = 1 + 2 * self.states
        if step == self.starts[int(self.begun[0])]:
            self.begun[0] += 1.0
            for cell in range(self.states * LANES):
                self.origin[cell] = self.x[cell]
            for cell in range(self.regimes * width * LANES):
                self.sums[cell] = 0.0
        for regime in range(self.regimes):
            count, number = shifted(self.sums, regime * width * LANES), float(regime)
            for lane in range(lanes):
                count[lane] += select(self.regime[lane] == number, 1.0, 0.0)
            for state in range(self.states):
                x, origin = shifted(self.x, state * LANES), shifted(self.origin, state * LANES)
                total = shifted(count, (1 + state) * LANES)
                squares = shifted(total, self.states * LANES)
                for lane in range(lanes):
                    change = select(self.regime[lane] == number, x[lane] - origin[lane], 0.0)
                    total[lane] += change
                    squares[lane] += change * change
