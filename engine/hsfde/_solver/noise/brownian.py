"""Brownian increments by Lévy's midpoint construction, as a pure function of (seed, path, time).

Time is a binary tree whose leaves are steps. Its root is the same interval for all steps that are
a power of two apart, so halving Δ only adds a level. The tree is walked from left to right, which
takes one normal a step and one stored row a level.
"""

import math
from typing import NamedTuple

import numpy as np

from hsfde._solver.draws.random import FIRST_NOISE_STREAM, fill_normals
from hsfde._solver.settings import Settings
from hsfde._solver.stages.native import LANES, fetch_ahead, shifted, trailing_zeros, use_wide_vectors
from hsfde._solver.stages.program import Program
from hsfde._solver.stages.stage import Floats, Rows, Stage

_ROOT_EXPONENT = 41  # The root covers settings.LONGEST_TIME.


def tree_depth(dt: float) -> int:
    return _ROOT_EXPONENT - math.frexp(dt)[1]


class NoiseGrid(NamedTuple):
    """The leaves of the tree that a run draws on: `substeps` of length `dt` make one of its steps."""

    seed: int
    dt: float
    substeps: int

    @classmethod
    def shared_with(cls, finest: float, settings: Settings) -> "NoiseGrid":
        """The coarsest level of the tree of the step `finest` whose leaves add up to the run's steps."""
        ratio = round(settings.dt / finest)
        power_of_two = ratio & -ratio
        return cls(settings.seed, finest * power_of_two, ratio // power_of_two)


def add_noise(program: Program, increment: Rows, component: int, grid: NoiseGrid) -> None:
    depth = tree_depth(grid.dt)
    spread = np.sqrt(grid.dt * 2.0 ** np.arange(depth + 2)) / 2
    # The root has no parent to be split from, so its increment is drawn whole.
    spread[-1] = 2 * spread[depth]
    program.add(
        Increments(
            increment=increment,
            levels=program.rows([0] * (5 * depth + 10)),
            spread=spread,
            depth=depth,
            substeps=grid.substeps,
            seed=grid.seed,
            stream=FIRST_NOISE_STREAM + component,
            track=np.empty(0),
        )
    )


def mixing_of(correlation: np.ndarray) -> np.ndarray:
    """Cholesky's factor, written out since it must allow correlations of ±1."""
    factor = np.zeros_like(correlation)
    for j in range(len(factor)):
        column = correlation[j:, j] - factor[j:, :j] @ factor[j, :j]
        factor[j:, j] = column / math.sqrt(column[0]) if column[0] > 1e-14 else 0
    return factor


class Correlate(Stage):
    increments: Floats
    factor: Floats
    count: int

    def run(self, step: int, first: int, lanes: int) -> None:
        for later in range(self.count):  # The last first, so that each reads only unmixed ones.
            i = self.count - 1 - later
            own, diagonal = shifted(self.increments, i * LANES), self.factor[i * self.count + i]
            for lane in range(lanes):
                own[lane] *= diagonal
            for j in range(i):
                other, share = shifted(self.increments, j * LANES), self.factor[i * self.count + j]
                if share:
                    for lane in range(lanes):
                        own[lane] += share * other[lane]


class Increments(Stage):
    increment: Floats
    levels: Floats
    spread: Floats  # of a midpoint, by height
    depth: int
    substeps: int
    seed: int
    stream: int
    track: Floats  # of a tape, as (step, path)
    taped: int = 0  # its steps. What follows the last is never recorded, so it needs no noise.
    first_path: int = 0
    paths: int = 0
    replays: int = 0

    def run(self, step: int, first: int, lanes: int) -> None:
        use_wide_vectors()
        row = shifted(self.track, step * self.paths + first - self.first_path)
        if step < self.taped:
            fetch_ahead(shifted(row, self.paths), lanes)
            if self.replays:
                for lane in range(lanes):
                    self.increment[lane] = row[lane]
        if self.replays:
            return
        # Each height has five rows: a right half that waits to be split, and the normals of four
        # neighbours. Leaves need no normals, so their rows are spare: two take turns to hold the left half,
        # and two are scratch.
        scratch = shifted(self.levels, 3 * LANES)
        for leaf in range(step * self.substeps, (step + 1) * self.substeps):
            top = trailing_zeros(leaf) if leaf else self.depth + 1
            # An odd leaf's parent is where the leaf before found it: a waiting right half, or a left one.
            whole = shifted(self.levels, (5 * top if top else 5 if leaf & 2 else 1) * LANES)
            for height in range(top, 0, -1):
                node, normals = leaf >> height, shifted(self.levels, (5 * height + 1) * LANES)
                if node & 3 == 0:
                    level = self.depth + 1 - height
                    fill_normals(normals, scratch, lanes, self.seed, first, self.stream, level, node >> 2)
                if height == 1:  # The last split is made for each leaf, straight into its increment.
                    break
                normals, scale = shifted(normals, (node & 3) * LANES), self.spread[height]
                left = shifted(self.levels, (1 + (height & 1)) * LANES)
                right = shifted(self.levels, 5 * (height - 1) * LANES)
                for lane in range(lanes):
                    half, deviation = 0.5 * whole[lane], scale * normals[lane]
                    left[lane], right[lane] = half + deviation, half - deviation
                whole = left
            normals = shifted(self.levels, (6 + (leaf >> 1 & 3)) * LANES)
            scale = -self.spread[1] if leaf & 1 else self.spread[1]
            if leaf == step * self.substeps:
                for lane in range(lanes):
                    self.increment[lane] = 0.5 * whole[lane] + scale * normals[lane]
            else:
                for lane in range(lanes):
                    self.increment[lane] += 0.5 * whole[lane] + scale * normals[lane]
        if step < self.taped:
            for lane in range(lanes):
                row[lane] = self.increment[lane]
