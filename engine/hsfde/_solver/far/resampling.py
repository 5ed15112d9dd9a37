"""Following the rare paths that rule a moment: large paths are split, and small ones are thinned.

Each lane carries the probability that it stands for, so the weighted mean of any quantity stays unbiased.
"""

import math

from hsfde._equation.fields import Table
from hsfde._solver.codegen.layout import Layout
from hsfde._solver.draws.random import POPULATION_STREAM, log, random_bits, uniform
from hsfde._solver.far.rescaling import Rescaled, Span
from hsfde._solver.stages.native import shifted
from hsfde._solver.stages.program import Program
from hsfde._solver.stages.stage import Floats, Rows, Stage

# This share of the places is dealt evenly, so that a path that merely crosses 0 gets no huge weight.
_EVEN = 0.15


def add_resampling(
    program: Program, layout: Layout, rescaled: Rescaled, q: float, every: int, seed: int
) -> Rows:
    """Returns the row of the logarithms of the weights."""
    log_weight = program.rows([0])
    pairs: Table = {name: program.rows([0]) for name in ("count", "sources", "targets")}
    program.add(
        Choose(
            size=rescaled.size,
            log_unit=rescaled.log_unit,
            log_weight=log_weight,
            shares=program.rows([0]),
            q=q,
            every=every,
            seed=seed,
            **pairs,
        )
    )
    # A lane keeps its own clocks for jumps, as it keeps its own noise: copies must part ways.
    own_rows = [range(layout.waits.start), range(layout.wait_left.stop, layout.size)]
    for span in [*map(Span.of, own_rows), *rescaled.spans]:
        program.add(Copy(**span._asdict(), **pairs))
    return log_weight


class _Pairs(Stage):
    """The lanes to copy at this step, and where to."""

    count: Floats
    sources: Floats
    targets: Floats


class Choose(_Pairs):
    """Systematic resampling, once under half of the lanes count in effect. Survivors keep their lanes."""

    size: Floats
    log_unit: Floats
    log_weight: Floats
    shares: Floats
    q: float
    every: int
    seed: int

    def run(self, step: int, first: int, lanes: int) -> None:
        self.count[0] = 0.0
        if step % self.every:
            return
        top, total, squares = -math.inf, 0.0, 0.0
        for lane in range(lanes):
            log_size = log(max(self.size[lane], 1e-300)) + self.log_unit[lane]
            self.shares[lane] = self.log_weight[lane] + self.q * log_size
        for lane in range(lanes):
            top = max(top, self.shares[lane])
        for lane in range(lanes):
            share = self.shares[lane] = math.exp(max(self.shares[lane] - top, -60.0))
            total, squares = total + share, squares + share * share + 0.0 * self.size[lane]
        if not total * total < 0.5 * lanes * squares:  # A path that is not finite makes this NaN, and stays.
            return
        reached = uniform(random_bits(self.seed, first, POPULATION_STREAM, 1, step)[0]) - 1.0
        dealt = copies = free = 0
        for lane in range(lanes):
            expected = _EVEN + (1.0 - _EVEN) * lanes * self.shares[lane] / total
            self.log_weight[lane] -= math.log(expected)
            reached += expected
            places = (lanes if lane == lanes - 1 else min(lanes, math.ceil(reached))) - dealt
            dealt += places
            if places == 0:
                self.targets[free] = lane
                free += 1
            for _ in range(places - 1):
                self.sources[copies] = lane
                copies += 1
        for pair in range(copies):
            self.log_weight[int(self.targets[pair])] = self.log_weight[int(self.sources[pair])]
        self.count[0] = copies


class Copy(_Pairs):
    data: Floats
    length: int
    stride: int

    def run(self, step: int, first: int, lanes: int) -> None:
        count = int(self.count[0])
        if count == 0:
            return
        for i in range(self.length):
            row = shifted(self.data, i * (self.stride or lanes))
            for pair in range(count):
                row[int(self.targets[pair])] = row[int(self.sources[pair])]
