"""The code that solves y = b + h·F(y) for the next state, on every path of a block.

Most steps are easy, and a few rounds of Newton's method settle them side by side. Any other is solved from
the start by `newton`, one path at a time. Either way, what happens to a path depends on that path alone.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from hsfde._equation.equation import State
from hsfde._equation.expressions.tree import ONE, ZERO, Node, apply, constant, symbol
from hsfde._limits import check_limit
from hsfde._solver.codegen import newton
from hsfde._solver.codegen.code import EACH_LANE, THIS_LANE, Body, cell, set_if
from hsfde._solver.faults import UNSOLVED
from hsfde._solver.stages.native import LANES

IMPORTS = f"from {newton.__name__} import begin, clear_matrix, correct_tangent, iterate\n"
_MOST_SIDE_BY_SIDE = 6  # states. Their elimination is written out, and its length is cubic.
_ROUNDS = 8
_CORRECTIONS = 60  # One is exact, except on a kink.


def scratch_rows(states: int) -> int:
    return math.ceil((newton.matrix_at(states) + states**2) / LANES)


@dataclass
class ImplicitStep:
    states: tuple[State, ...]
    new_body: Callable[[], Body]  # one that has read all that F needs besides the states
    x: range
    known: range  # b
    y: range
    tangent: dict[int, int]
    progress: int  # the last residual; 0 once solved, and −1 if left to `newton`
    poles: int  # on which side of them the step began
    scratch: int
    regime: int
    fault: int

    def parts(self) -> list[str]:
        """The code needs `h`, and leaves NaN in y where it fails."""
        return [
            f"    a = shifted(w, {self.scratch * LANES})\n" + self._start(),
            self._side_by_side() if len(self.states) <= _MOST_SIDE_BY_SIDE else "",
            self._one_by_one(),
            self._linearised() if self.tangent else "",
        ]

    def _start(self) -> str:
        body = Body()
        known = [body.read(cell(row)) for row in self.known]
        finite = body.fold("&", [apply("<", apply("abs", b), constant(math.inf)) for b in known])
        open_ = body.value(apply("&", finite, body.read("h > 0.0")))
        for x, b, y in zip(self.x, known, self.y):
            body.lines.append(f"{cell(y)} = select({open_}, {cell(x)}, {body.value(b)})")
        body.lines.append(f"{cell(self.progress)} = select({open_}, math.inf, 0.0)")
        return body.loop(EACH_LANE)

    def _drifts(self, body: Body, places: list[str], tangents: list[str] | None = None) -> list[Node]:
        """F at the states in `places`."""
        for index, (state, place) in enumerate(zip(self.states, places)):
            body.read(place, tangents[index] if tangents else None, symbol(state.name))
        regime, drifts = body.read(cell(self.regime)), []
        for state in self.states:
            drift = _chosen(regime, [expression.tree for expression in state.drift])
            drifts.append(
                apply("+", drift, _chosen(regime, [*state.correction])) if state.correction else drift
            )
        return drifts

    def _jacobian(self, body: Body, drifts: list[Node], sided: bool = False) -> dict[tuple[int, int], Node]:
        """Its entries that are not 0. `sided` takes each on the side of a kink that the tangent leads to."""
        entries, names = {}, [drift.names for drift in drifts]
        for j, state in enumerate(self.states):
            rows, y = [i for i, used in enumerate(names) if state.name in used], symbol(state.name)
            way = body.value(body.read(f"math.copysign(1.0, {body.tangent(y)})")) if sided else "1.0"
            for i, slope in zip(rows, body.slopes([drifts[i] for i in rows], y, way)):
                if slope:
                    entries[i, j] = body.read(f"{way} * {slope}" if sided else slope)
            check_limit("derivatives", len(body.lines), "scheme")
        return entries

    def _sides(self, body: Body, drifts: list[Node]) -> str:
        """A whole number that changes when the states cross a pole of F."""
        names, beyond = {state.name for state in self.states}, list[Node]()
        for node in (node for drift in drifts for node in drift.walk()):
            if node.op == "/" and node.args[1].names & names:
                beyond.append(apply("<", node.args[1], ZERO))
            elif node.op == "tan" and node.names & names:
                beyond.append(apply("<", apply("cos", *node.args), ZERO))
            elif node.op == "^" and node.args[0].names & names and _may_be_negative(node.args[1]):
                beyond.append(apply("<", apply("max", *node.args), ZERO))
        bits = [
            apply("if", test, constant(2 ** (i % 32)), ZERO) for i, test in enumerate(dict.fromkeys(beyond))
        ]
        return body.value(body.fold("+", bits))

    def _side_by_side(self) -> str:
        body, n = self.new_body(), len(self.states)
        drifts, h = self._drifts(body, [*map(cell, self.y)]), body.read("h")
        jacobian, sides = self._jacobian(body, drifts), self._sides(body, drifts)
        y, known = [symbol(state.name) for state in self.states], [body.read(cell(b)) for b in self.known]
        matrix = {(i, i): ONE for i in range(n)}
        matrix |= {
            at: apply("-", matrix.get(at, ZERO), apply("*", h, slope)) for at, slope in jacobian.items()
        }
        residuals = [
            body.named(apply("+", apply("-", b, v), apply("*", h, f))) for b, v, f in zip(known, y, drifts)
        ]
        tests = []
        for i, residual in enumerate(residuals):
            terms = [known[i], *(apply("*", entry, y[j]) for (row, j), entry in matrix.items() if row == i)]
            scale = body.value(body.fold("+", [apply("abs", term) for term in terms]))
            allowed = f"{newton.TOLERANCE} * {scale} + {newton.SMALLEST}"
            tests.append(body.read(f"(abs({body.value(residual)}) <= {allowed}) & ({scale} < math.inf)"))
        solved = body.value(body.fold("&", tests))
        size = body.value(body.fold("+", [apply("abs", residual) for residual in residuals]))
        moves, pivots = _eliminated(body, matrix, residuals)
        regular = body.value(body.fold("&", [apply(">", pivot, ZERO) for pivot in pivots]))
        moved = [body.value(apply("+", *pair)) for pair in zip(y, moves)]
        body.lines += [
            f"last = {cell(self.progress)}",
            f"good = ({regular} != 0) & ({solved} | ({size} < 0.5 * last))",
        ]
        if sides != body.value(ZERO):
            body.lines += [
                set_if("last == math.inf", self.poles, sides),
                f"good &= {sides} == {cell(self.poles)}",
            ]
        body.lines += [set_if("last > 0.0", row, value) for row, value in zip(self.y, moved)]
        body.lines += [
            f"last = select(last > 0.0, select(good, select({solved}, 0.0, {size}), -1.0), last + 0.0)",
            f"{cell(self.progress)} = last",
        ]
        return (
            f"    for _ in range({_ROUNDS}):\n        working = uint64(0)\n"
            + body.loop(EACH_LANE, depth=2)
            + f"        {EACH_LANE}\n"
            + f"            working |= to_bits(select({cell(self.progress)} > 0.0, 1.0, 0.0))\n"
            + "        if not working:\n            break\n"
        )

    def _place(self, index: int) -> str:
        """`a[index]`, in the form that `vector.loops` reads."""
        return f"w[{self.scratch * LANES + index}]"

    def _places(self, vector: int) -> list[str]:
        n = len(self.states)
        return [self._place(newton.vector_at(vector, n) + i) for i in range(n)]

    def _store_matrix(self, body: Body, entries: dict[tuple[int, int], Node]) -> None:
        n = len(self.states)
        body.lines += [
            f"{self._place(newton.matrix_at(n) + i * n + j)} = {body.value(e)}"
            for (i, j), e in entries.items()
        ]

    def _one_by_one(self) -> str:
        body, n = self.new_body(), len(self.states)
        drifts = self._drifts(body, self._places(newton.ITERATE))
        self._store_matrix(body, self._jacobian(body, drifts))
        roundings = body.roundings(drifts, [symbol(state.name) for state in self.states])
        for vector, values in [(newton.DRIFT, [*map(body.value, drifts)]), (newton.ROUNDING, roundings)]:
            body.lines += [f"{place} = {value}" for place, value in zip(self._places(vector), values)]
        sides = self._sides(body, drifts)
        body.lines.append(f"{cell(self.poles)} = {sides}")
        old, known, y = (newton.vector_at(which, n) for which in (newton.OLD, newton.KNOWN, newton.ITERATE))
        return f"""    {EACH_LANE}
        if {cell(self.progress)} == 0.0:
            continue
        for i in range({n}):
            a[{old} + i], a[{known} + i] = {_nth(self.x.start)}, {_nth(self.known.start)}
        begin(a, {n})
        status = {newton.WORKING}
        while status == {newton.WORKING}:
            clear_matrix(a, {n})
{body.loop(THIS_LANE, depth=3)}
            status = iterate(a, {n}, h, {cell(self.poles)})
        for i in range({n}):
            {_nth(self.y.start)} = a[{y} + i] if status == {newton.SOLVED} else math.nan
        if status == {newton.FAILED}:
            {cell(self.fault)} = {UNSOLVED}
