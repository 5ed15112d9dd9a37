"""The loops that come before the memory at each grid time: a random start, parts in t, and h."""

import math
from functools import lru_cache

from hsfde._equation.expressions.tree import CHANCE, NOW
from hsfde._solver.codegen.layout import Layout
from hsfde._solver.codegen.loop import Loop, Writes
from hsfde._solver.codegen.values import (
    DT,
    GAIN,
    RADIUS,
    STEP,
    Argument,
    Scratch,
    Trees,
    Value,
    as_value,
    folded,
    norm,
    read,
    where,
)
from hsfde._solver.draws.random import START_STREAM
from hsfde._solver.stages.native import LANES, call, select, shifted
from hsfde._solver.stages.stage import Floats, Stage


@lru_cache(maxsize=64)
def start_loop(layout: Layout) -> Loop:
    """Add each random start to its row, and note what a past that equals it leaves in memory."""
    trees, writes = layout.trees(), Writes()
    trees.chance = START_STREAM, as_value(0)
    for state, row in zip(layout.states, layout.x):
        if CHANCE in state.start.names:
            writes[row] = read(row) + trees[state.start]
    started = layout.trees(writes.get(row, read(row)) for row in layout.x)
    writes.update((row, started[term.of.tree]) for term, row in zip(layout.terms, layout.first_h))
    return Loop(writes, single=True, libm=True)


class AtStart(Stage):
    one_path: Stage

    def run(self, step: int, first: int, lanes: int) -> None:
        if step == 0:
            for lane in range(lanes):
                call(self.one_path, step, first, lane)


@lru_cache(maxsize=64)
def timed_loop(layout: Layout) -> Loop:
    """The scratch holds one regime's coefficients, and then gets its parts that depend on time."""
    trees = Trees({part: read(Scratch(i)) for i, part in enumerate(layout.coefficients)})
    trees[NOW] = Value(Argument("t0")) + STEP * DT
    parts = enumerate(layout.timed, start=len(layout.coefficients))
    return Loop(Writes({Scratch(i): trees[part] for i, part in parts}), single=True, libm=True)


class Timed(Stage):
    """Works out the parts in t once for each regime, and gives each path those of its own."""

    one_regime: Stage
    scratch: Floats
    by_regime: Floats  # the coefficients
    coefficients: int
    regimes: int
    regime: Floats
    parts: Floats
    count: int
    steps_on: int

    def run(self, step: int, first: int, lanes: int) -> None:
        for regime in range(self.regimes):
            for i in range(self.coefficients):
                self.scratch[i] = self.by_regime[regime * self.coefficients + i]
            call(self.one_regime, step + self.steps_on, first, 0)
            for i in range(self.count):
                row, value = shifted(self.parts, i * LANES), self.scratch[self.coefficients + i]
                for lane in range(lanes):
                    row[lane] = select(self.regime[lane] == regime, value, row[lane] + 0.0)


@lru_cache(maxsize=64)
def observe_loop(layout: Layout) -> Loop:
    """Note how the path fares, project the state if the scheme does, compute h and clear ψ."""
    writes = Writes()
    seen = x = _completed_states(layout, writes)
    finite, negative = folded("&", (abs(v) < math.inf for v in x)), folded("|", (v < 0 for v in x))
    writes.set_if(finite, layout.lifetime, where(negative, -1 - STEP, 1 + STEP))
    if layout.until:
        writes.set_if(layout.trees(x)[layout.until] & (read(layout.stopped) > STEP), layout.stopped, STEP)
    if layout.scheme.projects:
        size = norm(x)
        writes.set_if(size > RADIUS, layout.touched, 1)
        edge = [value * (RADIUS / size) for value in x] if len(x) > 1 else [Value("copysign", RADIUS, *x)]
        seen = [where(size > RADIUS, *pair) for pair in zip(edge, x)]
        writes.update(zip(layout.seen, seen))
        if layout.scheme.keeps_projection:
            writes.update((row, where(finite, *pair)) for row, *pair in zip(layout.x, seen, x))
    trees = layout.trees(seen)
    for term, h in zip(layout.terms, layout.h):
        writes[h] = GAIN * trees[term.of.tree]
        if term.lag:
            writes[layout.lag[term.name]] = trees[term.lag]
    writes.update(dict.fromkeys([*layout.psi, *layout.ahead.values()], as_value(0)))
    return layout.loop(writes)


def _completed_states(layout: Layout, writes: Writes) -> list[Value]:
    """A step leaves x − D in a neutral state's row, since D needs the new regime and time."""
    trees, has_stepped = layout.trees(ahead=True), STEP > 0
    if layout.until:
        has_stepped &= read(layout.stopped) >= STEP
    for state, row in zip(layout.states, layout.x):
        if state.carried:
            writes[row] = where(has_stepped, read(row) + trees[state.carried], read(row))
    return [writes.get(row, read(row)) for row in layout.x]
