"""A loop over paths: the values that it writes, turned into a numbered list of instructions."""

import hashlib
from dataclasses import dataclass
from typing import NamedTuple

from hsfde._solver.codegen.values import Operation, Place, Read, Value, ancestors, as_value, read, where


class Writes(dict[Place, Value]):
    """What a loop leaves in each place that it changes."""

    def set_if(self, condition: Value, place: Place, value: Value | float) -> None:
        # Adding 0 keeps LLVM from making this a masked store, which is very slow on AMD processors.
        self[place] = where(condition, as_value(value), self.get(place, read(place)) + 0)


@dataclass(frozen=True)
class Write:
    place: Place


class Instruction(NamedTuple):
    op: Operation | Write
    args: tuple[int, ...]  # the numbers of earlier instructions


class Loop:
    """Instructions without a branch, in which equal values are computed once.

    A `single` loop takes one path: it is told that path's lane in place of the number of lanes.
    With `libm`, which needs a single loop, its functions are the C library's and not our vector ones.
    """

    def __init__(self, writes: Writes, single: bool = False, libm: bool = False) -> None:
        self.single, self.libm = single, libm
        self.instructions: list[Instruction] = []
        self._numbers: dict[str, int] = {}  # by the instruction's text, since 0.0 == −0.0
        reads = {v.op.place: v for v in ancestors(writes.values()) if isinstance(v.op, Read)}
        numbered: dict[Value, int] = {}
        for place, written in writes.items():
            # A place is read as late as it can be, to spare registers, but before it is written.
            for value in ancestors([written, reads.get(place, written)], numbered):
                numbered[value] = self._add(Instruction(value.op, tuple(numbered[arg] for arg in value.args)))
            self._add(Instruction(Write(place), (numbered[written],)))
        self.digest = hashlib.sha256(repr((single, libm, *self._numbers)).encode()).hexdigest()

    def _add(self, instruction: Instruction) -> int:
        number = self._numbers.setdefault(repr(instruction), len(self.instructions))
        if number == len(self.instructions):
            self.instructions.append(instruction)
        return number
