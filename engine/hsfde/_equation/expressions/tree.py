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
REGIME = "$regime"  # It counts from 0.
CHANCE = "$chance"  # Each draw holds this name, so that none is taken for a constant.
LOCAL = "$:"  # before the variable of an integral or of a function
CONSTANTS = {E: math.e, PI: math.pi}
MEMORY = ("at", "integral", "against")  # These and the next are ops, which `Node` explains.
TYPED_ONLY = ("as", "family", "list", *MEMORY)
SNAP = 1e-12  # In floats 0.3/0.1 is just below 3, and its floor should still be 3.


def _floor(x: np.ndarray) -> np.ndarray:
    return np.floor(x + SNAP * np.abs(x))


_IN_NUMPY = "exp log log2 log10 sqrt abs sign sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"
FUNCTIONS: dict[str, Callable[..., np.ndarray]] = {
    **{name: getattr(np, name) for name in _IN_NUMPY.split()},
    "erf": special.erf,
    "gamma": special.gamma,
    "floor": _floor,
    "ceil": lambda x: 0 - _floor(-x),
    "heaviside": lambda x: np.heaviside(x, 1.0),
    "min": np.minimum,
    "max": np.maximum,
    "mod": lambda a, b: a - b * _floor(np.divide(a, b)),
}
COMPARISONS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
LEAPING = (
    "sign",
    "heaviside",
    "floor",
    "ceil",
    "mod",
    *COMPARISONS,
)  # the operations that are not continuous
_OPERATIONS: dict[str, Callable[..., np.ndarray]] = {
    **FUNCTIONS,
    **COMPARISONS,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negate": np.negative,
    "&": np.logical_and,
    "if": np.where,
}


class Distribution(NamedTuple):
    arguments: tuple[str, ...]
    typical: Callable[..., ArrayLike]  # stands for a draw wherever one number is needed
    valid: Callable[..., bool]
    needs: str


DISTRIBUTIONS = {
    "normal": Distribution(("mean", "sd"), lambda m, s: m, lambda m, s: s >= 0, "an sd of 0 or more"),
    "lognormal": Distribution(
        ("mean", "sd"), lambda m, s: np.exp(m), lambda m, s: s >= 0, "an sd of 0 or more"
    ),
    "uniform": Distribution(("min", "max"), lambda a, b: (a + b) / 2, lambda a, b: a <= b, "min ≤ max"),
    "exponential": Distribution(("rate",), lambda r: np.divide(1, r), lambda r: r > 0, "a rate above 0"),
    "gamma": Distribution(("shape", "rate"), np.divide, lambda a, b: min(a, b) > 0, "numbers above 0"),
    "beta": Distribution(
        ("a", "b"), lambda a, b: np.divide(a, a + b), lambda a, b: min(a, b) > 0, "numbers above 0"
    ),
    "bernoulli": Distribution(("p",), lambda p: p, lambda p: 0 <= p <= 1, "a p from 0 to 1"),
}


class Node(NamedTuple):
    """A "number" with its `value`, a "name" with its `name`, or an operator or function with its `args`.

    A function has a `name` only if it must be typed otherwise than its `op`. Beyond those:

    - "draw": the distribution `name` of its args after CHANCE. `value` numbers the draw.
    - "points": the line through `points` at its arg; "slope": that line's slope.

    And only as typed, before the reader turns them into the above and memory terms:

    - "as": its first arg, under the `name` of a definition, which was called with the others.
    - "at": its first arg at the time of its second.
    - "integral": of its first arg between the other two; "against": against the measure in its second.
      `name` is the variable.
    - "family": the distribution or measure `name`, as in gamma(2, 1); where it stands tells which.
    - "list": one arg for each regime.
    - "d": the differential of `name`, which is Stratonovich's if `value` is 1.
    """

    op: str
    args: tuple["Node", ...] = ()
    value: float = 0.0
    name: str = ""
    points: tuple[tuple[float, ...], ...] = ()  # times, and values

    def walk(self) -> Iterator["Node"]:
        waiting = [self]
        while waiting:
            node = waiting.pop()
            yield node
            waiting.extend(node.args)

    @property
    def names(self) -> set[str]:
        return {node.name for node in self.walk() if node.op == "name"} - CONSTANTS.keys()

    @property
    def size(self) -> int:
        return sum(1 for _ in self.walk())

    def evaluate(self, values: Mapping[str, ArrayLike]) -> np.ndarray:
        """The value in floating point, where 9^9^9 is simply inf. Callers check for finiteness."""
        with np.errstate(all="ignore"):
            return np.asarray(self._evaluate({**CONSTANTS, **values}))[()]

    def _evaluate(self, values: Mapping[str, ArrayLike]) -> ArrayLike:
        if self.op == "number":
            return self.value
        if self.op == "name":
            return values[self.name]
        if self.op == "draw":
            return DISTRIBUTIONS[self.name].typical(*[arg._evaluate(values) for arg in self.args[1:]])
        args = [arg._evaluate(values) for arg in self.args]
        if self.points:
            times, heights = np.array(self.points)
            if self.op == "points":
                return np.interp(np.asarray(args[0]), times, heights, left=np.nan)
            return np.r_[np.nan, np.diff(heights) / np.diff(times), 0][np.searchsorted(times, args[0])]
        return _OPERATIONS[self.op](*args)

    def has(self, *ops: str) -> bool:
        return any(node.op in ops for node in self.walk())

    def replaced(self, replace: Callable[["Node"], "Node | None"]) -> "Node":
        """With each largest subtree replaced for which `replace` gives one."""
        return replace(self) or self._replace(args=tuple([arg.replaced(replace) for arg in self.args]))

    def substituted(self, values: Mapping[str, "Node"]) -> "Node":
        return self.replaced(lambda node: values.get(node.name) if node.op == "name" else None)

    def expanded(self) -> "Node":
        """With each definition written out."""
        return self.replaced(lambda node: node.args[0].expanded() if node.op == "as" else None)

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


def constant(value: float) -> Node:
    return Node("number", value=float(value))


def symbol(name: str) -> Node:
    return Node("name", name=name)


def apply(op: str, *args: Node) -> Node:
    return Node(op, args)


ZERO, ONE, NOW = constant(0), constant(1), symbol(TIME)


@dataclass(frozen=True)
class Expression:
    """A tree to compute, the tree as it was typed, which is displayed, and the text that a file holds."""

    tree: Node
    source: str | float = field(compare=False)
    shown: Node = field(compare=False)
