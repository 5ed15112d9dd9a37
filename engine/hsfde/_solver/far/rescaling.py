"""Keeping each path within the range of floats, by rescaling all that it remembers."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hsfde._equation.fields import Table
from hsfde._solver.codegen.layout import Layout
from hsfde._solver.far.ends import End, Ends
from hsfde._solver.memory.recurrences import AddScaled, Chain
from hsfde._solver.stages.native import LANES, shifted
from hsfde._solver.stages.program import Part, Program
from hsfde._solver.stages.stage import Buffer, Floats, Rows, Stage

_LARGEST = 1e250  # A value from long ago can outgrow floats, where its weight has long underflowed.
_ALWAYS_NEAR = -1e6  # a level from which no path grows back
_EVERY = 2  # steps between looks at the size


class Span(NamedTuple):
    """`length` numbers for each lane, a `stride` apart; 0 stands for the number of lanes."""

    data: Rows | Buffer
    length: int
    stride: int

    @classmethod
    def of(cls, rows: range) -> "Span":
        return cls(Rows(rows.start), len(rows), LANES)


class Rescaled(NamedTuple):
    size: Rows  # of each path as it is stored, its memory included
    log_unit: Rows  # the true distance from the centre is the stored one times exp of this
    spans: list[Span]  # all that a path holds beyond the layout's rows


def add_rescaling(program: Program, layout: Layout, ends: Ends, local: bool) -> Rescaled:
    """`local` paths start so near the centre that they never feel more than its linearisation."""
    held = [list(_spans([part, *_renewed(program, part)])) for part in program.terms]
    own = program.rows([0, _ALWAYS_NEAR if local else 0, 0])
    size, level, log_unit = (Rows(own.first + i) for i in range(3))
    chosen: Table = {name: program.rows([0]) for name in ("count", "which", "octaves", "is_far")}
    near, far, terms = ends.near, ends.far, range(len(layout.terms))
    degrees = np.array([end.degrees if end else [1.0] * len(terms) for end in (near, far)]).reshape(2, -1)
    telling = (ends.gains > 0) & np.isfinite(ends.gains) & (degrees > 0).all(axis=0)
    program.add(
        Gauge(
            x=Rows(layout.x.start),
            centre=ends.centre,
            states=len(layout.x),
            psi=Rows(layout.psi.start),
            shares=np.divide(1, ends.gains, out=np.zeros(len(terms)), where=telling),
            roots=1 / np.where(telling, degrees.max(axis=0), 1),
            terms=len(terms),
            size=size,
            level=level,
            log_unit=log_unit,
            windows=np.array([_window(near, 0.0), _window(far, math.inf)]),
            **chosen,
        )
    )

    def scale(span: Span, powers: np.ndarray, centre: np.ndarray = ends.centre[:0]) -> None:
        program.add(
            Scale(**span._asdict(), powers=powers.copy(), centre=centre, centred=len(centre), **chosen)
        )

    for rows in dict.fromkeys([layout.x, layout.seen]):
        scale(Span.of(rows), np.ones(2), ends.centre)
    for index, (term, psi, spans) in enumerate(zip(layout.terms, layout.psi, held)):
        sums = [psi, *filter(None, [layout.ahead.get(term.name)])]
        for span in spans + [Span(Rows(row), 1, LANES) for row in sums]:
            scale(span, degrees[:, index])
        if ends.resting[index]:
            for row in sums:
                program.add(AddScaled(psi=Rows(row), value=program.rows([1]), weight=ends.resting[index]))
    return Rescaled(size, log_unit, [Span(own, 3, LANES), *(span for spans in held for span in spans)])


def _window(end: End | None, limit: float) -> tuple[float, float, float]:
    """Where the equation does not scale, the window is a limit that no path passes."""
    return (end.low, end.high, math.log2(end.factor)) if end else (limit, limit, 0.0)


def _spans(parts: list[Part]) -> Iterator[Span]:
    for part in parts:
        yield Span.of(part.rows)
        yield from (Span(buffer, buffer.length, 0) for buffer in part.buffers)


def _renewed(program: Program, term: Part) -> list[Part]:
    """A cut chain's rounding fades only at its measure's rate, which a path may outrun. So it is rebuilt."""
    parts: list[Part] = []
    for chain in term.stages:
        if isinstance(chain, Chain) and chain.window:
            with program.noting(parts):
                fresh, nothing = program.rows([0] * chain.shape), program.rows([0])
                program.add(
                    replace(chain, psi=nothing, leaving=nothing, filters=fresh, weights=np.zeros(chain.shape))
                )
                program.add(Renew(filters=chain.filters, fresh=fresh, shape=chain.shape, window=chain.window))
    return parts


class Renew(Stage):
    filters: Floats
    fresh: Floats
    shape: int
    window: int

    def run(self, step: int, first: int, lanes: int) -> None:
        if (step + 1) % self.window == 0:
            for cell in range(self.shape * LANES):
                self.filters[cell], self.fresh[cell] = self.fresh[cell], 0.0


class _Chosen(Stage):
    """The lanes to rescale at this step, listed."""

    count: Floats
    which: Floats
    octaves: Floats  # the factor's logarithm to base 2
    is_far: Floats


class Gauge(_Chosen):
    x: Floats
    centre: Floats
    states: int
    psi: Floats
    shares: Floats  # by term
    roots: Floats
    terms: int
    size: Floats
    level: Floats  # how many times a path was shrunk, less how many times it was magnified
    log_unit: Floats
    windows: Floats  # for the near end and the far one: low, high, and the octaves of one rescaling

    def run(self, step: int, first: int, lanes: int) -> None:
        self.count[0] = 0.0
        if step % _EVERY:
            return
        for lane in range(lanes):
            self.size[lane] = 0.0
        for i in range(self.states):
            x, centre = shifted(self.x, i * LANES), self.centre[i]
            for lane in range(lanes):
                self.size[lane] += abs(x[lane] - centre)
        for i in range(self.terms):
            psi, share, root = shifted(self.psi, i * LANES), self.shares[i], self.roots[i]
            if share > 0.0 and root == 1.0:  # A power is slow, and mostly not needed.
                for lane in range(lanes):
                    self.size[lane] += abs(share * psi[lane])
            elif share > 0.0:
                for lane in range(lanes):
                    self.size[lane] += abs(share * psi[lane]) ** root
        leaving, windows = 0, self.windows
        near_low, near_high, far_low, far_high = windows[0], windows[1], windows[3], windows[4]
        for lane in range(lanes):
            size, level = self.size[lane], self.level[lane]
            low, high = far_low if level > 0.0 else near_low, near_high if level < 0.0 else far_high
            leaving += (size < low) | (size > high)
        if not leaving:
            return
        for lane in range(lanes):
            size, level = self.size[lane], self.level[lane]
            is_far = level > 0.0 or (level == 0.0 and size > far_high)
            window = shifted(windows, 3 if is_far else 0)
            while 0.0 < size < window[0] and (level > 0.0 or not is_far):
                size, level = size * 2.0 ** window[2], level - 1.0
            while window[1] < size < math.inf and (level < 0.0 or is_far):
                size, level = size / 2.0 ** window[2], level + 1.0
            if level != self.level[lane]:
                place = int(self.count[0])
                self.which[place], self.is_far[place] = lane, is_far
                self.octaves[place] = (self.level[lane] - level) * window[2]
                self.size[lane], self.level[lane] = size, level
                self.log_unit[lane] = level * window[2] * math.log(2.0)
                self.count[0] += 1.0


class Scale(_Chosen):
    data: Floats
    length: int
    stride: int
    powers: Floats  # at the near end and at the far one
    centre: Floats
    centred: int  # how many of the numbers have one

    def run(self, step: int, first: int, lanes: int) -> None:
        stride = self.stride or lanes
        for place in range(int(self.count[0])):
            factor = min(2.0 ** (self.octaves[place] * self.powers[int(self.is_far[place])]), _LARGEST)
            data = shifted(self.data, int(self.which[place]))
            for i in range(self.length):
                centre = self.centre[i] if i < self.centred else 0.0
                value = (data[i * stride] - centre) * factor
                data[i * stride] = centre + (
                    math.copysign(_LARGEST, value) if abs(value) > _LARGEST else value
                )
