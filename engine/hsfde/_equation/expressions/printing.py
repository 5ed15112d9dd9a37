"""From a tree back to text that parses to the same tree."""

import math

from hsfde._equation.expressions.tree import COMPARISONS, FADING, LOCAL, ONE, ZERO, Node

_COMPARISON, SUM, PRODUCT, _SIGNED, _POWER, _ATOM = range(6)


def typed(node: Node, least: int = _COMPARISON) -> str:
    """In brackets, if it binds less tightly than `least`."""
    text, binding = _bare(node)
    return text if binding >= least else f"({text})"


def number_text(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _bare(node: Node) -> tuple[str, int]:
    args = node.args
    match node.op:
        case "number":
            return number_text(node.value), _SIGNED if math.copysign(1, node.value) < 0 else _ATOM
        case "name":
            return "fading_rate" if node.name == FADING else node.name.lstrip(LOCAL), _ATOM
        case "negate":
            return f"-{typed(args[0], _POWER)}", _SIGNED
        case "as" | "draw":
            return (_call(node.name, args[1:]) if args[1:] else node.name), _ATOM
        case "family":
            return _call(node.name, args), _ATOM
        case "at":
            return f"{typed(args[0])}({typed(args[1])})", _ATOM
        case "list":
            return f"[{', '.join([typed(arg) for arg in args])}]", _ATOM
        case "integral":
            return f"integral({typed(args[0])}, {node.name}, {typed(args[1])}, {typed(args[2])})", _ATOM
        case "against":
            return f"(∫ {typed(args[0], PRODUCT)} {typed(args[1])}(d{node.name}))", _ATOM
        case "if" if args[1:] == (ONE, ZERO):
            return typed(args[0]), _COMPARISON
        case "&":
            return f"{typed(args[0])} {args[1].op} {typed(args[1].args[1], SUM)}", _COMPARISON
        case op if op in COMPARISONS:
            return f"{typed(args[0], SUM)} {op} {typed(args[1], SUM)}", _COMPARISON
        case "+" | "-":
            return f"{typed(args[0], SUM)} {node.op} {typed(args[1], PRODUCT)}", SUM
        case "*" | "/":
            return f"{typed(args[0], PRODUCT)}{node.op}{typed(args[1], _POWER)}", PRODUCT
        case "^":
            return f"{typed(args[0], _ATOM)}^{typed(args[1], _ATOM)}", _POWER
    return _call(node.name or node.op, args), _ATOM


def _call(name: str, args: tuple[Node, ...]) -> str:
    return f"{name}({', '.join([typed(arg) for arg in args])})"
