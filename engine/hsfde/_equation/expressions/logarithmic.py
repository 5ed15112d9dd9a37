"""Values of an expression as a sign and a logarithm, so that exp(-2000) is not 0."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hsfde._equation.expressions.tree import CONSTANTS, Node

_ODD = ("sin", "tan", "asin", "atan", "sinh", "tanh", "asinh", "atanh")  # These are x near 0.


class Logarithmic(NamedTuple):
    sign: np.ndarray
    log: np.ndarray

    @classmethod
    def of(cls, value: ArrayLike) -> "Logarithmic":
        with np.errstate(divide="ignore"):
            return cls(np.sign(value), np.log(np.abs(value)))

    def scaled(self, log_unit: ArrayLike = 0.0) -> np.ndarray:
        """As floats, in a unit of exp(log_unit)."""
        with np.errstate(all="ignore"):
            return np.where(self.sign == 0, 0.0, self.sign * np.exp(self.log - log_unit))

    def plus(self, other: "Logarithmic") -> "Logarithmic":
        larger = np.nan_to_num(np.maximum(self.log, other.log))
        sign, log = Logarithmic.of(self.scaled(larger) + other.scaled(larger))
        return Logarithmic(sign, log + larger)

    def times(self, factor: float) -> "Logarithmic":
        return Logarithmic(self.sign * np.sign(factor), self.log + np.log(abs(factor)))


def evaluate(tree: Node, values: Mapping[str, ArrayLike]) -> Logarithmic:
    with np.errstate(all="ignore"):
        return _evaluate(tree, {**CONSTANTS, **values})


def _evaluate(node: Node, values: Mapping[str, ArrayLike]) -> Logarithmic:
    if not node.args or node.op == "draw":
        return Logarithmic.of(node.evaluate(values))
    if node.op == "if":
        chosen, branches = node.args[0].evaluate(values), [_evaluate(arg, values) for arg in node.args[1:]]
        return Logarithmic(*(np.where(chosen, yes, no) for yes, no in zip(*branches)))
    args = [_evaluate(arg, values) for arg in node.args]
    a, b = args[0], args[-1]
    match node.op:
        case "+":
            return a.plus(b)
        case "-":
            return a.plus(b.times(-1))
        case "negate":
            return a.times(-1)
        case "*":
            return Logarithmic(a.sign * b.sign, a.log + b.log)
        case "/":
            return Logarithmic(a.sign * b.sign, a.log - b.log)
        case "^" | "sqrt":
            power = 0.5 if node.op == "sqrt" else node.args[1].evaluate(values)  # A whole power stays whole.
            return Logarithmic(np.power(a.sign, power), np.where(power == 0, 0.0, a.log * power))
        case "exp":
            return Logarithmic(np.ones_like(a.sign), a.scaled())
        case "log":
            return Logarithmic.of(np.where(a.sign < 0, np.nan, a.log))
        case "abs":
            return Logarithmic(np.abs(a.sign), a.log)
        case "sign":
            return Logarithmic.of(a.sign)
        case "cosh":
            return Logarithmic(np.ones_like(a.sign), np.logaddexp(a.scaled(), -a.scaled()) - np.log(2))
        case "min" | "max":
            first = (a.plus(b.times(-1)).sign > 0) == (node.op == "max")
            return Logarithmic(np.where(first, a.sign, b.sign), np.where(first, a.log, b.log))
    plain, tiny = Logarithmic.of(node.evaluate(values)), (a.log < -40) & (node.op in _ODD)
    return Logarithmic(np.where(tiny, a.sign, plain.sign), np.where(tiny, a.log, plain.log))
