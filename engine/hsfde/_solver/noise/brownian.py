"""Brownian increments by Lévy's midpoint construction, as a pure function of (seed, path, time).

Time is a binary tree whose leaves are steps. Its root is the same interval for all steps that are
a power of two apart, so halving Δ only adds a level. The tree is walked from left to right, which
takes one normal a step and one stored row a level.
"""

import math

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from hsfde._solver.native import LANES, Floats, Int, shifted, use_wide_vectors
from hsfde._solver.noise.random import FIRST_NOISE_STREAM, fill_normals
from hsfde._solver.program import Program, Rows

_ROOT_EXPONENT = 41  # The root covers settings.LONGEST_TIME.


def tree_depth(dt: float) -> int:
    return _ROOT_EXPONENT - math.frexp(dt)[1]


def add_noise(program: Program, increment: Rows, seed: int, component: int, dt: float, substeps: int) -> None:
    """Fill `increment` at each step with the sum of `substeps` increments over steps of `dt`."""
    depth = tree_depth(dt)
    spread = np.sqrt(dt * 2.0 ** np.arange(depth + 2)) / 2
    stream = FIRST_NOISE_STREAM + component
    program.add(
        _increments, increment, program.rows([0] * (5 * depth + 10)), spread, depth, substeps, seed, stream
    )


def _increments(
    step: Int, first: Int, lanes: Int, increment: Floats, levels: Floats,
    spread: Floats, depth: Int, substeps: Int, seed: Int, stream: Int,
) -> None:  # fmt: skip
    use_wide_vectors()
    # Each height has five rows: a right half that waits to be split, and the normals of four
    # neighbours. Leaves need no normals, so their rows are spare: two take turns to hold the left half.
    scratch = shifted(levels, 3 * LANES)
    for leaf in range(step * substeps, (step + 1) * substeps):
        top = trailing_zeros(leaf) if leaf else depth + 1
        whole = shifted(levels, 5 * top * LANES)
        for height in range(top, 0, -1):
            node, normals = leaf >> height, shifted(levels, (5 * height + 1) * LANES)
            if node & 3 == 0:
                fill_normals(normals, scratch, lanes, seed, first, stream, depth + 1 - height, node >> 2)
            normals = shifted(normals, (node & 3) * LANES)
            left, right = (
                shifted(levels, (1 + (height & 1)) * LANES),
                shifted(levels, 5 * (height - 1) * LANES),
            )
            # The root is the left half of a nothing above it, so its increment is drawn whole.
            scale = spread[height] if height <= depth else 2 * spread[depth]
            for lane in range(lanes):
                half, deviation = 0.5 * whole[lane], scale * normals[lane]
                left[lane], right[lane] = half + deviation, half - deviation
            whole = left
        if leaf == step * substeps:
            for lane in range(lanes):
                increment[lane] = whole[lane]
        else:
            for lane in range(lanes):
                increment[lane] += whole[lane]
