"""Arithmetic that is written once, and compiled for one number or for a pack of them side by side.

LLVM vectorises a long chain of operations one register at a time, and the processor then waits on each
link. A pack fills several registers, whose chains overlap. Each number rounds as it would alone.
"""

from collections.abc import Callable, Sequence
from functools import partialmethod
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_WORD, _FLOAT, _INDEX = ir.IntType(64), ir.DoubleType(), ir.IntType(32)


class Pack:
    """Floats, unsigned 64-bit words or a pointer, in code that is being emitted. Scalars broadcast."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder, self.value = builder, value
        self.width = value.type.count if isinstance(value.type, ir.VectorType) else 0
        self.kind = value.type.element if self.width else value.type

    def _new(self, value: ir.Value) -> "Pack":
        return Pack(self.builder, value)

    def _typed(self, kind: ir.Type) -> ir.Type:
        return ir.VectorType(kind, self.width) if self.width else kind

    def _picked(self, other: ir.Value, places: Sequence[int]) -> "Pack":
        mask = ir.VectorType(_INDEX, len(places))(list(places))
        return self._new(self.builder.shuffle_vector(self.value, other, mask))

    def _spread(self, width: int) -> ir.Value:
        if self.width == width:
            return self.value
        single = self.builder.insert_element(ir.VectorType(self.kind, 1)(ir.Undefined), self.value, _INDEX(0))
        return self._new(single)._picked(single, [0] * width).value

    def _with(self, *others: "Pack | float") -> list[ir.Value]:
        packs = [self, *(x if isinstance(x, Pack) else self._new(self.kind(x)) for x in others)]
        return [pack._spread(max(each.width for each in packs)) for pack in packs]

    def _binary(self, name: str, other: "Pack | float", order: int = 1) -> "Pack":
        emit = getattr(self.builder, "f" * (self.kind == _FLOAT) + name)
        return self._new(emit(*self._with(other)[::order]))

    __add__, __sub__ = partialmethod(_binary, "add"), partialmethod(_binary, "sub")
    __mul__, __truediv__ = partialmethod(_binary, "mul"), partialmethod(_binary, "div")
    __and__, __or__ = partialmethod(_binary, "and_"), partialmethod(_binary, "or_")
    __lshift__, __rshift__ = partialmethod(_binary, "shl"), partialmethod(_binary, "lshr")
    __xor__, __rsub__ = partialmethod(_binary, "xor"), partialmethod(_binary, "sub", order=-1)

    def _call(self, name: str, *others: "Pack | float") -> "Pack":
        values, suffix = self._with(*others), f"v{self.width}f64" if self.width else "f64"
        kind = ir.FunctionType(self.value.type, [value.type for value in values])
        function = self.builder.module.declare_intrinsic(f"llvm.{name}.{suffix}", fnty=kind)
        return self._new(self.builder.call(function, values))

    def fma(self, factor: "Pack | float", term: "Pack | float") -> "Pack":
        return self._call("fma", factor, term)

    def sqrt(self) -> "Pack":
        return self._call("sqrt")

    def as_float(self) -> "Pack":
        return self._new(self.builder.bitcast(self.value, self._typed(_FLOAT)))

    def as_bits(self) -> "Pack":
        return self._new(self.builder.bitcast(self.value, self._typed(_WORD)))

    def select(self, if_set: "Pack", otherwise: "Pack") -> "Pack":
        """By the top bit."""
        is_set = self.builder.icmp_signed("<", *self._with(0))
        return self._new(self.builder.select(is_set, if_set.value, otherwise.value))

    def counting(self, width: int) -> "Pack":
        """This number and those that follow it."""
        return self + self._new(ir.VectorType(_WORD, width)(list(range(width))))

    def _rows(self, offsets: Sequence[int], width: int) -> list[ir.Value]:
        kind = ir.VectorType(_FLOAT, width).as_pointer()
        return [self.builder.bitcast(self.builder.gep(self.value, [_WORD(at)]), kind) for at in offsets]

    def load(self, offsets: Sequence[int], width: int) -> "Pack":
        """One pack of `width` floats from each of one or two places beyond this pointer."""
        parts = [self.builder.load(row, align=8) for row in self._rows(offsets, width)]
        return self._new(parts[0])._picked(parts[-1], range(len(parts) * width))

    def store(self, offsets: Sequence[int], pack: "Pack") -> None:
        """An equal share of the pack to each place."""
        width = pack.width // len(offsets)
        for i, row in enumerate(self._rows(offsets, width)):
            self.builder.store(pack._picked(pack.value, range(i * width, (i + 1) * width)).value, row, 8)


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
