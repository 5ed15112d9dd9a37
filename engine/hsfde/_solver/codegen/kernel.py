"""Adds to a run's program the stages that are generated from its model."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hsfde._equation.expressions.tree import LEAPING
from hsfde._solver.codegen import implicit, newton
from hsfde._solver.codegen.advance import advance_loop, predict_loop
from hsfde._solver.codegen.jumps import WhileDue, clocks_loop, jump_loop
from hsfde._solver.codegen.layout import Layout
from hsfde._solver.codegen.observe import AtStart, Timed, observe_loop, start_loop, timed_loop
from hsfde._solver.codegen.vector.backend import Generated
from hsfde._solver.stages.native import LANES
from hsfde._solver.stages.program import Program
from hsfde._solver.stages.stage import Rows, Stage

_A_MOMENT = 2.0**-16  # of a step


@dataclass
class Kernel:
    program: Program
    layout: Layout
    generated: Callable[..., Generated]  # makes a stage of a loop, with the run's settings
    coefficients: np.ndarray  # by regime
    timed: Stage | None = None  # the stage that works out the parts in t, if there are any

    def add_start(self) -> None:
        self.program.add(AtStart(one_path=self.generated(loop=start_loop(self.layout))))

    def add_observing(self) -> None:
        self.timed = self._add_timed([*self.layout.timed.values()], steps_on=0)
        self.program.add(self.generated(loop=observe_loop(self.layout)))

    def add_jumps(self) -> None:
        program, layout = self.program, self.layout
        if layout.jumped:
            program.add(self.generated(loop=clocks_loop(layout)))
        for index, row in enumerate(layout.wait_left):
            program.add(WhileDue(one_jump=self.generated(loop=jump_loop(layout, index)), wait_left=Rows(row)))

    def add_step(self, after_prediction: list[Stage]) -> None:
        program, layout = self.program, self.layout
        self._add_timed([*layout.timed_later.values()], steps_on=1)
        if after_prediction:
            program.stages += [self.generated(loop=predict_loop(layout)), *after_prediction]
        advance = self.generated(loop=advance_loop(layout))
        program.add(advance)
        if layout.scheme.implicit:
            self._add_solving(advance.implicitness * advance.dt)

    def _scratch(self, numbers: int) -> Rows:
        return self.program.rows([0] * math.ceil(numbers / LANES))

    def _add_timed(self, rows: list[int], steps_on: int) -> Stage | None:
        if not rows:
            return None
        regimes, count = self.coefficients.shape
        scratch = self._scratch(count + len(rows))
        one_regime = self.generated(loop=timed_loop(self.layout), scratch=scratch)
        # A leap at a step's end belongs to the next step, so that end is taken a moment early.
        if steps_on and self.layout.scheme.looks_ahead and any(t.has(*LEAPING) for t in self.layout.timed):
            one_regime.t0 -= _A_MOMENT * one_regime.dt
        self.program.add(
            stage := Timed(
                one_regime=one_regime,
                scratch=scratch,
                by_regime=self.coefficients,
                coefficients=count,
                regimes=regimes,
                regime=Rows(self.layout.regime),
                parts=Rows(rows[0]),
                count=len(rows),
                steps_on=steps_on,
            )
        )
        return stage

    def _add_solving(self, h: float) -> None:
        program, layout, n = self.program, self.layout, len(self.layout.x)
        scratch, progress = self._scratch(newton.matrix_at(n) + n * n), Rows(layout.progress)
        if n <= implicit.MOST_SIDE_BY_SIDE:
            one_round = self.generated(loop=implicit.round_loop(layout))
            program.add(newton.Rounds(one_round=one_round, progress=progress))
        program.add(
            newton.Solve(
                evaluate=self.generated(loop=implicit.evaluate_loop(layout), scratch=scratch),
                scratch=scratch,
                states=n,
                h=h,
                known=Rows(layout.known.start),
                y=Rows(layout.x.start),
                before=Rows(layout.before.start),
                progress=progress,
                poles=Rows(layout.poles),
                fault=Rows(layout.fault),
            )
        )
        if layout.tangent:
            program.add(
                newton.SolveTangent(
                    evaluate=self.generated(loop=implicit.tangent_loop(layout), scratch=scratch),
                    scratch=scratch,
                    states=n,
                    h=h,
                    known=Rows(layout.tangent[layout.known.start]),
                    y=Rows(layout.tangent[layout.x.start]),
                    has_kinks=implicit.has_kinks(layout),
                )
            )
        if any(state.carried for state in layout.states):
            program.add(self.generated(loop=implicit.uncarry_loop(layout)))
