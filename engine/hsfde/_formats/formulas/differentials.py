"""The right side of dx = …, as the factor of each differential."""

from hsfde._equation.expressions.algebra import negated
from hsfde._equation.expressions.printing import typed
from hsfde._equation.expressions.tree import ONE, Node, apply
from hsfde._errors import ModelError, quoted


def factors_of_differentials(node: Node) -> dict[Node, Node]:
    """Each factor keeps the shape that it was typed in."""
    if node.op == "d":
        return {node: ONE}
    if not node.has("d"):
        raise ModelError(
            f"{quoted(typed(node))} has no differential. Write dt or dB after it, in brackets if it is a sum."
        )
    first, last = node.args[0], node.args[-1]
    if node.op == "negate":
        return {d: negated(factor) for d, factor in factors_of_differentials(first).items()}
    if node.op in ("+", "-"):
        found = factors_of_differentials(first)
        for d, factor in factors_of_differentials(last).items():
            alone = factor if node.op == "+" else negated(factor)
            found[d] = apply(node.op, found[d], factor) if d in found else alone
        return found
    if node.op == "*" and not first.has("d"):
        return {
            d: first if f == ONE else apply("*", first, f) for d, f in factors_of_differentials(last).items()
        }
    if node.op in ("*", "/") and not last.has("d"):
        inner = factors_of_differentials(first).items()
        return {d: last if (f, node.op) == (ONE, "*") else apply(node.op, f, last) for d, f in inner}
    raise ModelError("each term must have one differential, such as dt or dB, as a plain factor.")
