"""How values change with the places that they read: derivatives, and bounds on rounding."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import cache

from hsfde._equation.expressions.derivative import partials
from hsfde._equation.expressions.tree import COMPARISONS, Node, symbol
from hsfde._solver.codegen.values import (
    Constant,
    Place,
    Read,
    Trees,
    Value,
    ancestors,
    as_value,
    folded,
    where,
)

KINKS = ("abs", "min", "max", "sign")
_FLAT = (*COMPARISONS, "&", "|", "copysign")
_ARGUMENTS, _ZERO, _ONE = (symbol("a"), symbol("b")), as_value(0), Constant(1.0)

Changes = dict[Value, Value]  # Values that do not change are left out.
_Rule = Callable[[Value, list[Value | None]], Value]


def changes(values: Iterable[Value], along: Mapping[Place, Value]) -> Changes:
    """The change of these values and their ancestors, to first order, as the places change by so much."""
    return _propagated(values, along, _change)


def roundings(values: Iterable[Value], sizes: Mapping[Place, Value]) -> Changes:
    """How far rounding can move each as places of these sizes vary, in units of the machine's precision."""
    return _propagated(values, sizes, _rounding)


def _propagated(values: Iterable[Value], given: Mapping[Place, Value], rule: _Rule) -> Changes:
    found: Changes = {}
    for value in ancestors(values):
        if isinstance(value.op, Read) and value.op.place in given:
            found[value] = given[value.op.place]
        elif isinstance(value.op, str) and value.op not in _FLAT and any(arg in found for arg in value.args):
            of_args = [found.get(arg) for arg in value.args]
            if value.op == "if":
                found[value] = where(value.args[0], *_or_zero(of_args[1:]))
            else:
                found[value] = rule(value, of_args)
    return found


def _or_zero(values: list[Value | None]) -> list[Value]:
    return [_ZERO if value is None else value for value in values]


@cache
def _rules(op: str) -> list[Node]:
    return partials(Node("*" if op == "chain" else op, _ARGUMENTS))


def _slopes(value: Value, of_args: list[Value | None]) -> list[tuple[Value, Value]]:
    """The slope in each argument that changes, with that change."""
    trees = Trees(zip(_ARGUMENTS, value.args))
    return [(trees[rule], each) for rule, each in zip(_rules(str(value.op)), of_args) if each is not None]


def _change(value: Value, of_args: list[Value | None]) -> Value:
    smooth = folded("+", (_chained(*pair) for pair in _slopes(value, of_args)))
    if value.op not in KINKS:
        return smooth
    # On a kink, the side that the change leads to counts.
    on_kink, moves = value.args[0].equals(value.args[1] if value.args[1:] else 0), _or_zero(of_args)
    sided = where(moves[0].equals(0), 0, math.inf) if value.op == "sign" else Value(value.op, *moves)
    return where(on_kink, sided, smooth)


def _chained(slope: Value, change: Value) -> Value:
    """Their product, but 0 while nothing changes, even if the slope is infinite, as a root's is at 0."""
    if _ONE in (slope.op, change.op):
        return change if slope.op == _ONE else slope
    return Value("chain", slope, change)


def _rounding(value: Value, of_args: list[Value | None]) -> Value:
    passed_on = [
        bound if slope.op == _ONE else abs(slope) * bound for slope, bound in _slopes(value, of_args)
    ]
    return folded("+", [abs(value), *passed_on])
