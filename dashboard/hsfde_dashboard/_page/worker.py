"""One visitor's background thread, on which the newest request always wins."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress

# A job may outlive its inputs this long, so that a steady drag still shows frames.
_GRACE_SECONDS = 0.2


class Ticket:
    """Tells a job whether it is still wanted. The engine polls `is_set`."""

    def __init__(self) -> None:
        self.outdated = self.cancelled = False
        self.started = time.monotonic()

    def is_set(self) -> bool:
        return self.cancelled or (self.outdated and time.monotonic() > self.started + _GRACE_SECONDS)


class Worker:
    """Runs one job at a time, so results arrive in order. A thread of its own lets the operating
    system share the cores fairly, where a common pool would queue light jobs behind heavy ones."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: Callable[[Ticket], None] | None = None
        self._ticket = Ticket()
        self._running = False

    def submit(self, job: Callable[[Ticket], None]) -> None:
        with self._lock:
            self._waiting, self._ticket.outdated = job, True
            if not self._running:
                self._running = True
                threading.Thread(target=self._work, name="hsfde-visitor", daemon=True).start()

    def cancel(self) -> None:
        with self._lock:
            self._waiting, self._ticket.cancelled = None, True

    def _work(self) -> None:
        while True:
            with self._lock:
                job, self._waiting, self._ticket = self._waiting, None, Ticket()
                if job is None:
                    self._running = False
                    return
            with suppress(CancelledError):
                job(self._ticket)
