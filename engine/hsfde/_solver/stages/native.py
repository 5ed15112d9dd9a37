"""Machine-level helpers for stages.

Nothing is compiled with fastmath, and fused multiply-adds are spelt out, so vector and scalar code round
alike and a path does not depend on the lane it runs in.
"""

from collections.abc import Callable, Sequence

from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

from hsfde._solver.stages.stage import Pointer
from hsfde._workarounds import JIT_OPTIONS, prefer_wide_vectors

LANES = 264  # paths stepped side by side; not a power of two, so that rows fall in different cache sets

inlined = njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **JIT_OPTIONS)

Emit = Callable[[ir.IRBuilder, Sequence[ir.Value]], ir.Value]
Intrinsic = tuple[object, Callable[..., object]]
_FLOAT, _INT, _WORD = types.float64, types.int64, ir.IntType(64)


def _emitting(signature: object, emit: Emit) -> Intrinsic:
    return signature, lambda context, builder, signature, args: emit(builder, args)


@intrinsic
def fma(context: object, a: object, b: object, c: object) -> Intrinsic:
    return _emitting(_FLOAT(_FLOAT, _FLOAT, _FLOAT), lambda builder, args: builder.fma(*args))


@intrinsic
def select(context: object, condition: object, a: object, b: object) -> Intrinsic:
    """`a if condition else b` with no branch."""
    return _emitting(_FLOAT(types.boolean, _FLOAT, _FLOAT), lambda builder, args: builder.select(*args))


@intrinsic
def from_bits(context: object, bits: object) -> Intrinsic:
    return _emitting(_FLOAT(types.uint64), lambda builder, args: builder.bitcast(*args, ir.DoubleType()))


@intrinsic
def to_bits(context: object, value: object) -> Intrinsic:
    return _emitting(types.uint64(_FLOAT), lambda builder, args: builder.bitcast(*args, _WORD))


@intrinsic
def trailing_zeros(context: object, value: object) -> Intrinsic:
    return _emitting(_INT(_INT), lambda builder, args: builder.cttz(*args, ir.IntType(1)(0)))


@intrinsic
def shifted(context: object, pointer: types.CPointer, offset: object) -> Intrinsic:
    """C's `pointer + offset`."""
    return _emitting(pointer(pointer, _INT), lambda builder, args: builder.gep(args[0], args[1:]))


@intrinsic
def use_wide_vectors(context: object) -> Intrinsic:
    """Let the caller's own loops use AVX-512, if there is any."""
    return _emitting(types.void(), lambda builder, args: prefer_wide_vectors(builder.function))


@intrinsic
def call(context: object, stage: types.CPointer, step: object, first: object, lanes: object) -> Intrinsic:
    """Run a stage. It is given as two words: the addresses of its code and of its arguments."""

    def emit(builder: ir.IRBuilder, args: Sequence[ir.Value]) -> ir.Value:
        code, words = (builder.load(builder.gep(args[0], [_WORD(i)])) for i in range(2))
        kind = ir.FunctionType(ir.VoidType(), [_WORD] * 4).as_pointer()
        return builder.call(builder.inttoptr(code, kind), [words, *args[1:]])

    return _emitting(types.void(stage, *[_INT] * 3), emit)


@intrinsic
def _prefetch(context: object, pointer: types.CPointer) -> Intrinsic:
    def emit(context: object, builder: ir.IRBuilder, signature: object, args: Sequence[ir.Value]) -> None:
        word, byte = ir.IntType(32), ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        builder.call(function, [builder.bitcast(args[0], byte), word(0), word(2), word(1)])  # data, to L2

    return types.void(pointer), emit


@inlined
def fetch_ahead(row: Pointer, lanes: int) -> None:
    """Start loading a row that the next step needs. It is only a hint, so any address is safe."""
    for line in range(0, lanes, 8):
        _prefetch(shifted(row, line))  # 8 floats fill a cache line.
