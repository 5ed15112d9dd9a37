"""Derivatives of expression trees."""

from collections.abc import Mapping
from functools import cache, reduce

from hsfde._model.expressions.parser import parse
from hsfde._model.expressions.scope import Scope
from hsfde._model.expressions.tree import ONE, ZERO, Node, symbol

# The slope of each operation in its arguments a and b. Each keeps its relative precision where it is tiny.
_PARTIALS = {
    "+": ("1", "1"),
    "-": ("1", "-1"),
    "*": ("b", "a"),
    "/": ("1/b", "-(a/b)/b"),
    "^": ("b*a^(b - 1)", "a^b*log(a)"),
    "negate": ("-1",),
    "exp": ("exp(a)",),
    "log": ("1/a",),
    "log2": ("1/(a*log(2))",),
    "log10": ("1/(a*log(10))",),
    "sqrt": ("0.5/sqrt(a)",),
    "abs": ("sign(a)",),
    "sign": ("0",),
    "sin": ("cos(a)",),
    "cos": ("-sin(a)",),
    "tan": ("cos(a)^-2",),
    "asin": ("1/sqrt(1 - a^2)",),
    "acos": ("-1/sqrt(1 - a^2)",),
    "atan": ("1/(1 + a^2)",),
    "sinh": ("cosh(a)",),
    "cosh": ("sinh(a)",),
    "tanh": ("cosh(a)^-2",),
    "asinh": ("1/sqrt(a^2 + 1)",),
    "acosh": ("1/sqrt(a^2 - 1)",),
    "atanh": ("1/(1 - a^2)",),
    "erf": ("2*exp(-a^2)/sqrt(pi)",),
    "min": ("(1 - sign(a - b))/2", "(1 + sign(a - b))/2"),
    "max": ("(1 + sign(a - b))/2", "(1 - sign(a - b))/2"),
}


def substituted(tree: Node, values: Mapping[str, Node]) -> Node:
    if tree.op == "name":
        return values.get(tree.name, tree)
    return tree._replace(args=tuple([substituted(arg, values) for arg in tree.args]))


@cache
def _rule(text: str) -> Node:
    return parse(text, Scope({"a": "a", "b": "b"}))


def partials(node: Node) -> list[Node]:
    """The derivative of an operation in each of its arguments."""
    return [substituted(_rule(text), dict(zip("ab", node.args))) for text in _PARTIALS[node.op]]


def derivative(tree: Node, name: str) -> Node:
    if not tree.args:
        return ONE if tree == symbol(name) else ZERO
    terms = []
    for partial, arg in zip(partials(tree), tree.args):
        inner = derivative(arg, name)
        if ZERO not in (partial, inner):
            terms.append(
                inner if partial == ONE else partial if inner == ONE else Node("*", (partial, inner))
            )
    return reduce(lambda left, right: Node("+", (left, right)), terms) if terms else ZERO
