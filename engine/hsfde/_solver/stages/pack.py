"""Arithmetic that is written once, and compiled for one number or for a pack of them side by side.

LLVM vectorises a long chain of operations one register at a time, and the processor then waits on each
link. A pack fills several registers, whose chains overlap. Each number rounds as it would alone.
"""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

FLOAT, WORD, _INDEX = ir.DoubleType(), ir.IntType(64), ir.IntType(32)


def _arithmetic(on_floats: str, on_words: str) -> Callable[["Pack", "Pack | float"], "Pack"]:
    def method(self: "Pack", other: "Pack | float") -> "Pack":
        emit = getattr(self.builder, on_floats if self.kind == FLOAT else on_words)
        return self._new(emit(*self._with(other)))

    return method


class Pack:
    """Floats, 64-bit words, truths or a pointer, in code that is being emitted.

    Python's operators on it write LLVM's instructions. A single number beside it counts in every lane.
    """

    def __init__(self, builder: ir.IRBuilder, value: Any) -> None:
        self.builder, self.value = builder, value
        self.width: int = value.type.count if isinstance(value.type, ir.VectorType) else 0
        self.kind = value.type.element if self.width else value.type

    __add__, __sub__ = _arithmetic("fadd", "add"), _arithmetic("fsub", "sub")
    __mul__, __truediv__ = _arithmetic("fmul", "mul"), _arithmetic("fdiv", "")
    __and__, __or__, __xor__ = _arithmetic("", "and_"), _arithmetic("", "or_"), _arithmetic("", "xor")
    __lshift__, __rshift__ = _arithmetic("", "shl"), _arithmetic("", "lshr")

    def __rsub__(self, other: float) -> "Pack":
        return self.like(other) - self

    def __neg__(self) -> "Pack":
        return self._new(self.builder.fneg(self.value))

    def __invert__(self) -> "Pack":
        return self ^ 1

    def __abs__(self) -> "Pack":
        return self.intrinsic("fabs")

    def __lt__(self, other: "Pack | float") -> "Pack":
        return self.compare("<", other)

    def __gt__(self, other: "Pack | float") -> "Pack":
        return self.compare(">", other)

    def compare(self, op: str, other: "Pack | float") -> "Pack":
        """As in Python, only != holds of NaN. Words count as signed."""
        floats = self.builder.fcmp_unordered if op == "!=" else self.builder.fcmp_ordered
        emit = floats if self.kind == FLOAT else self.builder.icmp_signed
        return self._new(emit(op, *self._with(other)))

    def like(self, number: float) -> "Pack":
        """That number in every lane."""
        return self._new(self.value.type([self.kind(number)] * self.width if self.width else number))

    def intrinsic(self, name: str, *others: "Pack | float") -> "Pack":
        values, suffix = self._with(*others), f"v{self.width}f64" if self.width else "f64"
        kind = ir.FunctionType(self.value.type, [value.type for value in values])
        function = self.builder.module.declare_intrinsic(f"llvm.{name}.{suffix}", fnty=kind)
        return self._new(self.builder.call(function, values))

    def fma(self, factor: "Pack | float", term: "Pack | float") -> "Pack":
        """self·factor + term, rounded once."""
        return self.intrinsic("fma", factor, term)

    def where(self, condition: "Pack", otherwise: "Pack | float") -> "Pack":
        return self._new(self.builder.select(condition.value, *self._with(otherwise)))

    def recast(self, kind: ir.Type) -> "Pack":
        """The same bits, as words or as floats."""
        return self._new(self.builder.bitcast(self.value, self._typed(kind)))

    def as_floats(self) -> "Pack":
        return self if self.kind == FLOAT else self._new(self.builder.uitofp(self.value, self._typed(FLOAT)))

    def as_truths(self) -> "Pack":
        return self.compare("!=", 0.0) if self.kind == FLOAT else self

    def spread(self, width: int) -> "Pack":
        """A single number in so many lanes."""
        if self.width == width:
            return self
        single = self.builder.insert_element(ir.VectorType(self.kind, 1)(ir.Undefined), self.value, _INDEX(0))
        return self._picked(single, single, [0] * width)

    def first(self) -> Any:
        return self.builder.extract_element(self.value, _INDEX(0))

    def counting(self, width: int) -> "Pack":
        """This number and those that follow it."""
        return self + self._new(ir.VectorType(WORD, width)(list(range(width))))

    def load(self, offsets: Sequence[int], width: int) -> "Pack":
        """One pack of `width` floats from each of one or two places beyond this pointer."""
        parts = [self.builder.load(row, align=8) for row in self._rows(offsets, width)]
        return self._picked(parts[0], parts[1], range(2 * width)) if parts[1:] else self._new(parts[0])

    def store(self, offsets: Sequence[int], pack: "Pack") -> None:
        """An equal share of the pack to each place."""
        width = pack.width // len(offsets)
        for i, row in enumerate(self._rows(offsets, width)):
            lanes = range(i * width, (i + 1) * width)
            share = pack if width == pack.width else self._picked(pack.value, pack.value, lanes)
            self.builder.store(share.value, row, 8)

    def _new(self, value: Any) -> "Pack":
        return Pack(self.builder, value)

    def _typed(self, kind: ir.Type) -> ir.Type:
        return ir.VectorType(kind, self.width) if self.width else kind

    def _with(self, *others: "Pack | float") -> list[Any]:
        packs = [self, *(other if isinstance(other, Pack) else self.like(other) for other in others)]
        width = max(pack.width for pack in packs)
        return [pack.spread(width).value for pack in packs]

    def _picked(self, first: Any, second: Any, lanes: Sequence[int]) -> "Pack":
        mask = ir.VectorType(_INDEX, len(lanes))(list(lanes))
        return self._new(self.builder.shuffle_vector(first, second, mask))

    def _rows(self, offsets: Sequence[int], width: int) -> list[Any]:
        kind = ir.VectorType(FLOAT, width).as_pointer()
        return [self.builder.bitcast(self.builder.gep(self.value, [WORD(at)]), kind) for at in offsets]


def emitted(function: Callable[..., Any], result: types.Type, *arguments: types.Type) -> Callable[..., Any]:
    """A function of packs, for compiled code to call with plain numbers and pointers."""

    def typed(context: object, *given: types.Type) -> tuple[object, Callable[..., object]]:
        def emit(target: Any, builder: ir.IRBuilder, signature: object, args: Sequence[ir.Value]) -> object:
            pairs = enumerate(zip(given, arguments))  # numba passes *given as one tuple.
            values = [target.cast(builder, builder.extract_value(args[0], i), *kinds) for i, kinds in pairs]
            found = function(*(Pack(builder, value) for value in values))
            if isinstance(found, tuple):
                return target.make_tuple(builder, result, [pack.value for pack in found])
            return found.value if found else target.get_dummy_value()

        return result(types.StarArgTuple(given)), emit

    return intrinsic(typed)