"""

    def _linearised(self) -> str:
        """By the implicit function theorem, dy = db + h·dF(y, dy), which is solved for dy."""
        body, n = self.new_body(), len(self.states)
        changes = [cell(self.tangent[row]) for row in self.y]
        drifts = self._drifts(body, [*map(cell, self.y)], changes)
        self._store_matrix(body, self._jacobian(body, drifts, sided=True))
        for place, b, change, drift in zip(self._places(newton.DRIFT), self.known, changes, drifts):
            pushed = body.tangent(drift) or 0.0
            body.lines.append(f"{place} = {cell(self.tangent[b])} - {change} + h * {pushed}")
        dy, db = _nth(self.tangent[self.y.start]), _nth(self.tangent[self.known.start])
        kinks = any(drift.has("abs", "min", "max", "sign") for drift in drifts)
        return f"""    {EACH_LANE}
        for i in range({n}):
            {dy} = {db} if h == 0.0 else 0.0
        settled = h == 0.0
        for _ in range(0 if settled else {_CORRECTIONS}):
            clear_matrix(a, {n})
{body.loop(THIS_LANE, depth=3)}
            correction, size = correct_tangent(a, {n}, h), 0.0
            for i in range({n}):
                {dy} += a[{newton.vector_at(newton.DRIFT, n)} + i]
                size += abs({dy})
            settled = correction <= {f"1e-9 * size + {newton.SMALLEST}" if kinks else "math.inf"}
            if settled or correction != correction:
                break
        for i in range(0 if settled else {n}):
            {dy} = math.nan
