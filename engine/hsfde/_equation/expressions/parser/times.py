"""Product or time? The brackets after a state's name: x(1 - x) is a product, and x(t - 1) is not."""

from collections.abc import Collection
from itertools import accumulate
from typing import Literal

from hsfde._equation.expressions.parser.tokens import CLOSING
from hsfde._equation.expressions.spelling import folded
from hsfde._equation.expressions.tree import NOW, PAST, ZERO, Node


def reading(inside: Node, moving: Collection[str], variable: str) -> Literal["time", "product", "either"]:
    """What brackets that hold `inside` are. `variable` is that of an enclosing integral."""
    signed = list(inside.expanded().substituted({PAST: NOW}).terms())
    terms = [term for _, term in signed]
    outside_times = inside.replaced(lambda node: ZERO if node.op == "at" else None)
    if variable in outside_times.names or (1, NOW) in signed or inside == ZERO:
        return "time"
    is_moment = terms[0].op == "number" or folded(terms[0].name) in ("t0", "T", "tau")
    if NOW in terms or (len(terms) == 1 and is_moment and terms[0].name not in moving):
        return "either"
    # In 1 + 0.1t - x the state makes it a rate of growth; 1 + 0.1t alone could be a time.
    with_state = any(factor.name in moving for term in terms for factor in _factors(term))
    if _runs_with_time(terms[0]):
        return "either" if with_state else "time"
    return "product" if with_state or not any(map(_runs_with_time, terms)) else "either"


def was_product(inside: Node, tokens: list[str], moving: Collection[str]) -> bool:
    """Whether format 1 took these doubtful brackets as a product, so that a TOML file still does."""
    depths = accumulate((token in CLOSING) - (token in CLOSING.values()) for token in tokens)
    outermost = {token for token, depth in zip(tokens, depths) if not depth}
    if inside.op == "number" or inside.has("floor", "ceil", "at"):
        return False
    return "t" not in outermost or not outermost.isdisjoint(moving)


def reads_ahead(body: Node, variable: Node, backwards: bool) -> bool:
    """x(t + u) is the past for u below 0, and x(t - u) for a u that counts `backwards`."""
    times = [node.args[1] for node in body.expanded().walk() if node.op == "at"]
    return any((1 if backwards else -1, variable) in time.terms() for time in times)


def is_whole_part(inside: Node) -> bool:
    """Whether square brackets around it round down, as in the [t/τ]τ of sampled feedback."""
    return inside == NOW or (inside.op == "/" and inside.args[0] == NOW)


def _factors(node: Node) -> list[Node]:
    if node.op in ("*", "/", "^", "negate", "at"):
        return [factor for arg in node.args for factor in _factors(arg)]
    return [node]


def _runs_with_time(node: Node) -> bool:
    """t, a multiple, fraction or power of it, or one that is clipped or rounded: t/2, max(t - 1, 0)."""
    if node.op in ("+", "-"):
        return NOW in [term for _, term in node.terms()] or _runs_with_time(node.args[0])
    if node.op in ("/", "^"):
        return _runs_with_time(node.args[0])
    keeps = node.op in ("*", "negate", "abs", "min", "max", "floor", "ceil")
    return node == NOW or (keeps and any(map(_runs_with_time, node.args)))
