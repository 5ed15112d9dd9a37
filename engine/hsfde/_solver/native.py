"""Machine-level helpers for stages, and the annotations that give a stage its C signature.

Stages work on bare pointers: NumPy views would cost a reference count and an index check on
every row. Nothing is compiled with fastmath, and fused multiply-adds are spelt out, so vector and
scalar code round alike and a path does not depend on the lane it runs in.
"""

from typing import Annotated, Any

from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

LANES = 264  # paths stepped side by side; not a power of two, so that rows fall in different cache sets
ARGUMENTS = 16  # the most arguments a stage takes

Int = Annotated[int, types.int64]
Floats = Annotated[Any, types.CPointer(types.float64)]
Ints = Annotated[Any, types.CPointer(types.int64)]
Shorts = Annotated[Any, types.CPointer(types.int16)]

OPTIONS = {"error_model": "numpy", "_nrt": False}
inlined = njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)


@intrinsic
def fma(context: Any, a: Any, b: Any, c: Any) -> Any:
    return types.float64(*[types.float64] * 3), lambda context, builder, signature, args: builder.fma(*args)


@intrinsic
def select(context: Any, condition: Any, a: Any, b: Any) -> Any:
    """`a if condition else b` with no branch."""
    signature = types.float64(types.boolean, types.float64, types.float64)
    return signature, lambda context, builder, signature, args: builder.select(*args)


def _bitcast(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.bitcast(args[0], context.get_value_type(signature.return_type))


@intrinsic
def from_bits(context: Any, bits: Any) -> Any:
    return types.float64(types.uint64), _bitcast


@intrinsic
def to_bits(context: Any, value: Any) -> Any:
    return types.uint64(types.float64), _bitcast


@intrinsic
def shifted(context: Any, pointer: Any, offset: Any) -> Any:
    """C's `pointer + offset`."""
    return pointer(pointer, types.int64), lambda context, builder, signature, args: builder.gep(
        args[0], args[1:]
    )


@intrinsic
def use_wide_vectors(context: Any) -> Any:
    """Let the caller's own loops use AVX-512, if there is any. On Intel, LLVM would stop at 256 bits."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')  # llvmlite's add rejects it.

    return types.void(), generate


@intrinsic
def call_stage(context: Any, entry: Any, step: Any, first: Any, lanes: Any) -> Any:
    """Call the function at entry[0] with (step, first, lanes, entry[1], entry[2], …).

    Every argument is a 64-bit word, so under the C calling convention a stage reads its own as
    integers or pointers and ignores the surplus.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        word = ir.IntType(64)
        address, *rest = [builder.load(builder.gep(args[0], [word(i)])) for i in range(ARGUMENTS - 2)]
        function = builder.inttoptr(address, ir.FunctionType(ir.VoidType(), [word] * ARGUMENTS).as_pointer())
        builder.call(function, [*args[1:], *rest])

    return types.void(entry, types.int64, types.int64, types.int64), generate
