"""The regime of each path, as a pure function of (seed, path, time), and its coefficients.

Jump times are drawn exactly. A chain that jumps too often for that is drawn on the noise's tree
instead: the regime at a midpoint, given those at both ends, has a known law. That is exact too,
and costs the same at any rate.
"""

import math

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from hsfde._limits import check_limit
from hsfde._solver.native import LANES, Floats, Int, inlined, shifted
from hsfde._solver.noise.brownian import tree_depth
from hsfde._solver.noise.random import BRIDGE_STREAM, JUMP_STREAM, log, random_bits, uniform
from hsfde._solver.program import Program, Rows

FAST_RATE = 1000.0  # Like the counter's layout, this is part of what a seed means.
_GROUP = 16
_FINEST_DEPTH = 160  # There h·Γ is below rounding, so exp(hΓ) = I + hΓ.


def add_switching(
    program: Program, regime: Rows, coefficients: np.ndarray, generator: np.ndarray,
    seed: int, dt: float, substeps: int,
) -> None:  # fmt: skip
    """Keep the row `regime` current, and the rows after it equal to that regime's `coefficients`."""
    regimes, count = coefficients.shape
    exits = -np.diag(generator)
    if exits.max() > FAST_RATE:
        depth = tree_depth(dt)
        ends, transitions = program.rows([0] * (depth + 1)), transition_matrices(generator, dt)
        program.add(_bridge, regime, coefficients, count, regimes, seed, substeps, ends, transitions, depth)
    elif exits.max() > 0:
        check_limit("jumps", exits.max() * dt * substeps * program.steps, "switching.generator")
        ladder = np.cumsum(generator + np.diag(exits), axis=1)
        program.add(
            _jumps, regime, coefficients, count, regimes, seed, substeps, program.rows([0] * 3), ladder, [dt]
        )


def transition_matrices(generator: np.ndarray, dt: float) -> np.ndarray:
    """exp(hΓ) for h = Δ, 2Δ, … up to the root. Squaring never subtracts, so tiny entries stay accurate."""
    depth = tree_depth(dt)
    matrices = [np.eye(len(generator)) + math.ldexp(dt, depth - _FINEST_DEPTH) * generator]
    for _ in range(_FINEST_DEPTH):
        square = matrices[-1] @ matrices[-1]
        matrices.append(square / square.sum(axis=1, keepdims=True))
    return np.array(matrices[-depth - 1 :])


@inlined
def _enter(state: int, lane: int, regime: Floats, coefficients: Floats, count: int) -> None:
    regime[lane] = state
    for i in range(count):
        regime[(1 + i) * LANES + lane] = coefficients[state * count + i]


def _jumps(
    step: Int, first: Int, lanes: Int, regime: Floats, coefficients: Floats, count: Int,
    regimes: Int, seed: Int, substeps: Int, clocks: Floats, ladder: Floats, dt: Floats,
) -> None:  # fmt: skip
    # The third row holds the earliest next jump: of all lanes, and then of each group of lanes.
    next_jump, jumps, earliest = clocks, shifted(clocks, LANES), shifted(clocks, 2 * LANES)
    now = step * substeps * dt[0]
    if now < earliest[0]:
        return
    earliest[0] = math.inf
    for group in range(1, (lanes - 1) // _GROUP + 2):
        if earliest[group] <= now:
            earliest[group] = math.inf
            for lane in range((group - 1) * _GROUP, min(group * _GROUP, lanes)):
                while next_jump[lane] <= now:
                    wait, pick = random_bits(seed, first + lane, JUMP_STREAM, 0, int(jumps[lane]))
                    if jumps[lane] > 0:
                        state = _rung(shifted(ladder, int(regime[lane]) * regimes), regimes, uniform(pick))
                        _enter(state, lane, regime, coefficients, count)
                    leaving = ladder[int(regime[lane]) * regimes + regimes - 1]
                    next_jump[lane] += -log(uniform(wait)) / leaving if leaving > 0 else math.inf
                    jumps[lane] += 1.0
                earliest[group] = min(earliest[group], next_jump[lane])
        earliest[0] = min(earliest[0], earliest[group])


@inlined
def _rung(cumulative_rates: Floats, regimes: int, share: float) -> int:
    state = 0
    while cumulative_rates[state] < share * cumulative_rates[regimes - 1] and state < regimes - 1:
        state += 1
    return state


def _bridge(
    step: Int, first: Int, lanes: Int, regime: Floats, coefficients: Floats, count: Int,
    regimes: Int, seed: Int, substeps: Int, ends: Floats, transitions: Floats, depth: Int,
) -> None:  # fmt: skip
    # ends[height] is the regime at the right end of the current node of that height.
    for leaf in range(max(step - 1, 0) * substeps, step * substeps):
        top = trailing_zeros(leaf) if leaf else depth + 1
        for lane in range(lanes):
            start = int(regime[lane])
            end = int(ends[(top + 1) * LANES + lane]) if leaf else -1
            if leaf:
                ends[top * LANES + lane] = end
            for height in range(top - 1, -1, -1):
                matrix = shifted(transitions, height * regimes * regimes)
                bits, _ = random_bits(seed, first + lane, BRIDGE_STREAM, depth - height, leaf >> height)
                total = 0.0
                for middle in range(regimes):
                    total += _bridge_weight(matrix, regimes, start, middle, end)
                remaining, middle = uniform(bits) * total, 0
                reached = _bridge_weight(matrix, regimes, start, 0, end)
                while reached < remaining and middle < regimes - 1:
                    middle += 1
                    reached += _bridge_weight(matrix, regimes, start, middle, end)
                ends[height * LANES + lane] = end = middle
            _enter(end, lane, regime, coefficients, count)


@inlined
def _bridge_weight(matrix: Floats, regimes: int, start: int, middle: int, end: int) -> float:
    """The odds of `middle` between `start` and `end`; the root's end, −1, is free."""
    return matrix[start * regimes + middle] * (matrix[middle * regimes + end] if end >= 0 else 1.0)
