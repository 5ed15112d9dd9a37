"""A value in several lanes at once. Python's operators on it write LLVM's instructions."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir

FLOAT, WORD, TRUTH = ir.DoubleType(), ir.IntType(64), ir.IntType(1)
_INDEX = ir.IntType(32)


def _arithmetic(on_floats: str, on_words: str = "") -> Callable[["Pack", "Pack | float"], "Pack"]:
    def method(self: "Pack", other: "Pack | float") -> "Pack":
        emit = getattr(self.builder, on_floats if self.kind is FLOAT else on_words)
        return Pack(self.builder, emit(self.value, self.like(other).value))

    return method


class Pack:
    """Floats, words or truths. A plain number beside one is taken for the same kind, in every lane."""

    def __init__(self, builder: ir.IRBuilder, value: Any) -> None:
        self.builder, self.value = builder, value
        self.width: int = value.type.count
        self.kind = value.type.element

    __add__, __sub__ = _arithmetic("fadd", "add"), _arithmetic("fsub", "sub")
    __mul__, __truediv__ = _arithmetic("fmul"), _arithmetic("fdiv")
    __and__, __or__, __xor__ = _arithmetic("", "and_"), _arithmetic("", "or_"), _arithmetic("", "xor")
    __lshift__, __rshift__ = _arithmetic("", "shl"), _arithmetic("", "lshr")

    def __neg__(self) -> "Pack":
        return Pack(self.builder, self.builder.fneg(self.value))

    def __invert__(self) -> "Pack":
        return self ^ 1

    def __abs__(self) -> "Pack":
        return self.intrinsic("fabs")

    def __lt__(self, other: "Pack | float") -> "Pack":
        return self.compare("<", other)

    def __gt__(self, other: "Pack | float") -> "Pack":
        return self.compare(">", other)

    def compare(self, op: str, other: "Pack | float") -> "Pack":
        """As in Python, only != holds of NaN."""
        floats = self.builder.fcmp_unordered if op == "!=" else self.builder.fcmp_ordered
        emit = floats if self.kind is FLOAT else self.builder.icmp_signed
        return Pack(self.builder, emit(op, self.value, self.like(other).value))

    def like(self, other: "Pack | float") -> "Pack":
        if isinstance(other, Pack):
            return other
        return Pack(self.builder, ir.Constant(self.value.type, [self.kind(other)] * self.width))

    def intrinsic(self, name: str, *others: "Pack | float") -> "Pack":
        args, module = [self.value, *(self.like(other).value for other in others)], self.builder.module
        name = f"llvm.{name}.v{self.width}f64"
        function = module.globals.get(name) or ir.Function(
            module, ir.FunctionType(self.value.type, [self.value.type] * len(args)), name
        )
        return Pack(self.builder, self.builder.call(function, args))

    def fma(self, factor: "Pack | float", term: "Pack | float") -> "Pack":
        """self·factor + term, rounded once."""
        return self.intrinsic("fma", factor, term)

    def where(self, condition: "Pack", otherwise: "Pack | float") -> "Pack":
        return Pack(
            self.builder, self.builder.select(condition.value, self.value, self.like(otherwise).value)
        )

    def recast(self, kind: ir.Type) -> "Pack":
        """The same bits, as words or as floats."""
        return Pack(self.builder, self.builder.bitcast(self.value, ir.VectorType(kind, self.width)))

    def as_floats(self) -> "Pack":
        if self.kind is FLOAT:
            return self
        return Pack(self.builder, self.builder.uitofp(self.value, ir.VectorType(FLOAT, self.width)))

    def as_truths(self) -> "Pack":
        return self.compare("!=", 0.0) if self.kind is FLOAT else self


def spread(builder: ir.IRBuilder, scalar: Any, width: int) -> Pack:
    empty = ir.Constant(ir.VectorType(scalar.type, width), ir.Undefined)
    first = builder.insert_element(empty, scalar, _INDEX(0))
    return Pack(
        builder, builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INDEX, width), None))
    )
