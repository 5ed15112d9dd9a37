"""From expression trees to straight-line code, and to the code of their linearisation."""

import re
from functools import reduce

from hsfde._equation.expressions.derivative import partials
from hsfde._equation.expressions.tree import COMPARISONS, ONE, SNAP, ZERO, Node, apply, symbol
from hsfde._solver.stages.native import LANES

EACH_LANE = "for lane in range(lanes):"
THIS_LANE = "for lane in range(lane, lane + 1):"  # marks straight-line code within a loop that is not
_FLOOR = f"floor({{0}} + {SNAP} * abs({{0}}))"
_CODE = {
    **{op: f"{{0}} {op} {{1}}" for op in ("+", "-", "*", "/", *COMPARISONS)},
    **{op: f"({{0}} != 0) {op} ({{1}} != 0)" for op in "&|"},  # A row holds a truth as a float.
    "floor": _FLOOR.format("{0}"),
    "ceil": "0.0 - " + _FLOOR.format("-{0}"),
    "mod": "{0} - {1} * " + _FLOOR.format("{0} / {1}"),
    "heaviside": "select({0} >= 0.0, 1.0, select({0} < 0.0, 0.0, {0}))",
    "^": "{0} ** {1}",
    "negate": "-{0}",
    "abs": "abs({0})",
    "sign": "select({0} > 0.0, 1.0, select({0} < 0.0, -1.0, {0}))",
    "min": "select(({0} < {1}) | ({0} != {0}), {0}, {1})",  # NaN must win, or a blow-up would hide
    "max": "select(({0} > {1}) | ({0} != {0}), {0}, {1})",
    "if": "select({0}, {1}, {2})",
    "copysign": "math.copysign({0}, {1})",
}
_FLAT = (*COMPARISONS, "&", "|", "copysign", "draw")


def cell(row: int) -> str:
    return f"w[lane + {row * LANES}]"


def set_if(condition: str, row: int, value: str) -> str:
    """Adding 0.0 keeps LLVM from making this a masked store, which is very slow on AMD processors."""
    return f"{cell(row)} = select({condition}, {value}, {cell(row)} + 0.0)"


def joined(parts: list[str]) -> str:
    """With variables of its own for each part: numba passes over all the code for each that is set twice."""
    return "".join(re.sub(r"\bv(?=\d)", f"v{index}_", part) for index, part in enumerate(parts))


