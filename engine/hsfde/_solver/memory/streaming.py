"""Reading rows from stores that are too large for the processor's cache."""

from collections.abc import Sequence

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hsfde._solver.stages.native import Intrinsic, inlined, shifted
from hsfde._solver.stages.stage import Floats

_LINE = 8  # floats in a cache line


@intrinsic
def _prefetch(context: object, pointer: types.CPointer) -> Intrinsic:
    def emit(context: object, builder: ir.IRBuilder, signature: object, args: Sequence[ir.Value]) -> None:
        word, byte = ir.IntType(32), ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        builder.call(function, [builder.bitcast(args[0], byte), word(0), word(2), word(1)])  # data, to L2

    return types.void(pointer), emit


@inlined
def fetch_ahead(row: Floats, lanes: int) -> None:
    """Start loading a row that the next step needs. It is only a hint, so any address is safe."""
    for line in range((lanes + _LINE - 1) // _LINE):
        _prefetch(shifted(row, line * _LINE))
