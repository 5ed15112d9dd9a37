"""The regime of each path, as a pure function of (seed, path, time), and its coefficients.

Jump times are drawn exactly. A chain that jumps too often for that is drawn on the noise's tree
instead: the regime at a midpoint, given those at both ends, has a known distribution. That is exact too,
and costs the same at any rate.
"""

import math
from typing import Any

import numpy as np

from hsfde._equation.equation import Equation
from hsfde._limits import check_limit
from hsfde._solver.codegen.layout import Layout
from hsfde._solver.draws.random import (
    BRIDGE_STREAM,
    JUMP_STREAM,
    POPULATION_STREAM,
    log,
    random_bits,
    uniform,
)
from hsfde._solver.faults import BAD_RATE
from hsfde._solver.noise.brownian import NoiseGrid, tree_depth
from hsfde._solver.stages.native import LANES, from_bits, inlined, select, shifted, to_bits, trailing_zeros
from hsfde._solver.stages.program import Program
from hsfde._solver.stages.stage import Floats, Rows, Stage

FAST_RATE = 1000.0  # Like the counter's layout, this is part of what a seed means.
GROUP = 48  # lanes, each a bit of one word
_FINEST_DEPTH = 160  # There h·Γ is below rounding, so exp(hΓ) = I + hΓ.


class Switching(Stage):
    regime: Floats
    coefficients: Floats
    by_regime: Floats  # their values, as (regime, row)
    count: int  # of coefficients
    regimes: int
    seed: int
    substeps: int


def add_switching(
    program: Program, layout: Layout, model: Equation, coefficients: np.ndarray, grid: NoiseGrid
) -> None:
    """Add the stage that moves each path's regime, and its coefficients with it."""

    def add(kind: type[Switching], rows: str = "", **fields: Any) -> None:
        fields |= {name: program.rows([0]) for name in rows.split()}
        program.add(
            kind(
                regime=Rows(layout.regime),
                coefficients=Rows(layout.coefficient_rows.start),
                by_regime=coefficients,
                count=len(layout.coefficients),
                regimes=model.regimes,
                seed=grid.seed,
                substeps=grid.substeps,
                **fields,
            )
        )

    generator, dt = np.array(model.generator), grid.dt * grid.substeps
    exits = -np.diag(generator)
    if layout.rates:
        rates, x = Rows(layout.rates.start), Rows(layout.x.start)
        add(Hazard, "left jumps overdue", rates=rates, fault=Rows(layout.fault), x=x, dt=dt)
    elif not exits.any():
        return
    elif program.population:
        add(Stepwise, "picks", ladder=np.cumsum(transition_matrices(generator, dt)[0], axis=1))
    elif exits.max() > FAST_RATE:
        depth, transitions = tree_depth(grid.dt), transition_matrices(generator, grid.dt)
        add(Bridge, ends=program.rows([0] * (depth + 1)), transitions=transitions, depth=depth)
    else:
        check_limit("jumps", exits.max() * dt * program.steps, "switching.generator")
        ladder = np.cumsum(generator + np.diag(exits), axis=1)
        add(Jumps, "next_jump jumps earliest due waits picks", ladder=ladder, dt=grid.dt)


def transition_matrices(generator: np.ndarray, dt: float) -> np.ndarray:
    """exp(hΓ) for h = Δ, 2Δ, … up to the root. Squaring never subtracts, so tiny entries stay accurate."""
    depth = tree_depth(dt)
    matrices = [np.eye(len(generator)) + math.ldexp(dt, depth - _FINEST_DEPTH) * generator]
    for _ in range(_FINEST_DEPTH):
        square = matrices[-1] @ matrices[-1]
        matrices.append(square / square.sum(axis=1, keepdims=True))
    return np.array(matrices[-depth - 1 :])


@inlined
def enter(stage: Switching, state: int, lane: int) -> None:
    stage.regime[lane] = state
    for i in range(stage.count):
        stage.coefficients[i * LANES + lane] = stage.by_regime[state * stage.count + i]


class Jumps(Switching):
    next_jump: Floats
    jumps: Floats  # how many so far
    earliest: Floats  # the earliest next jump of all lanes, and then of each group of lanes
    due: Floats  # a list of the lanes that jump, and their draws
    waits: Floats
    picks: Floats
    ladder: Floats  # each regime's cumulative rates
    dt: float

    def run(self, step: int, first: int, lanes: int) -> None:
        now = step * self.substeps * self.dt
        if now < self.earliest[0]:
            return
        # The lanes that jump are listed first, so that no unpredictable branch stands between their draws.
        count = list_due(self, now, lanes)
        while count:
            listed, count = count, 0
            for i in range(listed):
                lane = int(self.due[i])
                wait, pick = random_bits(self.seed, first + lane, JUMP_STREAM, 0, int(self.jumps[lane]))
                self.waits[i], self.picks[i] = uniform(wait), uniform(pick)
            for i in range(listed):
                self.waits[i] = -log(self.waits[i])
            for i in range(listed):
                lane = int(self.due[i])
                state = int(self.regime[lane])
                if self.jumps[lane] > 0:
                    state = rung(shifted(self.ladder, state * self.regimes), self.regimes, self.picks[i])
                    enter(self, state, lane)
                leaving = self.ladder[state * self.regimes + self.regimes - 1]
                time = self.next_jump[lane] + (self.waits[i] / leaving if leaving > 0 else math.inf)
                self.next_jump[lane], self.due[count] = time, lane
                self.jumps[lane] += 1.0
                count += time <= now
                place = lane // GROUP + 1
                self.earliest[place] = min(self.earliest[place], select(time <= now, math.inf, time))
        note_earliest(self, lanes)