class Body:
    """One operation a line, in which equal subtrees are computed once.

    A tree's tangent is its change along the inputs' tangents. None stands for no change.
    """

    def __init__(self, chance: str = "") -> None:
        """`chance` is the end of a random draw's key: its stream, its {draw} and its count."""
        self._chance = chance
        self.lines: list[str] = []
        self._values: dict[Node, str] = {}
        self._tangents: dict[Node, str | None] = {}
        self._inputs: dict[Node, str | None] = {}  # each with None, for no change

    def read(self, code: str, tangent: str | None = None, stands_for: Node | None = None) -> Node:
        """An input, read now. From here on it takes the place of the tree `stands_for`."""
        node = stands_for or symbol(f"#{len(self._values)}")
        self._values[node], self._tangents[node] = self._assign(code), tangent and self._assign(tangent)
        self._inputs[node] = None
        return node

    def named(self, tree: Node, stands_for: Node | None = None) -> Node:
        """A leaf for this tree, so that trees built on it stay shallow."""
        return self.read(self.value(tree), self.tangent(tree), stands_for)

    def fold(self, op: str, items: list[Node]) -> Node:
        return reduce(lambda left, right: self.named(apply(op, left, right)), items or [ZERO])

    def norm(self, items: list[Node]) -> Node:
        if len(items) == 1:
            return self.named(apply("abs", *items))
        return self.named(apply("sqrt", self.fold("+", [apply("*", item, item) for item in items])))

    def value(self, node: Node) -> str:
        if node not in self._values:
            self._values[node] = self._assign(self._code(node))
        return self._values[node]

    def tangent(self, node: Node) -> str | None:
        if node not in self._tangents:
            self._tangents[node] = self._tangent(node)
        return self._tangents[node]

    def slopes(self, trees: list[Node], along: Node, change: str) -> list[str | None]:
        """The tangents of `trees` if one input changes by so much, and no other does."""
        tangents, self._tangents = self._tangents, self._inputs | {along: change}
        slopes = [self.tangent(tree) for tree in trees]
        self._tangents = tangents
        return slopes

    def roundings(self, trees: list[Node], varying: list[Node]) -> list[str]:
        """How far rounding can move each tree as these inputs vary, in units of the machine's precision."""
        found = self._inputs | {node: self._assign(f"abs({self.value(node)})") for node in varying}

        def bound(node: Node) -> str | None:
            if node not in found:
                bounds = [] if node.op in _FLAT else [bound(arg) for arg in node.args]
                found[node] = self._assign(self._rounding(node, bounds)) if any(bounds) else None
            return found[node]

        return [bound(tree) or "0.0" for tree in trees]

    def _rounding(self, node: Node, bounds: list[str | None]) -> str:
        if node.op == "if":
            return _CODE["if"].format(self.value(node.args[0]), *[bound or 0.0 for bound in bounds[1:]])
        passed_on = [
            bound if slope == ONE else f"abs({self.value(slope)}) * {bound}"
            for slope, bound in zip(partials(node), bounds)
            if bound
        ]
        return " + ".join([f"abs({self.value(node)})", *passed_on])

    def loop(self, head: str, depth: int = 1) -> str:
        indent = "    " * depth
        return f"{indent}{head}\n" + "".join(f"{indent}    {line}\n" for line in self.lines)

    def _assign(self, code: str) -> str:
        if code.isidentifier() or code == "1.0":
            return code
        name = f"v{len(self.lines)}"
        self.lines.append(f"{name} = {code}")
        return name

    def _code(self, node: Node) -> str:
        if not node.names:
            return repr(float(node.evaluate({}))).replace("inf", "math.inf").replace("nan", "math.nan")
        if node.op == "draw":
            key = f"(self.seed, first + lane, {self._chance.format(draw=int(node.value))})"
            return f"draw_{node.name}({key}, {', '.join([self.value(arg) for arg in node.args[1:]])})"
        if node.op == "^" and not node.args[1].names:
            exponent, base = float(node.args[1].evaluate({})), self.value(node.args[0])
            if exponent == 0.5:
                return f"math.sqrt({base})"
            if exponent.is_integer() and 0 < abs(exponent) <= 64:
                power = " * ".join([base] * int(abs(exponent)))
                return power if exponent > 0 else f"1.0 / ({power})"
        return _CODE.get(node.op, f"math.{node.op}({{0}})").format(*[self.value(arg) for arg in node.args])

    def _tangent(self, node: Node) -> str | None:
        changes = [self.tangent(arg) for arg in node.args]
        if node.op in _FLAT or not any(changes):
            return None
        values, changes_or_0 = [self.value(arg) for arg in node.args], [change or "0.0" for change in changes]
        if node.op == "if":
            return self._assign(_CODE["if"].format(values[0], *changes_or_0[1:]))
        smooth = " + ".join(
            self._passed_on(slope, change) for slope, change in zip(partials(node), changes) if change
        )
        if node.op in ("abs", "min", "max", "sign"):  # On a kink, the side that the change leads to counts.
            kink = f"{values[0]} == {values[1] if len(values) > 1 else 0.0}"
            sided = "select({0} == 0.0, 0.0, math.inf)" if node.op == "sign" else _CODE[node.op]
            return self._assign(f"select({kink}, {sided.format(*changes_or_0)}, {smooth})")
        return self._assign(smooth)

    def _passed_on(self, slope: Node, change: str) -> str:
        if slope == ONE or change == "1.0":
            return change if slope == ONE else self.value(slope)
        # An infinite slope, as of a root at 0, does no harm while nothing changes.
        return f"select({change} == 0.0, 0.0, {self.value(slope)} * {change})"
