"""The little algebra that reading lags and integrals needs."""

from collections.abc import Iterable, Iterator
from functools import reduce

from hsfde._equation.expressions.tree import ONE, ZERO, Node, apply, constant


def negated(node: Node) -> Node:
    if node.op == "number":
        return constant(0 - node.value)
    return node.args[0] if node.op == "negate" else apply("negate", node)


def times(a: Node, b: Node) -> Node:
    if a.op == b.op == "number":
        return constant(a.value * b.value)
    for one, other in ((a, b), (b, a)):
        if one in (ONE, ZERO, constant(-1)):
            return other if one == ONE else ZERO if one == ZERO else negated(other)
    if b.op == "/" and b.args[0] == ONE:
        return over(a, b.args[1])
    return apply("*", a, b)


def over(a: Node, b: Node) -> Node:
    return a if b == ONE else ONE if a == b else apply("/", a, b)


def power(base: Node, exponent: Node) -> Node:
    return ONE if exponent == ZERO or base == ONE else base if exponent == ONE else apply("^", base, exponent)


def product(factors: Iterable[Node]) -> Node:
    return reduce(times, factors, ONE)


def total(signed: Iterable[tuple[int, Node]]) -> Node:
    """The sum, with numbers added up and opposite terms cancelled: t − (t − 1) is 1."""
    kept, number = list[tuple[int, Node]](), 0.0
    for sign, term in (pair for outer, tree in signed for pair in tree.terms(outer)):
        if term.op == "number":
            number += sign * term.value
        elif (-sign, term) in kept:
            kept.remove((-sign, term))
        else:
            kept.append((sign, term))
    if abs(number) == float("inf") or not kept:
        return constant(number)
    if number:
        kept.append((1 if number > 0 else -1, constant(abs(number))))
    (sign, result), *others = sorted(kept, key=lambda term: -term[0])  # What is added comes first.
    if sign < 0:
        result = negated(result)
    for sign, term in others:
        result = apply("+" if sign > 0 else "-", result, term)
    return result


def plus(a: Node, b: Node) -> Node:
    return total([(1, a), (1, b)])


def minus(a: Node, b: Node) -> Node:
    return total([(1, a), (-1, b)])


def tidied(node: Node) -> Node:
    """With each sum collected, and factors of 1 dropped."""
    node = node._replace(args=tuple([tidied(arg) for arg in node.args]))
    if node.op in ("+", "-", "negate"):
        return total([(1, node)])
    return times(*node.args) if node.op == "*" else over(*node.args) if node.op == "/" else node


def factors(node: Node) -> Iterator[Node]:
    """Those of a product, where a divisor b is the factor 1/b."""
    if node.op == "*":
        for arg in node.args:
            yield from factors(arg)
    elif node.op == "/":
        yield from factors(node.args[0])
        yield from (apply("/", ONE, factor) for factor in factors(node.args[1]))
    elif node.op == "negate":
        yield constant(-1)
        yield from factors(node.args[0])
    else:
        yield node
