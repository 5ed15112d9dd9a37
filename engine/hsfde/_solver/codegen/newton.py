"""One path's implicit step, y = b + h·F(y), however hard: Newton's method along a homotopy.

The equation may have several roots. The right one is joined to the old state x by the roots of
y = (1 − s)·x + s·(b + h·F(y)) as s grows from 0 to 1. So s = 1 is tried first, and the stride in s is cut
whenever an iterate shows signs of having left that branch.

A generated loop evaluates F, and `_iterate` moves y, in turns. They share one scratch array: some numbers,
then the vectors below, then the matrix by rows.
"""

import math

from numba import uint64

from hsfde._solver.faults import UNSOLVED
from hsfde._solver.stages.native import LANES, call, inlined, select, shifted, to_bits
from hsfde._solver.stages.stage import Floats, Pointer, Stage

_REACHED, _STRIDE, _RESIDUAL, _SETBACKS, _SIDE, _TRIES, _NUMBERS = range(7)
_OLD, _KNOWN, ITERATE, DRIFT, ROUNDING, _ANCHOR, _MOVE, _MATRIX = range(8)
_WORKING, _SOLVED, _FAILED, _NOT_FINITE = range(4)

TOLERANCE = 1e-11  # of the residual, against its terms. One more step follows, which leaves only rounding.
SMALLEST = 1e-320
_ULPS = 4e-15
_ROUNDS = 8
_CORRECTIONS = 60  # One is exact, except on a kink.
_MOST_TRIES = 10_000  # From 1e100, Newton's method takes 400 steps to a cube root.


def vector_at(which: int, n: int) -> int:
    return _NUMBERS + which * n


def matrix_at(n: int) -> int:
    return vector_at(_MATRIX, n)


class Rounds(Stage):
    """Repeats a round on all paths while any is still at work."""

    one_round: Stage
    progress: Floats

    def run(self, step: int, first: int, lanes: int) -> None:
        for _ in range(_ROUNDS):
            call(self.one_round, step, first, lanes)
            working = uint64(0)
            for lane in range(lanes):
                working |= to_bits(select(self.progress[lane] > 0.0, 1.0, 0.0))
            if not working:
                break


class _OneByOne(Stage):
    evaluate: Stage
    scratch: Floats
    states: int
    h: float
    known: Floats
    y: Floats


class Solve(_OneByOne):
    """Takes the paths that the rounds did not settle. It leaves NaN in y where it fails."""

    before: Floats
    progress: Floats
    poles: Floats
    fault: Floats

    def run(self, step: int, first: int, lanes: int) -> None:
        scratch, n = self.scratch, self.states
        for lane in range(lanes):
            if self.progress[lane] == 0.0:
                continue
            for i in range(n):
                scratch[_NUMBERS + _OLD * n + i] = scratch[_NUMBERS + _ANCHOR * n + i] = self.before[
                    i * LANES + lane
                ]
                scratch[_NUMBERS + _KNOWN * n + i] = self.known[i * LANES + lane]
            scratch[_REACHED], scratch[_TRIES], status = 0.0, 0.0, _WORKING
            _restart(scratch, n, 1.0)
            while status == _WORKING:
                _clear_matrix(scratch, n)
                call(self.evaluate, step, first, lane)
                status = _iterate(scratch, n, self.h, self.poles[lane])
            for i in range(n):
                self.y[i * LANES + lane] = (
                    scratch[_NUMBERS + ITERATE * n + i] if status == _SOLVED else math.nan
                )
            if status == _FAILED:
                self.fault[lane] = UNSOLVED


class SolveTangent(_OneByOne):
    """Solves the linearised step: `known` and `y` are the changes of b and y."""

    has_kinks: int

    def run(self, step: int, first: int, lanes: int) -> None:
        scratch, n = self.scratch, self.states
        correction = shifted(scratch, _NUMBERS + DRIFT * n)
        for lane in range(lanes):
            y, settled, tries = shifted(self.y, lane), self.h == 0.0, 0
            for i in range(n):
                y[i * LANES] = self.known[i * LANES + lane] if settled else 0.0
            while not settled and tries < _CORRECTIONS:
                _clear_matrix(scratch, n)
                call(self.evaluate, step, first, lane)
                change, size = _correct_tangent(scratch, n, self.h), 0.0
                for i in range(n):
                    y[i * LANES] += correction[i]
                    size += abs(y[i * LANES])
                settled = change <= (1e-9 * size + SMALLEST if self.has_kinks else math.inf)
                tries = _CORRECTIONS if math.isnan(change) else tries + 1
            if not settled:
                for i in range(n):
                    y[i * LANES] = math.nan


@inlined
def _clear_matrix(scratch: Pointer, n: int) -> None:
    matrix = shifted(scratch, _NUMBERS + _MATRIX * n)
    for cell in range(n * n):
        matrix[cell] = 0.0


@inlined
def _restart(scratch: Pointer, n: int, stride: float) -> None:
    scratch[_STRIDE], scratch[_RESIDUAL], scratch[_SETBACKS] = (
        min(stride, 1.0 - scratch[_REACHED]),
        math.inf,
        0.0,
    )
    for i in range(n):
        scratch[_NUMBERS + ITERATE * n + i] = scratch[_NUMBERS + _ANCHOR * n + i]


