"""The functions that generated code calls: our own on packs, and libm's and the draws lane by lane."""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from hsfde._solver.codegen.values import Draw
from hsfde._solver.codegen.vector.elementary import FUNCTIONS
from hsfde._solver.draws import distributions
from hsfde._solver.stages.pack import WORD, Pack
from hsfde._workarounds import call_jitted, prefer_wide_vectors


def private_function(module: ir.Module, name: str, kind: ir.FunctionType, inline: bool) -> ir.IRBuilder:
    function = ir.Function(module, kind, name)
    function.linkage = "internal"
    function.attributes.add("alwaysinline" if inline else "noinline")
    prefer_wide_vectors(function)
    return ir.IRBuilder(function.append_basic_block())


def call_math(context: Any, name: str, args: list[Pack], inline: bool) -> Pack:
    """`context` is numba's."""
    builder, kind = args[0].builder, args[0].value.type
    label = f"{name}.{kind.count}.{inline}"
    if label not in builder.module.globals:
        inner = private_function(builder.module, label, ir.FunctionType(kind, [kind] * len(args)), inline)
        _define(context, name, inner)
    return Pack(builder, builder.call(builder.module.globals[label], [arg.value for arg in args]))


def call_libm(context: Any, name: str, args: list[Pack]) -> Pack:
    """On packs of one lane."""
    builder = args[0].builder
    return Pack(builder, _libm(context, name, len(args))(builder, [arg.first() for arg in args])).spread(1)


def call_draw(context: Any, draw: Draw, seed: Any, path: Any, args: list[Pack]) -> Pack:
    """On packs of one lane."""
    builder, (count, *numbers) = args[0].builder, [arg.first() for arg in args]
    words = [seed, path, WORD(draw.stream), WORD(draw.number), builder.fptosi(count, WORD)]
    key = types.UniTuple(types.int64, len(words))
    signature = types.float64(key, *[types.float64] * len(numbers))
    function = getattr(distributions, f"draw_{draw.distribution}")
    value = call_jitted(
        context, builder, function, signature, [context.make_tuple(builder, key, words), *numbers]
    )
    return Pack(builder, value).spread(1)


def _libm(context: Any, name: str, count: int) -> Any:
    return context.get_function(getattr(math, name), types.float64(*[types.float64] * count))


def _define(context: Any, name: str, builder: ir.IRBuilder) -> None:
    args = [Pack(builder, arg) for arg in builder.function.args]
    value, rare = FUNCTIONS[name](*args) if name in FUNCTIONS else (args[0], args[0].like(0.0) < 1.0)
    if rare is not None:
        lanes = builder.bitcast(rare.value, ir.IntType(rare.width))
        with builder.if_then(builder.icmp_unsigned("!=", lanes, lanes.type(0)), likely=False):
            builder.ret(_from_libm(context, name, args, value, builder.zext(lanes, WORD)))
    builder.ret(value.value)


def _from_libm(context: Any, name: str, args: list[Pack], value: Pack, lanes: Any) -> Any:
    """`value`, but for the lanes whose bits are set. No other changes, so none depends on its neighbours."""
    builder = value.builder
    scalar = _libm(context, name, len(args))
    result, *inputs = (cgutils.alloca_once_value(builder, pack.value) for pack in (value, *args))
    left = cgutils.alloca_once_value(builder, lanes)
    again, done = builder.append_basic_block(), builder.append_basic_block()
    builder.branch(again)
    builder.position_at_end(again)
    lanes = builder.load(left)
    lane = builder.cttz(lanes, cgutils.true_bit)

    def place(slot: Any) -> Any:
        return builder.gep(builder.bitcast(slot, value.kind.as_pointer()), [lane])

    builder.store(scalar(builder, [builder.load(place(slot)) for slot in inputs]), place(result))
    lanes = builder.and_(lanes, builder.sub(lanes, WORD(1)))
    builder.store(lanes, left)
    builder.cbranch(builder.icmp_unsigned("!=", lanes, WORD(0)), again, done)
    builder.position_at_end(done)
    return builder.load(result)
