"""The loops that solve y = b + h·F(y) for the next state, in the rows of x.

Most steps are easy, and a few rounds of Newton's method settle them side by side. Any other is solved from
the start by `newton`, one path at a time. Either way, what happens to a path depends on that path alone.
F sees the new state and time, with the regime and memory of the step's start.

A path's `progress` is its last residual: 0 once it is solved, and −1 if it is left to `newton`.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

from hsfde._limits import check_limit
from hsfde._solver.codegen import newton
from hsfde._solver.codegen.layout import Layout
from hsfde._solver.codegen.loop import Loop, Writes
from hsfde._solver.codegen.slopes import KINKS, changes, roundings
from hsfde._solver.codegen.values import (
    DT,
    IMPLICITNESS,
    Constant,
    Place,
    Scratch,
    Value,
    ancestors,
    as_value,
    folded,
    read,
    where,
)

MOST_SIDE_BY_SIDE = 6  # states. Their elimination is written out, and its length is cubic.
_H, _ZERO, _ONE = IMPLICITNESS * DT, as_value(0), as_value(1)

_Matrix = dict[tuple[int, int], Value]  # its entries that are not 0


def begin_solving(layout: Layout, updates: list[Value], writes: Writes) -> None:
    """`updates` are the step's explicit part."""
    later = layout.trees(later=True, ahead=True)
    known = [b + later[state.carried] if state.carried else b for state, b in zip(layout.states, updates)]
    is_open = folded("&", (abs(b) < math.inf for b in known)) & (_H > 0)
    if layout.until:
        known = [where(layout.has_stopped, read(x), b) for x, b in zip(layout.x, known)]
        is_open &= layout.has_stopped.equals(0)
    for x, before, row, b in zip(layout.x, layout.before, layout.known, known):
        writes.update({before: read(x), row: b, x: where(is_open, read(x), b)})
    writes[layout.progress] = where(is_open, math.inf, 0)


@lru_cache(maxsize=64)
def round_loop(layout: Layout) -> Loop:
    """One round of Newton's method."""
    y, known = [*map(read, layout.x)], [*map(read, layout.known)]
    drifts = layout.drifts(layout.trees(y, later=True))
    matrix = {(i, i): _ONE for i in range(len(y))}
    matrix |= {at: matrix.get(at, _ZERO) - _H * slope for at, slope in _jacobian(drifts, layout.x).items()}
    residuals, tests = [b - state + _H * drift for b, state, drift in zip(known, y, drifts)], []
    for i, residual in enumerate(residuals):
        terms = [known[i], *(entry * y[j] for (row, j), entry in matrix.items() if row == i)]
        scale = folded("+", map(abs, terms))
        tests.append((abs(residual) <= newton.TOLERANCE * scale + newton.SMALLEST) & (scale < math.inf))
    solved, size, last = folded("&", tests), folded("+", map(abs, residuals)), read(layout.progress)
    moves, pivots = _eliminated(matrix, residuals)
    writes, is_good = Writes(), folded("&", (pivot > 0 for pivot in pivots)) & (solved | (size < 0.5 * last))
    if not isinstance((sides := _sides(drifts, layout.x)).op, Constant):
        writes.set_if(last.equals(math.inf), layout.poles, sides)
        is_good &= sides.equals(writes[layout.poles])
    for row, state, move in zip(layout.x, y, moves):
        writes.set_if(last > 0, row, state + move)
    writes.set_if(last > 0, layout.progress, where(is_good, where(solved, 0, size), -1))
    return Loop(writes)


@lru_cache(maxsize=64)
def evaluate_loop(layout: Layout) -> Loop:
    """F at the iterate of `newton`, with its Jacobian, its rounding and the sides of its poles."""
    places = _vector(layout, newton.ITERATE)
    drifts = layout.drifts(layout.trees(map(read, places), later=True))
    bounds = roundings(drifts, {place: abs(read(place)) for place in places})
    writes = _matrix_writes(layout, _jacobian(drifts, places))
    writes.update(zip(_vector(layout, newton.DRIFT), drifts))
    writes.update(zip(_vector(layout, newton.ROUNDING), (bounds.get(drift, _ZERO) for drift in drifts)))
    writes[layout.poles] = _sides(drifts, places)
    return Loop(writes, single=True)


