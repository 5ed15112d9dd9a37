"""Drawing noise once for many runs: the first run writes its increments on a tape, and the rest replay it.

Tapes belong to one call or one sweep, and go with it. A run for which there is no room draws its own noise,
to the same bits.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakSet

import numpy as np

from hsfde._equation.fields import Table
from hsfde._errors import ModelError
from hsfde._ram import check_memory
from hsfde._solver.noise.brownian import Increments, NoiseGrid
from hsfde._solver.stages.program import Control, Program

MOST_BYTES = 256e6  # of all the tapes in a process


class Noise(NamedTuple):
    """Runs with the same one have the same increments."""

    grid: NoiseGrid
    steps: int
    motions: int

    def bytes_for(self, paths: int) -> int:
        return 8 * self.motions * self.steps * paths


class Demand(NamedTuple):
    """What is known of the other runs on a run's noise."""

    noise: Noise
    later: bool  # One is likely to follow.
    next: bool  # One follows at once on the same paths, so an older tape should make way.
    beside: float  # the bytes that the runs themselves need


class _Tape:
    def __init__(self, noise: Noise, paths: range) -> None:
        self.increments, self.whole = np.empty((noise.motions, noise.steps, len(paths))), False


_lock, _alive = threading.Lock(), WeakSet[_Tape]()


class Tapes:
    def __init__(self, runs_repeat: bool = False) -> None:
        """With `runs_repeat`, as in a sweep, noise that is asked for twice is expected again."""
        self._runs_repeat, self._seen = runs_repeat, set[tuple[Noise, range]]()
        self._tapes: dict[tuple[Noise, range], _Tape] = {}  # the least recently used first

    def recurs(self, noise: Noise, paths: range) -> bool:
        seen = (noise, paths) in self._seen
        if self._runs_repeat:
            self._seen.add((noise, paths))
        return seen

    def clear(self) -> None:
        with _lock:
            self._tapes.clear()

    def run(
        self, demand: Demand, program: Program, paths: range, control: Control, outputs: list[np.ndarray]
    ) -> None:
        """`program.run`, from a tape or onto one if that pays."""
        tape = self._claim(demand, paths)
        if tape is None:
            program.run(paths, control, outputs)
        elif tape.whole:
            _taped(program, tape, paths).run(paths, control, outputs)
        else:
            try:
                _taped(program, tape, paths).run(paths, control, outputs)
                tape.whole = not control.stop[0]
            finally:
                if not tape.whole:
                    with _lock:
                        self._tapes.pop((demand.noise, paths), None)

    def _claim(self, demand: Demand, paths: range) -> _Tape | None:
        """A whole tape, or a blank one that no other run is given."""
        key, size = (demand.noise, paths), demand.noise.bytes_for(len(paths))
        with _lock:
            if key in self._tapes:
                tape = self._tapes[key] = self._tapes.pop(key)
                return tape if tape.whole else None
            if not demand.later or not 0 < size <= MOST_BYTES:
                return None
            for old in [old for old in self._tapes if demand.next and self._tapes[old].whole]:
                if _held() + size > MOST_BYTES:
                    del self._tapes[old]
            if _held() + size > MOST_BYTES:
                return None
            try:  # Twice over, so that tapes never take the last of the memory from a later run.
                check_memory(demand.beside + 2 * (_held() + size), "")
                tape = self._tapes[key] = _Tape(demand.noise, paths)
            except (ModelError, MemoryError):
                return None
            _alive.add(tape)
            return tape


def _held() -> int:
    return sum(tape.increments.nbytes for tape in _alive)


current = ContextVar[Tapes | None]("tapes", default=None)


@contextmanager
def sharing_noise(runs_repeat: bool) -> Iterator[None]:
    """The tapes of the enclosing call or sweep, or else new ones for the runs inside."""
    if current.get():
        yield
        return
    token = current.set(tapes := Tapes(runs_repeat))
    try:
        yield
    finally:
        current.reset(token)
        tapes.clear()  # A traceback may keep this frame.


def _taped(program: Program, tape: _Tape, paths: range) -> Program:
    tracks = iter(tape.increments)
    shared: Table = {
        "taped": program.steps,
        "first_path": paths.start,
        "paths": len(paths),
        "replays": tape.whole,
    }
    stages = [
        replace(s, track=next(tracks), **shared) if isinstance(s, Increments) else s for s in program.stages
    ]
    return replace(program, stages=stages)
