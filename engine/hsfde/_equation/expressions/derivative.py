"""Derivatives of expression trees."""

from functools import cache, reduce

from hsfde._equation.expressions.parser import parse
from hsfde._equation.expressions.scope import Scope
from hsfde._equation.expressions.tree import ONE, ZERO, Node, apply, symbol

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
    # The digamma function is not among ours, so this is a central difference: good to about 1e-10.
    "gamma": ("(gamma(a + 1e-5) - gamma(a - 1e-5))/2e-5",),
    "floor": ("0",),
    "ceil": ("0",),
    "heaviside": ("0",),
    "mod": ("1", "-floor(a/b)"),
    "min": ("(1 - sign(a - b))/2", "(1 + sign(a - b))/2"),
    "max": ("(1 + sign(a - b))/2", "(1 - sign(a - b))/2"),
}


@cache
def _rule(text: str) -> Node:
    return parse(text, Scope({"a": "a", "b": "b"}))


def partials(node: Node) -> list[Node]:
    """The derivative of an operation in each of its arguments."""
    if node.op == "points":
        return [node._replace(op="slope")]
    return [_rule(text).substituted(dict(zip("ab", node.args))) for text in _PARTIALS[node.op]]


def derivative(tree: Node, name: str) -> Node:
    if not tree.args:
        return ONE if tree == symbol(name) else ZERO
    if name not in tree.names:
        return ZERO
    if tree.op == "if":
        return apply("if", tree.args[0], *[derivative(arg, name) for arg in tree.args[1:]])
    terms = []
    for partial, arg in zip(partials(tree), tree.args):
        inner = derivative(arg, name)
        if ZERO not in (partial, inner):
            terms.append(
                inner if partial == ONE else partial if inner == ONE else Node("*", (partial, inner))
            )
    return reduce(lambda left, right: Node("+", (left, right)), terms) if terms else ZERO
