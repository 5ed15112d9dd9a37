"""Turns each straight-line loop over lanes in generated source into one call of vector code.

numba's front end is slow on long code, and LLVM vectorises no loop that may call libm. A loop that draws,
branches or sets anything but rows and its own variables is left to numba.
"""

import ast
import math
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hsfde._solver.codegen.vector.calls import call_math, private_function
from hsfde._solver.stages.pack import FLOAT, WORD, Pack

WIDTH = 8  # divides LANES. Two registers of AVX2, so that one works while the other waits.
_SHORT = 200  # lines
_MOST_INLINED = 8  # calls in a loop

_LOOP = re.compile(
    r"^( +)for lane in range\((lanes|lane, lane \+ 1)\):\n((?:\1 [^:\n]*\n)+)(?!\n*\1 )", re.MULTILINE
)
_CELL = re.compile(r"\bw\[lane \+ (\d+)\]")
_SCRATCH = re.compile(r"\bw\[(\d+)\]")
_NOT_STRAIGHT = re.compile(r"\[|\blane\b|\b(?!(?:select|abs|floor)\()(?<!math\.)\w+\(")
_NAME = re.compile(r"(?<![\w.])(?!math\.|row_|word_)[a-z_][\w.]*(?![\w.(])")
_ASSIGNED = re.compile(r"^(\w+) = ", re.MULTILINE)
_CALL = re.compile(r"\*\*|math\.\w+\(")
_ARITHMETIC = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_LOGIC = {ast.BitAnd: operator.and_, ast.BitOr: operator.or_}
_COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}


def vectorised(source: str) -> tuple[str, dict[str, Any]]:
    """The new source, and the names that it needs."""
    loops: dict[str, object] = {}

    def replace(loop: re.Match[str]) -> str:
        code = _CELL.sub(r"row_\1", re.sub(r"(?m)^ +", "", loop[3]))
        code, single = _SCRATCH.sub(r"word_\1", code), loop[2] != "lanes"
        shared = sorted(set(_NAME.findall(code)) - set(_ASSIGNED.findall(code)))
        if _NOT_STRAIGHT.search(code) or set(shared) & set(re.findall(r"(?m)^(\w+) \S= ", code)):
            return loop[0]
        name = f"each_lane_{len(loops)}"
        loops[name] = _intrinsic(name, code, shared, single)
        values = "".join(f"{each}, " for each in shared)
        return f"{loop[1]}{name}(w, {'lane' if single else 'lanes'}, ({values}))\n"

    return _LOOP.sub(replace, source), loops