@inlined
def _eliminate(matrix: Pointer, right: Pointer, n: int) -> float:
    """Solve in place with partial pivoting, skipping zeros. Returns the sign of the determinant."""
    sign = 1.0
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            if abs(matrix[i * n + k]) > abs(matrix[best * n + k]):
                best = i
        if best != k:
            sign, right[k], right[best] = -sign, right[best], right[k]
            for j in range(k, n):
                matrix[k * n + j], matrix[best * n + j] = matrix[best * n + j], matrix[k * n + j]
        pivot = matrix[k * n + k]
        sign *= 1.0 if pivot > 0.0 else -1.0 if pivot < 0.0 else 0.0
        for i in range(k + 1, n):
            if matrix[i * n + k] != 0.0:
                factor = matrix[i * n + k] / pivot
                right[i] -= factor * right[k]
                for j in range(k + 1, n):
                    matrix[i * n + j] -= factor * matrix[k * n + j]
    for k in range(n - 1, -1, -1):
        for j in range(k + 1, n):
            if matrix[k * n + j] != 0.0:
                right[k] -= matrix[k * n + j] * right[j]
        right[k] /= matrix[k * n + k]
    return sign


@inlined
def _to_step_matrix(matrix: Pointer, residual: Pointer, n: int, h: float) -> tuple[int, bool]:
    """J becomes I − h·J. Returns how many of its diagonal are not positive, and whether J was infinite."""
    unstable, steep = 0, False
    for i in range(n):
        at_rest = residual[i] == 0.0  # as an extinct species is, however fast it would grow
        for j in range(n):
            entry = -h * matrix[i * n + j]
            if not abs(entry) < math.inf:
                entry, steep = 0.0, True
            matrix[i * n + j] = entry
            at_rest &= i == j or entry == 0.0
        matrix[i * n + i] = 1.0 if at_rest else 1.0 + matrix[i * n + i]
        unstable += matrix[i * n + i] <= 0.0
    return unstable, steep


@inlined
def _iterate(scratch: Pointer, n: int, h: float, poles: float) -> int:
    """Move the iterate, given F, its rounding and J there. `poles` tells on which side of each it lies."""
    y, g, move = (
        shifted(scratch, _NUMBERS + ITERATE * n),
        shifted(scratch, _NUMBERS + DRIFT * n),
        shifted(scratch, _NUMBERS + _MOVE * n),
    )
    reached, stride, fresh = scratch[_REACHED], scratch[_STRIDE], scratch[_RESIDUAL] == math.inf
    s, residual, finite = 1.0 if stride == 1.0 - reached else reached + stride, 0.0, True
    for i in range(n):
        known = (1.0 - s) * scratch[_NUMBERS + _OLD * n + i] + s * scratch[_NUMBERS + _KNOWN * n + i]
        rounding = _ULPS * s * h * scratch[_NUMBERS + ROUNDING * n + i]
        g[i] = known - y[i] + s * h * g[i]
        finite &= abs(g[i]) < math.inf
        allowed = TOLERANCE * (abs(y[i]) + abs(known)) + (rounding if rounding < math.inf else 0.0)
        if abs(g[i]) > allowed + SMALLEST:
            residual = max(residual, abs(g[i]))
    if scratch[_TRIES] == 0.0:
        scratch[_SIDE] = poles
        if not finite:
            return _NOT_FINITE
    scratch[_TRIES] += 1.0
    if scratch[_TRIES] > _MOST_TRIES or reached + stride == reached:
        return _FAILED
    unstable, steep = _to_step_matrix(shifted(scratch, _NUMBERS + _MATRIX * n), g, n, s * h)
    if not fresh and (not finite or (steep and residual > 0.0)):  # It left the drift's domain.
        for i in range(n):
            move[i] *= 0.5
            y[i] -= move[i]
        return _WORKING

    determinant, largest = _eliminate(shifted(scratch, _NUMBERS + _MATRIX * n), g, n), 0.0
    for i in range(n):
        largest += abs(g[i])
    # A very short stride may cross, since a pole may be removable, and an unstable diagonal harmless.
    side = poles + unstable / 1024
    crossed = side != scratch[_SIDE] and stride > 1e-6 * reached + 1e-30
    scratch[_SETBACKS] += residual > 0.999 * scratch[_RESIDUAL]
    # A system's residual mixes units, so it may rise on the way.
    if determinant <= 0.0 or not largest < math.inf or crossed or scratch[_SETBACKS] > (2 if n > 1 else 0):
        _restart(scratch, n, stride / 4)
        return _WORKING
    underflows = residual > 0.0 and largest < 1e-300
    if not underflows:
        for i in range(n):
            move[i] = g[i]
            y[i] += g[i]
    scratch[_RESIDUAL] = residual
    if residual > 0.0 and not underflows:
        return _WORKING
    if s == 1.0:
        return _SOLVED
    scratch[_REACHED], scratch[_SIDE] = s, side
    for i in range(n):
        scratch[_NUMBERS + _ANCHOR * n + i] = y[i]
    _restart(scratch, n, 2 * stride)
    return _WORKING


@inlined
def _correct_tangent(scratch: Pointer, n: int, h: float) -> float:
    """Turn the residual of the linearised step, in DRIFT, into its correction. Returns the size of that."""
    g, size = shifted(scratch, _NUMBERS + DRIFT * n), 0.0
    _, steep = _to_step_matrix(shifted(scratch, _NUMBERS + _MATRIX * n), g, n, h)
    _eliminate(shifted(scratch, _NUMBERS + _MATRIX * n), g, n)
    for i in range(n):
        size += abs(g[i])
    return math.nan if steep and size > 0.0 else size
