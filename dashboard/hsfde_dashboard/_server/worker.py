"""One visitor's background work, in which the newest request always wins."""

import os
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple
from weakref import WeakSet

# A job may outlive its inputs this long, so that a steady drag still repaints.
_GRACE_SECONDS = 0.2
_TURN_SECONDS = 0.5
_THREAD_NAME = "hsfde-visitor"
_turns = ThreadPoolExecutor(min(os.cpu_count() or 1, 3), "hsfde-turn")  # More would only fight for the GIL.
_giving_way = WeakSet[threading.Thread]()  # jobs that are long in themselves


class Cancellation:
    """Tells a job whether it is still wanted. The engine polls `is_set`."""

    def __init__(self) -> None:
        self.outdated = self.cancelled = False
        self.started = time.monotonic()

    def is_set(self) -> bool:
        return self.cancelled or (self.outdated and time.monotonic() > self.started + _GRACE_SECONDS)


class Impatient(NamedTuple):
    """A cancellation with no grace, for work that shows nothing during a drag."""

    cancellation: Cancellation

    def is_set(self) -> bool:
        return self.cancellation.cancelled or self.cancellation.outdated


def give_way() -> None:
    """Lower the priority of this job's thread and of those it starts. Only Linux can, thread by thread."""
    _giving_way.add(threading.current_thread())
    if sys.platform == "linux" and threading.current_thread().name == _THREAD_NAME:
        os.nice(10)


def _further_turns(thread: threading.Thread) -> int:
    """Short jobs that crowd the GIL all overrun. Were each to let one more in, none would ever end."""
    short = [each for each in threading.enumerate() if each.name == _THREAD_NAME and each not in _giving_way]
    return len(short) - 1 if thread in short else 0


class Worker:
    """Runs one job at a time, so results arrive in order.

    Visitors queue for turns, and a turn starts on the newest request, so a crowded server skips the
    values in between. A job that outlasts its turn carries on beside the queue. Turns lengthen in a crowd.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: Callable[[Cancellation], None] | None = None
        self._cancellation = Cancellation()
        self._running = False

    def submit(self, job: Callable[[Cancellation], None]) -> None:
        with self._lock:
            self._waiting, self._cancellation.outdated = job, True
            if not self._running:
                self._running = True
                _turns.submit(self._take_turn)

    def cancel(self) -> None:
        with self._lock:
            self._waiting, self._cancellation.cancelled = None, True

    def _take_turn(self) -> None:
        thread = threading.Thread(target=self._work, name=_THREAD_NAME, daemon=True)
        thread.start()
        thread.join(_TURN_SECONDS)
        thread.join(_TURN_SECONDS * _further_turns(thread))

    def _work(self) -> None:
        with self._lock:
            job, self._waiting, self._cancellation = self._waiting, None, Cancellation()
        try:
            if job:
                job(self._cancellation)
        finally:
            with self._lock:
                self._running = self._waiting is not None
                if self._running:
                    _turns.submit(self._take_turn)
