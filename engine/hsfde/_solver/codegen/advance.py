"""The loop that takes a step: it shows a scheme the equation, and writes what the scheme makes of it."""

from collections.abc import Iterable
from functools import lru_cache, partial

from hsfde._solver.codegen.implicit import begin_solving
from hsfde._solver.codegen.layout import Layout
from hsfde._solver.codegen.loop import Loop, Writes
from hsfde._solver.codegen.scheme import Step, Vector, vector
from hsfde._solver.codegen.slopes import changes
from hsfde._solver.codegen.values import Value, as_value, read, where


@lru_cache(maxsize=64)
def advance_loop(layout: Layout) -> Loop:
    seen, writes = [*map(read, layout.seen)], Writes()
    trees = layout.trees(seen)
    for target, row in enumerate(layout.rates):
        entries = [trees[exits[target].tree] for exits in layout.structure.rates]
        entries[target] = as_value(0)
        writes[row] = layout.in_regime(entries)
    writes.update((b, read(b) + read(db)) for b, db in zip(layout.brownian, layout.increment))

    updates = list(layout.scheme.advance(_step_at(layout, seen)))
    for index, state in enumerate(layout.states):
        if state.carried:
            updates[index] -= trees[state.carried]
    if layout.scheme.implicit:
        begin_solving(layout, updates, writes)
    else:
        for row, update in zip(layout.x, updates):
            writes[row] = where(layout.has_stopped, read(row), update) if layout.until else update
    return layout.loop(writes)


def _step_at(layout: Layout, seen: Iterable[Value]) -> Step:
    trees, structure = layout.trees(seen), layout.structure
    return Step(
        x=vector(map(read, layout.x)),
        drift=vector(layout.drifts(trees)),
        diffusion=[
            {motion: layout.in_regime(trees[g.tree] for g in each) for motion, each in state.diffusion}
            for state in layout.states
        ],
        increments=dict(zip(structure.noises, map(read, layout.increment))),
        correlations={(a, b): trees[rho.tree] for a, b, rho in structure.correlations},
        # Adding −0 changes no number, not even −0, so LLVM drops it.
        jumps=vector(map(read, layout.jumped) if layout.jumped else [as_value(-0.0)] * len(layout.x)),
        at=partial(_step_at, layout),
        slope=partial(_slope, layout),
    )


def _slope(layout: Layout, values: Vector, along: Vector) -> Vector:
    found = changes(values, dict(zip(layout.seen, along)))
    return vector(found.get(value, as_value(0)) for value in values)
