"""Formulas that have one meaning by our rules, and often another on paper. They run, with a warning."""

from collections.abc import Iterator

from hsfde._equation.expressions.printing import typed
from hsfde._equation.expressions.tree import Node, constant, symbol


def surprises(node: Node) -> Iterator[str]:
    if node.op == "^" and node.args[0] == symbol("e") and node.args[1].op != "number":
        yield (
            f"In {typed(node)[:60]}, e is your own e, and not Euler's number. "
            "For the exponential write exp(…); otherwise give your e another name."
        )
    is_normal = node.op == "family" and node.name in ("normal", "lognormal")
    if is_normal and node.args[1].op == "^" and node.args[1].args[1] == constant(2):
        root = typed(node.args[1].args[0])[:60]
        yield (
            f"The second number of {typed(node)[:60]} is the standard deviation, not the variance. "
            f"If you meant the variance, write {root} there; otherwise write ({root})*({root})."
        )