@inlined
def list_due(stage: Jumps, now: float, lanes: int) -> int:
    """List the lanes that jump by now, and count them. Their groups' earliest jumps then leave them out."""
    count = 0
    for group in range((lanes - 1) // GROUP + 1):
        if stage.earliest[group + 1] <= now:
            start = group * GROUP
            times, due, later = shifted(stage.next_jump, start), 0, to_bits(math.inf)
            for i in range(min(GROUP, lanes - start)):  # In whole numbers, which LLVM will vectorise.
                due |= (times[i] <= now) << i
                later = min(later, to_bits(select(times[i] <= now, math.inf, times[i])))
            stage.earliest[group + 1] = from_bits(later)
            while due:
                stage.due[count] = start + trailing_zeros(due)
                count, due = count + 1, due & (due - 1)
    return count


@inlined
def note_earliest(stage: Jumps, lanes: int) -> None:
    soonest = math.inf
    for group in range((lanes - 1) // GROUP + 1):
        soonest = min(soonest, stage.earliest[group + 1])
    stage.earliest[0] = soonest


@inlined
def rung(cumulative_rates: Floats, regimes: int, share: float) -> int:
    """The first regime whose cumulative rate reaches this share of the total, found without branches."""
    state, below, level = 0, True, share * cumulative_rates[regimes - 1]
    for regime in range(regimes - 1):
        below &= cumulative_rates[regime] < level
        state += below
    return state


class Stepwise(Switching):
    """One draw from exp(ΔΓ) a step. Nothing is drawn ahead, so a lane can take over another's regime."""

    ladder: Floats  # each regime's cumulative probabilities
    picks: Floats

    def run(self, step: int, first: int, lanes: int) -> None:
        if step == 0:
            return
        for lane in range(lanes):
            self.picks[lane] = uniform(random_bits(self.seed, first + lane, POPULATION_STREAM, 0, step)[0])
        for lane in range(lanes):
            before = int(self.regime[lane])
            state = rung(shifted(self.ladder, before * self.regimes), self.regimes, self.picks[lane])
            if state != before:
                enter(self, state, lane)


class Hazard(Switching):
    """A path jumps when its rates have added up to its next wait. The waits are those of `Jumps`."""

    rates: Floats  # each path's, of leaving for each regime, during the step before
    fault: Floats
    x: Floats
    left: Floats  # of the wait, in rate × time
    jumps: Floats
    overdue: Floats  # how long before this step the last jump fell due
    dt: float

    def run(self, step: int, first: int, lanes: int) -> None:
        for lane in range(lanes):
            total, lowest = 0.0, 0.0
            for regime in range(self.regimes):
                total += self.rates[regime * LANES + lane]
                lowest = min(lowest, self.rates[regime * LANES + lane])
            if lowest < 0.0:
                self.fault[lane], self.x[lane] = BAD_RATE, math.nan
            self.left[lane] -= total * (self.dt + self.overdue[lane])
            self.overdue[lane] = 0.0
            if self.left[lane] <= 0.0:
                wait, pick = random_bits(self.seed, first + lane, JUMP_STREAM, 0, int(self.jumps[lane]))
                if self.jumps[lane] > 0:
                    regime, reached = 0, self.rates[lane]
                    while reached < uniform(pick) * total and regime < self.regimes - 1:
                        regime += 1
                        reached += self.rates[regime * LANES + lane]
                    enter(self, regime, lane)
                    self.overdue[lane] = -self.left[lane] / total if total < math.inf else 0.0
                self.left[lane] = -log(uniform(wait))
                self.jumps[lane] += 1.0


class Bridge(Switching):
    ends: Floats  # by height: the regime at the right end of the current node
    transitions: Floats
    depth: int

    def run(self, step: int, first: int, lanes: int) -> None:
        for leaf in range(max(step - 1, 0) * self.substeps, step * self.substeps):
            top = trailing_zeros(leaf) if leaf else self.depth + 1
            for lane in range(lanes):
                start = int(self.regime[lane])
                end = int(self.ends[(top + 1) * LANES + lane]) if leaf else -1
                if leaf:
                    self.ends[top * LANES + lane] = end
                for height in range(top - 1, -1, -1):
                    matrix = shifted(self.transitions, height * self.regimes * self.regimes)
                    bits, _ = random_bits(
                        self.seed, first + lane, BRIDGE_STREAM, self.depth - height, leaf >> height
                    )
                    total = 0.0
                    for middle in range(self.regimes):
                        total += _bridge_weight(matrix, self.regimes, start, middle, end)
                    remaining, middle = uniform(bits) * total, 0
                    reached = _bridge_weight(matrix, self.regimes, start, 0, end)
                    while reached < remaining and middle < self.regimes - 1:
                        middle += 1
                        reached += _bridge_weight(matrix, self.regimes, start, middle, end)
                    self.ends[height * LANES + lane] = end = middle
                enter(self, end, lane)


@inlined
def _bridge_weight(matrix: Floats, regimes: int, start: int, middle: int, end: int) -> float:
    """The odds of `middle` between `start` and `end`; the root's end, −1, is free."""
    return matrix[start * regimes + middle] * (matrix[middle * regimes + end] if end >= 0 else 1.0)
