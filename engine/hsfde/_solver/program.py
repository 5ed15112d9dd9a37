"""A run as data: the stages to call at every step, and the memory they work on.

A stage is a compiled function of (step, first path, lanes, …) that does one thing for a block of
paths. A program can be pickled, so any process can run any of its paths.
"""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hsfde._solver.compiler import Stage, compiled
from hsfde._solver.native import ARGUMENTS, LANES, Floats, Int, Ints, Shorts, call_stage, shifted

_BUFFER_BYTES = 32e6  # Blocks narrow, down to 8 paths, to keep a thread's buffers near this.
STOP, DONE = range(2)  # A control array holds a request to stop, and the path-steps done.


class Rows(NamedTuple):
    """Rows of the workspace, with one number a lane. They are reset for each block."""

    first: int

    def row(self, offset: int) -> "Rows":
        return Rows(self.first + offset)


class Buffer(NamedTuple):
    """Uninitialised storage for `length` numbers a lane, packed."""

    length: int


class Record(NamedTuple):
    """Which rows to keep at which steps. The result has the shape (step, row, path)."""

    rows: np.ndarray
    steps: np.ndarray
    dtype: np.dtype


@dataclass
class Program:
    steps: int
    initial: list[float] = field(default_factory=list)
    calls: list[tuple[Stage, tuple[Any, ...]]] = field(default_factory=list)
    records: list[Record] = field(default_factory=list)

    def rows(self, initial: Any) -> Rows:
        """New rows, one for each starting value."""
        first = len(self.initial)
        self.initial.extend(map(float, initial))
        return Rows(first)

    def add(self, stage: Stage, *arguments: Any) -> None:
        """Call `stage` at every step. Its arguments are ints, arrays, lists of floats, Rows and Buffers."""
        self.calls.append((stage, tuple(np.array(a, float) if isinstance(a, list) else a for a in arguments)))

    def record(self, rows: Any, steps: Any, short: bool = False) -> None:
        """Keep `rows` at `steps`: as floats, or as 2-byte integers if `short`."""
        stage, dtype = (_record_shorts, np.dtype(np.int16)) if short else (_record, np.dtype(float))
        self.records.append(Record(np.array(rows, np.int64), np.r_[steps, -1].astype(np.int64), dtype))
        self.add(stage, self.records[-1], len(rows), Rows(0), self.rows([0]))

    @property
    def buffered(self) -> int:
        return sum(a.length for _, arguments in self.calls for a in arguments if isinstance(a, Buffer))

    @property
    def lanes(self) -> int:
        return min(LANES, max(8, 2 ** int(math.log2(_BUFFER_BYTES / (8 * self.buffered + 1) + 1))))

    def bytes_for(self, paths: int, threads: int) -> int:
        """The memory that the records of `paths` take, and the buffers of the threads that run them."""
        recorded = sum((len(r.steps) - 1) * len(r.rows) * r.dtype.itemsize for r in self.records)
        return recorded * paths + 8 * self.buffered * min(paths, threads * self.lanes)

    def allocate(self, paths: int) -> list[np.ndarray]:
        return [np.empty((len(r.steps) - 1, len(r.rows), paths), r.dtype) for r in self.records]

    def run(
        self, paths: range, control: np.ndarray, outputs: list[np.ndarray] | None = None
    ) -> list[np.ndarray]:
        """Simulate `paths` without the GIL, into `outputs` (which may be slices of larger arrays)."""
        outputs = outputs or self.allocate(len(paths))
        lanes = min(self.lanes, len(paths))
        work, initial = _aligned(len(self.initial) * LANES), np.array(self.initial)
        functions = [compiled(stage) for stage, _ in self.calls]
        buffers, unfilled = [], iter(outputs)
        table = np.zeros((len(self.calls), ARGUMENTS), np.int64)
        for entry, function, (_, arguments) in zip(table, functions, self.calls):
            words: list[Any] = [function.address]
            for argument in arguments:
                if isinstance(argument, Rows):
                    words.append(work.ctypes.data + 8 * LANES * argument.first)
                elif isinstance(argument, Buffer):
                    buffers.append(_aligned(argument.length * lanes))
                    words.append(buffers[-1].ctypes.data)
                elif isinstance(argument, Record):
                    out = next(unfilled)
                    words += [argument.rows.ctypes.data, argument.steps.ctypes.data, out.ctypes.data]
                    words += [out.strides[0] // out.itemsize, out.strides[1] // out.itemsize, paths.start]
                else:
                    words.append(argument.ctypes.data if isinstance(argument, np.ndarray) else argument)
            entry[: len(words)] = words
        drive: Any = compiled(_drive).ctypes
        words = [
            table,
            len(table),
            work,
            initial,
            len(initial),
            self.steps,
            paths.start,
            paths.stop,
            lanes,
            control,
        ]
        drive(
            *[w.ctypes.data_as(t) if isinstance(w, np.ndarray) else w for w, t in zip(words, drive.argtypes)]
        )
        return outputs


def _aligned(size: int) -> np.ndarray:
    """An array that starts on a cache line, as vector loads prefer."""
    raw = np.empty(size + 8)
    return raw[-raw.ctypes.data % 64 // 8 :][:size]


def _drive(
    table: Ints, stages: Int, work: Floats, initial: Floats, rows: Int,
    steps: Int, start: Int, stop: Int, width: Int, control: Ints,
) -> None:  # fmt: skip
    first = start
    while first < stop:
        lanes = min(width, stop - first)
        for cell in range(rows * LANES):
            work[cell] = initial[cell // LANES]
        for step in range(steps + 1):
            if control[STOP]:
                return
            for stage in range(stages):
                call_stage(shifted(table, stage * ARGUMENTS), step, first, lanes)
            control[DONE] += lanes
        first += lanes


def _record(
    step: Int, first: Int, lanes: Int, rows: Ints, steps: Ints, out: Floats,
    step_stride: Int, row_stride: Int, start: Int, count: Int, work: Floats, cursor: Floats,
) -> None:  # fmt: skip
    kept = int(cursor[0])
    if steps[kept] == step:
        for i in range(count):
            source = shifted(work, rows[i] * LANES)
            target = shifted(out, kept * step_stride + i * row_stride + first - start)
            for lane in range(lanes):
                target[lane] = source[lane]
        cursor[0] += 1.0


def _record_shorts(
    step: Int,
    first: Int,
    lanes: Int,
    rows: Ints,
    steps: Ints,
    out: Shorts,
    step_stride: Int,
    row_stride: Int,
    start: Int,
    count: Int,
    work: Floats,
    cursor: Floats,
) -> None:
    kept = int(cursor[0])
    if steps[kept] == step:
        for i in range(count):
            source = shifted(work, rows[i] * LANES)
            target = shifted(out, kept * step_stride + i * row_stride + first - start)
            for lane in range(lanes):
                target[lane] = int(source[lane])
        cursor[0] += 1.0
