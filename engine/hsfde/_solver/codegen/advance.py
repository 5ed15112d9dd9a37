"""The loop that takes a step: it shows a scheme the equation, and writes what the scheme makes of it."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache, partial

from hsfde._equation.expressions.tree import symbol
from hsfde._solver.codegen.implicit import begin_solving
from hsfde._solver.codegen.layout import Layout
from hsfde._solver.codegen.loop import Loop, Writes
from hsfde._solver.codegen.scheme import Step, Vector, vector
from hsfde._solver.codegen.slopes import changes
from hsfde._solver.codegen.values import DT, GAIN, Place, Trees, Value, as_value, read, where


@lru_cache(maxsize=64)
def advance_loop(layout: Layout) -> Loop:
    trees, writes = layout.trees(map(read, layout.seen)), _brownian_writes(layout)
    for target, row in enumerate(layout.rates):
        entries = [trees[exits[target].tree] for exits in layout.structure.rates]
        entries[target] = as_value(0)
        writes[row] = layout.in_regime(entries)
    updates = list(layout.scheme.advance(_step(layout, trees)))
    if layout.scheme.looks_ahead and layout.carried:  # The next grid time adds D back, from these rows.
        at_end = _at_end(layout, updates)
        writes.update((layout.ahead[name], at_end[symbol(name)]) for name in layout.carried)
    for index, state in enumerate(layout.states):
        if state.carried:
            updates[index] -= trees[state.carried]
    if layout.scheme.implicit:
        begin_solving(layout, updates, writes)
    else:
        writes |= _moves(layout, updates)
    return layout.loop(writes)


@lru_cache(maxsize=64)
def piece_loop(layout: Layout) -> Loop:
    """A piece of one path's step. The jumps are left to the last piece."""
    step = replace(_step(layout, layout.trees(map(read, layout.seen))), jumps=_nothing(layout))
    return layout.loop(
        Writes(_brownian_writes(layout) | _moves(layout, layout.scheme.advance(step))), single=True
    )


@lru_cache(maxsize=64)
def predict_loop(layout: Layout) -> Loop:
    """Each moving lag and its h at the end of Euler's step, from which the memory there is read."""
    step, writes = _step(layout, layout.trees(map(read, layout.seen))), Writes()
    at_end = _at_end(layout, step.x + step.drift * step.dt + step.noise + step.jumps)
    for term, h in zip(layout.terms, layout.h):
        if term.lag:
            writes[h], writes[layout.lag[term.name]] = GAIN * at_end[term.of.tree], at_end[term.lag]
    return layout.loop(writes)


def _brownian_writes(layout: Layout) -> Writes:
    return Writes({b: read(b) + read(db) for b, db in zip(layout.brownian, layout.increment)})


def _moves(layout: Layout, updates: Iterable[Value]) -> dict[Place, Value]:
    if layout.until:
        updates = (where(layout.has_stopped, read(row), update) for row, update in zip(layout.x, updates))
    return dict(zip(layout.x, updates))


def _nothing(layout: Layout) -> Vector:
    """Adding −0 changes no number, not even −0, so LLVM drops it."""
    return vector([as_value(-0.0)] * len(layout.x))


def _step(layout: Layout, trees: Trees) -> Step:
    return Step(
        x=vector(map(read, layout.x)),
        drift=vector(layout.drifts(trees)),
        diffusion=[
            {motion: layout.in_regime(trees[g.tree] for g in each) for motion, each in state.diffusion}
            for state in layout.states
        ],
        increments=dict(zip(layout.structure.noises, map(read, layout.increment))),
        correlations={(a, b): trees[rho.tree] for a, b, rho in layout.structure.correlations},
        jumps=vector(map(read, layout.jumped)) if layout.jumped else _nothing(layout),
        at=lambda x: _step(layout, layout.trees(x)),
        at_end=lambda x: _step(layout, _at_end(layout, x)),
        slope=partial(_slope, layout),
        dt=read(layout.length) if layout.scheme.splits else DT,
    )


def _at_end(layout: Layout, stepped: Iterable[Value]) -> Trees:
    """The expressions at the step's end, where a scheme has taken x. A neutral state moves with its D too."""

    def with_memory(x: list[Value]) -> Trees:
        trees = layout.trees(x, later=True)
        for term in layout.terms:
            now = read(layout.weight_now[term.name]) * (GAIN * trees[term.of.tree])
            trees[symbol(term.name)] = read(layout.ahead[term.name]) + now
        return trees

    x = list(stepped)
    before, after = layout.trees(), with_memory(x)
    for index, state in enumerate(layout.states):
        if state.carried:
            x[index] += after[state.carried] - before[state.carried]
    return with_memory(x)


def _slope(layout: Layout, values: Iterable[Value], along: Vector) -> Vector:
    values, zero = list(values), as_value(0)
    found = changes(values, {row: change for row, change in zip(layout.seen, along) if change.op != zero.op})
    return vector(found.get(value, zero) for value in values)
