"""A run as data: the stages to call at every step, and the memory they work on.

A program can be pickled, so any process can run any of its paths.
"""

import ctypes
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hsfde._solver.stages.compiler import compiled
from hsfde._solver.stages.native import LANES, call, shifted
from hsfde._solver.stages.stage import Buffer, Floats, Ints, Rows, Shorts, Stage, layout

_BUFFER_BYTES = 32e6  # Blocks narrow, down to 8 paths, to keep a thread's buffers near this.
_layout: Callable[[type], dict[str, str]] = cache(layout)
_CALLABLE = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 4)


class Control(NamedTuple):
    """What a running program shares with the thread that watches it."""

    stop: np.ndarray
    done: np.ndarray  # path-steps

    @classmethod
    def new(cls) -> "Control":
        return cls(np.zeros(16, np.int64), np.zeros(16, np.int64))  # Each has a cache line to itself.


class Recording(NamedTuple):
    """Which rows to keep at which steps. The result has the shape (step, row, path)."""

    rows: np.ndarray
    steps: np.ndarray
    dtype: np.dtype
    cursor: Rows


class Part(NamedTuple):
    """The rows and stages that were added for one purpose."""

    rows: range
    stages: list[Stage]

    @property
    def buffers(self) -> list[Buffer]:
        held = (value for stage in self.stages for value in vars(stage).values())
        return list(dict.fromkeys(value for value in held if type(value) is Buffer))


@dataclass
class Program:
    steps: int
    initial: list[float] = field(default_factory=list)
    stages: list[Stage | Recording] = field(default_factory=list)
    terms: list[Part] = field(default_factory=list)  # what holds each memory term
    population: int = 0  # If paths interact, each block is this many, whatever the threads and chunks.

    def rows(self, initial: Iterable[float]) -> Rows:
        """New rows, one for each starting value."""
        first = len(self.initial)
        self.initial.extend(map(float, initial))
        return Rows(first)

    def add(self, stage: Stage) -> None:
        self.stages.append(stage)

    @contextmanager
    def noting(self, parts: list[Part]) -> Iterator[None]:
        """Append to `parts` what is added inside."""
        rows, stages = len(self.initial), len(self.computing)
        yield
        parts.append(Part(range(rows, len(self.initial)), self.computing[stages:]))

    def record(self, rows: Sequence[int], steps: ArrayLike, dtype: type = np.float64) -> None:
        self.stages.append(
            Recording(np.array(rows, np.int64), np.array(steps, np.int64), np.dtype(dtype), self.rows([0]))
        )

    @property
    def recordings(self) -> list[Recording]:
        return [stage for stage in self.stages if isinstance(stage, Recording)]

    @property
    def computing(self) -> list[Stage]:
        return [stage for stage in self.stages if isinstance(stage, Stage)]

    @property
    def buffered(self) -> int:
        return sum(buffer.length for buffer in Part(range(0), self.computing).buffers)

    @property
    def lanes(self) -> int:
        fitting = 2 ** int(math.log2(_BUFFER_BYTES / (8 * self.buffered + 1) + 1))
        return self.population or min(LANES, max(8, fitting))

    def bytes_for(self, paths: int, threads: int) -> int:
        """The memory that the records of `paths` take, and the buffers of the threads that run them."""
        recorded = sum(len(r.steps) * len(r.rows) * r.dtype.itemsize for r in self.recordings)
        return recorded * paths + 8 * self.buffered * min(paths, threads * self.lanes)

    def allocate(self, paths: int) -> list[np.ndarray]:
        return [np.empty((len(r.steps), len(r.rows), paths), r.dtype) for r in self.recordings]

    def run(
        self, paths: range, control: Control, outputs: list[np.ndarray] | None = None
    ) -> list[np.ndarray]:
        """Simulate `paths` without the GIL, into `outputs` (which may be slices of larger arrays)."""
        outputs = outputs or self.allocate(len(paths))
        memory, unfilled = _Memory(len(self.initial), min(self.lanes, len(paths))), iter(outputs)
        stages = [s if isinstance(s, Stage) else _recorder(s, next(unfilled), paths) for s in self.stages]
        entries = []
        for stage in stages:
            if control.stop[0]:
                return outputs
            entries.append(memory.entry(stage))
        driver = _Drive(
            stages=np.array(entries),
            count=len(stages),
            work=Rows(0),
            initial=np.array(self.initial),
            rows=len(self.initial),
            width=memory.lanes,
            stop=control.stop,
            done=control.done,
        )
        code, words = memory.entry(driver).tolist()
        _CALLABLE(code)(words, self.steps, paths.start, len(paths))
        return outputs