"""


def _may_be_negative(tree: Node) -> bool:
    return bool(tree.names or tree.evaluate({}) < 0)


def _nth(first: int) -> str:
    return f"w[lane + ({first} + i) * {LANES}]"


def _chosen(regime: Node, trees: list[Node], first: int = 0) -> Node:
    """The tree of the path's regime, by halving, so that many regimes make no deep tree."""
    if len(trees) == 1:
        return trees[0]
    half = len(trees) // 2
    lower, upper = _chosen(regime, trees[:half], first), _chosen(regime, trees[half:], first + half)
    return apply("if", apply("<", regime, constant(first + half)), lower, upper)


def _eliminated(
    body: Body, matrix: dict[tuple[int, int], Node], right: list[Node]
) -> tuple[list[Node], list[Node]]:
    """The solution and the pivots. No rows are swapped: a step that needs it goes to `newton`."""
    matrix, right, n = dict(matrix), list(right), len(right)

    def less(value: Node, a: Node, b: Node) -> Node:
        return body.named(apply("-", value, apply("*", a, b)))

    for k in range(n):
        for i in (i for i in range(k + 1, n) if (i, k) in matrix):
            factor = body.named(apply("/", matrix[i, k], matrix[k, k]))
            right[i] = less(right[i], factor, right[k])
            for j in (j for j in range(k + 1, n) if (k, j) in matrix):
                matrix[i, j] = less(matrix.get((i, j), ZERO), factor, matrix[k, j])
    for k in reversed(range(n)):
        for j in (j for j in range(k + 1, n) if (k, j) in matrix):
            right[k] = less(right[k], matrix[k, j], right[j])
        right[k] = body.named(apply("/", right[k], matrix[k, k]))
    return right, [matrix[k, k] for k in range(n)]
