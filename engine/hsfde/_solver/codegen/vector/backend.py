"""Lowers a loop's instructions to LLVM's, for a pack of paths at a time.

numba only wraps the result. Its front end is slow on long code, and LLVM would vectorise no loop that may
call libm.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hsfde._equation.expressions.tree import COMPARISONS, SNAP
from hsfde._solver.codegen.loop import Instruction, Loop, Write
from hsfde._solver.codegen.values import Argument, Constant, Draw, Place, Read, Scratch
from hsfde._solver.codegen.vector.calls import call_draw, call_libm, call_math, private_function
from hsfde._solver.stages.native import LANES
from hsfde._solver.stages.pack import FLOAT, WORD, Pack
from hsfde._solver.stages.stage import Floats, Rows, Stage, read_field

WIDTH = 8  # divides LANES. Two registers of AVX2, so that one works while the other waits.
_SHORT = 200  # instructions
_MOST_INLINED = 8  # calls in a loop
_MOST_FACTORS = 64  # A whole power up to this is a product.


class Generated(Stage):
    """A stage that runs a loop. Parameters reach it as data, so no slider recompiles."""

    loop: Loop
    work: Floats  # the rows of a `Layout`
    scratch: Floats = Rows(0)
    t0: float = 0.0
    dt: float = 0.0
    radius: float = 0.0
    gain: float = 1.0
    implicitness: float = 1.0
    seed: int = 0

    def variant(self) -> str:
        return self.loop.digest

    def function(self, name: str) -> Callable[..., None]:
        def typed(context: object, stage: Any, step: Any, first: Any, lanes: Any) -> tuple[object, object]:
            return types.void(stage, step, first, lanes), partial(_lower, self.loop)

        lowered = intrinsic(typed)

        def run(stage: Stage, step: int, first: int, lanes: int) -> None:
            lowered(stage, step, first, lanes)

        run.__name__ = run.__qualname__ = name
        return run


def _lower(loop: Loop, context: Any, caller: ir.IRBuilder, signature: Any, args: list[Any]) -> None:
    # Inlined, it would be compiled again within numba's wrapper.
    kind = ir.FunctionType(ir.VoidType(), [arg.type for arg in args])
    builder = private_function(caller.module, "loop", kind, inline=False)
    caller.call(builder.function, args)
    words, step, first, lanes = builder.function.args
    stage = signature.args[0]
    fields = {name: read_field(context, builder, stage, words, name) for name in stage.words}
    fields |= {"step": builder.sitofp(step, FLOAT), "first": first}
    for start, stop, width in _spans(builder, loop, lanes):
        with cgutils.for_range_slice(builder, start, stop, WORD(width)) as (lane, _):
            _Emitter(context, builder, loop, fields, lane, width).emit()
    builder.ret_void()


def _spans(builder: ir.IRBuilder, loop: Loop, lanes: Any) -> list[tuple[Any, Any, int]]:
    """From which lane to which the instructions run, and on how many at once."""
    if loop.single:
        return [(lanes, builder.add(lanes, WORD(1)), 1)]
    if len(loop.instructions) <= _SHORT:  # The last lanes go singly, which is quicker for one path.
        whole = builder.and_(lanes, WORD(-WIDTH))
        return [(WORD(0), whole, WIDTH), (whole, lanes, 1)]
    # To compile least: one register a value, and the last pack runs on into lanes that hold no path.
    return [(WORD(0), lanes, WIDTH if llvm.get_host_cpu_features().get("avx512f") else WIDTH // 2)]


def _floor(a: Pack) -> Pack:
    return (a + abs(a) * SNAP).intrinsic("floor")


_ON_TRUTHS = {"&": operator.and_, "|": operator.or_}
_ON_NUMBERS: dict[str, Callable[..., Pack]] = {
    **{op: lambda a, b, op=op: a.compare(op, b) for op in COMPARISONS},
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "negate": operator.neg,
    "abs": abs,
    "sqrt": lambda a: a.intrinsic("sqrt"),
    "copysign": lambda a, b: a.intrinsic("copysign", b),
    "floor": _floor,
    "ceil": lambda a: 0.0 - _floor(-a),
    "mod": lambda a, b: a - b * _floor(a / b),
    # NaN passes through these four, or a blow-up would hide.
    "heaviside": lambda a: a.like(1).where(a.compare(">=", 0), a.like(0).where(a < 0, a)),
    "sign": lambda a: a.like(1).where(a > 0, a.like(-1).where(a < 0, a)),
    "min": lambda a, b: a.where((a < b) | a.compare("!=", a), b),
    "max": lambda a, b: a.where((a > b) | a.compare("!=", a), b),
    "chain": lambda slope, change: change.like(0).where(change.compare("==", 0), slope * change),
}


@dataclass
class _Emitter:
    """Emits a loop's instructions for the pack of `width` lanes from `lane` on."""

    context: Any  # numba's
    builder: ir.IRBuilder
    loop: Loop
    fields: dict[str, Any]
    lane: Any
    width: int

    def __post_init__(self) -> None:
        self.rows = Pack(self.builder, self.builder.gep(self.fields["work"], [self.lane]))
        self.inline = sum(map(self._is_call, self.loop.instructions)) <= _MOST_INLINED

    def emit(self) -> None:
        results: list[Pack] = []
        for instruction in self.loop.instructions:
            results.append(self._result(instruction, [results[arg] for arg in instruction.args]))

    def _result(self, instruction: Instruction, args: list[Pack]) -> Pack:
        match op := instruction.op:
            case Constant(number):
                return Pack(self.builder, ir.VectorType(FLOAT, self.width)([number] * self.width))
            case Argument(name):
                return Pack(self.builder, self.fields[name]).spread(self.width)
            case Read(place):
                pointer, offset = self._address(place)
                return pointer.load([offset], self.width)
            case Write(place):
                pointer, offset = self._address(place)
                pointer.store([offset], args[0].as_floats())
                return args[0]
            case Draw():
                path = self.builder.add(self.fields["first"], self.lane)
                return call_draw(self.context, op, self.fields["seed"], path, [a.as_floats() for a in args])
            case "if":
                return args[1].as_floats().where(args[0].as_truths(), args[2].as_floats())
            case "&" | "|":
                return _ON_TRUTHS[op](*(arg.as_truths() for arg in args))
        numbers, name = [arg.as_floats() for arg in args], "pow" if op == "^" else op
        if op in _ON_NUMBERS:
            return _ON_NUMBERS[op](*numbers)
        if exponent := self._plain_exponent(instruction):
            return _plain_power(numbers[0], exponent)
        if self.loop.libm:
            return call_libm(self.context, name, numbers)
        return call_math(self.context, name, numbers, self.inline)

    def _address(self, place: Place) -> tuple[Pack, int]:
        if isinstance(place, Scratch):
            return Pack(self.builder, self.fields["scratch"]), place.index
        return self.rows, place * LANES

    def _plain_exponent(self, instruction: Instruction) -> float | None:
        """That of a power which needs no logarithm."""
        if instruction.op == "^" and isinstance(
            op := self.loop.instructions[instruction.args[1]].op, Constant
        ):
            is_whole = op.number.is_integer() and 0 < abs(op.number) <= _MOST_FACTORS
            return op.number if is_whole or op.number == 0.5 else None
        return None

    def _is_call(self, instruction: Instruction) -> bool:
        op = instruction.op
        is_direct = op in _ON_NUMBERS or op in _ON_TRUTHS or op == "if" or self._plain_exponent(instruction)
        return isinstance(op, str) and not is_direct


def _plain_power(base: Pack, exponent: float) -> Pack:
    if exponent == 0.5:
        return base.intrinsic("sqrt")
    product = reduce(operator.mul, [base] * int(abs(exponent)))
    return product if exponent > 0 else base.like(1) / product