class _Memory:
    """One thread's workspace, buffers and packed arguments, which must outlive the run."""

    def __init__(self, rows: int, lanes: int) -> None:
        self.lanes, self._kept, self._buffers = lanes, list[object](), dict[Buffer, int]()
        self._work = self._aligned(rows * LANES)

    def entry(self, stage: Stage) -> np.ndarray:
        """The addresses of its code and of its packed arguments."""
        words = [self._word(getattr(stage, name), word) for name, word in _layout(type(stage)).items()]
        self._kept.append(function := compiled(stage))
        return np.array([function.address, self._address(np.array(words, np.int64))], np.int64)

    def _word(self, value: float | np.ndarray | Rows | Buffer | Stage, word: str) -> int:
        if isinstance(value, Stage):
            return self._address(self.entry(value))
        if isinstance(value, Rows):
            return self._work + 8 * LANES * value.first
        if isinstance(value, Buffer):
            if value not in self._buffers:
                self._buffers[value] = self._aligned(value.length * self.lanes)
            return self._buffers[value]
        if word[0] != "*":
            return int(np.array(value, word).view(np.int64))
        if not isinstance(value, np.ndarray) or value.dtype != word[1:]:
            raise TypeError(f"a stage expects an array of {word[1:]}")
        return self._address(value)

    def _address(self, array: np.ndarray) -> int:
        self._kept.append(array)
        return array.ctypes.data

    def _aligned(self, size: int) -> int:
        """Floats that start on a cache line, as vector loads prefer."""
        return -(-self._address(np.empty(size + 8)) // 64) * 64


class _Drive(Stage):
    """Runs all the others: `step` is the last step, and `lanes` the number of paths in all blocks."""

    stages: Ints
    count: int
    work: Floats
    initial: Floats
    rows: int
    width: int
    stop: Ints
    done: Ints

    def run(self, step: int, first: int, lanes: int) -> None:
        end = first + lanes
        while first < end:
            lanes = min(self.width, end - first)
            for cell in range(self.rows * LANES):
                self.work[cell] = self.initial[cell // LANES]
            for now in range(step + 1):
                if self.stop[0]:
                    return
                for stage in range(self.count):
                    call(shifted(self.stages, 2 * stage), now, first, lanes)
                self.done[0] += lanes
            first += lanes


class _Record(Stage):
    out: Floats
    step_stride: int
    row_stride: int
    first_path: int
    work: Floats
    rows: Ints
    count: int
    steps: Ints
    kept: int
    cursor: Floats

    def run(self, step: int, first: int, lanes: int) -> None:
        done = int(self.cursor[0])
        if done < self.kept and self.steps[done] == step:
            for i in range(self.count):
                source = shifted(self.work, self.rows[i] * LANES)
                target = shifted(
                    self.out, done * self.step_stride + i * self.row_stride + first - self.first_path
                )
                for lane in range(lanes):
                    target[lane] = source[lane]
            self.cursor[0] += 1.0


class _RecordShorts(_Record):
    out: Shorts


def _recorder(recording: Recording, out: np.ndarray, paths: range) -> Stage:
    return (_Record if out.dtype == np.float64 else _RecordShorts)(
        out=out,
        step_stride=out.strides[0] // out.itemsize,
        row_stride=out.strides[1] // out.itemsize,
        first_path=paths.start,
        work=Rows(0),
        rows=recording.rows,
        count=len(recording.rows),
        steps=recording.steps,
        kept=len(recording.steps),
        cursor=recording.cursor,
    )
