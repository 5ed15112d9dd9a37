"""Whose calculation goes next, among all the visitors of a process.

Most of a short calculation is Python, so several at once would only take the GIL from each other and from the
event loop. They go one by one, the most urgent first. A long one is mostly compiled code, and carries on
beside the queue once its turn is over.
"""

import threading
import time
from dataclasses import dataclass, field
from enum import IntEnum
from weakref import WeakKeyDictionary

# These two are CPU time. On a busy machine the clock would end every turn early, and all would run at once.
_TURN_SECONDS = 0.25
_MOVE_SECONDS = 0.02  # given to the event loop before a turn, for each other visitor who is dragging
_LONGEST_SECONDS = 2  # by the clock, which ends a turn that uses no CPU
_POLL_SECONDS = 0.02


class Stage(IntEnum):
    """In order of urgency."""

    FIRST_ANSWER = 0
    STEP_CHECK = 1
    REFINEMENT = 2


@dataclass(eq=False)
class Turn:
    stage: Stage
    visitor: object  # All the panes of one experiment are one visitor.
    is_next: bool = False
    called: threading.Event = field(default_factory=threading.Event)  # to start, or to give up
    over: threading.Event = field(default_factory=threading.Event)


class Scheduler:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._turns: list[Turn] = []  # waiting or running, oldest first
        self._moved = WeakKeyDictionary[object, float]()  # the CPU time of each visitor's last move

    def note_move(self, visitor: object) -> None:
        with self._lock:
            self._moved[visitor] = time.process_time()

    def crowd(self) -> int:
        """How many visitors are waiting for something to be drawn."""
        with self._lock:
            return len({turn.visitor for turn in self._turns if turn.stage != Stage.STEP_CHECK})

    def ask(self, stage: Stage, visitor: object = None) -> Turn:
        with self._lock:
            self._turns.append(turn := Turn(stage, visitor or object()))
            self._call_next()
        return turn

    def end(self, turn: Turn) -> None:
        with self._lock:
            if turn in self._turns:
                self._turns.remove(turn)
                self._call_next()
        turn.over.set()
        turn.called.set()

    def _call_next(self) -> None:
        """A turn waits for the older ones of its stage and for all more urgent ones, and no others."""
        turn = min(self._turns, key=lambda turn: turn.stage, default=None)
        if turn and not turn.is_next:
            turn.is_next = True
            threading.Thread(target=self._give, args=[turn], daemon=True).start()

    def _give(self, turn: Turn) -> None:
        try:
            self._let_the_loop_catch_up()
            turn.called.set()
            cpu, end = time.process_time(), time.monotonic() + _LONGEST_SECONDS
            while time.process_time() < cpu + _TURN_SECONDS and time.monotonic() < end:
                if turn.over.wait(_POLL_SECONDS):
                    break
        finally:  # Otherwise the whole queue would wait for ever.
            self.end(turn)

    def _let_the_loop_catch_up(self) -> None:
        """Let the event loop read the moves of visitors who drag. They would outdate a calculation."""
        with self._lock:
            now = time.process_time()
            dragging = sum(now < moved + _TURN_SECONDS for moved in self._moved.values())
        end = now + _MOVE_SECONDS * (dragging - 1)
        while now < end:
            time.sleep(_POLL_SECONDS)
            before, now = now, time.process_time()
            if now < before + _POLL_SECONDS / 20:  # The process was idle, so no move is left to read.
                return


SCHEDULER = Scheduler()
