"""One visitor's background work, in which the newest request always wins."""

import os
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import NamedTuple

from hsfde_dashboard._server.scheduler import SCHEDULER, Stage, Turn

# A job may outlive its inputs this long, so that a steady drag still repaints.
_GRACE_SECONDS = 0.2


class Cancellation:
    """Tells a job whether it is still wanted, and when it may go on. The engine polls `is_set`."""

    def __init__(self, turn: Turn | None = None) -> None:
        """A job that runs outside a `Worker` has no turn, and never waits."""
        self.outdated = self.cancelled = False
        self.started, self.turn = time.monotonic(), turn

    def is_set(self) -> bool:
        return self.cancelled or (self.outdated and time.monotonic() > self.started + _GRACE_SECONDS)

    def wait_for(self, stage: Stage) -> None:
        """Let all that is more urgent go first. Raises CancelledError if the job is unwanted by then."""
        if not (last := self.turn):
            return
        self.turn = SCHEDULER.ask(stage, last.visitor)
        SCHEDULER.end(last)
        if not Impatient(self).is_set():
            self.turn.called.wait()
        if Impatient(self).is_set():
            raise CancelledError
        if stage == Stage.REFINEMENT and sys.platform == "linux":
            os.nice(10)  # Compiled code cannot be paused, so this thread and its pool get less priority.

    def stop_waiting(self) -> None:
        if (turn := self.turn) and not turn.called.is_set():
            SCHEDULER.end(turn)


class Impatient(NamedTuple):
    """A cancellation with no grace, for work that shows nothing during a drag."""

    cancellation: Cancellation

    def is_set(self) -> bool:
        return self.cancellation.cancelled or self.cancellation.outdated


class Worker:
    """Runs one job at a time, so results arrive in order.

    Only the newest request is waiting when a turn comes, so a crowded server skips the others.
    """

    def __init__(self, visitor: object = None) -> None:
        self._visitor = visitor
        self._lock = threading.Lock()
        self._waiting: Callable[[Cancellation], None] | None = None
        self._cancellation = Cancellation()
        self._running = False

    def submit(self, job: Callable[[Cancellation], None]) -> None:
        SCHEDULER.note_move(self._visitor or self)
        with self._lock:
            self._waiting, self._cancellation.outdated = job, True
            self._cancellation.stop_waiting()
            if not self._running:
                self._queue()

    def cancel(self) -> None:
        with self._lock:
            self._waiting, self._cancellation.cancelled = None, True
            self._cancellation.stop_waiting()

    def _queue(self) -> None:
        """Each job has a new thread, since a lowered priority cannot be raised again."""
        self._running, turn = True, SCHEDULER.ask(Stage.FIRST_ANSWER, self._visitor)
        threading.Thread(target=self._work, args=[turn], name="hsfde-visitor", daemon=True).start()

    def _work(self, turn: Turn) -> None:
        turn.called.wait()
        with self._lock:
            job, self._waiting, self._cancellation = self._waiting, None, Cancellation(turn)
        try:
            if job:
                job(self._cancellation)
        finally:
            with self._lock:
                SCHEDULER.end(self._cancellation.turn or turn)
                self._running = False
                if self._waiting:
                    self._queue()
