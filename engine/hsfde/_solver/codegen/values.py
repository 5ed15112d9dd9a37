"""What generated code computes on each path, as a graph that Python's operators build."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import reduce

from hsfde._equation.expressions.tree import Node, constant


@dataclass(frozen=True)
class Constant:
    number: float


@dataclass(frozen=True)
class Argument:
    """A field of the stage, such as `dt`, or the number of the `step`. It is the same on all paths."""

    name: str


@dataclass(frozen=True)
class Scratch:
    """One number of the stage's scratch, for code that takes one path at a time."""

    index: int


Place = int | Scratch  # A whole number is a row of the workspace, which has a number for each path.


@dataclass(frozen=True)
class Read:
    """What a place held when the loop began, whatever the loop writes there."""

    place: Place


@dataclass(frozen=True)
class Draw:
    """A random number. Its arguments are how many were drawn before it, and the distribution's own."""

    distribution: str
    stream: int
    number: int


# Text names an operation of the expression tree, or one of "|", "copysign" and "chain".
Operation = str | Constant | Argument | Read | Draw


def _operator(op: str, order: int = 1) -> Callable[["Value", "Value | float"], "Value"]:
    def method(self: "Value", other: "Value | float") -> "Value":
        if not isinstance(other, Value | int | float):
            return NotImplemented  # An array of values applies the operator to each.
        return Value(op, *(self, other)[::order])

    return method


class Value:
    """A number or a truth on each path. `==` tells whether two are one object; use `equals` to compare."""

    def __init__(self, op: Operation, *args: "Value | float") -> None:
        self.op = op
        self.args: tuple[Value, ...] = tuple(map(as_value, args))

    __add__, __sub__, __mul__, __truediv__ = _operator("+"), _operator("-"), _operator("*"), _operator("/")
    __radd__, __rsub__, __rmul__ = _operator("+", -1), _operator("-", -1), _operator("*", -1)
    __lt__, __le__, __gt__, equals = _operator("<"), _operator("<="), _operator(">"), _operator("==")
    __pow__, __and__, __or__ = _operator("^"), _operator("&"), _operator("|")

    def __abs__(self) -> "Value":
        return Value("abs", self)

    def __bool__(self) -> bool:
        raise TypeError("this differs between paths, so Python cannot branch on it. Use `where`.")


def as_value(value: Value | float) -> Value:
    return value if isinstance(value, Value) else Value(Constant(float(value)))


def read(place: Place) -> Value:
    return Value(Read(place))


STEP, DT, RADIUS, GAIN, IMPLICITNESS = (
    Value(Argument(name)) for name in ("step", "dt", "radius", "gain", "implicitness")
)


def where(condition: Value, yes: Value | float, no: Value | float) -> Value:
    return Value("if", condition, yes, no)


def folded(op: str, values: Iterable[Value]) -> Value:
    """The values joined by `op`, from left to right; 0 if there are none."""
    return reduce(lambda left, right: Value(op, left, right), list(values) or [as_value(0)])


def norm(values: Iterable[Value]) -> Value:
    first, *others = values
    return Value("sqrt", folded("+", (v * v for v in [first, *others]))) if others else abs(first)


def ancestors(values: Iterable[Value], known: Mapping[Value, object] = {}) -> list[Value]:
    """These and all that they are made of, each after its arguments. What is `known` is left out."""
    found: dict[Value, None] = {}
    waiting = list(values)[::-1]  # A long sum is too deep for recursion.
    while waiting:
        if missing := [arg for arg in waiting[-1].args if arg not in found and arg not in known]:
            waiting += missing[::-1]
        elif (value := waiting.pop()) not in known:
            found[value] = None
    return list(found)


class Trees(dict[Node, Value]):
    """The value of any expression tree, given those of its names or of larger parts."""

    chance: tuple[int, Value]  # for random draws: their stream, and how many came before

    def __missing__(self, tree: Node) -> Value:
        if tree.op == "draw":
            stream, count = self.chance
            value = Value(
                Draw(tree.name, stream, int(tree.value)), count, *map(self.__getitem__, tree.args[1:])
            )
        else:
            args = [self[arg] for arg in tree.args]
            numbers = tuple(constant(arg.op.number) for arg in args if isinstance(arg.op, Constant))
            if len(numbers) == len(args):
                value = as_value(float(tree._replace(args=numbers).evaluate({})))
            else:
                value = Value(tree.op, *args)
        self[tree] = value
        return value