def _intrinsic(name: str, code: str, shared: list[str], single: bool) -> object:
    """`shared` names the numbers from outside the loop. A `single` one is given its lane, not a count."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: list[Any]) -> None:
        numbers = [
            context.cast(builder, number, kind, types.float64)
            for number, kind in zip(cgutils.unpack_tuple(builder, args[2]), signature.args[2])
        ]
        kind = ir.FunctionType(ir.VoidType(), [FLOAT.as_pointer(), WORD, *[FLOAT] * len(shared)])
        # Inlined, it would be compiled again within numba's wrapper.
        inner = private_function(builder.module, name, kind, inline=False)
        _define(context, inner, code, shared, single)
        builder.call(inner.function, [*args[:2], *numbers])

    def each_lane(context: object, work: Any, lanes: Any, numbers: Any) -> tuple[object, Callable[..., None]]:
        return types.void(work, types.int64, numbers), emit

    return intrinsic(each_lane)


def _define(context: Any, builder: ir.IRBuilder, code: str, shared: list[str], single: bool) -> None:
    (work, lanes, *numbers), lines = builder.function.args, ast.parse(code).body
    inline = len(_CALL.findall(code)) <= _MOST_INLINED
    if single:
        spans = [(lanes, builder.add(lanes, WORD(1)), 1)]
    elif len(lines) <= _SHORT:  # The last lanes go singly, which is quicker for one path.
        whole = builder.and_(lanes, WORD(-WIDTH))
        spans = [(WORD(0), whole, WIDTH), (whole, lanes, 1)]
    else:  # To compile least: one register a value, and the last pack runs on into lanes that hold no path.
        spans = [(WORD(0), lanes, WIDTH if llvm.get_host_cpu_features().get("avx512f") else WIDTH // 2)]
    for start, stop, width in spans:
        known = {name: Pack(builder, number).spread(width) for name, number in zip(shared, numbers)}
        with cgutils.for_range_slice(builder, start, stop, WORD(width)) as (lane, _):
            starts = {"row": builder.gep(work, [lane]), "word": work}
            writer = _Writer(context, builder, starts, width, known, inline)
            for line in lines:
                writer.statement(line)
    builder.ret_void()


@dataclass
class _Writer:
    """Writes the instructions for one pack of lanes."""

    context: Any
    builder: ir.IRBuilder
    starts: dict[str, Any]  # from where the places row_N and word_N are counted
    width: int
    known: dict[str, Pack]
    inline: bool

    def __post_init__(self) -> None:
        self.zero = Pack(self.builder, ir.Constant(ir.VectorType(FLOAT, self.width), None))
        # Variables that stand for a place. Each is loaded as late as it can be, so that few are spilled.
        self.unread: dict[str, str] = {}

    def statement(self, line: ast.stmt) -> None:
        match line:
            case ast.Assign([ast.Name(name)], ast.Name(place)) if _is_place(place) and not _is_place(name):
                self.unread[name] = place
                return
            case ast.Assign([ast.Name(name)], right):
                value = self.value(right)
            case ast.AugAssign(ast.Name(name) as left, op, right):
                value = self.value(ast.BinOp(left, op, right))
            case _:
                raise NotImplementedError(ast.unparse(line))
        if _is_place(name):
            for variable in [variable for variable, place in self.unread.items() if place == name]:
                self.value(ast.Name(variable))
            self.builder.store(value.as_floats().value, self._place(name), align=8)
        else:
            self.known[name] = value
            self.unread.pop(name, None)

    def value(self, node: ast.expr) -> Pack:
        match node:
            case ast.Name(name) if _is_place(name):
                return Pack(self.builder, self.builder.load(self._place(name), align=8))
            case ast.Name(name):
                if name in self.unread:
                    self.known[name] = self.value(ast.Name(self.unread.pop(name)))
                return self.known[name]
            case ast.BinOp(left, ast.Pow(), right):
                return call_math(self.context, "pow", [self.number(left), self.number(right)], self.inline)
            case ast.BinOp(left, op, right) if type(op) in _LOGIC:
                return _LOGIC[type(op)](self.value(left).as_truths(), self.value(right).as_truths())
            case ast.BinOp(left, op, right):
                return _ARITHMETIC[type(op)](self.number(left), self.number(right))
            case ast.Constant(int(number) | float(number)):
                return self.zero.like(float(number))
            case ast.Attribute(ast.Name(owner), name):
                return (
                    self.zero.like(getattr(math, name)) if owner == "math" else self.known[f"{owner}.{name}"]
                )
            case ast.UnaryOp(ast.USub(), operand):
                return -self.number(operand)
            case ast.Compare(left, [ast.NotEq()], [ast.Constant(0)]):
                return self.value(left).as_truths()
            case ast.Compare(left, [relation], [right]):
                return self.number(left).compare(_COMPARISONS[type(relation)], self.number(right))
            case ast.Call(ast.Name("select"), [condition, yes, no]):
                return self.number(yes).where(self.value(condition).as_truths(), self.number(no))
            case ast.Call(ast.Name(name), [operand]):
                return self.number(operand).intrinsic({"abs": "fabs", "floor": "floor"}[name])
            case ast.Call(ast.Attribute(_, name), args):
                return call_math(self.context, name, [*map(self.number, args)], self.inline)
        raise NotImplementedError(ast.unparse(node))

    def number(self, node: ast.expr) -> Pack:
        return self.value(node).as_floats()

    def _place(self, place: str) -> Any:
        start, offset = place.split("_")
        first = self.builder.gep(self.starts[start], [WORD(int(offset))])
        return self.builder.bitcast(first, self.zero.value.type.as_pointer())


def _is_place(name: str) -> bool:
    return name.startswith(("row_", "word_"))
