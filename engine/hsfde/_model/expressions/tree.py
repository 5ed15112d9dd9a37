"""The expression tree, from which the kernel, the displayed equation and NumPy values all come."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

# Built-in names start with a sign that no user's name can hold.
TIME, PAST, STEP, FADING, E, PI = "$t", "$u", "$dt", "$r", "$e", "$pi"
CONSTANTS = {E: math.e, PI: math.pi}

FUNCTIONS: dict[str, Callable[..., np.ndarray]] = {
    name: getattr(np, name)
    for name in [
        *["exp", "log", "log2", "log10", "sqrt", "abs", "sign"],
        *["sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"],
    ]
} | {"erf": special.erf, "min": np.minimum, "max": np.maximum}
_OPERATIONS: dict[str, Callable[..., np.ndarray]] = FUNCTIONS | {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negate": np.negative,
}
_BINDING = {"+": 0, "-": 0, "negate": 0, "*": 1, "/": 1, "^": 2}


class Node(NamedTuple):
    """A "number" with its `value`, a "name" with its `name`, or an operator or function with its `args`."""

    op: str
    args: tuple["Node", ...] = ()
    value: float = 0.0
    name: str = ""

    def walk(self) -> Iterator["Node"]:
        waiting = [self]
        while waiting:
            node = waiting.pop()
            yield node
            waiting.extend(node.args)

    @property
    def names(self) -> set[str]:
        return {node.name for node in self.walk() if node.op == "name"} - CONSTANTS.keys()

    def evaluate(self, values: Mapping[str, ArrayLike]) -> np.ndarray:
        """The value in floating point, where 9^9^9 is simply inf. Callers check for finiteness."""
        with np.errstate(all="ignore"):
            return np.asarray(self._evaluate({**CONSTANTS, **values}))[()]

    def _evaluate(self, values: Mapping[str, ArrayLike]) -> ArrayLike:
        if self.op == "number":
            return self.value
        if self.op == "name":
            return values[self.name]
        return _OPERATIONS[self.op](*[arg._evaluate(values) for arg in self.args])

    def parts_without(self, names: set[str]) -> Iterator["Node"]:
        """The largest subtrees that mention none of `names`."""
        if self.names.isdisjoint(names):
            yield self
        else:
            for arg in self.args:
                yield from arg.parts_without(names)

    def terms(self, sign: int = 1) -> Iterator[tuple[int, "Node"]]:
        """The terms of a sum, however it is bracketed, each with its sign."""
        if self.op in ("+", "-", "negate"):
            *first, last = self.args
            for arg in first:
                yield from arg.terms(sign)
            yield from last.terms(sign if self.op == "+" else -sign)
        else:
            yield sign, self

    def typed(self, least: int = 0) -> str:
        """Text that parses to this value, in brackets if it binds less tightly than `least`."""
        if self.op == "number":
            return repr(self.value).removesuffix(".0")
        if self.op == "name":
            return "fading_rate" if self.name == FADING else self.name.lstrip("$")
        if self.op in FUNCTIONS:
            return f"{self.op}({', '.join([arg.typed() for arg in self.args])})"
        binding = _BINDING[self.op]
        last = self.args[-1].typed(binding + 1)
        if self.op == "negate":
            text = f"-{last}"
        else:
            sign = f" {self.op} " if binding == 0 else self.op
            text = f"{self.args[0].typed(binding + (self.op == '^'))}{sign}{last}"
        return text if binding >= least else f"({text})"


def constant(value: float) -> Node:
    return Node("number", value=float(value))


def symbol(name: str) -> Node:
    return Node("name", name=name)


def apply(op: str, *args: Node) -> Node:
    return Node(op, args)


ZERO, ONE = constant(0), constant(1)


@dataclass(frozen=True)
class Expression:
    """A tree and the text or number that it was read from, which is what a saved file holds."""

    tree: Node
    source: str | float = field(compare=False)
