"""A tree in LaTeX.

Only names (letters, digits and _) and numbers reach the output, so a model cannot inject commands.
"""

import math
import re
from collections.abc import Iterable

from hsfde._equation.expressions.spelling import GREEK, spelt_out
from hsfde._equation.expressions.tree import LOCAL, ONE, PAST, PI, REGIME, TIME, ZERO, E, Node

SUM, PRODUCT, _POWER, _ATOM = range(4)
_BUILT_IN = {TIME: "t", PAST: "u", E: r"\mathrm{e}", PI: r"\pi", REGIME: r"(\theta - 1)"}
_RELATIONS = {"<": "<", ">": ">", "<=": r"\le", ">=": r"\ge", "==": "=", "!=": r"\ne", "&": r"\text{ and }"}
_FENCES = {"abs": ("|", "|"), "floor": (r"\lfloor ", r"\rfloor "), "ceil": (r"\lceil ", r"\rceil ")}
# Upright words, with any subscripts and powers. A thin space beside one would not part it from its neighbour.
_WORD = r"\\mathrm\{(?:[^{}]{2,})\}"
_WORD_FIRST = re.compile(r"\{*" + _WORD)
_WORD_LAST = re.compile(_WORD + r"(?:\}|[_^]\\theta|[_^]\{[^{}]*\})*$")


def name_latex(name: str) -> str:
    """`sigma_1` as σ₁, `x2` as x₂, and a word upright."""
    split = re.fullmatch(r"([^\W\d_]+)(?:_([^\W_]+)|([0-9]+))", name)
    if split:
        return f"{name_latex(split[1])}_{{{name_latex(split[2] or split[3])}}}"
    if spelt_out(name) in GREEK.values():
        return "\\" + spelt_out(name)
    return name if len(name) == 1 and name != "_" else r"\mathrm{" + name.replace("_", r"\_") + "}"


def number_latex(value: float) -> str:
    if math.isinf(value):
        return r"\infty" if value > 0 else r"-\infty"
    mantissa, _, exponent = f"{value:.12g}".partition("e")
    return rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else mantissa


class Typesetter:
    def __init__(self, symbols: dict[str, str]) -> None:
        """`symbols` holds the names that are not simply set as they are spelt."""
        self.symbols = _BUILT_IN | symbols

    def tree(self, node: Node, least: int = SUM) -> str:
        text, binding = self._bare(node)
        return text if binding >= least else rf"\left({text}\right)"

    def call(self, name: str, args: Iterable[Node]) -> str:
        return rf"{name}\left({', '.join([self.tree(arg) for arg in args])}\right)"

    def family(self, name: str, args: Iterable[Node]) -> str:
        return self.call(rf"\operatorname{{{name.title().replace('_', ' ')}}}", args)

    def by_regime(self, trees: Iterable[Node]) -> str:
        return _cases([rf"{self.tree(tree)} & \theta = {i}" for i, tree in enumerate(trees, start=1)])

    def _bare(self, node: Node) -> tuple[str, int]:
        if node.op == "number":
            text = number_latex(node.value)
            return text, SUM if text[0] == "-" else PRODUCT if "cdot" in text else _ATOM
        if node.op == "name":
            return self.symbols.get(node.name) or name_latex(node.name.removeprefix(LOCAL)), _ATOM
        first, last = node.args[0], node.args[-1]
        match node.op:
            case "+" | "-":
                return f"{self.tree(first)} {node.op} {self.tree(last, PRODUCT)}", SUM
            case "negate":
                return f"-{self.tree(first, PRODUCT)}", SUM
            case "*":
                return self._product(first, last)
            case "/":
                return rf"\frac{{{self.tree(first)}}}{{{self.tree(last)}}}", _POWER
            case "^":
                return f"{{{self.tree(first, _ATOM)}}}^{{{self.tree(last)}}}", _POWER
            case "exp":
                return rf"\mathrm{{e}}^{{{self.tree(first)}}}", _POWER
            case "sqrt":
                return rf"\sqrt{{{self.tree(first)}}}", _POWER
            case op if op in _FENCES:
                return rf"\left{_FENCES[op][0]}{self.tree(first)}\right{_FENCES[op][1]}", _ATOM
            case op if op in _RELATIONS:
                return f"{self.tree(first)} {_RELATIONS[op]} {self.tree(last)}", SUM
            case "if" if node.args[1:] == (ONE, ZERO):
                return rf"\mathbf{{1}}_{{{self.tree(first)}}}", _POWER
            case "if":
                then = f"{self.tree(node.args[1])} & {self.tree(first)}"
                return _cases([then, rf"{self.tree(last)} & \text{{otherwise}}"]), _ATOM
            case "list":
                return self.by_regime(node.args), _ATOM
            case "as":
                name = name_latex(node.name)
                return self.call(name, node.args[1:]) if node.args[1:] else name, _ATOM
            case "at":
                return f"{self.tree(first)}({self.tree(last)})", _ATOM
            case "integral":
                limits = f"_{{{self.tree(node.args[1])}}}^{{{self.tree(last)}}}"
                integrand = self.tree(first, PRODUCT)
                return rf"\int{limits} {integrand}\,\mathrm{{d}}{name_latex(node.name)}", PRODUCT
            case "against":
                measure = rf"{self.tree(last)}(\mathrm{{d}}{name_latex(node.name)})"
                return rf"\int {self.tree(first, PRODUCT)}\,{measure}", PRODUCT
            case "points":
                return rf"\text{{{len(node.points[0])} measured points}}", _ATOM
            case "family":
                return self.family(node.name, node.args), _POWER
        name = r"\Gamma" if node.op == "gamma" else rf"\operatorname{{{node.op}}}"
        return self.call(name, node.args), _POWER

    def _product(self, first: Node, last: Node) -> tuple[str, int]:
        left, binding = self._bare(first)
        if first.op in ("+", "-"):
            left, binding = rf"\left({left}\right)", PRODUCT
        right = self.tree(last, PRODUCT)
        looks_like_a_time = right.startswith(r"\left(") and TIME in last.names
        words_touch = _WORD_LAST.search(left) or _WORD_FIRST.match(right)
        is_unclear = first.op != "number" and (looks_like_a_time or words_touch)
        joint = r" \cdot " if is_unclear or re.match(r"\{*(\d|\\frac)", right) else r"\,"
        return left + joint + right, min(binding, PRODUCT)


def _cases(rows: list[str]) -> str:
    return r"\left\{\begin{array}{ll}" + r" \\ ".join(rows) + r"\end{array}\right\}"