@lru_cache(maxsize=64)
def tangent_loop(layout: Layout) -> Loop:
    """By the implicit function theorem, dy = db + h·dF(y, dy). This gives its residual and its matrix."""
    drifts, tangent = layout.drifts(layout.trees(map(read, layout.x), later=True)), layout.tangent
    ways = [Value("copysign", 1, read(tangent[row])) for row in layout.x]
    writes = _matrix_writes(layout, _jacobian(drifts, layout.x, ways))
    pushed = changes(drifts, {row: read(change) for row, change in tangent.items()})
    for place, b, y, drift in zip(_vector(layout, newton.DRIFT), layout.known, layout.x, drifts):
        writes[place] = read(tangent[b]) - read(tangent[y]) + _H * pushed.get(drift, _ZERO)
    return Loop(writes, single=True)


def has_kinks(layout: Layout) -> bool:
    return any(value.op in KINKS for value in ancestors(layout.drifts(layout.trees(map(read, layout.x)))))


@lru_cache(maxsize=64)
def uncarry_loop(layout: Layout) -> Loop:
    """Leave x − D in a neutral state's row, as an explicit step does."""
    later, writes = layout.trees(later=True, ahead=True), Writes()
    for state, row in zip(layout.states, layout.x):
        if state.carried:
            writes[row] = where(layout.has_stopped, read(row), read(row) - later[state.carried])
    return layout.loop(writes)


def _vector(layout: Layout, which: int) -> list[Scratch]:
    return [Scratch(newton.vector_at(which, len(layout.x)) + i) for i in range(len(layout.x))]


def _matrix_writes(layout: Layout, matrix: _Matrix) -> Writes:
    n = len(layout.x)
    return Writes({Scratch(newton.matrix_at(n) + i * n + j): entry for (i, j), entry in matrix.items()})


def _jacobian(drifts: list[Value], states: Sequence[Place], ways: Sequence[Value] = ()) -> _Matrix:
    """With `ways`, which are ±1, each column is taken on that side of a kink."""
    entries, size = {}, len(ancestors(drifts))
    for j, state in enumerate(states):
        found = changes(drifts, {state: ways[j] if ways else _ONE})
        for i, drift in enumerate(drifts):
            if drift in found:
                entries[i, j] = ways[j] * found[drift] if ways else found[drift]
        size += len(set(found.values()))
        check_limit("derivatives", size, "scheme")
    return entries


def _sides(drifts: list[Value], states: Sequence[Place]) -> Value:
    """A whole number that changes when the states cross a pole of F."""
    varying, beyond = changes(drifts, dict.fromkeys(states, _ONE)), []
    for value in varying:
        if value.op == "/" and value.args[1] in varying:
            beyond.append(value.args[1] < 0)
        elif value.op == "tan":
            beyond.append(Value("cos", *value.args) < 0)
        elif value.op == "^" and value.args[0] in varying and _may_be_negative(value.args[1]):
            beyond.append(Value("max", *value.args) < 0)
    return folded("+", (where(test, 2 ** (i % 32), 0) for i, test in enumerate(beyond)))


def _may_be_negative(value: Value) -> bool:
    return not isinstance(value.op, Constant) or value.op.number < 0


def _eliminated(matrix: _Matrix, right: list[Value]) -> tuple[list[Value], list[Value]]:
    """The solution and the pivots. No rows are swapped: a step that needs it goes to `newton`."""
    matrix, right, n = dict(matrix), list(right), len(right)
    for k in range(n):
        for i in (i for i in range(k + 1, n) if (i, k) in matrix):
            factor = matrix[i, k] / matrix[k, k]
            right[i] -= factor * right[k]
            for j in (j for j in range(k + 1, n) if (k, j) in matrix):
                matrix[i, j] = matrix.get((i, j), _ZERO) - factor * matrix[k, j]
    for k in reversed(range(n)):
        for j in (j for j in range(k + 1, n) if (k, j) in matrix):
            right[k] -= matrix[k, j] * right[j]
        right[k] /= matrix[k, k]
    return right, [matrix[k, k] for k in range(n)]
